//! Enclosures on a lattice, in coordinates that count its cells. The twin of `shaders/lattice_stretch.wgsl`.
//!
//! Along each axis the surface has a polynomial piece for each cell, of which the outermost take in the margin, and
//! one more beyond each of those. The pieces are numbered from −1.

use glam::{DMat4, DVec2, DVec4};

use super::enclosure::{Enclosure, Rect};
use crate::spline::{Lattice, LatticeColumn, MARGIN, cubic_weights, extremes};

/// The side of the largest block of cells that has one enclosure.
const BLOCK: i64 = 8;

/// The first and the last piece that a rectangle meets along an axis.
fn pieces(lattice: &Lattice, rect: Rect, axis: usize) -> [i64; 2] {
    let cells = lattice.cells[axis] as i64;
    let piece = |is_before: bool, is_beyond: bool, cell: f64| match (is_before, is_beyond) {
        (true, _) => -1,
        (_, true) => cells,
        _ => (cell as i64).clamp(0, cells - 1),
    };
    let (low, high, end) = (rect.low[axis], rect.high[axis], cells as f64 + MARGIN);
    let first = piece(low < -MARGIN, low >= end, low.floor());
    [first, piece(high <= -MARGIN, high > end, high.ceil() - 1.0).max(first)]
}

/// Where to cut a rectangle that has several pieces. Along an axis that has only one, that is its high side.
pub(super) fn seam(lattice: &Lattice, rect: Rect) -> Option<DVec2> {
    let along = |axis: usize| {
        let ([first, last], cells) = (pieces(lattice, rect, axis), lattice.cells[axis] as i64);
        let upper = (first + last + 1).div_euclid(2);
        (first < last).then(|| upper as f64 + MARGIN * (f64::from(upper == cells) - f64::from(upper == 0)))
    };
    let [x, y] = [0, 1].map(along);
    x.or(y).map(|_| DVec2::new(x.unwrap_or(rect.high.x), y.unwrap_or(rect.high.y)))
}

/// Whether a rectangle is one piece, or a small block of inner cells.
pub(super) fn is_enclosable(lattice: &Lattice, rect: Rect) -> bool {
    let all = [0, 1].map(|axis| (pieces(lattice, rect, axis), lattice.cells[axis] as i64));
    all.iter().all(|([first, last], _)| first == last)
        || all.iter().all(|&([first, last], cells)| 0 < first && last < cells - 1 && last - first < BLOCK)
}

pub(super) fn enclose(lattice: &Lattice, rect: Rect) -> Enclosure {
    let ([across, up], LatticeColumn { trend, .. }) =
        ([0, 1].map(|axis| pieces(lattice, rect, axis)), &lattice.columns[0]);
    let mut own = if across[0] == across[1] && up[0] == up[1] {
        of_piece(lattice, rect, [across[0], up[0]])
    } else {
        of_block(lattice, rect, [across, up].map(|ends| ends.map(|end| end as usize)))
    };
    let (tilt, middle) = (DVec2::new(trend[1], trend[2]), DVec2::from(lattice.cells.map(|cells| cells as f64 / 2.0)));
    own.value += trend[0] + tilt.dot(own.centre - middle);
    own.slope += tilt;
    own
}

/// From the piece's Taylor coefficients about the rectangle's centre.
fn of_piece(lattice: &Lattice, rect: Rect, piece: [i64; 2]) -> Enclosure {
    let cell = [0, 1].map(|axis| piece[axis].clamp(0, lattice.cells[axis] as i64 - 1) as usize);
    // A column for each order of the series, with a weight for each of four coefficients.
    let series = |axis: usize| {
        let t = (rect.centre()[axis] - cell[axis] as f64).clamp(-MARGIN, 1.0 + MARGIN);
        let s = 1.0 - t;
        let mut orders = match lattice.is_cubic {
            true => [
                cubic_weights(t),
                [-0.5 * s * s, t * (1.5 * t - 2.0), s * (2.0 - 1.5 * s), 0.5 * t * t],
                [0.5 * s, 0.5 * t - s, 0.5 * s - t, 0.5 * t],
                [-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0],
            ],
            false => [[0.0, s, t, 0.0], [0.0, -1.0, 1.0, 0.0], [0.0; 4], [0.0; 4]],
        };
        if piece[axis] != cell[axis] as i64 {
            orders[1..].fill([0.0; 4]);
        }
        DMat4::from_cols_array_2d(&orders)
    };
    let row =
        |y: usize| DVec4::from_slice(&lattice.columns[0].coefficients[(cell[1] + y) * lattice.width() + cell[0]..]);
    let terms =
        (series(0).transpose() * DMat4::from_cols(row(0), row(1), row(2), row(3)) * series(1)).to_cols_array_2d();
    let [across, up] = rect.half().to_array().map(|half| [1.0, half, half * half, half * half * half]);
    let orders = (0..4).flat_map(|y| (3 - y..4).map(move |x| (x, y)));
    Enclosure {
        centre: rect.centre(),
        value: terms[0][0],
        slope: DVec2::new(terms[0][1], terms[1][0]),
        bend: [terms[0][2], terms[1][1], terms[2][0]],
        remainder: orders.map(|(x, y)| terms[y][x].abs() * across[x] * up[y]).sum(),
    }
}

/// The surface is a mean of its coefficients that keeps planes, so it is as close to any plane as they are.
fn of_block(lattice: &Lattice, rect: Rect, cells: [[usize; 2]; 2]) -> Enclosure {
    let skipped = usize::from(!lattice.is_cubic);
    let [[west, east], [south, north]] = cells.map(|[first, last]| [first + skipped, last + 3 - skipped]);
    let at = |x: usize, y: usize| lattice.columns[0].coefficients[y * lattice.width() + x];
    let (rising, falling) = (at(east, north) - at(west, south), at(east, south) - at(west, north));
    let slope =
        DVec2::new((rising + falling) / (east - west) as f64, (rising - falling) / (north - south) as f64) / 2.0;
    let off = |x: usize, y: usize| at(x, y) - slope.dot(DVec2::new(x as f64, y as f64) - 1.0 - rect.centre());
    let [low, high] = extremes((south..=north).flat_map(|y| (west..=east).map(move |x| off(x, y))));
    Enclosure { centre: rect.centre(), value: low.midpoint(high), slope, bend: [0.0; 3], remainder: (high - low) / 2.0 }
}
