//! A few windows on a large survey, in which options can be tried at a small part of the cost.

use std::collections::BTreeMap;

use super::holes::Gaps;
use super::neighbours::{Neighbours, distance, padded};
use super::sample::{Sample, median};
use crate::grid::Bounds;

/// From so many sites on, options are chosen in windows.
pub(crate) const LARGE: usize = 90_000;
const WINDOWS: usize = 4;
/// A window is at least so many times as wide as the distance from the data that a tenth of the ground exceeds.
const GAPS_ACROSS: f64 = 30.0;

/// The rows in each square of this side become one, at their centre and with all their weight.
fn merged(sample: &Sample, side: f64) -> Sample {
    let (sites, values, width) = (sample.sites(), sample.values(), sample.dimension + sample.columns);
    let mut squares: BTreeMap<(bool, [i64; 3]), (f64, Vec<f64>)> = BTreeMap::new();
    for (row, &weight) in sample.weights.iter().enumerate() {
        let square = (row >= sample.measured, padded(sites.row(row)).map(|x| (x / side).floor() as i64));
        let (total, means) = squares.entry(square).or_insert_with(|| (0.0, vec![0.0; width]));
        *total += weight;
        let numbers = sites.row(row).iter().chain(values.row(row));
        means.iter_mut().zip(numbers).for_each(|(mean, number)| *mean += (number - *mean) * (weight / *total));
    }
    Sample {
        sites: squares.values().flat_map(|own| &own.1[..sample.dimension]).copied().collect(),
        values: squares.values().flat_map(|own| &own.1[sample.dimension..]).copied().collect(),
        weights: squares.values().map(|own| own.0).collect(),
        measured: squares.keys().filter(|square| !square.0).count(),
        ..*sample
    }
}

/// About `most` rows, from merging those that lie closest together.
pub(super) fn thinned(sample: Sample, most: usize, width: f64) -> Sample {
    let (mut side, mut thin) = (0.5 * width / (most as f64).powf((sample.dimension as f64).recip()), sample);
    while thin.len() > 2 * most {
        thin = merged(&thin, side);
        side *= 1.4;
    }
    thin
}

/// Also gives whether any sites were merged. That happens where a window must be wide, to hold the gaps.
pub(super) fn windows(sample: &Sample, neighbours: &Neighbours, gaps: &Gaps, bounds: &Bounds) -> (Vec<Sample>, bool) {
    let (sites, each) = (sample.sites(), (sample.len() / 10).clamp(10_000, 60_000) / WINDOWS);
    let mut random = fastrand::Rng::with_seed(3);
    // Each lies in its own quarter of the survey, from west to east.
    let mut centres = random.choose_multiple(0..sample.measured, 100 * WINDOWS);
    centres.sort_by(|a, b| sites.row(*a)[0].total_cmp(&sites.row(*b)[0]));
    let centres: Vec<&[f64]> =
        centres.chunks(centres.len().div_ceil(WINDOWS)).map(|own| sites.row(own[random.usize(..own.len())])).collect();
    let radius = |centre: &&[f64]| neighbours.of(centre).nth(each).map_or(0.0, |row| distance(centre, sites.row(row)));
    let width = (1.8 * median(centres.iter().map(radius).collect())).max(GAPS_ACROSS * gaps.quantile(0.9));
    let share: f64 = (0..sample.dimension).map(|axis| (width / bounds.extent(axis)).min(1.0)).product();
    if share * WINDOWS as f64 > 0.7 {
        return (
            vec![thinned(sample.clone(), WINDOWS * each, sample.spacing(bounds) * (sample.len() as f64).sqrt())],
            true,
        );
    }
    let mut is_merged = false;
    let window = |centre: &[f64]| {
        let is_within = |axis: usize, x: f64| {
            let low = (centre[axis] - width / 2.0).min(bounds.max()[axis] - width).max(bounds.min()[axis]);
            (low..=low + width).contains(&x)
        };
        let is_inside = |row: &usize| sites.row(*row).iter().enumerate().all(|(axis, &x)| is_within(axis, x));
        let own = sample.select(&Vec::from_iter((0..sample.len()).filter(is_inside)));
        is_merged |= own.len() > 2 * each;
        thinned(own, each, width)
    };
    (centres.into_iter().map(window).collect(), is_merged)
}
