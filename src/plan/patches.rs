//! The rectangles of a grid that each cell covers.

use std::ops::Range;

use super::field::{ABSENT, Cube, Field, LEAF};
use crate::frame::Frame;
use crate::grid::Grid;

/// The samples of one layer of a grid that lie in one cell.
///
/// Cell coordinates are counted from the cell's first sample in the whole grid, not in the
/// window, so that every window computes the same bits for a sample.
pub(crate) struct Patch {
    pub cell: u32,
    /// Where the patch begins in the window: the column, the row and the layer.
    pub corner: [usize; 3],
    /// The columns and rows, counted from the cell's first sample.
    pub spans: [Range<usize>; 2],
    /// How many columns and rows the cell holds, were the grid to go on for ever.
    pub extent: [usize; 2],
    /// The cell coordinates of that first sample, in this layer.
    pub first: [f64; 3],
    pub step: [f64; 2],
    /// The cell's [`Cube::unit`].
    pub unit: f64,
}

/// A grid in the local frame.
struct Walk<'a, F> {
    index: &'a [u32],
    dimension: usize,
    grid: &'a Grid,
    first: [f64; 3],
    step: [f64; 3],
    visit: F,
    visited: usize,
}

impl<R> Field<R> {
    /// Visits the patches of `grid`, and returns whether they cover all of it.
    pub fn patches(&self, frame: &Frame, grid: &Grid, visit: impl FnMut(Patch)) -> bool {
        let dimension = self.dimension;
        let first =
            std::array::from_fn(|axis| if axis < dimension { frame.local(axis, grid.first[axis]) } else { 0.0 });
        let step = grid.step.map(|step| step / frame.scale);
        let mut walk = Walk { index: &self.index, dimension, grid, first, step, visit, visited: 0 };
        let roots = 1 << (2 * dimension);
        for shell in 0..self.shells {
            for root in (0..roots).filter(|&root| !Cube::is_inner(shell, root, dimension)) {
                walk.descend(self.index[shell * roots + root], Cube::root(shell, root));
            }
            if walk.visited == grid.samples() {
                return true;
            }
        }
        false
    }
}

impl<F: FnMut(Patch)> Walk<'_, F> {
    /// The indices, in the whole grid, of the samples within `cube` along one axis.
    fn span(&self, cube: Cube, axis: usize) -> Range<usize> {
        if axis >= self.dimension {
            return 0..1;
        }
        let index = |edge: f64| ((cube.centre[axis] + edge - self.first[axis]) / self.step[axis]).ceil() as usize;
        let (a, b) = (index(-cube.half), index(cube.half));
        a.min(b)..a.max(b)
    }

    fn descend(&mut self, entry: u32, cube: Cube) {
        let (mut origins, mut extents, mut inside) = ([0; 3], [0; 3], [0..0, 0..0, 0..0]);
        for axis in (0..3).rev() {
            let (span, start) = (self.span(cube, axis), self.grid.start[axis]);
            (origins[axis], inside[axis]) =
                (span.start, span.start.max(start)..span.end.min(start + self.grid.size[axis]));
            extents[axis] = span.len();
            if inside[axis].is_empty() || entry == ABSENT {
                return;
            }
        }
        if entry < LEAF {
            for corner in 0..1 << self.dimension {
                self.descend(self.index[entry as usize + corner], cube.child(corner));
            }
            return;
        }
        self.visited += inside.iter().map(Range::len).product::<usize>();
        for layer in inside[2].clone() {
            let indices = [origins[0], origins[1], layer];
            let coordinate = |axis: usize| {
                (self.first[axis] + indices[axis] as f64 * self.step[axis] - cube.centre[axis]) / cube.unit()
            };
            let patch = Patch {
                cell: entry - LEAF,
                corner: std::array::from_fn(|axis| {
                    [inside[0].start, inside[1].start, layer][axis] - self.grid.start[axis]
                }),
                spans: [0, 1].map(|axis| inside[axis].start - origins[axis]..inside[axis].end - origins[axis]),
                extent: [extents[0], extents[1]],
                first: std::array::from_fn(|axis| if axis < self.dimension { coordinate(axis) } else { 0.0 }),
                // A step wider than the cell is never taken, and could overflow f32.
                step: [0, 1].map(|axis| (self.step[axis] / cube.unit()).clamp(-1.0, 1.0)),
                unit: cube.unit(),
            };
            (self.visit)(patch);
        }
    }
}
