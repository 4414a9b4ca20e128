// The few tiles that have too many sites, or are larger than their cells. Walking the cells takes so many registers
// that it has this pass to itself. Needs read_tile.wgsl and walk.wgsl.

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = begin(id.x);
    if at.z >= parameters.counts.z {
        return;
    }
    let tile = read_tile(at);
    for (var column = at.x; column < tile.count.x && tile.sites > most_tile_sites; column += parameters.counts.x) {
        walk_cells(tile.first.x + column, tile.first.y, tile.first.y + tile.count.y, 0u);
    }
}
