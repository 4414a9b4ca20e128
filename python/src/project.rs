//! The gridding of files, in this process or as tasks for others.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use thinplate::io::{Project, Raster, RasterReport, Table, TableReader};
use thinplate::{Bounds, GridSpec, Result};

use crate::arrays::Rows;
use crate::features::polygons;
use crate::fit::Options;
use crate::jobs::{Interrupt, run, run_with};
use crate::messages::texts;

/// The arguments of `grid_files`, but for the options of the fit.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    paths: Vec<PathBuf>,
    output: PathBuf,
    cell: f64,
    bounds: Option<[f64; 4]>,
    align: bool,
    memory: Option<u64>,
    classes: Vec<u8>,
    crs: Option<String>,
    to_crs: Option<String>,
    max_distance: Option<f64>,
    clip: Option<Vec<Vec<Rows>>>,
    cog: bool,
}

/// The files that were written, any expected error, and the warnings.
type Report = (Vec<PathBuf>, Option<f64>, Vec<String>);

fn report(report: RasterReport) -> Report {
    (report.paths().to_vec(), report.expected_error(), texts(report.warnings()))
}

struct Request(Settings, Options);

impl Request {
    fn new(given: &Bound<PyDict>) -> PyResult<Self> {
        Ok(Self(given.extract()?, Options::new(Some(given))?))
    }

    fn project(&self, interrupt: Interrupt) -> Result<Project<'static>> {
        let Self(own, options) = self;
        let parsed = |text: &Option<String>| text.as_ref().map(|text| text.parse()).transpose();
        let reader = parsed(&own.crs)?.into_iter().fold(Table::reader().classes(&own.classes), TableReader::crs);
        let inputs = parsed(&own.to_crs)?.into_iter().fold(reader, TableReader::to_crs).inputs(&own.paths)?;
        let bounds = own.bounds.map(|corners| Bounds::new(&corners[..2], &corners[2..])).transpose()?;
        let grid = bounds.into_iter().fold(GridSpec::cell(own.cell), GridSpec::bounds);
        let mut raster = own.max_distance.into_iter().fold(Raster::new(&own.output)?, Raster::max_distance);
        raster = if own.cog { raster.cloud_optimised() } else { raster };
        raster = if let Some(clip) = &own.clip { raster.clip(&polygons(clip)?) } else { raster };
        let options = options.without_rows()?.progress(interrupt.callback());
        let project = Project::new(inputs, options, if own.align { grid.aligned() } else { grid }, raster);
        Ok(own.memory.into_iter().fold(project, Project::memory))
    }
}

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Job(Arc<thinplate::io::Job<'static>>, Interrupt);

impl Job {
    fn call<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&thinplate::io::Job) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let job = self.0.clone();
        run_with(py, &self.1, move |_| work(&job))
    }
}

#[pymethods]
impl Job {
    /// Does all of it.
    #[staticmethod]
    fn run(py: Python, request: &Bound<PyDict>) -> PyResult<Report> {
        let request = Request::new(request)?;
        run(py, move |interrupt| request.project(interrupt)?.run().map(report))
    }

    /// `None` if it cannot be done in tiles.
    #[staticmethod]
    fn start(py: Python, request: &Bound<PyDict>) -> PyResult<Option<Self>> {
        let request = Request::new(request)?;
        run(py, move |interrupt| {
            let project = request.project(interrupt.clone())?;
            project.is_tiled()?.then(|| Ok(Self(project.start()?.into(), interrupt))).transpose()
        })
    }

    #[staticmethod]
    fn join(py: Python, request: &Bound<PyDict>) -> PyResult<Self> {
        let request = Request::new(request)?;
        run(py, move |interrupt| Ok(Self(request.project(interrupt.clone())?.join()?.into(), interrupt)))
    }

    fn pending(&self, py: Python) -> PyResult<Vec<String>> {
        self.call(py, |job| job.pending())
    }

    fn perform(&self, py: Python, task: String) -> PyResult<()> {
        self.call(py, move |job| job.perform(&task))
    }

    fn finish(&self, py: Python) -> PyResult<Report> {
        self.call(py, |job| job.finish().map(report))
    }

    fn discard(&self) {
        self.0.discard();
    }
}
