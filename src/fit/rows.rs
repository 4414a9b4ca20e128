//! The rows of a fitted kernel spline, arranged once more, for what is asked about the fit afterwards.

use nalgebra::DMatrix;

use super::covariates::{products, undetermined};
use super::problem::{KernelProblem, Smoothing};
use super::sites::Sites;
use crate::error::{Error, Result};
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Form, Spline};

/// They are those that have a weight, in the space of the kernels.
pub(crate) struct Rows {
    pub(super) problem: KernelProblem,
    pub(super) sites: Sites,
    /// Each one's number among all rows.
    pub(super) kept: Vec<usize>,
    pub(super) places: Points<'static>,
    /// Less the effect of any covariates.
    pub(super) values: Points<'static>,
    pub(super) covariates: Points<'static>,
    pub(super) weights: Vec<f64>,
    pub(super) smoothing: f64,
}

impl Rows {
    /// `what` is wanted of the spline, which must depend linearly on its values.
    pub fn of(spline: &Spline, what: &str) -> Result<Self> {
        let surface = spline.without_covariates();
        let (own, smoothing) = (surface.innermost(), spline.smoothing());
        let is_clamped = matches!(&own.model.form, Form::Pieces(pieces) if pieces.is_clamped());
        let Some((kernel, degree)) =
            own.kernel().zip(own.degree()).filter(|_| !is_clamped && own.model.active_set.is_empty())
        else {
            return Err(Error::invalid(format!(
                "{what} need a kernel spline with free ends, that no limit holds back"
            )));
        };
        let kept: Vec<usize> = (0..own.sites().len()).filter(|&row| own.weights().get(row) != Some(&0.0)).collect();
        let pick =
            |all: Points| Points::owned(kept.iter().flat_map(|&row| all.row(row)).copied().collect(), all.dimension());
        let (places, values) = (pick(own.sites()), pick(own.values()));
        let covariates = pick(spline.covariates().map_or(Points::from_flat(&[], 0), |own| own.at_sites()));
        let weights: Vec<f64> = own.weights().iter().copied().filter(|&weight| weight > 0.0).collect();
        let problem = KernelProblem {
            smoothing: Smoothing::Given(smoothing),
            duplicates: super::Duplicates::Mean,
            ..KernelProblem::new(own.dimension(), kernel, degree)
        };
        let sites = Sites::new(kernel, degree, &places, &weights)?;
        Ok(Self { problem, sites, kept, places, values, covariates, weights, smoothing })
    }

    /// The number of observations. An exact fit learns nothing from a repeated row.
    pub fn count(&self) -> usize {
        if self.smoothing > 0.0 { self.kept.len() } else { self.sites.len() }
    }

    /// The spline that the covariates themselves would have, and the covariance of their coefficients over σ².
    pub fn covariate_fit(&self) -> Result<(Spline, DMatrix<f64>)> {
        let fit = self.problem.solve(self.places.clone(), &self.covariates, &self.weights, &Monitor::default())?;
        let covariance = products(&fit, &self.sites, 0)?.try_inverse().ok_or_else(undetermined)?;
        Ok((fit, covariance))
    }
}
