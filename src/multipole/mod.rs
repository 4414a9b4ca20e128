//! Kernel sums in linear time, in f64.

mod bound;
pub(crate) mod chebyshev;
pub(crate) mod complex;
mod pairs;
mod product;
mod tree;

pub(crate) use bound::ErrorBound;
pub(crate) use product::Product;
pub(crate) use tree::{Cube, Tree, partition};
