//! The operators of one kernel at one level of accuracy. They depend on no sites, so each is made once, at first use.

use std::sync::OnceLock;

use faer::Mat;
use rayon::prelude::*;

use super::basis::{LowRankBasis, Shape};
use super::matrix::Matrix;
use super::series::Series;
use crate::kernel::Kernel;
use crate::multipole::layout::is_apart;

pub(super) struct Recipe {
    /// About the rms error of a unit weight's field, between cubes of half-width 1. Rounding limits the last.
    pub tolerance: f64,
    order: usize,
    /// The sample sources that find its basis in 3-D.
    sources: usize,
    /// In 3-D, a direct product of so many sites costs what making the accuracy level does. Benchmark: `volume`.
    fewest_sites: usize,
    /// So many pairs of sites cost what an M2L each way does, in 2-D and in 3-D. Benchmark: `volume`.
    pub pairs: [usize; 2],
}

pub(super) const RECIPES: [Recipe; 4] = [
    Recipe { tolerance: 2e-7, order: 10, sources: 240, fewest_sites: 20_000, pairs: [100, 700] },
    Recipe { tolerance: 1e-9, order: 12, sources: 450, fewest_sites: 33_000, pairs: [150, 3000] },
    Recipe { tolerance: 1e-11, order: 16, sources: 750, fewest_sites: 70_000, pairs: [200, 8000] },
    Recipe { tolerance: 1e-14, order: 22, sources: 1200, fewest_sites: 170_000, pairs: [300, 25_000] },
];

/// Whether making an accuracy level costs less than so many direct `products` of the sites would.
pub(crate) fn pays(recipe: usize, dimension: usize, sites: usize, products: usize) -> bool {
    let fewest = if dimension == 3 { RECIPES[recipe].fewest_sites } else { 3000 };
    (sites as f64).powi(2) * products as f64 >= (fewest as f64).powi(2)
}

pub(super) struct AccuracyLevel {
    pub kernel: Kernel,
    pub series: Series,
    pub basis: LowRankBasis,
    /// By offset, for cubes of half-width 1. The kernels are homogeneous, so they serve every size.
    pub matrices: Vec<Matrix>,
    /// What each doubling of the size adds to those. Only logarithmic kernels have any.
    pub of_scale: Vec<Matrix>,
}

impl AccuracyLevel {
    pub fn of(kernel: Kernel, dimension: usize, recipe: usize) -> &'static Self {
        static ALL: [[[OnceLock<AccuracyLevel>; RECIPES.len()]; Kernel::ALL.len()]; 3] =
            [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
        let kept = &ALL[dimension - 1][kernel as usize][recipe];
        // Build it before taking the lock: rayon's work stealing could re-enter here and deadlock.
        kept.get().unwrap_or_else(|| {
            let accuracy = Self::new(kernel, dimension, &RECIPES[recipe]);
            kept.get_or_init(|| accuracy)
        })
    }

    fn new(kernel: Kernel, dimension: usize, &Recipe { tolerance, order, sources, .. }: &Recipe) -> Self {
        let series = Series::new(dimension, order);
        let basis = LowRankBasis::new(kernel, &series, sources / [15, 4, 1][dimension - 1], tolerance);
        let all = |shape: Shape, count: usize, tolerance: f64, margin: f64| {
            let matrix = |offset: u8| {
                let centre = [0, 2, 4].map(|shift| 2.0 * f64::from(offset >> shift & 3));
                let entries = if is_apart(offset) { basis.between(shape, centre, count) } else { Mat::new() };
                Matrix::new(entries.as_ref(), tolerance, margin)
            };
            (0..1 << (2 * dimension)).into_par_iter().filter(|_| count > 0).map(matrix).collect()
        };
        // What the last accuracy level loses is rounding, which a direct sum has too.
        let margin = if tolerance > RECIPES[RECIPES.len() - 1].tolerance { 2.5 * tolerance } else { 0.0 };
        let matrices = all(Shape::Whole(kernel), basis.count, tolerance, margin);
        let of_scale = all(Shape::OfScale(kernel), basis.polynomials.next_multiple_of(8), 1e-14, 0.0);
        Self { kernel, series, basis, matrices, of_scale }
    }
}
