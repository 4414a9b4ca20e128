// A plan's cells down one column of a grid, four rows at a time. The twin of src/cpu/piece.rs.
// Needs find.wgsl, wants_gradient, and a sink that defines emit().

// GridParameters in src/gpu/grid.rs. Columns and rows count from before the window, where a block or a tile begins.
struct Parameters {
    placement: Placement,
    // Positions for find().
    axes: array<Axis, 3>,
    // How the invocations are laid out.
    counts: vec3<u32>,
    block: u32,
    // The window's first column and row, its end, and where its first sample goes.
    start: vec2<u32>,
    end: vec2<u32>,
    corner: vec2<u32>,
    // In the local frame.
    step: vec2<f32>,
    value_scale: f32,
    slope_scale: f32,
}

@group(0) @binding(1) var<uniform> uniforms: Parameters;
// A copy, since software drivers load a uniform lane by lane wherever a loop uses it.
var<private> parameters: Parameters;

// Four samples.
struct Four {
    value: vec4<f32>,
    along_x: vec4<f32>,
    along_y: vec4<f32>,
    along_z: vec4<f32>,
}

// A Horner step in y.
fn raise(four: Four, y: vec4<f32>, term: Four) -> Four {
    return Four(four.value * y + term.value, four.along_x * y + term.along_x, four.along_y * y + four.value, four.along_z * y + term.along_z);
}

// `site` is its position, then its weight.
fn add_site(four: Four, x: vec4<f32>, y: vec4<f32>, z: f32, site: vec4<f32>) -> Four {
    let dx = x - site.x;
    let dy = y - site.y;
    let dz = select(0.0, z - site.z, thinplate_dimension == 3u);
    let q = dy * dy + (dx * dx + dz * dz);
    let value = four.value + site.w * thinplate_shape(q);
    if !wants_gradient {
        return Four(value, vec4<f32>(), vec4<f32>(), vec4<f32>());
    }
    let slope = site.w * thinplate_slope(q);
    return Four(value, four.along_x + slope * dx, four.along_y + slope * dy, four.along_z + slope * dz);
}

// Writes those samples that come before `end` and lie in the window.
fn emit_four(four: Four, base: f32, magnification: f32, columns: vec4<u32>, rows: vec4<u32>, layer: u32, end: vec2<u32>) {
    let value = (thinplate_fence(four.value) + base) * parameters.value_scale;
    let scale = magnification * parameters.slope_scale;
    let start = parameters.start;
    let stop = min(end, parameters.end);
    let wanted = (columns >= start.xxxx) & (columns < stop.xxxx) & (rows >= start.yyyy) & (rows < stop.yyyy);
    let x = columns + (parameters.corner.x - start.x);
    let y = rows + (parameters.corner.y - start.y + layer * (parameters.end.y - start.y));
    if wanted.x {
        emit(x.x, y.x, value.x, scale * vec3<f32>(four.along_x.x, four.along_y.x, four.along_z.x));
    }
    if wanted.y {
        emit(x.y, y.y, value.y, scale * vec3<f32>(four.along_x.y, four.along_y.y, four.along_z.y));
    }
    if wanted.z {
        emit(x.z, y.z, value.z, scale * vec3<f32>(four.along_x.z, four.along_y.z, four.along_z.z));
    }
    if wanted.w {
        emit(x.w, y.w, value.w, scale * vec3<f32>(four.along_x.w, four.along_y.w, four.along_z.w));
    }
}

// For each power of y, what thinplate_row gives, but in cell coordinates.
alias Terms = array<vec4<f32>, 8>;

fn collapse(cell: ThinplateCell, u: vec3<f32>) -> Terms {
    let x = thinplate_powers(2.0 * u.x);
    var terms = Terms();
    for (var power = cell.rows; power > 0u; power--) {
        var row = vec4<f32>(0.0);
        for (var end = cell.sites; end > cell.lines; end -= cell.rows * cell.layers) {
            let first = end - cell.rows * cell.layers;
            row = row * 0x1p-16f + thinplate_row(cell, first + power - 1u, x, 2.0 * u.z);
            if first == cell.lines {
                break;
            }
        }
        let term = row * vec4<f32>(1.0, 1.0, 1.0, 0.5) * (cell.line_step * f32(1u << power));
        // Moving along keeps the terms in registers, where indexing would not.
        terms = Terms(term, terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6]);
    }
    return terms;
}

fn spread(term: vec4<f32>) -> Four {
    return Four(term.wwww, term.xxxx, vec4<f32>(), term.zzzz);
}

fn polynomial(terms: Terms, y: vec4<f32>) -> Four {
    let high = raise(raise(raise(spread(terms[7]), y, spread(terms[6])), y, spread(terms[5])), y, spread(terms[4]));
    return raise(raise(raise(raise(high, y, spread(terms[3])), y, spread(terms[2])), y, spread(terms[1])), y, spread(terms[0]));
}

// How many rows from `y` on lie in the cell. It rounds down, but says at least one.
fn rows_within(y: f32, step: f32) -> u32 {
    let room = 0.2499998 - select(y, -y, step < 0.0);
    return u32(clamp(ceil(0.999999 * room / max(abs(step), 1e-20)), 1.0, 256.0));
}

// In each cell the polynomial is collapsed to one in y, once for all the rows there. The walk always begins at
// `top`, even above the window, so every window computes the same bits.
fn walk_cells(column: u32, top: u32, bottom: u32, layer: u32) {
    let field = thinplate_field(parameters.placement.value_slot);
    let x = position(parameters.axes[0], column);
    let z = position(parameters.axes[2], layer);
    var row = top;
    while row < min(bottom, parameters.end.y) {
        let place = find(field, x, position(parameters.axes[1], row), z);
        let terms = collapse(place.cell, place.u);
        // A step wider than the cell is never taken.
        let step = clamp(parameters.step.y * place.magnification, -1.0, 1.0);
        let count = min(rows_within(place.u.y, step), bottom - row);
        for (var done = 0u; done < count; done += 4u) {
            let rows = vec4<u32>(0u, 1u, 2u, 3u) + done;
            // Rows past the end repeat the last, which keeps them inside the cell.
            let y = place.u.y + vec4<f32>(min(rows, vec4<u32>(count - 1u))) * step;
            var four = polynomial(terms, y);
            for (var offset = place.cell.sites; offset < place.cell.end; offset++) {
                let sites = thinplate_sites(place.cell, offset);
                four = add_site(four, place.u.xxxx, y, place.u.z, sites[0]);
                if thinplate_has_pairs {
                    four = add_site(four, place.u.xxxx, y, place.u.z, sites[1]);
                }
            }
            emit_four(four, place.cell.base, place.magnification, vec4<u32>(column), row + rows, layer, vec2<u32>(column + 1u, row + count));
        }
        row += count;
    }
}

// Splits an invocation's number by `counts`, the first fastest. Spare ones get too large a last index.
fn begin(id: u32) -> vec3<u32> {
    parameters = uniforms;
    let line = id / parameters.counts.x;
    let last = line / parameters.counts.y;
    return vec3<u32>(id - line * parameters.counts.x, line - last * parameters.counts.y, last);
}
