//! `thinplate info`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use thinplate::{Bounds, LeaveOneOut, Spline};

use crate::announce::warn_of_overshoot;
use crate::console::brief;
use crate::options::fitting::Fitting;
use crate::options::geometry::Geometry;
use crate::outcome::Outcome;
use crate::outputs::print;
use crate::residuals::{Places, leave_one_out, places};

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
    /// Add the exact and the approximate thin-plate energy of this rectangle
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = crate::options::geometry::bounds, allow_hyphen_values = true)]
    energy: Option<Bounds>,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
}

impl Info {
    pub fn run(self) -> Outcome {
        let inputs = self.fitting.inputs([&self.input], &self.geometry)?;
        self.fitting.check_paths(inputs.paths(), &self.geometry, None::<&Path>)?;
        let input = self.fitting.read_for(&inputs, &self.geometry)?;
        let places = places(&input);
        let spline = &self.fitting.stations.finish(self.fitting.spline(input, &self.geometry)?)?;
        warn_of_overshoot(spline);
        let (report, residuals, names, dimension) =
            (spline.report(), spline.residuals(), spline.names(), spline.dimension());
        let left_out = leave_one_out(spline, self.fitting.residuals.is_some());
        if let Some(path) = &self.fitting.residuals {
            crate::residuals::write(path, spline, &places, left_out.as_ref())?;
        }
        let polynomials: Vec<Vec<f64>> = (0..spline.columns()).filter_map(|column| spline.polynomial(column)).collect();
        let (affine, quadratic) = (dimension + 1, (dimension + 1) * (dimension + 2) / 2);
        let terms = |start: usize, end: usize| {
            let part = |all: &Vec<f64>| Vec::from_iter((start..end).map(|term| *all.get(term).unwrap_or(&0.0)));
            polynomials.iter().any(|all| all.len() > start).then(|| Vec::from_iter(polynomials.iter().map(part)))
        };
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
            "reach": spline.reach(),
            "kernel": spline.kernel().map(|kernel| kernel.to_string()),
            "smoothing": spline.smoothing(),
            "effective_dof": report.effective_dof().or(left_out.as_ref().map(LeaveOneOut::effective_dof)),
            "noise": report.noise(),
            "gcv_score": (left_out.is_some() || report.noise().is_some()).then(|| spline.cross_validation().ok()?.score()),
            "covariates": spline.covariates().map(|own| own.names()),
            "coefficients": spline.covariates().map(|own| Vec::from_iter(own.coefficients().rows().map(Vec::from))),
            "sphere": spline.is_on_sphere().then_some(true),
            "anisotropy": spline.anisotropy().map(|own| Vec::from_iter(own.matrix().chunks(dimension))),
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
            "affine": terms(0, affine),
            "quadratic": terms(affine, quadratic),
            "higher_terms": terms(quadratic, polynomials.first().map_or(0, Vec::len)),
            "exact_energy": energy.map(|energy| energy.exact()),
            "approximate_energy": energy.map(|energy| energy.approximate()),
            "worst_rows": worst_rows(spline, &places, &residuals, left_out.as_ref()),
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

/// The rows that the others predict worst or, where that is unknown, that the spline misses most.
fn worst_rows(spline: &Spline, places: &Places, residuals: &[f64], left_out: Option<&LeaveOneOut>) -> Vec<Value> {
    let columns = spline.columns();
    let error = |index: usize| left_out.and_then(|left_out| left_out.errors()[index]);
    let size = |index: &usize| error(*index).unwrap_or(residuals[*index]).abs();
    let worst_of = |row: usize| (row * columns..(row + 1) * columns).max_by(|a, b| size(a).total_cmp(&size(b)));
    let mut indices: Vec<usize> =
        (0..places.rows.len()).filter(|&row| places.rows[row].0 > 0).filter_map(worst_of).collect();
    indices.sort_by(|a, b| size(b).total_cmp(&size(a)));
    let describe = |&index: &usize| {
        let (row, line) = places.rows[index / columns];
        json!({ "row": row, "line": line, "residual": residuals[index], "leave_one_out": error(index) })
    };
    indices.iter().take(5).map(describe).collect()
}
