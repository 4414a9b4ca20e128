//! Covariates on a grid.

use std::path::PathBuf;

use pyo3::prelude::*;
use thinplate::io::Dem;
use thinplate::{Grid, Result, Spline};

use crate::arrays::Rows;

/// One covariate: a raster file, or its values at the grid's own samples.
#[derive(FromPyObject)]
pub enum Layer {
    File(PathBuf),
    Samples(Rows),
}

impl Layer {
    pub fn raster(&self, grid: &Grid) -> Result<Dem> {
        match self {
            Self::File(path) => Dem::read(path),
            Self::Samples(own) => Dem::from_values(grid, own.as_flat()),
        }
    }
}

/// A row for each sample.
pub fn on_grid(layers: &[Layer], grid: &Grid, spline: &Spline) -> Result<Vec<f64>> {
    let samples = |layer: &Layer| match layer {
        Layer::File(_) => layer.raster(grid)?.resampled(grid, spline.crs().as_ref()),
        Layer::Samples(own) => Ok(own.as_flat().to_vec()),
    };
    let columns = layers.iter().map(samples).collect::<Result<Vec<_>>>()?;
    let rows = 0..columns.iter().map(Vec::len).min().unwrap_or(0);
    Ok(rows.flat_map(|row| columns.iter().map(move |own| own[row])).collect())
}
