//! Meshes of terrain and of level surfaces.

use std::ffi::c_int;

use thinplate::{Mesh, Tin};

use crate::options::thinplate_grid;
use crate::plan::thinplate_plan;
use crate::pointers::{answer, bounds, create, free, one};
use crate::threads::in_pool;

/// Triangles that share their vertices.
pub struct thinplate_mesh(Mesh);

/// What `thinplate_mesh_view` lends.
#[repr(C)]
pub struct thinplate_mesh_data {
    /// The number of vertices.
    pub vertex_count: usize,
    /// The number of triangles.
    pub triangle_count: usize,
    /// x, y and z of each vertex, in the sites' own coordinates.
    pub positions: *const f64,
    /// The unit normal of each.
    pub normals: *const f32,
    /// Three vertices for each triangle, anticlockwise as seen from the side that the normals point to.
    pub triangles: *const u32,
}

/// Few triangles over the 2-D box `region`, nowhere more than `max_error` above or below the ground: a collider.
///
/// Regions that share a whole side meet without cracks. The error must be at least 8 times the plan's own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_mesh(
    plan: *const thinplate_plan,
    region: *const f64,
    max_error: f64,
    out: *mut *mut thinplate_mesh,
) -> c_int {
    unsafe {
        create(out, || {
            let (plan, region) = (one(plan, "plan")?.get(), bounds(region, 2, "region")?);
            in_pool(|| Tin::new(max_error).mesh(plan, &region)).map(thinplate_mesh)
        })
    }
}

/// The surface on which a 3-D plan has the value `level`, with its vertices on the edges of a grid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_level_surface(
    plan: *const thinplate_plan,
    grid: *const thinplate_grid,
    level: f64,
    out: *mut *mut thinplate_mesh,
) -> c_int {
    unsafe {
        create(out, || {
            let plan = one(plan, "plan")?.get();
            let grid = one(grid, "grid")?.get(plan.spline().dimension())?;
            in_pool(|| plan.level_surface(&grid, level)).map(thinplate_mesh)
        })
    }
}

/// Lends the vertices and triangles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_mesh_view(mesh: *const thinplate_mesh, out: *mut thinplate_mesh_data) -> c_int {
    let view = |thinplate_mesh(own): &thinplate_mesh| thinplate_mesh_data {
        vertex_count: own.positions().len(),
        triangle_count: own.triangles().len(),
        positions: own.positions().as_ptr().cast(),
        normals: own.normals().as_ptr().cast(),
        triangles: own.triangles().as_ptr().cast(),
    };
    unsafe { answer(out, || one(mesh, "mesh").map(view)) }
}

/// Frees a mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_mesh_free(mesh: *mut thinplate_mesh) {
    unsafe { free(mesh) }
}
