//! Kernel sums in linear time, in f64.

mod bound;
pub(crate) mod complex;
mod tree;

pub(crate) use bound::ErrorBound;
pub(crate) use tree::{Cube, Tree, partition};
