//! The library's own pool of threads. Rayon's global one could never be resized or stopped.

use std::ffi::c_int;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use rayon::{ThreadPool, ThreadPoolBuilder};
use thinplate::{Error, ErrorKind, Result};

use crate::status::{guard, invalid};

const MOST_THREADS: usize = 1024;

struct Workers {
    pool: Arc<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

static WORKERS: Mutex<Option<Workers>> = Mutex::new(None);

fn workers() -> MutexGuard<'static, Option<Workers>> {
    WORKERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// To rayon, a count of 0 means one thread for each core.
fn start(count: usize) -> Result<Workers> {
    let mut threads = Vec::new();
    let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
        std::thread::Builder::new().name("thinplate".into()).spawn(|| worker.run()).map(|own| threads.push(own))
    });
    let refused = |cause| Error::new(ErrorKind::TooLarge, format!("the system refused to start threads: {cause}"));
    Ok(Workers { pool: Arc::new(builder.build().map_err(refused)?), threads })
}

/// Waits for the old threads, which first finish the calls that they have begun.
fn replace(new: Option<Workers>) {
    let old = std::mem::replace(&mut *workers(), new);
    if let Some(Workers { pool, threads }) = old {
        drop(pool);
        threads.into_iter().for_each(|own| drop(own.join()));
    }
}

pub(crate) fn in_pool<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = match &mut *workers() {
        Some(own) => own.pool.clone(),
        none => none.insert(start(0)?).pool.clone(),
    };
    pool.install(work)
}

/// Sets how many threads work for all callers together, from 1 to 1024. The default is one for each core.
///
/// A caller waits while they do its job. Single heights, ranges and rays run on the caller's own thread.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_set_threads(count: usize) -> c_int {
    guard(|| match count {
        1..=MOST_THREADS => start(count).map(Some).map(replace),
        _ => Err(invalid(format!("the number of threads must be from 1 to {MOST_THREADS}, not {count}"))),
    })
}

/// Ends those threads, as a host must before it unloads the library. A later call starts the default number.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_stop_threads() {
    replace(None);
}
