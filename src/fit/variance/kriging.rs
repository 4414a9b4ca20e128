//! The exact variance, from a dense factorisation.
//!
//! Any weights `u` on the sites that reproduce the polynomials at a query have the variance `uᵀ K u − 2 uᵀ k`. The best
//! ones take `|L⁻¹ P (k − K u)|²` off that, where `L` is the factor of the projected matrix.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::error::Result;
use crate::fit::sites::Sites;
use crate::fit::solvers::{Dense, diagnosis};
use crate::simd::*;
use crate::spline::polynomial;

/// Queries that are solved for together: more suit the matrix kernels, and fewer stay in the cache.
const BATCH: usize = 96;

pub(super) struct Kriging {
    dense: Dense,
    /// From the polynomial's terms at a query to such weights, in the dense solver's orthonormal basis.
    reproduce: DMatrix<f64>,
    /// The kernel matrix in that basis.
    energy: DMatrix<f64>,
}

impl Kriging {
    pub fn new(sites: &Sites, nugget: &[f64]) -> Result<Self> {
        let singular = || diagnosis::ill_conditioned(sites, "its matrix is singular in f64");
        let dense = Dense::for_refinement(sites, nugget)?.ok_or_else(singular)?;
        let ([basis, image], terms) = (dense.basis_and_image(), sites.unisolvent.sites.len());
        let moment = |term: usize, own: usize| {
            sites.unisolvent.rows().zip(basis.col(own).iter()).map(|(row, q)| row[term] * q).sum()
        };
        let reproduce = DMatrix::from_fn(terms, terms, moment).try_inverse().ok_or_else(singular)?;
        let energy = DMatrix::from_fn(terms, terms, |a, b| basis.col(a).transpose() * image.col(b));
        Ok(Self { dense, reproduce, energy })
    }

    /// At points of the local frame.
    pub fn at(&self, sites: &Sites, points: &[f64]) -> Vec<f64> {
        points.par_chunks(BATCH * sites.axes.len()).flat_map_iter(|batch| self.batch(sites, batch)).collect()
    }

    fn batch(&self, sites: &Sites, points: &[f64]) -> Vec<f64> {
        let (dimension, stride, [basis, image]) = (sites.axes.len(), sites.axes[0].len(), self.dense.basis_and_image());
        let (count, terms) = (points.len() / dimension, basis.ncols());
        let mut kernels = vec![0.0; stride * count];
        for (column, point) in kernels.chunks_mut(stride).zip(points.chunks(dimension)) {
            vectorised!(simd => for start in (0..stride).step_by(8) {
                sites.kernel.shape(squared_distances(simd, &sites.axes, start, point)).store_slice(&mut column[start..start + 8]);
            });
        }
        let mut kernels = MatMut::from_column_major_slice_mut(&mut kernels, stride, count).subrows_mut(0, sites.len());
        let at_point = |point| {
            polynomial::monomials(dimension, sites.degree)
                .map(move |own| own.value(|axis| <[f64]>::as_ref(point)[axis]))
        };
        let weights =
            &self.reproduce * DMatrix::from_iterator(terms, count, points.chunks(dimension).flat_map(at_point));
        let (mut along, energies) = (Mat::zeros(terms, count), &self.energy * &weights);
        matmul(&mut along, Accum::Replace, basis.transpose(), kernels.as_ref(), 1.0, Par::Seq);
        let own = faer::MatRef::from_column_major_slice(weights.as_slice(), terms, count);
        matmul(kernels.as_mut(), Accum::Add, image, own, -1.0, Par::Seq);
        self.dense.whiten(kernels.as_mut());
        let variance = |query: usize| {
            let term = |term: usize| weights[(term, query)] * (energies[(term, query)] - 2.0 * along[(term, query)]);
            (0..terms).map(term).sum::<f64>() - kernels.as_ref().col(query).squared_norm_l2()
        };
        (0..count).map(variance).collect()
    }
}
