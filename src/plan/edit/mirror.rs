//! An edited field as shaders read it, and the words of it that the host has yet to upload.

use std::ops::Range;

use rayon::prelude::*;

use super::room::{Room, Written};
use crate::kernel::Kernel;
use crate::plan::field::{Cube, Field};

/// The words in a cell of rough ground.
const USUAL_CELL: usize = 64;

#[derive(Clone)]
pub(super) struct Mirror {
    pub field: Field<u32>,
    room: Room,
    written: Written,
}

impl Mirror {
    /// The field may be `expected` to grow to about so many cells.
    pub fn new(field: &Field<f32>, expected: Option<usize>) -> Self {
        let mut field = field.narrowed(Kernel::ThinPlate, None);
        let growth = if expected.is_some() { 0.5 } else { 0.125 };
        let room = Room::new(&mut field, growth, [expected.unwrap_or(0), USUAL_CELL]);
        Self { field, room, written: Written::default() }
    }

    /// Copies the cells of some cubes, and returns whether that has moved everything.
    pub fn follow(&mut self, field: &Field<f32>, cubes: &[Cube]) -> bool {
        let before = [self.field.index.len(), self.field.cells.len()];
        let narrowed = |&cube: &Cube| field.subtree(field.index[field.slot_of(cube)], cube, Kernel::ThinPlate, None);
        for (&cube, subtree) in cubes.iter().zip(cubes.par_iter().with_min_len(32).map(narrowed).collect::<Vec<_>>()) {
            self.room.replace(&mut self.field, cube, &subtree, &mut self.written);
        }
        before != [self.field.index.len(), self.field.cells.len()]
    }

    pub fn is_clean(&self) -> bool {
        self.written.iter().all(Vec::is_empty)
    }

    /// The words that have changed since the last call, each run with its place in a packed plan.
    pub fn take_written(&mut self, starts: [usize; 3]) -> Vec<(usize, Vec<u32>)> {
        let arrays = [&self.field.shortcuts.entries, &self.field.index, &self.field.cells];
        let parts = std::mem::take(&mut self.written).into_iter().zip(arrays).zip(starts);
        let runs = parts.flat_map(|((written, words), start)| {
            joined(written).into_iter().map(move |run| (start + run.start, words[run].to_vec()))
        });
        runs.collect()
    }
}

/// The same in fewer runs, of whole vec4s.
fn joined(mut written: Vec<Range<usize>>) -> Vec<Range<usize>> {
    /// So many words cost less to send again than another write does.
    const GAP: usize = 1024;
    let mut runs: Vec<Range<usize>> = Vec::new();
    written.sort_unstable_by_key(|range| range.start);
    for range in written {
        let end = range.end.next_multiple_of(4);
        match runs.last_mut() {
            Some(last) if range.start <= last.end + GAP => last.end = last.end.max(end),
            _ => runs.push(range.start / 4 * 4..end),
        }
    }
    runs
}
