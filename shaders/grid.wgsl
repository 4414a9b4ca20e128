// A grid of whole cells. An invocation takes one column of a block of rows, so neighbours write neighbouring
// samples. Blocks begin at fixed rows of the whole grid. Needs walk.wgsl.

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = begin(id.x);
    if at.z < parameters.counts.z {
        walk_cells(at.x, at.y * parameters.block, (at.y + 1u) * parameters.block, at.z);
    }
}
