//! Raster files, read back by GDAL.

use serde_json::{Value, json};
use thinplate::{Bounds, Grid, Output, Points};

use crate::support::*;

const WINDOW: &str = "--bounds 735000,4040000,755000,4055000";

fn window() -> Bounds {
    Bounds::new([735_000.0, 4_040_000.0], [755_000.0, 4_055_000.0]).unwrap()
}

/// Every sample of the first band as GDAL places it: x, y and the value.
fn through_gdal(folder: &Folder, name: &str) -> (Vec<f64>, Vec<f64>) {
    let text = folder.succeeds(&format!("gdal_translate -q -b 1 -of XYZ {name} /vsistdout/")).out;
    let triples = numbers(&text);
    (
        triples.chunks(3).flat_map(|triple| [triple[0], triple[1]]).collect(),
        triples.chunks(3).map(|triple| triple[2]).collect(),
    )
}

fn heights(points: &Points) -> Vec<f64> {
    terrain().points(points, Output::Value).unwrap()
}

/// Describes a headerless file to GDAL, from its sidecar alone.
fn describe_raw(folder: &Folder, name: &str) {
    let sidecar = folder.json(&format!("{name}.json"));
    let (size, kind) = (&sidecar["size"], if sidecar["type"] == "u16" { 12 } else { 4 });
    folder.write(
        &format!("{name}.hdr"),
        format!("ENVI\nsamples = {}\nlines = {}\nbands = 1\ndata type = {kind}\nbyte order = 0\n", size[0], size[1]),
    );
}

#[test]
fn gdal_finds_every_format_where_it_belongs() {
    let (folder, allowed) = (Folder::new(), 1e-5 * range(terrain()));
    folder.succeeds("thinplate fit terrain_1000.csv -o m.tps");
    for (registration, grid) in [("node", Grid::new([41, 23], &window())), ("cell", Grid::cells([41, 23], &window()))] {
        let points = grid.unwrap().points();
        for extension in ["tif", "asc", "r32", "r16", "png", "exr"] {
            let name = format!("{registration}.{extension}");
            folder.succeeds(&format!(
                "thinplate grid m.tps --size 41x23 {WINDOW} --registration {registration} -o {name}"
            ));
            if matches!(extension, "tif" | "asc") {
                let (positions, values) = through_gdal(&folder, &name);
                assert_close(&positions, points.as_flat(), 1e-6, &name);
                assert_close(&values, &heights(&points), allowed, &name);
                continue;
            }
            let sidecar = folder.json(&format!("{name}.json"));
            assert_close(
                &serde_json::from_value::<Vec<f64>>(sidecar["bounds"].clone()).unwrap(),
                &[window().min(), window().max()].concat(),
                1e-6,
                &name,
            );
            let [low, high]: [f64; 2] = serde_json::from_value(sidecar["height_range"].clone()).unwrap();
            let step = if sidecar["type"] == "u16" { (high - low) / 65535.0 } else { 0.0 };
            let values: Vec<f64> = if extension == "exr" {
                // Debian's GDAL has no OpenEXR driver.
                let image = exr::prelude::read_first_flat_layer_from_file(folder.path(&name)).unwrap();
                image.layer_data.channel_data.list[0].sample_data.values_as_f32().map(f64::from).collect()
            } else {
                if extension != "png" {
                    describe_raw(&folder, &name);
                }
                through_gdal(&folder, &name)
                    .1
                    .iter()
                    .map(|value| if step > 0.0 { low + step * value } else { *value })
                    .collect()
            };
            assert_close(&values, &heights(&points), allowed + step / 2.0, &name);
            assert_close(&[spread(values.into_iter())], &[high - low], 1e-3, &name);
        }
    }
}

#[test]
fn a_geotiff_has_its_coordinate_system_cell_size_and_bands() {
    let folder = Folder::new();
    for (code, kind) in [(32616, "PROJCRS"), (6318, "GEOGCRS")] {
        folder.succeeds(&format!(
            "thinplate grid topo.csv --cell 0.25 --coords x,y --values z,x --crs EPSG:{code} -o a.tif"
        ));
        let info = folder.gdal_info("a.tif");
        let wkt = info["coordinateSystem"]["wkt"].as_str().unwrap();
        assert!(wkt.starts_with(kind) && wkt.ends_with(&format!("ID[\"EPSG\",{code}]]")), "{wkt}");
        assert_close(
            &serde_json::from_value::<Vec<f64>>(info["geoTransform"].clone()).unwrap(),
            &[0.075, 0.25, 0.0, 6.375, 0.0, -0.25],
            1e-12,
            "transform",
        );
    }
    assert_close(
        &numbers(&folder.succeeds("gdallocationinfo -valonly -b 2 -geoloc a.tif 3.2 2").out),
        &[3.2],
        1e-5,
        "second band",
    );
}

#[test]
fn volumes_are_npy_with_the_slowest_axis_first() {
    let folder = Folder::new();
    let rows: String =
        scattered::<3>(30, 1).iter().map(|[x, y, z]| format!("{x},{y},{z},{}\n", x + 10.0 * y + 100.0 * z)).collect();
    folder.write("cloud.csv", format!("x,y,z,heat\n{rows}"));
    folder.succeeds("thinplate grid cloud.csv --coords x,y,z --size 3x2x2 --bounds 0,0,0,1,1,1 -o v.npy");
    let bytes: Vec<u8> = folder.read("v.npy");
    assert!(
        bytes.starts_with(b"\x93NUMPY\x01\x00\x76\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2, 3, ), }")
            && bytes[127] == b'\n'
    );
    assert_close(
        &folder.read::<f32>("v.npy")[32..],
        &[10.0, 10.5, 11.0, 0.0, 0.5, 1.0, 110.0, 110.5, 111.0, 100.0, 100.5, 101.0],
        1e-3,
        "volume",
    );
}

#[test]
fn engines_get_their_conventions() {
    let folder = Folder::new();
    folder.fails("thinplate grid topo.csv --size 1000 --for unity -o a.raw", 2, "is 1025");
    folder.fails("thinplate grid topo.csv --size 505 --for godot -o a.png", 2, ".exr");
    folder.succeeds("thinplate grid topo.csv --size 2049 -o plain.r16 && thinplate grid topo.csv --size 2049 --for unity -o unity.raw");
    assert!(folder.read::<u16>("unity.raw").chunks(2049).eq(folder.read::<u16>("plain.r16").chunks(2049).rev()));
    let run = folder.succeeds("thinplate grid topo.csv --size 500 --clamp 700,828 --for unreal -o unreal.png");
    assert!(run.err.contains("is 505") && run.out.contains("Z scale 25.0000"), "{}{}", run.err, run.out);
    folder.succeeds(
        "thinplate grid topo.csv --size 64 --for godot -o godot.exr && thinplate grid topo.csv --size 64 -o plain.r32",
    );
    let image = exr::prelude::read_first_flat_layer_from_file(folder.path("godot.exr")).unwrap();
    let red = &image.layer_data.channel_data.list[2];
    assert!(red.name == *"R" && red.sample_data.values_as_f32().eq(folder.read::<f32>("plain.r32")));
}

#[test]
fn normals_slope_and_curvature() {
    let folder = Folder::new();
    folder.succeeds(&format!("thinplate grid terrain_1000.csv --size 30x20 {WINDOW} -o a.tif --normals n.png --slope s.tif --curvature mean c.tif"));
    let points = Grid::new([30, 20], &window()).unwrap().points();
    let exact = terrain().points(&points, Output::Gradient).unwrap();
    assert_close(
        &through_gdal(&folder, "s.tif").1,
        &exact.chunks(3).map(|s| s[1].hypot(s[2]).atan().to_degrees()).collect::<Vec<_>>(),
        0.01,
        "slope",
    );
    let normals: Vec<f64> = exact
        .chunks(3)
        .flat_map(|s| (glam::DVec3::new(-s[1], -s[2], 1.0).normalize() * 127.5 + 127.5).to_array())
        .collect();
    assert_close(image::open(folder.path("n.png")).unwrap().as_bytes(), &normals, 0.52, "normals");
    let mean: Vec<f64> = terrain().curvature(&points).unwrap().iter().map(|curvature| curvature.mean()).collect();
    assert_close(&through_gdal(&folder, "c.tif").1, &mean, 1e-4 * spread(mean.iter().copied()), "curvature");
}

#[test]
fn masks_write_no_data_away_from_the_sites() {
    let folder = Folder::new();
    folder.write("triangle.csv", "x,y,z\n0,0,1\n10,0,2\n0,10,3\n2,2,7\n");
    let points = Grid::new([11, 11], &Bounds::new([0.0; 2], [10.0; 2]).unwrap()).unwrap().points();
    let in_hull = |p: &[f64]| p[0] + p[1] <= 10.0;
    let is_near = |p: &[f64]| {
        [[0.0, 0.0], [10.0, 0.0], [0.0, 10.0], [2.0, 2.0]]
            .iter()
            .any(|s: &[f64; 2]| (p[0] - s[0]).hypot(p[1] - s[1]) <= 3.0)
    };
    for (option, is_kept) in [("--mask hull", &in_hull as &dyn Fn(&[f64]) -> bool), ("--max-distance 3", &is_near)] {
        for (name, nodata) in [("a.tif", json!("NaN")), ("a.asc", json!(-99999.0)), ("a.png", Value::Null)] {
            folder.succeeds(&format!("thinplate grid triangle.csv --size 11 {option} -o {name}"));
            assert_eq!(folder.gdal_info(name)["bands"][0]["noDataValue"], nodata);
            let kept = through_gdal(&folder, name)
                .1
                .into_iter()
                .map(|value| ![0.0, -99999.0].contains(&value) && !value.is_nan());
            assert!(kept.eq(points.as_flat().chunks(2).map(is_kept)), "{option} {name}");
        }
    }
}

#[test]
fn the_mosaic_of_tiles_equals_the_single_run() {
    let folder = Folder::new();
    folder.succeeds("thinplate fit terrain_1000.csv -o m.tps");
    for (backend, registration) in [("cpu", "node"), ("gpu", "node"), ("cpu", "cell")] {
        let grid = format!("thinplate grid m.tps --size 401x303 --backend {backend} --registration {registration}");
        folder.succeeds(&format!(
            "{grid} -o whole.r32 && {grid} --tiles 3x2 -o t.tif && {grid} --tiles 3x2 --tile 1,1 -o alone.tif"
        ));
        folder.succeeds("gdalbuildvrt -q mosaic.vrt t_*.tif && gdal_translate -q -of ENVI mosaic.vrt mosaic.bin");
        assert!(folder.read::<u32>("mosaic.bin") == folder.read::<u32>("whole.r32"), "{backend} {registration}");
        assert!(
            folder.read::<u8>("alone_1_1.tif") == folder.read::<u8>("t_1_1.tif")
                && !folder.path("alone_0_0.tif").exists()
        );
    }
    folder
        .succeeds("for tile in 0,0 1,0; do thinplate grid m.tps --size 129x65 --tiles 2x1 --tile $tile -o q.r16; done");
    let [west, east] = ["q_0_0.r16", "q_1_0.r16"].map(|name| folder.read::<u16>(name));
    assert!(west.len() == 65 * 65 && west.iter().skip(64).step_by(65).eq(east.iter().step_by(65)));
    assert_eq!(folder.json("q_0_0.r16.json")["height_range"], folder.json("q_1_0.r16.json")["height_range"]);
}

#[test]
fn the_library_writes_what_the_command_writes() {
    use thinplate::ErrorKind::{Cancelled, InvalidInput, Io};
    use thinplate::io::{Layer, Raster};
    let folder = Folder::new();
    let plan = terrain().clone().with_crs(&"EPSG:32616".parse().unwrap()).plan(1e-5).unwrap();
    let (grid, uploaded) = (Grid::cells([41, 23], &window()).unwrap(), gpu().upload(&plan).unwrap());
    let raster = Raster::new(folder.path("own.tif")).unwrap().within_hull().tiles([2, 1], None);
    for (backend, evaluator) in [("cpu", &plan as &dyn thinplate::Evaluate), ("gpu", &uploaded)] {
        assert_eq!(raster.write(evaluator, &grid).unwrap().paths()[1], folder.path("own_1_0.tif"));
        folder.succeeds(&format!(
            "thinplate grid terrain_1000.csv --crs 32616 --size 41x23 {WINDOW} --registration cell --mask hull \
             --tiles 2x1 --backend {backend} -o a.tif && cmp a_1_0.tif own_1_0.tif"
        ));
    }
    let (before, raster) = (folder.listing(), Raster::new(folder.path("b.tif")).unwrap());
    refused(raster.clone().progress(|_| std::ops::ControlFlow::Break(())).write(&plan, &grid), Cancelled, "");
    refused(raster.clone().layer(Layer::Slope, folder.path("b.tif")).unwrap().write(&plan, &grid), Io, "two outputs");
    refused(
        raster.write(&plan, &Grid::from_steps([2; 2], [0.0; 2], [1.0; 2]).unwrap()),
        InvalidInput,
        "north to south",
    );
    assert_eq!(folder.listing(), before);
}

#[test]
fn a_cloud_optimised_file_passes_gdals_check_and_has_the_same_samples() {
    let folder = Folder::new();
    for (size, overviews) in [("1301x1100", 2), ("512x7", 0), ("1024x513", 1)] {
        let grid = format!("thinplate grid topo.csv --coords x,y --values z,x --size {size} --mask hull --crs 32616");
        folder.succeeds(&format!("{grid} -o plain.tif && {grid} --cog -o cloud.tif"));
        folder.succeeds(
            "/usr/bin/python3 -m osgeo_utils.samples.validate_cloud_optimized_geotiff --full-check=yes cloud.tif",
        );
        let [plain, cloud] = ["plain.tif", "cloud.tif"].map(|name| (folder.gdal_info(name), folder.gdal_bands(name)));
        assert!(plain.1.iter().map(|x| x.to_bits()).eq(cloud.1.iter().map(|x| x.to_bits())), "{size}");
        assert!(["geoTransform", "coordinateSystem"].iter().all(|key| plain.0[key] == cloud.0[key]));
        assert_eq!(cloud.0["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"], "COG");
        assert_eq!(cloud.0["bands"][1]["overviews"].as_array().map_or(0, Vec::len), overviews);
    }
    let grid = "thinplate grid topo.csv --size 1200x1040 --mask hull";
    folder.succeeds(&format!("{grid} -o plain.tif && {grid} --cog -o cloud.tif && gdaladdo -q -r average plain.tif 2"));
    let [ours, theirs] = ["cloud", "plain"].map(|name| {
        folder.succeeds(&format!("gdal_translate -q -oo OVERVIEW_LEVEL=0 {name}.tif half.tif"));
        folder.gdal_bands("half.tif").iter().map(|x| if x.is_nan() { 0.0 } else { *x }).collect::<Vec<_>>()
    });
    assert_close(&ours, &theirs, 1e-3, "overview");
    folder.fails("thinplate grid topo.csv --size 9 --cog -o a.asc", 2, "is a .tif file");
}
