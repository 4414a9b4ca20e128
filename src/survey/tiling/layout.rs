//! How a lattice is cut into overlapping tiles that each fit a budget of memory.
//!
//! The cuts follow the cells of a coarse lattice, which are called blocks here. Blocks that have no data, and of which
//! no sample is wanted, need no tile.

use glam::DVec2;

use super::cloud::Cloud;
use super::patch::{Placement, Rect};
use crate::lines::{Line, segments};
use crate::polygon::Polygon;
use crate::spline::{waypoints, within};

/// Bytes for each node while a tile is solved: as usual, and where lines cut it.
const BYTES: [f64; 2] = [190.0, 800.0];
/// What the program takes beside the tile.
const OVERHEAD: f64 = 30e6;
/// In cells. It reaches across a building, so that only wider gaps need a second round.
const LEAST_MARGIN: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tile {
    /// No two tiles' cores overlap.
    pub core: Rect,
    /// The nodes that are solved for, which reach a margin beyond the core.
    pub rect: Rect,
}

/// What decides where tiles are needed.
pub(crate) struct Needs<'a> {
    pub cloud: &'a Cloud,
    /// The sites along lines.
    pub sites: Vec<DVec2>,
    /// Breaklines, faults and shores.
    pub cuts: &'a [Line],
    /// The nodes of the output, of which only those near the data or inside polygons may be wanted.
    pub output: Rect,
    pub max_distance: Option<f64>,
    pub polygons: Option<&'a [Polygon]>,
    /// How far apart the points typically are.
    pub spacing: f64,
}

pub(crate) struct Layout {
    pub fine: Placement,
    /// The coarse lattice's cell, in fine ones.
    pub ratio: usize,
    margin: usize,
    pub tiles: Vec<Tile>,
    /// About the most memory that any tile takes.
    pub bytes: f64,
    needed: Blocks,
}

/// A flag for each block.
struct Blocks {
    fine: Placement,
    ratio: usize,
    all: Rect,
    flags: Vec<bool>,
}

impl Blocks {
    fn new(fine: Placement, ratio: usize) -> Self {
        // The last block takes in the nodes that are left over.
        let all = Rect { start: [0; 2], end: fine.size.map(|nodes| (nodes / ratio).max(1)) };
        Self { fine, ratio, all, flags: vec![false; all.count()] }
    }

    fn of(&self, nodes: &Rect) -> Rect {
        let block = |node: [usize; 2]| [0, 1].map(|axis| (node[axis] / self.ratio).min(self.all.end[axis] - 1));
        Rect { start: block(nodes.start), end: block(nodes.end.map(|end| end - 1)).map(|last| last + 1) }
    }

    fn nodes(&self, blocks: &Rect) -> Rect {
        let end = |axis: usize| {
            if blocks.end[axis] == self.all.end[axis] { self.fine.size[axis] } else { blocks.end[axis] * self.ratio }
        };
        Rect { start: blocks.start.map(|start| start * self.ratio), end: [end(0), end(1)] }
    }

    /// Flags the blocks of some nodes, and those next to them.
    fn mark(&mut self, nodes: &Rect) {
        let blocks = self.of(nodes).grown(1, self.all.end);
        blocks.along(1).for_each(|y| self.flags[y * self.all.end[0]..][blocks.along(0)].fill(true));
    }

    /// Flags what lies between two corners, unless that is off the lattice.
    fn mark_between(&mut self, [low, high]: [DVec2; 2]) {
        let [first, last] = self.fine.near(&self.fine.all(), 0.0);
        if low.cmple(last).all() && high.cmpge(first).all() {
            self.mark(&self.fine.between(low, high));
        }
    }

    fn mark_lines(&mut self, lines: &[Line]) {
        let (first, step) = (self.fine.first, self.fine.step * self.ratio as f64);
        let in_blocks = segments(lines).map(|ends| ends.map(|end| ((end.truncate() - first) / step).extend(0.0)));
        let cells = self.all.end;
        for at in in_blocks.filter_map(|own| within(cells, 2.0, own)).flat_map(waypoints) {
            self.mark_between([first + at.truncate() * step; 2]);
        }
    }

    fn mark_polygon(&mut self, polygon: &Polygon) {
        let rings = polygon.rings.iter().map(|ring| ring.iter().map(|vertex| vertex.extend(0.0)).collect());
        self.mark_lines(&Vec::from_iter(rings));
        for y in self.all.along(1).map(|row| self.fine.place([0, row * self.ratio]).y).collect::<Vec<_>>() {
            polygon.spans(y, 0.0).for_each(|span| self.mark_between(span.map(|x| DVec2::new(x, y))));
        }
    }

    /// The smallest rectangle around the flagged ones of some blocks.
    fn shrunk(&self, blocks: &Rect) -> Option<Rect> {
        let row = |y: usize| {
            let flags = &self.flags[y * self.all.end[0]..][blocks.along(0)];
            let [first, last] = [flags.iter().position(|&own| own)?, flags.iter().rposition(|&own| own)?];
            Some(Rect { start: [blocks.start[0] + first, y], end: [blocks.start[0] + last + 1, y + 1] })
        };
        let union = |a: Rect, b: Rect| Rect {
            start: [a.start[0].min(b.start[0]), a.start[1]],
            end: [a.end[0].max(b.end[0]), b.end[1]],
        };
        blocks.along(1).filter_map(row).reduce(union)
    }
}

impl Layout {
    /// Without a `budget` in bytes, there is one tile.
    pub fn new(fine: Placement, needs: &Needs, budget: Option<f64>) -> Self {
        let room = budget.map_or(f64::INFINITY, |budget| (budget - OVERHEAD).max(0.25 * budget));
        let coarse_bytes = |ratio: usize| {
            fine.coarser(ratio).all().count() as f64 * (BYTES[usize::from(!needs.cuts.is_empty())] + 100.0)
        };
        let ratio =
            (3..20).map(|power| 1 << power).find(|&ratio| coarse_bytes(ratio) <= room.max(10e6)).unwrap_or(1 << 20);
        // Between sparse points, a tile's edge is felt further in.
        let wanted =
            (10.0 * needs.spacing / fine.step.min_element()).min((room / BYTES[0]).sqrt() / 6.0).min(1e6) as usize;
        let margin = wanted.max(LEAST_MARGIN).max(4 * ratio).next_multiple_of(ratio);
        let (mut needed, mut cut) = (Blocks::new(fine, ratio), Blocks::new(fine, ratio));
        let (data, distance) =
            (needs.cloud.buckets().flat_map(|own| needs.cloud.squares(own)), needs.max_distance.unwrap_or(0.0));
        for [low, high] in data.chain(needs.sites.iter().map(|&site| [site; 2])) {
            needed.mark_between([low - distance, high + distance]);
        }
        [&mut needed, &mut cut].into_iter().for_each(|blocks| blocks.mark_lines(needs.cuts));
        match (needs.max_distance, needs.polygons) {
            _ if budget.is_none() => needed.mark(&fine.all()),
            (Some(_), _) => {}
            (None, Some(polygons)) => polygons.iter().for_each(|polygon| needed.mark_polygon(polygon)),
            (None, None) => needed.mark(&needs.output),
        }
        let mut layout = Self { fine, ratio, margin, tiles: Vec::new(), bytes: 0.0, needed };
        layout.tiles = layout.cut(&layout.needed.all, &cut, room);
        layout.bytes = OVERHEAD + layout.tiles.iter().map(|tile| bytes(tile, &cut)).fold(0.0, f64::max);
        layout
    }

    /// Cuts some blocks in two, again and again, where that meets the budget or saves work.
    fn cut(&self, blocks: &Rect, cut: &Blocks, room: f64) -> Vec<Tile> {
        let Some(blocks) = self.needed.shrunk(blocks) else { return Vec::new() };
        let core = self.needed.nodes(&blocks);
        // A tile begins and ends on nodes of the coarse lattice.
        let rect = Rect { end: core.end.map(|end| end + 1), ..core }.grown(self.margin, self.fine.size);
        let (whole, axis) = (Tile { core, rect }, usize::from(blocks.size()[1] > blocks.size()[0]));
        if core.size()[axis] < 2 * self.margin || room == f64::INFINITY {
            return vec![whole];
        }
        // The pieces along this axis that square tiles would make of it. Halving each time could leave them far smaller.
        let (fits, side) = (bytes(&whole, cut) <= room, (room * rect.count() as f64 / bytes(&whole, cut)).sqrt());
        let longest = (side * side / side.min(rect.size()[1 - axis] as f64) - 2.0 * (self.margin + self.ratio) as f64)
            .max(self.margin as f64);
        let pieces = ((core.size()[axis] as f64 / longest).ceil() as usize).max(2);
        let (mut low, mut high) = (blocks, blocks);
        low.end[axis] = blocks.start[axis] + blocks.size()[axis] * (pieces / 2) / pieces;
        high.start[axis] = low.end[axis];
        let parts = [self.cut(&low, cut, room), self.cut(&high, cut, room)].concat();
        let work: usize = parts.iter().map(|tile| tile.rect.count()).sum();
        if fits && 2 * rect.count() <= 3 * work { vec![whole] } else { parts }
    }

    /// Whether one tile is the whole lattice, which then needs no coarse one.
    pub fn is_whole(&self) -> bool {
        matches!(self.tiles[..], [only] if only.rect == self.fine.all())
    }

    pub fn coarse(&self) -> Placement {
        self.fine.coarser(self.ratio)
    }

    /// Whether a node of the coarse lattice has data near it, or samples that are wanted.
    pub fn is_needed(&self, coarse: [usize; 2]) -> bool {
        let all = self.needed.all;
        self.needed.flags[all.index([0, 1].map(|axis| coarse[axis].min(all.end[axis] - 1)))]
    }

    /// The nodes in which a tile has a share.
    pub fn shared(&self, tile: &Tile) -> Rect {
        tile.core.grown(self.margin / 4, self.fine.size)
    }

    /// A tile's share in a node is the product of this for both axes. It ramps across the core's border, so that the
    /// shares of tiles that meet add up to 1.
    pub fn ramp(&self, tile: &Tile, axis: usize, node: usize) -> f64 {
        let past =
            |border: usize| (0.5 + (node as f64 + 0.5 - border as f64) / (self.margin / 4 * 2) as f64).clamp(0.0, 1.0);
        let (start, end) = (tile.core.start[axis], tile.core.end[axis]);
        (if start == 0 { 1.0 } else { past(start) }) - if end == self.fine.size[axis] { 0.0 } else { past(end) }
    }

    /// The two outermost rings of a tile's nodes, which fix its height and its slope, but for the lattice's own edges.
    pub fn rim(&self, tile: &Tile) -> Vec<usize> {
        let Rect { start, end } = tile.rect;
        let is_outer = |axis: usize, node: usize| {
            start[axis] > 0 && node < start[axis] + 2 || end[axis] < self.fine.size[axis] && node + 2 >= end[axis]
        };
        tile.rect
            .nodes()
            .enumerate()
            .filter(|(_, [x, y])| is_outer(0, *x) || is_outer(1, *y))
            .map(|own| own.0)
            .collect()
    }
}

fn bytes(tile: &Tile, cut: &Blocks) -> f64 {
    tile.rect.count() as f64 * BYTES[usize::from(cut.shrunk(&cut.of(&tile.rect)).is_some())]
}
