//! Groups of options that several subcommands share, each with what it makes of them.

pub mod backend;
pub mod fitting;
pub mod geometry;
pub mod lines;
pub mod measuring;
pub mod reading;
pub mod stations;
