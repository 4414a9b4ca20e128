//! How well a fit predicts: its leave-one-out errors, its degrees of freedom and its cross-validation score.

use nalgebra::DMatrix;

use super::covariates::{joined, undetermined};
use super::rows::Rows;
use super::sites::Duplicates;
use super::solvers::{Dense, diagnosis};
use crate::error::Result;
use crate::points::Points;
use crate::progress::Monitor;
use crate::simd::dot;
use crate::spline::Spline;

/// What leaving out each row in turn shows about a fit.
#[derive(Clone, Debug)]
pub struct LeaveOneOut {
    errors: Vec<Option<f64>>,
    effective_dof: f64,
}

impl LeaveOneOut {
    /// Each value minus what the other rows predict there, row after row.
    ///
    /// It is `None` where the other rows do not determine a spline.
    pub fn errors(&self) -> &[Option<f64>] {
        &self.errors
    }

    /// The trace of the map from values to fitted values.
    pub fn effective_dof(&self) -> f64 {
        self.effective_dof
    }
}

/// What generalised cross-validation makes of a fit, from [`Spline::cross_validation`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CrossValidation {
    effective_dof: f64,
    score: Option<f64>,
}

impl CrossValidation {
    /// The trace of the map from values to fitted values. Each covariate counts.
    pub fn effective_dof(&self) -> f64 {
        self.effective_dof
    }

    /// `n · RSS / (n − dof)²`, as a mean over the value columns. An exact fit has none.
    pub fn score(&self) -> Option<f64> {
        self.score
    }
}

impl Spline {
    /// The degrees of freedom and the score of this fit's smoothing, be that given or chosen.
    ///
    /// Above 3,000 sites the trace is estimated, to about 1%, at the cost of a few fits.
    ///
    /// # Errors
    ///
    /// Unless the fit chose its smoothing by this score, those of [`leave_one_out`](Self::leave_one_out).
    pub fn cross_validation(&self) -> Result<CrossValidation> {
        let (effective_dof, noise) = match (self.report().effective_dof(), self.report().noise()) {
            (Some(dof), Some(noise)) => (dof, noise),
            _ => {
                let rows = Rows::of(self, "the degrees of freedom")?;
                let Rows { problem, places, weights, covariates, smoothing, .. } = &rows;
                if *smoothing == 0.0 || rows.kept.len() == rows.sites.unisolvent.sites.len() + covariates.dimension() {
                    return Ok(CrossValidation { effective_dof: rows.count() as f64, score: None });
                }
                let (all, count) = (joined(&rows.values, covariates).0, covariates.dimension());
                let own =
                    problem.cross_validate(places, &all, count, weights, Some(*smoothing), &Monitor::default())?;
                (own.effective_dof, own.noise)
            }
        };
        let rows = (self.sites().len() - self.weights().iter().filter(|&&weight| weight == 0.0).count()) as f64;
        let score = Some(rows * noise * noise / (rows - effective_dof)).filter(|own| own.is_finite());
        Ok(CrossValidation { effective_dof, score })
    }

    /// Every leave-one-out error, in closed form. It costs about two dense fits.
    ///
    /// Lattices, and splines with clamped ends or held at limits, are refused. A blunder's error is its residual.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for such a spline, `TooLarge` if the dense matrix does not fit in memory, and `NotConverged` if
    /// it is singular.
    pub fn leave_one_out(&self) -> Result<LeaveOneOut> {
        let Rows { sites, kept, values, covariates, smoothing, .. } = Rows::of(self, "leave-one-out errors")?;
        let (nugget, smoothing) = (sites.nugget(smoothing), smoothing / sites.smoothing_unit());
        let singular = || diagnosis::ill_conditioned(&sites, "its matrix is singular in f64");
        let dense = Dense::new(&sites, &nugget)?.ok_or_else(singular)?;
        let solve = |values: &Points, column: usize| {
            let mut coefficients = sites.merge(values, column, Duplicates::Mean)?;
            sites.unisolvent.remove_polynomial(&mut coefficients);
            dense.solve(&mut coefficients);
            Result::<_>::Ok(coefficients)
        };
        // What each row's entry on the diagonal of the inverse loses by the covariates.
        let mut lost = vec![0.0; kept.len()];
        if let count @ 1.. = covariates.dimension() {
            let own = joined(&covariates, &covariates).0;
            let of_rows = |column: usize| sites.row_coefficients(&own, column, &solve(&own, column)?, smoothing);
            let pulls = (count..2 * count).map(of_rows).collect::<Result<Vec<_>>>()?.concat();
            let pulls = DMatrix::from_vec(kept.len(), count, pulls);
            let products = DMatrix::from_fn(count, kept.len(), |column, row| own.row(row)[count + column]) * &pulls;
            let solved = &pulls * products.try_inverse().ok_or_else(undetermined)?;
            lost.iter_mut().enumerate().for_each(|(row, own)| *own = solved.row(row).dot(&pulls.row(row)));
        }
        let (diagonal, residuals, columns) = (dense.inverse_diagonal(), self.residuals(), self.columns());
        let leverage = |row: usize| smoothing / sites.row_weights[row] * lost[row];
        let mut errors = residuals.iter().copied().map(Some).collect::<Vec<_>>();
        for column in 0..columns {
            let coefficients = solve(&values, column)?;
            for (row, &site) in sites.site_of_row.iter().enumerate() {
                let (site, index) = (site as usize, kept[row] * columns + column);
                let (share, left) = (sites.row_weights[row] / sites.weights[site], diagonal[site] - lost[row]);
                errors[index] = if share < 1.0 {
                    Some(residuals[index] / (1.0 - share * (1.0 - nugget[site] * diagonal[site]) - leverage(row)))
                } else {
                    (left > 1e-9 * lost[row].abs()).then(|| coefficients[site] / left)
                };
            }
        }
        let effective_dof = sites.len() as f64 - dot(&nugget, &diagonal) + (0..kept.len()).map(leverage).sum::<f64>();
        Ok(LeaveOneOut { errors, effective_dof })
    }
}
