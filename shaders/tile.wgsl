// A tile's 32 texels. See src/gpu/tiles.rs.
//   0: its cell's magnification with the count of sites in the low byte, the base, and the centre
//   1: its first column and row, times 256, plus how many it has; and that sample's offset from the centre
//   2 to 17: for each power of x, the low and the high powers of y
//   18 on: the position and weight of each site that the polynomial lacks

const first_tile_site = 18u;
const most_tile_sites = 14u;

fn tile_texel(tile: vec2<u32>, part: u32) -> vec2<u32> {
    return vec2<u32>(8u, 4u) * tile + vec2<u32>(part & 7u, part >> 3u);
}
