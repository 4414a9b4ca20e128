// A plan at positions that are already in a buffer, such as a mesh's vertices.
// Needs the exported snippet, to_buffer.wgsl, and source() to read a float of the vertices.

// VertexParameters in src/gpu/record.rs. Offsets and strides count floats.
struct Parameters {
    placement: Placement,
    source_offset: u32,
    stride: u32,
    count: u32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.count {
        return;
    }
    let first = parameters.source_offset + id.x * parameters.stride;
    var position = vec3<f32>(source(first), 0.0, 0.0);
    if thinplate_dimension > 1u {
        position.y = source(first + 1u);
    }
    if thinplate_dimension > 2u {
        position.z = source(first + 2u);
    }
    let result = thinplate_evaluate(position, parameters.placement.value_slot);
    emit(id.x, 0u, result.w, result.xyz);
}
