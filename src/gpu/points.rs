//! A plan at the host's queries: the host side of `shaders/points.wgsl`.
//!
//! Queries go to the device in f64, and it locates them in whole numbers, so none loses precision on the way.

use rayon::prelude::*;

use super::plan::{Placement, wants_gradient};
use super::resident::Resident;
use super::twin::twin;
use super::waiting::block_on;
use super::wide::{exponent, wide, words};
use super::{GpuPlan, Shader, Step, WORKGROUP};
use crate::error::Result;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::plan::{Cells, Field, Plan};
use crate::points::Points;
use crate::spline::Sampler;

/// Queries in a submission: more make fewer passes, and fewer overlap the host's work. Benchmark: `evaluate`.
const CHUNK: usize = 1 << 17;
/// Queries in one thread's task.
const SHARE: usize = 4096;

twin! {
    struct PointParameters {
        placement: Placement,
        shifts: [[u32; 4]; 3],
        power: i32,
        count: u32,
        base_slot: u32,
        spare: u32,
    }
}

impl GpuPlan {
    /// Evaluates scattered queries and reads them back: one sample for each, in order.
    ///
    /// Queries far beyond the sites are answered by the direct sum, on the CPU.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::points`], `InvalidInput` for second derivatives, and `Gpu` if the device fails, or in a
    /// browser.
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        block_on(self.own.read_points(&queries.into(), output))
    }

    /// Like [`points`](Self::points), without blocking. It needs no particular executor and no polling.
    ///
    /// # Errors
    ///
    /// Those of [`points`](Self::points), but it works in a browser.
    pub async fn points_async<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        self.own.read_points(&queries.into(), output).await
    }
}

impl Resident {
    pub(super) async fn read_points(&self, queries: &Points<'_>, output: Output) -> Result<Vec<f64>> {
        let Some((own, inner)) = self.plan.embedded() else { return self.read_flat(queries, output).await };
        // The texture begins with the inner plan.
        let inner = Self { plan: inner.clone(), ..self.clone() };
        own.finish(queries, output, inner.read_flat(&own.embed(queries)?, output).await?)
    }

    async fn read_flat(&self, queries: &Points<'_>, output: Output) -> Result<Vec<f64>> {
        let (plan, spline) = (&self.plan, &self.plan.spline);
        wants_gradient(output)?;
        let fields = match &*self.plan.cells {
            Cells::Single(fields) => &fields[..],
            Cells::Lattice { .. } => &[],
            _ => return self.gpu.read_direct_sum(spline, queries, output, self.plan.tolerance()).await,
        };
        queries.check_queries(spline.dimension())?;
        let (dimension, width) = (spline.dimension(), self.plan.width(output));
        let mut samples = memory::zeros(queries.len(), width, "the result")?;
        // Each result is followed by its cells' bases.
        let floats = width + fields.len();
        let size = self.gpu.batch((4 * floats).max(8 * dimension)).min(CHUNK).min(queries.len()).max(1);
        let record = |encoder: &mut wgpu::CommandEncoder, queries: &[f64], results: &wgpu::Buffer| {
            self.gpu.record(encoder, "recording points", |steps| match spline.lattice() {
                Some(lattice) => self.add_lattice_points(steps, lattice, queries, output, results),
                None => self.add_points(steps, fields, queries, output, results),
            })?;
            Ok((queries.len() / dimension * floats, ()))
        };
        let mut outputs = samples.chunks_mut(size * width).zip(queries.as_flat().chunks(size * dimension));
        let receive = |(), results: &[f32]| {
            let Some((samples, queries)) = outputs.next() else { return Ok(()) };
            let shares = samples.par_chunks_mut(SHARE * width).zip(queries.par_chunks(SHARE * dimension));
            shares.zip(results.par_chunks(SHARE * floats)).for_each(|((samples, queries), results)| {
                finish(plan, fields, queries, output, results, samples);
            });
            Ok(())
        };
        self.gpu.stream(queries.as_flat().chunks(size * dimension), size * floats, record, receive).await?;
        check_finite(&samples, width)?;
        Ok(samples)
    }

    fn add_points(
        &self,
        steps: &mut Vec<Step>,
        fields: &[Field<f32>],
        queries: &[f64],
        output: Output,
        results: &wgpu::Buffer,
    ) -> Result<()> {
        let (frame, buffer) = (&self.plan.spline.model.frame, self.gpu.storage(queries)?);
        let shader = Shader::Points { layout: self.plan.layout(), gradient: wants_gradient(output)? };
        let resources = [self.binding()?, buffer.as_entire_binding(), results.as_entire_binding()];
        let count = queries.len() / frame.dimension();
        for (column, field) in fields.iter().enumerate() {
            let power = 96 - field.shells as i32 - exponent(frame.scale);
            let parameters = PointParameters {
                placement: Placement::new(&self.plan, output, column, 0, 0).widened(fields.len()),
                shifts: [0, 1, 2].map(|axis| words(frame.origin.get(axis).map_or(0, |origin| wide(-origin, power)))),
                power,
                count: count as u32,
                base_slot: (self.plan.width(output) + column) as u32,
                spare: 0,
            };
            steps.push(self.gpu.step(shader, &parameters, &resources, [count.div_ceil(WORKGROUP), 1])?);
        }
        Ok(())
    }
}

/// Turns the shaders' results into samples, and answers the queries that they do not reach.
fn finish(plan: &Plan, fields: &[Field<f32>], queries: &[f64], output: Output, results: &[f32], samples: &mut [f64]) {
    let (spline, width) = (&plan.spline, plan.width(output));
    let (frame, dimension, mut sampler) = (&spline.model.frame, spline.dimension(), Sampler::new(spline, output));
    let planes = spline.lattice().map_or(&[][..], |lattice| &lattice.columns);
    let rows = queries.chunks_exact(dimension).zip(results.chunks_exact(width + fields.len()));
    for ((query, result), sample) in rows.zip(samples.chunks_exact_mut(width)) {
        if !query.iter().enumerate().all(|(axis, &x)| plan.shaders_reach(axis, frame.local(axis, x))) {
            sampler.sample(query, sample);
            continue;
        }
        sample.iter_mut().zip(result).for_each(|(number, &result)| *number = result.into());
        sample.iter_mut().zip(planes).for_each(|(value, column)| *value += f64::from(column.trend[0] as f32));
        for (column, field) in fields.iter().enumerate() {
            sample[column] = (sample[column] + f64::from(result[width + column])) * field.scale;
            for slot in (fields.len() + column * dimension..width).take(dimension) {
                sample[slot] *= field.scale / frame.scale;
            }
        }
    }
}
