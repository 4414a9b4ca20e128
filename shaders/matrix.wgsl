// Kernel matrices, column after column.
//
// An invocation holds eight rows a workgroup's width apart, so that neighbours write neighbouring
// entries, and walks along some columns. Needs kernel.wgsl and thinplate_dimension.

// Fixed in src/gpu/matrix.rs. Whole units subtract exactly, so close pairs keep their distance.
struct Fixed {
    whole: vec4<i32>,
    fraction: vec4<f32>,
}

// MatrixParameters in src/gpu/matrix.rs.
struct Parameters {
    rows: u32,
    // Floats before this dispatch's first column, and from one column to the next.
    offset: u32,
    stride: u32,
    columns: u32,
    // Where the rows' points and this dispatch's columns' points begin.
    first_row_point: u32,
    first_column_point: u32,
    // A fixed-point unit in the user's units.
    unit: f32,
    factor: f32,
}

@group(0) @binding(0) var<storage, read> points: array<Fixed>;
@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var<storage, read_write> entries: array<f32>;

const WIDTH = 64u;
const COLUMNS = 64u;

// Four points, with a vector for each axis.
struct Four {
    whole: array<vec4<i32>, 3>,
    fraction: array<vec4<f32>, 3>,
}

fn load_four(rows: vec4<u32>) -> Four {
    let at = parameters.first_row_point + min(rows, vec4<u32>(parameters.rows - 1u));
    let a = points[at.x];
    let b = points[at.y];
    let c = points[at.z];
    let d = points[at.w];
    let whole = array<vec4<i32>, 3>(
        vec4<i32>(a.whole.x, b.whole.x, c.whole.x, d.whole.x),
        vec4<i32>(a.whole.y, b.whole.y, c.whole.y, d.whole.y),
        vec4<i32>(a.whole.z, b.whole.z, c.whole.z, d.whole.z),
    );
    let fraction = transpose(mat4x4<f32>(a.fraction, b.fraction, c.fraction, d.fraction));
    return Four(whole, array<vec4<f32>, 3>(fraction[0], fraction[1], fraction[2]));
}

fn square(whole: vec4<i32>, fraction: vec4<f32>) -> vec4<f32> {
    let difference = (vec4<f32>(whole) + thinplate_fence(fraction)) * parameters.unit;
    return difference * difference;
}

fn write_four(four: Four, rows: vec4<u32>, site: Fixed, start: u32) {
    var q = square(four.whole[0] - site.whole.x, four.fraction[0] - site.fraction.x);
    if thinplate_dimension > 1u {
        q += square(four.whole[1] - site.whole.y, four.fraction[1] - site.fraction.y);
    }
    if thinplate_dimension > 2u {
        q += square(four.whole[2] - site.whole.z, four.fraction[2] - site.fraction.z);
    }
    let values = parameters.factor * thinplate_shape(q);
    for (var lane = 0u; lane < 4u; lane++) {
        if rows[lane] < parameters.rows {
            entries[start + rows[lane]] = values[lane];
        }
    }
}

@compute @workgroup_size(WIDTH)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let upper_rows = 8u * WIDTH * group.x + lane + WIDTH * vec4<u32>(0u, 1u, 2u, 3u);
    let lower_rows = upper_rows + 4u * WIDTH;
    let upper = load_four(upper_rows);
    let lower = load_four(lower_rows);
    for (var column = COLUMNS * group.y; column < min(COLUMNS * (group.y + 1u), parameters.columns); column++) {
        let site = points[parameters.first_column_point + column];
        let start = parameters.offset + column * parameters.stride;
        write_four(upper, upper_rows, site, start);
        write_four(lower, lower_rows, site, start);
    }
}
