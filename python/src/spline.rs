//! A fitted spline.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use thinplate::Error;
use thinplate::io::Crs;

use crate::arrays::{Flat, Rows, view};
use crate::fit::Options;
use crate::grid::corners;
use crate::jobs::{Interrupt, run, run_with};
use crate::messages::texts;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Spline(pub thinplate::Spline);

#[pymethods]
impl Spline {
    /// With `normals`, the values are those of a surface through the sites.
    #[staticmethod]
    #[pyo3(signature = (sites, values, *, normals = false, crs = None, progress = None, **options))]
    fn fit(
        py: Python,
        sites: Rows,
        values: Rows,
        normals: bool,
        crs: Option<String>,
        progress: Option<Py<PyAny>>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let options = Options::new(options)?;
        run_with(py, &Interrupt::watched_by(progress), move |interrupt| {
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

    fn overshoot(&self, py: Python) -> PyResult<Vec<String>> {
        let spline = self.0.clone();
        run(py, move |_| Ok(texts(&spline.overshoot()?)))
    }

    /// The degrees of freedom, and any score.
    fn cross_validation(&self, py: Python) -> PyResult<(f64, Option<f64>)> {
        let spline = self.0.clone();
        run(py, move |_| spline.cross_validation().map(|own| (own.effective_dof(), own.score())))
    }

    /// NaN where the other rows do not determine a spline.
    fn leave_one_out<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py, f64>> {
        let spline = self.0.clone();
        let found = run(py, move |_| spline.leave_one_out())?;
        Ok(Vec::from_iter(found.errors().iter().map(|own| own.unwrap_or(f64::NAN))).into_pyarray(py))
    }

    fn covariates(&self) -> Vec<String> {
        self.0.covariates().map_or(Vec::new(), |own| own.names().to_vec())
    }

    fn coefficients(&self) -> Vec<f64> {
        self.0.covariates().map_or(Vec::new(), |own| own.coefficients().as_flat().to_vec())
    }

    fn without_covariates(&self) -> Self {
        Self(self.0.without_covariates())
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
        facts.set_item("bounds", corners(spline.bounds()))?;
        facts.set_item("method", spline.method().to_string())?;
        facts.set_item("kernel", spline.kernel().map(|kernel| kernel.to_string()))?;
        facts.set_item("degree", spline.degree())?;
        facts.set_item("smoothing", spline.smoothing())?;
        facts.set_item("tension", spline.tension())?;
        facts.set_item("reach", spline.reach())?;
        facts.set_item("limits", spline.limits())?;
        facts.set_item("crs", spline.crs().map(|crs| crs.to_string()))?;
        facts.set_item("noise", spline.report().noise())?;
        facts.set_item("expected_error", spline.report().expected_error())?;
        facts.set_item("sphere", spline.is_on_sphere())?;
        let matrix = spline.anisotropy().map(|own| Vec::from_iter(own.matrix().chunks(own.dimension())));
        facts.set_item("anisotropy", matrix)?;
        facts.set_item("covariates", self.covariates())?;
        Ok(facts)
    }
}
