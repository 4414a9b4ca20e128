//! A grid's energy, term by term, where breaklines and faults may cut it.
//!
//! No difference reaches across a line. At a fault it is simply dropped, which leaves a free edge. At a breakline it
//! ends on the line, with the line's own height, so the plate is hinged there on either side.

use glam::DVec2;

use crate::fit::multigrid::{GapTension, Terms};
use crate::spline::{Cuts, Nearness};

/// In cells. A breakline is taken to be no nearer to a node than this, which keeps the weights finite.
const NEAREST: f64 = 1e-4;
/// Beside the plate's stiffness, the tension along each line. It levels a piece whose sites are too few to tilt it.
const LEVELLING: f64 = 1e-6;
/// The same at a node without a whole cell, where the plate has hardly any stiffness of its own.
const LOOSE: f64 = 1e-3;

/// What lies next to a node, one way along an axis.
#[derive(Clone, Copy)]
pub(super) enum Next {
    Node(usize),
    Line { distance: f64, height: f64 },
}

/// A difference of nodes and of heights on breaklines.
#[derive(Default)]
pub(crate) struct Difference {
    pub nodes: [(usize, f64); 4],
    pub constant: f64,
}

impl Difference {
    fn of<const N: usize>(parts: [(Next, f64); N]) -> Self {
        let mut own = Self::default();
        for (slot, (part, factor)) in parts.into_iter().enumerate() {
            match part {
                Next::Node(node) => own.nodes[slot] = (node, factor),
                Next::Line { height, .. } => own.constant += factor * height,
            }
        }
        own
    }
}

impl Next {
    fn distance(self) -> f64 {
        if let Self::Line { distance, .. } = self { distance } else { 1.0 }
    }
}

/// The energy, term by term.
pub(crate) struct Energy<'a> {
    pub(super) cuts: &'a Cuts,
    pub(super) terms: Terms,
    pub(super) gaps: Option<GapTension>,
}

impl Energy<'_> {
    pub(super) fn size(&self) -> [usize; 2] {
        self.cuts.cells.map(|cells| cells + 1)
    }

    pub(super) fn place(&self, node: usize) -> [usize; 2] {
        [node % self.size()[0], node / self.size()[0]]
    }

    pub(super) fn position(&self, node: usize) -> DVec2 {
        self.place(node).map(|index| index as f64).into()
    }

    /// The adjacent node, whatever lies between.
    pub(super) fn beside(&self, node: usize, axis: usize, way: isize) -> Option<usize> {
        self.place(node)[axis].checked_add_signed(way).filter(|&index| index < self.size()[axis])?;
        node.checked_add_signed(way * [1, self.size()[0] as isize][axis])
    }

    pub(super) fn next(&self, node: usize, axis: usize, way: isize) -> Option<Next> {
        let (other, from) = (self.beside(node, axis, way)?, self.position(node));
        let Some(crossing) = self.cuts.first_crossing(axis, from, from[axis] + way as f64) else {
            return Some(Next::Node(other));
        };
        let distance = (crossing.at - from[axis]).abs().max(NEAREST);
        (!crossing.height.is_nan()).then_some(Next::Line { distance, height: crossing.height })
    }

    /// Whether there is a cell with this lowest corner, and all its edges are whole.
    fn is_whole(&self, [x, y]: [usize; 2]) -> bool {
        let edges = [(0, [x, y]), (1, [x, y]), (0, [x, y.wrapping_add(1)]), (1, [x.wrapping_add(1), y])];
        x < self.cuts.cells[0] && y < self.cuts.cells[1] && edges.iter().all(|&(axis, at)| self.cuts.joins(axis, at))
    }

    /// The share of the plate's stiffness that a node's edges get as tension, so that no piece is free to tilt.
    fn levelling(&self, node: usize) -> f64 {
        let [x, y] = self.place(node);
        let mut cells =
            [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().map(|[i, j]| [x.wrapping_sub(i), y.wrapping_sub(j)]);
        match self.cuts.nearness(self.position(node)) {
            Nearness::Far => 0.0,
            _ if cells.any(|cell| self.is_whole(cell)) => LEVELLING,
            _ => LOOSE,
        }
    }

    /// Calls `visit` with each weight and difference of this node.
    pub fn for_each_term(&self, node: usize, mut visit: impl FnMut(f64, Difference)) {
        let (own, levelling) = (Next::Node(node), self.levelling(node));
        let ([_, stretch_y, bend_y], [stretch_x, twist, _], [bend_x, ..]) = self.terms.into();
        for (axis, (bend, stretch)) in [(bend_x, stretch_x), (bend_y, stretch_y)].into_iter().enumerate() {
            let sides = [-1, 1].map(|way| self.next(node, axis, way));
            if let [Some(low), Some(high)] = sides {
                let (back, on) = (low.distance().recip(), high.distance().recip());
                let weight = 2.0 * bend / (low.distance() + high.distance());
                visit(weight, Difference::of([(low, back), (own, -back - on), (high, on)]));
            }
            for side in sides.into_iter().flatten() {
                // An edge between two nodes is visited from both.
                let (share, other) = if let Next::Node(other) = side { (0.5, other) } else { (1.0, node) };
                let in_gaps = self.gaps.as_ref().map_or(0.0, |gaps| gaps.weight(axis, [node, other]));
                let weight = (stretch + in_gaps + levelling * bend) * share / side.distance();
                if weight > 0.0 {
                    visit(weight, Difference::of([(own, -1.0), (side, 1.0)]));
                }
            }
        }
        if self.is_whole(self.place(node)) {
            let above = node + self.size()[0];
            let nodes = [(node, 1.0), (node + 1, -1.0), (above, -1.0), (above + 1, 1.0)];
            visit(twist, Difference { nodes, constant: 0.0 });
        }
    }
}
