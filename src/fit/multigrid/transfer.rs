//! Moving vectors between a lattice and the next coarser one.

use rayon::prelude::*;

use super::axis::Axis;
use crate::simd::{dot, vectorised};

/// For each output along each axis: its first input, and the weights from there on.
pub(super) struct Transfer<const TAPS: usize> {
    taps: [Vec<(usize, [f64; TAPS])>; 2],
    input_width: usize,
}

/// From fine to coarse, and its transpose. An axis whose ratio is 1 stays as it is.
pub(super) fn between(fine: &[Axis; 2], coarse: &[Axis; 2], ratios: [usize; 2]) -> (Transfer<6>, Transfer<4>) {
    let mut down = Transfer {
        taps: coarse.each_ref().map(|axis| vec![(usize::MAX, [0.0; 6]); axis.len()]),
        input_width: fine[0].len(),
    };
    let mut up = Transfer {
        taps: fine.each_ref().map(|axis| vec![(usize::MAX, [0.0; 4]); axis.len()]),
        input_width: coarse[0].len(),
    };
    for axis in 0..2 {
        for unknown in 0..fine[axis].len() {
            let (first, weights) = if ratios[axis] == 1 { (unknown, &[1.0][..]) } else { fine[axis].parents(unknown) };
            for (parent, &weight) in (first..).zip(weights) {
                down.link(axis, unknown, parent, weight);
                up.link(axis, parent, unknown, weight);
            }
        }
    }
    (down, up)
}

impl<const TAPS: usize> Transfer<TAPS> {
    /// Inputs must come in rising order.
    fn link(&mut self, axis: usize, input: usize, output: usize, weight: f64) {
        let (first, weights) = &mut self.taps[axis][output];
        *first = input.min(*first);
        weights[input - *first] = weight;
    }

    /// Sets `output` to `kept` times itself, plus the transferred `input`.
    pub fn apply(&self, input: &[f64], kept: f64, output: &mut [f64]) {
        let ([across, down], width) = (&self.taps, self.input_width);
        let rows = output.par_chunks_mut(across.len()).zip(down).with_min_len(8192 / width + 1);
        rows.for_each_init(
            || vec![0.0; width + TAPS],
            |line, (out, (first, weights))| {
                vectorised!(_simd => {
                    line.fill(0.0);
                    for (row, weight) in input[first * width..].chunks(width).zip(weights).filter(|tap| *tap.1 != 0.0) {
                        line.iter_mut().zip(row).for_each(|(sum, number)| *sum += weight * number);
                    }
                    for (out, (first, weights)) in out.iter_mut().zip(across) {
                        *out = kept * *out + dot(weights, &line[*first..][..TAPS]);
                    }
                });
            },
        );
    }
}
