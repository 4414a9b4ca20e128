//! Preconditioned conjugate gradients on the coefficients that annihilate the polynomials.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::clusters::Clusters;
use super::preconditioner::{NEIGHBOURS, Pattern, Preconditioner};
use crate::error::Result;
use crate::fit::sites::Sites;
use crate::kernel::Kernel;
use crate::memory::{self, PIECE};
use crate::multipole::Tree;
use crate::multipole::complex::{self, Moments};
use crate::simd::*;
use crate::spline::squared_distances;

/// Healthy fits take under 50. More only delays the error, or the dense fallback.
pub(crate) const MAX_ITERATIONS: usize = 300;

/// What the iterative solver needs of the sites, whatever the smoothing.
#[derive(Clone)]
pub(crate) struct Geometry {
    pattern: Arc<Pattern>,
    /// For the 2-D thin-plate kernel. Others multiply directly.
    tree: Option<Arc<Tree>>,
}

impl Geometry {
    pub fn new(sites: &Sites) -> Result<Self> {
        /// Larger leaves mean more direct terms and fewer series. Benchmark: `fit`.
        const LEAF_SIZE: usize = 48;
        let per_site = 12 * NEIGHBOURS + 24 * sites.anchors.sites.len() + 200;
        memory::require(sites.len() as f64 * per_site as f64, &format!("a fit of {} sites", sites.len()))?;
        let tree = || match &sites.axes[..] {
            [_, _] if sites.kernel == Kernel::ThinPlate => {
                Some(Arc::new(Tree::new(&sites.axes, sites.len(), 1.0, LEAF_SIZE)))
            }
            _ => None,
        };
        let (pattern, tree) = rayon::join(|| Arc::new(Pattern::new(sites)), tree);
        Ok(Self { pattern, tree })
    }
}

pub(crate) struct Iterative {
    tree: Option<Arc<Tree>>,
    spare: Mutex<Moments>,
    preconditioner: Preconditioner,
    clusters: Option<Box<Clusters>>,
}

impl Iterative {
    pub fn new(sites: &Sites, geometry: Geometry, nugget: &[f64]) -> Self {
        let clusters = Clusters::new(sites, &geometry.pattern.ordering, nugget).map(Box::new);
        Self {
            tree: geometry.tree,
            spare: Mutex::default(),
            clusters,
            preconditioner: Preconditioner::new(sites, geometry.pattern, nugget),
        }
    }

    /// The kernel sum at every site, with an error well below `goal`.
    pub fn multiply(&self, sites: &Sites, coefficients: &[f64], goal: f64) -> Vec<f64> {
        let Some(tree) = &self.tree else { return sites.multiply(coefficients, (0..sites.len()).into_par_iter()) };
        // A site has hundreds of interactions, but their bounds ignore all cancellation.
        let mut spare = self.spare.lock().map(|mut spare| std::mem::take(&mut *spare)).unwrap_or_default();
        let sums = complex::multiply(tree, coefficients, 0.2 * goal, &mut spare);
        self.spare.lock().iter_mut().for_each(|kept| std::mem::swap(&mut **kept, &mut spare));
        sums
    }

    /// Coefficients that bring `residual` under `goal`, or as close as `step` allows.
    ///
    /// `step` is told the residual before each iteration, and returns whether to go on.
    pub fn solve(
        &self,
        sites: &Sites,
        nugget: &[f64],
        mut residual: Vec<f64>,
        goal: f64,
        mut step: impl FnMut(f64) -> Result<bool>,
    ) -> Result<Vec<f64>> {
        let (mut solution, mut direction) = (memory::scratch(sites.len()), memory::scratch(sites.len()));
        let mut previous = f64::INFINITY;
        while let reached = vectorised!(_simd => largest(&residual))
            && reached > goal
            && step(reached)?
        {
            let mut preconditioned = self.preconditioner.apply(&residual);
            self.clusters.iter().for_each(|clusters| clusters.add_correction(&residual, &mut preconditioned));
            let size = long_dot(&preconditioned, &residual);
            update(&mut direction, &preconditioned, |d, z| z + size / previous * d);
            sites.anchors.balance(&mut direction);
            // An error that is not small beside the residual would spoil the directions' conjugacy.
            let image = self.image(sites, nugget, &direction, goal.min(1e-4 * reached));
            let length = size / long_dot(&direction, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            update(&mut solution, &direction, |x, d| x + length * d);
            update(&mut residual, &image, |r, image| r - length * image);
            previous = size;
        }
        Ok(solution)
    }

    /// The system's matrix times `coefficients`, less its polynomial.
    fn image(&self, sites: &Sites, nugget: &[f64], coefficients: &[f64], accuracy: f64) -> Vec<f64> {
        let mut image = match self.tree {
            // Higher kernels cancel too much for plain sums.
            None if sites.kernel.power() <= 2 => symmetric_product(sites, coefficients),
            _ => self.multiply(sites, coefficients, accuracy),
        };
        let terms = image.par_iter_mut().zip(coefficients).zip(nugget).with_min_len(PIECE);
        terms.for_each(|((image, coefficient), nugget)| *image += nugget * coefficient);
        sites.anchors.remove_polynomial(&mut image);
        image
    }
}

fn update(own: &mut [f64], other: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    own.par_iter_mut().zip(other).with_min_len(PIECE).for_each(|(own, &other)| *own = rule(*own, other));
}

fn long_dot(left: &[f64], right: &[f64]) -> f64 {
    sum_over(left, right, |a, b| a * b)
}

/// The kernel sum at every site, evaluating each pair once and without compensating the sums.
fn symmetric_product(sites: &Sites, coefficients: &[f64]) -> Vec<f64> {
    /// Fixed, so that the number of threads cannot change the order of the sums.
    const SHARES: usize = 16;
    let coefficients = &padded(coefficients.to_vec());
    let share = |first: usize| {
        let mut sums = vec![0.0; coefficients.len()];
        for site in (first..sites.len()).step_by(SHARES) {
            vectorised!(simd => match (&sites.point(site)[..], sites.kernel) {
                (&[x, y, z], Kernel::Linear) => add_pairs(simd, Kernel::Linear, &sites.axes[..3], &[x, y, z], site, coefficients, &mut sums),
                (point, kernel) => add_pairs(simd, kernel, &sites.axes, point, site, coefficients, &mut sums),
            });
        }
        sums
    };
    let shares: Vec<Vec<f64>> = (0..SHARES).into_par_iter().map(share).collect();
    (0..sites.len()).map(|site| shares.iter().map(|sums| sums[site]).sum()).collect()
}

/// Adds the terms between one site and its own block of eight, and both ways with all later blocks.
#[inline(always)]
fn add_pairs<S: Simd>(
    simd: S,
    kernel: Kernel,
    axes: &[Vec<f64>],
    point: &[f64],
    site: usize,
    coefficients: &[f64],
    sums: &mut [f64],
) {
    let (first, own) = (site / 8 * 8, coefficients[site]);
    let mut sum =
        kernel.shape(squared_distances(simd, axes, first, point)) * load::<S, f64x8<S>>(simd, coefficients, first);
    for start in (first + 8..coefficients.len()).step_by(8) {
        let shape = kernel.shape(squared_distances(simd, axes, start, point));
        sum = shape.mul_add(load::<S, f64x8<S>>(simd, coefficients, start), sum);
        shape.mul_add(own, load::<S, f64x8<S>>(simd, sums, start)).store_slice(&mut sums[start..start + 8]);
    }
    sums[site] += sum.reduce_sum();
}
