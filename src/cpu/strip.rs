//! The values of a tile, a vector of columns at a time. Most samples of a dense grid are made here.

use std::ops::Range;

use super::piece::{AHEAD, Canvas, Piece, horner, scatter};
use super::tiles::LANES;
use crate::memory::prefetch;
use crate::plan::{MOST_NEAR, ORDER};
use crate::simd::*;

/// For each site that a tile left out: its squared distances from the columns, its offset from the tile's centre
/// along y, and its weight.
pub(super) type LeftOut<S, R> = [(<R as Real>::Wide<S>, R, R); MOST_NEAR];

impl<R: Real> Piece<'_, R, LANES> {
    /// Like [`fill`](Self::fill) for values. Here `ys` and `rows` are the whole tile's, of which some are `wanted`.
    #[inline(always)]
    pub fn fill_strips<S: Simd>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        (wanted, is_rough): (&Range<usize>, bool),
        room: &mut LeftOut<S, R>,
        out: &mut [R],
    ) {
        let (lanes, count) = (R::Wide::<S>::LEN, self.columns.len());
        for done in (0..count).step_by(lanes) {
            // Stepping back at the end keeps the stores whole.
            let left = done.min(count.saturating_sub(lanes));
            let (first, out) = (self.columns.start + left, &mut out[left * canvas.strides[0] + canvas.slots[0]..]);
            match (is_rough, count <= lanes / 2) {
                (true, false) => self.strip::<S, true, 1>(simd, canvas, first, wanted, room, out),
                (true, true) => self.strip::<S, true, 2>(simd, canvas, first, wanted, room, out),
                (false, false) => self.strip::<S, false, 1>(simd, canvas, first, wanted, room, out),
                (false, true) => self.strip::<S, false, 2>(simd, canvas, first, wanted, room, out),
            }
        }
    }

    /// The rows lie evenly about the centre. So they go in mirrored pairs, which share the even and the odd part of the
    /// polynomial. Half a vector of columns is folded: one vector takes both rows, with the same bits.
    #[inline(always)]
    fn strip<S: Simd, const IS_ROUGH: bool, const FOLD: usize>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        first: usize,
        wanted: &Range<usize>,
        room: &mut LeftOut<S, R>,
        out: &mut [R],
    ) {
        let ([across, down], width, x) = (canvas.strides, R::Wide::<S>::LEN / FOLD, self.xs::<S, FOLD>(simd, first));
        let (count, base) = (self.columns.len().min(width), canvas.cell.base * canvas.scale);
        let mut in_y = [x; ORDER];
        for (power, collapsed) in in_y.iter_mut().enumerate() {
            *collapsed = horner::<S, _, LANES>(simd, self.polynomial, power, x).0;
        }
        let sites = &mut room[..self.sites.count_ones() as usize];
        for (own, site) in sites.iter_mut().zip(set_bits(self.sites)) {
            let (at, weight) = canvas.cell.site(2, site);
            let dx = x + self.centre[0] - at[0];
            *own = (dx * dx, self.centre[1] - at[1], weight);
        }
        let signs = R::Wide::<S>::from_fn(simd, |lane| R::rounded(if lane < width { 1.0 } else { -1.0 }));
        // The pairs that have a wanted row.
        let end = self.rows.div_ceil(2).min(wanted.end).min(self.rows - wanted.start);
        let pairs = wanted.start.min(self.rows - wanted.end)..end;
        for (pair, &y) in pairs.clone().zip(&self.ys[pairs]) {
            let y = if FOLD == 1 { R::Wide::<S>::splat(simd, y) } else { signs * y };
            let square = y * y;
            let even = in_y[6].mul_add(square, in_y[4]).mul_add(square, in_y[2]).mul_add(square, in_y[0]);
            let odd = in_y[7].mul_add(square, in_y[5]).mul_add(square, in_y[3]).mul_add(square, in_y[1]);
            let mut values = [odd.mul_add(y, even), odd.mul_add(-y, even)];
            for &(along_x, offset, weight) in &*sites {
                for (value, dy) in values[..2 / FOLD].iter_mut().zip([y + offset, y - offset]) {
                    let q = dy.mul_add(dy, along_x);
                    *value = (q * if IS_ROUGH { q.rough_log2() } else { q.log2() }).mul_add(weight, *value);
                }
            }
            for (side, row) in [pair, self.rows - 1 - pair].into_iter().enumerate() {
                let (values, row) = (values[side / FOLD].mul_add(canvas.scale, base), row.wrapping_sub(wanted.start));
                let values = &values.as_slice()[side % FOLD * width..][..width];
                if row >= wanted.len() {
                    continue;
                } else if (across, count) == (1, width) {
                    prefetch(out, row * down + AHEAD);
                    out[row * down..][..width].copy_from_slice(values);
                } else {
                    scatter(&values[..count], across, &mut out[row * down..]);
                }
            }
        }
    }
}
