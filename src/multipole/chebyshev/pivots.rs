//! Gram–Schmidt with pivoting.

use crate::simd::*;

pub(super) struct Pivot {
    pub row: usize,
    /// The length that the row had left.
    pub size: f64,
    pub direction: Vec<f64>,
}

/// Takes the longest row out of all others, again and again until none is longer than `least`.
///
/// A library's pivoted QR cannot stop there, and would take five times as long.
pub(super) fn pivots(rows: &mut [Vec<f64>], known: &[Pivot], least: f64) -> impl Iterator<Item = Pivot> {
    let inner = |a: &[f64], b: &[f64]| sum_over(a, b, |a, b| a * b);
    let remove = move |row: &mut [f64], direction: &[f64]| {
        let along = inner(row, direction);
        vectorised!(_simd => row.iter_mut().zip(direction).for_each(|(own, other)| *own -= along * other));
    };
    let mut directions: Vec<Vec<f64>> = known.iter().map(|pivot| pivot.direction.clone()).collect();
    let (mut waiting, mut removed) = (Vec::from_iter((0..rows.len()).map(|row| (row, 0.0))), 0);
    std::iter::from_fn(move || {
        loop {
            waiting.retain_mut(|(row, size)| {
                directions[removed..].iter().for_each(|direction| remove(&mut rows[*row], direction));
                *size = inner(&rows[*row], &rows[*row]).sqrt();
                *size > least
            });
            removed = directions.len();
            let &(row, before) = waiting.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
            // Once more, since the row is now mostly the rounding of what was taken out.
            directions.iter().for_each(|direction| remove(&mut rows[row], direction));
            let size = inner(&rows[row], &rows[row]).sqrt();
            if size > 0.7 * before {
                let direction: Vec<f64> = rows[row].iter().map(|value| value / size).collect();
                directions.push(direction.clone());
                return Some(Pivot { row, size, direction });
            }
        }
    })
}
