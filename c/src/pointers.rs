//! From the caller's pointers to references.
//!
//! The invariant of every unsafe function here is the caller's promise in the header: a pointer that is not null
//! leads to as many live items as the call says, and no other thread changes them during the call.

use std::ffi::c_int;

use thinplate::{Bounds, Error, ErrorKind, Result};

use crate::status::{guard, invalid};

/// No process has an address space beyond this, so a larger size is a count that has wrapped around.
const MOST_BYTES: u64 = if usize::BITS < 64 { isize::MAX as u64 } else { 1 << 47 };

fn check<T>(pointer: *const T, name: &str) -> Result<()> {
    match (pointer.is_null(), pointer.is_aligned()) {
        (true, _) => Err(invalid(format!("`{name}` is NULL"))),
        (_, false) => Err(invalid(format!("`{name}` is not aligned for its type"))),
        _ => Ok(()),
    }
}

fn length<T>(pointer: *const T, [rows, width]: [usize; 2], name: &str) -> Result<usize> {
    if rows == 0 || width == 0 {
        return Err(invalid(format!("`{name}` is empty: it has {rows} rows of {width}")));
    }
    check(pointer, name)?;
    let too_large =
        || Error::new(ErrorKind::TooLarge, format!("the size of `{name}` overflows: {rows} rows of {width}"));
    rows.checked_mul(width).filter(|&count| count as u64 <= MOST_BYTES / size_of::<T>() as u64).ok_or_else(too_large)
}

pub(crate) unsafe fn one<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    check(pointer, name).map(|()| unsafe { &*pointer })
}

pub(crate) unsafe fn one_mut<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    check(pointer, name).map(|()| unsafe { &mut *pointer })
}

/// `shape` is the rows, and the items in each.
pub(crate) unsafe fn array<'a, T>(pointer: *const T, shape: [usize; 2], name: &str) -> Result<&'a [T]> {
    length(pointer, shape, name).map(|count| unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// The caller's buffer may be uninitialised. It holds plain numbers, which the engine writes before it reads them.
pub(crate) unsafe fn buffer<'a>(pointer: *mut f32, shape: [usize; 2]) -> Result<&'a mut [f32]> {
    length(pointer, shape, "out").map(|count| unsafe { std::slice::from_raw_parts_mut(pointer, count) })
}

pub(crate) unsafe fn bounds(corners: *const f64, dimension: usize, name: &str) -> Result<Bounds> {
    let (min, max) = unsafe { array(corners, [2, dimension], name) }?.split_at(dimension);
    Bounds::new(min, max)
}

/// The body of a function that fills in `*out`.
pub(crate) unsafe fn answer<T>(out: *mut T, body: impl FnOnce() -> Result<T>) -> c_int {
    guard(|| check(out, "out").and_then(|()| body()).map(|own| unsafe { out.write(own) }))
}

/// The body of a function that makes a handle, which is null if it fails.
pub(crate) unsafe fn create<T>(out: *mut *mut T, body: impl FnOnce() -> Result<T>) -> c_int {
    unsafe {
        answer(out, || {
            out.write(std::ptr::null_mut());
            body().map(|own| Box::into_raw(Box::new(own)))
        })
    }
}

/// The handle is null or from [`create`], and is never used again.
pub(crate) unsafe fn free<T>(handle: *mut T) {
    guard(|| {
        drop((!handle.is_null()).then(|| unsafe { Box::from_raw(handle) }));
        Ok(())
    });
}
