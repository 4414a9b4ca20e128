//! Adding points into a grid's equations, so that they need not be kept.

use std::sync::Arc;

use glam::DVec2;

use super::energy::Energy;
use super::system::{BOOST, least_smoothing, plate};
use crate::error::Result;
use crate::fit::gaps::{self, Ways};
use crate::fit::multigrid::{self, DENSE, Observation, OpenStencil, Plate};
use crate::fit::part::{Part, Whole};
use crate::fit::problem::{self, LatticeProblem, Scales};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::memory;
use crate::spline::{Cuts, Lattice, MARGIN, Nearness};

/// A node that is held weighs so many times the plate's stiffness.
const HOLD: f64 = 1e6;
/// In cells. Data so far beyond the grid give its nodes just the distances that they would have in a larger one.
const BEYOND: usize = 128;

/// A part while points are added to it.
pub(crate) struct Sums {
    part: Part,
    stencil: Option<OpenStencil>,
    lattice: Lattice,
    frame: Frame,
    plate: Plate,
    /// A place's position in cells is its offset from the second, times the first.
    to_cells: [DVec2; 2],
    weight: f64,
    /// In the frame, for weights that average 1. It is never 0.
    smoothing: f64,
    boost: f32,
}

impl Sums {
    /// For a problem on a grid, with about so many points on it.
    pub fn new(problem: &LatticeProblem, scales: Scales, whole: Whole, bounds: &Bounds, points: usize) -> Result<Self> {
        let frame = Frame::around(bounds);
        let lattice = problem.empty_lattice(points, bounds, &frame)?;
        let (plate, [width, height]) = (plate(&lattice, &frame, scales.spacing), lattice.cells.map(|cells| cells + 1));
        let (smoothing, boost) = match problem.energy {
            problem::Energy::Given { smoothing, .. } if smoothing > 0.0 => {
                (smoothing / scales.weight / frame.scale.powi(2), 1.0)
            }
            _ => (least_smoothing(&plate, whole.crowding), BOOST),
        };
        let is_dense = points as f64 > DENSE * (width * height) as f64;
        let stencil = is_dense.then(|| OpenStencil::new(lattice.cells)).transpose()?;
        let ways = problem.reach.map(|reach| Ways::new(&plate, reach / frame.scale, BEYOND)).transpose()?;
        let load = memory::zeros(height, width, "the lattice")?;
        let part = Part { whole, stencil: None, load, ways, start: Vec::new() };
        let to_cells = [
            (DVec2::from(lattice.step) * frame.scale).recip(),
            DVec2::from_slice(&lattice.in_units(&frame, DVec2::ZERO)),
        ];
        Ok(Self { part, stencil, lattice, frame, plate, to_cells, weight: scales.weight, smoothing, boost })
    }

    /// The smoothing in effect, in the user's units. Where none is asked for, there is still a little.
    pub fn smoothing(&self) -> f64 {
        self.smoothing * self.weight * self.frame.scale.powi(2)
    }

    /// About the weight that it takes to dent the plate at one node.
    pub fn stiffness(&self) -> f64 {
        self.smoothing * self.weight * self.plate.stiffness()
    }

    /// Notes that there are data at a place, which may lie beyond the grid. Gives its position in cells, if not.
    #[inline(always)]
    pub fn note(&mut self, place: DVec2) -> Option<DVec2> {
        let at = (place - self.to_cells[1]) * self.to_cells[0];
        self.part.ways.iter_mut().for_each(|ways| ways.add(at));
        let last = DVec2::from(self.lattice.cells.map(|cells| cells as f64));
        (at.min(last - at).min_element() > 1e-6 - MARGIN).then_some(at)
    }

    /// Adds a point at a position in cells. Gives false if it must be a row instead, being sparse or beside a line.
    #[inline(always)]
    pub fn add(&mut self, at: DVec2, height: f64, weight: f64) -> bool {
        let is_cut = self.lattice.cuts.as_ref().is_some_and(|cuts| cuts.nearness(at) == Nearness::Cut);
        let Some(stencil) = self.stencil.as_mut().filter(|_| !is_cut) else { return false };
        let (site, Whole { level, range, .. }) =
            (Observation { at: at.into(), weight: weight / self.weight }, self.part.whole);
        multigrid::sum(stencil, &mut self.part.load, self.boost, site, (height - level) / range);
        true
    }

    /// Has `push` add forces to the nodes, which it works out from heights and the terms of the plate's energy.
    pub fn add_forces(&mut self, push: impl FnOnce(&Energy, &mut [f64])) -> Result<()> {
        let cuts =
            self.lattice.cuts.clone().map_or_else(|| Cuts::new(self.lattice.cells, Vec::new()).map(Arc::new), Ok)?;
        let tension =
            |(reach, ways): (f64, Ways)| gaps::tension(&self.plate, reach / self.frame.scale, self.smoothing, ways);
        let gaps = self.lattice.reach.zip(self.part.ways.clone()).map(tension);
        let mut forces = vec![0.0; self.part.load.len()];
        push(&Energy { cuts: &cuts, terms: self.plate.terms(self.smoothing), gaps }, &mut forces);
        self.part.load.iter_mut().zip(forces).for_each(|(load, force)| *load += force / self.part.whole.range);
        Ok(())
    }

    /// `start` is empty, or has a height for each node, which the `held` nodes keep.
    pub fn close(mut self, start: Vec<f64>, held: &[usize]) -> Result<Part> {
        let (Whole { level, range, .. }, width) = (self.part.whole, self.lattice.cells[0] + 1);
        if !held.is_empty() {
            let mut stencil = self.stencil.map_or_else(|| OpenStencil::new(self.lattice.cells), Ok)?;
            let weight = HOLD * self.smoothing * self.plate.stiffness();
            for &node in held {
                let site = Observation { at: [node % width, node / width].map(|index| index as f64), weight };
                multigrid::sum(&mut stencil, &mut self.part.load, 1.0, site, (start[node] - level) / range);
            }
            self.stencil = Some(stencil);
        }
        Ok(Part { stencil: self.stencil.map(|own| Arc::new(own.close())), start, ..self.part })
    }
}
