// Where one value column's results go in a buffer. Placement in src/gpu/plan.rs.
struct Placement {
    row_length: u32,
    // Floats before the first sample or a texture's layer, floats in a sample, and this column's places in one.
    offset: u32,
    width: u32,
    value_slot: u32,
    // In a uniform, what follows a struct must begin at a multiple of 16 bytes.
    @size(16) gradient_slot: u32,
}
