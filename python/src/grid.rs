//! Where a grid's samples lie.

use pyo3::prelude::*;
use thinplate::Bounds;

use crate::jobs::here;

#[pyclass(frozen, from_py_object, module = "thinplate._engine")]
#[derive(Clone)]
pub struct Grid(pub thinplate::Grid);

#[pymethods]
impl Grid {
    #[new]
    fn new(size: Vec<usize>, low: Vec<f64>, high: Vec<f64>) -> PyResult<Self> {
        here(|| thinplate::Grid::new(size, &Bounds::new(low, high)?).map(Self))
    }

    /// The corners of the smallest box around these whose sides are multiples of `cell`.
    #[staticmethod]
    fn aligned(low: Vec<f64>, high: Vec<f64>, cell: f64) -> PyResult<[Vec<f64>; 2]> {
        here(|| Bounds::new(low, high)?.aligned(cell).map(|own| [own.min().to_vec(), own.max().to_vec()]))
    }
}

/// A box from its lowest corner and then its highest.
pub fn bounds(corners: &[f64]) -> thinplate::Result<Bounds> {
    let (low, high) = corners.split_at(corners.len() / 2);
    Bounds::new(low, high)
}

pub fn corners(bounds: &Bounds) -> Vec<f64> {
    [bounds.min(), bounds.max()].concat()
}
