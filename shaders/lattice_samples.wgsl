// A lattice on a grid or at points, whose coordinates the host has located in f64.
// The twin of src/cpu/lattice_samples.rs. Needs lattice.wgsl, wants_gradient, and a sink that defines emit().

// Place in src/gpu/lattice_samples.rs.
struct Place {
    cell: u32,
    t: f32,
}

// LatticeParameters in src/gpu/lattice_samples.rs.
struct Parameters {
    placement: Placement,
    corner: vec2<u32>,
    count: u32,
    // Points are one row with a y for each. The host adds the plane's height to them, in f64.
    are_points: u32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
// Every x, then every y.
@group(0) @binding(2) var<storage, read> places: array<Place>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= parameters.count {
        return;
    }
    let are_points = parameters.are_points != 0u;
    let row = id.x / parameters.placement.row_length;
    let column = id.x - row * parameters.placement.row_length;
    let x = places[column];
    let y = places[parameters.placement.row_length + select(row, column, are_points)];
    let piece = thinplate_piece(parameters.placement.value_slot, vec2<u32>(x.cell, y.cell), vec2<f32>(x.t, y.t));
    let value = piece.w + select(piece.z, 0.0, are_points);
    emit(parameters.corner.x + column, parameters.corner.y + row, value, vec3<f32>(piece.xy, 0.0));
}
