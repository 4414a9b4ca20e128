//! Cuts a cell of the 2-D thin plate into tiles, whose polynomials take in most of its near sites.
//!
//! The twin of `shaders/make_tiles.wgsl`. docs/error-bounds.md derives the series and their bounds.

use std::f64::consts::LOG2_E;

use crate::output::Output;
use crate::plan::{Cell, MOST_NEAR, ORDER};
use crate::simd::*;

/// The most tiles that are made together, one in each lane.
pub(super) const LANES: usize = 16;

/// Where some tiles lie, in cell coordinates. They must not reach beyond the cell.
#[derive(Default)]
pub(super) struct Places<R> {
    pub centres: [[R; LANES]; 2],
    /// From the centre to the farthest sample, along each axis.
    pub reaches: [[R; LANES]; 2],
}

pub(super) struct Tiles<R> {
    /// In powers of the offset from the centre, x fastest.
    pub polynomials: [[R; LANES]; ORDER * ORDER],
    /// For each of the cell's near sites, a bit for each tile that left it out.
    left: [u16; MOST_NEAR],
    /// A bit for each tile whose slack pays for rough logarithms at those sites.
    rough: u16,
}

impl<R: Real> Default for Tiles<R> {
    fn default() -> Self {
        Self { polynomials: [[R::rounded(0.0); LANES]; _], left: [0; _], rough: 0 }
    }
}

impl<R: Real> Tiles<R> {
    #[inline(always)]
    pub fn make<S: Simd, V: Lanes<S, Element = R>>(
        &mut self,
        simd: S,
        cell: &Cell<R>,
        places: &Places<R>,
        output: Output,
    ) {
        let centre = [0, 1].map(|axis| load::<S, V>(simd, &places.centres[axis], 0));
        let [x, y] = [0, 1].map(|axis| load::<S, V>(simd, &places.reaches[axis], 0));
        let radius = x.mul_add(x, y * y).sqrt();
        let moments = Moments::gather(simd, cell, centre, radius, output, &mut self.left);
        self.rough = moments.rough;
        let mut polynomial = [[radius; ORDER]; ORDER];
        for (line, coefficients) in polynomial.iter_mut().zip(cell.polynomial.as_chunks::<ORDER>().0) {
            for power in 0..ORDER {
                line[power] = V::splat(simd, coefficients[power]);
            }
            *line = shifted(*line, centre[0]);
        }
        for power in 0..ORDER {
            let line = shifted(std::array::from_fn(|row| polynomial[row][power]), centre[1]);
            polynomial.iter_mut().zip(line).for_each(|(row, coefficient)| row[power] = coefficient);
        }
        moments.add_to(&mut polynomial);
        for (lanes, coefficient) in self.polynomials.iter_mut().zip(polynomial.as_flattened()) {
            coefficient.store_slice(&mut lanes[..V::LEN]);
        }
    }

    #[inline(always)]
    pub fn is_rough(&self, lane: usize) -> bool {
        self.rough >> lane & 1 == 1
    }

    /// A bit for each of the cell's `near` sites that one tile must still evaluate by itself.
    #[inline(always)]
    pub fn sites(&self, near: usize, lane: usize) -> u64 {
        // Multiplying gathers one bit from each of four lanes.
        let four = |lanes: &[u16; 4]| {
            let word = lanes.iter().rev().fold(0, |word, &lanes| word << 16 | u64::from(lanes));
            (word >> lane & 0x0001_0001_0001_0001).wrapping_mul(0x0001_0002_0004_0008) >> 48 & 15
        };
        self.left.as_chunks().0[..near.div_ceil(4)].iter().rev().fold(0, |sites, lanes| sites << 4 | four(lanes))
    }
}

/// The same polynomial in powers of `x − centre`.
#[inline(always)]
fn shifted<S: Simd, V: Lanes<S>>(mut line: [V; ORDER], centre: V) -> [V; ORDER] {
    for done in 0..ORDER - 1 {
        for power in (0..ORDER - 1).rev() {
            if power >= done {
                line[power] = line[power + 1].mul_add(centre, line[power]);
            }
        }
    }
    line
}

/// Sums over the sites that a tile takes in, each at the complex offset `t` from its centre.
struct Moments<V> {
    /// The coefficients of 1, x, y and `x² + y²`.
    low: [V; 4],
    /// `Σ w |t|² t⁻ᵐ`, from `m = 2` on.
    plain: [[V; 2]; ORDER - 2],
    /// `Σ w t⁻ᵐ`, from `m = 1` on. Its terms are multiplied by `x² + y²`.
    squared: [[V; 2]; ORDER - 3],
    rough: u16,
}

impl<V> Moments<V> {
    /// Takes in each site whose error is a modest share of the slack that is left, and marks the others.
    #[inline(always)]
    fn gather<S: Simd, R: Real>(
        simd: S,
        cell: &Cell<R>,
        centre: [V; 2],
        radius: V,
        output: Output,
        left: &mut [u16; MOST_NEAR],
    ) -> Self
    where
        V: Lanes<S, Element = R>,
    {
        let zero = radius.constant(0.0);
        let mut sums =
            Self { low: [zero; 4], plain: [[zero; 2]; ORDER - 2], squared: [[zero; 2]; ORDER - 3], rough: 0 };
        // Some is kept back for rough logarithms.
        let spare = zero.constant(if output == Output::Value { 0.2 } else { 0.0 }) * cell.slack[0];
        let (mut slack, mut slope_slack) = (V::splat(simd, cell.slack[0]) - spare, radius * cell.slack[1]);
        let (near, mut left_out) = (cell.near as f64, zero);
        let units = [44.0 + 2.0 * near, 800.0 + 15.0 * near].map(|units| units * R::ROUNDING);
        let units = [radius * radius.constant(units[0]), radius * radius.constant(units[1])];
        for (site, left) in left[..cell.near].iter_mut().enumerate() {
            let (at, weight) = cell.site(2, site);
            let (x, y, weight) =
                (V::splat(simd, at[0]) - centre[0], V::splat(simd, at[1]) - centre[1], V::splat(simd, weight));
            // Nearer than this, the powers of 1/t could overflow.
            let closest = zero.constant(1.0 / f64::from(1 << 20));
            let q = x.mul_add(x, y * y).max(closest);
            let (inverse, distance, logarithm) = (zero.constant(1.0) / q, q.sqrt(), q.log2());
            let ratio = (radius * distance * inverse).min(zero.constant(0.75));
            let fourth = (ratio * ratio) * (ratio * ratio);
            let tail = zero.constant(0.1203) * q * fourth * fourth / (zero.constant(1.0) - ratio);
            let lower = (distance + distance + radius) * (logarithm.abs() + zero.constant(2.0 * LOG2_E));
            let rounding = lower.mul_add(units[0], radius * units[1]);
            let cost = weight.abs() * (tail + rounding);
            let share = zero.constant(0.5);
            let mut is_taken = ratio.simd_le(zero.constant(0.7)) & q.simd_gt(closest) & cost.simd_le(share * slack);
            if output > Output::Value {
                let slope_cost = weight.abs() * tail.mul_add(zero.constant(8.0), zero.constant(4.0) * rounding);
                is_taken &= slope_cost.simd_le(share * slope_slack);
                slope_slack -= is_taken.select(slope_cost, zero);
            }
            slack -= is_taken.select(cost, zero);
            *left = !is_taken.to_bitmask() as u16;
            left_out += is_taken.select(zero, weight.abs() * (distance + radius) * (distance + radius));
            let weight = is_taken.select(weight, zero);
            let slope = weight * logarithm.mul_add(zero.constant(-2.0), zero.constant(-2.0 * LOG2_E));
            sums.low = [
                (q * logarithm).mul_add(weight, sums.low[0]),
                slope.mul_add(x, sums.low[1]),
                slope.mul_add(y, sums.low[2]),
                (logarithm + zero.constant(2.0 * LOG2_E)).mul_add(weight, sums.low[3]),
            ];
            let step = [x * inverse, -y * inverse];
            let mut power = [weight * step[0], weight * step[1]];
            for m in 1..ORDER {
                for (part, &power) in power.iter().enumerate() {
                    if m < ORDER - 2 {
                        sums.squared[m - 1][part] += power;
                    }
                    if m > 1 {
                        sums.plain[m - 2][part] = power.mul_add(q, sums.plain[m - 2][part]);
                    }
                }
                power = [power[0].mul_sub(step[0], power[1] * step[1]), power[0].mul_add(step[1], power[1] * step[0])];
            }
        }
        sums.rough = (left_out * zero.constant(ROUGH_LOGARITHM)).simd_le(slack + spare).to_bitmask() as u16;
        sums
    }

    #[inline(always)]
    fn add_to<S: Simd>(&self, polynomial: &mut [[V; ORDER]; ORDER])
    where
        V: Lanes<S>,
    {
        for (row, column, sum) in [(0, 0, 0), (0, 1, 1), (1, 0, 2), (0, 2, 3), (2, 0, 3)] {
            polynomial[row][column] += self.low[sum];
        }
        for (degree, [plain, squared]) in SERIES.iter().enumerate().skip(2) {
            for row in 0..ORDER {
                if row <= degree {
                    let (sum, moment) = (&mut polynomial[row][degree - row], self.plain[degree - 2][row % 2]);
                    let mut term = moment * moment.constant(plain[row]);
                    if degree > 2 {
                        term = self.squared[degree - 3][row % 2].mul_add(moment.constant(squared[row]), term);
                    }
                    *sum += term;
                }
            }
        }
    }
}

/// By total degree, the factors of the plain and the squared moment in each power of y.
///
/// Even powers take the moment's real part, and odd ones its imaginary part.
pub(crate) const SERIES: [[[f64; ORDER]; 2]; ORDER] = series();

const fn series() -> [[[f64; ORDER]; 2]; ORDER] {
    const fn binomial(m: usize, row: usize) -> f64 {
        // The real part of (x + iy)ᵐ times a complex number.
        match row {
            _ if row > m => 0.0,
            0 => 1.0,
            _ => binomial(m, row - 1) * (m + 1 - row) as f64 / row as f64 * if row % 2 == 1 { -1.0 } else { 1.0 },
        }
    }
    let (mut factors, mut index) = ([[[0.0; ORDER]; 2]; ORDER], 2 * ORDER);
    while index < ORDER * ORDER {
        let (n, row) = (index / ORDER, index % ORDER);
        factors[n][0][row] = 2.0 * LOG2_E * binomial(n, row) / (n * (n - 1)) as f64;
        if n > 2 {
            let both = binomial(n - 2, row) + if row > 1 { binomial(n - 2, row - 2) } else { 0.0 };
            factors[n][1][row] = -2.0 * LOG2_E * both / ((n - 2) * (n - 1)) as f64;
        }
        index += 1;
    }
    factors
}
