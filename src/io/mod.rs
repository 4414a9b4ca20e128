//! Points from tables, lidar, PLY and GIS files in, rasters and meshes out, and models and pictures both ways. `docs/files.md` describes the formats.

mod added;
mod crs;
#[cfg(feature = "raster")]
mod elevation;
mod file;
mod fitting;
mod foreign;
mod inputs;
mod lidar;
mod lines;
mod mesh;
mod model;
mod names;
mod nodata;
mod npy;
mod outlines;
#[cfg(feature = "raster")]
mod picture;
mod places;
mod plausibility;
mod ply;
mod points;
#[cfg(feature = "raster")]
mod project;
mod projection;
#[cfg(feature = "raster")]
mod raster;
mod read;
mod reconcile;
mod request;
mod ruler;
#[cfg(feature = "raster")]
mod side;
mod solids;
mod staged;
mod table;
#[cfg(feature = "raster")]
mod tiff;
mod unit;
mod units;
#[cfg(feature = "vector")]
mod vector;

pub use crs::Crs;
#[cfg(feature = "raster")]
pub use elevation::Dem;
use file::{contained, extension, read_bytes, shown};
pub use inputs::Inputs;
#[cfg(feature = "raster")]
pub use picture::Picture;
pub use points::Table;
#[cfg(feature = "raster")]
pub use project::{Job, Project};
#[cfg(feature = "raster")]
pub use raster::{Engine, Layer, Raster, RasterReport};
pub use read::Input;
pub use request::{Decimal, Feature, TableReader};
#[doc(hidden)]
pub use ruler::Ruler;
pub use staged::Staged;
pub use table::Fields;
pub use unit::Unit;
pub use units::Units;

use crate::error::malformed;
