//! Trial fits, scored on held-out sites, and a walk downhill through their smoothing and tension.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::candidates::Lattices;
use super::holes::{CLASSES, Fold};
use super::limits::excess;
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::evaluator::{Backend, Evaluator};
use crate::fit::{KernelProblem, LatticeProblem, Nodes, Problem, Scales, Smoothing, knots_apart};
use crate::grid::Grid;
use crate::kernel::Kernel;
use crate::output::Output;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::middle_and_range;

/// With each, stretching takes over from bending at about a third of the distance of the one before.
const TENSIONS: [f64; 7] = [0.0, 0.0003, 0.002, 0.015, 0.1, 0.45, 0.9];
/// The ratio from one smoothing to the next. Closer ones gain a percent or so, for more trials.
pub(super) const RUNG: f64 = 5.0;
/// The trials on a lattice, each of which costs about half a plain fit. The spline gets a few more.
pub(super) const MOST_TRIALS: usize = 12;

/// The solver's error in a trial. Lidar's noise can be a few ten-thousandths of its range, and must stand out from it.
const TARGET: f64 = 3e-5;

/// The place of a trial on the ladder of smoothings, where 0 is none, and in `TENSIONS`.
pub(super) type Rungs = [usize; 2];

/// Problems that differ only in their smoothing and tension.
pub(super) enum Family<'a> {
    Spline(&'a KernelProblem),
    Lattice(Nodes, &'a Lattices),
}

#[derive(Clone)]
pub(super) struct Trial {
    pub problem: Problem,
    pub rungs: Rungs,
    /// For each held-out row, its weighted miss, over the usual one at its distance. Squares would let a few rows decide.
    pub misses: Vec<f64>,
    /// Its values at the held-out sites.
    pub predicted: Vec<f64>,
    pub score: f64,
}

impl Trial {
    /// Whether the misses of `other` are smaller by more than chance would make them.
    pub fn is_beaten_by(&self, other: &Self) -> bool {
        let gains = || self.misses.iter().zip(&other.misses).map(|(own, other)| own - other);
        other.score < 0.75 * self.score
            || gains().sum::<f64>() > 2.0 * gains().map(|gain| gain * gain).sum::<f64>().sqrt()
                && other.score < 0.99 * self.score
    }
}

pub(super) struct Search<'a> {
    pub folds: Vec<Fold>,
    /// The smoothing, if it is given.
    pub smoothing: Option<f64>,
    /// The smoothing that acts over about one spacing of the sites.
    unit: f64,
    /// The whole survey's, so that a tension means the same in each fold.
    scales: Scales,
    /// The middle and the range of each column.
    ranges: Vec<(f64, f64)>,
    /// The first trial's mean miss in each class of distance. Misses count in proportion to it, or else the few widest
    /// gaps would decide for all the ground.
    usual: OnceLock<[f64; CLASSES.len() + 1]>,
    monitor: &'a Monitor<'a>,
    done: usize,
    /// Why some candidates could not be fitted, with the rows of the whole sample.
    pub failures: Vec<Error>,
}

impl<'a> Search<'a> {
    pub fn new(
        values: &Points,
        folds: Vec<Fold>,
        scales: Scales,
        kernel: Kernel,
        smoothing: Option<f64>,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        let scales = Scales { rows: usize::MAX, ..scales };
        let unit = scales.weight * scales.spacing.powi(kernel.power()) * kernel.factor() / Kernel::ThinPlate.factor();
        let range = |column: usize| middle_and_range(values.rows().map(|row| row[column]));
        let ranges = (0..values.dimension()).map(range).collect();
        Self { folds, smoothing, unit, scales, ranges, usual: OnceLock::new(), monitor, done: 0, failures: Vec::new() }
    }

    fn problem(&self, family: &Family, [rung, step]: Rungs) -> Problem {
        // Two digits are enough to type it again.
        let on_ladder = if rung == 0 { 0.0 } else { rounded(self.unit * RUNG.powi(rung as i32 - 5), 2) };
        let smoothing = self.smoothing.unwrap_or(on_ladder);
        match family {
            Family::Spline(spline) => Problem::Kernel(spline.with_smoothing(Smoothing::Given(smoothing))),
            Family::Lattice(nodes, lattices) => lattices.problem(nodes.clone(), smoothing, TENSIONS[step]),
        }
    }

    /// A problem as a fold tries it. Its lattice covers that fold alone, with no more nodes than the sites can use.
    pub fn for_fold(&self, problem: &Problem, fold: &Fold) -> Result<Problem> {
        let Problem::Lattice(own) = problem else { return Ok(problem.clone()) };
        let mut trial = LatticeProblem { scales: Some(self.scales), target: TARGET, ..own.clone() };
        if let Nodes::Grid(nodes) | Nodes::Knots(nodes) = &mut trial.nodes {
            let most = (4 * fold.kept.len()).max(10_000);
            if fold.kept_rows.is_empty() || nodes.samples() > most {
                let area = fold.bounds.extent(0) * fold.bounds.extent(1);
                let step = (nodes.step[0] * nodes.step[1]).abs().max(area / most as f64).sqrt();
                *nodes = Grid::new(knots_apart(step, &fold.bounds), &fold.bounds)?;
            }
        }
        Ok(Problem::Lattice(trial))
    }

    fn measure(&self, problem: Problem, rungs: Rungs) -> Result<Trial> {
        let of_fold = |fold: &Fold| {
            let fitted = fold.kept.fit(&self.for_fold(&problem, fold)?, &Monitor::default());
            let spline = fitted.map_err(|error| error.renumbered(&fold.kept_rows))?;
            let evaluator = Evaluator::new(&spline).backend(Backend::Cpu).tolerance(1e-4);
            Ok((evaluator.points(fold.held.sites(), Output::Value)?, excess(&spline, self.ranges[0])?))
        };
        let outcomes: Vec<Result<(Vec<f64>, f64)>> = self.folds.par_iter().map(of_fold).collect();
        let (mut misses, mut predicted, mut beyond) = (Vec::new(), Vec::new(), 0.0f64);
        let mut by_class = [[0.0; 2]; CLASSES.len() + 1];
        for (Fold { held, classes, .. }, outcome) in self.folds.iter().zip(outcomes) {
            let (found, own_excess) = outcome?;
            for (row, (&weight, &class)) in held.weights.iter().zip(classes).enumerate() {
                let columns =
                    found[row * held.columns..].iter().zip(&held.values[row * held.columns..]).zip(&self.ranges);
                let miss =
                    weight * columns.map(|((found, given), (_, range))| (found - given).abs() / range).sum::<f64>();
                by_class[class] = [by_class[class][0] + miss, by_class[class][1] + weight];
                misses.push(miss);
            }
            predicted.extend(found);
            beyond = beyond.max(own_excess);
        }
        let usual = self.usual.get_or_init(|| by_class.map(|[misses, weight]| (misses / weight).max(1e-6)));
        let classes = self.folds.iter().flat_map(|fold| &fold.classes);
        misses.iter_mut().zip(classes).for_each(|(miss, &class)| *miss /= usual[class]);
        // A spike between tracks that cross hardly shows in the misses, but spoils a map.
        let score = misses.iter().sum::<f64>() * (1.0 + (beyond - 0.07).clamp(0.0, 0.5));
        Ok(Trial { problem, rungs, misses, predicted, score })
    }

    /// `None` if this candidate does not suit the data, or the machine. Any other failure ends the search.
    pub fn attempt(&mut self, family: &Family, rungs: Rungs) -> Result<Option<Trial>> {
        use ErrorKind::{Degenerate, Duplicate, NotConverged, Tolerance, TooLarge};
        self.monitor.report("choosing the options", self.done as f64 / (MOST_TRIALS + 4) as f64)?;
        self.done += 1;
        match self.measure(self.problem(family, rungs), rungs) {
            Err(error) if matches!(error.kind(), Degenerate | Duplicate | NotConverged | Tolerance | TooLarge) => {
                self.failures.push(error);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Walks downhill along the smoothing and the tension in turn, for at most so many trials.
    pub fn descend(&mut self, family: &Family, start: Rungs, most: usize) -> Result<Option<Trial>> {
        let is_free = [self.smoothing.is_none(), matches!(family, Family::Lattice(_, Lattices { tension: None, .. }))];
        let (mut best, mut tried) = (start, BTreeMap::from([(start, self.attempt(family, start)?)]));
        let score = |trial: &Option<Trial>| trial.as_ref().map_or(f64::INFINITY, |trial| trial.score);
        // More tension does some of the smoothing's work, so the valley may run diagonally.
        let is_open = |way: &[isize; 2]| (0..2).all(|axis| way[axis] == 0 || is_free[axis]);
        // Small smoothings all score alike. Unless a lattice has shown where to look, long strides get past them.
        let strides = if matches!(family, Family::Spline(_)) && most > 5 { vec![[3, 0], [-3, 0]] } else { Vec::new() };
        for mut way in strides.into_iter().chain([[-1, 0], [1, 0], [0, -1], [0, 1], [-1, 1]].repeat(3)).filter(is_open)
        {
            while let [Some(rung), Some(tension)] = [0, 1].map(|axis| best[axis].checked_add_signed(way[axis]))
                && tension < TENSIONS.len()
                && tried.len() < most
                && !tried.contains_key(&[rung, tension])
            {
                let next = [rung, tension];
                tried.insert(next, self.attempt(family, next)?);
                // A fit that fails does so for too little smoothing.
                if score(&tried[&next]) >= 0.997 * score(&tried[&best]) && (tried[&best].is_some() || way[0] < 1) {
                    break;
                }
                // Heavy noise lies many rungs up. The second round finds any rung that this skips.
                (best, way[0]) = (next, if way[0] == 1 && next[0] > start[0] + 1 { 2 } else { way[0] });
            }
        }
        Ok(tried.remove(&best).flatten())
    }
}
