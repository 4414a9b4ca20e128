//! Evaluation into the caller's buffers and textures, in the caller's encoder.

use super::plan::{Placement, wants_gradient};
use super::sink::Sink;
use super::textures::{check_texture, formats};
use super::twin::twin;
use super::{BufferRange, GpuPlan, PreparedGrid, Shader, TextureRegion, WORKGROUP};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::output::Output;

/// Query positions that are already on the device: f32 coordinates, less [`Plan::origin`](crate::Plan::origin).
#[derive(Clone, Copy, Debug)]
pub struct Vertices<'a> {
    range: BufferRange<'a>,
    count: usize,
    stride: Option<usize>,
}

impl<'a> Vertices<'a> {
    /// `count` positions, tightly packed, the first at the start of `range`.
    pub fn new(range: impl Into<BufferRange<'a>>, count: usize) -> Self {
        Self { range: range.into(), count, stride: None }
    }

    /// The bytes from one position to the next: a multiple of 4.
    #[must_use]
    pub fn stride(self, bytes: usize) -> Self {
        Self { stride: Some(bytes), ..self }
    }
}

twin! {
    struct VertexParameters {
        placement: Placement,
        source_offset: u32,
        stride: u32,
        count: u32,
        spare: u32,
    }
}

impl GpuPlan {
    /// Records a grid's samples into a buffer, as f32.
    ///
    /// # Errors
    ///
    /// Those of [`prepare_grid`](Self::prepare_grid). Nothing is then recorded.
    pub fn record_grid<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        output: Output,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<()> {
        self.prepare_grid(grid, output, target)?.record(encoder)
    }

    /// Binds what [`record_grid`](Self::record_grid) needs, for recording often.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the target has the wrong size or usage, the grid has another dimension or reaches beyond the
    /// plan's cells, or second derivatives are asked for.
    pub fn prepare_grid<'a>(
        &self,
        grid: &Grid,
        output: Output,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<PreparedGrid> {
        let target = target.into();
        let width = self.plan().width(output);
        let gap = target.check_samples(grid.samples(), width)? - width;
        PreparedGrid::new(self, grid, output, Sink::Buffer { buffer: target.buffer.clone(), start: target.offset, gap })
    }

    /// Records the first column of a 2-D grid into the red channel of a texture of the grid's size.
    ///
    /// The texture needs `STORAGE_BINDING`, and the format `R32Float`, `Rgba32Float` or `Rgba16Float`.
    ///
    /// Every device can filter the last. Its red is within 2⁻¹⁰ of the height's own size, and its green holds the
    /// rest: their sum is within 2⁻²⁰ of that size, plus 1.3e-4. The heights must lie within ±65,504.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the texture has the wrong size, usage or format, or the grid reaches beyond the plan's cells.
    /// Nothing is then recorded.
    pub fn record_heights(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.prepare_heights(grid, target)?.record(encoder)
    }

    /// Binds what [`record_heights`](Self::record_heights) needs, for recording often.
    ///
    /// # Errors
    ///
    /// Those of [`record_heights`](Self::record_heights).
    pub fn prepare_heights(&self, grid: &Grid, target: &wgpu::Texture) -> Result<PreparedGrid> {
        self.prepare_heights_in(grid, whole(target, grid, Output::Value)?)
    }

    /// Like [`prepare_heights`](Self::prepare_heights), into a rectangle, layer or mip level of a texture.
    ///
    /// # Errors
    ///
    /// Those of [`record_heights`](Self::record_heights), where the region must lie within its texture.
    pub fn prepare_heights_in(&self, grid: &Grid, target: TextureRegion<'_>) -> Result<PreparedGrid> {
        self.prepare_texture(grid, Output::Value, target)
    }

    /// Records the first column's unit normals, with x east, y north and z up.
    ///
    /// The texture needs `STORAGE_BINDING`. `Rgba8Unorm` gets `(normal + 1) / 2`; `Rgba8Snorm`,
    /// `Rgba16Float` and `Rgba32Float` get the normal itself.
    ///
    /// # Errors
    ///
    /// Those of [`record_heights`](Self::record_heights).
    pub fn record_normals(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.prepare_normals(grid, target)?.record(encoder)
    }

    /// Binds what [`record_normals`](Self::record_normals) needs, for recording often.
    ///
    /// # Errors
    ///
    /// Those of [`record_heights`](Self::record_heights).
    pub fn prepare_normals(&self, grid: &Grid, target: &wgpu::Texture) -> Result<PreparedGrid> {
        self.prepare_normals_in(grid, whole(target, grid, Output::Gradient)?)
    }

    /// Like [`prepare_normals`](Self::prepare_normals), into a rectangle, layer or mip level of a texture.
    ///
    /// # Errors
    ///
    /// Those of [`prepare_heights_in`](Self::prepare_heights_in).
    pub fn prepare_normals_in(&self, grid: &Grid, target: TextureRegion<'_>) -> Result<PreparedGrid> {
        self.prepare_texture(grid, Output::Gradient, target)
    }

    fn prepare_texture(&self, grid: &Grid, output: Output, target: TextureRegion) -> Result<PreparedGrid> {
        target.check(grid.size(), formats(output))?;
        let view = self.own.gpu.guarded("viewing the target texture", || Ok(target.view()))?;
        PreparedGrid::new(self, grid, output, Sink::Texture { view, corner: target.corner, layer: target.layer })
    }

    /// Records a sample for each of `vertices` into a buffer, as f32.
    ///
    /// With the same [stride](BufferRange::stride), the target may be another part of the same vertices.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if a buffer has the wrong size, usage or stride, the two overlap, or second derivatives are asked for.
    pub fn record_points<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        vertices: Vertices<'_>,
        output: Output,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<()> {
        let (gpu, plan, cells, target) = (&self.own.gpu, self.plan(), self.own.binding()?, target.into());
        plan.require_flat("recording points")?;
        let (dimension, width, count) = (plan.spline.dimension(), plan.width(output), vertices.count);
        let bytes = vertices.stride.unwrap_or(4 * dimension);
        if bytes < 4 * dimension || !bytes.is_multiple_of(4) {
            let least = 4 * dimension;
            return Err(Error::invalid(format!(
                "the query stride is {bytes} bytes; it must be a multiple of 4, from {least} up"
            )));
        }
        let span = |count: usize| {
            count.checked_sub(1).map_or(0, |gaps| gaps.saturating_mul(bytes / 4).saturating_add(dimension))
        };
        vertices.range.check("query", span(count))?;
        let apart = target.check_samples(count, width)?;
        // Floats from a position to its sample, where both are in one vertex.
        let lead =
            (vertices.range.buffer == target.buffer).then(|| (target.offset as i64 - vertices.range.offset as i64) / 4);
        let is_interleaved = |lead: i64| {
            let after = lead.rem_euclid(apart as i64) as usize;
            apart == bytes / 4 && lead.unsigned_abs() < apart as u64 && dimension <= after && after + width <= apart
        };
        if !lead.is_none_or(is_interleaved) {
            return Err(Error::invalid(
                "the query buffer and the target buffer must be different buffers, or else different parts of the \
                 same vertices, with one stride",
            ));
        }
        let shader =
            Shader::Vertices { layout: plan.layout(), gradient: wants_gradient(output)?, in_place: lead.is_some() };
        let batch = (gpu.batch(bytes.max(4 * apart)) - usize::from(lead.is_some())).max(1);
        gpu.record(encoder, "recording points", |steps| {
            for (first, column) in (0..count)
                .step_by(batch)
                .flat_map(|first| (0..plan.spline.columns()).map(move |column| (first, column)))
            {
                let count = batch.min(count - first);
                let floats = (count - 1) * apart + width;
                let (source, source_offset, samples, offset) = match lead {
                    None => {
                        let (source, source_offset) = vertices.range.bind(gpu, first * (bytes / 4), span(count));
                        let (samples, offset) = target.bind(gpu, first * apart, floats);
                        (Some(source), source_offset, samples, offset)
                    }
                    Some(lead @ 0..) => {
                        let (both, offset) = vertices.range.bind(gpu, first * apart, lead as usize + floats);
                        (None, offset, both, offset + lead as u32)
                    }
                    Some(lead) => {
                        let (both, offset) = target.bind(gpu, first * apart, -lead as usize + span(count));
                        (None, offset + -lead as u32, both, offset)
                    }
                };
                let placement = Placement::new(plan, output, column, 0, offset).widened(apart - width);
                let parameters = VertexParameters {
                    source_offset,
                    stride: (bytes / 4) as u32,
                    count: count as u32,
                    placement,
                    spare: 0,
                };
                steps.push(gpu.step(
                    shader,
                    &parameters,
                    &[Some(cells.clone()), source, Some(samples)],
                    [count.div_ceil(WORKGROUP), 1],
                )?);
            }
            Ok(())
        })
    }
}

fn whole<'a>(target: &'a wgpu::Texture, grid: &Grid, output: Output) -> Result<TextureRegion<'a>> {
    check_texture(target, "target", wgpu::TextureUsages::STORAGE_BINDING, formats(output))?;
    let size = [target.width() as usize, target.height() as usize];
    if grid.size() != size {
        return Err(Error::invalid(format!(
            "the target texture's size is {size:?} and the grid's is {:?}",
            grid.size()
        )));
    }
    Ok(TextureRegion::new(target))
}
