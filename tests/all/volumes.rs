//! Large fits and plans of every kernel, in 3-D above all, against the direct sum.

use thinplate::{ErrorKind, Grid, Kernel, Output, Solver, Spline};

use crate::support::*;

const MAP: [f64; 3] = [512_000.0, 4_190_000.0, -800.0];

/// Sites in about the unit cube.
fn layout(name: &str, count: usize) -> Vec<[f64; 3]> {
    let (groups, random) = (scattered::<5>(60, 5), scattered::<3>(count, 9));
    let site = |(index, &[u, v, w]): (usize, &[f64; 3])| {
        let ([x, y, z, a, b], along) = (groups[index % 60], (index / 60) as f64 / (count / 60) as f64);
        match name {
            "drill holes" => [x + 0.3 * (a - 0.5) * along, y + 0.3 * (b - 0.5) * along, 0.6 * along],
            "thin shell" => {
                let (radius, height, angle) = (0.45 + 0.002 * w, 2.0 * u - 1.0, std::f64::consts::TAU * v);
                let ring = (1.0 - height * height).sqrt();
                [ring * angle.cos(), ring * angle.sin(), height].map(|part| 0.5 + radius * part)
            }
            "clusters" => [(x, u), (y, v), (z, w)].map(|(centre, own)| centre + own * 10f64.powf(-0.5 - 2.5 * a)),
            _ => [u, v, w],
        }
    };
    random.iter().enumerate().map(site).collect()
}

/// Fits at map-sized offsets, and holds the fit and its plan to direct sums.
fn check<const D: usize>(unit: &[[f64; D]], kernel: Kernel, case: &str) {
    let on_map = |site: &[f64; D]| std::array::from_fn(|axis| MAP[axis] + 1000.0 * site[axis]);
    let (sites, values): (Vec<[f64; D]>, _) = (unit.iter().map(on_map).collect(), hills(unit));
    let spline = Spline::builder().kernel(kernel).fit(&sites, &values).unwrap();
    let report = spline.report();
    assert!(report.solver() == Solver::Iterative && report.iterations() < 70, "{case}: {report:?}");
    // These are other sites than the fit's own check takes.
    let (some, expected): (Vec<[f64; D]>, Vec<f64>) = sites.iter().zip(&values).skip(3).step_by(11).unzip();
    let allowed = report.target() * range(&spline);
    assert_close(&spline.points(&some, Output::Value).unwrap(), &expected, allowed, case);
    assert!(report.target() <= 1e-7 || kernel != Kernel::Linear, "{case}");

    let plan = spline.plan(1e-5).unwrap();
    assert!(plan.is_single_precision(), "{case}");
    let beside = some.iter().take(500).flat_map(|site| site.map(|x| x + 0.7));
    check_points(&plan, &Vec::from_iter(beside.chain(probes(&spline, 1500, 0.3))), Output::Gradient, case);
    check_grid(&plan, &Grid::new([9; D], spline.bounds()).unwrap(), Output::Value, case);
}

#[test]
fn awkward_volumes_meet_their_residual_and_tolerance() {
    for name in ["drill holes", "thin shell", "clusters"] {
        check(&layout(name, 12_000), Kernel::Linear, name);
    }
}

#[test]
fn the_other_kernels_do_so_in_a_volume() {
    for kernel in [Kernel::ThinPlate, Kernel::Cubic] {
        check(&layout("even", 11_000), kernel, &kernel.to_string());
    }
}

#[test]
fn the_other_kernels_do_so_on_a_plane_and_a_line() {
    for kernel in [Kernel::Linear, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic] {
        check(&scattered::<2>(5000, 3), kernel, &kernel.to_string());
    }
    for (name, sites) in layouts(4000) {
        check(&sites, Kernel::Linear, name);
    }
    for kernel in [Kernel::Linear, Kernel::ThinPlate] {
        check(&scattered::<1>(4000, 3), kernel, &format!("{kernel} on a line"));
    }
}

#[test]
fn a_tight_cluster_does_not_magnify_the_error_of_the_sums() {
    let mut sites = scattered::<2>(3000, 3);
    sites[1000..].iter_mut().for_each(|site| *site = site.map(|x| 0.5 + 0.01 * x));
    check(&sites, Kernel::Cubic, "a tight cluster");
}

#[test]
fn tight_and_loose_tolerances_hold_where_series_plan() {
    let sites = scattered::<2>(3000, 4);
    for kernel in [Kernel::Linear, Kernel::Cubic] {
        let spline = Spline::builder().kernel(kernel).fit(&sites, &hills(&sites)).unwrap();
        for tolerance in [1e-2, 1e-6, 1e-8] {
            let case = format!("{kernel} to {tolerance}");
            check_points(&spline.plan(tolerance).unwrap(), &probes(&spline, 2000, 1.0), Output::Gradient, &case);
        }
    }
}

#[test]
fn threads_change_no_bit_of_a_volume() {
    let sites = layout("clusters", 10_500);
    let job = || {
        let spline = Spline::fit(&sites, &hills(&sites)).unwrap();
        (spline.to_bytes(), spline.plan(1e-3).unwrap().pack().unwrap().bytes().to_vec())
    };
    let on = |threads: usize| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(job);
    assert!(on(1) == on(3));
}

#[test]
fn weights_beyond_f64_are_named_as_the_cause() {
    let sites = scattered::<2>(6000, 3);
    let rough = scattered::<1>(6000, 8).concat();
    let builder = Spline::builder().kernel(Kernel::Quintic);
    refused(builder.fit(&sites, &rough), ErrorKind::NotConverged, "f64 cannot meet the residual");
}
