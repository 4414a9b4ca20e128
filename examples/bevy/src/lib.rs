//! A Bevy material that lifts and lights a flat mesh by a spline. The spline's (x, y) is Bevy's (x, −z).

use bevy::asset::{RenderAssetUsages, uuid_handle};
use bevy::camera::visibility::NoFrustumCulling;
use bevy::ecs::system::SystemParam;
use bevy::pbr::MATERIAL_BIND_GROUP_INDEX;
use bevy::prelude::*;
use bevy::render::{render_resource::AsBindGroup, storage::ShaderBuffer};
use bevy::shader::ShaderRef;
use thinplate::Plan;

const SHADER: Handle<Shader> = uuid_handle!("5d0f6b1e-7c44-4a59-9a3e-2b8f1c6d0e71");

/// Add `MaterialPlugin::<Ground>` to your app.
#[derive(Asset, TypePath, AsBindGroup, Clone)]
pub struct Ground {
    #[storage(0, read_only)]
    plan: Handle<ShaderBuffer>,
}

impl Material for Ground {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    // These two passes would draw the flat mesh, unless they had vertex shaders of their own.
    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }
}

#[derive(SystemParam)]
pub struct Terrains<'w> {
    shaders: ResMut<'w, Assets<Shader>>,
    buffers: ResMut<'w, Assets<ShaderBuffer>>,
    meshes: ResMut<'w, Assets<Mesh>>,
    materials: ResMut<'w, Assets<Ground>>,
}

impl Terrains<'_> {
    /// Ground over the plan's sites, less its origin. All plans must have one method and kernel.
    pub fn add(&mut self, plan: &Plan) -> Result<impl Bundle + use<>> {
        let (packed, bounds) = (plan.pack()?, plan.spline().bounds());
        let source = include_str!("ground.wgsl").to_owned() + &packed.wgsl(MATERIAL_BIND_GROUP_INDEX as u32, 0);
        self.shaders.insert(&SHADER, Shader::from_wgsl(source, "ground.wgsl"))?;
        let plan = self.buffers.add(ShaderBuffer::new(packed.bytes(), RenderAssetUsages::default()));
        let [x, y] = [0, 1].map(|axis| (bounds.min()[axis] + bounds.extent(axis) / 2.0 - packed.origin()[axis]) as f32);
        let flat = Plane3d::default().mesh().size(bounds.extent(0) as f32, bounds.extent(1) as f32).subdivisions(255);
        let mesh = self.meshes.add(flat.build().translated_by(Vec3::new(x, 0.0, -y)));
        Ok((Mesh3d(mesh), MeshMaterial3d(self.materials.add(Ground { plan })), NoFrustumCulling))
    }
}
