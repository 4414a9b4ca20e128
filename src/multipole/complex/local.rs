//! A square's local expansion and interaction list, handed down from parent to child.

use super::series::{MAX_TERMS, Series, Workspace};
use super::sources::{Sources, Square};
use crate::multipole::ErrorBound;
use crate::simd::*;

/// Discs interact through series when their radii add up to at most this share of their distance.
/// It is just enough for equal squares that do not touch.
pub(super) const SEPARATION: f64 = 0.72;

/// The fewest terms, in steps of `STEP`, whose tail is within `allowed`, and that tail.
///
/// From degree `p` on, the Taylor terms of `s log s` about `D` add up to at most
/// `|D| ρᵖ / (p (p − 1) (1 − ρ))`, where `ρ` is `ratio`; `conj(s)` is at most `|D| (1 + ρ)`.
#[inline(always)]
pub(crate) fn terms_for<const STEP: usize>(
    weight: f64,
    distance: f64,
    ratio: f64,
    allowed: ErrorBound,
) -> Option<(usize, ErrorBound)> {
    let step = ratio.powi(STEP as i32);
    let mut size = weight * distance * (1.0 + ratio) / (1.0 - ratio) * ratio.powi(STEP as i32 - 1);
    let mut terms = STEP;
    while terms <= MAX_TERMS {
        let p = terms as f64;
        let scaled = ErrorBound { value: size * distance * ratio, slope: size * (p + 1.0) };
        if scaled.within(allowed.scaled(p * (p - 1.0))) {
            return Some((terms, scaled.scaled(1.0 / (p * (p - 1.0)))));
        }
        size *= step;
        terms += STEP;
    }
    None
}

/// Every site is in exactly one of the local expansion `series`, and the interaction lists `nodes` and `sites`.
#[derive(Clone)]
pub(crate) struct LocalExpansion {
    pub square: Square,
    pub series: Series,
    /// What `series` has lost to truncation.
    pub error: ErrorBound,
    pub nodes: Vec<u32>,
    pub sites: Vec<u32>,
    /// Sites within this many half-widths of the centre stay out of the series.
    clearance: f64,
}

/// Which of the nodes that are too close for M2L are replaced by their children, or their sites.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Opening {
    /// Those larger than the square.
    Larger,
    All,
}

impl LocalExpansion {
    /// An empty expansion, whose interaction list is the root.
    pub fn new(square: Square, clearance: f64) -> Self {
        Self {
            square,
            series: Series::ZERO,
            error: ErrorBound::default(),
            nodes: vec![0],
            sites: Vec::new(),
            clearance,
        }
    }

    /// L2L: the same expansion and lists in a quadrant. Each step that drops terms may lose `allowed`.
    #[inline(always)]
    pub fn child<S: Simd>(&self, simd: S, square: Square, allowed: ErrorBound) -> Self {
        let mut series = self.series.l2l(simd, self.square.offset_of(square));
        let mut error = self.error;
        loop {
            let steepness = series.terms as f64 / square.radius();
            let Some(value) = series.drop_last_block(simd, allowed.value.min(allowed.slope / steepness)) else { break };
            error += ErrorBound { value, slope: value * steepness };
        }
        Self { square, series, error, nodes: self.nodes.clone(), sites: self.sites.clone(), clearance: self.clearance }
    }

    /// M2L and P2L: moves what is far enough from the lists into the series. Each node or site may lose `allowed`.
    #[inline(always)]
    pub fn absorb<S: Simd>(&mut self, simd: S, sources: &Sources, opening: Opening, allowed: ErrorBound) {
        let (centre, radius) = (self.square.centre, self.square.radius());
        let clear = self.clearance * self.square.half;
        let mut waiting = std::mem::replace(&mut self.nodes, Vec::with_capacity(32));
        let mut room = Workspace::new(radius);
        while let Some(index) = waiting.pop() {
            let node = &sources.tree.nodes[index as usize];
            if node.sites.is_empty() {
                continue;
            }
            let (moments, weight) = &sources.moments[index as usize];
            let square = Square::of(node.cube);
            let gap = centre - square.centre;
            let distance = gap.length();
            let ratio = (radius + node.reach) / distance;
            if ratio <= SEPARATION
                && distance - node.reach >= clear
                && let Some((terms, error)) = terms_for::<4>(*weight, distance, ratio, allowed)
            {
                self.series.m2l(simd, (moments, square.radius()), gap, terms, &mut room);
                self.error += error;
                continue;
            }
            let opens = square.half > self.square.half || opening == Opening::All;
            if opens && !node.children.is_empty() {
                waiting.extend(node.children.clone().map(|child| child as u32));
            } else if opens {
                self.sites.extend(node.sites.clone().map(|site| site as u32));
            } else {
                self.nodes.push(index);
            }
        }
        let mut sites = std::mem::take(&mut self.sites);
        let mut kept = 0;
        for index in 0..sites.len() {
            let site = sites[index];
            let is_clear = sources.site(site as usize).distance_squared(centre) >= clear * clear;
            if !(is_clear && self.absorb_site(simd, sources, site as usize, allowed)) {
                sites[kept] = site;
                kept += 1;
            }
        }
        sites.truncate(kept);
        self.sites = sites;
    }

    /// Adds a site outside the square's disc to the series, unless that would lose more than `allowed`.
    #[inline(always)]
    fn absorb_site<S: Simd>(&mut self, simd: S, sources: &Sources, site: usize, allowed: ErrorBound) -> bool {
        let (offset, radius) = (sources.site(site) - self.square.centre, self.square.radius());
        let (distance, weight) = (offset.length(), sources.weight(site));
        let Some((terms, error)) = terms_for::<8>(weight.abs(), distance, radius / distance, allowed) else {
            return false;
        };
        self.series.p2l(simd, offset, radius, weight, terms);
        self.error += error;
        true
    }
}
