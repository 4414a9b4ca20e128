//! The options of a fit as its caller gives them, and the calls that start one.

mod features;
mod geostatistics;
mod reconstruction;
mod resolve;

use std::ops::ControlFlow;
use std::sync::Arc;

use resolve::{Options, Resolved};

use crate::error::{Error, ErrorKind, Result};
use crate::fit::{Duplicates, Factorisation, KernelProblem, Problem, Smoothing, check_values};
use crate::grid::{Bounds, Grid};
use crate::kernel::Kernel;
use crate::points::Points;
use crate::progress::{Monitor, Progress};
use crate::spline::{Method, Solver, Space, Spline};
#[cfg(feature = "io")]
use crate::survey::Features;
use crate::survey::Limits;

/// The options of a fit, from [`Spline::builder`].
///
/// A later call replaces an earlier one for the same option. Options that do not go together are refused when the fit starts.
///
/// ```
/// use thinplate::{Method, Spline};
///
/// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
/// let heights = [12.0, 15.0, 11.0, 19.0, 31.0];
/// let taut = Spline::builder().method(Method::BSpline).tension(0.3).fit(&sites, &heights)?;
/// assert_eq!(taut.tension(), Some(0.3));
/// // The exact spline has no tension.
/// assert!(Spline::builder().tension(0.3).fit(&sites, &heights).is_err());
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder<'a> {
    pub(crate) options: Options,
    pub(crate) weights: &'a [f64],
    /// A row for each site, of those that the options name.
    pub(crate) covariates: &'a [f64],
    /// So many of the last rows lie on given lines, and are never taken for blunders.
    pub(crate) trusted: usize,
    pub(crate) monitor: Monitor<'a>,
}

impl Spline {
    /// The spline that passes through `values` at `sites`, with the default options.
    ///
    /// ```
    /// use thinplate::{Output, Spline};
    ///
    /// let plane = Spline::fit(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[1.0, 2.0, 3.0])?;
    /// assert!((plane.points(&[[0.5, 0.5]], Output::Value)?[0] - 2.5).abs() < 1e-12);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Builder::fit`].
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
    pub fn smoothing(mut self, smoothing: f64) -> Self {
        self.options.smoothing = Some(Smoothing::Given(smoothing));
        self
    }

    /// Chooses the smoothing by generalised cross-validation of the spline, whatever the method.
    pub fn auto_smoothing(mut self) -> Self {
        self.options.smoothing = Some(Smoothing::CrossValidated);
        self
    }

    /// The radial kernel. The default is [`Kernel::for_dimension`].
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.options.kernel = Some(kernel);
        self
    }

    /// The degree of the polynomial, up to 7. The default is 1, or 2 for the quartic and quintic kernels.
    ///
    /// Only the linear kernel allows less than its default. With 0 its sites may lie on a line, or be a single one.
    pub fn degree(mut self, degree: usize) -> Self {
        self.options.degree = Some(degree);
        self
    }

    /// How much each row's misfit counts under smoothing: a positive number for each site.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights, ..self }
    }

    /// What to do about a site with two values.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.options.duplicates = Some(duplicates);
        self
    }

    /// Insists on one solver. By default the size of the problem decides.
    pub fn solver(mut self, solver: Solver) -> Self {
        self.options.solver = Some(solver);
        self
    }

    /// Clamps a 1-D cubic spline: the slopes at its first and last knot, for each value column.
    pub fn end_slopes(mut self, slopes: &[[f64; 2]]) -> Self {
        self.options.end_slopes = slopes.to_vec();
        self
    }

    /// How to minimise the energy. The default is the exact spline.
    pub fn method(mut self, method: Method) -> Self {
        self.options.method = Some(method);
        self
    }

    /// The nodes of [`Method::Grid`], which needs them, or the knots of [`Method::BSpline`].
    ///
    /// With [breaklines](Self::breaklines) and the like, a grid can do without. Default knots span the sites, about four to their mean spacing. Sites beyond the lattice are
    /// left out, with a warning. There the surface follows the data's plane, or level under tension.
    pub fn lattice(mut self, nodes: &Grid) -> Self {
        self.options.lattice = Some(*nodes);
        self
    }

    /// Makes a B-spline's default knots, and any limits, cover these bounds as well as the sites.
    pub fn cover(mut self, region: &Bounds) -> Self {
        self.options.cover = Some(region.clone());
        self
    }

    /// Says which samples will be wanted, whatever the method, so that the fit can suit them.
    ///
    /// They are the nodes of [`Method::Grid`], an [automatic](Self::auto) fit may choose them as its nodes, and their
    /// bounds replace those to [`cover`](Self::cover).
    pub fn for_grid(mut self, grid: &Grid) -> Self {
        self.options.wanted = Some(*grid);
        self.cover(&grid.bounds())
    }

    /// Blends a lattice's bending energy, at 0, with a membrane's, at 1, which does not overshoot.
    pub fn tension(mut self, tension: f64) -> Self {
        self.options.tension = Some(tension);
        self
    }

    /// How far a slope carries into a gap in the data. Further from every site than this, a lattice's tension grows
    /// steeply, and the ground levels off. That keeps pits out of the flats between contours.
    pub fn reach(mut self, distance: f64) -> Self {
        self.options.reach = Some(distance);
        self
    }

    /// Chooses whichever of the method, smoothing and tension were not given, and is [`robust`](Self::robust).
    ///
    /// It holds out some sites, and costs up to about ten plain fits, or about two from 100,000 sites on. A [`lattice`](Self::lattice) without a
    /// method is the grid that will be evaluated, whose own nodes may then be chosen.
    pub fn auto(mut self) -> Self {
        self.options.is_auto = true;
        self
    }

    /// Leaves out rows that their neighbours contradict. They get a [weight](crate::Spline::weights) of 0, and a warning.
    pub fn robust(mut self) -> Self {
        self.options.is_robust = true;
        self
    }

    /// Keeps the surface between these, as part of the fit. Either may be infinite, and the data must not break them.
    ///
    /// See [`Spline::limits`](crate::Spline::limits) for how closely, and where.
    pub fn limits(mut self, lowest: f64, highest: f64) -> Self {
        self.options.limits = Some(Limits::Given([lowest, highest]));
        self
    }

    /// The same, with the data's own lowest and highest value.
    pub fn limits_of_data(mut self) -> Self {
        self.options.limits = Some(Limits::OfData);
        self
    }

    /// Calls `callback` between the steps of the fit. `ControlFlow::Break` cancels it.
    pub fn progress(self, callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self { monitor: Monitor(Some(Arc::new(callback))), ..self }
    }
}

impl Builder<'_> {
    /// Fits one row of `values` to each of `sites`. All value columns share one factorisation.
    ///
    /// # Errors
    ///
    /// | [`ErrorKind`](crate::ErrorKind) | When |
    /// |---|---|
    /// | `InvalidInput` | Options do not go together, a number is not finite, or the data break the limits |
    /// | `Degenerate` | The sites are too few, or lie on one line or plane |
    /// | `Duplicate` | An exact fit has two values at one site |
    /// | `NotConverged` | Sites are so close together that f64 cannot solve for the spline |
    /// | `TooLarge` | The memory at hand is not enough |
    /// | `Cancelled` | The [`progress`](Self::progress) callback asked to stop |
    pub fn fit<'s, 'v>(&self, sites: impl Into<Points<'s>>, values: impl Into<Points<'v>>) -> Result<Spline> {
        let mut spline = self.fit_points(sites.into(), values.into())?;
        let warnings = self.second_thoughts(&spline);
        Arc::make_mut(&mut spline.model).report.warnings.extend(warnings);
        Ok(spline)
    }

    pub(crate) fn fit_points(&self, sites: Points, values: Points) -> Result<Spline> {
        sites.check("site")?;
        check_values(&values, sites.len())?;
        let Some((space, options)) = self.options.embedding(&sites)? else { return self.fit_flat(sites, values) };
        let fitted = Self { options, ..self.clone() }.fit_flat(space.embed(sites.as_flat()), values);
        let restored = |mut error: Error| {
            space.restore(&mut error.note);
            if (&space, error.kind(), error.rows().len()) == (&Space::Sphere, ErrorKind::Degenerate, sites.len()) {
                error.note.text =
                    "the sites in {rows} all lie on one circle of the sphere; add a site away from it".into();
                error.note.advice.clear();
            }
            error
        };
        fitted.map_err(restored)?.embedded_in(space, sites)
    }

    /// The fit of sites whose own coordinates give their distances.
    fn fit_flat(&self, sites: Points, values: Points) -> Result<Spline> {
        let (names, covariates) =
            (&self.options.covariates, Points::from_flat(self.covariates, self.options.covariates.len()));
        if self.covariates.len() != names.len() * sites.len() {
            let (count, wanted) = (self.covariates.len(), names.len());
            return Err(Error::invalid(format!(
                "there are {count} numbers for {wanted} covariates at {} sites",
                sites.len()
            )));
        }
        match self.options.resolve(&sites, values.dimension())? {
            Resolved::Plain(problem) if names.is_empty() => problem.solve(sites, values, self.weights, &self.monitor),
            Resolved::Plain(problem) => {
                covariates.check("covariate")?;
                problem.solve_partial(sites, values, (covariates, names), self.weights, &self.monitor)
            }
            Resolved::Survey(survey) => survey.solve(sites, values, self.weights, self.trusted, &self.monitor),
        }
    }

    /// Like [`fit`](Self::fit), for the exact spline alone, with any kernel, weights and smoothing.
    ///
    /// A program that fits only in this way links no other method. That matters in a browser, which downloads it.
    ///
    /// # Errors
    ///
    /// Those of [`fit`](Self::fit), and `InvalidInput` for an option that needs more.
    pub fn fit_exact<'s, 'v>(&self, sites: impl Into<Points<'s>>, values: impl Into<Points<'v>>) -> Result<Spline> {
        let (sites, values) = (sites.into(), values.into());
        sites.check("site")?;
        check_values(&values, sites.len())?;
        self.options.exact(sites.dimension())?.solve(sites, &values, self.weights, &self.monitor)
    }

    /// Does the work that depends on the sites alone, for fitting many sets of values.
    ///
    /// ```
    /// use thinplate::{Output, Spline};
    ///
    /// let stations = Spline::builder().prepare(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])?;
    /// for rain in [[0.0, 0.0, 0.0, 4.0], [1.0, 1.0, 2.0, 0.0]] {
    ///     assert!((stations.fit(&rain)?.points(&[[0.5, 0.5]], Output::Value)?[0] - 1.0).abs() < 1e-9);
    /// }
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`fit`](Self::fit). The method must be the spline, and no option may need the values: the smoothing
    /// must be a number, and the fit neither automatic, robust nor limited.
    pub fn prepare<'s>(&self, sites: impl Into<Points<'s>>) -> Result<Factorisation> {
        let sites = sites.into();
        self.options.require_plain("a prepared fit")?;
        if let Resolved::Plain(problem) = self.options.resolve(&sites, 1)?
            && let Problem::Kernel(problem @ KernelProblem { smoothing: Smoothing::Given(smoothing), .. }) = *problem
        {
            return problem.prepare(sites, self.weights, smoothing, &self.monitor);
        }
        Err(Error::invalid("automatic, robust and limited fits and the lattice methods cannot be prepared"))
    }

    /// These options for a `job` that only the exact spline can do. An automatic fit then tries no lattice.
    pub(crate) fn spline_only(&self, job: &str) -> Result<Self> {
        Ok(Self { options: self.options.spline_only(job)?, ..self.clone() })
    }

    pub(crate) fn duplicates_in_effect(&self) -> Duplicates {
        if self.options.is_exact() { self.options.duplicates.unwrap_or_default() } else { Duplicates::Mean }
    }

    #[cfg(feature = "io")]
    pub(crate) fn refuses_repeats_by_default(&self) -> bool {
        !self.options.names_a_lattice() && self.options.duplicates.is_none() && self.options.is_exact()
    }

    /// Adds the features of a table. An automatic fit also takes the table's `contours`, unless an option rules that out.
    #[cfg(feature = "io")]
    pub(crate) fn with_features(mut self, features: Features, contours: impl FnOnce() -> Vec<Vec<[f64; 3]>>) -> Self {
        let takes_contours = self.options.could_take_contours();
        let own = &mut self.options.features;
        own.are_checked = own.breaklines.is_empty();
        own.breaklines.extend(features.breaklines);
        own.faults.extend(features.faults);
        own.lakes.extend(features.lakes);
        own.streams.extend(features.streams);
        if takes_contours { self.contours(contours()) } else { self }
    }

    /// Whether the nodes of a [`for_grid`](Self::for_grid) could matter to this fit.
    #[doc(hidden)]
    pub fn may_use_grid(&self) -> bool {
        self.options.may_use_grid()
    }

    /// Whether [`cover`](Self::cover) could matter to this fit.
    #[doc(hidden)]
    pub fn may_use_cover(&self) -> bool {
        self.options.may_use_grid() || self.options.names_a_lattice() || self.options.limits.is_some()
    }
}
