//! Longitude and latitude, fitted on the sphere.

use thinplate::ErrorKind::{Degenerate, Duplicate, InvalidInput};
use thinplate::{Bounds, Edit, Evaluator, Grid, Hint, Method, Output, Spline};

use crate::bordered::Bordered;
use crate::support::*;

pub fn globe(count: usize, seed: u64) -> Vec<[f64; 2]> {
    scattered::<2>(count, seed).iter().map(|[u, v]| [360.0 * u, (2.0 * v - 1.0).asin().to_degrees()]).collect()
}

pub fn vectors(places: &[[f64; 2]]) -> Vec<[f64; 3]> {
    let vector = |[x, y]: [f64; 2]| [y.cos() * x.cos(), y.cos() * x.sin(), y.sin()];
    places.iter().map(|own| vector(own.map(f64::to_radians))).collect()
}

fn planet(count: usize) -> Spline {
    Spline::builder().sphere().fit(&globe(count, 1), &hills(&vectors(&globe(count, 1)))).unwrap()
}

/// Holds gradients and second derivatives to differences of the values and of the gradients.
#[track_caller]
pub fn check_derivatives(spline: &Spline, places: &[[f64; 2]], step: f64) {
    let at = |place: [f64; 2]| spline.points(&[place], Output::Hessian).unwrap();
    for &[x, y] in places {
        let [east, north] = [[step, 0.0], [0.0, step]].map(|[u, v]| {
            Vec::from_iter(at([x + u, y + v]).iter().zip(at([x - u, y - v])).map(|(a, b)| (a - b) / (2.0 * step)))
        });
        let own = at([x, y]);
        assert_close(&own[1..3], &[east[0], north[0]], 1e-5 * own[1].hypot(own[2]), "gradient");
        assert_close(&own[3..], &[east[1], east[2], north[2]], 1e-4 * own[3].hypot(own[5]), "second derivatives");
    }
}

#[test]
fn it_is_the_spline_of_the_unit_vectors() {
    let (sites, places) = (globe(200, 1), globe(40, 2));
    let (values, [here, there]) = (hills(&vectors(&sites)), [&sites, &places].map(|own| hills(own)));
    let spline = Spline::builder().sphere().smoothing(1e-3).covariates(&here, ["dust"]).fit(&sites, &values).unwrap();
    let truth = Bordered::new(&vectors(&sites), &values, &here, |_| 1e-3);
    let found = Evaluator::new(&spline).points_with(&places, &there, Output::Value).unwrap();
    assert_close(&found, &truth.values(&vectors(&places), &there), 1e-7, "values");
    let errors = spline.standard_errors().unwrap().points(&places, &there).unwrap();
    assert_close(&errors, &truth.standard_errors(&vectors(&places), &there), 1e-4, "standard errors");
    assert!(Spline::from_bytes(&spline.to_bytes()).unwrap() == spline && spline.is_on_sphere());
    check_derivatives(&spline.without_covariates(), &places, 1e-4);
}

#[test]
fn a_grid_has_no_seam_and_one_value_at_each_pole() {
    let (spline, world) = (planet(600), Bounds::new([-180.0, -90.0], [180.0, 90.0]).unwrap());
    let (grid, plan) = (Grid::new([181, 91], &world).unwrap(), spline.plan(1e-5).unwrap());
    check_grid(&plan, &grid, Output::Gradient, "world");
    check_points(&plan, globe(500, 3).as_flattened(), Output::Gradient, "anywhere");
    let heights = Evaluator::new(&spline).grid_f64(&grid, Output::Value).unwrap();
    assert!(heights.chunks(181).all(|row| row[0] == row[180]));
    assert_eq!([&heights[..181], &heights[90 * 181..]].map(|row| spread(row.iter().copied())), [0.0; 2]);
}

#[test]
fn an_edit_is_a_fresh_fit() {
    let (mut plan, sites) = (planet(80).plan(1e-5).unwrap(), [globe(80, 1), vec![[-0.5, 89.0]]].concat());
    plan.edit(Edit::Add(&sites[80], &[900.0])).unwrap();
    let values = [hills(&vectors(&sites[..80])), vec![900.0]].concat();
    let expected = Bordered::new(&vectors(&sites), &values, &[], |_| 0.0).values(&vectors(&globe(99, 4)), &[]);
    assert_meets(&plan, Output::Value, &plan.points(&globe(99, 4), Output::Value).unwrap(), &expected, "edited");
}

#[test]
fn global_data_are_warned_of_without_it() {
    let is_warned = |sites: &[[f64; 2]]| {
        let spline = Spline::fit(sites, &hills(&vectors(sites))).unwrap();
        spline.report().warnings().iter().any(|own| own.hints().eq([&Hint::UseSphere]))
    };
    let shifted = |by: f64, scale: f64| Vec::from_iter(globe(99, 1).iter().map(|[x, y]| [scale * x + by, scale * y]));
    assert!(is_warned(&shifted(0.0, 1.0)) && is_warned(&shifted(-180.0, 1.0)));
    assert!(!is_warned(&shifted(0.0, 0.1)) && !is_warned(&shifted(0.0, 3.0)));
    assert!(planet(99).report().warnings().is_empty());
}

#[test]
fn faults_are_told_in_degrees() {
    let fit = |more: &[[f64; 2]]| {
        let sites = [&globe(20, 1), more].concat();
        Spline::builder().sphere().fit(&sites, &Vec::from_iter((0..sites.len()).map(|row| row as f64)))
    };
    assert_eq!(refused(fit(&[[10.0, 95.0]]), InvalidInput, "latitude of 95").rows(), [20]);
    for twins in [[[-170.0, 10.0], [190.0, 10.0]], [[0.0, 90.0], [33.0, 90.0]]] {
        assert_eq!(refused(fit(&twins), Duplicate, "").rows(), [20, 21]);
    }
    let equator = [0.0, 50.0, 100.0, 200.0, 300.0].map(|x| [x, 0.0]);
    refused(Spline::builder().sphere().fit(&equator, &FIVE_HEIGHTS), Degenerate, "one circle");
    refused(
        Spline::builder().sphere().method(Method::BSpline).fit(&equator, &FIVE_HEIGHTS),
        InvalidInput,
        "spline method",
    );
    let spline = planet(30);
    refused(spline.points(&[[0.0, -91.0]], Output::Value), InvalidInput, "latitude of -91");
    refused(spline.plan(1e-4).unwrap().pack(), InvalidInput, "on the sphere");
    refused(spline.plan(1e-4).unwrap().heightfield(), InvalidInput, "on the sphere");
}
