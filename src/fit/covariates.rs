//! The partial spline: a surface, plus a linear effect of some covariates.
//!
//! Let `W` take values to the kernel weights of their plain fit. Then the coefficients of covariates `Z` are
//! `(Zᵀ W Z)⁻¹ Zᵀ W y`. So any solver serves: it fits the covariates as further value columns, and then what they leave.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::problem::{Energy, KernelProblem, Problem, Smoothing};
use super::sites::{Duplicates, Sites};
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::points::Points;
use crate::progress::Monitor;
use crate::simd::dot;
use crate::spline::{Covariates, Spline, extremes, middle_and_range};

/// The share of a covariate that others leave unexplained, below which it is refused, and below which it is warned of.
const COLLINEAR: f64 = 1e-6;
const NEARLY_COLLINEAR: f64 = 2e-3;

/// Each covariate with a middle of 0 and a range of 1, after each row's values; and the ranges.
pub(super) fn joined(values: &Points, covariates: &Points) -> (Points<'static>, Vec<f64>) {
    let of = |column: usize| middle_and_range(covariates.rows().map(|row| row[column]));
    let spans: Vec<(f64, f64)> = (0..covariates.dimension()).map(of).collect();
    let mut numbers = Vec::new();
    for (row, own) in values.rows().enumerate() {
        numbers.extend(own);
        numbers.extend(covariates.row(row).iter().zip(&spans).map(|(z, (middle, range))| (z - middle) / range));
    }
    (Points::owned(numbers, values.dimension() + spans.len()), spans.iter().map(|own| own.1).collect())
}

impl Sites {
    /// Shares each site's coefficient among its rows. Under `smoothing`, rows of one site also pull against one another.
    pub(super) fn row_coefficients(
        &self,
        values: &Points,
        column: usize,
        of_sites: &[f64],
        smoothing: f64,
    ) -> Result<Vec<f64>> {
        let means = self.merge(values, column, Duplicates::Mean)?;
        let row = |((values, &site), weight): ((&[f64], &u32), &f64)| {
            let pull = if smoothing > 0.0 { (values[column] - means[site as usize]) / smoothing } else { 0.0 };
            weight * (of_sites[site as usize] / self.weights[site as usize] + pull)
        };
        Ok(values.rows().zip(&self.site_of_row).zip(&self.row_weights).map(row).collect())
    }
}

/// `Zᵀ W y` for each column `y` of a `fit`, where `Z` is its columns from `first` on. For a lattice it is λ times that.
pub(super) fn products(fit: &Spline, sites: &Sites, first: usize) -> Result<DMatrix<f64>> {
    let (values, columns, residuals) = (fit.values(), fit.columns(), fit.residuals());
    let mut products = DMatrix::zeros(columns - first, columns);
    for column in 0..columns {
        let pulls = match (fit.lattice(), fit.kernel_weights(column).unwrap_or_default()) {
            (None, weights) => {
                let of_sites = Vec::from_iter(sites.rows.iter().map(|&row| weights[row as usize]));
                sites.row_coefficients(&values, column, &of_sites, fit.smoothing())?
            }
            (Some(lattice), _) => {
                let is_fitted = |row: usize| f64::from(lattice.reaches(&fit.model.frame, fit.sites().row(row)));
                let pull = |row: usize| is_fitted(row) * sites.row_weights[row] * residuals[row * columns + column];
                (0..values.len()).map(pull).collect()
            }
        };
        for (covariate, product) in products.column_mut(column).iter_mut().enumerate() {
            *product = values.rows().zip(&pulls).map(|(row, pull)| row[first + covariate] * pull).sum();
        }
    }
    Ok(products)
}

pub(super) fn undetermined() -> Error {
    Error::new(ErrorKind::Degenerate, "the sites do not determine the covariates' coefficients")
        .advise(Hint::AddSmoothing)
}

/// Requires that each covariate adds something to the polynomial and to those before it.
fn check_independent(sites: &Sites, covariates: &Points, names: &[String]) -> Result<Vec<Warning>> {
    let (terms, mut warnings) = (sites.unisolvent.sites.len(), Vec::new());
    if covariates.len() < terms + names.len() {
        let text = format!("too few sites: with its covariates this fit needs at least {}", terms + names.len());
        return Err(Error::new(ErrorKind::Degenerate, text));
    }
    let term = |row: usize, term: usize| sites.unisolvent.basis[sites.site_of_row[row] as usize * terms + term];
    let mut basis =
        Vec::from_iter(DMatrix::from_fn(covariates.len(), terms, term).qr().q().column_iter().map(DVector::from));
    for (column, name) in names.iter().enumerate() {
        let [low, high] = extremes(covariates.rows().map(|row| row[column]));
        if high - low <= 1e-13 * high.abs() {
            let text =
                format!("the covariate {name} is constant, at {low}, so its effect cannot be told; leave it out");
            return Err(Error::new(ErrorKind::Degenerate, text));
        }
        let scaled = covariates.rows().map(|row| (row[column] - low.midpoint(high)) / (high - low));
        let mut own = DVector::from_iterator(covariates.len(), scaled).normalize();
        let shares =
            Vec::from_iter(basis.iter().map(|other| (other.dot(&own), own.axpy(-other.dot(&own), other, 1.0)).0));
        let mut others =
            Vec::from_iter((0..column).filter(|&other| shares[terms + other].abs() > 1e-2).map(|own| &*names[own]));
        others.extend(others.is_empty().then_some("the coordinates"));
        let left = own.normalize_mut();
        let text = |how: &str| {
            format!(
                "the covariate {name} is {how} with {}, so their effects cannot be told apart",
                others.join(" and ")
            )
        };
        if left < COLLINEAR {
            return Err(Error::new(ErrorKind::Degenerate, text("collinear")).advise("leave it out"));
        }
        warnings.extend((left < NEARLY_COLLINEAR).then(|| Warning::of(WarningKind::Inexact, text("nearly collinear"))));
        basis.push(own);
    }
    Ok(warnings)
}

impl Problem {
    /// Like [`solve`](Self::solve), with a row of `covariates` for each site.
    pub fn solve_partial(
        &self,
        given: Points,
        values: Points,
        (covariates, names): (Points, &[String]),
        weights: &[f64],
        monitor: &Monitor,
    ) -> Result<Spline> {
        let usual = KernelProblem::usual(given.dimension());
        let kernel = if let Self::Kernel(own) = self { own } else { &usual };
        let (sites, columns) = (Sites::new(kernel.kernel, kernel.degree, &given, weights)?, values.dimension());
        let warnings = check_independent(&sites, &covariates, names)?;
        let (all, ranges) = joined(&values, &covariates);
        let chosen =
            self.is_cross_validated().then(|| kernel.cross_validate(&given, &all, names.len(), weights, None, monitor));
        let (chosen, mut problem) = (chosen.transpose()?, self.clone());
        match (&mut problem, chosen) {
            (Self::Kernel(own), Some(chosen)) => own.smoothing = Smoothing::Given(chosen.smoothing),
            (Self::Lattice(own), Some(chosen)) => {
                own.energy = Energy::Given { smoothing: chosen.smoothing, tension: 0.0 }
            }
            (Self::Kernel(own), None) => check_repeats(&sites, &covariates, names, own.duplicates_in_effect())?,
            (Self::Lattice(_), None) => {}
        }

        let products = products(&problem.solve(given.clone(), all, weights, monitor)?, &sites, columns)?;
        let solved = products.columns(columns, names.len()).lu().solve(&products.columns(0, columns));
        let solved = solved.filter(|own| dot(own.as_slice(), own.as_slice()).is_finite()).ok_or_else(undetermined)?;
        let coefficients = solved.iter().zip(ranges.iter().cycle()).map(|(own, range)| own / range).collect();
        let covariates = Covariates { names: names.to_vec(), rows: covariates.into_numbers(), coefficients };
        let mut rest = values.as_flat().to_vec();
        covariates.add(-1.0, &covariates.rows, columns, &mut rest);
        let mut spline = problem.solve(given, Points::owned(rest, columns), weights, monitor)?;

        let model = Arc::make_mut(&mut spline.model);
        covariates.add(1.0, &covariates.rows, columns, &mut model.fitted);
        (model.values, model.covariates) = (values.into_numbers(), Some(covariates));
        model.report.warnings.extend(warnings);
        chosen.iter().for_each(|chosen| chosen.report(&mut model.report));
        Ok(spline)
    }

    fn is_cross_validated(&self) -> bool {
        match self {
            Self::Kernel(own) => own.smoothing == Smoothing::CrossValidated,
            Self::Lattice(own) => matches!(own.energy, Energy::CrossValidated),
        }
    }
}

fn check_repeats(sites: &Sites, covariates: &Points, names: &[String], duplicates: Duplicates) -> Result<()> {
    names.iter().enumerate().try_for_each(|(column, name)| {
        sites
            .merge(covariates, column, duplicates)
            .map(drop)
            .map_err(|error| error.context(format!("the covariate {name}")))
    })
}
