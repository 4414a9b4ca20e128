//! The thin-plate energy minimised on a lattice, by conjugate gradients with a multigrid preconditioner.
//!
//! Positions here count cells from the lattice's first node. docs/methods.md has the equations.

mod axis;
mod cycle;
mod data;
mod direct;
mod energy;
mod failure;
mod transfer;

use rayon::prelude::*;

pub(crate) use data::Observation;
pub(crate) use energy::Plate;

use crate::error::Result;
use crate::memory;
use crate::progress::Monitor;
use crate::simd::{dot, largest};
use axis::Axis;
use cycle::{Cycle, PIECE};
use data::Data;
use energy::Energy;
use failure::not_converged;

/// The estimated error at which to stop, as a fraction of the value range.
pub(crate) const TARGET: f64 = 1e-6;
/// What no smoothing stands for, beside a site's weight. Less meets the sites more closely, in more iterations.
const LEAST_STIFFNESS: f64 = 0.05;
/// Healthy fits take under 60. More only delays the error.
const MAX_ITERATIONS: usize = 400;

/// The normal equations `(Sᵀ P S + λ E) f = Sᵀ P y`, ready for any values.
pub(crate) struct Multigrid {
    /// `λ E`.
    energy: Energy,
    smoothing: f64,
    data: Data,
    cycle: Cycle,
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
    /// The observations' weights must average 1.
    pub fn new(plate: &Plate, smoothing: f64, observations: impl Iterator<Item = Observation> + Clone) -> Result<Self> {
        let nodes = plate.cells.iter().map(|&cells| cells as f64 + 3.0).product::<f64>();
        memory::require(64.0 * nodes + 24.0 * observations.size_hint().1.unwrap_or(0) as f64, "the lattice")?;
        let axes = plate.cells.map(|cells| Axis::new(cells, plate.is_cubic));
        let stiffness = Energy::new(axes.clone(), plate.terms(1.0)).stiffness();
        // Without some energy, nodes that no site touches would have no value.
        let boost = if smoothing == 0.0 && !plate.is_cubic { 1e7 } else { 1.0 };
        let smoothing = if smoothing == 0.0 { LEAST_STIFFNESS / stiffness } else { smoothing };
        let energy = Energy::new(axes, plate.terms(smoothing));
        let data = Data::new(&energy.axes, boost, observations);
        let cycle = Cycle::new(&energy, &data, plate.step)?;
        Ok(Self { energy, smoothing, data, cycle, boost })
    }

    /// Solves for values whose range is about 1, given with the same observations.
    pub fn solve(
        &mut self,
        values: impl Iterator<Item = (Observation, f64)>,
        target: f64,
        monitor: &Monitor,
    ) -> Result<Solution> {
        let Self { energy, data, cycle, .. } = self;
        let fresh = || memory::zeros::<f64>(energy.nodes(), 1, "the lattice");
        let (mut unknowns, mut residual, mut direction) = (fresh()?, fresh()?, fresh()?);
        data::scatter(&energy.axes, self.boost, values, &mut residual);
        let (mut correction, mut spare, mut alignment) = (fresh()?, fresh()?, f64::INFINITY);
        let (mut iterations, mut moved) = (0, 0.0);
        let error = loop {
            cycle.apply(energy, data, &residual, &mut correction, &mut spare);
            let (next, size) = sum_and_most(
                correction.par_chunks(PIECE).zip(residual.par_chunks(PIECE)).map(|(z, r)| (dot(z, r), largest(z))),
            );
            // The correction alone understates the error where the cycle is weak, and the last step does not.
            let error = if size <= 1e-6 * target { size } else { size.max(moved) };
            if error <= target {
                break error;
            }
            if iterations == MAX_ITERATIONS || !error.is_finite() {
                return Err(not_converged(&format!(
                    "after {iterations} iterations its error is {error:.1e} of the value range, and must reach {target:e}"
                )));
            }
            monitor.report("solving", error.ln() / target.ln())?;
            let kept = next / std::mem::replace(&mut alignment, next);
            direction.par_iter_mut().zip(&correction).with_min_len(PIECE).for_each(|(p, z)| *p = z + kept * *p);
            let curvature = energy.sweep(data, &direction, &mut spare, &|first, product, out| {
                out.copy_from_slice(product);
                dot(product, &direction[first..])
            });
            let step = alignment / curvature;
            let pieces = unknowns.par_chunks_mut(PIECE).zip(residual.par_chunks_mut(PIECE));
            let pieces = pieces.zip(direction.par_chunks(PIECE).zip(spare.par_chunks(PIECE)));
            moved = sum_and_most(pieces.map(|((unknowns, residual), (direction, product))| {
                unknowns.iter_mut().zip(direction).for_each(|(x, p)| *x += step * p);
                residual.iter_mut().zip(product).for_each(|(r, q)| *r -= step * q);
                (0.0, step.abs() * largest(direction))
            }))
            .1;
            iterations += 1;
        };
        let own = |first: usize, product: &[f64], _: &mut [f64]| dot(product, &unknowns[first..]);
        let energy = energy.sweep(&Data::default(), &unknowns, &mut spare, &own).max(0.0) / self.smoothing;
        Ok(Solution { unknowns, energy, iterations, error })
    }
}

fn sum_and_most(parts: impl ParallelIterator<Item = (f64, f64)>) -> (f64, f64) {
    let (sums, sizes): (Vec<f64>, Vec<f64>) = parts.unzip();
    (sums.iter().sum(), largest(&sizes))
}
