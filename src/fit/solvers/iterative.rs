//! Preconditioned conjugate gradients on the coefficients that annihilate the polynomials.

use std::sync::Arc;

use rayon::prelude::*;

use super::clusters::Clusters;
use super::preconditioner::{Pattern, Preconditioner, neighbours};
use crate::error::Result;
use crate::fit::sites::Sites;
use crate::memory::{self, PIECE};
use crate::multipole::Product;
use crate::simd::*;
use crate::spline::rounding_floor;

/// Healthy fits take under 50. More only delays the error, or the dense fallback.
pub(crate) const MAX_ITERATIONS: usize = 300;
/// A system whose rounding floor is above this share of the value range is too ill-conditioned to use.
pub(super) const HIGHEST_FLOOR: f64 = 1e-5;
const USUAL_ITERATIONS: usize = 10;

/// What the iterative solver needs of the sites, whatever the smoothing.
#[derive(Clone)]
pub(crate) struct Geometry {
    pattern: Arc<Pattern>,
    product: Arc<Product>,
}

impl Geometry {
    pub fn new(sites: &Sites) -> Result<Self> {
        let per_site =
            8 * neighbours(sites) + 24 * sites.unisolvent.sites.len() + [300, 300, 1000][sites.axes.len().min(3) - 1];
        memory::require(sites.len() as f64 * per_site as f64, &format!("a fit of {} sites", sites.len()))?;
        let product = || Arc::new(Product::new(sites.kernel, &sites.axes, sites.len()));
        let (pattern, product) = rayon::join(|| Arc::new(Pattern::new(sites)), product);
        Ok(Self { pattern, product })
    }
}

pub(crate) struct Iterative {
    product: Arc<Product>,
    preconditioner: Preconditioner,
    clusters: Option<Box<Clusters>>,
}

impl Iterative {
    pub fn new(sites: &Sites, geometry: Geometry, nugget: &[f64]) -> Self {
        let clusters = Clusters::new(sites, &geometry.pattern.ordering, nugget).map(Box::new);
        Self {
            product: geometry.product,
            clusters,
            preconditioner: Preconditioner::new(sites, geometry.pattern, nugget),
        }
    }

    /// The share of a residual that a first solve should leave.
    pub fn first_stage(&self) -> f64 {
        // Restarting costs an iteration or two. In return only one product needs the full accuracy.
        if self.product.solves_in_stages() { 1e-4 } else { 0.0 }
    }

    /// The kernel sum at every site, with an error well below `goal`.
    pub fn multiply(&self, sites: &Sites, coefficients: &[f64], goal: f64) -> Vec<f64> {
        self.product.multiply(&sites.axes, coefficients, goal, 1)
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
        let roughness = if self.product.solves_in_stages() { 3e-4 } else { 1e-4 };
        let (mut previous, mut least) = (f64::INFINITY, goal);
        while let reached = vectorised!(_simd => largest(&residual))
            && reached > least
            && step(reached)?
        {
            let mut preconditioned = self.preconditioner.apply(&residual);
            self.clusters.iter().for_each(|clusters| clusters.add_correction(&residual, &mut preconditioned));
            let size = long_dot(&preconditioned, &residual);
            update(&mut direction, &preconditioned, |d, z| z + size / previous * d);
            sites.unisolvent.balance(&mut direction);
            // An error that is not small beside the residual, in size and in energy, would spoil the directions' conjugacy.
            let accuracy = goal.min(roughness * reached.min(1e3 * (size / self.preconditioner.trace).sqrt()));
            let image = self.image(sites, nugget, &direction, accuracy);
            let length = size / long_dot(&direction, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            update(&mut solution, &direction, |x, d| x + length * d);
            update(&mut residual, &image, |r, image| r - length * image);
            previous = size;
            // The residual cannot fall far below the rounding of the weights' sum. If that floor is too high for
            // the fit to be accepted at all, stop as soon as it is reached.
            let floor = rounding_floor(sites.kernel, sites.axes.len(), &solution);
            least = goal.max(if floor > HIGHEST_FLOOR { floor } else { 0.02 * floor });
        }
        Ok(solution)
    }

    /// The system's matrix times `coefficients`, less its polynomial.
    fn image(&self, sites: &Sites, nugget: &[f64], coefficients: &[f64], accuracy: f64) -> Vec<f64> {
        let mut image = self.product.multiply(&sites.axes, coefficients, accuracy, USUAL_ITERATIONS);
        let terms = image.par_iter_mut().zip(coefficients).zip(nugget).with_min_len(PIECE);
        terms.for_each(|((image, coefficient), nugget)| *image += nugget * coefficient);
        sites.unisolvent.remove_polynomial(&mut image);
        image
    }
}

fn update(own: &mut [f64], other: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    own.par_iter_mut().zip(other).with_min_len(PIECE).for_each(|(own, &other)| *own = rule(*own, other));
}

fn long_dot(left: &[f64], right: &[f64]) -> f64 {
    sum_over(left, right, |a, b| a * b)
}
