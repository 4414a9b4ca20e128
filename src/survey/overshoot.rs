//! Noticing when a surface goes well beyond the range of its data, among the sites.

use std::sync::OnceLock;

use super::choice::FEWEST_SITES;
use crate::error::{Hint, Result, Warning, WarningKind, brief, position, rounded};
use crate::evaluator::{Backend, Evaluator, repays_a_plan};
use crate::grid::Grid;
use crate::hull::{Hull, northwards};
use crate::kernel::Kernel;
use crate::output::{Output, check_length};
use crate::points::Points;
use crate::simd::vectorised;
use crate::spline::UNLIMITED;
use crate::spline::{Lattice, Spline, middle_and_range};

/// As a fraction of the range. Summits between the sites of clean terrain stay well below this.
const TOLERATED: f64 = 0.25;

/// The most extreme values so far, of those that are not tolerated.
pub(crate) struct Overshoot<'a> {
    spline: &'a Spline,
    hull: OnceLock<Hull>,
    columns: Vec<Column>,
}

struct Column {
    middle: f64,
    range: f64,
    /// The lowest and the highest that count as no news.
    passing: [f64; 2],
    /// Where those were reached.
    places: [Option<Vec<f64>>; 2],
}

impl<'a> Overshoot<'a> {
    pub fn new(spline: &'a Spline) -> Self {
        let on_lines = || spline.lattice().into_iter().flat_map(Lattice::heights_on_lines);
        let column = |column: usize| {
            let (middle, range) = middle_and_range(spline.values().rows().map(|row| row[column]).chain(on_lines()));
            // A covariate rightly takes the values beyond those at the sites, as on a summit.
            let tolerated = if spline.covariates().is_some() { f64::INFINITY } else { TOLERATED };
            let passing = [-1.0, 1.0].map(|side| middle + side * (0.5 + tolerated) * range);
            Column { middle, range, passing, places: [None, None] }
        };
        Self { spline, hull: OnceLock::new(), columns: (0..spline.columns()).map(column).collect() }
    }

    /// Within the sites' hull, or in other dimensions than 2 their box.
    fn is_among_sites(&self, place: &[f64]) -> bool {
        let bounds = self.spline.bounds();
        if !place.iter().enumerate().all(|(axis, x)| (bounds.min()[axis]..=bounds.max()[axis]).contains(x)) {
            return false;
        }
        let &[x, y] = place else { return true };
        let hull = self.hull.get_or_init(|| Hull::new(&northwards(&self.spline.sites())));
        hull.span(y, 1e-9 * bounds.extent(0)).is_some_and(|[west, east]| (west..=east).contains(&x))
    }

    #[inline]
    fn note(&mut self, column: usize, value: f64, place: impl FnOnce() -> Vec<f64>) {
        let [low, high] = self.columns[column].passing;
        if value < low || value > high {
            let (place, side) = (place(), usize::from(value > high));
            if self.is_among_sites(&place) {
                (self.columns[column].passing[side], self.columns[column].places[side]) = (value, Some(place));
            }
        }
    }

    /// Takes a grid's values, of which any may be NaN.
    pub fn note_grid(&mut self, grid: &Grid, samples: &[f32]) {
        let (width, columns) = (grid.size[0], self.columns.len());
        for (row, samples) in samples.chunks(width * columns).enumerate() {
            let [low, high] = self.columns[0].passing.map(|limit| limit as f32);
            // Without an early exit this vectorises.
            let is_beyond = |any: bool, &value: &f32| any | (value < low) | (value > high);
            if columns == 1 && !vectorised!(_simd => samples.iter().fold(false, is_beyond)) {
                continue;
            }
            for (x, sample) in samples.chunks(columns).enumerate() {
                let indices = [x, row % grid.size[1], row / grid.size[1]];
                let place = || (0..grid.size().len()).map(|axis| grid.coordinate(axis, indices[axis])).collect();
                sample.iter().enumerate().for_each(|(column, &value)| self.note(column, value.into(), place));
            }
        }
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let hints = remedies(self.spline);
        let describe = |(index, column): (usize, &Column)| {
            let [low, high] = [-0.5, 0.5].map(|side| column.middle + side * column.range);
            let extreme = |side: usize| {
                // The search is too coarse for more digits to mean anything.
                let place: Vec<f64> = column.places[side].as_ref()?.iter().map(|&x| rounded(x, 8)).collect();
                let (value, verb) = (column.passing[side], ["falls", "rises"][side]);
                let excess = 100.0 * (low - value).max(value - high) / column.range;
                Some(format!(
                    "{verb} to {} at {}, {excess:.0}% of that range beyond it",
                    brief(value, 5),
                    position(&place)
                ))
            };
            let extremes: Vec<String> = (0..2).filter_map(extreme).collect();
            let which = if self.columns.len() > 1 { format!(" of value column {}", index + 1) } else { String::new() };
            let text = format!(
                "the surface overshoots: the data{which} run from {} to {}, but among the sites it {}",
                brief(low, 5),
                brief(high, 5),
                extremes.join(", and ")
            );
            let places = column.places.iter().flatten().cloned().collect();
            let warning = Warning::of(WarningKind::Overshoot, text).lying_at(places);
            (!extremes.is_empty()).then(|| hints.iter().cloned().fold(warning, Warning::advise))
        };
        self.columns.iter().enumerate().filter_map(describe).collect()
    }
}

/// The options against overshoot that this spline could take, and has not had.
fn remedies(spline: &Spline) -> Vec<Hint> {
    let (dimension, is_automatic) = (spline.dimension(), spline.report().expected_error().is_some());
    let sound = spline.sites().len() - spline.weights().iter().filter(|&&weight| weight == 0.0).count();
    let takes_limits =
        dimension == 2 && spline.columns() == 1 && spline.limits() == UNLIMITED && !spline.is_on_sphere();
    let all = [
        (Hint::FitAutomatically, dimension <= 3 && !is_automatic && sound >= FEWEST_SITES),
        // An automatic fit has nothing to choose by among so few.
        (
            Hint::UseMembrane,
            dimension == 2 && sound < FEWEST_SITES && spline.tension() != Some(1.0) && spline.embedded().is_none(),
        ),
        (Hint::SetLimits, takes_limits),
        (Hint::AddSmoothing, !takes_limits),
        (Hint::UseLinearKernel, dimension != 2 && spline.kernel().is_some_and(|kernel| kernel != Kernel::Linear)),
    ];
    all.into_iter().filter(|own| own.1).map(|own| own.0).collect()
}

impl Spline {
    /// Searches among the sites for values beyond the data's range by more than a quarter of it.
    ///
    /// A warning says how far and where. The search samples about as finely as the sites lie, so it can miss a spike.
    ///
    /// # Errors
    ///
    /// Those of evaluating the spline over the sites' box.
    pub fn overshoot(&self) -> Result<Vec<Warning>> {
        if self.covariates().is_some() {
            return self.without_covariates().overshoot();
        }
        let (sites, dimension) = (self.sites(), self.dimension());
        let evaluator = Evaluator::new(self).backend(Backend::Cpu).tolerance(1e-2);
        if dimension > 2 {
            // A plan would cost more than the fit. The way between two sites is within their hull.
            let mut random = fastrand::Rng::with_seed(0);
            let between = |_| {
                let ([a, b], share) = ([(); 2].map(|()| sites.row(random.usize(..sites.len()))), random.f64());
                a.iter().zip(b).map(move |(a, b)| a + share * (b - a))
            };
            let queries = Points::owned((0..2048).flat_map(between).collect(), dimension);
            return self.overshoot_at(&queries, &evaluator.points(&queries, Output::Value)?);
        }
        let samples = (16 * sites.len()).clamp(1 << 12, (1 << 22) / self.columns().min(1 << 10));
        let grid = Grid::new(vec![if dimension == 2 { samples.isqrt() } else { samples }; dimension], self.bounds())?;
        if !repays_a_plan(self, grid.samples(), Output::Value) {
            return self.overshoot_at(&grid.points(), &evaluator.points(grid.points(), Output::Value)?);
        }
        let mut overshoot = Overshoot::new(self);
        overshoot.note_grid(&grid, &evaluator.grid(&grid, Output::Value)?);
        Ok(overshoot.warnings())
    }

    /// The same for the `samples` that these queries gave, with or without derivatives.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the queries are unusable, or the samples are not theirs.
    pub fn overshoot_at(&self, queries: &Points, samples: &[f64]) -> Result<Vec<Warning>> {
        queries.check_queries(self.dimension())?;
        let width = (samples.len() / queries.len().max(1)).max(self.columns());
        check_length(samples.len(), queries.len(), width)?;
        let mut overshoot = Overshoot::new(self);
        for (query, sample) in queries.rows().zip(samples.chunks(width)) {
            (0..self.columns()).for_each(|column| overshoot.note(column, sample[column], || query.to_vec()));
        }
        Ok(overshoot.warnings())
    }
}
