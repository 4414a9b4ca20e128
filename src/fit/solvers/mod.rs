//! The linear system of a kernel spline: three solvers behind one checked [`System`].

mod banded;
mod clusters;
mod dense;
pub(super) mod diagnosis;
mod iterative;
mod neighbours;
mod ordering;
mod preconditioner;
mod sums;
mod system;

pub(super) use dense::{Dense, Projected};
pub(super) use iterative::Geometry;
pub(super) use sums::Sums;
pub(super) use system::{Column, Failure, Solution, Strategy, System, TARGET};
