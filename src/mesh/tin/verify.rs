//! How far a triangle or an edge is from the ground: quickly by samples, and surely by enclosures.

use glam::{DVec2, DVec3};

use crate::heightfield::Heightfield;
use crate::plan::{Enclosure, Node, Rect};

/// What is off by this share of the allowed error counts as too far. Without it, a proof could take for ever.
const NEARLY: f64 = 0.99;

#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub ground: Heightfield<'a>,
    pub limits: [f64; 2],
    /// From the plan's surface.
    pub allowed: f64,
}

/// A convex part of a triangle or of an edge, in the surface's own coordinates.
#[derive(Clone, Copy)]
struct Shard {
    /// A triangle in a rectangle has at most 7.
    corners: [DVec2; 10],
    count: usize,
}

impl Shard {
    fn corners(&self) -> &[DVec2] {
        &self.corners[..self.count]
    }

    /// The parts below and above a coordinate. One that only touches it goes to the side that it lies on.
    fn cut(&self, axis: usize, at: f64) -> [Option<Self>; 2] {
        let ends = Rect::around(self.corners());
        if ends.low[axis] >= at || ends.high[axis] <= at {
            return if ends.low[axis] >= at { [None, Some(*self)] } else { [Some(*self), None] };
        }
        let (mut parts, mut last) = ([Self { count: 0, ..*self }; 2], self.corners[self.count - 1]);
        let mut add = |side: usize, corner: DVec2| {
            let own = &mut parts[side];
            own.corners[own.count.min(9)] = corner;
            own.count = 10.min(own.count + 1);
        };
        for &next in self.corners() {
            if (last[axis] < at) != (next[axis] < at) {
                let mut crossing = last.lerp(next, (at - last[axis]) / (next[axis] - last[axis]));
                crossing[axis] = at;
                (0..2).for_each(|side| add(side, crossing));
            }
            add(usize::from(next[axis] >= at), next);
            last = next;
        }
        parts.map(Some)
    }
}

/// One triangle or edge on trial. Its methods give a place where it is too far off, if there is one.
struct Trial<'a> {
    judge: &'a Judge<'a>,
    /// Its plane, as an enclosure without a remainder.
    plane: Enclosure,
}

impl Trial<'_> {
    fn visit(&self, node: &Node, rect: Rect, shard: &Shard) -> Option<DVec2> {
        match node {
            Node::Absent => None,
            Node::Leaf(own) => self.examine(own, rect, shard, 0),
            Node::Split(split) => (0..2).zip(shard.cut(0, split.middle.x)).find_map(|(x, half)| {
                (0..2).zip(half?.cut(1, split.middle.y)).find_map(|(y, quarter)| {
                    self.visit(&split.children[x + 2 * y], rect.quarter(split.middle, x + 2 * y), &quarter?)
                })
            }),
        }
    }

    /// `own` holds over the shard, which lies in the `leaf`.
    fn examine(&self, own: &Enclosure, leaf: Rect, shard: &Shard, depth: usize) -> Option<DVec2> {
        /// Halving has reached f64's rounding by then.
        const DEEPEST: usize = 100;
        let (Judge { ground, limits: [lowest, highest], allowed }, plane) = (self.judge, &self.plane);
        let gap = Enclosure { value: own.value - plane.at(own.centre), slope: own.slope - plane.slope, ..*own };
        let [below, above] = gap.extremes(shard.corners());
        let (mut least, mut most) = (below.1 - own.remainder, above.1 + own.remainder);
        if lowest.is_finite() || highest.is_finite() {
            let [low, high] = plane.extremes(shard.corners()).map(|own| own.1);
            (least, most) = (least.max(lowest - high).min(highest - high), most.min(highest - low).max(lowest - low));
        }
        if most.max(-least) <= *allowed {
            return None;
        }
        let (worst, remainder) = if most > -least { (above.0, -own.remainder) } else { (below.0, own.remainder) };
        let surely = ((own.at(worst) + remainder).clamp(*lowest, *highest) - plane.at(worst)) * (most + least).signum();
        if surely > NEARLY * allowed || depth == DEEPEST {
            return Some(worst);
        }
        let around = |shard: &Shard| {
            let own = Rect::around(shard.corners());
            Rect { low: own.low.clamp(leaf.low, leaf.high), high: own.high.clamp(leaf.low, leaf.high) }
        };
        let (surface, rect) = (&ground.surface, around(shard));
        let again = |part: &Shard| self.examine(&surface.enclose(around(part)), leaf, part, depth + 1);
        let (axis, middle) = match surface.seam(rect) {
            Some(seam) => (usize::from(seam.x == rect.high.x), seam),
            None if depth == 0 => return again(shard),
            None => (rect.half().max_position(), rect.centre()),
        };
        shard.cut(axis, middle[axis]).iter().flatten().find_map(again)
    }
}

impl Judge<'_> {
    /// The point of the ground over a place.
    pub fn lifted(&self, place: DVec2) -> DVec3 {
        place.extend(self.ground.height(place.into()).clamp(self.limits[0], self.limits[1]))
    }

    /// The worst of a triangle's samples, which cut each side in so many `parts`, and its error.
    pub fn sample(&self, [a, b, c]: [DVec3; 3], parts: usize) -> (DVec2, f64) {
        let (along, across, mut worst) = ((b - a) / parts as f64, (c - a) / parts as f64, (a.truncate(), 0.0));
        for (u, v) in (0..parts).flat_map(|u| (usize::from(u == 0)..parts.min(parts + 1 - u)).map(move |v| (u, v))) {
            // In a small triangle, an edge is worst near its middle.
            if parts == 4 && (u | v) % 2 == 1 && (u * v == 0 || u + v == 4) {
                continue;
            }
            let on_plane = a + along * u as f64 + across * v as f64;
            let error = (self.lifted(on_plane.truncate()).z - on_plane.z).abs();
            worst = if error > worst.1 { (on_plane.truncate(), error) } else { worst };
        }
        worst
    }

    /// A place where a triangle, or an edge of two corners, is too far from the ground, unless it nowhere is.
    pub fn fault(&self, corners: &[DVec3]) -> Option<DVec2> {
        let (surface, mut shard) = (&self.ground.surface, Shard { corners: [DVec2::ZERO; 10], count: corners.len() });
        shard.corners.iter_mut().zip(corners).for_each(|(own, corner)| *own = surface.own(corner.truncate()));
        let side = |end: usize| (shard.corners[end] - shard.corners[0]).extend(corners[end].z - corners[0].z);
        let longest = if corners.len() > 2 && side(2).truncate().length() > side(1).truncate().length() {
            side(2)
        } else {
            side(1)
        };
        let normal = if corners.len() > 2 { side(1).cross(side(2)) } else { DVec3::ZERO };
        // A sliver's slope across is all rounding, and does nothing to its heights.
        let square = longest.truncate().length_squared().max(f64::MIN_POSITIVE);
        let slope = if normal.z.abs() > 1e-9 * square {
            -normal.truncate() / normal.z
        } else {
            longest.truncate() * longest.z / square
        };
        let plane = Enclosure { centre: shard.corners[0], value: corners[0].z, slope, ..Enclosure::default() };
        Trial { judge: self, plane }.visit(self.ground.tree, surface.root, &shard).map(|own| surface.user(own))
    }
}
