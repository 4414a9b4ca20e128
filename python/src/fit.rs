//! The options of a fit, from keyword arguments.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use thinplate::{Anisotropy, Builder, Duplicates, Method, Polygon, Result};

use crate::arrays::Rows;
use crate::features::lines;
use crate::grid::Grid;
use crate::jobs::here;
use crate::messages::named;

#[derive(FromPyObject)]
enum NumberOrWord<T> {
    Word(String),
    Number(T),
}

/// An option that is absent, or `None`, keeps the engine's default.
pub struct Options {
    smoothing: Option<NumberOrWord<f64>>,
    kernel: Option<String>,
    degree: Option<usize>,
    weights: Option<Rows>,
    duplicates: Option<String>,
    method: Option<String>,
    grid: Option<Grid>,
    tension: Option<f64>,
    reach: Option<f64>,
    breaklines: Vec<Rows>,
    faults: Vec<Rows>,
    lakes: Vec<(Vec<Rows>, Option<f64>)>,
    streams: Vec<Rows>,
    contours: Vec<Rows>,
    auto: Option<bool>,
    robust: Option<bool>,
    limits: Option<NumberOrWord<[f64; 2]>>,
    covariates: Option<(Rows, Vec<String>)>,
    sphere: Option<bool>,
    anisotropy: Option<Rows>,
}

fn get<'py, T: FromPyObjectOwned<'py>>(options: Option<&Bound<'py, PyDict>>, name: &str) -> PyResult<Option<T>> {
    let given = options.map(|options| options.get_item(name)).transpose()?.flatten();
    given.filter(|given| !given.is_none()).map(|given| given.extract().map_err(Into::into)).transpose()
}

impl Options {
    pub fn new(given: Option<&Bound<PyDict>>) -> PyResult<Self> {
        Ok(Self {
            smoothing: get(given, "smoothing")?,
            kernel: get(given, "kernel")?,
            degree: get(given, "degree")?,
            weights: get(given, "weights")?,
            duplicates: get(given, "duplicates")?,
            method: get(given, "method")?,
            grid: get(given, "grid")?,
            tension: get(given, "tension")?,
            reach: get(given, "reach")?,
            breaklines: get(given, "breaklines")?.unwrap_or_default(),
            faults: get(given, "faults")?.unwrap_or_default(),
            lakes: get(given, "lakes")?.unwrap_or_default(),
            streams: get(given, "streams")?.unwrap_or_default(),
            contours: get(given, "contours")?.unwrap_or_default(),
            auto: get(given, "auto")?,
            robust: get(given, "robust")?,
            limits: get(given, "limits")?,
            covariates: get(given, "covariates")?,
            sphere: get(given, "sphere")?,
            anisotropy: get(given, "anisotropy")?,
        })
    }

    pub fn builder(&self) -> Result<Builder<'_>> {
        let builder = self.weights.iter().map(Rows::as_flat).fold(self.without_rows()?, Builder::weights);
        Ok(self.covariates.iter().fold(builder, |builder, (rows, names)| builder.covariates(rows.as_flat(), names)))
    }

    /// All but those that have a number for each site.
    pub fn without_rows(&self) -> Result<Builder<'static>> {
        const METHODS: [(&str, Method); 3] =
            [("spline", Method::Spline), ("grid", Method::Grid), ("bspline", Method::BSpline)];
        const DUPLICATES: [(&str, Duplicates); 2] = [("error", Duplicates::Error), ("mean", Duplicates::Mean)];
        let method = self.method.as_ref().map(|name| named("method", name, &METHODS)).transpose()?;
        let duplicates = self.duplicates.as_ref().map(|name| named("duplicates", name, &DUPLICATES)).transpose()?;
        let mut builder = match &self.smoothing {
            Some(NumberOrWord::Number(smoothing)) => Builder::default().smoothing(*smoothing),
            Some(NumberOrWord::Word(word)) => {
                named("smoothing", word, &[("auto", ())]).map(|()| Builder::default().auto_smoothing())?
            }
            None => Builder::default(),
        };
        builder = match &self.limits {
            Some(NumberOrWord::Number([lowest, highest])) => builder.limits(*lowest, *highest),
            Some(NumberOrWord::Word(word)) => {
                named("limits", word, &[("data", ())]).map(|()| builder.limits_of_data())?
            }
            None => builder,
        };
        builder = self.kernel.as_ref().map(|name| name.parse()).transpose()?.into_iter().fold(builder, Builder::kernel);
        builder = self.degree.into_iter().fold(builder, Builder::degree);
        builder = duplicates.into_iter().fold(builder, Builder::duplicates);
        builder = method.into_iter().fold(builder, Builder::method);
        builder = self.tension.into_iter().fold(builder, Builder::tension);
        builder = self.reach.into_iter().fold(builder, Builder::reach);
        builder = builder.breaklines(lines(&self.breaklines)).contours(lines(&self.contours));
        builder = builder.faults(lines(&self.faults)).streams(lines(&self.streams));
        for (rings, level) in &self.lakes {
            builder = builder.lake(&Polygon::new(lines::<2>(rings))?, *level);
        }
        builder = self.grid.iter().map(|grid| &grid.0).fold(builder, Builder::for_grid);
        builder = if self.sphere == Some(true) { builder.sphere() } else { builder };
        if let Some(given) = &self.anisotropy {
            let is_scales = given.points().len() == 1;
            let own = if is_scales { Anisotropy::scales } else { Anisotropy::from_matrix };
            builder = builder.anisotropy(own(given.as_flat())?);
        }
        builder = if self.auto == Some(true) { builder.auto() } else { builder };
        Ok(if self.robust == Some(true) { builder.robust() } else { builder })
    }
}

/// The matrix of a rotated anisotropy.
#[pyfunction]
pub fn rotation(angles: Vec<f64>, ratios: Vec<f64>) -> PyResult<Vec<f64>> {
    here(|| Ok(Anisotropy::rotated(&angles, &ratios)?.matrix().to_vec()))
}
