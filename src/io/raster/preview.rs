//! A picture of a surface: colour by height, shaded relief, contours and the sites.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::band::{EMPTY_RANGE, widen};
use crate::grid::Grid;
use crate::io::Picture;
use crate::points::Points;

/// From lowland green to bare summits, evenly spaced.
const TINTS: [Vec3; 6] = [
    Vec3::new(0.33, 0.55, 0.40),
    Vec3::new(0.56, 0.70, 0.45),
    Vec3::new(0.86, 0.83, 0.56),
    Vec3::new(0.80, 0.62, 0.42),
    Vec3::new(0.69, 0.55, 0.48),
    Vec3::new(0.97, 0.96, 0.94),
];
const CONTOUR: Vec3 = Vec3::new(0.28, 0.18, 0.10);
const SITE: Vec3 = Vec3::new(0.10, 0.10, 0.16);

/// Draws `samples`, each a height and its gradient. No data is transparent.
pub(crate) fn preview(grid: &Grid, samples: &[[f32; 3]], sites: &Points) -> Picture {
    let (width, height) = (grid.size[0], grid.size[1]);
    let [low, high] = widen(EMPTY_RANGE, &samples.iter().map(|sample| sample[0]).collect::<Vec<_>>());
    // A flat surface's rounding must not be drawn as relief.
    let range = (high - low).max(1e-4 * high.abs().max(low.abs())).max(f32::MIN_POSITIVE);
    let pixel = Vec2::new(grid.step[0].abs() as f32, grid.step[1].abs() as f32);
    let slope = |sample: &[f32; 3]| Vec2::new(sample[1], sample[2]);
    let kept = samples.iter().filter(|sample| !sample[0].is_nan());
    let typical =
        kept.clone().map(|sample| f64::from(slope(sample).length())).sum::<f64>() / kept.count().max(1) as f64;
    // Any units of height then give the same picture.
    let exaggeration = 0.4 / (typical as f32).max(0.1 * range / (pixel.x * width as f32));
    let interval = round_interval((range / 14.0).max(9.0 * typical as f32 * pixel.x));
    let light = Vec3::new(-1.0, 1.0, 1.3).normalize();
    let colour = |sample: &[f32; 3]| {
        let position = ((sample[0] - low) / range).clamp(0.0, 0.9999) * (TINTS.len() - 1) as f32;
        let tint = TINTS[position as usize].lerp(TINTS[position as usize + 1], position.fract());
        let lit = (-slope(sample) * exaggeration).extend(1.0).normalize().dot(light).max(0.0);
        let shaded = tint * (Vec3::new(0.30, 0.33, 0.42) + lit * Vec3::new(0.88, 0.84, 0.70));
        let level = (sample[0] / interval).round();
        let pixels_away = (sample[0] - level * interval).abs() / (slope(sample) * pixel).length().max(1e-6 * range);
        let (half_width, ink) = if level.rem_euclid(5.0) == 0.0 { (1.1, 0.6) } else { (0.85, 0.38) };
        shaded.lerp(CONTOUR, ink * (half_width - pixels_away).clamp(0.0, 1.0) * f32::from(high - low >= range))
    };
    let mut colours: Vec<Vec3> = samples.par_iter().map(colour).collect();

    // Dots shrink as they crowd, and a cloud that would hide the ground is left out.
    let radius = (0.08 * (samples.len() as f32 / sites.len() as f32).sqrt()).min(3.0);
    for site in sites.rows().filter(|_| radius > 0.4) {
        let centre =
            Vec2::from_array([0, 1].map(|axis| ((site[axis] - grid.coordinate(axis, 0)) / grid.step[axis]) as f32));
        let span = |middle: f32, side: usize| (middle - radius) as usize..((middle + radius + 2.0) as usize).min(side);
        for (x, y) in span(centre.y, height).flat_map(|y| span(centre.x, width).map(move |x| (x, y))) {
            let cover = (radius + 0.5 - centre.distance(Vec2::new(x as f32, y as f32))).clamp(0.0, 1.0);
            colours[y * width + x] = colours[y * width + x].lerp(SITE, 0.75 * cover);
        }
    }
    let levels = samples.iter().zip(colours).flat_map(|(sample, colour)| {
        let rgba = if sample[0].is_nan() { glam::Vec4::ZERO } else { colour.extend(1.0) };
        rgba.to_array().map(|channel| (255.0 * channel + 0.5) as u8)
    });
    Picture::from_rgba([width, height], levels.collect())
}

/// The next of 1, 2, 5, 10 and so on.
fn round_interval(least: f32) -> f32 {
    let decade = 10f32.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade).find(|&interval| interval >= least).unwrap_or(10.0 * decade)
}
