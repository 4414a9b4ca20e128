//! From sites and values to a spline.

mod builder;
mod factorisation;
mod lattice;
mod multigrid;
mod reconstruction;
mod sites;
mod solvers;
mod subset;
mod survey;
mod validation;

use std::sync::OnceLock;

pub use builder::Builder;
#[cfg(feature = "raster")]
pub(crate) use builder::Scales;
pub use factorisation::Factorisation;
pub use sites::Duplicates;
use sites::Sites;
#[cfg(feature = "io")]
pub(crate) use sites::{MAX_SITES, check_sites};
pub(crate) use sites::{check_interpolable, check_values};
use solvers::{Geometry, Strategy, System};
pub(crate) use subset::fit_subset;
pub use validation::LeaveOneOut;

use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::points::Points;
use crate::spline::polynomial::{self, MAX_DEGREE};
use crate::spline::{Method, Solver, Spline};

/// Up to so many sites the dense solver is the quicker, or by the `fit` benchmark loses milliseconds.
fn most_for_dense(dimension: usize, degree: usize) -> usize {
    if dimension <= 3 {
        return 1000;
    }
    // An iteration is quadratic here, and dearer with each axis and term. The largest matrix takes 0.5 GB.
    400 * polynomial::terms(dimension, degree.max(1)).min(20)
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

impl Builder<'_> {
    /// Fits one row of `values` to each of `sites`. All value columns share one factorisation.
    pub fn fit<'s, 'v>(&self, sites: impl Into<Points<'s>>, values: impl Into<Points<'v>>) -> Result<Spline> {
        self.fit_points(sites.into(), values.into())
    }

    fn fit_points(&self, given: Points, values: Points) -> Result<Spline> {
        given.check("site")?;
        check_values(&values, given.len())?;
        self.check_options(given.dimension())?;
        if self.is_plain() { self.fit_plainly(given, values) } else { self.fit_survey(given, values) }
    }

    fn fit_plainly(&self, given: Points, values: Points) -> Result<Spline> {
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
        if self.automatic || self.method != Method::Spline || !self.is_plain() {
            return Err(Error::invalid(
                "automatic, robust and limited fits and the lattice methods cannot be prepared",
            ));
        }
        let given = sites.into();
        self.check_options(given.dimension())?;
        let (sites, strategy) = self.arrange(&given)?;
        self.factorise(given, sites, strategy, self.smoothing)
    }

    fn arrange(&self, given: &Points) -> Result<(Sites, Strategy)> {
        self.monitor.report("preparing", 0.0)?;
        let kernel = self.kernel.unwrap_or(Kernel::for_dimension(given.dimension()));
        let (degree, least) = (self.degree.unwrap_or(kernel.degree()), kernel.least_degree());
        if !(least..=MAX_DEGREE).contains(&degree) {
            let text = format!("the {kernel} kernel takes a degree from {least} to {MAX_DEGREE}, not {degree}");
            return Err(Error::invalid(text));
        }
        let sites = Sites::new(kernel, degree, given, self.weights)?;
        let is_cubic_line = (given.dimension(), kernel, degree) == (1, Kernel::Cubic, 1);
        let solver = self.solver.unwrap_or(match sites.len() {
            _ if is_cubic_line => Solver::Banded,
            count if count <= most_for_dense(given.dimension(), degree) => Solver::Dense,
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
        /// The dense fallback rescues more fits as this grows, and here takes about a gigabyte.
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
