//! The fit of one rectangle of a project's lattice, with everything that the whole survey has settled.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::cloud::{Cloud, Point};
use super::layout::{Layout, Tile};
use super::options::Options;
use super::patch::{Patch, Placement, Rect};
use super::summary::{Blunder, Counts};
use crate::error::{Error, ErrorKind, Result, Warning, brief};
use crate::fit::{Energy, FURTHEST, LatticeProblem, Nodes, Problem, Scales, Sums, Whole};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::lines::Line;
use crate::progress::Monitor;
use crate::spline::{Lattice, LatticeColumn, UNLIMITED, bordered, extremes, middle_and_range};
use crate::survey::features::ground::Ground;
use crate::survey::features::lakes::{self, Lake};
use crate::survey::sample::Sample;
use crate::survey::{Limits, Survey, limits};

#[derive(Clone)]
pub(crate) struct Terrain {
    pub(super) options: Options,
    pub(super) scales: Scales,
    pub(super) whole: Whole,
    pub limits: [f64; 2],
    /// Breaklines, faults, and the shores of the lakes that have a level.
    pub(super) cuts: Arc<[Line]>,
    lakes: Vec<Lake>,
    /// The sites along further lines.
    pub(super) sites: Arc<[Point]>,
    /// By bucket, and then by row.
    pub blunders: Arc<[Blunder]>,
}

/// One fit, while its points come in.
pub(super) struct Fit {
    pub problem: LatticeProblem,
    pub sums: Sums,
    rows: Sample,
    bounds: Bounds,
    scales: Scales,
    whole: Whole,
}

impl Fit {
    #[inline(always)]
    pub fn add(&mut self, point: &Point) {
        if self.sums.note(point.at).is_some_and(|at| !self.sums.add(at, point.height, point.weight)) {
            self.rows.push(*point);
        }
    }

    /// `start` is empty, or has a height for each node, which the `held` nodes keep.
    pub fn solve(self, start: Vec<f64>, held: Vec<usize>, limits: [f64; 2], monitor: &Monitor) -> Result<Ground> {
        let Self { problem, sums, mut rows, bounds, scales, whole } = self;
        let (part, scales) = (sums.close(start, &held)?, Some(Scales { rows: rows.len(), ..scales }));
        // A fit takes its extent and its range from its rows. These have no weight, and make both the right ones.
        for (corner, side) in [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().zip([-0.5, 0.5].repeat(2)) {
            let at = [0, 1].map(|axis| [bounds.min(), bounds.max()][corner[axis]][axis]).into();
            rows.push(Point { at, height: whole.level + side * whole.range, weight: 1e-30 * self.scales.weight });
        }
        let problem = Problem::Lattice(LatticeProblem { part: Some(Arc::new(part)), scales, ..problem });
        let (mut spline, mut shortfall) = (rows.fit(&problem, monitor)?, None);
        if limits != UNLIMITED {
            (spline, shortfall) = limits::fit(&problem, &rows, spline, limits, &bounds, monitor)?;
        }
        drop(problem);
        Arc::make_mut(&mut spline.model).report.warnings.extend(shortfall);
        Ok(Ground::of(spline))
    }
}

/// What the fit of a tile gives.
pub(crate) struct Solved {
    pub patch: Patch,
    /// The heights in its core along the shore of each lake that has no level yet, after that lake's number.
    pub shores: Vec<[f64; 2]>,
    pub warnings: Vec<Warning>,
}

impl Terrain {
    /// `sites` lie along further lines.
    pub fn new(
        survey: &Survey,
        options: Options,
        scales: Scales,
        sites: &[Point],
        found: (Counts, Vec<Blunder>),
    ) -> Result<Self> {
        let (mut counts, mut blunders) = found;
        blunders.sort_by_key(|own| (own.key, own.row));
        if counts.points < 3 {
            let text =
                format!("only {} sites lie on the lattice, and they are too few; widen its bounds", counts.points);
            return Err(Error::new(ErrorKind::Degenerate, text));
        }
        sites.iter().for_each(|site| counts.note(site));
        let [low, high] = extremes(counts.extremes.iter().map(|own| own.height).chain(survey.features.heights()));
        let limits = match survey.limits {
            None => UNLIMITED,
            Some(Limits::OfData) => [low, high],
            Some(given) => given.resolve(&Sample::of([]), &survey.features)?,
        };
        if let Some(point) = counts
            .extremes
            .iter()
            .find(|own| !(limits[0] - 1e-6 * (high - low)..=limits[1] + 1e-6 * (high - low)).contains(&own.height))
        {
            let [low, high] = limits;
            let text = format!(
                "the data break the limits of {low} to {high}, with {} at {{positions}}",
                brief(point.height, 7)
            );
            return Err(Error::invalid(text).lying_at(vec![point.at.to_array().into()]));
        }
        let (level, range) = middle_and_range([low, high].into_iter());
        let whole =
            Whole { level, range, sites: counts.points as usize, crowding: counts.points as f64 / counts.cells as f64 };
        let lakes = survey.features.lakes.clone();
        let shores = lakes.iter().filter(|lake| lake.level.is_some()).flat_map(Lake::shores);
        let cuts = survey.features.cuts().iter().cloned().chain(shores).collect();
        Ok(Self { options, scales, whole, limits, cuts, lakes, sites: sites.into(), blunders: blunders.into() })
    }

    /// The lakes that have no level yet, and lie near a tile, with their numbers.
    pub fn unlevelled(&self, layout: &Layout, tile: &Tile) -> impl Iterator<Item = (usize, &Lake)> {
        let corners = layout.fine.near(&tile.core, 0.0);
        self.lakes.iter().enumerate().filter(move |(_, lake)| lake.level.is_none() && is_between(lake, corners))
    }

    /// With a level for each lake, from the tiles' [`shores`](Solved::shores).
    pub fn levelled(&self, mut shores: Vec<[f64; 2]>) -> Self {
        shores.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (mut cuts, mut lakes) = (self.cuts.to_vec(), Vec::new());
        for (number, lake) in (0..).map(f64::from).zip(&self.lakes) {
            let own = shores[shores.partition_point(|own| own[0] < number)..].iter().take_while(|own| own[0] == number);
            let levelled = lake.levelled(|| own.map(|own| own[1]).collect());
            cuts.extend(levelled.iter().filter(|_| lake.level.is_none()).flat_map(Lake::shores));
            lakes.extend(levelled);
        }
        Self { cuts: cuts.into(), lakes, ..self.clone() }
    }

    /// The difference between tiles that is left alone.
    pub fn tolerance(&self) -> f64 {
        self.whole.range * if self.limits == UNLIMITED { 3.0 * LatticeProblem::TARGET } else { limits::PROMISE }
    }

    pub(super) fn problem(&self, placement: &Placement, rect: &Rect) -> Result<LatticeProblem> {
        let energy = Energy::Given { smoothing: self.options.smoothing, tension: self.options.tension };
        let plain = LatticeProblem::new(Nodes::Grid(placement.grid(rect)?), energy);
        Ok(LatticeProblem { reach: self.options.reach(), cuts: self.cuts.clone(), ..plain })
    }

    /// Begins a fit of about so many points.
    pub(super) fn begin(&self, problem: LatticeProblem, bounds: Bounds, whole: Whole, points: usize) -> Result<Fit> {
        let sums = Sums::new(&problem, self.scales, whole, &bounds, points)?;
        Ok(Fit { problem, sums, rows: Sample::of([]), bounds, scales: self.scales, whole })
    }

    /// Fits a tile, with its rim held to the heights that it starts from. One without a rim needs none.
    pub fn solve(
        &self,
        (layout, tile): (&Layout, &Tile),
        cloud: &Cloud,
        start: Option<Patch>,
        monitor: &Monitor,
    ) -> Result<Solved> {
        let (fine, rect) = (&layout.fine, tile.rect);
        let count = cloud.between(fine.near(&rect, 0.0)).map(Cloud::count).sum();
        let mut fit = self.begin(self.problem(fine, &rect)?, fine.grid(&rect)?.bounds(), self.whole, count)?;
        let corners = fine.near(&rect, FURTHEST * self.options.reach().unwrap_or(0.0));
        let lakes: Vec<Lake> = self.lakes.iter().filter(|lake| is_between(lake, corners)).cloned().collect();
        let mut furthest = (lakes::FAR * self.whole.range, None);
        for bucket in cloud.between(corners) {
            let first = self.blunders.partition_point(|own| own.key < bucket[0].key);
            let mut blunders = self.blunders[first..].iter().take_while(|own| own.key == bucket[0].key).peekable();
            let is_near = |lake: &&Lake| cloud.squares(bucket).any(|square| is_between(lake, square));
            let lakes: Vec<Lake> = lakes.iter().filter(is_near).cloned().collect();
            for (row, point) in (0..).zip(cloud.points(bucket)?) {
                match lakes::level_at(&lakes, &point.at.to_array()).map(|level| (point.height - level).abs()) {
                    _ if blunders.next_if(|own| own.row == row).is_some() => {}
                    // What was measured inside a lake may be its bed.
                    Some(miss) if miss > furthest.0 && tile.core.contains(fine.node(point.at)) => {
                        furthest = (miss, Some(point))
                    }
                    Some(_) => {}
                    None => fit.add(&point),
                }
            }
        }
        self.sites.iter().for_each(|site| fit.add(site));
        let mut start = start.map(|own| own.heights).unwrap_or_default();
        start.iter_mut().for_each(|height| *height = height.clamp(self.limits[0], self.limits[1]));
        let mut ground = fit.solve(start, layout.rim(tile), self.limits, monitor)?;
        lakes::flood(&lakes, &mut ground);
        let in_core = |place: &[f64]| tile.core.contains(fine.node(DVec2::from_slice(place)));
        let shore = |(number, lake): (usize, &Lake)| {
            let own = lake.shore_on(&ground).into_iter().filter(|at: &DVec3| in_core(&ground.in_units(at.truncate())));
            own.map(move |at| [number as f64, at.z]).collect::<Vec<_>>()
        };
        let shores = self.unlevelled(layout, tile).flat_map(shore).collect();
        let mut warnings = ground.spline.report().warnings().to_vec();
        warnings.retain(|warning| warning.positions().iter().any(|place| in_core(place)));
        warnings.extend(lakes::strays(&lakes, &Sample::of(furthest.1), self.whole.range));
        warnings.iter_mut().for_each(|warning| warning.note.place = Some("some rows".into()));
        Ok(Solved { patch: Patch { rect, heights: ground.heights }, shores, warnings })
    }

    /// A patch as a surface, with the breaks that cross it.
    pub fn surface(&self, fine: &Placement, patch: &Patch) -> Result<(Lattice, Frame)> {
        let bounds = fine.grid(&patch.rect)?.bounds();
        let frame = Frame::around(&bounds);
        let mut lattice = self.problem(fine, &patch.rect)?.empty_lattice(0, &bounds, &frame)?;
        lattice.columns =
            vec![LatticeColumn { trend: [0.0; 3], coefficients: bordered(&patch.heights, lattice.cells)? }];
        Ok((lattice, frame))
    }

    pub fn has_cuts(&self) -> bool {
        !self.cuts.is_empty()
    }
}

fn is_between(lake: &Lake, [low, high]: [DVec2; 2]) -> bool {
    let bounds = &lake.outline.bounds;
    DVec2::from_slice(bounds.min()).cmple(high).all() && DVec2::from_slice(bounds.max()).cmpge(low).all()
}
