// Where a ray first meets a 2-D plan's first column, with z up. The twin of src/heightfield/ray.rs.
// Needs thinplate_stretch, thinplate_extent and sample.wgsl.

struct ThinplateHit {
    is_hit: bool,
    // The distance from the origin. That word is a function in every shading language.
    travelled: f32,
    position: vec3<f32>,
    normal: vec3<f32>,
}

// The first `s` from 0 on at which a quadratic is not above 0, or else a vast number.
fn thinplate_first_root(value: f32, slope: f32, curve: f32) -> f32 {
    let discriminant = slope * slope - 4.0 * curve * value;
    let below = sqrt(max(discriminant, 0.0)) - slope;
    if value <= 0.0 {
        return 0.0;
    } else if discriminant < 0.0 || below <= 1e-30 * value {
        return 1e30;
    }
    return 2.0 * value / below;
}

// The ray goes on only through stretches where it is surely above the ground. One that starts below hits at once.
fn thinplate_raycast(origin: vec3<f32>, towards: vec3<f32>, farthest: f32) -> ThinplateHit {
    let direction = normalize(towards);
    let extent = thinplate_extent();
    let pace = (2.0 * step(vec2<f32>(0.0), direction.xy) - 1.0) * max(abs(direction.xy), vec2<f32>(1e-20));
    // A ray on the very border is inside.
    let slack = 2.4e-7 * max(abs(extent.xy), abs(extent.zw));
    let to_low = (extent.xy - slack - origin.xy) / pace;
    let to_high = (extent.zw + slack - origin.xy) / pace;
    let enter = min(to_low, to_high);
    let leave = max(to_low, to_high);
    var distance = max(0.0, max(enter.x, enter.y));
    let end = min(min(farthest, 1e15), min(leave.x, leave.y));
    var longest = end - distance;
    var is_found = false;
    // A ray that runs out of steps counts as a hit, where it has got to.
    for (var steps = 0u; steps < 16384u && distance <= end && !is_found; steps++) {
        let start = origin + distance * direction;
        // About two steps of f32 in the position and in the distance.
        let least = 2.4e-7 * distance + 1e-20;
        let beyond = least + 2.4e-7 * max(abs(start.x), abs(start.y));
        let ground = thinplate_stretch(start.xy, direction.xy, max(min(longest, end - distance), least), beyond);
        let half = 0.5 * ground.length;
        // The ray's height over the quadratic, along `s` from 0 to 2.
        let value = start.z - (ground.terms.x - ground.terms.y + ground.terms.z);
        let slope = direction.z * half - ground.terms.y + 2.0 * ground.terms.z;
        let touch = 4.8e-7 * ground.size + 1e-30;
        let first = thinplate_first_root(value - ground.remainder - touch, slope, -ground.terms.z);
        if first > 2.0 {
            distance += max(ground.length, least);
            longest = min(2.0 * max(longest, least), 1e15);
        } else if ground.remainder <= touch || ground.length <= 2.0 * least {
            let through = thinplate_first_root(value, slope, -ground.terms.z);
            distance = min(distance + half * select(first, through, through <= 2.0), end);
            is_found = true;
        } else {
            let under = thinplate_first_root(value + ground.remainder + touch, slope, -ground.terms.z);
            distance += half * first;
            longest = half * min(under - first, 1.0);
        }
    }
    let position = origin + distance * direction;
    let sample = thinplate_sample(position.xy);
    return ThinplateHit(distance <= end, distance, position, normalize(vec3<f32>(-sample.gradient, 1.0)));
}
