//! Sorting each file's points into buckets on disk, and what is known of the survey once all are.

use std::io::{Seek, Write};

use glam::DVec2;

use super::folder::{Folder, Packer};
use super::setup::Setup;
use super::task::Task;
use crate::error::{Error, Result};
use crate::fit::{Scales, mean_spacing};
use crate::grid::{Bounds, Grid};
use crate::hull::{Hull, northwards};
use crate::io::fitting::LINE_WEIGHT;
use crate::io::inputs::{Batch, Entry, Tally};
use crate::io::{Table, plausibility};
use crate::lines::{Line, SegmentTree, clashes, segments};
use crate::polygon::Polygon;
use crate::progress::Monitor;
use crate::spline::extremes;
use crate::survey::Survey;
use crate::survey::tiling::{Cloud, Layout, Needs, Placement, Point, Run, bucket_side, sort};

/// About so many of the points are kept in memory, for checking lines against.
const SAMPLED: u64 = 50_000;

/// What follows from the files' headers.
pub(super) struct Reading {
    /// The places in the inventory of the files that are needed.
    pub files: Vec<usize>,
    within: Option<Bounds>,
    side: f64,
    /// The points in those files, of all classes.
    pub points: u64,
    /// About how many nodes will be solved for.
    pub nodes: f64,
}

pub(super) struct Stock {
    /// A sample of the points that has the outermost, the lowest and the highest, and then the sites along lines.
    pub sample: Table,
    /// The number of points, with those sites.
    pub count: u64,
    pub cloud: Cloud,
    pub sites: Vec<Point>,
    pub grid: Grid,
    pub survey: Survey,
    pub scales: Scales,
    pub barriers: SegmentTree,
    pub layout: Layout,
}

fn points(table: &Table) -> impl ExactSizeIterator<Item = Point> + Clone {
    let point = |(row, (&at, &height)): (usize, (&[f64; 2], &f64))| Point {
        at: at.into(),
        height,
        weight: table.weights.get(row).copied().unwrap_or(1.0),
    };
    table.sites.as_chunks().0.iter().zip(&table.values).enumerate().map(point)
}

/// Requires numbers that a record can hold.
fn check(table: &Table) -> Result<()> {
    table.sites().check("site")?;
    let (kind, row) = match table.weights.iter().position(|weight| !(1e-30..=1e30).contains(weight)) {
        Some(row) => ("weight must be from 1e-30 to 1e30", Some(row)),
        None => {
            ("value must be within ±1e37", table.values.iter().position(|value| value.is_nan() || value.abs() > 1e37))
        }
    };
    row.map_or(Ok(()), |row| Err(Error::invalid(format!("in {{rows}}, the {kind}")).at([row])))
}

/// Every `stride`th point, the most extreme ones, and any corners of the hull.
fn sampled(table: &Table, stride: usize, with_hull: bool) -> Vec<Point> {
    let mut rows: Vec<usize> = (0..table.places.len()).step_by(stride).collect();
    for slot in 0..3 {
        let ends = extremes(table.column(slot));
        rows.extend(ends.into_iter().filter_map(|end| table.column(slot).position(|own| own == end)));
    }
    if with_hull {
        let corners: Vec<DVec2> = Hull::new(&northwards(&table.sites())).corners().collect();
        rows.extend(points(table).enumerate().filter(|own| corners.contains(&own.1.at)).map(|own| own.0));
    }
    rows.sort_unstable();
    rows.dedup();
    let point =
        |row: usize| Point { at: DVec2::from_slice(table.sites().row(row)), height: table.values[row], weight: 1.0 };
    rows.into_iter().map(point).collect()
}

impl Reading {
    pub fn new(setup: &Setup) -> Result<Self> {
        let (inventory, within) = (setup.inputs.inventory()?, setup.inputs.reach(&setup.grid)?);
        let (grid, files) = (setup.grid.over(&inventory.extent()?)?, setup.inputs.needed(within.as_ref())?);
        let (entries, cell) =
            (|| files.iter().map(|&file| &inventory.entries[file]), grid.step[0].abs().min(grid.step[1].abs()));
        let area: f64 = entries().map(|own| own.extent.extent(0) * own.extent.extent(1)).sum();
        let nodes = (grid.samples() as f64).min(if setup.raster.max_distance.is_some() {
            area / cell / cell
        } else {
            f64::MAX
        });
        let (side, points) = (bucket_side(inventory.spacing(), cell), entries().map(|own| own.count).sum());
        Ok(Self { files, within, side, points, nodes })
    }

    pub fn entry<'a>(&self, setup: &'a Setup, file: usize) -> Result<&'a Entry> {
        Ok(&setup.inputs.inventory()?.entries[self.files[file]])
    }

    pub fn sort(&self, setup: &Setup, folder: &Folder, file: usize, monitor: &Monitor) -> Result<()> {
        let (task, entry) = (Task::Sort(file), self.entry(setup, file)?);
        let (staged, stride) = (folder.stage(&task.bulk())?, self.points.div_ceil(SAMPLED) as usize);
        let (mut runs, mut sample, mut records, mut warnings) = (Vec::<Run>::new(), Vec::new(), Vec::new(), Vec::new());
        let mut weight = 0.0;
        let tally =
            setup.inputs.stream(entry, self.within.as_ref(), &mut |Batch { table, starts_anew, progress }| {
                if starts_anew {
                    (runs, sample, weight) = (Vec::new(), Vec::new(), 0.0);
                    staged.file().rewind().map_err(|cause| staged.failed(cause))?;
                }
                check(table).map_err(|error| table.locate(error).in_file(&setup.inputs.paths[entry.path]))?;
                // The inventory has told of what reading the file warns of.
                table.warnings.clear();
                table.follow_lines(0)?;
                warnings.append(&mut table.warnings);
                let before = runs.last().map_or(0, |run| run.first + u64::from(run.count));
                let own = sort(self.side, points(table), &mut records);
                runs.extend(own.into_iter().map(|run| run.in_file(file, before)));
                staged.file().write_all(bytemuck::cast_slice(&records)).map_err(|cause| staged.failed(cause))?;
                sample.extend(sampled(table, stride, setup.raster.is_within_hull));
                weight += if table.weights.is_empty() { records.len() as f64 } else { table.weights.iter().sum() };
                monitor.report("reading", progress)
            })?;
        staged.commit()?;
        folder.pack(
            &task.to_string(),
            Packer::new().array(&[tally]).array(&runs).array(&sample).array(&[weight]).warnings(&warnings),
        )
    }
}

impl Stock {
    pub fn new(setup: &Setup, reading: &Reading, folder: &Folder) -> Result<Self> {
        let (mut tallies, mut files) = (Vec::new(), Vec::new());
        for file in 0..reading.files.len() {
            let mut own = folder.unpack(&Task::Sort(file).to_string())?;
            tallies.push((reading.entry(setup, file)?, own.one::<Tally>()?));
            files.push((own.array::<Run>()?, own.array::<Point>()?, own.one::<f64>()?, own.warnings()?));
        }
        let ((mut sample, are_used), mut runs, mut weight) = (setup.inputs.account(&tallies)?, Vec::new(), 0.0);
        for ((own_runs, points, own_weight, warnings), _) in files.into_iter().zip(are_used).filter(|own| own.1) {
            points.iter().try_for_each(|own| sample.push(&[own.at.x, own.at.y, own.height], 1, [1, 0]))?;
            sample.warnings.extend(warnings);
            runs.extend(own_runs);
            weight += own_weight;
        }
        let (measured, told) = (runs.iter().map(|run| u64::from(run.count)).sum::<u64>(), sample.warnings.len());
        plausibility::check(&mut sample, &setup.inputs.reader);
        sample.warnings[told..].iter_mut().for_each(|warning| warning.note.place = Some("some rows".into()));
        let (fallback, weight) = (sample.crs.clone(), weight / measured as f64);
        setup.inputs.reader.add_all_lines(&mut sample, fallback, measured as usize)?;
        let on_lines = points(&sample).skip(sample.places.len() - sample.trusted);
        let sites: Vec<Point> = on_lines.map(|site| Point { weight: LINE_WEIGHT * weight, ..site }).collect();
        let (bounds, count) = (Bounds::around(sample.sites())?, measured + sites.len() as u64);
        let grid = setup.grid.over(&bounds)?;
        let fine = Placement::around(&grid, reading.within.is_some().then_some(&bounds));
        let options = setup.options.clone().with_features(sample.features.clone(), Vec::new).options;
        let survey = options.for_tiles(&fine.grid(&fine.all())?)?;
        if !survey.features.are_checked {
            let [low, high] = extremes(sample.column(2));
            sample.warnings.extend(clashes(&survey.features.breaklines, high - low));
        }
        let own = folder.clone();
        let fetch = move |run: &Run| {
            own.read(&Task::Sort(run.file as usize).bulk(), [run.first].into_iter(), run.count as usize)
        };
        let (cloud, cuts): (_, Vec<Line>) =
            (Cloud::new(reading.side, runs, Box::new(fetch)), survey.features.barriers());
        let hull: Vec<[f64; 2]> = Hull::new(&northwards(&sample.sites())).corners().map(Into::into).collect();
        let hull = Polygon::new([hull]).ok().filter(|_| setup.raster.is_within_hull).map(|own| [own]);
        let [low, high] = [grid.bounds().min(), grid.bounds().max()].map(DVec2::from_slice);
        let needs = Needs {
            cloud: &cloud,
            sites: sites.iter().map(|site| site.at).collect(),
            cuts: &cuts,
            output: fine.between(low, high),
            max_distance: setup.raster.max_distance,
            polygons: setup.raster.clip.as_deref().or(hull.as_ref().map(|own| &own[..])),
            spacing: setup.inputs.inventory()?.spacing(),
        };
        let (layout, barriers) = (Layout::new(fine, &needs, setup.budget()), SegmentTree::new(segments(&cuts)));
        let scales = Scales { spacing: mean_spacing(count as usize, &bounds), weight, rows: usize::MAX };
        Ok(Self { sample, count, cloud, sites, grid, survey, scales, barriers, layout })
    }
}
