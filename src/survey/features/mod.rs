//! What a surveyor knows of the ground beside its heights: breaklines, faults, lakes, streams and contours.
//!
//! Breaklines and faults go straight into the grid's equations. A first fit then gives the lakes their levels and the
//! streams their profiles, which the second fit is held to. Last, nodes that still break a rule are moved.

mod constraints;
mod contours;
mod descent;
pub(super) mod ground;
pub(super) mod lakes;
mod network;
mod streams;

use std::sync::Arc;

pub(crate) use contours::interval;
pub(crate) use lakes::Lake;

use super::sample::Sample;
use crate::error::{Error, Result, Warning, brief};
use crate::fit::{LatticeProblem, Problem};
use crate::grid::Bounds;
use crate::lines::{Line, clashes};
use crate::progress::Monitor;
use crate::spline::Spline;
use ground::Ground;
use streams::Streams;

#[derive(Clone, Debug, Default)]
pub(crate) struct Features {
    pub breaklines: Vec<Line>,
    pub faults: Vec<Line>,
    pub lakes: Vec<Lake>,
    pub streams: Vec<Line>,
    pub contours: Vec<Line>,
    /// Whether a reader has already told of lines that cross at different heights.
    pub are_checked: bool,
}

/// What the first fit has settled.
pub(super) struct Water {
    /// Each has its level now.
    lakes: Vec<Lake>,
    streams: Option<Streams>,
    warnings: Vec<Warning>,
}

impl Features {
    /// Whether there are any but contours, which an automatic fit may have brought in by itself.
    pub fn shape_the_ground(&self) -> bool {
        self.breaklines.len() + self.faults.len() + self.lakes.len() + self.streams.len() > 0
    }

    pub fn is_empty(&self) -> bool {
        !self.shape_the_ground() && self.contours.is_empty()
    }

    /// Requires usable lines, for sites with so many value columns.
    pub fn check(&self, columns: usize) -> Result<()> {
        let kinds = [
            ("breakline", &self.breaklines, 3),
            ("fault", &self.faults, 2),
            ("stream", &self.streams, 2),
            ("contour", &self.contours, 3),
        ];
        for (noun, lines, numbers) in kinds {
            for (index, line) in lines.iter().enumerate() {
                let is_usable = |vertex: &glam::DVec3| vertex.to_array()[..numbers].iter().all(|x| x.abs() < 1e100);
                let fault = match line.iter().position(|vertex| !is_usable(vertex)) {
                    Some(vertex) => format!("is not finite at its vertex {}", vertex + 1),
                    None if line.len() < 2 => "has fewer than two vertices".into(),
                    None if noun == "contour" && line.iter().any(|own| own.z != line[0].z) => "is not level".into(),
                    None => continue,
                };
                return Err(Error::invalid(format!("{noun} {} of {} {fault}", index + 1, lines.len())));
            }
        }
        let fault = if !self.heights().all(|height| height.abs() < 1e100) {
            "a lake's level must be finite"
        } else if !self.contours.is_empty() && interval(&self.contours).is_none() {
            "contours need at least two levels, to tell their interval"
        } else if columns > 1 && self.breaklines.len() + self.lakes.len() + self.streams.len() + self.contours.len() > 0
        {
            "breaklines, lakes, streams and contours are for one value column"
        } else {
            return Ok(());
        };
        Err(Error::invalid(fault))
    }

    /// The lines that no difference may reach across, as far as they are known before any fit.
    pub fn cuts(&self) -> Arc<[Line]> {
        self.breaklines.iter().chain(&self.faults).cloned().collect()
    }

    /// The lines beyond which a site's neighbours say nothing about it.
    pub fn barriers(&self) -> Vec<Line> {
        self.cuts().iter().cloned().chain(self.lakes.iter().flat_map(Lake::shores)).collect()
    }

    /// The heights that are given with the features.
    pub fn heights(&self) -> impl Iterator<Item = f64> {
        self.breaklines.iter().flatten().map(|vertex| vertex.z).chain(self.lakes.iter().filter_map(|lake| lake.level))
    }

    /// Requires that those heights keep to the limits.
    pub fn check_limits(&self, [low, high]: [f64; 2]) -> Result<()> {
        let Some(height) = self.heights().find(|height| !(low..=high).contains(height)) else { return Ok(()) };
        Err(Error::invalid(format!(
            "a breakline or a lake at {} breaks the limits of {low} to {high}",
            brief(height, 8)
        )))
    }

    /// Makes any first fit. Then adds the lakes' shores to the `problem`, and the streams' profiles to the `sample`.
    pub(super) fn settle(&self, problem: &mut LatticeProblem, sample: &mut Sample, monitor: &Monitor) -> Result<Water> {
        let range = sample.range_with(self.heights());
        problem.scales = Some(sample.scales(&Bounds::around(sample.sites())?));
        let first = || {
            // What was measured inside a lake may be its bed, which would drag the shore down.
            let dry = sample.select(&lakes::dry_rows(&self.lakes, sample));
            let trial = LatticeProblem { target: LatticeProblem::TRIAL_TARGET, scales: None, ..problem.clone() };
            let trial = Problem::Lattice(trial);
            let spline = dry.fit(&trial, monitor).or_else(|error| match error.kind() {
                crate::ErrorKind::Cancelled => Err(error),
                _ => sample.fit(&trial, monitor),
            })?;
            let mut ground = Ground::of(spline);
            contours::keep_between(&self.contours, &mut ground, sample, &[]).map(|()| ground)
        };
        let needs_ground = !self.streams.is_empty() || self.lakes.iter().any(|lake| lake.level.is_none());
        let ground = needs_ground.then(first).transpose()?;
        let shore = |lake: &Lake| ground.iter().flat_map(|ground| lake.shore_on(ground)).map(|at| at.z).collect();
        let lakes: Vec<Lake> = self.lakes.iter().filter_map(|lake| lake.levelled(|| shore(lake))).collect();
        let shores: Vec<Line> = lakes.iter().flat_map(Lake::shores).collect();
        let mut warnings = Vec::from_iter(lakes::strays(&lakes, sample, range));
        if !self.are_checked {
            warnings.extend(clashes(self.breaklines.iter().chain(&self.contours), range));
        }
        problem.cuts = problem.cuts.iter().cloned().chain(shores).collect();
        let streams = ground.filter(|_| !self.streams.is_empty()).map(|ground| {
            let streams = Streams::new(&self.streams, &ground, &lakes, sample, range);
            warnings.extend(streams.warning(&ground));
            streams.add_rows(&ground, sample);
            streams
        });
        Ok(Water { lakes, streams, warnings })
    }

    /// Moves the nodes of the last fit that still break a rule, and adds to the `warnings`.
    pub(super) fn enforce(
        &self,
        water: Water,
        spline: Spline,
        sample: &Sample,
        warnings: &mut Vec<Warning>,
    ) -> Result<Spline> {
        let Water { lakes, streams, warnings: earlier } = water;
        warnings.extend(earlier);
        if self.contours.is_empty() && lakes.is_empty() && streams.is_none() {
            return Ok(spline);
        }
        let mut ground = Ground::of(spline);
        let moved: Vec<_> = streams.iter().flat_map(Streams::moved).map(|own| own.0).collect();
        contours::keep_between(&self.contours, &mut ground, sample, &moved)?;
        let is_wet = lakes::flood(&lakes, &mut ground);
        warnings.extend(streams.and_then(|streams| streams.remove_climbs(&mut ground, &is_wet, &lakes)));
        ground.into_spline()
    }
}
