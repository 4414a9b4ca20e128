//! Evaluation into the caller's buffers and textures, in the caller's encoder.

use wgpu::TextureFormat::{self, R32Float, Rgba8Snorm, Rgba8Unorm, Rgba16Float, Rgba32Float};
use wgpu::TextureUsages;

use super::grid::Sink;
use super::plan::{Placement, wants_gradient};
use super::twin::twin;
use super::{BufferRange, GpuPlan, PreparedGrid, Shader, WORKGROUP};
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
    pub fn prepare_grid<'a>(
        &self,
        grid: &Grid,
        output: Output,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<PreparedGrid> {
        let target = target.into();
        target.check("target", grid.samples().saturating_mul(self.plan().width(output)))?;
        PreparedGrid::new(self, grid, output, Sink::Buffer(target.buffer.clone(), target.offset))
    }

    /// Records the first column of a 2-D grid into the red channel of a texture of the grid's size.
    ///
    /// The texture needs `STORAGE_BINDING`, and the format `R32Float` or `Rgba32Float`.
    pub fn record_heights(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.prepare_heights(grid, target)?.record(encoder)
    }

    /// Binds what [`record_heights`](Self::record_heights) needs, for recording often.
    pub fn prepare_heights(&self, grid: &Grid, target: &wgpu::Texture) -> Result<PreparedGrid> {
        self.prepare_texture(grid, Output::Value, target, &[R32Float, Rgba32Float])
    }

    /// Records the first column's unit normals, with x east, y north and z up.
    ///
    /// The texture needs `STORAGE_BINDING`. `Rgba8Unorm` gets `(normal + 1) / 2`; `Rgba8Snorm`,
    /// `Rgba16Float` and `Rgba32Float` get the normal itself.
    pub fn record_normals(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        grid: &Grid,
        target: &wgpu::Texture,
    ) -> Result<()> {
        self.prepare_normals(grid, target)?.record(encoder)
    }

    /// Binds what [`record_normals`](Self::record_normals) needs, for recording often.
    pub fn prepare_normals(&self, grid: &Grid, target: &wgpu::Texture) -> Result<PreparedGrid> {
        self.prepare_texture(grid, Output::Gradient, target, &[Rgba8Unorm, Rgba8Snorm, Rgba16Float, Rgba32Float])
    }

    fn prepare_texture(
        &self,
        grid: &Grid,
        output: Output,
        target: &wgpu::Texture,
        formats: &[TextureFormat],
    ) -> Result<PreparedGrid> {
        check_texture(target, "target", TextureUsages::STORAGE_BINDING, formats)?;
        let size = [target.width() as usize, target.height() as usize];
        if grid.size() != size {
            return Err(Error::invalid(format!(
                "the target texture's size is {size:?} and the grid's is {:?}",
                grid.size()
            )));
        }
        let view = self.own.gpu.guarded("viewing the target texture", || Ok(top_level(target)))?;
        PreparedGrid::new(self, grid, output, Sink::Texture(view, target.format()))
    }

    /// Records a sample for each of `vertices` into another buffer, as tightly packed f32.
    pub fn record_points<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        vertices: Vertices<'_>,
        output: Output,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<()> {
        let (gpu, plan, cells, target) = (&self.own.gpu, self.plan(), self.own.binding()?, target.into());
        plan.require_whole()?;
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
        target.check("target", count.saturating_mul(width))?;
        if vertices.range.buffer == target.buffer {
            return Err(Error::invalid("the query buffer and the target buffer must be different buffers"));
        }
        let shader = Shader::Vertices { layout: plan.layout(), gradient: wants_gradient(output)? };
        let batch = gpu.batch(bytes.max(4 * width));
        gpu.record(encoder, "recording points", |steps| {
            for (first, column) in (0..count)
                .step_by(batch)
                .flat_map(|first| (0..plan.spline.columns()).map(move |column| (first, column)))
            {
                let count = batch.min(count - first);
                let (source, source_offset) = vertices.range.bind(gpu, first * (bytes / 4), span(count));
                let (samples, offset) = target.bind(gpu, first * width, count * width);
                let placement = Placement::new(plan, output, column, 0, offset);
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
                    &[cells.clone(), source, samples],
                    [count.div_ceil(WORKGROUP), 1],
                )?);
            }
            Ok(())
        })
    }
}

/// Requires a plain 2-D texture with this usage and, if any are listed, one of these formats.
pub(crate) fn check_texture(
    texture: &wgpu::Texture,
    role: &str,
    usage: TextureUsages,
    formats: &[TextureFormat],
) -> Result<()> {
    let fault = if !formats.is_empty() && !formats.contains(&texture.format()) {
        format!("has the format {:?}, and needs one of {formats:?}", texture.format())
    } else if !texture.usage().contains(usage) {
        format!("lacks the usage {usage:?}")
    } else if texture.dimension() != wgpu::TextureDimension::D2
        || texture.depth_or_array_layers() != 1
        || texture.sample_count() != 1
    {
        "must be 2-D, with one layer and one sample".into()
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!("the {role} texture {fault}")))
}

pub(crate) fn top_level(texture: &wgpu::Texture) -> wgpu::TextureView {
    texture.create_view(&wgpu::TextureViewDescriptor { mip_level_count: Some(1), ..Default::default() })
}
