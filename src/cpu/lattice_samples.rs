//! A lattice on a grid, in f64. The twin of `shaders/lattice_samples.wgsl`.

use crate::frame::Frame;
use crate::grid::Grid;
use crate::output::Output;
use crate::simd::vectorised;
use crate::spline::{Lattice, Taps};

pub(super) fn fill(lattice: &Lattice, frame: &Frame, band: &Grid, output: Output, out: &mut [f64]) {
    let taps = |axis: usize, index: usize| lattice.taps(axis, frame.local(axis, band.coordinate(axis, index)));
    let across: Vec<Taps> = (0..band.size[0]).map(|x| taps(0, x)).collect();
    let width = output.width(2, lattice.columns.len());
    for (y, row) in out.chunks_mut(width * across.len()).enumerate() {
        let down = &taps(1, y);
        vectorised!(_simd => match output {
            Output::Value => fill_row::<1>(lattice, frame.scale, &across, down, Output::Value, row),
            Output::Gradient => fill_row::<3>(lattice, frame.scale, &across, down, output, row),
            _ => fill_row::<6>(lattice, frame.scale, &across, down, output, row),
        });
    }
}

#[inline(always)]
fn fill_row<const JET: usize>(
    lattice: &Lattice,
    scale: f64,
    across: &[Taps],
    down: &Taps,
    output: Output,
    row: &mut [f64],
) {
    for column in 0..lattice.columns.len() {
        for (across, sample) in across.iter().zip(row.chunks_exact_mut(JET * lattice.columns.len())) {
            let mut jet = [0.0; JET];
            lattice.jet(column, across, down, &mut jet);
            output.place(&jet, 2, column, scale, sample);
        }
    }
}
