//! A lattice for shaders: whether f32 is enough for it, and its packed words.

use rayon::prelude::*;

use super::Accuracy;
use crate::frame::{Frame, power_of_two_above};
use crate::simd::{dot, largest};
use crate::spline::{Lattice, MARGIN, Spline};

/// Whether the bound on f32's rounding meets the accuracy. docs/accuracy.md derives the factors.
pub(super) fn fits_single(spline: &Spline, lattice: &Lattice, accuracy: &Accuracy) -> bool {
    let (unit, width) = (f64::from(f32::EPSILON) / 2.0, lattice.width());
    let [first, step] = split_geometry(lattice, &spline.model.frame);
    let rest_in_cells = |axis: usize| {
        (first[2 + axis].abs() + step[2 + axis].abs() * lattice.cells[axis] as f64)
            / (lattice.step[axis] * spline.model.frame.scale)
    };
    let rest = rest_in_cells(0).max(rest_in_cells(1));
    lattice.columns.iter().enumerate().all(|(index, column)| {
        let (mut rise, mut squares) = (0.0f64, 0.0);
        for (axis, stride) in [1, width].into_iter().enumerate() {
            let mut sum = 0.0;
            for (row, onwards) in column.coefficients.chunks(width).zip(column.coefficients[stride..].chunks(width)) {
                for difference in row.iter().zip(onwards).take(width - 1 + axis).map(|(a, b)| b - a) {
                    rise = rise.max(difference.abs());
                    sum += (difference + column.trend[1 + axis]).powi(2);
                }
            }
            squares += sum / column.coefficients.len() as f64 / lattice.step[axis].powi(2);
        }
        let (relief, range) = (largest(&column.coefficients), spline.range(index));
        let tilt: f64 =
            (0..2).map(|axis| column.trend[1 + axis].abs() * (lattice.cells[axis] as f64 / 2.0 + MARGIN)).sum();
        let error = accuracy.error(spline, index);
        let slope_error =
            100.0 * error / range * squares.sqrt().max(0.02 * range) * lattice.step[0].min(lattice.step[1]);
        let allowed = error / unit - 9.0 * (relief + tilt) - 27.0 * rest * rise;
        let is_within =
            |y: usize| (0..lattice.cells[0]).all(|x| cell_rounding(lattice, &column.coefficients, [x, y]) <= allowed);
        // No cell costs more than this, so only a rough lattice is examined.
        (256.0 * rise <= allowed || (0..lattice.cells[1]).into_par_iter().all(is_within))
            && unit * (4.0 * relief + (128.0 + 12.0 * rest) * rise) <= slope_error
    })
}

/// Four weights whose mixtures are at least the sizes of a cell's own along one axis: its Bézier points.
fn extreme_weights(lattice: &Lattice, axis: usize, cell: usize) -> impl Iterator<Item = [f64; 4]> + Clone {
    const CUBIC: [[f64; 4]; 4] =
        [[0.167, 0.667, 0.167, 0.0], [0.0, 0.667, 0.334, 0.0], [0.0, 0.334, 0.667, 0.0], [0.0, 0.167, 0.667, 0.167]];
    const LINEAR: [[f64; 4]; 2] = [[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
    let (inside, beyond): (&[_], &[[f64; 4]]) = match lattice.is_cubic {
        true => (&CUBIC, &[[0.0, 0.167, 0.667, 0.441], [0.041, 0.172, 0.154, 0.716]]),
        false => (&LINEAR, &[[0.0, MARGIN, 1.0 + MARGIN, 0.0]]),
    };
    let (is_first, is_last) = (cell == 0, cell + 1 == lattice.cells[axis]);
    let before = beyond.iter().filter(move |_| is_first).map(|&[a, b, c, d]| [d, c, b, a]);
    inside.iter().chain(beyond.iter().filter(move |_| is_last)).copied().chain(before)
}

/// What rounding does to one cell's sum of differences, in units of half an ULP.
fn cell_rounding(lattice: &Lattice, coefficients: &[f64], [x, y]: [usize; 2]) -> f64 {
    let at = |i: usize, j: usize| coefficients[(y + j) * lattice.width() + x + i];
    let differences = [0, 1, 2, 3].map(|j| [0, 1, 2, 3].map(|i| (at(i, j) - at(1, 1)).abs()));
    let sums = extreme_weights(lattice, 0, x).flat_map(|across| {
        let rows = differences.map(|row| dot(&row, &across));
        extreme_weights(lattice, 1, y).map(move |down| dot(&rows, &down))
    });
    let steps = (0..4).flat_map(|a| (0..3).flat_map(move |b| [at(b + 1, a) - at(b, a), at(a, b + 1) - at(a, b)]));
    let edges =
        [(0, x), (1, y)].into_iter().filter(|&(axis, cell)| cell == 0 || cell + 1 == lattice.cells[axis]).count();
    sums.fold(0.0, f64::max) * if lattice.is_cubic { 38.0 } else { 14.0 }
        + steps.map(f64::abs).fold(0.0, f64::max) * [14.0, 33.0, 59.0][edges]
}

/// The first node and the step as shaders get them: each a round `xy`, and then a small rest.
fn split_geometry(lattice: &Lattice, frame: &Frame) -> [[f64; 4]; 2] {
    let origin = frame.shader_origin();
    let first = [0, 1].map(|axis| (lattice.first[axis] - frame.local(axis, origin[axis])) * frame.scale);
    let step = lattice.step.map(|step| step * frame.scale);
    // Multiples of this are exact in f32 all over the lattice, so finding a cell's corner loses nothing.
    let quantum = [0, 1].map(|axis| {
        power_of_two_above(first[axis].abs() + step[axis] * lattice.cells[axis] as f64) / f64::from(1 << 23)
    });
    [first, step].map(|numbers| {
        let high = [0, 1].map(|axis| (numbers[axis] / quantum[axis]).round() * quantum[axis]);
        [high[0], high[1], numbers[0] - high[0], numbers[1] - high[1]]
    })
}

/// Appends what follows the header: see docs/embedding.md.
pub(super) fn pack(lattice: &Lattice, frame: &Frame, words: &mut Vec<u32>) {
    let bits = |number: f64| (number as f32).to_bits();
    let [across, down] = lattice.step.map(|step| (step * frame.scale).recip());
    words.extend([lattice.cells[0] as u32, lattice.cells[1] as u32, if lattice.is_cubic { 3 } else { 1 }, 0]);
    words.extend(split_geometry(lattice, frame).into_iter().flatten().chain([across, down, 0.0, 0.0]).map(bits));
    let mut start = words.len() + 4 * lattice.columns.len();
    for column in &lattice.columns {
        words.push(start as u32);
        words.extend(column.trend.map(bits));
        start += column.coefficients.len();
    }
    for column in &lattice.columns {
        // What rounding took from the plane's height goes to the coefficients.
        let lost = column.trend[0] - f64::from(column.trend[0] as f32);
        words.extend(column.coefficients.iter().map(|coefficient| bits(coefficient + lost)));
    }
    words.resize(words.len().next_multiple_of(4), 0);
}
