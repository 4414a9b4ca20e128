//! A plan at the host's queries: the host side of `shaders/points.wgsl`.
//!
//! Queries are located here, in f64, so that none loses precision to f32 on the way.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::plan::{Placement, wants_gradient};
use super::twin::twin;
use super::{GpuPlan, Shader, WORKGROUP};
use crate::error::Result;
use crate::frame::Frame;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::plan::{BATCH, Cells, Field};
use crate::points::Points;
use crate::simd::vectorised;
use crate::spline::Sampler;

/// Queries in a submission: more make fewer passes, and fewer overlap the host's work. Benchmark: `evaluate`.
pub(super) const CHUNK: usize = 1 << 17;
/// Queries in one thread's task.
const SHARE: usize = 64 * BATCH;
/// The cell of a query that only the direct sum reaches. It lies on no page.
const NO_CELL: u32 = u32::MAX;

twin! {
    struct Located {
        at: [f32; 3],
        cell: u32,
    }
}

twin! {
    struct PointParameters {
        placement: Placement,
        page_start: u32,
        page_size: u32,
        count: u32,
        spare: u32,
    }
}

impl GpuPlan {
    /// Evaluates scattered queries and reads them back: one sample for each, in order.
    ///
    /// Queries far beyond the sites are answered by the direct sum, on the CPU.
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        pollster::block_on(self.read_points(&queries.into(), output))
    }

    /// Like [`points`](Self::points), without blocking. It needs no particular executor and no polling.
    pub async fn points_async<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        self.read_points(&queries.into(), output).await
    }

    async fn read_points(&self, queries: &Points<'_>, output: Output) -> Result<Vec<f64>> {
        let (spline, gradient) = (&self.plan.spline, wants_gradient(output)?);
        if let Some(lattice) = spline.lattice() {
            return self.read_lattice_points(lattice, queries, output).await;
        }
        let Cells::Single(fields) = &*self.plan.cells else {
            return self.gpu.read_direct_sum(spline, queries, output, self.plan.tolerance()).await;
        };
        queries.check_queries(spline.dimension())?;
        let (dimension, width) = (spline.dimension(), self.plan.width(output));
        let mut samples = memory::zeros(queries.len(), width, "the result")?;
        let size = self.gpu.batch((4 * width).max(size_of::<Located>())).min(CHUNK).min(queries.len()).max(1);
        let chunks = queries.as_flat().chunks(size * dimension).zip(samples.chunks_mut(size * width));
        let record = |encoder: &mut wgpu::CommandEncoder, chunk: (_, _), scratch: &wgpu::Buffer| {
            let mut located = Vec::new();
            for (column, field) in fields.iter().enumerate() {
                let own = locate(field, &spline.model.frame, self.cell_starts[column], chunk.0);
                let (buffer, count) = (self.gpu.storage(&own)?, own.len());
                for (page, page_start) in self.pages() {
                    let placement = Placement::new(&self.plan, output, column, 0, 0);
                    let parameters = PointParameters {
                        page_start,
                        page_size: self.page_size,
                        count: count as u32,
                        placement,
                        spare: 0,
                    };
                    let resources = [page, &buffer, scratch].map(wgpu::Buffer::as_entire_binding);
                    let shader = Shader::Points { layout: self.layout, gradient };
                    self.gpu.dispatch(encoder, shader, &parameters, &resources, [count.div_ceil(WORKGROUP), 1])?;
                }
                located.push(own);
            }
            Ok((located[0].len() * width, (chunk, located)))
        };
        let receive = |((queries, samples), located): (_, Vec<_>), results: &[f32]| {
            self.finish(fields, &located, queries, output, results, samples);
            Ok(())
        };
        self.gpu.stream(chunks, size * width, record, receive).await?;
        check_finite(&samples, width)?;
        Ok(samples)
    }

    /// Turns results in cell units into samples.
    fn finish(
        &self,
        fields: &[Field<f32>],
        located: &[Vec<Located>],
        queries: &[f64],
        output: Output,
        results: &[f32],
        samples: &mut [f64],
    ) {
        let spline = &self.plan.spline;
        let (dimension, width) = (spline.dimension(), self.plan.width(output));
        samples.par_chunks_mut(SHARE * width).enumerate().for_each(|(share, samples)| {
            let mut sampler = Sampler::new(spline, output);
            for (query, sample) in (share * SHARE..).zip(samples.chunks_exact_mut(width)) {
                let result = &results[query * width..][..width];
                for (column, field) in fields.iter().enumerate() {
                    if located[column][query].cell == NO_CELL {
                        sampler.sample(&queries[query * dimension..][..dimension], sample);
                        break;
                    }
                    let (base, inverse_half) =
                        field.base_and_inverse_half(located[column][query].cell - self.cell_starts[column]);
                    sample[column] = (f64::from(result[column]) + base) * field.scale;
                    for slot in (fields.len() + column * dimension..width).take(dimension) {
                        sample[slot] =
                            f64::from(result[slot]) * (field.scale * inverse_half / spline.model.frame.scale);
                    }
                }
            }
        });
    }
}

fn locate(field: &Field<f32>, frame: &Frame, cell_start: u32, queries: &[f64]) -> Vec<Located> {
    let mut located = vec![Located::zeroed(); queries.len() / field.dimension];
    located.par_chunks_mut(SHARE).zip(queries.par_chunks(SHARE * field.dimension)).for_each(|(located, queries)| {
        for (located, queries) in located.chunks_mut(BATCH).zip(queries.chunks(BATCH * field.dimension)) {
            let locations = vectorised!(_simd => match field.dimension {
                1 => field.locate::<1>(frame, queries.as_chunks().0),
                2 => field.locate::<2>(frame, queries.as_chunks().0),
                _ => field.locate::<3>(frame, queries.as_chunks().0),
            });
            for (located, location) in located.iter_mut().zip(locations) {
                *located = Located {
                    at: location.at.map(|u| u as f32),
                    cell: location.cell().map_or(NO_CELL, |cell| cell_start + cell),
                };
            }
        }
    });
    located
}
