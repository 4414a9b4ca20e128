//! Evaluation of a spline that has covariates.

use super::Evaluator;
use crate::error::Result;
use crate::grid::Grid;
use crate::output::Output;
use crate::points::Points;

impl Evaluator {
    /// Like [`points`](Self::points), with a row of `covariates` for each query. A spline without any takes none.
    ///
    /// Where a covariate is NaN, so are the values. Derivatives are taken with the covariates held fixed.
    ///
    /// # Errors
    ///
    /// Those of [`points`](Self::points), and `InvalidInput` unless the covariates are as many as the spline needs.
    pub fn points_with<'a>(
        &self,
        queries: impl Into<Points<'a>>,
        covariates: &[f64],
        output: Output,
    ) -> Result<Vec<f64>> {
        let queries = queries.into();
        queries.check_shape(self.spline.dimension())?;
        self.spline.check_covariates(covariates, queries.len())?;
        let Some(own) = self.spline.covariates() else { return self.points(queries, output) };
        let mut samples = self.of_surface().points(queries, output)?;
        own.add(1.0, covariates, output.width(self.spline.dimension(), self.spline.columns()), &mut samples);
        Ok(samples)
    }

    /// The same for the values on a grid, as [`grid_f64`](Self::grid_f64) gives them.
    ///
    /// # Errors
    ///
    /// Those of [`points_with`](Self::points_with) and of [`grid_f64`](Self::grid_f64).
    pub fn grid_with(&self, grid: &Grid, covariates: &[f64]) -> Result<Vec<f64>> {
        self.spline.check_covariates(covariates, grid.samples())?;
        let mut samples = self.of_surface().grid_f64(grid, Output::Value)?;
        self.spline.covariates().iter().for_each(|own| own.add(1.0, covariates, self.spline.columns(), &mut samples));
        Ok(samples)
    }

    /// For the spline without its covariates, to the same absolute error or less. It shares the plans.
    pub(crate) fn of_surface(&self) -> Self {
        let surface = self.plans.surface.get_or_init(|| {
            let surface = self.spline.without_covariates();
            let share = (0..surface.columns())
                .map(|column| self.spline.range(column) / surface.range(column))
                .fold(1.0, f64::min);
            (surface, share)
        });
        Self { spline: surface.0.clone(), tolerance: self.tolerance * surface.1, ..self.clone() }
    }
}
