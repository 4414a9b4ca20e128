// One tile of a warped image, from its displacements. The twin of src/warp/resample.rs.
// Needs the constants taps (1, 2 or 4) and snap, and a sink that defines emit().

// WarpParameters in src/gpu/warp.rs.
struct Parameters {
    outside: vec4<f32>,
    // The tile's place in the output.
    corner: vec2<u32>,
    size: vec2<u32>,
    // The source image's last pixel, and the first that the texture holds.
    last: vec2<i32>,
    crop: vec2<i32>,
    clamps: u32,
}

@group(0) @binding(0) var<storage, read> displacements: array<vec2<f32>>;
@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var source: texture_2d<f32>;

// Added to alpha, so that colour survives where all is transparent.
const trace = 1e-9;

// Colour counts as much as it is opaque, or transparent black would darken its neighbours.
fn premultiplied(wanted: vec2<i32>) -> vec4<f32> {
    let nearest = clamp(wanted, vec2<i32>(0), parameters.last);
    let is_inside = all(nearest == wanted) || parameters.clamps != 0u;
    let colour = select(parameters.outside, textureLoad(source, nearest - parameters.crop, 0), is_inside);
    return vec4<f32>(colour.rgb, 1.0) * (colour.a + trace);
}

fn weights(t: f32) -> vec4<f32> {
    let s = 1.0 - t;
    if taps == 2 {
        return vec4<f32>(s, t, 0.0, 0.0);
    }
    return vec4<f32>(-0.5 * t * s * s, 1.0 + t * t * (1.5 * t - 2.5), 1.0 + s * s * (1.5 * s - 2.5), -0.5 * s * t * t);
}

fn row(first: vec2<i32>, across: vec4<f32>) -> vec4<f32> {
    var sum = across.x * premultiplied(first) + across.y * premultiplied(first + vec2<i32>(1, 0));
    if taps == 4 {
        sum += across.z * premultiplied(first + vec2<i32>(2, 0)) + across.w * premultiplied(first + vec2<i32>(3, 0));
    }
    return sum;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if any(id.xy >= parameters.size) {
        return;
    }
    // Whole pixels and the fraction stay apart: their sum in f32 would lose the fraction in a wide image.
    let displacement = clamp(displacements[id.y * parameters.size.x + id.x], vec2<f32>(-1e6), vec2<f32>(1e6));
    let whole = floor(displacement + snap);
    let fraction = select(displacement - whole, vec2<f32>(0.0), displacement - whole < vec2<f32>(snap));
    let before = vec2<i32>(parameters.corner + id.xy) + vec2<i32>(whole);

    var sum: vec4<f32>;
    if taps == 1 {
        sum = premultiplied(before + vec2<i32>(fraction >= vec2<f32>(0.5 - snap)));
    } else {
        let first = before - (taps / 2 - 1);
        let across = weights(fraction.x);
        let down = weights(fraction.y);
        sum = down.x * row(first, across) + down.y * row(first + vec2<i32>(0, 1), across);
        if taps == 4 {
            sum += down.z * row(first + vec2<i32>(0, 2), across) + down.w * row(first + vec2<i32>(0, 3), across);
        }
    }
    let straight = vec4<f32>(sum.rgb / max(sum.a, 1e-30), saturate(sum.a - trace));
    emit(id.xy, select(vec4<f32>(0.0), straight, sum.a > 0.0));
}
