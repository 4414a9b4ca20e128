//! A cell's polynomial in 16 or 32 bits a coefficient, without the powers of y and z that it can spare.

use std::sync::LazyLock;

use crate::multipole::ErrorBound;
use crate::plan::draft::term_rounding;
use crate::plan::field::Cell;
use crate::plan::tensor::{self, Map, ORDER, TO_CHEBYSHEV, TO_MONOMIALS};
use crate::simd::*;

/// The share of the allowance that dropping lines may spend. The rest is for rounding the others.
const FOR_DROPPING: f64 = 0.7;

/// A line is the eight coefficients of one power of y and z, as whole numbers of `step`. Its variables are half the
/// position in half-widths, since the coefficients are then all of about one size.
pub(super) struct Lines {
    pub words: Vec<u32>,
    /// How many there are along y and z.
    pub counts: [usize; 2],
    /// Whether a second set of lines follows, with the next 16 bits.
    pub is_wide: bool,
    pub step: f32,
    pub base: f32,
    pub error: ErrorBound,
}

impl Lines {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, cell: &Cell<f32>, dimension: usize, allowed: ErrorBound) -> Self {
        let all = [1, 2].map(|axis| if axis < dimension { ORDER } else { 1 });
        let in_half_widths = |(index, &own): (usize, &f32)| f64::from(own) * halved(2 * tensor::degree(index));
        let exact: Vec<f64> = cell.polynomial.iter().enumerate().map(in_half_widths).collect();
        let mut shortened = exact.clone();
        tensor::transform_all(simd, &mut shortened, &TO_CHEBYSHEV);
        let fewest = fewest_lines(simd, &shortened, all, allowed.scaled(FOR_DROPPING));
        let dropped = shortened.chunks_mut(ORDER).enumerate().filter(|&(line, _)| !is_kept(line, fewest));
        dropped.for_each(|(_, line)| line.fill(0.0));
        tensor::transform_all(simd, &mut shortened, &TO_MONOMIALS);
        // From the fewest loads to the most.
        let shorter = (fewest != all).then_some((&shortened, fewest));
        for is_wide in [false, true] {
            for (wanted, counts) in shorter.into_iter().chain((!is_wide).then_some((&exact, all))) {
                let (mut lines, rounded) = Self::rounded(simd, wanted, counts, is_wide, cell.base);
                lines.measure(simd, rounded, &exact, cell.near);
                if lines.error.within(allowed) {
                    return lines;
                }
            }
        }
        // Every cell's bound on its rounding has room for this.
        Self::rounded(simd, &exact, all, true, cell.base).0
    }

    /// Also gives the polynomial that the lines stand for.
    #[inline(always)]
    fn rounded<S: Simd>(simd: S, wanted: &[f64], counts: [usize; 2], is_wide: bool, base: f32) -> (Self, Vec<f64>) {
        let size = |(index, own): (usize, &f64)| own.abs() / halved(tensor::degree(index));
        let most = wanted.iter().enumerate().map(size).fold(1e-20, f64::max);
        // The header keeps only the step's high half. That of wide lines is a power of two, and so costs no rounding.
        let step =
            f32::from_bits((((most / 32_700.0) as f32).to_bits() | if is_wide { 0x7f_ffff } else { 0xffff }) + 1);
        let least = f64::from(step) * halved(16 * usize::from(is_wide));
        let (whole, rounded) = round(simd, wanted.to_vec(), least);
        let mut words = Vec::with_capacity((4 * counts[0] * counts[1]) << usize::from(is_wide));
        for shift in if is_wide { &[16, 0][..] } else { &[0] } {
            // The low half has a sign too, so the high half is rounded and not cut off.
            let half = |number: i32| u32::from(((number + (1 << shift >> 1)) >> shift) as u16);
            for (_, line) in whole.chunks(ORDER).enumerate().filter(|&(line, _)| is_kept(line, counts)) {
                words.extend([0, 1, 2, 3].map(|low| half(line[low]) | half(line[low + 4]) << 16));
            }
        }
        (Self { words, counts, is_wide, step, base, error: ErrorBound::default() }, rounded)
    }

    /// Bounds the distance of its `own` polynomial from the `exact` one, of a cell with so many `near` sites.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, mut own: Vec<f64>, exact: &[f64], near: usize) {
        let mut rounding = 0.0f64;
        for (index, (own, exact)) in own.iter_mut().zip(exact).enumerate() {
            // A coefficient that has grown rounds more.
            rounding += (own.abs() - exact.abs()) * (term_rounding(index) + 2.0 * (near + 1) as f64);
            *own -= exact;
        }
        tensor::transform_all(simd, &mut own, &TO_CHEBYSHEV);
        let before = f64::from(self.base);
        self.base = (before - own[0]) as f32;
        own[0] += f64::from(self.base) - before;
        self.error = ErrorBound { value: 1.0, slope: 1.0 }.scaled(rounding.max(0.0) * f32::ROUNDING);
        for line in 0..own.len() / ORDER {
            self.error += line_bound(simd, &own, line);
        }
    }
}

/// One, halved so many times.
#[inline(always)]
fn halved(times: usize) -> f64 {
    f64::from_bits((1023 - times as u64) << 52)
}

#[inline(always)]
fn is_kept(line: usize, [rows, layers]: [usize; 2]) -> bool {
    line % ORDER < rows && line / ORDER < layers
}

/// For each product of Chebyshev polynomials, a bound on its gradient. The slope of `Tₖ` is at most `k²`.
static STEEPEST: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let square = |index: usize| (0..3).map(|axis| (index / ORDER.pow(axis) % ORDER).pow(4)).sum::<usize>();
    (0..ORDER.pow(3)).map(|index| (square(index) as f64).sqrt()).collect()
});

/// Bounds one line of a Chebyshev tensor.
#[inline(always)]
fn line_bound<S: Simd>(simd: S, chebyshev: &[f64], line: usize) -> ErrorBound {
    let [own, steepest] = [chebyshev, &STEEPEST].map(|numbers| &numbers[ORDER * line..][..ORDER]);
    let sizes = f64x8::from_slice(simd, own).abs();
    ErrorBound { value: sizes.reduce_sum(), slope: (sizes * f64x8::from_slice(simd, steepest)).reduce_sum() }
}

/// Drops the top row or layer, whichever matters less, for as long as that is `allowed`.
#[inline(always)]
fn fewest_lines<S: Simd>(simd: S, chebyshev: &[f64], mut counts: [usize; 2], allowed: ErrorBound) -> [usize; 2] {
    let mut lost = ErrorBound::default();
    loop {
        let mut best: Option<(usize, ErrorBound)> = None;
        for axis in (0..2).filter(|&axis| counts[axis] > 1) {
            let (top, mut more) = (counts[axis] - 1, lost);
            for other in 0..counts[1 - axis] {
                more += line_bound(simd, chebyshev, [top + ORDER * other, other + ORDER * top][axis]);
            }
            if more.within(allowed) && best.is_none_or(|(_, least)| more.slope < least.slope) {
                best = Some((axis, more));
            }
        }
        let Some((axis, more)) = best else { return counts };
        (counts[axis], lost) = (counts[axis] - 1, more);
    }
}

/// The Chebyshev polynomials, scaled to a leading coefficient of 1.
static MONIC: LazyLock<Map> =
    LazyLock::new(|| std::array::from_fn(|k| TO_MONOMIALS[k].map(|own| own / TO_MONOMIALS[k][k])));

/// Rounds to whole steps, from the highest power down. Gives their numbers, and the polynomial that they make.
///
/// The lower powers make up for what each one loses, so that the loss of `xᵏ` shrinks to that of `Tₖ / 2ᵏ⁻¹`.
#[inline(always)]
fn round<S: Simd>(simd: S, mut tensor: Vec<f64>, step: f64) -> (Vec<i32>, Vec<f64>) {
    /// Adding this leaves the nearest whole number in the low bits.
    const WHOLE: f64 = (3u64 << 51) as f64;
    let (mut whole, monic, inverse) = (vec![0; tensor.len()], &*MONIC, step.recip());
    for line in (0..tensor.len() / ORDER).rev() {
        let (y, z) = (line % ORDER, line / ORDER);
        let before: [f64; ORDER] = std::array::from_fn(|x| tensor[ORDER * line + x]);
        if before == [0.0; ORDER] {
            continue;
        }
        let mut own = before;
        for x in (0..ORDER).rev() {
            let steps = own[x] * (inverse * (1u64 << (x + y + z)) as f64) + WHOLE;
            whole[ORDER * line + x] = steps.to_bits() as i32;
            let rounded = (steps - WHOLE) * (step * halved(x + y + z));
            for lower in (x % 2..x).step_by(2) {
                own[lower] += monic[x][lower] * (rounded - own[x]);
            }
            own[x] = rounded;
        }
        let gained = f64x8::from_slice(simd, &own) - f64x8::from_slice(simd, &before);
        for layer in (z % 2..z + 1).step_by(2) {
            for row in (y % 2..y + 1).step_by(2) {
                let lower = &mut tensor[ORDER * (row + ORDER * layer)..][..ORDER];
                gained.mul_add(monic[y][row] * monic[z][layer], f64x8::from_slice(simd, lower)).store_slice(lower);
            }
        }
    }
    (whole, tensor)
}
