//! The map from source to target, by Newton's method on the map from target to source.

use nalgebra::{SMatrix, SVector};

use crate::output::Output;
use crate::spline::{Sampler, Spline};

/// In pixels: the miss at which to stop, and the largest that counts as converged.
const GOAL: f64 = 1e-10;
const ACCEPTED: f64 = 5e-7;
/// Landmarks to start from, nearest first. Only a fold makes the first fail.
const STARTS: usize = 12;

/// The Jacobian of target to source, from a sample of the displacement with its gradients.
pub(super) fn jacobian<const D: usize>(sample: &[f64]) -> SMatrix<f64, D, D> {
    SMatrix::from_row_slice(&sample[D..][..D * D]) + SMatrix::identity()
}

/// In f64, from the direct sum. `pixel` is the length that counts as one.
pub(super) fn invert<const D: usize>(displacement: &Spline, source: [f64; D], pixel: f64) -> Option<[f64; D]> {
    let (targets, moves, source) = (displacement.sites(), displacement.values(), SVector::from(source));
    let start = |(target, by): (&[f64], &[f64])| {
        let target = SVector::<f64, D>::from_row_slice(target);
        ((target + SVector::from_row_slice(by) - source).norm_squared(), target)
    };
    let mut starts: Vec<_> = targets.rows().zip(moves.rows()).map(start).collect();
    let mut sampler = Sampler::new(displacement, Output::Gradient);
    (0..STARTS).find_map(|_| {
        let nearest = (0..starts.len()).min_by(|&a, &b| starts[a].0.total_cmp(&starts[b].0))?;
        descend(&mut sampler, source, starts.swap_remove(nearest).1, pixel).map(Into::into)
    })
}

fn descend<const D: usize>(
    sampler: &mut Sampler,
    source: SVector<f64, D>,
    mut target: SVector<f64, D>,
    pixel: f64,
) -> Option<SVector<f64, D>> {
    let mut linearise = |target: SVector<f64, D>| {
        let sample = &mut [0.0; 12][..D + D * D];
        sampler.sample(target.as_slice(), sample);
        (target + SVector::from_row_slice(&sample[..D]) - source, jacobian::<D>(sample))
    };
    let (mut miss, mut slope) = linearise(target);
    for _ in 0..60 {
        let Some(inverse) = slope.try_inverse().filter(|_| miss.norm() > GOAL * pixel) else { break };
        let step = inverse * miss;
        // Within the rounding noise, shorter steps would not help.
        let halvings = if miss.norm() <= ACCEPTED * pixel { 1 } else { 24 };
        let trials =
            (0..halvings).map(|halving| target - step * 0.5f64.powi(halving)).filter(|trial| trial.sum().is_finite());
        let Some(better) = trials.map(|trial| (trial, linearise(trial))).find(|(_, at)| at.0.norm() < miss.norm())
        else {
            break;
        };
        (target, (miss, slope)) = better;
    }
    (miss.norm() <= ACCEPTED * pixel).then_some(target)
}
