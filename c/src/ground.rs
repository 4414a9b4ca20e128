//! Single heights, ranges and rays.

use std::ffi::c_int;

use thinplate::Result;

use crate::plan::thinplate_plan;
use crate::pointers::{answer, bounds, one};
use crate::status::invalid;

/// A place on the ground.
#[repr(C)]
#[derive(Default)]
pub struct thinplate_contact {
    /// x, y and the height.
    pub position: [f64; 3],
    /// Of length 1, pointing up.
    pub normal: [f64; 3],
}

/// What a ray has met.
#[repr(C)]
#[derive(Default)]
pub struct thinplate_hit {
    /// 0 if it has missed, and then the other fields are 0 too.
    pub is_hit: c_int,
    /// From the ray's origin, whatever the length of its direction.
    pub distance: f64,
    /// Where.
    pub contact: thinplate_contact,
}

/// The lowest and the highest ground.
#[repr(C)]
pub struct thinplate_range {
    /// Never above the truth.
    pub lowest: f64,
    /// Never below it.
    pub highest: f64,
}

fn finite<const N: usize>(numbers: [f64; N], name: &str) -> Result<[f64; N]> {
    let is_finite = numbers.iter().all(|own| own.is_finite());
    is_finite.then_some(numbers).ok_or_else(|| invalid(format!("{name} is not finite: {numbers:?}")))
}

/// The ground at one place: the first column of a 2-D plan, as its shaders draw it.
///
/// The first height, range or ray of a plan takes about half as long as planning did. The later ones allocate nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_height(
    plan: *const thinplate_plan,
    x: f64,
    y: f64,
    out: *mut thinplate_contact,
) -> c_int {
    unsafe {
        answer(out, || {
            let (height, normal) = one(plan, "plan")?.ground()?.height_and_normal(finite([x, y], "the place")?);
            Ok(thinplate_contact { position: finite([x, y, height], "the ground so far away")?, normal })
        })
    }
}

/// The range of the ground over the 2-D box `region`, to cull it by. Each end is out by at most 4% of the width.
///
/// It is infinite for a region that reaches beyond the plan's map, or thousands of times beyond its sites.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_range(
    plan: *const thinplate_plan,
    region: *const f64,
    out: *mut thinplate_range,
) -> c_int {
    unsafe {
        answer(out, || {
            let [lowest, highest] = one(plan, "plan")?.ground()?.range(&bounds(region, 2, "region")?);
            Ok(thinplate_range { lowest, highest })
        })
    }
}

/// The first place within `farthest`, which may be infinite, where a ray meets the ground. A miss is no error.
///
/// `origin` and `direction` are x, y and z. A ray that starts underground hits at a distance of 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_raycast(
    plan: *const thinplate_plan,
    origin: *const f64,
    direction: *const f64,
    farthest: f64,
    out: *mut thinplate_hit,
) -> c_int {
    unsafe {
        answer(out, || {
            let origin = finite(*one(origin.cast::<[f64; 3]>(), "origin")?, "the ray's origin")?;
            let direction = finite(*one(direction.cast::<[f64; 3]>(), "direction")?, "the ray's direction")?;
            if direction == [0.0; 3] || farthest.is_nan() || farthest < 0.0 {
                return Err(invalid("a ray needs a direction that is not zero, and a farthest distance of 0 or more"));
            }
            let hit = one(plan, "plan")?.ground()?.raycast(origin, direction, farthest);
            Ok(hit.map_or_else(thinplate_hit::default, |own| thinplate_hit {
                is_hit: 1,
                distance: own.distance(),
                contact: thinplate_contact { position: own.position(), normal: own.normal() },
            }))
        })
    }
}
