// Whole numbers of 96 bits, highest word first, which wrap. They make positions exact: see src/gpu/wide.rs.

alias Wide = vec3<u32>;

fn wide_sum(a: Wide, b: Wide) -> Wide {
    let sum = a + b;
    let middle = sum.y + u32(sum.z < a.z);
    return Wide(sum.x + u32(sum.y < a.y || middle < sum.y), middle, sum.z);
}

// Times two to this power, which may be negative.
fn wide_shifted(a: Wide, power: i32) -> Wide {
    let from_word = vec4<i32>(0, 1, 2, 3) + (power >> 5u);
    let words = a.x * vec4<u32>(from_word == vec4<i32>(0)) + a.y * vec4<u32>(from_word == vec4<i32>(1))
        + a.z * vec4<u32>(from_word == vec4<i32>(2));
    let bits = u32(power & 31);
    return (words.xyz << Wide(bits)) | ((words.yzw >> Wide(1u)) >> Wide(31u - bits));
}

// The samples along one axis. Axis in src/gpu/wide.rs.
struct Axis {
    first: Wide,
    step: Wide,
}

fn position(axis: Axis, index: u32) -> Wide {
    // The high word of each word's product, from halves of 16 bits.
    let low = axis.step & Wide(0xffffu);
    let high = axis.step >> Wide(16u);
    let one = high * (index & 0xffffu) + ((low * (index & 0xffffu)) >> Wide(16u));
    let other = low * (index >> 16u) + (one & Wide(0xffffu));
    let carries = high * (index >> 16u) + (one >> Wide(16u)) + (other >> Wide(16u));
    return wide_sum(wide_sum(axis.first, axis.step * index), Wide(carries.yz, 0u));
}
