//! Turns a tolerance into a budget for each column, and picks the way to meet it.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::allowance::Allowance;
use super::build::{Budget, build};
use super::field::{Field, MOST_NEAR};
use super::from_pieces::FromPieces;
use super::from_samples::FromSamples;
use super::from_series::{FromSeries, LEAF_SIZE};
use crate::error::{Error, ErrorKind, Hint, Result, brief};
use crate::frame::power_of_two_above;
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::multipole::chebyshev::Trees;
use crate::multipole::complex::{MAX_TERMS, Sums};
use crate::multipole::{ErrorBound, Tree};
use crate::output::Output;
use crate::simd::{Real, dot, largest};
use crate::spline::{Form, RadialColumn, Spline, rounding_floor};

/// What a plan is asked to achieve.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Accuracy {
    /// A fraction of each column's range.
    Relative(f64),
    /// An error in the values' units.
    Absolute(f64),
    /// The same for ground that is lit, whose slopes matter too.
    Ground(f64),
}

impl Accuracy {
    pub(super) fn error(&self, spline: &Spline, column: usize) -> f64 {
        self.of_range(spline.range(column))
    }

    /// The error in a column of this range.
    pub fn of_range(self, range: f64) -> f64 {
        match self {
            Self::Relative(tolerance) => tolerance * range,
            Self::Absolute(error) | Self::Ground(error) => error,
        }
    }

    pub(super) fn scaled(self, share: f64) -> Self {
        match self {
            Self::Relative(tolerance) => Self::Relative(share * tolerance),
            Self::Absolute(error) => Self::Absolute(share * error),
            Self::Ground(error) => Self::Ground(share * error),
        }
    }

    /// Fails if the reference itself is too noisy for this accuracy to mean anything.
    pub(super) fn check_floor(&self, spline: &Spline) -> Result<()> {
        for column in 0..spline.columns() {
            let floor = 2.0 * floor(spline, column);
            if floor > self.error(spline, column) {
                let text = format!(
                    "the tolerance cannot be met: this spline's weights are so large that f64 itself is good to \
                     {} of the range",
                    brief(power_of_ten_above(floor / spline.range(column)), 1)
                );
                return Err(Error::new(ErrorKind::Tolerance, text).advise("ask for that").advise(Hint::AddSmoothing));
            }
        }
        Ok(())
    }
}

pub(crate) fn power_of_ten_above(number: f64) -> f64 {
    10f64.powf(number.log10().ceil())
}

fn floor(spline: &Spline, column: usize) -> f64 {
    match &spline.model.form {
        Form::Radial(radial) => rounding_floor(radial.kernel, radial.axes.len(), &radial.columns[column].coefficients),
        _ => 0.0,
    }
}

/// Every column's tree in one precision, or `None` if that precision is not enough.
pub(super) fn fields<R: Real>(
    spline: &Spline,
    accuracy: Accuracy,
    region: Option<&Bounds>,
    allowance: &Allowance,
) -> Option<Vec<Field<R>>> {
    let dimension = spline.dimension();
    let has_series = (dimension, spline.kernel()) == (2, Some(Kernel::ThinPlate));
    let (tree, trees) = (OnceLock::new(), OnceLock::new());
    let field = |column: usize| {
        let tolerance = accuracy.error(spline, column) / spline.range(column);
        let mut budget = budget::<R>(spline, column, accuracy, region, has_series);
        budget.few_sites = budget.few_sites.filter(|_| !allowance.is_for_one_job);
        let budget = &budget;
        match &spline.model.form {
            Form::Radial(radial) if has_series => {
                let tree = tree.get_or_init(|| Tree::new(&radial.axes, radial.rows.len(), 1.0, LEAF_SIZE));
                let RadialColumn { coefficients, polynomial } = &radial.columns[column];
                let sums = Sums::new(tree, coefficients, &|_, _| MAX_TERMS, Vec::new());
                build(&FromSeries::new(sums.on(tree), polynomial, budget, tolerance), 2, budget, allowance)
            }
            Form::Radial(radial) => {
                let reach = 2f64.powi(budget.shells as i32 - 1);
                let trees = trees.get_or_init(|| Trees::new(&radial.axes, radial.rows.len(), reach));
                build(
                    &FromSamples::new(radial.kernel, trees, &radial.columns[column], budget),
                    dimension,
                    budget,
                    allowance,
                )
            }
            Form::Lattice(_) | Form::Embedded(_) => None,
            Form::Pieces(pieces) => build(&FromPieces { pieces, column }, 1, budget, allowance),
        }
    };
    (0..spline.columns()).map(field).collect()
}

pub(super) fn budget<R>(
    spline: &Spline,
    column: usize,
    accuracy: Accuracy,
    region: Option<&Bounds>,
    has_series: bool,
) -> Budget {
    /// Each doubles the reach of the cells, and costs a ring of them.
    const MOST_SHELLS: usize = 40;
    let (frame, sites, range) = (&spline.model.frame, spline.sites().len(), spline.range(column));
    let error = accuracy.error(spline, column);
    let is_single = size_of::<R>() == 4;
    let near_sites = match (spline.dimension(), sites) {
        (1, _) => 8,
        // More make fewer cells, which are quicker to plan and smaller to ship. Benchmark: `evaluate`.
        (2, ..30_000) if is_single => 16,
        (2, ..300_000) if is_single && !has_series => 16,
        _ if is_single => 32,
        _ => MOST_NEAR,
    };
    let mut budget = Budget {
        total: ErrorBound { value: error - floor(spline, column), slope: f64::INFINITY },
        of_own_range: 0.0,
        near_sites,
        few_sites: few_sites(spline, accuracy).filter(|_| is_single),
        // Each shell doubles the reach. Sampled shells cost a pass over all sites for each root.
        shells: match spline.model.form {
            Form::Radial(_) if !has_series => 6 - spline.dimension(),
            _ => 13,
        },
        region: None,
        most_numbers: ((32 << 20) + (1000 << spline.dimension()) * sites).min(1 << 30),
        scale: power_of_two_above(range),
    };
    if let Accuracy::Relative(tolerance) = accuracy {
        budget.total.slope = 100.0 * tolerance * typical_slope(spline, column).max(0.02 * range);
        budget.of_own_range = tolerance;
    }
    if let (Accuracy::Ground(_), Some(map)) = (accuracy, region) {
        budget.total.slope = 10.0 * error * frame.scale / crate::fit::mean_spacing(sites, map);
    }
    if let Some(region) = region {
        let [min, max] = frame.corners(region);
        let reach = largest(&min).max(largest(&max)).clamp(0.5, f64::MAX) * (1.0 + Budget::MARGIN);
        let most = if matches!(accuracy, Accuracy::Absolute(_)) { MOST_SHELLS } else { budget.shells };
        budget.shells = ((reach.log2().floor() + 2.0) as usize).min(most);
        budget.region = Some([min, max]);
    }
    budget
}

/// The near sites that a cell should have at most, for a quick sample in a shader, and the half-width under which that
/// no longer counts. Smaller cells need fewer lines too. Benchmark: `snippet` in `thinplate bench`.
fn few_sites(spline: &Spline, accuracy: Accuracy) -> Option<(usize, f64)> {
    let (Accuracy::Relative(tolerance), 2) = (accuracy, spline.dimension()) else { return None };
    let count = match (spline.sites().len(), tolerance) {
        // The plan would be too large to bind.
        (300_000.., _) => return None,
        (..30_000, 4e-4..) => 4,
        (_, 4e-4..) => 6,
        (..30_000, 4e-5..) => 8,
        (_, 4e-5..) => 12,
        (..30_000, _) => return None,
        _ => 14,
    };
    // Crowded places keep their sites, as few samples fall there.
    Some((count, 0.4 * crate::fit::mean_spacing(spline.sites().len(), spline.bounds()) / spline.model.frame.scale))
}

/// The rms slope over the sites' box in the local frame, without the steepest eighth of a sample.
fn typical_slope(spline: &Spline, column: usize) -> f64 {
    /// Each costs a direct sum, and more steady the budget for gradients.
    const SAMPLE: usize = 48;
    let (frame, bounds) = (&spline.model.frame, spline.bounds());
    let square = |index: usize| {
        let mut random = fastrand::Rng::with_seed(index as u64);
        let coordinate = |axis| frame.local(axis, bounds.min()[axis] + random.f64() * bounds.extent(axis));
        let point: Vec<f64> = (0..spline.dimension()).map(coordinate).collect();
        let mut jet = vec![0.0; 1 + point.len()];
        spline.jet(column, &point, Output::Gradient, &mut jet);
        dot(&jet[1..], &jet[1..])
    };
    let mut squares: Vec<f64> =
        (0..SAMPLE).into_par_iter().with_min_len(20_000 / spline.sites().len() + 1).map(square).collect();
    squares.sort_by(f64::total_cmp);
    (squares[..SAMPLE * 7 / 8].iter().sum::<f64>() / SAMPLE as f64).sqrt()
}
