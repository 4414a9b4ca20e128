//! A fitted spline, and its direct sum.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use thinplate::io::Crs;
use thinplate::{Error, ErrorKind, Output, Points};

use crate::arrays::{Flat, Rows, view};
use crate::fit::Options;
use crate::jobs::{here, run};
use crate::messages::texts;
use crate::plan::{Grid, Plan};

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Spline(thinplate::Spline);

pub fn output(gradient: bool) -> Output {
    if gradient { Output::Gradient } else { Output::Value }
}

#[pymethods]
impl Spline {
    /// With `normals`, the values are those of a surface through the sites.
    #[staticmethod]
    #[pyo3(signature = (sites, values, *, normals = false, crs = None, **options))]
    fn fit(
        py: Python,
        sites: Rows,
        values: Rows,
        normals: bool,
        crs: Option<String>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let options = Options::new(options)?;
        run(py, move |interrupt| {
            let parse = |name: String| {
                name.parse::<Crs>().map_err(|error| Error::new(error.kind(), format!("crs {name:?}: {error}")))
            };
            let crs = crs.map(parse).transpose()?;
            let (builder, sites, values) =
                (options.builder()?.progress(interrupt.callback()), sites.points(), values.points());
            let spline = if normals { builder.fit_surface(sites, values) } else { builder.fit(sites, values) }?;
            Ok(Self(crs.iter().fold(spline, thinplate::Spline::with_crs)))
        })
    }

    #[new]
    fn from_bytes(py: Python, contents: PyBackedBytes) -> PyResult<Self> {
        run(py, move |_| thinplate::Spline::from_bytes(&contents).map(Self))
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (self.0.to_bytes(),)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let spline = self.0.clone();
        run(py, move |_| spline.save(path))
    }

    fn points<'py>(&self, py: Python<'py>, queries: Rows, gradient: bool) -> PyResult<Flat<'py, f64>> {
        /// So many kernels take about as long as handing the work to another thread.
        const FEW: usize = 50_000;
        let (spline, count) = (self.0.clone(), queries.points().len());
        // The engine does not share out a single query.
        let one = |query: &[f64]| spline.points(Points::from_flat(query, query.len()), output(gradient));
        if count == 1 || count * (spline.sites().len() + 200) * spline.columns() <= FEW {
            let samples = py.detach(|| here(|| queries.points().rows().map(one).collect::<Result<Vec<_>, _>>()));
            // An error is met again below, where it names the right row.
            if let Ok(samples) = samples {
                return Ok(samples.concat().into_pyarray(py));
            }
        }
        Ok(run(py, move |_| spline.points(queries.points(), output(gradient)))?.into_pyarray(py))
    }

    /// `None` if only the direct sum is that accurate.
    fn plan(&self, py: Python, tolerance: f64) -> PyResult<Option<Plan>> {
        let spline = self.0.clone();
        run(py, move |_| match spline.plan(tolerance) {
            Err(error) if error.kind() == ErrorKind::Tolerance => Ok(None),
            plan => plan.map(Plan).map(Some),
        })
    }

    fn plan_within(&self, py: Python, grid: Grid, tolerance: f64) -> PyResult<Plan> {
        let spline = self.0.clone();
        run(py, move |_| spline.plan_within(&grid.0.bounds(), tolerance).map(Plan))
    }

    fn overshoot(&self, py: Python) -> PyResult<Vec<String>> {
        let spline = self.0.clone();
        run(py, move |_| Ok(texts(&spline.overshoot()?)))
    }

    fn weights<'py>(own: &Bound<'py, Self>) -> Flat<'py, f64> {
        view(own, |own| own.0.weights())
    }

    fn sites<'py>(&self, py: Python<'py>) -> Flat<'py, f64> {
        Vec::from(self.0.sites().as_flat()).into_pyarray(py)
    }

    fn values<'py>(&self, py: Python<'py>) -> Flat<'py, f64> {
        Vec::from(self.0.values().as_flat()).into_pyarray(py)
    }

    fn residuals<'py>(&self, py: Python<'py>) -> Flat<'py, f64> {
        self.0.residuals().into_pyarray(py)
    }

    fn warnings(&self) -> Vec<String> {
        texts(self.0.report().warnings())
    }

    /// The numbers of rows, of axes and of value columns.
    fn counts(&self) -> (usize, usize, usize) {
        (self.0.sites().len(), self.0.dimension(), self.0.columns())
    }

    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (spline, facts) = (&self.0, PyDict::new(py));
        facts.set_item("bounds", [spline.bounds().min(), spline.bounds().max()].concat())?;
        facts.set_item("method", spline.method().to_string())?;
        facts.set_item("kernel", spline.kernel().map(|kernel| kernel.to_string()))?;
        facts.set_item("degree", spline.degree())?;
        facts.set_item("smoothing", spline.smoothing())?;
        facts.set_item("tension", spline.tension())?;
        facts.set_item("limits", spline.limits())?;
        facts.set_item("crs", spline.crs().map(|crs| crs.to_string()))?;
        facts.set_item("noise", spline.report().noise())?;
        facts.set_item("expected_error", spline.report().expected_error())?;
        Ok(facts)
    }
}
