// What a ray needs to know of the ground below a stretch of it.

// Along `s` from -1 to 1, the ground is within `remainder` of the quadratic whose coefficients are `terms`.
struct ThinplateStretch {
    length: f32,
    terms: vec3<f32>,
    remainder: f32,
    // About the largest number that went into the terms, and so a measure of their rounding.
    size: f32,
}

// How far a ray goes before it is `beyond` the side of a box that it leaves by. Its place must be in the box.
fn thinplate_exit(place: vec2<f32>, direction: vec2<f32>, low: vec2<f32>, high: vec2<f32>, beyond: vec2<f32>) -> f32 {
    let upwards = step(vec2<f32>(0.0), direction);
    let ahead = max(upwards * (high - place) + (1.0 - upwards) * (place - low), vec2<f32>(0.0)) + beyond;
    let lengths = min(ahead, vec2<f32>(1e10)) / max(abs(direction), vec2<f32>(1e-27));
    return min(lengths.x, lengths.y);
}
