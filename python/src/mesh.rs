//! A mesh, whose arrays are lent to NumPy.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::arrays::{Flat, view};
use crate::jobs::run;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Mesh(pub Arc<thinplate::Mesh>);

#[pymethods]
impl Mesh {
    fn positions<'py>(own: &Bound<'py, Self>) -> Flat<'py, f64> {
        view(own, |own| own.0.positions().as_flattened())
    }

    fn normals<'py>(own: &Bound<'py, Self>) -> Flat<'py, f32> {
        view(own, |own| own.0.normals().as_flattened())
    }

    fn triangles<'py>(own: &Bound<'py, Self>) -> Flat<'py, u32> {
        view(own, |own| own.0.triangles().as_flattened())
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let mesh = self.0.clone();
        run(py, move |_| mesh.save(path))
    }
}
