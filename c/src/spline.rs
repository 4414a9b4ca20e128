//! Fitting, saving and loading.

use std::ffi::{c_int, c_void};

use thinplate::{Points, Spline};

use crate::bytes::thinplate_bytes;
use crate::options::thinplate_options;
use crate::pointers::{answer, array, create, free, one};
use crate::status::WORDING;
use crate::threads::in_pool;

/// A fitted spline. It never changes.
pub struct thinplate_spline(pub(crate) Spline);

/// What `thinplate_spline_view` lends.
#[repr(C)]
pub struct thinplate_spline_data {
    /// The number of rows.
    pub count: usize,
    /// The coordinates of a site.
    pub dimension: usize,
    /// The values at a site.
    pub columns: usize,
    /// `count` rows of `dimension`.
    pub sites: *const f64,
    /// `count` rows of `columns`.
    pub values: *const f64,
    /// As it was given or chosen.
    pub smoothing: f64,
}

/// Fits a spline to `count` sites of `dimension` coordinates, with `columns` values at each. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_fit(
    sites: *const f64,
    values: *const f64,
    count: usize,
    dimension: usize,
    columns: usize,
    options: *const thinplate_options,
    out: *mut *mut thinplate_spline,
) -> c_int {
    unsafe {
        create(out, || {
            let sites = Points::from_flat(array(sites, [count, dimension], "sites")?, dimension);
            let values = Points::from_flat(array(values, [count, columns], "values")?, columns);
            let builder = thinplate_options::builder(options, count, dimension)?;
            in_pool(|| builder.fit(sites, values)).map(thinplate_spline)
        })
    }
}

/// Lends the rows that it was fitted to.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_view(
    spline: *const thinplate_spline,
    out: *mut thinplate_spline_data,
) -> c_int {
    let view = |thinplate_spline(own): &thinplate_spline| thinplate_spline_data {
        count: own.sites().len(),
        dimension: own.dimension(),
        columns: own.columns(),
        sites: own.sites().as_flat().as_ptr(),
        values: own.values().as_flat().as_ptr(),
        smoothing: own.smoothing(),
    };
    unsafe { answer(out, || one(spline, "spline").map(view)) }
}

/// What the fit's user should hear of, such as rows that were left out: a line for each, or no text at all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_warnings(
    spline: *const thinplate_spline,
    out: *mut *mut thinplate_bytes,
) -> c_int {
    let lines = |own: &thinplate_spline| {
        String::from_iter(own.0.report().warnings().iter().map(|warning| warning.worded(&WORDING) + "\n"))
    };
    unsafe { create(out, || one(spline, "spline").map(lines).map(thinplate_bytes::new)) }
}

/// The contents of a model file, which the command, Rust, Python and JavaScript read too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_save(
    spline: *const thinplate_spline,
    out: *mut *mut thinplate_bytes,
) -> c_int {
    unsafe { create(out, || Ok(thinplate_bytes::new(one(spline, "spline")?.0.to_bytes()))) }
}

/// The spline in the contents of a model file, of this or any earlier version.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_load(
    data: *const c_void,
    size: usize,
    out: *mut *mut thinplate_spline,
) -> c_int {
    unsafe {
        create(out, || {
            let bytes = array(data.cast(), [size, 1], "data")?;
            in_pool(|| Spline::from_bytes(bytes)).map(thinplate_spline)
        })
    }
}

/// Frees a spline. Its plans live on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_free(spline: *mut thinplate_spline) {
    unsafe { free(spline) }
}
