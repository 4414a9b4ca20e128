//! From sites and values to a surface on a lattice.

mod broken;
mod energy;
mod membrane;
mod rows;
#[cfg(feature = "raster")]
mod sums;
mod system;

use std::sync::Arc;

use glam::DVec3;

use super::problem::{LatticeProblem, Nodes};
use super::sites::check_sites;
use crate::error::{Error, ErrorKind, Result};
use crate::frame::Frame;
use crate::grid::{Bounds, Grid};
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Cuts, Form, Lattice, MOST_NODES, Method, Model, Report, Solver, Spline, UNLIMITED};
use rows::{Rows, check_spread};
use system::System;
#[cfg(feature = "raster")]
pub(crate) use {
    energy::{Difference, Energy as Terms},
    sums::Sums,
};

/// The side of the square that each site has to itself, in their box.
pub(crate) fn mean_spacing(sites: usize, of_sites: &Bounds) -> f64 {
    (of_sites.extent(0) / sites as f64).sqrt() * of_sites.extent(1).sqrt()
}

/// Knots over `bounds`, about four to the sites' mean spacing, and between 16² and 1024² cells in all.
fn default_knots(sites: usize, of_sites: &Bounds, bounds: &Bounds) -> [usize; 2] {
    let side = mean_spacing(1, bounds);
    let step = (mean_spacing(sites, of_sites) / 4.0).clamp(side / 1024.0, side / 16.0);
    knots_apart(step, bounds)
}

/// How many knots lie about `step` apart along each axis of `bounds`.
pub(crate) fn knots_apart(step: f64, bounds: &Bounds) -> [usize; 2] {
    [0, 1].map(|axis| ((bounds.extent(axis) / step).round() as usize).clamp(4, 1 << 16) + 1)
}

impl LatticeProblem {
    /// The lattice's geometry, without columns.
    pub(crate) fn empty_lattice(&self, sites: usize, bounds: &Bounds, frame: &Frame) -> Result<Lattice> {
        let nodes = match &self.nodes {
            Nodes::Grid(nodes) | Nodes::Knots(nodes) => *nodes,
            Nodes::DefaultKnots(cover) => {
                let region = bounds.union(cover.as_ref().unwrap_or(bounds))?;
                Grid::new(default_knots(sites, bounds, &region), &region)?
            }
        };
        let (cells, step) =
            ([0, 1].map(|axis| (nodes.size[axis] - 1).max(1)), [0, 1].map(|axis| nodes.step[axis].abs() / frame.scale));
        if cells.iter().map(|&cells| cells as f64 + 7.0).product::<f64>() > MOST_NODES as f64
            || cells[0].max(cells[1]) > 1 << 20
        {
            let text =
                format!("a lattice of {:?} nodes is beyond the limits of 2^20 a side and 2^30 in all", nodes.size());
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        // A lone sample is the middle of one cell.
        let first = [0, 1].map(|axis| {
            frame.local(axis, nodes.bounds().min()[axis]) - if nodes.size[axis] == 1 { step[axis] / 2.0 } else { 0.0 }
        });
        let (is_cubic, tension, reach) = (self.nodes.method() == Method::BSpline, self.energy.tension(), self.reach);
        let columns = Vec::new();
        let mut lattice =
            Lattice { is_cubic, cells, rim: 0, first, step, tension, reach, cuts: None, energy: 0.0, columns };
        if !self.cuts.is_empty() {
            let placed = |vertex: &DVec3| lattice.in_cells(frame, &vertex.to_array()).extend(vertex.z);
            let cuts = Cuts::of_lines(cells, self.cuts.iter().map(|line| line.iter().map(placed).collect()))?;
            lattice.cuts = (!cuts.segments.is_empty()).then(|| Arc::new(cuts));
        }
        Ok(lattice)
    }

    pub(super) fn solve(
        &self,
        given: Points,
        values: Points,
        weights: &[f64],
        smoothing: f64,
        monitor: &Monitor,
    ) -> Result<Model> {
        monitor.report("preparing", 0.0)?;
        let bounds = check_sites(&given, weights)?;
        let frame = Frame::around(&bounds);
        check_spread(&given, &frame, 0..given.len())?;
        let mut lattice = self.empty_lattice(given.len(), &bounds, &frame)?;
        let mut report = Report { target: self.target, ..Report::new(Solver::Multigrid) };
        let rows = Rows::new(&lattice, &frame, &given, weights, self.scales);
        report.warnings.extend(rows.left_out()?);
        // Far beyond where the surface is a plane, and short of overflow.
        let smoothing = smoothing.min(1e30 * rows.mean_weight * frame.scale.powi(2));
        let spacing = self.scales.map_or(mean_spacing(given.len(), &bounds), |scales| scales.spacing);
        let part = self.part.as_deref();
        let mut system = System::new(&rows, part, smoothing, spacing)?;
        report.warnings.extend(system.warning());
        let (mut columns, mut energy) = (Vec::new(), 0.0);
        for column in 0..values.dimension() {
            let start = self.start.as_ref().and_then(Spline::lattice);
            let (own, own_energy) = system.solve(&values, column, start, &mut report, monitor)?;
            columns.push(own);
            energy += own_energy;
        }
        drop(system);
        (lattice.columns, lattice.energy) = (columns, energy);
        if lattice.tension == 1.0 {
            membrane::add_rim(&mut lattice);
        }
        let fitted = lattice.fitted(&frame, &given)?;
        let (sites, values, weights, form) =
            (given.into_numbers(), values.into_numbers(), weights.to_vec(), Form::Lattice(lattice));
        Ok(Model {
            frame,
            bounds,
            sites,
            values,
            fitted,
            weights,
            smoothing,
            form,
            report,
            names: Vec::new(),
            crs: String::new(),
            active_set: Vec::new(),
            limits: UNLIMITED,
            covariates: None,
        })
    }
}
