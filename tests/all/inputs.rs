//! Several files and folders as one survey.

use thinplate::io::Table;

use crate::lidar::lidar_file;
use crate::support::*;

/// Four corners and a middle of the square from `corner`, on a plane.
fn on_plane([west, south]: [f64; 2], side: f64) -> [[f64; 3]; 5] {
    let point = |[u, v]: [f64; 2]| [west + u * side, south + v * side];
    let height = |[x, y]: [f64; 2]| [x, y, 100.0 + (x - 500_000.0) / 10.0 - (y - 4_100_000.0) / 20.0];
    [[0.0, 0.0], [0.9, 0.0], [0.0, 0.9], [0.9, 0.9], [0.4, 0.5]].map(point).map(height)
}

fn tile(column: u8) -> [[f64; 3]; 5] {
    on_plane([500_000.0 + 100.0 * f64::from(column), 4_100_000.0], 100.0)
}

pub fn csv(points: &[[f64; 3]]) -> String {
    points.iter().fold("x,y,z\n".into(), |text, [x, y, z]| text + &format!("{x},{y},{z}\n"))
}

fn folder_of_tiles() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("tiles")).unwrap();
    folder.write("tiles/a.laz", lidar_file(&tile(0), &[2], true, &[]));
    folder.write("tiles/b.LAS", lidar_file(&tile(1), &[2], false, &[]));
    folder.write("tiles/c.csv", csv(&tile(2)));
    folder
}

/// Requires that a grid over the three tiles is their plane.
#[track_caller]
fn assert_plane(folder: &Folder, inputs: &str, allowed: f64) -> Run {
    let mut runs = ["spline", "grid"].map(|method| {
        let bounds = "--bounds 500000,4100000,500290,4100090 --cell 10";
        let run = folder.succeeds(&format!("thinplate grid {inputs} --method {method} {bounds} -o plane.r32"));
        let expected: Vec<f64> = (0..300).map(|at| 95.5 + f64::from(at % 30) + f64::from(at / 30) / 2.0).collect();
        assert_close(&folder.read::<f32>("plane.r32"), &expected, allowed, (inputs, method));
        Some(run)
    });
    runs[1].take().unwrap()
}

#[test]
fn a_folder_stands_for_its_files_of_points() {
    let folder = folder_of_tiles();
    for name in ["README.txt", "a.lax", ".hidden.csv", "index.pdf"] {
        folder.write(&format!("tiles/{name}"), "nothing to read");
    }
    let run = assert_plane(&folder, "tiles tiles/c.csv ./tiles/../tiles/a.laz", 1e-4);
    assert!(run.err.contains("read 15 points") && run.err.contains("3 files"), "{}", run.err);
    assert_eq!(warnings(&run), "");

    // A second run must not take the first one's output for a survey.
    folder.succeeds("thinplate grid tiles --cell 10 -o tiles/dtm.tif && mkdir tiles/deeper empty");
    assert!(warnings(&assert_plane(&folder, "tiles", 1e-4)).contains("passed over tiles/deeper, tiles/dtm.tif"));
    folder.fails("thinplate grid empty --cell 1 -o out.tif", 1, "empty: the folder has no files of points");
    folder.fails("thinplate grid tiles missing.laz --cell 1 -o out.tif", 1, "missing.laz");
}

#[test]
fn fit_and_mesh_take_several_files_in_any_order() {
    let folder = folder_of_tiles();
    folder.succeeds("thinplate fit tiles -o all.tps && thinplate mesh tiles/* --size 9 -o all.obj");
    folder.succeeds("thinplate fit tiles/c.csv tiles/b.LAS tiles/a.laz -o turned.tps && cmp all.tps turned.tps");
    assert_close(&[folder.height("all.tps", "500250,4100040").0], &[123.0], 1e-9, "the plane");
    let table = Table::reader().inputs([folder.path("tiles")]).unwrap().read().unwrap();
    assert_eq!(table.sites().len(), 15);
}

#[test]
fn systems_and_units_are_reconciled() {
    let folder = Folder::new();
    let features =
        |points: &[[f64; 3]]| geojson(32616, points.iter().map(|point| (String::new(), "Point", format!("{point:?}"))));
    folder.write("most.geojson", features(&[tile(0), on_plane([500_010.0, 4_100_010.0], 50.0)].concat()));
    folder.write("other.geojson", features(&tile(1)));
    folder.succeeds(
        "ogr2ogr -t_srs EPSG:4326 degrees.gpkg other.geojson && ogr2ogr -t_srs EPSG:32617 zone.shp other.geojson",
    );
    folder.write("feet.csv", csv(&tile(2).map(|[x, y, z]| [x, y, z / 0.3048])).replace('z', "Elev (ft)"));
    for other in ["degrees.gpkg", "zone.shp"] {
        assert_plane(&folder, &format!("{other} feet.csv most.geojson"), 1e-3);
    }
    folder.succeeds("thinplate grid degrees.gpkg most.geojson --method grid --cell 10 -o out.tif");
    assert_eq!(folder.gdal_info("out.tif")["stac"]["proj:epsg"], 32616);
}

#[test]
fn a_file_far_from_the_rest_is_named() {
    let folder = folder_of_tiles();
    folder.write("tiles/local.csv", csv(&on_plane([0.0, 0.0], 100.0)[..4]));
    assert!(warnings(&folder.succeeds("thinplate fit tiles -o all.tps")).contains("tiles/local.csv lie far from"));
}

#[test]
fn unclassified_lidar_is_left_out_among_classified() {
    let folder = folder_of_tiles();
    folder.write("tiles/trees.laz", lidar_file(&tile(1).map(|[x, y, z]| [x + 3.0, y, z + 20.0]), &[1], true, &[]));
    assert!(warnings(&assert_plane(&folder, "tiles", 1e-4)).contains("tiles/trees.laz: left out, being unclassified"));
}

#[test]
fn bounds_need_only_the_headers_of_far_files() {
    let folder = folder_of_tiles();
    // Its header and its table of chunks are sound, and its points are not.
    let mut far = lidar_file(&on_plane([505_000.0, 4_100_000.0], 100.0), &[2], true, &[]);
    let points = usize::from(u16::from_le_bytes([far[96], far[97]]));
    far[points + 30..][..12].fill(0x55);
    folder.write("tiles/far.laz", far);
    assert!(assert_plane(&folder, "tiles", 1e-4).err.contains("the 3 of 4 files that lie in or near the grid"));
    for method in ["spline", "grid"] {
        folder.fails(&format!("thinplate grid tiles --method {method} --cell 10 -o out.tif"), 1, "tiles/far.laz");
    }
}

#[test]
fn a_fault_names_its_file_and_its_row() {
    let folder = folder_of_tiles();
    folder.write("tiles/d.csv", csv(&tile(3)) + "500350,4100020,high\n");
    for method in ["spline", "grid"] {
        let line = format!("thinplate grid tiles --method {method} --cell 10 -o out.tif");
        folder.fails(&line, 1, "tiles/d.csv: row 6 (line 7)");
    }
    folder.write("tiles/d.csv", csv(&[&tile(3)[..], &[[500_200.0, 4_100_000.0, 7.0]]].concat()));
    folder.fails("thinplate fit tiles --duplicates error -o all.tps", 1, "d.csv");
}

#[test]
fn the_spline_advises_tiles_where_it_is_over_the_budget() {
    let folder = Folder::new();
    folder.write("more.csv", std::fs::read(repository("data/terrain_5000.csv")).unwrap());
    folder.fails("thinplate grid more.csv terrain_1000.csv --memory 2M --size 50 -o out.tif", 1, "--method grid");
    let run = folder.succeeds("thinplate grid more.csv --memory 2M --size 50 -o out.tif");
    assert!(run.err.contains("tiles cannot take") && warnings(&run).contains("over the budget"), "{}", run.err);
}
