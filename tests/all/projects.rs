//! Grids in tiles, held to the fit of the whole and to the true ground.

use std::sync::atomic::{AtomicUsize, Ordering};

use thinplate::io::{Project, Raster, Table};
use thinplate::{ErrorKind, GridSpec, Method, Spline};

use crate::inputs::csv;
use crate::lidar::lidar_file;
use crate::support::*;

const SIDE: usize = 321;
/// The budget cuts this grid into at least four tiles.
const GRID: &str = "--bounds 0,0,320,320 --cell 1";
const TIGHT: &str = "--memory 42M";

fn ground(x: f64, y: f64) -> f64 {
    50.0 + 0.02 * x + 4.0 * (x / 41.0).sin() * (y / 33.0 + 1.0).cos() + 0.3 * (x / 7.0 + y / 9.0).sin()
}

/// Points with up to 5 cm of noise, and none under a row of buildings or in a lake of this radius. Both cross seams.
fn returns(count: usize, lake: f64, seed: u64) -> Vec<[f64; 3]> {
    let is_seen = |[x, y, _]: &[f64; 3]| {
        (x - 150.0).hypot(y - 170.0) > lake && !((20.0..45.0).contains(y) && (10.0..35.0).contains(&(x % 70.0)))
    };
    let point = |[u, v, noise]: [f64; 3]| [320.0 * u, 320.0 * v, ground(320.0 * u, 320.0 * v) + 0.1 * (noise - 0.5)];
    let corners = [[0.0, 0.0, 0.5], [1.0, 1.0, 0.5]];
    let all = scattered(count, seed).into_iter().chain(corners).map(point).filter(is_seen);
    all.map(|point| point.map(|number| (1000.0 * number).round() / 1000.0)).collect()
}

/// The points as four files in `tiles`, and as `whole.csv`, which is not fitted in tiles.
fn project(points: &[[f64; 3]]) -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("tiles")).unwrap();
    for (strip, name) in (0..).zip(["a.laz", "b.las", "c.csv", "d.laz"]) {
        let own: Vec<_> = points.iter().copied().filter(|point| (point[0] as usize / 80).min(3) == strip).collect();
        let bytes = if strip == 2 { csv(&own).into() } else { lidar_file(&own, &[2], name.ends_with('z'), &[]) };
        folder.write(&format!("tiles/{name}"), bytes);
    }
    folder.write("whole.csv", csv(points));
    folder
}

fn tile_count(run: &Run) -> usize {
    let line = run.err.lines().find(|line| line.starts_with("fit: ")).unwrap();
    line.split_once(", in ").map_or(0, |own| numbers(own.1)[0] as usize)
}

fn heights(folder: &Folder, arguments: &str) -> (Vec<f32>, Run) {
    let run = folder.succeeds(&format!("thinplate grid {arguments} -o out.tif"));
    (folder.gdal_bands("out.tif"), run)
}

/// Holds tiles to the whole, in heights and in where there are none.
#[track_caller]
fn assert_seamless(folder: &Folder, options: &str, allowed: f64) -> Vec<f32> {
    let (whole, run) = heights(folder, &format!("whole.csv {GRID} {options}"));
    assert_eq!(tile_count(&run), 0);
    let (tiled, run) = heights(folder, &format!("tiles {GRID} {TIGHT} {options}"));
    assert!(tile_count(&run) >= 4, "{}", run.err);
    let marked = |all: &[f32]| all.iter().map(|&own| if own.is_nan() { -9999.0 } else { own }).collect::<Vec<_>>();
    assert_close(&marked(&tiled), &marked(&whole), allowed, options);
    tiled
}

fn at(heights: &[f32], [x, y]: [usize; 2]) -> f64 {
    heights[(SIDE - 1 - y) * SIDE + x].into()
}

#[test]
fn tiles_agree_with_the_whole_across_a_lake_wider_than_they_are() {
    for (seed, options) in (0..).zip(["--smoothing 0.1 --tension 0.005", "--smoothing 0.1", "--reach 12"]) {
        let tiled = assert_seamless(&project(&returns(60_000, 110.0, seed)), &format!("--method grid {options}"), 1e-3);
        assert_close(&[at(&tiled, [300, 300])], &[ground(300.0, 300.0)], 0.1, options);
    }
}

#[test]
fn sparse_and_crowded_points_leave_no_seams_either() {
    assert_seamless(&project(&returns(400, 0.0, 3)), "--method grid --tension 0.1", 1e-3);
    let on_nodes: Vec<_> = returns(300_000, 40.0, 4).into_iter().map(|[x, y, z]| [x.round(), y.round(), z]).collect();
    assert_seamless(&project(&on_nodes), "--method grid --smoothing 1", 1e-3);
}

#[test]
fn lines_lakes_masks_and_limits_work_in_tiles() {
    let folder = project(&returns(30_000, 70.0, 5));
    let shore = (0..=24).map(|step| (f64::from(step % 24 * 15).to_radians()).sin_cos());
    folder.write(
        "lake.txt",
        String::from_iter(shore.map(|(y, x)| format!("{} {}\n", 150.0 + 69.0 * x, 170.0 + 69.0 * y))),
    );
    folder.write("fault.txt", "20 60\n170.3 90\n300 70\n");
    folder.write("wall.txt", "x y z\n30 280 52\n290 290.5 58\n");
    folder.write("plot.txt", "5 5\n315 30\n160 310\n");
    let level =
        assert_seamless(&folder, "--smoothing 0.1 --lakes lake.txt --faults fault.txt --breaklines wall.txt", 1e-3);
    assert_eq!(at(&level, [120, 140]), at(&level, [185, 205]));
    for options in ["--clip plot.txt --max-distance 9", "--mask hull --clamp 50,55"] {
        assert_seamless(&folder, &format!("--method grid --smoothing 0.1 {options}"), 1e-3);
    }
    let limited = assert_seamless(&folder, "--method grid --smoothing 0.1 --limits data", 1e-2);
    assert!(
        spread(limited.iter().map(|&own| own.into()))
            <= spread(returns(30_000, 70.0, 5).iter().map(|own| own[2])) + 1e-5
    );
}

#[test]
fn every_output_comes_from_tiles_too() {
    let folder = project(&returns(30_000, 60.0, 6));
    let options = format!("{GRID} --method grid --smoothing 0.1 --crs EPSG:32616");
    for (name, input) in [("whole", "whole.csv".into()), ("tiled", format!("tiles {TIGHT}"))] {
        let layers = format!("--slope {name}_slope.tif --normals {name}_normals.tif --preview {name}.png");
        folder.succeeds(&format!("thinplate grid {input} {options} {layers} --cog -o {name}.tif"));
        folder.succeeds(&format!("thinplate grid {input} {options} --tiles 2x2 -o {name}.tif"));
    }
    for (suffix, allowed) in [("", 1e-3), ("_slope", 1e-2), ("_normals", 1e-4), ("_0_0", 1e-3), ("_1_1", 1e-3)] {
        let [tiled, whole] = ["tiled", "whole"].map(|name| format!("{name}{suffix}.tif"));
        assert_close(&folder.gdal_bands(&tiled), &folder.gdal_bands(&whole), allowed, suffix);
        let infos = [&tiled, &whole].map(|name| folder.gdal_info(name));
        for field in ["/geoTransform", "/coordinateSystem", "/metadata/IMAGE_STRUCTURE"] {
            assert_eq!(infos[0].pointer(field).unwrap(), infos[1].pointer(field).unwrap(), "{field}");
        }
    }
    assert_eq!(folder.gdal_info("tiled.png")["size"], folder.gdal_info("whole.png")["size"]);
}

#[test]
fn an_automatic_fit_rejects_blunders_and_has_the_same_bits_however_it_is_run() {
    let mut points = returns(150_000, 30.0, 7);
    points.iter_mut().step_by(1500).for_each(|point| point[2] += 6.0);
    let folder = project(&points);
    let (found, run) = heights(&folder, &format!("tiles {GRID} {TIGHT} --auto"));
    assert!(tile_count(&run) >= 4 && run.err.contains("expected error"), "{}", run.err);
    let rejected = numbers(&warnings(&run))[0] as usize;
    assert!((0..3).contains(&(rejected - points.len().div_ceil(1500))), "{}", run.err);
    let open = (220..SIDE).flat_map(|x| (60..SIDE).map(move |y| [x, y]));
    let misses: Vec<f64> = open.map(|[x, y]| at(&found, [x, y]) - ground(x as f64, y as f64)).collect();
    let rms = (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt();
    // The noise is 2.9 cm.
    assert!(rms < 0.012 && spread(misses.into_iter()) < 0.2, "{rms}");
    for threads in [1, 3] {
        let turned = format!("tiles/d.laz tiles/c.csv tiles/a.laz tiles/b.las {GRID} {TIGHT} --auto");
        folder.succeeds(&format!(
            "RAYON_NUM_THREADS={threads} thinplate grid {turned} -o again.tif && cmp again.tif out.tif"
        ));
    }
}

#[test]
fn a_corridor_costs_its_own_area() {
    let point = |[along, across]: [f64; 2]| [2500.0 * along + 20.0 * across, 2500.0 * along - 20.0 * across];
    let points: Vec<_> =
        scattered(20_000, 8).into_iter().map(point).map(|[x, y]| [x, y, 0.01 * x - 0.03 * y]).collect();
    let folder = Folder::new();
    folder.write("road.csv", csv(&points));
    let line = "road.csv --method grid --smoothing 0.1 --bounds 0,0,2500,2500 --cell 1 --max-distance 4 --memory 60M";
    let (found, run) = heights(&folder, line);
    // A tile has at most 160,000 of the box's 6,250,000 nodes.
    assert!(tile_count(&run) < 20, "{}", run.err);
    let plane = |at: usize| 0.01 * (at % 2501) as f64 - 0.03 * (2500 - at / 2501) as f64;
    let (kept, expected): (Vec<f32>, Vec<f64>) =
        found.iter().enumerate().filter(|own| own.1.abs() < 1e3).map(|(at, &own)| (own, plane(at))).unzip();
    assert!((90_000..130_000).contains(&kept.len()), "{}", kept.len());
    assert_close(&kept, &expected, 1e-3, "the plane");
}

fn in_library(folder: &Folder, options: thinplate::Builder<'static>) -> Project<'static> {
    let (inputs, raster) = (Table::reader().inputs([folder.path("tiles")]), Raster::new(folder.path("dtm.r32")));
    Project::new(inputs.unwrap(), options.method(Method::Grid), GridSpec::cell(1.0), raster.unwrap()).memory(42 << 20)
}

#[test]
fn a_stopped_job_goes_on_unless_its_inputs_or_options_have_changed() {
    let folder = project(&returns(20_000, 80.0, 9));
    let (before, start) =
        (folder.listing(), |smoothing| in_library(&folder, Spline::builder().smoothing(smoothing)).start());
    let stop_among_tiles = || {
        let job = start(0.1).unwrap();
        while !job.pending().unwrap()[0].starts_with("solve-1") {
            job.perform(&job.pending().unwrap()[0]).unwrap();
        }
        refused(start(0.1), ErrorKind::Io, "another job is using it");
        refused(job.perform("solve-999-0"), ErrorKind::InvalidInput, "no task");
        assert!(!folder.path("dtm.r32").exists());
        job.pending().unwrap()
    };
    let left = stop_among_tiles();
    let job = start(0.1).unwrap();
    assert!(job.is_resumed() && job.pending().unwrap() == left);
    job.finish().unwrap();
    let resumed = folder.read::<u32>("dtm.r32");
    assert!(!start(0.1).unwrap().finish().unwrap().paths().is_empty() && folder.read::<u32>("dtm.r32") == resumed);
    folder.succeeds("rm dtm.*");
    assert_eq!(folder.listing(), before);

    stop_among_tiles();
    assert!(!start(0.2).unwrap().is_resumed());
    stop_among_tiles();
    folder.succeeds("echo 200,300,51 >> tiles/c.csv");
    assert_eq!(start(0.1).unwrap().pending().unwrap().len(), 4);
}

#[test]
fn a_killed_command_leaves_no_output_and_resumes() {
    let folder = project(&returns(20_000, 80.0, 10));
    let line = format!("thinplate grid tiles {GRID} {TIGHT} --method grid --smoothing 0.1");
    let wait = "until [ -e .dtm.tif.thinplate/solve-0-0 ] || [ -e dtm.tif ]; do sleep 0.002; done";
    folder.succeeds(&format!("{line} -o dtm.tif & {wait}; kill -9 $!; wait; [ ! -e dtm.tif ]"));
    assert!(folder.succeeds(&format!("{line} -o dtm.tif")).err.contains("resuming"));
    folder.succeeds(&format!("{line} -o fresh.tif && cmp dtm.tif fresh.tif && [ ! -e .dtm.tif.thinplate ]"));
}

#[test]
fn progress_tells_the_time_left_and_can_cancel() {
    static ESTIMATES: AtomicUsize = AtomicUsize::new(0);
    let folder = project(&returns(20_000, 0.0, 11));
    let options = Spline::builder().progress(|progress| {
        ESTIMATES.fetch_add(usize::from(progress.time_left().is_some()), Ordering::Relaxed);
        if progress.stage() == "writing" {
            std::ops::ControlFlow::Break(())
        } else {
            std::ops::ControlFlow::Continue(())
        }
    });
    refused(in_library(&folder, options).run(), ErrorKind::Cancelled, "");
    assert!(ESTIMATES.load(Ordering::Relaxed) > 0 && !folder.path("dtm.r32").exists());
    assert!(in_library(&folder, Spline::builder()).start().unwrap().pending().unwrap().is_empty());
}

#[test]
fn a_damaged_file_is_named_and_the_old_output_is_kept() {
    let folder = project(&returns(20_000, 0.0, 12));
    folder.write("dtm.tif", "the old one");
    let whole = folder.read::<u8>("tiles/d.laz");
    let scrambled = [&whole[..9000], &[0x55; 64], &whole[9064..]].concat();
    for damaged in [&whole[..whole.len() / 2], &whole[..100], &scrambled] {
        folder.write("tiles/d.laz", damaged);
        folder.fails("thinplate grid tiles --method grid --cell 1 -o dtm.tif", 1, "tiles/d.laz");
    }
    assert_eq!(folder.read::<u8>("dtm.tif"), b"the old one");
}

#[test]
fn what_tiles_cannot_do_is_said_first() {
    let folder = project(&returns(500, 0.0, 13));
    folder.write("stream.txt", "10 10\n100 120\n");
    let cases = [
        ("--streams stream.txt", "streams"),
        ("--method bspline", "B-spline"),
        ("--method grid --residuals r.csv", "--residuals"),
    ];
    for (options, words) in cases {
        let run = folder.succeeds(&format!("thinplate grid tiles {options} --cell 5 -o out.tif"));
        let first = run.err.lines().next().unwrap();
        assert!(first.starts_with("note: tiles cannot take") && first.contains(words), "{}", run.err);
    }
    folder.fails("thinplate grid tiles --memory lots --cell 5 -o new.tif", 2, "such as 512M");
}
