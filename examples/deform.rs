//! Bends a torus with a 3-D to 3-D spline through landmarks, and prints it as an OBJ mesh.
//!
//! `cargo run --release --example deform > torus.obj`

use std::f64::consts::TAU;

use glam::{DQuat, DVec3};
use thinplate::{Gpu, Output, Plan, Spline};

const RINGS: usize = 96;
const SIDES: usize = 32;

fn main() -> thinplate::Result<()> {
    let turn = |step: usize, steps: usize| TAU * step as f64 / steps as f64;
    let vertex = |index: usize| {
        let around_tube = DQuat::from_rotation_y(turn(index % SIDES, SIDES)) * DVec3::X * 0.3;
        DQuat::from_rotation_z(turn(index / SIDES, RINGS)) * (DVec3::X + around_tube)
    };
    let vertices: Vec<DVec3> = (0..RINGS * SIDES).map(vertex).collect();

    // The corners of a box stay, and two points on the ring are pulled apart.
    let corner = |bits: usize| DVec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { -1.5 } else { 1.5 }));
    let (mut from, mut to): (Vec<_>, Vec<_>) = (0..8).map(|bits| (corner(bits), corner(bits))).unzip();
    from.extend([DVec3::X, DVec3::NEG_X]);
    to.extend([DVec3::new(1.5, 0.0, 0.9), DVec3::new(-1.0, 0.3, -0.6)]);

    let plan = Spline::fit(&from, &to)?.plan(Plan::DEFAULT_TOLERANCE)?;
    let moved = match Gpu::new() {
        Ok(gpu) => gpu.upload(&plan)?.points(&vertices, Output::Value)?,
        Err(_) => plan.points(&vertices, Output::Value)?,
    };

    moved.chunks(3).for_each(|at| println!("v {:.5} {:.5} {:.5}", at[0], at[1], at[2]));
    for (ring, side) in (0..RINGS * SIDES).map(|index| (index / SIDES, index % SIDES)) {
        let [a, b, c, d] =
            [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(r, s)| (ring + r) % RINGS * SIDES + (side + s) % SIDES + 1);
        println!("f {a} {b} {c} {d}");
    }
    Ok(())
}
