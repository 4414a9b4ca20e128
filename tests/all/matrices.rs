//! Kernel matrices, the basis and the direct sum.

use std::f64::consts::{LN_2, PI};

use thinplate::gpu::KernelMatrix;
use thinplate::{ErrorKind, Kernel, Output, Points, Spline};

use crate::support::*;

/// The bound that docs/accuracy.md derives, for points that span `extent`.
fn entry_bound(kernel: Kernel, r: f64, extent: f64) -> f64 {
    let unit = f64::from(f32::EPSILON) / 2.0;
    let slip = 5.0 * unit * r + 1e-15 * extent;
    let moved = [r + slip, (r - slip).max(0.0)].map(|moved| (kernel.at(moved) - kernel.at(r)).abs());
    let logarithm = match kernel {
        Kernel::ThinPlate => r * r * LN_2 / (16.0 * PI),
        Kernel::Quartic => r.powi(4) * LN_2 / (256.0 * PI),
        _ => 0.0,
    };
    moved[0].max(moved[1]) + 10.0 * unit * kernel.at(r).abs() + 8.0 * unit * logarithm + 1e-37
}

fn check_block<const D: usize>(
    matrix: &nalgebra::DMatrix<f32>,
    rows: &[[f64; D]],
    columns: &[[f64; D]],
    kernel: Kernel,
    diagonal: f64,
) {
    for (i, a) in rows.iter().enumerate() {
        for (j, b) in columns.iter().enumerate() {
            let r = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
            let (expected, allowed) =
                if r == 0.0 { (diagonal, 0.0) } else { (kernel.at(r), entry_bound(kernel, r, 3000.0)) };
            assert_close(&[matrix[(i, j)]], &[expected], allowed, (kernel, i, j, r));
        }
    }
}

/// Map-sized offsets, pairs a millimetre apart, and pairs about 1 apart, where the logarithm vanishes.
fn awkward<const D: usize>(count: usize, seed: u64) -> Vec<[f64; D]> {
    let mut sites: Vec<[f64; D]> =
        scattered::<D>(count, seed).iter().map(|site| site.map(|x| 4_068_000.0 + 3000.0 * x)).collect();
    for (row, gap) in [(1, 1e-3), (3, 1.0001), (5, 0.9)] {
        sites[row] = sites[row - 1];
        sites[row][0] += gap;
    }
    sites
}

#[test]
fn a_unit_square_gives_the_known_matrix() {
    let matrix = gpu()
        .assemble(&KernelMatrix::square(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]))
        .unwrap()
        .read()
        .unwrap();
    let expected = nalgebra::DMatrix::from_fn(4, 4, |i, j| if i + j == 3 { LN_2 / (8.0 * PI) } else { 0.0 });
    assert_close(matrix.as_slice(), expected.as_slice(), entry_bound(Kernel::ThinPlate, 2f64.sqrt(), 1.0), "ln 2");
}

#[test]
fn every_entry_is_within_its_bound() {
    fn check<const D: usize>() {
        let (sites, queries) = (awkward::<D>(130, 1), awkward::<D>(601, 2));
        for kernel in [Kernel::Linear, Kernel::ThinPlate, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic] {
            let read = |matrix: KernelMatrix| gpu().assemble(&matrix.kernel(kernel)).unwrap().read().unwrap();
            check_block(&read(KernelMatrix::square(&sites)), &sites, &sites, kernel, 0.0);
            check_block(&read(KernelMatrix::rectangular(&queries, &sites)), &queries, &sites, kernel, 0.0);
        }
    }
    check::<1>();
    check::<2>();
    check::<3>();
}

#[test]
fn the_augmented_system_is_tiled_on_a_cramped_device() {
    let sites = awkward::<2>(400, 1);
    let assembled = gpu_with(cramped()).assemble(&KernelMatrix::augmented(&sites, 2.5)).unwrap();
    assert!(assembled.tiles().count() > 1 && assembled.shape() == (403, 403));
    let matrix = assembled.read().unwrap();
    check_block(&matrix, &sites, &sites, Kernel::ThinPlate, 2.5);
    for row in 0..403 {
        let expected = sites.get(row).map_or([0.0; 3], |site| [1.0, site[0] as f32, site[1] as f32]);
        assert_eq!(
            [[400, 401, 402].map(|other| matrix[(row, other)]), [400, 401, 402].map(|other| matrix[(other, row)])],
            [expected; 2]
        );
    }
    let target = buffer(gpu(), 403 * 403);
    submit(gpu(), |encoder| {
        refused(
            gpu().record_matrix(encoder, &KernelMatrix::augmented(&sites, 2.5), target.slice(4..)),
            ErrorKind::InvalidInput,
            "too small",
        );
        gpu().record_matrix(encoder, &KernelMatrix::augmented(&sites, 2.5), &target).unwrap();
    });
    assert_close(&download::<f32>(gpu(), &target), matrix.as_slice(), 0.0, "recorded");
}

#[test]
fn a_basis_meets_the_tolerance_or_refuses() {
    let (gpu, handles, vertices) = (gpu_with(cramped()), scattered::<3>(50, 1), scattered::<3>(3001, 2));
    let prepared = Spline::builder().prepare(&handles).unwrap();
    let (basis, target) = (gpu.basis(&prepared, &vertices, 1e-5).unwrap(), buffer(&gpu, 3 * 3001));
    for frame in 0..3 {
        let values = scattered::<3>(50, 10 + frame);
        let expected = prepared.fit(&values).unwrap().points(&vertices, Output::Value).unwrap();
        submit(&gpu, |encoder| basis.record(encoder, &values, &target).unwrap());
        assert_close(&download::<f32>(&gpu, &target), &expected, 0.9e-5, "recorded");
        assert_close(&basis.apply(&values).unwrap(), &expected, 0.9e-5, "read back");
    }
    refused(gpu.basis(&prepared, &vertices, 1e-7), ErrorKind::Tolerance, "could meet 1e-5");
    refused(gpu.basis(&prepared, &[[300.0, 0.0, 0.0]], 1e-5), ErrorKind::Tolerance, "could meet");
}

#[test]
fn the_direct_sum_runs_only_where_its_bound_allows() {
    let (sites, queries) = (scattered::<4>(12, 1), scattered::<4>(500, 2));
    let plan = Spline::fit(&sites, &hills(&sites)).unwrap().plan(1e-3).unwrap();
    let expected = plan.spline().points(&queries, Output::Gradient).unwrap();
    assert_meets(
        &plan,
        Output::Gradient,
        &gpu().upload(&plan).unwrap().points(&queries, Output::Gradient).unwrap(),
        &expected,
        "4-D",
    );
    refused(gpu().direct_sum(terrain(), terrain().sites(), Output::Value, 1e-5), ErrorKind::Tolerance, "could meet");
}

#[test]
fn the_direct_sum_takes_256_dimensions_and_the_cpu_more() {
    for dimension in [256, 257] {
        let numbers = scattered::<1>(300 * dimension, 1).concat();
        let (sites, values) = (Points::from_flat(&numbers, dimension), &numbers[..300]);
        let spline = Spline::fit(&sites, values).unwrap();
        assert_close(&spline.points(&sites, Output::Value).unwrap(), values, 1e-7, dimension);
        let found = gpu().direct_sum(&spline, &sites, Output::Value, f64::INFINITY);
        match dimension {
            256 => assert_close(&found.unwrap(), values, 1e-3, "256-D"),
            _ => _ = refused(found, ErrorKind::TooLarge, "256 dimensions"),
        }
    }
}

#[test]
fn the_direct_sum_takes_more_sites_than_a_loop_may_count() {
    // Heavy smoothing keeps the weights small, so that a missing run of sites would show.
    let (sites, queries) = (scattered::<2>(140_000, 1), scattered::<2>(70, 2));
    let spline = Spline::builder().smoothing(3e3).fit(&sites, &hills(&sites)).unwrap();
    let found = gpu().direct_sum(&spline, &queries, Output::Value, 1e-2).unwrap();
    assert_close(&found, &spline.points(&queries, Output::Value).unwrap(), 1e-5 * range(&spline), "140,000 sites");
}
