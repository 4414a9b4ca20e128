//! Meshes within a stated error, held to the surface between their vertices.

use std::collections::HashMap;

use glam::DVec3;
use thinplate::ErrorKind::{InvalidInput, Tolerance};
use thinplate::{Bounds, Mesh, Output, Plan, Polygon, Spline, Tin};

use crate::heightfield::grounds;
use crate::support::*;

fn triangles(mesh: &Mesh) -> impl Iterator<Item = [DVec3; 3]> {
    mesh.triangles().iter().map(|own| own.map(|corner| mesh.positions()[corner as usize].into()))
}

/// Also requires that each triangle faces up.
fn area(mesh: &Mesh) -> f64 {
    triangles(mesh).map(|[a, b, c]| (b - a).cross(c - a).z / 2.0).inspect(|&own| assert!(own > -1e-9)).sum()
}

/// The largest difference from the surface, at 66 places in each triangle.
fn worst(mesh: &Mesh, plan: &Plan) -> f64 {
    let shares = || (0..=10).flat_map(|u| (0..=10 - u).map(move |v| [u, v].map(|own| f64::from(own) / 10.0)));
    let points = triangles(mesh).flat_map(|[a, b, c]| shares().map(move |[u, v]| a + u * (b - a) + v * (c - a)));
    let (places, heights): (Vec<[f64; 2]>, Vec<f64>) = points.map(|own| ([own.x, own.y], own.z)).unzip();
    let [low, high] = plan.spline().limits();
    distance(
        &Vec::from_iter(plan.points(&places, Output::Value).unwrap().iter().map(|own| own.clamp(low, high))),
        &heights,
    )
}

/// The edges that have only one triangle, by their ends' bits.
fn border<'a>(meshes: impl IntoIterator<Item = &'a Mesh>) -> Vec<[DVec3; 2]> {
    let mut open = HashMap::new();
    for [a, b, c] in meshes.into_iter().flat_map(triangles) {
        for ends in [[a, b], [b, c], [c, a]] {
            let [from, to] = ends.map(|end| end.to_array().map(f64::to_bits));
            if open.remove(&[to, from]).is_none() {
                open.insert([from, to], ends);
            }
        }
    }
    open.into_values().collect()
}

#[test]
fn no_place_is_too_far_and_some_come_close() {
    let bounds = Bounds::new([4950.0, -300.0], [5750.0, 400.0]).unwrap();
    for (name, plan) in grounds() {
        let error = 0.01 * range(plan.spline());
        let mesh = Tin::new(error).mesh(&plan, &bounds).unwrap();
        let tight = plan.spline().plan(1e-7).or(plan.spline().plan(1e-6)).unwrap();
        assert!((0.8 * error..=error).contains(&worst(&mesh, &tight)), "{name}: {} of {error}", worst(&mesh, &tight));
        assert_close(&[area(&mesh)], &[560_000.0], 1e-3, name);
    }
}

#[test]
fn a_plane_takes_two_triangles_and_a_spike_between_all_samples_is_found() {
    let mut sites: Vec<[f64; 2]> =
        (0..441).map(|at| [at % 21, at / 21].map(|step| 370.3 + 0.05 * f64::from(step))).collect();
    sites.extend([[0.0, 0.0], [1e3, 0.0], [0.0, 1e3], [1e3, 1e3]]);
    let mut heights = vec![5.0; sites.len()];
    let mesh = |heights: &[f64]| {
        let plan = Spline::fit(&sites, heights).unwrap().plan(1e-5).unwrap();
        Tin::new(0.5).mesh(&plan, plan.spline().bounds()).unwrap()
    };
    assert_eq!(mesh(&heights).triangles().len(), 2);
    heights[215] = 7.0;
    assert!(mesh(&heights).positions().iter().any(|own| own[2] > 6.5));
}

#[test]
fn patches_meet_without_cracks_and_follow_their_polygons() {
    let outline = [[5030.0, -250.0], [5950.0, -280.0], [5900.0, 650.0], [5500.0, 300.0], [5040.0, 600.0]];
    let (hole, other) =
        ([[5400.0, 100.0], [5401.0, 100.0], [5400.0, 102.0]], [[5020.0, 0.0], [5300.0, 0.0], [5020.0, 90.0]]);
    let polygons = [Polygon::new([&outline[..], &hole]).unwrap(), Polygon::new([other]).unwrap()];
    for (name, whole) in grounds().into_iter().skip(2).step_by(3) {
        let patch = |tin: &Tin, index: u8| {
            let corner = [5000.0 + 512.0 * f64::from(index % 2), -300.0 + 500.0 * f64::from(index / 2)];
            let bounds = Bounds::new(corner, [corner[0] + 512.0, corner[1] + 500.0]).unwrap();
            tin.mesh(&whole.spline().plan_within(&bounds, 1e-4).unwrap(), &bounds).unwrap()
        };
        for tin in [Tin::new(4.0), Tin::new(4.0).clip(&polygons)] {
            let patches = [0, 1, 2, 3].map(|index| patch(&tin, index));
            let is_seam = |[a, b]: &[DVec3; 2]| [a.x, b.x] == [5512.0; 2] || [a.y, b.y] == [200.0; 2];
            assert_eq!(border(&patches).iter().find(|own| is_seam(own)), None, "{name}");
            assert!(patches.iter().all(|own| worst(own, &whole) <= 4.0), "{name}");
            let one = tin.mesh(&whole, &Bounds::new([5000.0, -300.0], [6024.0, 700.0]).unwrap()).unwrap();
            assert_close(&[patches.iter().map(area).sum::<f64>()], &[area(&one)], 1e-3, &name);
        }
        let shoelace =
            (0..5).map(|at| outline[at][0] * outline[(at + 1) % 5][1] - outline[at][1] * outline[(at + 1) % 5][0]);
        let clipped =
            Tin::new(4.0).clip(&polygons[..1]).mesh(&whole, &Bounds::new([5e3, -300.0], [6e3, 700.0]).unwrap());
        assert_close(&[area(&clipped.unwrap())], &[shoelace.sum::<f64>() / 2.0 - 1.0], 1e-3, name);
    }
}

#[test]
fn masks_and_limits_are_honoured() {
    let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [40.0, 30.0], [50.0, 30.0]];
    let plan =
        Spline::builder().limits(11.0, 31.0).fit(&sites, &[12.0, 15.0, 11.0, 31.0, 12.0]).unwrap().plan(1e-5).unwrap();
    let mesh = |tin: Tin| tin.mesh(&plan, &Bounds::new([-50.0; 2], [150.0; 2]).unwrap()).unwrap();
    let whole = mesh(Tin::new(0.1));
    assert!(worst(&whole, &plan) <= 0.1 && whole.positions().iter().all(|own| (11.0..=31.0).contains(&own[2])));
    assert_close(&[area(&mesh(Tin::new(0.1).within_hull()))], &[4000.0], 1e-6, "the hull");
    // Two of the five discs overlap in a lens.
    let discs = 100.0 * (5.0 * std::f64::consts::PI - (2.0 * 0.5f64.acos() - 0.75f64.sqrt()));
    assert!((0.985..1.0).contains(&(area(&mesh(Tin::new(0.1).max_distance(10.0))) / discs)));
    let round: Vec<[f64; 2]> = (0..36).map(|at| [at % 6, at / 6].map(f64::from)).collect();
    let plan = Spline::fit(&round, &hills(&round)).unwrap().plan(1e-5).unwrap();
    for (distance, share) in [(0.5, std::f64::consts::FRAC_PI_4), (0.5f64.sqrt(), 1.0), (1.0, 1.0)] {
        let own = Tin::new(5.0).within_hull().max_distance(distance).mesh(&plan, plan.spline().bounds()).unwrap();
        assert!((0.985..=1.0 + 1e-9).contains(&(area(&own) / 25.0 / share)), "{distance}: {}", area(&own));
    }
}

#[test]
fn what_cannot_be_meshed_is_named() {
    let (plan, bounds) = (terrain().plan(1e-3).unwrap(), terrain().bounds());
    refused(Tin::new(1.0).mesh(&plan, bounds), Tolerance, "8 times closer");
    refused(Tin::new(f64::NAN).mesh(&plan, bounds), InvalidInput, "must be positive");
    refused(
        Tin::new(50.0).mesh(&plan, &Bounds::new(bounds.min(), bounds.min()).unwrap()),
        InvalidInput,
        "have an area",
    );
    refused(Tin::new(50.0).clip(&[]).mesh(&plan, bounds), InvalidInput, "no part");
}

#[test]
fn the_command_makes_a_light_mesh() {
    let folder = Folder::new();
    let run =
        folder.succeeds("thinplate mesh terrain_1000.csv --max-error 10 --mask hull --max-distance 2000 -o light.obj");
    let text = String::from_utf8(folder.read("light.obj")).unwrap();
    assert!((3000..15_000).contains(&text.matches("\nf ").count()), "{}", run.err);
    folder.succeeds("thinplate mesh topo.csv --max-error 2 --method grid --size 60 --bounds 1,1,5,5 -o grid.glb");
    folder.fails("thinplate mesh topo.csv --max-error -1 -o new.obj", 2, "--max-error");
    folder.fails("thinplate mesh topo.csv --size 9 --mask hull -o new.obj", 2, "--max-error");
}

#[test]
fn outlines_that_cross_and_overlap_at_round_numbers_are_followed() {
    let mut random = fastrand::Rng::with_seed(1);
    for offset in [0.0, 4.1e6] {
        let sites: Vec<[f64; 2]> =
            (0..36).map(|at| [at % 6, at / 6].map(|step| offset + 18.0 * f64::from(step))).collect();
        let plan =
            Spline::fit(&sites, &Vec::from_iter((0..36).map(|_| 20.0 * random.f64()))).unwrap().plan(1e-5).unwrap();
        for round in 0..200 {
            let mut ring = || [(); 6].map(|()| [(); 2].map(|()| offset + 10.0 * f64::from(random.i8(-1..11))));
            let polygons = [(); 3].map(|()| Polygon::new([ring()]).unwrap());
            let tin = if round % 3 == 0 {
                Tin::new(1.0).within_hull()
            } else {
                Tin::new(1.0).max_distance(90.0 / f64::from(round % 10 + 1))
            };
            let mesh = tin.clip(&polygons).mesh(&plan, plan.spline().bounds()).unwrap();
            assert!(worst(&mesh, &plan) <= 1.0, "round {round}");
            // Each triangle that has a width is inside, right up to its corners.
            for [a, b, c] in triangles(&mesh).filter(|[a, b, c]| (b - a).cross(c - a).z > 1e-2) {
                let near = [a, b, c].map(|corner| corner.lerp((a + b + c) / 3.0, 0.01));
                assert!(near.iter().all(|at| polygons.iter().any(|own| own.contains([at.x, at.y]))), "round {round}");
            }
        }
    }
}
