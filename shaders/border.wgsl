// Completes the augmented system around a kernel matrix: λ on the diagonal, and the polynomial block.
// One invocation takes one row or column of the whole system.

// BorderParameters in src/gpu/matrix.rs.
struct Parameters {
    sites: u32,
    terms: u32,
    // This dispatch's columns, and the floats before the first of them.
    first_column: u32,
    columns: u32,
    offset: u32,
    smoothing: f32,
    spare: vec2<u32>,
}

// The polynomial's basis at each site, site after site.
@group(0) @binding(0) var<storage, read> basis: array<f32>;
@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var<storage, read_write> entries: array<f32>;

fn write(row: u32, column: u32, value: f32) {
    let local = column - parameters.first_column;
    if local < parameters.columns {
        entries[parameters.offset + local * (parameters.sites + parameters.terms) + row] = value;
    }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = id.x;
    if index < parameters.sites {
        write(index, index, parameters.smoothing);
        for (var term = 0u; term < parameters.terms; term++) {
            let value = basis[index * parameters.terms + term];
            write(index, parameters.sites + term, value);
            write(parameters.sites + term, index, value);
        }
    } else if index < parameters.sites + parameters.terms {
        for (var term = 0u; term < parameters.terms; term++) {
            write(parameters.sites + term, index, 0.0);
        }
    }
}
