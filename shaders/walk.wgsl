// Whole cells down one column of a grid, four rows at a time. The twin of src/cpu/piece.rs.
// Needs find.wgsl and column.wgsl.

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
