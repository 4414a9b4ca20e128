//! Waiting for the device. A browser drives it by itself, and cannot block; anywhere else a thread must poll it.

use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker};

use super::faults::failure;
use crate::error::{Error, ErrorKind, Result};

pub(super) const STEP: &str = "reading results back";

pub(super) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    if cfg!(target_family = "wasm") {
        let text = "a browser cannot wait for the GPU; use a call whose name ends in _async or begins with record";
        return Err(Error::new(ErrorKind::Gpu, text));
    }
    pollster::block_on(work)
}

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

/// Maps a buffer for reading, once the work that was submitted is done.
pub(super) fn map(device: &wgpu::Device, buffer: &wgpu::Buffer) -> impl Future<Output = Result<()>> + use<> {
    let meeting = Arc::new(Mutex::new(Meeting::default()));
    #[cfg(not(target_family = "wasm"))]
    let (poller, stop) = {
        let polling = meeting.clone();
        super::poller::Poller::start(device, move |cause| settle(&polling, Err(failure(STEP, cause))))
    };
    #[cfg(target_family = "wasm")]
    let (poller, stop) = (device.clone(), || ());
    let mapping = meeting.clone();
    buffer.map_async(wgpu::MapMode::Read, .., move |outcome| {
        settle(&mapping, outcome.map_err(|cause| failure(STEP, cause)));
        stop();
    });
    std::future::poll_fn(move |context| {
        let _joined_when_dropped = &poller;
        let mut meeting = meeting.lock().unwrap_or_else(PoisonError::into_inner);
        meeting.waker = Some(context.waker().clone());
        meeting.outcome.take().map_or(Poll::Pending, Poll::Ready)
    })
}
