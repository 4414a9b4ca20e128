//! Evaluation of a plan with threads and SIMD.

mod grid;
mod lattice_samples;
mod piece;
mod points;
mod resample;
mod strip;
mod tiles;
mod warp;

pub(crate) use points::sample;
use rayon::prelude::*;
#[cfg(feature = "gpu")]
pub(crate) use {resample::SNAP, resample::footprint, tiles::SERIES};

use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::memory;
use crate::output::{Output, check_finite, check_length};
use crate::plan::{Cells, Plan};
use crate::points::{Points, are_usable};
use crate::spline::Sampler;

impl Plan {
    /// Evaluates a grid on the CPU. See [`Grid`] for the order of the samples.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the grid has another dimension or the samples overflow, and `TooLarge` if memory is short.
    pub fn grid(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        let mut samples = memory::zeros(grid.samples(), self.width(output), "the grid")?;
        self.grid_into(grid, output, &mut samples)?;
        Ok(samples)
    }

    /// Like [`grid`](Self::grid), into a slice of exactly the right length.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the grid has another dimension, the slice has another length, or the samples overflow f32.
    pub fn grid_into(&self, grid: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        self.for_each_band(grid, output, samples, |band, samples| {
            let frame = &self.spline.model.frame;
            if let Some((own, inner)) = self.embedded().filter(|_| output == Output::Value)
                && let Some(embedded) = own.space.grid(band)
            {
                return inner.grid_into(&embedded, output, samples);
            }
            if let Cells::Single(fields) = &*self.cells
                && output < Output::Hessian
                && grid::fill(fields, self.kernel(), frame, band, output, samples)
            {
                return Ok(());
            }
            let mut wide = vec![0.0; samples.len()];
            self.fill_band(band, output, &mut wide);
            narrow(&wide, samples)
        })
    }

    /// Like [`grid`](Self::grid), without rounding the result to f32.
    ///
    /// # Errors
    ///
    /// Those of [`grid`](Self::grid).
    pub fn grid_f64(&self, grid: &Grid, output: Output) -> Result<Vec<f64>> {
        let mut samples = memory::zeros(grid.samples(), self.width(output), "the grid")?;
        self.for_each_band(grid, output, &mut samples, |band, samples| {
            self.fill_band(band, output, samples);
            check_finite(samples, 1).map_err(|_| overflow("f64"))
        })?;
        Ok(samples)
    }

    /// Evaluates scattered queries on the CPU: one sample for each, in order.
    ///
    /// Queries far beyond the sites are answered by the direct sum, which is slower.
    ///
    /// # Errors
    ///
    /// Those of [`Spline::points`](crate::Spline::points).
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        let queries = queries.into();
        queries.check_shape(self.spline.dimension())?;
        let mut samples = memory::zeros(queries.len(), self.width(output), "the result")?;
        self.fill_queries(&queries, output, &mut samples).map(|()| samples)
    }

    /// Like [`points`](Self::points), into a slice of exactly the right length.
    ///
    /// # Errors
    ///
    /// Those of [`points`](Self::points), and `InvalidInput` if the slice has another length.
    pub fn points_into<'a>(&self, queries: impl Into<Points<'a>>, output: Output, samples: &mut [f64]) -> Result<()> {
        self.fill_queries(&queries.into(), output, samples)
    }

    fn fill_queries(&self, queries: &Points, output: Output, samples: &mut [f64]) -> Result<()> {
        /// Queries in a task: more spread its cost, and fewer share out evenly. Benchmark: `evaluate`.
        const CHUNK: usize = 4096;
        queries.check_shape(self.spline.dimension())?;
        self.embedded().iter().try_for_each(|own| own.0.space.check(queries, "query"))?;
        let width = self.width(output);
        check_length(samples.len(), queries.len(), width)?;
        let chunk = if self.is_direct() { 64 } else { CHUNK };
        let chunks =
            queries.as_flat().par_chunks(chunk * queries.dimension()).zip(samples.par_chunks_mut(chunk * width));
        // Numbers are checked while they are in the cache, and again only to name a row.
        let is_sound = chunks.all(|(queries, samples)| {
            are_usable(queries) && {
                self.fill_points(queries, output, samples);
                check_finite(samples, width).is_ok()
            }
        });
        if !is_sound {
            queries.check("query")?;
            check_finite(samples, width)?;
        }
        Ok(())
    }

    pub(crate) fn width(&self, output: Output) -> usize {
        output.width(self.spline.dimension(), self.spline.columns())
    }

    fn for_each_band<T: Send>(
        &self,
        grid: &Grid,
        output: Output,
        mut samples: &mut [T],
        fill: impl Fn(&Grid, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        grid.check_dimension(self.spline.dimension())?;
        let width = self.width(output);
        check_length(samples.len(), grid.samples(), width)?;
        // Tall enough to spread the cost of entering a cell, and many enough to share out evenly.
        let size = (grid.samples() / (2 * rayon::current_num_threads())).clamp(1 << 12, 1 << 20);
        let bands = grid.bands(size).filter_map(|band| Some((band, samples.split_off_mut(..band.samples() * width)?)));
        bands.collect::<Vec<_>>().into_par_iter().with_max_len(1).try_for_each(|(band, samples)| fill(&band, samples))
    }

    fn fill_band(&self, band: &Grid, output: Output, samples: &mut [f64]) {
        if let Some(own) = self.spline.lattice() {
            return lattice_samples::fill(own, &self.spline.model.frame, band, output, samples);
        }
        if let Cells::Double(fields) = &*self.cells
            && output < Output::Hessian
            && grid::fill(fields, self.kernel(), &self.spline.model.frame, band, output, samples)
        {
            return;
        }
        self.fill_points(band.points().as_flat(), output, samples);
    }

    /// For queries that are known to be usable, on this thread.
    pub(crate) fn fill_points(&self, queries: &[f64], output: Output, samples: &mut [f64]) {
        if let Some((own, inner)) = self.embedded() {
            let embedded = own.space.embed(queries);
            let mut found = vec![0.0; embedded.len() * inner.width(output)];
            inner.fill_points(embedded.as_flat(), output, &mut found);
            return samples.copy_from_slice(&own.space.pull_back(queries, output, self.spline.columns(), found));
        }
        match &*self.cells {
            Cells::Single(fields) => points::fill(self, fields, queries, output, samples),
            Cells::Double(fields) => points::fill(self, fields, queries, output, samples),
            _ => {
                let mut sampler = Sampler::new(&self.spline, output);
                let pairs = queries.chunks(self.spline.dimension()).zip(samples.chunks_mut(self.width(output)));
                pairs.for_each(|(query, sample)| sampler.sample(query, sample));
            }
        }
    }
}

fn overflow(precision: &str) -> Error {
    Error::invalid(format!(
        "the spline on this grid is beyond the range of {precision}; rescale the values or shrink the bounds"
    ))
}

/// Rounds to f32, which must be able to hold every number.
pub(crate) fn narrow(wide: &[f64], samples: &mut [f32]) -> Result<()> {
    let mut finite = true;
    for (sample, &number) in samples.iter_mut().zip(wide) {
        *sample = number as f32;
        finite &= sample.is_finite();
    }
    if finite { Ok(()) } else { Err(overflow("f32")) }
}
