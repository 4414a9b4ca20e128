//! `thinplate info`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use thinplate::io::Input;
use thinplate::{Bounds, LeaveOneOut, Spline};

use crate::console::{brief, say};
use crate::options::fitting::{Fitting, warn_of_overshoot};
use crate::options::geometry::Geometry;
use crate::outcome::Outcome;
use crate::outputs::{check_paths, print, write_table};

/// Leave-one-out errors cost a dense fit: the most sites for the summary, and for `--residuals`.
const DENSE_SITES: [usize; 2] = [2_000, 10_000];

/// Describe a fit: its energy, its polynomial and its worst rows
#[derive(Args)]
#[command(after_help = "Example:\n  thinplate info survey.csv --smoothing auto --residuals residuals.csv")]
pub struct Info {
    /// A table, lidar, a GIS file of points or contours, a raster, a model file, or - for standard input
    #[arg(value_name = "POINTS|MODEL")]
    input: PathBuf,
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Write each site's residual and, up to 10,000 sites, its leave-one-out error
    #[arg(long, value_name = "FILE.csv")]
    residuals: Option<PathBuf>,
    /// Add the exact and the approximate thin-plate energy of this rectangle
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = crate::options::geometry::bounds, allow_hyphen_values = true)]
    energy: Option<Bounds>,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
}

/// A spline, and where its rows were in any file that it was just fitted to.
struct Source {
    spline: Spline,
    places: Vec<(usize, Option<usize>)>,
}

impl Info {
    pub fn run(self) -> Outcome {
        check_paths(&[&self.input], &self.residuals)?;
        let input = self.fitting.read_for(&self.input, &self.geometry)?;
        let places = if let Input::Points(table) = &input { table.places().collect() } else { Vec::new() };
        let source = Source { spline: self.fitting.fit(input, &self.geometry)?, places };
        let (spline, report) = (&source.spline, source.spline.report());
        warn_of_overshoot(spline);
        let (residuals, names, dimension) = (spline.residuals(), spline.names(), spline.dimension());
        let is_dense = spline.sites().len() <= DENSE_SITES[usize::from(self.residuals.is_some())];
        let left_out = is_dense.then(|| spline.leave_one_out().ok()).flatten();
        if let Some(path) = &self.residuals {
            if left_out.is_none() {
                say("note: leave-one-out errors need a kernel spline with free ends and at most 10,000 sites");
            }
            write_residuals(path, &source, &residuals, left_out.as_ref())?;
        }
        let polynomials: Vec<Vec<f64>> = (0..spline.columns()).filter_map(|column| spline.polynomial(column)).collect();
        let energy = self.energy.as_ref().map(|region| spline.surface_energy(region)).transpose()?;
        let mut facts = json!({
            "points": spline.sites().len(),
            "dimension": dimension,
            "coordinates": names[..dimension],
            "values": names[dimension..],
            "bounds": ([spline.bounds().min(), spline.bounds().max()].concat()),
            "crs": spline.crs().map(|crs| crs.to_string()),
            "method": spline.method().to_string(),
            "lattice": spline.lattice_size(),
            "tension": spline.tension(),
            "kernel": spline.kernel().map(|kernel| kernel.to_string()),
            "smoothing": spline.smoothing(),
            "effective_dof": report.effective_dof().or(left_out.as_ref().map(LeaveOneOut::effective_dof)),
            "noise": report.noise(),
            "expected_error": report.expected_error(),
            "limits": spline.limits().iter().any(|limit| limit.is_finite()).then(|| spline.limits()),
            "rejected": spline.weights().contains(&0.0).then(|| spline.weights().iter().filter(|&&weight| weight == 0.0).count()),
            "solver": report.solver().to_string(),
            "iterations": report.iterations(),
            "solver_residual": report.residual(),
            "max_residual": residuals.iter().fold(0.0, |most, residual| residual.abs().max(most)),
            "rms_residual": (residuals.iter().map(|residual| residual * residual).sum::<f64>() / residuals.len() as f64).sqrt(),
            "bending_energy": spline.bending_energy(),
            "functional": spline.functional(),
            "affine": (!polynomials.is_empty()).then(|| polynomials.iter().map(|terms| &terms[..=dimension]).collect::<Vec<_>>()),
            "quadratic": polynomials.iter().any(|terms| terms.len() > dimension + 1)
                .then(|| polynomials.iter().map(|terms| &terms[dimension + 1..]).collect::<Vec<_>>()),
            "exact_energy": energy.map(|energy| energy.exact()),
            "approximate_energy": energy.map(|energy| energy.approximate()),
            "worst_rows": worst_rows(&source, &residuals, left_out.as_ref()),
        });
        facts.as_object_mut().into_iter().for_each(|facts| facts.retain(|_, fact| !fact.is_null()));
        if self.json {
            return print(format_args!("{facts:#}"));
        }
        let line = |(name, fact): (&String, &Value)| format!("{:19} {}", name.replace('_', " "), readable(fact));
        print(facts.as_object().into_iter().flatten().map(line).collect::<Vec<_>>().join("\n"))
    }
}

fn readable(fact: &Value) -> String {
    let joined = |parts: Vec<String>, nested: bool| parts.join(if nested { "\n                    " } else { ", " });
    match fact {
        Value::Number(number) if number.is_f64() => brief(number.as_f64().unwrap_or_default()),
        Value::String(text) => text.chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect(),
        Value::Array(items) => {
            joined(items.iter().map(readable).collect(), items.iter().any(|item| item.is_array() || item.is_object()))
        }
        Value::Object(fields) => {
            let known = fields.iter().filter(|field| !field.1.is_null());
            joined(known.map(|(name, fact)| format!("{} {}", name.replace('_', "-"), readable(fact))).collect(), false)
        }
        other => other.to_string(),
    }
}

fn row_number(source: &Source, row: usize) -> usize {
    source.places.get(row).map_or(row + 1, |place| place.0)
}

/// The rows that the others predict worst or, where that is unknown, that the spline misses most.
fn worst_rows(source: &Source, residuals: &[f64], left_out: Option<&LeaveOneOut>) -> Vec<Value> {
    let columns = source.spline.columns();
    let error = |index: usize| left_out.and_then(|left_out| left_out.errors()[index]);
    let size = |index: &usize| error(*index).unwrap_or(residuals[*index]).abs();
    let worst_of = |row: usize| (row * columns..(row + 1) * columns).max_by(|a, b| size(a).total_cmp(&size(b)));
    let mut indices: Vec<usize> = (0..residuals.len() / columns).filter_map(worst_of).collect();
    indices.sort_by(|a, b| size(b).total_cmp(&size(a)));
    let describe = |&index: &usize| {
        let line = source.places.get(index / columns).and_then(|place| place.1);
        json!({ "row": row_number(source, index / columns), "line": line, "residual": residuals[index], "leave_one_out": error(index) })
    };
    indices.iter().take(5).map(describe).collect()
}

fn write_residuals(path: &Path, source: &Source, residuals: &[f64], left_out: Option<&LeaveOneOut>) -> Outcome {
    let (spline, columns) = (&source.spline, source.spline.columns());
    let names = spline.names();
    let mut header = [&["row".to_owned()], &names[..]].concat();
    for kind in ["residual"].into_iter().chain(left_out.map(|_| "leave_one_out")) {
        header.extend(
            names[spline.dimension()..]
                .iter()
                .map(|name| if columns == 1 { kind.to_owned() } else { format!("{name}_{kind}") }),
        );
    }
    write_table(Some(path), &header, spline.sites().len(), |row, numbers| {
        numbers.push(row_number(source, row) as f64);
        numbers.extend(
            [spline.sites().row(row), spline.values().row(row), &residuals[row * columns..][..columns]].concat(),
        );
        numbers.extend(
            left_out
                .iter()
                .flat_map(|all| &all.errors()[row * columns..][..columns])
                .map(|error| error.unwrap_or(f64::NAN)),
        );
    })
}
