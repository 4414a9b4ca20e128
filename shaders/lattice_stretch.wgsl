// A stretch of a ray over one piece of a lattice. The twin of src/plan/relief/of_lattice.rs.
// Needs lattice.wgsl and stretch.wgsl.

// The ground's west, south, east and north side.
fn thinplate_extent() -> vec4<f32> {
    let window = thinplate_fetch(1u).w;
    if window > 0u {
        return bitcast<vec4<f32>>(thinplate_fetch(window + 1u));
    }
    return 1e7 * vec4<f32>(-1.0, -1.0, 1.0, 1.0) * abs(bitcast<vec4<f32>>(thinplate_fetch(3u)).xyxy);
}

// The weights of four coefficients at `t + dt * s`: a column for each power of `s`.
fn thinplate_tap_series(t: f32, dt: f32) -> mat4x4<f32> {
    let taps = thinplate_taps(t);
    if thinplate_fetch(1u).z != 3u {
        return mat4x4<f32>(taps.value, vec4<f32>(0.0, -dt, dt, 0.0), vec4<f32>(0.0), vec4<f32>(0.0));
    }
    let curve = 0.5 * dt * dt * vec4<f32>(1.0 - t, 3.0 * t - 2.0, 1.0 - 3.0 * t, t);
    return mat4x4<f32>(taps.value, taps.slope * dt, curve, dt * dt * dt * vec4<f32>(-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0));
}

// It is at most `longest`, and ends a little `beyond` the piece that it starts in.
fn thinplate_stretch(start: vec2<f32>, direction: vec2<f32>, longest: f32, beyond: f32) -> ThinplateStretch {
    let cells = vec2<f32>(thinplate_fetch(1u).xy);
    let unit = bitcast<vec2<f32>>(thinplate_fetch(4u).xy);
    let cell = thinplate_cell_at(start);
    let t = thinplate_within(start, cell);
    // The outermost cells take in the margin, and beyond that is a piece without end.
    let before = 1.0 - step(vec2<f32>(-thinplate_margin), t);
    let after = step(vec2<f32>(1.0 + thinplate_margin), t);
    let inside = 1.0 - before - after;
    let low = after * (1.0 + thinplate_margin) - before * 1e30 - inside * thinplate_margin * step(cell, vec2<f32>(0.0));
    let high = after * 1e30 - before * thinplate_margin + inside * (1.0 + thinplate_margin * step(cells - 1.0, cell));
    let length = min(longest, thinplate_exit(t, direction * unit, low, high, beyond * unit + 1e-6));
    let half = 0.5 * length * unit * direction;
    let middle = t + half;

    let field = thinplate_fetch(5u);
    let trend = bitcast<vec3<f32>>(field.yzw);
    let rows = thinplate_rows(field.x, vec2<u32>(cell));
    let level = rows[1].y;
    let relief = mat4x4<f32>(rows[0] - level, rows[1] - level, rows[2] - level, rows[3] - level);
    let across = thinplate_tap_series(middle.x, half.x * inside.x);
    let up = thinplate_tap_series(middle.y, half.y * inside.y);
    let series = transpose(across) * relief * up;
    let tilt = dot(trend.yz, cell - 0.5 * cells + middle);
    let terms = vec3<f32>(
        series[0].x + level + tilt + trend.x,
        series[0].y + series[1].x + dot(trend.yz, half),
        series[0].z + series[1].y + series[2].x,
    );
    let rest = abs(series[3]) + vec4<f32>(abs(series[0].w), abs(series[2].yzw)) + vec4<f32>(0.0, 0.0, abs(series[1].zw));
    return ThinplateStretch(length, terms, dot(rest, vec4<f32>(1.0)), abs(level) + abs(tilt) + abs(trend.x));
}
