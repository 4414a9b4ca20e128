//! Reconstructs a knot from points with normals, of which a band is missing, and draws both.
//!
//! `cargo run --release --example reconstruct -- knot` writes knot.glb and knot.png.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};
use image::{Rgb, RgbImage, imageops};
use thinplate::{Bounds, Grid, Mesh, Plan, Spline};

/// Pixels a side of each half, before the picture is shrunk to smooth its edges.
const SIDE: u32 = 1100;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (points, normals) = scan(5000);
    let distance = Spline::builder().fit_surface(&points, &normals)?;
    let grid = Grid::new([256, 256, 112], &Bounds::new([-3.7, -3.7, -1.6], [3.7, 3.7, 1.6])?)?;
    let mesh = distance.plan_within(&grid.bounds(), Plan::DEFAULT_TOLERANCE)?.level_surface(&grid, 0.0)?;

    let name = std::env::args().nth(1).unwrap_or("knot".into());
    mesh.save(format!("{name}.glb"))?;
    let picture = draw(&points, &normals, &mesh);
    imageops::resize(&picture, SIDE, SIDE / 2, imageops::Triangle).save(format!("{name}.png"))?;
    println!("wrote {name}.glb and {name}.png: {} points, {} triangles", points.len(), mesh.triangles().len());
    Ok(())
}

/// Random points on a tube around a trefoil.
fn scan(count: usize) -> (Vec<DVec3>, Vec<DVec3>) {
    let curve = |t: f64| DVec3::new(t.sin() + 2.0 * (2.0 * t).sin(), t.cos() - 2.0 * (2.0 * t).cos(), -(3.0 * t).sin());
    let mut random = fastrand::Rng::with_seed(7);
    let point = |_| {
        let t = TAU * random.f64();
        let tangent = (curve(t + 1e-6) - curve(t - 1e-6)).normalize();
        let normal = DQuat::from_axis_angle(tangent, TAU * random.f64()) * tangent.any_orthonormal_vector();
        (curve(t) + 0.42 * normal, normal)
    };
    (0..count).map(point).filter(|(point, _)| point.x.abs() > 0.25 || point.y > -2.0).unzip()
}

/// The points on the left and the mesh on the right, from above.
fn draw(points: &[DVec3], normals: &[DVec3], mesh: &Mesh) -> RgbImage {
    let mut picture = RgbImage::from_pixel(2 * SIDE, SIDE, Rgb([250; 3]));
    let mut heights = vec![f64::NEG_INFINITY; picture.len() / 3];
    let pixel = |point: DVec3| (DVec2::new(point.x, -0.45 - point.y) / 7.0 + 0.5) * f64::from(SIDE);
    let mut plot = |x: u32, y: u32, height: f64, normal: DVec3| {
        let highest = &mut heights[(x + 2 * SIDE * y) as usize];
        if height > *highest {
            let light = normal.normalize().dot(DVec3::new(-0.4, 0.5, 0.77)).max(0.0);
            let colour = DVec3::new(40.0, 110.0, 170.0) * (0.3 + 0.9 * light) + 70.0 * light.powi(40);
            (*highest, picture[(x, y)]) = (height, Rgb(colour.as_u8vec3().into()));
        }
    };
    for (&point, &normal) in points.iter().zip(normals).filter(|(_, normal)| normal.z > 0.0) {
        let at = pixel(point).as_uvec2();
        (0..36).for_each(|index| plot(at.x + index % 6 - 3, at.y + index / 6 - 3, point.z, normal));
    }
    for triangle in mesh.triangles() {
        let corners = triangle.map(|index| DVec3::from(mesh.positions()[index as usize]));
        let [na, nb, nc] = triangle.map(|index| glam::Vec3::from(mesh.normals()[index as usize]).as_dvec3());
        let [a, b, c] = corners.map(pixel);
        let (low, high) = (a.min(b).min(c).ceil().as_uvec2(), a.max(b).max(c).as_uvec2());
        for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
            let [a, b, c] = [a, b, c].map(|corner| corner - DVec2::new(x.into(), y.into()));
            let shares = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) / (b - a).perp_dot(c - a);
            if shares.min_element() >= 0.0 {
                let height = shares.dot(corners.map(|corner| corner.z).into());
                plot(SIDE + x, y, height, shares.x * na + shares.y * nb + shares.z * nc);
            }
        }
    }
    picture
}
