//! Results back to the host, with one piece computing while the last is copied.

use std::collections::VecDeque;
use std::future::Future;
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use wgpu::BufferUsages;

use super::{Gpu, LABEL, failure};
use crate::error::Result;

const STEP: &str = "reading results back";
/// Bands on the device at once: each keeps it busier, and holds two buffers. Benchmark: `evaluate`.
const IN_FLIGHT: usize = 2;
/// The least and the most between two polls. In between, a pause is a sixteenth of the wait so far.
const PAUSES: [Duration; 2] = [Duration::from_micros(20), Duration::from_millis(1)];

/// Where a mapping's outcome meets the task that waits for it.
#[derive(Default)]
struct Meeting {
    outcome: Option<Result<()>>,
    waker: Option<Waker>,
}

fn settle(meeting: &Mutex<Meeting>, outcome: Result<()>) {
    let mut meeting = meeting.lock().unwrap_or_else(PoisonError::into_inner);
    meeting.outcome.get_or_insert(outcome);
    meeting.waker.take().into_iter().for_each(Waker::wake);
}

/// The thread that polls for one mapping. Left to itself it could unload the driver while the process exits.
struct Poller {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Poller {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// Copies on all threads, since the first touch of fresh memory is the larger cost.
pub(super) fn copy_out(results: &[f32], samples: &mut [f32]) {
    samples.par_chunks_mut(1 << 18).zip(results.par_chunks(1 << 18)).for_each(|(to, from)| to.copy_from_slice(from));
}

impl Gpu {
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
        let scratch = self.guarded(STEP, || Ok(self.result_buffer(floats.max(1))))?;
        let (mut pieces, mut flying, mut spare) = (pieces.fuse(), VecDeque::new(), None);
        loop {
            while flying.len() < IN_FLIGHT
                && let Some(piece) = pieces.next()
            {
                flying.push_back(self.guarded("running a shader", || {
                    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
                    let staging = spare.take().unwrap_or_else(|| self.buffer(4 * floats.max(1), usage));
                    let mut encoder =
                        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
                    let (written, token) = record(&mut encoder, piece, &scratch)?;
                    encoder.copy_buffer_to_buffer(&scratch, 0, &staging, 0, 4 * written as u64);
                    let mapped = self.submit_and_map(encoder, &staging);
                    Ok((staging, mapped, written, token))
                })?);
            }
            let Some((staging, mapped, written, token)) = flying.pop_front() else { return Ok(()) };
            mapped.await?;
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
            spare = Some(staging);
        }
    }

    fn submit_and_map(
        &self,
        encoder: wgpu::CommandEncoder,
        staging: &wgpu::Buffer,
    ) -> impl Future<Output = Result<()>> + use<> {
        self.queue.submit([encoder.finish()]);
        let meeting = Arc::new(Mutex::new(Meeting::default()));
        let (mapping, polling, device) = (meeting.clone(), meeting.clone(), self.device.clone());
        let (stop, finished) = mpsc::channel();
        let mapped = stop.clone();
        staging.map_async(wgpu::MapMode::Read, .., move |outcome| {
            settle(&mapping, outcome.map_err(|cause| failure(STEP, cause)));
            let _ = mapped.send(());
        });
        // Somebody has to poll the device, and the awaiting task must not be the one to block. Nor may
        // the poll wait: that holds locks that the host needs in order to present, and times out on GL.
        let thread = std::thread::Builder::new().spawn(move || {
            let start = Instant::now();
            while finished.recv_timeout((start.elapsed() / 16).clamp(PAUSES[0], PAUSES[1])) == Err(Timeout) {
                // wgpu panics when it polls a device that has been lost.
                match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| device.poll(wgpu::PollType::Poll))) {
                    Ok(Ok(_)) => {}
                    Ok(Err(cause)) => return settle(&polling, Err(failure(STEP, cause))),
                    Err(_) => return settle(&polling, Err(failure(STEP, "the device stopped answering"))),
                }
            }
        });
        let poller = Poller { stop, thread: thread.map_err(|cause| settle(&meeting, Err(failure(STEP, cause)))).ok() };
        std::future::poll_fn(move |context| {
            let _joined_when_dropped = &poller;
            let mut meeting = meeting.lock().unwrap_or_else(PoisonError::into_inner);
            meeting.waker = Some(context.waker().clone());
            meeting.outcome.take().map_or(Poll::Pending, Poll::Ready)
        })
    }
}
