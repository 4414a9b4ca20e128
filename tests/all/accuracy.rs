//! The tolerance promise for the 2-D spline, on both back ends.

use glam::DVec2;
use thinplate::gpu::wgpu;
use thinplate::{Bounds, ErrorKind, Grid, Kernel, Output, Points, Spline};

use crate::support::*;

#[test]
fn a_plane_on_the_unit_square_has_no_weights() {
    let spline = Spline::fit(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]], &[0.0, 1.0, 1.0, 2.0]).unwrap();
    assert_close(&spline.kernel_weights(0).unwrap(), &[0.0; 4], 1e-13, "weights");
    assert_close(&spline.polynomial(0).unwrap(), &[0.0, 1.0, 1.0], 1e-14, "plane");
    assert!(spline.bending_energy() < 1e-13);
    let (plan, queries, expected) =
        (spline.plan(1e-5).unwrap(), [[0.25, 0.5], [-3.0, 7.0]], [0.75, 1.0, 1.0, 4.0, 1.0, 1.0]);
    assert_close(&plan.points(&queries, Output::Gradient).unwrap(), &expected, 2e-5, "CPU");
    assert_close(&gpu().upload(&plan).unwrap().points(&queries, Output::Gradient).unwrap(), &expected, 2e-5, "GPU");
}

#[test]
fn a_triangle_with_unit_sides_has_a_zero_matrix_and_fits() {
    let spline = Spline::fit(&[[0.0, 0.0], [1.0, 0.0], [0.5, 0.75f64.sqrt()]], &[1.0, 2.0, 6.0]).unwrap();
    assert_close(&spline.points(&[[0.5, 0.75f64.sqrt() / 3.0]], Output::Value).unwrap(), &[3.0], 1e-14, "centroid");
}

#[test]
fn real_terrain_matches_scipy() {
    for name in ["terrain_1000", "terrain_5000"] {
        let (data, expected) = (table(&format!("{name}.csv")), format!("data/{name}_expected.csv"));
        let queries: Vec<[f64; 2]> =
            column(&expected, "x").into_iter().zip(column(&expected, "y")).map(Into::into).collect();
        for (smoothing, answer) in [(0.0, "exact"), (1000.0, "lambda_1000")] {
            let spline = Spline::builder().smoothing(smoothing).fit(data.sites(), data.values()).unwrap();
            let (expected, plan) = (column(&expected, answer), spline.plan(1e-5).unwrap());
            assert_close(
                &spline.points(&queries, Output::Value).unwrap(),
                &expected,
                1e-8 * range(&spline),
                (name, answer),
            );
            assert_meets(&plan, Output::Value, &plan.points(&queries, Output::Value).unwrap(), &expected, "CPU");
            assert_meets(
                &plan,
                Output::Value,
                &gpu().upload(&plan).unwrap().points(&queries, Output::Value).unwrap(),
                &expected,
                "GPU",
            );
        }
    }
}

#[test]
fn every_tolerance_is_met_on_every_layout() {
    for (name, unit) in layouts(600) {
        let sites: Vec<[f64; 2]> =
            unit.iter().map(|[x, y]| [512_000.0 + 4000.0 * x, 4_063_232.0 + 4000.0 * y]).collect();
        let spline = Spline::fit(&sites, &hills(&unit)).unwrap();
        // Cells' borders are at round binary coordinates.
        let borders = probes(&spline, 600, 0.0).into_iter().map(|x| (x / 64.0).round() * 64.0);
        let inside: Vec<f64> = probes(&spline, 1500, 0.1).into_iter().chain(borders).chain(sites.concat()).collect();
        for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
            let plan = spline.plan(tolerance).unwrap();
            assert!(plan.is_single_precision(), "{name} at {tolerance}");
            check_points(&plan, &inside, Output::Gradient, name);
            for margin in [3.0, 100.0, 1e5] {
                check_points(
                    &plan,
                    &probes(&spline, 60, margin),
                    Output::Gradient,
                    &format!("{name}, {margin} extents away"),
                );
            }
            for output in [Output::Value, Output::Gradient] {
                check_grid(&plan, &Grid::new([67, 53], spline.bounds()).unwrap(), output, name);
            }
        }
    }
}

#[test]
fn a_wild_overshoot_is_followed_too() {
    let mut sites = scattered::<2>(200, 3);
    let mut values = hills(&sites);
    sites.push([sites[0][0] + 1e-5, sites[0][1]]);
    values.push(values[0] + 100.0);
    let spline = Spline::fit(&sites, &values).unwrap();
    assert_eq!(spline.report().warnings()[0].rows(), [0, 200]);
    let plan = spline.plan(1e-5).unwrap();
    assert!(plan.is_single_precision());
    check_points(&plan, &probes(&spline, 3000, 0.1), Output::Gradient, "around");
    let zoom = Bounds::new(sites[0].map(|x| x - 3e-5), sites[0].map(|x| x + 3e-5)).unwrap();
    check_grid(&plan, &Grid::new([90, 90], &zoom).unwrap(), Output::Gradient, "between the pair");
}

#[test]
fn tolerances_beyond_f32_are_met_in_f64_and_refused_on_the_gpu() {
    for tolerance in [1e-6, 1e-7, 1e-8, 1e-9] {
        let plan = terrain().plan(tolerance).unwrap();
        check_points(&plan, &probes(terrain(), 3000, 0.2), Output::Gradient, "tight");
        check_grid(&plan, &Grid::new([301, 29], terrain().bounds()).unwrap(), Output::Value, "tight");
    }
    refused(gpu().upload(&terrain().plan(1e-8).unwrap()), ErrorKind::Tolerance, "could meet 1e-6");
    refused(terrain().plan(1e-10), ErrorKind::Tolerance, "between 1e-9 and 1");
}

#[test]
fn grids_of_any_size_and_place_and_no_queries() {
    let plan = terrain().plan(1e-5).unwrap();
    for size in [[1, 1], [1, 7], [2003, 1], [127, 131]] {
        check_grid(&plan, &Grid::new(size, terrain().bounds()).unwrap(), Output::Value, &format!("{size:?}"));
    }
    for (low, high) in [(1e-3, 2e-3), (-1e6, 1e6), (-1e10, 1e10)] {
        let bounds = Bounds::new([741_000.0 + low, 4_050_000.0 + low], [741_000.0 + high, 4_050_000.0 + high]).unwrap();
        check_grid(&plan, &Grid::cells([33, 17], &bounds).unwrap(), Output::Value, &format!("from {low}"));
    }
    let none: &[[f64; 2]] = &[];
    assert!(plan.points(none, Output::Gradient).unwrap().is_empty());
    assert!(gpu().upload(&plan).unwrap().points(none, Output::Gradient).unwrap().is_empty());
}

#[test]
fn a_grid_larger_than_a_default_binding_is_split() {
    let (plan, grid) = (terrain().plan(1e-5).unwrap(), Grid::new([5803, 5807], terrain().bounds()).unwrap());
    assert!(4 * grid.samples() > 128 << 20);
    let found = gpu_with(Default::default()).upload(&plan).unwrap().grid(&grid, Output::Value).unwrap();
    assert_close(&found, &plan.grid(&grid, Output::Value).unwrap(), 1e-5 * range(terrain()), "against the CPU");
    let expected = terrain().points(grid.window([0, 5806], [5803, 1]).unwrap().points(), Output::Value).unwrap();
    assert_meets(&plan, Output::Value, &found[5803 * 5806..], &expected, "last row");
}

#[test]
fn plans_grids_and_queries_are_split_to_fit_a_cramped_device() {
    let plan = terrain().plan(1e-5).unwrap();
    let uploaded = gpu_with(wgpu::Limits { max_texture_dimension_2d: 64, ..cramped() }).upload(&plan).unwrap();
    refused(uploaded.buffer(), ErrorKind::TooLarge, "storage binding");
    for size in [[150, 111], [9001, 2]] {
        let grid = Grid::new(size, terrain().bounds()).unwrap();
        let expected = terrain().points(grid.points(), Output::Gradient).unwrap();
        assert_meets(&plan, Output::Gradient, &uploaded.grid(&grid, Output::Gradient).unwrap(), &expected, "grid");
        assert_meets(
            &plan,
            Output::Gradient,
            &uploaded.points(grid.points(), Output::Gradient).unwrap(),
            &expected,
            "points",
        );
    }
}

#[test]
fn each_value_column_has_its_own_tolerance() {
    let sites = scattered::<2>(300, 5);
    let values: Vec<[f64; 3]> = sites
        .iter()
        .zip(hills(&sites))
        .map(|(site, z)| [z, 1e-9 * (9.0 * site[0]).cos(), 1e6 + 1e3 * site[1].powi(3)])
        .collect();
    let spline = Spline::builder().smoothing(1e-6).fit(&sites, &values).unwrap();
    let alone = Spline::builder().smoothing(1e-6).fit(&sites, &hills(&sites)).unwrap();
    assert_eq!(spline.kernel_weights(0), alone.kernel_weights(0));
    let plan = spline.plan(1e-5).unwrap();
    assert!(plan.is_single_precision());
    check_points(&plan, &probes(&spline, 2000, 0.1), Output::Gradient, "columns");
    check_grid(&plan, &Grid::new([90, 70], spline.bounds()).unwrap(), Output::Gradient, "columns");
}

#[test]
fn the_reference_is_the_formula_in_the_users_units() {
    let sites: Vec<DVec2> = scattered::<2>(30, 2).into_iter().map(|site| DVec2::from(site) * 37.0 + 5.0).collect();
    for kernel in [Kernel::Linear, Kernel::ThinPlate, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic] {
        let spline = Spline::builder().kernel(kernel).fit(&sites, &hills(&scattered::<2>(30, 2))).unwrap();
        let (weights, terms) = (spline.kernel_weights(0).unwrap(), spline.polynomial(0).unwrap());
        let formula = |p: DVec2| {
            let polynomial: f64 =
                terms.iter().zip([1.0, p.x, p.y, p.x * p.x, p.x * p.y, p.y * p.y]).map(|(b, term)| b * term).sum();
            polynomial + sites.iter().zip(&weights).map(|(site, w)| w * kernel.at(site.distance(p))).sum::<f64>()
        };
        let far = if kernel == Kernel::ThinPlate { 900.0 } else { 50.0 };
        for p in [DVec2::new(11.0, 29.0), DVec2::new(-far, far / 3.0)] {
            let (x, y) = (DVec2::X * 0.01, DVec2::Y * 0.01);
            let along = |step: DVec2| (formula(p + step) - formula(p - step)) / 0.02;
            let found = spline.points(&[p], Output::Gradient).unwrap();
            assert_close(&found[..1], &[formula(p)], 1e-5, kernel);
            assert_close(&found[1..], &[along(x), along(y)], 2e-3, kernel);
        }
    }
}

#[test]
fn planes_are_reproduced_and_similarities_change_nothing() {
    let mut random = fastrand::Rng::with_seed(11);
    for seed in 0..24 {
        let (count, scale) = (random.usize(3..120), 10f64.powf(12.0 * random.f64() - 6.0));
        let (turn, shift) =
            (DVec2::from_angle(7.0 * random.f64()) * scale, DVec2::new(random.f64(), -random.f64()) * 300.0 * scale);
        let (unit, queries) = (scattered::<2>(count, seed), scattered::<2>(50, seed + 100));
        let moved =
            |points: &[[f64; 2]]| points.iter().map(|&point| turn.rotate(point.into()) + shift).collect::<Vec<_>>();
        let smoothing = if seed % 2 == 0 { 0.0 } else { 1e-4 };
        let plane = |points: &[[f64; 2]]| points.iter().map(|[x, y]| 3.0 - 2.0 * x + 5.0 * y).collect::<Vec<_>>();
        let original = Spline::builder().smoothing(smoothing).fit(&unit, &hills(&unit)).unwrap();

        let mut shuffled = unit.clone();
        random.shuffle(&mut shuffled);
        let cases = [
            (plane(&shuffled), plane(&queries)),
            (hills(&shuffled), original.points(&queries, Output::Value).unwrap()),
        ];
        for (values, expected) in cases {
            let spline =
                Spline::builder().smoothing(smoothing * scale * scale).fit(&moved(&shuffled), &values).unwrap();
            let (plan, queries) = (spline.plan(1e-5).unwrap(), moved(&queries));
            assert_close(&spline.points(&queries, Output::Value).unwrap(), &expected, 1e-8 * range(&spline), seed);
            check_points(&plan, Points::from(&queries).as_flat(), Output::Value, &format!("seed {seed}"));
        }
    }
}
