//! The direct sum over all sites, in f64: the reference for every other evaluation.

use std::f64::consts::LOG2_E;

use super::polynomial;
use crate::kernel::{HESSIAN_FLOOR, Kernel};
use crate::output::{Output, axis_pairs};
use crate::simd::*;

/// Beyond this squared distance the plain sum loses too much to cancellation.
const FAR: f64 = 256.0;

/// `f(u) = Σ coefficient · shape(|u − site|²) + polynomial(u)`, in the local frame.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Radial {
    pub kernel: Kernel,
    /// The first input row of each distinct site.
    pub rows: Vec<u32>,
    /// Padded, like each column's coefficients.
    pub axes: Vec<Vec<f64>>,
    pub columns: Vec<RadialColumn>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RadialColumn {
    pub coefficients: Vec<f64>,
    pub polynomial: Vec<f64>,
}

impl Radial {
    /// Drops the last sites, or adds some that are all zeros.
    pub fn resize(&mut self, count: usize) {
        self.rows.resize(count, 0);
        for numbers in self.numbers() {
            numbers.truncate(count);
            numbers.resize(count.next_multiple_of(8), 0.0);
        }
    }

    /// The last site takes this one's place.
    pub fn swap_remove(&mut self, site: usize) {
        let last = self.rows.len() - 1;
        self.rows.swap(site, last);
        self.numbers().for_each(|numbers| numbers.swap(site, last));
        self.resize(last);
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.axes.iter_mut().chain(self.columns.iter_mut().map(|column| &mut column.coefficients))
    }

    /// Writes one column's value and derivatives at a local point.
    pub fn jet(&self, column: usize, point: &[f64], output: Output, jet: &mut [f64]) {
        let RadialColumn { coefficients, polynomial } = &self.columns[column];
        let sum = DirectSum { kernel: self.kernel, axes: &self.axes, coefficients };
        jet[0] = sum.value(point);
        if output > Output::Value {
            vectorised!(simd => sum.derivatives(simd, point, &mut jet[1..]));
        }
        if self.kernel == Kernel::ThinPlate && dot(point, point) > FAR {
            sum.far_thin_plate(point, jet);
        }
        polynomial::add_jet(polynomial, point, jet);
    }

    /// Writes every column's value, from one pass over the kernels. `shapes` is scratch.
    pub fn values(&self, point: &[f64], shapes: &mut Vec<f64>, values: &mut [f64]) {
        if values.len() == 1 || dot(point, point) > FAR {
            return values
                .chunks_mut(1)
                .enumerate()
                .for_each(|(column, own)| self.jet(column, point, Output::Value, own));
        }
        shapes.resize(self.axes[0].len(), 0.0);
        vectorised!(simd => {
            for (block, shapes) in shapes.chunks_exact_mut(8).enumerate() {
                let squares: f64x8<_> = squared_distances(simd, &self.axes, 8 * block, point);
                self.kernel.shape(squares).store_slice(shapes);
            }
            for (value, column) in values.iter_mut().zip(&self.columns) {
                *value = weighted_sum(simd, &column.coefficients, #[inline(always)] |start| load(simd, shapes, start));
            }
        });
        for (value, column) in values.chunks_mut(1).zip(&self.columns) {
            polynomial::add_jet(&column.polynomial, point, value);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct DirectSum<'a> {
    pub kernel: Kernel,
    pub axes: &'a [Vec<f64>],
    pub coefficients: &'a [f64],
}

impl DirectSum<'_> {
    /// The kernel sum, added up without further rounding.
    pub fn value(self, point: &[f64]) -> f64 {
        // A length known at compile time unrolls the loop over the axes.
        vectorised!(simd => match *point {
            [x, y] => self.value_with(simd, &self.axes[..2], &[x, y]),
            [x, y, z] => self.value_with(simd, &self.axes[..3], &[x, y, z]),
            _ => self.value_with(simd, self.axes, point),
        })
    }

    #[inline(always)]
    fn value_with<S: Simd>(self, simd: S, axes: &[Vec<f64>], point: &[f64]) -> f64 {
        weighted_sum(
            simd,
            self.coefficients,
            #[inline(always)]
            |start| self.kernel.shape(squared_distances(simd, axes, start, point)),
        )
    }

    #[inline(always)]
    fn derivatives<S: Simd>(self, simd: S, point: &[f64], out: &mut [f64]) {
        let dimension = point.len();
        let zero = f64x8::splat(simd, 0.0);
        let (mut sums, mut differences) = (vec![zero; out.len()], vec![zero; dimension]);
        for (block, coefficients) in self.coefficients.chunks_exact(8).enumerate() {
            for axis in 0..dimension {
                differences[axis] = -(load::<S, f64x8<S>>(simd, &self.axes[axis], 8 * block) - point[axis]);
            }
            add_derivatives(self.kernel, f64x8::from_slice(simd, coefficients), &differences, HESSIAN_FLOOR, &mut sums);
        }
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum.reduce_sum();
        }
    }

    /// Replaces the value and gradient by forms without the terms that the side conditions cancel.
    ///
    /// With `R = |x|²` and `|x − t|² = R (1 + e)`, the sum of `q ln q` is
    /// `(ln R + 1) Σ c |t|² + R Σ c ((1 + e) ln(1 + e) − e)`.
    fn far_thin_plate(self, point: &[f64], jet: &mut [f64]) {
        let square = dot(point, point);
        let live = jet.len().min(1 + point.len());
        jet[..live].fill(0.0);
        for (site, coefficient) in self.coefficients.iter().enumerate() {
            let own: f64 = self.axes.iter().map(|axis| axis[site] * axis[site]).sum();
            let along: f64 = self.axes.iter().zip(point).map(|(axis, x)| axis[site] * x).sum();
            let e = (own - 2.0 * along) / square;
            let logarithm = e.ln_1p();
            let series = || e * e * (0.5 - e * (1.0 / 6.0 - e * (1.0 / 12.0 - e / 20.0)));
            let excess = if e.abs() < 1e-3 { series() } else { (1.0 + e) * logarithm - e };
            jet[0] += LOG2_E * coefficient * ((square.ln() + 1.0) * own + square * excess);
            for (axis, slope) in jet[1..live].iter_mut().enumerate() {
                *slope += 2.0 * LOG2_E * coefficient * logarithm * (point[axis] - self.axes[axis][site]);
            }
        }
    }
}

/// `shapes` gives eight from any multiple of eight on. Adding the products up loses nothing further.
#[inline(always)]
fn weighted_sum<S: Simd>(simd: S, coefficients: &[f64], shapes: impl Fn(usize) -> f64x8<S>) -> f64 {
    let [mut sum, mut lost] = [f64x8::splat(simd, 0.0); 2];
    for (block, coefficients) in coefficients.chunks_exact(8).enumerate() {
        add_exactly(&mut sum, &mut lost, shapes(8 * block) * f64x8::from_slice(simd, coefficients));
    }
    exact_sum(sum.as_slice().iter().copied()) + lost.reduce_sum()
}

/// Adds a vector of sites to the gradient and, if `sums` has room, to the Hessian.
///
/// `differences` lead from the sites to the point. The Hessian's squared distances stop at `floor`.
#[inline(always)]
pub(crate) fn add_derivatives<S: Simd, V: Lanes<S>>(
    kernel: Kernel,
    coefficients: V,
    differences: &[V],
    floor: f64,
    sums: &mut [V],
) {
    let mut q = coefficients.constant(0.0);
    for &difference in differences {
        q = difference.mul_add(difference, q);
    }
    let (gradient, hessian) = sums.split_at_mut(differences.len());
    let slope = kernel.slope(q) * coefficients;
    for (sum, &difference) in gradient.iter_mut().zip(differences) {
        *sum = slope.mul_add(difference, *sum);
    }
    if hessian.is_empty() {
        return;
    }
    let floored = q.max(q.constant(floor));
    let bend = kernel.bend(floored) * coefficients;
    let isotropic = kernel.slope(floored) * coefficients + bend * (floored - q) / q.constant(differences.len() as f64);
    for (sum, (a, b)) in hessian.iter_mut().zip(axis_pairs(differences.len())) {
        *sum = (bend * differences[a]).mul_add(differences[b], if a == b { *sum + isotropic } else { *sum });
    }
}

/// About how far rounding moves a direct sum among the sites: its terms' errors add up at random.
pub(crate) fn rounding_floor(kernel: Kernel, dimension: usize, coefficients: &[f64]) -> f64 {
    let unit = vectorised!(_simd => largest(coefficients)).max(f64::MIN_POSITIVE);
    let norm = unit * sum_over(coefficients, coefficients, |own, _| (own / unit).powi(2)).sqrt();
    2.0 * f64::EPSILON * norm * kernel.shape_at(1.5 * dimension as f64).abs().max(1.0)
}
