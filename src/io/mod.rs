//! Point tables and lidar in, and the model file both ways. `docs/files.md` describes the formats.

mod crs;
mod doubts;
mod file;
mod fitting;
mod foreign;
mod lidar;
mod model;
mod names;
mod nodata;
#[cfg(feature = "cli")]
mod picture;
mod points;
mod read;
mod request;
mod staged;
#[cfg(feature = "cli")]
pub(crate) mod strips;
mod table;
mod unit;
mod units;

pub use crs::Crs;
#[cfg(feature = "cli")]
pub(crate) use file::contained;
pub(crate) use file::{extension, io_error, malformed, read_bytes, shown};
#[cfg(feature = "cli")]
pub use picture::Picture;
pub use points::Table;
pub use request::{Decimal, TableReader};
pub(crate) use staged::Staged;
pub use unit::Unit;
pub use units::Units;
#[cfg(feature = "cli")]
pub(crate) use {model::is_model, names::default_names, staged::remove_unfinished};
