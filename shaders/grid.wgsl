// A plan's cells on a grid. The twin of src/cpu/grid.rs.
//
// The host cuts each cell's samples into strips up to 8 wide and 64 tall. An invocation takes one
// column of a strip, so neighbours write neighbouring samples, and it collapses the polynomial
// to one in y once for all its rows.
// Needs cell.wgsl, the constant wants_gradient, and a sink that defines emit().

// Strip in src/gpu/grid.rs.
struct Strip {
    cell: u32,
    // The output position of the strip's first column and row, which may lie before the window.
    x: i32,
    row: i32,
    // A byte each: the first column to write, the end column, the first row, the end row.
    spans: u32,
    first: vec3<f32>,
}

// GridParameters in src/gpu/grid.rs.
struct Parameters {
    placement: Placement,
    // The cells that this binding of the plan holds.
    page_start: u32,
    page_size: u32,
    // The grid's steps in the local frame.
    step: vec2<f32>,
    strips: u32,
    value_scale: f32,
    slope_scale: f32,
}

@group(0) @binding(1) var<uniform> parameters: Parameters;
@group(0) @binding(2) var<storage, read> strips: array<Strip>;

// Four rows of one column.
struct Rows {
    value: vec4<f32>,
    along_x: vec4<f32>,
    along_y: vec4<f32>,
    along_z: vec4<f32>,
}

// A Horner step in y. `term` is a result of thinplate_row.
fn raise(rows: Rows, y: vec4<f32>, term: vec4<f32>) -> Rows {
    return Rows(rows.value * y + term.w, rows.along_x * y + term.x, rows.along_y * y + rows.value, rows.along_z * y + term.z);
}

fn polynomial(terms: array<vec4<f32>, 8>, y: vec4<f32>) -> Rows {
    let high = raise(raise(raise(raise(Rows(), y, terms[7]), y, terms[6]), y, terms[5]), y, terms[4]);
    return raise(raise(raise(raise(high, y, terms[3]), y, terms[2]), y, terms[1]), y, terms[0]);
}

fn add_site(rows: Rows, dx: f32, dy: vec4<f32>, dz: f32, weight: f32) -> Rows {
    let q = dy * dy + (dx * dx + dz * dz);
    let value = rows.value + weight * thinplate_shape(q);
    if !wants_gradient {
        return Rows(value, vec4<f32>(), vec4<f32>(), vec4<f32>());
    }
    let slope = weight * thinplate_slope(q);
    return Rows(value, rows.along_x + slope * dx, rows.along_y + slope * dy, rows.along_z + slope * dz);
}

fn emit_rows(rows: Rows, header: vec4<f32>, x: u32, top: i32, wanted: vec4<bool>) {
    let value = (thinplate_fence(rows.value) + header.y) * parameters.value_scale;
    let scale = header.z * parameters.slope_scale;
    for (var row = 0; row < 4; row++) {
        if wanted[row] {
            emit(x, u32(top + row), value[row], scale * vec3<f32>(rows.along_x[row], rows.along_y[row], rows.along_z[row]));
        }
    }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >> 3u >= parameters.strips {
        return;
    }
    let strip = strips[id.x >> 3u];
    let spans = (vec4<u32>(strip.spans) >> vec4<u32>(0u, 8u, 16u, 24u)) & vec4<u32>(0xffu);
    let lane = id.x & 7u;
    let cell = strip.cell - parameters.page_start;
    if cell >= parameters.page_size || lane < spans.x || lane >= spans.y {
        return;
    }
    let header = thinplate_load(cell);
    let near = u32(header.x);
    let step = clamp(parameters.step * header.z, vec2<f32>(-4.0), vec2<f32>(4.0));
    let u = vec2<f32>(strip.first.x + f32(lane) * step.x, strip.first.z);
    let x = thinplate_powers(u.x);
    var terms = array<vec4<f32>, 8>();
    for (var power = 0u; power < select(8u, 1u, thinplate_dimension == 1u); power++) {
        terms[power] = thinplate_row(cell, power, x, u.y);
    }

    // These loops test at their ends, since each runs at least once.
    var top = spans.z & ~7u;
    loop {
        let upper_rows = vec4<u32>(0u, 1u, 2u, 3u) + top;
        let lower_rows = upper_rows + 4u;
        // Rows past the end repeat the last, which keeps them inside the cell.
        let upper_y = strip.first.y + vec4<f32>(min(upper_rows, vec4<u32>(spans.w - 1u))) * step.y;
        let lower_y = strip.first.y + vec4<f32>(min(lower_rows, vec4<u32>(spans.w - 1u))) * step.y;
        var upper = polynomial(terms, upper_y);
        var lower = polynomial(terms, lower_y);
        var site = 0u;
        if near > 0u {
            loop {
                var sites = thinplate_sites(cell, site);
                loop {
                    let dx = u.x - sites.x.x;
                    let dz = u.y - sites.z.x;
                    upper = add_site(upper, dx, upper_y - sites.y.x, dz, sites.weight.x);
                    lower = add_site(lower, dx, lower_y - sites.y.x, dz, sites.weight.x);
                    // Rotating keeps the sites in registers, where indexing would not.
                    sites = ThinplateSites(sites.x.yzwx, sites.y.yzwx, sites.z.yzwx, sites.weight.yzwx);
                    site++;
                    continuing {
                        break if site == near || (site & 3u) == 0u;
                    }
                }
                continuing {
                    break if site == near;
                }
            }
        }
        let column = u32(strip.x + i32(lane));
        let count = vec4<u32>(spans.w - spans.z);
        emit_rows(upper, header, column, strip.row + i32(top), upper_rows - spans.z < count);
        emit_rows(lower, header, column, strip.row + i32(top) + 4, lower_rows - spans.z < count);
        top += 8u;
        continuing {
            break if top >= spans.w;
        }
    }
}
