//! Making tiles agree across gaps that are wider than their overlap.
//!
//! This is the overlapping Schwarz method, with a coarse correction in the full approximation scheme. A coarse
//! lattice of the whole survey first gives each tile its rim. Where tiles then disagree, blending them bends the
//! plate. The coarse lattice works out how it would spring back, and the tiles that this moves are solved again. Tiles
//! that agree cause no correction, so the result is that of one fine lattice, whatever the coarse one's errors.

use glam::DVec2;

use super::cloud::Point;
use super::layout::{Layout, Tile};
use super::patch::{Patch, Rect};
use super::terrain::{Fit, Terrain};
use crate::error::Result;
use crate::fit::{Difference, Energy, LatticeProblem, Terms, Whole};
use crate::progress::Monitor;
use crate::spline::{Nearness, UNLIMITED};

/// No merged point weighs more than so many times the coarse plate's stiffness. More would only slow its solver.
const HEAVIEST: f64 = 2.0;

/// The merged points of all tiles.
pub(crate) struct Merged<'a> {
    pub count: usize,
    pub tiles: &'a mut dyn Iterator<Item = Result<Vec<Point>>>,
}

/// The coarse lattice after a round.
pub(crate) struct Coarse {
    pub patch: Patch,
    /// About how far each tile is from where it should be.
    pub errors: Vec<f64>,
}

impl Layout {
    /// The tiles' heights on some nodes, blended. `heights` gives a tile's on a part of its own.
    ///
    /// Where no tile has a share, the height is NaN.
    pub fn blend(&self, rect: Rect, mut heights: impl FnMut(usize, Rect) -> Result<Patch>) -> Result<Patch> {
        let (mut sums, mut shares) = (vec![0.0; rect.count()], vec![0.0; rect.count()]);
        for (index, tile) in self.tiles.iter().enumerate() {
            let Some(part) = self.shared(tile).within(&rect) else { continue };
            let (own, across): (_, Vec<f64>) =
                (heights(index, part)?, part.along(0).map(|x| self.ramp(tile, 0, x)).collect());
            for (y, row) in part.along(1).zip(own.heights.chunks(across.len())) {
                let (first, up) = (rect.index([part.start[0], y]), self.ramp(tile, 1, y));
                for ((sum, share), (height, across)) in
                    sums[first..].iter_mut().zip(&mut shares[first..]).zip(row.iter().zip(&across))
                {
                    (*sum, *share) = (*sum + up * across * height, *share + up * across);
                }
            }
        }
        sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum /= share);
        Ok(Patch { rect, heights: sums })
    }

    /// A tile's share in a node of the coarse lattice, before the shares are made to add up to 1.
    fn share(&self, tile: &Tile, [x, y]: [usize; 2]) -> f64 {
        self.ramp(tile, 0, x * self.ratio) * self.ramp(tile, 1, y * self.ratio)
    }
}

/// Adds to each node's force its `share` of what it takes to bend the plate by these `heights`.
fn push(terms: &Terms, all: &Rect, heights: &Patch, share: impl Fn([usize; 2]) -> f64, forces: &mut [f64]) {
    let place = |node: usize| [node % all.end[0], node / all.end[0]];
    let has_neighbours = |node: &[usize; 2]| {
        let around = Rect { start: *node, end: node.map(|index| index + 1) }.grown(1, all.end);
        around.within(&heights.rect) == Some(around)
    };
    for node in heights.rect.nodes().filter(has_neighbours) {
        terms.for_each_term(all.index(node), |weight, Difference { nodes, .. }| {
            let used = || nodes.iter().filter(|own| own.1 != 0.0);
            let force = weight * used().map(|own| own.1 * heights.at(place(own.0))).sum::<f64>();
            used().for_each(|own| forces[own.0] += share(place(own.0)) * own.1 * force);
        });
    }
}

impl Terrain {
    /// Heights on the coarse lattice, or a change of them, at some fine nodes. It reaches across no break.
    fn finer(&self, layout: &Layout, coarse: &Patch, rect: Rect, is_change: bool) -> Result<Patch> {
        let mut fine = coarse.finer(layout.ratio, rect);
        let Some(cuts) = self.surface(&layout.coarse(), coarse)?.0.cuts else { return Ok(fine) };
        for (height, node) in fine.heights.iter_mut().zip(rect.nodes()) {
            let at = DVec2::from(
                [0, 1].map(|axis| node[axis] as f64 / layout.ratio as f64 - coarse.rect.start[axis] as f64),
            );
            if let Some(blend) = (cuts.nearness(at) != Nearness::Far).then(|| cuts.value(at)).flatten() {
                // A breakline's own height never changes.
                *height = blend.of(|node| coarse.heights[node]) - if is_change { blend.constant } else { 0.0 };
            }
        }
        Ok(fine)
    }

    /// The heights that a tile starts from, and that its rim is held to.
    ///
    /// `coarse` gives the coarse lattice's heights, and `earlier` a tile's latest, on some nodes and on its coarse ones.
    pub fn start(
        &self,
        (layout, tile): (&Layout, &Tile),
        coarse: impl Fn(Rect) -> Result<Patch>,
        earlier: Option<impl Fn(usize, Rect) -> Result<[Patch; 2]>>,
    ) -> Result<Patch> {
        let around = tile.rect.coarser(layout.ratio).grown(2, layout.coarse().size);
        let mut start = self.finer(layout, &coarse(around)?, tile.rect, false)?;
        let Some(earlier) = earlier else { return Ok(start) };
        let corrected = |index: usize, part: Rect| {
            let [mut own, sampled] = earlier(index, part)?;
            let mut change = coarse(sampled.rect)?;
            change.heights.iter_mut().zip(sampled.heights).for_each(|(new, old)| *new -= old);
            own.heights
                .iter_mut()
                .zip(self.finer(layout, &change, part, true)?.heights)
                .for_each(|(own, change)| *own += change);
            Ok(own)
        };
        let blended = start.heights.iter_mut().zip(layout.blend(tile.rect, corrected)?.heights);
        blended.filter(|own| !own.1.is_nan()).for_each(|(start, own)| *start = own);
        Ok(start)
    }

    /// Begins a fit on the coarse lattice. A `correction` is 0 wherever there are data.
    fn begin_coarse(&self, layout: &Layout, merged: Merged, is_correction: bool) -> Result<Fit> {
        let (coarse, corner) =
            (layout.coarse(), Rect { start: [0; 2], end: layout.fine.size.map(|nodes| nodes.min(8)) });
        // Where no smoothing is asked for, a little stands in for it, and that must be the fine lattice's.
        let fine =
            self.begin(self.problem(&layout.fine, &corner)?, layout.fine.grid(&corner)?.bounds(), self.whole, 0)?;
        let mut problem = self.problem(&coarse, &coarse.all())?;
        problem.energy = Energy::Given { smoothing: fine.sums.smoothing(), tension: self.options.tension };
        let scale = if is_correction { 0.0 } else { 1.0 };
        let scaled = |line: &Vec<glam::DVec3>| line.iter().map(|vertex| vertex.with_z(scale * vertex.z)).collect();
        (problem.cuts, problem.target) = (self.cuts.iter().map(scaled).collect(), 0.1 * LatticeProblem::TARGET);
        let whole = Whole { level: scale * self.whole.level, ..self.whole };
        let mut fit = self.begin(problem, coarse.grid(&coarse.all())?.bounds(), whole, merged.count)?;
        let most = HEAVIEST * fit.sums.stiffness();
        for points in merged.tiles.chain([Ok(self.sites.to_vec())]) {
            for own in points? {
                fit.add(&Point { height: scale * own.height, weight: own.weight * most / (own.weight + most), ..own });
            }
        }
        Ok(fit)
    }

    /// The coarse lattice before any tile is solved.
    pub fn first_coarse(&self, layout: &Layout, merged: Merged, monitor: &Monitor) -> Result<Coarse> {
        let ground = self.begin_coarse(layout, merged, false)?.solve(Vec::new(), Vec::new(), UNLIMITED, monitor)?;
        let patch = Patch { rect: layout.coarse().all(), heights: ground.heights };
        Ok(Coarse { patch, errors: vec![f64::INFINITY; layout.tiles.len()] })
    }

    /// The coarse lattice after `before`, given each tile's latest heights on its nodes.
    pub fn next_coarse(
        &self,
        layout: &Layout,
        merged: Merged,
        before: &Patch,
        tiles: &[Patch],
        monitor: &Monitor,
    ) -> Result<Coarse> {
        let (all, pairs) = (before.rect, || layout.tiles.iter().zip(tiles));
        let (mut total, mut blend) = (Patch::of(all, |_| 0.0), Patch::of(all, |_| 0.0));
        for (node, share, height) in
            pairs().flat_map(|(tile, own)| own.rect.nodes().map(|node| (node, layout.share(tile, node), own.at(node))))
        {
            total.heights[all.index(node)] += share;
            blend.heights[all.index(node)] += share * height;
        }
        let mut patch =
            Patch::of(all, |node| if total.at(node) > 0.0 { blend.at(node) / total.at(node) } else { before.at(node) });
        drop(blend);
        let mut fit = self.begin_coarse(layout, merged, true)?;
        fit.sums.add_forces(|terms, forces| {
            for (tile, own) in pairs() {
                let share = |node| layout.share(tile, node) / total.at(node).max(f64::MIN_POSITIVE);
                push(terms, &all, &Patch::of(own.rect, |node| own.at(node) - patch.at(node)), share, forces);
            }
            // Where there is no tile, the coarse lattice's own equations hold.
            if total.heights.contains(&0.0) {
                push(terms, &all, &patch, |node| if total.at(node) > 0.0 { 0.0 } else { -1.0 }, forces);
            }
        })?;
        // A node that rests on a limit is held there, like one with data.
        let ([low, high], weight) = (self.limits, HEAVIEST * fit.sums.stiffness());
        for node in all.nodes().filter(|&node| (patch.at(node) - low).min(high - patch.at(node)) < self.tolerance()) {
            fit.add(&Point { at: layout.coarse().place(node), height: 0.0, weight });
        }
        let correction = fit.solve(Vec::new(), Vec::new(), UNLIMITED, monitor)?.heights;
        patch.heights.iter_mut().zip(correction).for_each(|(height, correction)| *height += correction);
        let error = |(tile, own): (&Tile, &Patch)| {
            let shared = own.rect.nodes().filter(|&node| layout.share(tile, node) > 0.0 && layout.is_needed(node));
            let off = shared.map(|node| (patch.at(node) - own.at(node)).abs()).fold(0.0, f64::max);
            // Beside ground without tiles a little is always left, which solving again from the same rim would not mend.
            off.min(own.rect.nodes().map(|node| (patch.at(node) - before.at(node)).abs()).fold(0.0, f64::max))
        };
        Ok(Coarse { errors: pairs().map(error).collect(), patch })
    }
}
