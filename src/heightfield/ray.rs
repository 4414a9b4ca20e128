//! Where a ray first meets the ground. `shaders/ray.wgsl` takes the same steps, without the tree.
//!
//! The ray goes on only through stretches where an enclosure shows that it is above the ground, so it cannot pass
//! through however it grazes. Each stretch that is in doubt is enclosed again by itself.

use glam::{DVec2, DVec3};

use super::Heightfield;
use crate::plan::{Enclosure, Node, Rect, Surface};

/// Where a ray meets the ground, from [`Heightfield::raycast`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    distance: f64,
    position: [f64; 3],
    normal: [f64; 3],
}

impl Hit {
    /// From the ray's origin, whatever the length of its direction.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// The point on the ray.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The ground's unit normal there, which points up.
    pub fn normal(&self) -> [f64; 3] {
        self.normal
    }
}

/// Distances along a ray, from and to.
type Span = [f64; 2];

/// Over the map it is in the surface's own coordinates. Heights and distances are the user's.
struct Ray<'a> {
    surface: &'a Surface<'a>,
    origin: DVec2,
    direction: DVec2,
    /// One over the direction.
    pace: DVec2,
    height: f64,
    climb: f64,
    /// A ray this near the ground touches it. That is more than rounding moves a height, and within the tolerance.
    touch: f64,
}

/// The first `t` from 0 on at which a quadratic is not above 0, or infinity.
#[inline]
fn first_root([value, slope, curve]: [f64; 3]) -> f64 {
    // This form has no cancellation for the root that is wanted, and holds for a straight line too.
    let root = 2.0 * value / ((slope * slope - 4.0 * curve * value).sqrt() - slope);
    if value <= 0.0 {
        0.0
    } else if root >= 0.0 {
        root
    } else {
        f64::INFINITY
    }
}

impl Ray<'_> {
    fn at(&self, distance: f64) -> DVec2 {
        self.origin + distance * self.direction
    }

    /// The quarters around `middle` in the order that a span crosses them, and a bit for each that it really does.
    #[inline(always)]
    fn cross(&self, middle: DVec2, [start, end]: Span) -> ([(usize, Span); 3], u32) {
        // Along an axis that the ray does not move on, these are infinite, or NaN on the border itself.
        let crossings = (middle - self.origin) * self.pace;
        let is_ahead = crossings.cmpgt(DVec2::splat(start));
        let corner = (!is_ahead ^ self.direction.cmplt(DVec2::ZERO)).bitmask() as usize;
        let DVec2 { x, y } = DVec2::select(is_ahead, crossings, DVec2::INFINITY);
        let (first, second) = if x < y { (x, y) } else { (y, x) };
        let [near, far] = [first, second].map(|own| if own < end { own } else { end });
        let quarters =
            [(corner, [start, near]), (corner ^ (2 - usize::from(x < y)), [near, far]), (corner ^ 3, [far, end])];
        (quarters, 1 | u32::from(first <= end) << 1 | u32::from(second <= end) << 2)
    }

    fn visit(&self, node: &Node, rect: Rect, span: Span) -> Option<f64> {
        let split = match node {
            Node::Absent => return None,
            Node::Leaf(own) => return self.enter(own, rect, span),
            Node::Split(split) => split,
        };
        // All are tested before any is entered, without branches, as those would mostly be mispredicted.
        let (quarters, mut wanted) = self.cross(split.middle, span);
        for (index, (corner, [start, end])) in quarters.into_iter().enumerate() {
            let (first, last) =
                (self.height + self.climb * start - self.touch, self.height + self.climb * end - self.touch);
            let is_under_roof =
                (first <= split.roof(corner, self.at(start))) | (last <= split.roof(corner, self.at(end)));
            let highest = split.ranges[corner][1];
            wanted &= !(u32::from(!(is_under_roof & ((first <= highest) | (last <= highest)))) << index);
            split.children[corner].prefetch();
        }
        while wanted > 0 {
            let (corner, span) = quarters[wanted.trailing_zeros() as usize];
            if let Some(found) = self.visit(&split.children[corner], rect.quarter(split.middle, corner), span) {
                return Some(found);
            }
            wanted &= wanted - 1;
        }
        None
    }

    /// The ray's height over an enclosure's quadratic, from a distance on.
    fn clearance(&self, own: &Enclosure, start: f64) -> [f64; 3] {
        let [value, slope, curve] = own.along(self.at(start), self.direction);
        [self.height + self.climb * start - value, self.climb - slope, -curve]
    }

    /// The first stretch of a span in which the ray may touch. It ends where the ray is surely below, or clear again.
    fn doubt(&self, own: &Enclosure, [start, end]: Span) -> Option<Span> {
        let ([value, slope, curve], margin) = (self.clearance(own, start), own.remainder + self.touch);
        // Most are clear by far, which needs no root.
        let length = end - start;
        if value + (slope * length).min(0.0) + (curve * length * length).min(0.0) > margin {
            return None;
        }
        let first = first_root([value - margin, slope, curve]);
        (start + first <= end).then(|| {
            let clear = -slope / curve - first;
            let clear = if first > 0.0 && clear > first { clear } else { f64::INFINITY };
            [start + first, end.min(start + first_root([value + margin, slope, curve]).min(clear))]
        })
    }

    /// `whole` holds over the rectangle, which lies within a leaf.
    fn enter(&self, whole: &Enclosure, rect: Rect, span: Span) -> Option<f64> {
        let [mut start, mut end] = self.doubt(whole, span)?;
        if let Some(middle) = self.surface.seam(rect) {
            let (quarters, crossed) = self.cross(middle, [start, span[1]]);
            return quarters.into_iter().take(crossed.count_ones() as usize).find_map(|(corner, span)| {
                let part = rect.quarter(middle, corner);
                self.enter(&self.surface.enclose(part), part, span)
            });
        }
        loop {
            // A stretch is never so short that it would not advance.
            let least = 1e-14 * start + f64::MIN_POSITIVE;
            end = end.max(start + least);
            let ends = [start, end].map(|distance| self.at(distance).clamp(rect.low, rect.high));
            let (own, length) = (self.surface.enclose(Rect::around(&ends)), end - start);
            [start, end] = match self.doubt(&own, [start, end]) {
                Some([first, _]) if own.remainder <= self.touch || length <= 4.0 * least => {
                    // Where it goes on through, the hit is only just before the crossing.
                    let [value, slope, curve] = self.clearance(&own, start);
                    let through = start + first_root([value - own.remainder - self.touch / 8.0, slope, curve]);
                    return Some(if through <= end { through } else { first });
                }
                Some([first, last]) => [first, last.min(first + length / 2.0)],
                None => {
                    self.doubt(whole, [end, span[1]]).map(|[first, last]| [first, last.min(first + 2.0 * length)])?
                }
            };
        }
    }
}

impl Heightfield<'_> {
    /// The first place, within `farthest` of its origin, where a ray meets the ground. `farthest` may be infinite.
    ///
    /// It never passes through the ground. One that comes within an eighth of the tolerance may count as a hit, so lift
    /// a ray that leaves the ground by the tolerance. One that starts underground hits at a distance of 0.
    ///
    /// The ground ends with the plan's cells, region or map, and a ray that comes in below it there hits that side.
    /// There is no hit for a direction of zero, or numbers that are not finite.
    pub fn raycast(&self, origin: [f64; 3], direction: [f64; 3], farthest: f64) -> Option<Hit> {
        let (surface, origin, direction) = (&self.surface, DVec3::from(origin), DVec3::from(direction));
        let direction = (direction / direction.abs().max_element()).try_normalize().filter(|_| origin.is_finite())?;
        // A rate so small that its inverse overflows is 0, and without a sign, which would turn a crossing around.
        let over_map = surface.own_step(direction.truncate()).map(|own| if own.abs() < 1e-290 { 0.0 } else { own });
        let ray = Ray {
            surface,
            origin: surface.own(origin.truncate()),
            direction: over_map,
            pace: over_map.recip(),
            height: origin.z,
            climb: direction.z,
            touch: (self.error / 16.0).min(1e-6 * self.relief),
        };
        let mut span = [0.0, if farthest > 1e300 { 1e300 } else { farthest }];
        for axis in 0..2 {
            let [a, b] =
                [surface.extent.low, surface.extent.high].map(|side| (side - ray.origin)[axis] / ray.direction[axis]);
            if !(a.is_nan() || b.is_nan()) {
                span = [span[0].max(a.min(b)), if a.max(b) < span[1] { a.max(b) } else { span[1] }];
            }
        }
        let distance = (span[0] <= span[1]).then(|| ray.visit(self.tree, surface.root, span))??.min(span[1]);
        let position = origin + distance * direction;
        Some(Hit { distance, position: position.into(), normal: self.height_and_normal([position.x, position.y]).1 })
    }
}
