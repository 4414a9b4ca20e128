//! Options together: each is honoured or refused, and never dropped.

use std::ops::ControlFlow;
use std::sync::LazyLock;

use thinplate::ErrorKind::{Cancelled, Degenerate, InvalidInput, NotConverged};
use thinplate::{Anisotropy, Bounds, Builder, Grid, Kernel, Method, Solver, Spline};

use crate::support::*;

/// Tracks with noise, on which an automatic fit takes a lattice with tension.
fn tracks() -> (Vec<[f64; 2]>, Vec<f64>) {
    let sites: Vec<[f64; 2]> = (0..1200).map(|row| [f64::from(row / 8) / 150.0, f64::from(row % 8) / 7.0]).collect();
    let noise = scattered::<1>(sites.len(), 5);
    let heights = hills(&sites).iter().zip(noise).map(|(height, [noise])| height + 40.0 * noise).collect();
    (sites, heights)
}

#[test]
fn cross_validation_with_tension_is_refused_in_an_automatic_fit_too() {
    let (sites, heights) = tracks();
    let options = Spline::builder().auto_smoothing().tension(0.3);
    for options in
        [options.clone().auto(), options.clone().auto().method(Method::BSpline), options.method(Method::BSpline)]
    {
        refused(options.fit(&sites, &heights), InvalidInput, "has no tension");
    }
    Folder::new().fails("thinplate fit topo.csv --auto --smoothing auto --tension 0.3 -o no.tps", 1, "has no tension");
}

#[test]
fn an_option_of_the_spline_with_tension_blames_the_options() {
    let ((sites, heights), options) = (tracks(), Spline::builder().auto().tension(0.3));
    for options in [options.clone().kernel(Kernel::Cubic), options.clone().degree(2), options.solver(Solver::Dense)] {
        refused(options.fit(&sites, &heights), InvalidInput, "for the spline method, which has no tension");
    }
    Folder::new().fails("thinplate fit topo.csv --auto --kernel cubic --tension 0.3 -o no.tps", 1, "a kernel");
}

#[test]
fn an_automatic_warp_tries_no_lattice() {
    let (targets, heights) = tracks();
    let moves: Vec<[f64; 2]> = heights.iter().map(|height| [height / 1e4, -height / 2e4]).collect();
    let sources: Vec<[f64; 2]> = targets.iter().zip(&moves).map(|(at, by)| [at[0] + by[0], at[1] + by[1]]).collect();
    assert_ne!(Spline::builder().auto().fit(&targets, &moves).unwrap().method(), Method::Spline);
    let warp = Spline::builder().auto().warp(&sources, &targets).unwrap();
    assert_close(warp.to_source(&targets).unwrap().as_flattened(), sources.as_flattened(), 0.01, "within the noise");
    for options in [Spline::builder().auto().tension(0.3), Spline::builder().method(Method::BSpline)] {
        refused(options.warp(&sources, &targets), InvalidInput, "a warp needs the spline method");
    }
}

#[test]
fn every_combination_is_honoured_or_refused() {
    type Setter = fn(Builder<'static>) -> Builder<'static>;
    type Check = fn(&Spline) -> bool;
    static SHADE: LazyLock<Vec<f64>> = LazyLock::new(|| scattered::<1>(52, 1).concat());
    let options: [(&str, Setter, Check); 13] = [
        ("auto", Builder::auto, |spline| spline.report().expected_error().is_some()),
        ("spline", |own| own.method(Method::Spline), |spline| spline.method() == Method::Spline),
        ("bspline", |own| own.method(Method::BSpline), |spline| spline.method() == Method::BSpline),
        ("grid", |own| own.method(Method::Grid), |spline| spline.lattice_size() == Some([6, 7])),
        ("smoothing", |own| own.smoothing(0.125), |spline| spline.smoothing() == 0.125),
        ("validated", Builder::auto_smoothing, |spline| spline.smoothing() > 0.0),
        ("tension", |own| own.tension(0.3), |spline| spline.tension() == Some(0.3)),
        ("kernel", |own| own.kernel(Kernel::Cubic), |spline| spline.kernel() == Some(Kernel::Cubic)),
        ("multigrid", |own| own.solver(Solver::Multigrid), |spline| spline.report().solver() == Solver::Multigrid),
        ("limits", |own| own.limits(0.0, 2000.0), |spline| spline.limits() == [0.0, 2000.0]),
        ("sphere", Builder::sphere, Spline::is_on_sphere),
        ("scales", |own| own.anisotropy(Anisotropy::scales(&[1.0, 2.0]).unwrap()), |own| own.anisotropy().is_some()),
        ("covariate", |own| own.covariates(&SHADE, ["shade"]), |spline| spline.covariates().is_some()),
    ];
    let topo = table("topo.csv");
    let grid = Grid::new([6, 7], &Bounds::around(topo.sites()).unwrap()).unwrap();
    // A later method or smoothing would replace an earlier one.
    let is_distinct = |set: &u32| (set & 0b1110).count_ones() < 2 && (set & 0b11_0000).count_ones() < 2;
    let mut fitted = 0;
    for set in (0..1 << options.len()).filter(is_distinct) {
        let given = || options.iter().enumerate().filter(|(bit, _)| set >> bit & 1 == 1).map(|(_, option)| option);
        let names: Vec<&str> = given().map(|option| option.0).collect();
        let builder = given().fold(Spline::builder().for_grid(&grid), |builder, option| option.1(builder));
        match builder.fit(topo.sites(), topo.values()) {
            Ok(spline) => {
                given().for_each(|(name, _, holds)| assert!(holds(&spline), "{name} is dropped from {names:?}"));
                fitted += 1;
            }
            Err(error) => assert_eq!(error.kind(), InvalidInput, "{names:?}: {error}"),
        }
    }
    assert!(fitted > 100, "{fitted}");
}

#[test]
fn a_search_that_fails_says_why_and_where() {
    // No smoothing may be tried, and no exact fit takes these pairs. Each fold keeps all but one or two of them.
    let mut sites = scattered::<2>(300, 3);
    let mut heights = hills(&sites);
    for row in [40, 90, 140, 190, 240] {
        (sites[row + 1], heights[row + 1]) = ([sites[row][0] + 1e-13, sites[row][1]], heights[row] + 3.0);
    }
    let options = Spline::builder().auto().method(Method::Spline).smoothing(0.0);
    let error = refused(options.fit(&sites, &heights), NotConverged, "no candidate could be fitted");
    assert!(matches!(*error.rows(), [a, b] if a % 50 == 40 && b == a + 1), "{error}");
    assert_close(&error.positions()[0], &sites[error.rows()[0]], 1e-12, "position");

    let line: Vec<[f64; 2]> = (0..30).map(|row| [f64::from(row); 2]).collect();
    refused(Spline::builder().auto().fit(&line, &[1.0; 30]), Degenerate, "one line");
    let stop = |progress: thinplate::Progress| match progress.stage() {
        "choosing the options" if progress.fraction() > 0.1 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    refused(Spline::builder().auto().progress(stop).fit(&sites, &heights), Cancelled, "choosing");
}

#[test]
fn an_exact_fit_is_the_usual_one_or_is_refused() {
    let options = Spline::builder().kernel(Kernel::Cubic).smoothing(0.5).weights(&[1.0, 2.0, 3.0, 4.0, 5.0]);
    assert!(options.fit_exact(&FIVE_SITES, &FIVE_HEIGHTS).unwrap() == options.fit(&FIVE_SITES, &FIVE_HEIGHTS).unwrap());
    let others = [Builder::auto, Builder::robust, Builder::sphere, |own| Builder::method(own, Method::BSpline)];
    for option in others {
        refused(option(Spline::builder()).fit_exact(&FIVE_SITES, &FIVE_HEIGHTS), InvalidInput, "an exact fit cannot");
    }
}
