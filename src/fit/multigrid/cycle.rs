//! One symmetric V-cycle, with Chebyshev smoothing of the fourth kind.

use rayon::prelude::*;

use super::data::Data;
use super::direct::Direct;
use super::energy::Energy;
use super::transfer::{self, Transfer};
use crate::error::Result;
use crate::memory;
use crate::simd::vectorised;

/// Sums run over pieces of a fixed length, so that they do not depend on the number of threads.
pub(super) const PIECE: usize = 1 << 14;
/// Before the coarser lattice and again after it. More make fewer, dearer iterations. Benchmark: `lattice`.
const SWEEPS: usize = 5;

/// An approximate inverse of one lattice's matrix.
pub(super) enum Cycle {
    Direct(Direct),
    Level(Box<Level>),
}

pub(super) struct Level {
    /// Stands in for data that has many sites to a cell.
    thinned: Option<Data>,
    inverse_diagonal: Vec<f64>,
    /// Samples that their sites hold still. The coarser lattices leave them alone.
    pinned: Vec<usize>,
    down: Transfer<6>,
    up: Transfer<4>,
    coarse: (Energy, Data, Cycle),
    /// The coarser lattice's load, solution and spare.
    vectors: [Vec<f64>; 3],
}

impl Cycle {
    pub fn new(energy: &Energy, data: &Data, step: [f64; 2]) -> Result<Self> {
        let axes = &energy.axes;
        if Direct::suits(axes) {
            return Direct::new(energy, data).map(Self::Direct);
        }
        let thinned = (data.len() > 6 * energy.nodes()).then(|| data.merged(axes[0].cells, [1; 2], |weight, _| weight));
        let mut diagonal = energy.diagonal();
        thinned.as_ref().unwrap_or(data).add_diagonal(axes, &mut diagonal);
        diagonal.iter_mut().for_each(|entry| *entry = entry.recip());

        // Smoothing works on nearly square cells, so long ones wait for their other side.
        let ratios = step.map(|own| if own < 1.42 * step[0].min(step[1]) { 2 } else { 1 });
        let coarser = [0, 1].map(|axis| if ratios[axis] == 2 { axes[axis].coarser() } else { axes[axis].clone() });
        let (down, up) = transfer::between(axes, &coarser, ratios);
        let coarser = Energy::new(coarser, energy.terms);
        let pin = 1e3 * energy.stiffness();
        let pinned = data.pinned(axes, pin);
        let (most, limit) = (16.0 * coarser.stiffness(), if pinned.is_empty() { f64::INFINITY } else { pin });
        // A finer lattice can meet a lone site with a small dent, so at full weight it would lock the
        // coarser one needlessly. A crowd cannot be met that way.
        let soften = |weight: f64, is_alone: bool| {
            (weight / (1.0 + weight / most)).max(weight.min(limit) / if is_alone { 6.0 } else { 1.0 })
        };
        let softened = thinned.as_ref().unwrap_or(data).merged(coarser.axes[0].cells, ratios, soften);
        let cycle = Self::new(&coarser, &softened, [0, 1].map(|axis| step[axis] * ratios[axis] as f64))?;
        let fresh = || memory::zeros(coarser.nodes(), 1, "the lattice");
        let vectors = [fresh()?, fresh()?, fresh()?];
        Ok(Self::Level(Box::new(Level {
            thinned,
            inverse_diagonal: diagonal,
            pinned,
            down,
            up,
            coarse: (coarser, softened, cycle),
            vectors,
        })))
    }

    /// Leaves the approximate answer to `load` in `solution`. The other contents of `spare` are lost.
    pub fn apply(&mut self, energy: &Energy, data: &Data, load: &[f64], solution: &mut Vec<f64>, spare: &mut Vec<f64>) {
        let level = match self {
            Self::Direct(direct) => return direct.solve(load, solution),
            Self::Level(level) => &mut **level,
        };
        let (data, inverse) = (level.thinned.as_ref().unwrap_or(data), &level.inverse_diagonal[..]);
        // Each sweep needs the last two iterates, and overwrites the older.
        let smooth = |sweep: usize, has_older: bool, solution: &mut Vec<f64>, older: &mut Vec<f64>| {
            let odd = 2.0 * sweep as f64 + 1.0;
            let (momentum, gain) = ((odd - 2.0).max(0.0) / (odd + 2.0), 4.0 * odd / (odd + 2.0));
            let recall = if has_older { momentum } else { 0.0 };
            energy.sweep(data, solution, older, &|first, product, older| {
                let parts = product.iter().zip(&solution[first..]).zip(load[first..].iter().zip(&inverse[first..]));
                vectorised!(_simd => for (older, ((product, own), (load, inverse))) in older.iter_mut().zip(parts) {
                    *older = (1.0 + momentum) * own - recall * *older + gain * inverse * (load - product);
                });
                0.0
            });
            std::mem::swap(solution, older);
        };
        let from_zero = solution.par_iter_mut().zip(load).zip(inverse).with_min_len(PIECE);
        from_zero.for_each(|((solution, load), inverse)| *solution = 4.0 / 3.0 * inverse * load);
        (1..SWEEPS).for_each(|sweep| smooth(sweep, sweep > 1, solution, spare));

        energy.sweep(data, solution, spare, &|first, product, residual| {
            residual
                .iter_mut()
                .zip(product)
                .zip(&load[first..])
                .for_each(|((residual, product), load)| *residual = load - product);
            0.0
        });
        level.pinned.iter().for_each(|&node| spare[node] = 0.0);
        let ([coarse_load, coarse_solution, coarse_spare], (coarser, softened, cycle)) =
            (&mut level.vectors, &mut level.coarse);
        level.down.apply(spare, 0.0, coarse_load);
        cycle.apply(coarser, softened, coarse_load, coarse_solution, coarse_spare);
        level.pinned.iter().for_each(|&node| spare[node] = solution[node]);
        level.up.apply(coarse_solution, 1.0, solution);
        level.pinned.iter().for_each(|&node| solution[node] = spare[node]);

        (0..SWEEPS).for_each(|sweep| smooth(sweep, true, solution, spare));
    }
}
