//! Distances that differ by direction, with every result in the user's own coordinates.

use glam::DVec3;
use thinplate::ErrorKind::{Degenerate, InvalidInput};
use thinplate::{Anisotropy, Edit, Grid, Hint, Output, Spline};

use crate::bordered::Bordered;
use crate::embedding::{check_host_shader, check_vertices};
use crate::sphere::check_derivatives;
use crate::support::*;

fn by_hand<const D: usize>(by: &Anisotropy, places: &[[f64; D]]) -> Vec<[f64; D]> {
    let axis = |own: &[f64; D], axis: usize| by.matrix()[D * axis..].iter().zip(own).map(|(a, x)| a * x).sum();
    places.iter().map(|own| std::array::from_fn(|index| axis(own, index))).collect()
}

fn ridges() -> Anisotropy {
    Anisotropy::rotated(&[30.0], &[0.25]).unwrap()
}

#[test]
fn angles_are_an_azimuth_a_plunge_and_a_roll() {
    let lengths = |angles: &[f64], ways: [[f64; 3]; 3]| {
        let stretched = by_hand(&Anisotropy::rotated(angles, &[0.5, 0.1]).unwrap(), &ways);
        Vec::from_iter(stretched.into_iter().map(|own| DVec3::from(own).length()))
    };
    let (sin, cos) = 30f64.to_radians().sin_cos();
    let cases = [
        (&[30.0][..], [[sin, cos, 0.0], [cos, -sin, 0.0], [0.0, 0.0, 1.0]]),
        (&[90.0, 30.0], [[cos, 0.0, -sin], [0.0, 1.0, 0.0], [sin, 0.0, cos]]),
        (&[0.0, 0.0, 30.0], [[0.0, 1.0, 0.0], [cos, 0.0, -sin], [sin, 0.0, cos]]),
    ];
    cases.into_iter().for_each(|(angles, ways)| assert_close(&lengths(angles, ways), &[1.0, 2.0, 10.0], 1e-12, angles));
    assert_close(by_hand(&ridges(), &[[sin, cos], [cos, -sin]]).as_flattened(), &[1.0, 0.0, 0.0, 4.0], 1e-12, "2-D");
}

#[test]
fn it_is_the_spline_of_the_transformed_sites() {
    let (sites, places) = (scattered::<2>(150, 1), scattered::<2>(40, 2));
    let spline = Spline::builder().anisotropy(ridges()).smoothing(1e-4).fit(&sites, &hills(&sites)).unwrap();
    let (truth, there) =
        (Bordered::new(&by_hand(&ridges(), &sites), &hills(&sites), &[], |_| 1e-4), by_hand(&ridges(), &places));
    assert_close(&spline.points(&places, Output::Value).unwrap(), &truth.values(&there, &[]), 1e-6, "values");
    let errors = spline.standard_errors().unwrap().points(&places, &[]).unwrap();
    assert_close(&errors, &truth.standard_errors(&there, &[]), 1e-5, "standard errors");
    assert!(Spline::from_bytes(&spline.to_bytes()).unwrap() == spline && spline.anisotropy() == Some(&ridges()));
    check_derivatives(&spline, &places, 1e-6);
}

fn check_everywhere<const D: usize>(by: Anisotropy, offset: f64, side: usize) {
    let (unit, case) = (scattered::<D>(400, 3), format!("{by:?} at {offset}"));
    let sites = Vec::from_iter(unit.iter().map(|own| own.map(|x| offset + 1e3 * x)));
    let spline = Spline::builder().anisotropy(by).fit(&sites, &hills(&unit)).unwrap();
    let (plan, grid) = (spline.plan(1e-4).unwrap(), Grid::new([side; D], spline.bounds()).unwrap());
    for output in [Output::Value, Output::Gradient] {
        check_points(&plan, &probes(&spline, 300, 0.2), output, &case);
        check_grid(&plan, &grid, output, &case);
    }
    check_vertices(gpu(), &plan, &probes(&spline, 300, 0.2));
}

#[test]
fn plans_and_shaders_take_the_users_coordinates() {
    for offset in [0.0, 4e6] {
        check_everywhere::<2>(ridges(), offset, 150);
        check_everywhere::<2>(Anisotropy::scales(&[0.1, 3.0]).unwrap(), offset, 150);
    }
    check_everywhere::<2>(Anisotropy::from_matrix(&[-1.0, 0.0, 0.0, 2.0]).unwrap(), 0.0, 150);
    check_everywhere::<3>(Anisotropy::rotated(&[40.0, 20.0, 10.0], &[0.5, 0.2]).unwrap(), 5e5, 14);
    check_everywhere::<3>(Anisotropy::scales(&[1.0, 1.0, 10.0]).unwrap(), 0.0, 14);
}

#[test]
fn an_edit_reaches_the_hosts_shader() {
    let (mut sites, options) = (scattered::<2>(200, 4), Spline::builder().anisotropy(ridges()));
    let values = hills(&sites);
    let mut ground = gpu().upload(&options.fit(&sites, &values).unwrap().plan_for_edits(1e-4).unwrap()).unwrap();
    sites[5] = [0.5, 0.25];
    ground.edit(Edit::Move(5, &sites[5])).unwrap();
    check_host_shader(&ground, ground.buffer().unwrap(), 1, &options.fit(&sites, &values).unwrap());
}

#[test]
fn a_level_surface_is_the_users_ellipsoid() {
    let sites = Vec::from_iter(
        scattered::<3>(1500, 5).iter().map(|[x, y, z]| [20.0 * x - 10.0, 20.0 * y - 10.0, 2.0 * z - 1.0]),
    );
    let radius = |[x, y, z]: [f64; 3]| DVec3::new(x, y, 10.0 * z).length();
    let options = Spline::builder().anisotropy(Anisotropy::scales(&[1.0, 1.0, 10.0]).unwrap());
    let spline = options.fit(&sites, &Vec::from_iter(sites.iter().copied().map(radius))).unwrap();
    let mesh = spline.plan(1e-5).unwrap().level_surface(&Grid::new([30; 3], spline.bounds()).unwrap(), 6.0).unwrap();
    assert!(mesh.triangles().len() > 1000);
    for (&[x, y, z], &normal) in mesh.positions().iter().zip(mesh.normals()) {
        assert_close(&[radius([x, y, z])], &[6.0], 0.15, "radius");
        assert!(DVec3::new(x, y, 100.0 * z).normalize().dot(normal.map(f64::from).into()).abs() > 0.9);
    }
}

#[test]
fn axes_of_different_units_are_told_of_it() {
    let unit = scattered::<2>(50, 6);
    let (sites, values) = (Vec::from_iter(unit.iter().map(|[x, y]| [3e7 * x, 0.03 * y])), hills(&unit));
    let error = refused(Spline::fit(&sites, &values), Degenerate, "different units");
    let Some(Hint::ScaleAxes(scales)) = error.hints().next() else { panic!("{error}") };
    let spline = Spline::builder().anisotropy(Anisotropy::scales(scales).unwrap()).fit(&sites, &values).unwrap();
    assert_close(&spline.points(&sites, Output::Value).unwrap(), &values, 1e-6, "as advised");
    let line = Vec::from_iter(unit.iter().map(|[x, _]| [3e7 * x, 0.03 * x]));
    assert_eq!(refused(Spline::fit(&line, &values), Degenerate, "one line").hints().count(), 0);
}

#[test]
fn a_matrix_that_is_none_is_refused() {
    refused(Anisotropy::scales(&[1.0, 0.0]), InvalidInput, "positive");
    refused(Anisotropy::from_matrix(&[1.0, 2.0, 2.0, 4.0]), InvalidInput, "singular");
    refused(Anisotropy::from_matrix(&[0.0; 4]), InvalidInput, "singular");
    refused(Anisotropy::rotated(&[f64::NAN], &[0.5]), InvalidInput, "finite");
    refused(Anisotropy::rotated(&[1.0, 2.0], &[0.5]), InvalidInput, "one angle");
    refused(Spline::builder().anisotropy(ridges()).fit(&scattered::<3>(5, 1), &FIVE_HEIGHTS), InvalidInput, "2 axes");
    refused(
        Spline::builder().anisotropy(ridges()).sphere().fit(&FIVE_SITES, &FIVE_HEIGHTS),
        InvalidInput,
        "no anisotropy",
    );
}
