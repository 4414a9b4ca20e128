//! The fitted model: its data, its reference evaluation and its energy.

mod covariates;
mod cuts;
mod embedded;
mod lattice;
mod pieces;
pub(crate) mod polynomial;
mod radial;
mod report;
mod sides;
mod space;
mod terms;
mod together;

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;

pub use covariates::Covariates;
pub(crate) use cuts::{Cuts, Nearness, waypoints, within};
pub(crate) use embedded::Embedded;
pub use lattice::Method;
pub(crate) use lattice::{Lattice, LatticeColumn, MARGIN, MOST_NODES, Taps, bordered, cubic_weights};
pub(crate) use pieces::{Pieces, PiecesColumn};
pub(crate) use radial::{DirectSum, Radial, RadialColumn, add_derivatives, rounding_floor};
pub use report::{Report, Solver};
pub(crate) use sides::Blend;
pub(crate) use space::Space;
pub(crate) use together::{MANY_COLUMNS, sum_together};

use crate::error::Result;
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::points::Points;

/// A fitted spline. Clones share their data.
///
/// Make one with [`Spline::fit`] or [`Spline::builder`]. [`Spline::points`] is the slow, exact
/// reference; for many samples use an [`Evaluator`](crate::Evaluator), or compile a [`Plan`](crate::Plan).
#[derive(Clone, PartialEq)]
pub struct Spline {
    pub(crate) model: Arc<Model>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Model {
    pub frame: Frame,
    pub bounds: Bounds,
    /// Row after row as given, like `values` and `fitted`.
    pub sites: Vec<f64>,
    pub values: Vec<f64>,
    pub fitted: Vec<f64>,
    /// Empty when all are 1.
    pub weights: Vec<f64>,
    pub smoothing: f64,
    pub form: Form,
    pub report: Report,
    /// Of the coordinates, then the values, if they came from a table.
    pub names: Vec<String>,
    /// The definition of the coordinate system, or empty.
    pub crs: String,
    /// The further sites that hold the surface at a limit. A form's rows count them after the given ones.
    pub active_set: Vec<f64>,
    pub limits: [f64; 2],
    /// The form is the surface without their effect, which `values` and `fitted` include.
    pub covariates: Option<Covariates>,
}

pub(crate) const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone, PartialEq)]
pub(crate) enum Form {
    Radial(Radial),
    Pieces(Pieces),
    Lattice(Lattice),
    Embedded(Embedded),
}

pub(crate) fn extremes(numbers: impl Iterator<Item = f64>) -> [f64; 2] {
    // These pass over NaN as `min` and `max` do, and take one instruction each.
    let widen = |[low, high]: [f64; 2], x: f64| [if x < low { x } else { low }, if x > high { x } else { high }];
    numbers.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// The middle and the width of a column's values. A constant column's width is its magnitude, or 1.
pub(crate) fn middle_and_range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let [low, high] = extremes(values);
    let range = [high - low, high.abs(), 1.0].into_iter().find(|&range| range > 0.0).unwrap_or(1.0);
    (low.midpoint(high), range)
}

/// What to call columns that have no header.
pub(crate) fn default_names(dimension: usize, columns: usize) -> Vec<String> {
    let letter = |axis: usize| ["x", "y", "z"][axis].to_owned();
    let coordinate = |axis: usize| if dimension <= 3 { letter(axis) } else { format!("x{}", axis + 1) };
    let value = |column: usize| match (dimension, columns) {
        (1 | 2, 1) => letter(dimension),
        (_, 1) => "value".to_owned(),
        _ => format!("value{}", column + 1),
    };
    (0..dimension).map(coordinate).chain((0..columns).map(value)).collect()
}

impl Spline {
    pub(crate) fn new(model: Model) -> Self {
        Self { model: Arc::new(model) }
    }

    /// The coordinates of a site.
    pub fn dimension(&self) -> usize {
        self.model.frame.dimension()
    }

    /// The values at a site.
    pub fn columns(&self) -> usize {
        self.model.values.len() / self.sites().len()
    }

    /// The sites, as they were given.
    pub fn sites(&self) -> Points<'_> {
        Points::from_flat(&self.model.sites, self.dimension())
    }

    /// The values, as they were given.
    pub fn values(&self) -> Points<'_> {
        Points::from_flat(&self.model.values, self.columns())
    }

    /// The names of the coordinates, then of the values: a table's own, or else `x`, `y` and so on.
    pub fn names(&self) -> Vec<String> {
        if self.model.names.is_empty() {
            default_names(self.dimension(), self.columns())
        } else {
            self.model.names.clone()
        }
    }

    /// The sites' bounding box.
    pub fn bounds(&self) -> &Bounds {
        &self.model.bounds
    }

    /// The radial kernel. A lattice has none.
    pub fn kernel(&self) -> Option<Kernel> {
        match &self.model.form {
            Form::Radial(radial) => Some(radial.kernel),
            Form::Pieces(_) => Some(Kernel::Cubic),
            Form::Lattice(_) => None,
            Form::Embedded(own) => own.inner.kernel(),
        }
    }

    /// The method that it was fitted by.
    pub fn method(&self) -> Method {
        self.lattice().map_or(Method::Spline, |lattice| if lattice.is_cubic { Method::BSpline } else { Method::Grid })
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        if let Form::Lattice(lattice) = &self.model.form { Some(lattice) } else { None }
    }

    /// How many nodes or knots its lattice was given along each axis, if it has one.
    pub fn lattice_size(&self) -> Option<[usize; 2]> {
        self.lattice().map(|lattice| lattice.cells.map(|cells| cells + 1 - 2 * lattice.rim))
    }

    /// The box through those nodes.
    pub(crate) fn lattice_bounds(&self) -> Option<Bounds> {
        let (lattice, frame) = (self.lattice()?, &self.model.frame);
        let at = |axis: usize, node: usize| {
            frame.origin[axis] + frame.scale * (lattice.first[axis] + node as f64 * lattice.step[axis])
        };
        Bounds::new(
            [0, 1].map(|axis| at(axis, lattice.rim)),
            [0, 1].map(|axis| at(axis, lattice.cells[axis] - lattice.rim)),
        )
        .ok()
    }

    /// Each row's weight in the fit, which is 0 for a blunder. It is empty if all are 1.
    pub fn weights(&self) -> &[f64] {
        &self.model.weights
    }

    /// The lowest and highest value that the fit was to keep to, which may be infinite.
    ///
    /// It keeps to them within 1e-3 of the range, over its lattice, or else over the sites' box and any that it
    /// was to [cover](crate::Builder::cover). An [`Evaluator`](crate::Evaluator), rasters and meshes cut off the rest,
    /// and whatever lies beyond. [`points`](Self::points), plans and shaders give the fitted surface itself.
    pub fn limits(&self) -> [f64; 2] {
        self.model.limits
    }

    /// The tension, if its method has one.
    pub fn tension(&self) -> Option<f64> {
        self.lattice().map(|lattice| lattice.tension)
    }

    /// The [reach](crate::Builder::reach) that it was fitted with, if any.
    pub fn reach(&self) -> Option<f64> {
        self.lattice()?.reach
    }

    /// The smoothing `λ`, given or chosen, in the units of the data.
    pub fn smoothing(&self) -> f64 {
        self.model.smoothing
    }

    /// How the fit went.
    pub fn report(&self) -> &Report {
        &self.model.report
    }

    /// Each given value minus the spline's value there, row after row.
    pub fn residuals(&self) -> Vec<f64> {
        self.model.values.iter().zip(&self.model.fitted).map(|(value, fitted)| value - fitted).collect()
    }

    /// Evaluates in f64, by the direct sum over all sites or from the lattice. Tolerances are measured against this.
    ///
    /// Like plans and shaders, it is bilinear in a cell that a [breakline](crate::Builder::breaklines) or a fault
    /// cuts. An [`Evaluator`](crate::Evaluator), rasters and meshes keep the break sharp.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for a query that is not finite, has another dimension, or is so far away that the result
    /// overflows, and for a spline with [covariates](crate::Evaluator::points_with). `TooLarge` if memory is short.
    pub fn points<'a>(&self, queries: impl Into<Points<'a>>, output: Output) -> Result<Vec<f64>> {
        let queries = queries.into();
        self.require_no_covariates()?;
        if let Some(own) = self.embedded() {
            return own.points(&queries, output, |embedded| own.inner.points(embedded, output));
        }
        queries.check_queries(self.dimension())?;
        let width = output.width(self.dimension(), self.columns());
        let mut samples = memory::zeros(queries.len(), width, "the result")?;
        let batch = if self.lattice().is_some() { 4096 } else { (20_000 / self.sites().len()).max(1) };
        samples.par_chunks_mut(batch * width).enumerate().for_each(|(index, samples)| {
            let mut sampler = Sampler::new(self, output);
            for (sample, query) in samples.chunks_mut(width).zip(queries.rows().skip(index * batch)) {
                sampler.sample(query, sample);
            }
        });
        check_finite(&samples, width)?;
        Ok(samples)
    }

    /// What a tolerance on this column is a fraction of.
    pub(crate) fn range(&self, column: usize) -> f64 {
        middle_and_range(self.extremes(column).into_iter()).1
    }

    pub(crate) fn extremes(&self, column: usize) -> [f64; 2] {
        extremes(self.values().rows().map(|row| row[column]))
    }

    /// One column's value and derivatives at a point, all in the local frame.
    pub(crate) fn jet(&self, column: usize, point: &[f64], output: Output, jet: &mut [f64]) {
        match &self.model.form {
            Form::Radial(radial) => radial.jet(column, point, output, jet),
            Form::Lattice(lattice) => lattice.jet(column, &lattice.taps(0, point[0]), &lattice.taps(1, point[1]), jet),
            Form::Embedded(own) => own.jet(&self.model.frame, column, point, output, jet),
            Form::Pieces(pieces) => {
                let derivatives = pieces.derivatives(column, pieces.piece_at(point[0]), point[0]);
                jet.copy_from_slice(&derivatives[..jet.len()]);
            }
        }
    }
}

/// Reference evaluation, one query at a time.
pub(crate) struct Sampler<'a> {
    spline: &'a Spline,
    output: Output,
    local: Vec<f64>,
    jet: Vec<f64>,
    shapes: Vec<f64>,
}

impl<'a> Sampler<'a> {
    pub fn new(spline: &'a Spline, output: Output) -> Self {
        let dimension = spline.dimension();
        Self {
            spline,
            output,
            local: vec![0.0; dimension],
            jet: vec![0.0; output.width(dimension, 1)],
            shapes: Vec::new(),
        }
    }

    pub fn sample(&mut self, query: &[f64], sample: &mut [f64]) {
        let frame = &self.spline.model.frame;
        for (axis, local) in self.local.iter_mut().enumerate() {
            *local = frame.local(axis, query[axis]);
        }
        if let (Form::Radial(radial), Output::Value) = (&self.spline.model.form, self.output) {
            return radial.values(&self.local, &mut self.shapes, sample);
        }
        for column in 0..sample.len() / self.jet.len() {
            self.spline.jet(column, &self.local, self.output, &mut self.jet);
            self.output.place(&self.jet, query.len(), column, frame.scale, sample);
        }
    }
}

impl fmt::Debug for Spline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Spline")
            .field("sites", &self.sites().len())
            .field("dimension", &self.dimension())
            .field("columns", &self.columns())
            .field("method", &self.method())
            .field("kernel", &self.kernel())
            .field("smoothing", &self.smoothing())
            .finish_non_exhaustive()
    }
}
