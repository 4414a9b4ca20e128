//! Status codes, each thread's last error, and the guard that stops panics at the border.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use thinplate::{Error, ErrorKind, Hint, Result, Wording};

/// Success.
pub const THINPLATE_OK: c_int = 0;
/// An argument or a number in the data cannot be used.
pub const THINPLATE_ERROR_INVALID_INPUT: c_int = 1;
/// The sites are too few, or lie on one line or plane.
pub const THINPLATE_ERROR_DEGENERATE: c_int = 2;
/// One site has two values.
pub const THINPLATE_ERROR_DUPLICATE: c_int = 3;
/// Sites are so close together that the spline cannot be solved for.
pub const THINPLATE_ERROR_NOT_CONVERGED: c_int = 4;
/// The tolerance cannot be met.
pub const THINPLATE_ERROR_TOLERANCE: c_int = 5;
/// A size overflows, or the job exceeds the memory at hand.
pub const THINPLATE_ERROR_TOO_LARGE: c_int = 6;
/// A model is damaged, or newer than this library.
pub const THINPLATE_ERROR_FORMAT: c_int = 7;
/// A fault in the library or the system. Free the handles that the call was given. Later versions may add codes.
pub const THINPLATE_ERROR_INTERNAL: c_int = 8;

/// Hints name the fields of `thinplate_options`.
pub(crate) const WORDING: Wording = Wording::new(as_option).rows_from_zero();

fn as_option(hint: &Hint) -> Option<String> {
    let text = match hint {
        Hint::AddSmoothing => "add smoothing",
        Hint::AverageDuplicates => "take their mean with THINPLATE_FIT_MEAN_OF_DUPLICATES",
        Hint::FitAutomatically => "try THINPLATE_FIT_AUTO",
        Hint::UseLinearKernel => "use THINPLATE_KERNEL_LINEAR",
        Hint::UseLattice => "choose THINPLATE_METHOD_GRID or THINPLATE_METHOD_BSPLINE",
        Hint::GiveGrid => "give the options a grid",
        _ => return None,
    };
    Some(text.into())
}

thread_local! {
    static LAST: RefCell<(CString, Vec<usize>)> = RefCell::default();
}

pub(crate) fn invalid(text: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, text)
}

/// Runs the body of an exported function.
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> c_int {
    let (status, text, rows) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return THINPLATE_OK,
        Ok(Err(error)) => (code(error.kind()), error.worded(&WORDING), error.rows().to_vec()),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            (THINPLATE_ERROR_INTERNAL, format!("a fault in thinplate: {}", cause.unwrap_or("unknown")), Vec::new())
        }
    };
    // A thread that is ending may have lost its storage already, and then has only the status.
    LAST.try_with(|last| last.replace((CString::new(text.replace('\0', " ")).unwrap_or_default(), rows))).ok();
    status
}

fn code(kind: ErrorKind) -> c_int {
    match kind {
        ErrorKind::InvalidInput => THINPLATE_ERROR_INVALID_INPUT,
        ErrorKind::Degenerate => THINPLATE_ERROR_DEGENERATE,
        ErrorKind::Duplicate => THINPLATE_ERROR_DUPLICATE,
        ErrorKind::NotConverged => THINPLATE_ERROR_NOT_CONVERGED,
        ErrorKind::Tolerance => THINPLATE_ERROR_TOLERANCE,
        ErrorKind::TooLarge => THINPLATE_ERROR_TOO_LARGE,
        ErrorKind::Format => THINPLATE_ERROR_FORMAT,
        _ => THINPLATE_ERROR_INTERNAL,
    }
}

/// The message of this thread's last failure, in UTF-8. It is empty before the first, and lasts until the next.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_last_error() -> *const c_char {
    LAST.try_with(|last| last.borrow().0.as_ptr()).unwrap_or(c"".as_ptr())
}

/// One of the rows of input that this failure concerns, or -1 when `index` is past the last.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_last_error_row(index: usize) -> i64 {
    LAST.try_with(|last| last.borrow().1.get(index).map(|&row| row as i64)).ok().flatten().unwrap_or(-1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_a_worker_becomes_a_status_and_a_message() {
        let status = guard(|| crate::threads::in_pool(|| panic!("row {} is lost", 7)));
        assert_eq!(status, THINPLATE_ERROR_INTERNAL);
        assert_eq!(LAST.with_borrow(|last| last.0.clone()), c"a fault in thinplate: row 7 is lost");
    }
}
