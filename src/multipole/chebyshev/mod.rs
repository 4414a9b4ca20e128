//! Any kernel in up to three dimensions, by Chebyshev series in the nodes of a tree.
//!
//! A node's moments are `Σ c T_k(site)`, and the far field in it is `Σ L_l T_l(point)`. Both pass exactly between
//! parent and child. Between cubes of one size that do not touch they cross in far fewer terms, the kernel's modes.
//! Those die away, so each crossing uses only as many as its weights and the allowed error call for.

mod crossing;
mod grade;
mod matrix;
mod modes;
mod pivots;
mod product;
mod series;
mod sources;
mod surroundings;

pub(crate) use grade::pays;
pub(crate) use product::Product;
pub(crate) use sources::Sources;
pub(crate) use surroundings::{Surroundings, Trees};
