//! Saving and loading.

use thinplate::ErrorKind::Format;
use thinplate::io::Table;
use thinplate::{Evaluator, Grid, Hint, Kernel, Method, Output, Points, Spline, WarningKind};

use crate::bordered::Bordered;
use crate::sphere::vectors;
use crate::support::*;

/// Files written by each format version. They must never be regenerated.
fn saved(name: &str) -> Vec<u8> {
    std::fs::read(repository("tests/data").join(name)).unwrap()
}

const SAVED: [&str; 11] = [
    "version_1_radial.tps",
    "version_1_pieces.tps",
    "version_1_lattice.tps",
    "version_2_radial.tps",
    "version_2_membrane.tps",
    "version_2_degree.tps",
    "version_2_limits.tps",
    "version_3_warnings.tps",
    "version_3_breaks.tps",
    "version_4_sphere.tps",
    "version_4_anisotropy.tps",
];

#[test]
fn version_1_opens_whole() {
    let (radial, topo) = (Spline::from_bytes(&saved(SAVED[0])).unwrap(), table("topo.csv"));
    assert!(radial.sites().as_flat() == topo.sites().as_flat() && radial.values().as_flat() == topo.values().as_flat());
    assert_close(&[radial.report().effective_dof().unwrap()], &[48.07], 0.01, "dof");
    let again = Spline::builder().smoothing(radial.smoothing()).fit(topo.sites(), topo.values()).unwrap();
    let at = |spline: &Spline| spline.points(&[[1.0, 2.0], [5.5, 0.3]], Output::Gradient).unwrap();
    assert_close(&at(&radial), &at(&again), 1e-8, "radial");

    let [x, y, weights] = ["x", "y", "weight"].map(|name| column("tests/data/scipy_line.csv", name));
    let (pieces, again) = (
        Spline::from_bytes(&saved(SAVED[1])).unwrap(),
        Spline::builder().smoothing(0.7).weights(&weights).fit(&x, &y).unwrap(),
    );
    assert_close(
        &pieces.points(&x, Output::Value).unwrap(),
        &again.points(&x, Output::Value).unwrap(),
        1e-10,
        "pieces",
    );
    assert_close(&[pieces.functional()], &[again.functional()], 1e-10, "weights");

    let (lattice, knots) = (Spline::from_bytes(&saved(SAVED[2])).unwrap(), Grid::new([7, 5], radial.bounds()).unwrap());
    let options = Spline::builder().method(Method::BSpline).lattice(&knots).smoothing(0.01).tension(0.25);
    let again = options.fit(topo.sites(), topo.values()).unwrap();
    assert_close(&at(&lattice), &at(&again), 1e-8, "lattice");
    assert_close(&[lattice.functional()], &[again.functional()], 1e-6, "energy");
}

#[test]
fn version_2_opens_whole() {
    let ([radial, membrane], topo) =
        ([3, 4].map(|file| Spline::from_bytes(&saved(SAVED[file])).unwrap()), table("topo.csv"));
    assert_eq!([&radial, &membrane].map(|spline| spline.crs().unwrap().to_string()), ["EPSG:26910+5703", "EPSG:2992"]);
    assert_eq!(thinplate::io::Units::of(&membrane, None, None).unwrap().metres(0.0), [0.3048; 3]);
    let as_membrane =
        Spline::builder().method(Method::Grid).lattice(&Grid::new([7, 5], radial.bounds()).unwrap()).tension(1.0);
    for (spline, options) in [(radial, Spline::builder()), (membrane, as_membrane)] {
        let at = |spline: &Spline| spline.points(&[[1.0, 2.0], [5.5, 0.3], [-1.0, 9.0]], Output::Gradient).unwrap();
        assert_close(&at(&spline), &at(&options.fit(topo.sites(), topo.values()).unwrap()), 1e-3, spline.method());
    }
    assert!(Spline::from_bytes(&saved(SAVED[0])).unwrap().crs().is_none());
}

#[test]
fn version_2_keeps_a_degree_and_limits() {
    let [cubic, limited] = [5, 6].map(|file| Spline::from_bytes(&saved(SAVED[file])).unwrap());
    assert_eq!((cubic.kernel(), cubic.degree()), (Some(Kernel::Cubic), Some(3)));
    let from_scipy = [866.6512392849081, 883.0623788782665, 1350.2633107787424];
    let found = cubic.points(&[[1.0, 2.0], [5.5, 0.3], [-1.0, 9.0]], Output::Value).unwrap();
    assert_close(&found, &from_scipy, 1e-7, "degree");

    assert_eq!((limited.limits(), limited.sites().len()), ([690.0, 960.0], 52));
    // Without its pin the surface reaches 960.76.
    let samples = limited.points(Grid::new([200, 200], limited.bounds()).unwrap().points(), Output::Value).unwrap();
    assert_close(&[samples.into_iter().fold(0.0, f64::max)], &[960.0], 0.02, "summit");
}

#[test]
fn version_3_opens_with_its_warning() {
    // The first 39 rows of terrain_1000.csv, with 5000 for the eighth height, fitted with --robust.
    let (spline, rows) = (Spline::from_bytes(&saved(SAVED[7])).unwrap(), table("terrain_1000.csv"));
    let [warning] = spline.report().warnings() else { panic!("{:?}", spline.report()) };
    assert_eq!((warning.kind(), warning.rows()), (WarningKind::Blunders, &[7][..]));
    assert!(warning.positions() == [rows.sites().row(7)] && warning.hints().eq([&Hint::ListBlunders]));
    assert!(warning.to_string().contains("row 8 (line 9)"), "{warning}");
    let found = spline.points(Points::from_flat(&rows.sites().as_flat()[..14], 2), Output::Value).unwrap();
    assert_close(&found, &rows.values().as_flat()[..7], 1e-6, "heights");
}

#[test]
fn a_model_reloads_bit_for_bit() {
    let (folder, line, volume) = (Folder::new(), scattered::<1>(30, 1), scattered::<3>(50, 1));
    let clamped = Spline::builder().end_slopes(&[[1.0, 2.0]]).fit(&line, &hills(&line)).unwrap();
    let deformation = Spline::builder()
        .kernel(Kernel::Quartic)
        .smoothing(1e-6)
        .weights(&[2.0; 50])
        .fit(&volume, &scattered::<3>(50, 2))
        .unwrap();
    for spline in [terrain().clone(), clamped, deformation] {
        spline.save(folder.path("model.tps")).unwrap();
        assert!(Spline::load(folder.path("model.tps")).unwrap() == spline);
    }
}

#[test]
fn a_model_keeps_its_warnings() {
    let folder = Folder::new();
    folder.succeeds("sed '9s/,[^,]*$/,5000/' terrain_1000.csv > typo.csv");
    let robust = Spline::builder().robust().fit_table(Table::read(folder.path("typo.csv")).unwrap()).unwrap();
    let close = Spline::fit(&[&FIVE_SITES[..], &[[40.01, 30.0]]].concat(), &[&FIVE_HEIGHTS[..], &[20.0]].concat());
    let misplaced = terrain().clone().with_crs(&"EPSG:4326".parse().unwrap());
    let kinds = [WarningKind::Blunders, WarningKind::Overshoot, WarningKind::CoordinateSystem];
    for (spline, kind) in [robust, close.unwrap(), misplaced].into_iter().zip(kinds) {
        assert_eq!(spline.report().warnings()[0].kind(), kind);
        spline.save(folder.path("model.tps")).unwrap();
        assert!(Spline::load(folder.path("model.tps")).unwrap() == spline);
    }
    // The system that was warned of is gone, and so is the warning.
    assert_eq!(warnings(&folder.succeeds("thinplate info model.tps")).lines().count(), 1);
    assert_eq!(warnings(&folder.succeeds("thinplate info model.tps --crs EPSG:3857")), "");
}

#[test]
fn truncated_corrupt_and_newer_files_are_told_apart() {
    let bytes = saved(SAVED[0]);
    for length in 0..bytes.len() {
        refused(Spline::from_bytes(&bytes[..length]), Format, "truncated");
    }
    let changed = |index: usize| [&bytes[..index], &[bytes[index] ^ 4], &bytes[index + 1..]].concat();
    for index in 20..bytes.len() {
        refused(Spline::from_bytes(&changed(index)), Format, "checksum");
    }
    refused(Spline::from_bytes(&changed(8)), Format, "version 5, newer");
    refused(Spline::from_bytes(b"x,y,z\n1,2,3\n"), Format, "not a thinplate model");
}

#[test]
fn mutations_with_a_good_checksum_never_panic() {
    let (mut random, mut opened, mut closed) = (fastrand::Rng::with_seed(1), 0, 0);
    for round in 0..3000 {
        let mut bytes = saved(SAVED[round % SAVED.len()]);
        bytes.truncate(bytes.len() - 4);
        for _ in 0..random.usize(1..4) {
            let index = random.usize(20..bytes.len());
            bytes[index] = [0, 0xff, 0x7f, random.u8(..)][random.usize(..4)];
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let Ok(spline) = Spline::from_bytes(&bytes) else {
            closed += 1;
            continue;
        };
        opened += 1;
        let queries = Points::from_flat(&[1.0, 2.0], spline.dimension());
        let outcome = if round % 25 == 0 {
            spline.plan(1e-2).and_then(|plan| plan.points(&queries, Output::Value))
        } else {
            spline.points(&queries, Output::Hessian)
        };
        assert!(outcome.unwrap_or_default().iter().all(|number| number.is_finite()));
    }
    assert!(opened > 100 && closed > 100, "{opened} and {closed}");
}

#[test]
fn version_3_keeps_a_reach_a_breakline_and_a_fault() {
    // Terraces at 1, 2 and 5: a wall from x = 3.2 to 3.3, and a fault at x = 6.6.
    let spline = Spline::from_bytes(&saved(SAVED[8])).unwrap();
    let places = [3.15, 3.25, 3.35, 6.55, 6.65].map(|x| [x, 4.4]);
    assert_close(&crate::breaks::heights_at(&spline, &places), &[1.0, 1.5, 2.0, 2.0, 5.0], 1e-4, "sharp");
    assert_eq!(spline.reach(), Some(4.0));
}

#[test]
fn version_4_keeps_covariates_the_sphere_and_an_anisotropy() {
    // Both are of topo.csv. The first takes its coordinates as degrees, with the covariate `shade`, which is x · y.
    let ([sphere, sheared], topo) =
        ([9, 10].map(|file| Spline::from_bytes(&saved(SAVED[file])).unwrap()), table("topo.csv"));
    let (sites, heights, places) = (topo.sites(), topo.values(), [[1.0, 2.0], [5.5, 0.3]]);
    let (sites, heights) = (sites.as_flat().as_chunks::<2>().0, heights.as_flat());
    let shade = Vec::from_iter(sites.iter().map(|[x, y]| x * y));
    let expected = Bordered::new(&vectors(sites), heights, &shade, |_| 1e-5).values(&vectors(&places), &[3.0, 7.0]);
    let found = Evaluator::new(&sphere).points_with(&places, &[3.0, 7.0], Output::Value).unwrap();
    assert_close(&found, &expected, 1e-5, "sphere");
    assert_eq!(sphere.covariates().unwrap().names(), ["shade"]);

    let shear = |all: &[[f64; 2]]| Vec::from_iter(all.iter().map(|[x, y]| [x + 0.5 * y, 2.0 * y]));
    let expected = Bordered::new(&shear(sites), heights, &[], |_| 0.0).values(&shear(&places), &[]);
    assert_close(&sheared.points(&places, Output::Value).unwrap(), &expected, 1e-6, "anisotropy");
}
