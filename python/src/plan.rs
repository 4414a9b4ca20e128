//! A plan, and all that is evaluated from one.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use thinplate::io::Raster;
use thinplate::{Bounds, Output};

use crate::arrays::{Flat, Rows};
use crate::jobs::{gpu, here, run};
use crate::mesh::Mesh;
use crate::messages::texts;
use crate::spline::output;

#[pyclass(frozen, from_py_object, module = "thinplate._engine")]
#[derive(Clone)]
pub struct Grid(pub thinplate::Grid);

#[pymethods]
impl Grid {
    #[new]
    fn new(size: Vec<usize>, low: Vec<f64>, high: Vec<f64>) -> PyResult<Self> {
        here(|| thinplate::Grid::new(size, &Bounds::new(low, high)?).map(Self))
    }
}

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Plan(pub thinplate::Plan);

#[pymethods]
impl Plan {
    fn points<'py>(&self, py: Python<'py>, queries: Rows, gradient: bool, on_gpu: bool) -> PyResult<Flat<'py, f64>> {
        let (plan, output) = (self.0.clone(), output(gradient));
        let samples = run(py, move |_| match on_gpu {
            true => gpu()?.upload(&plan)?.points(queries.points(), output),
            false => plan.points(queries.points(), output),
        });
        Ok(samples?.into_pyarray(py))
    }

    fn grid<'py>(&self, py: Python<'py>, grid: Grid, on_gpu: bool) -> PyResult<Flat<'py, f32>> {
        let plan = self.0.clone();
        let samples = run(py, move |_| match on_gpu {
            true => gpu()?.upload(&plan)?.grid(&grid.0, Output::Value),
            false => plan.grid(&grid.0, Output::Value),
        });
        Ok(samples?.into_pyarray(py))
    }

    fn grid_f64<'py>(&self, py: Python<'py>, grid: Grid) -> PyResult<Flat<'py, f64>> {
        let plan = self.0.clone();
        Ok(run(py, move |_| plan.grid_f64(&grid.0, Output::Value))?.into_pyarray(py))
    }

    /// Returns the warnings.
    fn raster(&self, py: Python, path: PathBuf, grid: Grid, within_hull: bool, on_gpu: bool) -> PyResult<Vec<String>> {
        let plan = self.0.clone();
        run(py, move |interrupt| {
            let raster = Raster::new(path)?.progress(interrupt.callback());
            let raster = if within_hull { raster.within_hull() } else { raster };
            let report =
                if on_gpu { raster.write(&gpu()?.upload(&plan)?, &grid.0) } else { raster.write(&plan, &grid.0) };
            Ok(texts(report?.warnings()))
        })
    }

    /// A level surface, or without a level the terrain.
    fn mesh(&self, py: Python, grid: Grid, level: Option<f64>) -> PyResult<Mesh> {
        let plan = self.0.clone();
        run(py, move |_| level.map_or_else(|| plan.terrain_mesh(&grid.0), |level| plan.level_surface(&grid.0, level)))
            .map(|mesh| Mesh(mesh.into()))
    }
}
