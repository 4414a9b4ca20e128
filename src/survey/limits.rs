//! Bounds on the values, kept by an active-set method.
//!
//! Wherever the surface crosses a limit, a constraint is added: a further site, whose value is that limit. Its
//! coefficient is its Lagrange multiplier, so a constraint that pulls the surface towards the limit is dropped
//! again. Merely clamping the result would leave a crease, and the ringing beside it.

use std::collections::{HashMap, HashSet};

use super::crossings::{Crossing, Probes};
use super::features::Features;
use super::sample::Sample;
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind, brief, rounded};
use crate::fit::{Energy, LatticeProblem, Nodes, Problem, Scales, Smoothing};
use crate::grid::{Bounds, Grid};
use crate::output::Output;
use crate::progress::Monitor;
use crate::spline::{Method, Spline, extremes, middle_and_range};

/// The crossing that a fit may leave without a warning, as a fraction of the range.
pub(super) const PROMISE: f64 = 1e-3;
/// The crossing that gets no constraint. To leave a quarter as much costs about one more fit.
const SLACK: f64 = 1e-4;
/// Rounds in which constraints may be dropped. More find a slightly smoother surface.
const PATIENCE: usize = 8;
const MOST_ROUNDS: usize = 40;
/// The furthest that an automatic fit with tension may go beyond the data, as a fraction of their range.
const MOST_EXCESS: f64 = 0.09;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Limits {
    Given([f64; 2]),
    OfData,
}

struct Constraint {
    place: Vec<f64>,
    /// 1 pushes up from the lower limit, and −1 down from the upper.
    way: f64,
    /// How far inside the limit it aims. A smoothed surface yields to it only in part, and so ends on the limit.
    lead: f64,
    /// It was dropped once and was needed again. Keeping it for good prevents a cycle.
    stays: bool,
}

impl Limits {
    /// The lowest and the highest value, which the sample and the features must keep to themselves.
    pub(super) fn resolve(self, sample: &Sample, features: &Features) -> Result<[f64; 2]> {
        let [low, high] = match self {
            Self::Given(limits) => limits,
            Self::OfData => extremes(sample.values.iter().copied().chain(features.heights())),
        };
        if sample.columns != 1 || low.is_nan() || high.is_nan() || low > high {
            return Err(Error::invalid("limits are the lowest value and then the highest, for one value column"));
        }
        features.check_limits([low, high])?;
        let rows: Vec<usize> = (0..sample.len()).filter(|&row| !(low..=high).contains(&sample.values[row])).collect();
        let Some(&first) = rows.first() else { return Ok([low, high]) };
        let value = sample.values[first];
        let text =
            format!("the data break the limits of {low} to {high} in {{rows}}, first with {value} at {{positions}}");
        Err(Error::invalid(text).at(rows).lying_at(sample.sites().positions(&[first])))
    }
}

/// How far a lattice's first column goes beyond the data, as a fraction of their range.
pub(super) fn excess(spline: &Spline, (middle, range): (f64, f64)) -> Result<f64> {
    let Some(size) = spline.lattice_size() else { return Ok(0.0) };
    let region = spline.lattice_bounds().unwrap_or(spline.bounds().clone());
    let samples = spline.plan(1e-8)?.grid_f64(&Grid::new(size, &region)?, Output::Value)?;
    Ok(samples.iter().step_by(spline.columns()).fold(0.0, |most: f64, z| most.max((z - middle).abs() / range - 0.5)))
}

/// Round limits for a lattice of one column that has a spike, as where tracks cross with different heights.
pub(super) fn against_spikes(spline: &Spline, sample: &Sample) -> Result<Option<[f64; 2]>> {
    let (middle, range) = middle_and_range(sample.values.iter().copied());
    if sample.columns > 1 || excess(spline, (middle, range))? <= MOST_EXCESS {
        return Ok(None);
    }
    let unit = 10f64.powf((range / 1000.0).log10().floor());
    let limit = |side: f64| rounded(((middle + side * (0.5 + MOST_EXCESS) * range) / unit).round() * unit, 15);
    Ok(Some([-1.0, 1.0].map(limit)))
}

/// The problem with all that its fit took from the sites made fixed, so that constraints change none of it.
fn frozen(problem: &Problem, spline: &Spline, scales: Scales) -> Result<Problem> {
    let smoothing = spline.smoothing();
    Ok(match problem {
        Problem::Kernel(own) => Problem::Kernel(own.with_smoothing(Smoothing::Given(smoothing))),
        Problem::Lattice(own) => {
            let nodes = match (&own.nodes, spline.lattice_size().zip(spline.lattice_bounds())) {
                (Nodes::DefaultKnots(_), Some((size, bounds))) => Nodes::Knots(Grid::new(size, &bounds)?),
                (nodes, _) => nodes.clone(),
            };
            let energy = Energy::Given { smoothing, tension: own.energy.tension() };
            Problem::Lattice(LatticeProblem { nodes, energy, scales: own.scales.or(Some(scales)), ..own.clone() })
        }
    })
}

/// A constraint's weight, beside a site's `usual` one. More needs fewer rounds, and more iterations in each.
fn constraint_weight(spline: &Spline, usual: f64) -> f64 {
    let knots = spline.lattice_size().zip(spline.lattice_bounds()).filter(|_| spline.method() == Method::BSpline);
    let Some(([columns, rows], bounds)) = knots else { return 300.0 * usual };
    // Multigrid is slow with a site between knots that far outweighs the plate's own stiffness there.
    let cell = bounds.extent(0) * bounds.extent(1) / (columns * rows) as f64;
    let stiffness = 16.0 * spline.smoothing() / cell;
    (30.0 * stiffness).clamp(5.0 * usual, 300.0 * usual)
}

/// The fit of the sample with its active set after it, and a warning if it still crosses a limit.
///
/// `spline` is the problem's fit without limits.
pub(super) fn fit(
    problem: &Problem,
    sample: &Sample,
    mut spline: Spline,
    limits: [f64; 2],
    region: &Bounds,
    monitor: &Monitor,
) -> Result<(Spline, Option<Warning>)> {
    let range = middle_and_range(sample.values.iter().copied()).1;
    let probes = Probes::new(&spline, sample, region, limits, range)?;
    let given = if let Problem::Lattice(own) = problem { own.scales } else { None };
    let scales = given.unwrap_or_else(|| sample.scales(spline.bounds()));
    let mut problem = frozen(problem, &spline, scales)?;
    let weight = constraint_weight(&spline, scales.weight);
    let (mut active, mut dropped, mut worst): (Vec<Constraint>, _, _) = (Vec::new(), HashSet::new(), None);
    let limit = |own: &Constraint| limits[usize::from(own.way < 0.0)];
    for round in 0..=MOST_ROUNDS {
        let found = probes.crossings(&spline, SLACK * range)?;
        worst = found.first().map(|worst| (worst.depth / range, worst.place.clone()));
        let depth = worst.as_ref().map_or(0.0, |worst| worst.0);
        monitor.report("keeping within the limits", depth.ln() / SLACK.ln())?;
        let (fitted, multipliers) = (&spline.model.fitted[sample.len()..], spline.kernel_weights(0));
        let (mut index, before, mut yields) = (0, active.len(), HashMap::new());
        active.retain_mut(|own| {
            let (probe, miss) = (probes.nearest(&own.place), own.way * (limit(own) - fitted[index]));
            own.lead += miss;
            let pulls = multipliers
                .as_ref()
                .map_or(own.lead < 0.0, |multipliers| own.way * multipliers[sample.len() + index] < 0.0);
            (index, own.lead) = (index + 1, own.lead.max(0.0));
            let goes = pulls && !own.stays && round < PATIENCE;
            dropped.extend(goes.then_some(probe));
            yields.entry(probe).and_modify(|most: &mut f64| *most = most.max(miss)).or_insert(miss);
            !goes
        });
        // The last few constraints take most of the rounds, which a large fit cannot afford.
        let is_late = round >= if probes.count() > 300_000 { PATIENCE } else { 2 * PATIENCE };
        let is_near_enough = round >= PATIENCE && depth <= if is_late { 0.8 * PROMISE } else { 2.0 * SLACK };
        let is_done = found.is_empty() && active.len() == before || is_near_enough || round + 1 >= MOST_ROUNDS;
        let was_trial = matches!(&problem, Problem::Lattice(own) if own.target > LatticeProblem::TARGET);
        if is_done && !was_trial {
            break;
        }
        if let Problem::Lattice(own) = &mut problem {
            // Until the last round, a fit only has to show where the surface crosses.
            let enough = (0.03 * depth).clamp(LatticeProblem::TARGET, LatticeProblem::TRIAL_TARGET);
            (own.target, own.start) = (if is_done { LatticeProblem::TARGET } else { enough }, Some(spline.clone()));
        }
        for Crossing { place, depth, side } in found {
            // A constraint that has yielded nearly as far needs its greater lead, and no neighbour.
            let probe = probes.nearest(&place);
            if yields.get(&probe).is_none_or(|&miss| miss < 0.5 * depth) {
                active.push(Constraint { place, way: [1.0, -1.0][side], lead: 0.0, stays: dropped.contains(&probe) });
            }
        }
        let mut constrained = sample.clone();
        constrained.sites.extend(active.iter().flat_map(|own| &own.place));
        constrained.values.extend(active.iter().map(|own| limit(own) + own.way * own.lead));
        constrained.weights.extend(active.iter().map(|_| weight));
        let warnings = spline.report().warnings().to_vec();
        match constrained.fit(&problem, &Monitor::default()) {
            // Constraints that crowd one another are no reason to lose the last fit, whose miss is known.
            Err(error) if [ErrorKind::NotConverged, ErrorKind::Duplicate].contains(&error.kind()) => break,
            fitted => spline = fitted?,
        }
        std::sync::Arc::make_mut(&mut spline.model).report.warnings = warnings;
    }
    let shortfall = worst.filter(|worst| worst.0 > PROMISE).map(|(depth, place)| {
        let text = format!(
            "the fit still crosses its limits by {} of the value range, at {{positions}}, which evaluation cuts off",
            brief(depth, 2)
        );
        Warning::of(WarningKind::Inexact, text).lying_at(vec![place.iter().map(|&x| rounded(x, 8)).collect()])
    });
    Ok((spline, shortfall))
}
