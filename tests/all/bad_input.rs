//! Input that must be refused with its cause and its rows, and input that only looks bad.

use thinplate::ErrorKind::*;
use thinplate::{Bounds, Duplicates, Grid, Kernel, Output, Points, Solver, Spline};

use crate::support::*;

const SQUARE: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

#[test]
fn too_few_sites() {
    refused(Spline::fit(&SQUARE[..0], &[0.0; 0]), Degenerate, "too few");
    refused(Spline::fit(&SQUARE[..2], &[1.0, 2.0]), Degenerate, "at least 3");
    refused(Spline::fit(&[[2.0, 3.0]; 5], &[1.0; 5]), Degenerate, "there are 1");
    refused(Spline::builder().kernel(Kernel::Quintic).fit(&SQUARE, &[1.0; 4]), Degenerate, "at least 6");
}

#[test]
fn sites_on_a_line_a_plane_or_a_conic() {
    let round = |x: f64, decimals: i32| (x * 10f64.powi(decimals)).round() / 10f64.powi(decimals);
    let lines: [&dyn Fn(f64) -> [f64; 2]; 5] = [
        &|t| [t, 4.0],
        &|t| [0.1 * t, 0.1 * t / 3.0],
        &|t| [500_000.0 + 0.1 * t, 4_068_000.0 + 0.07 * t],
        &|t| [round(500_000.0 + t / 0.7, 3), round(4_068_000.0 + t / 0.3, 3)],
        &|t| [t, round(t / 3.0, 2)],
    ];
    let steps: Vec<f64> = (0..30).map(f64::from).collect();
    for line in lines {
        let sites: Vec<[f64; 2]> = steps.iter().map(|&t| line(t)).collect();
        refused(Spline::builder().smoothing(1.0).fit(&sites, &steps), Degenerate, "on one line");
    }
    let plane: Vec<[f64; 3]> = scattered::<2>(30, 1).iter().map(|&[x, y]| [x, y, 0.3 * x - y]).collect();
    refused(Spline::fit(&plane, &steps), Degenerate, "on one plane");
    let circle: Vec<[f64; 2]> = steps.iter().map(|t| [t.cos(), t.sin()]).collect();
    refused(Spline::builder().kernel(Kernel::Quartic).fit(&circle, &steps), Degenerate, "conic");
    let two_rows: Vec<[f64; 2]> = steps.iter().map(|&t| [10.0 * t, 0.1 * (t % 2.0)]).collect();
    assert!(Spline::fit(&two_rows, &steps).is_ok());
}

#[test]
fn repeated_sites() {
    let sites = [SQUARE[0], SQUARE[1], SQUARE[2], SQUARE[3], SQUARE[1]];
    let error = refused(Spline::fit(&sites, &[0.0, 1.0, 5.0, 2.0, 3.0]), Duplicate, "rows 2 and 5");
    assert!(error.rows() == [1, 4] && error.to_string().contains("smoothing"));
    let at_repeat = |spline: Spline| spline.points(&sites[4..], Output::Value).unwrap();
    assert_close(&at_repeat(Spline::fit(&sites, &[0.0, 1.0, 5.0, 2.0, 1.0]).unwrap()), &[1.0], 1e-13, "the same row");
    let mean = Spline::builder().duplicates(Duplicates::Mean).weights(&[1.0, 3.0, 1.0, 1.0, 1.0]);
    assert_close(&at_repeat(mean.fit(&sites, &[0.0, 1.0, 5.0, 2.0, 3.0]).unwrap()), &[1.5], 1e-13, "weighted mean");
    let smoothed = Spline::builder().smoothing(1e-9).fit(&sites, &[0.0, 1.0, 5.0, 2.0, 3.0]).unwrap();
    assert_close(&at_repeat(smoothed), &[2.0], 1e-6, "smoothed");
}

#[test]
fn numbers_that_are_not_finite() {
    let spline = Spline::fit(&SQUARE, &[0.0, 1.0, 5.0, 2.0]).unwrap();
    let plan = spline.plan(1e-5).unwrap();
    for bad in [f64::NAN, f64::INFINITY, -1e300] {
        refused(Spline::fit(&SQUARE, &[0.0, 1.0, bad, 2.0]), InvalidInput, "value in row 3");
        refused(Spline::fit(&[SQUARE[0], [1.0, bad], SQUARE[2]], &[0.0; 3]), InvalidInput, "site in row 2");
        refused(
            Spline::builder().weights(&[1.0, 1.0, 1.0, bad]).fit(&SQUARE, &[0.0; 4]),
            InvalidInput,
            "weight in row 4",
        );
        refused(Spline::builder().smoothing(bad).fit(&SQUARE, &[0.0; 4]), InvalidInput, "smoothing");
        refused(spline.plan(bad), InvalidInput, "tolerance");
        let queries = [[0.0, 0.0], [bad, 0.0]];
        refused(spline.points(&queries, Output::Value), InvalidInput, "query in row 2");
        refused(plan.points(&queries, Output::Value), InvalidInput, "query in row 2");
        refused(gpu().upload(&plan).unwrap().points(&queries, Output::Value), InvalidInput, "query in row 2");
    }
    let huge = Spline::fit(&SQUARE, &[0.0, 1e60, 5.0, 2.0]).unwrap().plan(1e-5).unwrap();
    refused(huge.grid(&Grid::new([3, 3], spline.bounds()).unwrap(), Output::Value), InvalidInput, "range of f32");
}

#[test]
fn mismatched_shapes() {
    refused(Spline::fit(&SQUARE, &[1.0; 3]), InvalidInput, "3 rows of values for 4 sites");
    refused(Spline::fit(Points::from_flat(&[0.0; 7], 2), &[1.0; 3]), InvalidInput, "mixed dimensions");
    let plan = terrain().plan(1e-3).unwrap();
    refused(plan.points(&[[0.0; 3]], Output::Value), InvalidInput, "mixed dimensions");
    refused(plan.grid(&Grid::from_steps([4], [0.0], [1.0]).unwrap(), Output::Value), InvalidInput, "mixed dimensions");
    refused(
        plan.grid_into(&Grid::new([2, 2], terrain().bounds()).unwrap(), Output::Value, &mut [0.0; 5]),
        InvalidInput,
        "holds 5",
    );
    refused(Grid::new([0, 4], terrain().bounds()), InvalidInput, "at least one");
    refused(Bounds::new([1.0, 0.0], [0.0, 1.0]), InvalidInput, "bounds");
}

#[test]
fn an_ill_conditioned_fit_names_the_closest_pair() {
    let mut sites = scattered::<2>(300, 1);
    sites[250] = [sites[17][0] + 1e-13, sites[17][1]];
    let mut values = hills(&sites);
    values[250] += 200.0;
    for solver in [Solver::Dense, Solver::Iterative] {
        let error = refused(Spline::builder().solver(solver).fit(&sites, &values), NotConverged, "add smoothing");
        assert_eq!(error.rows(), [17, 250]);
        assert!(Spline::builder().solver(solver).smoothing(1e-6).fit(&sites, &values).is_ok());
    }
}

#[test]
fn jobs_beyond_the_memory_are_refused_before_allocating() {
    let sites = scattered::<2>(1_000_000, 1);
    refused(Spline::builder().solver(Solver::Dense).prepare(&sites), TooLarge, "8000.0 GB of memory");
    let grid = Grid::new([1 << 20, 1 << 20], terrain().bounds()).unwrap();
    refused(terrain().plan(1e-2).unwrap().grid(&grid, Output::Value), TooLarge, "GB of memory");
}

#[test]
fn constant_values_are_fine() {
    for constant in [0.0, -7.25] {
        let plan = Spline::fit(&scattered::<2>(1500, 1), &vec![constant; 1500]).unwrap().plan(1e-5).unwrap();
        let grid = Grid::new([9, 9], plan.spline().bounds()).unwrap();
        assert_close(&plan.grid(&grid, Output::Value).unwrap(), &[constant; 81], 0.0, "CPU");
        assert_close(&gpu().upload(&plan).unwrap().grid(&grid, Output::Value).unwrap(), &[constant; 81], 0.0, "GPU");
    }
}

#[test]
fn a_lost_device_is_an_error() {
    let (gpu, plan) = (gpu_with(Default::default()), terrain().plan(1e-3).unwrap());
    let (uploaded, grid) = (gpu.upload(&plan).unwrap(), Grid::new([64, 64], terrain().bounds()).unwrap());
    uploaded.grid(&grid, Output::Value).unwrap();
    gpu.device().destroy();
    for _ in 0..2 {
        refused(uploaded.grid(&grid, Output::Value), Gpu, "lost");
        refused(uploaded.points(grid.points(), Output::Gradient), Gpu, "lost");
        refused(gpu.upload(&plan), Gpu, "lost");
    }
}
