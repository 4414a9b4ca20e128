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

#[test]
fn every_command_and_method_tells_of_an_overshoot() {
    let folder = Folder::new();
    folder.write("cliff.csv", "x,y,z\n0,0,0\n0,100,0\n100,0,100\n100,100,100\n49.6,50,0\n50.3,50,100\n");
    for command in [
        "grid cliff.csv --size 101 -o a.tif",
        "grid cliff.csv --size 101 --method grid --tension 0.5 -o a.tif",
        "grid cliff.csv --size 101 --method bspline --knots 200 --tiles 2x2 -o a.png",
        "eval cliff.csv --gradient --at <(echo 30,50; echo 70,50)",
        "fit cliff.csv -o a.tps",
        "info a.tps",
        "export a.tps -o web",
    ] {
        let warning = warnings(&folder.succeeds(&format!("thinplate {command}")));
        let parts = ["run from 0 to 100", "falls to -", "rises to", "% of that range", "--tension"];
        assert!(parts.iter().all(|part| warning.contains(part)), "{command}: {warning}");
    }
    let warning = warnings(&folder.succeeds("thinplate grid a.tps --size 101 -o a.tif"));
    let [height, x, y] = numbers(&warning.split("rises to").nth(1).unwrap().replace(['(', ')'], ""))[..3] else {
        panic!()
    };
    let there = numbers(&folder.succeeds(&format!("gdallocationinfo -valonly -geoloc a.tif {x} {y}")).out);
    let highest = folder.gdal_bands("a.tif").into_iter().fold(0.0, f32::max);
    assert_close(&[there[0], highest.into()], &[height; 2], 0.1, warning);
}

#[test]
fn clean_data_and_extrapolation_stay_quiet() {
    let folder = Folder::new();
    folder.write("ramp.csv", "x,y,z\n0,0,0\n10,0,1\n0,10,1\n");
    for command in [
        "grid ramp.csv --size 50 --bounds -90,-90,90,90 -o a.tif",
        "fit ramp.csv -o a.tps",
        "grid topo.csv --size 200 -o a.tif",
        "fit terrain_1000.csv -o a.tps",
    ] {
        assert_eq!(warnings(&folder.succeeds(&format!("thinplate {command}"))), "", "{command}");
    }
}

#[test]
fn the_search_works_in_any_dimension_and_for_many_sites() {
    fn check<const D: usize>(count: usize) {
        let mut sites = scattered::<D>(count, 1);
        let mut values: Vec<f64> = sites.iter().map(|site| site[0]).collect();
        let overshoot = |sites: &[[f64; D]], values: &[f64]| {
            Spline::builder().kernel(thinplate::Kernel::Cubic).fit(sites, values).unwrap().overshoot().unwrap().len()
        };
        assert_eq!(overshoot(&sites, &values), 0);
        sites.extend([[0.5; D], [0.500_01; D]]);
        values.extend([0.0, 1.0]);
        assert_eq!(overshoot(&sites, &values), 1, "{D}-D");
    }
    check::<1>(1100);
    check::<2>(1100);
    check::<3>(50);
}
