//! Cutting the edges of an outline where they meet, so that a triangulation can have them all.

use glam::DVec2;
use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, RTree};

use crate::lines::meeting;

/// Places that are closer than this count as one. It is far above the rounding of a crossing, and far below sight.
pub(super) fn snap([low, high]: [DVec2; 2]) -> f64 {
    1e-9 * (high - low).max_element() + 1e-14 * low.abs().max(high.abs()).max_element()
}

/// The part of an edge inside a box. Each crossing follows from the whole edge, so neighbouring boxes agree on it.
fn within([low, high]: [DVec2; 2], [a, b]: [DVec2; 2]) -> Option<[DVec2; 2]> {
    let mut ends = [(0.0, a), (1.0, b)];
    for axis in 0..2 {
        if a[axis] == b[axis] {
            (low[axis]..=high[axis]).contains(&a[axis]).then_some(())?;
            continue;
        }
        let [enter, leave] = if a[axis] < b[axis] { [low, high] } else { [high, low] }.map(|side| {
            let share = (side[axis] - a[axis]) / (b[axis] - a[axis]);
            let mut crossing = a + (b - a) * share;
            crossing[axis] = side[axis];
            (share, crossing)
        });
        ends = [if enter.0 > ends[0].0 { enter } else { ends[0] }, if leave.0 < ends[1].0 { leave } else { ends[1] }];
    }
    (ends[0].0 < ends[1].0).then(|| ends.map(|end| end.1.clamp(low, high)))
}

/// The sides of a box and the edges within it, in pieces that meet only at their ends. Each runs from its lesser end.
pub(super) fn pieces(corners @ [low, high]: [DVec2; 2], edges: Vec<[DVec2; 2]>) -> Vec<[DVec2; 2]> {
    let sides = |at: DVec2| at.cmpeq(low).bitmask() | at.cmpeq(high).bitmask() << 2;
    let mut edges: Vec<[DVec2; 2]> = edges.into_iter().filter_map(|edge| within(corners, edge)).collect();
    let ends = edges.concat().into_iter().chain([low, high, low.with_x(high.x), high.with_x(low.x)]);
    // What is on a side never moves, as the neighbouring patch has it too.
    let (fixed, free): (Vec<DVec2>, Vec<DVec2>) = ends.partition(|&end| sides(end) > 0);
    edges.retain(|&[from, to]| sides(from) & sides(to) == 0 && from != to);
    let (mut vertices, snap) = (RTree::new(), snap(corners));
    fixed.iter().for_each(|end| vertices.insert(end.to_array()));
    let leaf =
        |(index, [from, to]): (usize, &[DVec2; 2])| GeomWithData::new(Line::new(from.to_array(), to.to_array()), index);
    let tree = RTree::bulk_load(edges.iter().enumerate().map(leaf).collect());
    let pairs = tree.intersection_candidates_with_other_tree(&tree).filter(|(a, b)| a.data < b.data);
    let crossing = |[a, b]: [DVec2; 2], other| Some(a.lerp(b, meeting([a, b], other)?[0]).clamp(low, high));
    for at in free.into_iter().chain(pairs.filter_map(|(a, b)| crossing(edges[a.data], edges[b.data]))) {
        if vertices.locate_within_distance(at.to_array(), snap * snap).next().is_none() {
            vertices.insert(at.to_array());
        }
    }
    let border = [low, high].into_iter().flat_map(|own| [[own, low.with_x(high.x)], [own, high.with_x(low.x)]]);
    let cut = |([from, to], reach): ([DVec2; 2], f64)| {
        let around = AABB::from_corners((from.min(to) - reach).to_array(), (from.max(to) + reach).to_array());
        let (way, near) = ((to - from).normalize(), vertices.locate_in_envelope(around).map(|&at| DVec2::from(at)));
        let mut along: Vec<DVec2> = near.filter(|&at| way.perp_dot(at - from).abs() <= reach).collect();
        along.sort_by(|&a, &b| way.dot(a - from).total_cmp(&way.dot(b - from)));
        Vec::from_iter(along.array_windows().map(|&[a, b]| if a.to_array() < b.to_array() { [a, b] } else { [b, a] }))
    };
    let all = border.map(|side| (side, 0.0)).chain(edges.iter().map(|&edge| (edge, 2.0 * snap)));
    let mut pieces: Vec<[DVec2; 2]> = all.flat_map(cut).filter(|[from, to]| from != to).collect();
    pieces.sort_by_key(|ends| ends.map(|end| end.to_array().map(f64::to_bits)));
    pieces.dedup();
    pieces
}
