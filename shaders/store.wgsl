// One store an invocation and no arithmetic: the limit that benchmarks hold grid.wgsl against.

@group(0) @binding(0) var<storage, read_write> samples: array<f32>;
@group(0) @binding(1) var<uniform> count: vec4<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < count.x {
        samples[id.x] = f32(id.x);
    }
}
