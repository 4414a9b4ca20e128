//! A small renderer that owns its device, and whose shaders call the spline.

use glam::camera::rh::{proj::directx::perspective, view::look_at_mat4};
use glam::{Mat4, Vec3};
use thinplate::gpu::wgpu::{self, util::DeviceExt};
use thinplate::{Bounds, Gpu, GpuPlan, Plan, Result};

/// `View` in scene.wgsl. Positions are relative to the plan's origin, so that f32 holds them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct View {
    pub camera: Mat4,
    pub low: Vec3,
    pub quads: u32,
    pub size: Vec3,
    pub exaggeration: f32,
    pub sun: Vec3,
    pub aspect: f32,
}

impl View {
    /// Looks from the south over an area of the plan, and a range of heights.
    pub fn over(plan: &Plan, area: &Bounds, heights: &Bounds, aspect: f32, quads: u32) -> Self {
        let origin = plan.origin();
        let corner = |at: &[f64], z: f64| Vec3::new((at[0] - origin[0]) as f32, (at[1] - origin[1]) as f32, z as f32);
        let low = corner(area.min(), heights.min()[0]);
        let size = corner(area.max(), heights.max()[0]) - low;
        let exaggeration = 0.11 * size.x / size.z;
        let model =
            Mat4::from_scale(Vec3::new(1.0, 1.0, exaggeration) / size.x) * Mat4::from_translation(-low - size / 2.0);
        let eye = look_at_mat4(Vec3::new(0.42, -1.2, 0.72), Vec3::new(0.02, -0.1, -0.08), Vec3::Z);
        let camera = perspective(0.64, aspect, 0.1, 10.0) * eye * model;
        Self { camera, low, quads, size, exaggeration, sun: Vec3::new(-0.75, -0.1, 0.65).normalize(), aspect }
    }
}

pub struct Scene {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub ground: GpuPlan,
    pipelines: [wgpu::RenderPipeline; 2],
}

impl Scene {
    pub fn new(
        adapter: &wgpu::Adapter,
        plan: &Plan,
        format: wgpu::TextureFormat,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        let ground = Gpu::from_device(&device, &queue).upload(plan)?;
        let source = wgpu::ShaderSource::Wgsl((ground.wgsl(0, 0) + include_str!("scene.wgsl")).into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let pipeline = |vertex, fragment, buffers: &[Option<wgpu::VertexBufferLayout>]| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers,
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(format.into())],
                }),
                primitive: wgpu::PrimitiveState {
                    topology: wgpu::PrimitiveTopology::TriangleStrip,
                    ..Default::default()
                },
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: wgpu::TextureFormat::Depth32Float,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(wgpu::CompareFunction::Less),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let attributes = &wgpu::vertex_attr_array![0 => Float32x3];
        let centres =
            wgpu::VertexBufferLayout { array_stride: 12, step_mode: wgpu::VertexStepMode::Instance, attributes };
        let pipelines = [pipeline("ground", "shade", &[]), pipeline("handle", "red", &[Some(centres)])];
        Ok(Self { device, queue, ground, pipelines })
    }

    pub fn texture(
        &self,
        size: wgpu::Extent3d,
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: usage | wgpu::TextureUsages::RENDER_ATTACHMENT,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    }

    pub fn draw(&self, view: &View, handles: &[Vec3], target: &wgpu::Texture) -> Result<()> {
        let filled = |contents, usage| {
            self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
        };
        let uniform = filled(bytemuck::bytes_of(view), wgpu::BufferUsages::UNIFORM);
        let entries = [
            wgpu::BindGroupEntry { binding: 0, resource: self.ground.buffer()?.as_entire_binding() },
            wgpu::BindGroupEntry { binding: 1, resource: uniform.as_entire_binding() },
        ];
        let depth = self.texture(target.size(), wgpu::TextureFormat::Depth32Float, wgpu::TextureUsages::empty());
        let sky = wgpu::LoadOp::Clear(wgpu::Color { r: 0.6, g: 0.75, b: 1.0, a: 1.0 });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &target.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: sky, store: wgpu::StoreOp::Store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth.create_view(&Default::default()),
                depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store: wgpu::StoreOp::Discard }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        let bind = |pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline, entries| {
            let layout = &pipeline.get_bind_group_layout(0);
            pass.set_pipeline(pipeline);
            pass.set_bind_group(
                0,
                &self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries }),
                &[],
            );
        };
        bind(&mut pass, &self.pipelines[0], &entries[..]);
        pass.draw(0..2 * view.quads + 2, 0..view.quads);
        if !handles.is_empty() {
            bind(&mut pass, &self.pipelines[1], &entries[1..]);
            pass.set_vertex_buffer(0, filled(bytemuck::cast_slice(handles), wgpu::BufferUsages::VERTEX).slice(..));
            pass.draw(0..4, 0..handles.len() as u32);
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
        Ok(())
    }
}
