//! Where a raster's samples come from.

use super::covariates::CovariateRasters;
use crate::error::{Error, Result};
use crate::evaluator::Evaluate;
use crate::grid::Grid;
use crate::output::Output;
use crate::plan::Plan;
use crate::standard_errors::StandardErrors;

/// A surface, before it is cut off at any limits.
pub(in crate::io) trait Source {
    fn sample(&self, band: &Grid, output: Output, samples: &mut [f32]) -> Result<()>;

    /// The values, with the same bits on machines that have different GPUs.
    fn sample_on_cpu(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.sample(band, Output::Value, samples)
    }

    /// The values with their first and second derivatives.
    fn jets(&self, band: &Grid) -> Result<Vec<f64>>;

    fn standard_errors(&self, _band: &Grid) -> Result<Vec<f64>> {
        Err(Error::invalid("standard errors need the exact spline, and a project is a lattice"))
    }

    /// Sets the samples to NaN that it knows to be too far from the data.
    fn mask(&self, _band: &Grid, _samples: &mut [f32]) -> Result<()> {
        Ok(())
    }
}

pub(super) struct Planned<'a> {
    pub evaluator: &'a dyn Evaluate,
    pub for_curvature: Option<Plan>,
    pub errors: Option<StandardErrors>,
    /// If there are any, the evaluator's is the surface without them.
    pub covariates: Option<CovariateRasters<'a>>,
}

impl Source for Planned<'_> {
    fn sample(&self, band: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        self.evaluator.grid_into(band, output, samples)?;
        self.covariates.iter().for_each(|own| own.add(band, output, samples));
        Ok(())
    }

    fn sample_on_cpu(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.evaluator.plan().grid_into(band, Output::Value, samples)?;
        self.covariates.iter().for_each(|own| own.add(band, Output::Value, samples));
        Ok(())
    }

    fn standard_errors(&self, band: &Grid) -> Result<Vec<f64>> {
        let errors = self.errors.as_ref().expect("a raster with that layer prepares them");
        errors.grid(band, &self.covariates.as_ref().map(|own| own.at(band, [0.0; 2])).unwrap_or_default())
    }

    fn jets(&self, band: &Grid) -> Result<Vec<f64>> {
        self.for_curvature.as_ref().unwrap_or(self.evaluator.plan()).grid_f64(band, Output::Hessian)
    }
}
