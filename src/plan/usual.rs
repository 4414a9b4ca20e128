//! What most of a plan's cells are like, so that a grid's shader can be chosen without a walk.

use super::field::{ABSENT, Cube, Field, LEAF, MAX_DEPTH};
use crate::frame::Frame;
use crate::grid::Bounds;

#[derive(Clone, Copy)]
pub(crate) struct UsualCell {
    /// The local side that the cells reach in nine tenths of the volume.
    pub side: f64,
    /// The mean count of near sites, by volume.
    pub near: f64,
}

impl Field<f32> {
    /// Looks at the cells that meet `bounds`, the sites' box.
    pub fn usual_cell(&self, frame: &Frame, bounds: &Bounds) -> UsualCell {
        let dimension = self.dimension;
        let ends = |axis: usize| [bounds.min(), bounds.max()].map(|corner| frame.local(axis, corner[axis]));
        let ends: Vec<_> = (0..dimension).map(ends).collect();
        let meets = |cube: &Cube| {
            ends.iter().zip(cube.centre).all(|([low, high], centre)| (low - centre).max(centre - high) < cube.half)
        };
        let roots = (0..1 << (2 * dimension)).map(|root| (self.index[root], Cube::root(0, root), 0));
        let (mut waiting, mut volumes, mut sites) = (Vec::from_iter(roots), [0.0; MAX_DEPTH + 1], 0.0);
        while let Some((entry, cube, depth)) = waiting.pop() {
            if entry < LEAF {
                let children = self.index[entry as usize..][..1 << dimension].iter().enumerate();
                waiting.extend(children.map(|(corner, &child)| (child, cube.child(corner), depth + 1)));
            } else if entry != ABSENT && meets(&cube) {
                let volume = cube.half.powi(dimension as i32);
                volumes[depth] += volume;
                sites += volume * self.cell(dimension, entry - LEAF).near as f64;
            }
        }
        let total: f64 = volumes.iter().sum();
        let depth = (0..MAX_DEPTH).find(|&depth| volumes[..=depth].iter().sum::<f64>() >= 0.9 * total);
        UsualCell {
            side: 0.5f64.powi(1 + depth.unwrap_or(MAX_DEPTH) as i32),
            near: sites / total.max(f64::MIN_POSITIVE),
        }
    }
}
