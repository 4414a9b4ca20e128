// A sink that writes samples to a buffer, laid out as Output in src/output.rs says.
// Needs parameters.placement, thinplate_dimension and wants_gradient.

@group(0) @binding(3) var<storage, read_write> samples: array<f32>;

fn emit(x: u32, row: u32, value: f32, gradient: vec3<f32>) {
    let placement = parameters.placement;
    let sample = placement.offset + (row * placement.row_length + x) * placement.width;
    samples[sample + placement.value_slot] = value;
    if wants_gradient {
        let slot = sample + placement.gradient_slot;
        samples[slot] = gradient.x;
        if thinplate_dimension > 1u {
            samples[slot + 1u] = gradient.y;
        }
        if thinplate_dimension > 2u {
            samples[slot + 2u] = gradient.z;
        }
    }
}
