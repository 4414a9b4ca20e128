//! The local coordinates that all internal arithmetic uses.

use crate::grid::Bounds;
use crate::points::Points;
use crate::simd::padded;

/// `local = (user − origin) / scale`, which puts every site strictly inside `[−1, 1]`.
///
/// The scale is a power of two and the origin is round, so the change loses next to nothing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Frame {
    pub origin: Vec<f64>,
    pub scale: f64,
}

impl Frame {
    pub fn around(bounds: &Bounds) -> Self {
        let axes = 0..bounds.min().len();
        let radius = axes.clone().map(|axis| bounds.extent(axis) / 2.0).fold(0.0, f64::max);
        let scale = power_of_two_above(radius * 1.002);
        let unit = scale / 1024.0;
        let origin = axes.map(|axis| (bounds.min()[axis].midpoint(bounds.max()[axis]) / unit).round() * unit);
        Self { origin: origin.collect(), scale }
    }

    pub fn dimension(&self) -> usize {
        self.origin.len()
    }

    #[inline(always)]
    pub fn local(&self, axis: usize, coordinate: f64) -> f64 {
        (coordinate - self.origin[axis]) / self.scale
    }

    /// The lowest and the highest corner of a box, in the frame.
    pub fn corners(&self, bounds: &Bounds) -> [Vec<f64>; 2] {
        [bounds.min(), bounds.max()].map(|corner| (0..).zip(corner).map(|(axis, &x)| self.local(axis, x)).collect())
    }

    /// A point of the frame, in the user's coordinates.
    pub fn user(&self, local: &[f64]) -> Vec<f64> {
        self.origin.iter().zip(local).map(|(origin, x)| origin + self.scale * x).collect()
    }

    /// What shader positions are measured from: zero, or a round number near sites that are far from it.
    pub fn shader_origin(&self) -> Vec<f64> {
        let round = |centre: f64| if centre.abs() <= 8.0 * self.scale { 0.0 } else { (centre / self.scale).round() };
        self.origin.iter().map(|&centre| round(centre) * self.scale).collect()
    }

    /// The local coordinates of some rows: one padded vector for each axis.
    pub fn axes(&self, points: &Points, rows: impl Iterator<Item = usize> + Clone) -> Vec<Vec<f64>> {
        let along = |axis| padded(rows.clone().map(|row| self.local(axis, points.row(row)[axis])).collect());
        (0..self.dimension()).map(along).collect()
    }
}

/// The least power of two that is at least `number`, or 1 for zero.
pub(crate) fn power_of_two_above(number: f64) -> f64 {
    if number > 0.0 { 2f64.powi(number.log2().ceil().max(-1000.0) as i32) } else { 1.0 }
}
