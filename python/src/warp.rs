//! A warp of images and of points.

use numpy::{Element, IntoPyArray, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use thinplate::Builder;
use thinplate::warp::{Channel, Edge, Filter, Image, Sampling};

use crate::arrays::{Flat, Rows};
use crate::jobs::{gpu, here, run};
use crate::messages::{named, texts};

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Warp(thinplate::warp::Warp);

#[derive(FromPyObject)]
enum Pixels<'py> {
    Bytes(PyReadonlyArray3<'py, u8>),
    Words(PyReadonlyArray3<'py, u16>),
    Floats(PyReadonlyArray3<'py, f32>),
}

/// The output's width and height, how to sample, and whether on the GPU.
type Request = ([usize; 2], Sampling, bool);

#[pymethods]
impl Warp {
    #[new]
    fn new(py: Python, source: Rows, target: Rows, smoothing: f64) -> PyResult<Self> {
        run(py, move |interrupt| {
            Builder::default()
                .smoothing(smoothing)
                .progress(interrupt.callback())
                .warp(source.points(), target.points())
                .map(Self)
        })
    }

    fn warnings(&self) -> Vec<String> {
        texts(self.0.displacement().report().warnings())
    }

    fn to_source<'py>(&self, py: Python<'py>, points: Rows) -> PyResult<Flat<'py, f64>> {
        let warp = self.0.clone();
        Ok(run(py, move |_| warp.to_source(points.points()))?.into_flattened().into_pyarray(py))
    }

    /// NaN for a point that has no place.
    fn to_target<'py>(&self, py: Python<'py>, points: Rows) -> PyResult<Flat<'py, f64>> {
        let warp = self.0.clone();
        let places = run(py, move |_| warp.to_target(points.points()))?;
        Ok(Vec::from_iter(places.into_iter().flat_map(|place| place.unwrap_or([f64::NAN; 2]))).into_pyarray(py))
    }

    /// Also returns the number of places where the warp folds over.
    fn image<'py>(
        &self,
        pixels: Pixels<'py>,
        size: [usize; 2],
        filter: &str,
        edge: &str,
        on_gpu: bool,
    ) -> PyResult<(Bound<'py, PyAny>, usize)> {
        let filters = [("nearest", Filter::Nearest), ("bilinear", Filter::Bilinear), ("bicubic", Filter::Bicubic)];
        let edges = [("transparent", Edge::Transparent), ("clamp", Edge::Clamp)];
        let sampling = here(|| {
            Ok(Sampling::default().filter(named("filter", filter, &filters)?).edge(named("edge", edge, &edges)?))
        })?;
        match pixels {
            Pixels::Bytes(pixels) => self.warped(&pixels, (size, sampling, on_gpu)),
            Pixels::Words(pixels) => self.warped(&pixels, (size, sampling, on_gpu)),
            Pixels::Floats(pixels) => self.warped(&pixels, (size, sampling, on_gpu)),
        }
    }
}

impl Warp {
    fn warped<'py, T: Channel + Element>(
        &self,
        pixels: &PyReadonlyArray3<'py, T>,
        (size, sampling, on_gpu): Request,
    ) -> PyResult<(Bound<'py, PyAny>, usize)> {
        let (warp, shape, numbers) = (self.0.clone(), pixels.shape().to_vec(), pixels.as_slice()?.to_vec());
        let (warped, folds) = run(pixels.py(), move |_| {
            let (plan, image) = (warp.plan(size)?, Image::new(&numbers, [shape[1], shape[0]], shape[2])?);
            let warped =
                if on_gpu { gpu()?.upload_warp(&plan)?.image(image, sampling) } else { plan.image(image, sampling) };
            Ok((warped?, plan.folds()?.len()))
        })?;
        Ok((warped.into_pyarray(pixels.py()).into_any(), folds))
    }
}
