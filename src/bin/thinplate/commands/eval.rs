//! `thinplate eval`.

use std::path::{Path, PathBuf};

use clap::Args;
use thinplate::Output;
use thinplate::io::{Ruler, TableReader};

use crate::console::warn;
use crate::options::backend::{Backend, Evaluation};
use crate::options::fitting::Fitting;
use crate::options::geometry::Geometry;
use crate::options::measuring::Measuring;
use crate::outcome::{Outcome, usage};
use crate::outputs::check_paths;
use crate::queries::{read_queries, write_answers};

/// Evaluate a spline at scattered points, and write CSV
#[derive(Args)]
#[command(after_help = "Example:\n  thinplate eval survey.tps --at boreholes.csv --gradient -o heights.csv")]
pub struct Eval {
    /// A table, lidar, a GIS file of points or contours, a raster, a model file, or - for standard input
    #[arg(value_name = "POINTS|MODEL")]
    input: PathBuf,
    /// A table of queries, or - for standard input
    #[arg(long, value_name = "QUERIES")]
    at: PathBuf,
    /// The queries' coordinate columns [default: those of the sites, or the usual names]
    #[arg(long, value_name = "X,Y", value_delimiter = ',')]
    at_coords: Vec<String>,
    /// The result [default: standard output]
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    /// Add first derivatives
    #[arg(long)]
    gradient: bool,
    /// Add first and second derivatives, on the CPU
    #[arg(long)]
    hessian: bool,
    /// Add the mean, Gaussian and principal curvatures of a 2-D spline, on the CPU
    #[arg(long)]
    curvature: bool,
    /// Add the standard error of the noise-free surface
    #[arg(long)]
    standard_error: bool,
    #[command(flatten)]
    measuring: Measuring,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
    #[command(flatten)]
    evaluation: Evaluation,
}

impl Eval {
    pub fn run(self) -> Outcome {
        let Evaluation { backend, tolerance } = self.evaluation;
        let shown = if self.hessian {
            Output::Hessian
        } else if self.gradient {
            Output::Gradient
        } else {
            Output::Value
        };
        let output = if self.curvature { Output::Hessian } else { shown };
        if self.input == Path::new("-") && self.at == self.input {
            return usage("the points and the queries cannot both come from standard input");
        }
        if output == Output::Hessian && backend == Backend::Gpu {
            return usage("second derivatives and curvature are evaluated on the CPU; leave out --backend gpu");
        }
        let inputs = self.fitting.inputs([&self.input], &self.geometry)?;
        self.fitting.check_paths(inputs.paths(), &self.geometry, &self.output)?;
        check_paths(&[&self.at], self.output.iter().chain(&self.fitting.residuals))?;
        let opening = backend.open();
        let spline = self.fitting.load(&inputs, &self.geometry)?;
        let (dimension, columns, names) = (spline.dimension(), spline.columns(), spline.names());
        let units = if self.curvature { self.measuring.units(&spline)? } else { Default::default() };
        units.warning().iter().for_each(warn);
        let reader = self.fitting.reading.reader().queries_near(spline.bounds(), &names[..dimension]);
        let reader = spline.crs().into_iter().fold(reader, TableReader::matching);
        let covariates = spline.covariates().map_or(&[][..], |own| own.names());
        let queries = read_queries(&self.at, reader.coordinates(&self.at_coords).covariates(covariates))?;
        let given = queries.values();
        let errors = self.standard_error.then(|| spline.standard_errors()?.points(queries.sites(), given.as_flat()));
        let errors = errors.transpose().map_err(|error| queries.locate(error))?;
        let samples = opening.evaluator(&spline, tolerance).points_with(queries.sites(), given.as_flat(), output);
        let (samples, width) = (samples.map_err(|error| queries.locate(error))?, output.width(dimension, columns));
        spline.overshoot_at(&queries.sites(), &samples)?.iter().for_each(warn);

        let (axes, values) = names.split_at(dimension);
        let mut header = [axes, covariates, values].concat();
        if shown >= Output::Gradient {
            header.extend(values.iter().flat_map(|value| axes.iter().map(move |axis| format!("d{value}_d{axis}"))));
        }
        if shown >= Output::Hessian {
            header.extend(values.iter().flat_map(|value| {
                (0..dimension)
                    .flat_map(|a| (a..dimension).map(move |b| (a, b)))
                    .map(move |(a, b)| format!("d2{value}_d{}_d{}", axes[a], axes[b]))
            }));
        }
        let ruler = units.ruler();
        let curved = if self.curvature { columns } else { 0 };
        header.extend(
            values[..curved]
                .iter()
                .flat_map(|value| ["mean", "gaussian", "max", "min"].map(|kind| format!("{value}_{kind}_curvature"))),
        );
        header.extend(values.iter().filter(|_| self.standard_error).map(|value| format!("{value}_standard_error")));
        write_answers(self.output.as_deref(), &header, &queries, |query, numbers| {
            let sample = &samples[query * width..][..width];
            numbers.extend(given.row(query));
            numbers.extend(&sample[..shown.width(dimension, columns)]);
            for column in 0..curved {
                let (gradient, hessian) = (&sample[columns + 2 * column..], &sample[3 * (columns + column)..]);
                let metres = ruler.metres([0, 1].map(|axis| queries.sites().row(query)[axis]));
                let curvature =
                    Ruler::curvature(metres, [gradient[0], gradient[1]], [hessian[0], hessian[1], hessian[2]]);
                numbers.extend([curvature.mean(), curvature.gaussian()].into_iter().chain(curvature.principal()));
            }
            numbers.extend(errors.iter().flat_map(|all| &all[query * columns..][..columns]));
        })
    }
}
