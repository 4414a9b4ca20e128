//! Triangle meshes of a plan: terrain in 2-D, and a level surface in 3-D.

mod cases;
mod clip;
mod level;
mod search;
mod terrain;
mod tin;
mod vertices;

use std::fmt;

pub use tin::Tin;

use crate::error::{Error, ErrorKind, Result, brief};
use crate::grid::Grid;
use crate::memory;
use crate::plan::Plan;

/// Triangles that share their vertices, from [`Plan::terrain_mesh`], [`Tin::mesh`] or [`Plan::level_surface`].
#[derive(Clone, PartialEq)]
pub struct Mesh {
    positions: Vec<[f64; 3]>,
    normals: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The vertices, in the sites' own coordinates.
    pub fn positions(&self) -> &[[f64; 3]] {
        &self.positions
    }

    /// The unit normal at each vertex, from the spline's gradient.
    pub fn normals(&self) -> &[[f32; 3]] {
        &self.normals
    }

    /// Indices of vertices, anticlockwise as seen from the side that the normals point to.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Multiplies each axis by a positive factor.
    #[cfg(feature = "io")]
    pub(crate) fn stretch(&mut self, factors: [f64; 3]) {
        let factors = glam::DVec3::from(factors);
        if factors != glam::DVec3::ONE {
            self.positions.iter_mut().for_each(|own| *own = (glam::DVec3::from(*own) * factors).into());
            let turned = |own: [f32; 3]| (glam::Vec3::from(own).as_dvec3() / factors).normalize_or_zero().as_vec3();
            self.normals.iter_mut().for_each(|own| *own = turned(*own).into());
        }
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Mesh");
        fields.field("vertices", &self.positions.len()).field("triangles", &self.triangles.len()).finish()
    }
}

fn check_spline(plan: &Plan, dimension: usize, job: &str) -> Result<()> {
    let (own, columns) = (plan.spline().dimension(), plan.spline().columns());
    if own != dimension || columns != 1 {
        return Err(Error::invalid(format!(
            "{job} needs sites in {dimension}-D with one value column, and these are in {own}-D with {columns}"
        )));
    }
    Ok(())
}

fn check(plan: &Plan, grid: &Grid, dimension: usize, job: &str) -> Result<()> {
    check_spline(plan, dimension, job)?;
    grid.check_dimension(dimension)?;
    if grid.size().contains(&1) {
        return Err(Error::invalid(format!("{job} needs a grid of at least two samples along each axis")));
    }
    Ok(())
}

/// Fails unless so many vertices can be numbered, and there is room to make them.
fn require(vertices: f64, bytes_each: f64) -> Result<()> {
    let job = format!("a mesh of about {} vertices", brief(vertices, 2));
    let outcome = match vertices < f64::from(i32::MAX) {
        true => memory::require(vertices * bytes_each, &job),
        false => Err(Error::new(ErrorKind::TooLarge, format!("{job} is beyond the limit of 2^31"))),
    };
    outcome.map_err(|error| error.advise("choose larger cells or smaller bounds"))
}

/// Whether the grid's axes run so that its indices see the world in a mirror.
fn is_mirrored(grid: &Grid) -> bool {
    grid.step().iter().filter(|&&step| step < 0.0).count() % 2 == 1
}
