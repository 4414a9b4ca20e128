//! A cell in f64, and the bound on what rounding it does.

use super::field::{Cube, GROUP, HEADER, REACH};
use super::tensor;
use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::simd::{Real, dot};

/// A site that a cell evaluates by itself, in half-widths from the centre.
#[derive(Clone, Copy)]
pub(super) struct NearSite {
    pub at: [f64; 3],
    pub weight: f64,
}

/// Everything here is in half-widths. Packing changes to cell coordinates.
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
        let (unit, logarithm) = (half.powi(self.kernel.power()), 2.0 * self.cube.unit().log2());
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

    /// The near sites in cell coordinates.
    fn sites(&self) -> impl Iterator<Item = NearSite> {
        let factor = REACH.recip().powi(self.kernel.power());
        self.near.iter().map(move |site| NearSite { at: site.at.map(|t| t * REACH), weight: site.weight * factor })
    }

    /// The part of the constant that is added last, so that it costs one rounding: the output's own.
    fn base<R: Real>(&self, scale: f64) -> f64 {
        R::rounded(self.polynomial[0] / scale).into() * scale
    }

    /// The worst that rounding can do to a value, when each operation may round to either neighbour.
    ///
    /// docs/error-bounds.md derives the factors, which count units of half an ULP.
    pub fn rounding<R: Real>(&self, scale: f64) -> f64 {
        let mut polynomial = (self.polynomial[0] - self.base::<R>(scale)).abs();
        let (mut units, mut graded) = (term_rounding(0) * polynomial, polynomial);
        for (index, coefficient) in self.polynomial.iter().enumerate().skip(1) {
            polynomial += coefficient.abs();
            units += coefficient.abs() * term_rounding(index);
            graded = graded.max(coefficient.abs() * (1u64 << tensor::degree(index)) as f64);
        }
        // What the widest lines of `narrow/` lose.
        units += 0.1 * graded;
        let (power, drift) = (self.kernel.power(), 8.0 * REACH * (self.dimension as f64).sqrt());
        // The most that the sites' terms can add up to, with either sign.
        let mut sums = [0.0; 2];
        for site in self.sites() {
            let corner = site.at.map(|t| t.abs() + REACH);
            let square = dot(&corner[..self.dimension], &corner[..self.dimension]);
            let (distance, weight) = (square.sqrt(), site.weight.abs());
            let rise = (1..power).fold(1.0, |product, _| product * distance);
            let (mut size, mut slope) = (rise * distance, f64::from(power) * rise);
            if self.kernel.has_logarithm() {
                let logarithm = log2_at_most(square);
                // Within a distance of 1 the shape has the other sign, and this size and slope at most.
                let (dip, fall) = (1.062 / f64::from(power), if power == 2 { 1.289 } else { 0.67 });
                units += weight * 8.0 * size.min(f64::from(power));
                (size, slope) = ((size * logarithm).max(0.0), (slope * logarithm + 2.886 * rise).max(fall));
                sums[usize::from(site.weight < 0.0)] += weight * size;
                sums[usize::from(site.weight > 0.0)] += weight * dip;
                size = size.max(dip);
            } else {
                sums[usize::from(site.weight < 0.0)] += weight * size;
            }
            units += weight * size * if power == 2 { 11.0 } else { 13.0 };
            units += weight * slope * (6.0 * distance + drift);
        }
        if !self.near.is_empty() {
            let (additions, sites) = (self.near.len() as f64 + 1.0, sums[0].max(sums[1]));
            units += 2.0 * (additions * polynomial + (additions + 3.0) * sites);
        }
        units * R::ROUNDING
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let square = |site: NearSite| point.iter().zip(site.at).map(|(u, t)| (REACH * u - t).powi(2)).sum();
        let near: f64 = self.sites().map(|site| site.weight * self.kernel.shape_at(square(site))).sum();
        tensor::evaluate(&self.polynomial, point) + near
    }

    /// The spread of the values at the corners, which the spline's range over the cell is at least.
    pub fn variation(&self) -> f64 {
        let values = (0..1 << self.dimension).map(|corner: usize| {
            self.value(&[0, 1, 2].map(|axis| 2.0 * (corner >> axis & 1) as f64 - 1.0)[..self.dimension])
        });
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        high - low
    }

    /// `slack` is what the cell leaves of the tolerance, in the local frame.
    pub fn pack<R: Real>(&self, scale: f64, slack: ErrorBound) -> Vec<R> {
        let (base, inverse) = (self.base::<R>(scale), scale.recip());
        let (start, group) = (HEADER + self.polynomial.len(), GROUP * (self.dimension + 1));
        let mut numbers = vec![R::rounded(0.0); start + self.near.len().div_ceil(GROUP) * group];
        numbers[0] = R::rounded(self.near.len() as f64);
        for (number, own) in numbers[1..].iter_mut().zip([base, slack.value, slack.slope * self.cube.unit()]) {
            *number = R::rounded(own * inverse);
        }
        for (index, (number, coefficient)) in numbers[HEADER..].iter_mut().zip(&self.polynomial).enumerate() {
            let stretch = (1u64 << ((REACH.recip() as usize).ilog2() as usize * tensor::degree(index))) as f64;
            *number = R::rounded(coefficient * inverse * stretch);
        }
        numbers[HEADER] = R::rounded((self.polynomial[0] - base) * inverse);
        for (index, site) in self.sites().enumerate() {
            let parts = site.at[..self.dimension].iter().copied().chain([site.weight * inverse]);
            let places = numbers[start + index / GROUP * group + index % GROUP..].iter_mut().step_by(GROUP);
            places.zip(parts).for_each(|(number, part)| *number = R::rounded(part));
        }
        numbers
    }
}

/// The units of rounding in a polynomial's term of size 1: the longer of the ways through a whole cell and a tile.
#[inline(always)]
pub(super) fn term_rounding(index: usize) -> f64 {
    let degree = tensor::degree(index);
    (21 + 12 * degree).max(15 + 14 * degree) as f64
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

    /// The steps of shaders/cell.wgsl on a 2-D cell, or of a tile about `centre`, with `round` after each.
    fn evaluate(
        draft: &Draft,
        u: [f64; 2],
        centre: Option<f64>,
        store: impl Fn(f64) -> f64,
        round: impl Fn(f64) -> f64,
    ) -> f64 {
        let [x, y] = u.map(&round);
        let shift = |line: &mut [f64], centre: f64| {
            for power in (0..ORDER - 1).flat_map(|done| (done..ORDER - 1).rev()) {
                line[power] = round(line[power] + round(line[power + 1] * centre));
            }
        };
        let horner = |line: &[f64], x: f64| line.iter().rev().fold(0.0, |sum, c| round(round(sum * x) + c));
        let mut lines: Vec<f64> = draft.polynomial.iter().map(|&c| store(c)).collect();
        let mut sum = 0.0;
        if let Some(centre) = centre {
            let in_x = |line: &mut [f64]| {
                shift(line, centre);
                horner(line, round(u[0] - centre))
            };
            let mut in_y: Vec<f64> = lines.chunks_mut(ORDER).map(in_x).collect();
            shift(&mut in_y, centre);
            sum = horner(&in_y, round(u[1] - centre));
        }
        for line in lines.chunks(ORDER).rev().filter(|_| centre.is_none()) {
            let step = |(sum, power): (f64, f64), &c: &f64| (round(sum + round(c * power)), round(power * x));
            sum = round(round(sum * y) + line.iter().fold((0.0, 1.0), step).0);
        }
        for site in draft.sites() {
            let [dx, dy] = [round(REACH * x - store(site.at[0])), round(REACH * y - store(site.at[1]))];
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
            let exact = evaluate(&draft, u, None, |x| x, |x| x);
            for (upwards, centre) in [(false, None), (true, None), (false, Some(0.875)), (true, Some(0.875))] {
                let centre = centre.filter(|_| low == 0.0);
                let found = evaluate(&draft, u, centre, |x| f64::from(x as f32), |x| rounded(x, upwards));
                closest = closest.max((found - exact).abs() / draft.rounding::<f32>(1.0));
            }
        }
        assert!((0.2..=1.0).contains(&closest), "{closest}");
    }
}
