//! A raster over a tree of cells, which spares most points the descent from its root.

use std::ops::Range;

use crate::multipole::Cube;

/// The bits of a coordinate within its shell.
pub(super) const BITS: u32 = 30;
/// Marks an index entry as a cell's offset, in fours of numbers. Other entries lead to `2^d` children.
pub(crate) const LEAF: u32 = 1 << 31;

/// It covers the first shell.
#[derive(Clone, Default)]
pub(crate) struct Shortcuts {
    /// The raster has `2^level` cubes along each axis.
    pub(super) level: u32,
    /// For each, x fastest: the deepest entry of the index that holds it, and the bits that this leaves.
    pub(super) entries: Vec<u32>,
    pub(super) bits: Vec<u8>,
}

impl Shortcuts {
    pub fn new(index: &[u32], dimension: usize) -> Self {
        // A few cubes for each cell, which stay in the cache. Benchmark: `evaluate`.
        let level = ((4 * index.len()).ilog2().min(22) / dimension as u32).max(2);
        let cubes = 1 << (level as usize * dimension);
        let mut shortcuts = Self { level, entries: vec![0; cubes], bits: vec![0; cubes] };
        for (root, &entry) in index[..1 << (2 * dimension)].iter().enumerate() {
            shortcuts.cover(index, dimension, entry, 2, [0, 1, 2].map(|axis| root >> (2 * axis) & 3), &mut drop);
        }
        shortcuts
    }

    /// Follows a change of a cube's `entry`, and tells `written` each run of the raster that it writes.
    pub fn renew(
        &mut self,
        index: &[u32],
        dimension: usize,
        entry: u32,
        cube: Cube,
        written: &mut impl FnMut(Range<usize>),
    ) {
        let level = -cube.half.log2() as u32;
        if cube.centre[..dimension].iter().all(|x| x.abs() < 1.0) && level <= self.level {
            let along =
                |axis: usize| if axis < dimension { (cube.centre[axis] + 1.0) / (2.0 * cube.half) } else { 0.0 };
            self.cover(index, dimension, entry, level, [0, 1, 2].map(|axis| along(axis) as usize), written);
        }
    }

    /// Fills in the cube `at` of a raster of this `level`.
    fn cover(
        &mut self,
        index: &[u32],
        dimension: usize,
        entry: u32,
        level: u32,
        at: [usize; 3],
        written: &mut impl FnMut(Range<usize>),
    ) {
        if entry < LEAF && level < self.level {
            for (corner, &child) in index[entry as usize..][..1 << dimension].iter().enumerate() {
                let at = [0, 1, 2].map(|axis| 2 * at[axis] + (corner >> axis & 1));
                self.cover(index, dimension, child, level + 1, at, written);
            }
            return;
        }
        let side = 1 << (self.level - level);
        let [x, rows, layers] =
            [0, 1, 2].map(|axis| if axis < dimension { side * at[axis]..side * (at[axis] + 1) } else { 0..1 });
        for (y, z) in layers.flat_map(|z| rows.clone().map(move |y| (y, z))) {
            let first = x.start + ((y + (z << self.level)) << self.level);
            self.entries[first..first + side].fill(entry);
            self.bits[first..first + side].fill((BITS - level) as u8);
            written(first..first + side);
        }
    }
}
