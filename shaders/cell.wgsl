// One cell of a plan: a header, the lines of a polynomial, and near sites. src/plan/narrow packs it.
// Needs thinplate_fetch, thinplate_dimension, kernel.wgsl and fence.wgsl. Offsets count vec4s.

// Whether a vec4 can hold two near sites.
const thinplate_has_pairs = thinplate_dimension == 2u && thinplate_power == 2u;

fn thinplate_load(offset: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(thinplate_fetch(offset));
}

struct ThinplateCell {
    // Where its lines begin, and how many there are along y and z.
    lines: u32,
    rows: u32,
    layers: u32,
    // Where its near sites begin and end.
    sites: u32,
    end: u32,
    depth: u32,
    // Wide lines come twice: the high 16 bits of each coefficient, and then the low ones. Wide sites are floats.
    has_wide_lines: bool,
    has_wide_sites: bool,
    // What a coefficient and a narrow weight must be multiplied by, once they are in the high end of a word.
    line_step: f32,
    weight_step: f32,
    base: f32,
    slack: vec2<f32>,
}

fn thinplate_header(offset: u32) -> ThinplateCell {
    let words = thinplate_fetch(offset);
    let rows = (words.x >> 8u) & 15u;
    let layers = select(1u, (words.x >> 12u) & 15u, thinplate_dimension == 3u);
    let wide = (words.x >> 24u) & 1u;
    let sites = offset + 1u + ((rows * layers) << wide);
    let high = bitcast<vec2<f32>>(words.zw & vec2<u32>(0xffff0000u));
    let low = bitcast<vec2<f32>>(words.zw << vec2<u32>(16u));
    return ThinplateCell(
        offset + 1u, rows, layers, sites, sites + (words.x & 255u), (words.x >> 16u) & 31u,
        wide == 1u, !thinplate_has_pairs || (words.x & 0x2000000u) != 0u,
        high.x * 0x1p-16f, low.x * 0x1p-12f, bitcast<f32>(words.y), vec2<f32>(high.y, low.y),
    );
}

// The coefficients of the powers 0 to 7 of x. A line's variables are twice the cell coordinates.
struct ThinplateLine {
    low: vec4<f32>,
    high: vec4<f32>,
}

fn thinplate_line(offset: u32) -> ThinplateLine {
    let words = thinplate_fetch(offset);
    let low = bitcast<vec4<i32>>(words << vec4<u32>(16u));
    return ThinplateLine(vec4<f32>(low), vec4<f32>(bitcast<vec4<i32>>(words & vec4<u32>(0xffff0000u))));
}

// The line of one power of y in a 2-D cell, as plain coefficients of the cell coordinates.
fn thinplate_coefficients(cell: ThinplateCell, power: u32) -> ThinplateLine {
    var own = thinplate_line(cell.lines + power);
    if cell.has_wide_lines {
        let rest = thinplate_line(cell.lines + cell.rows + power);
        own = ThinplateLine(own.low + 0x1p-16f * rest.low, own.high + 0x1p-16f * rest.high);
    }
    let factors = vec4<f32>(1.0, 2.0, 4.0, 8.0) * (cell.line_step * f32(1u << power));
    return ThinplateLine(own.low * factors, own.high * (16.0 * factors));
}

// The powers 0 to 7 of a coordinate, and their derivatives.
struct ThinplatePowers {
    low: vec4<f32>,
    high: vec4<f32>,
    low_slope: vec4<f32>,
    high_slope: vec4<f32>,
}

fn thinplate_powers(x: f32) -> ThinplatePowers {
    let square = x * x;
    let low = vec4<f32>(1.0, x, square, square * x);
    let high = low * (square * square);
    let low_slope = vec4<f32>(0.0, 1.0, 2.0 * x, 3.0 * square);
    return ThinplatePowers(low, high, low_slope, vec4<f32>(4.0, 5.0, 6.0, 7.0) * low * low.w);
}

// A line's slope, two zeros, and its value.
fn thinplate_along(own: ThinplateLine, x: ThinplatePowers) -> vec4<f32> {
    let slope = dot(own.low.yzw, x.low_slope.yzw) + dot(own.high, x.high_slope);
    // The fence keeps each line's additions apart, which the error bound counts on.
    return vec4<f32>(slope, 0.0, 0.0, thinplate_fence(vec4<f32>(dot(own.low, x.low) + dot(own.high, x.high))).x);
}

// The coefficient of one power of y at given x and z: its x slope, 0, its z slope, and its value. `offset` is its
// line in the lowest layer.
fn thinplate_row(cell: ThinplateCell, offset: u32, x: ThinplatePowers, z: f32) -> vec4<f32> {
    var sum = vec4<f32>(0.0);
    if thinplate_dimension < 3u {
        sum = thinplate_along(thinplate_line(offset), x);
    } else {
        for (var layer = cell.layers; layer > 0u; layer--) {
            let own = thinplate_line(offset + (layer - 1u) * cell.rows);
            sum = sum * z + vec4<f32>(0.0, 0.0, sum.w, 0.0) + thinplate_along(own, x);
            if layer == 1u {
                break;
            }
        }
        sum = thinplate_fence(sum);
    }
    return sum;
}

// Each loop here and below also tests at its end. Software drivers would otherwise run its body once more, in vain.
fn thinplate_polynomial(cell: ThinplateCell, u: vec3<f32>) -> vec4<f32> {
    let t = 2.0 * u;
    let x = thinplate_powers(t.x);
    var total = vec4<f32>(0.0);
    // The low bits of wide lines come first.
    for (var end = cell.sites; end > cell.lines; end -= cell.rows * cell.layers) {
        let first = end - cell.rows * cell.layers;
        var sum = vec4<f32>(0.0);
        for (var power = cell.rows; power > 0u; power--) {
            sum = sum * t.y + vec4<f32>(0.0, sum.w, 0.0, 0.0) + thinplate_row(cell, first + power - 1u, x, t.z);
            if power == 1u {
                break;
            }
        }
        total = total * 0x1p-16f + sum;
        if first == cell.lines {
            break;
        }
    }
    return total * vec4<f32>(vec3<f32>(2.0 * cell.line_step), cell.line_step);
}

// The near sites in one vec4: each one's position, then its weight. Where there is only one, the second weighs nothing.
fn thinplate_sites(cell: ThinplateCell, offset: u32) -> mat2x4<f32> {
    let words = thinplate_fetch(offset);
    if cell.has_wide_sites {
        let site = bitcast<vec4<f32>>(words);
        return mat2x4<f32>(vec4<f32>(site.xy, select(0.0, site.z, thinplate_dimension == 3u), site.w), vec4<f32>(0.0));
    }
    let places = vec4<f32>(bitcast<vec4<i32>>(words) >> vec4<u32>(10u)) * 0x1p-20f;
    let bits = (words.xz << vec2<u32>(22u)) | ((words.yw & vec2<u32>(1023u)) << vec2<u32>(12u));
    let weights = vec2<f32>(bitcast<vec2<i32>>(bits)) * cell.weight_step;
    return mat2x4<f32>(vec4<f32>(places.xy, 0.0, weights.x), vec4<f32>(places.zw, 0.0, weights.y));
}

// A near site's gradient, then its value.
fn thinplate_term(site: vec4<f32>, u: vec3<f32>) -> vec4<f32> {
    let offset = u - site.xyz;
    let q = vec4<f32>(dot(offset, offset));
    return vec4<f32>(site.w * thinplate_slope(q).x * offset, site.w * thinplate_shape(q).x);
}

// The gradient in cell coordinates, then the value without the cell's base.
fn thinplate_cell(cell: ThinplateCell, u: vec3<f32>) -> vec4<f32> {
    var sum = thinplate_polynomial(cell, u);
    for (var offset = cell.sites; offset < cell.end; offset++) {
        let sites = thinplate_sites(cell, offset);
        sum += thinplate_term(sites[0], u);
        if thinplate_has_pairs {
            sum += thinplate_term(sites[1], u);
        }
        if offset + 1u == cell.end {
            break;
        }
    }
    return sum;
}
