//! A few hundred weighted places that tell a block of queries nearly as much as all sites do.
//!
//! A cluster of sites counts as one if it looks small from the block, or is small beside the distance over which the
//! smoothing averages. The cluster for which neither holds best is split first.
//!
//! A track or a shore holds the surface's slope as well as its height, which a row of centroids would not. So a cluster
//! has two places, as far apart across the track as its sites are.

use std::collections::BinaryHeap;

use glam::DVec3;

use super::moments::Moments;
use crate::fit::sites::Sites;
use crate::kernel::Kernel;
use crate::multipole::partition;

/// The places in a sketch. Its cost for each query grows with their square.
const PLACES: usize = 384;
/// The coarseness that any cluster may keep. A block that would need more places for that is cut in two.
const COARSEST: f64 = 0.68;
/// So few sites can look thin by chance.
const FEW: usize = 12;
/// The variance of the surface between neighbouring sites, over their spacing to the kernel's power. Like the other
/// constants here, it was tuned against exact variances.
const ROUGHNESS: f64 = 0.05;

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

/// What stands for a site, a cluster or half of one.
pub(super) struct Place {
    pub position: DVec3,
    pub nugget: f64,
}

struct Cluster {
    block: Block,
    moments: Moments,
    /// Its diameter, over the distance that the smoothing averages over at its density.
    spread: f64,
    /// The mean square of its sites' distances from the line or the sheet that they follow, even a curved one.
    scatter: f64,
    /// From its centroid to one of its two places, or zero if it has only one.
    offset: DVec3,
    children: Option<[usize; 2]>,
}

impl Cluster {
    fn places(&self) -> usize {
        1 + usize::from(self.offset != DVec3::ZERO)
    }

    /// That of its sites, if they lay along a line.
    fn spacing(&self) -> f64 {
        self.block.diameter() / self.moments.count as f64
    }

    /// Puts its places across itself if it is thin, and otherwise `across` its parent.
    fn widen(&mut self, across: DVec3) {
        let offset = match self.moments.is_thin && self.moments.count > FEW {
            true => self.moments.across * self.scatter.sqrt(),
            false => self.moments.deviation(across),
        };
        if offset.length_squared() * self.moments.count as f64 > 1e-3 * self.spacing().powi(2) {
            self.offset = offset;
        }
    }
}

pub(super) struct Tree {
    /// The root is the last.
    clusters: Vec<Cluster>,
    kernel: Kernel,
    dimension: usize,
    smoothing: f64,
}

impl Tree {
    /// The `smoothing` is in the local frame.
    pub fn new(sites: &Sites, smoothing: f64) -> Self {
        let place =
            |site: usize| DVec3::from_array([0, 1, 2].map(|axis| sites.axes.get(axis).map_or(0.0, |own| own[site])));
        let clusters = Vec::with_capacity(2 * sites.len());
        let mut tree = Self { clusters, kernel: sites.kernel, dimension: sites.axes.len(), smoothing };
        tree.add(&mut Vec::from_iter((0..sites.len()).map(place).zip(sites.weights.iter().copied())));
        tree
    }

    fn add(&mut self, sites: &mut [(DVec3, f64)]) -> usize {
        let places = || sites.iter().map(|own| own.0);
        let block = Block { low: places().fold(DVec3::MAX, DVec3::min), high: places().fold(DVec3::MIN, DVec3::max) };
        let (moments, (axis, middle, _)) = (Moments::of(sites, self.dimension), block.halves());
        let count = partition(sites, |own| own.0[axis] < middle);
        let children = (count > 0).then(|| <[_; 2]>::from(sites.split_at_mut(count)).map(|half| self.add(half)));
        let (power, mut scatter) = (self.kernel.power(), moments.deviation(moments.across).length_squared());
        if let Some(children) = children {
            let share = |own: &Cluster| own.scatter * own.moments.weight / moments.weight;
            let of_children: f64 = children.iter().map(|&own| share(&self.clusters[own])).sum();
            // Scatter that grows so fast with a thin cluster's length is only the bend of its line.
            if moments.is_thin && moments.count > FEW && scatter > 5.0 * of_children {
                scatter = of_children;
            }
            children.into_iter().for_each(|own| self.clusters[own].widen(moments.across));
        }
        let stiffness = self.smoothing * self.kernel.factor() / moments.weight;
        let spread = (block.diameter().powi(power) / stiffness).powf(f64::from(power + self.dimension as i32).recip());
        self.clusters.push(Cluster { block, moments, spread, scatter, offset: DVec3::ZERO, children });
        self.clusters.len() - 1
    }

    /// `None` if the block is too large for one sketch.
    pub fn sketch(&self, block: Block) -> Option<Vec<Place>> {
        let (radius, shore) = (block.diameter() / 2.0, self.least_gap(self.clusters.len() - 1, block, f64::INFINITY));
        let coarseness = |index: usize| {
            let (own, gap) = (&self.clusters[index], self.clusters[index].block.gap(block));
            // Nearer sites screen the far ones, which may therefore be coarser than they look.
            let seen = own.block.diameter() / gap * (radius / (gap + radius)).powf(0.3);
            // Beyond the sites of a plate, the variance depends most on just where their shore lies.
            let seen = seen * if self.dimension == 2 && shore > 0.0 { 1.0 + 2.0 * (shore / gap).powi(2) } else { 1.0 };
            // The bits of numbers that are not negative sort as the numbers do.
            (own.children.map_or(0.0, |_| seen.min(0.7 * own.spread)).to_bits(), index)
        };
        let (mut chosen, mut places) = (BinaryHeap::from([coarseness(self.clusters.len() - 1)]), 1);
        while places < PLACES
            && let Some(children) = self.clusters[chosen.peek()?.1].children
        {
            places += children.iter().map(|&own| self.clusters[own].places()).sum::<usize>();
            places -= self.clusters[chosen.pop()?.1].places();
            chosen.extend(children.map(coarseness));
        }
        let is_smallest = radius < 1e-12 * block.low.midpoint(block.high).abs().max_element().max(1.0);
        (is_smallest || f64::from_bits(chosen.peek()?.0) <= COARSEST).then_some(())?;
        Some(chosen.into_iter().flat_map(|(_, index)| self.places(&self.clusters[index])).collect())
    }

    /// From the block to the cluster's nearest site, if that is less than `least`.
    fn least_gap(&self, index: usize, block: Block, least: f64) -> f64 {
        let gap = |own: usize| self.clusters[own].block.gap(block);
        match self.clusters[index].children {
            Some([a, b]) if gap(index) < least => {
                let nearer_first = if gap(a) <= gap(b) { [a, b] } else { [b, a] };
                nearer_first.into_iter().fold(least, |least, own| self.least_gap(own, block, least))
            }
            _ => least.min(gap(index)),
        }
    }

    fn places(&self, own: &Cluster) -> impl Iterator<Item = Place> {
        // Sites that are further apart along a line than across it tell little of the slope across: the surface's own
        // roughness between them acts as noise.
        let roughness = ROUGHNESS * own.spacing().powi(self.kernel.power()) / self.kernel.factor();
        let nugget = (self.smoothing / own.moments.weight + roughness / own.moments.count as f64) * own.places() as f64;
        let positions = [own.moments.centroid + own.offset, own.moments.centroid - own.offset];
        positions.into_iter().take(own.places()).map(move |position| Place { position, nugget })
    }
}
