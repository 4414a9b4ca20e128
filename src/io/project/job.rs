//! A project that is under way.

use std::fs::File;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::meter::Meter;
use super::mosaic::Mosaic;
use super::task::Task;
use super::work::Work;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Grid;
use crate::io::{RasterReport, Units};
use crate::spline::Spline;

/// About the nanoseconds that one core takes to read a point, to check one, to solve for a node, and to write a sample.
const COSTS: [f64; 4] = [300.0, 60.0, 600.0, 15.0];
/// The bytes that reading one file takes.
const READER: f64 = 70e6;

/// A [`Project`](super::Project) that is under way, as tasks that any process with the same files can do.
///
/// A scheduler asks for the [`pending`](Self::pending) tasks, has each one [performed](Self::perform), and asks again
/// until there are none. [`finish`](Self::finish) does any that are left, and writes the rasters.
pub struct Job<'a> {
    work: Work<'a>,
    meter: Meter<'a>,
    /// Only the process that started the job has it.
    lock: Option<File>,
    is_resumed: bool,
}

impl std::fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("output", &self.work.setup.raster.path()).finish_non_exhaustive()
    }
}

/// What the command says of a job, before its tiles are solved.
#[doc(hidden)]
#[non_exhaustive]
pub struct Outline {
    /// It has the survey's system, the options in effect, and the warnings so far.
    pub sketch: Spline,
    pub points: u64,
    pub description: String,
    pub grid: Grid,
    pub tiles: usize,
}

impl<'a> Job<'a> {
    pub(super) fn new(work: Work<'a>, lock: Option<File>, is_resumed: bool) -> Self {
        Self { meter: Meter::new(work.setup.options.monitor.clone()), work, lock, is_resumed }
    }

    /// Whether it goes on from an earlier run that was stopped.
    pub fn is_resumed(&self) -> bool {
        self.is_resumed
    }

    /// The names of the tasks that can be done now, in any order or all at once. There are none when all are done.
    ///
    /// # Errors
    ///
    /// Those of [`Project::run`](super::Project::run).
    pub fn pending(&self) -> Result<Vec<String>> {
        Ok(self.tidied(self.work.pending())?.iter().map(Task::to_string).collect())
    }

    /// Does a task. It does no harm to do one twice, or to kill one.
    ///
    /// # Errors
    ///
    /// Those of [`Project::run`](super::Project::run), and `InvalidInput` if the job has no such task.
    pub fn perform(&self, task: &str) -> Result<()> {
        match Task::named(task) {
            Some(task) if self.work.has(task)? => self.run(&[task]),
            _ => Err(Error::invalid(format!("the project has no task {task:?}"))),
        }
    }

    /// Removes what the tasks have given, so that the next run starts anew.
    pub fn discard(&self) {
        self.work.folder.remove();
    }

    /// Does the tasks that come before any solving.
    #[doc(hidden)]
    pub fn outline(&self) -> Result<Outline> {
        self.tidied(
            self.run_while(|task| matches!(task, Task::Sort(_) | Task::Choose | Task::Summarise(_) | Task::Mask(_))),
        )?;
        let (sketch, stock) = (self.tidied(self.work.sketch())?, self.work.stock()?);
        let (description, tiles) = (stock.sample.taken.clone(), stock.layout.tiles.len());
        Ok(Outline { sketch, points: stock.count, description, grid: stock.grid, tiles })
    }

    /// Does the tasks that are left, writes the rasters, and removes what the tasks have given.
    ///
    /// # Errors
    ///
    /// Those of [`Project::run`](super::Project::run).
    pub fn finish(&self) -> Result<RasterReport> {
        let sketch = self.outline()?.sketch;
        let mut report = self.finish_with(&sketch, None)?;
        report.warnings.splice(..0, sketch.report().warnings().iter().cloned());
        Ok(report)
    }

    /// The same after [`outline`](Self::outline), without the warnings that it gave.
    #[doc(hidden)]
    pub fn finish_with(&self, sketch: &Spline, units: Option<Units>) -> Result<RasterReport> {
        let work = &self.work;
        let write = || {
            let (stock, raster) = (work.stock()?, &work.setup.raster);
            // What is wrong with the outputs should be heard of before the long part.
            raster.paths(&stock.grid, 1)?;
            self.run_while(|_| true)?;
            let (rounds, cost) = (work.rounds(), COSTS[3] * stock.grid.samples() as f64);
            let solved: Vec<Task> = (0..stock.layout.tiles.len()).map(|tile| work.latest(tile, rounds)).collect();
            let (warnings, monitor) =
                (work.last_warnings(&solved)?, self.meter.monitor(self.meter.stage("writing", cost, 0.0), cost));
            let (folder, layout, is_masked) = (&work.folder, &stock.layout, raster.max_distance.is_some());
            let mosaic = Mosaic { folder, layout, terrain: work.terrain()?, solved, is_masked };
            let mut raster = raster.clone();
            (raster.monitor, raster.units) = (monitor, units.or(raster.units));
            let band = work.setup.budget().map_or(usize::MAX, |budget| (budget / 400.0) as usize);
            let mut report = raster.write_source(&mosaic, sketch, Some(band), &stock.grid)?;
            report.warnings.splice(..0, warnings);
            Ok(report)
        };
        self.tidied(write()).inspect(|_| self.discard())
    }

    /// A job that failed would fail again, so its files go. One that was cancelled, or ran out of room, may go on.
    fn tidied<T>(&self, outcome: Result<T>) -> Result<T> {
        let may_go_on = |error: &Error| matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::TooLarge);
        outcome.inspect_err(|error| {
            if self.lock.is_some() && !may_go_on(error) {
                self.discard();
            }
        })
    }

    fn run_while(&self, is_wanted: impl Fn(&Task) -> bool) -> Result<()> {
        loop {
            let tasks = self.work.pending()?;
            if !tasks.first().is_some_and(&is_wanted) {
                return Ok(());
            }
            self.run(&tasks)?;
        }
    }

    /// The work of a task, and about that of all later stages.
    fn cost(&self, task: Task) -> Result<[f64; 2]> {
        let ([read, check, solve, write], reading) = (COSTS, &self.work.reading);
        let (checks, writing) = (check * reading.points as f64, write * reading.nodes);
        if let Task::Sort(file) = task {
            return Ok([
                read * reading.entry(&self.work.setup, file)?.count as f64,
                checks + (solve + write) * reading.nodes,
            ]);
        }
        let layout = &self.work.stock()?.layout;
        let (nodes, all) = (
            |tile: usize| layout.tiles[tile].rect.count() as f64,
            layout.tiles.iter().map(|tile| tile.rect.count() as f64).sum::<f64>(),
        );
        let coarse = solve * layout.coarse().all().count() as f64;
        Ok(match task {
            Task::Sort(_) | Task::Choose => [1e8, checks + solve * all + writing],
            Task::Summarise(tile) | Task::Mask(tile) => [checks * nodes(tile) / all, solve * all + writing],
            Task::Coarse(0) => [coarse, solve * all + writing],
            Task::Shores(tile) => [solve * nodes(tile), solve * all + writing],
            Task::Coarse(_) => [coarse, writing],
            Task::Solve { tile, .. } => [solve * nodes(tile), coarse + writing],
        })
    }

    /// Runs some tasks of one stage. Each uses all threads and the whole budget, but for the reading of lidar.
    fn run(&self, tasks: &[Task]) -> Result<()> {
        let costs = tasks.iter().map(|&task| self.cost(task)).collect::<Result<Vec<_>>>()?;
        let stage = self.meter.stage(tasks[0].stage(), costs.iter().map(|own| own[0]).sum(), costs[0][1]);
        let readers = (self.work.setup.budget().unwrap_or(0.0) / READER) as usize;
        let lanes = if matches!(tasks[0], Task::Sort(_)) { readers.clamp(1, rayon::current_num_threads()) } else { 1 };
        let next = AtomicUsize::new(0);
        let lane = |_| {
            let indices =
                std::iter::from_fn(|| Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&own| own < tasks.len()));
            let perform = |index: usize| {
                let monitor = self.meter.monitor(stage, costs[index][0]);
                let outcome =
                    self.work.perform(tasks[index], &monitor).and_then(|()| monitor.report(tasks[0].stage(), 1.0));
                outcome.err().map(|error| (index, error))
            };
            indices.filter_map(perform).next().inspect(|_| next.store(tasks.len(), Ordering::Relaxed))
        };
        let first = (0..lanes).into_par_iter().filter_map(lane).min_by_key(|own| own.0);
        first.map_or(Ok(()), |own| Err(own.1))
    }
}
