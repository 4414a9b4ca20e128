//! Bytes and text that the library hands over.

use std::ffi::{c_char, c_int};

use crate::pointers::{answer, free, one};

/// A model file's contents, or some text.
pub struct thinplate_bytes(Vec<u8>);

/// What `thinplate_bytes_view` lends.
#[repr(C)]
pub struct thinplate_bytes_data {
    /// A zero follows the last byte, so text is also a C string, in UTF-8.
    pub data: *const c_char,
    /// Without that zero.
    pub size: usize,
}

impl thinplate_bytes {
    pub(crate) fn new(contents: impl Into<Vec<u8>>) -> Self {
        let mut bytes = contents.into();
        bytes.push(0);
        Self(bytes)
    }
}

/// Lends the contents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_bytes_view(bytes: *const thinplate_bytes, out: *mut thinplate_bytes_data) -> c_int {
    let view = |own: &thinplate_bytes| thinplate_bytes_data { data: own.0.as_ptr().cast(), size: own.0.len() - 1 };
    unsafe { answer(out, || one(bytes, "bytes").map(view)) }
}

/// Frees bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_bytes_free(bytes: *mut thinplate_bytes) {
    unsafe { free(bytes) }
}
