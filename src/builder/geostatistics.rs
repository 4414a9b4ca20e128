//! The options for station data: covariates, the sphere and anisotropy.

use super::Builder;
use crate::anisotropy::Anisotropy;
use crate::error::{Hint, Warning, WarningKind, brief};
use crate::fit::Smoothing;
use crate::spline::{Spline, extremes};

impl<'a> Builder<'a> {
    /// Lets the values also depend linearly on further variables, such as elevation. `rows` has one number for each of
    /// the `names` at each site.
    ///
    /// The spline is then evaluated by [`Evaluator::points_with`](crate::Evaluator::points_with). On a lattice,
    /// covariates need smoothing. They do not go with automatic, robust or limited fits, or with features.
    ///
    /// ```
    /// use thinplate::{Evaluator, Output, Spline};
    ///
    /// let stations = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
    /// let elevations = [200.0, 900.0, 1500.0, 400.0, 2400.0];
    /// let temperatures = elevations.map(|metres| 15.0 - 0.006 * metres);
    /// let spline = Spline::builder().covariates(&elevations, ["elevation"]).fit(&stations, &temperatures)?;
    /// assert!((spline.covariates().unwrap().coefficients().row(0)[0] + 0.006).abs() < 1e-9);
    /// let summit = Evaluator::new(&spline).points_with(&[[50.0, 50.0]], &[3000.0], Output::Value)?;
    /// assert!((summit[0] + 3.0).abs() < 1e-6);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    pub fn covariates(mut self, rows: &'a [f64], names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.options.covariates = names.into_iter().map(|name| name.as_ref().replace(char::is_control, " ")).collect();
        Self { covariates: rows, ..self }
    }

    /// Takes the sites as longitude and latitude in degrees, and fits their unit vectors in 3-D. So there is no seam,
    /// and a pole has one value.
    ///
    /// The kernel and the smoothing are those of that fit, on a sphere of radius 1. Queries, grids and gradients stay
    /// in degrees. It needs the spline method, and has no shader of its own.
    pub fn sphere(mut self) -> Self {
        self.options.is_on_sphere = true;
        self
    }

    /// Measures distances differently in different directions. It needs the spline method.
    ///
    /// The smoothing is in the units that the matrix makes. Queries, gradients, grids, meshes and shaders all stay in
    /// the sites' own coordinates.
    pub fn anisotropy(mut self, anisotropy: Anisotropy) -> Self {
        self.options.anisotropy = Some(anisotropy);
        self
    }

    /// What suggests that a fit lacks an option.
    pub(super) fn second_thoughts(&self, spline: &Spline) -> impl Iterator<Item = Warning> + use<> {
        let is_chosen = self.options.smoothing.map_or(self.options.is_auto, |own| own == Smoothing::CrossValidated);
        looks_global(spline).into_iter().chain(is_chosen.then(|| mixed_scales(spline)).flatten())
    }
}

fn looks_global(spline: &Spline) -> Option<Warning> {
    let (&[west, south], &[east, north]) = (spline.bounds().min(), spline.bounds().max()) else { return None };
    let is_round = west >= -180.5 && east <= 360.5 && (300.0..=361.0).contains(&(east - west));
    let text = "the sites look like longitude and latitude over the whole globe, and are fitted as flat, so the surface \
                jumps at the seam and has many values at a pole";
    let is_global = is_round && (-90.0..-45.0).contains(&south) && north > 45.0 && north <= 90.0;
    (is_global && !spline.is_on_sphere())
        .then(|| Warning::of(WarningKind::CoordinateSystem, text).advise(Hint::UseSphere))
}

/// The score adds up the columns' squared misfits, so the column with the largest numbers decides it.
fn mixed_scales(spline: &Spline) -> Option<Warning> {
    const FAR_APART: f64 = 10.0;
    let ranges =
        Vec::from_iter((0..spline.columns()).map(|column| spline.extremes(column)).map(|[low, high]| high - low));
    let [least, most] = extremes(ranges.iter().copied().filter(|&range| range > 0.0));
    let text = format!(
        "value columns whose ranges are as different as {} and {} share one smoothing, which the larger decides",
        brief(least, 3),
        brief(most, 3)
    );
    (most > FAR_APART * least).then(|| Warning::of(WarningKind::MixedScales, text).advise(Hint::SmoothEachColumn))
}
