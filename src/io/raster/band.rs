//! Whole rows of samples, on their way to a file.

use std::sync::Arc;

use crate::simd::vectorised;

/// NaN marks no data.
pub(crate) type Band = Arc<Vec<f32>>;

/// Widens `range` to hold the samples that are not NaN.
pub(crate) fn widen(range: [f32; 2], samples: &[f32]) -> [f32; 2] {
    let (mut lows, mut highs) = ([range[0]; 16], [range[1]; 16]);
    // Separate lanes and plain comparisons let this vectorise.
    let mut take = |chunk: &[f32]| {
        for ((low, high), &sample) in lows.iter_mut().zip(&mut highs).zip(chunk) {
            (*low, *high) = (if sample < *low { sample } else { *low }, if sample > *high { sample } else { *high });
        }
    };
    let (chunks, rest) = samples.as_chunks::<16>();
    vectorised!(_simd => chunks.iter().for_each(|chunk| take(chunk)));
    take(rest);
    [lows.into_iter().fold(range[0], f32::min), highs.into_iter().fold(range[1], f32::max)]
}

pub(crate) const EMPTY_RANGE: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
