//! The inverse of a 3-D warp for very many points, by Newton's method on a plan.
//!
//! The points are sorted into blocks, so that a block's cells stay in the cache. Each block starts from the tangent
//! map at one of its points, which leaves two or three steps for the others.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::inverse::{invert, jacobian};
use crate::error::Result;
use crate::grid::Bounds;
use crate::output::Output;
use crate::plan::Plan;
use crate::points::Points;
use crate::spline::Spline;

/// The points in a usual block.
const BLOCK: usize = 64;
const MOST_STEPS: usize = 12;

/// A point on its way: its row, its source, and its target so far.
type Guess = (usize, Vector3<f64>, Vector3<f64>);

/// The target of each source to within `goal`, or `None` where this quick way does not find it.
///
/// `plan` compiles the displacement for a region of targets.
pub(super) fn invert_all(
    displacement: &Spline,
    plan: impl FnOnce(Bounds) -> Result<Plan>,
    sources: &[[f64; 3]],
    goal: f64,
) -> Result<Vec<Option<[f64; 3]>>> {
    let bounds = Bounds::around(Points::from_flat(sources.as_flattened(), 3))?;
    // The targets of some of the points show where the others' are. Any beyond the plan are merely slower.
    let extremes = (0..6).filter_map(|side| {
        sources.iter().find(|own| own[side / 2] == [bounds.min(), bounds.max()][side % 2][side / 2])
    });
    let probes = Vec::from_iter(sources.iter().step_by(sources.len().div_ceil(200)).chain(extremes));
    let found: Vec<[f64; 3]> = probes.par_iter().filter_map(|&&own| invert(displacement, own, 1e9 * goal)).collect();
    let Ok(region) = Bounds::around(&found) else { return Ok(vec![None; sources.len()]) };
    let plan = plan(region.grown(0.25))?;

    let side = ((sources.len() / BLOCK) as f64).cbrt().clamp(1.0, 1024.0);
    let cell = |own: &[f64; 3], axis: usize| {
        (((own[axis] - bounds.min()[axis]) / bounds.extent(axis) * side) as u64).min(1023)
    };
    let key =
        |(row, own): (usize, &[f64; 3])| (cell(own, 0) | cell(own, 1) << 10 | cell(own, 2) << 20) << 34 | row as u64;
    let mut order: Vec<u64> = sources.par_iter().enumerate().map(key).collect();
    order.par_sort_unstable();
    let solved: Vec<Vec<_>> =
        order.par_chunks(64 * BLOCK).map(|run| solve_run(&plan, sources, run, &found, goal)).collect();
    let mut targets = vec![None; sources.len()];
    solved.into_iter().flatten().for_each(|(row, target): (usize, [f64; 3])| targets[row] = Some(target));
    Ok(targets)
}

/// Neighbouring blocks, each of which starts from where the one before it ended.
fn solve_run(plan: &Plan, sources: &[[f64; 3]], run: &[u64], found: &[[f64; 3]], goal: f64) -> Vec<(usize, [f64; 3])> {
    let (mut solved, mut start) = (Vec::with_capacity(run.len()), Vector3::from(found[0]));
    let row = |key: &u64| (key & ((1 << 34) - 1)) as usize;
    for block in run.chunk_by(|a, b| a >> 34 == b >> 34).flat_map(|block| block.chunks(2 * BLOCK)) {
        let centre =
            block.iter().map(|key| Vector3::from(sources[row(key)])).sum::<Vector3<f64>>() / block.len() as f64;
        let mut inverse = Matrix3::identity();
        for _ in 0..3 {
            let mut sample = [0.0; 12];
            plan.fill_points(start.as_slice(), Output::Gradient, &mut sample);
            inverse = jacobian::<3>(&sample).try_inverse().unwrap_or(inverse);
            start -= inverse * (start + Vector3::from_row_slice(&sample[..3]) - centre);
        }
        let guess = |key: &u64| {
            let source = Vector3::from(sources[row(key)]);
            (row(key), source, start + inverse * (source - centre))
        };
        let before = solved.len();
        newton(plan, block.iter().map(guess).collect(), goal, &mut solved);
        start = Vector3::from(solved[before..].first().map_or(found[0], |own| own.1));
    }
    solved
}

fn newton(plan: &Plan, mut waiting: Vec<Guess>, goal: f64, solved: &mut Vec<(usize, [f64; 3])>) {
    let mut inverses = vec![Matrix3::zeros(); waiting.len()];
    let (mut places, mut samples) = (Vec::new(), Vec::new());
    for step in 0..MOST_STEPS {
        // Gradients cost as much again, and the last step's serve nearly as well.
        let output = if step % 3 == 0 { Output::Gradient } else { Output::Value };
        places.clear();
        places.extend(waiting.iter().flat_map(|own| own.2.iter()));
        if places.is_empty() || !crate::points::are_usable(&places) {
            return;
        }
        samples.resize(waiting.len() * plan.width(output), 0.0);
        plan.fill_points(&places, output, &mut samples);
        let mut kept = 0;
        for (index, sample) in samples.chunks(plan.width(output)).enumerate() {
            let (row, source, target) = waiting[index];
            let inverse = if output == Output::Value {
                inverses[index]
            } else {
                jacobian::<3>(sample).try_inverse().unwrap_or_default()
            };
            let miss = target + Vector3::from_row_slice(&sample[..3]) - source;
            if miss.amax() <= goal {
                solved.push((row, target.into()));
            } else {
                (waiting[kept], inverses[kept]) = ((row, source, target - inverse * miss), inverse);
                kept += 1;
            }
        }
        waiting.truncate(kept);
    }
}
