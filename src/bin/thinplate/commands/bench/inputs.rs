//! The made-up inputs of the jobs, and the measure of their errors.

use std::f64::consts::TAU;

use glam::DVec2;
use rayon::prelude::*;
use thinplate::{Bounds, Output::Value, Points, Result, Spline};

/// Samples of each result that are held to the reference.
pub const CHECKED: usize = 1000;

pub fn scattered(count: usize, bounds: &Bounds, seed: u64) -> Vec<[f64; 2]> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| [0, 1].map(|axis| bounds.min()[axis] + random.f64() * bounds.extent(axis))).collect()
}

/// Waves from 30 km down to 250 m, at map-sized offsets: about as hard as real ground.
pub fn terrain(count: usize) -> Result<(Vec<[f64; 2]>, Vec<f64>)> {
    let sites = scattered(count, &Bounds::new([730e3, 4040e3], [760e3, 4070e3])?, 1);
    let wave = |site: DVec2, turn: f64| {
        let length = 30e3 * 0.81f64.powf(turn);
        0.04 * length.powf(0.8) * (TAU * DVec2::from_angle(2.4 * turn).dot(site) / length).sin()
    };
    let heights = sites.par_iter().map(|&site| (0..24).map(|turn| wave(site.into(), turn.into())).sum()).collect();
    Ok((sites, heights))
}

/// Waves through a unit cube.
pub fn volume(count: usize) -> (Vec<[f64; 3]>, Vec<f64>) {
    let mut random = fastrand::Rng::with_seed(1);
    let sites: Vec<[f64; 3]> = (0..count).map(|_| [(); 3].map(|()| random.f64())).collect();
    let wave = |site: &[f64; 3], pace: f64| site.iter().map(|x| (pace * x + pace).sin()).product::<f64>() / pace;
    let values = sites.iter().map(|site| [3.0, 7.0, 19.0].map(|pace| wave(site, pace)).iter().sum()).collect();
    (sites, values)
}

/// The largest size, or infinity if any is NaN.
pub fn largest(numbers: &[f64]) -> f64 {
    numbers.iter().fold(0.0, |most, number| if number.is_nan() { f64::INFINITY } else { number.abs().max(most) })
}

/// What a tolerance is a fraction of. A constant's is its size, or 1.
pub fn range(values: &[f64]) -> f64 {
    let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    [high - low, high.abs()].into_iter().find(|&range| range > 0.0).unwrap_or(1.0)
}

pub fn checked(count: usize) -> impl Iterator<Item = usize> + Clone {
    (0..CHECKED as u64).map(move |seed| fastrand::Rng::with_seed(seed).usize(..count))
}

/// A result's own rounding to f32, which is no part of the tolerance.
pub fn output_rounding(spline: &Spline) -> f64 {
    largest(spline.values().as_flat()) * f64::from(f32::EPSILON) / 2.0 / range(spline.values().as_flat())
}

/// The largest difference from the reference, as a tolerance measures it, over some of `count` samples.
pub fn error<P: AsRef<[f64]>>(
    spline: &Spline,
    count: usize,
    sample: impl Fn(usize) -> (P, f64),
) -> Result<Option<f64>> {
    let (queries, found): (Vec<_>, Vec<_>) = checked(count).map(sample).unzip();
    let queries: Vec<f64> = queries.iter().flat_map(P::as_ref).copied().collect();
    let expected = spline.points(Points::from_flat(&queries, spline.dimension()), Value)?;
    let expected: Vec<f64> = expected.into_iter().step_by(spline.columns()).collect();
    let gaps: Vec<f64> = found.iter().zip(&expected).map(|(found, expected)| found - expected).collect();
    Ok(Some(largest(&gaps) / range(spline.values().as_flat()).max(range(&expected))))
}

pub fn site(spline: &Spline, row: usize) -> [f64; 2] {
    DVec2::from_slice(spline.sites().row(row)).into()
}
