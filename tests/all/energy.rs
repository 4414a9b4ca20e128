//! Energies, second derivatives and curvature.

use glam::DVec2;
use thinplate::{Bounds, Curvature, Kernel, Output, Points, Spline};

use crate::support::*;

fn nine(turn: DVec2, height: f64, smoothing: f64) -> Spline {
    let sites: Vec<DVec2> =
        (0..9).map(|i| turn.rotate(DVec2::new(f64::from(i % 3), f64::from(i / 3)) / 2.0 - 0.5)).collect();
    Spline::builder()
        .smoothing(smoothing)
        .fit(&sites, &[1.0, 2.0, 3.0, 3.0, 2.0, 1.0, 1.0, 2.0, 3.0].map(|z: f64| z * height))
        .unwrap()
}

fn square(half: f64) -> Bounds {
    Bounds::new([-half; 2], [half; 2]).unwrap()
}

#[test]
fn the_three_by_three_example() {
    assert_close(&[nine(DVec2::X, 1.0, 0.0).bending_energy()], &[720.83438], 5e-6, "J");
    for (smoothing, functional) in
        [(0.1, 4.9659137), (1.0, 5.2941627), (1e4, 5.3333294), (1e12, 16.0 / 3.0), (1e300, 16.0 / 3.0)]
    {
        assert_close(&[nine(DVec2::X, 1.0, smoothing).functional()], &[functional], 5e-8, smoothing);
    }
}

#[test]
fn the_approximate_energy_of_a_growing_region_tends_to_the_bending_energy() {
    let spline = nine(DVec2::X, 1.0, 0.0);
    let shortfalls = [0.5, 2.0, 10.0, 1000.0]
        .map(|half| 1.0 - spline.surface_energy(&square(half)).unwrap().approximate() / 720.83438);
    assert!(
        shortfalls.is_sorted_by(|a, b| a > b) && shortfalls[0] > 0.1 && shortfalls[3].abs() < 1e-4,
        "{shortfalls:?}"
    );
}

#[test]
fn the_exact_energy_tends_to_the_approximate_as_heights_shrink() {
    let gaps = [1.0, 0.1, 1e-3].map(|height| {
        let energy = nine(DVec2::X, height, 0.0).surface_energy(&square(200.0)).unwrap();
        (energy.exact() / (720.83438 * height * height) - 1.0).abs()
    });
    assert!(gaps[0] > 0.3 && gaps[1] < gaps[0] && gaps[2] < 1e-4, "{gaps:?}");
}

#[test]
fn rotation_changes_neither_energy() {
    let [plain, turned] =
        [0.0, 0.6].map(|angle| nine(DVec2::from_angle(angle), 1.0, 0.0).surface_energy(&square(500.0)).unwrap());
    assert_close(
        &[turned.exact() / plain.exact(), turned.approximate() / plain.approximate()],
        &[1.0; 2],
        2e-4,
        "ratios",
    );
}

#[test]
fn curvature_has_its_closed_forms() {
    // A sphere of radius 5, seen from above at (3, 0), where z = 4.
    let sphere = Curvature::new([-0.75, 0.0], [-25.0 / 64.0, 0.0, -0.25]);
    assert_close(&[sphere.mean(), sphere.gaussian()], &[-0.2, 0.04], 1e-15, "sphere");
    let sites = scattered::<2>(30, 1);
    let saddle: Vec<f64> = sites.iter().map(|[x, y]| 2.0 * x * x - 0.5 * y * y).collect();
    let spline = Spline::builder().kernel(Kernel::Quintic).fit(&sites, &saddle).unwrap();
    assert_close(&spline.curvature(&[[0.0, 0.0]]).unwrap()[0].principal(), &[4.0, -1.0], 1e-8, "saddle");
}

#[test]
fn hessians_are_the_derivatives_of_gradients_and_finite_at_sites() {
    let (sites, queries) = (scattered::<2>(80, 1), scattered::<2>(200, 2));
    for kernel in [Kernel::Linear, Kernel::ThinPlate, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic] {
        let spline = Spline::builder().kernel(kernel).fit(&sites, &hills(&sites)).unwrap();
        let (exact, planned) = (
            spline.points(&queries, Output::Hessian).unwrap(),
            spline.plan(1e-8).unwrap().points(&queries, Output::Hessian).unwrap(),
        );
        let size = distance(&exact, &vec![0.0; exact.len()]);
        assert_close(&planned, &exact, 1e-5 * size, (kernel, "plan"));
        for (&[x, y], sample) in queries.iter().zip(exact.chunks(6)) {
            let g =
                spline.points(&[[x + 1e-6, y], [x - 1e-6, y], [x, y + 1e-6], [x, y - 1e-6]], Output::Gradient).unwrap();
            assert_close(
                &sample[3..],
                &[g[1] - g[4], g[2] - g[5], g[8] - g[11]].map(|change| change / 2e-6),
                1e-5 * size,
                kernel,
            );
        }
        assert!(spline.points(Points::from(&sites), Output::Hessian).unwrap().iter().all(|number| number.is_finite()));
    }
}
