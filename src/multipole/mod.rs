//! Sums of the 2-D thin-plate kernel in linear time, in f64.

mod frontier;
mod product;
mod series;
mod tree;

pub(crate) use frontier::{ErrorBound, Frontier, Opening, terms_for};
pub(crate) use product::multiply;
pub(crate) use series::{MAX_TERMS, Series};
pub(crate) use tree::{Moments, Quadtree, Sources, Square, partition};
