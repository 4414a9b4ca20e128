//! Each site's nearest earlier ones.

use fearless_simd::u32x16;
use rayon::prelude::*;

use super::ordering::{LEAF_SIZE, Ordering};
use crate::fit::sites::Sites;
use crate::memory;
use crate::simd::*;

impl Ordering {
    /// For each place, `count` places: its nearest earlier ones, in no order. The first few fill up with their own.
    pub fn earlier_neighbours(&self, count: usize) -> Vec<u32> {
        /// Leaves in a task: more reuse the search's memory, and fewer share out evenly. Benchmark: `fit`.
        const BATCH: usize = 32;
        let mut neighbours = memory::scratch(self.sites.len() * count);
        let (leaves, mut rest) = (0..self.nodes.len(), &mut neighbours[..]);
        let leaves = leaves.filter(|&node| self.nodes[node].second_child == 0);
        let mut leaves = Vec::from_iter(
            leaves.filter_map(|leaf| Some((leaf, rest.split_off_mut(..count * self.nodes[leaf].places.len())?))),
        );
        leaves.par_chunks_mut(BATCH).for_each(|leaves| {
            let mut search = Search { count, reach: 0.0, found: Vec::new(), waiting: Vec::new() };
            // The last reach at a similar rank is a good guess, and spares keeping a heap.
            let (mut guesses, mut vicinity) = ([f64::INFINITY; 64], Vicinity::default());
            let class = |place: usize| (u64::from(self.ranks[place]) + 1).pow(2).ilog2() as usize;
            for (leaf, lists) in leaves {
                let places = self.nodes[*leaf].places.clone();
                vicinity.gather(self, *leaf, 2.0 * guesses[class(places.start + places.len() / 3)]);
                for (place, list) in places.zip(lists.chunks_mut(count)) {
                    guesses[class(place)] = self.search(place, guesses[class(place)], &vicinity, &mut search);
                    list.fill(place as u32);
                    list.iter_mut().zip(&search.found).for_each(|(neighbour, &key)| *neighbour = key as u32);
                }
            }
        });
        neighbours
    }

    /// Takes a `guess` at the squared distance of the farthest neighbour, and returns the true one.
    fn search(&self, place: usize, guess: f64, vicinity: &Vicinity, search: &mut Search) -> f64 {
        for widening in [1.3, 1.8, 3.0, f64::INFINITY] {
            search.reach = widening * guess;
            match self.dimension {
                _ if search.reach < vicinity.reach => vectorised!(simd => vicinity.collect(simd, self, place, search)),
                2 => self.collect(2, place, search),
                3 => self.collect(3, place, search),
                dimension => self.collect(dimension, place, search),
            }
            if search.found.len() >= search.count || search.reach == f64::INFINITY {
                break;
            }
        }
        search.narrow();
        search.reach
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

/// The sites around one leaf, side by side. Scanning them is quicker than searching the tree for each site.
#[derive(Default)]
struct Vicinity {
    /// It has every site within this squared distance of the leaf.
    reach: f64,
    /// Coordinates are offsets from the site at this place, which f32 holds well enough.
    origin: usize,
    axes: [Vec<f32>; 3],
    ranks: Vec<u32>,
    places: Vec<u32>,
}

impl Vicinity {
    fn gather(&mut self, tree: &Ordering, leaf: usize, reach: f64) {
        /// Beside a dense cluster there would be too many to scan.
        const MOST: usize = 3000;
        let (dimension, own) = (tree.dimension, &tree.boxes[leaf * tree.dimension..][..tree.dimension]);
        (self.reach, self.origin) = (0.0, tree.nodes[leaf].places.start);
        self.axes.iter_mut().for_each(Vec::clear);
        self.ranks.clear();
        self.places.clear();
        let mut waiting = vec![0];
        while let Some(index) = waiting.pop() {
            if dimension > 3 || reach == f64::INFINITY || self.places.len() > MOST {
                return;
            }
            let (node, ends) = (&tree.nodes[index], tree.boxes[index * dimension..].iter().zip(own));
            if ends.map(|(other, own)| (other[0] - own[1]).max(own[0] - other[1]).max(0.0).powi(2)).sum::<f64>() > reach
            {
                continue;
            } else if node.second_child != 0 {
                waiting.extend([node.second_child, index + 1]);
                continue;
            }
            let rows = &tree.coordinates[node.places.start * dimension..node.places.end * dimension];
            for (axis, along) in self.axes[..dimension].iter_mut().enumerate() {
                let origin = tree.coordinates[self.origin * dimension + axis];
                along.extend(rows.chunks_exact(dimension).map(|row| (row[axis] - origin) as f32));
            }
            self.ranks.extend_from_slice(&tree.ranks[node.places.clone()]);
            self.places.extend(node.places.clone().map(|place| place as u32));
        }
        // Spare lanes come after every site.
        self.ranks.resize(self.places.len().next_multiple_of(16), u32::MAX);
        self.axes.iter_mut().for_each(|along| along.resize(self.ranks.len(), 0.0));
        self.reach = reach;
    }

    #[inline(always)]
    fn collect<S: Simd>(&self, simd: S, tree: &Ordering, place: usize, search: &mut Search) {
        let along = |place: usize, axis: usize| tree.coordinates[place * tree.dimension + axis];
        let [x, y, z] = [0, 1, 2].map(|axis| {
            if axis < tree.dimension { (along(place, axis) - along(self.origin, axis)) as f32 } else { 0.0 }
        });
        let (reach, rank) = (search.reach as f32, tree.ranks[place]);
        search.found.clear();
        for start in (0..self.ranks.len()).step_by(16) {
            let dx = load::<S, f32x16<S>>(simd, &self.axes[0], start) - x;
            let dy = load::<S, f32x16<S>>(simd, &self.axes[1], start) - y;
            let dz = load::<S, f32x16<S>>(simd, &self.axes[2], start) - z;
            let squares = dx.mul_add(dx, dy.mul_add(dy, dz * dz));
            let is_earlier = load::<S, u32x16<S>>(simd, &self.ranks, start).simd_lt(rank);
            for lane in set_bits((squares.simd_le(reach) & is_earlier).to_bitmask()) {
                search.found.push(u64::from(squares[lane].to_bits()) << 32 | u64::from(self.places[start + lane]));
            }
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
