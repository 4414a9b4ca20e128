//! A polynomial and some near sites on a rectangle of samples, a vector of columns at a time.
//!
//! The twin of `shaders/walk.wgsl`.

use std::ops::Range;

use crate::kernel::Kernel;
use crate::memory::prefetch;
use crate::output::Output;
use crate::plan::{Cell, ORDER};
use crate::simd::*;

/// Stores that go down a column wait for memory, unless the lines this many numbers on were asked for.
pub(super) const AHEAD: usize = 32;
/// The most rows in a piece.
pub(super) const TALLEST: usize = 64;

/// How one cell's results are scaled, and where they go.
#[derive(Clone, Copy)]
pub(super) struct Canvas<'a, R> {
    pub cell: Cell<'a, R>,
    pub scale: R,
    pub slope_scale: R,
    /// Numbers from one sample to the next, and from one row to the next.
    pub strides: [usize; 2],
    /// Where the value and the gradient go in a sample.
    pub slots: [usize; 2],
}

/// A whole cell or a tile. The polynomial's coefficients are `APART` numbers apart.
pub(super) struct Piece<'a, R, const APART: usize> {
    pub polynomial: &'a [R],
    /// Its derivative along z, in 3-D.
    pub along_z: &'a [R],
    /// Where the polynomial's variables are zero, in cell coordinates. In z it is the layer.
    pub centre: [R; 3],
    /// A bit for each of the cell's near sites that is not in the polynomial.
    pub sites: u64,
    /// Column `i` is at `first + i · step` from the centre.
    pub columns: Range<usize>,
    pub first: R,
    pub step: R,
    /// Each row's offset from the centre.
    pub ys: &'a Offsets<R>,
    pub rows: usize,
}

/// Room for a piece's `ys`.
pub(super) type Offsets<R> = [R; TALLEST];

/// Room for one vector of columns: each row's sum so far, and its cell coordinate.
#[repr(align(64))]
pub(super) struct Sums<R>([[[R; 16]; 2]; TALLEST]);

impl<R: Real> Default for Sums<R> {
    fn default() -> Self {
        Self([[[R::default(); _]; _]; _])
    }
}

impl<R: Real, const APART: usize> Piece<'_, R, APART> {
    /// `out` begins at the piece's first sample.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        form: (usize, Kernel),
        output: Output,
        sums: &mut Sums<R>,
        out: &mut [R],
    ) {
        let (lanes, count) = (R::Wide::<S>::LEN, self.columns.len());
        let mut done = 0;
        while done < count {
            // Half a vector of columns is folded: it takes two rows at a time. The bits are the same.
            let is_folded = count - done <= lanes / 2 || count < lanes;
            let width = if is_folded { lanes / 2 } else { lanes };
            // Stepping back at the end keeps the stores whole.
            let left = done.min(count.saturating_sub(width));
            let (first, out) = (self.columns.start + left, &mut out[left * canvas.strides[0]..]);
            match (output, is_folded) {
                (Output::Value, false) => self.values::<S, 1>(simd, canvas, form, first, sums, out),
                (Output::Value, true) => self.values::<S, 2>(simd, canvas, form, first, sums, out),
                (_, false) => self.gradients::<S, 1>(simd, canvas, form, first, out),
                (_, true) => self.gradients::<S, 2>(simd, canvas, form, first, out),
            }
            done += width;
        }
    }

    /// The offsets of the columns from `first` on, `FOLD` times over. Lanes past the piece repeat its last.
    #[inline(always)]
    pub fn xs<S: Simd, const FOLD: usize>(&self, simd: S, first: usize) -> R::Wide<S> {
        let lanes = R::Wide::<S>::from_fn(simd, |lane| R::rounded((lane % (R::Wide::<S>::LEN / FOLD)) as f64));
        let [first, last] = [first, self.columns.end - 1].map(|index| f64::from(index as i32));
        (lanes + lanes.constant(first)).min(lanes.constant(last)).mul_add(self.step, self.first)
    }

    /// The rows, `FOLD` at a time. The last may be spare.
    #[inline(always)]
    fn folds<const FOLD: usize>(&self) -> &[[R; FOLD]] {
        &self.ys.as_chunks().0[..self.rows.div_ceil(FOLD)]
    }

    #[inline(always)]
    fn values<S: Simd, const FOLD: usize>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        (dimension, kernel): (usize, Kernel),
        first: usize,
        sums: &mut Sums<R>,
        out: &mut [R],
    ) {
        let (x, folds) = (self.xs::<S, FOLD>(simd, first), self.folds::<FOLD>());
        let ([across, down], out) = (canvas.strides, &mut out[canvas.slots[0]..]);
        let mut in_y = [x; ORDER];
        for (power, collapsed) in in_y.iter_mut().enumerate() {
            *collapsed = horner::<S, _, APART>(simd, self.polynomial, power, x).0;
        }
        let (sums, lanes) = (&mut sums.0[..folds.len()], R::Wide::<S>::LEN);
        for (number, ([sum, v], &ys)) in sums.iter_mut().zip(folds).enumerate() {
            (0..FOLD).for_each(|row| prefetch(out, (FOLD * number + row) * down + AHEAD));
            let (y, mut value) = (spread::<S, R, FOLD>(simd, ys), in_y[ORDER - 1]);
            for &coefficient in in_y[..ORDER - 1].iter().rev() {
                value = value.mul_add(y, coefficient);
            }
            value.store_slice(&mut sum[..lanes]);
            (y + self.centre[1]).store_slice(&mut v[..lanes]);
        }
        // One site at a time keeps the logarithm's constants in registers.
        for site in set_bits(self.sites) {
            let (at, weight) = canvas.cell.site(dimension, site);
            let (dx, dz) = (x + self.centre[0] - at[0], self.centre[2] - at[2]);
            let square = if dimension == 3 { dx.mul_add(dx, dz * dz) } else { dx * dx };
            for [sum, v] in sums.iter_mut() {
                let dy = load::<S, R::Wide<S>>(simd, v, 0) - at[1];
                let value = kernel.shape(dy.mul_add(dy, square)).mul_add(weight, load::<S, R::Wide<S>>(simd, sum, 0));
                value.store_slice(&mut sum[..lanes]);
            }
        }
        let (width, base) = (lanes / FOLD, canvas.cell.base * canvas.scale);
        let count = self.columns.len().min(width);
        for (number, [sum, _]) in sums.iter().enumerate() {
            let values = load::<S, R::Wide<S>>(simd, sum, 0).mul_add(canvas.scale, base);
            for fold in 0..FOLD {
                let (row, values) = (FOLD * number + fold, &values.as_slice()[fold * width..][..width]);
                if fold > 0 && row == self.rows {
                    break;
                } else if (across, count) == (1, width) {
                    out[row * down..][..width].copy_from_slice(values);
                } else {
                    scatter(&values[..count], across, &mut out[row * down..]);
                }
            }
        }
    }

    #[inline(always)]
    fn gradients<S: Simd, const FOLD: usize>(
        &self,
        simd: S,
        canvas: &Canvas<R>,
        (dimension, kernel): (usize, Kernel),
        first: usize,
        out: &mut [R],
    ) {
        let (x, width) = (self.xs::<S, FOLD>(simd, first), R::Wide::<S>::LEN / FOLD);
        let ([across, down], count) = (canvas.strides, self.columns.len().min(width));
        let mut in_y = [[x; 3]; ORDER];
        for (power, collapsed) in in_y.iter_mut().enumerate() {
            let (value, slope) = horner::<S, _, APART>(simd, self.polynomial, power, x);
            let along_z = if dimension == 3 { horner::<S, _, APART>(simd, self.along_z, power, x).0 } else { x };
            *collapsed = [value, slope, along_z];
        }
        for (number, &ys) in self.folds::<FOLD>().iter().enumerate() {
            let y = spread::<S, R, FOLD>(simd, ys);
            let [mut value, along_x, along_z] = in_y[ORDER - 1];
            let mut gradient = [along_x, x.constant(0.0), along_z];
            for &[own, along_x, along_z] in in_y[..ORDER - 1].iter().rev() {
                gradient =
                    [gradient[0].mul_add(y, along_x), gradient[1].mul_add(y, value), gradient[2].mul_add(y, along_z)];
                value = value.mul_add(y, own);
            }
            for site in set_bits(self.sites) {
                let (at, weight) = canvas.cell.site(dimension, site);
                let (dx, dy, dz) = (x + self.centre[0] - at[0], y + self.centre[1] - at[1], self.centre[2] - at[2]);
                let q = dy.mul_add(dy, if dimension == 3 { dx.mul_add(dx, dz * dz) } else { dx * dx });
                let slope = kernel.slope(q) * weight;
                value = kernel.shape(q).mul_add(weight, value);
                gradient =
                    [slope.mul_add(dx, gradient[0]), slope.mul_add(dy, gradient[1]), slope.mul_add(dz, gradient[2])];
            }
            let (value, scale) = ((value + canvas.cell.base) * canvas.scale, canvas.slope_scale);
            let gradient = [gradient[0] * scale, gradient[1] * scale, gradient[2] * scale];
            for (fold, row) in (FOLD * number..self.rows).take(FOLD).enumerate() {
                let (out, lanes) = (&mut out[row * down..], fold * width..);
                if (dimension, across, count) == (2, 3, width) {
                    (0..3).for_each(|line| prefetch(out, 3 * AHEAD + 16 * line));
                    for (sample, lane) in out[..3 * width].as_chunks_mut().0.iter_mut().zip(lanes) {
                        *sample = [value[lane], gradient[0][lane], gradient[1][lane]];
                    }
                    continue;
                }
                scatter(&value.as_slice()[lanes.clone()][..count], across, &mut out[canvas.slots[0]..]);
                for (axis, slope) in gradient[..dimension].iter().enumerate() {
                    scatter(&slope.as_slice()[lanes.clone()][..count], across, &mut out[canvas.slots[1] + axis..]);
                }
            }
        }
    }
}

/// Each of one or two numbers in its share of the lanes.
#[inline(always)]
fn spread<S: Simd, R: Real, const FOLD: usize>(simd: S, numbers: [R; FOLD]) -> R::Wide<S> {
    let (first, last) = (R::Wide::<S>::splat(simd, numbers[0]), R::Wide::<S>::splat(simd, numbers[FOLD - 1]));
    if FOLD == 1 {
        return first;
    }
    let lanes = R::Wide::<S>::from_fn(simd, |lane| R::rounded(lane as f64));
    lanes.simd_lt(lanes.constant((R::Wide::<S>::LEN / 2) as f64)).select(first, last)
}

#[inline(always)]
pub(super) fn scatter<R: Copy>(numbers: &[R], stride: usize, out: &mut [R]) {
    for (index, &number) in numbers.iter().enumerate() {
        out[index * stride] = number;
    }
}

/// The coefficient of one power of y at `x`, and its derivative along x.
#[inline(always)]
pub(super) fn horner<S: Simd, V: Lanes<S>, const APART: usize>(
    simd: S,
    polynomial: &[V::Element],
    power: usize,
    x: V,
) -> (V, V) {
    let polynomial = &polynomial[..=(ORDER * ORDER - 1) * APART];
    let (mut value, mut slope) = (V::splat(simd, polynomial[(power * ORDER + ORDER - 1) * APART]), x.constant(0.0));
    for column in (0..ORDER - 1).rev() {
        slope = slope.mul_add(x, value);
        value = value.mul_add(x, V::splat(simd, polynomial[(power * ORDER + column) * APART]));
    }
    (value, slope)
}
