//! For benchmarks: where a job's time goes, and the least that writing its output could take.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::readback::copy_out;
use super::waiting::block_on;
use super::{Gpu, LABEL, Shader, WORKGROUP};
use crate::error::Result;
use crate::memory;

const QUERIES: u32 = wgpu::QUERY_SET_MAX_QUERIES;

/// Gathers times from every dispatch and read-back of one [`Gpu`].
pub(super) struct Stopwatch {
    queries: Option<wgpu::QuerySet>,
    /// The timestamps asked for so far, and the time spent copying results out.
    tally: Mutex<(u32, Duration)>,
}

impl Stopwatch {
    fn tally(&self) -> MutexGuard<'_, (u32, Duration)> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn around_pass(&self) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let mut tally = self.tally();
        tally.0 += 2;
        let (query_set, end) = (self.queries.as_ref().filter(|_| tally.0 <= QUERIES)?, tally.0);
        Some(wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(end - 2),
            end_of_pass_write_index: Some(end - 1),
        })
    }

    pub fn add_copy(&self, time: Duration) {
        self.tally().1 += time;
    }
}

impl Gpu {
    pub(crate) fn timed(&self) -> Self {
        let descriptor = wgpu::QuerySetDescriptor { label: LABEL, ty: wgpu::QueryType::Timestamp, count: QUERIES };
        // Mesa's software driver takes its timestamps apart from its compute shaders, so they can miss all the work.
        let has_timestamps = self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
            && self.device.adapter_info().device_type != wgpu::DeviceType::Cpu;
        let queries = has_timestamps.then(|| self.device.create_query_set(&descriptor));
        let stopwatch = Some(Arc::new(Stopwatch { queries, tally: Mutex::default() }));
        Self { stopwatch, ..Self::from_device(&self.device, &self.queue) }
    }

    pub(crate) fn lap(&self) -> Result<(Option<f64>, f64)> {
        let Some(stopwatch) = &self.stopwatch else { return Ok((None, 0.0)) };
        let ((count, copying), mut ticks) = (std::mem::take(&mut *stopwatch.tally()), None);
        if let Some(queries) = stopwatch.queries.as_ref().filter(|_| (1..=QUERIES).contains(&count)) {
            let record = |encoder: &mut wgpu::CommandEncoder, (), scratch: &wgpu::Buffer| {
                let resolved =
                    self.buffer(8 * count as usize, wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC);
                encoder.resolve_query_set(queries, 0..count, &resolved, 0);
                encoder.copy_buffer_to_buffer(&resolved, 0, scratch, 0, None);
                Ok((2 * count as usize, ()))
            };
            let receive = |(), words: &[f32]| {
                let passes: Vec<[u64; 2]> = bytemuck::pod_collect_to_vec(words);
                ticks = passes.iter().map(|[start, end]| end.checked_sub(*start)).sum::<Option<u64>>();
                Ok(())
            };
            block_on(self.stream(std::iter::once(()), 2 * count as usize, record, receive))?;
            *stopwatch.tally() = Default::default();
        }
        let tick = 1e-9 * f64::from(self.queue.get_timestamp_period());
        Ok((ticks.map(|ticks| ticks as f64 * tick), copying.as_secs_f64()))
    }

    pub(crate) fn finish(&self) -> Result<()> {
        block_on(self.stream(std::iter::once(()), 1, |_, (), _| Ok((1, ())), |(), _| Ok(())))
    }

    /// Reads back so many floats, from a shader that only stores them.
    pub(crate) fn store_only(&self, count: usize) -> Result<Vec<f32>> {
        let (mut samples, size) = (memory::zeros(count, 1, "the grid")?, self.batch(4).min(self.band()).min(count));
        let record = |encoder: &mut wgpu::CommandEncoder, (count, band): (usize, _), scratch: &wgpu::Buffer| {
            let groups = [count.div_ceil(WORKGROUP), 1];
            self.run(encoder, &[self.step(Shader::Store, &[count as u32; 4], &[scratch.as_entire_binding()], groups)?]);
            Ok((count, band))
        };
        let receive = |band: &mut [f32], results: &[f32]| {
            copy_out(results, band);
            Ok(())
        };
        block_on(self.stream(samples.chunks_mut(size).map(|band| (band.len(), band)), size, record, receive))?;
        Ok(samples)
    }
}
