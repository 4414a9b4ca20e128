//! A raster's values at other samples than its own.

use rayon::prelude::*;

use super::model::Dem;
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::io::Crs;
use crate::io::projection::Projection;
use crate::io::tiff::Sample;
use crate::memory;

/// A raster, and the way to it from the places of another coordinate system.
pub(in crate::io) struct Resampler<'a> {
    dem: &'a Dem,
    projection: Option<Projection>,
    /// Whether x is a longitude, which means the same after a whole turn.
    wraps: bool,
}

impl<'a> Resampler<'a> {
    /// For places around `grid`. Where either has no system, they are taken to share one.
    pub fn new(dem: &'a Dem, grid: &Grid, crs: Option<&Crs>, is_on_sphere: bool) -> Result<Self> {
        grid.check_dimension(2)?;
        let (own, middle) =
            (dem.crs().and_then(Crs::horizontal), [0, 1].map(|axis| grid.coordinate(axis, grid.size[axis] / 2)));
        let differing = crs.and_then(Crs::horizontal).zip(own.as_ref()).filter(|(from, to)| !from.is_like(to));
        let projection = differing.map(|(from, to)| Projection::new(&from, to, middle)).transpose()?;
        Ok(Self { dem, projection, wraps: own.and_then(|own| own.unit).map_or(is_on_sphere, |unit| unit.is_angle) })
    }

    /// Bilinear among the cells that have data. It is NaN in a void cell, and beyond the raster.
    pub fn at(&self, place: [f64; 2]) -> f64 {
        let Some(place) = self.projection.as_ref().map_or(Some(place), |own| own.apply(place)) else { return f64::NAN };
        let (grid, notes) = (&self.dem.grid, &self.dem.notes);
        let index = |axis: usize, x: f64| {
            let (index, last) = ((x - grid.coordinate(axis, 0)) / grid.step[axis], (grid.size[axis] - 1) as f64);
            (-0.500_001..=last + 0.500_001).contains(&index).then(|| index.clamp(0.0, last))
        };
        let turns = if self.wraps { &[0.0, 360.0, -360.0][..] } else { &[0.0] };
        let Some((x, y)) = turns.iter().find_map(|turn| index(0, place[0] + turn)).zip(index(1, place[1])) else {
            return f64::NAN;
        };
        let cell = |x: f64, y: f64| self.dem.at(x as usize + grid.size[0] * y as usize);
        let taps = |own: f64| [(own.floor(), 1.0 - own.fract()), (own.ceil(), own.fract())];
        let taps = taps(y).into_iter().flat_map(|(y, down)| taps(x).map(|(x, across)| (cell(x, y), across * down)));
        let (sum, weight) =
            taps.filter(|own| !own.0.is_nan()).fold((0.0, 0.0), |sums, own| (sums.0 + own.0 * own.1, sums.1 + own.1));
        let stored = if cell(x.round(), y.round()).is_nan() { f64::NAN } else { sum / weight };
        stored * notes.scale.unwrap_or(1.0) + notes.offset.unwrap_or(0.0)
    }
}

impl Dem {
    /// A raster of these values, in the order of the grid's samples. NaN, and only that, is no data.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the grid is 2-D, with one value for each sample.
    pub fn from_values(grid: &Grid, values: &[f64]) -> Result<Self> {
        grid.check_dimension(2)?;
        if values.len() != grid.samples() {
            return Err(Error::invalid(format!("{} values do not fill a grid of {:?}", values.len(), grid.size())));
        }
        let bytes = bytemuck::cast_slice(values).to_vec();
        Ok(Self::new(*grid, None, bytes, Sample { bytes: 8, ..Sample::F32 }).keep_all())
    }

    /// Its values at the samples of a 2-D grid in the system `crs`, as for a covariate.
    ///
    /// They are bilinear among the cells that have data, and NaN in a void and beyond the raster. Its voids include
    /// cells with a usual mark such as −9999, unless it is to [keep all](Self::keep_all).
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the grid is not 2-D or cannot be projected to the raster's system, and `TooLarge` if memory is
    /// short.
    pub fn resampled(&self, grid: &Grid, crs: Option<&Crs>) -> Result<Vec<f64>> {
        let own = self.clone().without_marks();
        let (resampler, width) = (Resampler::new(&own, grid, crs, false)?, grid.size[0]);
        let mut samples = memory::zeros(grid.samples(), 1, "the resampled raster")?;
        let place = |index: usize| [grid.coordinate(0, index % width), grid.coordinate(1, index / width)];
        samples.par_iter_mut().enumerate().for_each(|(index, own)| *own = resampler.at(place(index)));
        Ok(samples)
    }
}
