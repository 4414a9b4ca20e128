// A surface on a lattice: a plane plus 4 x 4 weighted coefficients. The twin of src/spline/lattice.rs.
// Needs thinplate_fetch over words packed by src/plan/lattice, and fence.wgsl.

// How far the lattice's own pieces go on beyond its edge, in cells. After that only the plane changes.
const thinplate_margin = 0.625;

struct ThinplateTaps {
    value: vec4<f32>,
    slope: vec4<f32>,
}

fn thinplate_taps(wanted: f32) -> ThinplateTaps {
    let t = clamp(wanted, -thinplate_margin, 1.0 + thinplate_margin);
    let s = 1.0 - t;
    var taps = ThinplateTaps(vec4<f32>(0.0, s, t, 0.0), 0.5 * vec4<f32>(-s, -t, s, t));
    if thinplate_fetch(1u).z == 3u {
        let inner = 2.0 / 3.0 + vec2<f32>(t * t, s * s) * (0.5 * vec2<f32>(t, s) - 1.0);
        taps.value = vec4<f32>(s * s * s * (1.0 / 6.0), inner, t * t * t * (1.0 / 6.0));
        taps.slope = vec4<f32>(-0.5 * s * s, t * (1.5 * t - 2.0), s * (2.0 - 1.5 * s), 0.5 * t * t);
    }
    return ThinplateTaps(taps.value, taps.slope * f32(t == wanted));
}

// The four coefficients from word `first` on.
fn thinplate_run(first: u32) -> vec4<f32> {
    let low = thinplate_fetch(first >> 2u);
    let high = thinplate_fetch((first + 3u) >> 2u);
    let odd = (first & 1u) != 0u;
    let near = select(low, vec4<u32>(low.yzw, high.x), odd);
    let far = select(vec4<u32>(low.zw, high.xy), vec4<u32>(low.w, high.xyz), odd);
    return bitcast<vec4<f32>>(select(near, far, (first & 2u) != 0u));
}

// The lowest and the highest cell that has coefficients. A plan for one region has only a window of them.
fn thinplate_window() -> vec4<u32> {
    let header = thinplate_fetch(1u);
    if header.w > 0u {
        return thinplate_fetch(header.w);
    }
    return vec4<u32>(0u, 0u, header.xy - 1u);
}

// A cell's coefficients, among those from word `start` on.
fn thinplate_rows(start: u32, cell: vec2<u32>) -> mat4x4<f32> {
    let window = thinplate_window();
    let width = window.z - window.x + 4u;
    let first = start + (cell.y - window.y) * width + cell.x - window.x;
    return mat4x4<f32>(thinplate_run(first), thinplate_run(first + width), thinplate_run(first + 2u * width), thinplate_run(first + 3u * width));
}

// The gradient, the plane's height at the lattice's middle, and the value less that height.
fn thinplate_piece(column: u32, cell: vec2<u32>, t: vec2<f32>) -> vec4<f32> {
    let cells = thinplate_fetch(1u).xy;
    let field = thinplate_fetch(5u + min(column, thinplate_fetch(0).w - 1u));
    let trend = bitcast<vec3<f32>>(field.yzw);
    let given = thinplate_rows(field.x, cell);
    // Differences from a nearby coefficient are small, and so is what rounding does to their sums.
    let second = given[1];
    let rows = mat4x4<f32>(
        thinplate_fence(given[0] - second.y),
        thinplate_fence(second - second.y),
        thinplate_fence(given[2] - second.y),
        thinplate_fence(given[3] - second.y),
    );
    let across = thinplate_taps(t.x);
    let down = thinplate_taps(t.y);
    let line = rows * down.value;
    let slope = vec2<f32>(dot(line, across.slope), dot(rows * down.slope, across.value)) + trend.yz;
    let tilt = dot(trend.yz, thinplate_fence(vec4<f32>(vec2<f32>(cell) - 0.5 * vec2<f32>(cells), 0.0, 0.0)).xy + t);
    let value = thinplate_fence(vec4<f32>(dot(line, across.value))).x + second.y + tilt;
    return thinplate_fence(vec4<f32>(slope * bitcast<vec2<f32>>(thinplate_fetch(4u).xy), trend.x, value));
}

// A position from a cell's low corner, in cells.
fn thinplate_within(position: vec2<f32>, cell: vec2<f32>) -> vec2<f32> {
    // The first node and the step each come as a round part, whose sums are exact, and a small rest.
    let corner = thinplate_fence(bitcast<vec4<f32>>(thinplate_fetch(2u)) + cell.xyxy * bitcast<vec4<f32>>(thinplate_fetch(3u)));
    return (thinplate_fence(position.xyxy - corner).xy - corner.zw) * bitcast<vec2<f32>>(thinplate_fetch(4u).xy);
}

// The nearest cell that has coefficients.
fn thinplate_cell_at(position: vec2<f32>) -> vec2<f32> {
    let window = vec4<f32>(thinplate_window());
    // Far along a large lattice the guess rounds across borders, and the second step does not.
    let guess = clamp(floor(thinplate_within(position, vec2<f32>(0.0))), window.xy, window.zw);
    return clamp(guess + floor(thinplate_within(position, guess)), window.xy, window.zw);
}

// The gradient, then the value.
fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let cell = thinplate_cell_at(position.xy);
    let piece = thinplate_piece(column, vec2<u32>(cell), thinplate_within(position.xy, cell));
    return vec4<f32>(piece.xy, 0.0, piece.z + piece.w);
}
