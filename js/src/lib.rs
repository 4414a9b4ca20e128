//! The engine for the npm package. Only the TypeScript in `source/` calls this, after checking the arguments' types.

#![allow(clippy::missing_errors_doc, missing_docs)]

mod edit;
#[cfg(feature = "glsl")]
mod glsl;
mod messages;
mod plan;
mod spline;
#[cfg(feature = "full")]
mod table;
