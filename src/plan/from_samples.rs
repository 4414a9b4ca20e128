//! Cells of any kernel in up to three dimensions, by Chebyshev interpolation of the far sites.
//!
//! The error is measured, not proved: at the corners, edges and centres where the first
//! neglected Chebyshev polynomial peaks, and then doubled.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::build::{Budget, FarField};
use super::draft::Draft;
use super::field::Cube;
use super::tensor::{self, Map, ORDER, TO_MONOMIALS};
use crate::multipole::ErrorBound;
use crate::simd::*;
use crate::spline::{Radial, RadialColumn};

fn angle(node: usize) -> f64 {
    PI * (node as f64 + 0.5) / ORDER as f64
}

static NODES: LazyLock<[f64; ORDER]> = LazyLock::new(|| std::array::from_fn(|node| angle(node).cos()));
const CHECKS: [f64; 3] = [-1.0, 0.0, 1.0];

/// From values at the nodes to Chebyshev coefficients.
static FROM_VALUES: LazyLock<Map> = LazyLock::new(|| {
    let entry = |node, k: usize| (k as f64 * angle(node)).cos() * if k == 0 { 1.0 } else { 2.0 } / ORDER as f64;
    std::array::from_fn(|node| std::array::from_fn(|k| entry(node, k)))
});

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
    pub radial: &'a Radial,
    pub column: &'a RadialColumn,
    pub budget: &'a Budget,
}

/// Every site is either in the polynomial or pending.
pub(super) struct Sampled {
    polynomial: Vec<f64>,
    error: ErrorBound,
    pending: Vec<u32>,
}

impl FromSamples<'_> {
    fn site(&self, site: u32) -> ([f64; 3], f64) {
        let position = std::array::from_fn(|axis| self.radial.axes.get(axis).map_or(0.0, |along| along[site as usize]));
        (position, self.column.coefficients[site as usize])
    }

    /// A site's distance from the cube in half-widths, and a guess at its interpolation error.
    fn gap_and_error(&self, site: u32, cube: Cube) -> (f64, f64) {
        let (kernel, (position, coefficient)) = (self.radial.kernel, self.site(site));
        let outside = |axis: usize| ((position[axis] - cube.centre[axis]).abs() / cube.half - 1.0).max(0.0).powi(2);
        let square: f64 = (0..self.radial.axes.len()).map(outside).sum();
        let gap = square.sqrt();
        let size = coefficient.abs() * ((0.5 + gap) * cube.half).powi(kernel.power());
        // The checks can miss a kink in the cube, so a site that close must hardly matter.
        let factor = if gap < 0.3 {
            1e4
        } else if kernel.has_logarithm() {
            0.24
        } else {
            0.08
        };
        (gap, size * factor / (gap + (1.0 + square).sqrt()).powi(ORDER as i32))
    }

    #[inline(always)]
    fn absorb<S: Simd>(&self, simd: S, cube: Cube, mut state: Sampled, pending: &[u32]) -> Sampled {
        let left = self.budget.truncation();
        let steepness = (ORDER * ORDER) as f64 / cube.half;
        let allowed = 0.3 * (left.value - state.error.value).min((left.slope - state.error.slope) / steepness);
        let guesses: Vec<(f64, f64)> = pending.iter().map(|&site| self.gap_and_error(site, cube)).collect();
        // Seen whole from outside, the sites cancel, and the guesses are far too gloomy.
        let whole = pending.len() > self.budget.near_sites && guesses.iter().all(|&(gap, _)| gap >= 1.0);
        for threshold in
            [f64::INFINITY, allowed / 8.0, allowed / 40.0, allowed / 400.0].into_iter().skip(usize::from(!whole))
        {
            let sites =
                |far: bool| pending.iter().zip(&guesses).filter(move |(_, guess)| (guess.1 <= threshold) == far);
            let far: Vec<u32> = sites(true).map(|(&site, _)| site).collect();
            if far.is_empty() {
                break;
            }
            let (polynomial, error) = self.interpolate(simd, cube, &far);
            if error <= allowed {
                state.polynomial.iter_mut().zip(polynomial).for_each(|(sum, term)| *sum += term);
                state.error += ErrorBound { value: error, slope: error * steepness };
                state.pending = sites(false).map(|(&site, _)| site).collect();
                return state;
            }
        }
        state.pending = pending.to_vec();
        state
    }

    /// The polynomial through the sum of some sites, and its error beyond f64's own noise.
    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, cube: Cube, sites: &[u32]) -> (Vec<f64>, f64) {
        let dimension = self.radial.axes.len();
        let mut polynomial = self.sample(simd, cube, sites, &*NODES);
        for map in [&*FROM_VALUES, &*TO_MONOMIALS] {
            for axis in 0..dimension {
                tensor::transform(simd, &mut polynomial, axis, map);
            }
        }
        let checks = self.sample(simd, cube, sites, &CHECKS);
        let to_checks: Map = std::array::from_fn(|power| std::array::from_fn(|at| CHECKS[at % 3].powi(power as i32)));
        let mut interpolated = polynomial.clone();
        for axis in 0..dimension {
            tensor::transform(simd, &mut interpolated, axis, &to_checks);
        }
        let mut worst = f64x8::splat(simd, 0.0);
        for row in 0..checks.len() / ORDER {
            let same = ORDER * (row % 3 + ORDER * (row / 3));
            worst = worst.max(
                (load::<S, f64x8<S>>(simd, &checks, ORDER * row) - load::<S, f64x8<S>>(simd, &interpolated, same))
                    .abs(),
            );
        }
        let term = |&site: &u32| {
            let (position, coefficient) = self.site(site);
            let square: f64 =
                (0..dimension).map(|axis| ((position[axis] - cube.centre[axis]).abs() + cube.half).powi(2)).sum();
            (coefficient / self.budget.scale).powi(2) * square.powi(self.radial.kernel.power())
        };
        let noise = 16.0 * f64::EPSILON * self.budget.scale * sites.iter().map(term).sum::<f64>().sqrt();
        (polynomial, 2.0 * (worst.reduce_max() - noise).max(0.0))
    }

    /// The sum of some sites on a lattice of cube coordinates. Rows have eight lanes, repeating `nodes`.
    #[inline(always)]
    fn sample<S: Simd>(&self, simd: S, cube: Cube, sites: &[u32], nodes: &[f64]) -> Vec<f64> {
        let dimension = self.radial.axes.len();
        let lanes = f64x8::from_fn(simd, |lane| nodes[lane % nodes.len()] * cube.half);
        let [rows, layers] = [1, 2].map(|axis| if axis < dimension { nodes.len() } else { 1 });
        let mut sums = vec![0.0; ORDER * rows * layers];
        for &site in sites {
            let (position, coefficient) = self.site(site);
            let mut squares = [f64x8::splat(simd, 0.0); 3];
            for axis in 0..dimension {
                let difference = lanes + (cube.centre[axis] - position[axis]);
                squares[axis] = difference * difference;
            }
            for (layer, &z) in sums.chunks_exact_mut(ORDER * rows).zip(squares[2].as_slice()) {
                for (row, &y) in layer.chunks_exact_mut(ORDER).zip(squares[1].as_slice()) {
                    let shape = self.radial.kernel.shape(squares[0] + (y + z));
                    shape.mul_add(coefficient, f64x8::from_slice(simd, row)).store_slice(row);
                }
            }
        }
        sums
    }
}

impl FarField for FromSamples<'_> {
    type State = Sampled;

    fn root(&self, cube: Cube) -> Sampled {
        let dimension = self.radial.axes.len();
        let mut polynomial = vec![0.0; ORDER.pow(dimension as u32)];
        tensor::add_polynomial(&mut polynomial, &self.column.polynomial, &cube.centre[..dimension], cube.half);
        let all: Vec<u32> = (0..self.radial.rows.len() as u32).collect();
        let state = Sampled { polynomial, error: ErrorBound::default(), pending: Vec::new() };
        vectorised!(simd => self.absorb(simd, cube, state, &all))
    }

    fn child(&self, parent: &Sampled, cube: Cube, corner: usize) -> Sampled {
        let mut state = Sampled { polynomial: parent.polynomial.clone(), error: parent.error, pending: Vec::new() };
        vectorised!(simd => {
            for axis in 0..self.radial.axes.len() {
                tensor::transform(simd, &mut state.polynomial, axis, &TO_HALF[corner >> axis & 1]);
            }
            self.absorb(simd, cube, state, &parent.pending)
        })
    }

    fn draft(&self, state: &Sampled, cube: Cube) -> Option<Draft> {
        if state.pending.len() > self.budget.near_sites {
            return None;
        }
        let mut draft =
            Draft::new(self.radial.kernel, self.radial.axes.len(), cube, state.polynomial.clone(), state.error);
        draft.add_sites(state.pending.iter().map(|&site| self.site(site)));
        Some(draft)
    }
}
