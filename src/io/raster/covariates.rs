//! The rasters of a spline's covariates, on the way into its own.

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::io::Dem;
use crate::io::elevation::Resampler;
use crate::output::Output;
use crate::spline::{Covariates, Spline};

pub(super) struct CovariateRasters<'a> {
    fitted: &'a Covariates,
    rasters: Vec<Resampler<'a>>,
}

impl<'a> CovariateRasters<'a> {
    /// `None` for a spline without covariates. The rasters are matched to them by name.
    pub fn new(spline: &'a Spline, given: &'a [(String, Dem)], grid: &Grid) -> Result<Option<Self>> {
        let names = spline.covariates().map_or(&[][..], Covariates::names);
        if let Some((name, _)) = given.iter().find(|own| !names.iter().any(|name| name.eq_ignore_ascii_case(&own.0))) {
            return Err(Error::invalid(format!("there is a raster for {name}, and the spline has no such covariate")));
        }
        let Some(fitted) = spline.covariates() else { return Ok(None) };
        let (crs, mut rasters) = (spline.crs(), Vec::new());
        for name in names {
            let Some((_, dem)) = given.iter().find(|own| own.0.eq_ignore_ascii_case(name)) else {
                let error = Error::invalid(format!("the spline depends on {name}, and there is no raster of it"));
                return Err(error.advise(crate::error::Hint::GiveCovariates));
            };
            let raster = Resampler::new(dem, grid, crs.as_ref(), spline.is_on_sphere())?;
            let place = |x: usize, y: usize| [grid.coordinate(0, x), grid.coordinate(1, y)];
            if !(0..grid.size[1]).any(|y| (0..grid.size[0]).any(|x| !raster.at(place(x, y)).is_nan())) {
                let text = format!(
                    "the raster of {name} has no data anywhere on the grid; is it in the sites' coordinate system?"
                );
                return Err(Error::invalid(text));
            }
            rasters.push(raster);
        }
        Ok(Some(Self { fitted, rasters }))
    }

    /// A row for each sample of a band, once it is moved by so many of its steps.
    pub fn at(&self, band: &Grid, shift: [f64; 2]) -> Vec<f64> {
        let along = |axis: usize, index: usize| band.coordinate(axis, index) + shift[axis] * band.step[axis];
        let place = |index: usize| [along(0, index % band.size[0]), along(1, index / band.size[0])];
        let row = |index: usize| self.rasters.iter().map(move |own| own.at(place(index)));
        (0..band.samples()).into_par_iter().with_min_len(4096).flat_map_iter(row).collect()
    }

    /// Adds their effect to the surface's values, and to any gradients by differences across each sample's cell.
    pub fn add(&self, band: &Grid, output: Output, samples: &mut [f32]) {
        let columns = self.fitted.coefficients().len();
        let effect = |shift: [f64; 2]| {
            let mut effect = vec![0.0; columns * band.samples()];
            self.fitted.add(1.0, &self.at(band, shift), columns, &mut effect);
            effect
        };
        let (own, width) = (effect([0.0; 2]), output.width(2, columns));
        for (index, effect) in own.iter().enumerate() {
            let value = &mut samples[index / columns * width + index % columns];
            *value = (f64::from(*value) + effect) as f32;
        }
        for axis in (0..2).filter(|_| output == Output::Gradient) {
            let [before, after] =
                [-0.5, 0.5].map(|side| effect([0, 1].map(|other| if other == axis { side } else { 0.0 })));
            for (index, middle) in own.iter().enumerate() {
                // Beside a void the difference is one-sided.
                let rises = [
                    after[index] - before[index],
                    2.0 * (after[index] - middle),
                    2.0 * (middle - before[index]),
                    0.0 * middle,
                ];
                let rise = rises.into_iter().find(|own| !own.is_nan()).unwrap_or(f64::NAN);
                samples[index / columns * width + columns + 2 * (index % columns) + axis] +=
                    (rise / band.step[axis]) as f32;
            }
        }
    }
}
