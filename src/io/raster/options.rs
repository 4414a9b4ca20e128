//! What rasters to write, and the files that this makes.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::engine::Engine;
use super::file::RasterFile;
use super::format::Format;
use super::layers::Layer;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::grid::Grid;
use crate::io::{Dem, Units, extension};
use crate::polygon::Polygon;
use crate::progress::{Monitor, Progress};

const MOST_TILES: usize = 1 << 16;

type Files = Vec<(Layer, RasterFile)>;

/// Raster files to write from a plan. `docs/files.md` describes the formats.
///
/// They record the spline's coordinate system. Memory does not grow with their size.
#[derive(Clone, Debug)]
#[must_use]
pub struct Raster<'a> {
    pub(super) layers: Vec<(Layer, PathBuf, Format)>,
    pub(super) preview: Option<PathBuf>,
    pub(super) covariates: Arc<Vec<(String, Dem)>>,
    pub(in crate::io) is_within_hull: bool,
    pub(super) is_for_cloud: bool,
    pub(in crate::io) max_distance: Option<f64>,
    pub(in crate::io) clip: Option<Arc<[Polygon]>>,
    pub(super) clamp: Option<[f32; 2]>,
    pub(super) tiles: Option<[usize; 2]>,
    pub(super) tile: Option<[usize; 2]>,
    pub(super) engine: Option<Engine>,
    pub(in crate::io) units: Option<Units>,
    pub(in crate::io) monitor: Monitor<'a>,
}

impl<'a> Raster<'a> {
    /// The heights, in the format of the extension: .tif, .asc, .r32, .r16, .raw, .png, .exr or .npy.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for any other extension.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let none = Self {
            layers: Vec::new(),
            preview: None,
            covariates: Arc::default(),
            is_within_hull: false,
            is_for_cloud: false,
            max_distance: None,
            clip: None,
            clamp: None,
            tiles: None,
            tile: None,
            engine: None,
            units: None,
            monitor: Monitor::default(),
        };
        none.layer(Layer::Heights, path)
    }

    /// A further file.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for an unknown extension, or a curvature or standard errors in a 16-bit format.
    pub fn layer(mut self, layer: Layer, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unknown =
            || Error::invalid(format!("the format of {} is unknown; use {}", path.display(), Format::EXTENSIONS));
        let format = Format::of(path).ok_or_else(unknown)?;
        if layer.is_curvature() && format.is_quantised() {
            return Err(Error::invalid("curvature needs a float format, such as .tif"));
        }
        if layer == Layer::StandardError && format.is_quantised() {
            return Err(Error::invalid("standard errors need a float format, such as .tif"));
        }
        self.layers.push((layer, path.to_owned(), format));
        Ok(self)
    }

    /// A PNG picture of relief, contours and sites, at most 2048 pixels a side.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the extension is not .png.
    pub fn preview(self, path: impl AsRef<Path>) -> Result<Self> {
        if extension(path.as_ref()) != "png" {
            return Err(Error::invalid("the preview is a .png file"));
        }
        Ok(Self { preview: Some(path.as_ref().to_owned()), ..self })
    }

    /// The raster of one of the spline's covariates, for [`write_from`](Self::write_from). It is
    /// [resampled](Dem::resampled) to the grid, and where it has no data, so has the output.
    pub fn covariate(mut self, name: &str, raster: Dem) -> Self {
        let covariates = Arc::make_mut(&mut self.covariates);
        covariates.retain(|own| own.0 != name);
        covariates.push((name.to_owned(), raster.without_marks()));
        self
    }

    /// Makes GeoTIFFs tiled and compressed, with overviews.
    pub fn cloud_optimised(self) -> Self {
        Self { is_for_cloud: true, ..self }
    }

    /// Writes no data outside the sites' convex hull.
    pub fn within_hull(self) -> Self {
        Self { is_within_hull: true, ..self }
    }

    /// Writes no data further than this from every site.
    pub fn max_distance(self, distance: f64) -> Self {
        Self { max_distance: Some(distance), ..self }
    }

    /// Writes no data outside these polygons. A sample on a border is kept.
    pub fn clip(self, polygons: &[Polygon]) -> Self {
        Self { clip: Some(polygons.into()), ..self }
    }

    /// Cuts the heights off at these.
    pub fn clamp(self, lowest: f32, highest: f32) -> Self {
        Self { clamp: Some([lowest, highest]), ..self }
    }

    /// Cuts the grid into so many columns and rows, as files named `NAME_I_J`. `only` is the one to write, if not all.
    ///
    /// Tiles count from 0 in the north-west. They share their borders, unless the grid is from [`Grid::cells`].
    pub fn tiles(self, counts: [usize; 2], only: Option<[usize; 2]>) -> Self {
        Self { tiles: Some(counts), tile: only, ..self }
    }

    /// Makes the heights follow a game engine's conventions.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    /// The units for slope, normals, curvature and engines. The default is what [`Units::of`] finds.
    pub fn units(self, units: Units) -> Self {
        Self { units: Some(units), ..self }
    }

    /// Calls `callback` after each band. `ControlFlow::Break` cancels the job.
    pub fn progress(self, callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self { monitor: Monitor(Some(Arc::new(callback))), ..self }
    }

    /// Checks the options before any fit, and gives every path that a spline of so many value columns may write.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the options do not suit one another, the grid or the formats.
    pub fn paths(&self, grid: &Grid, columns: usize) -> Result<Vec<PathBuf>> {
        let own = |(_, file): (Layer, RasterFile)| {
            let prj = (file.format == Format::Ascii).then(|| file.path.with_extension("prj"));
            file.companion().or(prj).into_iter().chain([file.path]).rev()
        };
        Ok(self.files(grid, columns)?.0.into_iter().flat_map(own).chain(self.preview.clone()).collect())
    }

    /// Whether any layer needs the ground's units.
    pub(super) fn has_slopes(&self) -> bool {
        self.layers.iter().any(|own| ![Layer::Heights, Layer::StandardError].contains(&own.0))
    }

    /// Where the heights go.
    pub(in crate::io) fn path(&self) -> &Path {
        &self.layers[0].1
    }

    /// The windows to write, and what each adds to a file's name.
    fn windows(&self, grid: &Grid) -> Result<Vec<(Grid, String)>> {
        let Some(counts) = self.tiles else { return Ok(vec![(*grid, String::new())]) };
        let shared = usize::from(!grid.is_of_cells);
        if (0..2).any(|axis| !(1..=grid.size[axis] - shared).contains(&counts[axis]))
            || counts[0] * counts[1] > MOST_TILES
        {
            return Err(Error::invalid(format!(
                "there are no tiles, more tiles than cells, or more than the limit of {MOST_TILES}"
            )));
        }
        if self.tile.is_some_and(|tile| tile[0] >= counts[0] || tile[1] >= counts[1]) {
            return Err(Error::invalid(format!(
                "the tile is out of range: tiles count from 0, so the last is {},{}",
                counts[0] - 1,
                counts[1] - 1
            )));
        }
        let all = (0..counts[1]).flat_map(|row| (0..counts[0]).map(move |column| [column, row]));
        let window = |tile: [usize; 2]| {
            let edge = |axis: usize, index: usize| index * (grid.size[axis] - shared) / counts[axis];
            let start = [0, 1].map(|axis| edge(axis, tile[axis]));
            let size = [0, 1].map(|axis| edge(axis, tile[axis] + 1) + shared - start[axis]);
            Ok((grid.window(start, size)?, format!("_{}_{}", tile[0], tile[1])))
        };
        all.filter(|tile| self.tile.is_none_or(|only| only == *tile)).map(window).collect()
    }

    fn check(&self, grid: &Grid, is_masked: bool) -> Result<()> {
        let is_plain = !self.has_slopes() && self.preview.is_none() && self.tiles.is_none() && self.engine.is_none();
        let fault = if grid.size().len() != 2 && (is_masked || !is_plain) {
            "previews, normals, slope, curvature, masks, tiles and engines are for 2-D grids"
        } else if grid.step().iter().zip([1.0, -1.0, 1.0]).any(|(step, way)| step * way < 0.0) {
            "a raster's rows run from north to south, and its other axes rise"
        } else if self.is_for_cloud && self.layers[0].2 != Format::GeoTiff {
            "a cloud-optimised raster is a .tif file"
        } else if self.clamp.is_some_and(|[low, high]| low.is_nan() || high.is_nan() || low > high) {
            "a clamp takes the lowest height, then the highest"
        } else if self.max_distance.is_some_and(|distance| !(distance > 0.0 && distance.is_finite())) {
            "the largest distance must be a positive number"
        } else if self.clip.as_ref().is_some_and(|all| all.iter().all(|own| own.bounds.gap(&grid.bounds()) > 0.0)) {
            "the polygons to clip to all lie outside the grid; are they in its coordinate system?"
        } else {
            return Ok(());
        };
        Err(Error::invalid(fault))
    }

    /// Also gives any advice of the engine's.
    pub(super) fn files(&self, grid: &Grid, columns: usize) -> Result<(Files, Option<Warning>)> {
        let (dimension, is_masked) = (
            grid.size().len(),
            self.is_within_hull || self.max_distance.is_some() || self.clip.is_some() || !self.covariates.is_empty(),
        );
        self.check(grid, is_masked)?;
        let (mut files, mut advice) = (Vec::new(), None);
        for (window, suffix) in self.windows(grid)? {
            for &(layer, ref path, format) in &self.layers {
                let (channels, range, engine) = match layer {
                    Layer::Heights => (columns, None, self.engine),
                    Layer::StandardError => (columns, None, None),
                    Layer::Normals => (3, Some([-1.0, 1.0]), None),
                    Layer::Slope => (1, format.is_quantised().then_some([0.0, 90.0]), None),
                    _ => (1, None, None),
                };
                let is_normal_map = (layer, format) == (Layer::Normals, Format::Png);
                if !format.holds(dimension, channels) && !is_normal_map {
                    let others = if dimension == 2 { ".tif, .npy or .r32" } else { ".npy or .r32" };
                    return Err(Error::invalid(format!(
                        "{} cannot hold a {dimension}-D grid of {channels} channels; use {others}",
                        path.display()
                    )));
                }
                if let Some(engine) = engine {
                    advice = engine.check(format, window.size()).map_err(Error::invalid)?.or(advice);
                }
                let mut name = path.file_stem().unwrap_or_default().to_owned();
                name.extend([suffix.as_ref(), ".".as_ref(), path.extension().unwrap_or_default()]);
                let (path, is_masked) = (path.with_file_name(name), is_masked && !is_normal_map);
                files.push((
                    layer,
                    RasterFile {
                        path,
                        format,
                        grid: window,
                        channels,
                        range,
                        is_masked,
                        is_for_cloud: self.is_for_cloud,
                        crs: None,
                        engine,
                    },
                ));
            }
        }
        Ok((files, advice.map(|text| Warning::of(WarningKind::Compatibility, text))))
    }
}
