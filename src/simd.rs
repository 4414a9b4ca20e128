//! The vector types of the CPU code, and the logarithm that they lack.

use std::sync::LazyLock;

use bytemuck::Pod;
use fearless_simd::Level;
pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd::{f32x4, f32x8, f32x16, f64x4, f64x8};

/// Runs an `#[inline(always)]` body with the best instructions that this processor has.
macro_rules! vectorised {
    ($simd:ident => $body:expr) => {
        fearless_simd::dispatch!($crate::simd::level(), $simd => $body)
    };
}
pub(crate) use vectorised;

/// In a debug build, `THINPLATE_SIMD` may ask for `avx2` or the `baseline`, so that one machine can test them all.
#[inline(always)]
pub(crate) fn level() -> Level {
    static ASKED: LazyLock<Level> = LazyLock::new(|| match std::env::var("THINPLATE_SIMD").as_deref() {
        Ok("baseline") => Level::baseline(),
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => Level::new().as_avx2().map_or(Level::new(), Level::Avx2),
        _ => Level::new(),
    });
    if cfg!(debug_assertions) { *ASKED } else { Level::new() }
}

/// A precision to compute in.
pub(crate) trait Real: SimdFloatElement + Pod + Default + Into<f64> + Send + Sync {
    /// The widest vector, for runs of samples.
    type Wide<S: Simd>: Lanes<S, Element = Self>;
    /// Eight lanes, for a row of coefficients or a group of sites.
    type Eight<S: Simd>: Lanes<S, Element = Self>;
    /// Four lanes, for the B-splines of a cell.
    type Four<S: Simd>: SimdFloat<S, Element = Self>;
    /// Half an ULP of 1.
    const ROUNDING: f64;
    fn rounded(number: f64) -> Self;
}

impl Real for f32 {
    type Wide<S: Simd> = f32x16<S>;
    type Eight<S: Simd> = f32x8<S>;
    type Four<S: Simd> = f32x4<S>;
    const ROUNDING: f64 = f32::EPSILON as f64 / 2.0;
    #[inline(always)]
    fn rounded(number: f64) -> Self {
        number as f32
    }
}

impl Real for f64 {
    type Wide<S: Simd> = f64x8<S>;
    type Eight<S: Simd> = f64x8<S>;
    type Four<S: Simd> = f64x4<S>;
    const ROUNDING: f64 = f64::EPSILON / 2.0;
    #[inline(always)]
    fn rounded(number: f64) -> Self {
        number
    }
}

/// The most that a rough logarithm is off by, for numbers from 2⁻⁴⁰ to 2⁴⁰.
pub(crate) const ROUGH_LOGARITHM: f64 = 2e-5;

pub(crate) trait Lanes<S: Simd>: SimdFloat<S> {
    /// Within 3 ULP, or 2⁻²² near 1 in f32. Zero gives a finite number, so `q * q.log2()` is 0.
    fn log2(self) -> Self;
    /// Within [`ROUGH_LOGARITHM`], in under half the operations.
    fn rough_log2(self) -> Self;
    /// Every lane set to `number`.
    fn constant(self, number: f64) -> Self;
}

/// A minimax fit of log2(m) / s in s², where s = (m − 1) / (m + 1) and m is in [√½, √2].
const LOGARITHM: [f64; 8] = [
    0.2136589569431927,
    0.2209130842311768,
    0.262334352504183,
    0.32059853491395984,
    0.4121985858409005,
    0.5770780163455203,
    0.9617966939259898,
    2.8853900817779268,
];

/// The `s` of [`LOGARITHM`], and the exponent.
#[inline(always)]
fn reduced<S: Simd>(number: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    const LOW: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const INTEGERS: f64 = (1u64 << 52) as f64;
    let shifted = number.to_bits() + (1f64.to_bits() - LOW);
    let exponent = f64x8::from_bits((shifted >> 52) | INTEGERS.to_bits()) - (INTEGERS + 1023.0);
    let mantissa = f64x8::from_bits((shifted & ((1 << 52) - 1)) + LOW);
    ((mantissa - 1.0) / (mantissa + 1.0), exponent)
}

/// Four logarithms in step, for long sums. One after another, each would wait for its own multiplications.
#[inline(always)]
pub(crate) fn four_logarithms<S: Simd>([a, b, c, d]: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    // Narrower registers take several steps at once as it is, and have no room for more.
    if S::f64s::LEN < 8 {
        return [a.log2(), b.log2(), c.log2(), d.log2()];
    }
    let (parts, mut sums) = ([reduced(a), reduced(b), reduced(c), reduced(d)], [a.constant(LOGARITHM[0]); 4]);
    for coefficient in &LOGARITHM[1..] {
        for (sum, (s, _)) in sums.iter_mut().zip(parts) {
            *sum = sum.mul_add(s * s, *coefficient);
        }
    }
    for (sum, (s, exponent)) in sums.iter_mut().zip(parts) {
        *sum = sum.mul_add(s, exponent);
    }
    sums
}

impl<S: Simd> Lanes<S> for f64x8<S> {
    #[inline(always)]
    fn log2(self) -> Self {
        let (s, exponent) = reduced(self);
        estrin(self.simd, &LOGARITHM, s * s).mul_add(s, exponent)
    }

    #[inline(always)]
    fn rough_log2(self) -> Self {
        self.log2()
    }

    #[inline(always)]
    fn constant(self, number: f64) -> Self {
        Self::splat(self.simd, number)
    }
}

macro_rules! single_lanes {
    ($($vector:ident: $integers:ident),*) => {$(
        impl<S: Simd> Lanes<S> for $vector<S> {
            #[inline(always)]
            fn log2(self) -> Self {
                // A minimax fit of log2(1 + t) / t, where 1 + t is in [√½, √2].
                const FIT: [f32; 8] = [
                    -0.14275974, 0.23265257, -0.24927182, 0.28728887,
                    -0.36022517, 0.4809167, -0.72135293, std::f32::consts::LOG2_E,
                ];
                const LOW: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;
                let shifted = self.bitcast::<fearless_simd::$integers<S>>() - LOW;
                let exponent: Self = (shifted >> 23).to_float();
                let t = ((shifted & ((1 << 23) - 1)) + LOW).bitcast::<Self>() - 1.0;
                estrin(self.simd, &FIT, t).mul_add(t, exponent)
            }

            #[inline(always)]
            fn rough_log2(self) -> Self {
                // The bits themselves are the logarithm's chords. This is a minimax fit of the rest, in the mantissa.
                const FIT: [f32; 6] = [0.04487711, -0.41658995, 1.6312265, -3.5509062, 4.091792, -1.800387];
                let bits = self.bitcast::<fearless_simd::$integers<S>>();
                let mantissa = ((bits & ((1 << 23) - 1)) | (127 << 23)).bitcast::<Self>();
                let rest = mantissa.mul_add(FIT[0], FIT[1]).mul_add(mantissa, FIT[2]).mul_add(mantissa, FIT[3]);
                let rest = rest.mul_add(mantissa, FIT[4]).mul_add(mantissa, FIT[5]);
                (bits - (127 << 23)).to_float::<Self>().mul_add(1.0 / (1 << 23) as f32, rest)
            }

            #[inline(always)]
            fn constant(self, number: f64) -> Self {
                Self::splat(self.simd, number as f32)
            }
        }
    )*};
}
single_lanes!(f32x8: i32x8, f32x16: i32x16);

/// Square roots within 2 ULP, for long sums.
///
/// An x86 divider takes as long over a vector as the multipliers do, so each gets half of them.
#[inline(always)]
pub(crate) fn quick_roots<S: Simd>([a, b, c, d]: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
    if !cfg!(target_arch = "x86_64") {
        return [a.sqrt(), b.sqrt(), c.sqrt(), d.sqrt()];
    }
    // The reciprocal root to 4%, then two steps along the series of (1 − e)^−½. Two chains keep the multipliers busy.
    macro_rules! both {
        ($i:ident => $step:expr) => {
            [
                {
                    let $i = 0;
                    $step
                },
                {
                    let $i = 1;
                    $step
                },
            ]
        };
    }
    let (q, seed) = ([c, d], a.constant(f64::from_bits(0x5FE6_EB50_C7B5_37A9)).to_bits());
    let y = both!(i => f64x8::from_bits(seed - (q[i].to_bits() >> 1)));
    let e = both!(i => (-(q[i] * y[i])).mul_add(y[i], 1.0));
    let high = both!(i => e[i].mul_add(35.0 / 128.0, 5.0 / 16.0).mul_add(e[i], 0.375));
    let y = both!(i => (y[i] * e[i]).mul_add(high[i].mul_add(e[i], 0.5), y[i]));
    let root = both!(i => q[i] * y[i]);
    let e = both!(i => (-root[i]).mul_add(y[i], 1.0));
    let [c, d] = both!(i => (root[i] * e[i]).mul_add(e[i].mul_add(0.375, 0.5), root[i]));
    [a.sqrt(), b.sqrt(), c, d]
}

/// A polynomial from its highest power down, in three dependent steps where Horner's rule takes seven.
#[inline(always)]
fn estrin<S: Simd, V: SimdFloat<S>>(simd: S, c: &[V::Element; 8], x: V) -> V {
    let square = x * x;
    let high = V::splat(simd, c[0]).mul_add(x, c[1]).mul_add(square, V::splat(simd, c[2]).mul_add(x, c[3]));
    let low = V::splat(simd, c[4]).mul_add(x, c[5]).mul_add(square, V::splat(simd, c[6]).mul_add(x, c[7]));
    high.mul_add(square * square, low)
}

/// The vector that begins at `numbers[start]`.
#[inline(always)]
pub(crate) fn load<S: Simd, V: SimdBase<S>>(simd: S, numbers: &[V::Element], start: usize) -> V {
    V::from_slice(simd, &numbers[start..start + V::LEN])
}

/// Squared distances from `point` to the eight sites from `start` on.
#[inline(always)]
pub(crate) fn squared_distances<S: Simd>(simd: S, axes: &[Vec<f64>], start: usize, point: &[f64]) -> f64x8<S> {
    let mut squares = f64x8::splat(simd, 0.0);
    for (axis, &coordinate) in axes.iter().zip(point) {
        let difference = load::<S, f64x8<S>>(simd, axis, start) - coordinate;
        squares = difference.mul_add(difference, squares);
    }
    squares
}

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

/// Appends zeros up to a whole number of f64 vectors.
pub(crate) fn padded(mut numbers: Vec<f64>) -> Vec<f64> {
    numbers.resize(numbers.len().next_multiple_of(8), 0.0);
    numbers
}

/// Adds `term` to `sum`, and the rounding error of that addition to `lost`.
#[inline(always)]
pub(crate) fn add_exactly<T>(sum: &mut T, lost: &mut T, term: T)
where
    T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T>,
{
    let total = *sum + term;
    let taken = total - *sum;
    *lost = *lost + ((*sum - (total - taken)) + (term - taken));
    *sum = total;
}

/// A sum with one rounding, in effect.
#[inline(always)]
pub(crate) fn exact_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        add_exactly(&mut sum, &mut lost, term);
    }
    sum + lost
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The sum of `term` over the pairs of two long slices, in several chains so that it vectorises.
pub(crate) fn sum_over<A: Copy, B: Copy>(left: &[A], right: &[B], term: impl Fn(A, B) -> f64) -> f64 {
    let mut sums = [0.0; 16];
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<16>(), right[..left.len()].as_chunks::<16>());
    vectorised!(_simd => for (left, right) in left.iter().zip(right) {
        (0..16).for_each(|lane| sums[lane] += term(left[lane], right[lane]));
    });
    sums.into_iter().chain(left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a, b))).sum()
}

/// The largest magnitude, or infinity if any number is NaN.
#[inline(always)]
pub(crate) fn largest<R: Real>(numbers: &[R]) -> f64 {
    // Magnitudes order as their bits do, with NaN on top, and integers vectorise.
    let most = numbers.iter().fold(0, |most, &number| f64::abs(number.into()).to_bits().max(most));
    f64::from_bits(most.min(f64::INFINITY.to_bits()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(all(debug_assertions, target_arch = "x86_64"))]
    fn no_higher_level_runs_than_was_asked_for() {
        let (has_avx2, has_avx512) =
            vectorised!(simd => (simd.level().as_avx2().is_some(), simd.level().as_avx512().is_some()));
        match std::env::var("THINPLATE_SIMD").as_deref() {
            Ok("baseline") => assert_eq!(has_avx2, cfg!(target_feature = "avx2")),
            Ok("avx2") => assert!(!has_avx512),
            _ => assert_eq!(has_avx2, Level::new().as_avx2().is_some()),
        }
    }

    #[test]
    fn quick_roots_keep_their_stated_accuracy() {
        let mut random = fastrand::Rng::with_seed(1);
        let spread = (0..100_000).map(|round| ((random.f64() - 0.5) * if round % 2 == 0 { 4.0 } else { 600.0 }).exp2());
        for x in spread.chain([0.0, 0.25, 1.0, 2.0, 4.0]) {
            let roots: [f64; 8] = vectorised!(simd => quick_roots([f64x8::splat(simd, x); 4])[3].into());
            assert!(roots.iter().all(|root| (root - x.sqrt()).abs() <= 2.0 * f64::EPSILON * x.sqrt()), "{x}");
        }
    }

    #[test]
    fn logarithms_keep_their_stated_accuracy() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200_000 {
            let x = ((random.f64() - 0.5) * if round % 2 == 0 { 2.0 } else { 80.0 }).exp2();
            let (double, single, rough) = vectorised!(simd => (
                f64x8::splat(simd, x).log2()[0],
                f32x16::splat(simd, x as f32).log2()[0],
                f32x16::splat(simd, x as f32).rough_log2()[0],
            ));
            assert!((double - x.log2()).abs() <= 3.0 * f64::EPSILON * x.log2().abs(), "{x}");
            let in_step = vectorised!(simd => four_logarithms([f64x8::splat(simd, x); 4])[3][0]);
            assert!((in_step - x.log2()).abs() <= 3.0 * f64::EPSILON * x.log2().abs(), "{x}");
            let expected = f64::from(x as f32).log2();
            let allowed = (3.0 * f64::from(f32::EPSILON) * expected.abs()).max((-22f64).exp2());
            assert!((f64::from(single) - expected).abs() <= allowed, "{x}");
            assert!((f64::from(rough) - expected).abs() <= ROUGH_LOGARITHM, "{x}");
        }
    }
}
