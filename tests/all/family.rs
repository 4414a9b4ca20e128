//! Other dimensions and other kernels.

use thinplate::{Edit, ErrorKind, Grid, Kernel, Output, Points, Solver, Spline};

use crate::support::*;

const KERNELS: [Kernel; 5] = [Kernel::Linear, Kernel::ThinPlate, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic];

#[test]
fn every_kernel_that_scipy_has_matches_it() {
    for dimension in [1, 2, 3, 5] {
        let file = format!("tests/data/scipy_{dimension}d.csv");
        let axes: Vec<Vec<f64>> = (0..dimension).map(|axis| column(&file, &format!("x{axis}"))).collect();
        let points: Vec<f64> = (0..55).flat_map(|row| axes.iter().map(move |axis| axis[row])).collect();
        let (sites, values) = (Points::from_flat(&points[..40 * dimension], dimension), column(&file, "value"));
        for kernel in KERNELS.into_iter().filter(|&kernel| kernel != Kernel::Quartic) {
            for (name, smoothing) in [("exact", 0.0), ("smoothed", 0.02)] {
                let spline = Spline::builder().kernel(kernel).smoothing(smoothing).fit(&sites, &values[..40]).unwrap();
                let found = spline.points(Points::from_flat(&points, dimension), Output::Value).unwrap();
                assert_close(
                    &found,
                    &column(&file, &format!("{kernel} {name}")),
                    1e-8 * range(&spline),
                    (dimension, kernel, name),
                );
            }
        }
    }
}

#[test]
fn higher_kernels_reproduce_quadratics_and_have_positive_energy() {
    let (sites, queries) = (scattered::<3>(60, 1), scattered::<3>(20, 2));
    let quadratic =
        |points: &[[f64; 3]]| points.iter().map(|[x, y, z]| 1.0 + x * y - 2.0 * z * z + y).collect::<Vec<_>>();
    for kernel in [Kernel::Quartic, Kernel::Quintic] {
        let builder = Spline::builder().kernel(kernel);
        assert_close(
            &builder.fit(&sites, &quadratic(&sites)).unwrap().points(&queries, Output::Value).unwrap(),
            &quadratic(&queries),
            1e-10,
            kernel,
        );
        let rough = builder.fit(&sites, &hills(&sites)).unwrap();
        assert_close(&rough.points(&sites, Output::Value).unwrap(), &hills(&sites), 1e-6, kernel);
        assert!(rough.bending_energy() > 0.0);
    }
}

#[test]
fn a_higher_degree_reproduces_its_polynomials_with_their_derivatives() {
    let jet = |&[x, y]: &[f64; 2]| {
        let value = 2.0 + y + x * x * y - 3.0 * x * y.powi(3);
        [
            value,
            2.0 * x * y - 3.0 * y.powi(3),
            1.0 + x * x - 9.0 * x * y * y,
            2.0 * y,
            2.0 * x - 9.0 * y * y,
            -18.0 * x * y,
        ]
    };
    let (sites, queries) = (scattered::<2>(80, 4), scattered::<2>(30, 5));
    let values: Vec<f64> = sites.iter().map(|site| jet(site)[0]).collect();
    for kernel in KERNELS {
        let spline = Spline::builder().kernel(kernel).degree(4).smoothing(1.0).fit(&sites, &values).unwrap();
        let expected: Vec<f64> = queries.iter().flat_map(jet).collect();
        assert_close(&spline.points(&queries, Output::Hessian).unwrap(), &expected, 1e-9, kernel);
        let terms = [2, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, -3, 0];
        assert_close(&spline.polynomial(0).unwrap(), &terms, 1e-9, kernel);
    }
}

#[test]
fn every_degree_is_solved_planned_and_saved() {
    let (sites, folder) = (scattered::<2>(400, 6), Folder::new());
    for (kernel, degree) in [(Kernel::Linear, 0), (Kernel::ThinPlate, 3), (Kernel::ThinPlate, 7), (Kernel::Cubic, 2)] {
        let (options, case) = (Spline::builder().kernel(kernel).degree(degree), format!("{kernel}, {degree}"));
        let [dense, iterative] = [Solver::Dense, Solver::Iterative]
            .map(|solver| options.clone().solver(solver).fit(&sites, &hills(&sites)).unwrap());
        let queries = probes(&dense, 300, 0.0);
        let at = |spline: &Spline| spline.points(Points::from_flat(&queries, 2), Output::Value).unwrap();
        assert_close(&at(&iterative), &at(&dense), 1e-6 * range(&dense), &case);
        check_points(&dense.plan(1e-5).unwrap(), &queries, Output::Gradient, &case);

        dense.save(folder.path("model.tps")).unwrap();
        let saved = Spline::load(folder.path("model.tps")).unwrap();
        assert!(saved.degree() == Some(degree) && at(&saved) == at(&dense), "{case}");
        let facts = folder.succeeds("thinplate info model.tps").out;
        assert_eq!(facts.contains("higher terms"), degree > 2, "{facts}");
        let mut plan = saved.plan_for_edits(1e-4).unwrap();
        plan.edit(Edit::Remove(0)).unwrap();
        assert_eq!(plan.spline().degree(), Some(degree));
    }
}

#[test]
fn a_degree_must_suit_the_kernel_and_the_sites() {
    let fit =
        |kernel, degree, sites: &[[f64; 2]]| Spline::builder().kernel(kernel).degree(degree).fit(sites, &hills(sites));
    refused(fit(Kernel::ThinPlate, 0, &FIVE_SITES), ErrorKind::InvalidInput, "from 1 to 7, not 0");
    refused(fit(Kernel::Linear, 8, &FIVE_SITES), ErrorKind::InvalidInput, "from 0 to 7, not 8");
    refused(fit(Kernel::ThinPlate, 2, &FIVE_SITES), ErrorKind::Degenerate, "at least 6");
    let three_lines: Vec<[f64; 2]> = (0..30).map(|row| [row / 3, row % 3].map(f64::from)).collect();
    refused(fit(Kernel::Cubic, 3, &three_lines), ErrorKind::Degenerate, "one curve");

    // Along a line, the linear kernel with a constant joins the values, and is level beyond them.
    let linear = Spline::builder().kernel(Kernel::Linear).degree(0);
    let line = linear.fit(&[[0.0, 0.0], [3.0, 4.0]], &[1.0, 3.0]).unwrap();
    assert_close(&line.points(&[[1.5, 2.0], [6.0, 8.0]], Output::Value).unwrap(), &[2.0, 3.0], 1e-12, "a line");
    let single = Spline::from_bytes(&linear.fit(&[[5.0, 6.0]], &[7.0]).unwrap().to_bytes()).unwrap();
    assert_eq!(single.plan(1e-5).unwrap().points(&[[5.5, 6.0]], Output::Value).unwrap(), [7.0]);
}

#[test]
fn a_smooth_curve_is_fitted_though_its_matrix_is_singular_in_f64() {
    let (sites, queries) = (scattered::<1>(600, 8), scattered::<1>(50, 9));
    let wave = |points: &[[f64; 1]]| Vec::from_iter(points.iter().map(|[x]| (5.0 * x).sin()));
    let spline = Spline::builder().kernel(Kernel::Quintic).fit(&sites, &wave(&sites)).unwrap();
    assert_close(&spline.points(&queries, Output::Value).unwrap(), &wave(&queries), 1e-6, "quintic");
}

fn check_kernels<const D: usize>(count: usize, size: [usize; D]) {
    let sites: Vec<[f64; D]> = scattered::<D>(count, 3)
        .into_iter()
        .zip(0..)
        .map(|(mut site, row)| {
            site[0] = (f64::from(row) + 0.5 * site[0]) / count as f64;
            site
        })
        .collect();
    for kernel in KERNELS {
        let spline = Spline::builder().kernel(kernel).fit(&sites, &hills(&sites)).unwrap();
        for tolerance in [1e-3, 1e-5, 1e-7] {
            let (plan, case) = (spline.plan(tolerance).unwrap(), format!("{kernel} in {D}-D"));
            assert_eq!(plan.is_single_precision(), tolerance > 1e-6, "{case} at {tolerance}");
            check_points(&plan, &probes(&spline, 1500, 0.1), Output::Gradient, &case);
            check_points(&plan, &sites.concat(), Output::Value, &case);
            check_points(&plan, &probes(&spline, 100, 8.0), Output::Value, &case);
            for output in [Output::Value, Output::Gradient] {
                check_grid(&plan, &Grid::cells(size, spline.bounds()).unwrap(), output, &case);
            }
        }
    }
}

#[test]
fn every_kernel_meets_the_tolerance_in_1d() {
    check_kernels(60, [5003]);
}

#[test]
fn every_kernel_meets_the_tolerance_in_2d() {
    check_kernels(250, [97, 61]);
}

#[test]
fn every_kernel_meets_the_tolerance_in_3d() {
    check_kernels(120, [37, 19, 11]);
}

#[test]
fn a_large_deformation_in_3d() {
    let sites = scattered::<3>(3000, 1);
    let moved: Vec<[f64; 3]> = sites
        .iter()
        .zip(hills(&sites))
        .map(|(&[x, y, z], h)| [x + 2e-4 * h, y + 0.1 * (5.0 * z).sin(), z + 0.2 * x * y])
        .collect();
    let spline = Spline::fit(&sites, &moved).unwrap();
    assert!(spline.report().solver() == Solver::Iterative && spline.report().iterations() < 40);
    assert_close(&spline.points(&sites, Output::Value).unwrap(), &moved.concat(), 1e-7, "at the sites");
    let plan = spline.plan(1e-5).unwrap();
    assert!(plan.is_single_precision());
    check_points(&plan, &probes(&spline, 3000, 0.1), Output::Gradient, "deformation");
    check_grid(&plan, &Grid::new([23, 21, 19], spline.bounds()).unwrap(), Output::Value, "deformation");
}

#[test]
fn the_cubic_spline_matches_scipy() {
    let get = |name: &str| column("tests/data/scipy_line.csv", name);
    let [x, y, weights] = ["x", "y", "weight"].map(|name| get(name).into_iter().step_by(2).collect::<Vec<_>>());
    let builders = [
        ("natural", Spline::builder()),
        ("clamped", Spline::builder().end_slopes(&[[1.5, -0.25]])),
        ("smoothed", Spline::builder().smoothing(0.7).weights(&weights)),
    ];
    for (name, builder) in builders {
        let spline = builder.fit(&x, &y).unwrap();
        assert_eq!(spline.report().solver(), Solver::Banded);
        assert_close(&spline.points(&get("x"), Output::Value).unwrap(), &get(name), 1e-10, name);
        let (w, b) = (spline.kernel_weights(0).unwrap(), spline.polynomial(0).unwrap());
        let sum = |at: f64| {
            x.iter().zip(&w).map(|(x, w)| w * Kernel::Cubic.at((at - x).abs())).sum::<f64>()
                + b.iter().rev().fold(0.0, |sum, b| sum * at + b)
        };
        assert_close(&get("x").into_iter().map(sum).collect::<Vec<_>>(), &get(name), 1e-7, (name, "as a sum"));
        let plan = spline.plan(1e-5).unwrap();
        assert!(plan.is_single_precision());
        check_points(&plan, &[probes(&spline, 3000, 0.3), x.clone()].concat(), Output::Gradient, name);
    }
}

#[test]
fn a_million_knots() {
    let knots: Vec<f64> = scattered::<1>(1_000_000, 1).concat();
    let wave = |x: &f64| (300.0 * x).sin();
    let (values, queries): (Vec<f64>, Vec<f64>) =
        (knots.iter().map(wave).collect(), (100..900).map(|i| f64::from(i) / 1000.0).collect());
    // A smoothing spline on dense knots passes the frequency k by 1 / (1 + λ k⁴ / density).
    for (smoothing, gain, allowed) in [(0.0, 1.0, 1e-9), (1e6 / 300f64.powi(4), 0.5, 0.02)] {
        let spline = Spline::builder().smoothing(smoothing).fit(&knots, &values).unwrap();
        let expected: Vec<f64> = queries.iter().map(|x| gain * wave(x)).collect();
        assert_close(&spline.points(&queries, Output::Value).unwrap(), &expected, allowed, smoothing);
        let plan = spline.plan(1e-5).unwrap();
        assert!(plan.is_single_precision());
        check_grid(&plan, &Grid::new([100_003], spline.bounds()).unwrap(), Output::Gradient, "a million knots");
    }
}

#[test]
fn high_dimensions_are_evaluated_directly() {
    let sites = scattered::<6>(2200, 1);
    let spline = Spline::builder().solver(Solver::Iterative).fit(&sites, &hills(&sites)).unwrap();
    let (dense, queries) = (Spline::fit(&sites, &hills(&sites)).unwrap(), scattered::<6>(50, 2));
    assert_eq!(dense.report().solver(), Solver::Dense);
    let [found, expected] = [&spline, &dense].map(|spline| spline.points(&queries, Output::Value).unwrap());
    assert_close(&found, &expected, 1e-7 * range(&spline), "between the sites");
    let plan = spline.plan(1e-5).unwrap();
    assert_close(&plan.points(&sites, Output::Value).unwrap(), &hills(&sites), 1e-7 * range(&spline), "at the sites");
    refused(gpu().upload(&plan).unwrap().points(&sites, Output::Value), ErrorKind::Tolerance, "it could meet");
}
