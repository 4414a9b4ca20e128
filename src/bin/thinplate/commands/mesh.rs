//! `thinplate mesh`.

use std::path::PathBuf;

use clap::Args;
use thinplate::io::Input;
use thinplate::{Backend, Bounds, Error, ErrorKind, Evaluate, Evaluator, Mesh, Method, Polygon, Spline, Tin};

use crate::announce::warn_of_overshoot;
use crate::console::{say, warn, warn_that};
use crate::options::fitting::Fitting;
use crate::options::geometry::{Geometry, MaskKind, is_flat, positive};
use crate::options::lines::LinesFile;
use crate::options::measuring::Measuring;
use crate::options::stations::value_columns;
use crate::outcome::{Outcome, as_usage, usage};

/// Write terrain, a level surface of 3-D data, or the surface through points with normals, as a triangle mesh
#[derive(Args)]
#[command(after_help = "Examples:\n  thinplate mesh survey.csv --cell 5 -o ground.glb\n  \
                        thinplate mesh survey.csv --max-error 0.5 -o collider.glb\n  \
                        thinplate mesh assays.csv --values grade --level 1.5 --cell 2 -o ore.obj\n  \
                        thinplate mesh scan.ply --size 256 -o surface.ply")]
pub struct MeshCommand {
    /// A model file, or files and folders of points to fit. With x, y, z and then normals or a value, they are 3-D
    #[arg(value_name = "POINTS|MODEL", required = true)]
    inputs: Vec<PathBuf>,
    /// The mesh: .ply, .obj or .glb
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Make terrain of few triangles, nowhere more than this from the surface, in the values' units
    #[arg(long, value_name = "E", value_parser = positive, allow_hyphen_values = true)]
    max_error: Option<f64>,
    /// With --max-error, leave out what is away from the sites
    #[arg(long, value_enum, requires = "max_error")]
    mask: Option<MaskKind>,
    /// With --max-error, leave out what is further than this from every site
    #[arg(long, value_name = "D", value_parser = positive, requires = "max_error")]
    max_distance: Option<f64>,
    /// The value on the surface, in 3-D [default: 0]
    #[arg(long, value_name = "L", value_parser = finite, allow_hyphen_values = true)]
    level: Option<f64>,
    /// The columns of the outward normals [default: any named nx, ny and nz]
    #[arg(long, value_name = "NX,NY,NZ", value_delimiter = ',', conflicts_with = "values")]
    normals: Vec<String>,
    /// Cut the mesh to these polygons
    #[arg(long, value_name = "FILE[:LAYER:]")]
    clip: Option<LinesFile>,
    /// The largest error, as a fraction of the value range
    #[arg(long, value_name = "T", default_value = "1e-5", value_parser = crate::options::backend::tolerance)]
    tolerance: f64,
    #[command(flatten)]
    measuring: Measuring,
    #[command(flatten, next_help_heading = "Grid")]
    geometry: Geometry,
    #[command(flatten)]
    fitting: Fitting,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("it must be a number")
}

impl MeshCommand {
    pub fn run(self) -> Outcome {
        Mesh::check_name(&self.output).map_err(as_usage)?;
        if !self.geometry.is_sized() && self.max_error.is_none() {
            return usage("give the mesh's --cell or its --size, or for terrain its --max-error");
        }
        let clip = self.clip.as_ref().map(|file| &*file.path);
        let reader = self.fitting.reader_for(&self.geometry)?.prefer_volume().normals(&self.normals);
        let inputs = reader.inputs_but(&self.inputs, clip)?;
        self.fitting.check_paths(
            inputs.paths().iter().map(AsRef::as_ref).chain(clip),
            &self.geometry,
            [&self.output],
        )?;
        let spec = self.geometry.is_sized().then(|| self.geometry.spec()).transpose()?;
        let input = self.fitting.read(&inputs, &self.geometry, spec.as_ref())?;
        let has_normals = matches!(&input, Input::Points(table) if table.has_normals());
        self.check(&input, has_normals)?;
        let mut of_sites = Bounds::around(input.sites())?;
        if has_normals {
            of_sites = with_margin(&of_sites)?;
        }
        let grid = match spec.map(|_| self.geometry.grid(&of_sites)).transpose() {
            Err(failure) if !is_flat(&of_sites) => return Err(failure),
            grid => grid,
        };
        let polygons = self.clip.as_ref().map(|file| file.polygons(input.crs())).transpose()?;
        let (spline, grid) = (self.fitting.fit(input, &self.geometry)?, grid?);
        grid.iter().for_each(|grid| self.geometry.warn_of_degrees(grid, &spline));
        let units = self.measuring.units_of_any(&spline)?;
        units.warning().iter().for_each(warn);
        let mesh = match (self.max_error, grid) {
            (None, Some(grid)) => {
                let planned =
                    Evaluator::new(&spline).backend(Backend::Cpu).tolerance(self.tolerance).for_grid(&grid)?;
                let mesh = match spline.dimension() {
                    2 => planned.plan().terrain_mesh(&grid),
                    _ => planned.plan().level_surface(&grid, self.level.unwrap_or(0.0)),
                }?;
                polygons.iter().try_fold(mesh, |mesh, polygons| mesh.clipped(polygons))?
            }
            (error, grid) => {
                let bounds = grid.map_or_else(|| self.geometry.covered(&of_sites), |grid| Ok(Some(grid.bounds())))?;
                self.irregular(&spline, &bounds.unwrap_or(of_sites), error.unwrap_or_default(), polygons)?
            }
        };
        if spline.dimension() == 2 {
            warn_of_overshoot(&spline);
        }
        let (vertices, triangles) = (mesh.positions().len(), mesh.triangles().len());
        mesh.save_in(&units, &self.output)?;
        say(format_args!("wrote {} ({vertices} vertices, {triangles} triangles)", self.output.display()));
        Ok(())
    }

    fn irregular(&self, spline: &Spline, bounds: &Bounds, error: f64, polygons: Option<Vec<Polygon>>) -> Outcome<Mesh> {
        if self.geometry.is_sized() && spline.method() != Method::Grid {
            warn_that("with --max-error, a --cell or a --size sets only the bounds, unless the method is grid");
        }
        let tin = polygons.iter().fold(Tin::new(error), |tin, polygons| tin.clip(polygons));
        let tin = self.mask.iter().fold(tin, |tin, MaskKind::Hull| tin.within_hull());
        // What the plan takes of the error costs triangles.
        let tolerance = self.tolerance.min(0.01 * error / Bounds::around(spline.values())?.extent(0)).max(1e-9);
        let plan = spline.plan_within(bounds, tolerance)?;
        Ok(self.max_distance.into_iter().fold(tin, Tin::max_distance).mesh(&plan, bounds)?)
    }

    /// Refuses what would otherwise fail only after the fit.
    fn check(&self, input: &Input, has_normals: bool) -> Outcome {
        let (dimension, columns) = (input.sites().dimension(), value_columns(input));
        if !(2..=3).contains(&dimension) || columns != 1 && !has_normals {
            let text = format!("a mesh needs 2-D or 3-D sites with one value column, not {dimension}-D with {columns}");
            return Err(Error::new(ErrorKind::InvalidInput, text).into());
        }
        if dimension == 2 && self.level.is_some() {
            return usage("--level is for 3-D sites, and these are 2-D; name three --coords and the --values");
        }
        if dimension == 3 && self.max_error.is_some() {
            return usage("--max-error is for terrain, and these sites are 3-D; give a --cell or a --size");
        }
        if !has_normals && !self.normals.is_empty() {
            return usage(format!("{} is already fitted, so --normals does not apply to it", self.inputs[0].display()));
        }
        if has_normals && self.fitting.residuals.is_some() {
            return usage("--residuals does not apply to points with normals");
        }
        Ok(())
    }
}

/// A surface bulges between its points, and more so across their holes.
fn with_margin(of_sites: &Bounds) -> Result<Bounds, Error> {
    let margin = 0.05 * (0..3).map(|axis| of_sites.extent(axis)).fold(0.0, f64::max);
    let moved = |corner: &[f64], by: f64| Vec::from_iter(corner.iter().map(|x| x + by));
    Bounds::new(moved(of_sites.min(), -margin), moved(of_sites.max(), margin))
}
