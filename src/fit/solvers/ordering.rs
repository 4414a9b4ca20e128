//! A coarse-to-fine order of the sites, and each site's nearest earlier ones.
//!
//! Nearest-neighbour crates cannot restrict a search to the earlier points, hence this kd-tree.

use std::ops::Range;

use rayon::prelude::*;

use crate::fit::sites::Sites;
use crate::memory;
use crate::multipole::partition;

/// Larger leaves mean longer scans, a shallower search, and coarser clusters. Benchmark: `fit`.
const LEAF_SIZE: usize = 32;

/// Sites are addressed by their place in the tree, which keeps neighbours close in memory.
pub(super) struct Ordering {
    /// The site at each place.
    pub sites: Vec<u32>,
    /// The place of each site.
    pub places: Vec<u32>,
    /// Place after place.
    pub coordinates: Vec<f64>,
    dimension: usize,
    ranks: Vec<u32>,
    nodes: Vec<Node>,
    /// For each node, the low and the high end of each axis.
    boxes: Vec<[f64; 2]>,
}

struct Node {
    places: Range<usize>,
    /// The first child follows its parent. Zero marks a leaf.
    second_child: usize,
    first_rank: u32,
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

    /// For each place, `count` places: its nearest earlier ones, in no order. The first few fill up with their own.
    pub fn earlier_neighbours(&self, count: usize) -> Vec<u32> {
        /// Sites in a task: more reuse the search's memory, and fewer share out evenly. Benchmark: `fit`.
        const BATCH: usize = 512;
        let mut neighbours = memory::scratch(self.sites.len() * count);
        neighbours.par_chunks_mut(BATCH * count).enumerate().for_each(|(batch, lists)| {
            let mut search = Search { count, reach: 0.0, found: Vec::new(), waiting: Vec::new() };
            // The last reach at a similar rank is a good guess, and spares keeping a heap.
            let mut guesses = [f64::INFINITY; 64];
            for (place, list) in (batch * BATCH..).zip(lists.chunks_mut(count)) {
                let rank = self.ranks[place];
                let guess = &mut guesses[(u64::from(rank) + 1).pow(2).ilog2() as usize];
                for widening in [1.3, 3.0, f64::INFINITY] {
                    search.reach = widening * *guess;
                    match self.dimension {
                        2 => self.collect(2, place, &mut search),
                        3 => self.collect(3, place, &mut search),
                        dimension => self.collect(dimension, place, &mut search),
                    }
                    if search.found.len() >= count || search.reach == f64::INFINITY {
                        break;
                    }
                }
                search.narrow();
                *guess = search.reach;
                list.fill(place as u32);
                list.iter_mut().zip(&search.found).for_each(|(neighbour, &key)| *neighbour = key as u32);
            }
        });
        neighbours
    }

    #[inline(always)]
    fn collect(&self, dimension: usize, place: usize, search: &mut Search) {
        let (point, rank) = (&self.coordinates[place * dimension..][..dimension], self.ranks[place]);
        let gap = |node: usize| -> f64 {
            let ends = self.boxes[node * dimension..][..dimension].iter().zip(point);
            // Unlike `clamp` and `max`, these have no care for NaN, and take one instruction each.
            let nearest = |x: f64, [low, high]: [f64; 2]| {
                let above = if x < low { low } else { x };
                if above > high { high } else { above }
            };
            ends.map(|(&ends, &x)| (nearest(x, ends) - x).powi(2)).sum()
        };
        search.found.clear();
        search.waiting.push((0, 0.0));
        while let Some((index, distance)) = search.waiting.pop() {
            let node = &self.nodes[index];
            if distance > search.reach || node.first_rank >= rank {
                continue;
            }
            if node.second_child != 0 {
                let (first, second) = ((index + 1, gap(index + 1)), (node.second_child, gap(node.second_child)));
                search.waiting.extend(if first.1 < second.1 { [second, first] } else { [first, second] });
                continue;
            }
            let (mut found, reach) = (search.found.len(), search.reach);
            search.found.extend_from_slice(&[0; LEAF_SIZE]);
            let (earlier, keys) =
                (self.ranks[node.places.clone()].iter().filter(|&&own| own < rank).count(), &mut search.found[..]);
            let rows = self.coordinates[node.places.start * dimension..][..earlier * dimension].chunks_exact(dimension);
            for (other, row) in (node.places.start..).zip(rows) {
                let distance: f64 = row.iter().zip(point).map(|(a, b)| (a - b) * (a - b)).sum();
                keys[found] = u64::from((distance as f32).to_bits()) << 32 | other as u64;
                found += usize::from(distance <= reach);
            }
            search.found.truncate(found);
            if found >= 3 * search.count {
                search.narrow();
            }
        }
    }
}

struct Search {
    count: usize,
    /// A squared distance.
    reach: f64,
    /// Squared distances in the high halves and places in the low, so that integers sort them.
    found: Vec<u64>,
    waiting: Vec<(usize, f64)>,
}

impl Search {
    fn narrow(&mut self) {
        if self.found.len() >= self.count {
            let farthest = *self.found.select_nth_unstable(self.count - 1).1;
            self.reach = f64::from(f32::from_bits((farthest >> 32) as u32).next_up());
            self.found.truncate(self.count);
        }
    }
}

/// The two sites that are closest together.
pub(super) fn closest_pair(sites: &Sites) -> Option<[usize; 2]> {
    let ordering = Ordering::new(sites);
    let pairs =
        ordering.earlier_neighbours(1).into_iter().enumerate().filter(|&(place, other)| other as usize != place);
    let pairs = pairs.map(|(place, other)| [place, other as usize].map(|place| ordering.sites[place] as usize));
    pairs.min_by(|a, b| sites.squared_distance(a[0], a[1]).total_cmp(&sites.squared_distance(b[0], b[1])))
}
