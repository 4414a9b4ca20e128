//! Heights, ranges and rays, held to the reference and to dense marching.

use fastrand::Rng;
use glam::{DVec2, DVec3};
use thinplate::{Anisotropy, Bounds, Edit, ErrorKind, Grid, Heightfield, Kernel, Method, Output, Plan, Spline};

use crate::support::*;

/// A plan of each kind, all over about the square of 1,000 from (5,000, −300).
pub fn grounds() -> Vec<(String, Plan)> {
    let placed = |sites: Vec<[f64; 2]>| {
        (hills(&sites), Vec::from_iter(sites.iter().map(|[x, y]| [5000.0 + 1e3 * x, 1e3 * y - 300.0])))
    };
    let (heights, sites) = placed(scattered(500, 21));
    let fit = |options: thinplate::Builder| options.fit(&sites, &heights).unwrap();
    let nodes = Grid::new([67, 41], &Bounds::around(&sites).unwrap()).unwrap();
    let mut all = vec![
        ("f64".into(), fit(Spline::builder()).plan(1e-8).unwrap()),
        ("loose".into(), fit(Spline::builder()).plan(1e-3).unwrap()),
        ("grid".into(), fit(Spline::builder().method(Method::Grid).lattice(&nodes).smoothing(1.0)).plan(1e-4).unwrap()),
        (
            "B-spline".into(),
            fit(Spline::builder().method(Method::BSpline).lattice(&nodes).smoothing(1.0)).plan(1e-4).unwrap(),
        ),
    ];
    for kernel in [Kernel::Linear, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic] {
        all.push((
            kernel.to_string(),
            Spline::builder().kernel(kernel).fit(&sites[..60], &heights[..60]).unwrap().plan(1e-4).unwrap(),
        ));
    }
    for (name, sites) in layouts(400).into_iter().filter(|own| own.0 != "strip") {
        let (heights, sites) = placed(sites);
        all.push((name.into(), Spline::fit(&sites, &heights).unwrap().plan(1e-5).unwrap()));
    }
    let ridges = Spline::builder().anisotropy(Anisotropy::rotated(&[30.0], &[0.4]).unwrap());
    all.push(("ridges".into(), fit(ridges).plan(1e-5).unwrap()));
    all
}

fn place(random: &mut Rng, margin: f64) -> DVec2 {
    DVec2::new(5000.0, -300.0) - margin + (1e3 + 2.0 * margin) * DVec2::new(random.f64(), random.f64())
}

pub const LENGTH: f64 = 900.0;
const STEPS: usize = 3000;

fn runs() -> impl Iterator<Item = f64> {
    (1..=STEPS).map(|step| LENGTH * step as f64 / STEPS as f64)
}

/// Rays that graze, plunge, point straight up or down, run along round coordinates, and start underground.
pub fn rays(ground: &Heightfield, count: usize, seed: u64) -> Vec<[DVec3; 2]> {
    let mut random = Rng::with_seed(seed);
    let ray = |index: usize| {
        let (mut start, mut way) = (place(&mut random, 150.0), DVec2::from_angle(7.0 * random.f64()));
        if index.is_multiple_of(3) {
            (start, way) =
                ((start / 128.0).round() * 128.0, [DVec2::X, -DVec2::X, DVec2::Y, -DVec2::Y][random.usize(..4)]);
        }
        let eye = ground.height(start.into()) + if index.is_multiple_of(13) { -3.0 } else { 1.0 + 80.0 * random.f64() };
        let grazing =
            runs().map(|run| (ground.height((start + run * way).into()) - eye) / run).fold(f64::MIN, f64::max);
        let direction = match index % 8 {
            0 => DVec3::Z * if random.u8(..4) == 0 { 1.0 } else { -1.0 },
            1 => way.extend(-3.0 * random.f64()),
            2 => way.extend(0.0),
            _ => way.extend(grazing + (random.f64() - 0.6) * 0.1f64.powi(random.i32(2..7))),
        };
        [start.extend(eye), direction.normalize()]
    };
    (0..count).map(ray).collect()
}

/// Requires that a ray is nowhere below the ground before its hit, and on it there.
#[track_caller]
pub fn assert_first_hit(
    ground: &Heightfield,
    [origin, direction]: [DVec3; 2],
    hit: Option<f64>,
    allowed: [f64; 2],
    case: &str,
) {
    let depth = |run: f64| ground.height((origin + run * direction).truncate().into()) - (origin.z + run * direction.z);
    if depth(0.0) > allowed[1] {
        return assert_eq!(hit, Some(0.0), "{case}: it starts underground");
    }
    let deepest = runs().filter(|&run| hit.is_none_or(|hit| run < hit)).map(depth).fold(0.0, f64::max);
    assert!(deepest <= allowed[0], "{case}: {origin} towards {direction} passed {deepest} below, and hit at {hit:?}");
    let off = hit.map_or(0.0, depth).abs();
    assert!(off <= allowed[1] && hit <= Some(LENGTH), "{case}: {origin} towards {direction} hit {off} off, at {hit:?}");
}

fn check_rays(plan: &Plan, count: usize, case: &str) {
    let (ground, error, mut hits) = (plan.heightfield().unwrap(), plan.tolerance() * range(plan.spline()), 0);
    for ray @ [origin, direction] in rays(&ground, count, 1) {
        let hit = ground.raycast(origin.into(), (3.0 * direction).into(), LENGTH);
        // Cells meet with steps of up to the tolerance, and a ray may hit the side of one.
        assert_first_hit(&ground, ray, hit.map(|own| own.distance()), [1e-9, error], case);
        if let Some(hit) = hit {
            let [x, y, _] = hit.position();
            assert_close(&hit.position(), &(origin + hit.distance() * direction).to_array(), 1e-9, case);
            assert_eq!(hit.normal(), ground.height_and_normal([x, y]).1);
            hits += 1;
        }
    }
    assert!((count / 5..count - count / 10).contains(&hits), "{case}: {hits} hits");
}

fn check_ranges(plan: &Plan, case: &str) {
    let (ground, error, mut random) =
        (plan.heightfield().unwrap(), plan.tolerance() * range(plan.spline()), Rng::with_seed(2));
    for index in 0..40 {
        let (corner, side) = (place(&mut random, 100.0), 600.0 * 0.5f64.powi(index % 10));
        let corner = if index % 4 == 0 { (corner / 64.0).round() * 64.0 } else { corner };
        let patch =
            Bounds::around(&[corner, corner + side * DVec2::new(1.0, [0.0, 0.01, 1.0][index as usize % 3])]).unwrap();
        let [low, high] = ground.range(&patch);
        let dense = Grid::new([300, if patch.extent(1) > 0.0 { 300 } else { 1 }], &patch).unwrap();
        let sparse = Grid::new(dense.size().iter().map(|&side| side.min(12)).collect::<Vec<_>>(), &patch).unwrap();
        let truth = [
            plan.grid_f64(&dense, Output::Value).unwrap(),
            plan.spline().points(sparse.points(), Output::Value).unwrap(),
        ];
        let truth = Bounds::around(&truth.concat()).unwrap();
        assert!(low <= truth.min()[0] && truth.max()[0] <= high, "{case}: {low} to {high} for {truth:?}");
        assert!(high - low <= 1.1 * truth.extent(0) + 4.0 * error, "{case}: {low} to {high} for {truth:?}");
    }
}

#[test]
fn heights_and_normals_are_the_plans() {
    for (name, plan) in grounds() {
        let (ground, queries) =
            (plan.heightfield().unwrap(), [probes(plan.spline(), 300, 0.3), vec![1e9, 0.0]].concat());
        let (queries, mut samples) = (queries.as_chunks::<2>().0, vec![0.0; 3 * 301]);
        plan.points_into(queries, Output::Gradient, &mut samples).unwrap();
        for (&at, &[height, east, north]) in queries.iter().zip(samples.as_chunks().0) {
            assert_eq!(ground.height(at), height, "{name}");
            assert_close(
                &ground.height_and_normal(at).1,
                &DVec3::new(-east, -north, 1.0).normalize().to_array(),
                1e-12,
                &name,
            );
        }
        refused(plan.points_into(queries, Output::Value, &mut samples), ErrorKind::InvalidInput, "903");
        assert!(ground.height([f64::NAN, 0.0]).is_nan());
    }
    refused(
        Spline::fit(&[0.0, 1.0], &[0.0, 1.0]).unwrap().plan(1e-4).unwrap().heightfield(),
        ErrorKind::InvalidInput,
        "2-D",
    );
}

#[test]
fn ranges_are_never_too_narrow_and_hardly_too_wide() {
    grounds().iter().for_each(|(name, plan)| check_ranges(plan, name));
}

#[test]
fn rays_never_pass_through_the_ground() {
    grounds().iter().for_each(|(name, plan)| check_rays(plan, 200, name));
}

#[test]
fn rays_meet_a_plane_where_geometry_says() {
    let sites = [[0.0, 0.0], [64.0, 0.0], [0.0, 64.0], [64.0, 64.0]];
    for method in [Method::Spline, Method::BSpline] {
        let plan = Spline::builder().method(method).fit(&sites, &[0.0, 32.0, 0.0, 32.0]).unwrap().plan(1e-5).unwrap();
        let ground = plan.heightfield().unwrap();
        let cast = |origin, direction, farthest| ground.raycast(origin, direction, farthest).map(|hit| hit.distance());
        let found = [
            cast([-900.0, 32.0, 10.0], [1.0, -0.0, 0.0], 1e9),
            cast([32.0, 32.0, 1e6], [0.0, 0.0, -1e-300], f64::INFINITY),
        ];
        assert_close(&found.map(Option::unwrap), &[920.0, 1e6 - 16.0], 1e-3, method);
        for (direction, farthest) in
            [([1.0, 0.0, 0.0], 19.9), ([0.0, 1.0, 0.0], 1e3), ([0.0, 0.0, 1.0], f64::INFINITY), ([0.0; 3], 1e3)]
        {
            assert_eq!(cast([0.0, 0.0, 10.0], direction, farthest), None, "{direction:?}");
        }
        for (origin, farthest) in [([f64::NAN, 0.0, 0.0], 1.0), ([0.0, 0.0, -5.0], f64::NAN), ([0.0, 0.0, -5.0], -1.0)]
        {
            assert_eq!(cast(origin, [0.0, 0.0, -1.0], farthest), None);
        }
    }
}

#[test]
fn the_ground_of_a_region_ends_with_it() {
    let region = Bounds::new([16.0, 0.0], [48.0, 64.0]).unwrap();
    let plan = Spline::fit(&FIVE_SITES, &FIVE_HEIGHTS).unwrap().plan_within(&region, 1e-5).unwrap();
    let ground = plan.heightfield().unwrap();
    assert_eq!(ground.raycast([70.0, 30.0, 99.0], [0.0, 0.0, -1.0], 1e3), None);
    assert_close(
        &[ground.raycast([70.0, 30.0, 0.0], [-1.0, 0.0, 0.0], 1e3).unwrap().distance()],
        &[22.0],
        1e-4,
        "its side",
    );
    assert!(ground.range(&region)[1].is_finite() && ground.range(plan.spline().bounds())[1].is_infinite());
}

#[test]
fn queries_stay_right_after_edits_and_undos() {
    let mut plan = grounds().swap_remove(1).1.spline().plan_for_edits(1e-4).unwrap();
    let mut changes = Vec::new();
    for row in [3, 70, 200] {
        check_ranges(&plan, "before");
        let raised = [plan.spline().values().row(row)[0] + 150.0];
        changes.push(plan.edit_all(&[Edit::Revalue(row, &raised), Edit::Remove(row + 1)]).unwrap());
        assert!(!changes.last().unwrap().is_whole());
    }
    for change in changes.iter().rev() {
        check_rays(&plan, 100, "edited");
        check_ranges(&plan, "edited");
        plan.undo(change).unwrap();
    }
}
