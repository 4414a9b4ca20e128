//! What is chosen once for a whole project, in a few windows on it: the smoothing, the tension, and what a blunder is.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::cloud::{Bucket, Cloud, Point};
use super::screen;
use crate::error::{Result, Warning};
use crate::fit::{Energy, LatticeProblem, Nodes, Problem, Scales, Smoothing};
use crate::grid::Grid;
use crate::kernel::Kernel;
use crate::lines::SegmentTree;
use crate::progress::Monitor;
use crate::survey::blunders::Calibration;
use crate::survey::choice::{best_with_reach, conclude, of_windows};
use crate::survey::expectation::Expectation;
use crate::survey::holes::{Fold, Gaps};
use crate::survey::sample::{Sample, median};
use crate::survey::search::{Family, MOST_TRIALS, RUNG, Search};
use crate::survey::windows::thinned;
use crate::survey::{Choice, Lattices, Neighbours};

const WINDOWS: usize = 4;
/// The points in a window, unless it must have more to span so many cells. Then they are merged.
const POINTS: usize = 25_000;
const CELLS: f64 = 48.0;
const MOST_POINTS: f64 = 4e5;

/// NaN stands for none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Options {
    pub smoothing: f64,
    pub tension: f64,
    reach: f64,
    expected_error: f64,
    is_robust: u64,
    calibration: Calibration,
}

impl Options {
    pub fn reach(&self) -> Option<f64> {
        Some(self.reach).filter(|own| !own.is_nan())
    }

    pub fn expected_error(&self) -> Option<f64> {
        Some(self.expected_error).filter(|own| !own.is_nan())
    }

    /// The blunders among a bucket's points, in rising order.
    pub(super) fn blunders(&self, points: &[Point], barriers: &SegmentTree) -> Result<Vec<usize>> {
        if self.is_robust > 0 { screen::blunders(points, self.calibration, barriers) } else { Ok(Vec::new()) }
    }

    fn take(&mut self, problem: &Problem) {
        if let &Problem::Lattice(LatticeProblem { energy: Energy::Given { smoothing, tension }, reach, .. }) = problem {
            (self.smoothing, self.tension, self.reach) = (smoothing, tension, reach.unwrap_or(f64::NAN));
        }
    }

    /// `grid` has the nodes that will be solved for.
    pub fn choose(
        choice: &Choice,
        (cloud, barriers): (&Cloud, &SegmentTree),
        (grid, scales): (&Grid, Scales),
        monitor: &Monitor,
    ) -> Result<(Self, Option<Warning>)> {
        let mut options = Self { reach: f64::NAN, expected_error: f64::NAN, ..Self::zeroed() };
        if !matches!(choice, Choice::Fixed { is_robust: false, .. }) {
            let points =
                spread(cloud, 2 * WINDOWS).into_iter().map(|own| cloud.points(own)).collect::<Result<Vec<_>>>()?;
            if let Some(calibration) = Calibration::of(&Sample::of(points.into_iter().flatten()), barriers) {
                (options.is_robust, options.calibration) = (1, calibration);
            }
        }
        let (smoothing, lattices) = match choice {
            Choice::Fixed { problem, .. } => return Ok(((options.take(problem), options).1, None)),
            Choice::Search(candidates) => (candidates.smoothing, candidates.families.lattices()),
        };
        let smoothing = if let Some(Smoothing::Given(smoothing)) = smoothing { Some(smoothing) } else { None };
        let (centres, cell) = (spread(cloud, WINDOWS), (grid.step[0] * grid.step[1]).abs().sqrt());
        let window = |centre: &Bucket| options.window(cloud, centre, cell, barriers);
        let windows = centres.par_iter().map(window).collect::<Result<Vec<_>>>()?;
        let spacing = median(centres.iter().map(|own| cloud.spacing(own)).collect());
        let lattices = lattices.expect("only grids are fitted in tiles");
        let (problem, error, warning) = search(&windows, (smoothing, lattices), (grid, scales), spacing, monitor)?;
        options.take(&problem);
        Ok((Self { expected_error: error, ..options }, warning))
    }

    /// The sound points in a square around a bucket's middle.
    fn window(&self, cloud: &Cloud, centre: Bucket, cell: f64, barriers: &SegmentTree) -> Result<Sample> {
        let (squares, spacing): (Vec<_>, _) = (cloud.squares(centre).collect(), cloud.spacing(centre));
        let middle = squares.iter().map(|own| own[0].midpoint(own[1])).sum::<glam::DVec2>() / squares.len() as f64;
        let width = (spacing * (POINTS as f64).sqrt()).max((CELLS * cell).min(spacing * MOST_POINTS.sqrt()));
        let ([low, high], mut points) = ([middle - width / 2.0, middle + width / 2.0], Vec::new());
        for bucket in cloud.between([low, high]) {
            points
                .extend(cloud.points(bucket)?.iter().filter(|own| own.at.cmpge(low).all() && own.at.cmple(high).all()));
        }
        let rejected = self.blunders(&points, barriers)?;
        let sound = points.into_iter().enumerate().filter(|own| rejected.binary_search(&own.0).is_err());
        Ok(thinned(Sample::of(sound.map(|own| own.1)), POINTS, width))
    }
}

/// About so many buckets, each from another share of the points. Full ones are likelier.
fn spread(cloud: &Cloud, count: usize) -> Vec<Bucket<'_>> {
    let (total, mut random) = (cloud.buckets().map(Cloud::count).sum::<usize>() as f64, fastrand::Rng::with_seed(3));
    let mut ranks = (0..count).map(|share| (share as f64 + random.f64()) / count as f64 * total).peekable();
    let mut passed = 0.0;
    let is_drawn = |bucket: &Bucket| {
        passed += Cloud::count(bucket) as f64;
        std::iter::from_fn(|| ranks.next_if(|&rank| rank < passed)).count() > 0
    };
    cloud.buckets().filter(is_drawn).collect()
}

/// The best problem and the error to expect of it, for windows whose points have this spacing.
fn search(
    windows: &[Sample],
    (smoothing, lattices): (Option<f64>, &Lattices),
    (grid, scales): (&Grid, Scales),
    spacing: f64,
    monitor: &Monitor,
) -> Result<(Problem, f64, Option<Warning>)> {
    let (windows, folds, gaps): (Vec<&Sample>, Vec<Fold>, Vec<Gaps>) = of_windows(windows)?.into_iter().collect();
    let nodes = Nodes::Grid(*grid);
    if windows.is_empty() {
        return Ok((lattices.problem(nodes, smoothing.unwrap_or(0.0), 0.0), f64::NAN, None));
    }
    let heights: Vec<f64> = windows.iter().flat_map(|own| own.values.clone()).collect();
    let mut search = Search::new(&(&heights).into(), folds, scales, Kernel::ThinPlate, smoothing, monitor);
    // The ladders are made for the spacing in the survey's box. In a corridor's, that is far more than the true one.
    let shift = (scales.spacing / spacing).powi(2).log(RUNG).round().max(0.0) as usize;
    let is_crowded = 2.0 * spacing * spacing < (grid.step[0] * grid.step[1]).abs();
    let start = [if is_crowded { 5usize } else { 2 }.saturating_sub(shift).max(1), (3 + shift).min(5)];
    let best = search.descend(&Family::Lattice(nodes.clone(), lattices), start, MOST_TRIALS)?;
    let best = best.map(|best| best_with_reach(&mut search, best, nodes, lattices, &Gaps::joined(gaps))).transpose()?;
    let (best, warning) = conclude(best, std::mem::take(&mut search.failures))?;
    let problems = search.folds.iter().map(|fold| search.for_fold(&best.problem, fold)).collect::<Result<Vec<_>>>()?;
    let (mut predicted, count) = (best.predicted.iter().copied(), windows.len() as f64);
    let mut square = 0.0;
    for ((window, mut fold), problem) in windows.into_iter().zip(search.folds).zip(problems) {
        fold.held.weights.iter_mut().for_each(|weight| *weight *= count);
        let (own, neighbours) = (predicted.by_ref().take(fold.held.len()).collect(), Neighbours::new(&window.sites()));
        let expectation = Expectation::new(vec![fold], own, window, &neighbours, f64::INFINITY);
        square += expectation.error_of(&window.fit(&problem, &Monitor::default())?)?.powi(2) / count;
    }
    Ok((best.problem, square.sqrt(), warning))
}
