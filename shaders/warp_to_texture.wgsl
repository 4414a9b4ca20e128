// A sink for warp.wgsl that writes the caller's texture. Needs the alias Target.

@group(0) @binding(3) var texels: Target;

fn emit(pixel: vec2<u32>, colour: vec4<f32>) {
    textureStore(texels, parameters.corner + pixel, colour);
}
