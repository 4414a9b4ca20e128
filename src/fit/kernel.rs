//! The steps of a kernel spline's fit: arranging the sites, choosing a solver, and factorising.

use std::sync::OnceLock;

use super::factorisation::Factorisation;
use super::problem::{KernelProblem, KernelSolver, Smoothing};
use super::sites::Sites;
use super::solvers::{Geometry, Strategy, System};
use super::validation::{Trial, choose_smoothing};
use crate::error::Result;
use crate::memory;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{MANY_COLUMNS, Solver, Spline, polynomial};

/// Up to so many sites the dense solver is the quicker, or by the `fit` benchmark loses milliseconds.
fn most_for_dense(dimension: usize, degree: usize, columns: usize) -> usize {
    /// Its matrix takes 0.5 GB.
    const MOST: usize = 8000;
    // From 4-D on an iteration is quadratic, and costs more with each axis and term.
    let for_one = if dimension <= 3 { 1000 } else { 400 * polynomial::terms(dimension, degree.max(1)).min(20) };
    // Iterating costs as much for each column, while many share one factorisation.
    let shared = if columns < MANY_COLUMNS { 1.0 } else { (columns as f64).sqrt() };
    ((for_one as f64 * shared) as usize).min(MOST)
}

impl KernelProblem {
    pub fn solve(&self, given: Points, values: &Points, weights: &[f64], monitor: &Monitor) -> Result<Spline> {
        let (sites, strategy) = self.arrange(&given, weights, values.dimension(), monitor)?;
        let (smoothing, validated) = match self.smoothing {
            Smoothing::Given(smoothing) => (smoothing, None),
            Smoothing::CrossValidated => {
                let chosen = choose_smoothing(&sites, &strategy, (values, 0), None, monitor)?;
                (chosen.smoothing, Some(chosen))
            }
        };
        monitor.report("preparing", 0.5)?;
        let mut model = self.factorise(given, weights, (sites, strategy), smoothing)?.model(values, monitor)?;
        validated.iter().for_each(|chosen| chosen.report(&mut model.report));
        Ok(Spline::new(model))
    }

    /// See [`choose_smoothing`].
    pub(super) fn cross_validate(
        &self,
        given: &Points,
        values: &Points,
        covariates: usize,
        weights: &[f64],
        only: Option<f64>,
        monitor: &Monitor,
    ) -> Result<Trial> {
        let (sites, strategy) = self.arrange(given, weights, 1, monitor)?;
        choose_smoothing(&sites, &strategy, (values, covariates), only, monitor)
    }

    /// The work that does not depend on the values, for this `smoothing`.
    pub fn prepare(&self, given: Points, weights: &[f64], smoothing: f64, monitor: &Monitor) -> Result<Factorisation> {
        let arranged = self.arrange(&given, weights, 1, monitor)?;
        monitor.report("preparing", 0.5)?;
        self.factorise(given, weights, arranged, smoothing)
    }

    fn end_slopes(&self) -> &[[f64; 2]] {
        if let KernelSolver::Banded { end_slopes } = &self.solver { end_slopes } else { &[] }
    }

    fn arrange(&self, given: &Points, weights: &[f64], columns: usize, monitor: &Monitor) -> Result<(Sites, Strategy)> {
        monitor.report("preparing", 0.0)?;
        let sites = Sites::new(self.kernel, self.degree, given, weights)?;
        let has_room = || memory::require(8.0 * (sites.len() as f64).powi(2), "").is_ok();
        let is_few = |columns: usize| sites.len() <= most_for_dense(given.dimension(), self.degree, columns);
        let strategy = match self.solver {
            KernelSolver::Banded { .. } => Strategy::Banded { clamped: !self.end_slopes().is_empty() },
            KernelSolver::Dense => Strategy::Dense,
            KernelSolver::BySize if is_few(1) || is_few(columns) && has_room() => Strategy::Dense,
            KernelSolver::BySize | KernelSolver::Iterative => Strategy::Iterative(Geometry::new(&sites)?),
        };
        Ok((sites, strategy))
    }

    fn factorise(
        &self,
        given: Points,
        weights: &[f64],
        (sites, strategy): (Sites, Strategy),
        smoothing: f64,
    ) -> Result<Factorisation> {
        /// The dense fallback rescues more fits as this grows, and here takes about a gigabyte.
        const LARGEST_FALLBACK: usize = 12_000;
        let smoothing = smoothing.min(sites.most_smoothing());
        let system = System::new(&sites, strategy, smoothing)?;
        let falls_back = self.solver == KernelSolver::BySize
            && system.solver() == Solver::Iterative
            && sites.len() <= LARGEST_FALLBACK;
        Ok(Factorisation {
            given: given.into_owned(),
            weights: weights.to_vec(),
            sites,
            system,
            fallback: falls_back.then(OnceLock::new),
            smoothing,
            duplicates: self.duplicates_in_effect(),
            end_slopes: self.end_slopes().to_vec(),
        })
    }
}
