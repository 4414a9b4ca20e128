// A tile's 32 texels. See src/gpu/tiles.rs.
//   0: its cell's magnification with the count of sites in the low byte, the base, and the centre
//   1: its first column and row, times 256, plus how many it has; and that sample's offset from the centre
//   2 to 17: for each power of y, the low and the high powers of x
//   18 on: the position and weight of each site that the polynomial lacks

const first_tile_site = 18u;
const most_tile_sites = 14u;

// Tiles are numbered row after row, and lie side by side across the texture.
fn tile_texel(tile: u32, part: u32) -> vec2<u32> {
    let across = max(layer_size.x / 8u, 1u);
    return vec2<u32>(8u * (tile % across) + (part & 7u), 4u * (tile / across) + (part >> 3u));
}
