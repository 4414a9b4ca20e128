//! Sites sorted into nested cubes, in up to three dimensions.

use std::ops::Range;

use crate::memory;

/// Smaller cubes are not split.
pub(super) const SMALLEST_HALF: f64 = 1e-12;

/// A cube in the local frame. Axes beyond the dimension are unused.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cube {
    pub centre: [f64; 3],
    pub half: f64,
}

impl Cube {
    /// Bit `a` of `corner` picks the upper half of axis `a`.
    pub fn child(self, corner: usize) -> Self {
        let centre = std::array::from_fn(|axis| self.centre[axis] + ((corner >> axis & 1) as f64 - 0.5) * self.half);
        Self { centre, half: self.half / 2.0 }
    }

    /// Which of its children `child` is.
    #[inline(always)]
    pub fn corner_of(self, child: Self) -> usize {
        (0..3).map(|axis| usize::from(child.centre[axis] > self.centre[axis]) << axis).sum()
    }
}

#[derive(Clone)]
pub(crate) struct Node {
    pub cube: Cube,
    /// The distance from the centre to the farthest site.
    pub reach: f64,
    pub sites: Range<usize>,
    pub children: Range<usize>,
}

/// Nodes are stored level by level, and sites in the order of the leaves.
#[derive(Clone)]
pub(crate) struct Tree {
    pub nodes: Vec<Node>,
    /// Where each level begins, and the last ends.
    pub levels: Vec<usize>,
    /// Each has seven spare zeros, so that a vector can be loaded at any site.
    pub axes: Vec<Vec<f64>>,
    /// Each site's index in the input.
    pub order: Vec<u32>,
    /// The inverse of `order`.
    places: Vec<u32>,
}

impl Tree {
    /// The first `count` sites of `axes` must lie within `half` of the origin, a power of two.
    pub fn new(axes: &[Vec<f64>], count: usize, half: f64, leaf_size: usize) -> Self {
        let dimension = axes.len();
        let position = |site: usize| [0, 1, 2].map(|axis| axes.get(axis).map_or(0.0, |along| along[site]));
        let mut sites: Vec<([f64; 3], u32)> = (0..count).map(|site| (position(site), site as u32)).collect();
        let cube = Cube { centre: [0.0; 3], half };
        let mut nodes = vec![Node { cube, reach: 0.0, sites: 0..count, children: 0..0 }];
        let mut levels = vec![0];
        while let Some(&first) = levels.last().filter(|&&first| first < nodes.len()) {
            levels.push(nodes.len());
            for index in first..nodes.len() {
                let (cube, range) = (nodes[index].cube, nodes[index].sites.clone());
                let centre =
                    glam::DVec3::from([0, 1, 2].map(|axis| if axis < dimension { cube.centre[axis] } else { 0.0 }));
                let squares = sites[range.clone()].iter().map(|site| centre.distance_squared(site.0.into()));
                nodes[index].reach = squares.fold(0.0, f64::max).sqrt();
                if range.len() <= leaf_size || cube.half < SMALLEST_HALF {
                    continue;
                }
                let mut ends = [range.end; 9];
                ends[0] = range.start;
                for axis in (0..dimension).rev() {
                    for low in (0..1 << dimension).step_by(2 << axis) {
                        let own = &mut sites[ends[low]..ends[low + (2 << axis)]];
                        ends[low + (1 << axis)] = ends[low] + partition(own, |site| site.0[axis] < cube.centre[axis]);
                    }
                }
                let first_child = nodes.len();
                for corner in (0..1 << dimension).filter(|&corner| ends[corner] < ends[corner + 1]) {
                    let sites = ends[corner]..ends[corner + 1];
                    nodes.push(Node { cube: cube.child(corner), reach: 0.0, sites, children: 0..0 });
                }
                nodes[index].children = first_child..nodes.len();
            }
        }
        let along = |axis: usize| sites.iter().map(|site| site.0[axis]).chain([0.0; 7]).collect();
        let mut places = vec![0; count];
        (0..).zip(&sites).for_each(|(place, site)| places[site.1 as usize] = place);
        let order = sites.iter().map(|site| site.1).collect();
        Self { nodes, levels, axes: (0..dimension).map(along).collect(), order, places }
    }

    /// Makes leaves of the nodes that need no children, and returns the old index of each node that is left.
    pub fn prune(&mut self, needs_children: &[bool]) -> Vec<usize> {
        let (mut kept, mut nodes) = (vec![0], Vec::new());
        while let Some(&old) = kept.get(nodes.len()) {
            let (node, first) = (&self.nodes[old], kept.len());
            kept.extend(node.children.clone().filter(|_| needs_children[old]));
            nodes.push(Node { children: first..kept.len(), sites: node.sites.clone(), ..*node });
        }
        self.nodes = nodes;
        self.levels.iter_mut().for_each(|first| *first = kept.partition_point(|old| old < first));
        self.levels.dedup();
        kept
    }

    /// A number for each site, from the input's order to the tree's, with seven spare zeros.
    pub fn sorted(&self, numbers: &[f64]) -> Vec<f64> {
        memory::tabulate(self.order.len() + 7, |place| {
            self.order.get(place).map_or(0.0, |&site| numbers[site as usize])
        })
    }

    /// The way back.
    pub fn unsorted(&self, numbers: &[f64]) -> Vec<f64> {
        memory::tabulate(self.places.len(), |site| numbers[self.places[site] as usize])
    }
}

/// Moves the items that pass to the front, and counts them.
pub(crate) fn partition<T>(items: &mut [T], passes: impl Fn(&T) -> bool) -> usize {
    let mut passed = 0;
    for index in 0..items.len() {
        // Swapping always keeps the loop free of unpredictable branches.
        let step = usize::from(passes(&items[index]));
        items.swap(passed, index);
        passed += step;
    }
    passed
}
