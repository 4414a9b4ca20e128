//! A plan that is kept: its edits, and what games ask of it.

use std::sync::{Arc, Mutex, TryLockError};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use rayon::prelude::*;
use thinplate::{Edit, Error, ErrorKind, Output, Result};

use crate::arrays::{Flat, Rows};
use crate::grid::{Grid, bounds, corners};
use crate::jobs::run;
use crate::packed::Packed;
use crate::spline::Spline;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Plan(Arc<Mutex<thinplate::Plan>>);

impl Plan {
    /// Python lets one call in at a time. Waiting here could block the pool on itself.
    fn job<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut thinplate::Plan) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let plan = self.0.clone();
        run(py, move |_| match plan.try_lock() {
            Ok(mut own) => work(&mut own),
            Err(TryLockError::WouldBlock) => {
                Err(Error::new(ErrorKind::Cancelled, "the plan is still at an interrupted call"))
            }
            Err(TryLockError::Poisoned(_)) => {
                Err(Error::new(ErrorKind::Cancelled, "an earlier failure damaged the plan"))
            }
        })
    }

    fn make(py: Python, work: impl FnOnce() -> Result<thinplate::Plan> + Send + 'static) -> PyResult<Self> {
        run(py, move |_| Ok(Self(Arc::new(work()?.into()))))
    }
}

/// A row, a site and values, of which each kind of edit has some.
type Request = (Option<usize>, Option<Vec<f64>>, Option<Vec<f64>>);

fn edit((row, site, values): &Request) -> Edit<'_> {
    match (*row, site.as_deref(), values.as_deref()) {
        (None, site, values) => Edit::Add(site.unwrap_or_default(), values.unwrap_or_default()),
        (Some(row), Some(site), Some(values)) => Edit::Replace(row, site, values),
        (Some(row), Some(site), None) => Edit::Move(row, site),
        (Some(row), None, Some(values)) => Edit::Revalue(row, values),
        (Some(row), None, None) => Edit::Remove(row),
    }
}

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python, spline: &Spline, tolerance: f64, for_edits: bool) -> PyResult<Self> {
        let spline = spline.0.clone();
        Self::make(py, move || if for_edits { spline.plan_for_edits(tolerance) } else { spline.plan(tolerance) })
    }

    #[staticmethod]
    fn for_map(py: Python, spline: &Spline, map: Vec<f64>, error: f64) -> PyResult<Self> {
        let spline = spline.0.clone();
        Self::make(py, move || spline.plan_for_map(&bounds(&map)?, error))
    }

    fn spline(&self, py: Python) -> PyResult<Spline> {
        self.job(py, |plan| Ok(Spline(plan.spline().clone())))
    }

    fn points<'py>(&self, py: Python<'py>, queries: Rows, gradient: bool) -> PyResult<Flat<'py, f64>> {
        let output = if gradient { Output::Gradient } else { Output::Value };
        Ok(self.job(py, move |plan| plan.points(queries.points(), output))?.into_pyarray(py))
    }

    fn grid<'py>(&self, py: Python<'py>, grid: Grid) -> PyResult<Flat<'py, f32>> {
        Ok(self.job(py, move |plan| plan.grid(&grid.0, Output::Value))?.into_pyarray(py))
    }

    fn edit(&self, py: Python, requests: Vec<Request>, is_draft: bool) -> PyResult<Change> {
        self.job(py, move |plan| {
            let edits = Vec::from_iter(requests.iter().map(edit));
            Ok(Change(if is_draft { plan.draft(&edits) } else { plan.edit_all(&edits) }?.into()))
        })
    }

    fn settle(&self, py: Python) -> PyResult<Change> {
        self.job(py, |plan| Ok(Change(plan.settle()?.into())))
    }

    fn undo(&self, py: Python, change: &Change) -> PyResult<Change> {
        let change = change.0.clone();
        self.job(py, move |plan| Ok(Change(plan.undo(&change)?.into())))
    }

    fn range(&self, py: Python, region: Vec<f64>) -> PyResult<[f64; 2]> {
        self.job(py, move |plan| Ok(plan.heightfield()?.range(&bounds(&region)?)))
    }

    /// A ray is an origin and a direction. Each gives a distance, a position and a normal, or NaN for a miss.
    fn raycast<'py>(&self, py: Python<'py>, rays: Rows, farthest: f64) -> PyResult<Flat<'py, f64>> {
        let hits = self.job(py, move |plan| {
            let ground = plan.heightfield()?;
            let cast = |ray: &[[f64; 3]]| {
                ground.raycast(ray[0], ray[1], farthest).map_or([f64::NAN; 7], |hit| {
                    let ([x, y, z], [u, v, w]) = (hit.position(), hit.normal());
                    [hit.distance(), x, y, z, u, v, w]
                })
            };
            Ok(rays.as_flat().as_chunks().0.par_chunks_exact(2).map(cast).collect::<Vec<_>>())
        });
        Ok(hits?.into_flattened().into_pyarray(py))
    }

    fn pack(&self, py: Python, region: Option<Vec<f64>>) -> PyResult<Packed> {
        self.job(py, move |plan| region.map_or_else(|| plan.pack(), |own| plan.pack_within(&bounds(&own)?)).map(Packed))
    }
}

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Change(Arc<thinplate::Change>);

#[pymethods]
impl Change {
    fn region(&self) -> Vec<f64> {
        corners(self.0.region())
    }

    /// `None` if the plan was laid out anew.
    fn writes(&self) -> Option<Vec<(usize, &[u8])>> {
        (!self.0.is_whole()).then(|| self.0.writes().collect())
    }
}
