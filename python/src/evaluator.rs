//! All that is evaluated from a spline.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use thinplate::io::{self, Raster};
use thinplate::{Backend, Evaluate, Output, Points, StandardErrors};

use crate::arrays::{Flat, Rows};
use crate::covariates::{Layer, on_grid};
use crate::features::polygons;
use crate::grid::Grid;
use crate::jobs::{Interrupt, gpu, here, run};
use crate::mesh::Mesh;
use crate::messages::texts;
use crate::spline::Spline;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Evaluator(thinplate::Evaluator, Arc<OnceLock<thinplate::Result<StandardErrors>>>);

/// What a raster has besides its heights.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Extras {
    within_hull: bool,
    clip: Option<Vec<Vec<Rows>>>,
    covariates: Vec<Layer>,
    standard_error: Option<PathBuf>,
}

impl Evaluator {
    /// Runs a job on another thread, with one call's options. The copy shares the plan that the original keeps.
    fn job<T: Send + 'static>(
        &self,
        py: Python,
        (tolerance, on_gpu): (f64, bool),
        work: impl FnOnce(thinplate::Evaluator, Interrupt) -> thinplate::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let own = self.0.clone().tolerance(tolerance);
        run(py, move |interrupt| work(if on_gpu { own.on(&gpu()?) } else { own }, interrupt))
    }

    /// The standard errors are prepared once, and kept.
    fn errors<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&StandardErrors, &thinplate::Spline) -> thinplate::Result<Vec<f64>> + Send + 'static,
    ) -> PyResult<Flat<'py, f64>> {
        let (spline, kept) = (self.0.spline().clone(), self.1.clone());
        let errors = run(py, move |_| {
            // Preparing shares out work, so it must not hold the cell's lock while this thread takes on other jobs.
            if kept.get().is_none() {
                _ = kept.set(spline.standard_errors());
            }
            work(kept.wait().as_ref().map_err(Clone::clone)?, &spline)
        });
        Ok(errors?.into_pyarray(py))
    }
}

#[pymethods]
impl Evaluator {
    #[new]
    fn new(spline: &Spline) -> Self {
        Self(thinplate::Evaluator::new(&spline.0).backend(Backend::Cpu), Arc::default())
    }

    fn points<'py>(
        &self,
        py: Python<'py>,
        queries: Rows,
        covariates: Rows,
        gradient: bool,
        tolerance: f64,
        on_gpu: bool,
    ) -> PyResult<Flat<'py, f64>> {
        /// So many kernels take about as long as handing the work to another thread.
        const FEW: usize = 50_000;
        let (spline, count) = (self.0.spline(), queries.points().len());
        let output = if gradient { Output::Gradient } else { Output::Value };
        if !on_gpu
            && count > 0
            && covariates.as_flat().is_empty()
            && (count == 1 || count * (spline.sites().len() + 200) * spline.columns() <= FEW)
        {
            // The engine does not share out a single query.
            let own = self.0.clone().tolerance(tolerance);
            let one = |query: &[f64]| own.points(Points::from_flat(query, query.len()), output);
            let samples = py.detach(|| here(|| queries.points().rows().map(one).collect::<Result<Vec<_>, _>>()));
            // An error is met again below, where it names the right row.
            if let Ok(samples) = samples {
                return Ok(samples.concat().into_pyarray(py));
            }
        }
        let work = move |own: thinplate::Evaluator, _| own.points_with(queries.points(), covariates.as_flat(), output);
        Ok(self.job(py, (tolerance, on_gpu), work)?.into_pyarray(py))
    }

    fn grid<'py>(&self, py: Python<'py>, grid: Grid, tolerance: f64, on_gpu: bool) -> PyResult<Flat<'py, f32>> {
        Ok(self.job(py, (tolerance, on_gpu), move |own, _| own.grid(&grid.0, Output::Value))?.into_pyarray(py))
    }

    fn grid_f64<'py>(
        &self,
        py: Python<'py>,
        grid: Grid,
        layers: Vec<Layer>,
        tolerance: f64,
    ) -> PyResult<Flat<'py, f64>> {
        let work =
            move |own: thinplate::Evaluator, _| own.grid_with(&grid.0, &on_grid(&layers, &grid.0, own.spline())?);
        Ok(self.job(py, (tolerance, false), work)?.into_pyarray(py))
    }

    fn errors_at<'py>(&self, py: Python<'py>, queries: Rows, covariates: Rows) -> PyResult<Flat<'py, f64>> {
        self.errors(py, move |own, _| own.points(queries.points(), covariates.as_flat()))
    }

    fn errors_on<'py>(&self, py: Python<'py>, grid: Grid, layers: Vec<Layer>) -> PyResult<Flat<'py, f64>> {
        self.errors(py, move |own, spline| own.grid(&grid.0, &on_grid(&layers, &grid.0, spline)?))
    }

    /// Returns the warnings.
    fn raster(
        &self,
        py: Python,
        path: PathBuf,
        grid: Grid,
        extras: Extras,
        tolerance: f64,
        on_gpu: bool,
    ) -> PyResult<Vec<String>> {
        self.job(py, (tolerance, on_gpu), move |own, interrupt| {
            let mut raster = Raster::new(path)?.progress(interrupt.callback());
            raster = if extras.within_hull { raster.within_hull() } else { raster };
            raster = if let Some(clip) = extras.clip { raster.clip(&polygons(&clip)?) } else { raster };
            if let Some(path) = extras.standard_error {
                raster = raster.layer(io::Layer::StandardError, path)?;
            }
            for (name, layer) in own.spline().covariates().iter().flat_map(|own| own.names()).zip(&extras.covariates) {
                raster = raster.covariate(name, layer.raster(&grid.0)?);
            }
            Ok(texts(raster.write_from(&own, &grid.0)?.warnings()))
        })
    }

    /// A level surface, or without a level the terrain.
    fn mesh(
        &self,
        py: Python,
        grid: Grid,
        level: Option<f64>,
        clip: Option<Vec<Vec<Rows>>>,
        tolerance: f64,
    ) -> PyResult<Mesh> {
        self.job(py, (tolerance, false), move |own, _| {
            let planned = own.for_grid(&grid.0)?;
            let mesh = match level {
                Some(level) => planned.plan().level_surface(&grid.0, level),
                None => planned.plan().terrain_mesh(&grid.0),
            };
            Ok(Mesh(clip.iter().try_fold(mesh?, |mesh, clip| mesh.clipped(&polygons(clip)?))?.into()))
        })
    }
}
