//! The breaklines and faults of a grid, and the cells and edges that they cut.
//!
//! Positions here count cells from the grid's first node. A fault's heights are NaN.

use glam::{DVec2, DVec3};

use crate::error::Result;
use crate::lines::{Line, Segment, segments};
use crate::memory;

/// Lines are moved by this much, so that none runs exactly through a node. Its edges could disagree about its side.
const NUDGE: DVec3 = DVec3::new(7.3e-7, 4.1e-7, 0.0);
/// What lies further than this beyond the grid's edge is dropped.
const BEYOND: f64 = 1.0;

/// How a cell lies to the lines.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Nearness {
    Far,
    /// Beside a cut cell, so that its central differences would reach across.
    Beside,
    Cut,
}

/// Where a row or a column crosses a line.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub at: f64,
    pub height: f64,
    /// Whether the line runs towards higher rows where a row crosses it, or towards higher columns.
    pub runs_upwards: bool,
}

#[derive(Debug)]
pub(crate) struct Cuts {
    pub cells: [usize; 2],
    pub segments: Vec<Segment>,
    /// Each cell that a segment touches, and that segment, in rising order.
    touched: Vec<(u32, u32)>,
    nearness: Vec<Nearness>,
}

impl PartialEq for Cuts {
    /// By their bits, as NaN equals nothing.
    fn eq(&self, other: &Self) -> bool {
        let bits = |own: &Self| bytemuck::pod_collect_to_vec::<_, u64>(&own.segments);
        self.cells == other.cells && bits(self) == bits(other)
    }
}

/// The part of a segment that is within `margin` of a grid.
pub(crate) fn within(cells: [usize; 2], margin: f64, [a, b]: Segment) -> Option<Segment> {
    let (mut start, mut end) = (0.0f64, 1.0f64);
    for axis in 0..2 {
        let sides = [-margin, cells[axis] as f64 + margin];
        if a[axis] == b[axis] {
            (sides[0]..=sides[1]).contains(&a[axis]).then_some(())?;
        } else {
            let [one, other] = sides.map(|side| (side - a[axis]) / (b[axis] - a[axis]));
            (start, end) = (start.max(one.min(other)), end.min(one.max(other)));
        }
    }
    // An end that stays keeps its bits, or the line could open at a vertex.
    (start < end).then(|| [a + (b - a) * start, if end == 1.0 { b } else { a + (b - a) * end }])
}

/// A segment's ends, and between them each place where it crosses a row or a column of nodes.
pub(crate) fn waypoints([a, b]: Segment) -> impl Iterator<Item = DVec3> {
    let mut shares = Vec::new();
    for axis in 0..2 {
        let lines = a[axis].min(b[axis]).floor() as i64 + 1..a[axis].max(b[axis]).ceil() as i64;
        shares.extend(lines.map(|line| (line as f64 - a[axis]) / (b[axis] - a[axis])));
    }
    shares.sort_by(f64::total_cmp);
    [a].into_iter().chain(shares.into_iter().map(move |share| a + (b - a) * share)).chain([b])
}

/// Where an open line goes on to from its `end`. It goes a hair further, to close up with any line that it meets.
///
/// A raster is often up to a cell larger than the map that the line was drawn on, so near the edge it goes past that.
fn continued(cells: [usize; 2], [before, end]: Segment) -> DVec3 {
    let length = before.truncate().distance(end.truncate());
    let way = (end - before) / length;
    let to_pass = |axis: usize| {
        let left = if way[axis] > 0.0 { cells[axis] as f64 - end[axis] } else { end[axis] };
        Some((left + BEYOND) / way[axis].abs()).filter(|&distance| left <= 1.0 && distance < 10.0)
    };
    let distance = (0..2).filter_map(to_pass).fold(1e-3, f64::max);
    // A short segment says little of the line's slope.
    end + way.with_z(way.z * length.min(1.0)) * distance
}

impl Cuts {
    pub fn of_lines(cells: [usize; 2], lines: impl Iterator<Item = Line>) -> Result<Self> {
        let mut kept = Vec::new();
        for mut line in lines {
            line.iter_mut().for_each(|vertex| *vertex += NUDGE);
            let mut own: Vec<Segment> = segments([&line]).collect();
            if let (Some(&[first, second]), Some(&last)) = (own.first(), own.last())
                && first.truncate() != last[1].truncate()
            {
                own.extend([[continued(cells, [second, first]), first], [last[1], continued(cells, last)]]);
            }
            kept.extend(own.into_iter().filter_map(|segment| within(cells, BEYOND, segment)));
        }
        Self::new(cells, kept)
    }

    /// Whether a segment could be one of a grid's own, as a model file says.
    pub fn could_have(cells: [usize; 2], [a, b]: Segment) -> bool {
        let is_near = |at: DVec3, axis: usize| (-2.0 * BEYOND..=cells[axis] as f64 + 2.0 * BEYOND).contains(&at[axis]);
        let has_heights = a.z.abs().max(b.z.abs()) < 1e250 && !(a.z + b.z).is_nan();
        (0..2).all(|axis| is_near(a, axis) && is_near(b, axis)) && (has_heights || a.z.is_nan() && b.z.is_nan())
    }

    pub fn new(cells: [usize; 2], segments: Vec<Segment>) -> Result<Self> {
        let length: f64 = segments.iter().map(|[a, b]| (a.x - b.x).abs() + (a.y - b.y).abs() + 2.0).sum();
        memory::require(48.0 * length + (cells[0] * cells[1]) as f64, "the lines on the lattice")?;
        let mut cuts = Self { cells, segments, touched: Vec::new(), nearness: Vec::new() };
        let mut touched = Vec::new();
        for (number, &segment) in (0..).zip(&cuts.segments) {
            // Each waypoint is on the border of the cells that come before and after it.
            for at in waypoints(segment).map(DVec3::truncate) {
                let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].map(DVec2::from);
                touched.extend(corners.map(|corner| (cuts.cell_at(at + 1e-8 * corner) as u32, number)));
            }
        }
        touched.sort_unstable();
        touched.dedup();
        let mut nearness = vec![Nearness::Far; cells[0] * cells[1]];
        for &(cell, _) in &touched {
            let around = |middle: usize, axis: usize| middle.saturating_sub(1)..cells[axis].min(middle + 2);
            for y in around(cell as usize / cells[0], 1) {
                nearness[y * cells[0]..][around(cell as usize % cells[0], 0)].fill(Nearness::Beside);
            }
        }
        touched.iter().for_each(|&(cell, _)| nearness[cell as usize] = Nearness::Cut);
        (cuts.touched, cuts.nearness) = (touched, nearness);
        Ok(cuts)
    }

    /// The outermost cells also hold whatever lies beyond them.
    fn cell_at(&self, at: DVec2) -> usize {
        let [x, y] = [0, 1].map(|axis| (at[axis] as usize).min(self.cells[axis] - 1));
        y * self.cells[0] + x
    }

    pub fn nearness(&self, at: DVec2) -> Nearness {
        self.nearness[self.cell_at(at)]
    }

    /// What is crossed along `axis` between the place `from` and the coordinate `to`, which is in the same cell.
    pub fn crossings(&self, axis: usize, from: DVec2, to: f64) -> impl Iterator<Item = Crossing> {
        let (mut middle, across) = (from, from[1 - axis]);
        middle[axis] = from[axis].midpoint(to);
        let (cell, span) = (self.cell_at(middle) as u32, from[axis].min(to)..from[axis].max(to));
        let own = match self.nearness[cell as usize] {
            Nearness::Cut => &self.touched[self.touched.partition_point(|pair| pair.0 < cell)..],
            _ => &[],
        };
        own.iter().take_while(move |pair| pair.0 == cell).filter_map(move |&(_, segment)| {
            let [a, b] = self.segments[segment as usize];
            let at = a + (b - a) * ((across - a[1 - axis]) / (b[1 - axis] - a[1 - axis]));
            let crosses = (a[1 - axis] <= across) != (b[1 - axis] <= across) && span.contains(&at[axis]);
            crosses.then_some(Crossing { at: at[axis], height: at.z, runs_upwards: a[1 - axis] <= across })
        })
    }

    /// The first of those [crossings](Self::crossings).
    pub fn first_crossing(&self, axis: usize, from: DVec2, to: f64) -> Option<Crossing> {
        let distance = |own: &Crossing| (own.at - from[axis]).abs();
        self.crossings(axis, from, to).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// Whether the edge from a node to the next along `axis` is whole.
    pub fn joins(&self, axis: usize, node: [usize; 2]) -> bool {
        let from = DVec2::from(node.map(|index| index as f64));
        self.nearness(from) != Nearness::Cut || self.crossings(axis, from, from[axis] + 1.0).next().is_none()
    }
}
