//! Rows that their neighbours contradict.
//!
//! Each site is predicted from its nearest others, and its miss is held against how well those predict one
//! another. So rough ground and cliffs raise their own bar, and the result does not depend on the fit's options.

use glam::{DVec2, DVec3};
use nalgebra::{Matrix3, SMatrix, SVector, Vector3};
use rayon::prelude::*;

use super::neighbours::{Neighbours, padded};
use super::sample::{Sample, median};
use super::windows::LARGE;
use crate::error::Result;
use crate::lines::{Line, SegmentTree, segments};
use crate::progress::Monitor;

/// A site and its neighbours. More steady the estimate of the roughness, and cost their cube.
const GROUP: usize = 20;
/// A smaller group can tell nothing.
const FEWEST: usize = 8;
/// Among fewer rows, none can be told for a blunder.
const FEWEST_ROWS: usize = 12;
/// In standard deviations. A lower bar finds smaller blunders, and rejects more true summits.
const BAR: f64 = 9.0;
/// No ground counts as smoother than this share of the usual roughness.
const SMOOTHEST: f64 = 0.7;
/// The bar for the small group that screens a large survey.
const SUSPECT: f64 = 4.0;
/// So many of the neighbours may be blunders themselves.
const MOST_OUTLIERS: usize = 3;
/// The ratios of noise to relief that are tried.
const NUGGETS: [f64; 5] = [1e-5, 1e-4, 1e-3, 1e-2, 1e-1];

#[derive(Clone, Copy, Default)]
struct Verdict {
    /// The value less the prediction, from all neighbours and from those that are not outliers.
    misses: [f64; 2],
    /// The size of the second miss, and its standard deviation, both in units of the local relief.
    surprise: f64,
    roughness: f64,
    /// The outliers among its neighbours form a real feature with it: a summit, a ledge, or a rise from a flat.
    has_ally: bool,
}

/// What is usual in a survey.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Calibration {
    /// The one that predicts some of the sites best, and the usual miss and roughness with it.
    nugget: f64,
    miss: f64,
    roughness: f64,
    /// The least miss that counts.
    least: f64,
}

struct Judge<'a> {
    sample: &'a Sample,
    neighbours: &'a Neighbours,
    barriers: &'a SegmentTree,
    column: usize,
}

impl Judge<'_> {
    fn group(&self, row: usize, size: usize, is_rejected: &[bool]) -> Vec<usize> {
        std::iter::once(row).chain(self.others(row, is_rejected)).take(size).collect()
    }

    /// A row's sound neighbours from the nearest on, but for those beyond a breakline, a fault or a shore.
    fn others(&self, row: usize, is_rejected: &[bool]) -> impl Iterator<Item = usize> {
        let place = |row: usize| DVec3::from(padded(self.sample.sites().row(row))).truncate();
        // A site on a line belongs to both its sides.
        let is_hidden = move |other: usize| {
            !self.barriers.is_empty()
                && self
                    .barriers
                    .meetings([place(row), place(other)])
                    .any(|(share, _)| share > 1e-6 && share < 1.0 - 1e-6)
        };
        let sound =
            self.neighbours.of(self.sample.sites().row(row)).filter(move |&other| other != row && !is_rejected[other]);
        sound.take(10 * GROUP).filter(move |&other| !is_hidden(other))
    }

    /// Whether the sites to one side of a row lie on a plane that leads up to it, as on either side of a wall.
    fn is_on_a_terrace(&self, row: usize, miss: f64, is_rejected: &[bool]) -> bool {
        const WEDGES: usize = 16;
        let point = |row: usize| {
            DVec3::from(padded(self.sample.sites().row(row))).with_z(self.sample.values().row(row)[self.column])
        };
        let offsets: Vec<DVec3> =
            self.others(row, is_rejected).take(2 * GROUP).map(|other| point(other) - point(row)).collect();
        let leads_up = |wedge: usize| {
            let way = DVec2::from_angle(std::f64::consts::TAU * wedge as f64 / WEDGES as f64);
            let own: Vec<&DVec3> =
                offsets.iter().filter(|own| own.truncate().dot(way) > 0.4 * own.truncate().length()).take(7).collect();
            let unit = own.last()?.truncate().length();
            let terms = |own: &DVec3| Vector3::new(1.0, own.x / unit, own.y / unit);
            let matrix: Matrix3<f64> = own.iter().map(|own| terms(own) * terms(own).transpose()).sum();
            // Sites along one line leave the slope across it open, which is then taken to be level.
            let level = Matrix3::from_diagonal(&Vector3::new(0.0, 1e-3, 1e-3));
            let plane =
                (matrix + level).cholesky()?.solve(&own.iter().map(|own| terms(own) * own.z).sum::<Vector3<f64>>());
            let is_flat = own.iter().all(|own| (terms(own).dot(&plane) - own.z).abs() < 0.15 * miss.abs());
            Some(own.len() >= 4 && is_flat && plane.x.abs() < 0.25 * miss.abs())
        };
        self.sample.dimension == 2 && (0..WEDGES).any(|wedge| leads_up(wedge) == Some(true))
    }

    /// Kriging with Wendland's covariance and a free plane.
    fn examine<const SIZE: usize>(&self, group: &[usize], nugget: f64) -> Option<Verdict> {
        let (sites, values, count) = (self.sample.sites(), self.sample.values(), group.len());
        (count >= FEWEST).then_some(())?;
        let offset = |row: usize| DVec3::from(padded(sites.row(row))) - DVec3::from(padded(sites.row(group[0])));
        let reach = offset(group[count - 1]).length().max(f64::MIN_POSITIVE);
        let at: [DVec3; SIZE] =
            std::array::from_fn(|own| group.get(own).map_or(DVec3::ZERO, |&row| offset(row) / reach));
        let middle = median(group.iter().map(|&row| values.row(row)[self.column]).collect());
        let heights = SVector::<f64, SIZE>::from_fn(|own, _| {
            group.get(own).map_or(0.0, |&row| values.row(row)[self.column] - middle)
        });
        let covariance = SMatrix::<f64, SIZE, SIZE>::from_fn(|a, b| {
            if a < b || a >= count {
                return f64::from(a == b);
            }
            let r = at[a].distance(at[b]) / 4.0;
            (1.0 - r).powi(4) * (4.0 * r + 1.0) + 100.0 * (1.0 + at[a].dot(at[b])) + if a == b { nugget } else { 0.0 }
        });
        let mut precision = covariance.cholesky()?.inverse();
        let mut loads = precision * heights;
        let (mut energy, mut freedom) = (loads.dot(&heights), count as f64 - self.sample.dimension as f64 - 2.0);
        let first_miss = loads[0] / precision[(0, 0)];
        let mut gaps = [f64::INFINITY; MOST_OUTLIERS];
        for outliers in 0.. {
            // Leaving site i out lowers the energy by loadᵢ² / precisionᵢᵢ, and its miss is loadᵢ / precisionᵢᵢ.
            let (own, miss) = (precision[(0, 0)], loads[0] / precision[(0, 0)]);
            let others = (energy - loads[0] * miss).max(0.0);
            let gain = |other: usize| {
                let (shared, alone) = (precision[(other, 0)], precision[(other, other)]);
                if alone > 1e-6 {
                    (loads[other] - shared * miss).powi(2) / (alone - shared * shared / own)
                } else {
                    0.0
                }
            };
            let (most, worst) = (1..count).map(|other| (gain(other), other)).max_by(|a, b| a.0.total_cmp(&b.0))?;
            if outliers == MOST_OUTLIERS
                || freedom < 8.0
                || most * (freedom - 1.0) <= 8.0 * (others - most)
                || most <= 0.0
            {
                let (surprise, roughness) = (miss.abs() * own.sqrt(), (others / freedom).sqrt());
                let allies = gaps.iter().filter(|&&gap| gap < 0.05 * miss.abs()).count();
                let has_ally = allies > 1
                    || outliers > 0 && 2 * heights.iter().take(count).filter(|&&height| height == 0.0).count() > count;
                return Some(Verdict { misses: [first_miss, miss], surprise, roughness, has_ally });
            }
            let (column, share) = (precision.column(worst).into_owned(), precision[(worst, worst)].recip());
            energy -= loads[worst].powi(2) * share;
            loads -= column * (loads[worst] * share);
            precision -= column * column.transpose() * share;
            (freedom, gaps[outliers]) = (freedom - 1.0, (heights[worst] - heights[0]).abs());
        }
        None
    }

    fn calibrate<const SIZE: usize>(&self, is_rejected: &[bool]) -> Calibration {
        let rows = (0..self.sample.measured).step_by(self.sample.measured.div_ceil(300));
        let groups: Vec<Vec<usize>> = rows.map(|row| self.group(row, SIZE, is_rejected)).collect();
        let trials = NUGGETS.map(|nugget| {
            let verdicts: Vec<Verdict> =
                groups.par_iter().filter_map(|group| self.examine::<SIZE>(group, nugget)).collect();
            let of = |part: fn(&Verdict) -> f64| median(verdicts.iter().map(part).collect());
            (of(|verdict| verdict.misses[1].abs()), nugget, of(|verdict| verdict.roughness))
        });
        let (miss, nugget, roughness) = trials.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let heights: Vec<f64> = groups.iter().map(|group| self.sample.values().row(group[0])[self.column]).collect();
        let middle = median(heights.clone());
        let spread = median(heights.iter().map(|height| (height - middle).abs()).collect());
        Calibration { nugget, miss, roughness, least: (0.01 * spread).max(1e-9 * middle.abs()) }
    }

    /// The rows that are worth examining. In a large survey, a small group clears most at a fifth of the cost.
    fn suspects(&self, is_rejected: &[bool], monitor: &Monitor) -> Result<Vec<usize>> {
        // In this order one search finds the tree's nodes in the cache from the last.
        let rows: Vec<usize> = self.neighbours.rows().filter(|&row| row < self.sample.measured).collect();
        if rows.len() < LARGE {
            return Ok(rows);
        }
        let (Calibration { nugget, roughness: usual, .. }, mut suspects) =
            (self.calibrate::<FEWEST>(is_rejected), Vec::new());
        let is_suspect = |row: &&usize| {
            let verdict = self.examine::<FEWEST>(&self.group(**row, FEWEST, is_rejected), nugget);
            verdict.is_none_or(|verdict| verdict.surprise > SUSPECT * usual)
        };
        for (piece, own) in rows.chunks(1 << 16).enumerate() {
            monitor.report("screening for blunders", (piece << 16) as f64 / rows.len() as f64)?;
            suspects.par_extend(own.par_iter().filter(is_suspect));
        }
        Ok(suspects)
    }

    fn find(&self, monitor: &Monitor) -> Result<Vec<bool>> {
        let none = vec![false; self.sample.len()];
        self.judge(self.suspects(&none, monitor)?, self.calibrate::<GROUP>(&none), monitor)
    }

    /// Examines the rows that are `waiting`, and then again the neighbours of any whose verdict has changed.
    fn judge(&self, mut waiting: Vec<usize>, calibration: Calibration, monitor: &Monitor) -> Result<Vec<bool>> {
        const ROUNDS: usize = 4;
        let Calibration { nugget, roughness: usual, least, .. } = calibration;
        let mut is_rejected = vec![false; self.sample.len()];
        for round in 0..ROUNDS {
            let has_changed = |row: &&usize| {
                let Verdict { misses, surprise, roughness, has_ally } =
                    self.examine::<GROUP>(&self.group(**row, GROUP, &is_rejected), nugget).unwrap_or_default();
                // A few sites that agree with one another are a summit, though each looks like an outlier.
                let is_alone = !has_ally && misses[0] * misses[1] > 0.3 * misses[1] * misses[1];
                let stands_out =
                    surprise > BAR * roughness.max(SMOOTHEST * usual) && misses[1].abs() > least && is_alone;
                is_rejected[**row] != (stands_out && !self.is_on_a_terrace(**row, misses[1], &is_rejected))
            };
            let mut changed: Vec<usize> = Vec::new();
            for (piece, rows) in waiting.chunks(1 << 14).enumerate() {
                monitor.report(
                    "finding blunders",
                    if round == 0 { (piece << 14) as f64 / waiting.len() as f64 } else { 1.0 },
                )?;
                changed.par_extend(rows.par_iter().filter(has_changed));
            }
            changed.iter().for_each(|&row| is_rejected[row] ^= true);
            let around = |&row: &usize| self.neighbours.of(self.sample.sites().row(row)).take(GROUP);
            waiting = changed.iter().flat_map(around).filter(|&row| row < self.sample.measured).collect();
            waiting.sort_unstable();
            waiting.dedup();
        }
        Ok(is_rejected)
    }
}

/// Whether each row is a blunder in any column.
pub(super) fn find(
    sample: &Sample,
    neighbours: &Neighbours,
    barriers: &[Line],
    monitor: &Monitor,
) -> Result<Vec<bool>> {
    let (mut any, barriers) = (vec![false; sample.len()], &SegmentTree::new(segments(barriers)));
    for column in (0..sample.columns).filter(|_| sample.measured >= FEWEST_ROWS) {
        any.iter_mut()
            .zip(Judge { sample, neighbours, barriers, column }.find(monitor)?)
            .for_each(|(any, own)| *any |= own);
    }
    Ok(any)
}

/// For a survey of one column that is judged piece by piece.
#[cfg(feature = "raster")]
impl Calibration {
    /// `None` if the sample is too small.
    pub(super) fn of(sample: &Sample, barriers: &SegmentTree) -> Option<Self> {
        let judge = Judge { sample, neighbours: &Neighbours::new(&sample.sites()), barriers, column: 0 };
        (sample.measured >= FEWEST_ROWS).then(|| judge.calibrate::<GROUP>(&vec![false; sample.len()]))
    }

    /// About the smallest miss of a blunder.
    pub(super) fn smallest(&self) -> f64 {
        /// A normal distribution's standard deviation, over the median of its sizes.
        const DEVIATION: f64 = 1.48;
        self.least.max(BAR * SMOOTHEST * DEVIATION * self.miss)
    }

    /// Whether each row is a blunder, where only the `suspects` and their neighbours can be.
    pub(super) fn judge(self, sample: &Sample, suspects: Vec<usize>, barriers: &SegmentTree) -> Result<Vec<bool>> {
        let judge = Judge { sample, neighbours: &Neighbours::new(&sample.sites()), barriers, column: 0 };
        judge.judge(suspects, self, &Monitor::default())
    }
}
