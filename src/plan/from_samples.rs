//! Cells of any kernel in up to three dimensions. Far nodes come by multipole series, and nearer sites by sampling.

use std::sync::LazyLock;

use super::build::{Budget, FarField};
use super::draft::Draft;
use super::field::Cube;
use super::sampling::{Sampling, Seen};
use super::tensor::{self, Map, ORDER, TO_MONOMIALS};
use crate::kernel::Kernel;
use crate::multipole::chebyshev::{LocalExpansion, Sources, Trees};
use crate::multipole::{ErrorBound, partition};
use crate::simd::*;
use crate::spline::RadialColumn;

/// From monomials on an interval to monomials on its lower or upper half.
static TO_HALF: LazyLock<[Map; 2]> = LazyLock::new(|| {
    [-0.5, 0.5].map(|shift| {
        let mut map = [[0.0; ORDER]; ORDER];
        map[0][0] = 1.0;
        for k in 1..ORDER {
            map[k] =
                std::array::from_fn(|p| shift * map[k - 1][p] + p.checked_sub(1).map_or(0.0, |p| 0.5 * map[k - 1][p]));
        }
        map
    })
});

pub(super) struct FromSamples<'a> {
    kernel: Kernel,
    dimension: usize,
    sources: Sources<'a>,
    polynomial: &'a [f64],
    budget: &'a Budget,
}

/// Every site is in one of `far`, `polynomial` and `pending`.
pub(super) struct Sampled {
    far: LocalExpansion,
    polynomial: Vec<f64>,
    error: ErrorBound,
    pending: Vec<u32>,
}

impl<'a> FromSamples<'a> {
    pub fn new(kernel: Kernel, trees: &'a Trees, column: &'a RadialColumn, budget: &'a Budget) -> Self {
        // A cube has up to 27 M2Ls in 2-D and 189 in 3-D, and a cell's path has several cubes.
        let sources = trees.sources(kernel, &column.coefficients, budget.total.scaled(1.0 / 256.0));
        Self { kernel, dimension: sources.tree.axes.len(), sources, polynomial: &column.polynomial, budget }
    }

    #[inline(always)]
    fn site(&self, site: u32) -> ([f64; 3], f64) {
        let mut position = [0.0; 3];
        position.iter_mut().zip(&self.sources.tree.axes).for_each(|(own, along)| *own = along[site as usize]);
        (position, self.sources.coefficients[site as usize])
    }

    /// What the next step may lose.
    fn allowed(&self, cube: Cube, error: ErrorBound) -> f64 {
        0.3 * (self.budget.truncation() - error).value_in(cube)
    }

    /// Moves into the polynomial whatever its degree can hold.
    #[inline(always)]
    fn absorb<S: Simd>(&self, simd: S, cube: Cube, mut state: Sampled) -> Sampled {
        if let Some((mut far, lost)) = state.far.settle(&self.sources, ORDER, self.allowed(cube, state.error)) {
            tensor::transform_all(simd, &mut far, &TO_MONOMIALS);
            state.add(&far, ErrorBound::of_value_in(cube, lost));
        }
        let sampling = Sampling { kernel: self.kernel, dimension: self.dimension, cube, scale: self.budget.scale };
        let (allowed, mut seen) = (self.allowed(cube, state.error), Vec::<Seen>::with_capacity(state.pending.len()));
        for &site in &state.pending {
            let (position, coefficient) = self.site(site);
            seen.push(sampling.see(site, position, coefficient));
        }
        // From outside the data the sites' terms cancel, so the guesses for single sites overstate the error.
        let whole = seen.len() > self.budget.near_sites && seen.iter().all(|site| site.gap >= 1.0);
        let threshold = if whole { f64::INFINITY } else { allowed / 4.0 };
        let mut far = partition(&mut seen, |site| site.error <= threshold);
        let mut samples = sampling.zeros();
        sampling.add(simd, &seen[..far], 1.0, &mut samples);
        while far > 0 {
            let (polynomial, error) = sampling.interpolate(simd, &samples);
            if error <= allowed {
                state.add(&polynomial, ErrorBound::of_value_in(cube, error));
                state.pending.clear();
                state.pending.extend(seen[far..].iter().map(|site| site.site));
                break;
            }
            let worst = seen[..far].iter().map(|site| site.error).fold(0.0, f64::max);
            let threshold = (0.25 * worst).min(allowed / 4.0);
            let before = far;
            far = partition(&mut seen[..far], |site| site.error < threshold);
            sampling.add(simd, &seen[far..before], -1.0, &mut samples);
        }
        state
    }
}

impl Sampled {
    #[inline(always)]
    fn add(&mut self, polynomial: &[f64], error: ErrorBound) {
        self.polynomial.iter_mut().zip(polynomial).for_each(|(sum, term)| *sum += term);
        self.error += error;
    }
}

impl FarField for FromSamples<'_> {
    type State = Sampled;

    fn root(&self, cube: Cube) -> Sampled {
        let (mut polynomial, mut pending) = (vec![0.0; ORDER.pow(self.dimension as u32)], Vec::new());
        tensor::add_polynomial(&mut polynomial, self.polynomial, &cube.centre[..self.dimension], cube.half);
        let (far, error) = LocalExpansion::root(&self.sources, cube, &mut pending);
        vectorised!(simd => self.absorb(simd, cube, Sampled { far, polynomial, error, pending }))
    }

    fn child(&self, parent: &Sampled, cube: Cube, corner: usize) -> Sampled {
        let (mut polynomial, mut pending) = (parent.polynomial.clone(), parent.pending.clone());
        let (far, mut error) = parent.far.child(&self.sources, cube, corner, &mut pending);
        error += parent.error;
        vectorised!(simd => {
            for axis in 0..self.dimension {
                tensor::transform(simd, &mut polynomial, axis, &TO_HALF[corner >> axis & 1]);
            }
            self.absorb(simd, cube, Sampled { far, polynomial, error, pending })
        })
    }

    fn draft(&self, state: &Sampled, cube: Cube, most: usize) -> Option<Draft> {
        if state.pending.len() > most || !state.far.is_empty() {
            return None;
        }
        let mut draft = Draft::new(self.kernel, self.dimension, cube, state.polynomial.clone(), state.error);
        draft.add_sites(state.pending.iter().map(|&site| self.site(site)));
        Some(draft)
    }
}
