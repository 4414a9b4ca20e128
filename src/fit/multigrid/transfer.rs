//! Moving vectors between a lattice and the next coarser one.

use std::ops::Range;

use rayon::prelude::*;

use super::axis::Axis;
use super::product::convolved;
use crate::simd::*;

/// For each output along each axis: its first input, and the weights from there on.
pub(super) struct Transfer<const TAPS: usize> {
    taps: [Vec<(usize, [f64; TAPS])>; 2],
    input_width: usize,
    halves_x: bool,
}

/// From fine to coarse, and its transpose. An axis whose ratio is 1 stays as it is.
pub(super) fn between(fine: &[Axis; 2], coarse: &[Axis; 2], ratios: [usize; 2]) -> (Transfer<6>, Transfer<4>) {
    let mut down = Transfer {
        taps: coarse.each_ref().map(|axis| vec![(usize::MAX, [0.0; 6]); axis.len()]),
        input_width: fine[0].len(),
        halves_x: ratios[0] == 2,
    };
    let mut up = Transfer {
        taps: fine.each_ref().map(|axis| vec![(usize::MAX, [0.0; 4]); axis.len()]),
        input_width: coarse[0].len(),
        halves_x: ratios[0] == 2,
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

    /// Adds the transferred `input` to `output`.
    pub fn add<R: Real>(&self, input: &[R], output: &mut [R]) {
        let ([across, down], width) = (&self.taps, self.input_width);
        let rows = output.par_chunks_mut(across.len()).zip(down).with_min_len(8192 / width + 1);
        rows.for_each_init(
            || vec![R::default(); width + TAPS],
            |line, (out, (first, weights))| {
                vectorised!(simd => {
                    line.fill(R::default());
                    for (row, &weight) in input[first * width..].chunks(width).zip(weights).filter(|tap| *tap.1 != 0.0) {
                        line.iter_mut().zip(row).for_each(|(sum, &number)| *sum += R::rounded(weight) * number);
                    }
                    let done = self.add_middle(simd, line, out);
                    for x in (0..done.start).chain(done.end..out.len()) {
                        let (first, weights) = &across[x];
                        out[x] += R::rounded(weights.iter().zip(&line[*first..]).map(|(a, &b)| a * b.into()).sum());
                    }
                });
            },
        );
    }

    /// Away from the ends the taps repeat, so whole vectors can be done. Returns the outputs that were.
    #[inline(always)]
    fn add_middle<S: Simd, R: Real>(&self, simd: S, line: &[R], out: &mut [R]) -> Range<usize> {
        const MARGIN: usize = 4;
        if !self.halves_x || out.len() < 2 * MARGIN + 16 {
            return 0..0;
        }
        let [even, odd] = [MARGIN, MARGIN + 1].map(|x| (self.taps[0][x].0, self.taps[0][x].1.map(R::rounded)));
        let (is_down, end) = (out.len() < self.input_width, out.len() - MARGIN);
        let blocks = out[MARGIN..end].as_chunks_mut::<16>().0;
        for (block, out) in blocks.iter_mut().enumerate() {
            let (low, high) = if is_down {
                let (line, weights) = (&line[even.0 + 32 * block..], &even.1);
                (
                    convolved(simd, line, weights).unzip_low(convolved(simd, &line[8..], weights)),
                    convolved(simd, &line[16..], weights).unzip_low(convolved(simd, &line[24..], weights)),
                )
            } else {
                let line = &line[8 * block..];
                convolved(simd, &line[even.0..], &even.1).interleave(convolved(simd, &line[odd.0..], &odd.1))
            };
            for (out, sum) in out.chunks_mut(8).zip([low, high]) {
                (R::Eight::<S>::from_slice(simd, out) + sum).store_slice(out);
            }
        }
        MARGIN..MARGIN + 16 * blocks.len()
    }
}
