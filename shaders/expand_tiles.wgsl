// A grid from the tiles of make_tiles.wgsl. A few invocations share a tile, and deal out its columns, four each.
// Needs column.wgsl and tile.wgsl.

@group(0) @binding(2) var tiles: texture_2d<u32>;

fn tile_part(tile: vec2<u32>, part: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(textureLoad(tiles, tile_texel(tile, part), 0));
}

// Four powers of y, each at the four columns: the coefficients, and their slopes in x.
struct Half {
    values: mat4x4<f32>,
    slopes: mat4x4<f32>,
}

fn times_plus(sums: mat4x4<f32>, x: vec4<f32>, terms: mat4x4<f32>) -> mat4x4<f32> {
    return mat4x4<f32>(sums[0] * x, sums[1] * x, sums[2] * x, sums[3] * x) + terms;
}

fn coefficients(tile: vec2<u32>, part: u32) -> mat4x4<f32> {
    let c = tile_part(tile, part);
    return mat4x4<f32>(c.xxxx, c.yyyy, c.zzzz, c.wwww);
}

fn raise_in_x(sums: Half, x: vec4<f32>, tile: vec2<u32>, part: u32) -> Half {
    return Half(times_plus(sums.values, x, coefficients(tile, part)), times_plus(sums.slopes, x, sums.values));
}

fn collapse_half(tile: vec2<u32>, half: u32, x: vec4<f32>) -> Half {
    var sums = raise_in_x(Half(coefficients(tile, 16u + half), mat4x4<f32>()), x, tile, 14u + half);
    sums = raise_in_x(raise_in_x(raise_in_x(sums, x, tile, 12u + half), x, tile, 10u + half), x, tile, 8u + half);
    return raise_in_x(raise_in_x(raise_in_x(sums, x, tile, 6u + half), x, tile, 4u + half), x, tile, 2u + half);
}

fn term(half: Half, power: u32) -> Four {
    return Four(half.values[power], half.slopes[power], vec4<f32>(), vec4<f32>());
}

fn row_of(low: Half, high: Half, y: vec4<f32>) -> Four {
    let top = raise(raise(raise(term(high, 3u), y, term(high, 2u)), y, term(high, 1u)), y, term(high, 0u));
    return raise(raise(raise(raise(top, y, term(low, 3u)), y, term(low, 2u)), y, term(low, 1u)), y, term(low, 0u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = begin(id.x);
    if at.z >= parameters.counts.z {
        return;
    }
    let words = textureLoad(tiles, tile_texel(at.yz, 0u), 0);
    let spans = textureLoad(tiles, tile_texel(at.yz, 1u), 0);
    let first = spans.xy >> vec2<u32>(8u);
    let count = spans.xy & vec2<u32>(0xffu);
    let columns = vec4<u32>(0u, 1u, 2u, 3u) * parameters.counts.x + at.x;
    let sites = words.x & 0xffu;
    if sites > most_tile_sites {
        for (var column = at.x; column < count.x; column += parameters.counts.x) {
            walk_cells(first.x + column, first.y, first.y + count.y, 0u);
        }
        return;
    }
    let header = bitcast<vec4<f32>>(vec4<u32>(words.x - sites, words.yzw));
    let offset = bitcast<vec2<f32>>(spans.zw);
    let step = parameters.step * header.x;
    let x = offset.x + vec4<f32>(columns) * step.x;
    let low = collapse_half(at.yz, 0u, x);
    let high = collapse_half(at.yz, 1u, x);
    // Two rows share the loads of the sites.
    for (var row = 0u; row < count.y; row += 2u) {
        let y = offset.y + vec2<f32>(vec2<u32>(row, row + 1u)) * step.y;
        var upper = row_of(low, high, y.xxxx);
        var lower = row_of(low, high, y.yyyy);
        for (var number = 0u; number < sites; number++) {
            let site = tile_part(at.yz, first_tile_site + number);
            upper = add_site(upper, x + header.z, y.xxxx + header.w, 0.0, site);
            lower = add_site(lower, x + header.z, y.yyyy + header.w, 0.0, site);
        }
        emit_four(upper, header.y, header.x, first.x + columns, vec4<u32>(first.y + row), 0u, first + count);
        emit_four(lower, header.y, header.x, first.x + columns, vec4<u32>(first.y + row + 1u), 0u, first + count);
    }
}
