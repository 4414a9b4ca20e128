//! A thread that polls the device for one mapping, so that the awaiting task need not block.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// The least and the most between two polls. In between, a pause is a sixteenth of the wait so far.
const PAUSES: [Duration; 2] = [Duration::from_micros(20), Duration::from_millis(1)];

/// Dropping this joins the thread. Left to itself it could unload the driver while the process exits.
pub(super) struct Poller {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Poller {
    /// Also returns a function that stops it.
    pub fn start<F: Fn(String) + Clone + Send + 'static>(device: &wgpu::Device, fail: F) -> (Self, impl Fn() + use<F>) {
        let ((stop, finished), device, report) = (mpsc::channel(), device.clone(), fail.clone());
        let thread = thread::Builder::new().spawn(move || {
            let start = Instant::now();
            while finished.recv_timeout((start.elapsed() / 16).clamp(PAUSES[0], PAUSES[1])) == Err(Timeout) {
                // A poll that waits holds locks that the host needs in order to present, and times out on GL.
                // wgpu panics when it polls a device that has been lost.
                match catch_unwind(AssertUnwindSafe(|| device.poll(wgpu::PollType::Poll))) {
                    Ok(Ok(_)) => {}
                    Ok(Err(cause)) => return report(cause.to_string()),
                    Err(_) => return report("the device stopped answering".into()),
                }
            }
        });
        let poller = Self { stop: stop.clone(), thread: thread.map_err(|cause| fail(cause.to_string())).ok() };
        (poller, move || _ = stop.send(()))
    }
}

impl Drop for Poller {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        drop(self.thread.take().map(JoinHandle::join));
    }
}
