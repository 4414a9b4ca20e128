//! Edits, drafts and undo.

use std::ffi::{c_int, c_void};

use thinplate::{Change, Edit, Plan, Result, Spline};

use crate::options::corners;
use crate::plan::thinplate_plan;
use crate::pointers::{answer, array, create, free, one, one_mut};
use crate::status::invalid;
use crate::threads::in_pool;

/// Adds a last row, with `site` and `values`.
pub const THINPLATE_EDIT_ADD: u32 = 1;
/// Gives `row` another `site`, other `values`, or both. What is NULL stays as it is.
pub const THINPLATE_EDIT_SET: u32 = 2;
/// Removes `row`. The last row takes its number.
pub const THINPLATE_EDIT_REMOVE: u32 = 3;

/// One change to the rows of a plan's spline.
#[repr(C)]
pub struct thinplate_edit {
    /// A `THINPLATE_EDIT_` constant.
    pub kind: u32,
    /// As the earlier edits of the same call have left the rows.
    pub row: usize,
    /// `dimension` coordinates, or NULL.
    pub site: *const f64,
    /// `columns` values, or NULL.
    pub values: *const f64,
}

/// What some edits have changed in a plan. Keep it to undo them.
pub struct thinplate_change {
    change: Change,
    region: Vec<f64>,
    /// These point into `change`.
    writes: Vec<thinplate_write>,
}

/// Bytes to copy over a packed plan. The offset and the size are multiples of 16, which is one RGBA32UI texel.
#[repr(C)]
pub struct thinplate_write {
    /// Where they go.
    pub offset: usize,
    /// How many they are.
    pub size: usize,
    /// The bytes.
    pub data: *const c_void,
}

/// What `thinplate_change_view` lends.
#[repr(C)]
pub struct thinplate_change_data {
    /// Unless this is 0, the plan was laid out anew and there are no writes. Pack it again, and take its origin anew.
    pub is_whole: c_int,
    /// The box outside which the surface is as before. Only on a map is it sure to be small.
    pub region: *const f64,
    /// What brings the packed plan up to date.
    pub writes: *const thinplate_write,
    /// It may be 0.
    pub write_count: usize,
}

impl thinplate_edit {
    unsafe fn get<'a>(&self, index: usize, spline: &Spline) -> Result<Edit<'a>> {
        let part = |numbers: *const f64, width: usize, name: &str| {
            (!numbers.is_null()).then(|| unsafe { array(numbers, [1, width], name) }).transpose()
        };
        let parts = (part(self.site, spline.dimension(), "site")?, part(self.values, spline.columns(), "values")?);
        let fault = match (self.kind, parts) {
            (THINPLATE_EDIT_ADD, (Some(site), Some(values))) => return Ok(Edit::Add(site, values)),
            (THINPLATE_EDIT_SET, (Some(site), Some(values))) => return Ok(Edit::Replace(self.row, site, values)),
            (THINPLATE_EDIT_SET, (Some(site), None)) => return Ok(Edit::Move(self.row, site)),
            (THINPLATE_EDIT_SET, (None, Some(values))) => return Ok(Edit::Revalue(self.row, values)),
            (THINPLATE_EDIT_REMOVE, (None, None)) => return Ok(Edit::Remove(self.row)),
            (THINPLATE_EDIT_ADD, _) => "adds a row, which needs both a site and values",
            (THINPLATE_EDIT_SET, _) => "sets neither a site nor values",
            (THINPLATE_EDIT_REMOVE, _) => "removes a row, so its site and values must be NULL",
            _ => "is of no kind that this version knows",
        };
        Err(invalid(format!("edit {index} {fault}")))
    }
}

unsafe fn revise(
    plan: *mut thinplate_plan,
    work: impl FnOnce(&mut Plan) -> Result<Change> + Send,
) -> Result<thinplate_change> {
    let plan = unsafe { one_mut(plan, "plan") }?.get_mut();
    let change = in_pool(|| work(plan))?;
    let write = |(offset, own): (usize, &[u8])| thinplate_write { offset, size: own.len(), data: own.as_ptr().cast() };
    Ok(thinplate_change { region: corners(change.region()), writes: change.writes().map(write).collect(), change })
}

unsafe fn listed<'a>(plan: *const thinplate_plan, edits: *const thinplate_edit, count: usize) -> Result<Vec<Edit<'a>>> {
    let (spline, edits) = unsafe { (one(plan, "plan")?.get().spline(), array(edits, [count, 1], "edits")?) };
    edits.iter().enumerate().map(|(index, own)| unsafe { own.get(index, spline) }).collect()
}

/// Makes any mix of edits with one solve, such as a brush's in one frame: all of them, or none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_edit(
    plan: *mut thinplate_plan,
    edits: *const thinplate_edit,
    count: usize,
    out: *mut *mut thinplate_change,
) -> c_int {
    unsafe { create(out, || listed(plan, edits, count).and_then(|edits| revise(plan, |own| own.edit_all(&edits)))) }
}

/// Shows edits within a frame, even at the edge of the data. Far from them it may be outside the tolerance.
///
/// A draft replaces the one before it, so give the whole of a drag each time. Settle or undo it before other edits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_draft(
    plan: *mut thinplate_plan,
    edits: *const thinplate_edit,
    count: usize,
    out: *mut *mut thinplate_change,
) -> c_int {
    unsafe { create(out, || listed(plan, edits, count).and_then(|edits| revise(plan, |own| own.draft(&edits)))) }
}

/// Makes the edits of any draft within the tolerance. Undoing this change takes back the whole drag.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_settle(plan: *mut thinplate_plan, out: *mut *mut thinplate_change) -> c_int {
    unsafe { create(out, || revise(plan, Plan::settle)) }
}

/// Takes back the newest change that has not been undone, to the bit. Undo the change that this gives to redo it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_undo(
    plan: *mut thinplate_plan,
    change: *const thinplate_change,
    out: *mut *mut thinplate_change,
) -> c_int {
    unsafe {
        create(out, || {
            let change = &one(change, "change")?.change;
            revise(plan, |own| own.undo(change))
        })
    }
}

/// Lends what has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_change_view(
    change: *const thinplate_change,
    out: *mut thinplate_change_data,
) -> c_int {
    let view = |own: &thinplate_change| thinplate_change_data {
        is_whole: own.change.is_whole().into(),
        region: own.region.as_ptr(),
        writes: own.writes.as_ptr(),
        write_count: own.writes.len(),
    };
    unsafe { answer(out, || one(change, "change").map(view)) }
}

/// Frees a change. Its edits stay made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_change_free(change: *mut thinplate_change) {
    unsafe { free(change) }
}
