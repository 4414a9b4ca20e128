//! The raster formats, and what each can hold.

use std::path::Path;

use crate::io::extension;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    GeoTiff,
    Ascii,
    R32,
    R16,
    Png,
    Exr,
    Npy,
}

impl Format {
    pub const EXTENSIONS: &str = ".tif, .asc, .r32, .r16, .raw, .png, .exr or .npy";

    pub fn of(path: &Path) -> Option<Self> {
        Some(match extension(path).as_str() {
            "tif" | "tiff" => Self::GeoTiff,
            "asc" => Self::Ascii,
            "r32" => Self::R32,
            "r16" | "raw" => Self::R16,
            "png" => Self::Png,
            "exr" => Self::Exr,
            "npy" => Self::Npy,
            _ => return None,
        })
    }

    pub fn is_quantised(self) -> bool {
        matches!(self, Self::R16 | Self::Png)
    }

    /// Whether it cannot say where it lies, and gets a sidecar.
    pub fn has_sidecar(self) -> bool {
        !matches!(self, Self::GeoTiff | Self::Ascii)
    }

    pub fn holds(self, dimension: usize, channels: usize) -> bool {
        match self {
            Self::R32 | Self::Npy => true,
            Self::GeoTiff => dimension == 2 && channels <= usize::from(u16::MAX),
            _ => (dimension, channels) == (2, 1),
        }
    }
}
