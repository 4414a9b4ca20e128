//! A cell as shaders read it: in as few vec4s as its slack allows, since loads are most of a sample's cost.
//!
//! docs/layouts.md describes the words, and docs/error-bounds.md what each saving may cost.

mod lines;
mod sites;

use lines::Lines;
use rayon::prelude::*;
use sites::Sites;

use super::build::{Budget, Subtree, assemble};
use super::field::{ABSENT, Cell, Cube, Field, LEAF, REACH, Stored};
use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::simd::vectorised;

/// The share of a cell's slack that narrowing may spend. Its tiles get whatever is left.
const FOR_NARROWING: f64 = 0.8;

/// The bit at which each count begins in the header's first word. `shaders/cell.wgsl` unpacks them.
const SITE_LOADS: u32 = 0;
const ROWS: u32 = 8;
const LAYERS: u32 = 12;
const DEPTH: u32 = 16;
const WIDE_LINES: u32 = 24;
const WIDE_SITES: u32 = 25;

impl Stored for u32 {
    fn cell_length(cell: &[Self], _: usize) -> usize {
        let [sites, rows, layers, is_wide] = [(SITE_LOADS, 255), (ROWS, 15), (LAYERS, 15), (WIDE_LINES, 1)]
            .map(|(shift, mask)| (cell[0] >> shift & mask) as usize);
        4 * (1 + ((rows * layers) << is_wide) + sites)
    }
}

impl Field<f32> {
    /// The same tree for shaders. With a local box, it has only the cells that meet that.
    pub(super) fn narrowed(&self, kernel: Kernel, region: Option<&[Vec<f64>; 2]>) -> Field<u32> {
        let roots = 1 << (2 * self.dimension);
        let root = |slot: usize| self.subtree(self.index[slot], Cube::root(slot / roots, slot % roots), kernel, region);
        let roots = (0..self.shells * roots).into_par_iter().with_max_len(1).map(root).collect();
        assemble(roots, self.dimension, self.scale, 0)
    }

    /// The cells below an `entry` of the index, for shaders.
    pub(super) fn subtree(
        &self,
        entry: u32,
        cube: Cube,
        kernel: Kernel,
        region: Option<&[Vec<f64>; 2]>,
    ) -> Subtree<u32> {
        let child =
            |corner: usize| self.subtree(self.index[entry as usize + corner], cube.child(corner), kernel, region);
        let dimension = self.dimension;
        match entry {
            _ if entry == ABSENT || region.is_some_and(|own| Budget::misses(own, cube)) => Subtree::Absent,
            LEAF.. => Subtree::Leaf(narrow(self.cell(dimension, entry - LEAF), dimension, kernel, cube)),
            // Smaller cubes are not worth a task each.
            _ if cube.half > 0.05 => Subtree::Split((0..1 << dimension).into_par_iter().map(child).collect()),
            _ => Subtree::Split((0..1 << dimension).map(child).collect()),
        }
    }
}

fn narrow(cell: Cell<f32>, dimension: usize, kernel: Kernel, cube: Cube) -> Vec<u32> {
    // Slopes are for each half-width, here and in both parts.
    let slack = ErrorBound { value: cell.slack[0].into(), slope: f64::from(cell.slack[1]) * REACH };
    // Few samples fall in the outer shells, and slopes there can be far gentler than those that the slack is set by.
    let allowed = slack.scaled(if cube.shell(dimension) == 0 { FOR_NARROWING } else { 0.0 });
    let sites = Sites::new(&cell, dimension, kernel, allowed.scaled(0.5));
    let lines = vectorised!(simd => Lines::new(simd, &cell, dimension, allowed - sites.error));
    let left = slack - sites.error - lines.error;
    let counts = [
        (sites.words.len() / 4, SITE_LOADS),
        (lines.counts[0], ROWS),
        (lines.counts[1], LAYERS),
        (cube.depth(dimension), DEPTH),
        (lines.is_wide.into(), WIDE_LINES),
        (sites.is_wide.into(), WIDE_SITES),
    ];
    let high_halves = |first: f32, second: f32| first.to_bits() & 0xffff_0000 | second.to_bits() >> 16;
    let header = [
        counts.iter().map(|&(count, shift)| (count as u32) << shift).sum(),
        lines.base.to_bits(),
        high_halves(lines.step, sites.step),
        high_halves(left.value as f32, (left.slope / REACH) as f32),
    ];
    [&header[..], &lines.words, &sites.words].concat()
}
