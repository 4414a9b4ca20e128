//! Rectangles of a lattice's nodes, and heights on them. Rows run from the south.

use glam::DVec2;

use crate::error::Result;
use crate::grid::{Bounds, Grid};

/// The nodes from `start` up to, but not with, `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub start: [usize; 2],
    pub end: [usize; 2],
}

impl Rect {
    pub fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.end[axis] - self.start[axis])
    }

    pub fn count(&self) -> usize {
        self.size()[0] * self.size()[1]
    }

    pub fn along(&self, axis: usize) -> std::ops::Range<usize> {
        self.start[axis]..self.end[axis]
    }

    /// Row after row.
    pub fn nodes(self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.along(1).flat_map(move |y| self.along(0).map(move |x| [x, y]))
    }

    /// A node's place in that order.
    pub fn index(&self, [x, y]: [usize; 2]) -> usize {
        (y - self.start[1]) * self.size()[0] + x - self.start[0]
    }

    pub fn contains(&self, node: [usize; 2]) -> bool {
        (0..2).all(|axis| self.along(axis).contains(&node[axis]))
    }

    /// What it shares with another, if anything.
    pub fn within(&self, other: &Self) -> Option<Self> {
        let start = [0, 1].map(|axis| self.start[axis].max(other.start[axis]));
        let end = [0, 1].map(|axis| self.end[axis].min(other.end[axis]));
        (start[0] < end[0] && start[1] < end[1]).then_some(Self { start, end })
    }

    /// With a margin, as far as a lattice of this size has room for it.
    pub fn grown(&self, margin: usize, size: [usize; 2]) -> Self {
        let end = [0, 1].map(|axis| (self.end[axis] + margin).min(size[axis]));
        Self { start: self.start.map(|start| start.saturating_sub(margin)), end }
    }

    /// The nodes of a lattice `ratio` times as coarse that span these.
    pub fn coarser(&self, ratio: usize) -> Self {
        Self { start: self.start.map(|start| start / ratio), end: self.end.map(|end| (end - 1).div_ceil(ratio) + 1) }
    }
}

/// Where a lattice's nodes lie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    /// The south-western node.
    pub first: DVec2,
    pub step: DVec2,
    pub size: [usize; 2],
}

impl Placement {
    /// A grid's nodes, and as many more as it takes to reach some bounds.
    pub fn around(grid: &Grid, cover: Option<&Bounds>) -> Self {
        let (own, step) = (grid.bounds(), DVec2::from_slice(grid.step()).abs());
        let cover = cover.unwrap_or(&own);
        let more = |axis: usize, distance: f64| (distance / step[axis] - 0.51).ceil().max(0.0) as usize;
        let before = [0, 1].map(|axis| more(axis, own.min()[axis] - cover.min()[axis]));
        let size = [0, 1]
            .map(|axis| (before[axis] + grid.size[axis] + more(axis, cover.max()[axis] - own.max()[axis])).max(2));
        Self { first: DVec2::from_slice(own.min()) - DVec2::from(before.map(|count| count as f64)) * step, step, size }
    }

    pub fn all(&self) -> Rect {
        Rect { start: [0; 2], end: self.size }
    }

    pub fn in_cells(&self, place: DVec2) -> DVec2 {
        (place - self.first) / self.step
    }

    pub fn place(&self, node: [usize; 2]) -> DVec2 {
        self.first + DVec2::from(node.map(|index| index as f64)) * self.step
    }

    /// The nearest node.
    pub fn node(&self, place: DVec2) -> [usize; 2] {
        [0, 1].map(|axis| ((self.in_cells(place)[axis] + 0.5) as usize).min(self.size[axis] - 1))
    }

    /// The nodes that are nearest to anywhere between two corners.
    pub fn between(&self, low: DVec2, high: DVec2) -> Rect {
        Rect { start: self.node(low), end: self.node(high).map(|last| last + 1) }
    }

    /// The corners of what lies within a cell and a further `distance` of some nodes.
    pub fn near(&self, rect: &Rect, distance: f64) -> [DVec2; 2] {
        [self.place(rect.start) - self.step - distance, self.place(rect.end) + distance]
    }

    pub fn grid(&self, rect: &Rect) -> Result<Grid> {
        let first = self.place([rect.start[0], rect.end[1] - 1]);
        Grid::from_steps(rect.size(), first.to_array(), [self.step.x, -self.step.y])
    }

    pub fn coarser(&self, ratio: usize) -> Self {
        Self { step: self.step * ratio as f64, size: self.all().coarser(ratio).end, ..*self }
    }
}

#[derive(Clone)]
pub(crate) struct Patch {
    pub rect: Rect,
    pub heights: Vec<f64>,
}

/// The first of the four coarse nodes around a fine one, and the weights of the cubic through them.
fn cubic(fine: usize, ratio: usize, coarse: std::ops::Range<usize>) -> (usize, Vec<f64>) {
    let count = coarse.len().min(4);
    let first = (fine / ratio).saturating_sub(1).clamp(coarse.start, coarse.end - count);
    let at = fine as f64 / ratio as f64 - first as f64;
    let factor =
        |own: usize, other: usize| if own == other { 1.0 } else { (at - other as f64) / (own as f64 - other as f64) };
    (first - coarse.start, (0..count).map(|own| (0..count).map(|other| factor(own, other)).product()).collect())
}

impl Patch {
    pub fn of(rect: Rect, height: impl FnMut([usize; 2]) -> f64) -> Self {
        Self { rect, heights: rect.nodes().map(height).collect() }
    }

    pub fn at(&self, node: [usize; 2]) -> f64 {
        self.heights[self.rect.index(node)]
    }

    /// Its heights at the nodes of a coarser lattice. Any beyond its last nodes continue their slope.
    pub fn coarser(&self, ratio: usize) -> Self {
        let last = self.rect.end.map(|end| end - 1);
        Self::of(self.rect.coarser(ratio), |coarse| {
            let [x, y] = [0, 1].map(|axis| (coarse[axis] * ratio).min(last[axis]));
            let rise = |axis: usize, before: [usize; 2]| match coarse[axis] * ratio - [x, y][axis] {
                0 => 0.0,
                beyond => beyond as f64 * (self.at([x, y]) - self.at(before)),
            };
            self.at([x, y]) + rise(0, [x.saturating_sub(1), y]) + rise(1, [x, y.saturating_sub(1)])
        })
    }

    /// Its heights at some nodes of a finer lattice, by cubic interpolation.
    pub fn finer(&self, ratio: usize, rect: Rect) -> Self {
        let across: Vec<_> = rect.along(0).map(|x| cubic(x, ratio, self.rect.along(0))).collect();
        let (width, mut heights) = (self.rect.size()[0], Vec::with_capacity(rect.count()));
        for (first, weights) in rect.along(1).map(|y| cubic(y, ratio, self.rect.along(1))) {
            let between =
                |x: usize| (first..).zip(&weights).map(|(y, weight)| weight * self.heights[y * width + x]).sum();
            let row: Vec<f64> = (0..width).map(between).collect();
            heights.extend(
                across
                    .iter()
                    .map(|(first, weights)| weights.iter().zip(&row[*first..]).map(|(a, b)| a * b).sum::<f64>()),
            );
        }
        Self { rect, heights }
    }
}
