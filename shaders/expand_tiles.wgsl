// A grid from the tiles of make_tiles.wgsl, but for the crowded ones. The twin of src/cpu/strip.rs.
// Needs read_tile.wgsl.
//
// An invocation has two columns, as more would take too many registers. Its four samples are those in two rows.

// The coefficient of one power of y at each x, and its slope in x.
fn term(tile: Tile, power: u32, x: vec4<f32>) -> Four {
    let low = tile_part(tile, 2u + 2u * power);
    let high = tile_part(tile, 3u + 2u * power);
    var sum = Four(high.wwww, vec4<f32>(), vec4<f32>(), vec4<f32>());
    sum = raise_in_x(raise_in_x(raise_in_x(sum, x, high.z), x, high.y), x, high.x);
    return raise_in_x(raise_in_x(raise_in_x(raise_in_x(sum, x, low.w), x, low.z), x, low.y), x, low.x);
}

fn raise_in_x(sum: Four, x: vec4<f32>, coefficient: f32) -> Four {
    return Four(sum.value * x + coefficient, sum.along_x * x + sum.value, vec4<f32>(), vec4<f32>());
}

fn polynomial(terms: array<Four, 8>, y: vec4<f32>) -> Four {
    let high = raise(raise(raise(terms[7], y, terms[6]), y, terms[5]), y, terms[4]);
    return raise(raise(raise(raise(high, y, terms[3]), y, terms[2]), y, terms[1]), y, terms[0]);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = begin(id.x);
    if at.z >= parameters.counts.z {
        return;
    }
    let tile = read_tile(at);
    if tile.sites > most_tile_sites {
        return;
    }
    let columns = vec4<u32>(0u, 1u, 0u, 1u) * parameters.counts.x + at.x;
    let step = parameters.step * tile.magnification;
    let x = tile.offset.x + vec4<f32>(columns) * step.x;
    let terms = array(
        term(tile, 0u, x), term(tile, 1u, x), term(tile, 2u, x), term(tile, 3u, x),
        term(tile, 4u, x), term(tile, 5u, x), term(tile, 6u, x), term(tile, 7u, x),
    );
    // Without gradients there is room for two more rows, which share the loads of the sites.
    let height = select(4u, 2u, wants_gradient);
    for (var row = 0u; row < tile.count.y; row += height) {
        let rows = vec4<u32>(0u, 0u, 1u, 1u) + row;
        let y = tile.offset.y + vec4<f32>(rows) * step.y;
        let below = tile.offset.y + vec4<f32>(rows + 2u) * step.y;
        var upper = polynomial(terms, y);
        var lower = polynomial(terms, below);
        for (var number = 0u; number < tile.sites; number++) {
            let site = tile_part(tile, first_tile_site + number);
            upper = add_site(upper, x + tile.centre.x, y + tile.centre.y, 0.0, site);
            lower = add_site(lower, x + tile.centre.x, below + tile.centre.y, 0.0, site);
            // This and the test below spare software drivers a round in vain.
            if number + 1u == tile.sites {
                break;
            }
        }
        let end = tile.first + tile.count;
        emit_four(upper, tile.base, tile.magnification, tile.first.x + columns, tile.first.y + rows, 0u, end);
        if !wants_gradient {
            emit_four(lower, tile.base, tile.magnification, tile.first.x + columns, tile.first.y + rows + 2u, 0u, end);
        }
        if row + height >= tile.count.y {
            break;
        }
    }
}
