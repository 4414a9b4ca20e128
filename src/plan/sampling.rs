//! The polynomial through the sum of some sites at a cube's Chebyshev nodes.
//!
//! The error is measured, not proved: at the corners, edges and centres where the first
//! neglected Chebyshev polynomial peaks, and then doubled.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::field::Cube;
use super::tensor::{self, Map, ORDER, TO_MONOMIALS};
use crate::kernel::Kernel;
use crate::simd::*;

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

/// From monomials to values at the checks, which repeat along the lanes.
static TO_CHECKS: LazyLock<Map> =
    LazyLock::new(|| std::array::from_fn(|power| std::array::from_fn(|at| CHECKS[at % 3].powi(power as i32))));

/// A site as one cube sees it.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub site: u32,
    /// From the site to the centre.
    offset: [f64; 3],
    coefficient: f64,
    /// Its distance from the cube, in half-widths.
    pub gap: f64,
    /// A guess at the error of interpolating it.
    pub error: f64,
}

/// The sum of some sites on two lattices in the cube.
pub(super) struct Samples {
    at_nodes: Vec<f64>,
    at_checks: Vec<f64>,
    /// Of the terms' sizes over the scale, which tell the rounding.
    squares: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub kernel: Kernel,
    pub dimension: usize,
    pub cube: Cube,
    /// About the values' range, so that squares have range to spare.
    pub scale: f64,
}

impl Sampling {
    #[inline(always)]
    pub fn see(&self, site: u32, position: [f64; 3], coefficient: f64) -> Seen {
        let (mut offset, mut square) = ([0.0; 3], 0.0);
        for axis in 0..self.dimension {
            offset[axis] = self.cube.centre[axis] - position[axis];
            square += (offset[axis].abs() / self.cube.half - 1.0).max(0.0).powi(2);
        }
        let gap = f64::sqrt(square);
        // The checks can miss a kink in the cube, so a site that close must hardly matter.
        let factor = if gap < 0.3 {
            1e4
        } else if self.kernel.has_logarithm() {
            0.24
        } else {
            0.08
        };
        let size = coefficient.abs() * self.raised((0.5 + gap) * self.cube.half);
        let error = size * factor / (gap + (1.0 + square).sqrt()).powi(ORDER as i32);
        Seen { site, offset, coefficient, gap, error }
    }

    #[inline(always)]
    fn raised(&self, length: f64) -> f64 {
        (1..self.kernel.power()).fold(length, |product, _| product * length)
    }

    pub fn zeros(&self) -> Samples {
        let zeros = |nodes: usize| vec![0.0; ORDER * nodes.pow(self.dimension as u32 - 1)];
        Samples { at_nodes: zeros(ORDER), at_checks: zeros(CHECKS.len()), squares: 0.0 }
    }

    /// Adds some sites to the samples, or with a `sign` of −1 takes them out again.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, sites: &[Seen], sign: f64, samples: &mut Samples) {
        for site in sites {
            let farthest: f64 = site.offset[..self.dimension].iter().map(|x| (x.abs() + self.cube.half).powi(2)).sum();
            samples.squares += (site.coefficient / self.scale).powi(2) * self.raised(farthest);
        }
        for (nodes, sums) in [(&NODES[..], &mut samples.at_nodes), (&CHECKS[..], &mut samples.at_checks)] {
            match self.kernel {
                Kernel::Linear => self.sample(simd, Kernel::Linear, sites, sign, nodes, sums),
                kernel => self.sample(simd, kernel, sites, sign, nodes, sums),
            }
        }
    }

    /// Rows have eight lanes, repeating `nodes`.
    #[inline(always)]
    fn sample<S: Simd>(&self, simd: S, kernel: Kernel, sites: &[Seen], sign: f64, nodes: &[f64], sums: &mut [f64]) {
        let lanes = f64x8::from_fn(simd, |lane| nodes[lane % nodes.len()] * self.cube.half);
        let rows = if self.dimension > 1 { nodes.len() } else { 1 };
        for four in sites.chunks(4) {
            let (mut squares, mut weights) = ([[f64x8::splat(simd, 0.0); 3]; 4], [0.0; 4]);
            for ((squares, weight), site) in squares.iter_mut().zip(&mut weights).zip(four) {
                *weight = sign * site.coefficient;
                for (square, &offset) in squares.iter_mut().zip(&site.offset[..self.dimension]) {
                    *square = (lanes + offset) * (lanes + offset);
                }
            }
            for (z, layer) in sums.chunks_exact_mut(ORDER * rows).enumerate().take(ORDER) {
                for (y, row) in layer.chunks_exact_mut(ORDER).enumerate().take(ORDER) {
                    let (mut q, mut sum) = ([lanes; 4], f64x8::from_slice(simd, row));
                    for (q, squares) in q.iter_mut().zip(&squares) {
                        *q = squares[0] + (squares[1].as_slice()[y] + squares[2].as_slice()[z]);
                    }
                    for (shape, weight) in kernel.quick_shapes(q).into_iter().zip(weights) {
                        sum = shape.mul_add(weight, sum);
                    }
                    sum.store_slice(row);
                }
            }
        }
    }

    /// The polynomial through the samples, and its error beyond f64's own noise.
    #[inline(always)]
    pub fn interpolate<S: Simd>(&self, simd: S, samples: &Samples) -> (Vec<f64>, f64) {
        let mut polynomial = samples.at_nodes.clone();
        for map in [&*FROM_VALUES, &*TO_MONOMIALS] {
            for axis in 0..self.dimension {
                tensor::transform(simd, &mut polynomial, axis, map);
            }
        }
        let mut interpolated = polynomial.clone();
        for axis in 0..self.dimension {
            tensor::transform(simd, &mut interpolated, axis, &TO_CHECKS);
        }
        let mut worst = f64x8::splat(simd, 0.0);
        for (row, checks) in samples.at_checks.chunks_exact(ORDER).enumerate() {
            let same: f64x8<S> = load(simd, &interpolated, ORDER * (row % 3 + ORDER * (row / 3)));
            worst = worst.max((f64x8::from_slice(simd, checks) - same).abs());
        }
        let noise = 16.0 * f64::EPSILON * self.scale * samples.squares.sqrt();
        (polynomial, 2.0 * (worst.reduce_max() - noise).max(0.0))
    }
}
