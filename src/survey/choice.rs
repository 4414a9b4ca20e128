//! The method, smoothing and tension that best predict held-out sites.

use rayon::prelude::*;

use super::candidates::{Candidates, Families, Lattices, NodeChoice};
use super::expectation::Expectation;
use super::features::interval;
use super::holes::{Fold, Gaps};
use super::neighbours::Neighbours;
use super::sample::Sample;
use super::search::{Family, MOST_TRIALS, Search, Trial};
use super::windows::{LARGE, windows};
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, rounded};
use crate::fit::{Duplicates, KernelProblem, Nodes, Problem, Smoothing, check_interpolable, knots_apart};
use crate::grid::{Bounds, Grid};
use crate::lines::Line;
use crate::progress::Monitor;

/// With fewer sites than this, none can be spared for holding out.
pub(super) const FEWEST_SITES: usize = 12;
/// Between contours, the reach over the typical distance from them. From 1.3 to 1.7 do about equally well.
const CONTOUR_REACH: f64 = 1.55;

pub(super) struct Chosen {
    pub problem: Problem,
    pub expectation: Option<Expectation>,
    pub warning: Option<Warning>,
}

/// `region` holds the sites and whatever else is to be covered.
pub(super) fn choose(
    candidates: &Candidates,
    sample: &Sample,
    contours: &[Line],
    region: &Bounds,
    monitor: &Monitor,
) -> Result<Chosen> {
    // Sites that determine no spline at all should not be reported as a failure of the search.
    check_interpolable(&sample.sites(), &sample.values(), Duplicates::Mean)?;
    let families = &candidates.families;
    let spline = families.spline().cloned().unwrap_or(KernelProblem::usual(sample.dimension));
    let smoothing = match candidates.smoothing {
        None => None,
        Some(Smoothing::Given(smoothing)) => Some(smoothing),
        Some(validated) => Some(sample.fit(&Problem::Kernel(spline.with_smoothing(validated)), monitor)?.smoothing()),
    };
    let (bounds, neighbours) = (Bounds::around(sample.sites())?, Neighbours::new(&sample.sites()));
    let (spacing, gaps) = (sample.spacing(&bounds), Gaps::new(sample, &neighbours, &bounds));
    let mut plainest = untested(families, smoothing.unwrap_or(0.0), region);
    // A hole cut in contours is a slope, and a real gap between them is a flat, so holes would choose wrongly there.
    let interval = interval(contours).filter(|_| 2 * contours.iter().map(Vec::len).sum::<usize>() >= sample.len());
    if let (Some(_), Problem::Lattice(own)) = (interval, &mut plainest)
        && let Nodes::Grid(grid) = own.nodes
    {
        let cell = (grid.step[0] * grid.step[1]).abs().sqrt();
        own.reach.get_or_insert(rounded((CONTOUR_REACH * gaps.typical()).max(1.2 * cell), 2));
    }
    if sample.measured < FEWEST_SITES || spacing == 0.0 {
        return Ok(Chosen { problem: plainest, expectation: None, warning: None });
    }
    let (folds, is_merged) = folds(sample, &neighbours, &gaps, &bounds)?;
    let mut search = Search::new(&sample.values(), folds, sample.scales(&bounds), spline.kernel, smoothing, monitor);
    let best = match (interval, &plainest, families.lattices()) {
        (Some(_), Problem::Lattice(own), Some(lattices)) => {
            let stand_in = search
                .attempt(&Family::Lattice(own.nodes.clone(), &Lattices { reach: None, ..lattices.clone() }), [0, 3])?;
            stand_in.map(|trial| Trial { problem: plainest.clone(), ..trial })
        }
        (.., lattices) => {
            let lattice =
                lattices.map(|own| best_lattice(&mut search, own, sample, &gaps, region)).transpose()?.flatten();
            // Holes cannot show how a plate swings in the widest gaps and beyond the edge, so there tension is kept.
            // Nor can merged sites show that the exact spline would follow the noise.
            let keeps = |own: &Trial| is_merged || gaps.typical() > spacing && own.problem.tension() > 0.0;
            match families.spline().is_some() && !lattice.as_ref().is_some_and(keeps) {
                true => best_with_spline(&mut search, &spline, lattice, sample)?,
                false => lattice,
            }
        }
    };
    let (Trial { problem, predicted, .. }, warning) = conclude(best, search.failures)?;
    let worst = interval.map_or(f64::INFINITY, |interval| 0.5 * interval);
    Ok(Chosen {
        problem,
        expectation: Some(Expectation::new(search.folds, predicted, sample, &neighbours, worst)),
        warning,
    })
}

/// A fold of each window that can spare the sites.
pub(super) fn of_windows(windows: &[Sample]) -> Result<Vec<(&Sample, Fold, Gaps)>> {
    let of = |window| {
        let window: &Sample = window;
        let (bounds, neighbours) = (Bounds::around(window.sites())?, Neighbours::new(&window.sites()));
        let is_sound = check_interpolable(&window.sites(), &window.values(), Duplicates::Mean).is_ok();
        let gaps = is_sound.then(|| Gaps::new(window, &neighbours, &bounds));
        Ok(gaps.and_then(|gaps| Some((window, gaps.folds(window, &neighbours, &bounds, 1).pop()?, gaps))))
    };
    let usable = windows.par_iter().filter(|window| window.measured >= FEWEST_SITES);
    let mut all: Vec<_> = usable.map(of).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let count = all.len() as f64;
    for (_, fold, _) in &mut all {
        fold.kept_rows.clear();
        fold.held.weights.iter_mut().for_each(|weight| *weight /= count);
    }
    Ok(all)
}

/// Also gives whether sites were merged for them.
fn folds(sample: &Sample, neighbours: &Neighbours, gaps: &Gaps, bounds: &Bounds) -> Result<(Vec<Fold>, bool)> {
    let (mut folds, mut is_merged) = (Vec::new(), false);
    if sample.measured >= LARGE {
        let samples;
        (samples, is_merged) = windows(sample, neighbours, gaps, bounds);
        folds = of_windows(&samples)?.into_iter().map(|own| own.1).collect();
    }
    if folds.is_empty() {
        // Further folds steady the choice where one has few holes, and each costs as much again.
        (folds, is_merged) =
            (gaps.folds(sample, neighbours, bounds, if sample.measured < 1000 { 5 } else { 2 }), false);
    }
    if folds.is_empty() {
        let text = "the sites are too crowded together to hold any of them out; give the options instead";
        return Err(Error::new(ErrorKind::Degenerate, text));
    }
    Ok((folds, is_merged))
}

/// The plainest of the candidates.
fn untested(families: &Families, smoothing: f64, region: &Bounds) -> Problem {
    match families {
        Families::Spline(spline) | Families::Both(spline, _) => {
            Problem::Kernel(spline.with_smoothing(Smoothing::Given(smoothing)))
        }
        Families::Lattices(lattices) => {
            let nodes = match &lattices.nodes {
                NodeChoice::Given(nodes) => nodes.clone(),
                _ => Nodes::DefaultKnots(Some(region.clone())),
            };
            lattices.problem(nodes, smoothing, 0.0)
        }
    }
}

/// Searches on a lattice that costs about half a plain fit: the wanted grid if it is no larger, or else coarse knots.
fn best_lattice(
    search: &mut Search,
    lattices: &Lattices,
    sample: &Sample,
    gaps: &Gaps,
    region: &Bounds,
) -> Result<Option<Trial>> {
    let (mut nodes, finer) = match &lattices.nodes {
        NodeChoice::Given(nodes) => (nodes.clone(), None),
        NodeChoice::KnotsOrGrid(grid)
            if grid.samples() <= 3 * sample.len() && grid.covers(&Bounds::around(sample.sites())?) =>
        {
            (Nodes::Grid(*grid), None)
        }
        // The final fit is made only once, so it can afford finer knots.
        _ => {
            let [rough, fine] = [1.5 * sample.len() as f64, (3.0 * sample.len() as f64).max(4000.0)];
            (Nodes::Knots(knots(region, rough)?), Some(Nodes::Knots(knots(region, fine)?)))
        }
    };
    // Sites that crowd the cells want a smoothing that acts over about a cell, and others hardly any.
    let is_crowded = matches!(&nodes, Nodes::Grid(own) | Nodes::Knots(own) if sample.len() > 2 * own.samples());
    let Some(mut best) =
        search.descend(&Family::Lattice(nodes.clone(), lattices), [if is_crowded { 5 } else { 2 }, 3], MOST_TRIALS)?
    else {
        return Ok(None);
    };
    if let (NodeChoice::KnotsOrGrid(_), Nodes::Grid(grid)) = (&lattices.nodes, &nodes) {
        // Creased ground suits the grid's own pieces, and smooth ground a B-spline with as many knots.
        let knots = Nodes::Knots(Grid::new(Vec::from_iter(grid.size().iter().map(|&side| side.max(2))), region)?);
        let smooth = search.attempt(&Family::Lattice(knots.clone(), lattices), best.rungs)?;
        (best, nodes) = smooth.filter(|own| own.score < best.score).map_or((best, nodes), |smooth| (smooth, knots));
    }
    best = best_with_reach(search, best, nodes, lattices, gaps)?;
    if let (Problem::Lattice(lattice), Some(finer)) = (&mut best.problem, finer) {
        lattice.nodes = finer;
    }
    Ok(Some(best))
}

/// Where a few gaps are far wider than the rest, they may want a tension that the rest does not.
pub(super) fn best_with_reach(
    search: &mut Search,
    best: Trial,
    nodes: Nodes,
    lattices: &Lattices,
    gaps: &Gaps,
) -> Result<Trial> {
    if lattices.tension.is_some() || lattices.reach.is_some() || gaps.quantile(0.95) <= 4.0 * gaps.quantile(0.5) {
        return Ok(best);
    }
    let reaching = Lattices { reach: Some(rounded(gaps.quantile(0.9), 2)), ..lattices.clone() };
    let trial = search.attempt(&Family::Lattice(nodes, &reaching), best.rungs)?;
    Ok(trial.filter(|own| own.score < 0.95 * best.score).unwrap_or(best))
}

/// The best of a `lattice`, a smoothed spline and the plain one. Where they are about equal, the later is taken.
fn best_with_spline(
    search: &mut Search,
    spline: &KernelProblem,
    lattice: Option<Trial>,
    sample: &Sample,
) -> Result<Option<Trial>> {
    let family = Family::Spline(spline);
    let has_plain =
        search.smoothing.is_some() || check_interpolable(&sample.sites(), &sample.values(), spline.duplicates).is_ok();
    let plain = if has_plain { search.attempt(&family, [0; 2])? } else { None };
    let is_plain_best = plain.iter().zip(&lattice).any(|(plain, lattice)| !plain.is_beaten_by(lattice));
    // A lattice has shown which smoothing to try. If it took a high tension, the spline has no chance.
    // With few sites, trials are cheap enough to look around that.
    let few = if sample.len() < 2000 { 5 } else { 1 };
    let (start, trials) = lattice.as_ref().map_or((7, 9), |own| (own.rungs[0], few * usize::from(own.rungs[1] < 4)));
    let mut best = lattice;
    if search.smoothing.is_none() && trials > 0 && start > 0 && !(is_plain_best && start <= 1) {
        let smoothed = search.descend(&family, [start, 0], trials)?.filter(|trial| trial.rungs[0] > 0);
        best = smoothed.filter(|own| best.as_ref().is_none_or(|best| own.score < 1.01 * best.score)).or(best);
    }
    Ok(plain.filter(|plain| best.as_ref().is_none_or(|best| !plain.is_beaten_by(best))).or(best))
}

/// That a candidate does not suit the data is what a search is for. That one was too large to try is news.
pub(super) fn conclude(best: Option<Trial>, failures: Vec<Error>) -> Result<(Trial, Option<Warning>)> {
    let Some(best) = best else {
        let none = || Error::new(ErrorKind::Degenerate, "none is left to try; give the options instead");
        let cause = failures.into_iter().next_back().unwrap_or_else(none);
        return Err(cause.context("no candidate could be fitted with some sites held out"));
    };
    let untried = failures.iter().find(|failure| failure.kind() == ErrorKind::TooLarge);
    let warning = untried.map(|cause| Warning::of(WarningKind::Untried, format!("a candidate was not tried: {cause}")));
    Ok((best, warning))
}

/// About so many, with square cells.
fn knots(region: &Bounds, count: f64) -> Result<Grid> {
    let step = region.extent(0).sqrt() * (region.extent(1) / count.clamp(400.0, 1e6)).sqrt();
    Grid::new(knots_apart(step, region), region)
}
