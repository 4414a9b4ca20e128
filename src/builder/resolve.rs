//! Which options go together. Every such rule is here, and each fit starts from what this makes of them.

use crate::anisotropy::Anisotropy;
use crate::error::{Error, Hint, Result};
use crate::fit::{
    Duplicates, Energy, KernelProblem, KernelSolver, LatticeProblem, Nodes, Problem, Smoothing, check_sites,
    knots_apart,
};
use crate::grid::{Bounds, Grid};
use crate::kernel::Kernel;
use crate::points::Points;
use crate::spline::polynomial::MAX_DEGREE;
use crate::spline::{Method, Solver, Space};
use crate::survey::{Candidates, Choice, Families, Features, Lattices, Limits, NodeChoice, Survey};

/// The options as they were given. `None` is one that was not, which an automatic fit may then choose.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub method: Option<Method>,
    pub smoothing: Option<Smoothing>,
    pub tension: Option<f64>,
    pub reach: Option<f64>,
    pub kernel: Option<Kernel>,
    pub degree: Option<usize>,
    pub solver: Option<Solver>,
    pub end_slopes: Vec<[f64; 2]>,
    pub duplicates: Option<Duplicates>,
    pub lattice: Option<Grid>,
    /// The grid that will be evaluated.
    pub wanted: Option<Grid>,
    pub cover: Option<Bounds>,
    pub limits: Option<Limits>,
    pub features: Features,
    pub is_auto: bool,
    pub is_robust: bool,
    /// Their names.
    pub covariates: Vec<String>,
    pub is_on_sphere: bool,
    pub anisotropy: Option<Anisotropy>,
}

pub(crate) enum Resolved {
    Plain(Box<Problem>),
    Survey(Box<Survey>),
}

impl Options {
    pub fn resolve(&self, sites: &Points, columns: usize) -> Result<Resolved> {
        self.check_numbers()?;
        self.check_for_covariates()?;
        if self.features.is_empty() {
            return self.complete(sites.dimension());
        }
        self.check_for_features(sites.dimension())?;
        self.features.check(columns)?;
        Self { method: Some(Method::Grid), lattice: Some(self.grid_for_features(sites)?), ..self.clone() }.complete(2)
    }

    fn complete(&self, dimension: usize) -> Result<Resolved> {
        let choice = match (self.is_auto, self.is_robust, self.limits) {
            (false, false, None) if self.features.is_empty() => {
                return self.problem(dimension).map(|own| Resolved::Plain(own.into()));
            }
            (false, is_robust, _) => Choice::Fixed { problem: self.problem(dimension)?, is_robust },
            (true, _, _) => Choice::Search(self.candidates(dimension)?),
        };
        if dimension > 3 || !self.end_slopes.is_empty() {
            return Err(Error::invalid(
                "automatic, robust and limited fits are for 1-D to 3-D sites, without end slopes",
            ));
        }
        let (features, cover) = (self.features.clone(), self.cover.clone());
        Ok(Resolved::Survey(Box::new(Survey { choice, limits: self.limits, features, cover })))
    }

    /// The problem of options that ask for nothing but the exact spline.
    pub fn exact(&self, dimension: usize) -> Result<KernelProblem> {
        self.check_numbers().and(self.require_plain("an exact fit"))?;
        if self.is_auto || self.is_robust || self.limits.is_some() || self.names_a_lattice() {
            return Err(Error::invalid("an exact fit cannot be automatic, robust or limited, or on a lattice"));
        }
        self.only_spline(dimension)
    }

    pub fn spline_only(&self, job: &str) -> Result<Self> {
        if self.names_a_lattice() || self.has_tension() || self.lattice.is_some() && !self.is_auto {
            return Err(Error::invalid(format!("{job} needs the spline method, which has no tension and no lattice")));
        }
        Ok(Self { method: Some(Method::Spline), lattice: None, ..self.clone() })
    }

    /// The space that the sites are to be embedded in, if any, and the options of the fit there.
    pub fn embedding(&self, sites: &Points) -> Result<Option<(Space, Self)>> {
        let bounds = || check_sites(sites, &[]);
        let (space, job) = match (&self.anisotropy, self.is_on_sphere) {
            (None, false) => return Ok(None),
            (Some(by), false) if by.dimension() == sites.dimension() => {
                (Space::stretched(by, &bounds()?), "an anisotropy")
            }
            (Some(by), false) => {
                let [own, theirs] = [by.dimension(), sites.dimension()];
                return Err(Error::invalid(format!(
                    "mixed dimensions: the anisotropy has {own} axes and the sites have {theirs}"
                )));
            }
            (None, true) if sites.dimension() == 2 && self.limits.is_none() => (Space::Sphere, "a fit on the sphere"),
            (_, true) => {
                return Err(Error::invalid(
                    "a fit on the sphere takes longitude and latitude, and no anisotropy or limits",
                ));
            }
        };
        if !self.end_slopes.is_empty() {
            return Err(Error::invalid(format!("{job} takes no end slopes")));
        }
        space.check(sites, "site")?;
        let cover = self.cover.as_ref().map(|own| space.region(&own.union(&bounds()?)?)).transpose()?;
        let options = Self { cover, wanted: None, anisotropy: None, is_on_sphere: false, ..self.spline_only(job)? };
        Ok(Some((space, options)))
    }

    /// The first of these that is given: covariates, the sphere and an anisotropy.
    fn geostatistical(&self) -> Option<&'static str> {
        let all = [
            (!self.covariates.is_empty(), "covariates"),
            (self.is_on_sphere, "the sphere"),
            (self.anisotropy.is_some(), "an anisotropy"),
        ];
        all.into_iter().find(|own| own.0).map(|own| own.1)
    }

    pub fn require_plain(&self, job: &str) -> Result<()> {
        self.geostatistical().map_or(Ok(()), |option| Err(Error::invalid(format!("{job} cannot take {option}"))))
    }

    /// Their coefficients need a fit that is linear in the values.
    fn check_for_covariates(&self) -> Result<()> {
        let is_linear = !(self.is_auto || self.is_robust)
            && self.limits.is_none()
            && self.features.is_empty()
            && self.end_slopes.is_empty();
        match (self.covariates.is_empty(), is_linear) {
            (false, false) => Err(Error::invalid(
                "covariates do not go with an automatic or robust fit, limits, end slopes or features; automatic smoothing does",
            )),
            (false, true) if self.names_a_lattice() && self.is_exact() => {
                Err(Error::invalid("on a lattice, covariates need smoothing").advise(Hint::AddSmoothing))
            }
            _ => Ok(()),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.smoothing.is_none_or(|smoothing| smoothing == Smoothing::Given(0.0))
    }

    pub fn names_a_lattice(&self) -> bool {
        self.method.is_some_and(|method| method != Method::Spline) || !self.features.is_empty()
    }

    pub fn may_use_grid(&self) -> bool {
        self.method.map_or(self.is_auto || !self.features.is_empty(), |method| method == Method::Grid)
    }

    fn has_tension(&self) -> bool {
        self.tension.is_some_and(|tension| tension > 0.0) || self.reach.is_some()
    }

    /// Whether this is an automatic fit that is free to use a grid with a reach, as contours call for.
    #[cfg(feature = "io")]
    pub fn could_take_contours(&self) -> bool {
        self.is_auto
            && self.features.contours.is_empty()
            && self.geostatistical().is_none()
            && self.smoothing != Some(Smoothing::CrossValidated)
            && self.check_for_features(2).is_ok()
    }

    /// What keeps a fit from being made in tiles, if anything.
    #[cfg(feature = "raster")]
    pub fn against_tiles(&self) -> Option<&'static str> {
        let may_be_grid = self.is_auto && !self.has_spline_options() || !self.features.is_empty();
        let all = [
            (self.method.map_or(!may_be_grid, |own| own == Method::Spline), "the exact spline"),
            (self.method == Some(Method::BSpline), "a B-spline"),
            (self.lattice.is_some(), "nodes other than the output's"),
            (self.tension == Some(1.0), "a tension of 1"),
            (self.smoothing == Some(Smoothing::CrossValidated), "smoothing by cross-validation"),
            (!self.features.streams.is_empty(), "streams"),
            (!self.features.contours.is_empty(), "bounds between contours"),
        ];
        self.geostatistical().or(all.into_iter().find(|own| own.0).map(|own| own.1))
    }

    /// The options as a survey on this grid's nodes, whatever else an automatic fit might have chosen.
    #[cfg(feature = "raster")]
    pub fn for_tiles(&self, grid: &Grid) -> Result<Survey> {
        let corners = grid.bounds();
        let corners = [corners.min(), corners.max()].concat();
        let options = Self { method: Some(Method::Grid), wanted: Some(*grid), ..self.clone() };
        Ok(match options.resolve(&Points::from_flat(&corners, 2), 1)? {
            Resolved::Survey(survey) => *survey,
            Resolved::Plain(problem) => {
                let choice = Choice::Fixed { problem: *problem, is_robust: false };
                Survey { choice, limits: None, features: Features::default(), cover: None }
            }
        })
    }

    fn check_for_features(&self, dimension: usize) -> Result<()> {
        let features = &self.features;
        let has_cuts = !features.cuts().is_empty() || !features.lakes.is_empty();
        let need = if dimension != 2 {
            "2-D sites"
        } else if self.method.is_some_and(|method| method != Method::Grid) || self.has_spline_options() {
            "the grid method, and so no other method, kernel, degree or solver"
        } else if self.tension == Some(1.0) {
            "a tension under 1, as a membrane would move sites across them"
        } else if has_cuts && self.smoothing == Some(Smoothing::CrossValidated) {
            "the smoothing as a number, or an automatic fit; automatic smoothing would take a break for noise"
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("breaklines, faults, lakes, streams and bounds between contours need {need}")))
    }

    /// The nodes that were given, or else a few for each site.
    fn grid_for_features(&self, sites: &Points) -> Result<Grid> {
        let of_sites = Bounds::around(sites)?;
        // Contours alone may have been brought in unasked, which must neither drop any site nor make the fit vast.
        let suits = |grid: &Grid| {
            self.method.is_some()
                || self.features.shape_the_ground()
                || grid.samples() <= 1 << 24 && grid.covers(&of_sites)
        };
        if let Some(grid) = self.offered()?.filter(|grid| self.lattice.is_some() || suits(grid)) {
            return Ok(grid);
        }
        let region = of_sites.union(self.cover.as_ref().unwrap_or(&of_sites))?;
        let (area, count) = (region.extent(0) * region.extent(1), (4.0 * sites.len() as f64).clamp(9e4, 4e6));
        // Any grid will do over sites on one line, as the fit explains what is wrong with them.
        if area == 0.0 {
            return Grid::from_steps([2; 2], [0.0; 2], [1.0; 2]);
        }
        Grid::new(knots_apart((area / count).sqrt(), &region), &region)
    }

    fn has_spline_options(&self) -> bool {
        self.kernel.is_some()
            || self.degree.is_some()
            || !self.end_slopes.is_empty()
            || self.solver.is_some_and(|solver| solver != Solver::Multigrid)
    }

    fn check_numbers(&self) -> Result<()> {
        if let Some(Smoothing::Given(smoothing)) = self.smoothing
            && !(smoothing >= 0.0 && smoothing.is_finite())
        {
            return Err(Error::invalid(format!("the smoothing must be finite and 0 or more, not {smoothing}")));
        }
        if self.tension.is_some_and(|tension| !(0.0..=1.0).contains(&tension)) {
            return Err(Error::invalid("the tension must be between 0 and 1"));
        }
        if let Some(reach) = self.reach.filter(|reach| !(*reach > 0.0 && reach.is_finite())) {
            return Err(Error::invalid(format!("the reach must be a positive distance, not {reach}")));
        }
        Points::from(&self.end_slopes).check("end slope")
    }

    /// The one problem that options without a search describe.
    fn problem(&self, dimension: usize) -> Result<Problem> {
        if !self.names_a_lattice() {
            return self.only_spline(dimension).map(Problem::Kernel);
        }
        self.check_for_lattice(dimension)?;
        let nodes = self.given_nodes()?.unwrap_or(Nodes::DefaultKnots(self.cover.clone()));
        let energy = match self.smoothing.unwrap_or(Smoothing::Given(0.0)) {
            Smoothing::Given(smoothing) => Energy::Given { smoothing, tension: self.tension.unwrap_or(0.0) },
            Smoothing::CrossValidated => Energy::CrossValidated,
        };
        let (reach, cuts) = (self.reach, self.features.cuts());
        Ok(Problem::Lattice(LatticeProblem { reach, cuts, ..LatticeProblem::new(nodes, energy) }))
    }

    /// Each option that was given rules out the families that lack it.
    fn candidates(&self, dimension: usize) -> Result<Candidates> {
        let needs_lattice = self.has_tension() || self.solver == Some(Solver::Multigrid);
        let families = if self.names_a_lattice() || self.method.is_none() && needs_lattice {
            Families::Lattices(self.lattices(dimension)?)
        } else if self.method.is_some() || dimension != 2 {
            Families::Spline(self.only_spline(dimension)?)
        } else {
            // Without tension, all that a lattice has to offer is to be the wanted grid.
            let is_pointless = self.lattice_tension() == Some(0.0) && self.offered()?.is_none();
            if self.has_spline_options() || is_pointless {
                Families::Spline(self.spline(dimension)?)
            } else {
                Families::Both(self.spline(dimension)?, self.lattices(dimension)?)
            }
        };
        Ok(Candidates { smoothing: self.smoothing, families })
    }

    /// The spline, where no lattice could take what is meant for one.
    fn only_spline(&self, dimension: usize) -> Result<KernelProblem> {
        if self.has_tension() || self.lattice.is_some() {
            let text = "tension, a reach and a lattice need the grid or the bspline method, and 2-D sites";
            let error = Error::invalid(text);
            return Err(if dimension == 2 { error.advise(Hint::UseLattice) } else { error });
        }
        self.spline(dimension)
    }

    fn spline(&self, dimension: usize) -> Result<KernelProblem> {
        let kernel = self.kernel.unwrap_or(Kernel::for_dimension(dimension));
        let (degree, least) = (self.degree.unwrap_or(kernel.degree()), kernel.least_degree());
        if !(least..=MAX_DEGREE).contains(&degree) {
            let text = format!("the {kernel} kernel takes a degree from {least} to {MAX_DEGREE}, not {degree}");
            return Err(Error::invalid(text));
        }
        let usual = KernelProblem::new(dimension, kernel, degree);
        let smoothing = self.smoothing.unwrap_or(usual.smoothing);
        let solver = match (self.solver, usual.solver) {
            (None | Some(Solver::Banded), KernelSolver::Banded { .. }) => {
                KernelSolver::Banded { end_slopes: self.end_slopes.clone() }
            }
            (None, solver) => solver,
            (Some(Solver::Dense), _) => KernelSolver::Dense,
            (Some(Solver::Iterative), _) => KernelSolver::Iterative,
            (Some(solver), _) => {
                return Err(Error::invalid(format!("the {solver} solver does not apply to this spline")));
            }
        };
        let may_clamp = matches!((&solver, smoothing), (KernelSolver::Banded { .. }, Smoothing::Given(_)));
        if !self.end_slopes.is_empty() && !may_clamp {
            return Err(Error::invalid("end slopes need 1-D sites, the cubic kernel and a given smoothing"));
        }
        Ok(KernelProblem { kernel, degree, solver, smoothing, duplicates: self.duplicates.unwrap_or_default() })
    }

    fn lattices(&self, dimension: usize) -> Result<Lattices> {
        self.check_for_lattice(dimension)?;
        let nodes = match self.method {
            Some(_) => self.given_nodes()?.map(NodeChoice::Given),
            None => self.offered()?.map(NodeChoice::KnotsOrGrid),
        };
        let (nodes, cuts) = (nodes.unwrap_or(NodeChoice::AnyKnots), self.features.cuts());
        Ok(Lattices { tension: self.lattice_tension(), reach: self.reach, cuts, nodes })
    }

    /// Cross-validation finds the smoothing for no tension, so it leaves none to search for.
    fn lattice_tension(&self) -> Option<f64> {
        self.tension.or((self.smoothing == Some(Smoothing::CrossValidated)).then_some(0.0))
    }

    fn check_for_lattice(&self, dimension: usize) -> Result<()> {
        let fault = if dimension != 2 {
            "tension and the grid and bspline methods need 2-D sites"
        } else if self.has_spline_options() && self.has_tension() {
            "a kernel, a degree, a solver and end slopes are for the spline method, which has no tension"
        } else if self.has_spline_options() {
            "a kernel, a degree, a solver and end slopes are for the spline method"
        } else if self.smoothing == Some(Smoothing::CrossValidated) && self.has_tension() {
            "automatic smoothing chooses the spline's λ, which has no tension; give the smoothing as a number, or \
             leave it to an automatic fit"
        } else {
            return Ok(());
        };
        Err(Error::invalid(fault))
    }

    /// The grid whose own nodes may be solved for.
    fn offered(&self) -> Result<Option<Grid>> {
        self.lattice.or(self.wanted).map(|grid| grid.check_dimension(2).map(|()| grid)).transpose()
    }

    /// `None` for a B-spline without knots.
    fn given_nodes(&self) -> Result<Option<Nodes>> {
        if self.method == Some(Method::Grid) {
            let missing = || Error::invalid("the grid method needs the grid to solve on").advise(Hint::GiveGrid);
            return Ok(Some(Nodes::Grid(self.offered()?.ok_or_else(missing)?)));
        }
        self.lattice.map(|knots| knots.check_dimension(2).map(|()| Nodes::Knots(knots))).transpose()
    }
}
