//! A spline compiled to cells, so that a sample costs the same however many sites there are.
//!
//! The weights of a spline are huge and cancel, which f32 cannot follow. Here the cancelling is
//! done once, in f64. What is left in each cell is about the size of the local relief.

mod allowance;
mod build;
mod compile;
mod draft;
mod economise;
mod edit;
mod embedded;
mod export;
mod field;
mod from_pieces;
mod from_samples;
mod from_series;
mod lattice;
mod locate;
mod narrow;
mod packed;
mod patches;
mod relief;
mod sampling;
mod shortcuts;
mod sum;
mod tensor;
#[cfg(feature = "gpu")]
mod usual;
mod warp;

use std::fmt;
use std::sync::Arc;

pub(crate) use compile::Accuracy;
pub use edit::{Change, Edit};
pub use export::{Export, Language};
pub(crate) use field::{Cell, Field, GROUP, MOST_NEAR};
pub(crate) use locate::Location;
pub use packed::Packed;
pub(crate) use patches::Patch;
pub(crate) use relief::{Enclosure, Node, Pieces, Rect, Surface};
pub(crate) use tensor::ORDER;
pub use warp::WarpPlan;
#[cfg(feature = "gpu")]
pub(crate) use {
    compile::power_of_ten_above, packed::Layout, packed::storage, sum::beyond_sum, sum::kernel_rounding,
    usual::UsualCell,
};

use crate::error::{Error, ErrorKind, Result, brief};
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::spline::Spline;
use allowance::Allowance;

/// A spline compiled for fast evaluation within a tolerance. Clones share their data.
///
/// Evaluate it on the CPU with [`grid`](Self::grid) and [`points`](Self::points), upload it to a
/// GPU, or [`pack`](Self::pack) it for shaders of your own.
#[derive(Clone)]
pub struct Plan {
    pub(crate) spline: Spline,
    pub(crate) accuracy: Accuracy,
    /// In the sites' units. Without one, the cells reach far beyond the sites.
    pub(crate) region: Option<Bounds>,
    pub(crate) cells: Arc<Cells>,
    /// The lowest and highest given value of each column.
    pub(crate) extremes: Vec<[f64; 2]>,
    /// Present if edits can be local.
    editing: Option<Arc<edit::Editing>>,
    history: edit::History,
    pub(crate) relief: relief::Relief,
}

#[derive(Clone)]
pub(crate) enum Cells {
    Single(Vec<Field<f32>>),
    Double(Vec<Field<f64>>),
    /// The spline's own lattice serves. The CPU evaluates it in f64, and shaders may if this is true.
    Lattice {
        is_single: bool,
    },
    /// There are none, and every sample is the reference's.
    Direct,
    /// The same on the CPU, but shaders may sum in f32.
    Sum,
    /// Those of the spline's inner one.
    Embedded(Box<Plan>),
}

/// Below this the bound on f32's rounding cannot be met.
const LEAST_SINGLE_TOLERANCE: f64 = 1e-6;

impl Spline {
    /// Compiles the spline for a `tolerance` between 1e-9 and 1, such as [`Plan::DEFAULT_TOLERANCE`].
    ///
    /// The tolerance is the largest difference from [`Spline::points`], as a fraction of the
    /// values' range, or of the spline's own range nearby where that is larger. Gradients are
    /// within 100 times the tolerance of the rms slope. The plan uses f32 if that meets the
    /// tolerance, and f64 otherwise.
    ///
    /// ```
    /// use thinplate::{Output, Spline};
    ///
    /// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
    /// let spline = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?;
    /// let quick = spline.plan(1e-4)?.points(&[[70.0, 20.0]], Output::Value)?;
    /// let exact = spline.points(&[[70.0, 20.0]], Output::Value)?;
    /// // The heights' range is 20.
    /// assert!((quick[0] - exact[0]).abs() <= 1e-4 * 20.0);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Tolerance` if it is below 1e-9, or below what f64 allows for this spline, and `InvalidInput` if it is not above
    /// 0 and at most 1.
    pub fn plan(&self, tolerance: f64) -> Result<Plan> {
        Plan::new(self, Accuracy::relative(tolerance)?, None)
    }

    /// Like [`plan`](Self::plan), with cells only within `region`, which is quicker for a small one.
    ///
    /// Samples elsewhere come from the direct sum, on the CPU. Your own shaders go on as a plane there.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), and `InvalidInput` for a region of another dimension.
    pub fn plan_within(&self, region: &Bounds, tolerance: f64) -> Result<Plan> {
        self.check_region(region)?;
        Plan::new(self, Accuracy::relative(tolerance)?, Some(region.clone()))
    }

    fn check_region(&self, region: &Bounds) -> Result<()> {
        let (axes, dimension) = (region.min().len(), self.dimension());
        if axes != dimension {
            return Err(Error::invalid(format!(
                "mixed dimensions: the region has {axes} axes and the sites have {dimension}"
            )));
        }
        Ok(())
    }

    /// A plan for second derivatives, which magnify its error: the tightest from 1e-8 to 1e-6 that f64 allows.
    #[doc(hidden)]
    pub fn plan_for_curvature(&self) -> Result<Plan> {
        Plan::for_curvature(self, usize::MAX)
    }
}

impl Accuracy {
    fn relative(tolerance: f64) -> Result<Self> {
        if !(1e-9..=1.0).contains(&tolerance) {
            let kind = if tolerance > 0.0 && tolerance < 1.0 { ErrorKind::Tolerance } else { ErrorKind::InvalidInput };
            return Err(Error::new(
                kind,
                format!("the tolerance must be between 1e-9 and 1, not {}", brief(tolerance, 15)),
            ));
        }
        Ok(Self::Relative(tolerance))
    }
}

impl Plan {
    /// The tolerance that the command line uses unless told otherwise.
    pub const DEFAULT_TOLERANCE: f64 = 1e-5;

    pub(crate) fn new(spline: &Spline, accuracy: Accuracy, region: Option<Bounds>) -> Result<Self> {
        Self::allowed(spline, accuracy, region, &Allowance::unlimited())
    }

    /// A plan that sums directly if its cells would take more than so many cubes to find.
    pub(crate) fn if_quick(spline: &Spline, tolerance: f64, region: Option<Bounds>, cubes: usize) -> Result<Self> {
        Self::allowed(spline, Accuracy::relative(tolerance)?, region, &Allowance::of(cubes))
    }

    pub(crate) fn for_curvature(spline: &Spline, cubes: usize) -> Result<Self> {
        let at = |tolerance: f64| Self::if_quick(spline, tolerance, None, cubes);
        at(1e-8).or_else(|_| at(1e-7)).or_else(|_| at(1e-6))
    }

    fn allowed(spline: &Spline, accuracy: Accuracy, region: Option<Bounds>, allowance: &Allowance) -> Result<Self> {
        spline.require_no_covariates()?;
        if let Some(own) = spline.embedded() {
            let inner = Self::allowed(
                &own.inner,
                accuracy,
                region.as_ref().map(|wanted| own.space.region(wanted)).transpose()?,
                allowance,
            )?;
            return Ok(Self::of_cells(spline, accuracy, region, Cells::Embedded(inner.into())));
        }
        accuracy.check_floor(spline)?;
        // The tree of the sites, and its series.
        crate::memory::require(spline.kernel().map_or(0.0, |_| 300.0 * spline.sites().len() as f64), "the plan")?;
        let within = region.as_ref();
        let cells = if spline.dimension() > 3 || allowance.is_spent() {
            None
        } else if spline.lattice().is_some() {
            single(spline, accuracy, within, allowance).or(Some(Cells::Lattice { is_single: false }))
        } else {
            let double = || compile::fields(spline, accuracy, within, allowance).map(Cells::Double);
            single(spline, accuracy, within, allowance).or_else(|| (!allowance.is_spent()).then(double)?)
        };
        allowance.check_memory()?;
        Ok(Self::of_cells(spline, accuracy, region, cells.unwrap_or(Cells::Direct)))
    }

    /// Whether it has no cells, and sums over all sites for each sample.
    pub(crate) fn is_direct(&self) -> bool {
        matches!(*self.innermost().cells, Cells::Direct | Cells::Sum)
    }

    fn of_cells(spline: &Spline, accuracy: Accuracy, region: Option<Bounds>, cells: Cells) -> Self {
        let extremes = (0..spline.columns()).map(|column| spline.extremes(column)).collect();
        let (spline, cells, history) = (spline.clone(), Arc::new(cells), edit::History::new());
        Self { spline, accuracy, region, cells, extremes, editing: None, history, relief: Default::default() }
    }

    /// The spline that this evaluates.
    pub fn spline(&self) -> &Spline {
        &self.spline
    }

    /// The tolerance that it was compiled for. For a map, that is its error over the first column's range as it is now.
    pub fn tolerance(&self) -> f64 {
        match self.accuracy {
            Accuracy::Relative(tolerance) => tolerance,
            Accuracy::Absolute(error) | Accuracy::Ground(error) => error / self.spline.range(0),
        }
    }

    /// Whether f32 meets the tolerance, which shaders need. Other plans are evaluated in f64.
    pub fn is_single_precision(&self) -> bool {
        matches!(*self.innermost().cells, Cells::Single(_) | Cells::Lattice { is_single: true } | Cells::Sum)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.region.is_none()
    }

    /// The kernel of the cells' near sites.
    pub(crate) fn kernel(&self) -> Kernel {
        self.spline.kernel().unwrap_or(Kernel::ThinPlate)
    }

    /// The error for a plan that shaders cannot run, with the tolerance that they could meet.
    pub(crate) fn beyond_single_precision(&self) -> Error {
        if let Some((_, inner)) = self.embedded() {
            return inner.beyond_single_precision();
        }
        let text = match self.accuracy {
            _ if self.spline.dimension() > 3 => {
                "a spline in more than three dimensions has no cells for shaders".into()
            }
            Accuracy::Relative(tolerance) => {
                let mut looser =
                    (-6..=0).map(|exponent| 10f64.powi(exponent)).filter(|&looser| looser > tolerance * 1.001);
                let offer = match looser.find(|&looser| {
                    single(&self.spline, Accuracy::Relative(looser), self.region.as_ref(), &Allowance::unlimited())
                        .is_some()
                }) {
                    Some(looser) => format!("they could meet {}", brief(looser, 1)),
                    None => "they can meet none".into(),
                };
                format!(
                    "shaders compute in f32, which cannot meet a tolerance of {} on this spline; {offer}",
                    brief(tolerance, 15)
                )
            }
            Accuracy::Absolute(error) | Accuracy::Ground(error) => {
                format!("shaders compute in f32, which cannot hold this map to {error}")
            }
        };
        Error::new(ErrorKind::Tolerance, format!("{text}. The CPU back end can, in f64"))
    }
}

fn single(spline: &Spline, accuracy: Accuracy, region: Option<&Bounds>, allowance: &Allowance) -> Option<Cells> {
    let too_tight = matches!(accuracy, Accuracy::Relative(tolerance) if tolerance < LEAST_SINGLE_TOLERANCE);
    // Values and slopes must stay well inside f32's range, far cells included.
    let representable = |column: usize| {
        let sizes = [spline.range(column), spline.range(column) / spline.model.frame.scale, spline.model.frame.scale];
        sizes.iter().all(|size| (1e-25..1e25).contains(size))
    };
    if too_tight || !(0..spline.columns()).all(representable) {
        return None;
    }
    match spline.lattice() {
        Some(own) => lattice::fits_single(spline, own, accuracy).then_some(Cells::Lattice { is_single: true }),
        None => compile::fields(spline, accuracy, region, allowance).map(Cells::Single),
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("spline", &self.spline)
            .field("accuracy", &self.accuracy)
            .field("single_precision", &self.is_single_precision())
            .finish_non_exhaustive()
    }
}
