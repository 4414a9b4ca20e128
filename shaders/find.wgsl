// The cell of an exact position. Needs tree.wgsl and wide.wgsl.

// The bits that differ from the sign. That leaves each shell its low side and not its high one, as cells have.
fn magnitude(a: Wide) -> vec2<u32> {
    return a.xy ^ vec2<u32>(u32(i32(a.x) >> 31u));
}

// The coordinates are signed, and their whole range is the last shell.
fn find(field: ThinplateField, x: Wide, y: Wide, z: Wide) -> ThinplatePlace {
    let zeros = countLeadingZeros(magnitude(x) | magnitude(y) | magnitude(z));
    let inwards = i32(min(select(zeros.x, 32u + zeros.y, zeros.x == 32u), field.shells)) - 1;
    let a = wide_shifted(x, inwards);
    let b = wide_shifted(y, inwards);
    let c = wide_shifted(z, inwards);
    let high = vec3<u32>(a.x, b.x, c.x) ^ vec3<u32>(0x80000000u);
    let fraction = vec3<f32>((high << vec3<u32>(30u)) | (vec3<u32>(a.y, b.y, c.y) >> vec3<u32>(2u))) * 0x1p-32f;
    return thinplate_descend(field, i32(field.shells) - 1 - inwards, high >> vec3<u32>(2u), fraction);
}
