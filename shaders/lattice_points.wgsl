// A lattice at queries that the host has put in its units. The host also adds the plane's height, in f64.
// Needs lattice.wgsl and to_buffer.wgsl.

// Place in src/gpu/lattice_samples.rs.
struct Place {
    cell: vec2<u32>,
    t: vec2<f32>,
}

struct Parameters {
    placement: Placement,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var<storage, read> places: array<Place>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < parameters.placement.row_length {
        let place = places[id.x];
        let piece = thinplate_piece(parameters.placement.value_slot, place.cell, place.t);
        emit(id.x, 0u, piece.w, vec3<f32>(piece.xy, 0.0));
    }
}
