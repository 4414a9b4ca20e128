//! A plan on a grid: the host side of `shaders/grid.wgsl`.

use super::plan::{Placement, wants_gradient};
use super::readback::copy_out;
use super::twin::twin;
use super::{BufferRange, GpuPlan, Shader, WORKGROUP};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::memory;
use crate::output::{Output, check_length};
use crate::plan::{Cells, Patch};

/// The shader depends on the width. Taller strips load a cell less often, and give fewer invocations.
/// Benchmark: `evaluate`.
const STRIP: [usize; 2] = [8, 64];
/// Samples in a band: more make fewer passes, and fewer overlap the read-back and spare the watchdog.
/// Benchmark: `evaluate`.
pub(super) const BAND: usize = 1 << 20;

twin! {
    struct Strip {
        cell: u32,
        x: i32,
        row: i32,
        spans: [u8; 4],
        first: [f32; 4],
    }
}

twin! {
    struct GridParameters {
        placement: Placement,
        page_start: u32,
        page_size: u32,
        step: [f32; 2],
        strips: u32,
        value_scale: f32,
        slope_scale: f32,
        spare: u32,
    }
}

/// Where a band's samples go.
#[derive(Clone, Copy)]
pub(crate) enum Sink<'a> {
    /// From this float on.
    Buffer(BufferRange<'a>, usize),
    /// The first column only, from this texel on.
    Texture(&'a wgpu::TextureView, wgpu::TextureFormat, [usize; 2]),
}

/// A sink, ready to bind.
pub(super) struct Target<'a> {
    pub resource: wgpu::BindingResource<'a>,
    /// Floats before the first sample in a buffer, and the first texel in a texture.
    pub offset: u32,
    pub corner: [usize; 2],
    pub texture: Option<wgpu::TextureFormat>,
    pub columns: usize,
}

impl GpuPlan {
    /// Evaluates a grid and reads it back. See [`Grid`] for the order of the samples.
    pub fn grid(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        pollster::block_on(self.grid_async(grid, output))
    }

    /// Like [`grid`](Self::grid), into a slice of exactly the right length.
    pub fn grid_into(&self, grid: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        pollster::block_on(self.read_grid(grid, output, samples))
    }

    /// Like [`grid`](Self::grid), without blocking. It needs no particular executor and no polling.
    pub async fn grid_async(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        let mut samples = memory::zeros(grid.samples(), self.plan.width(output), "the grid")?;
        self.read_grid(grid, output, &mut samples).await?;
        Ok(samples)
    }

    async fn read_grid(&self, grid: &Grid, output: Output, mut samples: &mut [f32]) -> Result<()> {
        grid.check_dimension(self.plan.spline.dimension())?;
        let width = self.plan.width(output);
        check_length(samples.len(), grid.samples(), width)?;
        let size = self.band_size(output).min(grid.samples());
        let bands = grid.bands(size).filter_map(|band| Some((band, samples.split_off_mut(..band.samples() * width)?)));
        let receive = |(band, covered, samples): (Grid, bool, &mut [f32]), results: &[f32]| {
            if !covered {
                // Some of it is so far from the sites that only the direct sum reaches it.
                return self.plan.grid_into(&band, output, samples);
            }
            copy_out(results, samples);
            Ok(())
        };
        let record = |encoder: &mut wgpu::CommandEncoder, (band, samples): (Grid, _), scratch: &wgpu::Buffer| {
            let covered = self.record_band(encoder, &band, output, Sink::Buffer(scratch.into(), 0))?;
            Ok((band.samples() * width, (band, covered, samples)))
        };
        self.gpu.stream(bands, size * width, record, receive).await
    }

    pub(crate) fn band_size(&self, output: Output) -> usize {
        // A lattice's places take up to 16 bytes a sample.
        self.gpu.batch(4 * self.plan.width(output).max(4)).min(BAND)
    }

    /// Records a whole grid, which the cells must cover. `sink` gives each band's place.
    pub(crate) fn record_bands<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        output: Output,
        mut sink: impl FnMut(&Grid) -> Sink<'a>,
    ) -> Result<()> {
        grid.check_dimension(self.plan.spline.dimension())?;
        self.gpu.guarded("recording a grid", || {
            for band in grid.bands(self.band_size(output)) {
                if !self.record_band(encoder, &band, output, sink(&band))? {
                    return Err(Error::invalid(
                        "the grid reaches too far beyond the sites for the plan's cells; read it back instead",
                    ));
                }
            }
            Ok(())
        })
    }

    pub(super) fn target<'a>(&self, sink: Sink<'a>, floats: usize) -> Target<'a> {
        match sink {
            Sink::Buffer(range, first) => {
                let (resource, offset) = range.bind(&self.gpu, first, floats);
                Target { resource, offset, corner: [0; 2], texture: None, columns: self.plan.spline.columns() }
            }
            Sink::Texture(view, format, corner) => Target {
                resource: wgpu::BindingResource::TextureView(view),
                offset: 0,
                corner,
                texture: Some(format),
                columns: 1,
            },
        }
    }

    /// Returns whether the cells cover the band. If not, its samples are left unfinished.
    fn record_band(&self, encoder: &mut wgpu::CommandEncoder, band: &Grid, output: Output, sink: Sink) -> Result<bool> {
        let target = self.target(sink, band.samples() * self.plan.width(output));
        if let Some(lattice) = self.plan.spline.lattice() {
            return self.record_lattice_band(encoder, lattice, band, output, &target);
        }
        let Cells::Single(fields) = &*self.plan.cells else { return Err(self.plan.beyond_single_precision()) };
        let (frame, gradient) = (&self.plan.spline.model.frame, wants_gradient(output)?);
        let Target { resource, offset, corner, texture, columns } = target;
        let shader = Shader::Grid { layout: self.layout, gradient, texture };
        for (column, field) in fields[..columns].iter().enumerate() {
            let mut strips = Vec::new();
            let cut =
                |patch: Patch| cut_into_strips(&patch, self.cell_starts[column], corner, band.size[1], &mut strips);
            if !field.patches(frame, band, cut) {
                return Ok(false);
            }
            for strips in strips.chunks(self.gpu.batch(size_of::<Strip>()).div_ceil(STRIP[0])) {
                let buffer = self.gpu.storage(strips)?;
                for (page, page_start) in self.pages() {
                    let step = |axis: usize| {
                        if axis < frame.dimension() { (band.step[axis] / frame.scale).clamp(-1e15, 1e15) } else { 0.0 }
                    };
                    let parameters = GridParameters {
                        page_start,
                        page_size: self.page_size,
                        strips: strips.len() as u32,
                        placement: Placement::new(&self.plan, output, column, band.size[0], offset),
                        step: [step(0) as f32, step(1) as f32],
                        value_scale: field.scale as f32,
                        slope_scale: (field.scale / frame.scale) as f32,
                        spare: 0,
                    };
                    let resources = [page.as_entire_binding(), buffer.as_entire_binding(), resource.clone()];
                    self.gpu.dispatch(
                        encoder,
                        shader,
                        &parameters,
                        &resources,
                        [(strips.len() * STRIP[0]).div_ceil(WORKGROUP), 1],
                    )?;
                }
            }
        }
        Ok(true)
    }
}

/// Strips begin at fixed places in their cell, whatever the window, so that tiles agree to the bit.
fn cut_into_strips(patch: &Patch, cell_start: u32, corner: [usize; 2], layer_height: usize, strips: &mut Vec<Strip>) {
    let starts =
        |axis: usize| (patch.spans[axis].start / STRIP[axis] * STRIP[axis]..patch.spans[axis].end).step_by(STRIP[axis]);
    let clip = |axis: usize, start: usize| {
        [patch.spans[axis].start.saturating_sub(start) as u8, (patch.spans[axis].end - start).min(STRIP[axis]) as u8]
    };
    let position =
        |axis: usize, start: usize| (corner[axis] + patch.corner[axis] + start) as i32 - patch.spans[axis].start as i32;
    let coordinate = |axis: usize, start: usize| (patch.first[axis] + start as f64 * patch.step[axis]) as f32;
    for top in starts(1) {
        strips.extend(starts(0).map(|left| Strip {
            cell: cell_start + patch.cell,
            x: position(0, left),
            row: position(1, top) + (patch.corner[2] * layer_height) as i32,
            spans: bytemuck::cast([clip(0, left), clip(1, top)]),
            first: [coordinate(0, left), coordinate(1, top), patch.first[2] as f32, 0.0],
        }));
    }
}
