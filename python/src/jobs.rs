//! Work on other threads, so that this one is free of the GIL and can hear Ctrl-C.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use thinplate::{Error, ErrorKind, Gpu, Progress};

use crate::messages::exception;

const BETWEEN_SIGNALS: Duration = Duration::from_millis(20);
/// An interrupted job has so long to remove its files. After that it is left to stop by itself.
const GRACE: Duration = Duration::from_millis(300);

/// What a job and its caller tell each other: to stop, and how far it has come.
#[derive(Clone, Default)]
pub struct Interrupt {
    is_raised: Arc<AtomicBool>,
    news: Arc<Mutex<Option<Progress>>>,
    /// It is called with a stage and a fraction, on the caller's own thread.
    watcher: Option<Arc<Py<PyAny>>>,
}

impl Interrupt {
    pub fn watched_by(watcher: Option<Py<PyAny>>) -> Self {
        Self { watcher: watcher.map(Arc::new), ..Self::default() }
    }

    pub fn callback(self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync {
        move |progress| {
            *self.news.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
            if self.is_raised.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }

    fn pass_on_news(&self, py: Python) -> PyResult<()> {
        let news = self.news.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some((watcher, news)) = self.watcher.as_ref().zip(news) else { return Ok(()) };
        watcher.call1(py, (news.stage(), news.fraction())).map(drop)
    }
}

/// Threads do not survive a fork, so each process has its own pool. The GIL keeps a fork away from the lock.
fn pool(_: Python) -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut known = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = known.filter(|&(process, _)| process == std::process::id()) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().stack_size(8 << 20).build();
    let pool = pool.map_err(|cause| PyMemoryError::new_err(format!("cannot start threads: {cause}")))?;
    Ok(known.insert((std::process::id(), Box::leak(Box::new(pool)))).1)
}

/// The device, which is opened once.
pub fn gpu() -> thinplate::Result<Gpu> {
    static OPENER: OnceLock<u32> = OnceLock::new();
    static GPU: OnceLock<thinplate::Result<Gpu>> = OnceLock::new();
    if *OPENER.get_or_init(std::process::id) != std::process::id() {
        let text = "a GPU driver does not survive a fork; start workers with 'spawn', or use backend='cpu'";
        return Err(Error::new(ErrorKind::Gpu, text));
    }
    GPU.get_or_init(Gpu::new).clone()
}

/// Runs work on this thread, which must not share any of it out.
pub fn here<T>(work: impl FnOnce() -> thinplate::Result<T>) -> PyResult<T> {
    finish(catch_unwind(AssertUnwindSafe(work)))
}

pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Interrupt) -> thinplate::Result<T> + Send + 'static,
) -> PyResult<T> {
    run_with(py, &Interrupt::default(), work)
}

/// For work that already listens to an `interrupt`.
pub fn run_with<T: Send + 'static>(
    py: Python,
    interrupt: &Interrupt,
    work: impl FnOnce(Interrupt) -> thinplate::Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut receiver), own) = (channel(), interrupt.clone());
    pool(py)?.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(own)))));
    let wait = |receiver: &mut Receiver<_>, time| py.detach(move || receiver.recv_timeout(time));
    loop {
        match wait(&mut receiver, BETWEEN_SIGNALS) {
            Ok(outcome) => return interrupt.pass_on_news(py).and_then(|()| finish(outcome)),
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("thinplate lost a job")),
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().and_then(|()| interrupt.pass_on_news(py)).inspect_err(|_| {
                    interrupt.is_raised.store(true, Ordering::Relaxed);
                    drop(wait(&mut receiver, GRACE));
                })?
            }
        }
    }
}

fn finish<T>(outcome: std::thread::Result<thinplate::Result<T>>) -> PyResult<T> {
    let outcome = outcome.map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        PyRuntimeError::new_err(format!("thinplate failed, which is a bug in it: {}", cause.unwrap_or_default()))
    });
    outcome?.map_err(exception)
}
