//! The spline as a textbook writes it: one dense bordered system, solved by LU. It shares no code with the engine.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

/// The kernel that bends least, in 2-D or 3-D.
pub fn green<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    let r = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    (if D == 3 || r == 0.0 { -r } else { r * r * r.ln() }) / (8.0 * PI)
}

pub struct Bordered<const D: usize> {
    sites: Vec<[f64; D]>,
    inverse: DMatrix<f64>,
    solution: DVector<f64>,
    /// σ².
    pub scale: f64,
    pub effective_dof: f64,
}

impl<const D: usize> Bordered<D> {
    /// `nugget` gives a row's smoothing over its weight.
    pub fn new(sites: &[[f64; D]], values: &[f64], covariates: &[f64], nugget: impl Fn(usize) -> f64) -> Self {
        let (count, width) = (sites.len(), covariates.len() / sites.len());
        let size = count + 1 + D + width;
        let mut matrix = DMatrix::zeros(size, size);
        for (row, site) in sites.iter().enumerate() {
            let own = border(sites, site, &covariates[row * width..][..width]);
            matrix.set_column(row, &own);
            matrix.set_row(row, &own.transpose());
            matrix[(row, row)] += nugget(row);
        }
        let inverse = matrix.lu().try_inverse().unwrap();
        let right = DVector::from_fn(size, |row, _| *values.get(row).unwrap_or(&0.0));
        let solution = &inverse * &right;
        let effective_dof = (0..count).map(|row| 1.0 - nugget(row) * inverse[(row, row)]).sum();
        Self { sites: sites.to_vec(), scale: solution.dot(&right) / count as f64, effective_dof, inverse, solution }
    }

    /// Those of the covariates.
    pub fn coefficients(&self) -> &[f64] {
        &self.solution.as_slice()[self.sites.len() + 1 + D..]
    }

    fn each(&self, places: &[[f64; D]], covariates: &[f64], of: impl Fn(DVector<f64>) -> f64) -> Vec<f64> {
        let width = self.coefficients().len();
        let at = |(row, place)| of(border(&self.sites, place, &covariates[row * width..][..width]));
        places.iter().enumerate().map(at).collect()
    }

    pub fn values(&self, places: &[[f64; D]], covariates: &[f64]) -> Vec<f64> {
        self.each(places, covariates, |own| own.dot(&self.solution))
    }

    pub fn standard_errors(&self, places: &[[f64; D]], covariates: &[f64]) -> Vec<f64> {
        self.each(places, covariates, |own| (-self.scale * own.dot(&(&self.inverse * &own))).max(0.0).sqrt())
    }
}

/// The kernel from a place to every site, and then its polynomial's terms and its covariates.
fn border<const D: usize>(sites: &[[f64; D]], place: &[f64; D], covariates: &[f64]) -> DVector<f64> {
    let terms = [1.0].into_iter().chain(*place).chain(covariates.iter().copied());
    Vec::from_iter(sites.iter().map(|site| green(site, place)).chain(terms)).into()
}
