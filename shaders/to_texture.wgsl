// A sink that writes heights, or unit normals, to a storage texture.
// Needs wants_gradient, parameters.placement, the alias Target with its store(),
// is_unsigned for formats that hold 0 to 1, and is_half for f16.

@group(0) @binding(3) var texels: Target;

fn emit(x: u32, row: u32, value: f32, gradient: vec3<f32>) {
    var texel = vec4<f32>(value, 0.0, 0.0, 1.0);
    if wants_gradient {
        let normal = normalize(vec3<f32>(-gradient.xy, 1.0));
        texel = vec4<f32>(select(normal, 0.5 * normal + 0.5, is_unsigned), 1.0);
    } else if is_half {
        // Red takes the bits that f16 has room for, and green the rest. Filtering each and adding filters their sum.
        let coarse = clamp(bitcast<f32>(bitcast<u32>(value) & 0xffffe000u), -65504.0, 65504.0);
        texel = vec4<f32>(coarse, value - coarse, 0.0, 1.0);
    }
    store(vec2<u32>(x, row), parameters.placement.offset, texel);
}
