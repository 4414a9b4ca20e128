//! The pixels of the examples' renderer, whose shaders call the snippet.

use glam::{Mat4, Vec3, Vec4};
use thinplate::gpu::wgpu;
use thinplate::{Bounds, Gpu, Grid, Output};

use crate::support::*;

#[path = "../../examples/scene/mod.rs"]
mod example;

const SIDE: usize = 256;

#[test]
fn the_rendered_ground_has_the_spline_s_outline_and_lighting() {
    let (plan, format) = (terrain().plan(1e-5).unwrap(), wgpu::TextureFormat::Rgba8Unorm);
    let scene = example::Scene::new(adapter(), &plan, format).unwrap();
    let heights = Bounds::around(terrain().values()).unwrap();
    let (gpu, view) = (
        Gpu::from_device(&scene.device, &scene.queue),
        example::View::over(&plan, terrain().bounds(), &heights, 1.0, 512),
    );
    let target = texture(&gpu, [SIDE as u32; 2], format, wgpu::TextureUsages::RENDER_ATTACHMENT);
    let render = |camera: Mat4, sun: Vec3| {
        let to_unit_box = Mat4::from_scale(2.0 / view.size) * Mat4::from_translation(-view.low - view.size / 2.0);
        scene.draw(&example::View { camera: camera * to_unit_box, sun, ..view }, &[], &target).unwrap();
        download_texture::<[u8; 4]>(&gpu, &target)
    };
    let depth = Vec4::new(0.0, 0.0, 0.5, 1.0);
    let samples =
        terrain().points(Grid::cells([SIDE; 2], terrain().bounds()).unwrap().points(), Output::Gradient).unwrap();

    // From the south, the skyline is the highest ground in each column.
    let side_on = render(Mat4::from_cols(Vec4::X, Vec4::Z * 0.1, Vec4::Y * 0.5, depth), view.sun);
    for x in 0..SIDE {
        let highest = (0..SIDE).map(|y| samples[3 * (y * SIDE + x)]).fold(f64::MIN, f64::max) as f32;
        let expected = SIDE as f32 * (0.75 - 0.5 * (highest - view.low.z) / view.size.z);
        assert_close(
            &[(0..SIDE).position(|y| side_on[y * SIDE + x] != side_on[0]).unwrap() as f32],
            &[expected],
            1.0,
            x,
        );
    }

    // From above, the sun multiplies the ambient light by Lambert's law.
    let [lit, ambient] =
        [view.sun, Vec3::ZERO].map(|sun| render(Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::Z * -0.1, depth), sun));
    for (pixel, sample) in samples.chunks(3).enumerate() {
        let normal = Vec3::new(-sample[1] as f32, -sample[2] as f32, view.exaggeration.recip()).normalize();
        let gain = 1.0 + 4.0 * normal.dot(view.sun).max(0.0);
        assert_close(&[lit[pixel][1]], &[f32::from(ambient[pixel][1]) * gain], 3.5, pixel);
    }
}
