//! The direct sums of many value columns at once, as a product of matrices.
//!
//! That is ten times as quick as the reference, whose sums are compensated, and a few times as noisy.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::{Form, RadialColumn, Sampler, Spline, middle_and_range, polynomial, rounding_floor};
use crate::error::Result;
use crate::kernel::Kernel;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::points::Points;
use crate::simd::*;

/// From so many value columns on, they are solved for and evaluated together.
pub(crate) const MANY_COLUMNS: usize = 4;

/// Writes a row of `sums` for each of the `points`, which are in the local frame.
///
/// A column of `terms` has a coefficient for each site of the padded `axes`, and then any polynomial's.
pub(crate) fn sum_together(kernel: Kernel, axes: &[Vec<f64>], terms: MatRef<f64>, points: &[f64], sums: &mut [f64]) {
    /// Points and sites in a block of kernels, which stays in the cache. Fixed sizes keep the rounding the same on any
    /// number of threads.
    const BLOCK: [usize; 2] = [192, 256];
    let (dimension, sites, columns) = (axes.len(), axes[0].len(), terms.ncols());
    let monomials =
        Vec::from_iter(polynomial::monomials(dimension, polynomial::MAX_DEGREE).take(terms.nrows() - sites));
    let tasks = sums.par_chunks_mut(BLOCK[0] * columns).zip(points.par_chunks(BLOCK[0] * dimension));
    tasks.with_max_len(1).for_each(|(sums, points)| {
        let count = points.len() / dimension;
        let (mut shapes, mut found) = (vec![0.0; count * BLOCK[1].min(sites)], Mat::zeros(columns, count));
        for first in (0..sites).step_by(BLOCK[1]) {
            let width = BLOCK[1].min(sites - first);
            vectorised!(simd => for (point, shapes) in points.chunks(dimension).zip(shapes.chunks_mut(width)) {
                for (start, shapes) in (first..).step_by(8).zip(shapes.chunks_exact_mut(8)) {
                    kernel.shape(squared_distances(simd, axes, start, point)).store_slice(shapes);
                }
            });
            let shapes = MatRef::from_column_major_slice(&shapes[..width * count], width, count);
            matmul(&mut found, Accum::Add, terms.subrows(first, width).transpose(), shapes, 1.0, Par::Seq);
        }
        let basis = Mat::from_fn(monomials.len(), count, |term, row| {
            monomials[term].value(|axis| points[row * dimension + axis])
        });
        matmul(&mut found, Accum::Add, terms.get(sites.., ..).transpose(), basis, 1.0, Par::Seq);
        MatMut::from_column_major_slice_mut(sums, columns, count).copy_from(found);
    });
}

impl Spline {
    /// Each column's [`range`](Self::range), from one pass over the rows.
    fn ranges(&self) -> Vec<f64> {
        let (mut lows, mut highs) = (vec![f64::INFINITY; self.columns()], vec![f64::NEG_INFINITY; self.columns()]);
        for row in self.values().rows() {
            for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(row) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        lows.into_iter().zip(highs).map(|(low, high)| middle_and_range([low, high].into_iter()).1).collect()
    }

    /// Like [`points`](Self::points), but many columns go together if that stays well within the `tolerance`.
    pub(crate) fn direct_sums(&self, queries: &Points, output: Output, tolerance: f64) -> Result<Vec<f64>> {
        /// With fewer, laying out the coefficients costs more than it saves.
        const FEWEST_QUERIES: usize = 16;
        self.require_no_covariates()?;
        let (frame, dimension, columns) = (&self.model.frame, self.dimension(), self.columns());
        let radial = match (&self.model.form, output) {
            (Form::Radial(radial), Output::Value) if columns >= MANY_COLUMNS && queries.len() >= FEWEST_QUERIES => {
                radial
            }
            _ => return self.points(queries, output),
        };
        // At worst the partial sums wander like a random walk, and so grow with the root of the sites.
        let ranges = self.ranges();
        let is_quiet = |(own, range): (&RadialColumn, &f64)| {
            let floor = rounding_floor(radial.kernel, dimension, &own.coefficients);
            4.0 * (radial.rows.len() as f64).sqrt() * floor <= tolerance * range
        };
        if !radial.columns.iter().zip(&ranges).all(is_quiet) {
            return self.points(queries, output);
        }
        queries.check_queries(dimension)?;
        let (sites, rows) = (radial.axes[0].len(), radial.axes[0].len() + radial.columns[0].polynomial.len());
        let mut terms: Vec<f64> = memory::zeros(rows, columns, "the coefficients")?;
        // Row after row, which is how the product reads them.
        terms.par_chunks_mut(8 * columns).enumerate().for_each(|(block, terms)| {
            for (column, RadialColumn { coefficients, polynomial }) in radial.columns.iter().enumerate() {
                let own = if 8 * block < sites { &coefficients[8 * block..] } else { &polynomial[8 * block - sites..] };
                terms[column..].iter_mut().step_by(columns).zip(own).for_each(|(term, own)| *term = *own);
            }
        });
        let local = |(index, &x): (usize, &f64)| frame.local(index % dimension, x);
        let points: Vec<f64> = queries.as_flat().iter().enumerate().map(local).collect();
        let mut samples = memory::zeros(queries.len(), columns, "the result")?;
        let terms = MatRef::from_row_major_slice(&terms, rows, columns);
        sum_together(radial.kernel, &radial.axes, terms, &points, &mut samples);
        // Well outside the sites the terms are larger, and cancel more.
        let rows = samples.par_chunks_mut(columns).zip(points.par_chunks(dimension)).enumerate();
        rows.filter(|(_, (_, point))| largest(point) > 1.5).for_each(|(row, (sample, _))| {
            Sampler::new(self, output).sample(queries.row(row), sample);
        });
        check_finite(&samples, columns).map(|()| samples)
    }
}
