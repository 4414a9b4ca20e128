//! Reports from long work, which the caller can cancel.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};

/// How far a fit has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    stage: &'static str,
    fraction: f64,
    time_left: Option<Duration>,
}

impl Progress {
    /// What is being done, in a few words for display.
    pub fn stage(&self) -> &'static str {
        self.stage
    }

    /// How much of this stage is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// About how long the whole job will still take. Only a project of files says.
    pub fn time_left(&self) -> Option<Duration> {
        self.time_left
    }
}

type Callback<'a> = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a;

#[derive(Clone, Default)]
pub(crate) struct Monitor<'a>(pub Option<Arc<Callback<'a>>>);

impl Monitor<'_> {
    pub fn report(&self, stage: &'static str, fraction: f64) -> Result<()> {
        self.report_with(stage, fraction, None)
    }

    pub fn report_with(&self, stage: &'static str, fraction: f64, time_left: Option<Duration>) -> Result<()> {
        let fraction = if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) };
        match &self.0 {
            Some(callback) if callback(Progress { stage, fraction, time_left }).is_break() => {
                Err(Error::new(ErrorKind::Cancelled, format!("cancelled while {stage}")))
            }
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for Monitor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "Some(callback)" } else { "None" })
    }
}
