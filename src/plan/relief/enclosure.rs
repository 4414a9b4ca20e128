//! A quadratic that the surface stays close to, over a rectangle.

use glam::DVec2;

/// Its sides belong to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rect {
    pub low: DVec2,
    pub high: DVec2,
}

impl Rect {
    pub fn around(points: &[DVec2]) -> Self {
        let grown = |own: Self, &at: &DVec2| Self { low: own.low.min(at), high: own.high.max(at) };
        points.iter().fold(Self { low: DVec2::MAX, high: DVec2::MIN }, grown)
    }

    pub fn centre(self) -> DVec2 {
        self.low.midpoint(self.high)
    }

    pub fn half(self) -> DVec2 {
        (self.high - self.low) / 2.0
    }

    /// Anticlockwise.
    pub fn corners(self) -> [DVec2; 4] {
        [self.low, self.low.with_x(self.high.x), self.high, self.high.with_x(self.low.x)]
    }

    /// One of the four parts that meet at `middle`. The lowest bit of `corner` is for x.
    pub fn quarter(self, middle: DVec2, corner: usize) -> Self {
        let is_upper = glam::BVec2::new(corner & 1 > 0, corner & 2 > 0);
        Self { low: DVec2::select(is_upper, middle, self.low), high: DVec2::select(is_upper, self.high, middle) }
    }

    pub fn within(self, other: Self) -> Option<Self> {
        Some(Self { low: self.low.max(other.low), high: self.high.min(other.high) })
            .filter(|own| own.low.cmple(own.high).all())
    }

    /// The part of a convex polygon that lies within, by the method of Sutherland and Hodgman.
    pub fn clip(self, polygon: &[DVec2]) -> Vec<DVec2> {
        let sides = [(0, self.low, 1.0), (1, self.low, 1.0), (0, self.high, -1.0), (1, self.high, -1.0)];
        sides.into_iter().fold(polygon.to_vec(), |polygon, (axis, corner, sign)| {
            let mut kept = Vec::new();
            for (&start, &end) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let [from, to] = [start, end].map(|own| sign * (own[axis] - corner[axis]));
                kept.extend((from >= 0.0).then_some(start));
                kept.extend(((from >= 0.0) != (to >= 0.0)).then(|| start.lerp(end, from / (from - to))));
            }
            kept
        })
    }
}

/// At `centre + d` the surface is within `remainder` of `value + slope · d + bend · (dx², dx dy, dy²)`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Enclosure {
    pub centre: DVec2,
    pub value: f64,
    pub slope: DVec2,
    pub bend: [f64; 3],
    pub remainder: f64,
}

impl Enclosure {
    /// The quadratic's value.
    #[inline]
    pub fn at(&self, place: DVec2) -> f64 {
        let offset = place - self.centre;
        self.value + self.slope.dot(offset) + self.curve(offset)
    }

    #[inline]
    fn curve(&self, d: DVec2) -> f64 {
        d.x * (self.bend[0] * d.x + self.bend[1] * d.y) + self.bend[2] * d.y * d.y
    }

    /// The quadratic at `start + t · direction`, as the coefficients of 1, `t` and `t²`.
    #[inline]
    pub fn along(&self, start: DVec2, direction: DVec2) -> [f64; 3] {
        let ([xx, xy, yy], d) = (self.bend, start - self.centre);
        let slope = self.slope + DVec2::new(2.0 * xx * d.x + xy * d.y, xy * d.x + 2.0 * yy * d.y);
        [self.at(start), slope.dot(direction), self.curve(direction)]
    }

    /// The places in a convex polygon where the quadratic is lowest and highest, each with its value there.
    pub fn extremes(&self, polygon: &[DVec2]) -> [(DVec2, f64); 2] {
        let mut found = [(polygon[0], f64::INFINITY), (polygon[0], f64::NEG_INFINITY)];
        let mut note = |place: DVec2, value: f64| {
            found[0] = if value < found[0].1 { (place, value) } else { found[0] };
            found[1] = if value > found[1].1 { (place, value) } else { found[1] };
        };
        let [xx, xy, yy] = self.bend;
        let determinant = 4.0 * xx * yy - xy * xy;
        let turned =
            DVec2::new(xy * self.slope.y - 2.0 * yy * self.slope.x, xy * self.slope.x - 2.0 * xx * self.slope.y);
        let (summit, mut sides, mut start) = (self.centre + turned / determinant, 0, polygon[polygon.len() - 1]);
        for &end in polygon {
            let [value, slope, curve] = self.along(start, end - start);
            note(start, value);
            let share = -slope / (2.0 * curve);
            if 0.0 < share && share < 1.0 {
                note(start.lerp(end, share), value + 0.5 * slope * share);
            }
            let side = (end - start).perp_dot(summit - start);
            (sides, start) = (sides | u8::from(side > 0.0) | u8::from(side < 0.0) << 1, end);
        }
        if determinant > 0.0 && matches!(sides, 1 | 2) {
            note(summit, self.at(summit));
        }
        found
    }

    /// Bounds on the surface over the rectangle.
    pub fn range(&self, rect: Rect) -> [f64; 2] {
        let [low, high] = self.extremes(&rect.corners());
        [low.1 - self.remainder, high.1 + self.remainder]
    }
}
