//! One raster file: what it holds, and what goes beside it.

use std::path::PathBuf;

use serde_json::json;

use super::engine::Engine;
use super::format::Format;
use crate::grid::Grid;
use crate::io::Crs;

/// One file to write.
#[derive(Clone)]
pub(crate) struct RasterFile {
    pub path: PathBuf,
    pub format: Format,
    pub grid: Grid,
    pub channels: usize,
    /// The lowest and highest sample. Quantised formats need it beforehand.
    pub range: Option<[f32; 2]>,
    pub is_masked: bool,
    pub is_for_cloud: bool,
    pub crs: Option<Crs>,
    pub engine: Option<Engine>,
}

impl RasterFile {
    /// The heights that 0 and 65535 stand for. With a mask, 0 is no data and the lowest height is 1.
    pub fn levels(&self) -> [f64; 2] {
        let [low, high] = self.range.filter(|[low, high]| low <= high).unwrap_or([0.0; 2]).map(f64::from);
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        [if self.is_masked { low - (high - low) / 65534.0 } else { low }, high]
    }

    pub fn prj(&self) -> Option<String> {
        self.crs.as_ref().filter(|_| self.format == Format::Ascii)?.wkt.clone()
    }

    /// The path of its sidecar or its .prj, if it gets one.
    pub fn companion(&self) -> Option<PathBuf> {
        self.format
            .has_sidecar()
            .then(|| self.path.with_added_extension("json"))
            .or(self.prj().map(|_| self.path.with_extension("prj")))
    }

    pub fn sidecar(&self, seen: [f32; 2]) -> String {
        let (bounds, step) = (self.grid.bounds(), self.grid.step());
        let outset = |corner: &[f64], sign: f64| -> Vec<f64> {
            corner
                .iter()
                .zip(step)
                .map(|(x, step)| if self.grid.is_of_cells { x + sign * step.abs() / 2.0 } else { *x })
                .collect()
        };
        let is_quantised = self.format.is_quantised();
        let sidecar = json!({
            "version": 1,
            "size": self.grid.size(),
            "channels": self.channels,
            "type": if is_quantised { "u16" } else { "f32" },
            "bounds": ([outset(bounds.min(), -1.0), outset(bounds.max(), 1.0)].concat()),
            "registration": if self.grid.is_of_cells { "cell" } else { "node" },
            "cell_size": step.iter().map(|step| step.abs()).collect::<Vec<_>>(),
            "first_row": if self.engine == Some(Engine::Unity) { "south" } else { "north" },
            "height_range": if is_quantised { self.levels() } else { self.range.unwrap_or(seen).map(f64::from) },
            "nodata": self.is_masked.then_some(if is_quantised { json!(0) } else { json!("nan") }),
            "crs": self.crs.as_ref().map(Crs::to_string),
        });
        format!("{sidecar:#}\n")
    }
}
