//! A lattice for shaders: whether f32 is enough for it, and its packed words.

use super::Accuracy;
use crate::frame::power_of_two_above;
use crate::simd::largest;
use crate::spline::{Lattice, MARGIN, Spline};

/// Whether the bound on f32's rounding meets the accuracy. docs/accuracy.md derives the factors.
pub(super) fn fits_single(spline: &Spline, lattice: &Lattice, accuracy: &Accuracy) -> bool {
    let (unit, width) = (f64::from(f32::EPSILON) / 2.0, lattice.width());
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
        unit * (8.0 * (relief + tilt) + 64.0 * rise) <= error && unit * (4.0 * relief + 64.0 * rise) <= slope_error
    })
}

/// Appends what follows the header: see docs/embedding.md. `origin` is the plan's, in the local frame.
pub(super) fn pack(lattice: &Lattice, scale: f64, origin: [f64; 2], words: &mut Vec<u32>) {
    let bits = |number: f64| (number as f32).to_bits();
    let (first, step) =
        ([0, 1].map(|axis| (lattice.first[axis] - origin[axis]) * scale), lattice.step.map(|step| step * scale));
    // Multiples of this are exact in f32 all over the lattice, so finding a cell's corner loses nothing.
    let quantum = [0, 1].map(|axis| {
        power_of_two_above(first[axis].abs() + step[axis] * lattice.cells[axis] as f64) / f64::from(1 << 23)
    });
    let split = |numbers: [f64; 2]| {
        let high = [0, 1].map(|axis| (numbers[axis] / quantum[axis]).round() * quantum[axis]);
        [high[0], high[1], numbers[0] - high[0], numbers[1] - high[1]].map(bits)
    };
    words.extend([lattice.cells[0] as u32, lattice.cells[1] as u32, if lattice.is_cubic { 3 } else { 1 }, 0]);
    words.extend([split(first), split(step), [step[0].recip(), step[1].recip(), 0.0, 0.0].map(bits)].concat());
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
