//! From POINTS or MODEL on the command line to a spline.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use clap::{Args, ValueEnum};

use super::console::{Bar, brief, say, warn};
use super::{Outcome, usage};
use crate::fit::Duplicates;
use crate::io::{Table, TableReader, default_names, extension, is_model, read_bytes};
use crate::kernel::Kernel;
use crate::spline::{Solver, Spline};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Smoothing {
    Given(f64),
    Auto,
}

pub(super) fn smoothing(text: &str) -> Result<Smoothing, &'static str> {
    let given = text.parse().ok().filter(|number: &f64| *number >= 0.0 && number.is_finite()).map(Smoothing::Given);
    given.or((text == "auto").then_some(Smoothing::Auto)).ok_or("it must be a number from 0 up, or auto")
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Repeats {
    Error,
    Mean,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Fitting POINTS")]
pub(super) struct Fitting {
    /// The weight λ of the bending energy, in the data's units, or auto for cross-validation [default: 0]
    #[arg(long, value_name = "L|auto", value_parser = smoothing, allow_hyphen_values = true)]
    smoothing: Option<Smoothing>,
    /// The coordinate columns, by name or by number from 1. Their count is the dimension
    #[arg(long, value_name = "X,Y", value_delimiter = ',')]
    coords: Vec<String>,
    /// The value columns
    #[arg(long, value_name = "Z", value_delimiter = ',')]
    values: Vec<String>,
    /// A column of positive weights, which matter under smoothing
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    /// A value that marks a row to skip; may be nan
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    nodata: Option<f64>,
    /// The lidar classes to take [default: ground, if classified]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    classes: Vec<u8>,
    /// linear (r), thin-plate (r2logr), cubic (r3), quartic (r4logr) or quintic (r5) [default: by dimension]
    #[arg(long, value_name = "NAME")]
    kernel: Option<Kernel>,
    /// What to do about a site with two values [default: error]
    #[arg(long, value_enum)]
    duplicates: Option<Repeats>,
    /// Clamp a 1-D spline: the slopes at its two ends, for each value column
    #[arg(long, value_name = "LEFT,RIGHT", value_delimiter = ',', allow_hyphen_values = true)]
    end_slopes: Vec<f64>,
}

/// A spline, and where its rows were in the file that it was just fitted to.
pub(super) struct Source {
    pub spline: Spline,
    /// Empty for a model file.
    pub places: Vec<[u32; 2]>,
}

/// An input that has been read, and perhaps not fitted yet.
pub(super) enum Input {
    Model(Spline),
    Points(Box<Table>),
}

impl Fitting {
    pub fn read(&self, path: &Path) -> Outcome<Input> {
        let bytes = read_bytes(path)?;
        if !is_model(&bytes) && extension(path) != "tps" {
            return self.parse(bytes, path);
        }
        if *self != Self::default() {
            return usage(format!("{} is already fitted, so options for fitting do not apply to it", path.display()));
        }
        Ok(Input::Model(Spline::from_bytes(&bytes).map_err(|error| error.context(path.display()))?))
    }

    pub fn parse(&self, bytes: Vec<u8>, path: &Path) -> Outcome<Input> {
        let mut reader = Table::reader().coordinates(&self.coords).values(&self.values).classes(&self.classes);
        reader = self.weights.iter().fold(reader, |reader, column| reader.weights(column));
        reader = self.nodata.into_iter().fold(reader, TableReader::nodata);
        let table = reader.parse_file(bytes, path)?;
        say(format_args!("read {} points ({})", table.sites().len(), table.taken));
        table.warnings().iter().for_each(warn);
        Ok(Input::Points(Box::new(table)))
    }

    pub fn load(&self, path: &Path) -> Outcome<Source> {
        self.fit(self.read(path)?)
    }

    pub fn fit(&self, input: Input) -> Outcome<Source> {
        let table = match input {
            Input::Model(spline) => return Ok(Source { spline, places: Vec::new() }),
            Input::Points(table) => table,
        };
        let (slopes, []) = self.end_slopes.as_chunks() else {
            return usage("--end-slopes takes two numbers for each value column");
        };
        let bar = Bar::new();
        let mut builder = Spline::builder().weights(table.weights()).end_slopes(slopes).progress(move |progress| {
            bar.set(progress.stage(), progress.fraction());
            ControlFlow::Continue(())
        });
        builder = match self.smoothing.unwrap_or(Smoothing::Given(0.0)) {
            Smoothing::Given(smoothing) => builder.smoothing(smoothing),
            Smoothing::Auto => builder.auto_smoothing(),
        };
        builder = self.kernel.into_iter().fold(builder, |builder, kernel| builder.kernel(kernel));
        builder = builder.duplicates(if self.duplicates == Some(Repeats::Mean) {
            Duplicates::Mean
        } else {
            Duplicates::Error
        });
        let fitted = builder.fit(table.sites(), table.values());
        drop(builder);
        let mut spline = fitted.map_err(|error| table.locate(error))?;
        let model = Arc::make_mut(&mut spline.model);
        model.names.clone_from(&table.names);
        model.report.warnings.iter_mut().for_each(|warning| table.locate_note(&mut warning.note));
        announce(&spline);
        Ok(Source { spline, places: table.places })
    }
}

pub(super) fn announce(spline: &Spline) {
    let report = spline.report();
    let iterations = match report.solver() {
        Solver::Iterative | Solver::Multigrid => format!(", {} iterations", report.iterations()),
        _ => String::new(),
    };
    say(format_args!(
        "fit: {} solver{iterations}, largest residual {:.1e} of the value range",
        report.solver(),
        report.residual()
    ));
    if let (Some(dof), Some(noise)) = (report.effective_dof(), report.noise()) {
        let (smoothing, noise) = (brief(spline.smoothing()), brief(noise));
        say(format_args!("smoothing: λ = {smoothing}, {dof:.2} effective degrees of freedom, estimated noise {noise}"));
    }
    if spline.dimension() > 3 {
        say("note: from 4-D on no kernel minimises the bending energy, so this spline does not");
    }
    report.warnings().iter().for_each(warn);
}

/// The names of a spline's coordinates, then of its values.
pub(super) fn names(spline: &Spline) -> Vec<String> {
    if spline.model.names.is_empty() {
        default_names(spline.dimension(), spline.columns())
    } else {
        spline.model.names.clone()
    }
}

impl Input {
    pub fn sites(&self) -> crate::points::Points<'_> {
        match self {
            Self::Model(spline) => spline.sites(),
            Self::Points(table) => table.sites(),
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::Model(spline) => spline.columns(),
            Self::Points(table) => table.values().dimension(),
        }
    }
}
