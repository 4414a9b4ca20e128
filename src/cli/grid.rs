//! `thinplate grid`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::backend::{Evaluation, Opening};
use super::console::{Bar, say, warn};
use super::geometry::{self, Geometry, Registration, Size};
use super::layers::{CurvatureKind, Layer, Surface};
use super::measuring::Measuring;
use super::outputs::{check_paths, commit, print};
use super::source::{Fitting, Input};
use super::{Failure, Outcome, usage};
use crate::grid::{Bounds, Grid};
use crate::io::extension;
use crate::overshoot::Overshoot;
use crate::raster::{Engine, Format, Mask, Raster};

const MOST_TILES: usize = 1 << 16;

#[derive(Clone, Copy, ValueEnum)]
enum MaskKind {
    /// Outside the sites' convex hull
    Hull,
}

fn pair<T: std::str::FromStr>(text: &str) -> Result<[T; 2], &'static str> {
    let parsed = text.split_once(',').and_then(|(a, b)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]));
    parsed.ok_or("it must be two numbers with a comma between")
}

/// Evaluate a spline on a regular grid, and write it as a raster
#[derive(Args)]
#[command(
    after_help = "Examples:\n  thinplate grid survey.csv --cell 2 --crs EPSG:32616 --mask hull -o dem.tif --preview dem.png\n  \
                        thinplate grid world.tps --size 4097 --tiles 2x2 --for unity -o world.raw"
)]
pub(super) struct GridCommand {
    /// A point table, a LAS or LAZ file, a model file, or - for standard input
    #[arg(value_name = "POINTS|MODEL")]
    input: PathBuf,
    /// The raster: .tif, .asc, .r32, .r16, .raw, .png, .exr or .npy
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also draw relief, contours and sites, at most 2048 pixels a side
    #[arg(long, value_name = "FILE.png")]
    preview: Option<PathBuf>,
    /// Also write unit normals: x east, y north, z up (.png, .tif, .r32 or .npy)
    #[arg(long, value_name = "FILE")]
    normals: Option<PathBuf>,
    /// Also write the slope, in degrees
    #[arg(long, value_name = "FILE")]
    slope: Option<PathBuf>,
    /// Also write a curvature: mean, gaussian, max or min. May be repeated
    #[arg(long, num_args = 2, value_names = ["KIND", "FILE"])]
    curvature: Vec<PathBuf>,
    /// Follow a game engine's conventions
    #[arg(long = "for", value_enum, value_name = "ENGINE")]
    engine: Option<Engine>,
    /// Write no-data away from the sites
    #[arg(long, value_enum)]
    mask: Option<MaskKind>,
    /// Write no-data further than this from every site
    #[arg(long, value_name = "D", value_parser = geometry::positive)]
    max_distance: Option<f64>,
    /// Keep the heights within these
    #[arg(long, value_name = "LO,HI", value_parser = pair::<f32>, allow_hyphen_values = true)]
    clamp: Option<[f32; 2]>,
    /// Cut the grid into tiles that share their borders, named OUT_I_J
    #[arg(long, value_name = "CxR", value_parser = geometry::size)]
    tiles: Option<Size>,
    /// Write only this tile: its column from the west and row from the north, from 0
    #[arg(long, value_name = "I,J", value_parser = pair::<usize>, requires = "tiles")]
    tile: Option<[usize; 2]>,
    #[command(flatten)]
    measuring: Measuring,
    #[command(flatten, next_help_heading = "Grid")]
    geometry: Geometry,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten)]
    evaluation: Evaluation,
}

impl GridCommand {
    pub fn run(self) -> Outcome {
        let layers = self.layers()?;
        if self.geometry.size.is_none() && self.geometry.cell.is_none() {
            return usage("give the grid's --size or its --cell");
        }
        let opening = self.evaluation.backend.open();
        self.produce(&layers, self.fitting.read(&self.input)?, opening)
    }

    /// Like `run`, for a table that is in memory.
    pub fn run_on(self, table: &[u8]) -> Outcome {
        self.produce(&self.layers()?, self.fitting.parse(table.to_vec(), &self.input)?, self.evaluation.backend.open())
    }

    fn layers(&self) -> Outcome<Vec<(Layer, &Path, Format)>> {
        let mut layers = vec![(Layer::Heights, &self.output)];
        layers.extend(self.normals.iter().map(|path| (Layer::Normals, path)));
        layers.extend(self.slope.iter().map(|path| (Layer::Slope, path)));
        for [kind, path] in self.curvature.as_chunks().0 {
            let kind = CurvatureKind::from_str(&kind.to_string_lossy(), true);
            layers.push((
                Layer::Curvature(kind.or_else(|_| usage("the curvature's KIND is mean, gaussian, max or min"))?),
                path,
            ));
        }
        if self.preview.as_ref().is_some_and(|path| extension(path) != "png") {
            return usage("the preview is a .png file");
        }
        if self.clamp.is_some_and(|[low, high]| low.is_nan() || high.is_nan() || low > high) {
            return usage("--clamp takes the lowest height, then the highest");
        }
        let with_format = |(layer, path): (Layer, &'_ PathBuf)| match Format::of(path) {
            Some(format) if matches!(layer, Layer::Curvature(_)) && format.is_quantised() => {
                usage("curvature needs a float format, such as .tif")
            }
            Some(format) => Ok(format),
            None => usage(format!("the format of {} is unknown; use {}", path.display(), Format::EXTENSIONS)),
        };
        layers.into_iter().map(|(layer, path)| Ok((layer, path.as_path(), with_format((layer, path))?))).collect()
    }

    /// The windows to write, and what each adds to a file's name.
    fn windows(&self, grid: &Grid) -> Outcome<Vec<(Grid, String)>> {
        let Some(tiles) = &self.tiles else { return Ok(vec![(*grid, String::new())]) };
        let (counts, shared) = (tiles.along(2)?, usize::from(self.geometry.registration == Registration::Node));
        if (0..2).any(|axis| counts[axis] > grid.size[axis] - shared) || counts[0] * counts[1] > MOST_TILES {
            return usage(format!("there are more tiles than cells, or more than the limit of {MOST_TILES}"));
        }
        if self.tile.is_some_and(|tile| tile[0] >= counts[0] || tile[1] >= counts[1]) {
            return usage(format!("--tile counts from 0, so the last is {},{}", counts[0] - 1, counts[1] - 1));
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

    fn rasters(&self, layers: &[(Layer, &Path, Format)], grid: &Grid, input: &Input) -> Outcome<Vec<(Layer, Raster)>> {
        let (dimension, is_masked) = (grid.size().len(), self.mask.is_some() || self.max_distance.is_some());
        if dimension != 2
            && (layers.len() > 1
                || is_masked
                || self.preview.is_some()
                || self.tiles.is_some()
                || self.engine.is_some())
        {
            return usage("previews, normals, slope, curvature, masks, tiles and engines are for 2-D grids");
        }
        let (mut rasters, mut advice) = (Vec::new(), None);
        for (window, suffix) in self.windows(grid)? {
            for &(layer, path, format) in layers {
                let (channels, range, engine) = match layer {
                    Layer::Heights => (input.columns(), None, self.engine),
                    Layer::Normals => (3, Some([-1.0, 1.0]), None),
                    Layer::Slope => (1, format.is_quantised().then_some([0.0, 90.0]), None),
                    Layer::Curvature(_) => (1, None, None),
                };
                let is_normal_map = (layer, format) == (Layer::Normals, Format::Png);
                if !format.holds(dimension, channels) && !is_normal_map {
                    let others = if dimension == 2 { ".tif, .npy or .r32" } else { ".npy or .r32" };
                    return usage(format!(
                        "{} cannot hold a {dimension}-D grid of {channels} channels; use {others}",
                        path.display()
                    ));
                }
                if let Some(engine) = engine {
                    advice = engine.check(format, window.size()).map_err(Failure::Usage)?.or(advice);
                }
                let mut name = path.file_stem().unwrap_or_default().to_owned();
                name.extend([suffix.as_ref(), ".".as_ref(), path.extension().unwrap_or_default()]);
                let is_cell_registered = self.geometry.registration == Registration::Cell;
                let (path, is_masked) = (path.with_file_name(name), is_masked && !is_normal_map);
                rasters.push((
                    layer,
                    Raster {
                        path,
                        format,
                        grid: window,
                        channels,
                        range,
                        is_masked,
                        is_cell_registered,
                        crs: input.crs(),
                        engine,
                    },
                ));
            }
        }
        advice.iter().for_each(warn);
        rasters[0].1.doubts().iter().for_each(warn);
        let sidecars = rasters.iter().filter_map(|(_, raster)| raster.companion());
        check_paths(
            &[&self.input],
            rasters.iter().map(|(_, raster)| raster.path.clone()).chain(sidecars).chain(self.preview.clone()),
        )?;
        Ok(rasters)
    }

    fn produce(&self, layers: &[(Layer, &Path, Format)], input: Input, opening: Opening) -> Outcome {
        let of_sites = Bounds::around(input.sites())?;
        // Sites along one axis make an empty box, which the fit explains better than the grid can.
        if (0..of_sites.min().len()).any(|axis| of_sites.extent(axis) == 0.0) {
            return self.fitting.fit(input, &self.geometry).map(drop);
        }
        let grid = self.geometry.grid(&of_sites)?;
        let mut rasters = self.rasters(layers, &grid, &input)?;
        let spline = self.fitting.fit(input, &self.geometry)?;
        let surface = Surface {
            evaluator: opening.evaluator(spline.plan(self.evaluation.tolerance)?)?,
            for_curvature: (!self.curvature.is_empty()).then(|| spline.plan_for_curvature()).transpose()?,
            mask: rasters[0].1.is_masked.then(|| Mask::new(&spline.sites(), self.mask.is_some(), self.max_distance)),
            clamp: self.clamp,
            units: if layers.len() > 1 || self.engine.is_some() {
                self.measuring.units(&spline)?
            } else {
                Default::default()
            },
        };
        let format = rasters[0].1.format;
        if format.is_quantised() || (format.has_sidecar() && self.tiles.is_some()) {
            let range = Some(surface.height_range(&grid)?);
            rasters
                .iter_mut()
                .filter(|(layer, _)| *layer == Layer::Heights)
                .for_each(|(_, raster)| raster.range = range);
        }

        let (bar, total) = (Bar::new(), rasters.iter().map(|(_, raster)| raster.grid.samples()).sum::<usize>());
        let (mut staged, mut done, mut overshoot) = (Vec::new(), 0, Overshoot::new(&spline));
        for (layer, raster) in &rasters {
            staged.extend(surface.write(*layer, raster, |band, samples| {
                if *layer == Layer::Heights {
                    overshoot.note_grid(band, samples);
                }
                done += band.samples();
                bar.set("writing", done as f64 / total as f64);
            })?);
            // Thousands of tiles would run out of file handles. Each is whole by itself.
            if staged.len() > 200 {
                commit(std::mem::take(&mut staged))?;
            }
        }
        let first = &rasters[0].1;
        if let Some(path) = &self.preview {
            staged.push(surface.picture(if self.tile.is_some() { &first.grid } else { &grid })?.stage(path)?);
        }
        drop(bar);
        overshoot.warnings().iter().for_each(warn);
        commit(staged)?;
        let size = first.grid.size().iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
        let others = rasters.len() - 1 + usize::from(self.preview.is_some());
        say(format_args!(
            "wrote {} ({size}){}",
            first.path.display(),
            if others > 0 { format!(" and {others} more") } else { String::new() }
        ));
        if format.is_quantised() {
            let [low, high] = first.levels();
            print(format_args!("height = {low} + {} * value / 65535", high - low))?;
        }
        let Some((settings, doubts)) = self.engine.map(|engine| engine.settings(first, &surface.units)) else {
            return Ok(());
        };
        doubts.iter().for_each(warn);
        print(settings)
    }
}
