//! Warps of space: points, and vertices with their normals.

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::bulk::invert_all;
use super::folds::folds;
use super::inverse::{invert, jacobian};
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::evaluator::{Backend, Evaluator, repays_a_plan};
use crate::grid::Bounds;
use crate::output::Output;
use crate::plan::{Accuracy, Plan};
use crate::points::Points;
use crate::spline::Spline;

/// The error of many points along each axis, as a share of the landmarks' extent. Few points are exact.
const ERROR: f64 = 1e-6;

/// A map of 3-D space that takes what lies at each `source` landmark to its `target`.
///
/// As in 2-D, the spline runs from target to source, and the other direction is that same map, inverted numerically.
/// Up to some thousands of points are mapped in f64. More are within a millionth of the landmarks' extent.
///
/// ```
/// use thinplate::warp::Warp3;
///
/// let source = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 1.0, 1.0]];
/// let warp = Warp3::fit(&source, &source.map(|[x, y, z]| [x + 0.2 * y * z, y, z]))?;
/// let moved = warp.to_target(&[[1.0, 1.0, 1.0]])?[0].expect("it does not fold");
/// assert!((moved[0] - 1.2).abs() < 1e-9 && (warp.to_source(&[moved])?[0][0] - 1.0).abs() < 1e-9);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Warp3 {
    pub(super) displacement: Spline,
}

impl Builder<'_> {
    /// Fits a [`Warp3`] with these options.
    ///
    /// # Errors
    ///
    /// Those of [`warp`](Self::warp), where the landmarks must be 3-D.
    pub fn warp3<'s, 't>(&self, source: impl Into<Points<'s>>, target: impl Into<Points<'t>>) -> Result<Warp3> {
        self.displacement(source.into(), target.into(), 3).map(|displacement| Warp3 { displacement })
    }
}

impl Warp3 {
    /// The warp that matches each pair exactly. For smoothing, see [`Builder::warp3`].
    ///
    /// # Errors
    ///
    /// Those of [`Builder::warp3`].
    pub fn fit<'s, 't>(source: impl Into<Points<'s>>, target: impl Into<Points<'t>>) -> Result<Self> {
        Spline::builder().warp3(source, target)
    }

    /// The spline of `source − target` over the targets. Its model file is the warp's.
    pub fn displacement(&self) -> &Spline {
        &self.displacement
    }

    /// The warp that has this [`displacement`](Self::displacement).
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless it is a plain spline with three coordinates and three value columns.
    pub fn from_displacement(displacement: Spline) -> Result<Self> {
        super::check_displacement(&displacement, 3).map(|()| Self { displacement })
    }

    /// Where points of the output come from in the input.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the points are 3-D and finite.
    pub fn to_source<'a>(&self, targets: impl Into<Points<'a>>) -> Result<Vec<[f64; 3]>> {
        let targets = targets.into();
        targets.check_queries(3)?;
        let mut moves = match self.is_many(targets.len()) {
            true => self.plan(Bounds::around(&targets)?.grown(0.01))?.points(&targets, Output::Value)?,
            false => self.displacement.points(&targets, Output::Value)?,
        };
        moves.iter_mut().zip(targets.as_flat()).for_each(|(by, at)| *by += at);
        Ok(bytemuck::cast_vec(moves))
    }

    /// Where points of the input appear in the output, or `None` where Newton's method does not converge.
    ///
    /// [`to_source`](Self::to_source) takes each result back. Where the map [folds](Self::folds), a point appears more
    /// than once, and this gives one of its places.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the points are 3-D and finite.
    pub fn to_target<'a>(&self, sources: impl Into<Points<'a>>) -> Result<Vec<Option<[f64; 3]>>> {
        let sources = sources.into();
        sources.check_queries(3)?;
        let (sources, extent): (&[[f64; 3]], _) = (sources.as_flat().as_chunks().0, self.extent());
        let exactly = |source: &[f64; 3]| invert(&self.displacement, *source, extent / 1000.0);
        // Each point takes several sums, with gradients.
        if !self.is_many(20 * sources.len()) {
            return Ok(sources.par_iter().map(exactly).collect());
        }
        let mut targets = invert_all(&self.displacement, |region| self.plan(region), sources, 0.5 * ERROR * extent)?;
        targets
            .par_iter_mut()
            .zip(sources)
            .filter(|own| own.0.is_none())
            .for_each(|(own, source)| *own = exactly(source));
        Ok(targets)
    }

    /// The unit normals that a surface has after the warp. `targets` are its vertices from [`to_target`](Self::to_target),
    /// and `normals` those that they had before. A normal of zero stays zero.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless there is a finite 3-D normal for each finite 3-D vertex.
    pub fn normals_to_target<'a>(
        &self,
        targets: impl Into<Points<'a>>,
        normals: impl Into<Points<'a>>,
    ) -> Result<Vec<[f64; 3]>> {
        let (targets, normals) = (targets.into(), normals.into());
        normals.check("normal")?;
        if (normals.len(), normals.dimension()) != (targets.len(), 3) {
            return Err(Error::invalid(format!(
                "each of the {} vertices needs a normal of three numbers",
                targets.len()
            )));
        }
        let samples = Evaluator::new(&self.displacement).backend(Backend::Cpu).points(targets, Output::Gradient)?;
        // Normals go by the inverse transpose of the Jacobian from source to target.
        let turned = |(sample, normal): (&[f64], &[f64])| {
            let own: Matrix3<f64> = jacobian(sample);
            own.tr_mul(&Vector3::from_row_slice(normal)).try_normalize(0.0).unwrap_or_default().into()
        };
        Ok(samples.chunks(12).zip(normals.rows()).map(turned).collect())
    }

    /// The boxes within a `region` of the output in which the map folds over, largest first. A mirror image has none.
    ///
    /// It looks at 48 places along each side, and at the landmarks.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the region is 3-D and has a volume.
    pub fn folds(&self, region: &Bounds) -> Result<Vec<Bounds>> {
        folds(&self.displacement.plan_within(&region.union(self.displacement.bounds())?, 1e-3)?, region, &[48; 3])
    }

    /// The longest side of the landmarks' box, on either side of the warp.
    fn extent(&self) -> f64 {
        let (targets, moves) = (self.displacement.sites(), self.displacement.values());
        let sources = Vec::from_iter(targets.as_flat().iter().zip(moves.as_flat()).map(|(at, by)| at + by));
        let boxes =
            Bounds::around(Points::from_flat(&sources, 3)).into_iter().chain([self.displacement.bounds().clone()]);
        boxes.flat_map(|own| [0, 1, 2].map(|axis| own.extent(axis))).fold(0.0, f64::max)
    }

    fn is_many(&self, points: usize) -> bool {
        repays_a_plan(&self.displacement, points, Output::Value)
    }

    fn plan(&self, region: Bounds) -> Result<Plan> {
        Plan::new(&self.displacement, Accuracy::Absolute(0.5 * ERROR * self.extent()), Some(region))
    }
}
