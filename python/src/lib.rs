//! The compiled part of the Python package. Shapes, defaults and documentation are in `source/thinplate`.

mod arrays;
mod covariates;
mod evaluator;
mod features;
mod fit;
mod grid;
mod jobs;
mod mesh;
mod messages;
mod packed;
mod plan;
mod project;
mod spline;
mod warp;
mod warp3;

#[pyo3::pymodule]
mod _engine {
    #[pymodule_export]
    use crate::{
        evaluator::Evaluator, fit::rotation, grid::Grid, mesh::Mesh, messages::DegenerateError, packed::Packed,
        plan::Change, plan::Plan, project::Job, spline::Spline, warp::Warp, warp3::Warp3,
    };
}
