//! The map from source to target, by Newton's method on the map from target to source.

use glam::{DMat2, DVec2};

use crate::output::Output;
use crate::spline::{Sampler, Spline};

/// In pixels: the miss at which to stop, and the largest that counts as converged.
const GOAL: f64 = 1e-10;
const ACCEPTED: f64 = 5e-7;
/// Landmarks to start from, nearest first. Only a fold makes the first fail.
const STARTS: usize = 12;

/// The Jacobian of target to source, from a sample of the displacement with its gradients.
pub(super) fn jacobian<T: Copy + Into<f64>>(sample: &[T]) -> DMat2 {
    DMat2::from_cols_array(&[2, 4, 3, 5].map(|slot| sample[slot].into())) + DMat2::IDENTITY
}

pub(super) fn invert(displacement: &Spline, source: DVec2) -> Option<DVec2> {
    let (targets, moves) = (displacement.sites(), displacement.values());
    let start = |(target, by): (&[f64], &[f64])| {
        let target = DVec2::from_slice(target);
        (source.distance_squared(target + DVec2::from_slice(by)), target)
    };
    let mut starts: Vec<(f64, DVec2)> = targets.rows().zip(moves.rows()).map(start).collect();
    let mut sampler = Sampler::new(displacement, Output::Gradient);
    (0..STARTS).find_map(|_| {
        let nearest = (0..starts.len()).min_by(|&a, &b| starts[a].0.total_cmp(&starts[b].0))?;
        descend(&mut sampler, source, starts.swap_remove(nearest).1)
    })
}

fn descend(sampler: &mut Sampler, source: DVec2, mut target: DVec2) -> Option<DVec2> {
    let mut linearise = |target: DVec2| {
        let mut sample = [0.0; 6];
        sampler.sample(&target.to_array(), &mut sample);
        (target + DVec2::from_slice(&sample) - source, jacobian(&sample))
    };
    let (mut miss, mut slope) = linearise(target);
    for _ in 0..60 {
        if miss.length() <= GOAL {
            break;
        }
        let step = slope.inverse() * miss;
        // Within the rounding noise, shorter steps would not help.
        let halvings = if miss.length() <= ACCEPTED { 1 } else { 24 };
        let trials =
            (0..halvings).map(|halving| target - step * 0.5f64.powi(halving)).filter(|trial| trial.is_finite());
        let Some(better) = trials.map(|trial| (trial, linearise(trial))).find(|(_, at)| at.0.length() < miss.length())
        else {
            break;
        };
        (target, (miss, slope)) = better;
    }
    (miss.length() <= ACCEPTED).then_some(target)
}
