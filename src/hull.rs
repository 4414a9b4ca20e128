//! The convex hull of 2-D sites.

use glam::DVec2;
use rayon::prelude::*;

use crate::points::Points;

/// Its west and east sides, each from south to north.
pub(crate) struct Hull([Vec<DVec2>; 2]);

/// Sites from south to north, and then from west to east.
pub(crate) fn northwards(sites: &Points) -> Vec<DVec2> {
    let mut sites: Vec<DVec2> = sites.rows().map(|site| DVec2::from_slice(site) + 0.0).collect();
    sites.par_sort_unstable_by(|a, b| a.y.total_cmp(&b.y).then(a.x.total_cmp(&b.x)));
    sites
}

impl Hull {
    /// Of sites in the order of [`northwards`].
    pub fn new(sites: &[DVec2]) -> Self {
        Self([-1.0, 1.0].map(|outwards: f64| {
            let mut chain: Vec<DVec2> = Vec::new();
            for level in sites.chunk_by(|a, b| a.y == b.y) {
                let site = level[if outwards < 0.0 { 0 } else { level.len() - 1 }];
                while let [.., before, last] = chain[..]
                    && outwards * (last - before).perp_dot(site - before) <= 0.0
                {
                    chain.pop();
                }
                chain.push(site);
            }
            chain
        }))
    }

    /// Its corners, in order around it.
    pub fn corners(&self) -> impl Iterator<Item = DVec2> {
        self.0[0].iter().chain(self.0[1].iter().rev()).copied()
    }

    /// Its west and east ends at `y`, if it reaches there. It is taken to be larger by `slack`.
    pub fn span(&self, y: f64, slack: f64) -> Option<[f64; 2]> {
        let crossing = |chain: &[DVec2]| {
            let (south, north) = (chain.first()?.y, chain.last()?.y);
            let y = (south - slack..=north + slack).contains(&y).then(|| y.clamp(south, north))?;
            let upper = chain.partition_point(|corner| corner.y < y).max(1);
            let (a, b) = (chain[upper - 1], *chain.get(upper)?);
            Some(a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y))
        };
        Some([crossing(&self.0[0])? - slack, crossing(&self.0[1])? + slack])
    }
}
