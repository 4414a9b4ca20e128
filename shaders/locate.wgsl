// Finds a position's cell and evaluates it. The twin of Field::locate in src/plan/field.rs.
// Needs cell.wgsl.

fn thinplate_exp2(exponent: i32) -> f32 {
    return bitcast<f32>(u32(exponent + 127) << 23u);
}

// The gradient, then the value. Beyond the plan's reach the surface goes on as a plane.
fn thinplate_evaluate(position: vec3<f32>, column: u32) -> vec4<f32> {
    let frame = thinplate_load(1u);
    let field = thinplate_plan[2u + min(column, thinplate_plan[0].w - 1u)];
    let used = vec3<u32>(0u, 1u, 2u) < vec3<u32>(thinplate_dimension);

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

    // A shell is 2^30 units wide. The top two bits pick a root, and each further bit a child.
    let fine = scaled * thinplate_exp2(29 - shell);
    let rest = vec3<i32>(floor(fine) - coarse * thinplate_exp2(19 - shell));
    let from_low_side = clamp((whole << vec3<u32>(u32(19 - shell))) + rest + 0x20000000, vec3<i32>(0), vec3<i32>(0x3fffffff));
    let units = select(vec3<u32>(0u), vec3<u32>(from_low_side), used);
    var slot = (u32(shell) << (2u * thinplate_dimension)) + (units.x >> 28u) + 4u * (units.y >> 28u) + 16u * (units.z >> 28u);
    var entry = thinplate_plan[field.x + (slot >> 2u)][slot & 3u];
    var bit = 28u;
    while entry < 0x80000000u && bit > 0u {
        bit--;
        let upper = (units >> vec3<u32>(bit)) & vec3<u32>(1u);
        slot = entry + upper.x + 2u * upper.y + 4u * upper.z;
        entry = thinplate_plan[field.x + (slot >> 2u)][slot & 3u];
    }
    let cell = field.y + (entry & 0x7fffffffu);
    let header = thinplate_load(cell);

    let from_centre = vec3<i32>(2u * (units & vec3<u32>((1u << bit) - 1u))) - i32(1u << bit);
    let fraction = thinplate_fence(vec4<f32>(fine - floor(fine), 0.0)).xyz;
    let u = select(vec3<f32>(0.0), (vec3<f32>(from_centre) + 2.0 * fraction) * thinplate_exp2(-i32(bit)), used);

    let sum = thinplate_cell(cell, min(u32(header.x), 256u), u);
    let slope = sum.xyz * header.z;
    let value = thinplate_fence(vec4<f32>(sum.w + dot(slope, wanted - scaled))).x + header.y;
    return vec4<f32>(slope * frame.w, value) * bitcast<f32>(field.w);
}
