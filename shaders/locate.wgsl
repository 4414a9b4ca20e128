// A plan's cells at a position in f32. Needs cell.wgsl and tree.wgsl.

// The gradient, then the value. Beyond the plan's reach the surface goes on as a plane.
fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let frame = thinplate_load(1u);
    let field = thinplate_fetch(2u + min(column, thinplate_fetch(0).w - 1u));

    // Twenty shells keep the whole numbers below within 32 bits.
    let last_shell = min(i32(field.z), 20) - 1;
    let reach = 0.999999 * thinplate_exp2(last_shell);
    let wanted = position * frame.w;
    let scaled = clamp(wanted, -reach - frame.xyz, reach - frame.xyz);

    // The shift is a whole number of 1024ths. Added as a float, it would round points across borders.
    let coarse = floor(scaled * 1024.0);
    let whole = vec3<i32>(coarse) + vec3<i32>(frame.xyz * 1024.0);
    // Flipping a negative number's bits leaves each shell its low side and not its high one, as cells have.
    let away = (whole ^ (whole >> vec3<u32>(31u))) >> vec3<u32>(10u);
    let farthest = f32(max(away.x, max(away.y, away.z)));
    let shell = clamp(i32(bitcast<u32>(farthest) >> 23u) - 126, 0, last_shell);

    let fine = scaled * thinplate_exp2(29 - shell);
    let rest = vec3<i32>(floor(fine) - coarse * thinplate_exp2(19 - shell));
    let from_low_side = clamp((whole << vec3<u32>(u32(19 - shell))) + rest + 0x20000000, vec3<i32>(0), vec3<i32>(0x3fffffff));
    let fraction = thinplate_fence(vec4<f32>(fine - floor(fine), 0.0)).xyz;
    let place = thinplate_descend(field, shell, vec3<u32>(from_low_side), fraction);
    let header = thinplate_load(place.cell);
    let sum = thinplate_cell(place.cell, min(u32(header.x), 256u), place.u);
    let slope = sum.xyz * place.magnification;
    let value = thinplate_fence(vec4<f32>(sum.w + dot(slope, wanted - scaled))).x + header.y;
    return vec4<f32>(slope * frame.w, value) * bitcast<f32>(field.w);
}
