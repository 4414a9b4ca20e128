//! The plan that an evaluator keeps for scattered points.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::cost::{affordable_cubes, repays_a_plan};
use crate::error::Result;
use crate::grid::Bounds;
use crate::output::Output;
use crate::plan::Plan;
use crate::points::Points;
use crate::spline::Spline;

/// Direct sums of so many kernels take about a millisecond.
const ALWAYS_DIRECT: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Plans {
    /// The queries of all calls that were not trivial.
    queries: AtomicUsize,
    kept: Mutex<Option<Kept>>,
    /// For a spline with covariates: the surface without them, which the plan is of, and its share of the tolerance.
    pub surface: OnceLock<(Spline, f64)>,
}

#[derive(Clone)]
struct Kept {
    /// `None` for a plan for second derivatives.
    tolerance: Option<f64>,
    /// What planning was allowed.
    cubes: usize,
    plan: Result<Plan>,
}

impl Plans {
    /// Whether a call should use a plan. Many middling calls add up to one that should.
    pub fn is_due(&self, spline: &Spline, queries: usize, output: Output) -> bool {
        if queries <= 1 || queries.saturating_mul(spline.sites().len()) <= ALWAYS_DIRECT {
            return false;
        }
        repays_a_plan(spline, self.queries.fetch_add(queries, Ordering::Relaxed).saturating_add(queries), output)
    }

    /// The first plan covers only the surroundings of its queries. If later ones lie elsewhere, the next is whole.
    ///
    /// Unless it `needs_cells`, the plan sums directly where that is quicker, until four times the queries have come.
    pub fn for_points(
        &self,
        spline: &Spline,
        queries: &Points,
        output: Output,
        tolerance: f64,
        needs_cells: bool,
    ) -> Result<Plan> {
        let cubes = if needs_cells {
            usize::MAX
        } else {
            affordable_cubes(spline.innermost(), self.queries.load(Ordering::Relaxed))
        };
        let is_outgrown = |kept: &Kept| cubes / 4 > kept.cubes && kept.plan.as_ref().is_ok_and(Plan::is_direct);
        let tolerance = Some(tolerance).filter(|&tolerance| output < Output::Hessian || tolerance <= 1e-8);
        let lock = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = lock()
            .clone()
            .filter(|kept| kept.tolerance == tolerance && !is_outgrown(kept))
            .map(|kept| kept.plan)
            .transpose()?;
        if let Some(plan) = kept.as_ref().filter(|plan| plan.is_whole() || plan.is_direct()) {
            return Ok(plan.clone());
        }
        queries.check_shape(spline.dimension())?;
        let wanted = Bounds::around(queries).ok();
        if wanted.is_none() {
            queries.check("query")?;
        }
        let covers = |plan: &&Plan| plan.region.iter().zip(&wanted).all(|(own, wanted)| own.contains(wanted));
        if let Some(plan) = kept.as_ref().filter(covers) {
            return Ok(plan.clone());
        }
        // Build it before taking the lock: rayon's work stealing could re-enter here and deadlock.
        let plan = match (tolerance, wanted.filter(|_| kept.is_none())) {
            (Some(tolerance), wanted) => Plan::if_quick(spline, tolerance, wanted.map(|own| own.grown(0.02)), cubes),
            (None, _) => Plan::for_curvature(spline, cubes),
        };
        *lock() = Some(Kept { tolerance, cubes, plan: plan.clone() });
        plan
    }
}
