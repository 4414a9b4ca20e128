// A stretch of a ray over one 2-D cell. The twin of src/plan/relief/of_cells.rs. Needs locate.wgsl and stretch.wgsl.

// The ground's west, south, east and north side.
fn thinplate_extent() -> vec4<f32> {
    return thinplate_load(2u) / thinplate_load(1u).w;
}

// A series in `s` up to the third power, times `x + dx * s`.
fn thinplate_times(series: vec4<f32>, x: f32, dx: f32) -> vec4<f32> {
    return series * x + vec4<f32>(0.0, series.xyz) * dx;
}

// The series of a polynomial of degree 7 at `x + dx * s`.
fn thinplate_series(low: vec4<f32>, high: vec4<f32>, x: f32, dx: f32) -> vec4<f32> {
    let one = vec4<f32>(1.0, 0.0, 0.0, 0.0);
    let upper = thinplate_times(thinplate_times(one * high.w, x, dx) + one * high.z, x, dx) + one * high.y;
    let middle = thinplate_times(thinplate_times(upper, x, dx) + one * high.x, x, dx) + one * low.w;
    let lower = thinplate_times(thinplate_times(middle, x, dx) + one * low.z, x, dx) + one * low.y;
    return thinplate_times(lower, x, dx) + one * low.x;
}

// The kernel's second derivative across two offsets is this times their product, plus its slope.
fn thinplate_bend(q: vec4<f32>) -> vec4<f32> {
    if thinplate_power == 1u {
        return inverseSqrt(q) / q;
    } else if thinplate_power == 2u {
        return 5.77078016 / q;
    } else if thinplate_power == 3u {
        return 3.0 * inverseSqrt(q);
    } else if thinplate_power == 4u {
        return -8.0 * log2(q) - 17.3123405;
    }
    return -15.0 * sqrt(q);
}

// The bend's gradient is this times the offset, as the slope's is the bend times it.
fn thinplate_twist(q: vec4<f32>, bend: vec4<f32>) -> vec4<f32> {
    if thinplate_power == 4u {
        return -23.0831207 / q;
    }
    return (f32(thinplate_power) - 4.0) * bend / q;
}

// The kernel's cubic misses it by at most this times the radius to the fourth.
fn thinplate_roughness(q: vec4<f32>) -> vec4<f32> {
    if thinplate_power == 1u {
        return 0.22 * inverseSqrt(q) / q;
    } else if thinplate_power == 2u {
        return 0.73 / q;
    } else if thinplate_power == 3u {
        return 0.38 * inverseSqrt(q);
    } else if thinplate_power == 4u {
        return 0.92 * abs(log2(q)) + 7.36;
    }
    return 6.6 * sqrt(q);
}

// It is at most `longest`, and ends a little `beyond` the cell that it starts in.
fn thinplate_stretch(start: vec2<f32>, direction: vec2<f32>, longest: f32, beyond: f32) -> ThinplateStretch {
    let factor = thinplate_load(1u).w;
    let field = thinplate_field(0u);
    let place = thinplate_locate(thinplate_covered(vec3<f32>(start * factor, 0.0)), field);
    let unit = factor * place.magnification;
    let past = vec2<f32>(beyond * unit + 1e-7);
    let length = min(longest, thinplate_exit(place.u.xy, direction * unit, vec2<f32>(-0.25), vec2<f32>(0.25), past));
    let half = 0.5 * length * unit * direction;
    let u = place.u.xy + half;

    // With all signs positive and at the farthest corner, the third term bounds the rest of the series.
    let corner = abs(u) + abs(half);
    var sum = vec4<f32>(0.0);
    var bound = vec4<f32>(0.0);
    for (var power = place.cell.rows; power > 0u; power--) {
        let own = thinplate_coefficients(place.cell, power - 1u);
        sum = thinplate_times(sum, u.y, half.y) + thinplate_series(own.low, own.high, u.x, half.x);
        bound = thinplate_times(bound, corner.y, abs(half.y)) + thinplate_series(abs(own.low), abs(own.high), corner.x, abs(half.x));
    }
    let square = dot(half, half);
    var terms = vec4<f32>(sum.xyz, 0.0);
    var rest = bound.w;
    for (var first = place.cell.sites; first < place.cell.end; first += 2u) {
        // Up to four sites, side by side. Those beyond the end weigh nothing.
        let low = thinplate_sites(place.cell, first);
        let high = thinplate_sites(place.cell, min(first + 1u, place.cell.end - 1u)) * f32(first + 1u < place.cell.end);
        let sites = transpose(mat4x4<f32>(low[0], low[1], high[0], high[1]));
        let dx = u.x - sites[0];
        let dy = u.y - sites[1];
        let q = dx * dx + dy * dy;
        // A kernel has no Taylor series at its site, so one that is close is taken to be further away.
        let floored = max(q, vec4<f32>(0.5 * max(square, 1e-14)));
        let along = dx * half.x + dy * half.y;
        let slope = thinplate_slope(floored);
        let bend = thinplate_bend(floored);
        let second = 0.5 * (slope * square + bend * along * along);
        let third = along * (0.5 * bend * square + thinplate_twist(floored, bend) * along * along / 6.0);
        terms += sites[3] * mat4x4<f32>(thinplate_shape(q), slope * along, second, third);
        rest += dot(abs(sites[3]), thinplate_roughness(floored)) * square * square;
    }
    let scale = field.scale;
    let size = scale * (abs(place.cell.base) + bound.x + 0.1);
    return ThinplateStretch(length, scale * (terms.xyz + vec3<f32>(place.cell.base, 0.0, 0.0)), scale * (abs(terms.w) + rest), size);
}
