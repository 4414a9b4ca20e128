// An anisotropic plan, whose cells are in other coordinates than its user's. Needs locate.wgsl's function, renamed.

fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let rows = thinplate_fetch(3u).z;
    let x = thinplate_load(rows);
    let y = thinplate_load(rows + 1u);
    let z = thinplate_load(rows + 2u);
    let own = vec4<f32>(position, 1.0);
    let inner = thinplate_isotropic(vec3<f32>(dot(x, own), dot(y, own), dot(z, own)), column);
    return vec4<f32>(inner.x * x.xyz + inner.y * y.xyz + inner.z * z.xyz, inner.w);
}
