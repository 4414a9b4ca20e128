//! A spline on the sphere, or with an anisotropy: an ordinary one, in another space.

use super::space::Space;
use super::{Form, Model, Spline};
use crate::anisotropy::Anisotropy;
use crate::error::Result;
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::output::{Output, check_finite};
use crate::points::Points;

#[derive(Clone, PartialEq)]
pub(crate) struct Embedded {
    pub space: Space,
    /// Over the embedded sites, row for row, and without any covariates.
    pub inner: Spline,
}

impl Embedded {
    /// Samples at the user's places, where `evaluate` gives those of the inner spline.
    pub fn points(
        &self,
        queries: &Points,
        output: Output,
        evaluate: impl FnOnce(&Points) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let samples = evaluate(&self.embed(queries)?)?;
        self.finish(queries, output, samples)
    }

    /// The first half of [`points`](Self::points).
    pub fn embed(&self, queries: &Points) -> Result<Points<'static>> {
        queries.check_queries(self.space.dimensions()[0])?;
        self.space.check(queries, "query")?;
        Ok(self.space.embed(queries.as_flat()))
    }

    /// The second half.
    pub fn finish(&self, queries: &Points, output: Output, samples: Vec<f64>) -> Result<Vec<f64>> {
        let samples = self.space.pull_back(queries.as_flat(), output, self.inner.columns(), samples);
        check_finite(&samples, output.width(queries.dimension(), self.inner.columns())).map(|()| samples)
    }

    /// Like [`Spline::jet`], in the outer spline's `frame`.
    pub(super) fn jet(&self, frame: &Frame, column: usize, point: &[f64], output: Output, jet: &mut [f64]) {
        let (place, inner) = (frame.user(point), &self.inner.model.frame);
        let local =
            Vec::from_iter((0..).zip(self.space.embed(&place).as_flat()).map(|(axis, &x)| inner.local(axis, x)));
        let [mut own, mut sample] = [(); 2].map(|()| vec![0.0; output.width(local.len(), 1)]);
        self.inner.jet(column, &local, output, &mut own);
        output.place(&own, local.len(), 0, inner.scale, &mut sample);
        output.place(&self.space.pull_back(&place, output, 1, sample), place.len(), 0, frame.scale.recip(), jet);
    }
}

impl Spline {
    /// Makes a fit of embedded `sites` into one of those sites themselves.
    pub(crate) fn embedded_in(self, space: Space, sites: Points) -> Result<Self> {
        let (bounds, own) = (Bounds::around(&sites)?, &*self.model);
        let mut report = own.report.clone();
        report.warnings.iter_mut().for_each(|warning| space.restore(&mut warning.note));
        Ok(Self::new(Model {
            frame: Frame::around(&bounds),
            bounds,
            sites: sites.into_numbers(),
            values: own.values.clone(),
            fitted: own.fitted.clone(),
            weights: own.weights.clone(),
            smoothing: own.smoothing,
            form: Form::Embedded(Embedded { space, inner: self.without_covariates() }),
            report,
            names: Vec::new(),
            crs: String::new(),
            active_set: Vec::new(),
            limits: own.limits,
            covariates: own.covariates.clone(),
        }))
    }

    pub(crate) fn embedded(&self) -> Option<&Embedded> {
        if let Form::Embedded(own) = &self.model.form { Some(own) } else { None }
    }

    /// The spline whose kernels these are: itself, or its inner one.
    pub(crate) fn innermost(&self) -> &Self {
        self.embedded().map_or(self, |own| &own.inner)
    }

    /// Whether it was fitted [on the sphere](crate::Builder::sphere).
    pub fn is_on_sphere(&self) -> bool {
        self.embedded().is_some_and(|own| own.space == Space::Sphere)
    }

    /// The [anisotropy](crate::Builder::anisotropy) that it was fitted with, if any.
    pub fn anisotropy(&self) -> Option<&Anisotropy> {
        if let Space::Stretched { by, .. } = &self.embedded()?.space { Some(by) } else { None }
    }
}
