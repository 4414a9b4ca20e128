//! From sites and values to a spline.

mod anchors;
mod banded;
mod clusters;
mod dense;
mod diagnosis;
mod factorisation;
mod iterative;
mod lattice;
mod membrane;
mod ordering;
mod preconditioner;
mod sites;
mod system;
mod validation;

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

pub use factorisation::Factorisation;
use iterative::Geometry;
#[cfg(feature = "cli")]
pub(crate) use lattice::default_knots;
#[cfg(feature = "io")]
pub(crate) use sites::MAX_SITES;
use sites::Sites;
pub(crate) use sites::{check_interpolable, check_sites};
use system::{Strategy, System};
pub use validation::LeaveOneOut;

use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::kernel::Kernel;
use crate::points::Points;
use crate::progress::{Monitor, Progress};
use crate::spline::{Method, Solver, Spline};

/// What an exact fit does about a site that has two different values.
///
/// Exactly repeated rows are always fine, and so are any repeats once there is smoothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duplicates {
    /// Fail, naming both rows.
    #[default]
    Error,
    /// Pass through their weighted mean.
    Mean,
}

/// The options of a fit, from [`Spline::builder`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder<'a> {
    smoothing: f64,
    automatic: bool,
    kernel: Option<Kernel>,
    weights: &'a [f64],
    duplicates: Option<Duplicates>,
    solver: Option<Solver>,
    end_slopes: Vec<[f64; 2]>,
    method: Method,
    lattice: Option<Grid>,
    tension: f64,
    monitor: Monitor<'a>,
}

impl Spline {
    /// The spline that passes through `values` at `sites`, with the default options.
    pub fn fit<'s, 'v>(sites: impl Into<Points<'s>>, values: impl Into<Points<'v>>) -> Result<Self> {
        Self::builder().fit(sites, values)
    }

    /// Starts a fit with options.
    pub fn builder<'a>() -> Builder<'a> {
        Builder::default()
    }
}

impl<'a> Builder<'a> {
    /// The weight `λ` of the bending energy, in the units of the data. The default, 0, interpolates.
    pub fn smoothing(self, smoothing: f64) -> Self {
        Self { smoothing, automatic: false, ..self }
    }

    /// Chooses the smoothing by generalised cross-validation of the spline, whatever the method.
    pub fn auto_smoothing(self) -> Self {
        Self { smoothing: 0.0, automatic: true, ..self }
    }

    /// The radial kernel. The default is [`Kernel::for_dimension`].
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// How much each row's misfit counts under smoothing: a positive number for each site.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights, ..self }
    }

    /// What to do about a site with two values.
    pub fn duplicates(self, duplicates: Duplicates) -> Self {
        Self { duplicates: Some(duplicates), ..self }
    }

    /// Insists on one solver. By default the size of the problem decides.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver: Some(solver), ..self }
    }

    /// Clamps a 1-D cubic spline: the slopes at its first and last knot, for each value column.
    pub fn end_slopes(self, slopes: &[[f64; 2]]) -> Self {
        Self { end_slopes: slopes.to_vec(), ..self }
    }

    /// How to minimise the energy. The default is the exact spline.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The nodes of [`Method::Grid`], which needs them, or the knots of [`Method::BSpline`].
    ///
    /// Default knots span the sites, about four to their mean spacing. Sites beyond the lattice are
    /// left out, with a warning. There the surface follows the data's plane, or level under tension.
    pub fn lattice(self, nodes: &Grid) -> Self {
        Self { lattice: Some(*nodes), ..self }
    }

    /// Blends a lattice's bending energy, at 0, with a membrane's, at 1, which does not overshoot.
    pub fn tension(self, tension: f64) -> Self {
        Self { tension, ..self }
    }

    /// Calls `callback` between the steps of the fit. `ControlFlow::Break` cancels it.
    pub fn progress(self, callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self { monitor: Monitor(Some(Arc::new(callback))), ..self }
    }

    /// Fits one row of `values` to each of `sites`. All value columns share one factorisation.
    pub fn fit<'s, 'v>(&self, sites: impl Into<Points<'s>>, values: impl Into<Points<'v>>) -> Result<Spline> {
        self.fit_points(sites.into(), values.into())
    }

    fn fit_points(&self, given: Points, values: Points) -> Result<Spline> {
        given.check("site")?;
        check_values(&values, given.len())?;
        self.check_options(given.dimension())?;
        if self.method != Method::Spline && !self.automatic {
            return self.fit_lattice(given, values, self.smoothing).map(Spline::new);
        }
        let (sites, strategy) = self.arrange(&given)?;
        let choose = || validation::choose_smoothing(&sites, &strategy, &values, &self.monitor);
        let chosen = self.automatic.then(choose).transpose()?;
        let smoothing = chosen.map_or(self.smoothing, |trial| trial.smoothing);
        let mut model = match self.method {
            Method::Spline => self.factorise(given, sites, strategy, smoothing)?.model(&values, &self.monitor)?,
            _ => self.fit_lattice(given, values, smoothing)?,
        };
        if let Some(trial) = chosen {
            (model.report.effective_dof, model.report.noise) = (Some(trial.effective_dof), Some(trial.noise));
        }
        Ok(Spline::new(model))
    }

    /// Does the work that depends on the sites alone, for fitting many sets of values.
    ///
    /// This is for the spline method. The smoothing must be a number, since choosing it needs the values.
    pub fn prepare<'s>(&self, sites: impl Into<Points<'s>>) -> Result<Factorisation> {
        if self.automatic || self.method != Method::Spline {
            return Err(Error::invalid("automatic smoothing and the lattice methods cannot be prepared"));
        }
        let given = sites.into();
        self.check_options(given.dimension())?;
        let (sites, strategy) = self.arrange(&given)?;
        self.factorise(given, sites, strategy, self.smoothing)
    }

    /// Under smoothing, a site may have any number of values.
    pub(crate) fn duplicates_in_effect(&self) -> Duplicates {
        if self.automatic || self.smoothing != 0.0 { Duplicates::Mean } else { self.duplicates.unwrap_or_default() }
    }

    #[cfg(feature = "io")]
    pub(crate) fn refuses_repeats_by_default(&self) -> bool {
        self.method == Method::Spline && self.duplicates.is_none() && self.duplicates_in_effect() == Duplicates::Error
    }

    fn check_options(&self, dimension: usize) -> Result<()> {
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(Error::invalid(format!("the smoothing must be finite and 0 or more, not {}", self.smoothing)));
        }
        let has_spline_options = self.kernel.is_some()
            || !self.end_slopes.is_empty()
            || self.solver.is_some_and(|solver| solver != Solver::Multigrid);
        let fault = match self.method {
            _ if !(0.0..=1.0).contains(&self.tension) => "the tension must be between 0 and 1",
            Method::Spline if self.tension > 0.0 || self.lattice.is_some() => {
                "tension and a lattice need the grid or the bspline method"
            }
            Method::Spline => return Ok(()),
            _ if dimension != 2 => "the grid and bspline methods need 2-D sites",
            _ if has_spline_options => "a kernel, a solver and end slopes are for the spline method",
            _ if self.automatic && self.tension > 0.0 => {
                "automatic smoothing chooses the spline's λ, which has no tension; give the smoothing as a number"
            }
            Method::Grid if self.lattice.is_none() => "the grid method needs the grid as its lattice",
            _ => return self.lattice.map_or(Ok(()), |grid| grid.check_dimension(2)),
        };
        Err(Error::invalid(fault))
    }

    fn arrange(&self, given: &Points) -> Result<(Sites, Strategy)> {
        /// By the `fit` benchmark, the dense solver loses a few milliseconds at most up to here.
        const CROSSOVER: usize = 1000;
        self.monitor.report("preparing", 0.0)?;
        let kernel = self.kernel.unwrap_or(Kernel::for_dimension(given.dimension()));
        let sites = Sites::new(kernel, given, self.weights)?;
        let is_cubic_line = (given.dimension(), kernel) == (1, Kernel::Cubic);
        let solver = self.solver.unwrap_or(match sites.len() {
            _ if is_cubic_line => Solver::Banded,
            count if count <= CROSSOVER => Solver::Dense,
            _ => Solver::Iterative,
        });
        let clamped = !self.end_slopes.is_empty();
        if clamped {
            Points::from(&self.end_slopes).check("end slope")?;
            if solver != Solver::Banded || self.automatic {
                return Err(Error::invalid("end slopes need 1-D sites, the cubic kernel and a given smoothing"));
            }
        }
        let strategy = match solver {
            Solver::Dense => Strategy::Dense,
            Solver::Iterative => Strategy::Iterative(Geometry::new(&sites)?),
            Solver::Banded if is_cubic_line => Strategy::Banded { clamped },
            _ => return Err(Error::invalid(format!("the {solver} solver does not apply to this spline"))),
        };
        Ok((sites, strategy))
    }

    fn factorise(&self, given: Points, sites: Sites, strategy: Strategy, smoothing: f64) -> Result<Factorisation> {
        const LARGEST_FALLBACK: usize = 12_000;
        self.monitor.report("preparing", 0.5)?;
        let smoothing = smoothing.min(sites.most_smoothing());
        let system = System::new(&sites, strategy, smoothing)?;
        let falls_back =
            self.solver.is_none() && system.solver() == Solver::Iterative && sites.len() <= LARGEST_FALLBACK;
        Ok(Factorisation {
            given: given.into_owned(),
            weights: self.weights.to_vec(),
            sites,
            system,
            fallback: falls_back.then(OnceLock::new),
            smoothing,
            duplicates: self.duplicates_in_effect(),
            end_slopes: self.end_slopes.clone(),
        })
    }
}

pub(crate) fn check_values(values: &Points, sites: usize) -> Result<()> {
    values.check("value")?;
    if values.len() != sites {
        return Err(Error::invalid(format!("there are {} rows of values for {sites} sites", values.len())));
    }
    Ok(())
}
