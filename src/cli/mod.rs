//! The `thinplate` command: a module for each subcommand, and a few that they share.

mod backend;
mod bench;
mod console;
mod demo;
mod devices;
mod eval;
mod export;
mod fit;
mod geometry;
mod grid;
mod info;
mod measuring;
mod outputs;
mod reading;
mod source;
mod warp;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::Mutex;

use clap::{Parser, Subcommand};

use crate::error::Error;
use console::say;

/// Thin-plate splines: fitted in f64, evaluated on the GPU or the CPU within a stated error.
#[derive(Parser)]
#[command(
    name = "thinplate",
    version,
    after_help = "Example:\n  thinplate grid survey.csv --size 2049 -o terrain.tif --preview terrain.png"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Fit(fit::Fit),
    Grid(grid::GridCommand),
    Eval(eval::Eval),
    Info(info::Info),
    Warp(warp::WarpCommand),
    Export(export::Export),
    Bench(bench::Bench),
    Devices(devices::Devices),
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Demo(command) => command.run(),
            Self::Fit(command) => command.run(),
            Self::Grid(command) => command.run(),
            Self::Eval(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Warp(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Devices(command) => command.run(),
        }
    }
}

/// Why a command stopped early.
enum Failure {
    Usage(String),
    Job(Error),
    /// Whoever read standard output has seen enough.
    ClosedPipe,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Job(error)
    }
}

type Outcome<T = ()> = Result<T, Failure>;

fn usage<T>(text: impl Into<String>) -> Outcome<T> {
    Err(Failure::Usage(text.into()))
}

fn as_usage(error: Error) -> Failure {
    Failure::Usage(error.to_string())
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // Without the handler an interrupt merely leaves a temporary file behind.
    let _ = ctrlc::set_handler(|| {
        let _no_new_files = crate::io::Staged::abandon_all();
        std::process::exit(130);
    });
    // The library turns a decoder's or a driver's panic into an error, so one is shown only if it gets this far.
    static PANIC: Mutex<String> = Mutex::new(String::new());
    std::panic::set_hook(Box::new(|panic| PANIC.lock().into_iter().for_each(|mut last| *last = panic.to_string())));
    let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| arguments.command.run())) else {
        PANIC.lock().into_iter().for_each(|last| say(format_args!("error: this is a bug in thinplate, which {last}")));
        return ExitCode::from(101);
    };
    let (status, message) = match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(Failure::Job(error)) => (1, error.to_string()),
        Err(Failure::Usage(text)) => (2, text),
    };
    say(format_args!("error: {message}"));
    ExitCode::from(status)
}
