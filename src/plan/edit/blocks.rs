//! The sites that a correction is solved on, and the blocks in which it is checked.
//!
//! A site is *held* if the correction's value is prescribed there: zero, at all but the edited ones.
//!
//! The blocks are nodes of the sites' tree that cover the frame. They are small near the edit, where all sites are
//! held, and grow with the distance. There one held site each keeps the correction down.

use std::collections::HashSet;

use glam::DVec2;

use crate::multipole::complex::{Movable, Square};

/// The neighbours that are held to begin with. A correction falls to about 1e-8 across them.
///
/// Further edits get fewer, since the rim of a brush is most of its work. Any leak is found later.
const NEIGHBOURS: [usize; 2] = [320, 240];
/// Edits within this share of the radius of such a disc of neighbours make do with it.
const SHARED: f64 = 0.35;
/// A block is at least so many of its sides away from the edit.
const GRADING: f64 = 0.7;

pub(super) struct Blocks<'a> {
    sites: &'a Movable,
    pub nodes: Vec<usize>,
    /// The slots of the sites at which the correction is prescribed.
    pub held: Vec<usize>,
    is_held: HashSet<usize>,
}

impl<'a> Blocks<'a> {
    pub fn around(sites: &'a Movable, foci: &[DVec2]) -> Self {
        let mut blocks = Self { sites, nodes: Vec::new(), held: Vec::new(), is_held: HashSet::new() };
        let mut discs: Vec<(DVec2, f64)> = Vec::new();
        for &focus in foci {
            if discs.iter().any(|&(centre, radius)| centre.distance(focus) < SHARED * radius) {
                continue;
            }
            let nearest: Vec<usize> =
                sites.nearest(0, focus).take(NEIGHBOURS[usize::from(!discs.is_empty())]).collect();
            discs.extend(nearest.last().map(|&slot| (focus, sites.position(slot).distance(focus))));
            nearest.into_iter().for_each(|slot| blocks.hold(slot));
        }
        let mut waiting = vec![0];
        while let Some(node) = waiting.pop() {
            let (square, children) = (blocks.square(node), sites.tree.nodes[node].children.clone());
            let is_near = |&(focus, radius): &(DVec2, f64)| square.gap(focus) < radius.max(2.0 * GRADING * square.half);
            if !children.is_empty() && discs.iter().any(is_near) {
                waiting.extend(children);
            } else {
                blocks.add(node);
            }
        }
        blocks
    }

    pub fn square(&self, node: usize) -> Square {
        Square::of(self.sites.tree.nodes[node].cube)
    }

    pub fn is_leaf(&self, node: usize) -> bool {
        self.sites.tree.nodes[node].children.is_empty()
    }

    pub fn holds(&self, slot: usize) -> bool {
        self.is_held.contains(&slot)
    }

    pub fn hold(&mut self, slot: usize) {
        if self.is_held.insert(slot) {
            self.held.push(slot);
        }
    }

    fn add(&mut self, node: usize) {
        self.nodes.push(node);
        self.sites.nearest(node, self.square(node).centre).take(1).for_each(|slot| self.hold(slot));
    }

    /// The sites that stand for a block's: all of a leaf's, or else the nearest to each corner.
    pub fn watched(&self, node: usize) -> Vec<usize> {
        if self.is_leaf(node) {
            return self.sites.tree.nodes[node].sites.clone().collect();
        }
        let Square { centre, half } = self.square(node);
        let corners = [[-half, -half], [half, -half], [-half, half], [half, half]];
        corners.into_iter().filter_map(|corner| self.sites.nearest(node, centre + DVec2::from(corner)).next()).collect()
    }

    /// Whether the sites thin out sharply beside a block, as at the edge of the data or of a lake.
    pub fn is_on_a_shore(&self, node: usize) -> bool {
        let (Square { centre, half }, count) = (self.square(node), self.sites.tree.nodes[node].sites.len());
        let beside = |index: u8| centre + 2.0 * half * (DVec2::new(f64::from(index % 3), f64::from(index / 3)) - 1.0);
        (0..9).any(|index| 2 * self.sites.count_in(Square { centre: beside(index), half }) < count)
    }

    /// Puts back a block that was taken out of `nodes`, as its children if it `opens`.
    ///
    /// Beyond a shore the correction does not die away, and its error there follows the spacing of the held sites
    /// to the first power. So a shore is split until that `error`, as a multiple of what is allowed, is below 1.
    pub fn refine(&mut self, node: usize, opens: bool, error: f64) {
        let follows_shore = error > 1.0 && self.is_on_a_shore(node);
        let own = &self.sites.tree.nodes[node];
        if self.is_leaf(node) && follows_shore {
            own.sites.clone().for_each(|slot| self.hold(slot));
        }
        if self.is_leaf(node) || !(opens || follows_shore) {
            return self.add(node);
        }
        own.children.clone().for_each(|child| self.refine(child, false, if follows_shore { error / 2.0 } else { 0.0 }));
    }
}
