//! The compiled part of the Python package. Shapes, defaults and documentation are in `source/thinplate`.

mod arrays;
mod fit;
mod jobs;
mod mesh;
mod messages;
mod plan;
mod spline;
mod warp;

#[pyo3::pymodule]
mod _engine {
    #[pymodule_export]
    use crate::{
        mesh::Mesh,
        messages::DegenerateError,
        plan::{Grid, Plan},
        spline::Spline,
        warp::Warp,
    };
}
