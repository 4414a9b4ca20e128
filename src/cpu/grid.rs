//! A plan's cells on a grid: whole where they hold few samples, and otherwise in tiles.

use std::ops::Range;

use super::piece::{Canvas, Offsets, Piece, Sums, TALLEST};
use super::tiles::{LANES, Places, Tiles};
use crate::frame::Frame;
use crate::grid::Grid;
use crate::kernel::Kernel;
use crate::output::Output;
use crate::plan::{Field, ORDER, Patch};
use crate::simd::*;

/// The dimension and kernel that have tiles.
const PLATE: (usize, Kernel) = (2, Kernel::ThinPlate);

/// Fills one band with values or gradients, and returns whether the cells covered all of it.
pub(super) fn fill<R: Real>(
    fields: &[Field<R>],
    kernel: Kernel,
    frame: &Frame,
    band: &Grid,
    output: Output,
    out: &mut [R],
) -> bool {
    let (dimension, columns) = (frame.dimension(), fields.len());
    let (width, form) = (output.width(dimension, columns), (dimension, kernel));
    let scratch = &mut Scratch { sums: Sums::default(), tiles: Tiles::default(), sides: Default::default() };
    fields.iter().enumerate().all(|(column, field)| {
        field.patches(frame, band, |patch| {
            let canvas = Canvas {
                cell: field.cell(dimension, patch.cell),
                scale: R::rounded(field.scale),
                slope_scale: R::rounded(field.scale / patch.unit / frame.scale),
                strides: [width, width * band.size[0]],
                slots: [column, columns + column * dimension],
            };
            let [x, y, z] = patch.corner;
            let out = &mut out[width * (x + band.size[0] * (y + band.size[1] * z))..];
            let tile = if form == PLATE { tile_size(&patch, canvas.cell.near) } else { None };
            let job = Job { canvas, patch };
            match (tile, form, output) {
                (Some(size), _, Output::Value) => {
                    vectorised!(simd => job.in_tiles(simd, size, scratch, Output::Value, out))
                }
                (Some(size), ..) => vectorised!(simd => job.in_tiles(simd, size, scratch, Output::Gradient, out)),
                (None, PLATE, Output::Value) => {
                    vectorised!(simd => job.whole(simd, PLATE, Output::Value, &mut scratch.sums, out))
                }
                (None, PLATE, _) => {
                    vectorised!(simd => job.whole(simd, PLATE, Output::Gradient, &mut scratch.sums, out))
                }
                (None, ..) => vectorised!(simd => job.whole(simd, form, output, &mut scratch.sums, out)),
            }
        })
    })
}

/// The columns and rows of a cell's tiles, if tiles pay. They do not depend on the window.
///
/// Making a tile costs about ten logarithms for each near site, and a larger one keeps more of those sites.
/// Benchmark: `evaluate`.
fn tile_size(patch: &Patch, near: usize) -> Option<[usize; 2]> {
    let [columns, rows] = patch.extent;
    let samples = columns.saturating_mul(rows);
    if samples < 900 || columns.min(rows) < 8 {
        return None;
    }
    let width = match samples / near.max(2) {
        ..200 => 8,
        200..4000 => 16,
        _ => TALLEST / 2,
    };
    Some([width, rows.div_ceil(rows.div_ceil(2 * width))])
}

/// Room that all cells share, as clearing it would cost more than a small cell does.
struct Scratch<R> {
    sums: Sums<R>,
    tiles: Tiles<R>,
    sides: [Vec<Side<R>>; 2],
}

struct Job<'a, R> {
    canvas: Canvas<'a, R>,
    patch: Patch,
}

/// One tile along one axis.
#[derive(Clone)]
struct Side<R> {
    centre: R,
    /// The offset of its first sample from the centre, and the largest of any.
    first: f64,
    reach: R,
    /// The samples that the window wants, counted from the tile's first.
    wanted: Range<usize>,
    /// Where they begin in the patch.
    start: usize,
}

impl<R: Real> Job<'_, R> {
    /// The polynomial in x and y on this layer, and its derivative along z.
    #[inline(always)]
    fn planes<S: Simd>(&self, simd: S, dimension: usize) -> [[R; ORDER * ORDER]; 2] {
        let (zero, polynomial) = (R::rounded(0.0), self.canvas.cell.polynomial);
        let [mut plane, mut slope] = [[zero; ORDER * ORDER]; 2];
        if dimension < 3 {
            plane[..polynomial.len()].copy_from_slice(polynomial);
            return [plane, slope];
        }
        let z = R::Eight::<S>::splat(simd, R::rounded(self.patch.first[2]));
        for row in 0..ORDER {
            let [mut sum, mut derivative] = [R::Eight::<S>::splat(simd, zero); 2];
            for layer in (0..ORDER).rev() {
                derivative = derivative.mul_add(z, sum);
                sum = sum.mul_add(z, load::<S, R::Eight<S>>(simd, polynomial, ORDER * (row + ORDER * layer)));
            }
            sum.store_slice(&mut plane[ORDER * row..][..ORDER]);
            derivative.store_slice(&mut slope[ORDER * row..][..ORDER]);
        }
        [plane, slope]
    }

    #[inline(always)]
    fn whole<S: Simd>(&self, simd: S, form: (usize, Kernel), output: Output, sums: &mut Sums<R>, out: &mut [R]) {
        let (Patch { spans: [columns, rows], first, step, .. }, zero) = (&self.patch, R::rounded(0.0));
        let ([polynomial, along_z], mut ys): (_, Offsets<R>) = (&self.planes(simd, form.0), [zero; _]);
        for top in rows.clone().step_by(TALLEST) {
            for (y, row) in ys[..TALLEST].iter_mut().zip(top..rows.end) {
                *y = R::rounded(first[1] + f64::from(row as i32) * step[1]);
            }
            let piece = Piece::<R, 1> {
                polynomial,
                along_z,
                centre: [zero, zero, R::rounded(first[2])],
                sites: (1 << self.canvas.cell.near) - 1,
                columns: columns.clone(),
                first: R::rounded(first[0]),
                step: R::rounded(step[0]),
                ys: &ys,
                rows: TALLEST.min(rows.end - top),
            };
            let out = &mut out[(top - rows.start) * self.canvas.strides[1]..];
            piece.fill(simd, &self.canvas, form, output, sums, out);
        }
    }

    /// The tiles that meet the window along one axis. They are counted from the cell's first sample.
    #[inline(always)]
    fn sides(&self, axis: usize, size: usize, sides: &mut Vec<Side<R>>) {
        let Patch { spans, extent, first, step, .. } = &self.patch;
        let (size, span) = (size.min(extent[axis]), &spans[axis]);
        // The last tile steps back over the one before it, to be as large, or for a few columns half a vector wide.
        let is_narrow = axis == 0 && (1..=LANES / 2).contains(&(extent[0] % size));
        let last = extent[axis] - if is_narrow { LANES / 2 } else { size };
        let end = if span.end > last { extent[axis] } else { span.end };
        sides.clear();
        for tile in span.start / size..end.div_ceil(size) {
            let low = (tile * size).min(last);
            let high = (low + size).min(extent[axis]);
            let ends = [low, high - 1].map(|index| first[axis] + f64::from(index as i32) * step[axis]);
            let centre = R::rounded(0.5 * (ends[0] + ends[1]));
            let offsets = ends.map(|end| end - centre.into());
            let (start, end) = (low.max(span.start), span.end.min(high));
            sides.push(Side {
                centre,
                first: offsets[0],
                reach: R::rounded(offsets[0].abs().max(offsets[1].abs())),
                wanted: start - low..end - low,
                start: start - span.start,
            });
        }
    }

    #[inline(always)]
    fn in_tiles<S: Simd>(&self, simd: S, size: [usize; 2], scratch: &mut Scratch<R>, output: Output, out: &mut [R]) {
        let zero = R::rounded(0.0);
        let (mut ys, Scratch { sums, tiles, sides: [across, down] }) = ([zero; TALLEST], scratch);
        self.sides(0, size[0], across);
        self.sides(1, size[1], down);
        let (mut column, mut row, mut row_of_ys) = (0, 0, usize::MAX);
        let (is_in_strips, height) = (output == Output::Value, size[1].min(self.patch.extent[1]));
        let left_out = &mut [(R::Wide::<S>::splat(simd, zero), zero, zero); _];
        for (index, y) in ys[..height.div_ceil(2)].iter_mut().enumerate().filter(|_| is_in_strips) {
            *y = R::rounded(0.5 * f64::from(2 * index as i32 + 1 - height as i32) * self.patch.step[1]);
        }
        while row < down.len() {
            let (mut batch, mut places) = ([[0; 2]; LANES], Places::default());
            let count = R::Wide::<S>::LEN.min((down.len() - row) * across.len() - column);
            for (lane, tile) in batch[..count].iter_mut().enumerate() {
                *tile = [column, row];
                for (axis, side) in [&across[column], &down[row]].into_iter().enumerate() {
                    (places.centres[axis][lane], places.reaches[axis][lane]) = (side.centre, side.reach);
                }
                (column, row) = if column + 1 < across.len() { (column + 1, row) } else { (0, row + 1) };
            }
            if count > 8 {
                tiles.make::<S, R::Wide<S>>(simd, &self.canvas.cell, &places, output);
            } else {
                tiles.make::<S, R::Eight<S>>(simd, &self.canvas.cell, &places, output);
            }
            for (lane, &[column, row]) in batch[..count].iter().enumerate() {
                let (columns, rows) = (&across[column], &down[row]);
                if !is_in_strips && std::mem::replace(&mut row_of_ys, row) != row {
                    for (y, index) in ys.iter_mut().zip(rows.wanted.start as i32..rows.wanted.end as i32) {
                        *y = R::rounded(rows.first + f64::from(index) * self.patch.step[1]);
                    }
                }
                let piece = Piece::<R, LANES> {
                    polynomial: &tiles.polynomials.as_flattened()[lane..],
                    along_z: &[],
                    centre: [columns.centre, rows.centre, zero],
                    sites: tiles.sites(self.canvas.cell.near, lane),
                    columns: columns.wanted.clone(),
                    first: R::rounded(columns.first),
                    step: R::rounded(self.patch.step[0]),
                    ys: &ys,
                    rows: if is_in_strips { height } else { rows.wanted.len() },
                };
                let out = &mut out[columns.start * self.canvas.strides[0] + rows.start * self.canvas.strides[1]..];
                if is_in_strips {
                    piece.fill_strips(simd, &self.canvas, (&rows.wanted, tiles.is_rough(lane)), left_out, out);
                } else {
                    piece.fill(simd, &self.canvas, PLATE, output, sums, out);
                }
            }
        }
    }
}
