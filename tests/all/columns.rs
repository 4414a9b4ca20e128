//! Many value columns, which are solved for and evaluated together.

use thinplate::{Builder, Duplicates, Evaluator, Grid, Kernel, Output, Points, Solver, Spline};

use crate::support::*;

const COLUMNS: usize = 53;

/// Smooth and noisy columns of very different sizes, with a constant and a plane among them.
fn series<const D: usize>(sites: &[[f64; D]]) -> Vec<f64> {
    let (heights, mut random) = (hills(sites), fastrand::Rng::with_seed(2));
    let value = |index: usize| {
        let (row, column) = (index / COLUMNS, index % COLUMNS);
        match column {
            1 => 7.0,
            2 => 3.0 - 2.0 * sites[row][0],
            _ if column % 3 == 0 => 1e4 + random.f64(),
            _ => (heights[row] + 50.0 * (column as f64 * sites[row][D - 1]).sin()) * 10f64.powi(column as i32 % 7 - 3),
        }
    };
    (0..sites.len() * COLUMNS).map(value).collect()
}

fn column_of(samples: &[f64], column: usize) -> Vec<f64> {
    samples[column..].iter().step_by(COLUMNS).copied().collect()
}

/// Holds some columns to fits of their own, and the evaluator to the reference.
fn check<const D: usize>(builder: &Builder, sites: &[[f64; D]], case: &str) {
    let values = series(sites);
    let spline = builder.fit(sites, Points::from_flat(&values, COLUMNS)).unwrap();
    let report = spline.report();
    assert!(report.solver() == Solver::Dense && report.residual() <= report.target(), "{case}: {report:?}");
    // The last few are far outside, where the kernels cancel most.
    let far = [[3.0; D], [-40.0; D], [1e5; D]];
    let queries = [&scattered::<D>(400, 5), &sites[..100], &far].concat();
    let expected = spline.points(&queries, Output::Value).unwrap();
    let found = Evaluator::new(&spline).tolerance(1e-6).points(&queries, Output::Value).unwrap();
    for column in [0, 1, 2, 4, 47, 48, COLUMNS - 1] {
        let own = column_of(&values, column);
        let (range, alone) = (spread(own.iter().copied()).max(1e-6), builder.fit(sites, &own).unwrap());
        let (case, expected) = ((case, column), column_of(&expected, column));
        assert_close(&column_of(&found, column), &expected, 1e-7 * range, case);
        assert_close(&column_of(&spline.residuals(), column), &alone.residuals(), 2.0 * report.target() * range, case);
        let alone = alone.points(&queries[..500], Output::Value).unwrap();
        assert_close(&expected[..500], &alone, 1e-6 * range.max(spread(alone.iter().copied())), case);
    }
}

#[test]
fn each_column_is_the_spline_that_it_would_be_alone() {
    let sites = scattered::<2>(1203, 1);
    check(&Spline::builder(), &sites, "exact");
    let repeated = [&sites[..700], &sites[..40]].concat();
    let weights: Vec<f64> = (0..740).map(|row| 0.2 + f64::from(row % 7)).collect();
    check(&Spline::builder().smoothing(1e-4).weights(&weights), &repeated, "smoothed");
    check(&Spline::builder().duplicates(Duplicates::Mean).degree(3), &repeated, "averaged, with a cubic");
    check(&Spline::builder(), &scattered::<3>(1100, 2), "3-D");
    check(&Spline::builder().kernel(Kernel::Cubic), &scattered::<5>(200, 3), "5-D");
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let (sites, queries) = (scattered::<2>(700, 1), scattered::<2>(900, 2));
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let spline = Spline::fit(&sites, Points::from_flat(&series(&sites), COLUMNS)).unwrap();
            Evaluator::new(&spline).points(&queries, Output::Value).unwrap()
        })
    });
    assert!(one == three);
}

#[test]
fn a_tolerance_near_the_rounding_gets_the_reference() {
    let (sites, queries) = (scattered::<2>(700, 1), scattered::<2>(100, 2));
    let spline = Spline::fit(&sites, Points::from_flat(&series(&sites), COLUMNS)).unwrap();
    let at = |tolerance: f64| Evaluator::new(&spline).tolerance(tolerance).points(&queries, Output::Value).unwrap();
    let expected = spline.points(&queries, Output::Value).unwrap();
    assert!(at(1e-12) == expected && at(1e-5) != expected);
}

#[test]
fn dense_grids_interleave_their_columns() {
    let sites = scattered::<2>(40, 1);
    let values: Vec<[f64; 2]> = sites.iter().zip(hills(&sites)).map(|(site, z)| [z, (9.0 * site[0]).sin()]).collect();
    let plan = Spline::fit(&sites, &values).unwrap().plan(1e-5).unwrap();
    let grid = Grid::new([1501, 1333], plan.spline().bounds()).unwrap();
    for (start, size) in [([701, 333], [131, 97]), ([5, 900], [3, 200]), ([0, 1332], [1501, 1])] {
        check_grid(&plan, &grid.window(start, size).unwrap(), Output::Value, "two columns");
    }
}
