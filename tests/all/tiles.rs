//! Grids dense enough for the second level of tiles, and plans of a region.

use thinplate::{Bounds, ErrorKind, Grid, Kernel, Output, Plan, Spline};

use crate::support::*;

/// Windows of a grid that is too large for the reference: at its corners, and on the sites.
fn windows(spline: &Spline, grid: &Grid, sites: usize) -> Vec<Grid> {
    let (size, bounds) = ([97, 75], grid.bounds());
    let last = [0, 1].map(|axis| grid.size()[axis] - size[axis]);
    let on_site = |site: &[f64]| {
        let offsets = [site[0] - bounds.min()[0], bounds.max()[1] - site[1]];
        [0, 1].map(|axis| ((offsets[axis] / grid.step()[axis].abs()) as usize).saturating_sub(40).min(last[axis]))
    };
    let starts = [[0, 0], last].into_iter().chain(spline.sites().rows().take(sites).map(on_site).collect::<Vec<_>>());
    starts.map(|start| grid.window(start, size).unwrap()).collect()
}

/// The windows count as one set of samples, as the tolerance of gradients goes by their rms.
fn check_dense(plan: &Plan, grid: &Grid, case: &str) {
    let (spline, uploaded) = (plan.spline(), plan.is_single_precision().then(|| gpu().upload(plan).unwrap()));
    let windows = windows(spline, grid, 3);
    for output in [Output::Value, Output::Gradient] {
        let all = |samples: &dyn Fn(&Grid) -> Vec<f64>| windows.iter().flat_map(samples).collect::<Vec<_>>();
        let expected = all(&|window| spline.points(window.points(), output).unwrap());
        assert_meets(plan, output, &all(&|window| plan.grid_f64(window, output).unwrap()), &expected, case);
        let on_cpu: Vec<f32> = windows.iter().flat_map(|window| plan.grid(window, output).unwrap()).collect();
        assert_meets(plan, output, &on_cpu, &expected, &format!("{case}, CPU"));
        if let Some(uploaded) = &uploaded {
            let on_gpu: Vec<f32> = windows.iter().flat_map(|window| uploaded.grid(window, output).unwrap()).collect();
            assert_meets(plan, output, &on_gpu, &expected, &format!("{case}, GPU"));
        }
    }
}

#[test]
fn tiles_meet_the_tolerance_at_every_density() {
    for tolerance in [1e-2, 1e-5, 2e-6, 1e-8] {
        let plan = terrain().plan(tolerance).unwrap();
        for size in [[700, 700], [2048, 2048], [4097, 300], [300, 9000], [20_000, 20_000], [1 << 20, 1 << 20]] {
            check_dense(&plan, &Grid::new(size, terrain().bounds()).unwrap(), &format!("{size:?}"));
        }
    }
}

#[test]
fn tiles_meet_the_tolerance_on_every_layout() {
    for (name, sites) in layouts(600) {
        let plan = Spline::fit(&sites, &hills(&sites)).unwrap().plan(1e-5).unwrap();
        check_dense(&plan, &Grid::new([3000; 2], plan.spline().bounds()).unwrap(), name);
    }
}

#[test]
fn tiles_are_right_where_sites_samples_and_borders_coincide() {
    let sites: Vec<[f64; 2]> = (0..81).map(|index| [index % 9, index / 9].map(|x| f64::from(128 * x))).collect();
    let plan = Spline::fit(&sites, &hills(&sites)).unwrap().plan(1e-5).unwrap();
    for side in [1025, 2049] {
        check_dense(&plan, &Grid::new([side; 2], plan.spline().bounds()).unwrap(), "nodes");
    }
    check_dense(&plan, &Grid::cells([1024; 2], plan.spline().bounds()).unwrap(), "cells");
    // Every sample, with x falling and y rising.
    check_grid(&plan, &Grid::from_steps([400, 300], [300.0, -44.0], [-1.0, 1.0]).unwrap(), Output::Gradient, "all");
}

#[test]
fn windows_have_the_same_bits_as_the_whole() {
    let plan = terrain().plan(1e-5).unwrap();
    let uploaded = gpu().upload(&plan).unwrap();
    for (size, output) in [([750, 730], Output::Value), ([2100, 1900], Output::Value), ([1500, 1100], Output::Gradient)]
    {
        let (grid, width) = (Grid::new(size, terrain().bounds()).unwrap(), output.width(2, 1));
        for is_gpu in [false, true] {
            let evaluate =
                |grid: &Grid| if is_gpu { uploaded.grid(grid, output) } else { plan.grid(grid, output) }.unwrap();
            let whole = evaluate(&grid);
            for ([x, y], [columns, rows]) in [([333, 517], [411, 203]), ([1, 64], [5, 1]), ([512, 0], [1, 700])] {
                let lines = whole.chunks(width * size[0]).skip(y).take(rows);
                let cut: Vec<f32> = lines.flat_map(|row| row[width * x..][..width * columns].to_vec()).collect();
                assert_close(&evaluate(&grid.window([x, y], [columns, rows]).unwrap()), &cut, 0.0, (size, is_gpu, x));
            }
        }
    }
}

#[test]
fn a_plan_of_a_region_is_right_within_it_and_beyond() {
    let clusters = layouts(900).swap_remove(2).1;
    for kernel in [Kernel::ThinPlate, Kernel::Linear] {
        let spline = Spline::builder().kernel(kernel).fit(&clusters, &hills(&clusters)).unwrap();
        for (min, max) in [([0.25, 0.25], [0.5, 0.5]), ([0.302, 0.401], [0.9, 0.405]), ([0.9, -3.0], [4.0, 0.1])] {
            let region = Bounds::new(min, max).unwrap();
            let plan = spline.plan_within(&region, 1e-5).unwrap();
            check_dense(&plan, &Grid::new([900; 2], &region).unwrap(), "within");
            check_grid(&plan, &Grid::new([60; 2], spline.bounds()).unwrap(), Output::Value, "beyond");
            check_points(&plan, &probes(&spline, 500, 0.2), Output::Gradient, "anywhere");
        }
    }
}

#[test]
fn a_region_needs_the_sites_dimension() {
    refused(terrain().plan_within(&Bounds::new([0.0], [1.0]).unwrap(), 1e-5), ErrorKind::InvalidInput, "mixed");
}

#[test]
fn a_large_grid_is_recorded_in_three_dispatches_with_the_bits_of_its_bands() {
    // The crowded cells of these clusters need the third.
    let sites = layouts(900).swap_remove(2).1;
    let ground = gpu().upload(&Spline::fit(&sites, &hills(&sites)).unwrap().plan(1e-5).unwrap()).unwrap();
    let grid = Grid::new([2900, 2300], ground.plan().spline().bounds()).unwrap();
    let target = buffer(gpu(), grid.samples());
    let mut prepared = ground.prepare_grid(&grid, Output::Value, &target).unwrap();
    assert!(format!("{prepared:?}").contains("dispatches: 3,"), "{prepared:?}");
    submit(gpu(), |encoder| prepared.record(encoder).unwrap());
    assert!(download::<f32>(gpu(), &target) == ground.grid(&grid, Output::Value).unwrap());
    let on_cpu = ground.plan().grid(&grid, Output::Value).unwrap();
    let range = spread(on_cpu.iter().map(|&own| own.into()));
    assert_close(&download::<f32>(gpu(), &target), &on_cpu, 1e-5 * range, "every sample");
}
