//! Explanations of fits that fail or overshoot.

use std::collections::HashMap;

use super::iterative::{HIGHEST_FLOOR, MAX_ITERATIONS};
use super::neighbours::closest_pair;
use crate::error::{Error, ErrorKind, Hint, Warning, WarningKind, brief};
use crate::fit::sites::Sites;
use crate::spline::middle_and_range;

/// The rows of two sites in rising order, and where the sites lie.
fn rows_and_positions(sites: &Sites, mut pair: [usize; 2]) -> ([usize; 2], Vec<Vec<f64>>) {
    pair.sort_by_key(|&site| sites.rows[site]);
    (pair.map(|site| sites.rows[site] as usize), pair.map(|site| sites.frame.user(&sites.point(site))).into())
}

pub(crate) fn ill_conditioned(sites: &Sites, symptom: &str) -> Error {
    let pair = closest_pair(sites).unwrap_or([0, 0]);
    let distance = brief(sites.squared_distance(pair[0], pair[1]).sqrt() * sites.frame.scale, 2);
    let text = format!(
        "the fit is too ill-conditioned: {symptom}. The closest sites, in {{rows}}, are {distance} apart, at {{positions}}"
    );
    let (rows, positions) = rows_and_positions(sites, pair);
    let error = Error::new(ErrorKind::NotConverged, text).at(rows).lying_at(positions).advise(Hint::AddSmoothing);
    let error = if sites.kernel.power() > 2 { error.advise("choose a lower kernel") } else { error };
    error.advise("merge sites that nearly coincide")
}

pub(crate) fn beyond_f64(sites: &Sites, noise: f64) -> Error {
    let symptom = format!(
        "f64 cannot meet the residual, as the weights are so large that their rounding alone is {} of the \
         value range, and it must reach {HIGHEST_FLOOR:e}",
        brief(noise, 1)
    );
    ill_conditioned(sites, &symptom)
}

pub(crate) fn not_converged(sites: &Sites, residual: f64, target: f64, iterations: usize) -> Error {
    let effort = match iterations {
        0 => String::new(),
        MAX_ITERATIONS => format!(" after the limit of {iterations} iterations"),
        _ => format!(" after {iterations} iterations"),
    };
    let (residual, target) = (brief(residual, 2), brief(target, 1));
    let symptom =
        format!("its residual did not converge below {residual} of the value range{effort}, and must reach {target}");
    ill_conditioned(sites, &symptom)
}

/// Looks for two sites so close, and so different, that the surface swings wildly around them.
///
/// Such a pair has the largest coefficients, so only those few sites are examined. Their `neighbours` are kept for the
/// next column, which has mostly the same suspects.
pub(crate) fn overshoot(
    sites: &Sites,
    coefficients: &[f64],
    fitted: &[f64],
    neighbours: &mut HashMap<usize, Vec<(f64, usize)>>,
) -> Option<Warning> {
    /// Each costs a pass over all sites.
    const SUSPECTS: usize = 6;
    let range = middle_and_range(fitted.iter().copied()).1;
    let suspects = least(SUSPECTS, (0..sites.len()).map(|site| (-coefficients[site].abs(), site)));
    let swings = suspects.into_iter().filter_map(|(_, site)| {
        let others = (0..sites.len()).filter(|&other| other != site);
        let search = || least(4, others.map(|other| (sites.squared_distance(site, other), other)));
        let nearest = neighbours.entry(site).or_insert_with(search);
        let (&(gap, other), &(spacing, _)) = (nearest.first()?, nearest.last()?);
        let (closeness, step) = ((spacing / gap).sqrt(), (fitted[site] - fitted[other]).abs());
        (closeness > 20.0 && step * closeness > 3.0 * range).then_some((step * closeness, [site, other], gap, step))
    });
    let (_, pair, gap, step) = swings.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let text = format!(
        "the sites in {{rows}} are only {} apart and their values differ by {}, so the surface overshoots around \
         them, at {{positions}}",
        brief(gap.sqrt() * sites.frame.scale, 2),
        brief(step, 4)
    );
    let (rows, positions) = rows_and_positions(sites, pair);
    let warning = Warning::of(WarningKind::Overshoot, text).at(rows).lying_at(positions);
    Some(warning.advise(Hint::AddSmoothing).advise("remove one"))
}

/// The `count` items with the least keys, in order.
fn least(count: usize, items: impl Iterator<Item = (f64, usize)>) -> Vec<(f64, usize)> {
    let mut kept: Vec<(f64, usize)> = Vec::with_capacity(count + 1);
    for item in items {
        if kept.len() < count || item.0 < kept[count - 1].0 {
            kept.insert(kept.partition_point(|other| other.0 <= item.0), item);
            kept.truncate(count);
        }
    }
    kept
}
