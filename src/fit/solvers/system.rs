//! The linear system of one set of sites and one smoothing, and its solution to a checked residual.

use rayon::prelude::*;

use super::banded::Banded;
use super::dense::Dense;
use super::diagnosis;
use super::iterative::{Geometry, HIGHEST_FLOOR, Iterative, MAX_ITERATIONS};
use super::sums::Sums;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::sites::Sites;
use crate::progress::Monitor;
use crate::simd::{largest, padded};
use crate::spline::{MANY_COLUMNS, PiecesColumn, RadialColumn, Solver, middle_and_range, rounding_floor};

/// The residual that a fit must reach, as a fraction of the value range.
pub(crate) const TARGET: f64 = 1e-7;
/// What columns that are solved together aim at. Their sums are not compensated, and so cannot show much less.
const GOAL_TOGETHER: f64 = 0.1 * TARGET;
/// So many sites take about a second to factorise, and to multiply directly.
const QUICK_WHEN_DENSE: usize = 4000;
const QUICK_WHEN_DIRECT: usize = 40_000;

/// A solver, with whatever it can keep from one smoothing to the next.
#[derive(Clone)]
pub(crate) enum Strategy {
    Dense,
    Iterative(Geometry),
    Banded { clamped: bool },
}

pub(crate) struct System {
    nugget: Vec<f64>,
    inverse: Inverse,
    /// A residual that will do, in the values' units, in place of the usual share of their range.
    aim: Option<f64>,
}

enum Inverse {
    Dense(Dense),
    Iterative(Iterative),
    Banded(Banded),
}

pub(crate) enum Column {
    Radial(RadialColumn),
    Pieces(PiecesColumn),
}

pub(crate) struct Solution {
    pub column: Column,
    /// The spline's value at each site.
    pub fitted: Vec<f64>,
    pub iterations: usize,
    /// Both are fractions of the value range.
    pub residual: f64,
    pub target: f64,
}

pub(crate) struct Failure {
    pub error: Error,
    /// Whether no other solver could do better.
    pub is_final: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { is_final: error.kind() != ErrorKind::NotConverged, error }
    }
}

/// The values with a middle of 0 and a range of 1, and the middle and the range that they had.
fn normalised(values: &[f64], slopes: [f64; 2]) -> (Vec<f64>, f64, f64) {
    let (middle, range) = middle_and_range(values.iter().copied());
    let range = range.max(largest(&slopes));
    (values.iter().map(|value| (value - middle) / range).collect(), middle, range)
}

impl System {
    pub fn new(sites: &Sites, strategy: Strategy, smoothing: f64) -> Result<Self> {
        let nugget = sites.nugget(smoothing);
        let inverse = match strategy {
            Strategy::Dense => match Dense::for_refinement(sites, &nugget)? {
                Some(dense) => Inverse::Dense(dense),
                None => return Err(diagnosis::ill_conditioned(sites, "its matrix is singular in f64")),
            },
            Strategy::Iterative(geometry) => Inverse::Iterative(Iterative::new(sites, geometry, &nugget)),
            Strategy::Banded { clamped } => Inverse::Banded(Banded::new(sites, &nugget, clamped)),
        };
        Ok(Self { nugget, inverse, aim: None })
    }

    pub fn aiming_at(self, residual: f64) -> Self {
        Self { aim: Some(residual), ..self }
    }

    pub fn solver(&self) -> Solver {
        match self.inverse {
            Inverse::Dense(_) => Solver::Dense,
            Inverse::Iterative(_) => Solver::Iterative,
            Inverse::Banded(_) => Solver::Banded,
        }
    }

    /// Values minus fitted values, after a quick solve to `accuracy` of the range.
    pub fn misfit(
        &self,
        sites: &Sites,
        values: &[f64],
        accuracy: f64,
        monitor: impl Fn() -> Result<()>,
    ) -> Result<Vec<f64>> {
        let mut residual = values.to_vec();
        if let Inverse::Banded(banded) = &self.inverse {
            return Ok(values.iter().zip(banded.solve(values, [0.0; 2]).0.heights).map(|(y, f)| y - f).collect());
        }
        sites.unisolvent.remove_polynomial(&mut residual);
        let (goal, mut iterations) = (accuracy * largest(&residual), 0);
        let coefficients = self.correction(sites, residual, goal, &mut iterations, |_| monitor())?;
        if iterations >= MAX_ITERATIONS {
            return Err(diagnosis::ill_conditioned(sites, "a trial fit for choosing the smoothing did not converge"));
        }
        Ok(coefficients.iter().zip(&self.nugget).map(|(coefficient, nugget)| coefficient * nugget).collect())
    }

    /// A `start` for each [`solve`](Self::solve), if these columns are many and the solver can take them together.
    pub fn starts(&self, sites: &Sites, columns: &[Vec<f64>]) -> Option<Vec<Sums>> {
        let (Inverse::Dense(dense), MANY_COLUMNS..) = (&self.inverse, columns.len()) else { return None };
        let columns: Vec<Vec<f64>> = columns.par_iter().map(|own| normalised(own, [0.0; 2]).0).collect();
        let mut starts = Sums::solved_together(sites, dense, &columns);
        // Rough values have large weights, and need a second round.
        let unfinished = |(start, values): (&Sums, &Vec<f64>)| {
            let residual = self.residual(sites, values, start).0;
            (largest(&residual) > 2.0 * GOAL_TOGETHER).then_some(residual)
        };
        let residuals: Vec<_> = starts.par_iter().zip(&columns).map(unfinished).collect();
        let (unfinished, residuals): (Vec<_>, Vec<_>) =
            starts.iter_mut().zip(residuals).filter_map(|(start, residual)| Some((start, residual?))).unzip();
        unfinished
            .into_iter()
            .zip(Sums::solved_together(sites, dense, &residuals))
            .for_each(|(own, more)| own.add(&more));
        Some(starts)
    }

    /// Solves for one column of merged values. `slopes` are a clamped spline's, in the local frame.
    pub fn solve(
        &self,
        sites: &Sites,
        values: &[f64],
        slopes: [f64; 2],
        start: Option<Sums>,
        monitor: &Monitor,
    ) -> Result<Solution, Failure> {
        let (values, middle, range) = normalised(values, slopes);
        let mut solution = match &self.inverse {
            Inverse::Banded(banded) => {
                let (column, residual) = banded.solve(&values, slopes.map(|slope| slope / range));
                let fitted = column.heights.clone();
                Solution { column: Column::Pieces(column), fitted, iterations: 0, residual, target: TARGET }
            }
            _ => self.refine(sites, &values, self.aim.map(|aim| aim / range), start, monitor)?,
        };
        if solution.residual > solution.target.max(2.0 * self.aim.unwrap_or(0.0) / range) {
            return Err(diagnosis::not_converged(sites, solution.residual, solution.target, solution.iterations).into());
        }
        let restore = |numbers: &mut [f64], offset: f64| numbers.iter_mut().for_each(|x| *x = *x * range + offset);
        restore(&mut solution.fitted, middle);
        match &mut solution.column {
            Column::Radial(RadialColumn { coefficients, polynomial }) => {
                restore(coefficients, 0.0);
                restore(&mut polynomial[..1], middle);
                restore(&mut polynomial[1..], 0.0);
            }
            Column::Pieces(PiecesColumn { heights, bends }) => {
                restore(heights, middle);
                restore(bends, 0.0);
            }
        }
        Ok(solution)
    }

    fn correction(
        &self,
        sites: &Sites,
        mut residual: Vec<f64>,
        goal: f64,
        iterations: &mut usize,
        report: impl Fn(f64) -> Result<()>,
    ) -> Result<Vec<f64>> {
        match &self.inverse {
            Inverse::Iterative(iterative) => iterative.solve(sites, &self.nugget, residual, goal, |reached| {
                report(reached)?;
                let goes_on = *iterations < MAX_ITERATIONS;
                *iterations += usize::from(goes_on);
                Ok(goes_on)
            }),
            Inverse::Dense(dense) => {
                dense.solve(&mut residual);
                Ok(residual)
            }
            Inverse::Banded(_) => unreachable!("the banded solver refines its own solution"),
        }
    }

    /// Corrects the solution until its true residual is small or stops falling. The range is 1.
    fn refine(
        &self,
        sites: &Sites,
        values: &[f64],
        aim: Option<f64>,
        mut start: Option<Sums>,
        monitor: &Monitor,
    ) -> Result<Solution, Failure> {
        // Between distant lines of sites a residual grows a hundredfold, so aim lower where that is cheap.
        let usual = TARGET * if sites.len() <= 20_000 { 0.02 } else { 0.5 };
        let mut goal = aim.unwrap_or(if start.is_some() { GOAL_TOGETHER } else { usual });
        let (mut coefficients, mut residual) = (vec![0.0; sites.len()], values.to_vec());
        let mut polynomial = sites.unisolvent.remove_polynomial(&mut residual);
        let (mut reached, mut target, mut iterations) = (largest(&residual), TARGET, 0);
        let mut sums = Sums::default();
        let is_staged = self.first_stage() > 0.0;
        for round in 0..6 + i32::from(is_staged) {
            // Values on a plane need no weights. Any others get one solve, however close they are.
            if reached <= if round == 0 { 1e-14 } else { (2.0 * goal).max(if target > TARGET { target } else { 0.0 }) }
            {
                break;
            }
            goal = if round == 0 { goal.min(reached * 1e-3) } else { goal };
            let stage = if round == 0 { goal.max(reached * self.first_stage()) } else { goal };
            let report = |now: f64| monitor.report("solving", now.ln() / goal.ln());
            let started = start.take();
            if let Some(own) = &started {
                coefficients.clone_from(&own.coefficients);
            } else {
                let change = self.correction(sites, residual.clone(), stage, &mut iterations, report)?;
                coefficients.iter_mut().zip(change).for_each(|(coefficient, change)| *coefficient += change);
                sites.unisolvent.balance(&mut coefficients);
            }
            let floor = rounding_floor(sites.kernel, sites.axes.len(), &coefficients);
            target = (4.0 * floor).clamp(TARGET, HIGHEST_FLOOR);

            // The product's own error may be why another round was needed.
            let setbacks = (round - i32::from(is_staged)).clamp(0, 2);
            let (accuracy, earlier) = (goal * 0.01f64.powi(setbacks), Some(sums).filter(|_| setbacks == 0));
            sums = started.unwrap_or_else(|| self.checked_product(sites, &coefficients, accuracy, earlier));
            if sums.sampled_error > 10.0 * HIGHEST_FLOOR && floor > HIGHEST_FLOOR {
                let is_final = sites.len() > QUICK_WHEN_DENSE;
                return Err(Failure { error: diagnosis::beyond_f64(sites, sums.sampled_error), is_final });
            }
            // Near the floor, only compensated sums are quiet enough.
            if sums.sampled_error > 0.5 * target && floor > 0.1 * TARGET && sites.len() <= QUICK_WHEN_DIRECT {
                sums = Sums::direct(sites, &coefficients);
            }
            (residual, polynomial) = self.residual(sites, values, &sums);
            let before = std::mem::replace(&mut reached, largest(&residual) + sums.sampled_error);
            if !reached.is_finite() || iterations >= MAX_ITERATIONS || (round > 0 && reached > 0.5 * before) {
                break;
            }
        }
        monitor.report("solving", 1.0)?;
        let parts = values.iter().zip(&residual).zip(coefficients.iter().zip(&self.nugget));
        let fitted =
            parts.map(|((value, residual), (coefficient, nugget))| value - residual - nugget * coefficient).collect();
        let column = Column::Radial(RadialColumn { coefficients: padded(coefficients), polynomial });
        Ok(Solution { column, fitted, iterations, residual: reached, target })
    }

    /// What some sums leave of the values beyond a polynomial, and that polynomial.
    fn residual(&self, sites: &Sites, values: &[f64], sums: &Sums) -> (Vec<f64>, Vec<f64>) {
        let parts = values.iter().zip(&sums.values).zip(sums.coefficients.iter().zip(&self.nugget));
        let mut residual: Vec<f64> = parts.map(|((value, sum), (own, nugget))| value - sum - nugget * own).collect();
        let polynomial = sites.unisolvent.remove_polynomial(&mut residual);
        (residual, polynomial)
    }

    fn first_stage(&self) -> f64 {
        if let Inverse::Iterative(iterative) = &self.inverse { iterative.first_stage() } else { 0.0 }
    }

    /// Only what has changed since some `earlier` sums is multiplied, as that needs fewer digits.
    fn checked_product(&self, sites: &Sites, coefficients: &[f64], accuracy: f64, earlier: Option<Sums>) -> Sums {
        /// Each costs a direct sum, and more make a wrong fast product likelier to be caught.
        const SAMPLE: usize = 128;
        let Inverse::Iterative(iterative) = &self.inverse else {
            return Sums::direct(sites, coefficients);
        };
        let (earlier, mut change) = (earlier.unwrap_or_default(), coefficients.to_vec());
        change.iter_mut().zip(earlier.coefficients).for_each(|(own, before)| *own -= before);
        let mut values = iterative.multiply(sites, &change, accuracy);
        values.iter_mut().zip(earlier.values).for_each(|(own, before)| *own += before);
        let stride = sites.len().div_ceil(SAMPLE);
        let direct = sites.multiply(coefficients, (0..sites.len()).into_par_iter().step_by(stride));
        let differences: Vec<f64> = direct.iter().zip(values.iter().step_by(stride)).map(|(a, b)| a - b).collect();
        Sums { coefficients: coefficients.to_vec(), values, sampled_error: largest(&differences) }
    }
}
