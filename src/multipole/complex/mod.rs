//! The FMM of the 2-D thin-plate kernel, by complex power series (compare Suter, 1993). Its error bounds are rigorous.

mod local;
mod movable;
mod product;
mod series;
mod sources;

pub(crate) use local::{LocalExpansion, Opening, terms_for};
pub(crate) use movable::Movable;
pub(crate) use product::Product;
pub(crate) use series::{MAX_TERMS, Series};
pub(crate) use sources::{Sources, Square, Sums};
