//! Lines on the map, and where they cross.

use glam::{DVec2, DVec3};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use crate::error::{Warning, WarningKind, brief, rounded};

/// Its vertices, whose z is NaN if it has no heights.
pub(crate) type Line = Vec<DVec3>;
pub(crate) type Segment = [DVec3; 2];

/// All the straight pieces of some lines, but for those without length.
pub(crate) fn segments<'a>(lines: impl IntoIterator<Item = &'a Line>) -> impl Iterator<Item = Segment> {
    lines.into_iter().flat_map(|line| line.array_windows().copied()).filter(|[a, b]| a.truncate() != b.truncate())
}

/// How far along each of two segments they meet, from 0 to 1. Where they overlap, that is the middle of the overlap.
pub(crate) fn meeting([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> Option<[f64; 2]> {
    let mut shares = [d - c, b - a].map(|other| (c - a).perp_dot(other) / (b - a).perp_dot(d - c));
    // Zero over zero says that they are on one line.
    if shares[0].is_nan() {
        let along = |at: DVec2, [from, to]: [DVec2; 2]| (at - from).dot(to - from) / from.distance_squared(to);
        let own = along(c, [a, b]).clamp(0.0, 1.0).midpoint(along(d, [a, b]).clamp(0.0, 1.0));
        shares = [own, along(a.lerp(b, own), [c, d])];
    }
    shares.iter().all(|share| (0.0..=1.0).contains(share)).then_some(shares)
}

/// Segments, arranged for finding those near a place.
pub(crate) struct SegmentTree(RTree<GeomWithData<rstar::primitives::Line<[f64; 2]>, [f64; 2]>>);

impl SegmentTree {
    pub fn new(segments: impl Iterator<Item = Segment>) -> Self {
        let leaf =
            |[a, b]: Segment| GeomWithData::new(rstar::primitives::Line::new([a.x, a.y], [b.x, b.y]), [a.z, b.z]);
        Self(RTree::bulk_load(segments.map(leaf).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.size() == 0
    }

    /// Where the way between two places meets each segment, from 0 to 1, and that segment's height there.
    pub fn meetings(&self, way: [DVec2; 2]) -> impl Iterator<Item = (f64, f64)> {
        let near = self.0.locate_in_envelope_intersecting(AABB::from_corners(way[0].into(), way[1].into()));
        near.filter_map(move |leaf| {
            let [own, theirs] = meeting(way, [leaf.geom().from, leaf.geom().to].map(DVec2::from))?;
            Some((own, leaf.data[0] + theirs * (leaf.data[1] - leaf.data[0])))
        })
    }
}

/// Tells of lines that cross at heights which differ by more than a hundredth of `range`.
pub(crate) fn clashes<'a>(lines: impl IntoIterator<Item = &'a Line> + Clone, range: f64) -> Option<Warning> {
    let tree = SegmentTree::new(segments(lines.clone()));
    let of_segment = |[a, b]: Segment| {
        let met = tree.meetings([a.truncate(), b.truncate()]).map(move |(share, other)| (a.lerp(b, share), other));
        met.filter(|(own, other)| other - own.z > 0.01 * range)
    };
    let mut found: Vec<(DVec3, f64)> = segments(lines).flat_map(of_segment).collect();
    found.sort_by(|a, b| (b.1 - b.0.z).total_cmp(&(a.1 - a.0.z)));
    let &(worst, other) = found.first()?;
    // A crossing at a vertex is found for each segment that ends there.
    let place = |at: DVec3| vec![rounded(at.x, 10), rounded(at.y, 10)];
    found.dedup_by_key(|own| place(own.0));
    let count = if found.len() > 1 { format!(" in {} places, most", found.len()) } else { ":".into() };
    let (low, high) = (brief(worst.z, 6), brief(other, 6));
    let text = format!("lines cross at different heights{count} at {{positions}}, with {low} and {high}");
    Some(Warning::of(WarningKind::Contradiction, text).lying_at(vec![place(worst)]))
}
