//! The values of a tile, a vector of columns at a time. Most samples of a dense grid are made here.

use std::ops::Range;

use super::piece::{AHEAD, Canvas, Piece, bits, horner, scatter};
use super::tiles::LANES;
use crate::memory::prefetch;
use crate::plan::{MOST_NEAR, ORDER};
use crate::simd::*;

/// For each site that a tile left out: its squared distances from the columns, its offset from the tile's centre
/// along y, and its weight.
pub(super) type LeftOut<S, R> = [(<R as Real>::Wide<S>, R, R); MOST_NEAR];

impl<R: Real> Piece<'_, R, LANES> {
    /// Like [`fill`](Self::fill) for values. Here `ys` and `rows` are the whole tile's, of which some are `wanted`.
    ///
    /// The rows lie evenly about the centre. So they go in mirrored pairs, which share the even and the odd part of the
    /// polynomial.
    #[inline(always)]
    pub fn fill_strips<S: Simd, const IS_ROUGH: bool>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        wanted: Range<usize>,
        room: &mut LeftOut<S, R>,
        out: &mut [R],
    ) {
        let ([across, down], lanes) = (canvas.strides, R::Wide::<S>::LEN);
        let (count, base) = (self.columns.len().min(lanes), canvas.cell.base * canvas.scale);
        // The pairs that have a wanted row.
        let pairs = wanted.start.min(self.rows - wanted.end)
            ..self.rows.div_ceil(2).min(wanted.end).min(self.rows - wanted.start);
        for done in (0..self.columns.len()).step_by(lanes) {
            // Stepping back at the end keeps the stores whole.
            let left = done.min(self.columns.len() - count);
            let (x, out) =
                (self.xs::<S, 1>(simd, self.columns.start + left), &mut out[left * across + canvas.slots[0]..]);
            let mut in_y = [x; ORDER];
            for (power, collapsed) in in_y.iter_mut().enumerate() {
                *collapsed = horner::<S, _, LANES>(simd, self.polynomial, power, x).0;
            }
            let sites = &mut room[..self.sites.count_ones() as usize];
            for (own, site) in sites.iter_mut().zip(bits(self.sites)) {
                let (at, weight) = canvas.cell.site(2, site);
                let dx = x + self.centre[0] - at[0];
                *own = (dx * dx, self.centre[1] - at[1], weight);
            }
            for (pair, &y) in pairs.clone().zip(&self.ys[pairs.clone()]) {
                let y = R::Wide::<S>::splat(simd, y);
                let square = y * y;
                let even = in_y[6].mul_add(square, in_y[4]).mul_add(square, in_y[2]).mul_add(square, in_y[0]);
                let odd = in_y[7].mul_add(square, in_y[5]).mul_add(square, in_y[3]).mul_add(square, in_y[1]);
                let mut values = [odd.mul_add(y, even), odd.mul_add(-y, even)];
                for &(along_x, offset, weight) in &*sites {
                    for (value, dy) in values.iter_mut().zip([y + offset, y - offset]) {
                        let q = dy.mul_add(dy, along_x);
                        *value = (q * if IS_ROUGH { q.rough_log2() } else { q.log2() }).mul_add(weight, *value);
                    }
                }
                for (values, row) in values.into_iter().zip([pair, self.rows - 1 - pair]) {
                    let (values, row) = (values.mul_add(canvas.scale, base), row.wrapping_sub(wanted.start));
                    if row >= wanted.len() {
                        continue;
                    } else if (across, count) == (1, lanes) {
                        prefetch(out, row * down + AHEAD);
                        values.store_slice(&mut out[row * down..][..lanes]);
                    } else {
                        scatter(&values.as_slice()[..count], across, &mut out[row * down..]);
                    }
                }
            }
        }
    }
}
