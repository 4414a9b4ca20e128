// The packed plan as a texture, which every device reads quickly and at any size. See src/gpu/resident.rs.
// Needs the constant layer_size.

@group(0) @binding(0) var plan: texture_2d_array<u32>;

fn thinplate_fetch(offset: u32) -> vec4<u32> {
    return textureLoad(plan, vec2<u32>(offset, offset / layer_size.x) % layer_size, offset / (layer_size.x * layer_size.y), 0);
}
