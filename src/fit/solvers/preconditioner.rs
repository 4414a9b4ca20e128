//! A sparse approximate inverse `L Lᵀ` of the spline system (compare Schäfer, Katzfuss and Owhadi, 2021).
//!
//! The kernel is taken as the covariance of a random field. Column `i` of `L` is site `i` less its best prediction from
//! its nearest earlier sites, scaled to unit variance. So each column is one small Cholesky solve, and eight of those
//! share a vector's lanes.
//!
//! A column cancels constants, but only nearly cancels slopes. Among sites in a thin slab, one that cancelled the slope
//! across it would also cancel any slope that changes slowly along it, which is far from smooth. The polynomials are
//! projected out of the product as a whole instead.

use std::sync::Arc;

use rayon::prelude::*;

use super::ordering::Ordering;
use crate::fit::sites::Sites;
use crate::kernel::Kernel;
use crate::memory::{self, PIECE};
use crate::simd::*;

/// A column's neighbours, a multiple of 6. The lower kernels need fewer in up to two dimensions.
///
/// More save iterations, and cost their cube to set up and 8 bytes a site each. Benchmark: `fit`.
const FEW: usize = 30;
const MANY: usize = 54;

pub(super) fn neighbours(sites: &Sites) -> usize {
    if sites.axes.len() <= 2 && sites.kernel.power() <= 2 { FEW } else { MANY }
}

/// Which entries of `L` are not zero. Smoothing does not change it.
pub(super) struct Pattern {
    pub ordering: Ordering,
    neighbours: Vec<u32>,
}

impl Pattern {
    pub fn new(sites: &Sites) -> Self {
        let ordering = Ordering::new(sites);
        Self { neighbours: ordering.earlier_neighbours(neighbours(sites)), ordering }
    }
}

pub(super) struct Preconditioner {
    pattern: Arc<Pattern>,
    /// Each neighbour's weight in a site's prediction, and one over the standard deviation of what that leaves.
    weights: Vec<f32>,
    scales: Vec<f64>,
    /// The trace of `L Lᵀ`, which is the energy that it gives to noise of size 1 at every site.
    pub trace: f64,
    /// `L b` for each `b` of an orthonormal basis of `Lᵀ` times the polynomials.
    deflation: Vec<Vec<f64>>,
}

/// The covariance of the field's increments from one site `o`: `K(x, y) − K(x, o) − K(o, y)`, plus a polynomial's.
struct Increments<'a> {
    nugget: &'a [f64],
    pattern: &'a Pattern,
}

/// Sets `images` to the `offsets` times the covariance of the polynomial's slopes. `widest` is their largest square.
///
/// With too little variance the whole covariance is not positive. Much is best along the directions in which the sites
/// spread, and little across a thin shape. So most of it follows their own scatter matrix.
#[inline(always)]
fn times_slopes<S: Simd>(
    kernel: Kernel,
    dimension: usize,
    widest: f64x8<S>,
    offsets: &[f64x8<S>],
    images: &mut [f64x8<S>],
) {
    let zero = widest.constant(0.0);
    let (everywhere, along) = match kernel {
        Kernel::Linear => (zero, 0.0),
        Kernel::ThinPlate if dimension > 3 => (zero + 100.0, 0.0),
        Kernel::Cubic if dimension > 3 => (widest.sqrt() * 8.0 + 50.0, 0.0),
        Kernel::ThinPlate => (zero + 24.0, 1000.0),
        Kernel::Cubic => (widest.sqrt() * 8.0, 300.0),
        Kernel::Quartic | Kernel::Quintic => (zero + bends(kernel, dimension), 0.0),
    };
    let (mut scatter, mut total) = ([[zero; 3]; 3], zero + f64::MIN_POSITIVE.sqrt());
    for (offset, image) in offsets.chunks_exact(dimension).zip(images.chunks_exact_mut(dimension)) {
        for a in 0..dimension {
            image[a] = offset[a] * everywhere;
            for b in (0..dimension).filter(|_| along > 0.0) {
                scatter[a][b] = offset[a].mul_add(offset[b], scatter[a][b]);
            }
            total = offset[a].mul_add(offset[a], total);
        }
    }
    let share = (zero + along) / total;
    for (offset, image) in
        offsets.chunks_exact(dimension).zip(images.chunks_exact_mut(dimension)).filter(|_| along > 0.0)
    {
        for a in 0..dimension {
            for b in 0..dimension {
                image[a] = (scatter[a][b] * share).mul_add(offset[b], image[a]);
            }
        }
    }
}

/// The variance of the polynomial's second-degree terms in the local frame, for the kernels that need them.
fn bends(kernel: Kernel, dimension: usize) -> f64 {
    if kernel.least_degree() > 1 { 3000.0 * (dimension as f64 / 3.0).max(1.0).powf(1.5) } else { 0.0 }
}

impl Preconditioner {
    pub fn new(sites: &Sites, pattern: Arc<Pattern>, nugget: &[f64]) -> Self {
        /// Columns in a task.
        const BATCH: usize = 256;
        let (increments, size) = (Increments { nugget, pattern: &pattern }, neighbours(sites));
        let (mut weights, mut scales) = (memory::scratch(sites.len() * size), memory::scratch(sites.len()));
        let batches = weights.par_chunks_mut(BATCH * size).zip(scales.par_chunks_mut(BATCH)).enumerate();
        let traces = batches.map(|(batch, out)| {
            let first = BATCH * batch;
            vectorised!(simd => match (sites.kernel, size, sites.axes.len()) {
                (Kernel::ThinPlate, FEW, 2) => increments.columns(simd, (Kernel::ThinPlate, FEW, 2), first, out),
                (Kernel::Linear, MANY, 3) => increments.columns(simd, (Kernel::Linear, MANY, 3), first, out),
                form => increments.columns(simd, form, first, out),
            })
        });
        let trace = traces.collect::<Vec<f64>>().iter().sum();
        let mut own = Self { pattern, trace, weights, scales, deflation: Vec::new() };
        let spread = |basis: &Vec<f64>| own.spread(|place, _, _| basis[place] * own.scales[place]);
        own.deflation = own.polynomials(sites).iter().map(spread).collect();
        own
    }

    /// An orthonormal basis of `Lᵀ` times the polynomials, by Gram and Schmidt. Constants give 0, and are left out.
    fn polynomials(&self, sites: &Sites) -> Vec<Vec<f64>> {
        let (terms, size) = (sites.unisolvent.sites.len(), neighbours(sites));
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for term in 1..terms {
            let input = self.by_place(|site| sites.unisolvent.basis[site * terms + term]);
            let mut own = memory::tabulate(sites.len(), |place| {
                let (neighbours, weights) =
                    (&self.pattern.neighbours[place * size..][..size], &self.weights[place * size..]);
                self.scales[place] * misprediction(&input, place, neighbours, weights)
            });
            // A second pass removes what rounding left of the first.
            for earlier in basis.iter().chain(&basis) {
                let share = sum_over(&own, earlier, |a, b| a * b);
                subtract(&mut own, share, earlier);
            }
            let length = sum_over(&own, &own, |a, b| a * b).sqrt();
            basis.extend(length.is_normal().then(|| own.into_iter().map(|entry| entry / length).collect()));
        }
        basis
    }

    fn by_place(&self, of_site: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let sites = &self.pattern.ordering.sites;
        memory::tabulate(sites.len(), |place| of_site(sites[place] as usize))
    }

    /// `L Lᵀ residual`, less the part that would not cancel the polynomials.
    pub fn apply(&self, residual: &[f64]) -> Vec<f64> {
        let input = self.by_place(|site| residual[site]);
        let mut output = self.spread(
            #[inline(always)]
            |place, neighbours, weights| self.scales[place].powi(2) * misprediction(&input, place, neighbours, weights),
        );
        for own in &self.deflation {
            subtract(&mut output, sum_over(own, residual, |a, b| a * b), own);
        }
        output
    }

    /// The sum of `L`'s columns without their scales, site by site.
    ///
    /// `factor` gets each one's place, neighbours and weights.
    fn spread(&self, factor: impl Fn(usize, &[u32], &[f32]) -> f64 + Sync) -> Vec<f64> {
        if self.weights.len() == FEW * self.scales.len() {
            self.spread_with::<FEW>(factor)
        } else {
            self.spread_with::<MANY>(factor)
        }
    }

    fn spread_with<const SIZE: usize>(&self, factor: impl Fn(usize, &[u32], &[f32]) -> f64 + Sync) -> Vec<f64> {
        let (places, count) = (&self.pattern.ordering.places, self.scales.len());
        let (neighbours, weights) = (self.pattern.neighbours.as_chunks::<SIZE>().0, self.weights.as_chunks::<SIZE>().0);
        // The split is fixed, so that the number of threads cannot change the order of the sums.
        let half = |places: std::ops::Range<usize>| {
            let mut sums = memory::scratch::<f64>(count);
            vectorised!(_simd => for place in places {
                let (along, mut total) = (factor(place, &neighbours[place], &weights[place]), [0.0; 2]);
                let pairs = neighbours[place].as_chunks::<2>().0.iter().zip(weights[place].as_chunks::<2>().0);
                for (others, weights) in pairs {
                    for lane in 0..2 {
                        let part = along * f64::from(weights[lane]);
                        sums[others[lane] as usize] -= part;
                        total[lane] += part;
                    }
                }
                sums[place] += total[0] + total[1];
            });
            sums
        };
        let (first, second) = rayon::join(|| half(0..count / 2), || half(count / 2..count));
        memory::tabulate(count, |site| first[places[site] as usize] + second[places[site] as usize])
    }
}

/// A site's value less its prediction. Taking differences first cancels constants, however the weights were rounded.
#[inline(always)]
fn misprediction(values: &[f64], place: usize, neighbours: &[u32], weights: &[f32]) -> f64 {
    let (own, mut sums) = (values[place], [0.0; 6]);
    for (others, weights) in neighbours.as_chunks::<6>().0.iter().zip(weights.as_chunks::<6>().0) {
        for lane in 0..6 {
            sums[lane] += f64::from(weights[lane]) * (own - values[others[lane] as usize]);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + (sums[4] + sums[5])
}

fn subtract(own: &mut [f64], share: f64, other: &[f64]) {
    own.par_iter_mut().zip(other).with_min_len(PIECE).for_each(|(own, other)| *own -= share * other);
}

impl Increments<'_> {
    /// The increments are from each column's first neighbour, whose entry then balances the others.
    ///
    /// The kernel and the counts are passed so that callers can make them constants. Returns the sum of the entries'
    /// squares.
    #[inline(always)]
    fn columns<S: Simd>(
        &self,
        simd: S,
        (kernel, size, dimension): (Kernel, usize, usize),
        first: usize,
        (weights, scales): (&mut [f32], &mut [f64]),
    ) -> f64 {
        let (mut squares_sum, zero, ordering) = (0.0, f64x8::splat(simd, 0.0), &self.pattern.ordering);
        let bends = bends(kernel, dimension);
        let (mut offsets, mut matrix) = (vec![zero; size * dimension], vec![zero; triangle(size)]);
        let mut images = offsets.clone();
        let position = |place: u32| &ordering.coordinates[place as usize * dimension..][..dimension];
        let nugget = |place: u32| self.nugget[ordering.sites[place as usize] as usize];
        for (block, (weights, scales)) in weights.chunks_mut(8 * size).zip(scales.chunks_mut(8)).enumerate() {
            // A missing site keeps zeros here, which makes its row the identity's and its entry zero.
            let (mut present, mut nuggets, mut shared) = ([zero; MANY], [zero; MANY], zero);
            offsets.fill(zero);
            for lane in 0..scales.len() {
                let place = first + 8 * block + lane;
                let (origin, others) =
                    (self.pattern.neighbours[place * size], &self.pattern.neighbours[place * size..][1..size]);
                let members = others.iter().copied().chain([place as u32]).enumerate();
                let is_present = |&(row, other): &(usize, u32)| other as usize != place || row == size - 1;
                for (row, other) in members.filter(is_present).filter(|_| origin as usize != place) {
                    (present[row][lane], nuggets[row][lane], shared[lane]) = (1.0, nugget(other), nugget(origin));
                    let differences = position(other).iter().zip(position(origin)).map(|(x, from)| x - from);
                    offsets[row * dimension..].iter_mut().zip(differences).for_each(|(offset, x)| offset[lane] = x);
                }
            }
            let (mut squares, mut to_origin, mut least_pivots) = ([zero; MANY], [zero; MANY], [zero; MANY]);
            let mut widest = zero;
            for row in 0..size {
                for &x in &offsets[row * dimension..][..dimension] {
                    squares[row] = x.mul_add(x, squares[row]);
                }
                (to_origin[row], widest) = (kernel.shape(squares[row]), widest.max(squares[row]));
            }
            times_slopes(kernel, dimension, widest, &offsets, &mut images);
            for row in 0..size {
                let (own, image) = (&offsets[row * dimension..][..dimension], &images[row * dimension..][..dimension]);
                for column in 0..=row {
                    let other = &offsets[column * dimension..][..dimension];
                    let (mut q, mut rest) = (zero, shared - to_origin[row] - to_origin[column]);
                    for axis in 0..dimension {
                        q = (own[axis] - other[axis]).mul_add(own[axis] - other[axis], q);
                        rest = image[axis].mul_add(other[axis], rest);
                    }
                    if bends > 0.0 {
                        let product = (squares[row] + squares[column] - q) * 0.5;
                        rest = product.mul_add(product * bends, rest);
                    }
                    matrix[triangle(row) + column] = (kernel.shape(q) + rest) * present[row] * present[column];
                }
                // Enough to outweigh the rounding here and in the products, which sites that nearly coincide expose.
                least_pivots[row] = (matrix[triangle(row) + row].abs() + 1.0) * 1e-14;
                matrix[triangle(row) + row] += nuggets[row] + least_pivots[row] - (present[row] - 1.0);
            }
            let column = last_inverse_column(&mut matrix, &least_pivots[..size], present[size - 1]);
            let (scale, mut of_origin, mut square) = (column[size - 1], zero, zero);
            for &entry in &column[..size] {
                (of_origin, square) = (of_origin - entry, entry.mul_add(entry, square));
            }
            squares_sum += of_origin.mul_add(of_origin, square).reduce_sum();
            let factor = zero.constant(-1.0) / scale.max(zero.constant(f64::MIN_POSITIVE));
            for (row, &entry) in [of_origin].iter().chain(&column[..size - 1]).enumerate() {
                let own = entry * factor;
                (0..scales.len()).for_each(|lane| weights[lane * size + row] = own[lane] as f32);
            }
            scales.copy_from_slice(&scale.as_slice()[..scales.len()]);
        }
        squares_sum
    }
}

/// Where a row begins in a lower triangle.
#[inline(always)]
fn triangle(row: usize) -> usize {
    row * (row + 1) / 2
}

/// Factorises `matrix = C Cᵀ` in place, and solves `Cᵀ x = [0, …, 0, last]`.
#[inline(always)]
fn last_inverse_column<S: Simd>(
    matrix: &mut [f64x8<S>],
    least_pivots: &[f64x8<S>],
    last: f64x8<S>,
) -> [f64x8<S>; MANY] {
    let (size, mut inverse_pivots) = (least_pivots.len(), [last; MANY]);
    for column in 0..size {
        // Four rows at a time keep the multipliers busy. The last is repeated to fill them.
        for first in (column..size).step_by(4) {
            let (mut rows, mut sums) = ([&matrix[..column]; 4], [last; 4]);
            for lane in 0..4 {
                let start = triangle((first + lane).min(size - 1));
                (rows[lane], sums[lane]) = (&matrix[start..][..column], matrix[start + column]);
            }
            for (index, &entry) in matrix[triangle(column)..][..column].iter().enumerate() {
                for lane in 0..4 {
                    sums[lane] = (-entry).mul_add(rows[lane][index], sums[lane]);
                }
            }
            if first == column {
                inverse_pivots[column] = last.constant(1.0) / sums[0].max(least_pivots[column]).sqrt();
            }
            for (row, sum) in (first..size).zip(sums) {
                matrix[triangle(row) + column] = sum * inverse_pivots[column];
            }
        }
    }
    let mut solution = [last.constant(0.0); MANY];
    solution[size - 1] = last;
    for row in (0..size).rev() {
        let known = solution[row] * inverse_pivots[row];
        solution[row] = known;
        for (unknown, &entry) in solution[..row].iter_mut().zip(&matrix[triangle(row)..]) {
            *unknown = (-entry).mul_add(known, *unknown);
        }
    }
    solution
}
