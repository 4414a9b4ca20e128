// A frame that takes one sample in each pixel. Needs the constants first and pace, and sample(), which gives a value and
// the sum of its slopes.

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {
    return vec4<f32>(4.0 * vec2<f32>(vec2<u32>(corner & 1u, corner >> 1u)) - 1.0, 0.0, 1.0);
}

// The position goes along, so that the check knows how it was rounded.
@fragment
fn shade(@builtin(position) pixel: vec4<f32>) -> @location(0) vec4<f32> {
    let position = first + pixel.xy * pace;
    return vec4<f32>(position, sample(position));
}
