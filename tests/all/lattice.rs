//! The grid and B-spline methods.

use nalgebra::{DMatrix, DVector};
use thinplate::ErrorKind::{Degenerate, InvalidInput, NotConverged, TooLarge};
use thinplate::{Bounds, Builder, Grid, Method, Output, Points, Spline};

use crate::embedding::check_vertices;
use crate::support::*;

const METHODS: [Method; 2] = [Method::Grid, Method::BSpline];

fn unit_grid(size: [usize; 2]) -> Grid {
    Grid::new(size, &Bounds::new([0.0; 2], [1.0; 2]).unwrap()).unwrap()
}

fn on(method: Method, size: [usize; 2]) -> Builder<'static> {
    Spline::builder().method(method).lattice(&unit_grid(size))
}

/// The cardinal B-spline of this degree, or a derivative of it, by the Cox–de Boor recursion.
fn b_spline(degree: u32, order: usize, x: f64) -> f64 {
    match (degree, order) {
        (0, _) => f64::from((0.0..1.0).contains(&x)),
        (_, 0) => {
            (x * b_spline(degree - 1, 0, x) + (f64::from(degree + 1) - x) * b_spline(degree - 1, 0, x - 1.0))
                / f64::from(degree)
        }
        _ => b_spline(degree - 1, order - 1, x) - b_spline(degree - 1, order - 1, x - 1.0),
    }
}

/// Every basis function of an axis of `nodes` nodes on `[0, 1]`, or a derivative of each.
fn basis(method: Method, nodes: usize, order: usize, x: f64) -> DVector<f64> {
    let (degree, cells) = (if method == Method::Grid { 1 } else { 3 }, (nodes - 1) as f64);
    let own = |index: usize, _| {
        b_spline(degree, order, x * cells - index as f64 + f64::from(degree)) * cells.powi(order as i32)
    };
    DVector::from_fn(nodes - 1 + degree as usize, own)
}

/// The matrix of the squared derivative's sum or integral along an axis.
fn squares(method: Method, nodes: usize, order: usize) -> DMatrix<f64> {
    let step = 1.0 / (nodes - 1) as f64;
    if method == Method::Grid {
        let differenced =
            |rows: DMatrix<f64>, _| (rows.rows(1, rows.nrows() - 1) - rows.rows(0, rows.nrows() - 1)) / step;
        let differences = (0..order).fold(DMatrix::identity(nodes, nodes), differenced);
        return differences.transpose() * differences * step;
    }
    let gauss = [(0.3399810435848563, 0.6521451548625461), (0.8611363115940526, 0.3478548451374538)];
    let rule = (0..nodes - 1)
        .flat_map(|cell| gauss.iter().flat_map(move |(t, w)| [-t, *t].map(|t| (cell as f64 + 0.5 + t / 2.0, w / 2.0))));
    rule.map(|(x, weight)| (basis(method, nodes, order, x * step), weight))
        .map(|(row, weight)| &row * row.transpose() * weight * step)
        .sum()
}

#[test]
fn lattices_match_a_dense_solve_of_the_same_equations() {
    let (sites, probes) = (scattered::<2>(120, 1), scattered::<2>(200, 2));
    let (values, weights): (_, Vec<f64>) =
        (hills(&sites), scattered::<1>(120, 3).iter().map(|[u]| 0.2 + 3.0 * u).collect());
    let of_sites = Bounds::around(&sites).unwrap();
    let area: f64 = (0..2).map(|axis| of_sites.max()[axis] - of_sites.min()[axis]).product();
    // The larger ones go through multigrid, and through coarsening along one axis. The last outlasts f32.
    for (size, smoothing, tension) in
        [([9, 6], 1e-3, 0.0), ([2, 3], 0.1, 0.2), ([46, 43], 1e-5, 0.0), ([100, 33], 1e-4, 0.4), ([44, 47], 2e-8, 0.0)]
    {
        for method in METHODS {
            let term = |x: usize, y: usize| squares(method, size[1], y).kronecker(&squares(method, size[0], x));
            let energy = (term(2, 0) + term(1, 1) * 2.0 + term(0, 2)) * (1.0 - tension)
                + (term(1, 0) + term(0, 1)) * (tension * 16.0 * 120.0 / area);
            let sampling = |points: &[[f64; 2]]| {
                DMatrix::from_columns(
                    &points
                        .iter()
                        .map(|&[x, y]| basis(method, size[1], 0, y).kronecker(&basis(method, size[0], 0, x)))
                        .collect::<Vec<_>>(),
                )
            };
            let weighted = sampling(&sites) * DMatrix::from_diagonal(&weights.clone().into());
            let (matrix, load) = (
                &weighted * sampling(&sites).transpose() + &energy * smoothing,
                weighted * DVector::from(values.clone()),
            );
            let factor = faer::MatRef::from_column_major_slice(matrix.as_slice(), load.len(), load.len())
                .llt(faer::Side::Lower)
                .unwrap();
            let solved = faer::linalg::solvers::Solve::solve(&factor, faer::ColRef::from_slice(load.as_slice()));
            let unknowns = DVector::from_iterator(load.len(), solved.iter().copied());

            let found =
                on(method, size).smoothing(smoothing).tension(tension).weights(&weights).fit(&sites, &values).unwrap();
            let (expected, case) = (sampling(&probes).transpose() * &unknowns, (method, size));
            assert_close(
                &found.points(&probes, Output::Value).unwrap(),
                expected.as_slice(),
                2e-6 * range(&found),
                case,
            );
            assert_close(&[found.bending_energy() / unknowns.dot(&(energy * &unknowns))], &[1.0], 1e-5, case);
        }
    }
}

#[test]
fn planes_are_reproduced_on_any_lattice_and_beyond_it() {
    let (sites, probes) =
        (scattered::<2>(40, 1), scattered::<2>(50, 2).iter().map(|at| at.map(|x| 9.0 * x - 4.0)).collect::<Vec<_>>());
    let plane = |points: &[[f64; 2]]| points.iter().map(|[x, y]| 7.0 + 3.0 * x - 11.0 * y).collect::<Vec<_>>();
    for (method, size) in
        METHODS.into_iter().flat_map(|method| [[1, 1], [1, 7], [2, 300], [131, 97]].map(|size| (method, size)))
    {
        let found = on(method, size).fit(&sites, &plane(&sites)).unwrap();
        assert_close(&found.points(&probes, Output::Value).unwrap(), &plane(&probes), 1e-9, (method, size));
    }
}

#[test]
fn without_smoothing_sites_on_nodes_are_kept_and_others_nearly() {
    let mut sites: Vec<[f64; 2]> =
        scattered::<2>(300, 1).iter().map(|at| at.map(|x| (x * 256.0).round() / 256.0)).collect();
    let exact = on(Method::Grid, [257; 2]).fit(&sites, &hills(&sites)).unwrap();
    assert_close(&exact.residuals(), &[0.0; 300], 1e-6 * range(&exact), "on nodes");
    sites = scattered::<2>(300, 1);
    for method in METHODS {
        let found = on(method, [257; 2]).fit(&sites, &hills(&sites)).unwrap();
        assert_close(&found.residuals(), &[0.0; 300], 1e-3 * range(&found), method);
    }
}

#[test]
fn tension_tames_the_overshoot_at_a_step() {
    let sites = scattered::<2>(400, 1);
    let step: Vec<f64> = sites.iter().map(|[x, _]| f64::from(*x > 0.5)).collect();
    for method in METHODS {
        let overshoots = [0.0, 0.25, 0.6, 1.0].map(|tension| {
            let found = on(method, [129; 2]).tension(tension).fit(&sites, &step).unwrap();
            spread(found.points(unit_grid([129; 2]).points(), Output::Value).unwrap().into_iter()) - 1.0
        });
        assert!(
            overshoots.is_sorted_by(|a, b| a > b) && overshoots[3] < 0.3 * overshoots[0],
            "{method}: {overshoots:?}"
        );
    }
}

/// The rms difference from the spline over the middle of the terrain, as a fraction of the range.
fn departure(builder: Builder) -> f64 {
    let table = table("terrain_1000.csv");
    let [found, exact] = [builder, Spline::builder()]
        .map(|builder| builder.smoothing(5000.0).fit(table.sites(), table.values()).unwrap());
    let middle = probes(&exact, 4000, -0.15);
    let [found, expected] = [&found, &exact]
        .map(|spline| DVector::from(spline.points(Points::from_flat(&middle, 2), Output::Value).unwrap()));
    (found - expected).norm() / 4000f64.sqrt() / range(&exact)
}

#[test]
fn refinement_converges_to_the_spline_of_the_same_smoothing() {
    let lattice = |method, side: usize| {
        Spline::builder().method(method).lattice(&Grid::new([side; 2], terrain().bounds()).unwrap())
    };
    for method in METHODS {
        let departures = [33, 65, 129, 257].map(|side| departure(lattice(method, side)));
        assert!(departures.is_sorted_by(|coarse, fine| *fine < 0.6 * coarse), "{method}: {departures:?}");
    }
    let defaults = [departure(lattice(Method::Grid, 1025)), departure(Spline::builder().method(Method::BSpline))];
    assert_close(&defaults, &[0.0; 2], 0.003, "defaults");
}

#[test]
fn iterations_barely_grow_with_the_lattice_on_hard_layouts() {
    for ((name, sites), method) in layouts(1500).iter().flat_map(|layout| METHODS.map(|method| (layout, method))) {
        let iterations = [[100, 90], [400, 360]].map(|size| {
            let grid = Grid::cells(size, &Bounds::around(sites).unwrap()).unwrap();
            Spline::builder().method(method).lattice(&grid).fit(sites, &hills(sites)).unwrap().report().iterations()
        });
        assert!(iterations[1] <= 60 && iterations[1] <= 2 * iterations[0] + 5, "{name}, {method}: {iterations:?}");
    }
}

#[test]
fn vast_smoothing_gives_the_least_squares_plane_in_either_precision() {
    let sites = scattered::<2>(50, 4);
    let values = DVector::from(hills(&sites));
    let design = DMatrix::from_fn(50, 3, |row, term| if term == 0 { 1.0 } else { sites[row][term - 1] });
    let plane = &design * design.tr_mul(&design).lu().solve(&design.tr_mul(&values)).unwrap();
    for (smoothing, method) in [1e3, 1e5, 1e12, 1e25].into_iter().flat_map(|smoothing| METHODS.map(|m| (smoothing, m)))
    {
        let found = on(method, [90, 80]).smoothing(smoothing).fit(&sites, values.as_slice()).unwrap();
        let allowed = (2e-6 + 0.1 / smoothing) * range(&found);
        assert_close(&found.points(&sites, Output::Value).unwrap(), plane.as_slice(), allowed, (smoothing, method));
    }
}

#[test]
fn the_number_of_threads_changes_no_bit_of_a_lattice() {
    let sites = scattered::<2>(2000, 5);
    for method in METHODS {
        let [one, five] = [1, 5].map(|threads| {
            let fit = || on(method, [150, 301]).fit(&sites, &hills(&sites)).unwrap().points(&sites, Output::Value);
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(fit).unwrap()
        });
        assert!(one == five, "{method}");
    }
}

#[test]
fn both_back_ends_and_the_snippet_meet_the_tolerance() {
    let table = table("terrain_1000.csv");
    let values: Vec<[f64; 2]> =
        table.values().as_flat().iter().zip(scattered::<1>(1000, 1)).map(|(&z, [u])| [z, 1e5 + u]).collect();
    for (method, size) in [(Method::Grid, [301, 200]), (Method::BSpline, [1500, 61])] {
        let builder =
            Spline::builder().method(method).lattice(&Grid::cells(size, terrain().bounds()).unwrap()).smoothing(5000.0);
        let plan = builder.fit(table.sites(), &values).unwrap().plan(1e-5).unwrap();
        assert!(plan.is_single_precision() && !plan.spline().plan(1e-8).unwrap().is_single_precision());
        for margin in [0.0, 0.3, 1e3, 1e12] {
            check_points(&plan, &probes(plan.spline(), 5000, margin), Output::Gradient, "lattice");
        }
        let plan = builder.fit(table.sites(), table.values()).unwrap().plan(1e-5).unwrap();
        check_grid(&plan, &Grid::new([211, 97], terrain().bounds()).unwrap(), Output::Gradient, "lattice");
        check_vertices(gpu(), &plan, &probes(plan.spline(), 5000, 0.2));
        assert!(Spline::from_bytes(&plan.spline().to_bytes()).unwrap() == *plan.spline());
        let (small, grid) =
            (gpu_with(cramped()).upload(&plan).unwrap(), Grid::new([211, 97], terrain().bounds()).unwrap());
        assert!(
            small.grid(&grid, Output::Value).unwrap()
                == gpu().upload(&plan).unwrap().grid(&grid, Output::Value).unwrap()
        );
        refused(small.buffer(), TooLarge, "storage binding");
    }
}

#[test]
fn a_b_spline_has_the_derivatives_of_its_values_and_bounded_curvature() {
    let sites = scattered::<2>(200, 1);
    let surface = on(Method::BSpline, [40, 30]).fit(&sites, &hills(&sites)).unwrap();
    let jets = |shift: [f64; 2]| {
        surface
            .points(&sites.iter().map(|[x, y]| [x + shift[0], y + shift[1]]).collect::<Vec<_>>(), Output::Hessian)
            .unwrap()
    };
    for (axis, derivatives) in [([1e-7, 0.0], [1, 3, 4]), ([0.0, 1e-7], [2, 4, 5])] {
        let [own, ahead, behind] = [[0.0; 2], axis, axis.map(|x| -x)].map(jets);
        for (site, (slot, derivative)) in
            (0..200).flat_map(|site| (0..3).zip(derivatives).map(move |pair| (6 * site, pair)))
        {
            assert_close(
                &[(ahead[site + slot] - behind[site + slot]) / 2e-7],
                &[own[site + derivative]],
                0.01,
                (site, derivative),
            );
        }
    }
    let integral = surface.surface_energy(&unit_grid([2; 2]).bounds()).unwrap().approximate();
    assert_close(&[integral / surface.bending_energy()], &[1.0], 1e-3, "energy");
}

#[test]
fn bad_input_is_refused_and_stray_sites_are_reported() {
    let (mut sites, values) = (scattered::<2>(50, 1), hills(&scattered::<2>(50, 1)));
    let line: Vec<[f64; 2]> = sites.iter().map(|[x, _]| [*x, 0.3 * x]).collect();
    refused(on(Method::Grid, [9; 2]).fit(&line, &values), Degenerate, "one line");
    refused(on(Method::Grid, [9; 2]).tension(1.5).fit(&sites, &values), InvalidInput, "between 0 and 1");
    refused(Spline::builder().tension(0.5).fit(&sites, &values), InvalidInput, "bspline method");
    refused(Spline::builder().method(Method::Grid).fit(&sites, &values), InvalidInput, "needs the grid");
    refused(Spline::builder().method(Method::BSpline).fit(&scattered::<3>(50, 1), &values), InvalidInput, "2-D");
    refused(on(Method::Grid, [100_000; 2]).fit(&sites, &values), TooLarge, "limits");
    let dense = scattered::<2>(4000, 1);
    refused(on(Method::Grid, [80; 2]).smoothing(1e-16).fit(&dense, &hills(&dense)), NotConverged, "iterations");
    let without = on(Method::Grid, [30; 2]).smoothing(1e-3).fit(&sites[..49], &values[..49]).unwrap();
    sites[49] = [0.5, 1.5];
    let with = on(Method::Grid, [30; 2]).smoothing(1e-3).fit(&sites, &values).unwrap();
    assert_eq!(with.report().warnings()[0].rows(), [49]);
    assert_close(&[with.functional() / without.functional()], &[1.0], 1e-6, "left out");
    sites[2..].iter_mut().for_each(|site| site[0] += 2.0);
    refused(on(Method::Grid, [9; 2]).fit(&sites, &values), Degenerate, "only 2 sites");
}

#[test]
fn the_command_fits_saves_and_grids_lattices() {
    let folder = Folder::new();
    for method in ["grid --size 130x77", "bspline --knots 50x40 --tension 0.3"] {
        let size = if method.starts_with("grid") { "" } else { "--size 130x77" };
        folder.succeeds(&format!("thinplate fit terrain_1000.csv --smoothing 900 --method {method} -o model.tps"));
        folder.succeeds(&format!(
            "RAYON_NUM_THREADS=5 thinplate grid terrain_1000.csv --smoothing 900 --method {method} {size} -o a.r32"
        ));
        folder.succeeds(
            "thinplate grid model.tps --size 130x77 -o b.r32 && cmp a.r32 b.r32 && thinplate export model.tps -o web",
        );
        folder.succeeds("thinplate grid model.tps --size 130x77 --backend gpu -o c.r32 && thinplate info model.tps --json > info.json");
        assert_close(&folder.read::<f32>("c.r32"), &folder.read::<f32>("a.r32"), 1e-5 * range(terrain()), method);
        assert!(method.starts_with(folder.json("info.json")["method"].as_str().unwrap()));
    }
    folder.succeeds("thinplate info topo.csv --method bspline --smoothing auto --json > info.json");
    assert_close(&[folder.json("info.json")["smoothing"].as_f64().unwrap()], &[0.00185], 1e-5, "auto");
    folder.fails("thinplate fit topo.csv --method grid -o no.tps", 2, "--size");
    folder.fails("thinplate grid topo.csv --tension 0.5 --size 9 -o no.tif", 2, "--method");
}
