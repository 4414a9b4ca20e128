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

    /// The worst that rounding can do to a value, when each operation may round to either neighbour.
    ///
    /// docs/accuracy.md derives the factors, which count units of half an ULP.
    pub fn rounding<R: Real>(&self, scale: f64) -> f64 {
        let mut polynomial = (self.polynomial[0] - self.base::<R>(scale)).abs();
        let mut units = 19.0 * polynomial;
        for (index, coefficient) in self.polynomial.iter().enumerate().skip(1) {
            polynomial += coefficient.abs();
            units += coefficient.abs() * (19.0 + 10.0 * tensor::degree(index) as f64);
        }
        let (power, drift) = (self.kernel.power(), 5.5 * (self.dimension as f64).sqrt());
        // The most that the sites' terms can add up to, with either sign.
        let mut sums = [0.0; 2];
        for site in &self.near {
            let corner = site.at.map(|t| t.abs() + 1.0);
            let square = dot(&corner[..self.dimension], &corner[..self.dimension]);
            let (distance, weight) = (square.sqrt(), site.weight.abs());
            let (mut size, mut slope) = (distance.powi(power), f64::from(power));
            if self.kernel.has_logarithm() {
                let logarithm = log2_at_most(square);
                // Within a distance of 1 the shape has the other sign, and this size at most.
                let dip = 1.062 / f64::from(power);
                (size, slope) = ((size * logarithm).max(dip), slope * logarithm + 2.886);
                sums[usize::from(site.weight > 0.0)] += weight * dip;
                units += weight * 8.0 * f64::from(power);
            }
            sums[usize::from(site.weight < 0.0)] += weight * size;
            units += weight * size * if power == 2 { 11.0 } else { 13.0 };
            units += weight * distance.powi(power - 1) * slope * (6.0 * distance + drift);
        }
        units += 2.0 * (self.near.len() as f64 + 1.0) * (polynomial + sums[0].max(sums[1]));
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

/// A bound on the logarithm, from the number's bits and without its cost.
fn log2_at_most(number: f64) -> f64 {
    number.to_bits() as f64 / (1u64 << 52) as f64 - 1023.0 + 0.0861
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::ORDER;

    /// The neighbour in f32 on one side of an exact result.
    fn rounded(exact: f64, upwards: bool) -> f64 {
        let near = exact as f32;
        f64::from(match upwards {
            true if f64::from(near) < exact => near.next_up(),
            false if f64::from(near) > exact => near.next_down(),
            _ => near,
        })
    }

    /// The steps of shaders/cell.wgsl on a 2-D cell, with `round` after each.
    fn evaluate(draft: &Draft, u: [f64; 2], store: impl Fn(f64) -> f64, round: impl Fn(f64) -> f64) -> f64 {
        let [x, y] = u.map(&round);
        let mut sum = 0.0;
        for line in draft.polynomial.chunks(ORDER).rev() {
            let step = |(sum, power): (f64, f64), &c: &f64| (round(sum + round(store(c) * power)), round(power * x));
            sum = round(round(sum * y) + line.iter().fold((0.0, 1.0), step).0);
        }
        for site in &draft.near {
            let [dx, dy] = [round(x - store(site.at[0])), round(y - store(site.at[1]))];
            let shape = round(draft.kernel.shape_at(round(round(dx * dx) + round(dy * dy))));
            sum = round(sum + round(store(site.weight) * shape));
        }
        sum
    }

    #[test]
    fn the_bound_holds_when_every_operation_rounds_one_way() {
        let (mut random, mut closest) = (fastrand::Rng::with_seed(1), 0.0f64);
        for trial in 0..3000 {
            // Terms of one sign, near the corner where all add up, are the worst case.
            let low = if trial % 2 == 0 { 0.0 } else { -1.0 };
            let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
            let term = |index: usize| between(low, 1.0) * 0.4f64.powi(tensor::degree(index) as i32);
            let mut polynomial: Vec<f64> = (0..ORDER * ORDER).map(term).collect();
            polynomial[0] = 0.0;
            let error = ErrorBound { value: 0.0, slope: 0.0 };
            let mut draft = Draft::new(Kernel::ALL[trial % 5], 2, Cube::root(0, 0), polynomial, error);
            for _ in 0..trial % 17 {
                let at = [between(-2.0, -2.0 * low), between(-2.0, -2.0 * low), 0.0];
                draft.near.push(NearSite { at, weight: between(low, 1.0) });
            }
            let u = [between(0.9 + 1.9 * low, 1.0), between(0.9 + 1.9 * low, 1.0)];
            let exact = evaluate(&draft, u, |x| x, |x| x);
            for upwards in [false, true] {
                let found = evaluate(&draft, u, |x| f64::from(x as f32), |x| rounded(x, upwards));
                closest = closest.max((found - exact).abs() / draft.rounding::<f32>(1.0));
            }
        }
        assert!((0.2..=1.0).contains(&closest), "{closest}");
    }
}
