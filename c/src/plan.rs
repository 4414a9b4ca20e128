//! Making plans, and sampling them.

use std::ffi::c_int;
use std::sync::OnceLock;

use thinplate::{Heightfield, Output, Plan, Points, Result, Spline};

use crate::options::thinplate_grid;
use crate::pointers::{array, bounds, buffer, create, free, one};
use crate::spline::thinplate_spline;
use crate::status::{guard, invalid};
use crate::threads::in_pool;

/// A spline compiled for fast evaluation within a tolerance.
pub struct thinplate_plan {
    plan: Plan,
    /// Set once the heights of all cells have been bounded. That is parallel work, and the queries after it are not.
    is_bounded: OnceLock<()>,
}

impl thinplate_plan {
    pub(crate) fn get(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn get_mut(&mut self) -> &mut Plan {
        self.is_bounded.take();
        &mut self.plan
    }

    pub(crate) fn ground(&self) -> Result<Heightfield<'_>> {
        if self.is_bounded.get().is_none() {
            in_pool(|| self.plan.heightfield())?;
            self.is_bounded.get_or_init(|| ());
        }
        self.plan.heightfield()
    }
}

unsafe fn compile(
    spline: *const thinplate_spline,
    way: impl FnOnce(&Spline) -> Result<Plan> + Send,
) -> Result<thinplate_plan> {
    let spline = &unsafe { one(spline, "spline") }?.0;
    in_pool(|| way(spline)).map(|plan| thinplate_plan { plan, is_bounded: OnceLock::new() })
}

/// Compiles a spline. The `tolerance` is the largest error, as a fraction of the values' range: 1e-5 is usual.
///
/// It may be from 1e-9 to 1, and from 1e-6 for shaders. The first edit of this plan is a fresh fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_new(
    spline: *const thinplate_spline,
    tolerance: f64,
    out: *mut *mut thinplate_plan,
) -> c_int {
    unsafe { create(out, || compile(spline, |own| own.plan(tolerance))) }
}

/// A plan for sculpting the 2-D box `map`, that is within `error` of the spline in the values' own units.
///
/// Its edits take milliseconds however many sites there are. Its ground ends at the map's edge.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_for_map(
    spline: *const thinplate_spline,
    map: *const f64,
    error: f64,
    out: *mut *mut thinplate_plan,
) -> c_int {
    unsafe {
        create(out, || bounds(map, 2, "map").and_then(|map| compile(spline, |own| own.plan_for_map(&map, error))))
    }
}

/// The plan's spline with all edits so far, to save it or to read its rows. Until it is freed, an edit copies the rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_spline(plan: *const thinplate_plan, out: *mut *mut thinplate_spline) -> c_int {
    unsafe { create(out, || Ok(thinplate_spline(one(plan, "plan")?.get().spline().clone()))) }
}

unsafe fn sample(
    plan: *const thinplate_plan,
    points: *const f64,
    count: usize,
    output: Output,
    out: *mut f32,
) -> Result<()> {
    let plan = unsafe { one(plan, "plan") }?.get();
    let dimension = plan.spline().dimension();
    let points = Points::from_flat(unsafe { array(points, [count, dimension], "points") }?, dimension);
    let width = output.width(dimension, plan.spline().columns());
    let out = unsafe { buffer(out, [count, width]) }?;
    let samples = in_pool(|| plan.points(points, output))?;
    if let Some(index) = samples.iter().position(|&own| (own as f32).is_infinite()) {
        return Err(invalid(format!("the sample at row {} is beyond the range of a float", index / width)));
    }
    out.iter_mut().zip(samples).for_each(|(out, own)| *out = own as f32);
    Ok(())
}

/// The values at `count` points. `out` takes `count` rows of `columns`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_points(
    plan: *const thinplate_plan,
    points: *const f64,
    count: usize,
    out: *mut f32,
) -> c_int {
    guard(|| unsafe { sample(plan, points, count, Output::Value, out) })
}

/// The same with gradients. A row of `out` is every column's value and then every column's gradient.
///
/// So it has `columns * (1 + dimension)` floats, which for terrain are the height and its slopes along x and y.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_gradients(
    plan: *const thinplate_plan,
    points: *const f64,
    count: usize,
    out: *mut f32,
) -> c_int {
    guard(|| unsafe { sample(plan, points, count, Output::Gradient, out) })
}

/// Samples a grid, many times faster than its points. A sample is a row as above, with gradients unless
/// `with_gradients` is 0. `out` must have room for exactly `length` floats, and may be part written after a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_grid(
    plan: *const thinplate_plan,
    grid: *const thinplate_grid,
    with_gradients: c_int,
    out: *mut f32,
    length: usize,
) -> c_int {
    guard(|| {
        let (plan, grid, out) = unsafe { (one(plan, "plan")?.get(), one(grid, "grid")?, buffer(out, [length, 1])?) };
        let grid = grid.get(plan.spline().dimension())?;
        in_pool(|| plan.grid_into(&grid, if with_gradients == 0 { Output::Value } else { Output::Gradient }, out))
    })
}

/// Frees a plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_free(plan: *mut thinplate_plan) {
    unsafe { free(plan) }
}
