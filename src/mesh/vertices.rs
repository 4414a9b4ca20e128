//! Where on the edges of a grid a level surface lies, and which way it faces there.

use glam::DVec3;
use rayon::prelude::*;

use crate::error::Result;
use crate::grid::Grid;
use crate::output::Output;
use crate::plan::Plan;

/// Vertices keep this share of an edge from its ends, so that no two coincide, even in f32.
const CLEARANCE: f64 = 1.0 / 1024.0;

#[derive(Clone, Copy)]
pub(super) struct Vertex {
    /// Three times the number of the edge's first sample, plus its axis.
    pub edge: u64,
    /// How far along that edge a straight line would put it.
    pub share: f32,
    /// Whether the edge's first sample is the one below the level.
    pub rises: bool,
}

/// A search for the level along one edge.
struct Search {
    vertex: usize,
    axis: usize,
    start: DVec3,
    share: f64,
    /// The level lies between these shares.
    bracket: [f64; 2],
}

/// The positions and the normals. `facing` is 1 for normals that lead to higher values, and −1 otherwise.
#[expect(clippy::type_complexity)]
pub(super) fn place(
    plan: &Plan,
    grid: &Grid,
    vertices: &[Vertex],
    level: f64,
    facing: f64,
) -> Result<(Vec<[f64; 3]>, Vec<[f32; 3]>)> {
    const BATCH: usize = 2048;
    /// Nearly all settle in two or three.
    const ROUNDS: usize = 10;
    let (range, (mut positions, mut normals)) =
        (plan.spline().range(0), (vec![[0.0; 3]; vertices.len()], vec![[0.0; 3]; vertices.len()]));
    let batches = vertices.par_chunks(BATCH).zip(positions.par_chunks_mut(BATCH)).zip(normals.par_chunks_mut(BATCH));
    batches.try_for_each(|((vertices, positions), normals)| {
        let mut searches: Vec<Search> =
            vertices.iter().enumerate().map(|(index, own)| Search::new(grid, index, own)).collect();
        for _ in 0..ROUNDS {
            let places: Vec<DVec3> = searches.iter().map(|search| search.position(grid)).collect();
            let samples = plan.points(&places, Output::Gradient)?;
            let mut samples = samples.chunks(4).zip(places);
            searches.retain_mut(|search| {
                let Some((sample, place)) = samples.next() else { return false };
                let (rises, step) = (vertices[search.vertex].rises, grid.step[search.axis]);
                let upwards = DVec3::AXES[search.axis] * if rises == (step > 0.0) { 1.0 } else { -1.0 };
                let normal = (DVec3::from_slice(&sample[1..]) / range).normalize_or(upwards);
                (positions[search.vertex], normals[search.vertex]) = (place.into(), (facing * normal).as_vec3().into());
                let excess = sample[0] - level;
                excess.abs() > 0.25 * plan.tolerance() * range
                    && search.step(excess, sample[1 + search.axis] * step, rises)
            });
            if searches.is_empty() {
                break;
            }
        }
        Result::<()>::Ok(())
    })?;
    Ok((positions, normals))
}

impl Search {
    fn new(grid: &Grid, vertex: usize, own: &Vertex) -> Self {
        let (sample, [width, height, _]) = (own.edge / 3, grid.size.map(|side| side as u64));
        let indices = [sample % width, sample / width % height, sample / width / height];
        let start = [0, 1, 2].map(|axis| grid.coordinate(axis, indices[axis] as usize)).into();
        let share = f64::from(own.share).clamp(CLEARANCE, 1.0 - CLEARANCE);
        Self { vertex, axis: (own.edge % 3) as usize, start, share, bracket: [0.0, 1.0] }
    }

    fn position(&self, grid: &Grid) -> DVec3 {
        self.start + DVec3::AXES[self.axis] * (self.share * grid.step[self.axis])
    }

    /// Newton's step, or else half of the bracket. Returns whether it moved.
    fn step(&mut self, excess: f64, slope: f64, rises: bool) -> bool {
        self.bracket[usize::from((excess > 0.0) == rises)] = self.share;
        let ([low, high], newton) = (self.bracket, self.share - excess / slope);
        let next =
            if low < newton && newton < high { newton } else { low.midpoint(high) }.clamp(CLEARANCE, 1.0 - CLEARANCE);
        std::mem::replace(&mut self.share, next) != next
    }
}
