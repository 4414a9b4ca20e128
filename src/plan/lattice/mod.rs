//! A lattice for shaders: whether f32 is enough for it, and its packed words.

mod rounding;

use rayon::prelude::*;
use rounding::Piece;

use super::Accuracy;
use crate::frame::{Frame, power_of_two_above};
use crate::grid::Bounds;
use crate::simd::largest;
use crate::spline::{Lattice, MARGIN, Spline};

/// Whether the bound on f32's rounding meets the accuracy. docs/error-bounds.md derives the factors.
pub(super) fn fits_single(spline: &Spline, lattice: &Lattice, accuracy: Accuracy) -> bool {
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
        let slope_error = 100.0 * error / range * squares.sqrt().max(0.02 * range);
        let allowed = error / unit - 9.0 * (relief + tilt) - 27.0 * rest * rise;
        let allowed_slopes = lattice.step.map(|step| slope_error * step / unit);
        let everywhere = |holds: &(dyn Fn(Piece) -> bool + Sync)| {
            let piece = |cell: [usize; 2]| Piece { lattice, coefficients: &column.coefficients, cell };
            (0..lattice.cells[1]).into_par_iter().all(|y| (0..lattice.cells[0]).all(|x| holds(piece([x, y]))))
        };
        // No cell costs more than these, so only a rough lattice is examined.
        let (most, most_slope) = (260.0 * rise, 6.0 * relief + (1024.0 + 21.0 * rest) * rise);
        (most <= allowed || everywhere(&|piece| piece.value_rounding() <= allowed))
            && (0..2).all(|axis| {
                let allowed = allowed_slopes[axis];
                most_slope <= allowed || everywhere(&|piece| piece.slope_rounding(axis, rest) <= allowed)
            })
    })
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

/// Appends what follows the header: see docs/layouts.md. With a `region`, only the coefficients that it needs.
pub(super) fn pack(lattice: &Lattice, frame: &Frame, region: Option<&Bounds>, words: &mut Vec<u32>) {
    let bits = |number: f64| (number as f32).to_bits();
    let [across, down] = lattice.step.map(|step| (step * frame.scale).recip());
    let window = region.map_or(0, |_| 5 + lattice.columns.len() as u32);
    words.extend([lattice.cells[0] as u32, lattice.cells[1] as u32, if lattice.is_cubic { 3 } else { 1 }, window]);
    words.extend(split_geometry(lattice, frame).into_iter().flatten().chain([across, down, 0.0, 0.0]).map(bits));
    // One more cell on each side keeps a position on the border in its own, however it is rounded.
    let cell = |axis: usize, corner: &[f64]| lattice.locate(axis, frame.local(axis, corner[axis])).0;
    let low = [0, 1].map(|axis| region.map_or(0, |own| cell(axis, own.min()).saturating_sub(1)));
    let high =
        [0, 1].map(|axis| region.map_or(usize::MAX, |own| cell(axis, own.max()) + 1).min(lattice.cells[axis] - 1));
    let [width, height] = [0, 1].map(|axis| high[axis] - low[axis] + 4);
    let start = words.len() + 4 * lattice.columns.len() + region.map_or(0, |_| 8);
    for (index, column) in lattice.columns.iter().enumerate() {
        words.push((start + index * width * height) as u32);
        words.extend(column.trend.map(bits));
    }
    if let Some(region) = region {
        words.extend(low.into_iter().chain(high).map(|cell| cell as u32));
        let origin = frame.shader_origin();
        words.extend(
            [region.min(), region.max()].iter().flat_map(|corner| [0, 1].map(|axis| bits(corner[axis] - origin[axis]))),
        );
    }
    for column in &lattice.columns {
        // What rounding took from the plane's height goes to the coefficients.
        let lost = column.trend[0] - f64::from(column.trend[0] as f32);
        let rows = column.coefficients.chunks(lattice.width()).skip(low[1]).take(height);
        words.extend(rows.flat_map(|row| &row[low[0]..][..width]).map(|coefficient| bits(coefficient + lost)));
    }
    words.resize(words.len().next_multiple_of(4), 0);
}
