//! From a far-field series to a cell's polynomial, with a bound on what is left out.
//!
//! Each term of the series is expanded in Chebyshev polynomials on the square. The low 8 × 8
//! coefficients are kept, and the others bound the error. The gradient's tolerance is the tighter one, so
//! what is dropped is not `Tₖ`, whose slope reaches `k²`, but `Tₖ − k Tₖ₋₂ / (k − 2)`, whose slope is `2k Tₖ₋₁`.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::LazyLock;

use glam::DVec2;

use super::tensor::{self, ORDER, TO_MONOMIALS};
use crate::multipole::ErrorBound;
use crate::multipole::complex::{MAX_TERMS, Series};
use crate::simd::*;

/// Degrees below this are summed before their sizes are taken, so that they may cancel.
const TRACKED: usize = 2 * ORDER;
const SIDE: usize = MAX_TERMS + 2;

/// A term is even or odd along each axis, so only a quarter of its coefficients are not zero.
#[repr(align(64))]
struct Term {
    /// Indexed by half the degree in y, then in x.
    coefficients: [[f64; ORDER]; ORDER],
    /// Bounds the degrees that are not tracked.
    rest: ErrorBound,
}

struct Table {
    /// By parity in x and y, then by term of the series: one from `A`, one from `B`.
    terms: [Vec<[Term; 2]>; 4],
    /// By parity, the largest size and gradient of each tracked polynomial that is not kept, or 0.
    dropped: [[[[f64; ORDER]; 2]; ORDER]; 4],
}

/// The part of the series (0 to 3) and the term of `A` or `B` that is number `pair` of a parity class.
#[inline(always)]
fn source(parity: usize, pair: usize, of_b: bool) -> (usize, usize) {
    let (odd_x, odd_y) = (parity & 1, parity >> 1);
    // Real parts are even in y. `A` is multiplied by conj(ζ), which adds one to the degree.
    (2 * usize::from(of_b) + odd_y, 2 * pair + (odd_x + odd_y + usize::from(!of_b)) % 2)
}

/// The share of `Tₖ₋₂` in the dropped polynomial of degree `k`.
fn share(k: usize) -> f64 {
    k as f64 / (k - 2) as f64
}

/// Bounds the basis polynomial of these degrees, and its gradient.
fn extremes(x_degree: usize, y_degree: usize) -> ErrorBound {
    let along = |k: usize| if k < ORDER { (1.0, (k * k) as f64) } else { (1.0 + share(k), 2.0 * k as f64) };
    let (x, y) = (along(x_degree), along(y_degree));
    ErrorBound { value: x.0 * y.0, slope: DVec2::new(x.1 * y.0, x.0 * y.1).length() }
}

/// Rewrites a Chebyshev expansion of total degree `degree` with the dropped polynomials from `ORDER` on.
fn with_gentle_tail(mut expansion: Vec<DVec2>, degree: usize) -> Vec<DVec2> {
    for [along, across] in [[1, SIDE], [SIDE, 1]] {
        for k in (ORDER..=degree).rev() {
            for other in ((degree - k) % 2..=degree - k).step_by(2) {
                let moved = expansion[k * along + other * across] * share(k);
                expansion[(k - 2) * along + other * across] += moved;
            }
        }
    }
    expansion
}

/// Multiplies a complex Chebyshev expansion of total degree `degree` by `(u + i·sign·v) / √2`.
fn times_position(expansion: &[DVec2], degree: usize, sign: f64) -> Vec<DVec2> {
    let mut product = vec![DVec2::ZERO; SIDE * SIDE];
    for j in 0..=degree {
        for i in ((degree - j) % 2..=degree - j).step_by(2) {
            let half = expansion[j * SIDE + i] * (0.5 * FRAC_1_SQRT_2);
            product[j * SIDE + i + 1] += half;
            product[j * SIDE + i.abs_diff(1)] += half;
            product[(j + 1) * SIDE + i] += sign * half.perp();
            product[j.abs_diff(1) * SIDE + i] += sign * half.perp();
        }
    }
    product
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let empty = || Term { coefficients: [[0.0; ORDER]; ORDER], rest: ErrorBound::default() };
    let mut terms: [Vec<[Term; 2]>; 4] =
        std::array::from_fn(|_| (0..MAX_TERMS / 2).map(|_| [empty(), empty()]).collect());
    let mut power = vec![DVec2::ZERO; SIDE * SIDE];
    power[0] = DVec2::X;
    for exponent in 0..MAX_TERMS {
        let mirrored = times_position(&power, exponent, -1.0);
        for (of_b, expansion, degree, sign) in [(0, mirrored, exponent + 1, 1.0), (1, power.clone(), exponent, -1.0)] {
            let expansion = with_gentle_tail(expansion, degree);
            for j in 0..=degree {
                for i in ((degree - j) % 2..=degree - j).step_by(2) {
                    let z = expansion[j * SIDE + i];
                    let coefficient = sign * if j % 2 == 0 { z.x } else { -z.y };
                    let term = &mut terms[i % 2 + 2 * (j % 2)][exponent / 2][of_b];
                    if i.max(j) < TRACKED {
                        term.coefficients[j / 2][i / 2] = coefficient;
                    } else {
                        term.rest += extremes(i, j).scaled(coefficient.abs());
                    }
                }
            }
        }
        power = times_position(&power, exponent, 1.0);
    }
    let dropped = |i: usize, j: usize| if i.max(j) < ORDER { ErrorBound::default() } else { extremes(i, j) };
    let row = |parity: usize, j: usize| {
        let bounds: [ErrorBound; ORDER] = std::array::from_fn(|i| dropped(2 * i + parity % 2, 2 * j + parity / 2));
        [bounds.map(|bound| bound.value), bounds.map(|bound| bound.slope)]
    };
    Table { terms, dropped: std::array::from_fn(|parity| std::array::from_fn(|j| row(parity, j))) }
});

/// Monomial coefficients in the coordinates of a square of this half-width, and their error.
#[inline(always)]
pub(super) fn economise<S: Simd>(simd: S, series: &Series, half: f64) -> (Vec<f64>, ErrorBound) {
    let table = &*TABLE;
    let zero = f64x8::splat(simd, 0.0);
    let mut polynomial = vec![0.0; ORDER * ORDER];
    let (mut error, mut sizes, mut slopes) = (ErrorBound::default(), zero, zero);
    for parity in 0..4 {
        let mut sums = [zero; ORDER];
        for (pair, terms) in table.terms[parity][..series.terms / 2].iter().enumerate() {
            for (of_b, term) in terms.iter().enumerate() {
                let (part, exponent) = source(parity, pair, of_b == 1);
                let factor = series.parts[part][exponent];
                for (sum, row) in sums.iter_mut().zip(&term.coefficients) {
                    *sum = f64x8::from_slice(simd, row).mul_add(factor, *sum);
                }
                error += term.rest.scaled(factor.abs());
            }
        }
        for (sum, [size, slope]) in sums.iter().zip(&table.dropped[parity]) {
            sizes = sum.abs().mul_add(f64x8::from_slice(simd, size), sizes);
            slopes = sum.abs().mul_add(f64x8::from_slice(simd, slope), slopes);
        }
        for (j, sum) in sums[..ORDER / 2].iter().enumerate() {
            for i in 0..ORDER / 2 {
                polynomial[(2 * j + parity / 2) * ORDER + 2 * i + parity % 2] = sum[i];
            }
        }
    }
    tensor::transform_all(simd, &mut polynomial, &TO_MONOMIALS);
    (
        polynomial,
        ErrorBound { value: error.value + sizes.reduce_sum(), slope: (error.slope + slopes.reduce_sum()) / half },
    )
}
