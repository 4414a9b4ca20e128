// The tile of an invocation. A few invocations share one, and deal out its columns. Needs column.wgsl and tile.wgsl.

@group(0) @binding(2) var tiles: texture_2d<u32>;

struct Tile {
    number: u32,
    sites: u32,
    // Its first column and row, and how many it has.
    first: vec2<u32>,
    count: vec2<u32>,
    magnification: f32,
    base: f32,
    // In cell coordinates: its centre, and its first sample's offset from that.
    centre: vec2<f32>,
    offset: vec2<f32>,
}

fn tile_part(tile: Tile, part: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(textureLoad(tiles, tile_texel(tile.number, part), 0));
}

// `at` is what begin() gives.
fn read_tile(at: vec3<u32>) -> Tile {
    let number = at.y + parameters.counts.y * at.z;
    let words = textureLoad(tiles, tile_texel(number, 0u), 0);
    let spans = textureLoad(tiles, tile_texel(number, 1u), 0);
    let header = bitcast<vec4<f32>>(vec4<u32>(words.x & 0xffffff00u, words.yzw));
    let first = spans.xy >> vec2<u32>(8u);
    return Tile(number, words.x & 0xffu, first, spans.xy & vec2<u32>(0xffu), header.x, header.y, header.zw, bitcast<vec2<f32>>(spans.zw));
}
