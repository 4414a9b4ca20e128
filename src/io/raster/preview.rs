//! A picture of a surface: colour by height, shaded relief, contours, the sites and a legend.

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::band::{EMPTY_RANGE, widen};
use super::legend::{Canvas, round_interval};
use crate::grid::Grid;
use crate::io::Picture;
use crate::spline::Spline;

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
const BLUNDER: Vec3 = Vec3::new(0.90, 0.05, 0.20);

/// Draws `samples`, each a height and its gradient. No data is transparent.
pub(crate) fn preview(grid: &Grid, samples: &[[f32; 3]], spline: &Spline, shows_sites: bool) -> Picture {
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
    let interval = round_interval((range / 14.0).max(9.0 * typical as f32 * pixel.x).into()) as f32;
    let light = Vec3::new(-1.0, 1.0, 1.3).normalize();
    let colour = |sample: &[f32; 3]| {
        let tint = tint((sample[0] - low) / range);
        let lit = (-slope(sample) * exaggeration).extend(1.0).normalize().dot(light).max(0.0);
        let shaded = tint * (Vec3::new(0.30, 0.33, 0.42) + lit * Vec3::new(0.88, 0.84, 0.70));
        let level = (sample[0] / interval).round();
        let pixels_away = (sample[0] - level * interval).abs() / (slope(sample) * pixel).length().max(1e-6 * range);
        let (half_width, ink) = if level.rem_euclid(5.0) == 0.0 { (1.1, 0.6) } else { (0.85, 0.38) };
        shaded.lerp(CONTOUR, ink * (half_width - pixels_away).clamp(0.0, 1.0) * f32::from(high - low >= range))
    };
    let pixel = |sample: &[f32; 3]| if sample[0].is_nan() { Vec4::ZERO } else { colour(sample).extend(1.0) };
    let mut canvas = Canvas { size: [width, height], pixels: samples.par_iter().map(pixel).collect() };
    if shows_sites {
        mark_sites(&mut canvas, grid, spline);
    }
    let unit = spline.crs().and_then(|crs| crs.unit?.symbol()).map_or(String::new(), |symbol| format!(" {symbol}"));
    let top = if high - low >= range { high } else { low };
    canvas.add_legend([low.into(), top.into()], tint, grid.step[0].abs(), &unit);
    let levels = canvas.pixels.iter().flat_map(|pixel| {
        (pixel / pixel.w.max(1e-6)).with_w(pixel.w).to_array().map(|channel| (255.0 * channel + 0.5) as u8)
    });
    Picture::from_rgba([width, height], levels.collect())
}

fn tint(share: f32) -> Vec3 {
    let position = share.clamp(0.0, 0.9999) * (TINTS.len() - 1) as f32;
    TINTS[position as usize].lerp(TINTS[position as usize + 1], position.fract())
}

/// Dots for the sites, and rings for those that were rejected.
fn mark_sites(canvas: &mut Canvas, grid: &Grid, spline: &Spline) {
    let (sites, room) = (spline.sites(), grid.samples() as f32);
    let mut mark = |site: &[f64], outer: f32, inner: f32, colour: Vec3, strength: f32| {
        let [east, north] = [0, 1].map(|axis| site[axis] - grid.coordinate(axis, 0));
        let east = if spline.is_on_sphere() { east.rem_euclid(360.0) } else { east };
        let centre = Vec2::new((east / grid.step[0]) as f32, (north / grid.step[1]) as f32);
        let span = |middle: f32, side: usize| (middle - outer) as usize..((middle + outer + 2.0) as usize).min(side);
        for (x, y) in span(centre.y, grid.size[1]).flat_map(|y| span(centre.x, grid.size[0]).map(move |x| (x, y))) {
            let away = centre.distance(Vec2::new(x as f32, y as f32));
            canvas.paint([x, y], colour, strength * ((outer - away).min(away - inner) + 0.5).clamp(0.0, 1.0));
        }
    };
    // Marks shrink as they crowd, and a cloud that would hide the ground is left out.
    let radius = (0.08 * (room / sites.len() as f32).sqrt()).min(3.0);
    sites.rows().filter(|_| radius > 0.4).for_each(|site| mark(site, radius, -1.0, SITE, 0.75));
    let rejected = sites.rows().zip(spline.weights()).filter(|(_, weight)| **weight == 0.0);
    let radius = (0.1 * (room / rejected.clone().count() as f32).sqrt()).clamp(1.5, 7.0);
    rejected.for_each(|(site, _)| mark(site, radius, radius - 2.0, BLUNDER, 1.0));
}
