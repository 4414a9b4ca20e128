//! Draws a picture, warps it from six landmarks, and writes the two side by side.
//!
//! `cargo run --release --example warp -- warp.png`

use glam::Vec2;
use image::{Rgb, RgbImage, imageops};
use thinplate::warp::{Edge, Filter, Image, Sampling, Warp};

const SIDE: u32 = 400;
const SOURCE: [[f32; 2]; 6] =
    [[40.0, 40.0], [360.0, 40.0], [40.0, 360.0], [360.0, 360.0], [160.0, 160.0], [280.0, 240.0]];
const TARGET: [[f32; 2]; 6] =
    [[50.0, 60.0], [350.0, 40.0], [60.0, 350.0], [340.0, 345.0], [125.0, 200.0], [280.0, 165.0]];

/// A chequerboard, with a dot on each source landmark.
fn draw(x: u32, y: u32) -> Rgb<u8> {
    let centre = Vec2::new(x as f32, y as f32) + 0.5;
    if SOURCE.iter().any(|&landmark| centre.distance(landmark.into()) < 8.0) {
        Rgb([220, 40, 30])
    } else if (x / 40 + y / 40).is_multiple_of(2) {
        Rgb([235, 235, 225])
    } else {
        Rgb([40, 70 + (y / 4) as u8, 110 + (x / 4) as u8])
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (before, size) = (RgbImage::from_fn(SIDE, SIDE, draw), [SIDE as usize; 2]);

    let warp = Warp::fit(&SOURCE, &TARGET)?;
    let sampling = Sampling::default().filter(Filter::Bicubic).edge(Edge::Constant([1.0; 4]));
    let pixels = warp.plan(size)?.image(Image::new(&before, size, 3)?, sampling)?;
    println!("the middle of the picture moves to {:.2?}", warp.to_target(&[[200.0, 200.0]])?[0]);

    let mut both = RgbImage::from_pixel(2 * SIDE + 20, SIDE, Rgb([255; 3]));
    imageops::replace(&mut both, &before, 0, 0);
    imageops::replace(&mut both, &RgbImage::from_raw(SIDE, SIDE, pixels).ok_or("wrong size")?, (SIDE + 20).into(), 0);
    Ok(both.save(std::env::args().nth(1).unwrap_or("warp.png".into()))?)
}
