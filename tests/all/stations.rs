//! Station data through the command: covariates from tables and rasters, standard errors, the sphere and anisotropy.

use thinplate::{Bounds, Grid};

use crate::bordered::Bordered;
use crate::sphere::{globe, vectors};
use crate::support::*;

/// The plane that elevation.asc holds.
fn plane([x, y]: [f64; 2]) -> f64 {
    1000.0 + 30.0 * x - 20.0 * y
}

/// With stations.csv over a square of 10, and elevation.asc, whose cell at (4.5, 6.5) is void.
fn folder() -> (Folder, Bordered<2>) {
    let (folder, unit) = (Folder::new(), scattered::<2>(60, 1));
    let (sites, elevations) = (Vec::from_iter(unit.iter().map(|own| own.map(|x| 10.0 * x))), hills(&unit));
    let values = Vec::from_iter(sites.iter().zip(&elevations).map(|([x, y], z)| (x * y / 20.0).sin() - 0.006 * z));
    let row = |row: usize| format!("{},{},{},{}\n", sites[row][0], sites[row][1], elevations[row], values[row]);
    folder.write("stations.csv", format!("x,y,elev,tmin\n{}", (0..60).map(row).collect::<String>()));
    let cell = |index: i32| match [f64::from(index % 12) - 0.5, 10.5 - f64::from(index / 12)] {
        [4.5, 6.5] => "-9999 ".into(),
        place => format!("{} ", plane(place)),
    };
    let header = "ncols 12\nnrows 12\nxllcorner -1\nyllcorner -1\ncellsize 1\nNODATA_value -9999\n";
    folder.write("elevation.asc", format!("{header}{}", (0..144).map(cell).collect::<String>()));
    folder.succeeds("gdal_translate -q elevation.asc elevation.tif");
    (folder, Bordered::new(&sites, &values, &elevations, |_| 0.1))
}

#[test]
fn queries_bring_their_covariates() {
    let (folder, truth) = folder();
    let run = folder.succeeds("thinplate fit stations.csv --covariates elev --smoothing 0.1 -o tmin.tps");
    assert!(run.err.contains("covariates: tmin changes by -0.00"), "{}", run.err);
    folder.write("at.csv", "elev,x,y\n800,2,3\n,5,5\n");
    let run = folder.succeeds("thinplate eval tmin.tps --at at.csv --standard-error");
    let lines = Vec::from_iter(run.out.lines());
    assert_eq!([lines[0], lines[2]], ["x,y,elev,tmin,tmin_standard_error", ",,,,"]);
    let expected = [truth.values(&[[2.0, 3.0]], &[800.0]), truth.standard_errors(&[[2.0, 3.0]], &[800.0])].concat();
    assert_close(&numbers(lines[1])[3..], &expected, 1e-7, "with them");
    let found = folder.height("tmin.tps --without-covariates", "2,3").0;
    assert_close(&[found], &truth.values(&[[2.0, 3.0]], &[0.0]), 1e-7, "without");

    let info: serde_json::Value = serde_json::from_str(&folder.succeeds("thinplate info tmin.tps --json").out).unwrap();
    assert_close(&[info["coefficients"][0][0].as_f64().unwrap()], truth.coefficients(), 1e-10, "info");
    folder.fails("printf 'x,y\\n2,3\\n' | thinplate eval tmin.tps --at -", 1, "elev");
    for job in ["grid tmin.tps --size 9 -o no.tif", "mesh tmin.tps --size 9 -o no.ply", "export tmin.tps -o no"] {
        folder.fails(&format!("thinplate {job}"), 1, "--without-covariates");
    }
}

#[test]
fn a_raster_is_resampled_and_its_voids_stay() {
    let (folder, truth) = folder();
    let grid = Grid::new([5, 5], &Bounds::new([0.2, 0.2], [8.2, 8.2]).unwrap()).unwrap();
    let mut places = grid.points().as_flat().as_chunks().0.to_vec();
    places.sort_by(|a: &[f64; 2], b| b[1].total_cmp(&a[1]));
    assert_close(&places.remove(7), &[4.2, 6.2], 1e-9, "the void");
    let there = Vec::from_iter(places.iter().copied().map(plane));
    for backend in ["cpu", "gpu"] {
        folder.succeeds(&format!(
            "thinplate grid stations.csv --covariates elev=elevation.tif --smoothing 0.1 --bounds 0.2,0.2,8.2,8.2 --size 5 \
             --backend {backend} -o map.tif --standard-error error.tif --preview map.png"
        ));
        for (name, expected) in
            [("map.tif", truth.values(&places, &there)), ("error.tif", truth.standard_errors(&places, &there))]
        {
            let mut found = folder.gdal_bands(name);
            assert!(found.remove(7).is_nan() && folder.gdal_info(name)["bands"][0].get("noDataValue").is_some());
            assert_close(&found, &expected, 1e-4, (name, backend));
        }
    }
    let line = "thinplate grid stations.csv --covariates elev=elevation.tif --size 5";
    folder.fails(&format!("{line} --bounds 50,50,60,60 -o no.tif"), 1, "no data anywhere");
    folder.fails(&format!("{line} -o elevation.tif"), 1, "also an input");
    folder.fails("thinplate fit stations.csv --covariates height -o no.tps", 1, "height");
}

#[test]
fn a_raster_in_another_system_is_projected() {
    let (folder, _) = folder();
    folder.succeeds(
        "gdalwarp -q -s_srs EPSG:4326 -t_srs EPSG:3857 -r bilinear -ot Float32 -ts 200 200 elevation.tif web.tif",
    );
    let [own, projected] = ["elevation", "web"].map(|name| {
        folder.succeeds(&format!(
            "thinplate grid stations.csv --crs EPSG:4326 --covariates elev={name}.tif --bounds 1,1,9,4 --size 6 -o map.tif"
        ));
        folder.gdal_bands("map.tif")
    });
    assert_close(&projected, &own, 2e-3, "°C");
}

#[test]
fn the_sphere_gives_a_raster_in_degrees() {
    let (folder, sites) = (Folder::new(), globe(200, 1));
    let heights = hills(&vectors(&sites));
    let rows: String = sites.iter().zip(&heights).map(|([x, y], z)| format!("{x},{y},{z}\n")).collect();
    folder.write("planet.csv", format!("lon,lat,height\n{rows}"));
    assert!(warnings(&folder.succeeds("thinplate fit planet.csv -o flat.tps")).contains("--sphere"));
    let run = folder.succeeds("thinplate grid planet.csv --sphere --bounds -180,-90,180,90 --cell 45 -o planet.tif");
    assert_eq!(warnings(&run), "");
    let places = Vec::from_iter((0..45).map(|own| [45 * (own % 9) - 180, 90 - 45 * (own / 9)].map(f64::from)));
    let expected = Bordered::new(&vectors(&sites), &heights, &[], |_| 0.0).values(&vectors(&places), &[]);
    assert_close(&folder.gdal_bands("planet.tif"), &expected, 0.01, "heights");
    folder.succeeds(
        "thinplate grid planet.csv --sphere --cell 7 -o whole.tif --standard-error error.tif --preview whole.png",
    );
    folder.fails("thinplate grid flat.tps --sphere --size 9 -o no.tif", 2, "already fitted");
}

#[test]
fn an_anisotropy_has_three_spellings() {
    let folder = Folder::new();
    let (topo, at) = (table("topo.csv"), |by: &str| folder.height(&format!("topo.csv --anisotropy {by}"), "2,3").0);
    let sites = Vec::from_iter(topo.sites().rows().map(|own| [own[0], 4.0 * own[1]]));
    let expected = Bordered::new(&sites, topo.values().as_flat(), &[], |_| 0.0).values(&[[2.0, 12.0]], &[])[0];
    assert_close(&["1,4", "90:0.25", "-1,0,0,4"].map(at), &[expected; 3], 1e-6, "heights");
    folder.fails("thinplate fit topo.csv --anisotropy 1,2,3 -o no.tps", 2, "2 scales");
    folder.succeeds("thinplate export topo.csv --anisotropy 30:0.5 -o exported");
}

#[test]
fn a_globes_picture_marks_sites_after_a_whole_turn() {
    let folder = Folder::new();
    for (name, west) in [("a", -90), ("b", 270)] {
        folder.write("a.csv", format!("lon,lat,t\n0,0,27\n90,10,26\n{west},0,28\n20,80,-15\n60,-75,-40\n"));
        let job = "thinplate grid a.csv --sphere --bounds -180,-90,180,90 --cell 1 -o a.tif";
        folder.succeeds(&format!("{job} --preview {name}.png"));
    }
    assert_close(&folder.gdal_bands("a.png"), &folder.gdal_bands("b.png"), 1.0, "pixels");
}
