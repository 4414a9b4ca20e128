//! Where rebuilt cells go: in the place of old ones, or else in spare room, so that nothing else moves.

use std::collections::HashMap;
use std::ops::Range;

use crate::plan::build::Subtree;
use crate::plan::field::{ABSENT, Cube, Field, LEAF, Stored};
use crate::plan::shortcuts::Shortcuts;

/// The free parts of an array. Blocks come in a handful of sizes, so a freed one soon fits another.
#[derive(Clone, Default)]
struct Heap {
    freed: HashMap<usize, Vec<usize>>,
    end: usize,
    /// An array that is full grows by this share of itself.
    growth: f64,
}

impl Heap {
    fn after<T: Clone>(items: &mut Vec<T>, growth: f64, least: usize, blank: T) -> Self {
        let heap = Self { end: items.len(), growth, ..Self::default() };
        heap.make_room(items, least, blank);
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

    fn put<T: Copy>(&mut self, items: &mut Vec<T>, block: &[T], blank: T) -> Range<usize> {
        let start = self.freed.get_mut(&block.len()).and_then(Vec::pop).unwrap_or(self.end);
        self.end = self.end.max(start + block.len());
        if self.end > items.len() {
            self.make_room(items, 0, blank);
        }
        items[start..][..block.len()].copy_from_slice(block);
        start..start + block.len()
    }
}

/// The runs that were written in a field's table of shortcuts, in its index and in its cells.
pub(super) type Written = [Vec<Range<usize>>; 3];

#[derive(Clone)]
pub(super) struct Room {
    index: Heap,
    cells: Heap,
}

impl Room {
    /// The field may be `expected` to grow to about so many cells, of so many numbers each.
    pub fn new<R: Stored>(field: &mut Field<R>, growth: f64, expected: [usize; 2]) -> Self {
        let [cells, numbers] = expected;
        let index = Heap::after(&mut field.index, growth, 2 * cells, ABSENT);
        field.shortcuts = Shortcuts::new(&field.index, field.dimension);
        Self { index, cells: Heap::after(&mut field.cells, growth, cells * numbers, R::default()) }
    }

    /// Gives what the cube had before.
    pub fn replace<R: Stored>(
        &mut self,
        field: &mut Field<R>,
        cube: Cube,
        subtree: &Subtree<R>,
        written: &mut Written,
    ) -> Subtree<R> {
        let slot = field.slot_of(cube);
        let old = field.index[slot];
        let taken = self.take(field, old);
        let entry = self.put(field, subtree, written);
        field.index[slot] = entry;
        if entry != old {
            written[1].push(slot..slot + 1);
        }
        if entry != old || entry < LEAF {
            field.shortcuts.renew(&field.index, field.dimension, entry, cube, &mut |run| written[0].push(run));
        }
        taken
    }

    fn take<R: Stored>(&mut self, field: &Field<R>, entry: u32) -> Subtree<R> {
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

    fn put<R: Stored>(&mut self, field: &mut Field<R>, subtree: &Subtree<R>, written: &mut Written) -> u32 {
        match subtree {
            Subtree::Absent => ABSENT,
            Subtree::Leaf(cell) => {
                let run = self.cells.put(&mut field.cells, cell, R::default());
                written[2].push(run.clone());
                LEAF + (run.start / 4) as u32
            }
            Subtree::Split(children) => {
                let entries: Vec<u32> = children.iter().map(|child| self.put(field, child, written)).collect();
                let run = self.index.put(&mut field.index, &entries, ABSENT);
                written[1].push(run.clone());
                run.start as u32
            }
        }
    }
}
