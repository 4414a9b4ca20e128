//! Messages and progress, on standard error.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, WeakProgressBar};
use thinplate::{Progress, Warning};

use crate::wording::FLAGS;

/// The bar that was last shown, which must make way for a message.
static SHOWN: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// A closed standard error is no reason to stop the job.
pub fn say(message: impl Display) {
    let write = || _ = writeln!(std::io::stderr(), "{message}");
    match SHOWN.try_lock().ok().and_then(|shown| shown.as_ref()?.upgrade()) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Passes on a warning of the library's.
pub fn warn(warning: &Warning) {
    warn_that(warning.worded(&FLAGS));
}

pub fn warn_that(message: impl Display) {
    say(format_args!("warning: {message}"));
}

/// A progress bar that appears only on a terminal, and only once the work has proved long.
pub struct Bar(ProgressBar);

impl Bar {
    const STEPS: u64 = 1000;

    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}% {elapsed}{prefix}")
            .unwrap_or(ProgressStyle::default_bar());
        Self(
            ProgressBar::with_draw_target(Some(Self::STEPS), ProgressDrawTarget::hidden())
                .with_style(style)
                .with_finish(ProgressFinish::AndClear),
        )
    }

    pub fn set(&self, stage: &'static str, fraction: f64) {
        if self.0.is_hidden() && self.0.elapsed() > Duration::from_millis(250) {
            self.0.set_draw_target(ProgressDrawTarget::stderr());
            *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) = Some(self.0.downgrade());
        }
        self.0.set_message(stage);
        self.0.set_position((fraction * Self::STEPS as f64) as u64);
    }
}

/// A callback that shows a bar for as long as it lives. Without a terminal, a long project says a line now and then.
pub fn progress_bar() -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync {
    let (bar, is_terminal, next_line) = (Bar::new(), std::io::stderr().is_terminal(), AtomicU64::new(2));
    move |progress| {
        bar.set(progress.stage(), progress.fraction());
        if let Some(left) = progress.time_left().map(|left| format!("about {} left", HumanDuration(left))) {
            // The lines grow further apart, up to a minute.
            let now = bar.0.elapsed().as_secs();
            let later = |next: u64| (!is_terminal && now >= next).then(|| now + now.min(60));
            if next_line.fetch_update(Ordering::Relaxed, Ordering::Relaxed, later).is_ok() {
                say(format_args!("{}: {:.0}%, {left}", progress.stage(), 100.0 * progress.fraction()));
            }
            bar.0.set_prefix(format!(", {left}"));
        }
        ControlFlow::Continue(())
    }
}

/// Six significant digits.
pub fn brief(number: f64) -> String {
    thinplate::internal::brief(number, 6)
}
