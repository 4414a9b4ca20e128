//! Blunders among very many points. A plane through each small group clears nearly all, and the rest are judged.

use glam::{DMat3, DVec2, DVec3};

use super::cloud::Point;
use crate::error::Result;
use crate::lines::SegmentTree;
use crate::survey::blunders::Calibration;
use crate::survey::sample::{Sample, median};

/// The fewest and the most points in a group.
const GROUP: [usize; 2] = [7, 20];
/// A suspect misses its group's plane by this share of the smallest blunder, and by so many times the group's median.
const BARS: [f64; 2] = [0.6, 4.0];

#[derive(Clone, Copy)]
struct Item {
    at: [f32; 2],
    height: f32,
    row: u32,
}

/// Halves the box between two corners until each group is small, and gives the groups their boxes.
fn divide<'a>(items: &'a mut [Item], [low, high]: [[f32; 2]; 2], groups: &mut Vec<(&'a [Item], [[f32; 2]; 2])>) {
    if items.len() <= GROUP[1] {
        return groups.push((items, [low, high]));
    }
    let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
    let (mut middle, mut below) = (low[axis].midpoint(high[axis]), 0);
    // Without a branch, which would be mispredicted half the time.
    for index in 0..items.len() {
        items.swap(index, below);
        below += usize::from(items[below].at[axis] < middle);
    }
    if below.min(items.len() - below) < GROUP[0] {
        below = items.len() / 2;
        middle = items.select_nth_unstable_by(below, |a, b| a.at[axis].total_cmp(&b.at[axis])).1.at[axis];
    }
    let ((first, second), mut end, mut start) = (items.split_at_mut(below), high, low);
    (end[axis], start[axis]) = (middle, middle);
    divide(first, [low, end], groups);
    divide(second, [start, high], groups);
}

/// The rows of a group that the plane through the others misses by much.
fn suspects(group: &[Item], bar: f64) -> impl Iterator<Item = u32> {
    let terms =
        |item: &Item| DVec3::new(1.0, (item.at[0] - group[0].at[0]).into(), (item.at[1] - group[0].at[1]).into());
    let (mut matrix, mut load) = (DMat3::ZERO, DVec3::ZERO);
    for item in group {
        let own = terms(item);
        (matrix, load) =
            (matrix + DMat3::from_cols(own, own * own.y, own * own.z), load + own * f64::from(item.height));
    }
    // Points along one line leave the slope across it open, which is then taken to be level.
    let level = 1e-6 * (matrix.y_axis.y + matrix.z_axis.z) + 1e-30;
    let inverse = (matrix + DMat3::from_diagonal(DVec3::new(0.0, level, level))).inverse();
    let (plane, mut misses) = (inverse * load, [0.0; GROUP[1]]);
    let freedom = |item: &Item| (1.0 - terms(item).dot(inverse * terms(item))).max(0.05);
    let miss = |item: &Item, plane: DVec3| (f64::from(item.height) - plane.dot(terms(item))) / freedom(item);
    misses.iter_mut().zip(group).for_each(|(own, item)| *own = miss(item, plane).abs());
    let worst = misses.iter().copied().fold(0.0, f64::max);
    // A blunder tilts a small group's plane away from all the others, so they are held to the plane without it.
    let usual = |worst: &Item| {
        let without = plane - inverse * terms(worst) * miss(worst, plane);
        median(group.iter().map(|item| miss(item, without).abs()).collect())
    };
    let suspect = (worst > bar).then(|| group.iter().zip(misses).find(|own| own.1 == worst)).flatten();
    let stands_out = suspect.is_some_and(|own| worst > BARS[1] * usual(own.0));
    let least = if stands_out { bar.max(0.4 * worst) } else { f64::INFINITY };
    group.iter().zip(misses).filter(move |own| own.1 > least).map(|own| own.0.row)
}

/// The blunders among a bucket's points, in rising order.
pub(super) fn blunders(points: &[Point], calibration: Calibration, barriers: &SegmentTree) -> Result<Vec<usize>> {
    let [low, high] =
        points.iter().fold([DVec2::MAX, DVec2::MIN], |[low, high], own| [low.min(own.at), high.max(own.at)]);
    let local = |at: DVec2| ((at - low) / (high - low).max_element().max(f64::MIN_POSITIVE)).as_vec2().to_array();
    let item =
        |(row, own): (u32, &Point)| Item { at: local(own.at), height: (own.height - points[0].height) as f32, row };
    let (mut items, mut groups): (Vec<Item>, _) = ((0..).zip(points).map(item).collect(), Vec::new());
    divide(&mut items, [[0.0; 2], local(high)], &mut groups);
    let (mut doubtful, mut is_near) = (Vec::new(), vec![false; groups.len()]);
    for (group, [low, high]) in groups.iter().filter(|own| own.0.len() >= GROUP[0]) {
        let before = doubtful.len();
        doubtful.extend(suspects(group, BARS[0] * calibration.smallest()).map(|row| row as usize));
        if doubtful.len() > before {
            // The judge needs a suspect's forty nearest points, and theirs.
            let reach = 1.2 * (high[0] - low[0]).max(high[1] - low[1]);
            for (is_near, (_, [start, end])) in is_near.iter_mut().zip(&groups) {
                *is_near |= (0..2).fold(true, |all, axis| {
                    all & (start[axis] <= high[axis] + reach) & (end[axis] >= low[axis] - reach)
                });
            }
        }
    }
    let near = groups.iter().zip(is_near).filter(|own| own.1).flat_map(|own| own.0.0);
    let mut rows: Vec<usize> = near.map(|item| item.row as usize).collect();
    rows.sort_unstable();
    let doubtful = doubtful.iter().map(|row| rows.partition_point(|own| own < row)).collect();
    let is_rejected = calibration.judge(&Sample::of(rows.iter().map(|&row| points[row])), doubtful, barriers)?;
    Ok(rows.into_iter().zip(is_rejected).filter(|own| own.1).map(|own| own.0).collect())
}
