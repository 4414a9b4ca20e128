//! `thinplate bench`.

mod frame;
mod game;
mod inputs;
mod jobs;
mod plot;
mod report;
mod snippet;
mod timing;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use thinplate::gpu::{Gpu, adapters};
use thinplate::io::Staged;
use thinplate::{Error, ErrorKind, Result};

use crate::console::{Bar, say};
use crate::options::backend::{Backend, Evaluation};
use crate::outcome::{Outcome, usage};
use crate::outputs::{check_paths, extension, print};
use timing::Session;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Job {
    Read,
    Fit,
    Plan,
    Upload,
    Grid,
    Points,
    Snippet,
    SnippetTexture,
    Lookup,
    Direct,
    Matrix,
    Warp,
    Edit,
    Brush,
    Undo,
    Drag,
    DragAlong,
    DragOut,
    Height,
    Ray,
    Range,
    Mesh,
    Handles,
    Deform,
    #[value(name = "fit-3d")]
    Fit3d,
    #[value(name = "plan-3d")]
    Plan3d,
    #[value(name = "grid-3d")]
    Grid3d,
    #[value(name = "snippet-3d")]
    Snippet3d,
}

impl Job {
    const IN_3D: [Self; 4] = [Self::Fit3d, Self::Plan3d, Self::Grid3d, Self::Snippet3d];

    /// The job that it is timed together with.
    fn leader(self) -> Self {
        match self {
            Self::SnippetTexture | Self::Lookup => Self::Snippet,
            Self::Undo => Self::Brush,
            Self::DragAlong | Self::DragOut => Self::Drag,
            Self::Height => Self::Ray,
            Self::Handles => Self::Deform,
            own => own,
        }
    }
}

fn within(low: u64, high: u64) -> clap::builder::RangedU64ValueParser<usize> {
    clap::builder::RangedU64ValueParser::new().range(low..=high)
}

/// Time this machine, and check every result against the f64 reference
///
/// The backend `auto` times both the CPU and the best adapter, even a software one.
#[derive(Args)]
#[command(after_help = "Examples:\n  thinplate bench --plot speed.svg\n  \
                        thinplate bench --jobs snippet --tolerance 1e-3 --markdown\n  \
                        thinplate bench --json > before.json && thinplate bench --baseline before.json")]
pub struct Bench {
    /// The numbers of sites, of synthetic terrain
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "100,5000,50000", value_parser = within(3, 100_000_000))]
    sites: Vec<usize>,
    /// Time this table of 2-D points instead
    #[arg(long, value_name = "POINTS", conflicts_with = "sites")]
    input: Option<PathBuf>,
    /// The sides of the grids. Matrices take the same up to 4096, images half, and frames the smallest
    #[arg(long, value_name = "W,W", value_delimiter = ',', default_value = "1024,4096", value_parser = within(8, 32_768))]
    sizes: Vec<usize>,
    /// The numbers of scattered queries
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "250000", value_parser = within(1, 100_000_000))]
    queries: Vec<usize>,
    /// Time only these
    #[arg(long, value_enum, value_name = "JOB,JOB", value_delimiter = ',')]
    jobs: Vec<Job>,
    /// Timed runs of each row, after one that is not
    #[arg(long, value_name = "N", default_value = "3", value_parser = within(1, 10_000))]
    repeats: usize,
    /// The adapter: any part of its line in `thinplate devices`
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Write a Markdown table, to paste into a report
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    /// Also draw the throughputs
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Compare with the JSON of an earlier run
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    evaluation: Evaluation,
}

impl Bench {
    pub fn run(self) -> Outcome {
        if self.plot.as_ref().is_some_and(|path| extension(path) != "svg") {
            return usage("the plot is an .svg file");
        }
        check_paths(&self.input.iter().chain(&self.baseline).map(AsRef::as_ref).collect::<Vec<_>>(), &self.plot)?;
        let baseline = self.baseline.as_deref().map(report::read_baseline).transpose()?;
        let gpu = self.open()?;
        let mut session = Session {
            options: &self,
            gpu: gpu.as_ref().map(thinplate::bench::timed),
            rows: Vec::new(),
            bar: Bar::new(),
            done: 0.0,
        };
        session.run_all()?;
        let rows = std::mem::take(&mut session.rows);
        drop(session);
        let results = report::results(&self, gpu.as_ref(), &rows, baseline.as_ref());
        if let Some(path) = &self.plot {
            Staged::with(path, plot::draw(&rows, &report::heading(&results))?.as_bytes())?.commit()?;
        }
        print(match (self.json, self.markdown) {
            (true, _) => format!("{results:#}"),
            (_, true) => report::markdown(&results),
            _ => report::table(&results),
        })?;
        match rows.iter().find(|row| !row.passes()) {
            Some(row) => Err(Error::new(ErrorKind::Tolerance, format!("{} missed its tolerance", row.label())).into()),
            None => Ok(()),
        }
    }

    fn open(&self) -> Result<Option<Gpu>> {
        match (self.evaluation.backend, &self.adapter) {
            (Backend::Cpu, _) => Ok(None),
            (_, Some(name)) => {
                let named = adapters()
                    .into_iter()
                    .find(|adapter| adapter.to_string().to_lowercase().contains(&name.to_lowercase()));
                let missing =
                    || Error::new(ErrorKind::Gpu, format!("no adapter matches {name:?}; see thinplate devices"));
                named.ok_or_else(missing)?.open().map(Some)
            }
            (Backend::Gpu, None) => Gpu::new().map(Some),
            (Backend::Auto, None) => {
                Ok(Gpu::new().inspect_err(|error| say(format_args!("timing the CPU alone: {error}"))).ok())
            }
        }
    }
}
