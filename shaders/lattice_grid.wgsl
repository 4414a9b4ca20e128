// A lattice on a grid. The twin of src/cpu/lattice_samples.rs.
// Needs lattice.wgsl, wide.wgsl, and a sink that defines emit().

// LatticeParameters in src/gpu/lattice_samples.rs.
struct Parameters {
    placement: Placement,
    // The high word counts the lattice's cells, with a sign.
    axes: array<Axis, 2>,
    size: vec2<u32>,
    corner: vec2<u32>,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = id.x / parameters.size.x;
    let column = id.x - row * parameters.size.x;
    if row >= parameters.size.y {
        return;
    }
    let x = position(parameters.axes[0], column);
    let y = position(parameters.axes[1], row);
    let whole = vec2<i32>(vec2<u32>(x.x, y.x));
    let cell = clamp(whole, vec2<i32>(0), vec2<i32>(thinplate_fetch(1u).xy) - 1);
    let t = vec2<f32>(whole - cell) + vec2<f32>(vec2<u32>(x.y, y.y)) * 0x1p-32f;
    let piece = thinplate_piece(parameters.placement.value_slot, vec2<u32>(cell), t);
    emit(parameters.corner.x + column, parameters.corner.y + row, piece.w + piece.z, vec3<f32>(piece.xy, 0.0));
}
