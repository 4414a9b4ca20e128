//! A cell in f64, and the bound on what rounding it does.

use super::field::{Cube, GROUP, HEADER};
use super::tensor;
use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::simd::{Real, dot};

/// A site that a cell evaluates by itself, in the cell's coordinates.
#[derive(Clone, Copy)]
pub(super) struct NearSite {
    pub at: [f64; 3],
    pub weight: f64,
}

pub(super) struct Draft {
    pub kernel: Kernel,
    pub dimension: usize,
    pub cube: Cube,
    pub polynomial: Vec<f64>,
    pub near: Vec<NearSite>,
    /// How far this is from the spline.
    pub error: ErrorBound,
}

impl Draft {
    pub fn new(kernel: Kernel, dimension: usize, cube: Cube, polynomial: Vec<f64>, error: ErrorBound) -> Self {
        Self { kernel, dimension, cube, polynomial, near: Vec::new(), error }
    }

    /// Adds near sites, given by position and coefficient in the local frame.
    pub fn add_sites(&mut self, sites: impl Iterator<Item = ([f64; 3], f64)>) {
        let Cube { centre, half } = self.cube;
        let (unit, logarithm) = (half.powi(self.kernel.power()), 2.0 * half.log2());
        for (position, coefficient) in sites {
            let site = NearSite {
                at: std::array::from_fn(|axis| (position[axis] - centre[axis]) / half),
                weight: coefficient * unit,
            };
            if self.kernel.has_logarithm() {
                tensor::add_scale_term(
                    &mut self.polynomial,
                    self.kernel,
                    &site.at[..self.dimension],
                    site.weight * logarithm,
                );
            }
            self.near.push(site);
        }
    }

    /// The part of the constant that is added last, so that it costs one rounding: the output's own.
    fn base<R: Real>(&self, scale: f64) -> f64 {
        R::rounded(self.polynomial[0] / scale).into() * scale
    }

    /// The worst that rounding can do to a value, under WGSL's rules and in any order of summation.
    ///
    /// docs/accuracy.md derives the factors, which count units of half an ULP.
    pub fn rounding<R: Real>(&self, scale: f64) -> f64 {
        let additions = self.near.len() as f64 + 2.0;
        let mut units = (self.polynomial[0] - self.base::<R>(scale)).abs() * additions;
        for (index, coefficient) in self.polynomial.iter().enumerate().skip(1) {
            units += coefficient.abs() * (additions + 7.0 * tensor::degree(index) as f64);
        }
        let power = self.kernel.power();
        for site in &self.near {
            let corner = site.at.map(|t| t.abs() + 1.0);
            let square = dot(&corner[..self.dimension], &corner[..self.dimension]);
            let distance = square.sqrt();
            // The exponent bounds the logarithm from above, without its cost.
            let logarithm = if self.kernel.has_logarithm() { ((square.to_bits() >> 52) - 1021) as f64 } else { 1.0 };
            let size = site.weight.abs() * distance.powi(power) * logarithm;
            units += size * (additions + 10.0 + f64::from(power) * (4.0 + 9.0 / distance));
        }
        units * if size_of::<R>() == 4 { f64::from(f32::EPSILON) } else { f64::EPSILON } / 2.0
    }

    /// The spread of the values at the corners, which the spline's range over the cell is at least.
    pub fn variation(&self) -> f64 {
        let values = (0..1 << self.dimension).map(|corner: usize| {
            let point = &[0, 1, 2].map(|axis| 2.0 * (corner >> axis & 1) as f64 - 1.0)[..self.dimension];
            let square = |site: &NearSite| point.iter().zip(site.at).map(|(u, t)| (u - t) * (u - t)).sum();
            let near: f64 = self.near.iter().map(|site| site.weight * self.kernel.shape_at(square(site))).sum();
            tensor::evaluate(&self.polynomial, point) + near
        });
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        high - low
    }

    pub fn pack<R: Real>(&self, scale: f64) -> Vec<R> {
        let (base, inverse) = (self.base::<R>(scale), scale.recip());
        let length = HEADER + self.polynomial.len() + self.near.len().next_multiple_of(GROUP) * (self.dimension + 1);
        let mut numbers = Vec::with_capacity(length);
        numbers.extend([self.near.len() as f64, base * inverse, self.cube.half.recip(), 0.0].map(R::rounded));
        numbers.extend(self.polynomial.iter().map(|coefficient| R::rounded(coefficient * inverse)));
        numbers[HEADER] = R::rounded((self.polynomial[0] - base) * inverse);
        for group in self.near.chunks(GROUP) {
            for axis in 0..=self.dimension {
                let number =
                    |site: &NearSite| if axis < self.dimension { site.at[axis] } else { site.weight * inverse };
                numbers.extend((0..GROUP).map(|lane| R::rounded(group.get(lane).map_or(0.0, number))));
            }
        }
        numbers
    }
}
