//! A plan's cells on a grid, a vector of columns at a time. The twin of `shaders/grid.wgsl`.

use crate::frame::Frame;
use crate::grid::Grid;
use crate::kernel::Kernel;
use crate::output::Output;
use crate::plan::{Cell, Field, GROUP, ORDER, Patch};
use crate::simd::*;

/// Rows that share the loads of the near sites. More hide latency, until registers run out. Benchmark: `evaluate`.
const ROWS: usize = 4;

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
    let width = output.width(dimension, columns);
    fields.iter().enumerate().all(|(column, field)| {
        field.patches(frame, band, |patch| {
            let cell = field.cell(dimension, patch.cell);
            let [x, y, z] = patch.corner;
            let job = Job {
                cell,
                dimension,
                scale: R::rounded(field.scale),
                slope_scale: R::rounded(field.scale * cell.inverse_half / frame.scale),
                strides: [width, width * band.size[0]],
                slots: [column, columns + column * dimension],
                patch,
            };
            let out = &mut out[width * (x + band.size[0] * (y + band.size[1] * z))..];
            vectorised!(simd => match (output, dimension, kernel) {
                (Output::Value, 2, Kernel::ThinPlate) => job.values(simd, 2, Kernel::ThinPlate, out),
                (Output::Value, ..) => job.values(simd, dimension, kernel, out),
                _ => job.gradients(simd, kernel, out),
            });
        })
    })
}

struct Job<'a, R> {
    cell: Cell<'a, R>,
    patch: Patch,
    dimension: usize,
    scale: R,
    slope_scale: R,
    /// Numbers from one sample to the next, and from one row to the next.
    strides: [usize; 2],
    /// Where the value and the gradient go in a sample.
    slots: [usize; 2],
}

type Plane<R> = [[R; ORDER]; ORDER];

impl<R: Real> Job<'_, R> {
    /// The polynomial in x and y on this layer, and its derivative along z.
    #[inline(always)]
    fn planes<S: Simd>(&self, simd: S, dimension: usize) -> [Plane<R>; 2] {
        let zero = R::rounded(0.0);
        let [mut plane, mut slope] = [[[zero; ORDER]; ORDER]; 2];
        if dimension < 3 {
            plane.as_flattened_mut()[..self.cell.polynomial.len()].copy_from_slice(self.cell.polynomial);
            return [plane, slope];
        }
        let z = R::Eight::<S>::splat(simd, R::rounded(self.patch.first[2]));
        for row in 0..ORDER {
            let [mut sum, mut derivative] = [R::Eight::<S>::splat(simd, zero); 2];
            for layer in (0..ORDER).rev() {
                derivative = derivative.mul_add(z, sum);
                sum = sum.mul_add(z, load::<S, R::Eight<S>>(simd, self.cell.polynomial, ORDER * (row + ORDER * layer)));
            }
            sum.store_slice(&mut plane[row]);
            derivative.store_slice(&mut slope[row]);
        }
        [plane, slope]
    }

    /// The x coordinates of a vector of columns from `first` on. Lanes past the patch repeat its last.
    #[inline(always)]
    fn columns<S: Simd>(&self, simd: S, first: usize) -> R::Wide<S> {
        let lanes = R::Wide::<S>::from_fn(simd, |lane| R::rounded(lane as f64));
        let indices = (lanes + lanes.constant(first as f64)).min(lanes.constant((self.patch.spans[0].end - 1) as f64));
        indices.mul_add(lanes.constant(self.patch.step[0]), lanes.constant(self.patch.first[0]))
    }

    #[inline(always)]
    fn row(&self, dimension: usize, row: usize) -> R {
        R::rounded(if dimension > 1 { self.patch.first[1] + row as f64 * self.patch.step[1] } else { 0.0 })
    }

    /// A near site's coordinates and weight.
    #[inline(always)]
    fn site(&self, dimension: usize, site: usize) -> ([R; 3], R) {
        let numbers = &self.cell.groups[site / GROUP * GROUP * (dimension + 1) + site % GROUP..][..=GROUP * dimension];
        let coordinate = |axis: usize| if axis < dimension { numbers[GROUP * axis] } else { R::rounded(0.0) };
        ([coordinate(0), coordinate(1), coordinate(2)], numbers[GROUP * dimension])
    }

    #[inline(always)]
    fn values<S: Simd>(&self, simd: S, dimension: usize, kernel: Kernel, out: &mut [R]) {
        let [plane, _] = self.planes(simd, dimension);
        let ([columns, rows], z) = (self.patch.spans.clone(), R::rounded(self.patch.first[2]));
        for first in columns.clone().step_by(R::Wide::<S>::LEN) {
            // Stepping back at the end keeps the stores whole.
            let first = first.min(columns.end.saturating_sub(R::Wide::<S>::LEN)).max(columns.start);
            let x = self.columns(simd, first);
            let mut in_y = [x; ORDER];
            for (collapsed, coefficients) in in_y.iter_mut().zip(&plane) {
                *collapsed = horner(simd, coefficients, x).0;
            }
            for top in rows.clone().step_by(ROWS) {
                let (mut ys, mut sums) = ([x; ROWS], [in_y[ORDER - 1]; ROWS]);
                for row in 0..ROWS {
                    ys[row] = R::Wide::<S>::splat(simd, self.row(dimension, top + row));
                    for &coefficient in in_y[..ORDER - 1].iter().rev() {
                        sums[row] = sums[row].mul_add(ys[row], coefficient);
                    }
                }
                for site in 0..self.cell.near {
                    let (at, weight) = self.site(dimension, site);
                    let (dx, dz) = (x - at[0], z - at[2]);
                    let across = if dimension == 3 { dx.mul_add(dx, dz * dz) } else { dx * dx };
                    for row in 0..ROWS {
                        let dy = ys[row] - at[1];
                        sums[row] = kernel.shape(dy.mul_add(dy, across)).mul_add(weight, sums[row]);
                    }
                }
                for (row, sum) in (top..rows.end).zip(sums) {
                    self.store((sum + self.cell.base) * self.scale, [first, row], self.slots[0], out);
                }
            }
        }
    }

    #[inline(always)]
    fn gradients<S: Simd>(&self, simd: S, kernel: Kernel, out: &mut [R]) {
        let [plane, plane_slope] = self.planes(simd, self.dimension);
        let ([columns, rows], z) = (self.patch.spans.clone(), R::rounded(self.patch.first[2]));
        for first in columns.step_by(R::Wide::<S>::LEN) {
            let x = self.columns(simd, first);
            let mut in_y = [[x; 3]; ORDER];
            for power in 0..ORDER {
                let (value, slope) = horner(simd, &plane[power], x);
                in_y[power] = [value, slope, horner(simd, &plane_slope[power], x).0];
            }
            for row in rows.clone() {
                let y = self.row(self.dimension, row);
                let (mut value, mut gradient) = (x.constant(0.0), [x.constant(0.0); 3]);
                for &[own, along_x, along_z] in in_y.iter().rev() {
                    gradient = [
                        gradient[0].mul_add(y, along_x),
                        gradient[1].mul_add(y, value),
                        gradient[2].mul_add(y, along_z),
                    ];
                    value = value.mul_add(y, own);
                }
                for site in 0..self.cell.near {
                    let (at, weight) = self.site(self.dimension, site);
                    let (dx, dy, dz) = (x - at[0], y - at[1], z - at[2]);
                    let q = dx.mul_add(dx, dy * dy + dz * dz);
                    let slope = kernel.slope(q) * weight;
                    value = kernel.shape(q).mul_add(weight, value);
                    gradient = [
                        slope.mul_add(dx, gradient[0]),
                        slope.mul_add(dy, gradient[1]),
                        slope.mul_add(dz, gradient[2]),
                    ];
                }
                self.store((value + self.cell.base) * self.scale, [first, row], self.slots[0], out);
                for (axis, &slope) in gradient[..self.dimension].iter().enumerate() {
                    self.store(slope * self.slope_scale, [first, row], self.slots[1] + axis, out);
                }
            }
        }
    }

    #[inline(always)]
    fn store<S: Simd>(&self, lanes: R::Wide<S>, [first, row]: [usize; 2], slot: usize, out: &mut [R]) {
        let [columns, rows] = &self.patch.spans;
        let out = &mut out[(first - columns.start) * self.strides[0] + (row - rows.start) * self.strides[1] + slot..];
        let count = (columns.end - first).min(R::Wide::<S>::LEN);
        match (self.strides[0], count == R::Wide::<S>::LEN) {
            (1, true) => lanes.store_slice(&mut out[..R::Wide::<S>::LEN]),
            (1, false) => out[..count].copy_from_slice(&lanes.as_slice()[..count]),
            (stride, _) => {
                lanes.as_slice()[..count].iter().enumerate().for_each(|(lane, &number)| out[lane * stride] = number)
            }
        }
    }
}

/// A polynomial's value and derivative.
#[inline(always)]
fn horner<S: Simd, V: Lanes<S>>(simd: S, coefficients: &[V::Element; ORDER], x: V) -> (V, V) {
    let (mut value, mut slope) = (V::splat(simd, coefficients[ORDER - 1]), x.constant(0.0));
    for &coefficient in coefficients[..ORDER - 1].iter().rev() {
        slope = slope.mul_add(x, value);
        value = value.mul_add(x, V::splat(simd, coefficient));
    }
    (value, slope)
}
