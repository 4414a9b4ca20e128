//! Raster files, written band by band as the bands are computed.

mod ascii;
mod band;
mod covariates;
mod engine;
mod file;
mod format;
mod geotiff;
mod layers;
mod legend;
mod mask;
mod options;
mod plain;
mod preview;
mod produce;
mod source;
mod writing;

pub use engine::Engine;
pub use layers::Layer;
pub use options::Raster;
pub use produce::RasterReport;
pub(super) use {mask::Mask, source::Source};
