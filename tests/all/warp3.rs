//! Warps of space: points, normals, volumes, folds, and their files.

use glam::DVec3;
use thinplate::ErrorKind::{Degenerate, InvalidInput};
use thinplate::warp::{Edge, Filter, Sampling, Volume, Warp3};
use thinplate::{Bounds, Grid};

use crate::bordered::Bordered;
use crate::support::*;

fn in_box(count: usize, seed: u64, side: f64) -> Vec<[f64; 3]> {
    scattered::<3>(count, seed).iter().map(|own| own.map(|x| side * x)).collect()
}

/// The sources and targets of a smooth bend of a box of 40.
fn pairs(count: usize) -> [Vec<[f64; 3]>; 2] {
    let bent = |&[x, y, z]: &[f64; 3]| [x + 3.0 * (y / 9.0).sin(), y + 2.0 * (z / 7.0).cos(), z + x * y / 400.0];
    [in_box(count, 1, 40.0).iter().map(bent).collect(), in_box(count, 1, 40.0)]
}

fn bend(count: usize) -> Warp3 {
    let [sources, targets] = pairs(count);
    Warp3::fit(&sources, &targets).unwrap()
}

/// The sources of some targets, by the textbook.
fn sources_of(count: usize, places: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let [sources, targets] = pairs(count);
    let axes = [0, 1, 2].map(|axis| {
        Bordered::new(&targets, &Vec::from_iter(sources.iter().map(|own| own[axis])), &[], |_| 0.0).values(places, &[])
    });
    (0..places.len()).map(|row| axes.each_ref().map(|own| own[row])).collect()
}

#[test]
fn few_and_many_points_go_both_ways() {
    for (count, allowed) in [(50, 1e-8), (100_000, 45e-6)] {
        let (warp, targets) = (bend(300), in_box(count, 2, 48.0));
        let sources = sources_of(300, &targets);
        assert_close(warp.to_source(&targets).unwrap().as_flattened(), sources.as_flattened(), allowed, count);
        let found = Vec::from_iter(warp.to_target(&sources).unwrap().into_iter().map(Option::unwrap));
        assert_close(sources_of(300, &found).as_flattened(), sources.as_flattened(), allowed, count);
    }
}

#[test]
fn many_points_may_be_flat_or_all_the_same() {
    let warp = bend(300);
    for shape in [|[x, y, _]: [f64; 3]| [x, y, 8.0], |[x, ..]: [f64; 3]| [x, 0.0, 0.0], |_| [16.0; 3]] {
        let places = Vec::from_iter(in_box(60_000, 3, 40.0).into_iter().map(shape));
        let found = Vec::from_iter(warp.to_target(&places).unwrap().into_iter().map(Option::unwrap));
        assert_close(warp.to_source(&found).unwrap().as_flattened(), places.as_flattened(), 9e-5, places[0]);
    }
}

#[test]
fn normals_stay_square_to_their_surface() {
    let (warp, normal) = (bend(100), DVec3::new(1.0, 2.0, 2.0) / 3.0);
    let (u, v) = normal.any_orthonormal_pair();
    for place in in_box(20, 4, 40.0).into_iter().map(DVec3::from) {
        let corners = [place, place + 1e-4 * u, place + 1e-4 * v].map(|own| own.to_array());
        let moved = Vec::from_iter(warp.to_target(&corners).unwrap().into_iter().map(|own| DVec3::from(own.unwrap())));
        let expected = (moved[1] - moved[0]).cross(moved[2] - moved[0]).normalize();
        let found = warp.normals_to_target(&[moved[0].to_array()], &[normal.to_array()]).unwrap();
        assert_close(&found[0], &expected.to_array(), 1e-4, place);
    }
}

#[test]
fn a_volume_of_ramps_shows_each_voxels_source() {
    let centres = |size: [usize; 3]| Grid::from_steps(size, [0.5; 3], [1.0; 3]).unwrap().points().as_flat().to_vec();
    let ramps = Vec::from_iter(centres([44, 43, 45]).into_iter().map(|own| own as f32));
    let expected = sources_of(100, centres([40, 30, 20]).as_chunks().0);
    for filter in [Filter::Bilinear, Filter::Bicubic] {
        let volume = Volume::new(&ramps, [44, 43, 45], 3).unwrap();
        let found = bend(100).volume(volume, [40, 30, 20], Sampling::default().filter(filter)).unwrap();
        let inside = found.chunks(3).zip(&expected).filter(|own| own.1.iter().all(|x| (2.0..41.0).contains(x)));
        assert!(inside.map(|(found, expected)| assert_close(found, expected, 0.01, filter)).count() > 15_000);
    }
}

#[test]
fn a_whole_shift_copies_voxels_and_fills_the_edge() {
    let corners = in_box(9, 5, 4.0);
    let shift = Warp3::fit(&corners, &Vec::from_iter(corners.iter().map(|&[x, y, z]| [x + 1.0, y, z - 1.0]))).unwrap();
    let volume = Volume::new(&[1u16, 2, 3, 4, 5, 6, 7, 60_001], [2; 3], 1).unwrap();
    for filter in [Filter::Nearest, Filter::Bilinear, Filter::Bicubic] {
        let warped = |edge| shift.volume(volume, [2; 3], Sampling::default().filter(filter).edge(edge)).unwrap();
        assert_eq!(warped(Edge::Transparent), [0, 5, 0, 7, 0, 0, 0, 0]);
        assert_eq!(warped(Edge::Clamp), [5, 5, 7, 7, 5, 5, 7, 7]);
    }
}

#[test]
fn swapped_landmarks_fold_and_a_mirror_does_not() {
    let ([mut sources, targets], region) = (pairs(100), Bounds::new([0.0; 3], [40.0; 3]).unwrap());
    let folds = |sources: &[[f64; 3]]| Warp3::fit(sources, &targets).unwrap().folds(&region).unwrap();
    assert!(folds(&sources).is_empty());
    assert!(folds(&Vec::from_iter(sources.iter().map(|&[x, y, z]| [-x, y, z]))).is_empty());
    sources.swap(3, 4);
    let is_near =
        |fold: &Bounds, own: [f64; 3]| (0..3).all(|a| (fold.min()[a] - 2.0..fold.max()[a] + 2.0).contains(&own[a]));
    assert!([3, 4].iter().all(|&row| folds(&sources).iter().any(|fold| is_near(fold, targets[row]))));
}

#[test]
fn flat_landmarks_and_wrong_shapes_are_refused() {
    let [sources, targets] = pairs(10);
    let flat = Vec::from_iter(sources.iter().map(|&[x, y, _]| [x, y, 1.0]));
    refused(Warp3::fit(&flat, &targets), Degenerate, "plane");
    refused(Warp3::fit(&sources, &flat), Degenerate, "plane");
    refused(Warp3::fit(&FIVE_SITES, &FIVE_SITES), InvalidInput, "3-D");
    refused(Warp3::from_displacement(terrain().clone()), InvalidInput, "3");
    refused(Volume::new(&[0u8; 7], [2; 3], 1), InvalidInput, "7 numbers");
    refused(bend(10).normals_to_target(&sources, &targets[1..]), InvalidInput, "10 vertices");
}

/// With pairs.csv, which doubles x and moves z by 1.
fn folder() -> Folder {
    let (folder, row) = (Folder::new(), |[x, y, z]: [f64; 3]| format!("{x},{y},{z},{},{y},{}\n", 2.0 * x, z + 1.0));
    let rows: String = in_box(9, 6, 4.0).into_iter().map(row).collect();
    folder.write("pairs.csv", format!("source_x,source_y,source_z,target_x,target_y,target_z\n{rows}"));
    folder
}

#[test]
fn the_command_moves_points_and_a_mesh_with_all_else_in_it() {
    let folder = folder();
    let run = folder.succeeds("echo 1,2,3 | thinplate warp --pairs pairs.csv --points - --model warp.tps");
    assert_close(&numbers(&run.out), &[1.0, 2.0, 3.0, 2.0, 2.0, 4.0], 1e-9, "to the target");
    let run = folder.succeeds("echo 2,2,4 | thinplate warp --pairs warp.tps --points - --inverse");
    assert_close(&numbers(&run.out)[3..], &[1.0, 2.0, 3.0], 1e-9, "and back");

    let floats = ["x", "y", "z", "nx", "ny", "nz"].map(|name| format!("property float {name}\n")).concat();
    let header = format!(
        "ply\nformat ascii 1.0\nelement vertex 3\n{floats}property uchar red\n\
         element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    );
    folder.write("in.ply", header + "1 1 1 0.6 0.8 0 7\n1 1 2 0 0 1 8\n3 1 1 0 0 0 9\n3 0 1 2\n");
    let run = folder.succeeds("thinplate warp in.ply --pairs warp.tps -o out.ply && sed 1,/end_header/d out.ply");
    let [x, y] = [0.3, 0.8].map(|own| own / 0.73f64.sqrt());
    let expected =
        [[2.0, 1.0, 2.0, x, y, 0.0, 7.0], [2.0, 1.0, 3.0, 0.0, 0.0, 1.0, 8.0], [6.0, 1.0, 2.0, 0.0, 0.0, 0.0, 9.0]];
    assert_close(&numbers(&run.out), &[expected.as_flattened(), &[3.0, 0.0, 1.0, 2.0]].concat(), 1e-6, "mesh");
    folder.succeeds("head -n -2 in.ply > short.ply");
    folder.fails("thinplate warp short.ply --pairs pairs.csv -o no.ply", 1, "not a whole PLY file");
    folder.fails("thinplate warp in.ply --pairs pairs.csv -o no.npy", 2, "a mesh is written as .ply");
    folder.fails("thinplate warp in.ply --pairs pairs.csv --backend gpu -o no.ply", 2, "runs on the CPU");
}

#[test]
fn the_command_keeps_the_labels_of_numpys_arrays() {
    let folder = folder();
    let numpy = |code: &str| folder.succeeds(&format!("/usr/bin/python3 -c 'import numpy as np; {code}'"));
    for array in ["a", "a.astype(\">i8\")", "np.asfortranarray(a)"] {
        let make = "a = 2**53 + np.arange(24).reshape(4, 3, 2)";
        numpy(&format!("{make}; np.save(\"in.npy\", {array})"));
        folder.succeeds("thinplate warp in.npy --pairs pairs.csv --size 4x3x5 --filter nearest -o out.npy");
        numpy(&format!("{make}; b = np.load(\"out.npy\"); assert (b[1:] == a.repeat(2, 2)).all() and not b[0].any()"));
    }
    folder.succeeds("head -c -3 in.npy > short.npy");
    folder.fails("thinplate warp short.npy --pairs pairs.csv -o no.npy", 1, "short.npy");
    numpy("np.save(\"flat.npy\", np.zeros((2, 2)))");
    folder.fails("thinplate warp flat.npy --pairs pairs.csv -o no.npy", 1, "a volume has 3 axes");
}
