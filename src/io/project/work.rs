//! Which of a project's tasks come next, and what each one does.
//!
//! Every task reads the inputs and the results of earlier tasks, and nothing else. So any process can do any of them,
//! in any order, and twice.

use std::sync::OnceLock;

use super::folder::{Folder, Packer};
use super::near::near;
use super::setup::Setup;
use super::stock::{Reading, Stock};
use super::task::Task;
use crate::error::Result;
use crate::once::cached;
use crate::progress::Monitor;
use crate::survey::tiling::{Blunder, Counts, Merged, Options, Patch, Rect, Summary, Terrain};

/// Wide lakes take about five.
const MOST_ROUNDS: usize = 16;

pub(super) struct Work<'a> {
    pub setup: Setup<'a>,
    pub folder: Folder,
    pub reading: Reading,
    stock: OnceLock<Stock>,
    /// Before the lakes have their levels, and after.
    terrains: [OnceLock<Terrain>; 2],
}

impl<'a> Work<'a> {
    pub fn new(setup: Setup<'a>, folder: Folder) -> Result<Self> {
        Ok(Self { reading: Reading::new(&setup)?, setup, folder, stock: OnceLock::new(), terrains: Default::default() })
    }

    pub fn unpack(&self, task: Task) -> Result<super::folder::Unpacker> {
        self.folder.unpack(&task.to_string())
    }

    pub fn is_done(&self, task: &Task) -> bool {
        self.folder.has(&task.to_string())
    }

    pub fn stock(&self) -> Result<&Stock> {
        cached(&self.stock, || Stock::new(&self.setup, &self.reading, &self.folder))
    }

    fn tiles(&self) -> Result<std::ops::Range<usize>> {
        Ok(0..self.stock()?.layout.tiles.len())
    }

    pub fn options(&self) -> Result<Options> {
        self.unpack(Task::Choose)?.one()
    }

    pub fn counts(&self) -> Result<(Counts, Vec<Blunder>)> {
        self.tiles()?.try_fold((Counts::NONE, Vec::new()), |(counts, mut blunders), tile| {
            let mut file = self.unpack(Task::Summarise(tile))?;
            let (own, _) = (file.one()?, file.one::<u64>()?);
            blunders.extend(file.array::<Blunder>()?);
            Ok((counts.add(own), blunders))
        })
    }

    pub fn unlevelled(&self) -> Result<&Terrain> {
        let Stock { survey, scales, sites, .. } = self.stock()?;
        cached(&self.terrains[0], || Terrain::new(survey, self.options()?, *scales, sites, self.counts()?))
    }

    fn shores(&self) -> Result<Vec<Task>> {
        let (terrain, layout) = (self.unlevelled()?, &self.stock()?.layout);
        let has_lake = |&tile: &usize| terrain.unlevelled(layout, &layout.tiles[tile]).next().is_some();
        Ok(self.tiles()?.filter(has_lake).map(Task::Shores).collect())
    }

    pub fn terrain(&self) -> Result<&Terrain> {
        cached(&self.terrains[1], || {
            let shores =
                self.shores()?.into_iter().map(|task| self.unpack(task)?.array()).collect::<Result<Vec<_>>>()?;
            Ok(self.unlevelled()?.levelled(shores.concat()))
        })
    }

    /// About how far each tile is from where it should be, before a round.
    pub fn errors(&self, round: usize) -> Result<Vec<f64>> {
        self.unpack(Task::Coarse(round))?.array()
    }

    /// The task that solved a tile last, before a round.
    pub fn latest(&self, tile: usize, round: usize) -> Task {
        let mut earlier = (1..round).rev().map(|round| Task::Solve { tile, round });
        earlier.find(|task| self.is_done(task)).unwrap_or(Task::Solve { tile, round: 0 })
    }

    /// The number of rounds, once all are done.
    pub fn rounds(&self) -> usize {
        (1..).take_while(|&round| self.is_done(&Task::Coarse(round))).last().unwrap_or(1)
    }

    /// The tasks that can be done now. There are none when all are done.
    pub fn pending(&self) -> Result<Vec<Task>> {
        for stage in 0.. {
            let Some(mut tasks) = self.stage(stage)? else { break };
            tasks.retain(|task| !self.is_done(task));
            if !tasks.is_empty() {
                return Ok(tasks);
            }
        }
        Ok(Vec::new())
    }

    /// The tasks of a stage, if there is such a one. Those of all earlier stages must be done.
    fn stage(&self, stage: usize) -> Result<Option<Vec<Task>>> {
        let has_coarse = || Ok(!self.stock()?.layout.is_whole());
        Ok(match stage {
            0 => Some((0..self.reading.files.len()).map(Task::Sort).collect()),
            1 => Some(vec![Task::Choose]),
            2 => {
                let masks = self.tiles()?.filter(|_| self.setup.raster.max_distance.is_some()).map(Task::Mask);
                Some(self.tiles()?.map(Task::Summarise).chain(masks).collect())
            }
            3 => Some(Vec::from_iter(has_coarse()?.then_some(Task::Coarse(0)))),
            4 => Some(self.shores()?),
            5 => Some(self.tiles()?.map(|tile| Task::Solve { tile, round: 0 }).collect()),
            _ if stage.is_multiple_of(2) => has_coarse()?.then(|| vec![Task::Coarse(stage / 2 - 2)]),
            _ => {
                let (round, tolerance) = (stage / 2 - 2, self.terrain()?.tolerance());
                let off = self.errors(round)?.into_iter().enumerate().filter(|own| own.1 > tolerance);
                Some(off.map(|(tile, _)| Task::Solve { tile, round }).collect::<Vec<_>>())
                    .filter(|tasks| !tasks.is_empty() && round < MOST_ROUNDS)
            }
        })
    }

    /// Whether a task is one that this project could have.
    pub fn has(&self, task: Task) -> Result<bool> {
        Ok(match task {
            Task::Sort(file) => file < self.reading.files.len(),
            Task::Choose | Task::Coarse(_) => true,
            Task::Mask(_) if self.setup.raster.max_distance.is_none() => false,
            Task::Summarise(tile) | Task::Mask(tile) | Task::Shores(tile) | Task::Solve { tile, .. } => {
                self.tiles()?.contains(&tile)
            }
        })
    }

    pub fn perform(&self, task: Task, monitor: &Monitor) -> Result<()> {
        if let Task::Sort(file) = task {
            return self.reading.sort(&self.setup, &self.folder, file, monitor);
        }
        let (stock @ Stock { cloud, barriers, layout, .. }, folder) = (self.stock()?, &self.folder);
        let result = match task {
            Task::Sort(_) | Task::Choose => {
                let nodes = layout.fine.grid(&layout.fine.all())?;
                let (options, warning) =
                    Options::choose(&stock.survey.choice, (cloud, barriers), (&nodes, stock.scales), monitor)?;
                Packer::new().array(&[options]).warnings(warning.as_slice())
            }
            Task::Summarise(tile) => {
                let own = Summary::of((layout, &layout.tiles[tile]), (cloud, barriers), &self.options()?, monitor)?;
                folder.write(&task.bulk(), &own.merged)?;
                Packer::new().array(&[own.counts]).array(&[own.merged.len() as u64]).array(&own.blunders)
            }
            Task::Mask(tile) => {
                let distance = self.setup.raster.max_distance.unwrap_or_default();
                return folder.write(&task.to_string(), &near(stock, &layout.tiles[tile], distance, monitor)?);
            }
            Task::Coarse(round) => self.solve_coarse(round, monitor)?,
            Task::Shores(tile) => {
                let own = self.unlevelled()?.solve(
                    (layout, &layout.tiles[tile]),
                    cloud,
                    self.start(self.unlevelled()?, tile, 0)?,
                    monitor,
                )?;
                Packer::new().array(&own.shores)
            }
            Task::Solve { tile, round } => {
                let own = self.terrain()?.solve(
                    (layout, &layout.tiles[tile]),
                    cloud,
                    self.start(self.terrain()?, tile, round)?,
                    monitor,
                )?;
                folder.write(&task.bulk(), &own.patch.heights)?;
                Packer::new().array(&own.patch.coarser(layout.ratio).heights).warnings(&own.warnings)
            }
        };
        folder.pack(&task.to_string(), result)
    }

    fn coarse(&self, round: usize, part: Rect) -> Result<Patch> {
        self.folder.patch(&Task::Coarse(round).bulk(), &self.stock()?.layout.coarse().all(), part)
    }

    /// A tile's latest heights before a round, on the coarse lattice's nodes.
    fn sampled(&self, tile: usize, round: usize) -> Result<Patch> {
        let layout = &self.stock()?.layout;
        Ok(Patch {
            rect: layout.tiles[tile].rect.coarser(layout.ratio),
            heights: self.unpack(self.latest(tile, round))?.array()?,
        })
    }

    fn start(&self, terrain: &Terrain, tile: usize, round: usize) -> Result<Option<Patch>> {
        let layout = &self.stock()?.layout;
        let earlier = |other: usize, part: Rect| {
            let heights = self.folder.patch(&self.latest(other, round).bulk(), &layout.tiles[other].rect, part)?;
            Ok([heights, self.sampled(other, round)?])
        };
        let start = || {
            terrain.start(
                (layout, &layout.tiles[tile]),
                |part| self.coarse(round, part),
                (round > 0).then_some(earlier),
            )
        };
        (!layout.is_whole()).then(start).transpose()
    }

    fn solve_coarse(&self, round: usize, monitor: &Monitor) -> Result<Packer> {
        let count = |tile: usize| {
            let mut file = self.unpack(Task::Summarise(tile))?;
            Ok((file.one::<Counts>()?, file.one::<u64>()?).1 as usize)
        };
        let (layout, counts) = (&self.stock()?.layout, self.tiles()?.map(count).collect::<Result<Vec<_>>>()?);
        let read =
            |(tile, &count): (usize, &usize)| self.folder.read(&Task::Summarise(tile).bulk(), [0].into_iter(), count);
        let tiles = &mut counts.iter().enumerate().filter(|own| *own.1 > 0).map(read);
        let merged = Merged { count: counts.iter().sum(), tiles };
        let coarse = if round == 0 {
            self.unlevelled()?.first_coarse(layout, merged, monitor)?
        } else {
            let tiles = self.tiles()?.map(|tile| self.sampled(tile, round)).collect::<Result<Vec<_>>>()?;
            self.terrain()?.next_coarse(
                layout,
                merged,
                &self.coarse(round - 1, layout.coarse().all())?,
                &tiles,
                monitor,
            )?
        };
        self.folder.write(&Task::Coarse(round).bulk(), &coarse.patch.heights)?;
        Ok(Packer::new().array(&coarse.errors))
    }
}
