//! Coefficients together with their kernel sums at the sites, from which a residual follows.

use faer::Mat;
use rayon::prelude::*;

use super::dense::Dense;
use crate::fit::sites::Sites;
use crate::spline::sum_together;

/// The kernel sums of some coefficients, and how far they are from direct sums on a sample of the sites.
#[derive(Default)]
pub(crate) struct Sums {
    pub coefficients: Vec<f64>,
    pub values: Vec<f64>,
    pub sampled_error: f64,
}

impl Sums {
    pub fn direct(sites: &Sites, coefficients: &[f64]) -> Self {
        let values = sites.multiply(coefficients, (0..sites.len()).into_par_iter());
        Self { coefficients: coefficients.to_vec(), values, sampled_error: 0.0 }
    }

    pub fn add(&mut self, other: &Self) {
        for (own, other) in [(&mut self.coefficients, &other.coefficients), (&mut self.values, &other.values)] {
            own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
        }
    }

    /// One solve for each of many columns of values, all by products of matrices.
    pub(super) fn solved_together(sites: &Sites, dense: &Dense, columns: &[Vec<f64>]) -> Vec<Self> {
        /// Columns in a task. It is fixed, so that the number of threads cannot change the rounding.
        const BATCH: usize = 48;
        if columns.is_empty() {
            return Vec::new();
        }
        let solve = |columns: &[Vec<f64>]| {
            let mut all = columns.concat();
            all.chunks_mut(sites.len()).for_each(|own| drop(sites.unisolvent.remove_polynomial(own)));
            dense.solve(&mut all);
            all.chunks_mut(sites.len()).for_each(|own| sites.unisolvent.balance(own));
            Vec::from_iter(all.chunks(sites.len()).map(<[f64]>::to_vec))
        };
        let solved: Vec<Vec<f64>> = columns.par_chunks(BATCH).with_max_len(1).flat_map_iter(solve).collect();
        let terms = Mat::from_fn(columns.len(), sites.axes[0].len(), |column, site| {
            solved[column].get(site).map_or(0.0, |own| *own)
        });
        let points: Vec<f64> = (0..sites.len()).flat_map(|site| sites.point(site)).collect();
        let mut sums = vec![0.0; sites.len() * columns.len()];
        sum_together(sites.kernel, &sites.axes, terms.transpose(), &points, &mut sums);
        let own = |(column, coefficients): (usize, Vec<f64>)| {
            let values = sums[column..].iter().step_by(columns.len()).copied().collect();
            Self { coefficients, values, sampled_error: 0.0 }
        };
        solved.into_par_iter().enumerate().map(own).collect()
    }
}
