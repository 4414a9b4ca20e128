//! One way to evaluate a spline: it chooses the path and the back end, and keeps to the spline's limits.

mod cost;
mod covariates;
mod device;
mod evaluate;
mod finish;
mod planned;
mod plans;

use std::fmt;
use std::sync::Arc;

pub use cost::Work;
pub(crate) use cost::repays_a_plan;
#[cfg(feature = "gpu")]
pub use device::Uploaded;
pub use device::{Backend, Device, Notice};
pub use evaluate::Evaluate;
pub(crate) use finish::Finish;
use planned::Planned;
use plans::Plans;

use crate::error::{Error, ErrorKind, Result, brief};
use crate::grid::Grid;
use crate::memory;
use crate::output::Output;
use crate::plan::Plan;
use crate::points::Points;
use crate::spline::Spline;

/// Evaluates a spline by whichever way is quickest, within a tolerance and within the spline's limits.
///
/// A few points are summed directly. For many it compiles a [`Plan`], which it keeps for later calls, and its clones
/// share. Where the surface lies beyond its [limits](Spline::limits), the result is the limit, and level.
/// Near a [breakline](crate::Builder::breaklines) or a fault, a sample comes from its own side alone.
///
/// ```
/// use thinplate::{Evaluator, Grid, Output, Spline};
///
/// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0]];
/// let spline = Spline::builder().limits(0.0, 50.0).fit(&sites, &[10.0, 20.0, 10.0, 20.0])?;
/// let evaluator = Evaluator::new(&spline).tolerance(1e-6);
/// let heights = evaluator.grid(&Grid::new([101, 81], spline.bounds())?, Output::Value)?;
/// assert!((heights[50] - 15.0).abs() < 1e-4);
/// // Far to the east, the slope would have carried it to 110.
/// assert_eq!(evaluator.points(&[[1000.0, 0.0]], Output::Gradient)?, [50.0, 0.0, 0.0]);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Evaluator {
    spline: Spline,
    tolerance: f64,
    device: Device,
    /// The caller's own plan, which serves for as long as the tolerance is that plan's.
    given: Option<Plan>,
    plans: Arc<Plans>,
}

impl Evaluator {
    /// An evaluator with [`Plan::DEFAULT_TOLERANCE`] and [`Backend::Auto`].
    pub fn new(spline: &Spline) -> Self {
        let (tolerance, device) = (Plan::DEFAULT_TOLERANCE, Device::default());
        Self { spline: spline.clone(), tolerance, device, given: None, plans: Arc::default() }
    }

    /// The largest error, as a fraction of the values' range: see [`Spline::plan`].
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, given: self.given.filter(|plan| plan.tolerance() == tolerance), ..self }
    }

    /// Where to evaluate.
    pub fn backend(self, backend: Backend) -> Self {
        Self { device: self.device.with_backend(backend), ..self }
    }

    /// Evaluates on this device, as [`Backend::Gpu`] does on one of its own.
    #[cfg(feature = "gpu")]
    pub fn on(self, gpu: &crate::gpu::Gpu) -> Self {
        Self { device: self.device.with_gpu(Backend::Gpu, gpu), ..self }
    }

    /// Calls `listener` with the way that each job takes, and with any fault that sends it back to the CPU.
    pub fn notify(self, listener: impl Fn(Notice<'_>) + Send + Sync + 'static) -> Self {
        Self { device: self.device.with_listener(listener), ..self }
    }

    /// Takes a device that the command began to open while it was fitting.
    #[doc(hidden)]
    pub fn device(self, device: &Device) -> Self {
        Self { device: device.clone(), ..self }
    }

    /// The spline.
    pub fn spline(&self) -> &Spline {
        &self.spline
    }

    /// One sample for each query, in order. On the CPU, a tolerance that no plan can meet leads to the direct sum.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidInput`] for a query that is not finite or has another dimension, or a tolerance that is
    /// not above 0 and at most 1. With [`Backend::Gpu`], also those of [`for_grid`](Self::for_grid).
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        self.points_of(&queries.into(), output)
    }

    fn points_of(&self, queries: &Points, output: Output) -> Result<Vec<f64>> {
        if !(self.tolerance > 0.0 && self.tolerance <= 1.0) {
            let tolerance = brief(self.tolerance, 15);
            return Err(Error::invalid(format!("the tolerance must be above 0 and at most 1, not {tolerance}")));
        }
        self.spline.require_no_covariates()?;
        let work = Work::points(self.spline.innermost(), queries.len(), output);
        let mut samples = match self.plan_for_points(queries, output, work)? {
            Some(plan) => Planned::new(plan, &self.device, work)?.points(queries, output)?,
            None => {
                self.device.tell(Notice::Reference);
                self.spline.direct_sums(queries, output, self.tolerance)?
            }
        };
        Finish::of(&self.spline).points(queries, output, &mut samples);
        Ok(samples)
    }

    /// `None` stands for the direct sum.
    fn plan_for_points(&self, queries: &Points, output: Output, work: Work) -> Result<Option<Plan>> {
        if let Some(plan) = self.given.as_ref().filter(|_| output < Output::Hessian) {
            return Ok(Some(plan.clone()));
        }
        let is_forced = self.device.is_forced();
        let is_wanted = match self.spline.lattice() {
            _ if is_forced => true,
            // On the CPU, a lattice's plan would do just what the reference does.
            Some(_) => self.device.is_worth(work),
            None => self.plans.is_due(self.spline.innermost(), queries.len(), output),
        };
        match is_wanted
            .then(|| self.plans.for_points(&self.spline, queries, output, self.tolerance, is_forced))
            .transpose()
        {
            Err(error) if error.kind() == ErrorKind::Tolerance && !is_forced => Ok(None),
            outcome => outcome,
        }
    }

    /// The samples of a grid, in the order that [`Grid`] describes.
    ///
    /// # Errors
    ///
    /// Those of [`for_grid`](Self::for_grid), and [`ErrorKind::TooLarge`] if the result does not fit in memory.
    pub fn grid(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        let planned = self.planned(grid, output)?;
        let mut samples = memory::zeros(grid.samples(), planned.plan().width(output), "the grid")?;
        planned.grid_into(grid, output, &mut samples)?;
        Ok(samples)
    }

    /// Like [`grid`](Self::grid), without rounding the result to f32, and so on the CPU.
    ///
    /// # Errors
    ///
    /// Those of [`grid`](Self::grid), and [`ErrorKind::InvalidInput`] with [`Backend::Gpu`].
    pub fn grid_f64(&self, grid: &Grid, output: Output) -> Result<Vec<f64>> {
        if self.device.is_forced() {
            return Err(Error::invalid("shaders compute in f32, so a grid in f64 needs the CPU back end"));
        }
        let plan = self.plan_for_grid(grid)?;
        self.device.tell(Notice::for_cpu(&plan));
        let mut samples = plan.grid_f64(grid, output)?;
        Finish::of(&self.spline).grid(grid, output, &mut samples);
        Ok(samples)
    }

    /// Like [`grid`](Self::grid), without blocking while a GPU works. In a browser, give the device by [`on`](Self::on).
    ///
    /// # Errors
    ///
    /// Those of [`grid`](Self::grid).
    #[cfg(feature = "gpu")]
    pub async fn grid_async(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        self.planned(grid, output)?.grid_async(grid, output).await
    }

    /// Compiles and uploads once, for evaluating a grid band by band, as a raster's writer does.
    ///
    /// A grid always gets a plan of its own, so its samples do not depend on what was evaluated before.
    ///
    /// # Errors
    ///
    /// Those of [`Spline::plan_within`]. With [`Backend::Gpu`], [`ErrorKind::Gpu`] if there is no adapter or it
    /// fails, and [`ErrorKind::Tolerance`] if f32 cannot meet the tolerance.
    pub fn for_grid(&self, grid: &Grid) -> Result<impl Evaluate + use<>> {
        self.planned(grid, Output::Value)
    }

    fn planned(&self, grid: &Grid, output: Output) -> Result<Planned> {
        let numbers = grid.samples() as f64 * output.width(self.spline.dimension(), self.spline.columns()) as f64;
        let work = if output < Output::Hessian { Work::grid(self.spline.dimension(), numbers) } else { Work::NONE };
        Planned::new(self.plan_for_grid(grid)?, &self.device, work)
    }

    fn plan_for_grid(&self, grid: &Grid) -> Result<Plan> {
        grid.check_dimension(self.spline.dimension())?;
        let cubes = if self.device.is_forced() {
            usize::MAX
        } else {
            cost::affordable_cubes(self.spline.innermost(), grid.samples())
        };
        self.given.clone().map_or_else(|| Plan::if_quick(&self.spline, self.tolerance, Some(grid.bounds()), cubes), Ok)
    }
}

impl From<Plan> for Evaluator {
    /// An evaluator that uses this plan, such as one that you are editing, and its tolerance.
    fn from(plan: Plan) -> Self {
        let evaluator = Self::new(plan.spline()).tolerance(plan.tolerance());
        Self { given: Some(plan), ..evaluator }
    }
}

impl fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Evaluator");
        fields.field("spline", &self.spline).field("tolerance", &self.tolerance).finish_non_exhaustive()
    }
}
