//! The 2-D thin-plate kernel, by complex series. Their error bounds are rigorous.

mod frontier;
mod movable;
mod product;
mod series;
mod sources;

pub(crate) use frontier::{Frontier, Opening, terms_for};
pub(crate) use movable::Movable;
pub(crate) use product::multiply;
pub(crate) use series::{MAX_TERMS, Series};
pub(crate) use sources::{Moments, Sources, Square, Sums};
