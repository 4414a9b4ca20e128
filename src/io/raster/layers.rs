//! The rasters that come from one surface, computed in bands while threads write them.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use glam::Vec3;
use rayon::prelude::*;

use super::band::{Band, EMPTY_RANGE, widen};
use super::file::RasterFile;
use super::format::Format;
use super::mask::Mask;
use super::preview::preview;
use super::source::Source;
use crate::error::{Error, ErrorKind, Result};
use crate::evaluator::Finish;
use crate::grid::Grid;
use crate::io::{Picture, Ruler, Staged};
use crate::output::Output;
use crate::spline::Spline;

/// Numbers in a band: more enter cells less often, and a few bands are in memory at once. Benchmark: the peers'.
pub(super) const BAND: usize = 1 << 21;
const LONGEST_PREVIEW: usize = 2048;

/// What a raster shows. All but the heights and their standard errors are of the first value column, and in metres.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layer {
    /// Every value column.
    Heights,
    /// Unit normals, with x east, y north and z up.
    Normals,
    /// In degrees.
    Slope,
    /// See [`Curvature`](crate::Curvature).
    MeanCurvature,
    /// The product of the principal curvatures.
    GaussianCurvature,
    /// The greater principal curvature.
    MaxCurvature,
    /// The lesser.
    MinCurvature,
    /// The [standard error](crate::StandardErrors) of every value column.
    StandardError,
}

impl Layer {
    pub(super) fn is_curvature(self) -> bool {
        !matches!(self, Self::Heights | Self::Normals | Self::Slope | Self::StandardError)
    }
}

pub(super) struct Surface<'a> {
    pub source: &'a dyn Source,
    pub spline: &'a Spline,
    /// The most numbers in a band.
    pub band: usize,
    /// Whether the spline has all the sites, which a picture then shows.
    pub has_sites: bool,
    pub mask: Option<Mask>,
    pub finish: Finish<'a>,
    pub ruler: Ruler,
}

impl Surface<'_> {
    fn columns(&self) -> usize {
        self.spline.columns()
    }

    fn bands(&self, grid: &Grid) -> impl Iterator<Item = Grid> + use<> {
        grid.bands((self.band / self.columns()).max(if grid.size().len() > 1 { grid.size[0] } else { 1 }))
    }

    fn mask(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.mask.iter().for_each(|mask| mask.apply(band, samples));
        self.source.mask(band, samples)
    }

    /// Clamps and masks.
    fn finish_heights(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        self.finish.grid(band, Output::Value, samples);
        self.mask(band, samples)
    }

    /// The first column's height and gradient. Clamped ground is flat.
    fn relief(&self, band: &Grid) -> Result<Vec<[f32; 3]>> {
        let columns = self.columns();
        let mut samples = vec![0.0; 3 * columns * band.samples()];
        self.source.sample(band, Output::Gradient, &mut samples)?;
        self.finish.grid(band, Output::Gradient, &mut samples);
        let first = |sample: &[f32]| [sample[0], sample[columns], sample[columns + 1]];
        let mut relief: Vec<[f32; 3]> = samples.par_chunks(3 * columns).map(first).collect();
        self.mask(band, relief.as_flattened_mut())?;
        Ok(relief)
    }

    /// The same, with gradients in metres to the metre.
    fn true_relief(&self, band: &Grid) -> Result<Vec<[f32; 3]>> {
        let (mut relief, ruler) = (self.relief(band)?, &self.ruler);
        relief.par_chunks_mut(band.size[0]).enumerate().for_each(|(row, samples)| {
            let metres = ruler.along(band, row);
            for (column, [_, x, y]) in samples.iter_mut().enumerate() {
                let [east, north, up] = metres(column);
                (*x, *y) = (*x * (up / east) as f32, *y * (up / north) as f32);
            }
        });
        Ok(relief)
    }

    fn compute(&self, layer: Layer, format: Format, band: &Grid, samples: &mut Vec<f32>) -> Result<()> {
        match layer {
            Layer::Heights => {
                samples.resize(band.samples() * self.columns(), 0.0);
                self.source.sample(band, Output::Value, samples)?;
                self.finish_heights(band, samples)?;
            }
            Layer::StandardError => {
                *samples = self.source.standard_errors(band)?.into_iter().map(|own| own as f32).collect();
                self.mask(band, samples)?;
            }
            Layer::Slope => {
                *samples = self.true_relief(band)?.par_iter().map(|[_, x, y]| x.hypot(*y).atan().to_degrees()).collect()
            }
            Layer::Normals => {
                // A normal map has no way to say "no data", so it lies flat there.
                let missing = if format == Format::Png { Vec3::Z } else { Vec3::NAN };
                let normal = |&[_, x, y]: &[f32; 3]| Vec3::new(-x, -y, 1.0).normalize_or(missing).to_array();
                *samples = self.true_relief(band)?.par_iter().map(normal).collect::<Vec<_>>().into_flattened();
            }
            _ => {
                let rows: Vec<_> = (0..band.size[1]).map(|row| self.ruler.along(band, row)).collect();
                let mut jets = self.source.jets(band)?;
                self.finish.grid(band, Output::Hessian, &mut jets);
                let curvature = |(index, jet): (usize, &[f64])| {
                    let (metres, slope, bend) = (
                        rows[index / band.size[0]](index % band.size[0]),
                        &jet[jet.len() / 6..],
                        &jet[jet.len() / 2..],
                    );
                    let curvature = Ruler::curvature(metres, [slope[0], slope[1]], [bend[0], bend[1], bend[2]]);
                    match layer {
                        Layer::MeanCurvature => curvature.mean() as f32,
                        Layer::GaussianCurvature => curvature.gaussian() as f32,
                        _ => curvature.principal()[usize::from(layer == Layer::MinCurvature)] as f32,
                    }
                };
                *samples = jets.par_chunks(6 * self.columns()).enumerate().map(curvature).collect();
                self.mask(band, samples)?;
            }
        }
        Ok(())
    }

    /// The lowest and highest height, always from the CPU, so that machines with different GPUs agree.
    pub fn height_range(&self, grid: &Grid) -> Result<[f32; 2]> {
        let mut samples = Vec::new();
        self.bands(grid).try_fold(EMPTY_RANGE, |range, band| {
            samples.resize(band.samples() * self.columns(), 0.0);
            self.source.sample_on_cpu(&band, &mut samples)?;
            self.finish_heights(&band, &mut samples)?;
            Ok(widen(range, &samples))
        })
    }

    /// Writes one raster, ready to commit. `advance` is shown each band.
    pub fn write(
        &self,
        layer: Layer,
        raster: &RasterFile,
        mut advance: impl FnMut(&Grid, &[f32]) -> Result<()>,
    ) -> Result<Staged> {
        // A new thread would use the global pool, whatever the caller's. A forked process has none that works.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let unstarted = |cause: &dyn std::error::Error| {
            Error::new(
                ErrorKind::TooLarge,
                format!("cannot start the writer's threads, for lack of memory or by a limit on them: {cause}"),
            )
        };
        let pool = pool.map_err(|cause| unstarted(&cause))?;
        std::thread::scope(|scope| {
            let (sender, receiver) = sync_channel::<Band>(1);
            let write = || pool.install(|| raster.write(receiver.into_iter()));
            let writer = std::thread::Builder::new().spawn_scoped(scope, write).map_err(|cause| unstarted(&cause))?;
            // Fresh memory costs more than filling it, so bands that the writer has dropped are reused.
            let mut buffers: Vec<Band> = Vec::new();
            let computed = self.bands(&raster.grid).try_for_each(|band| {
                let free = buffers.iter().position(|buffer| Arc::strong_count(buffer) == 1);
                let mut buffer = match free {
                    Some(index) => buffers.swap_remove(index),
                    None => Arc::new(crate::memory::zeros(band.samples(), raster.channels, "a band").map_err(Some)?),
                };
                self.compute(layer, raster.format, &band, Arc::make_mut(&mut buffer)).map_err(Some)?;
                buffers.push(buffer.clone());
                advance(&band, &buffer).map_err(Some)?;
                // The writer hangs up only when it has failed, and then has the error.
                sender.send(buffer).map_err(|_| None)
            });
            drop(sender);
            let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            computed.err().flatten().map_or(written, Err)
        })
    }

    /// A picture of the grid, at its own size up to a limit.
    pub fn picture(&self, grid: &Grid) -> Result<Picture> {
        let longest = grid.size[0].max(grid.size[1]);
        let size = [0, 1].map(|axis| (grid.size[axis] * LONGEST_PREVIEW.min(longest) / longest).max(1));
        let grid = if longest > LONGEST_PREVIEW { Grid::new(size, &grid.bounds())? } else { *grid };
        Ok(preview(&grid, &self.relief(&grid)?, self.spline, self.has_sites))
    }
}
