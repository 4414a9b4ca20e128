//! From any number of files to rasters, in tiles within a budget of memory. `survey/tiling/` has the mathematics.

mod folder;
mod job;
mod meter;
mod mosaic;
mod near;
mod report;
mod setup;
mod stock;
mod task;
mod work;

use folder::Folder;
pub use job::Job;
use setup::Setup;
use work::Work;

use super::inputs::as_lidar;
use super::{Crs, Feature, Inputs, Raster, RasterReport, Table};
use crate::builder::Builder;
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::evaluator::{Backend, Evaluator};
use crate::grid::Bounds;
use crate::grid_spec::GridSpec;
use crate::memory::amount;
use crate::polygon::Polygon;
use crate::survey::LARGE;

/// From so many points on, even one file of lidar is faster to grid without holding them.
const MANY: u64 = 1_000_000;

/// The gridding of a whole survey, however many points and files it has. `docs/projects.md` is the guide.
///
/// The points are never all in memory. The lattice is solved in tiles, which leave no seams. What has been done is
/// kept in a hidden folder beside the output, so a project that was stopped goes on from there.
///
/// ```
/// use thinplate::io::{Project, Raster, Table};
/// use thinplate::{GridSpec, Method, Spline};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let output = folder.path().join("dtm.tif");
/// let inputs = Table::reader().inputs(["data/terrain_1000.csv", "data/terrain_5000.csv"])?;
/// let options = Spline::builder().method(Method::Grid).smoothing(100.0);
/// let report = Project::new(inputs, options, GridSpec::size(&[300]), Raster::new(output)?).run()?;
/// assert_eq!(report.grid().size(), [300, 300]);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[must_use]
pub struct Project<'a>(Setup<'a>);

impl std::fmt::Debug for Project<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Project").field("inputs", &self.0.inputs).finish_non_exhaustive()
    }
}

impl<'a> Project<'a> {
    /// The `options` are those of the fit. Their [`progress`](Builder::progress) callback hears of the whole job.
    pub fn new(inputs: Inputs, options: Builder<'a>, grid: GridSpec, raster: Raster<'a>) -> Self {
        Self(Setup { inputs, options, grid, raster, memory: None })
    }

    /// The budget by which the lattice is cut into tiles. The default is 512 MiB for several files, and none for one.
    pub fn memory(self, bytes: u64) -> Self {
        Self(Setup { memory: Some(bytes), ..self.0 })
    }

    /// Whether it can be done in tiles. If not, [`run`](Self::run) holds all points in memory and fits them whole.
    ///
    /// # Errors
    ///
    /// Those of [`Inputs::read`] that the files' headers show.
    pub fn is_tiled(&self) -> Result<bool> {
        let Setup { inputs, options: Builder { options, .. }, grid, .. } = &self.0;
        if self.against_tiles_by_options().is_some() {
            return Ok(false);
        }
        let is_asked_for = self.0.budget().is_some();
        let is_large =
            || Ok::<_, Error>(as_lidar(&inputs.reader, &inputs.paths[0])?.is_some_and(|own| own.total() >= MANY));
        if !(is_asked_for || is_large()?) || self.obstacle()?.is_some() {
            return Ok(false);
        }
        let has_features = inputs.reader.lines.iter().any(|own| own.2.is_some());
        if options.names_a_lattice() || has_features {
            return Ok(true);
        }
        // Among fewer points, or on a far finer grid, an automatic fit may find that another method is better.
        let (inventory, within) = (inputs.inventory()?, inputs.reach(grid)?);
        let count = inputs.needed(within.as_ref())?.into_iter().map(|own| inventory.entries[own].count as usize).sum();
        Ok(LARGE <= count && (is_asked_for || grid.over(&inventory.extent()?)?.samples() <= 3 * count))
    }

    fn against_tiles_by_options(&self) -> Option<&'static str> {
        let Setup { inputs, options, .. } = &self.0;
        let kinds = || inputs.reader.lines.iter().filter_map(|own| own.2);
        let mut own = options.options.clone();
        own.method = own.method.or(kinds().next().map(|_| crate::Method::Grid));
        let has_streams = kinds().any(|kind| kind == Feature::Streams);
        own.against_tiles()
            .or(has_streams.then_some("streams"))
            .or((!options.weights.is_empty()).then_some("weights by row"))
    }

    /// What tiles cannot do of this project, in a few words.
    #[doc(hidden)]
    pub fn obstacle(&self) -> Result<Option<&'static str>> {
        if let Some(obstacle) = self.against_tiles_by_options() {
            return Ok(Some(obstacle));
        }
        let inventory = self.0.inputs.inventory()?;
        let (on_lines, all) =
            inventory.entries.iter().fold((0, 0), |sums, own| (sums.0 + own.on_lines, sums.1 + own.count));
        let extent = inventory.extent()?;
        Ok(if (inventory.blank.dimension, inventory.blank.names.len()) != (2, 3) {
            Some("anything but 2-D sites with one value")
        } else if extent.extent(0).min(extent.extent(1)) == 0.0 {
            Some("sites on one line")
        } else {
            (self.0.options.options.is_auto && 2 * on_lines >= all).then_some("an automatic fit of lines")
        })
    }

    #[doc(hidden)]
    pub fn inputs(&self) -> &Inputs {
        &self.0.inputs
    }

    /// The survey's coordinate system, for polygons to be brought into.
    #[doc(hidden)]
    pub fn crs(&self) -> Result<Option<Crs>> {
        Ok(self.0.inputs.inventory()?.blank.crs.clone())
    }

    #[doc(hidden)]
    pub fn clip(self, polygons: &[Polygon]) -> Self {
        Self(Setup { raster: self.0.raster.clip(polygons), ..self.0 })
    }

    /// Holds a fit of the whole against a budget that was given. Only the spline of several files is refused.
    #[doc(hidden)]
    pub fn check_budget(&self, table: &Table) -> Result<Option<Warning>> {
        let (Some(budget), obstacle) = (self.0.memory, self.against_tiles_by_options()) else { return Ok(None) };
        let (is_spline, rows) =
            (!self.0.options.options.names_a_lattice() && table.features.is_empty(), table.places.len() as f64);
        let nodes = || Some(self.0.grid.over(&Bounds::around(table.sites()).ok()?).ok()?.samples() as f64);
        let bytes = if is_spline { 1000.0 * rows } else { 150.0 * (rows + nodes().unwrap_or(0.0)) };
        let text = format!("fitting {rows} points whole takes about {}, which is over the budget", amount(bytes));
        match bytes > budget as f64 {
            true if is_spline && obstacle.is_some() && self.0.inputs.is_several() => {
                Err(Error::new(ErrorKind::TooLarge, text).advise(Hint::UseTiles).advise(Hint::RaiseBudget))
            }
            is_over => Ok(is_over.then(|| Warning::of(WarningKind::Other, text))),
        }
    }

    /// Does the whole job in this process. The report has the warnings of the reading and of the fit too.
    ///
    /// # Errors
    ///
    /// Those of [`Inputs::read`], [`Builder::fit`] and [`Raster::write`]. `Io` if the hidden folder cannot be
    /// written, or another job has it.
    pub fn run(self) -> Result<RasterReport> {
        self.0.check_output()?;
        if self.is_tiled()? {
            return self.start()?.finish();
        }
        let Setup { inputs, options, grid, raster, .. } = &self.0;
        let table = inputs.read_for(grid)?;
        let (bounds, mut warnings) = (Bounds::around(table.sites())?, table.warnings.clone());
        warnings.extend(self.check_budget(&table)?);
        let grid = grid.over(&bounds)?;
        let options = if table.dimension == 2 { options.clone().for_grid(&grid) } else { options.clone() };
        let spline = options.cover(&bounds.union(&grid.bounds())?).fit_table(table)?;
        let mut report = raster.write(&Evaluator::new(&spline).backend(Backend::Cpu).for_grid(&grid)?, &grid)?;
        report.warnings.splice(..0, warnings.into_iter().chain(spline.report().warnings().iter().cloned()));
        Ok(report)
    }

    /// Begins the job, or goes on with an earlier run of it, for a scheduler to hand out its tasks.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run), and `InvalidInput` unless it [is tiled](Self::is_tiled).
    pub fn start(self) -> Result<Job<'a>> {
        if !self.is_tiled()? {
            let cause = self.obstacle()?.unwrap_or("so small a survey");
            return Err(Error::invalid(format!("tiles cannot take {cause}")));
        }
        self.0.check_output()?;
        let (folder, fingerprint) = (Folder::beside(self.0.raster.path()), self.0.fingerprint());
        let (is_resumed, work) = (folder.is_of(&fingerprint), Work::new(self.0, folder)?);
        let Work { setup, folder, .. } = &work;
        setup.options.options.for_tiles(&setup.grid.over(&setup.inputs.inventory()?.extent()?)?)?;
        let lock = folder.claim(&fingerprint)?;
        setup.store_inventory(folder)?;
        Ok(Job::new(work, Some(lock), is_resumed))
    }

    /// Joins the job that another process has [started](Self::start) with the same arguments, to do tasks for it.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if there is no such job.
    pub fn join(self) -> Result<Job<'a>> {
        let folder = Folder::beside(self.0.raster.path());
        if !folder.is_of(&self.0.fingerprint()) {
            let text = "no job with these files and options is under way; a worker needs the same files under the same \
                        names, and the same version of thinplate";
            return Err(Error::invalid(text).in_file(self.0.raster.path()));
        }
        self.0.load_inventory(&folder)?;
        Ok(Job::new(Work::new(self.0, folder)?, None, false))
    }
}
