//! Which samples are too far from the data to keep.

use glam::DVec2;
use rayon::prelude::*;

use crate::grid::Grid;
use crate::points::Points;

pub(crate) struct Mask {
    /// Sorted by y.
    sites: Vec<DVec2>,
    /// The convex hull's west and east sides, each from south to north.
    hull: Option<[Vec<DVec2>; 2]>,
    distance: Option<f64>,
}

impl Mask {
    pub fn new(sites: &Points, within_hull: bool, distance: Option<f64>) -> Self {
        let mut sites: Vec<DVec2> = sites.rows().map(DVec2::from_slice).collect();
        sites.par_sort_unstable_by(|a, b| a.y.total_cmp(&b.y).then(a.x.total_cmp(&b.x)));
        let side = |outwards: f64| {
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
        };
        Self { hull: within_hull.then(|| [side(-1.0), side(1.0)]), sites, distance }
    }

    /// Sets the samples of a 2-D band that are masked to NaN.
    pub fn apply(&self, band: &Grid, samples: &mut [f32]) {
        let (width, channels) = (band.size[0], samples.len() / band.samples());
        // A sample on the border stays, whichever way its position was rounded.
        let slack = 1e-6 * band.step[0].abs().min(band.step[1].abs());
        let index =
            |x: f64| (((x - band.first[0]) / band.step[0]).ceil() as usize).saturating_sub(band.start[0]).min(width);
        samples.par_chunks_mut(width * channels).enumerate().for_each(|(row, samples)| {
            let y = band.coordinate(1, row);
            if let Some([west, east]) = &self.hull {
                let span = crossing(west, y, slack).zip(crossing(east, y, slack));
                let (start, end) = span.map_or((0, 0), |(west, east)| (index(west - slack), index(east + slack)));
                samples[..start * channels].fill(f32::NAN);
                samples[end * channels..].fill(f32::NAN);
            }
            if let Some(distance) = self.distance.map(|distance| distance + slack) {
                let mut changes = vec![0i32; width + 1];
                let first = self.sites.partition_point(|site| site.y < y - distance);
                for site in self.sites[first..].iter().take_while(|site| site.y <= y + distance) {
                    let reach = (distance * distance - (site.y - y).powi(2)).max(0.0).sqrt();
                    changes[index(site.x - reach)] += 1;
                    changes[index(site.x + reach)] -= 1;
                }
                let mut covering = 0;
                for (sample, change) in samples.chunks_mut(channels).zip(changes) {
                    covering += change;
                    if covering == 0 {
                        sample.fill(f32::NAN);
                    }
                }
            }
        });
    }
}

/// Where a side of the hull is at height `y`, if it reaches there.
fn crossing(chain: &[DVec2], y: f64, slack: f64) -> Option<f64> {
    let (south, north) = (chain.first()?.y, chain.last()?.y);
    let y = (south - slack..=north + slack).contains(&y).then(|| y.clamp(south, north))?;
    let upper = chain.partition_point(|corner| corner.y < y).max(1);
    let (a, b) = (chain[upper - 1], *chain.get(upper)?);
    Some(a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y))
}
