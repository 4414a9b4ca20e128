//! From a plan to all the files of a [`Raster`].

use std::collections::HashSet;
use std::path::PathBuf;

use super::covariates::CovariateRasters;
use super::layers::{BAND, Layer, Surface};
use super::mask::Mask;
use super::options::Raster;
use super::source::{Planned, Source};
use crate::error::{Error, Result, Warning};
use crate::evaluator::{Evaluate, Evaluator, Finish};
use crate::grid::Grid;
use crate::io::{Crs, Staged, Units, side};
use crate::spline::Spline;
use crate::survey::Overshoot;

/// What [`Raster::write`] did.
#[derive(Clone, Debug)]
pub struct RasterReport {
    paths: Vec<PathBuf>,
    grid: Grid,
    levels: Option<[f64; 2]>,
    settings: Option<String>,
    expected_error: Option<f64>,
    pub(in crate::io) warnings: Vec<Warning>,
}

impl RasterReport {
    /// The rasters and any preview, with the first heights first.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The samples of the first file.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The heights that 0 and 65535 stand for, in a 16-bit format.
    pub fn levels(&self) -> Option<[f64; 2]> {
        self.levels
    }

    /// What to enter when importing into the game engine, for showing to people.
    pub fn import_settings(&self) -> Option<&str> {
        self.settings.as_deref()
    }

    /// The rms error to expect of the heights, after an automatic fit.
    pub fn expected_error(&self) -> Option<f64> {
        self.expected_error
    }

    /// Any overshoot, and what readers of the files may stumble over.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl Raster<'_> {
    /// Evaluates a [`Plan`](crate::Plan), or one on a GPU, and writes the files. Each appears whole or not at all.
    ///
    /// # Errors
    ///
    /// Those of [`paths`](Self::paths) and of the evaluation, `Io` if a file cannot be written, and `Cancelled` if the
    /// callback asks to stop.
    pub fn write(&self, plan: &dyn Evaluate, grid: &Grid) -> Result<RasterReport> {
        self.write_planned(plan, plan.plan().spline(), grid)
    }

    /// Like [`write`](Self::write), with the evaluator's own plan for the grid. Only this takes a spline with
    /// [covariates](Self::covariate).
    ///
    /// # Errors
    ///
    /// Those of [`write`](Self::write) and of [`Evaluator::for_grid`]. `InvalidInput` unless there is a raster for each
    /// covariate, with some data on the grid.
    pub fn write_from(&self, evaluator: &Evaluator, grid: &Grid) -> Result<RasterReport> {
        self.write_planned(&evaluator.of_surface().for_grid(grid)?, evaluator.spline(), grid)
    }

    /// The `plan` is of the spline's surface, without any covariates.
    fn write_planned(&self, plan: &dyn Evaluate, spline: &Spline, grid: &Grid) -> Result<RasterReport> {
        grid.check_dimension(spline.dimension())?;
        let needs_curvature = self.layers.iter().any(|own| own.0.is_curvature());
        if needs_curvature && spline.covariates().is_some() {
            return Err(Error::invalid("a covariate's raster has no curvature, so neither has the spline's"));
        }
        if spline.is_on_sphere() && (self.is_within_hull || self.max_distance.is_some()) {
            return Err(Error::invalid(
                "a hull and a distance from the sites are flat, and do not suit the sphere; clip to polygons",
            ));
        }
        let covariates = CovariateRasters::new(spline, &self.covariates, grid)?;
        let for_curvature = needs_curvature.then(|| spline.plan_for_curvature()).transpose()?;
        let needs_errors = self.layers.iter().any(|own| own.0 == Layer::StandardError);
        let errors = needs_errors.then(|| spline.standard_errors()).transpose()?;
        let mut report =
            self.write_source(&Planned { evaluator: plan, for_curvature, errors, covariates }, spline, None, grid)?;
        report.warnings.extend(self.covariates.iter().flat_map(|own| own.1.warnings()).cloned());
        Ok(report)
    }

    /// For a project, the spline is only its sketch, and `band` is the most numbers to compute at a time.
    pub(in crate::io) fn write_source(
        &self,
        source: &dyn Source,
        spline: &Spline,
        band: Option<usize>,
        grid: &Grid,
    ) -> Result<RasterReport> {
        let (paths, mut seen) = (self.paths(grid, spline.columns())?, HashSet::new());
        if let Some(path) = paths.iter().find(|path| !seen.insert(*path)) {
            return Err(Error::of_file("write", path, "two outputs have that name"));
        }
        let (mut files, advice) = self.files(grid, spline.columns())?;
        let is_measured = self.has_slopes() || self.engine.is_some();
        let units = match self.units {
            None if is_measured => Units::of(spline, None, None)?,
            given => given.unwrap_or_default(),
        };
        let (has_sites, is_masked) = (band.is_none(), files[0].1.is_masked);
        let distance = self.max_distance.filter(|_| has_sites);
        let surface = Surface {
            source,
            spline,
            band: band.unwrap_or(BAND).min(BAND),
            has_sites,
            mask: is_masked.then(|| Mask::new(&spline.sites(), self.is_within_hull, distance, &self.clip)),
            finish: self.clamp.into_iter().fold(Finish::of(spline), Finish::narrowed),
            ruler: units.ruler(),
        };
        let (format, crs) = (files[0].1.format, spline.crs());
        let needs_range = self.layers.iter().any(|&(layer, _, format)| {
            layer == Layer::Heights && (format.is_quantised() || format.has_sidecar() && self.tiles.is_some())
        });
        let range = needs_range.then(|| surface.height_range(grid)).transpose()?;
        for (layer, file) in &mut files {
            file.range = if *layer == Layer::Heights { range } else { file.range };
            file.crs = if *layer == Layer::Heights { crs.clone() } else { crs.as_ref().and_then(Crs::horizontal) };
        }
        let first = &files[0].1;
        let mut warnings: Vec<Warning> = advice.into_iter().chain(units.warning()).chain(first.warnings()).collect();

        warnings.extend(files.iter().filter_map(|(_, file)| side::stale(&file.path)).take(1));

        let total: usize = files.iter().map(|(_, file)| file.grid.samples()).sum();
        let (mut staged, mut done, mut overshoot) = (Vec::new(), 0, Overshoot::new(spline));
        for (layer, file) in &files {
            staged.push(surface.write(*layer, file, |band, samples| {
                if *layer == Layer::Heights {
                    overshoot.note_grid(band, samples);
                }
                done += band.samples();
                self.monitor.report("writing", done as f64 / total as f64)
            })?);
            // Thousands of tiles would run out of file handles. Each is whole by itself.
            if staged.len() > 100 {
                staged.drain(..).try_for_each(Staged::commit)?;
            }
        }
        if let Some(path) = &self.preview {
            staged.push(surface.picture(if self.tile.is_some() { &first.grid } else { grid })?.stage(path)?);
        }
        staged.into_iter().try_for_each(Staged::commit)?;
        let (settings, refusal) =
            self.engine.map(|engine| engine.settings(&first.grid, first.levels(), &units)).unzip();
        warnings.extend(overshoot.warnings().into_iter().chain(refusal.flatten()));
        let paths = files.iter().map(|(_, file)| file.path.clone()).chain(self.preview.clone()).collect();
        Ok(RasterReport {
            paths,
            grid: first.grid,
            levels: format.is_quantised().then(|| first.levels()),
            settings,
            expected_error: spline.report().expected_error(),
            warnings,
        })
    }
}
