// The descent from a shell to a cell. The twin of src/plan/locate.rs. Needs cell.wgsl.

fn thinplate_exp2(exponent: i32) -> f32 {
    return bitcast<f32>(u32(exponent + 127) << 23u);
}

// One value column. Its index follows its table.
struct ThinplateField {
    table: u32,
    cells: u32,
    shells: u32,
    // The table has two to this power of cubes along each axis.
    level: u32,
    scale: f32,
}

fn thinplate_field(column: u32) -> ThinplateField {
    let words = thinplate_fetch(4u + column);
    return ThinplateField(words.x, words.y, words.z & 255u, (words.z >> 8u) & 31u, bitcast<f32>(words.w));
}

struct ThinplatePlace {
    cell: ThinplateCell,
    // Cell coordinates, and how many of them make 1 in the local frame.
    u: vec3<f32>,
    magnification: f32,
}

fn thinplate_entry(field: ThinplateField, slot: u32) -> u32 {
    let words = thinplate_fetch(field.table + (slot >> 2u));
    let is_odd = (slot & 1u) != 0u;
    return select(select(words.x, words.y, is_odd), select(words.z, words.w, is_odd), (slot & 2u) != 0u);
}

// A shell is 2^30 units wide. The top bits pick a cube of the table, or in the outer shells a root, and each further
// bit a child.
fn thinplate_descend(field: ThinplateField, shell: i32, from_low_side: vec3<u32>, fraction: vec3<f32>) -> ThinplatePlace {
    let used = vec3<u32>(0u, 1u, 2u) < vec3<u32>(thinplate_dimension);
    // Unused axes are multiplied away. HLSL 2021 cannot select by a vector, nor GLSL ES 3.00 among integers.
    let units = from_low_side * vec3<u32>(used);
    let index = 1u << (thinplate_dimension * field.level);
    let level = select(2u, field.level, shell == 0);
    var bit = 30u - level;
    let cube = units >> vec3<u32>(bit);
    let first = select(index + (u32(shell) << (2u * thinplate_dimension)), 0u, shell == 0);
    var entry = thinplate_entry(field, first + cube.x + ((cube.y + (cube.z << level)) << level));
    // The test comes first. Where a host turns off loop bounds, as Bevy does, software drivers go on changing
    // what a loop's body has computed for invocations that have left it.
    while entry < 0x80000000u && bit > 0u {
        bit--;
        let upper = (units >> vec3<u32>(bit)) & vec3<u32>(1u);
        entry = thinplate_entry(field, index + entry + upper.x + 2u * upper.y + 4u * upper.z);
    }
    // A plan for one region has cubes without cells. Nobody wants their samples, so any cell will do.
    let cell = thinplate_header(field.cells + select(entry & 0x7fffffffu, 0u, entry == 0xffffffffu));
    let within = 28u - cell.depth;
    let from_centre = vec3<i32>(2u * (units & vec3<u32>((1u << within) - 1u))) - i32(1u << within);
    let u = (vec3<f32>(from_centre) + 2.0 * fraction) * thinplate_exp2(-2 - i32(within)) * vec3<f32>(used);
    return ThinplatePlace(cell, u, thinplate_exp2(i32(cell.depth) - shell));
}
