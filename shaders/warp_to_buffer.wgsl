// A sink for warp.wgsl that leaves one tile in a buffer, to be read back.

@group(0) @binding(3) var<storage, read_write> colours: array<vec4<f32>>;

fn emit(pixel: vec2<u32>, colour: vec4<f32>) {
    colours[pixel.y * parameters.size.x + pixel.x] = colour;
}
