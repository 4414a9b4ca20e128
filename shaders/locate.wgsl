// A plan's cells at a position in f32. Needs cell.wgsl and tree.wgsl.

// The nearest place that has a cell. Positions are scaled to the local frame, but not yet shifted.
fn thinplate_covered(wanted: vec3<f32>) -> vec3<f32> {
    let across = thinplate_load(2u);
    var upwards = vec2<f32>(0.0);
    if thinplate_dimension == 3u {
        upwards = thinplate_load(3u).xy;
    }
    return clamp(wanted, vec3<f32>(across.xy, upwards.x), vec3<f32>(across.zw, upwards.y));
}

// The cell of such a place.
fn thinplate_locate(scaled: vec3<f32>, field: ThinplateField) -> ThinplatePlace {
    // The shift is a whole number of 1024ths. Added as a float, it would round points across borders.
    let coarse = floor(scaled * 1024.0);
    let whole = vec3<i32>(coarse) + vec3<i32>(thinplate_load(1u).xyz * 1024.0);
    // Flipping a negative number's bits leaves each shell its low side and not its high one, as cells have.
    let away = (whole ^ (whole >> vec3<u32>(31u))) >> vec3<u32>(10u);
    let farthest = f32(max(away.x, max(away.y, away.z)));
    let shell = clamp(i32(bitcast<u32>(farthest) >> 23u) - 126, 0, min(i32(field.shells), 20) - 1);

    let fine = scaled * thinplate_exp2(29 - shell);
    let rest = vec3<i32>(floor(fine) - coarse * thinplate_exp2(19 - shell));
    let from_low_side = clamp((whole << vec3<u32>(u32(19 - shell))) + rest + 0x20000000, vec3<i32>(0), vec3<i32>(0x3fffffff));
    let fraction = thinplate_fence(vec4<f32>(fine - floor(fine), 0.0)).xyz;
    return thinplate_descend(field, shell, vec3<u32>(from_low_side), fraction);
}

// The gradient, then the value. Beyond the plan's reach or its region, the surface goes on as a plane.
fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let factor = thinplate_load(1u).w;
    let field = thinplate_field(min(column, thinplate_fetch(0u).w - 1u));
    let wanted = position * factor;
    let scaled = thinplate_covered(wanted);
    let place = thinplate_locate(scaled, field);
    let sum = thinplate_cell(place.cell, place.u);
    let slope = sum.xyz * place.magnification;
    let value = thinplate_fence(vec4<f32>(sum.w + dot(slope, wanted - scaled))).x + place.cell.base;
    return vec4<f32>(slope * factor, value) * field.scale;
}
