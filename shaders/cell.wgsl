// One cell of a plan: a header, a polynomial, and groups of near sites. See Cell in src/plan/field.rs.
// Needs thinplate_fetch, thinplate_dimension, kernel.wgsl and fence.wgsl. Offsets count vec4s.

const thinplate_polynomial_size = 2u << (3u * (thinplate_dimension - 1u));

fn thinplate_load(offset: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(thinplate_fetch(offset));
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

// The coefficient of one power of y at given x and z: its x slope, 0, its z slope, and its value.
fn thinplate_row(cell: u32, power: u32, x: ThinplatePowers, z: f32) -> vec4<f32> {
    var sum = vec4<f32>(0.0);
    if thinplate_dimension < 3u {
        sum = thinplate_line(cell + 1u + 2u * power, x);
    } else {
        for (var layer = 8u; layer > 0u; layer--) {
            sum = sum * z + vec4<f32>(0.0, 0.0, sum.w, 0.0) + thinplate_line(cell + 16u * layer + 2u * power - 15u, x);
        }
        sum = thinplate_fence(sum);
    }
    return sum;
}

fn thinplate_line(offset: u32, x: ThinplatePowers) -> vec4<f32> {
    let low = thinplate_load(offset);
    let high = thinplate_load(offset + 1u);
    // The fence keeps each line's additions apart, which the error bound counts on.
    return thinplate_fence(vec4<f32>(dot(low, x.low_slope) + dot(high, x.high_slope), 0.0, 0.0, dot(low, x.low) + dot(high, x.high)));
}

struct ThinplateSites {
    x: vec4<f32>,
    y: vec4<f32>,
    z: vec4<f32>,
    weight: vec4<f32>,
}

// The four near sites from `first` on, which is a multiple of four. Spare ones weigh nothing.
fn thinplate_sites(cell: u32, first: u32) -> ThinplateSites {
    let group = cell + 1u + thinplate_polynomial_size + (first >> 3u) * 2u * (thinplate_dimension + 1u);
    let offset = group + ((first >> 2u) & 1u);
    var sites = ThinplateSites();
    sites.x = thinplate_load(offset);
    if thinplate_dimension > 1u {
        sites.y = thinplate_load(offset + 2u);
    }
    if thinplate_dimension > 2u {
        sites.z = thinplate_load(offset + 4u);
    }
    sites.weight = thinplate_load(offset + 2u * thinplate_dimension);
    return sites;
}

// The gradient in cell coordinates, then the value without the cell's base.
fn thinplate_cell(cell: u32, near: u32, u: vec3<f32>) -> vec4<f32> {
    let x = thinplate_powers(u.x);
    var sum = vec4<f32>(0.0);
    for (var power = select(8u, 1u, thinplate_dimension == 1u); power > 0u; power--) {
        sum = sum * u.y + vec4<f32>(0.0, sum.w, 0.0, 0.0) + thinplate_row(cell, power - 1u, x, u.z);
    }
    for (var first = 0u; first < near; first += 4u) {
        let sites = thinplate_sites(cell, first);
        let dx = u.x - sites.x;
        let dy = u.y - sites.y;
        let dz = u.z - sites.z;
        let q = dx * dx + dy * dy + dz * dz;
        let slope = sites.weight * thinplate_slope(q);
        sum += vec4<f32>(dot(slope, dx), dot(slope, dy), dot(slope, dz), dot(sites.weight, thinplate_shape(q)));
    }
    return sum;
}
