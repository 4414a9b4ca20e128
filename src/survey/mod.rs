//! What needs both fitting and evaluating: blunders, automatic choices, features, limits, overshoot, and the filling of voids.
//!
//! Each step is made of plain fits. docs/automatic.md and docs/features.md have the methods.

mod blunders;
mod candidates;
mod choice;
mod crossings;
mod expectation;
mod features;
#[cfg(feature = "raster")]
mod fill;
mod holes;
mod limits;
mod neighbours;
mod overshoot;
mod sample;
mod search;
#[cfg(feature = "raster")]
pub(crate) mod tiling;
mod windows;

use std::sync::Arc;

pub(crate) use candidates::{Candidates, Families, Lattices, NodeChoice};
use choice::Chosen;
pub(crate) use features::{Features, Lake};
pub(crate) use limits::Limits;
pub(crate) use neighbours::Neighbours;
use sample::Sample;
#[cfg(feature = "raster")]
pub(crate) use {fill::Voids, overshoot::Overshoot, windows::LARGE};

use crate::error::{Hint, Result, Warning, WarningKind};
use crate::fit::{Nodes, Problem, check_sites};
use crate::grid::Bounds;
use crate::output::Output;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Form, Spline, UNLIMITED};

/// A fit of field data in one to three dimensions, which takes several plain fits.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub choice: Choice,
    pub limits: Option<Limits>,
    /// If there are any, the choice is among grids, which have their breaklines and faults already.
    pub features: Features,
    /// What knots and limits must cover, beside the sites.
    pub cover: Option<Bounds>,
}

#[derive(Clone, Debug)]
pub(crate) enum Choice {
    Fixed {
        problem: Problem,
        is_robust: bool,
    },
    /// A search is always robust, since one blunder would decide it.
    Search(Candidates),
}

impl Survey {
    /// The last `trusted` rows are never taken for blunders, nor held out.
    pub fn solve(
        &self,
        sites: Points,
        values: Points,
        weights: &[f64],
        trusted: usize,
        monitor: &Monitor,
    ) -> Result<Spline> {
        let (bounds, count) = (check_sites(&sites, weights)?, sites.len());
        // The copies that hold rows out, and the tree of neighbours.
        crate::memory::require(count as f64 * (200 + 32 * values.dimension()) as f64, "the fit")?;
        let all = Sample {
            weights: if weights.is_empty() { vec![1.0; count] } else { weights.to_vec() },
            dimension: sites.dimension(),
            columns: values.dimension(),
            measured: count - trusted,
            sites: sites.into_numbers(),
            values: values.into_numbers(),
        };
        let is_rejected = match self.choice {
            Choice::Fixed { is_robust: false, .. } => vec![false; count],
            _ => blunders::find(&all, &Neighbours::new(&all.sites()), &self.features.barriers(), monitor)?,
        };
        let (rejected, kept): (Vec<usize>, Vec<usize>) = (0..count).partition(|&row| is_rejected[row]);
        let region = bounds.union(self.cover.as_ref().unwrap_or(&bounds))?;
        let mut spline =
            self.fit_sound(all.select(&kept), &region, monitor).map_err(|error| error.renumbered(&kept))?;
        restate(&mut spline, all, bounds, &kept, &rejected)?;
        Ok(spline)
    }

    /// The fit of rows without blunders. Any streams, and the active set of any limits, follow them as further rows.
    fn fit_sound(&self, mut sample: Sample, region: &Bounds, monitor: &Monitor) -> Result<Spline> {
        let mut limits = self.limits.map(|limits| limits.resolve(&sample, &self.features)).transpose()?;
        let Chosen { mut problem, expectation, warning } = match &self.choice {
            Choice::Fixed { problem, .. } => Chosen { problem: problem.clone(), expectation: None, warning: None },
            Choice::Search(candidates) => {
                choice::choose(candidates, &sample, &self.features.contours, region, monitor)?
            }
        };
        let mut water = None;
        if let Problem::Lattice(lattice) = &mut problem {
            // The knots must reach the blunders too, whose residuals are wanted.
            if let Nodes::DefaultKnots(cover) = &mut lattice.nodes {
                *cover = Some(region.clone());
            }
            water =
                (!self.features.is_empty()).then(|| self.features.settle(lattice, &mut sample, monitor)).transpose()?;
        }
        let mut spline = sample.fit(&problem, monitor)?;
        if matches!(self.choice, Choice::Search(_)) && limits.is_none() && problem.tension() > 0.0 && water.is_none() {
            limits = limits::against_spikes(&spline, &sample)?;
        }
        let (first, mut warnings) = (spline.report().clone(), Vec::from_iter(warning));
        if let Some(limits) = limits {
            let (limited, shortfall) = limits::fit(&problem, &sample, spline, limits, region, monitor)?;
            spline = limited;
            warnings.extend(shortfall);
        }
        if let Some(water) = water {
            spline = self.features.enforce(water, spline, &sample, &mut warnings)?;
        }
        let expected_error = expectation.map(|own| own.error_of(&spline)).transpose()?;
        let model = Arc::make_mut(&mut spline.model);
        model.report.warnings.extend(warnings);
        (model.report.effective_dof, model.report.noise) = (first.effective_dof, first.noise);
        (model.report.expected_error, model.limits) = (expected_error, limits.unwrap_or(UNLIMITED));
        Ok(spline)
    }
}

/// Makes a fit of the `kept` rows and of an active set into one of all rows, where the others have no weight.
fn restate(spline: &mut Spline, mut all: Sample, bounds: Bounds, kept: &[usize], rejected: &[usize]) -> Result<()> {
    let positions = all.sites().positions(rejected);
    let at_rejected = match spline.lattice() {
        Some(lattice) => lattice.fitted(&spline.model.frame, &all.select(rejected).sites())?,
        None => spline.points(all.select(rejected).sites(), Output::Value)?,
    };
    let (model, count, columns) = (Arc::make_mut(&mut spline.model), all.len(), all.columns);
    let mut fitted = vec![0.0; all.values.len()];
    for (&row, own) in
        kept.iter().zip(model.fitted.chunks(columns)).chain(rejected.iter().zip(at_rejected.chunks(columns)))
    {
        fitted[row * columns..][..columns].copy_from_slice(own);
    }
    let rows = match &mut model.form {
        Form::Radial(radial) => &mut radial.rows[..],
        Form::Pieces(pieces) => &mut pieces.rows[..],
        Form::Lattice(_) | Form::Embedded(_) => &mut [],
    };
    rows.iter_mut().for_each(|row| {
        *row = kept.get(*row as usize).copied().unwrap_or_else(|| *row as usize - kept.len() + count) as u32
    });
    if !rows.is_empty() {
        model.active_set = model.sites.split_off(kept.len() * all.dimension);
    }
    rejected.iter().for_each(|&row| all.weights[row] = 0.0);
    model.weights = if all.weights.iter().all(|&weight| weight == 1.0) { Vec::new() } else { all.weights };
    (model.sites, model.values, model.fitted, model.bounds) = (all.sites, all.values, fitted, bounds);
    model.report.warnings.iter_mut().for_each(|warning| warning.note.renumber(kept));
    if !rejected.is_empty() {
        let first = if rejected.len() > positions.len() { "the first " } else { "" };
        let text =
            format!("rejected {} of {count} sites as blunders: {{rows}}, {first}at {{positions}}", rejected.len());
        let warning = Warning::of(WarningKind::Blunders, text).at(rejected).lying_at(positions);
        model.report.warnings.push(warning.advise(Hint::ListBlunders));
    }
    Ok(())
}
