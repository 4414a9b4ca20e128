//! TIFF, for pictures and rasters alike.

mod cloud;
mod decode;
mod directory;
pub(super) mod geo;
mod strips;

pub(super) use decode::{Tiff, YCBCR, is_tiff, undecodable};
pub(super) use directory::{Sample, Shape, TagValue, Tags, Written};
