// A plan's cells at queries in f64. The twin of src/cpu/points.rs.
// The host adds each cell's base and scales the results, in f64. Needs find.wgsl and to_buffer.wgsl.

// PointParameters in src/gpu/points.rs.
struct Parameters {
    placement: Placement,
    // Minus the frame's origin, as a position for find().
    shifts: array<Wide, 3>,
    // The power of two that takes a query to such a position.
    power: i32,
    count: u32,
    base_slot: u32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
// The low and the high word of each coordinate.
@group(0) @binding(2) var<storage, read> queries: array<vec2<u32>>;

fn coordinate(query: u32, axis: u32) -> Wide {
    if axis >= thinplate_dimension {
        return Wide();
    }
    let words = queries[query * thinplate_dimension + axis];
    let exponent = i32((words.y >> 20u) & 0x7ffu) - 1075;
    let size = wide_shifted(Wide(0u, (words.y & 0xfffffu) | 0x100000u, words.x), exponent + parameters.power);
    let sign = words.y >> 31u;
    return wide_sum(wide_sum(size ^ Wide(0u - sign), Wide(0u, 0u, sign)), parameters.shifts[axis]);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.count {
        return;
    }
    let field = thinplate_field(parameters.placement.value_slot);
    let place = find(field, coordinate(id.x, 0u), coordinate(id.x, 1u), coordinate(id.x, 2u));
    let sum = thinplate_cell(place.cell, place.u);
    emit(id.x, 0u, sum.w, sum.xyz * place.magnification);
    samples[id.x * parameters.placement.width + parameters.base_slot] = place.cell.base;
}
