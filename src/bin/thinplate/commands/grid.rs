//! `thinplate grid`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use thinplate::internal::Work;
use thinplate::io::{Engine, Input, Layer, Project, Raster, RasterReport};
use thinplate::{Bounds, Grid};

use crate::announce::announce_choice;
use crate::console::{progress_bar, say, warn};
use crate::options::backend::{Backend, Evaluation, Opening};
use crate::options::fitting::Fitting;
use crate::options::geometry::{self, Geometry, MaskKind, Size};
use crate::options::lines::LinesFile;
use crate::options::measuring::Measuring;
use crate::options::stations::value_columns;
use crate::outcome::{Failure, Outcome, as_usage, usage};
use crate::outputs::print;

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// Square 16-bit RAW of 2ⁿ+1 samples, south row first
    Unity,
    /// 16-bit PNG or r16
    Unreal,
    /// EXR with real heights, for Terrain3D
    Godot,
}

fn pair<T: std::str::FromStr>(text: &str) -> Result<[T; 2], &'static str> {
    let parsed = text.split_once(',').and_then(|(a, b)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]));
    parsed.ok_or("it must be two numbers with a comma between")
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let text = text.to_uppercase();
    let (number, unit) = text.split_at(text.find(['K', 'M', 'G', 'T']).unwrap_or(text.len()));
    let power =
        ["", "K", "M", "G", "T"].iter().position(|&own| own == unit.trim_end_matches("IB").trim_end_matches('B'));
    let bytes =
        number.trim().parse().ok().zip(power).map(|(number, power): (f64, _)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|bytes| (1048576.0..1e18).contains(bytes))
        .map(|own| own as u64)
        .ok_or("it must be a size from 1M up, such as 512M or 8G")
}

/// Evaluate a spline on a regular grid, and write it as a raster
#[derive(Args)]
#[command(
    after_help = "Examples:\n  thinplate grid survey.csv --cell 2 --crs EPSG:32616 --mask hull -o dem.tif --preview dem.png\n  \
                        thinplate grid tiles/ --auto --cell 1 -o dtm.tif\n  \
                        thinplate grid world.tps --size 4097 --tiles 2x2 --for unity -o world.raw"
)]
pub struct GridCommand {
    /// Tables, lidar, GIS files of points or contours, rasters, or folders of them, as one survey; a model file; or - for standard input
    #[arg(value_name = "POINTS|MODEL", required = true)]
    inputs: Vec<PathBuf>,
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
    /// Also write the standard error of the noise-free surface
    #[arg(long, value_name = "FILE")]
    standard_error: Option<PathBuf>,
    /// Make GeoTIFFs cloud-optimised: tiled and compressed, with overviews
    #[arg(long)]
    cog: bool,
    /// Follow a game engine's conventions
    #[arg(long = "for", value_enum, value_name = "ENGINE")]
    engine: Option<EngineName>,
    /// Write no-data away from the sites
    #[arg(long, value_enum)]
    mask: Option<MaskKind>,
    /// Write no-data further than this from every site
    #[arg(long, value_name = "D", value_parser = geometry::positive)]
    max_distance: Option<f64>,
    /// Write no-data outside these polygons
    #[arg(long, value_name = "FILE[:LAYER:]")]
    clip: Option<LinesFile>,
    /// Keep the heights within these
    #[arg(long, value_name = "LO,HI", value_parser = pair::<f32>, allow_hyphen_values = true)]
    clamp: Option<[f32; 2]>,
    /// Cut the grid into tiles that share their borders, named OUT_I_J
    #[arg(long, value_name = "CxR", value_parser = geometry::size)]
    tiles: Option<Size>,
    /// Write only this tile: its column from the west and row from the north, from 0
    #[arg(long, value_name = "I,J", value_parser = pair::<usize>, requires = "tiles")]
    tile: Option<[usize; 2]>,
    /// The budget by which a lattice is cut into seamless tiles, such as 512M or 8G [default: 512M for several files]
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    memory: Option<u64>,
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
        let raster = self.raster()?;
        if !self.geometry.is_sized() {
            return usage("give the grid's --size or its --cell");
        }
        // The names of tiles and sidecars are known only once the input is read.
        let named = self.layers()?.into_iter().map(|own| own.1).chain([&self.output]).filter(|_| self.tiles.is_none());
        let clip = self.clip.as_ref().map(|file| &*file.path);
        let inputs = self.fitting.reader_for(&self.geometry)?.inputs_but(&self.inputs, clip)?;
        let sources: Vec<PathBuf> = inputs.paths().iter().cloned().chain(clip.map(PathBuf::from)).collect();
        self.fitting.check_paths(&sources, &self.geometry, named.chain(&self.preview))?;
        let (spec, options) = (self.geometry.spec()?, self.fitting.builder()?.progress(progress_bar()));
        let is_wanted = self.memory.is_some() || inputs.paths().len() > 1;
        let project =
            self.memory.into_iter().fold(Project::new(inputs, options, spec.clone(), raster.clone()), Project::memory);
        let on_gpu = (self.evaluation.backend == Backend::Gpu).then_some("--backend gpu");
        let obstacle =
            self.fitting.against_tiles().or(on_gpu).or(self.standard_error.as_ref().map(|_| "--standard-error"));
        if obstacle.is_none() && project.is_tiled()? {
            return self.run_in_tiles(project, &raster, &sources);
        }
        if is_wanted && let Some(obstacle) = obstacle.map_or_else(|| project.obstacle(), |own| Ok(Some(own)))? {
            say(format_args!("note: tiles cannot take {obstacle}, so all points are held in memory and fitted whole"));
        }
        let opening = self.evaluation.backend.open();
        let input = self.fitting.read(project.inputs(), &self.geometry, Some(&spec))?;
        if let Input::Points(table) = &input {
            project.check_budget(table)?.iter().for_each(warn);
        }
        self.produce(raster, input, &sources, opening)
    }

    fn run_in_tiles(&self, mut project: Project, raster: &Raster, sources: &[PathBuf]) -> Outcome {
        if let Some(file) = &self.clip {
            let polygons = file.polygons(project.crs()?)?;
            project = project.clip(&polygons);
        }
        let job = project.start()?;
        if job.is_resumed() {
            say("resuming an earlier run of this job, from its finished tiles");
        }
        let outline = job.outline()?;
        say(format_args!("read {} points ({})", outline.points, outline.description));
        if self.fitting.auto {
            announce_choice(&outline.sketch, None, false);
        }
        outline.sketch.report().warnings().iter().for_each(warn);
        self.geometry.warn_of_degrees(&outline.grid, &outline.sketch);
        let check = || {
            self.fitting.check_paths(sources, &self.geometry, raster.paths(&outline.grid, 1).map_err(as_usage)?)?;
            Ok(self.needs_units()?.then(|| self.measuring.units(&outline.sketch)).transpose()?)
        };
        let units = check().inspect_err(|_: &Failure| job.discard())?;
        say(format_args!(
            "fit: multigrid solver, in {} tile{}",
            outline.tiles,
            if outline.tiles == 1 { "" } else { "s" }
        ));
        self.announce(&job.finish_with(&outline.sketch, units)?)
    }

    /// Like `run`, for a table that is in memory.
    pub fn run_on(self, table: &[u8]) -> Outcome {
        self.produce(self.raster()?, self.fitting.parse(table)?, &[], self.evaluation.backend.open())
    }

    fn layers(&self) -> Outcome<Vec<(Layer, &PathBuf)>> {
        let mut layers: Vec<_> = self.normals.iter().map(|path| (Layer::Normals, path)).collect();
        layers.extend(self.slope.iter().map(|path| (Layer::Slope, path)));
        layers.extend(self.standard_error.iter().map(|path| (Layer::StandardError, path)));
        for [kind, path] in self.curvature.as_chunks().0 {
            let layer = match kind.to_string_lossy().to_lowercase().as_str() {
                "mean" => Layer::MeanCurvature,
                "gaussian" => Layer::GaussianCurvature,
                "max" | "k1" => Layer::MaxCurvature,
                "min" | "k2" => Layer::MinCurvature,
                _ => return usage("the curvature's KIND is mean, gaussian, max or min"),
            };
            layers.push((layer, path));
        }
        Ok(layers)
    }

    fn needs_units(&self) -> Outcome<bool> {
        Ok(self.engine.is_some() || self.layers()?.iter().any(|own| own.0 != Layer::StandardError))
    }

    fn raster(&self) -> Outcome<Raster<'static>> {
        let mut raster = Raster::new(&self.output).map_err(as_usage)?;
        for (layer, path) in self.layers()? {
            raster = raster.layer(layer, path).map_err(as_usage)?;
        }
        raster = self.preview.iter().try_fold(raster, Raster::preview).map_err(as_usage)?;
        raster = self.mask.iter().fold(raster, |raster, MaskKind::Hull| raster.within_hull());
        raster = if self.cog { raster.cloud_optimised() } else { raster };
        raster = self.max_distance.into_iter().fold(raster, Raster::max_distance);
        raster = self.clamp.into_iter().fold(raster, |raster, [low, high]| raster.clamp(low, high));
        if let Some(tiles) = &self.tiles {
            let counts = tiles.along(2)?;
            raster = raster.tiles([counts[0], counts[1]], self.tile);
        }
        let engine = self.engine.map(|name| match name {
            EngineName::Unity => Engine::Unity,
            EngineName::Unreal => Engine::Unreal,
            EngineName::Godot => Engine::Godot,
        });
        Ok(engine.into_iter().fold(raster, Raster::engine))
    }

    fn work(&self, grid: &Grid, columns: usize) -> Work {
        let pieces = self.tiles.iter().filter(|_| self.tile.is_some()).flat_map(|tiles| tiles.along(2)).flatten();
        let samples = pieces.fold(grid.samples() as f64, |samples, count| samples / count as f64);
        let numbers = columns * (1 + 3 * (self.normals.iter().len() + self.slope.iter().len()));
        Work::grid(grid.size().len(), samples * numbers as f64)
    }

    fn produce(&self, mut raster: Raster, input: Input, sources: &[PathBuf], mut opening: Opening) -> Outcome {
        let of_sites = Bounds::around(input.sites())?;
        if geometry::is_flat(&of_sites) {
            return self.fitting.fit(input, &self.geometry).map(drop);
        }
        let grid = self.geometry.grid(&of_sites)?;
        if let Some(file) = &self.clip {
            raster = raster.clip(&file.polygons(input.crs())?);
        }
        self.fitting.check_paths(
            sources,
            &self.geometry,
            raster.paths(&grid, value_columns(&input)).map_err(as_usage)?,
        )?;
        opening.expect(self.work(&grid, value_columns(&input)));
        let covariates = self.fitting.stations.read_rasters()?;
        let spline = self.fitting.fit(input, &self.geometry)?;
        self.geometry.warn_of_degrees(&grid, &spline);
        raster = self.fitting.stations.attach(covariates, &spline, raster);
        if self.needs_units()? {
            raster = raster.units(self.measuring.units(&spline)?);
        }
        let evaluator = opening.evaluator(&spline, self.evaluation.tolerance);
        // Even for one tile this is the whole grid, so that separate runs agree along the seams.
        self.announce(&raster.progress(progress_bar()).write_from(&evaluator, &grid)?)
    }

    fn announce(&self, report: &RasterReport) -> Outcome {
        report.warnings().iter().for_each(warn);
        self.fitting.known.advise_on(report.warnings());
        let size = report.grid().size().iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
        let others = report.paths().len() - 1;
        say(format_args!(
            "wrote {} ({size}){}",
            report.paths()[0].display(),
            if others > 0 { format!(" and {others} more") } else { String::new() }
        ));
        if let Some([low, high]) = report.levels() {
            print(format_args!("height = {low} + {} * value / 65535", high - low))?;
        }
        report.import_settings().map_or(Ok(()), print)
    }
}
