//! Where rebuilt cells go: in the place of old ones, or else in spare room, so that nothing else moves.

use std::collections::HashMap;
use std::ops::Range;

use crate::plan::build::Subtree;
use crate::plan::field::{ABSENT, Cube, Field, LEAF};

/// The free parts of an array. Blocks come in a handful of sizes, so a freed one soon fits another.
#[derive(Clone, Default)]
struct Heap {
    freed: HashMap<usize, Vec<usize>>,
    end: usize,
    /// An array that is full grows by this share of itself.
    growth: f64,
    written: Vec<Range<usize>>,
}

impl Heap {
    fn after<T: Clone>(items: &mut Vec<T>, expected: Option<usize>, blank: T) -> Self {
        let heap = Self { end: items.len(), growth: if expected.is_some() { 0.5 } else { 0.0625 }, ..Self::default() };
        heap.make_room(items, expected.unwrap_or(0), blank);
        heap
    }

    fn make_room<T: Clone>(&self, items: &mut Vec<T>, least: usize, blank: T) {
        let length = (((1.0 + self.growth) * self.end as f64) as usize + 4096).max(least).next_multiple_of(4);
        items.reserve_exact(length - items.len());
        items.resize(length, blank);
    }

    fn free(&mut self, start: usize, length: usize) {
        self.freed.entry(length).or_default().push(start);
    }

    fn put<T: Copy>(&mut self, items: &mut Vec<T>, block: &[T], blank: T) -> usize {
        let start = self.freed.get_mut(&block.len()).and_then(Vec::pop).unwrap_or(self.end);
        self.end = self.end.max(start + block.len());
        if self.end > items.len() {
            self.make_room(items, 0, blank);
        }
        items[start..][..block.len()].copy_from_slice(block);
        self.written.push(start..start + block.len());
        start
    }

    /// What was written since the last call, in whole vec4s.
    fn take_written(&mut self) -> Vec<Range<usize>> {
        /// So many words cost less to send again than another write does.
        const GAP: usize = 1024;
        let mut runs: Vec<Range<usize>> = Vec::new();
        self.written.sort_unstable_by_key(|range| range.start);
        for range in self.written.drain(..) {
            let end = range.end.next_multiple_of(4);
            match runs.last_mut() {
                Some(last) if range.start <= last.end + GAP => last.end = last.end.max(end),
                _ => runs.push(range.start / 4 * 4..end),
            }
        }
        runs
    }
}

#[derive(Clone)]
pub(super) struct Room {
    index: Heap,
    cells: Heap,
}

impl Room {
    /// The cells may be `expected` to grow to about so many words.
    pub fn new(field: &mut Field<f32>, expected: Option<usize>) -> Self {
        let cells = expected.map(|words| words + (1 << 17));
        let index = Heap::after(&mut field.index, cells.map(|words| words / 48), ABSENT);
        Self { index, cells: Heap::after(&mut field.cells, cells, 0.0) }
    }

    /// Gives what the cube had before.
    pub fn replace(&mut self, field: &mut Field<f32>, cube: Cube, subtree: &Subtree<f32>) -> Subtree<f32> {
        let slot = field.slot_of(cube);
        let old = field.index[slot];
        let taken = self.take(field, old);
        field.index[slot] = self.put(field, subtree);
        if field.index[slot] != old {
            self.index.written.push(slot..slot + 1);
        }
        field.shortcuts.renew(&field.index, field.dimension, slot, cube);
        taken
    }

    fn take(&mut self, field: &Field<f32>, entry: u32) -> Subtree<f32> {
        match entry {
            ABSENT => Subtree::Absent,
            LEAF.. => {
                let numbers = field.numbers(entry - LEAF);
                self.cells.free(4 * (entry - LEAF) as usize, numbers.len());
                Subtree::Leaf(numbers.to_vec())
            }
            _ => {
                let children = &field.index[entry as usize..][..1 << field.dimension];
                self.index.free(entry as usize, children.len());
                Subtree::Split(children.iter().map(|&child| self.take(field, child)).collect())
            }
        }
    }

    fn put(&mut self, field: &mut Field<f32>, subtree: &Subtree<f32>) -> u32 {
        match subtree {
            Subtree::Absent => ABSENT,
            Subtree::Leaf(cell) => LEAF + (self.cells.put(&mut field.cells, cell, 0.0) / 4) as u32,
            Subtree::Split(children) => {
                let entries: Vec<u32> = children.iter().map(|child| self.put(field, child)).collect();
                self.index.put(&mut field.index, &entries, ABSENT) as u32
            }
        }
    }

    pub fn is_clean(&self) -> bool {
        self.index.written.is_empty() && self.cells.written.is_empty()
    }

    /// The words that have changed since the last call, each run with its place in a packed plan.
    pub fn take_written(&mut self, field: &Field<f32>, [index, cells]: [usize; 2]) -> Vec<(usize, Vec<u32>)> {
        let run = |start: usize, words: &[u32], run: Range<usize>| (start + run.start, words[run].to_vec());
        let in_index = self.index.take_written().into_iter().map(|own| run(index, &field.index, own));
        let words = bytemuck::cast_slice(&field.cells);
        in_index.chain(self.cells.take_written().into_iter().map(|own| run(cells, words, own))).collect()
    }
}
