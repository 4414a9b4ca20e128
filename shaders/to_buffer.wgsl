// A sink that writes samples to a buffer, laid out as Output in src/output.rs says.
// Needs parameters, thinplate_dimension and wants_gradient.

@group(0) @binding(3) var<storage, read_write> samples: array<f32>;

fn emit(x: u32, row: u32, value: f32, gradient: vec3<f32>) {
    let sample = parameters.offset + (row * parameters.row_length + x) * parameters.width;
    samples[sample + parameters.value_slot] = value;
    if wants_gradient {
        for (var axis = 0u; axis < thinplate_dimension; axis++) {
            samples[sample + parameters.gradient_slot + axis] = gradient[axis];
        }
    }
}
