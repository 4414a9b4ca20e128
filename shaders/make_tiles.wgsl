// Makes one tile in each invocation: its cell's polynomial about its own centre, with most near sites taken in.
// The twin of src/cpu/tiles.rs, whose factors make series_terms(). Needs find.wgsl, tile.wgsl and wants_gradient.

// TileParameters in src/gpu/tiles.rs.
struct Parameters {
    // The tiles' centres, as positions for find().
    centres: array<Axis, 2>,
    // The samples, with tiles in the high word. They ascend, whichever way the grid runs.
    samples: array<Axis, 2>,
    // In the local frame, with the signs of the grid's steps.
    size: vec2<f32>,
    counts: vec2<u32>,
    column: u32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var tiles: texture_storage_2d<rgba32uint, write>;

const twice_log2_e = 2.88539008;

// Four polynomials, from their constants up.
alias Lines = array<vec4<f32>, 8>;

// A division by `x - centre`, on the powers from `first` on. Those below stay.
fn divided(a: Lines, centre: f32, first: u32) -> Lines {
    let a6 = a[6] + centre * a[7];
    let a5 = select(a[5], a[5] + centre * a6, first <= 5u);
    let a4 = select(a[4], a[4] + centre * a5, first <= 4u);
    let a3 = select(a[3], a[3] + centre * a4, first <= 3u);
    let a2 = select(a[2], a[2] + centre * a3, first <= 2u);
    let a1 = select(a[1], a[1] + centre * a2, first <= 1u);
    return Lines(select(a[0], a[0] + centre * a1, first == 0u), a1, a2, a3, a4, a5, a6, a[7]);
}

// The same in powers of the offset from `centre`. Like the rest it is written out, to stay in registers.
fn shifted(a: Lines, centre: f32) -> Lines {
    let b = divided(divided(divided(divided(a, centre, 0u), centre, 1u), centre, 2u), centre, 3u);
    return divided(divided(divided(b, centre, 4u), centre, 5u), centre, 6u);
}

// The low and the high powers of x, for each power of y.
fn load_lines(cell: ThinplateCell) -> array<Lines, 2> {
    var a = Lines();
    var b = Lines();
    for (var power = cell.rows; power > 0u; power--) {
        let own = thinplate_coefficients(cell, power - 1u);
        a = Lines(own.low, a[0], a[1], a[2], a[3], a[4], a[5], a[6]);
        b = Lines(own.high, b[0], b[1], b[2], b[3], b[4], b[5], b[6]);
    }
    return array(a, b);
}

fn side_by_side(low: mat4x4<f32>, high: mat4x4<f32>) -> Lines {
    let a = transpose(low);
    let b = transpose(high);
    return Lines(a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]);
}

struct Moments {
    // The coefficients of 1, x, y and x² + y².
    low: vec4<f32>,
    // By the total degree that they add to: the plain moment, then the one whose term has x² + y² in it.
    series: Lines,
    slack: vec2<f32>,
    left: u32,
}

fn times(a: vec2<f32>, b: vec2<f32>) -> vec2<f32> {
    return a.x * b + a.y * vec2<f32>(-b.y, b.x);
}

// Takes a site in if its error is a modest share of the slack that is left. Otherwise the tile lists it.
fn take(sums: ptr<function, Moments>, tile: vec2<u32>, centre: vec2<f32>, radius: f32, near: f32, site: vec4<f32>) {
    let t = site.xy - centre;
    // Nearer than this, the powers of 1/t could overflow.
    let q = max(dot(t, t), 0x1p-20f);
    let distance = sqrt(q);
    let logarithm = log2(q);
    let ratio = min(radius / distance, 0.75);
    let fourth = (ratio * ratio) * (ratio * ratio);
    let tail = 0.1203 * q * fourth * fourth / (1.0 - ratio);
    let lower = (44.0 + 2.0 * near) * (2.0 * distance + radius) * (abs(logarithm) + twice_log2_e);
    let rounding = 0x1p-24f * radius * (lower + (800.0 + 15.0 * near) * radius);
    let cost = abs(site.w) * vec2<f32>(tail + rounding, select(0.0, 8.0 * tail + 4.0 * rounding, wants_gradient));
    var weight = 0.0;
    if ratio <= 0.7 && q > 0x1p-20f && all(cost <= 0.5 * (*sums).slack) {
        (*sums).slack -= cost;
        weight = site.w;
    } else if site.w != 0.0 {
        let part = first_tile_site + min((*sums).left, most_tile_sites - 1u);
        textureStore(tiles, tile_texel(tile, part), bitcast<vec4<u32>>(site));
        (*sums).left++;
    }
    (*sums).low += weight * vec4<f32>(q * logarithm, -(2.0 * logarithm + twice_log2_e) * t, logarithm + twice_log2_e);
    let step = vec2<f32>(t.x, -t.y) / q;
    let p1 = weight * step;
    let p2 = times(p1, step);
    let p3 = times(p2, step);
    let p4 = times(p3, step);
    let p5 = times(p4, step);
    let p6 = times(p5, step);
    (*sums).series[2] += vec4<f32>(q * p2, 0.0, 0.0);
    (*sums).series[3] += vec4<f32>(q * p3, p1);
    (*sums).series[4] += vec4<f32>(q * p4, p2);
    (*sums).series[5] += vec4<f32>(q * p5, p3);
    (*sums).series[6] += vec4<f32>(q * p6, p4);
    (*sums).series[7] += vec4<f32>(q * times(p6, step), p5);
}

fn store(tile: vec2<u32>, part: u32, own: vec4<f32>, added: vec4<f32>) {
    textureStore(tiles, tile_texel(tile, part), bitcast<vec4<u32>>(own + thinplate_fence(added)));
}

fn store_lines(tile: vec2<u32>, half: u32, own: Lines, added: Lines) {
    store(tile, 2u + half, own[0], added[0]);
    store(tile, 4u + half, own[1], added[1]);
    store(tile, 6u + half, own[2], added[2]);
    store(tile, 8u + half, own[3], added[3]);
    store(tile, 10u + half, own[4], added[4]);
    store(tile, 12u + half, own[5], added[5]);
    store(tile, 14u + half, own[6], added[6]);
    store(tile, 16u + half, own[7], added[7]);
}

// The first sample that is in this tile or beyond it.
fn first_sample(axis: Axis, tile: u32) -> u32 {
    let guess = (f32(tile) - f32(axis.first.y) * 0x1p-32f) * 0x1p32f / f32(axis.step.y);
    // The guess is within a tenth.
    let nearest = u32(max(guess + 0.5, 0.0));
    return nearest + u32(position(axis, nearest).x < tile);
}

// A tile's first sample, times 256, plus their count; and the bits of that sample's offset from the centre.
fn span(axis: Axis, tile: u32, size: f32) -> vec2<u32> {
    let first = first_sample(axis, tile);
    let offset = f32(i32(position(axis, first).y ^ 0x80000000u)) * 0x1p-32f * size;
    return vec2<u32>(first * 256u + (first_sample(axis, tile + 1u) - first), bitcast<u32>(offset));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let tile = vec2<u32>(id.x % parameters.counts.x, id.x / parameters.counts.x);
    if tile.y >= parameters.counts.y {
        return;
    }
    let field = thinplate_field(parameters.column);
    let place = find(field, position(parameters.centres[0], tile.x), position(parameters.centres[1], tile.y), Wide());
    let size = abs(parameters.size) * place.magnification;
    let radius = 0.5 * length(min(size, vec2<f32>(1.0)));
    var sums = Moments(vec4<f32>(), Lines(), place.cell.slack * vec2<f32>(1.0, radius), 0u);
    let near = f32(place.cell.end - place.cell.sites) * select(2.0, 1.0, place.cell.has_wide_sites);
    for (var offset = place.cell.sites; offset < place.cell.end; offset++) {
        let sites = thinplate_sites(place.cell, offset);
        take(&sums, tile, place.u.xy, radius, near, sites[0]);
        take(&sums, tile, place.u.xy, radius, near, sites[1]);
    }
    // A tile that is larger than its cell counts as having too many sites.
    let count = select(sums.left, 0xffu, max(size.x, size.y) > 0.5);
    let words = bitcast<vec4<u32>>(vec4<f32>(place.magnification, place.cell.base, place.u.xy));
    textureStore(tiles, tile_texel(tile, 0u), vec4<u32>(words.x | count, words.yzw));
    let across = span(parameters.samples[0], tile.x, parameters.size.x * place.magnification);
    let down = span(parameters.samples[1], tile.y, parameters.size.y * place.magnification);
    textureStore(tiles, tile_texel(tile, 1u), vec4<u32>(across.x, down.x, across.y, down.y));

    let lines = load_lines(place.cell);
    let a = shifted(lines[0], place.u.y);
    let b = shifted(lines[1], place.u.y);
    var low = shifted(side_by_side(mat4x4<f32>(a[0], a[1], a[2], a[3]), mat4x4<f32>(b[0], b[1], b[2], b[3])), place.u.x);
    var high = shifted(side_by_side(mat4x4<f32>(a[4], a[5], a[6], a[7]), mat4x4<f32>(b[4], b[5], b[6], b[7])), place.u.x);
    low[0] = thinplate_fence(low[0]) + vec4<f32>(sums.low.xzw, 0.0);
    low[1].x += sums.low.y;
    low[2].x += sums.low.w;
    let added = series_terms(sums.series);
    store_lines(tile, 0u, low, added[0]);
    store_lines(tile, 1u, high, added[1]);
}
