//! One symmetric V-cycle.

use rayon::prelude::*;

use super::data::Data;
use super::direct::Direct;
use super::energy::Energy;
use super::gaps::GapTension;
use super::smoother::Smoother;
use super::transfer::{self, Transfer};
use crate::error::Result;
use crate::memory::{self, PIECE};
use crate::simd::{Real, sum_over};

/// An approximate inverse of one lattice's matrix.
pub(super) struct Cycle<R> {
    pub load: Vec<R>,
    pub solution: Vec<R>,
    method: Method<R>,
}

enum Method<R> {
    Direct(Direct),
    Level(Box<Level<R>>),
}

struct Level<R> {
    /// Stands in for data that has many sites to a cell.
    thinned: Option<Data>,
    inverse_diagonal: Vec<R>,
    /// Nodes that a heavy site lies on, and so all but fixes. The coarse-grid correction skips them.
    pinned: Vec<usize>,
    down: Transfer<6>,
    up: Transfer<4>,
    coarse: (Energy, Data, Cycle<R>),
    guess: Vec<R>,
}

impl<R: Real> Cycle<R> {
    pub fn new(energy: &Energy, data: &Data, step: [f64; 2]) -> Result<Self> {
        let axes = &energy.axes;
        let fresh = || memory::zeros(energy.nodes(), 1, "the lattice");
        let (load, solution) = (fresh()?, fresh()?);
        if Direct::suits(axes) {
            return Ok(Self { load, solution, method: Method::Direct(Direct::new(energy, data)?) });
        }
        let is_crowded = data.len() > 6 * energy.nodes() && data.stencil.is_none();
        let thinned = is_crowded.then(|| data.merged(axes[0].cells, [1; 2], |weight, _| weight));
        let mut diagonal = energy.diagonal();
        thinned.as_ref().unwrap_or(data).add_diagonal(axes, &mut diagonal);
        let mut inverse_diagonal = fresh()?;
        let entries = inverse_diagonal.par_iter_mut().zip(diagonal).with_min_len(PIECE);
        entries.for_each(|(inverse, entry)| *inverse = R::rounded(entry.recip()));

        // Semi-coarsening: the smoother needs nearly square cells, so only their shorter side is doubled.
        let ratios = step.map(|own| if own < 1.42 * step[0].min(step[1]) { 2 } else { 1 });
        let coarser = [0, 1].map(|axis| if ratios[axis] == 2 { axes[axis].coarser() } else { axes[axis].clone() });
        let (down, up) = transfer::between(axes, &coarser, ratios);
        let mut coarser = Energy::new(coarser, energy.terms);
        // Each coarse node sums the tension over its area, and its differences span more of a slope.
        coarser.gaps = energy.gaps.as_ref().map(|gaps| {
            let mut field = vec![0.0; coarser.nodes()];
            down.add(&gaps.field, &mut field);
            let factors = [0, 1].map(|axis| gaps.factors[axis] / ratios[axis].pow(2) as f64);
            GapTension { field, width: coarser.axes[0].len(), factors }
        });
        let pin = 1e3 * energy.stiffness();
        let [single, summed] = data.pinned(axes, pin);
        let pinned = [&single[..], &summed].concat();
        let (most, limit) = (16.0 * coarser.stiffness(), if pinned.is_empty() { f64::INFINITY } else { pin });
        // The fine lattice can meet a lone site by a small dent, which the coarse one cannot make. So a lone site
        // gets less weight there, or it would needlessly pin the coarse surface. A crowd keeps its weight.
        let soften = |weight: f64, is_alone: bool| {
            (weight / (1.0 + weight / most)).max(weight.min(limit) / if is_alone { 6.0 } else { 1.0 })
        };
        let mut softened = thinned.as_ref().unwrap_or(data).merged(coarser.axes[0].cells, ratios, soften);
        softened.stencil = data.stencil.as_ref().map(|stencil| stencil.coarser(ratios, &summed, pin).into());
        let softened = softened.summed_if_dense(&coarser.axes)?;
        let cycle = Self::new(&coarser, &softened, [0, 1].map(|axis| step[axis] * ratios[axis] as f64))?;
        let coarse = (coarser, softened, cycle);
        let level = Level { thinned, inverse_diagonal, pinned, down, up, coarse, guess: fresh()? };
        Ok(Self { load, solution, method: Method::Level(Box::new(level)) })
    }

    /// Leaves the approximate answer to the load in the solution.
    pub fn apply(&mut self, energy: &Energy, data: &Data) {
        let Self { load, solution, method } = self;
        let level = match method {
            Method::Direct(direct) => return direct.solve(load, solution),
            Method::Level(level) => &mut **level,
        };
        let Level { thinned, inverse_diagonal, pinned, down, up, coarse: (coarser, softened, cycle), guess } = level;
        let smoother = Smoother { energy, data: thinned.as_ref().unwrap_or(data), inverse_diagonal, load };
        // Until the last step the solution is free, and holds the residual.
        smoother.start(guess, solution);
        pinned.iter().for_each(|&node| solution[node] = R::default());
        cycle.load.fill(R::default());
        down.add(solution, &mut cycle.load);
        cycle.apply(coarser, softened);
        pinned.iter().for_each(|&node| solution[node] = guess[node]);
        up.add(&cycle.solution, guess);
        pinned.iter().for_each(|&node| guess[node] = solution[node]);
        smoother.finish(guess, solution);
    }

    /// About the energy that rounding the solution to `R` has added to it.
    pub fn noise(&self) -> f64 {
        let term = |own: R, inverse: R| (R::ROUNDING * own.into()).powi(2) / inverse.into();
        match &self.method {
            Method::Direct(_) => f64::INFINITY,
            Method::Level(level) => {
                let pieces = self.solution.par_chunks(PIECE).zip(level.inverse_diagonal.par_chunks(PIECE));
                pieces.map(|(own, inverse)| sum_over(own, inverse, term)).collect::<Vec<_>>().iter().sum()
            }
        }
    }
}
