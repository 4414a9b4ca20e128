// A plan's cells at queries that the host has located in f64. The twin of src/cpu/points.rs.
// The host adds each cell's base and scales the results, also in f64.
// Needs cell.wgsl and to_buffer.wgsl.

// Located in src/gpu/points.rs.
struct Located {
    at: vec3<f32>,
    cell: u32,
}

// PointParameters in src/gpu/points.rs.
struct Parameters {
    placement: Placement,
    page_start: u32,
    page_size: u32,
    count: u32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var<storage, read> queries: array<Located>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.count {
        return;
    }
    let query = queries[id.x];
    let cell = query.cell - parameters.page_start;
    if cell < parameters.page_size {
        let sum = thinplate_cell(cell, u32(thinplate_load(cell).x), query.at);
        emit(id.x, 0u, sum.w, sum.xyz);
    }
}
