//! A warp of images and of points.

use numpy::{Element, IntoPyArray, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use thinplate::warp::{Channel, Edge, Filter, Image, Sampling};
use thinplate::{Builder, Result};

use crate::arrays::{Flat, Rows};
use crate::jobs::{gpu, here, run};
use crate::messages::named;
use crate::spline::Spline;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Warp(thinplate::warp::Warp);

/// An image or a volume, with its bands as the last axis.
#[derive(FromPyObject)]
pub enum Pixels<'py> {
    Bytes(PyReadonlyArrayDyn<'py, u8>),
    Words(PyReadonlyArrayDyn<'py, u16>),
    Floats(PyReadonlyArrayDyn<'py, f32>),
}

pub fn sampling([filter, edge]: [String; 2]) -> PyResult<Sampling> {
    let filters = [("nearest", Filter::Nearest), ("bilinear", Filter::Bilinear), ("bicubic", Filter::Bicubic)];
    let edges = [("transparent", Edge::Transparent), ("clamp", Edge::Clamp)];
    here(|| Ok(Sampling::default().filter(named("filter", &filter, &filters)?).edge(named("edge", &edge, &edges)?)))
}

struct Request {
    size: [usize; 2],
    sampling: Sampling,
    has_alpha: bool,
    on_gpu: bool,
}

#[pymethods]
impl Warp {
    #[staticmethod]
    fn fit(py: Python, source: Rows, target: Rows, smoothing: f64) -> PyResult<Spline> {
        run(py, move |interrupt| {
            let builder = Builder::default().smoothing(smoothing).progress(interrupt.callback());
            Ok(Spline(builder.warp(source.points(), target.points())?.displacement().clone()))
        })
    }

    #[new]
    fn new(displacement: &Spline) -> PyResult<Self> {
        here(|| thinplate::warp::Warp::from_displacement(displacement.0.clone()).map(Self))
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
        filter_and_edge: [String; 2],
        has_alpha: bool,
        on_gpu: bool,
    ) -> PyResult<(Bound<'py, PyAny>, usize)> {
        let request = Request { size, sampling: sampling(filter_and_edge)?, has_alpha, on_gpu };
        match pixels {
            Pixels::Bytes(pixels) => self.warped(&pixels, request),
            Pixels::Words(pixels) => self.warped(&pixels, request),
            Pixels::Floats(pixels) => self.warped(&pixels, request),
        }
    }
}

impl Warp {
    fn warped<'py, T: Channel + Element>(
        &self,
        pixels: &PyReadonlyArrayDyn<'py, T>,
        Request { size, sampling, has_alpha, on_gpu }: Request,
    ) -> PyResult<(Bound<'py, PyAny>, usize)> {
        let (warp, shape, numbers) = (self.0.clone(), pixels.shape().to_vec(), pixels.as_slice()?.to_vec());
        let (warped, folds) = run(pixels.py(), move |_| {
            let plan = warp.plan(size)?;
            let uploaded = on_gpu.then(|| gpu()?.upload_warp(&plan)).transpose()?;
            let warp = |numbers: &[T], channels: usize| {
                let image = Image::new(numbers, [shape[1], shape[0]], channels)?;
                uploaded.as_ref().map_or_else(|| plan.image(image, sampling), |own| own.image(image, sampling))
            };
            let is_picture = has_alpha || matches!(shape[2], 1 | 3);
            let warped = if is_picture { warp(&numbers, shape[2]) } else { in_groups(&numbers, shape[2], warp) };
            Ok((warped?, plan.folds()?.len()))
        })?;
        Ok((warped.into_pyarray(pixels.py()).into_any(), folds))
    }
}

/// Warps plain bands three at a time, since a picture of two or four channels has an alpha.
fn in_groups<T: Channel>(numbers: &[T], bands: usize, warp: impl Fn(&[T], usize) -> Result<Vec<T>>) -> Result<Vec<T>> {
    let mut warped = Vec::new();
    for first in (0..bands).step_by(3) {
        let group = [0, 1, 2].map(|own| (first + own).min(bands - 1));
        let own = warp(&Vec::from_iter(numbers.chunks(bands).flat_map(|pixel| group.map(|band| pixel[band]))), 3)?;
        warped.resize(own.len() / 3 * bands, numbers[0]);
        for (pixel, own) in warped.chunks_mut(bands).zip(own.chunks(3)) {
            group.iter().zip(own).for_each(|(&band, &number)| pixel[band] = number);
        }
    }
    Ok(warped)
}
