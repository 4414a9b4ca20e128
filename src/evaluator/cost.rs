//! What each way to evaluate costs. The rates are those of `thinplate bench`, rounded.

use crate::output::Output;
use crate::spline::{MANY_COLUMNS, Spline};

/// Whether compiling a plan is quicker than the direct sums of so many queries.
pub(crate) fn repays_a_plan(spline: &Spline, queries: usize, output: Output) -> bool {
    // A plan costs about as much as the direct sums of `equal` queries would, if there were `extra` more sites.
    let (equal, extra) = match spline.dimension() {
        1 => (2000.0, 0.0),
        2 => (2000.0, 10_000.0),
        3 => (20_000.0, 10_000.0),
        _ => return false,
    };
    // Second derivatives need a plan in f64, at a far tighter tolerance.
    let (sites, factor) = (spline.sites().len() as f64, if output == Output::Hessian { 100.0 } else { 1.0 });
    // Columns that are summed together share each kernel, and pay a twentieth of it. A plan's sample then counts too.
    let each = match spline.columns() {
        columns @ MANY_COLUMNS.. if output == Output::Value => sites * (1.0 / columns as f64 + 0.05) - 30.0,
        _ => sites,
    };
    queries as f64 * each >= factor * equal * (sites + extra)
}

/// The cubes that planning may examine for so many samples, which take at most about half as long as their direct sums.
///
/// Only in 3-D does a plan's cost depend so much on the values that it must be watched: noise makes it tenfold or more.
pub(super) fn affordable_cubes(spline: &Spline, samples: usize) -> usize {
    let sites = spline.sites().len() as f64;
    // The kernels of a direct sum that take as long as a cube.
    let cube = (50_000.0 + 4.0 * sites).min(200_000.0);
    let kernels = samples as f64 * sites * spline.columns() as f64;
    if spline.dimension() == 3 { (0.6 * kernels / cube) as usize } else { usize::MAX }
}

/// Seconds that a job would take on one core, of those that a GPU could take over.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "gpu"), expect(dead_code))]
pub struct Work(f64);

impl Work {
    pub(super) const NONE: Self = Self(0.0);

    /// `numbers` counts each column of each sample, and each part of a gradient.
    pub fn grid(dimension: usize, numbers: f64) -> Self {
        Self(numbers * if dimension < 3 { 3e-9 } else { 20e-9 })
    }

    /// Shaders have no cells beyond 3-D, and no second derivatives.
    pub(super) fn points(spline: &Spline, queries: usize, output: Output) -> Self {
        let each = [0.0, 30e-9, 50e-9, 300e-9].get(spline.dimension()).filter(|_| output < Output::Hessian);
        Self(queries as f64 * output.width(spline.dimension(), spline.columns()) as f64 * each.unwrap_or(&0.0))
    }

    /// An image of this size.
    pub fn warp([width, height]: [usize; 2]) -> Self {
        Self(width as f64 * height as f64 * 30e-9)
    }

    /// `threads` is asked only of long jobs, since asking starts rayon's global pool.
    #[cfg(feature = "gpu")]
    pub(super) fn repays_a_device(self, threads: impl FnOnce() -> usize) -> bool {
        /// Starting a device takes 0.4 s or more, and its results must then be copied back.
        const WORTH_A_DEVICE: f64 = 1.0;
        self.0 > WORTH_A_DEVICE && self.0 > WORTH_A_DEVICE * threads() as f64
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::points::Points;

    /// The plane through the origin and the unit point of each axis.
    fn points(dimension: usize, queries: usize) -> Work {
        let sites: Vec<f64> =
            (0..dimension * (dimension + 1)).map(|index| f64::from(index % (dimension + 1) == 0)).collect();
        let spline = Spline::fit(Points::from_flat(&sites, dimension), &vec![1.0; dimension + 1]).unwrap();
        Work::points(&spline, queries, Output::Value)
    }

    #[test]
    fn only_long_jobs_start_a_device() {
        let short = [Work::grid(2, 4096.0 * 4096.0), points(2, 1_000_000), Work::warp([4096; 2])];
        let long = [Work::grid(2, 65536.0 * 65536.0), points(3, 50_000_000), Work::warp([20_000; 2])];
        assert!(short.iter().all(|work| !work.repays_a_device(|| 1)));
        assert!(long.iter().all(|work| work.repays_a_device(|| 4) && !work.repays_a_device(|| 64)));
        assert!(!points(4, usize::MAX).repays_a_device(|| 1));
    }
}
