//! A quadtree of sites, and their moments for one set of coefficients.

use std::f64::consts::{LOG2_E, SQRT_2};
use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use super::series::Series;
use crate::memory;
use crate::simd::*;

/// A square, and the disc around it that its series are scaled to.
#[derive(Clone, Copy)]
pub(crate) struct Square {
    pub centre: DVec2,
    pub half: f64,
}

impl Square {
    #[inline(always)]
    pub fn radius(self) -> f64 {
        SQRT_2 * self.half
    }

    /// Where a smaller square's centre lies in this one's unit disc.
    #[inline(always)]
    pub fn offset_of(self, child: Self) -> DVec2 {
        (child.centre - self.centre) / self.radius()
    }
}

pub(crate) struct Node {
    pub square: Square,
    /// The distance from the centre to the farthest site.
    pub reach: f64,
    pub sites: Range<usize>,
    pub children: Range<usize>,
}

/// Nodes are stored level by level, and sites in the order of the leaves.
pub(crate) struct Quadtree {
    pub nodes: Vec<Node>,
    levels: Vec<usize>,
    /// Each has seven spare zeros, so that a vector can be loaded at any site.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// Each site's index in the input.
    pub order: Vec<u32>,
    /// The inverse of `order`.
    pub places: Vec<u32>,
}

impl Quadtree {
    /// The sites must lie in `[−1, 1]²`.
    pub fn new(x: &[f64], y: &[f64], leaf_size: usize) -> Self {
        const SMALLEST_HALF: f64 = 1e-12;
        let mut sites: Vec<(DVec2, u32)> = (0..x.len()).map(|i| (DVec2::new(x[i], y[i]), i as u32)).collect();
        let square = Square { centre: DVec2::ZERO, half: 1.0 };
        let mut nodes = vec![Node { square, reach: 0.0, sites: 0..sites.len(), children: 0..0 }];
        let mut levels = vec![0];
        while let Some(&first) = levels.last().filter(|&&first| first < nodes.len()) {
            levels.push(nodes.len());
            for index in first..nodes.len() {
                let (Square { centre, half }, range) = (nodes[index].square, nodes[index].sites.clone());
                let own = &mut sites[range.clone()];
                nodes[index].reach = own.iter().map(|site| site.0.distance_squared(centre)).fold(0.0, f64::max).sqrt();
                if own.len() <= leaf_size || half < SMALLEST_HALF {
                    continue;
                }
                let south = partition(own, |site| site.0.y < centre.y);
                let south_west = partition(&mut own[..south], |site| site.0.x < centre.x);
                let north_west = south + partition(&mut own[south..], |site| site.0.x < centre.x);
                let ends = [0, south_west, south, north_west, own.len()].map(|end| range.start + end);
                let first_child = nodes.len();
                for quadrant in (0..4).filter(|&quadrant| ends[quadrant] < ends[quadrant + 1]) {
                    let corner = DVec2::new((quadrant & 1) as f64, (quadrant >> 1) as f64) - 0.5;
                    let square = Square { centre: centre + corner * half, half: half / 2.0 };
                    nodes.push(Node { square, reach: 0.0, sites: ends[quadrant]..ends[quadrant + 1], children: 0..0 });
                }
                nodes[index].children = first_child..nodes.len();
            }
        }
        let along = |axis: usize| sites.iter().map(|site| site.0[axis]).chain([0.0; 7]).collect();
        let mut places = vec![0; sites.len()];
        (0..).zip(&sites).for_each(|(place, site)| places[site.1 as usize] = place);
        Self { nodes, levels, x: along(0), y: along(1), order: sites.iter().map(|site| site.1).collect(), places }
    }

    #[inline(always)]
    pub fn site(&self, index: usize) -> DVec2 {
        DVec2::new(self.x[index], self.y[index])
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

/// For each node, its moments and the sum of its weights' magnitudes.
pub(crate) type Moments = Vec<(Series, f64)>;

type Terms<'a> = dyn Fn(f64, f64) -> usize + Sync + 'a;

/// Sites with coefficients, summed up at every node.
pub(crate) struct Sources<'a> {
    pub tree: &'a Quadtree,
    /// Of the kernel's shape `q log2 q`, in the tree's order.
    pub coefficients: Vec<f64>,
    pub moments: Moments,
}

impl<'a> Sources<'a> {
    /// The coefficients must annihilate affine functions, as a spline's do.
    ///
    /// A node keeps `terms(weight, reach)` of its moments, a multiple of 8. Error bounds hold only if that is all.
    /// `spare` is empty, or from earlier sources on the same tree.
    pub fn new(tree: &'a Quadtree, coefficients: &[f64], terms: &Terms, spare: Moments) -> Self {
        let coefficients = memory::tabulate(tree.order.len(), |place| coefficients[tree.order[place] as usize]);
        let mut sources = Self { tree, coefficients, moments: Vec::new() };
        let mut moments = if spare.is_empty() { memory::filled(tree.nodes.len(), (Series::ZERO, 0.0)) } else { spare };
        for level in tree.levels.windows(2).rev() {
            let (upper, lower) = moments.split_at_mut(level[1]);
            let level_nodes = upper[level[0]..].par_iter_mut().zip(&tree.nodes[level[0]..level[1]]);
            level_nodes.with_min_len(8).for_each(|(sum, node)| {
                let children = &lower[node.children.start.saturating_sub(level[1])..][..node.children.len()];
                vectorised!(simd => sources.sum_node(simd, node, children, terms, sum));
            });
        }
        // These three are zero but for rounding, which far away would grow like r² ln r.
        let root = &mut moments[0].0.parts;
        for (part, term) in [(0, 0), (0, 1), (1, 1), (2, 0), (3, 0)] {
            root[part][term] = 0.0;
        }
        sources.moments = moments;
        sources
    }

    #[inline(always)]
    fn sum_node<S: Simd>(
        &self,
        simd: S,
        node: &Node,
        children: &[(Series, f64)],
        terms: &Terms,
        sum: &mut (Series, f64),
    ) {
        let sites = if children.is_empty() { node.sites.clone() } else { 0..0 };
        sum.1 = children.iter().map(|child| child.1).chain(sites.clone().map(|site| self.weight(site).abs())).sum();
        let (terms, inverse_radius) = (terms(sum.1, node.reach), node.square.radius().recip());
        sum.0.clear();
        for ((moments, _), child) in children.iter().zip(&self.tree.nodes[node.children.clone()]) {
            sum.0.add_child_moments(simd, moments, node.square.offset_of(child.square), terms);
        }
        for site in sites {
            let position = (self.tree.site(site) - node.square.centre) * inverse_radius;
            sum.0.add_moments(simd, position, self.weight(site), terms);
        }
    }

    /// The coefficient of `r² ln r`.
    #[inline(always)]
    pub fn weight(&self, site: usize) -> f64 {
        2.0 * LOG2_E * self.coefficients[site]
    }
}
