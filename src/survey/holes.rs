//! Cross-validation in holes as wide as the survey's own gaps.
//!
//! A site that is held out alone is predicted along its own track, and so tells nothing of the ground between tracks.
//! Here sites are held out in discs, and weighted so that their distances to the rest are distributed like those of
//! the ground's. Matching those two distributions is the idea of Linnenbrink and others (2024).

use fastrand::Rng;

use super::neighbours::{Neighbours, distance};
use super::sample::{Sample, median};
use crate::grid::Bounds;
use crate::hull::{Hull, northwards};

/// Places at which the gaps are measured.
const PROBES: usize = 4000;
/// The shares of a fold's sites that are held out: in holes that favour the wide gaps, and then in any. Wide gaps are
/// few, but hold most of the error.
const HELD: [f64; 2] = [0.15, 0.2];
/// Distances are matched in classes, which end at these quantiles of the gaps.
pub(super) const CLASSES: [f64; 8] = [0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.96, 0.985];
/// No class of held-out sites counts for more than so many times its number, or a few sites would decide.
const MOST_WEIGHT: f64 = 3.0;

/// For random places among the sites: the nearest row and its distance, from the shortest distance on.
pub(super) struct Gaps(Vec<(usize, f64)>);

pub(super) struct Fold {
    pub kept: Sample,
    /// The number of each kept row in the whole sample. Empty if the fold is of a window.
    pub kept_rows: Vec<usize>,
    /// Their weights say how much of the ground they stand for, and add up to 1 over all folds.
    pub held: Sample,
    /// Each held-out row's class of distance from the kept ones.
    pub classes: Vec<usize>,
    pub bounds: Bounds,
}

/// The usual radius of a hole that takes a 25th of the sites. A wider gap, as between two surveys, cannot be imitated.
fn widest_hole(sample: &Sample, random: &mut Rng) -> f64 {
    let (sites, rows) = (sample.sites(), random.choose_multiple(0..sample.len(), 1000));
    let radius = |&centre: &usize| {
        let mut distances: Vec<f64> = rows.iter().map(|&row| distance(sites.row(row), sites.row(centre))).collect();
        distances.retain(|&own| own > 0.0);
        distances.sort_by(f64::total_cmp);
        distances.get((rows.len() / 25).max(3)).or(distances.last()).copied().unwrap_or(0.0)
    };
    median(rows.iter().step_by(rows.len().div_ceil(50)).map(radius).collect())
}

impl Gaps {
    pub fn new(sample: &Sample, neighbours: &Neighbours, bounds: &Bounds) -> Self {
        let hull = (sample.dimension == 2).then(|| Hull::new(&northwards(&sample.sites())));
        let mut random = Rng::with_seed(1);
        let widest = widest_hole(sample, &mut random);
        let place = |_| -> Vec<f64> {
            (0..sample.dimension).map(|axis| bounds.min()[axis] + random.f64() * bounds.extent(axis)).collect()
        };
        let is_among = |place: &Vec<f64>| {
            let spans =
                |hull: &Hull| hull.span(place[1], 0.0).is_some_and(|[west, east]| (west..=east).contains(&place[0]));
            hull.as_ref().is_none_or(spans)
        };
        let gap =
            |place: Vec<f64>| neighbours.of(&place).next().map(|row| (row, distance(&place, sample.sites().row(row))));
        let all = (0..50 * PROBES).map(place).filter(is_among).filter_map(gap);
        let mut gaps: Vec<(usize, f64)> = all.filter(|own| own.1 <= widest).take(PROBES).collect();
        // Between tight clusters nearly all the ground is too far from any.
        if gaps.len() < 50 {
            gaps.extend((0..PROBES).map(|_| (random.usize(..sample.len()), widest * random.f64() / 2.0)));
        }
        gaps.sort_by(|a, b| a.1.total_cmp(&b.1));
        Self(gaps)
    }

    /// Those of several windows together.
    #[cfg(feature = "raster")]
    pub fn joined(all: impl IntoIterator<Item = Self>) -> Self {
        let mut gaps: Vec<_> = all.into_iter().flat_map(|own| own.0).collect();
        gaps.sort_by(|a, b| a.1.total_cmp(&b.1));
        Self(gaps)
    }

    /// The distance from the data that this share of the ground is within.
    pub fn quantile(&self, share: f64) -> f64 {
        self.0[(share * self.0.len() as f64) as usize].1
    }

    /// The mean distance, which a lake or two do not sway.
    pub fn typical(&self) -> f64 {
        self.0.iter().map(|own| own.1.min(6.0 * self.quantile(0.5))).sum::<f64>() / self.0.len() as f64
    }

    /// Which rows the next fold holds out. A hole lies on the edge of a real gap, and is as wide as that is deep.
    ///
    /// No hole is centred on a row that `is_used` by an earlier one.
    fn dig(&self, sample: &Sample, neighbours: &Neighbours, is_used: &mut [bool], random: &mut Rng) -> Vec<bool> {
        let (sites, mut is_held, mut count) = (sample.sites(), vec![false; sample.len()], 0);
        let (mut running, mut total, most) = (Vec::new(), 0.0, sample.measured / 8 + 1);
        for (_, distance) in &self.0 {
            total += distance;
            running.push(total);
        }
        for (share, favours_wide) in HELD.into_iter().zip([true, false]) {
            for _ in 0..2 * PROBES {
                if count as f64 >= share * sample.measured as f64 {
                    break;
                }
                let (centre, radius) = if favours_wide {
                    let drawn = random.f64() * total;
                    self.0[running.partition_point(|&sum| sum < drawn)]
                } else {
                    (random.usize(..sample.len()), self.0[random.usize(..self.0.len())].1)
                };
                if centre >= sample.measured || is_used[centre] {
                    continue;
                }
                let middle = sites.row(centre);
                let near = neighbours.of(middle).take_while(|&row| distance(sites.row(row), middle) <= radius);
                let near = near.filter(|&row| row < sample.measured).take(most + 1);
                // A hole that overlapped another would be wider than it is meant to be.
                let hole: Option<Vec<usize>> = near.map(|row| (!is_held[row]).then_some(row)).collect();
                for row in hole.filter(|hole| hole.len() <= most).unwrap_or_default() {
                    (is_held[row], is_used[row], count) = (true, true, count + 1);
                }
            }
        }
        is_held
    }

    /// So many folds of a sample with these gaps, as far as it can spare the sites.
    pub fn folds(&self, sample: &Sample, neighbours: &Neighbours, bounds: &Bounds, count: usize) -> Vec<Fold> {
        let (mut is_used, mut random) = (vec![false; sample.len()], Rng::with_seed(2));
        let (mut folds, ends) = (Vec::new(), CLASSES.map(|share| self.quantile(share)));
        for _ in 0..count {
            let is_held = self.dig(sample, neighbours, &mut is_used, &mut random);
            let (held, kept_rows): (Vec<usize>, Vec<usize>) = (0..sample.len()).partition(|&row| is_held[row]);
            if !held.is_empty() && kept_rows.len() > held.len() {
                let (held, kept) = (sample.select(&held), sample.select(&kept_rows));
                let nearest = Neighbours::new(&kept.sites());
                let gap =
                    |site: &[f64]| nearest.of(site).next().map_or(0.0, |row| distance(site, kept.sites().row(row)));
                let classes = held.sites().rows().map(gap).map(|gap| ends.partition_point(|&end| end < gap)).collect();
                folds.push(Fold { kept, kept_rows, held, classes, bounds: bounds.clone() });
            }
        }
        weigh(&mut folds);
        folds
    }
}

/// Gives each class of the held-out sites the weight of the ground in it.
fn weigh(folds: &mut [Fold]) {
    let classes: Vec<usize> = folds.iter().flat_map(|fold| fold.classes.clone()).collect();
    let mut weights: Vec<&mut f64> = folds.iter_mut().flat_map(|fold| &mut fold.held.weights).collect();
    let (mut counts, mut totals, mut shares) =
        ([0; CLASSES.len() + 1], [0.0; CLASSES.len() + 1], [0.0; CLASSES.len() + 1]);
    for (&class, weight) in classes.iter().zip(&weights) {
        (counts[class], totals[class]) = (counts[class] + 1, totals[class] + **weight);
    }
    // What a class cannot bear goes to the next that can, first outwards and then back.
    let mut left = 0.0;
    for (step, class) in (0..counts.len()).chain((0..counts.len()).rev()).enumerate() {
        if step == class {
            left += CLASSES.get(class).unwrap_or(&1.0) - class.checked_sub(1).map_or(0.0, |before| CLASSES[before]);
        }
        let taken = left.min(MOST_WEIGHT * f64::from(counts[class]) / classes.len() as f64 - shares[class]);
        (shares[class], left) = (shares[class] + taken, left - taken);
    }
    classes.iter().zip(&mut weights).for_each(|(&class, weight)| **weight *= shares[class] / totals[class]);
}
