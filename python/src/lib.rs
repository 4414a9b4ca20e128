//! The compiled part of the Python package. Shapes, defaults and documentation are in `source/thinplate`.

mod arrays;
mod evaluator;
mod features;
mod fit;
mod grid;
mod jobs;
mod mesh;
mod messages;
mod project;
mod spline;
mod warp;

#[pyo3::pymodule]
mod _engine {
    #[pymodule_export]
    use crate::{
        evaluator::Evaluator, grid::Grid, mesh::Mesh, messages::DegenerateError, project::Job, spline::Spline,
        warp::Warp,
    };
}
