// The product of a basis matrix and the values at the sites. Needs thinplate_fence from kernel.wgsl.

// BasisParameters in src/gpu/basis.rs.
struct Parameters {
    queries: u32,
    // The number of sites, in fours.
    groups: u32,
    offset: u32,
    columns: u32,
}

// For each four sites, every query's weights, so that neighbours read neighbouring memory.
@group(0) @binding(0) var<storage, read> basis: array<vec4<f32>>;
@group(0) @binding(1) var<uniform> parameters: Parameters;
// For each column, its middle value, then the values less that middle.
@group(0) @binding(2) var<storage, read> values: array<vec4<f32>>;
@group(0) @binding(3) var<storage, read_write> samples: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.queries {
        return;
    }
    let first = id.y * (parameters.groups + 1u);
    var sums = vec4<f32>(0.0);
    for (var group = 0u; group < parameters.groups; group++) {
        // The fence fixes the order of the additions, which the error bound counts on.
        sums = thinplate_fence(sums + basis[group * parameters.queries + id.x] * values[first + 1u + group]);
    }
    let total = thinplate_fence(vec4<f32>(sums.x + sums.y + sums.z + sums.w)).x;
    samples[parameters.offset + id.x * parameters.columns + id.y] = total + values[first].x;
}
