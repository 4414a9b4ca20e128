//! thinplate for C, C++ and C#. `include/thinplate.h` is generated from these files, with their comments.

// The header's opening states what every function requires of its pointers. `pointers` checks all of it that can be
// checked, and is the only module that follows them. Types have their C names.
#![allow(unsafe_code, clippy::missing_safety_doc, non_camel_case_types)]

mod bytes;
mod edit;
mod ground;
#[cfg(test)]
mod header;
mod mesh;
mod options;
mod packed;
mod plan;
mod pointers;
mod spline;
mod status;
mod threads;
