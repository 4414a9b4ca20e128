//! A project's solved tiles, blended into one surface for its rasters.

use glam::DVec2;
use rayon::prelude::*;

use super::folder::Folder;
use super::task::Task;
use crate::error::Result;
use crate::grid::Grid;
use crate::io::raster::Source;
use crate::output::Output;
use crate::simd::Real;
use crate::survey::tiling::{Layout, Patch, Rect, Terrain};

pub(super) struct Mosaic<'a> {
    pub folder: &'a Folder,
    pub layout: &'a Layout,
    pub terrain: &'a Terrain,
    /// The task that solved each tile last.
    pub solved: Vec<Task>,
    pub is_masked: bool,
}

fn place(band: &Grid, [x, y]: [usize; 2]) -> DVec2 {
    DVec2::new(band.coordinate(0, x), band.coordinate(1, y))
}

impl Mosaic<'_> {
    /// The nodes under a band.
    fn under(&self, band: &Grid) -> Rect {
        self.layout.fine.between(place(band, [0, band.size[1] - 1]), place(band, [band.size[0] - 1, 0]))
    }

    /// A band in strips, with each one's samples. That of a small picture would have too many nodes under it.
    fn strips<'s, T>(&self, band: &Grid, samples: &'s mut [T]) -> impl Iterator<Item = (Grid, &'s mut [T])> {
        let rows = (band.samples().min(1 << 20) * band.size[1] / self.under(band).count()).max(1);
        let row = samples.len() / band.size[1];
        band.slabs(1, rows).zip(samples.chunks_mut(rows * row))
    }

    fn heights(&self, rect: Rect) -> Result<Patch> {
        self.layout
            .blend(rect, |tile, part| self.folder.patch(&self.solved[tile].bulk(), &self.layout.tiles[tile].rect, part))
    }

    /// With derivatives as a whole grid has them: central differences, which reach across no break.
    fn evaluate<T: Real>(&self, band: &Grid, output: Output, samples: &mut [T]) -> Result<()> {
        // Beside a break, a slope may be taken from up to eight nodes further in.
        let (fine, width, halo) = (&self.layout.fine, output.width(2, 1), if self.terrain.has_cuts() { 12 } else { 3 });
        for (strip, samples) in self.strips(band, samples) {
            let (lattice, frame) =
                self.terrain.surface(fine, &self.heights(self.under(&strip).grown(halo, fine.size))?)?;
            samples.par_chunks_mut(width).enumerate().with_min_len(1024).for_each(|(index, sample)| {
                let at = place(&strip, [index % strip.size[0], index / strip.size[0]]).to_array();
                let ([across, down], mut jet, mut placed) =
                    ([0, 1].map(|axis| lattice.taps(axis, frame.local(axis, at[axis]))), [0.0; 6], [0.0; 6]);
                if !lattice.sharpen(0, lattice.in_cells(&frame, &at), &mut jet[..width]) {
                    lattice.jet(0, &across, &down, &mut jet[..width]);
                }
                output.place(&jet[..width], 2, 0, frame.scale, &mut placed[..width]);
                sample.iter_mut().zip(placed).for_each(|(own, placed)| *own = T::rounded(placed));
            });
        }
        Ok(())
    }
}

impl Source for Mosaic<'_> {
    fn sample(&self, band: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        if output != Output::Value {
            return self.evaluate(band, output, samples);
        }
        // Heights are only ever wanted at the nodes themselves.
        let heights = self.heights(self.under(band))?.heights;
        samples
            .iter_mut()
            .zip(heights.chunks(band.size[0]).rev().flatten())
            .for_each(|(own, &height)| *own = height as f32);
        Ok(())
    }

    fn jets(&self, band: &Grid) -> Result<Vec<f64>> {
        let mut jets = vec![0.0; 6 * band.samples()];
        self.evaluate(band, Output::Hessian, &mut jets).map(|()| jets)
    }

    fn mask(&self, band: &Grid, samples: &mut [f32]) -> Result<()> {
        let (fine, channels) = (&self.layout.fine, samples.len() / band.samples());
        for (strip, samples) in self.strips(band, samples).filter(|_| self.is_masked) {
            let rect = self.under(&strip);
            let mut are_near = vec![0; rect.count()];
            for (index, tile) in self.layout.tiles.iter().enumerate() {
                let Some(part) = tile.core.within(&rect) else { continue };
                let own: Vec<u8> = self.folder.window(&Task::Mask(index).to_string(), &tile.core, &part)?;
                for (y, row) in part.along(1).zip(own.chunks(part.size()[0])) {
                    are_near[rect.index([part.start[0], y])..][..row.len()].copy_from_slice(row);
                }
            }
            let columns: Vec<usize> = (0..strip.size[0]).map(|x| fine.node(place(&strip, [x, 0]))[0]).collect();
            for (y, row) in samples.chunks_mut(channels * columns.len()).enumerate() {
                let y = fine.node(place(&strip, [0, y]))[1];
                let far = row.chunks_mut(channels).zip(&columns).filter(|own| are_near[rect.index([*own.1, y])] == 0);
                far.for_each(|own| own.0.fill(f32::NAN));
            }
        }
        Ok(())
    }
}
