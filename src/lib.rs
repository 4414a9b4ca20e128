//! Thin-plate splines.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cpu;
mod error;
mod fit;
mod frame;
#[cfg(feature = "gpu")]
pub mod gpu;
mod grid;
#[cfg(feature = "io")]
pub mod io;
mod kernel;
mod lattice;
mod memory;
mod multipole;
mod output;
mod plan;
mod points;
mod progress;
#[cfg(feature = "cli")]
mod raster;
mod simd;
mod spline;
mod surface;
pub mod warp;

pub use error::{Error, ErrorKind, Result, Warning};
pub use fit::{Builder, Duplicates, Factorisation, LeaveOneOut};
#[cfg(feature = "gpu")]
pub use gpu::{Gpu, GpuPlan};
pub use grid::{Bounds, Grid};
pub use kernel::Kernel;
pub use output::Output;
pub use plan::{Packed, Plan};
pub use points::{Point, Points};
pub use progress::Progress;
pub use spline::{Method, Report, Solver, Spline};
pub use surface::{Curvature, SurfaceEnergy};
