//! Sources whose sites come and go, and whose coefficients change, at a cost that follows the tree's depth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec2;

use super::series::{MAX_TERMS, Series};
use super::sources::{Square, Sums, WEIGHT};
use crate::multipole::tree::{Cube, Node, SMALLEST_HALF, Tree};
use crate::simd::*;

/// A tree in which a node has all four children or none, and each leaf has slots for a full load of sites.
///
/// The range of sites of a node with children tells only their number.
#[derive(Clone)]
pub(crate) struct Movable {
    pub tree: Tree,
    /// One for each value column.
    pub sums: Vec<Sums>,
    leaf_size: usize,
}

impl Movable {
    pub fn new(columns: usize, leaf_size: usize) -> Self {
        let sums = vec![Sums { coefficients: Vec::new(), moments: Vec::new() }; columns];
        let mut empty = Self { tree: Tree::new(&[Vec::new(), Vec::new()], 0, 1.0, leaf_size), sums, leaf_size };
        let root = empty.tree.nodes.swap_remove(0).cube;
        empty.add_leaf(root, None);
        empty
    }

    /// Removes every site, and keeps the nodes.
    pub fn clear(&mut self) {
        self.tree.nodes.iter_mut().for_each(|node| (node.sites.end, node.reach) = (node.sites.start, 0.0));
        for sums in &mut self.sums {
            sums.coefficients.fill(0.0);
            sums.moments.fill((Series::ZERO, 0.0));
        }
    }

    /// A new leaf takes the slots from `first` on, or else new ones.
    fn add_leaf(&mut self, cube: Cube, first: Option<usize>) {
        let first = first.unwrap_or(self.tree.order.len());
        let slots = self.tree.order.len().max(first + self.leaf_size);
        self.tree.nodes.push(Node { cube, reach: 0.0, sites: first..first, children: 0..0 });
        self.tree.order.resize(slots, 0);
        self.tree.axes.iter_mut().for_each(|axis| axis.resize(slots, 0.0));
        for sums in &mut self.sums {
            sums.coefficients.resize(slots, 0.0);
            sums.moments.push((Series::ZERO, 0.0));
        }
    }

    pub fn position(&self, slot: usize) -> DVec2 {
        DVec2::new(self.tree.axes[0][slot], self.tree.axes[1][slot])
    }

    /// The nodes that hold a position, from one of them down to a leaf.
    fn path(&self, from: usize, position: DVec2) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), move |&node| {
            let Node { cube, children, .. } = &self.tree.nodes[node];
            children.clone().nth(position.cmpge(Square::of(*cube).centre).bitmask() as usize)
        })
    }

    pub fn leaf_at(&self, position: DVec2) -> usize {
        self.path(0, position).last().unwrap_or(0)
    }

    /// The slot of the site at exactly this position.
    pub fn find(&self, position: DVec2) -> Option<usize> {
        self.tree.nodes[self.leaf_at(position)].sites.clone().find(|&slot| self.position(slot) == position)
    }

    /// How many sites a square has. It must be one that the tree could have, or lie outside.
    pub fn count_in(&self, Square { centre, half }: Square) -> usize {
        let mut path = self.path(0, centre).map(|node| &self.tree.nodes[node]);
        match path.find(|node| node.cube.half <= half || node.children.is_empty()) {
            Some(node) if centre.abs().max_element() < 1.0 && node.cube.half <= half => node.sites.len(),
            Some(leaf) if centre.abs().max_element() < 1.0 => {
                leaf.sites.clone().filter(|&slot| (self.position(slot) - centre).abs().max_element() <= half).count()
            }
            _ => 0,
        }
    }

    /// The slots of a node's sites, from the nearest to a position outwards.
    pub fn nearest(&self, node: usize, position: DVec2) -> impl Iterator<Item = usize> {
        // The bits of distances sort as they do.
        let mut waiting = BinaryHeap::from([Reverse((0u64, true, node))]);
        std::iter::from_fn(move || {
            loop {
                let Reverse((_, is_node, index)) = waiting.pop()?;
                let Some(node) = is_node.then(|| &self.tree.nodes[index]) else { return Some(index) };
                let gap = |child: usize| Square::of(self.tree.nodes[child].cube).gap(position);
                waiting.extend(node.children.clone().map(|child| Reverse((gap(child).to_bits(), true, child))));
                let slots = if node.children.is_empty() { node.sites.clone() } else { 0..0 };
                waiting
                    .extend(slots.map(|slot| Reverse((self.position(slot).distance(position).to_bits(), false, slot))));
            }
        })
    }

    /// Adds a site within ±1, and returns its slot. This fails only where sites crowd beyond all use.
    pub fn insert(&mut self, site: u32, position: DVec2, coefficients: &[f64]) -> Option<usize> {
        loop {
            let leaf = self.leaf_at(position);
            if self.tree.nodes[leaf].sites.len() < self.leaf_size {
                return Some(self.enter(0, site, position, coefficients));
            }
            (self.tree.nodes[leaf].cube.half >= SMALLEST_HALF).then(|| self.split(leaf))?;
        }
    }

    /// Counts a site in the nodes from one down to its leaf, which must have room.
    fn enter(&mut self, from: usize, site: u32, position: DVec2, coefficients: &[f64]) -> usize {
        let mut slot = 0;
        for node in self.path(from, position).collect::<Vec<_>>() {
            let node = &mut self.tree.nodes[node];
            node.reach = node.reach.max(position.distance(Square::of(node.cube).centre));
            (slot, node.sites.end) = (node.sites.end, node.sites.end + 1);
        }
        (self.tree.order[slot], self.tree.axes[0][slot], self.tree.axes[1][slot]) = (site, position.x, position.y);
        for (column, &coefficient) in coefficients.iter().enumerate() {
            self.sums[column].coefficients[slot] = 0.0;
            self.change_from(from, column, slot, coefficient);
        }
        slot
    }

    fn split(&mut self, leaf: usize) {
        let (Node { cube, sites, .. }, first) = (self.tree.nodes[leaf].clone(), self.tree.nodes.len());
        let own = |slot: usize| (self.tree.order[slot], self.position(slot), self.coefficients(slot));
        let moving: Vec<_> = sites.clone().map(own).collect();
        (0..4).for_each(|corner| self.add_leaf(cube.child(corner), (corner == 0).then_some(sites.start)));
        self.tree.nodes[leaf].children = first..first + 4;
        for (site, position, coefficients) in moving {
            let child = self.path(leaf, position).last().unwrap_or(first);
            self.enter(child, site, position, &coefficients);
        }
    }

    /// A site's coefficient in each column.
    fn coefficients(&self, slot: usize) -> Vec<f64> {
        self.sums.iter().map(|sums| sums.coefficients[slot]).collect()
    }

    /// The last site of the same leaf takes the slot.
    pub fn remove(&mut self, slot: usize) {
        for (column, coefficient) in self.coefficients(slot).into_iter().enumerate() {
            self.change_from(0, column, slot, -coefficient);
        }
        let mut last = slot;
        for node in self.path(0, self.position(slot)).collect::<Vec<_>>() {
            self.tree.nodes[node].sites.end -= 1;
            last = self.tree.nodes[node].sites.end;
        }
        self.tree.order.swap(slot, last);
        let coefficients = self.sums.iter_mut().map(|sums| &mut sums.coefficients);
        self.tree.axes.iter_mut().chain(coefficients).for_each(|numbers| numbers.swap(slot, last));
    }

    /// Call [`Sums::balance`] once the changes annihilate affine functions.
    pub fn set(&mut self, column: usize, slot: usize, coefficient: f64) {
        self.change_from(0, column, slot, coefficient - self.sums[column].coefficients[slot]);
        self.sums[column].coefficients[slot] = coefficient;
    }

    fn change_from(&mut self, from: usize, column: usize, slot: usize, change: f64) {
        let (position, before) = (self.position(slot), self.sums[column].coefficients[slot]);
        let mut moments = std::mem::take(&mut self.sums[column].moments);
        vectorised!(simd => for node in self.path(from, position) {
            let (square, (series, size)) = (Square::of(self.tree.nodes[node].cube), &mut moments[node]);
            series.p2m(simd, (position - square.centre) / square.radius(), WEIGHT * change, MAX_TERMS);
            *size = (*size + WEIGHT * ((before + change).abs() - before.abs())).max(0.0);
        });
        self.sums[column].moments = moments;
        self.sums[column].coefficients[slot] += change;
    }
}
