//! How far a project has come, and how long it will still take.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::progress::{Monitor, Progress};

/// Work is counted in any unit that is in proportion to time. The pace so far gives the rest.
pub(super) struct Meter<'a> {
    monitor: Monitor<'a>,
    start: Instant,
    done: Mutex<f64>,
}

/// Some tasks that are run together.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    name: &'static str,
    /// The work before it, in it and after it.
    work: [f64; 3],
}

impl<'a> Meter<'a> {
    pub fn new(monitor: Monitor<'a>) -> Self {
        Self { monitor, start: Instant::now(), done: Mutex::new(0.0) }
    }

    fn add(&self, work: f64) -> f64 {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += work;
        *done
    }

    pub fn stage(&self, name: &'static str, work: f64, later: f64) -> Stage {
        Stage { name, work: [self.add(0.0), work, later] }
    }

    /// The monitor for a task of so much `work`. What it reports is its own share, which never falls.
    pub fn monitor(&self, stage: Stage, work: f64) -> Monitor<'_> {
        let (reached, [before, within, later]) = (Mutex::new(0.0), stage.work);
        Monitor(Some(Arc::new(move |progress: Progress| {
            let mut reached = reached.lock().unwrap_or_else(PoisonError::into_inner);
            let step = (progress.fraction() - *reached).max(0.0);
            *reached += step;
            let done = self.add(step * work);
            let seconds = self.start.elapsed().as_secs_f64() * (before + within + later - done).max(0.0) / done;
            match self.monitor.report_with(
                stage.name,
                (done - before) / within,
                Duration::try_from_secs_f64(seconds).ok(),
            ) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })))
    }
}
