//! Standard errors: the exact ones, those from nearby sites, and how often they hold the truth.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use thinplate::ErrorKind::InvalidInput;
use thinplate::{Grid, Method, Output, Points, Spline};

use crate::bordered::{Bordered, green};
use crate::covariates::{NAMES, covariates_at, stations};
use crate::support::*;

#[test]
fn they_are_those_of_the_bordered_system() {
    let places = Vec::from_iter(scattered::<2>(60, 9).iter().map(|own| own.map(|x| 3.0 * x - 1.0)));
    let (there, weights) = (covariates_at(&places), Vec::from_iter((0..200).map(|row| 1.0 + f64::from(row % 3))));
    for (seed, smoothing) in [(1, 0.0), (2, 1e-3), (3, 10.0)] {
        let (mut sites, covariates, values) = stations(200, seed);
        sites[7] = sites[if smoothing > 0.0 { 3 } else { 7 }];
        for (given, there, names) in [(&[][..], &[][..], &[][..]), (&covariates, &there, &NAMES)] {
            let options = Spline::builder().smoothing(smoothing).weights(&weights).covariates(given, names);
            let found =
                options.fit(&sites, &values).unwrap().standard_errors().unwrap().points(&places, there).unwrap();
            let truth = Bordered::new(&sites, &values, given, |row| smoothing / weights[row]);
            let ratios = Vec::from_iter(found.iter().zip(truth.standard_errors(&places, there)).map(|(a, b)| a / b));
            assert_close(&ratios, &[1.0; 60], 1e-5, (smoothing, names));
        }
    }
}

#[test]
fn they_follow_the_units_and_each_column() {
    let (sites, places) = (scattered::<3>(80, 1), scattered::<3>(20, 2));
    let expected = Bordered::new(&sites, &hills(&sites), &[], |_| 1e-3).standard_errors(&places, &[]);
    let moved = |own: &[[f64; 3]]| Vec::from_iter(own.iter().map(|own| own.map(|x| 4e6 + 1e3 * x)));
    let columns = Vec::from_iter(hills(&sites).into_iter().map(|own| [own, 5.0 - 0.01 * own]));
    let errors = Spline::builder().smoothing(1.0).fit(&moved(&sites), &columns).unwrap().standard_errors().unwrap();
    let expected = Vec::from_iter(expected.iter().flat_map(|own| [*own, 0.01 * own]));
    assert_close(&errors.points(&moved(&places), &[]).unwrap(), &expected, 1e-6, "in metres");
}

/// A grid's come from nearby sites, and those of a few points are exact.
fn check_nearby<const D: usize>(name: &str, sites: &[[f64; D]], side: usize) {
    for smoothing in [0.0, 1e-5, 1e-3, 1e-1] {
        let spline = Spline::builder().smoothing(smoothing).fit(sites, &hills(sites)).unwrap();
        let (errors, bounds) = (spline.standard_errors().unwrap(), spline.bounds());
        let first = Vec::from_iter((0..D).map(|axis| bounds.min()[axis] - 0.2017 * bounds.extent(axis)));
        let step = Vec::from_iter((0..D).map(|axis| 1.4 * bounds.extent(axis) / side as f64));
        let grid = Grid::from_steps([side; D], first, step).unwrap();
        let (nearby, exact) = (errors.grid(&grid, &[]).unwrap(), errors.points(grid.points(), &[]).unwrap());
        assert_ne!(nearby, exact);
        let ratios = Vec::from_iter(nearby.iter().zip(exact).map(|(a, b)| a / b));
        assert_close(&ratios, &vec![1.0; ratios.len()], 0.05, (name, smoothing));
    }
}

#[test]
fn nearby_sites_give_them_within_five_percent() {
    layouts(1600).into_iter().for_each(|(name, sites)| check_nearby(name, &sites, 17));
    // A band holds the slope across it, and a curve does not.
    let band = Vec::from_iter(scattered::<2>(1600, 5).iter().map(|[u, v]| [0.8 * u - 0.006 * v, 0.6 * u + 0.008 * v]));
    check_nearby("band", &band, 17);
    let ring = Vec::from_iter(scattered::<1>(1600, 6).iter().map(|[u]| (std::f64::consts::TAU * u).sin_cos().into()));
    check_nearby::<2>("ring", &ring, 17);
    check_nearby("3-D", &scattered::<3>(1600, 3), 6);
    check_nearby("1-D", &Vec::from_iter((0..600).map(|row| [f64::from(row).powf(1.2) / 2000.0])), 60);
}

fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

#[test]
fn two_of_them_hold_95_percent_of_the_truth() {
    // The surfaces are random plates, whose generalised covariance is the kernel, less their planes.
    let places = scattered::<2>(500, 4);
    let plane = DMatrix::from_fn(500, 3, |row, term| *places[row].get(term).unwrap_or(&1.0)).qr().q();
    let project = DMatrix::identity(500, 500) - &plane * plane.transpose();
    let covariance = &project * DMatrix::from_fn(500, 500, |a, b| green(&places[a], &places[b])) * &project;
    let factor = (covariance + 1e-3 * &plane * plane.transpose()).cholesky().unwrap().unpack();
    let (mut random, mut held) = (Rng::with_seed(5), 0);
    for _ in 0..30 {
        let truth = &factor * DVector::from_fn(500, |_, _| normal(&mut random));
        let values = Vec::from_iter(truth.iter().take(300).map(|own| own + 0.01 * normal(&mut random)));
        let spline = Spline::builder().auto_smoothing().fit(&places[..300], &values).unwrap();
        let found = spline.points(&places[300..], Output::Value).unwrap();
        let errors = spline.standard_errors().unwrap().points(&places[300..], &[]).unwrap();
        held += (0..200).filter(|&row| (found[row] - truth[300 + row]).abs() < 2.0 * errors[row]).count();
    }
    assert_close(&[held as f64 / 6000.0], &[0.954], 0.015, "share");
}

#[test]
fn what_has_none_is_refused() {
    let (topo, options) = (table("topo.csv"), Spline::builder());
    for options in [options.clone().method(Method::BSpline), options.limits(690.0, 960.0)] {
        refused(options.fit(topo.sites(), topo.values()).unwrap().standard_errors(), InvalidInput, "a kernel spline");
    }
    let errors = terrain().standard_errors().unwrap();
    assert_eq!(refused(errors.points(&[[0.0, 0.0], [f64::NAN, 0.0]], &[]), InvalidInput, "query").rows(), [1]);
    assert!(errors.points(Points::from_flat(&[], 2), &[]).unwrap().is_empty());
    assert_close(&errors.points(terrain().sites(), &[]).unwrap(), &[0.0; 1000], 1e-4 * range(terrain()), "at sites");
}
