//! A coarse-to-fine order of the sites, and a kd-tree that knows it.
//!
//! Nearest-neighbour crates cannot restrict a search to the earlier points, hence this kd-tree.

use std::ops::Range;

use rayon::prelude::*;

use crate::fit::sites::Sites;
use crate::multipole::partition;

/// Larger leaves mean longer scans, a shallower search, and coarser clusters. Benchmark: `fit`.
pub(super) const LEAF_SIZE: usize = 32;

/// Sites are addressed by their place in the tree, which keeps neighbours close in memory.
pub(super) struct Ordering {
    /// The site at each place.
    pub sites: Vec<u32>,
    /// The place of each site.
    pub places: Vec<u32>,
    /// Place after place.
    pub coordinates: Vec<f64>,
    pub dimension: usize,
    pub ranks: Vec<u32>,
    pub nodes: Vec<Node>,
    /// For each node, the low and the high end of each axis.
    pub boxes: Vec<[f64; 2]>,
}

pub(super) struct Node {
    /// A leaf has them in the order of their ranks.
    pub places: Range<usize>,
    /// The first child follows its parent. Zero marks a leaf.
    pub second_child: usize,
    pub first_rank: u32,
}

impl Ordering {
    pub fn new(sites: &Sites) -> Self {
        let dimension = sites.axes.len();
        let (nodes, boxes) = (Vec::new(), Vec::new());
        let mut tree = Self {
            sites: Vec::new(),
            places: vec![0; sites.len()],
            coordinates: Vec::new(),
            dimension,
            ranks: Vec::new(),
            nodes,
            boxes,
        };
        let mut order: Vec<u32> = (0..sites.len() as u32).collect();
        let mut lengths = vec![f64::INFINITY; sites.len()];
        tree.split(sites, &mut order, 0, true, &mut lengths);

        let mut by_length = order.clone();
        by_length.par_sort_unstable_by_key(|&site| (std::cmp::Reverse(lengths[site as usize].to_bits()), site));
        let mut ranks = vec![0; sites.len()];
        for (rank, &site) in by_length.iter().enumerate() {
            ranks[site as usize] = rank as u32;
        }
        for index in (0..tree.nodes.len()).rev() {
            let Node { places, second_child, .. } = &tree.nodes[index];
            tree.nodes[index].first_rank = if *second_child == 0 {
                order[places.clone()].sort_unstable_by_key(|&site| (ranks[site as usize], site));
                ranks[order[places.start] as usize]
            } else {
                tree.nodes[index + 1].first_rank.min(tree.nodes[*second_child].first_rank)
            };
        }
        tree.ranks = order.iter().map(|&site| ranks[site as usize]).collect();
        tree.coordinates =
            order.iter().flat_map(|&site| sites.axes.iter().map(move |axis| axis[site as usize])).collect();
        (0..).zip(&order).for_each(|(place, &site)| tree.places[site as usize] = place);
        tree.sites = order;
        tree
    }

    /// Halves a box until single sites are left, and returns the site that stands for it.
    ///
    /// Of the halves' two sites the more central goes on, and the other's length scale is their
    /// distance. Sorting by that length comes close to the farthest-point order.
    fn split(&mut self, sites: &Sites, own: &mut [u32], start: usize, kept: bool, lengths: &mut [f64]) -> u32 {
        if own.len() == 1 && !kept {
            return own[0];
        }
        let (index, first_box) = (self.nodes.len(), self.boxes.len());
        let mut widest = 0;
        for (axis, along) in sites.axes.iter().enumerate() {
            let ends = own.iter().map(|&site| along[site as usize]);
            let [low, high] =
                ends.fold([2.0, -2.0], |[a, b], x| [if x < a { x } else { a }, if x > b { x } else { b }]);
            self.boxes.push([low, high]);
            let [widest_low, widest_high] = self.boxes[first_box + widest];
            widest = if high - low > widest_high - widest_low { axis } else { widest };
        }
        if kept {
            self.nodes.push(Node { places: start..start + own.len(), second_child: 0, first_rank: 0 });
        }
        if own.len() == 1 {
            return own[0];
        }
        let [low, high] = self.boxes[first_box + widest];
        let (along, cut) = (&sites.axes[widest], low.midpoint(high).max(low.next_up()));
        let count = partition(own, |&site| along[site as usize] < cut);
        let branches = own.len() > LEAF_SIZE;
        let (lower, upper) = own.split_at_mut(count);
        let first = self.split(sites, lower, start, branches, lengths);
        if branches {
            self.nodes[index].second_child = self.nodes.len();
        }
        let second = self.split(sites, upper, start + count, branches, lengths);
        let off_centre = |site: u32| -> f64 {
            let axes = sites.axes.iter().zip(&self.boxes[first_box..]);
            axes.map(|(along, [low, high])| (2.0 * along[site as usize] - low - high).powi(2)).sum()
        };
        let (winner, loser) = if off_centre(first) <= off_centre(second) { (first, second) } else { (second, first) };
        lengths[loser as usize] = sites.squared_distance(first as usize, second as usize);
        if !kept {
            self.boxes.truncate(first_box);
        }
        winner
    }

    /// The sites of each leaf.
    pub fn leaves(&self) -> impl Iterator<Item = &[u32]> {
        self.nodes.iter().filter(|node| node.second_child == 0).map(|node| &self.sites[node.places.clone()])
    }
}
