//! From a resolved [`Problem`] and its rows to a spline.

mod covariates;
mod diagnostics;
mod factorisation;
mod gaps;
mod kernel;
mod lattice;
mod multigrid;
mod part;
mod problem;
mod rows;
mod sites;
mod solvers;
mod sparse;
mod subset;
mod validation;
mod variance;

pub use diagnostics::{CrossValidation, LeaveOneOut};
pub use factorisation::Factorisation;
pub(crate) use lattice::{knots_apart, mean_spacing};
pub(crate) use problem::{Energy, KernelProblem, KernelSolver, LatticeProblem, Nodes, Problem, Scales, Smoothing};
pub(crate) use rows::Rows;
pub use sites::Duplicates;
#[cfg(feature = "io")]
pub(crate) use sites::MAX_SITES;
pub(crate) use sites::{check_interpolable, check_sites, check_values};
#[cfg(feature = "raster")]
pub(crate) use sparse::{Sites, Sparse, Squares};
pub(crate) use subset::fit_subset;
pub(crate) use variance::Variance;
#[cfg(feature = "raster")]
pub(crate) use {
    gaps::FURTHEST,
    lattice::{Difference, Sums, Terms},
    part::Whole,
};

use crate::error::Result;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::Spline;

impl Problem {
    /// `values` must have a row for each site. `weights` are empty if all are 1.
    pub fn solve(&self, sites: Points, values: Points, weights: &[f64], monitor: &Monitor) -> Result<Spline> {
        let problem = match self {
            Self::Kernel(problem) => return problem.solve(sites, &values, weights, monitor),
            Self::Lattice(problem) => problem,
        };
        let (smoothing, validated) = match problem.energy {
            Energy::Given { smoothing, .. } => (smoothing, None),
            Energy::CrossValidated => {
                let chosen = KernelProblem::usual(2).cross_validate(&sites, &values, 0, weights, None, monitor)?;
                (chosen.smoothing, Some(chosen))
            }
        };
        let mut model = problem.solve(sites, values, weights, smoothing, monitor)?;
        validated.iter().for_each(|chosen| chosen.report(&mut model.report));
        Ok(Spline::new(model))
    }
}
