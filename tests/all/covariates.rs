//! Covariates, held to the bordered system.

use thinplate::ErrorKind::{Degenerate, Duplicate, InvalidInput};
use thinplate::{Bounds, Builder, Evaluator, Grid, Hint, Method, Output, Solver, Spline};

use crate::bordered::Bordered;
use crate::support::*;

pub const NAMES: [&str; 2] = ["elevation", "shade"];

/// A rough covariate in large units and a smooth one in small ones.
pub fn covariates_at(places: &[[f64; 2]]) -> Vec<f64> {
    places.iter().zip(hills(places)).flat_map(|([x, y], height)| [height, 0.01 * (9.0 * x * y).cos()]).collect()
}

/// Sites, their covariates, and temperatures with noise.
pub fn stations(count: usize, seed: u64) -> (Vec<[f64; 2]>, Vec<f64>, Vec<f64>) {
    let (sites, noise) = (scattered::<2>(count, seed), scattered::<1>(count, seed + 100));
    let covariates = covariates_at(&sites);
    let value = |row: usize| {
        let ([x, y], own) = (sites[row], &covariates[2 * row..]);
        4.0 * (3.0 * x).sin() * (2.0 * y).cos() - 0.006 * own[0] + 50.0 * own[1] + 0.3 * noise[row][0]
    };
    let values = (0..count).map(value).collect();
    (sites, covariates, values)
}

fn coefficients(spline: &Spline) -> Vec<f64> {
    spline.covariates().unwrap().coefficients().as_flat().to_vec()
}

fn ratios(found: &[f64], expected: &[f64]) -> Vec<f64> {
    found.iter().zip(expected).map(|(a, b)| a / b).collect()
}

#[test]
fn every_solver_gives_the_partial_spline() {
    let (places, weights) = (scattered::<2>(50, 9), Vec::from_iter((0..400).map(|row| 1.0 + f64::from(row % 4))));
    let there = covariates_at(&places);
    for (seed, smoothing) in [(1, 0.0), (2, 1e-4), (3, 1.0)] {
        let (mut sites, covariates, values) = stations(400, seed);
        // Under smoothing, two stations at one place may differ in their covariates.
        sites[7] = sites[if smoothing > 0.0 { 3 } else { 7 }];
        let truth = Bordered::new(&sites, &values, &covariates, |row| smoothing / weights[row]);
        for solver in [Solver::Dense, Solver::Iterative] {
            let options = Spline::builder().covariates(&covariates, NAMES).weights(&weights).smoothing(smoothing);
            let (spline, case) = (options.solver(solver).fit(&sites, &values).unwrap(), (solver, smoothing));
            assert_close(&ratios(&coefficients(&spline), truth.coefficients()), &[1.0; 2], 1e-5, case);
            let found = Evaluator::new(&spline).tolerance(1e-7).points_with(&places, &there, Output::Value).unwrap();
            assert_close(&found, &truth.values(&places, &there), 1e-5, case);
            let fitted = Vec::from_iter(values.iter().zip(spline.residuals()).map(|(value, left)| value - left));
            assert_close(&fitted, &truth.values(&sites, &covariates), 1e-5, case);
            let dof =
                [spline.cross_validation().unwrap().effective_dof(), spline.leave_one_out().unwrap().effective_dof()];
            assert_close(&dof, &[truth.effective_dof; 2], 1e-4, case);
        }
    }
}

#[test]
fn curves_and_lattices_find_an_exact_effect() {
    let (sites, covariates, _) = stations(300, 4);
    let effect = |own: &[f64]| 50.0 * own[1] - 0.006 * own[0];
    let values = Vec::from_iter(sites.iter().zip(covariates.chunks(2)).map(|([x, _], own)| 2.0 * x + effect(own)));
    let nodes = Grid::new([40, 30], &Bounds::around(&sites).unwrap()).unwrap();
    let options = Spline::builder().covariates(&covariates, NAMES).smoothing(1e-3);
    let lattice = |method| options.clone().method(method).lattice(&nodes).fit(&sites, &values);
    let curve = options.fit(&Vec::from_iter(sites.iter().map(|own| own[0])), &values);
    for spline in [lattice(Method::Grid), lattice(Method::BSpline), curve].map(Result::unwrap) {
        assert_close(&ratios(&coefficients(&spline), &[-0.006, 50.0]), &[1.0; 2], 1e-3, spline.report().solver());
    }
}

#[test]
fn a_fine_lattice_has_nearly_the_splines_coefficients() {
    let (sites, covariates, values) = stations(200, 5);
    let nodes = Grid::new([120, 120], &Bounds::new([-1.0; 2], [2.0; 2]).unwrap()).unwrap();
    let options = Spline::builder().covariates(&covariates, NAMES).smoothing(1e-2).lattice(&nodes);
    let found = coefficients(&options.method(Method::BSpline).fit(&sites, &values).unwrap());
    let truth = Bordered::new(&sites, &values, &covariates, |_| 1e-2);
    assert_close(&ratios(&found, truth.coefficients()), &[1.0; 2], 0.01, "B-spline");
}

#[test]
fn the_chosen_smoothing_has_the_least_score() {
    let (sites, covariates, values) = stations(150, 6);
    let spline = Spline::builder().covariates(&covariates, NAMES).auto_smoothing().fit(&sites, &values).unwrap();
    let score = |factor: f64| {
        let own = Bordered::new(&sites, &values, &covariates, |_| factor * spline.smoothing());
        let squares: f64 = own.values(&sites, &covariates).iter().zip(&values).map(|(a, b)| (a - b).powi(2)).sum();
        150.0 * squares / (150.0 - own.effective_dof).powi(2)
    };
    assert!(score(1.0) < score(0.95) && score(1.0) < score(1.05));
    assert_close(&[spline.cross_validation().unwrap().score().unwrap()], &[score(1.0)], 1e-8, "score");
}

#[test]
fn many_sites_estimate_the_trace_with_the_covariates_in_it() {
    let (sites, covariates, values) = stations(5000, 7);
    let spline = Spline::builder().covariates(&covariates, NAMES).auto_smoothing().fit(&sites, &values).unwrap();
    assert_close(&[spline.report().noise().unwrap()], &[0.3 / 12f64.sqrt()], 0.003, "noise");
    assert_close(&coefficients(&spline)[..1], &[-0.006], 2e-4, "lapse rate");
}

#[test]
fn leave_one_out_errors_fit_the_coefficients_anew() {
    let (mut sites, covariates, values) = stations(40, 8);
    sites[9] = sites[4];
    let really = |row: usize| {
        let rest = Bordered::new(&sites, &values, &covariates, |own| if own == row { 1e12 } else { 1e-3 });
        values[row] - rest.values(&[sites[row]], &covariates[2 * row..])[0]
    };
    let spline = Spline::builder().covariates(&covariates, NAMES).smoothing(1e-3).fit(&sites, &values).unwrap();
    let found = Vec::from_iter(spline.leave_one_out().unwrap().errors().iter().map(|own| own.unwrap()));
    assert_close(&found, &Vec::from_iter((0..40).map(really)), 1e-7, "errors");
}

#[test]
fn a_grid_has_no_data_where_a_covariate_has_none() {
    let (sites, covariates, values) = stations(100, 9);
    let spline = Spline::builder().covariates(&covariates, NAMES).fit(&sites, &values).unwrap();
    let grid = Grid::new([9, 7], spline.bounds()).unwrap();
    let places: Vec<[f64; 2]> = grid.points().as_flat().as_chunks().0.to_vec();
    let mut there = covariates_at(&places);
    let mut expected = Bordered::new(&sites, &values, &covariates, |_| 0.0).values(&places, &there);
    there[2 * 11 + 1] = f64::NAN;
    let mut found = Evaluator::new(&spline).grid_with(&grid, &there).unwrap();
    assert!(found.remove(11).is_nan() && expected.remove(11).is_finite());
    assert_close(&found, &expected, 1e-5 * range(&spline), "the others");
}

#[test]
fn nothing_evaluates_without_them() {
    let (sites, covariates, values) = stations(30, 1);
    let spline = Spline::builder().covariates(&covariates, NAMES).fit(&sites, &values).unwrap();
    let (evaluator, grid) = (Evaluator::new(&spline), Grid::new([4, 4], spline.bounds()).unwrap());
    let outcomes = [
        spline.points(&sites, Output::Value).map(drop),
        spline.plan(1e-3).map(drop),
        evaluator.points(&sites, Output::Value).map(drop),
        evaluator.grid(&grid, Output::Value).map(drop),
        spline.standard_errors().unwrap().points(&sites, &[]).map(drop),
    ];
    for outcome in outcomes {
        assert!(refused(outcome, InvalidInput, "depends on elevation, shade").hints().eq([&Hint::GiveCovariates]));
    }
    for plan in [spline.plan_for_edits(1e-3), spline.plan_for_map(spline.bounds(), 0.1)] {
        refused(plan, InvalidInput, "covariates cannot be edited");
    }
    refused(evaluator.points_with(&sites, &covariates[1..], Output::Value), InvalidInput, "59 numbers");
    refused(Evaluator::new(terrain()).points_with(&sites, &covariates, Output::Value), InvalidInput, "without any");
    let at_zero = Bordered::new(&sites, &values, &covariates, |_| 0.0).values(&sites, &[0.0; 60]);
    assert_close(&spline.without_covariates().points(&sites, Output::Value).unwrap(), &at_zero, 1e-8, "sea level");
}

#[test]
fn one_that_adds_nothing_is_named() {
    let (mut sites, covariates, values) = stations(30, 2);
    let with = |second: &dyn Fn(usize) -> f64| {
        let rows = Vec::from_iter((0..30).flat_map(|row| [covariates[2 * row], second(row)]));
        Spline::builder().covariates(&rows, NAMES).fit(&sites, &values)
    };
    refused(with(&|_| 7.0), Degenerate, "shade is constant");
    refused(with(&|row| 3.28 * covariates[2 * row] + 1.0), Degenerate, "shade is collinear with elevation");
    refused(with(&|row| sites[row][0] - sites[row][1]), Degenerate, "shade is collinear with the coordinates");
    assert_eq!(refused(with(&|row| 1.0 / (row as f64 - 5.0)), InvalidInput, "covariate").rows(), [5]);
    let nearly = with(&|row| (3.28 * covariates[2 * row]).round()).unwrap();
    assert!(nearly.report().warnings().iter().any(|own| own.to_string().contains("nearly collinear with elevation")));

    let options = Spline::builder().covariates(&covariates, NAMES);
    for option in [Builder::auto, Builder::robust, |own| Builder::limits(own, -50.0, 50.0)] {
        refused(option(options.clone()).fit(&sites, &values), InvalidInput, "covariates do not go with");
    }
    refused(options.prepare(&sites), InvalidInput, "cannot take covariates");
    refused(options.fit_exact(&sites, &values), InvalidInput, "cannot take covariates");
    refused(
        Spline::builder().covariates(&covariates[..8], NAMES).fit(&sites[..4], &values[..4]),
        Degenerate,
        "least 5",
    );
    sites[1] = sites[0];
    refused(options.fit(&sites, &[1.0; 30]), Duplicate, "the covariate elevation");
}
