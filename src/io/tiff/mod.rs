//! TIFF, for pictures and rasters alike.

mod decode;
mod directory;
mod strips;

pub(super) use decode::{Tiff, YCBCR, is_tiff, undecodable};
pub(super) use directory::{Sample, Shape, TagValue, Written};
