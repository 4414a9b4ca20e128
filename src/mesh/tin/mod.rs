//! Terrain as few triangles that keep within a stated error: a triangulated irregular network.
//!
//! This is greedy insertion into a Delaunay triangulation. Samples find each triangle's worst place, and enclosures
//! then prove that no place in it is too far off.

mod arrangement;
mod outline;
mod refine;
mod verify;

use glam::DVec3;
use outline::Outline;
use rayon::prelude::*;
use refine::Network;
use verify::Judge;

use super::{Mesh, check_spline};
use crate::error::{Error, ErrorKind, Result, brief};
use crate::grid::Bounds;
use crate::plan::Plan;
use crate::polygon::Polygon;

/// The options of a terrain mesh with few triangles: a triangulated irregular network.
///
/// ```
/// use thinplate::{Bounds, Spline, Tin};
///
/// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
/// let plan = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?.plan(1e-5)?;
/// let collider = Tin::new(0.25).mesh(&plan, &Bounds::new([0.0, 0.0], [100.0, 80.0])?)?;
/// assert!(collider.triangles().len() < 300);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Tin {
    max_error: f64,
    clip: Option<Vec<Polygon>>,
    is_within_hull: bool,
    max_distance: Option<f64>,
}

impl Tin {
    /// No place on the mesh will be more than `max_error` above or below the spline, in the values' units.
    pub fn new(max_error: f64) -> Self {
        Self { max_error, clip: None, is_within_hull: false, max_distance: None }
    }

    /// Keeps only what is inside any of the polygons. The mesh follows their edges exactly.
    pub fn clip(self, polygons: &[Polygon]) -> Self {
        Self { clip: Some(polygons.to_vec()), ..self }
    }

    /// Keeps only what is inside the sites' convex hull.
    pub fn within_hull(self) -> Self {
        Self { is_within_hull: true, ..self }
    }

    /// Keeps only what is within this distance of a site. The outline's chords fall short of it by up to 1%.
    pub fn max_distance(self, distance: f64) -> Self {
        Self { max_distance: Some(distance), ..self }
    }

    /// Meshes the ground over `bounds`, facing up. It is level wherever the spline lies beyond its
    /// [limits](crate::Spline::limits).
    ///
    /// The vertices on a side of the bounds depend only on that side and the options. So patches that share a whole
    /// side meet without cracks, if their plans are of one spline and tolerance.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the spline and the bounds are 2-D, with one value column, and the bounds have an area
    /// within the plan's cells of which some is kept. `Tolerance` unless the error is at least 8 times the plan's, and
    /// `TooLarge` if the mesh would not fit in memory.
    pub fn mesh(&self, plan: &Plan, bounds: &Bounds) -> Result<Mesh> {
        check_spline(plan, 2, "a terrain mesh")?;
        let sizes = [("error", Some(self.max_error)), ("distance from the sites", self.max_distance)];
        if let Some((name, Some(size))) =
            sizes.into_iter().find(|own| own.1.is_some_and(|size| !(size > 0.0 && size.is_finite())))
        {
            return Err(Error::invalid(format!("a mesh's largest {name} must be positive, not {size}")));
        }
        let ground = plan.heightfield()?;
        if !ground.covers(bounds) || bounds.extent(0).min(bounds.extent(1)) == 0.0 {
            return Err(Error::invalid("a terrain mesh needs 2-D bounds that have an area, within the plan's cells"));
        }
        if self.max_error < 8.0 * ground.error {
            let (wanted, own) = (brief(self.max_error, 6), brief(ground.error, 2));
            let text =
                format!("a mesh within {wanted} needs a plan that is 8 times closer, and this one is within {own}");
            return Err(Error::new(ErrorKind::Tolerance, text).advise("ask for a larger error or a tighter tolerance"));
        }
        let judge = Judge { ground, limits: plan.spline().limits(), allowed: self.max_error - ground.error };
        let outline = Outline::new(self, plan.spline())?;
        let (places, triangles) = Network::new(&judge, &outline, bounds)?.refine()?;
        if triangles.is_empty() {
            return Err(Error::invalid("no part of the mesh lies inside its polygons and masks"));
        }
        let normal = |place: &DVec3| match ground.height_and_normal([place.x, place.y]) {
            (height, normal) if (judge.limits[0]..=judge.limits[1]).contains(&height) => normal.map(|own| own as f32),
            _ => [0.0, 0.0, 1.0],
        };
        let (positions, normals) = places.par_iter().map(|place| (place.to_array(), normal(place))).unzip();
        Ok(Mesh { positions, normals, triangles })
    }
}
