//! Where a raster's samples come from.

use crate::error::Result;
use crate::evaluator::Evaluate;
use crate::grid::Grid;
use crate::output::Output;
use crate::plan::Plan;

/// A surface, before it is cut off at any limits.
pub(in crate::io) trait Source {
    fn sample(&self, band: &Grid, output: Output, samples: &mut [f32]) -> Result<()>;

    /// The values, with the same bits on machines that have different GPUs.
    fn sample_on_cpu(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.sample(band, Output::Value, samples)
    }

    /// The values with their first and second derivatives.
    fn jets(&self, band: &Grid) -> Result<Vec<f64>>;

    /// Sets the samples to NaN that it knows to be too far from the data.
    fn mask(&self, _band: &Grid, _samples: &mut [f32]) -> Result<()> {
        Ok(())
    }
}

pub(super) struct Planned<'a> {
    pub evaluator: &'a dyn Evaluate,
    pub for_curvature: Option<Plan>,
}

impl Source for Planned<'_> {
    fn sample(&self, band: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        self.evaluator.grid_into(band, output, samples)
    }

    fn sample_on_cpu(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.evaluator.plan().grid_into(band, Output::Value, samples)
    }

    fn jets(&self, band: &Grid) -> Result<Vec<f64>> {
        self.for_curvature.as_ref().unwrap_or(self.evaluator.plan()).grid_f64(band, Output::Hessian)
    }
}
