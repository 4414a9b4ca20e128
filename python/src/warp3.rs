//! A warp of space.

use numpy::{Element, IntoPyArray, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use thinplate::Builder;
use thinplate::warp::{Channel, Sampling, Volume};

use crate::arrays::{Flat, Rows};
use crate::grid::{bounds, corners};
use crate::jobs::{here, run};
use crate::spline::Spline;
use crate::warp::{Pixels, sampling};

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Warp3(thinplate::warp::Warp3);

#[pymethods]
impl Warp3 {
    #[staticmethod]
    fn fit(py: Python, source: Rows, target: Rows, smoothing: f64) -> PyResult<Spline> {
        run(py, move |interrupt| {
            let builder = Builder::default().smoothing(smoothing).progress(interrupt.callback());
            Ok(Spline(builder.warp3(source.points(), target.points())?.displacement().clone()))
        })
    }

    #[new]
    fn new(displacement: &Spline) -> PyResult<Self> {
        here(|| thinplate::warp::Warp3::from_displacement(displacement.0.clone()).map(Self))
    }

    fn to_source<'py>(&self, py: Python<'py>, points: Rows) -> PyResult<Flat<'py, f64>> {
        let warp = self.0.clone();
        Ok(run(py, move |_| warp.to_source(points.points()))?.into_flattened().into_pyarray(py))
    }

    /// NaN for a point that has no place.
    fn to_target<'py>(&self, py: Python<'py>, points: Rows) -> PyResult<Flat<'py, f64>> {
        let warp = self.0.clone();
        let places = run(py, move |_| warp.to_target(points.points()))?;
        Ok(Vec::from_iter(places.into_iter().flat_map(|place| place.unwrap_or([f64::NAN; 3]))).into_pyarray(py))
    }

    fn normals<'py>(&self, py: Python<'py>, targets: Rows, normals: Rows) -> PyResult<Flat<'py, f64>> {
        let warp = self.0.clone();
        let turned = run(py, move |_| warp.normals_to_target(targets.points(), normals.points()))?;
        Ok(turned.into_flattened().into_pyarray(py))
    }

    fn folds(&self, py: Python, region: Vec<f64>) -> PyResult<Vec<Vec<f64>>> {
        let warp = self.0.clone();
        run(py, move |_| Ok(warp.folds(&bounds(&region)?)?.iter().map(corners).collect()))
    }

    fn volume<'py>(
        &self,
        voxels: Pixels<'py>,
        size: [usize; 3],
        filter_and_edge: [String; 2],
    ) -> PyResult<Bound<'py, PyAny>> {
        let sampling = sampling(filter_and_edge)?;
        match voxels {
            Pixels::Bytes(voxels) => self.warped(&voxels, size, sampling),
            Pixels::Words(voxels) => self.warped(&voxels, size, sampling),
            Pixels::Floats(voxels) => self.warped(&voxels, size, sampling),
        }
    }
}

impl Warp3 {
    fn warped<'py, T: Channel + Element>(
        &self,
        voxels: &PyReadonlyArrayDyn<'py, T>,
        size: [usize; 3],
        sampling: Sampling,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (warp, shape, numbers) = (self.0.clone(), voxels.shape().to_vec(), voxels.as_slice()?.to_vec());
        let warped = run(voxels.py(), move |_| {
            warp.volume(Volume::new(&numbers, [shape[2], shape[1], shape[0]], shape[3])?, size, sampling)
        });
        Ok(warped?.into_pyarray(voxels.py()).into_any())
    }
}
