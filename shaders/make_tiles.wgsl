// Makes one tile in each invocation: its cell's polynomial about its own centre, with most near sites taken in.
// The twin of src/cpu/tiles.rs, whose factors make low_terms() and high_terms().
// Needs find.wgsl, tile.wgsl and wants_gradient.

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

// For each power of y, four powers of x.
alias Lines = array<vec4<f32>, 8>;

// Horner's step for a line in powers of the offset from `centre`: it is multiplied by that offset plus `centre`.
fn times_x(own: ThinplateLine, centre: f32, coefficient: f32) -> ThinplateLine {
    return ThinplateLine(own.low * centre + vec4<f32>(coefficient, own.low.xyz), own.high * centre + vec4<f32>(own.low.w, own.high.xyz));
}

// The same line in powers of the offset from `centre`. Like the rest it is written out, to stay in registers.
fn shifted(own: ThinplateLine, centre: f32) -> ThinplateLine {
    var sum = ThinplateLine(vec4<f32>(own.high.w, 0.0, 0.0, 0.0), vec4<f32>());
    sum = times_x(times_x(times_x(sum, centre, own.high.z), centre, own.high.y), centre, own.high.x);
    return times_x(times_x(times_x(times_x(sum, centre, own.low.w), centre, own.low.z), centre, own.low.y), centre, own.low.x);
}

// The low or the high powers of x in the cell's polynomial about `centre`. Both at once would take too many registers.
fn half_about(cell: ThinplateCell, centre: vec2<f32>, is_high: bool) -> Lines {
    var a = Lines();
    for (var power = cell.rows; power > 0u; power--) {
        let own = shifted(thinplate_coefficients(cell, power - 1u), centre.x);
        let y = centre.y;
        a = Lines(
            a[0] * y + select(own.low, own.high, is_high), a[1] * y + a[0], a[2] * y + a[1], a[3] * y + a[2],
            a[4] * y + a[3], a[5] * y + a[4], a[6] * y + a[5], a[7] * y + a[6],
        );
        if power == 1u {
            break;
        }
    }
    return a;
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
fn take(sums: ptr<function, Moments>, tile: u32, centre: vec2<f32>, radius: f32, near: f32, site: vec4<f32>) {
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

fn store(tile: u32, part: u32, own: vec4<f32>, added: vec4<f32>) {
    textureStore(tiles, tile_texel(tile, part), bitcast<vec4<u32>>(own + thinplate_fence(added)));
}

fn store_lines(tile: u32, half: u32, own: Lines, added: Lines) {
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
    let tile = id.x;
    let at = vec2<u32>(tile % parameters.counts.x, tile / parameters.counts.x);
    if at.y >= parameters.counts.y {
        return;
    }
    let field = thinplate_field(parameters.column);
    let place = find(field, position(parameters.centres[0], at.x), position(parameters.centres[1], at.y), Wide());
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
    let across = span(parameters.samples[0], at.x, parameters.size.x * place.magnification);
    let down = span(parameters.samples[1], at.y, parameters.size.y * place.magnification);
    textureStore(tiles, tile_texel(tile, 1u), vec4<u32>(across.x, down.x, across.y, down.y));

    store_lines(tile, 1u, half_about(place.cell, place.u.xy, true), high_terms(sums.series));
    var low = half_about(place.cell, place.u.xy, false);
    low[0] = thinplate_fence(low[0]) + vec4<f32>(sums.low.xyw, 0.0);
    low[1].x += sums.low.z;
    low[2].x += sums.low.w;
    store_lines(tile, 0u, low, low_terms(sums.series));
}
