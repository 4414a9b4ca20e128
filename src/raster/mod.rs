//! Raster files, written band by band as the bands are computed.

mod ascii;
mod engine;
mod formats;
mod geotiff;
mod mask;
mod preview;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

pub(crate) use engine::Engine;
pub(crate) use mask::Mask;
pub(crate) use preview::preview;

use crate::error::{Result, Warning};
use crate::grid::Grid;
use crate::io::{Crs, Staged, extension};

/// Whole rows of samples. NaN marks no data.
pub(crate) type Band = Arc<Vec<f32>>;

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

/// One file to write.
#[derive(Clone)]
pub(crate) struct Raster {
    pub path: PathBuf,
    pub format: Format,
    pub grid: Grid,
    pub channels: usize,
    /// The lowest and highest sample. Quantised formats need it beforehand.
    pub range: Option<[f32; 2]>,
    pub is_masked: bool,
    /// Whether the bounds are the cells' outer edges.
    pub is_cell_registered: bool,
    pub crs: Option<Crs>,
    pub engine: Option<Engine>,
}

pub(crate) fn sidecar_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".json");
    name.into()
}

/// Widens `range` to hold the samples that are not NaN.
pub(crate) fn widen(range: [f32; 2], samples: &[f32]) -> [f32; 2] {
    let (mut lows, mut highs) = ([range[0]; 16], [range[1]; 16]);
    // Separate lanes and plain comparisons let this vectorise.
    let mut take = |chunk: &[f32]| {
        for ((low, high), &sample) in lows.iter_mut().zip(&mut highs).zip(chunk) {
            (*low, *high) = (if sample < *low { sample } else { *low }, if sample > *high { sample } else { *high });
        }
    };
    let (chunks, rest) = samples.as_chunks::<16>();
    chunks.iter().for_each(|chunk| take(chunk));
    take(rest);
    [lows.into_iter().fold(range[0], f32::min), highs.into_iter().fold(range[1], f32::max)]
}

pub(crate) const EMPTY_RANGE: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

impl Raster {
    /// The heights that 0 and 65535 stand for. With a mask, 0 is no data and the lowest height is 1.
    pub fn levels(&self) -> [f64; 2] {
        let [low, high] = self.range.filter(|[low, high]| low <= high).unwrap_or([0.0; 2]).map(f64::from);
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        [if self.is_masked { low - (high - low) / 65534.0 } else { low }, high]
    }

    /// Writes the raster and any sidecar, ready to commit.
    pub fn write(&self, bands: impl Iterator<Item = Band>) -> Result<Vec<Staged>> {
        let staged = Staged::new(&self.path)?;
        let mut seen = EMPTY_RANGE;
        let tracks = self.format.has_sidecar() && self.range.is_none();
        let mut bands = bands.inspect(|band| seen = if tracks { widen(seen, band) } else { seen });
        let file = staged.file();
        let written = match self.format {
            Format::GeoTiff => geotiff::write(self, file, &mut bands),
            Format::Ascii => ascii::write(&self.grid, file, &mut bands),
            Format::R32 | Format::Npy => formats::floats(self, file, &mut bands),
            Format::R16 => formats::r16(self, file, &mut bands),
            Format::Png => formats::png(self, file, &mut bands),
            Format::Exr => formats::exr(self, file, &mut bands),
        };
        written.map_err(|cause| staged.failed(cause))?;
        let companion = self
            .companion()
            .map(|path| Staged::with(&path, self.prj().unwrap_or_else(|| self.sidecar(seen)).as_bytes()));
        companion.into_iter().chain([Ok(staged)]).collect()
    }

    fn prj(&self) -> Option<String> {
        self.crs.as_ref().filter(|_| self.format == Format::Ascii)?.wkt.clone()
    }

    /// The path of its sidecar or its .prj, if it gets one.
    pub fn companion(&self) -> Option<PathBuf> {
        self.format
            .has_sidecar()
            .then(|| sidecar_path(&self.path))
            .or(self.prj().map(|_| self.path.with_extension("prj")))
    }

    /// What its readers may stumble over.
    pub fn doubts(&self) -> Vec<Warning> {
        if self.format != Format::Ascii {
            return Vec::new();
        }
        let doubts = [
            (
                ascii::cell_size(&self.grid).is_none(),
                "the cells are not square, which Esri's readers of .asc refuse; use --cell",
            ),
            (
                self.crs.is_some() && self.prj().is_none(),
                "the coordinate system has no WKT for a .prj, and is dropped; write .tif, or give --crs",
            ),
            (
                self.prj().is_none() && self.path.with_extension("prj").exists(),
                "an older .prj beside the .asc will be taken as its coordinate system",
            ),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| Warning::new(doubt.1, [])).collect()
    }

    fn sidecar(&self, seen: [f32; 2]) -> String {
        let (bounds, step) = (self.grid.bounds(), self.grid.step());
        let outset = |corner: &[f64], sign: f64| -> Vec<f64> {
            corner
                .iter()
                .zip(step)
                .map(|(x, step)| if self.is_cell_registered { x + sign * step.abs() / 2.0 } else { *x })
                .collect()
        };
        let is_quantised = self.format.is_quantised();
        let sidecar = json!({
            "version": 1,
            "size": self.grid.size(),
            "channels": self.channels,
            "type": if is_quantised { "u16" } else { "f32" },
            "bounds": ([outset(bounds.min(), -1.0), outset(bounds.max(), 1.0)].concat()),
            "registration": if self.is_cell_registered { "cell" } else { "node" },
            "cell_size": step.iter().map(|step| step.abs()).collect::<Vec<_>>(),
            "first_row": if self.engine == Some(Engine::Unity) { "south" } else { "north" },
            "height_range": if is_quantised { self.levels() } else { self.range.unwrap_or(seen).map(f64::from) },
            "nodata": self.is_masked.then_some(if is_quantised { json!(0) } else { json!("nan") }),
            "crs": self.crs.as_ref().map(Crs::to_string),
        });
        format!("{sidecar:#}\n")
    }
}
