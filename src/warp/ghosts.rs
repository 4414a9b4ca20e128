//! Ghosts: further copies of an image, where the map folds back onto it far from the landmarks.
//!
//! The output's pixels that come from the image form connected patches. A patch is the image itself if its pixels
//! return to their own places by the inverse map, which starts from the nearest landmark.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use super::WarpPlan;
use super::inverse::invert;
use crate::error::Result;
use crate::output::Output;

/// In the image's pixels: how far beyond its edge a bicubic filter still shows it.
const FRINGE: f64 = 1.5;
/// The places in each patch at which the inverse is tried.
const TRIALS: usize = 9;

/// The run that stands for a patch. `parents` links each run to an earlier one of its patch, or to itself.
fn root(parents: &mut [usize], mut run: usize) -> usize {
    while parents[run] != run {
        parents[run] = parents[parents[run]];
        run = parents[run];
    }
    run
}

impl WarpPlan {
    /// Each run of pixels along a row that come from an image of this size, with the source of its middle pixel.
    fn runs(&self, image: [usize; 2]) -> Result<Vec<(Range<usize>, DVec2)>> {
        let (width, mut runs) = (self.grid.size[0], Vec::new());
        let far = DVec2::new(image[0] as f64, image[1] as f64) + FRINGE;
        for band in self.grid.bands(1 << 19) {
            for (y, moves) in (band.start[1]..).zip(self.plan.grid(&band, Output::Value)?.chunks(2 * width)) {
                let source = |x: usize| {
                    DVec2::new(x as f64 + f64::from(moves[2 * x]), y as f64 + f64::from(moves[2 * x + 1])) + 0.5
                };
                let is_inside = |x: &usize| source(*x).min_element() > -FRINGE && source(*x).cmplt(far).all();
                let mut end = 0;
                while let Some(start) = (end..width).find(is_inside) {
                    end = (start..width).find(|x| !is_inside(x)).unwrap_or(width);
                    runs.push((y * width + start..y * width + end, source(start.midpoint(end))));
                }
            }
        }
        Ok(runs)
    }

    /// The pixels of all ghosts of an image of this size, counted row after row.
    pub(crate) fn ghosts(&self, image: [usize; 2]) -> Result<Vec<Range<usize>>> {
        let (runs, width) = (self.runs(image)?, self.grid.size[0]);
        let mut parents = Vec::from_iter(0..runs.len());
        for (index, (own, _)) in runs.iter().enumerate() {
            let first = runs.partition_point(|above| above.0.end + width <= own.start);
            for above in (first..index).take_while(|&above| runs[above].0.start + width < own.end) {
                let [a, b] = [above, index].map(|run| root(&mut parents, run));
                parents[a.max(b)] = a.min(b);
            }
        }
        let mut members: Vec<(usize, usize)> = (0..runs.len()).map(|run| (root(&mut parents, run), run)).collect();
        members.sort_unstable();
        let returns = |&(_, run): &(usize, usize)| {
            let (pixel, source) = (runs[run].0.start.midpoint(runs[run].0.end), runs[run].1);
            let own = DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5;
            // Where Newton's method fails nothing is known, and the pixels stay.
            invert(self.plan.spline(), source.into(), 1.0).is_none_or(|target| own.distance(target.into()) < 1.0)
        };
        let is_ghost = |patch: &&[(usize, usize)]| !patch.iter().step_by(patch.len().div_ceil(TRIALS)).any(returns);
        let ghosts = members.par_chunk_by(|a, b| a.0 == b.0).filter(is_ghost);
        Ok(ghosts.flat_map_iter(|patch| patch.iter().map(|own| runs[own.1].0.clone())).collect())
    }
}
