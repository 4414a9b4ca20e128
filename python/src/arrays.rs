//! Numbers to and from NumPy.

use numpy::ndarray::ArrayView1;
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::{PyClass, pyclass::boolean_struct::True};
use thinplate::Points;

/// A copy of a 2-D array. Other threads may change the original, and a job may outlive its call.
pub struct Rows {
    numbers: Vec<f64>,
    width: usize,
}

impl<'py> FromPyObject<'_, 'py> for Rows {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut array: PyReadonlyArray2<f64> = object.extract()?;
        // An array that Dask has sent is a view of the message's bytes, at any offset.
        if !array.is_aligned() {
            array = array.call_method0("copy")?.extract()?;
        }
        let mut numbers = Vec::new();
        numbers
            .try_reserve_exact(array.len())
            .map_err(|_| PyMemoryError::new_err("there is no memory for a copy of the array"))?;
        match array.as_array().as_slice() {
            Some(rows) => numbers.extend_from_slice(rows),
            None => numbers.extend(array.as_array().iter()),
        }
        Ok(Self { numbers, width: array.shape()[1] })
    }
}

impl Rows {
    pub fn as_flat(&self) -> &[f64] {
        &self.numbers
    }

    pub fn points(&self) -> Points<'_> {
        Points::from_flat(&self.numbers, self.width)
    }
}

pub type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// A read-only array of numbers that `owner` holds. A copy would double the memory of a large mesh.
#[allow(unsafe_code)]
pub fn view<'py, O, T>(owner: &Bound<'py, O>, numbers: impl FnOnce(&O) -> &[T]) -> Flat<'py, T>
where
    O: PyClass<Frozen = True> + Sync,
    T: Element,
{
    // SAFETY: the array keeps its owner alive, and a frozen class never moves or changes what it lends.
    let array =
        unsafe { PyArray1::borrow_from_array(&ArrayView1::from(numbers(owner.get())), owner.clone().into_any()) };
    array.readwrite().make_nonwriteable();
    array
}
