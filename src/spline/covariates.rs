//! Further variables, such as elevation, on which the values depend linearly.

use std::sync::Arc;

use super::Spline;
use crate::error::{Error, Hint, Result};
use crate::points::Points;
use crate::simd::dot;

/// The covariates of a fit, from [`Spline::covariates`]. A value is the surface, plus each covariate times its coefficient.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariates {
    pub(crate) names: Vec<String>,
    pub(crate) rows: Vec<f64>,
    pub(crate) coefficients: Vec<f64>,
}

impl Covariates {
    /// What each is called.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Their values at the sites.
    pub fn at_sites(&self) -> Points<'_> {
        Points::from_flat(&self.rows, self.names.len())
    }

    /// A row for each value column, with each covariate's coefficient.
    pub fn coefficients(&self) -> Points<'_> {
        Points::from_flat(&self.coefficients, self.names.len())
    }

    /// Adds `sign` times the effect of each row of `covariates` to the values that begin each sample of this `width`.
    pub(crate) fn add(&self, sign: f64, covariates: &[f64], width: usize, samples: &mut [f64]) {
        for (sample, row) in samples.chunks_mut(width).zip(covariates.chunks(self.names.len())) {
            sample.iter_mut().zip(self.coefficients().rows()).for_each(|(value, own)| *value += sign * dot(own, row));
        }
    }
}

impl Spline {
    /// The [covariates](crate::Builder::covariates) that it was fitted with, if any.
    pub fn covariates(&self) -> Option<&Covariates> {
        self.model.covariates.as_ref()
    }

    /// The surface alone, where every covariate is 0: temperature at sea level, say.
    ///
    /// It is an ordinary spline, of the values less the covariates' effect. Plans, shaders and meshes take only that.
    #[must_use]
    pub fn without_covariates(&self) -> Self {
        let mut surface = self.clone();
        if let Some(own) = self.covariates() {
            let model = Arc::make_mut(&mut surface.model);
            model.covariates = None;
            for numbers in [&mut model.values, &mut model.fitted] {
                own.add(-1.0, &own.rows, self.columns(), numbers);
            }
        }
        surface
    }

    /// Fails for a spline that cannot be evaluated from places alone.
    pub(crate) fn require_no_covariates(&self) -> Result<()> {
        self.check_covariates(&[], 1)
    }

    /// Requires a row of `covariates` for each of so many queries. NaN stands for no data.
    pub(crate) fn check_covariates(&self, covariates: &[f64], queries: usize) -> Result<()> {
        let names = self.covariates().map_or(&[][..], Covariates::names);
        if covariates.len() == names.len() * queries {
            let Some(index) = covariates.iter().position(|own| own.abs() > 1e100) else { return Ok(()) };
            let text = format!("the covariate {} in {{rows}} is {:e}", names[index % names.len()], covariates[index]);
            return Err(Error::invalid(text).at([index / names.len()]));
        }
        Err(match (names.join(", "), covariates.len()) {
            _ if names.is_empty() => Error::invalid("covariates were given, and the spline was fitted without any"),
            (names, 0) => Error::invalid(format!("the spline depends on {names} as well as on the place"))
                .advise(Hint::GiveCovariates),
            (names, count) => {
                Error::invalid(format!("each of the {queries} places needs its {names}, and there are {count} numbers"))
            }
        })
    }
}
