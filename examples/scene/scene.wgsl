// Lit ground and its handles. thinplate's snippet comes before this, with its plan at binding 0.

// View in mod.rs.
struct View {
    camera: mat4x4<f32>,
    // The lowest corner of the data's box, less the plan's origin, and its size.
    low: vec3<f32>,
    quads: u32,
    size: vec3<f32>,
    exaggeration: f32,
    sun: vec3<f32>,
    aspect: f32,
}

@group(0) @binding(1) var<uniform> view: View;

struct Ground {
    @builtin(position) clip: vec4<f32>,
    @location(0) position: vec2<f32>,
}

// There is no mesh: each instance is one strip of triangles, lifted by the spline.
@vertex
fn ground(@builtin(vertex_index) vertex: u32, @builtin(instance_index) strip: u32) -> Ground {
    let position = view.low.xy + view.size.xy * vec2(f32(vertex / 2u), f32(strip + vertex % 2u)) / f32(view.quads);
    return Ground(view.camera * vec4(position, thinplate_value(position), 1.0), position);
}

// Normals come from the analytic gradient at each pixel, however coarse the triangles are.
@fragment
fn shade(ground: Ground) -> @location(0) vec4<f32> {
    let sample = thinplate_sample(ground.position);
    let normal = normalize(vec3(-sample.gradient * view.exaggeration, 1.0));
    let height = (sample.value - view.low.z) / view.size.z;
    let lowland = mix(vec3(0.08, 0.22, 0.07), vec3(0.42, 0.33, 0.13), smoothstep(0.0, 0.55, height));
    let colour = mix(lowland, vec3(0.75, 0.72, 0.68), smoothstep(0.5, 1.0, height));
    return vec4(colour * (0.25 + max(dot(normal, view.sun), 0.0)), 1.0);
}

@vertex
fn handle(@builtin(vertex_index) vertex: u32, @location(0) centre: vec3<f32>) -> @builtin(position) vec4<f32> {
    let clip = view.camera * vec4(centre, 1.0);
    let corner = vec2(f32(vertex / 2u + vertex % 2u) - 1.0, f32(vertex / 2u) - f32(vertex % 2u));
    return vec4(clip.xy / clip.w + 0.012 * corner / vec2(view.aspect, 1.0), 0.0, 1.0);
}

@fragment
fn red() -> @location(0) vec4<f32> {
    return vec4(0.9, 0.05, 0.02, 1.0);
}
