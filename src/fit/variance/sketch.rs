//! A few hundred weighted places that tell a block of queries nearly as much as all sites do.
//!
//! A cluster of sites counts as one if it looks small from the block, or is small beside the distance over which the
//! smoothing averages. The cluster for which neither holds best is split first.

use std::collections::BinaryHeap;

use glam::DVec3;

use crate::fit::sites::Sites;
use crate::multipole::partition;

/// The places in a sketch. Its cost for each query grows with their square.
const PLACES: usize = 384;
/// The coarseness that any cluster may keep. A block that would need more places for that is cut in two.
const COARSEST: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub low: DVec3,
    pub high: DVec3,
}

impl Block {
    fn diameter(self) -> f64 {
        self.low.distance(self.high)
    }

    fn gap(self, other: Self) -> f64 {
        (self.low - other.high).max(other.low - self.high).max(DVec3::ZERO).length()
    }

    /// The longest axis, its middle, and the parts below and above that.
    pub fn halves(self) -> (usize, f64, [Self; 2]) {
        let (axis, mut halves) = ((self.high - self.low).max_position(), [self; 2]);
        let middle = self.low[axis].midpoint(self.high[axis]);
        (halves[0].high[axis], halves[1].low[axis]) = (middle, middle);
        (axis, middle, halves)
    }
}

struct Cluster {
    block: Block,
    centroid: DVec3,
    weight: f64,
    /// Its diameter, over the distance that the smoothing averages over at its density.
    spread: f64,
    children: Option<[usize; 2]>,
}

/// The root is the last.
pub(super) struct Tree(Vec<Cluster>);

impl Tree {
    /// The `smoothing` is in the local frame.
    pub fn new(sites: &Sites, smoothing: f64) -> Self {
        let place =
            |site: usize| DVec3::from_array([0, 1, 2].map(|axis| sites.axes.get(axis).map_or(0.0, |own| own[site])));
        let (power, mut tree) = (sites.kernel.power(), Self(Vec::with_capacity(2 * sites.len())));
        let root = f64::from(power + sites.axes.len() as i32).recip();
        let spread = |diameter: f64, weight: f64| (diameter.powi(power) * weight / smoothing).powf(root);
        tree.add(&mut Vec::from_iter((0..sites.len()).map(place).zip(sites.weights.iter().copied())), &spread);
        tree
    }

    fn add(&mut self, sites: &mut [(DVec3, f64)], spread: &impl Fn(f64, f64) -> f64) -> usize {
        let places = || sites.iter().map(|own| own.0);
        let block = Block { low: places().fold(DVec3::MAX, DVec3::min), high: places().fold(DVec3::MIN, DVec3::max) };
        let weight = sites.iter().map(|own| own.1).sum();
        let centroid = sites.iter().map(|own| own.0 * (own.1 / weight)).sum();
        let (axis, middle, _) = block.halves();
        let count = partition(sites, |own| own.0[axis] < middle);
        let children =
            (count > 0).then(|| <[_; 2]>::from(sites.split_at_mut(count)).map(|half| self.add(half, spread)));
        self.0.push(Cluster { block, centroid, weight, spread: spread(block.diameter(), weight), children });
        self.0.len() - 1
    }

    /// Places and their weights, or `None` if the block is too large for one sketch.
    pub fn sketch(&self, block: Block) -> Option<Vec<(DVec3, f64)>> {
        let radius = block.diameter() / 2.0;
        let coarseness = |index: usize| {
            let (own, gap) = (&self.0[index], self.0[index].block.gap(block));
            // Nearer sites screen the far ones, which may therefore be coarser than they look.
            let seen = own.block.diameter() / gap * (radius / (gap + radius)).powf(0.3);
            // The bits of numbers that are not negative sort as the numbers do.
            (own.children.map_or(0.0, |_| seen.min(0.7 * own.spread)).to_bits(), index)
        };
        let mut clusters = BinaryHeap::from([coarseness(self.0.len() - 1)]);
        while clusters.len() < PLACES
            && let Some(children) = self.0[clusters.peek()?.1].children
        {
            clusters.pop();
            clusters.extend(children.map(coarseness));
        }
        let centre = block.low.midpoint(block.high);
        let is_smallest = radius < 1e-12 * centre.abs().max_element().max(1.0);
        (is_smallest || f64::from_bits(clusters.peek()?.0) <= COARSEST).then_some(())?;
        // Sites that the smoothing does not average are not their centroid. The nearest part stands for them.
        let stand_in = |(_, mut index): (u64, usize)| {
            while let Some([a, b]) = self.0[index].children.filter(|_| self.0[index].spread > 1.0) {
                let gap = |own: usize| self.0[own].block.gap(Block { low: centre, high: centre });
                index = if gap(a) <= gap(b) { a } else { b };
            }
            (self.0[index].centroid, self.0[index].weight)
        };
        Some(clusters.into_iter().map(stand_in).collect())
    }
}
