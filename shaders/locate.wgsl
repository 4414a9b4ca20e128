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

    let reach = 0.999999 * thinplate_exp2(i32(field.z) - 1);
    let wanted = position * frame.w;
    let scaled = clamp(wanted, -reach - frame.xyz, reach - frame.xyz);
    let local = scaled + frame.xyz;
    let farthest = max(abs(local.x), max(abs(local.y), abs(local.z)));
    let shell = clamp(i32(bitcast<u32>(farthest) >> 23u) - 126, 0, i32(field.z) - 1);

    // A shell is 2^30 units wide. The top two bits pick a root, and each further bit a child.
    let signed_units = clamp(vec3<i32>(floor(local * thinplate_exp2(29 - shell))), vec3<i32>(-0x20000000), vec3<i32>(0x1fffffff));
    let units = select(vec3<u32>(0u), vec3<u32>(signed_units + 0x20000000), used);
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

    // The cell's centre is a round number about the origin too, so the subtraction loses nothing.
    let centre = (2.0 * vec3<f32>(signed_units >> vec3<u32>(bit)) + 1.0) * thinplate_exp2(i32(bit) + shell - 30);
    let about_origin = thinplate_fence(vec4<f32>(centre - frame.xyz, 0.0)).xyz;
    let u = select(vec3<f32>(0.0), (scaled - about_origin) * header.z, used);

    let sum = thinplate_cell(cell, min(u32(header.x), 256u), u);
    let slope = sum.xyz * header.z;
    let value = thinplate_fence(vec4<f32>(sum.w + dot(slope, wanted - scaled))).x + header.y;
    return vec4<f32>(slope * frame.w, value) * bitcast<f32>(field.w);
}
