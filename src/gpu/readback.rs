//! Results back to the host, with one piece computing while the last is copied.

use std::collections::VecDeque;
use std::sync::PoisonError;
#[cfg(feature = "cli")]
use std::time::Instant;

use rayon::prelude::*;
use wgpu::BufferUsages;

use super::buffers::RESULTS;
use super::faults::failure;
use super::waiting::{STEP, map};
use super::{Gpu, LABEL};
use crate::error::Result;

/// Bands on the device at once: each keeps it busier, and holds two buffers. Benchmark: `evaluate`.
const IN_FLIGHT: usize = 2;

/// Copies on all threads, since the first touch of fresh memory is the larger cost.
pub(super) fn copy_out(results: &[f32], samples: &mut [f32]) {
    samples.par_chunks_mut(1 << 18).zip(results.par_chunks(1 << 18)).for_each(|(to, from)| to.copy_from_slice(from));
}

impl Gpu {
    /// A buffer that the last stream left, or else a new one. A raster is many streams, and fresh memory is slow.
    fn spare_or_new(&self, floats: usize, usage: BufferUsages) -> wgpu::Buffer {
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let found = spare.iter().position(|own| (own.size(), own.usage()) == (4 * floats as u64, usage));
        found.map_or_else(|| self.buffer(4 * floats, usage), |index| spare.swap_remove(index))
    }

    /// Runs `pieces` of work in order, each leaving at most `floats` in a scratch buffer.
    ///
    /// `record` returns how many floats its piece wrote, and something to pass on to `receive`.
    pub(crate) async fn stream<P, T>(
        &self,
        pieces: impl Iterator<Item = P>,
        floats: usize,
        mut record: impl FnMut(&mut wgpu::CommandEncoder, P, &wgpu::Buffer) -> Result<(usize, T)>,
        mut receive: impl FnMut(T, &[f32]) -> Result<()>,
    ) -> Result<()> {
        let floats = floats.max(1);
        let scratch = self.guarded(STEP, || Ok(self.spare_or_new(floats, RESULTS)))?;
        let (mut pieces, mut flying, mut spare) = (pieces.fuse(), VecDeque::new(), Vec::new());
        loop {
            while flying.len() < IN_FLIGHT
                && let Some(piece) = pieces.next()
            {
                flying.push_back(self.guarded("running a shader", || {
                    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
                    let staging = spare.pop().unwrap_or_else(|| self.spare_or_new(floats, usage));
                    let mut encoder =
                        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
                    let (written, token) = record(&mut encoder, piece, &scratch)?;
                    encoder.copy_buffer_to_buffer(&scratch, 0, &staging, 0, 4 * written as u64);
                    self.queue.submit([encoder.finish()]);
                    let mapped = map(&self.device, &staging);
                    Ok((staging, mapped, written, token))
                })?);
            }
            let Some((staging, mapped, written, token)) = flying.pop_front() else { break };
            let mapped = mapped.await;
            self.faults.settled().await.and(mapped)?;
            #[cfg(feature = "cli")]
            let start = Instant::now();
            self.guarded(STEP, || {
                let bytes = staging.get_mapped_range(..).map_err(|cause| failure(STEP, cause))?;
                receive(token, bytemuck::cast_slice(&bytes[..4 * written]))?;
                drop(bytes);
                staging.unmap();
                Ok(())
            })?;
            #[cfg(feature = "cli")]
            self.stopwatch.iter().for_each(|stopwatch| stopwatch.add_copy(start.elapsed()));
            spare.push(staging);
        }
        if floats <= self.band() {
            spare.push(scratch);
            *self.spare.lock().unwrap_or_else(PoisonError::into_inner) = spare;
        }
        Ok(())
    }
}
