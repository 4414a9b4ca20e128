//! The thin-plate energy minimised on a lattice, by conjugate gradients with a multigrid preconditioner.
//!
//! Positions here count cells from the lattice's first node. docs/methods.md has the equations.

mod axis;
mod conjugate;
mod cycle;
mod data;
mod direct;
mod energy;
mod failure;
mod gaps;
mod product;
mod smoother;
mod stencil;
mod transfer;

pub(crate) use data::Observation;
pub(crate) use energy::{Plate, Terms};
pub(crate) use failure::not_converged;
pub(crate) use gaps::GapTension;
pub(crate) use stencil::Stencil;
#[cfg(feature = "raster")]
pub(crate) use {data::DENSE, data::sum, stencil::OpenStencil};

use std::sync::Arc;

use crate::error::Result;
use crate::memory;
use crate::progress::Monitor;
use conjugate::Search;
use cycle::Cycle;
use data::Data;
use direct::Direct;
use energy::Energy;

/// The normal equations `(Sᵀ P S + λ E) f = Sᵀ P y`, ready for any values.
pub(crate) struct Multigrid {
    /// `λ E`.
    energy: Energy,
    smoothing: f64,
    data: Data,
    step: [f64; 2],
    /// The faster one, kept until it proves too coarse.
    single: Option<Cycle<f32>>,
    double: Option<Cycle<f64>>,
    /// What an observation on a node is multiplied by.
    boost: f32,
}

pub(crate) struct Solution {
    /// Row after row, from the lowest y.
    pub unknowns: Vec<f64>,
    pub energy: f64,
    pub iterations: usize,
    pub error: f64,
}

impl Multigrid {
    /// The observations' weights must average 1, and the smoothing must be positive. `gaps` include it already.
    /// `summed` has any further observations.
    pub fn new(
        plate: &Plate,
        (smoothing, boost): (f64, f32),
        gaps: Option<GapTension>,
        observations: impl Iterator<Item = Observation> + Clone,
        summed: Option<Arc<Stencil>>,
    ) -> Result<Self> {
        let nodes = plate.cells.iter().map(|&cells| cells as f64 + 3.0).product::<f64>();
        memory::require(64.0 * nodes + 24.0 * observations.size_hint().1.unwrap_or(0) as f64, "the lattice")?;
        let energy = Energy { gaps, ..plate.energy(smoothing) };
        let data = Data::new(&energy.axes, boost, observations, summed)?;
        // Beyond these stiffnesses f32 could overflow or underflow.
        let suits_single = (1e-9..1e9).contains(&energy.stiffness()) && !Direct::suits(&energy.axes);
        let single = suits_single.then(|| Cycle::new(&energy, &data, plate.step)).transpose()?;
        Ok(Self { energy, smoothing, data, step: plate.step, single, double: None, boost })
    }

    /// Solves for values whose range is about 1, given with the same observations. Without a `start`, from zero.
    ///
    /// `load` is that of any summed observations, or is empty.
    pub fn solve(
        &mut self,
        values: impl Iterator<Item = (Observation, f64)>,
        load: &[f64],
        start: Option<Vec<f64>>,
        target: f64,
        monitor: &Monitor,
    ) -> Result<Solution> {
        let Self { energy, data, single, double, .. } = self;
        let mut search = Search::new(energy, data, target, monitor)?;
        search.residual[..load.len()].copy_from_slice(load);
        data::scatter(&energy.axes, self.boost, values, &mut search.residual);
        if let Some(start) = start {
            search.start_from(start);
        }
        if let Some(cycle) = single
            && !search.run(cycle)?
        {
            *single = None;
        }
        if single.is_none() {
            let cycle = double.take().map_or_else(|| Cycle::new(energy, data, self.step), Ok)?;
            search.run(double.insert(cycle))?;
        }
        let Search { unknowns, mut residual, iterations, error, .. } = search;
        let energy = product::multiply(energy, &Data::default(), &unknowns, &mut residual).max(0.0) / self.smoothing;
        Ok(Solution { unknowns, energy, iterations, error })
    }
}
