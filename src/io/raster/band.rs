//! Whole rows of samples, on their way to a file.

use std::sync::Arc;

use crate::simd::*;

/// NaN marks no data.
pub(crate) type Band = Arc<Vec<f32>>;

/// Widens `range` to hold the samples that are not NaN.
pub(crate) fn widen(range: [f32; 2], samples: &[f32]) -> [f32; 2] {
    let (chunks, rest) = samples.as_chunks::<16>();
    let [low, high] = vectorised!(simd => {
        let (mut lows, mut highs) = (f32x16::splat(simd, range[0]), f32x16::splat(simd, range[1]));
        for chunk in chunks {
            let own = f32x16::from_slice(simd, chunk);
            (lows, highs) = (own.simd_lt(lows).select(own, lows), own.simd_gt(highs).select(own, highs));
        }
        [lows.reduce_min(), highs.reduce_max()]
    });
    [rest.iter().copied().fold(low, f32::min), rest.iter().copied().fold(high, f32::max)]
}

pub(crate) const EMPTY_RANGE: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
