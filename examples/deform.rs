//! Bends a torus with a 3-D to 3-D spline through landmarks, and prints it as an OBJ mesh with its normals.
//!
//! `cargo run --release --example deform > torus.obj`

use std::f64::consts::TAU;

use glam::{DMat3, DQuat, DVec3};
use thinplate::{Bounds, Gpu, Output, Spline};

const RINGS: usize = 96;
const SIDES: usize = 32;

fn main() -> thinplate::Result<()> {
    let turn = |step: usize, steps: usize| TAU * step as f64 / steps as f64;
    let vertex = |index: usize| {
        let outwards = DQuat::from_rotation_y(turn(index % SIDES, SIDES)) * DVec3::X;
        let around = DQuat::from_rotation_z(turn(index / SIDES, RINGS));
        (around * (DVec3::X + 0.3 * outwards), around * outwards)
    };
    let (vertices, normals): (Vec<DVec3>, Vec<DVec3>) = (0..RINGS * SIDES).map(vertex).unzip();

    // The corners of a box stay, and two points on the ring are pulled apart.
    let corner = |bits: usize| DVec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { -1.5 } else { 1.5 }));
    let (mut from, mut to): (Vec<_>, Vec<_>) = (0..8).map(|bits| (corner(bits), corner(bits))).unzip();
    from.extend([DVec3::X, DVec3::NEG_X]);
    to.extend([DVec3::new(1.5, 0.0, 0.9), DVec3::new(-1.0, 0.3, -0.6)]);

    // A plain sum needs no planning, so the handles could move in every frame.
    let plan = Spline::fit(&from, &to)?.plain_sum(&Bounds::around(&vertices)?, 1e-4)?;
    let samples = match Gpu::new() {
        Ok(gpu) => gpu.upload(&plan)?.points(&vertices, Output::Gradient)?,
        Err(_) => plan.points(&vertices, Output::Gradient)?,
    };

    for (sample, normal) in samples.chunks(12).zip(normals) {
        // Three values, and then each one's gradient: the columns of the Jacobian's transpose.
        let turned = (DMat3::from_cols_slice(&sample[3..]).inverse() * normal).normalize();
        println!("v {:.5} {:.5} {:.5}", sample[0], sample[1], sample[2]);
        println!("vn {:.4} {:.4} {:.4}", turned.x, turned.y, turned.z);
    }
    for (ring, side) in (0..RINGS * SIDES).map(|index| (index / SIDES, index % SIDES)) {
        let [a, b, c, d] =
            [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(r, s)| (ring + r) % RINGS * SIDES + (side + s) % SIDES + 1);
        println!("f {a}//{a} {b}//{b} {c}//{c} {d}//{d}");
    }
    Ok(())
}
