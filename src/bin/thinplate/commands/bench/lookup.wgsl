// What a renderer does without a spline: a bicubic lookup of 16 taps in a baked heightmap, with its gradient.
// Needs the constants first and pace.

@group(0) @binding(0) var heights: texture_2d<f32>;

// Catmull and Rom's weights, and their slopes.
fn weights(t: f32) -> mat2x4<f32> {
    return mat2x4<f32>(
        ((vec4<f32>(-0.5, 1.5, -1.5, 0.5) * t + vec4<f32>(1.0, -2.5, 2.0, -0.5)) * t + vec4<f32>(-0.5, 0.0, 0.5, 0.0)) * t + vec4<f32>(0.0, 1.0, 0.0, 0.0),
        (vec4<f32>(-1.5, 4.5, -4.5, 1.5) * t + vec4<f32>(2.0, -5.0, 4.0, -1.0)) * t + vec4<f32>(-0.5, 0.0, 0.5, 0.0),
    );
}

fn tap(texel: vec2<i32>, x: i32, y: i32) -> f32 {
    return textureLoad(heights, texel + vec2<i32>(x, y), 0).x;
}

fn taps(texel: vec2<i32>, y: i32) -> vec4<f32> {
    return vec4<f32>(tap(texel, 0, y), tap(texel, 1, y), tap(texel, 2, y), tap(texel, 3, y));
}

// The heightmap begins one texel before the frame.
fn sample(position: vec2<f32>) -> vec2<f32> {
    let place = (position - first) / pace;
    let texel = vec2<i32>(place);
    let lines = mat4x4<f32>(taps(texel, 0), taps(texel, 1), taps(texel, 2), taps(texel, 3)) * weights(fract(place.y));
    let across = weights(fract(place.x));
    let gradient = vec2<f32>(dot(lines[0], across[1]), dot(lines[1], across[0])) / pace;
    return vec2<f32>(dot(lines[0], across[0]), gradient.x + gradient.y);
}
