//! The dense solver: the polynomial is projected out, and the rest factorised by Cholesky.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use crate::error::Result;
use crate::fit::sites::Sites;
use crate::memory;
use crate::simd::*;

/// Work is cut into the same parts on any machine, so that threads do not change the rounding.
#[cfg_attr(target_family = "wasm", allow(clippy::match_single_binding))]
pub(crate) fn parallelism(size: usize) -> Par {
    match size {
        #[cfg(not(target_family = "wasm"))]
        400.. => Par::rayon(16),
        _ => Par::Seq,
    }
}

/// `P S (K + nugget) S P + shift · Q Qᵀ`, which is positive definite.
///
/// `S` scales each site, `Q` is an orthonormal basis of the scaled polynomials, and `P = I − Q Qᵀ`.
pub(crate) struct Projected {
    /// Column after column, each padded.
    entries: Vec<f64>,
    pub basis: Mat<f64>,
    /// `S (K + nugget) S Q`.
    image: Mat<f64>,
    pub shift: f64,
}

impl Projected {
    pub fn new(sites: &Sites, scaling: &[f64], nugget: &[f64]) -> Result<Self> {
        let (size, terms) = (sites.len(), sites.unisolvent.sites.len());
        let stride = size.next_multiple_of(8);
        let mut entries = memory::zeros(size, stride, &format!("a dense fit of {size} sites"))?;
        let scaling = &padded(scaling.to_vec());
        entries.par_chunks_mut(stride).enumerate().with_min_len(200_000 / stride + 1).for_each(|(site, column)| {
            let point = sites.point(site);
            vectorised!(simd => for start in (0..stride).step_by(8) {
                let shape = sites.kernel.shape(squared_distances(simd, &sites.axes, start, &point));
                (shape * load::<_, f64x8<_>>(simd, scaling, start) * scaling[site]).store_slice(&mut column[start..start + 8]);
            });
            column[site] = nugget[site] * scaling[site] * scaling[site];
        });
        let basis = Mat::from_fn(size, terms, |site, term| scaling[site] * sites.unisolvent.basis[site * terms + term]);
        let basis = orthonormal(basis);
        let shift = 1.0 + nugget.iter().sum::<f64>() / size as f64;
        let mut projected = Self { entries, basis: basis.clone(), image: Mat::new(), shift };

        // P A P + shift · Q Qᵀ = A − Q Wᵀ − W Qᵀ, with W = A Q − Q (Qᵀ A Q + shift · I) / 2.
        let (mut update, mut inner) = (Mat::zeros(size, terms), Mat::<f64>::identity(terms, terms) * shift);
        matmul(&mut update, Accum::Replace, projected.matrix(), &basis, 1.0, Par::Seq);
        projected.image = update.clone();
        matmul(&mut inner, Accum::Add, basis.transpose(), &update, 1.0, Par::Seq);
        matmul(&mut update, Accum::Add, &basis, &inner, -0.5, Par::Seq);
        let (left, right) = (faer::concat![[basis, update]], faer::concat![[update, basis]]);
        matmul(projected.matrix_mut(), Accum::Add, &left, right.transpose(), -1.0, Par::Seq);
        Ok(projected)
    }

    fn matrix(&self) -> MatRef<'_, f64> {
        let size = self.basis.nrows();
        MatRef::from_column_major_slice(&self.entries, size.next_multiple_of(8), size).subrows(0, size)
    }

    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        use faer::prelude::*;
        let size = self.basis.nrows();
        MatMut::from_column_major_slice_mut(&mut self.entries, size.next_multiple_of(8), size).subrows_mut(0, size)
    }

    /// Applies `P`.
    pub fn project(&self, mut vectors: MatMut<'_, f64>) {
        let mut along = Mat::zeros(self.basis.ncols(), vectors.ncols());
        matmul(&mut along, Accum::Replace, self.basis.transpose(), vectors.as_ref(), 1.0, Par::Seq);
        matmul(vectors.as_mut(), Accum::Add, &self.basis, &along, -1.0, Par::Seq);
    }
}

/// nalgebra's QR uses no threads, so its result is the same everywhere.
fn orthonormal(columns: Mat<f64>) -> Mat<f64> {
    let q = nalgebra::DMatrix::from_fn(columns.nrows(), columns.ncols(), |i, j| columns[(i, j)]).qr().q();
    Mat::from_fn(q.nrows(), q.ncols(), |i, j| q[(i, j)])
}

pub(crate) struct Dense {
    /// Its lower triangle holds the Cholesky factor.
    factor: Projected,
}

impl Dense {
    /// Gives `None` where rounding has made the matrix indefinite.
    pub fn new(sites: &Sites, nugget: &[f64]) -> Result<Option<Self>> {
        let mut factor = Projected::new(sites, &vec![1.0; sites.len()], nugget)?;
        let par = parallelism(sites.len());
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(sites.len(), par, Default::default()));
        let stack = MemStack::new(&mut scratch);
        let outcome = cholesky_in_place(factor.matrix_mut(), Default::default(), par, stack, Default::default());
        Ok(outcome.is_ok().then_some(Self { factor }))
    }

    /// Like [`new`](Self::new), adding to the diagonal if it must. Refinement then decides whether that will do.
    pub fn for_refinement(sites: &Sites, nugget: &[f64]) -> Result<Option<Self>> {
        let rounding = f64::EPSILON * sites.len() as f64;
        let shifted = |shift: f64| Self::new(sites, &Vec::from_iter(nugget.iter().map(|own| own + shift * rounding)));
        [0.0, 1.0, 30.0].into_iter().find_map(|shift| shifted(shift).transpose()).transpose()
    }

    /// Replaces each column of values by the coefficients of its spline.
    pub fn solve(&self, values: &mut [f64]) {
        let lower = self.factor.matrix();
        let columns = values.len() / lower.nrows();
        let mut vectors = MatMut::from_column_major_slice_mut(values, lower.nrows(), columns);
        self.whiten(vectors.as_mut());
        solve_upper_triangular_in_place(lower.transpose(), vectors.as_mut(), Par::Seq);
    }

    /// The first half of a solve: `L⁻¹ P`.
    pub fn whiten(&self, mut vectors: MatMut<'_, f64>) {
        self.factor.project(vectors.as_mut());
        solve_lower_triangular_in_place(self.factor.matrix(), vectors, Par::Seq);
    }

    /// An orthonormal basis of the polynomials at the sites, and the system's matrix times that.
    pub fn basis_and_image(&self) -> [MatRef<'_, f64>; 2] {
        [self.factor.basis.as_ref(), self.factor.image.as_ref()]
    }

    /// The diagonal of the map from values to coefficients.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        /// Columns solved together: more suit the matrix kernels, and take more memory a thread.
        const BLOCK: usize = 128;
        let lower = self.factor.matrix();
        let size = lower.nrows();
        let blocks = (0..size.div_ceil(BLOCK)).into_par_iter().flat_map_iter(|block| {
            // These columns of the factor's inverse are zero above `start`.
            let start = block * BLOCK;
            let mut columns = Mat::<f64>::identity(size - start, BLOCK.min(size - start));
            solve_lower_triangular_in_place(lower.get(start.., start..), columns.as_mut(), Par::Seq);
            (0..columns.ncols()).map(move |column| {
                let polynomial = self.factor.basis.row(start + column).squared_norm_l2() / self.factor.shift;
                let whole = columns.col(column).squared_norm_l2();
                if whole - polynomial > 1e-10 * whole { whole - polynomial } else { 0.0 }
            })
        });
        blocks.collect()
    }
}
