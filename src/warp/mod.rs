//! Images and points moved by landmarks, with one map for both: the pair of splines of Bookstein (1989).
//!
//! Coordinates are in pixels, with y down. The top-left pixel covers `[0, 1) × [0, 1)`. [`Warp3`] is the same in 3-D.

mod bulk;
mod folds;
#[cfg(feature = "raster")]
mod ghosts;
mod inverse;
mod map;
mod solid;
mod volume;

use rayon::prelude::*;
pub use solid::Warp3;
pub use volume::Volume;

use crate::builder::Builder;
use crate::error::{Error, ErrorKind, Hint, Result};
use crate::fit::check_interpolable;
pub use crate::image::{Channel, Edge, Filter, Image, Sampling};
use crate::output::Output;
pub use crate::plan::WarpPlan;
use crate::points::Points;
use crate::spline::Spline;

/// A map that takes what lies at each `source` landmark to its `target`.
///
/// The spline runs from target to source, so that every output pixel has one source. The other
/// direction is that same map, inverted numerically.
#[derive(Clone, Debug)]
pub struct Warp {
    displacement: Spline,
}

impl Builder<'_> {
    /// Fits a [`Warp`] with these options.
    ///
    /// # Errors
    ///
    /// Those of [`fit`](Self::fit), for the landmarks of either side. `InvalidInput` unless they are 2-D pairs, and for
    /// tension or a lattice method.
    pub fn warp<'s, 't>(&self, source: impl Into<Points<'s>>, target: impl Into<Points<'t>>) -> Result<Warp> {
        self.displacement(source.into(), target.into(), 2).map(|displacement| Warp { displacement })
    }

    /// The spline of `source − target` over the targets.
    fn displacement(&self, source: Points, target: Points, dimension: usize) -> Result<Spline> {
        let options = self.spline_only("a warp")?;
        self.options.require_plain("a warp")?;
        source.check("source landmark")?;
        target.check("target landmark")?;
        if (source.dimension(), target.dimension()) != (dimension, dimension) || source.len() != target.len() {
            return Err(Error::invalid(format!(
                "a warp needs pairs of {dimension}-D landmarks, not {} sources in {}-D and {} targets in {}-D",
                source.len(),
                source.dimension(),
                target.len(),
                target.dimension()
            )));
        }
        if source.len() <= dimension {
            let text =
                format!("too few landmarks: a warp needs {} pairs, and there are {}", dimension + 1, source.len());
            return Err(Error::new(ErrorKind::Degenerate, text));
        }
        check_side(&source, &target, ["source", "target"], self)?;
        check_side(&target, &source, ["target", "source"], self)?;
        // Displacements are smaller than positions, so f32 holds them more closely.
        let moves: Vec<f64> = source.as_flat().iter().zip(target.as_flat()).map(|(from, to)| from - to).collect();
        options.fit_points(target, Points::from_flat(&moves, dimension))
    }
}

fn check_displacement(spline: &Spline, dimension: usize) -> Result<()> {
    let is_plain = spline.kernel().is_some() && spline.embedded().is_none() && spline.covariates().is_none();
    match (is_plain, spline.dimension(), spline.columns()) == (true, dimension, dimension) {
        true => Ok(()),
        false => Err(Error::invalid(format!(
            "the model is no {dimension}-D warp, which is a plain spline of {dimension} displacements"
        ))),
    }
}

fn check_side(landmarks: &Points, partners: &Points, [side, other]: [&str; 2], options: &Builder) -> Result<()> {
    check_interpolable(landmarks, partners, options.duplicates_in_effect()).map_err(|error| match error.kind() {
        ErrorKind::Degenerate => {
            let shape = if landmarks.dimension() == 2 { "line (collinear)" } else { "plane (coplanar)" };
            let text = format!("the {side} landmarks in {{rows}} all lie on one {shape}; add one away from it");
            Error::new(ErrorKind::Degenerate, text).at(Vec::from_iter(0..landmarks.len()))
        }
        ErrorKind::Duplicate => {
            let text = format!("{{rows}} repeat one {side} landmark with different {other}s, at {{positions}}");
            let repeated = Error::new(ErrorKind::Duplicate, text).at(error.rows()).lying_at(error.positions().to_vec());
            repeated.advise("remove one").advise(Hint::AddSmoothing)
        }
        _ => error,
    })
}

impl Warp {
    /// The warp that matches each pair exactly. For smoothing, see [`Builder::warp`].
    ///
    /// # Errors
    ///
    /// Those of [`Builder::warp`].
    pub fn fit<'s, 't>(source: impl Into<Points<'s>>, target: impl Into<Points<'t>>) -> Result<Self> {
        Spline::builder().warp(source, target)
    }

    /// Compiles the warp for an output of `[width, height]`, each at most 65,536.
    ///
    /// # Errors
    ///
    /// `TooLarge` beyond that, `InvalidInput` for an empty size, and `Tolerance` if f64 cannot hold the map to 0.01 px.
    pub fn plan(&self, size: [usize; 2]) -> Result<WarpPlan> {
        WarpPlan::new(&self.displacement, size)
    }

    /// The spline of `source − target` over the targets, with its report and residuals.
    pub fn displacement(&self) -> &Spline {
        &self.displacement
    }

    /// The warp that has this [`displacement`](Self::displacement), whose model file is the warp's.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless it is a plain spline with two coordinates and two value columns.
    pub fn from_displacement(displacement: Spline) -> Result<Self> {
        check_displacement(&displacement, 2).map(|()| Self { displacement })
    }

    /// Where points of the output come from in the input, in f64.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the points are 2-D and finite.
    pub fn to_source<'a>(&self, targets: impl Into<Points<'a>>) -> Result<Vec<[f64; 2]>> {
        let targets = targets.into();
        let moves = self.displacement.points(&targets, Output::Value)?;
        Ok(targets.rows().zip(moves.chunks(2)).map(|(at, by)| [at[0] + by[0], at[1] + by[1]]).collect())
    }

    /// Where points of the input appear in the output, or `None` where Newton's method does not converge.
    ///
    /// [`to_source`](Self::to_source) takes each result back to within 1e-6 px. Where the map folds, a
    /// point appears more than once, and this gives the place reached from the nearest landmark.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the points are 2-D and finite.
    pub fn to_target<'a>(&self, sources: impl Into<Points<'a>>) -> Result<Vec<Option<[f64; 2]>>> {
        let sources = sources.into();
        sources.check_queries(2)?;
        let invert = |source: &[f64]| inverse::invert(&self.displacement, [source[0], source[1]], 1.0);
        Ok(sources.as_flat().par_chunks(2).map(invert).collect())
    }
}
