// A sink that writes heights, or unit normals, to a storage texture.
// Needs wants_gradient, the alias Target, and is_unsigned for formats that hold 0 to 1.

@group(0) @binding(3) var texels: Target;

fn emit(x: u32, row: u32, value: f32, gradient: vec3<f32>) {
    var texel = vec4<f32>(value, 0.0, 0.0, 1.0);
    if wants_gradient {
        let normal = normalize(vec3<f32>(-gradient.xy, 1.0));
        texel = vec4<f32>(select(normal, 0.5 * normal + 0.5, is_unsigned), 1.0);
    }
    textureStore(texels, vec2<u32>(x, row), texel);
}
