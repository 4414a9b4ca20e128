//! The options of a fit, and which of them go together.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::sites::Duplicates;
use crate::error::{Error, Result};
use crate::grid::{Bounds, Grid};
use crate::kernel::Kernel;
use crate::progress::{Monitor, Progress};
use crate::spline::{Method, Solver};

/// The options of a fit, from [`Spline::builder`](crate::Spline::builder).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder<'a> {
    pub(super) smoothing: f64,
    pub(super) automatic: bool,
    pub(super) kernel: Option<Kernel>,
    pub(super) degree: Option<usize>,
    pub(super) weights: &'a [f64],
    pub(super) duplicates: Option<Duplicates>,
    pub(super) solver: Option<Solver>,
    pub(super) end_slopes: Vec<[f64; 2]>,
    pub(super) method: Method,
    pub(super) lattice: Option<Grid>,
    pub(super) region: Option<Bounds>,
    pub(super) tension: f64,
    pub(super) monitor: Monitor<'a>,
    /// Which of the options that an automatic fit would choose were given.
    pub(super) has_smoothing: bool,
    pub(super) has_method: bool,
    pub(super) has_tension: bool,
    pub(super) is_auto: bool,
    pub(super) is_robust: bool,
    pub(super) limits: Option<Limits>,
    /// So many of the last rows are trusted.
    pub(crate) firm: usize,
    pub(crate) scales: Option<Scales>,
    /// A lattice need not be solved as closely.
    pub(super) is_trial: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Limits {
    Given([f64; 2]),
    OfData,
}

/// What a lattice otherwise takes from its sites, for fits that must mean the same with other sites.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub spacing: f64,
    pub weight: f64,
}

impl<'a> Builder<'a> {
    /// The weight `λ` of the bending energy, in the units of the data. The default, 0, interpolates.
    pub fn smoothing(self, smoothing: f64) -> Self {
        Self { smoothing, automatic: false, has_smoothing: true, ..self }
    }

    /// Chooses the smoothing by generalised cross-validation of the spline, whatever the method.
    pub fn auto_smoothing(self) -> Self {
        Self { smoothing: 0.0, automatic: true, ..self }
    }

    /// The radial kernel. The default is [`Kernel::for_dimension`].
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// The degree of the polynomial, up to 7. The default is 1, or 2 for the quartic and quintic kernels.
    ///
    /// Only the linear kernel allows less than its default. With 0 its sites may lie on a line, or be a single one.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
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
        Self { method, has_method: true, ..self }
    }

    /// The nodes of [`Method::Grid`], which needs them, or the knots of [`Method::BSpline`].
    ///
    /// Default knots span the sites, about four to their mean spacing. Sites beyond the lattice are
    /// left out, with a warning. There the surface follows the data's plane, or level under tension.
    pub fn lattice(self, nodes: &Grid) -> Self {
        Self { lattice: Some(*nodes), ..self }
    }

    /// Makes a B-spline's default knots, and any limits, cover these bounds as well as the sites.
    pub fn cover(self, region: &Bounds) -> Self {
        Self { region: Some(region.clone()), ..self }
    }

    /// Blends a lattice's bending energy, at 0, with a membrane's, at 1, which does not overshoot.
    pub fn tension(self, tension: f64) -> Self {
        Self { tension, has_tension: true, ..self }
    }

    /// Chooses whichever of the method, smoothing and tension were not given, and is [`robust`](Self::robust).
    ///
    /// It holds out blocks of sites, and costs up to about ten plain fits. A [`lattice`](Self::lattice) without a
    /// method is the grid that will be evaluated, whose own nodes may then be chosen.
    pub fn auto(self) -> Self {
        Self { is_auto: true, ..self }
    }

    /// Leaves out rows that their neighbours contradict. They get a [weight](crate::Spline::weights) of 0, and a warning.
    pub fn robust(self) -> Self {
        Self { is_robust: true, ..self }
    }

    /// Keeps the surface between these, as part of the fit. Either may be infinite, and the data must not break them.
    ///
    /// See [`Spline::limits`](crate::Spline::limits) for how closely, and where.
    pub fn limits(self, lowest: f64, highest: f64) -> Self {
        Self { limits: Some(Limits::Given([lowest, highest])), ..self }
    }

    /// The same, with the data's own lowest and highest value.
    pub fn limits_of_data(self) -> Self {
        Self { limits: Some(Limits::OfData), ..self }
    }

    pub(super) fn is_plain(&self) -> bool {
        !self.is_auto && !self.is_robust && self.limits.is_none()
    }

    /// Calls `callback` between the steps of the fit. `ControlFlow::Break` cancels it.
    pub fn progress(self, callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self { monitor: Monitor(Some(Arc::new(callback))), ..self }
    }

    /// Under smoothing, a site may have any number of values.
    pub(crate) fn duplicates_in_effect(&self) -> Duplicates {
        if self.automatic || self.smoothing != 0.0 { Duplicates::Mean } else { self.duplicates.unwrap_or_default() }
    }

    #[cfg(feature = "io")]
    pub(crate) fn refuses_repeats_by_default(&self) -> bool {
        self.method == Method::Spline && self.duplicates.is_none() && self.duplicates_in_effect() == Duplicates::Error
    }

    pub(super) fn check_options(&self, dimension: usize) -> Result<()> {
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(Error::invalid(format!("the smoothing must be finite and 0 or more, not {}", self.smoothing)));
        }
        let has_spline_options = self.kernel.is_some()
            || self.degree.is_some()
            || !self.end_slopes.is_empty()
            || self.solver.is_some_and(|solver| solver != Solver::Multigrid);
        let fault = match self.method {
            _ if !(0.0..=1.0).contains(&self.tension) => "the tension must be between 0 and 1",
            Method::Spline if self.is_auto && !self.has_method && dimension == 2 => {
                return self.lattice.map_or(Ok(()), |grid| grid.check_dimension(2));
            }
            Method::Spline if self.tension > 0.0 || self.lattice.is_some() => {
                "tension and a lattice need the grid or the bspline method"
            }
            Method::Spline => return Ok(()),
            _ if dimension != 2 => "the grid and bspline methods need 2-D sites",
            _ if has_spline_options => "a kernel, a degree, a solver and end slopes are for the spline method",
            _ if self.automatic && self.tension > 0.0 => {
                "automatic smoothing chooses the spline's λ, which has no tension; give the smoothing as a number"
            }
            Method::Grid if self.lattice.is_none() => "the grid method needs the grid as its lattice",
            _ => return self.lattice.map_or(Ok(()), |grid| grid.check_dimension(2)),
        };
        Err(Error::invalid(fault))
    }
}
