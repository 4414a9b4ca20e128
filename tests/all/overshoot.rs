//! Surfaces that leave the range of their data.

use thinplate::{Bounds, Grid, Method, Output, Spline};

use crate::support::*;

#[test]
fn a_membrane_stays_within_the_data() {
    for ((name, sites), size) in layouts(300).into_iter().zip([[65, 65], [2, 9], [31, 200], [1, 1]].into_iter().cycle())
    {
        // Neighbours within one cell differ by the whole range.
        let values: Vec<f64> = (0..sites.len()).map(|row| if row % 2 == 0 { 10.0 } else { 12.0 }).collect();
        let nodes = Grid::cells(size, &Bounds::around(&sites).unwrap()).unwrap();
        for (method, smoothing) in [(Method::Grid, 0.0), (Method::BSpline, 0.0), (Method::Grid, 1e-5)] {
            let options = Spline::builder().method(method).lattice(&nodes).tension(1.0).smoothing(smoothing);
            let spline = options.fit(&sites, &values).unwrap();
            let everywhere = [spline.sites().as_flat(), nodes.points().as_flat(), &probes(&spline, 3000, 0.2)].concat();
            let heights = spline.points(everywhere.as_chunks::<2>().0, Output::Value).unwrap();
            assert_close(&heights, &vec![11.0; heights.len()], 1.0 + 1e-12, (name, method));
            assert!(Spline::from_bytes(&spline.to_bytes()).unwrap() == spline);
        }
    }
}

#[test]
fn a_membrane_between_two_walls_is_a_ramp() {
    let sites: Vec<[f64; 2]> = (0..22).map(|index| [f64::from(index / 11) * 10.0, f64::from(index % 11)]).collect();
    let values: Vec<f64> = sites.iter().map(|[x, _]| 3.0 * x).collect();
    let nodes = Grid::new([11, 11], &Bounds::around(&sites).unwrap()).unwrap();
    for method in [Method::Grid, Method::BSpline] {
        let spline = Spline::builder().method(method).lattice(&nodes).tension(1.0).fit(&sites, &values).unwrap();
        let found = spline.points(&[[2.5, 0.0], [7.0, 4.2], [99.0, 5.0]], Output::Value).unwrap();
        assert_close(&found, &[7.5, 21.0, 30.0], 1e-4, method);
        check_grid(&spline.plan(1e-5).unwrap(), &nodes, Output::Value, "ramp");
    }
}
