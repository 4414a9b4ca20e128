//! How far the true surface may be from a fitted one.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::evaluator::{Backend, Evaluator};
use crate::fit::{Rows, Variance};
use crate::grid::Grid;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::points::Points;
use crate::spline::Spline;

/// The standard errors of a spline, from [`Spline::standard_errors`]. It keeps its factorisation between calls.
///
/// They are those of the noise-free surface, as R's `fields::predictSE` gives them. Up to 500 sites they are exact, and
/// up to 3,000 for a call with at most 10,000 points. Otherwise they come from the sites nearby, within 5%. Far to the
/// side of a very narrow track or slab of sites they can be a third too large.
///
/// ```
/// use thinplate::Spline;
///
/// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
/// let spline = Spline::builder().smoothing(10.0).fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?;
/// let errors = spline.standard_errors()?.points(&[[40.0, 30.0], [70.0, 55.0], [300.0, 0.0]], &[])?;
/// assert!(errors[0] < errors[1] && errors[1] < errors[2]);
/// # Ok::<(), thinplate::Error>(())
/// ```
pub struct StandardErrors {
    spline: Spline,
    variance: Variance,
    /// σ² of each value column.
    scales: Vec<f64>,
    /// What the sites suggest for the covariates at any place, and the covariance of their coefficients over σ².
    covariates: Option<(Evaluator, DMatrix<f64>)>,
}

impl Spline {
    /// Prepares to give standard errors. With covariates that costs one more fit.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for a lattice, or a spline with clamped ends or held at limits.
    pub fn standard_errors(&self) -> Result<StandardErrors> {
        let (rows, surface) = (Rows::of(self, "standard errors")?, self.without_covariates());
        // This is wᵀ y, which is the functional over λ.
        let misfit = |column: usize| if self.smoothing() > 0.0 { self.misfit(column) / self.smoothing() } else { 0.0 };
        let scale = |column: usize| (surface.energy(column) + misfit(column)) / rows.count() as f64;
        let scales = (0..self.columns()).map(scale).collect();
        let covariates = self.covariates().map(|_| rows.covariate_fit()).transpose()?;
        let covariates = covariates.map(|(fit, own)| (Evaluator::new(&fit).backend(Backend::Cpu).tolerance(1e-6), own));
        Ok(StandardErrors { spline: self.clone(), variance: Variance::new(rows), scales, covariates })
    }
}

impl StandardErrors {
    /// One for each query and value column. `covariates` has a row for each query, or nothing for a spline without any.
    ///
    /// Where a covariate is NaN, so is the result.
    ///
    /// # Errors
    ///
    /// Those of [`Evaluator::points_with`], and `NotConverged` if sites are too close together for f64.
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, covariates: &[f64]) -> Result<Vec<f64>> {
        let queries = queries.into();
        queries.check_queries(self.spline.dimension())?;
        self.spline.embedded().iter().try_for_each(|own| own.space.check(&queries, "query"))?;
        self.spline.check_covariates(covariates, queries.len())?;
        self.at(queries, covariates, true)
    }

    /// The same for the samples of a grid.
    ///
    /// # Errors
    ///
    /// Those of [`points`](Self::points), and `TooLarge` if memory is short.
    pub fn grid(&self, grid: &Grid, mut covariates: &[f64]) -> Result<Vec<f64>> {
        grid.check_dimension(self.spline.dimension())?;
        self.spline.check_covariates(covariates, grid.samples())?;
        memory::require(grid.samples() as f64 * 8.0 * self.scales.len() as f64, "the standard errors")?;
        let (width, mut errors) = (covariates.len() / grid.samples(), Vec::new());
        for band in grid.bands(1 << 21) {
            let own = covariates.split_off(..band.samples() * width).unwrap_or_default();
            errors.extend(self.at(band.points(), own, false)?);
        }
        Ok(errors)
    }

    fn at(&self, queries: Points, covariates: &[f64], are_scattered: bool) -> Result<Vec<f64>> {
        let embedded = self.spline.embedded().map(|own| own.space.embed(queries.as_flat()));
        let queries = embedded.unwrap_or(queries);
        let mut variances = self.variance.at(&queries, are_scattered)?;
        check_finite(&variances, 1)?;
        if let Some((suggested, covariance)) = &self.covariates {
            let (count, suggested) = (covariance.nrows(), suggested.points(&queries, Output::Value)?);
            for ((variance, given), suggested) in
                variances.iter_mut().zip(covariates.chunks(count)).zip(suggested.chunks(count))
            {
                let surprise = DVector::from_fn(count, |own, _| given[own] - suggested[own]);
                *variance += surprise.dot(&(covariance * &surprise)).abs();
            }
        }
        Ok(variances
            .iter()
            .flat_map(|variance| self.scales.iter().map(move |scale| (scale * variance).sqrt()))
            .collect())
    }
}

impl fmt::Debug for StandardErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StandardErrors").field(&self.spline).finish()
    }
}
