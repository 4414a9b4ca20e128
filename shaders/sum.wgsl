// A small spline as a plain sum over its sites. Needs thinplate_fetch over words packed by src/plan/sum.rs,
// kernel.wgsl and fence.wgsl.

// The gradient, then the value.
fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let frame = bitcast<vec4<f32>>(thinplate_fetch(1u));
    let field = thinplate_fetch(2u + min(column, thinplate_fetch(0u).w - 1u));
    let at = thinplate_fence(vec4<f32>(position * frame.w + frame.xyz, 0.0)).xyz;
    let groups = min(field.z, 1024u);
    var total = vec4<f32>(0.0);
    var gradient = vec3<f32>(0.0);
    for (var first = 0u; first < groups; first += 8u) {
        // Short runs are added up by themselves, which the error bound counts on.
        var run = vec4<f32>(0.0);
        for (var group = first; group < min(first + 8u, groups); group++) {
            let sites = field.x + group * thinplate_dimension;
            let dx = at.x - bitcast<vec4<f32>>(thinplate_fetch(sites));
            var dy = vec4<f32>(0.0);
            var dz = vec4<f32>(0.0);
            if thinplate_dimension > 1u {
                dy = at.y - bitcast<vec4<f32>>(thinplate_fetch(sites + 1u));
            }
            if thinplate_dimension > 2u {
                dz = at.z - bitcast<vec4<f32>>(thinplate_fetch(sites + 2u));
            }
            let q = dx * dx + dy * dy + dz * dz;
            let weights = bitcast<vec4<f32>>(thinplate_fetch(field.y + 4u + group));
            let slope = weights * thinplate_slope(q);
            run = thinplate_fence(run + weights * thinplate_shape(q));
            gradient += vec3<f32>(dot(slope, dx), dot(slope, dy), dot(slope, dz));
        }
        total = thinplate_fence(total + run);
    }
    let plane = bitcast<vec4<f32>>(thinplate_fetch(field.y));
    let along_x = bitcast<vec4<f32>>(thinplate_fetch(field.y + 1u));
    let bent = along_x.xyz * at.x + bitcast<vec3<f32>>(thinplate_fetch(field.y + 2u).xyz) * at.y
        + bitcast<vec3<f32>>(thinplate_fetch(field.y + 3u).xyz) * at.z;
    let parts = thinplate_fence(vec4<f32>(dot(total, vec4<f32>(1.0)), dot(plane.xyz + 0.5 * bent, at) + along_x.w, 0.0, 0.0));
    let value = thinplate_fence(vec4<f32>(parts.x + parts.y)).x + plane.w;
    return vec4<f32>((gradient + plane.xyz + bent) * frame.w, value) * bitcast<f32>(field.w);
}
