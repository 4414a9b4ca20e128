//! A prepared system, and the making of a spline from it.

use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::sites::{Duplicates, Sites, check_values};
use super::solvers::{Column, Failure, Solution, Strategy, Sums, System, TARGET, diagnosis};
use crate::error::{Error, Result, Warning, WarningKind, brief};
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Form, Model, Pieces, Radial, Report, Solver, Spline, UNLIMITED};

/// The work of a fit that does not depend on the values, from [`Builder::prepare`](crate::Builder::prepare).
pub struct Factorisation {
    pub(super) given: Points<'static>,
    pub(super) weights: Vec<f64>,
    pub(super) sites: Sites,
    pub(super) system: System,
    /// Present if the dense solver may take over from an iterative one that fails.
    pub(super) fallback: Option<OnceLock<Result<System>>>,
    pub(super) smoothing: f64,
    pub(super) duplicates: Duplicates,
    pub(super) end_slopes: Vec<[f64; 2]>,
}

impl Factorisation {
    /// The spline through new values on the same sites.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless there is a finite row for each site, `Duplicate` if one site of an exact fit gets two
    /// values, and `NotConverged` if f64 cannot solve for them.
    pub fn fit<'a>(&self, values: impl Into<Points<'a>>) -> Result<Spline> {
        self.model(&values.into(), &Monitor::default()).map(Spline::new)
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn rows(&self) -> usize {
        self.given.len()
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn is_clamped(&self) -> bool {
        !self.end_slopes.is_empty()
    }

    pub(super) fn model(&self, values: &Points, monitor: &Monitor) -> Result<Model> {
        check_values(values, self.given.len())?;
        let (sites, width) = (&self.sites, values.dimension());
        if !self.end_slopes.is_empty() && self.end_slopes.len() != width {
            let pairs = self.end_slopes.len();
            return Err(Error::invalid(format!("there are {pairs} pairs of end slopes for {width} value columns")));
        }
        let mut report = Report::new(self.system.solver());
        let mut fitted = vec![0.0; values.as_flat().len()];
        let (mut radial, mut pieces) = (Vec::new(), Vec::new());
        let (solutions, mut neighbours) = (self.solve(values, monitor)?, HashMap::new());
        for (row, &site) in fitted.chunks_mut(width).zip(&sites.site_of_row) {
            row.iter_mut().zip(&solutions).for_each(|(fitted, (own, _))| *fitted = own.fitted[site as usize]);
        }
        for (solution, solver) in solutions {
            report.solver = if solver == self.system.solver() { report.solver } else { solver };
            report.iterations = report.iterations.max(solution.iterations);
            report.residual = report.residual.max(solution.residual);
            report.target = report.target.max(if solution.residual > TARGET { solution.target } else { TARGET });
            match solution.column {
                Column::Radial(column) => {
                    if report.warnings.is_empty() {
                        report.warnings.extend(diagnosis::overshoot(
                            sites,
                            &column.coefficients,
                            &solution.fitted,
                            &mut neighbours,
                        ));
                    }
                    radial.push(column);
                }
                Column::Pieces(column) => pieces.push(column),
            }
        }
        if report.target > TARGET {
            let text = format!(
                "rounding in f64 limits this system's residual to {} of the value range, above the usual {TARGET:e}",
                brief(report.target, 2)
            );
            report.warnings.push(Warning::of(WarningKind::Inexact, text));
        }
        report.effective_dof = (self.smoothing == 0.0).then_some(sites.len() as f64);
        let rows = sites.rows.clone();
        let form = if pieces.is_empty() {
            Form::Radial(Radial { kernel: sites.kernel, rows, axes: sites.axes.clone(), columns: radial })
        } else {
            Form::Pieces(Pieces { rows, knots: sites.axes[0][..sites.len()].to_vec(), columns: pieces })
        };
        Ok(Model {
            frame: sites.frame.clone(),
            bounds: sites.bounds.clone(),
            sites: self.given.as_flat().to_vec(),
            values: values.as_flat().to_vec(),
            fitted,
            weights: self.weights.clone(),
            smoothing: self.smoothing,
            form,
            report,
            names: Vec::new(),
            crs: String::new(),
            active_set: Vec::new(),
            limits: UNLIMITED,
            covariates: None,
        })
    }

    /// Each column's solution, and the solver that found it.
    fn solve(&self, values: &Points, monitor: &Monitor) -> Result<Vec<(Solution, Solver)>> {
        let merge = |column: usize| self.sites.merge(values, column, self.duplicates);
        let columns = (0..values.dimension()).map(merge).collect::<Result<Vec<_>>>()?;
        let solve = |column: usize, start: Option<Sums>| self.solve_column(&columns[column], column, start, monitor);
        match self.system.starts(&self.sites, &columns) {
            Some(starts) => {
                let outcomes = starts.into_par_iter().enumerate().map(|(column, start)| solve(column, Some(start)));
                // In two steps, so that the error is always the first column's.
                outcomes.collect::<Vec<_>>().into_iter().collect()
            }
            None => (0..columns.len()).map(|column| solve(column, None)).collect(),
        }
    }

    fn solve_column(
        &self,
        merged: &[f64],
        column: usize,
        start: Option<Sums>,
        monitor: &Monitor,
    ) -> Result<(Solution, Solver)> {
        let slopes = self.end_slopes.get(column).unwrap_or(&[0.0; 2]).map(|slope| slope * self.sites.frame.scale);
        let by = |system: &System, start: Option<Sums>| {
            system.solve(&self.sites, merged, slopes, start, monitor).map(|own| (own, system.solver()))
        };
        match (by(&self.system, start), &self.fallback) {
            (Err(Failure { error, is_final: false }), Some(fallback)) => {
                let dense = fallback.get_or_init(|| System::new(&self.sites, Strategy::Dense, self.smoothing));
                by(dense.as_ref().map_err(|_| error)?, None)
            }
            (outcome, _) => outcome,
        }
        .map_err(|failure| failure.error)
    }
}

impl fmt::Debug for Factorisation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Factorisation");
        fields.field("sites", &self.given.len()).field("solver", &self.system.solver()).finish_non_exhaustive()
    }
}
