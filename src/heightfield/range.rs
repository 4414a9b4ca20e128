//! The lowest and the highest ground over a rectangle, by branch and bound.

use glam::DVec2;

use super::Heightfield;
use crate::grid::Bounds;
use crate::plan::{Enclosure, Node, Rect, Surface};

/// Each end of a range is refined until it is within this share of the width.
const SHARE: f64 = 0.03;

/// The search for the highest of the heights times `sign`.
struct Search<'a> {
    surface: &'a Surface<'a>,
    wanted: Rect,
    /// Under a rotated anisotropy, the parallelogram within that rectangle that is really wanted.
    slanted: Option<[DVec2; 4]>,
    sign: f64,
    /// What cannot beat `reached` by more than this is not looked into.
    slack: f64,
    /// The ground gets at least this high somewhere, and nowhere so far higher than `bound`.
    reached: f64,
    bound: f64,
}

impl Search<'_> {
    fn is_settled(&mut self, bound: f64) -> bool {
        let is_settled = bound <= self.reached + self.slack;
        if is_settled {
            self.bound = self.bound.max(bound);
        }
        is_settled
    }

    fn visit(&mut self, node: &Node, rect: Rect) {
        match (node, rect.within(self.wanted)) {
            (Node::Leaf(own), Some(part)) => self.refine(own, part, 0),
            (Node::Split(split), Some(_)) => {
                let bound = |corner: usize| self.sign * split.ranges[corner][usize::from(self.sign > 0.0)];
                let mut children = [0, 1, 2, 3].map(|corner| (bound(corner), corner));
                children.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                for (bound, corner) in children {
                    let part = rect.quarter(split.middle, corner);
                    if part.within(self.wanted).is_some() && (self.reached == f64::MIN || !self.is_settled(bound)) {
                        self.visit(&split.children[corner], part);
                    }
                }
            }
            _ => {}
        }
    }

    /// `own` holds over at least this part of a leaf.
    fn refine(&mut self, own: &Enclosure, part: Rect, depth: usize) {
        /// No search needs more. A bound is still a bound if it stops here.
        const DEEPEST: usize = 40;
        let extremes = match self.slanted.map(|corners| part.clip(&corners)) {
            Some(polygon) if polygon.is_empty() => return,
            Some(polygon) => own.extremes(&polygon),
            None => own.extremes(&part.corners()),
        };
        let peak = self.sign * extremes[usize::from(self.sign > 0.0)].1;
        self.reached = self.reached.max(peak - own.remainder);
        if self.is_settled(peak + own.remainder) || depth == DEEPEST {
            self.bound = self.bound.max(peak + own.remainder);
        } else if depth == 0 {
            self.refine(&self.surface.enclose(part), part, 1);
        } else {
            let middle = self.surface.seam(part).unwrap_or(part.centre());
            // A side that is not cut has no upper half.
            let is_cut = middle.cmplt(part.high).bitmask() as usize;
            for quarter in (0..4).filter(|corner| corner & !is_cut == 0).map(|corner| part.quarter(middle, corner)) {
                self.refine(&self.surface.enclose(quarter), quarter, depth + 1);
            }
        }
    }
}

impl Heightfield<'_> {
    /// The lowest and the highest height over a rectangle, for culling and levels of detail.
    ///
    /// It is never narrower than the truth, be that the spline's or the plan's. Each end is too wide by at most 4% of
    /// the width plus twice the tolerance. It is infinite for bounds that are not 2-D, or reach beyond the plan's cells
    /// or region.
    pub fn range(&self, bounds: &Bounds) -> [f64; 2] {
        if !self.covers(bounds) {
            return [f64::NEG_INFINITY, f64::INFINITY];
        }
        let (surface, wanted) = (&self.surface, self.surface.rect(bounds));
        let slanted = surface.stretch.map(|_| surface.corners(bounds));
        // The slack follows from the width, which each pass knows better.
        let mut slack = f64::INFINITY;
        loop {
            let [below, above] = [-1.0, 1.0].map(|sign| {
                let mut search = Search { surface, wanted, slanted, sign, slack, reached: f64::MIN, bound: f64::MIN };
                search.visit(self.tree, surface.root);
                search
            });
            let enough = (SHARE * (above.reached + below.reached)).max(self.error / 4.0);
            if slack <= 1.3 * enough {
                // Far from the sites, f32 rounds heights that are many times the range.
                let far = (above.bound - self.middle).max(below.bound + self.middle);
                let margin = self.error + far * (self.error / self.relief).min(4e-6);
                return [-below.bound - margin, above.bound + margin];
            }
            slack = enough.max(slack.min(above.bound + below.bound) / 16.0);
        }
    }
}
