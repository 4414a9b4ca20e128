// thinplate's snippet follows this.

#import bevy_pbr::mesh_functions::{get_world_from_local, mesh_position_local_to_clip}

struct Ground {
    @builtin(position) clip: vec4<f32>,
    @location(0) place: vec2<f32>,
}

@vertex
fn vertex(@builtin(instance_index) instance: u32, @location(0) flat: vec3<f32>) -> Ground {
    let place = vec2(flat.x, -flat.z);
    let lifted = vec4(flat.x, thinplate_value(place), flat.z, 1.0);
    return Ground(mesh_position_local_to_clip(get_world_from_local(instance), lifted), place);
}

@fragment
fn fragment(ground: Ground) -> @location(0) vec4<f32> {
    let normal = normalize(vec3(-thinplate_sample(ground.place).gradient, 1.0));
    return vec4(vec3(0.25, 0.5, 0.15) * max(dot(normal, vec3(-0.8, 0.0, 0.6)), 0.0), 1.0);
}
