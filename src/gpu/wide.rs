//! Exact positions for shaders: the host side of `shaders/wide.wgsl`.
//!
//! Sums of whole numbers have no rounding, so a sample is in the same place whichever window asks for it.

use super::twin::twin;

twin! {
    struct Axis {
        first: [u32; 4],
        step: [u32; 4],
    }
}

/// Samples along one axis, in whole numbers that wrap.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub first: u128,
    pub step: u128,
}

impl Line {
    /// The samples from index `start` on, with 1 as `2^power`.
    pub fn new(first: f64, step: f64, power: i32, start: isize) -> Self {
        let whole = Self { first: wide(first, power), step: wide(step, power) };
        // A sample on a border then belongs to the piece that the line enters, whichever way it runs.
        Self { first: whole.at(start).wrapping_sub((step < 0.0).into()), ..whole }
    }

    pub fn at(self, index: isize) -> u128 {
        self.first.wrapping_add(self.step.wrapping_mul(index as u128))
    }

    pub fn axis(self) -> Axis {
        Axis { first: words(self.first), step: words(self.step) }
    }
}

/// The low 96 bits, highest word first, padded.
pub(super) fn words(number: u128) -> [u32; 4] {
    [(number >> 64) as u32, (number >> 32) as u32, number as u32, 0]
}

/// `number · 2^power`, cut towards zero.
pub(super) fn wide(number: f64, power: i32) -> u128 {
    let bits = number.abs().to_bits();
    let (mantissa, shift) = (u128::from(bits & ((1 << 52) - 1) | 1 << 52), (bits >> 52) as i32 - 1075 + power);
    let size = match shift {
        _ if !number.is_normal() => 0,
        0.. => mantissa.unbounded_shl(shift.unsigned_abs()),
        _ => mantissa.unbounded_shr(shift.unsigned_abs()),
    };
    if number < 0.0 { size.wrapping_neg() } else { size }
}

/// The exponent of a power of two.
pub(super) fn exponent(power_of_two: f64) -> i32 {
    (power_of_two.to_bits() >> 52) as i32 - 1023
}
