//! Kernel sums in linear time, in f64, by the fast multipole method (FMM).
//!
//! Sites are sorted into a tree of cubes. A node's *multipole expansion*, or moments, stands for the sites within it,
//! as seen from afar. A cube's *local expansion* is the field within it of all sites that are far away. The usual
//! operators pass between the two:
//!
//! | Operator | From | To |
//! |---|---|---|
//! | P2M | The sites of a leaf | Its moments |
//! | M2M | A child's moments | Its parent's |
//! | M2L | A well-separated node's moments | A local expansion |
//! | P2L | One distant site | A local expansion |
//! | L2L | A parent's local expansion | Its child's |
//! | L2P | A local expansion | Values at points |
//! | P2P | Sites that are too near for any of those | Values at points, directly |
//!
//! A cube's *interaction list* holds the nodes that its local expansion has yet to take in. The fit needs the sums at
//! the sites themselves ([`Product`]), and a plan turns local expansions into the polynomials of its cells.
//! docs/bibliography.md has the papers.

mod bound;
pub(crate) mod chebyshev;
pub(crate) mod complex;
mod layout;
mod pairs;
mod product;
mod tree;

pub(crate) use bound::ErrorBound;
pub(crate) use product::Product;
pub(crate) use tree::{Cube, Tree, partition};
