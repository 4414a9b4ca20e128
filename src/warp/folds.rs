//! Where a warp turns its image or its volume over.

use super::WarpPlan;
use super::inverse::jacobian;
use crate::error::Result;
use crate::grid::{Bounds, Grid};
use crate::output::Output;
use crate::plan::Plan;

impl WarpPlan {
    /// The boxes of output pixels in which the map folds over, largest first. A mirror image has none.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the displacements overflow f32.
    pub fn folds(&self) -> Result<Vec<Bounds>> {
        /// The most samples along a side.
        const SIDE: usize = 384;
        let region = Bounds::new([0.0; 2], self.size().map(|side| side as f64))?;
        folds(&self.plan, &region, &self.size().map(|side| side.min(SIDE)))
    }
}

/// The same for any plan of displacements, from so many cells along each side of a region.
///
/// A fold between their centres is made by close landmarks, which are sampled too.
pub(super) fn folds(plan: &Plan, region: &Bounds, cells: &[usize]) -> Result<Vec<Bounds>> {
    let (dimension, width) = (cells.len(), plan.width(Output::Gradient));
    let step = Vec::from_iter((0..dimension).map(|axis| region.extent(axis) / cells[axis] as f64));
    let first = Vec::from_iter(region.min().iter().zip(&step).map(|(low, step)| low + step / 2.0));
    let grid = Grid::from_steps(cells, first, &step)?;
    let volume =
        |own: &[f64]| if dimension == 2 { jacobian::<2>(own).determinant() } else { jacobian::<3>(own).determinant() };
    let samples = Vec::from_iter(plan.grid(&grid, Output::Gradient)?.into_iter().map(f64::from));
    let volumes: Vec<f64> = samples.chunks(width).map(volume).collect();
    let usual = volumes.iter().map(|own| own.signum()).sum::<f64>().signum();
    let mut folded: Vec<bool> = volumes.iter().map(|own| own * usual <= 0.0).collect();
    let landmarks = plan.spline().sites();
    for (at, sample) in landmarks.rows().zip(plan.points(&landmarks, Output::Gradient)?.chunks(width)) {
        let cell = [0, 1, 2].map(|axis| at.get(axis).map_or(0.0, |x| (x - region.min()[axis]) / step[axis]));
        if (0..3).all(|axis| (0.0..grid.size[axis] as f64).contains(&cell[axis])) {
            folded[number(cell.map(|own| own as usize), grid.size)] |= volume(sample) * usual <= 0.0;
        }
    }
    let mut folds = Vec::new();
    for seed in 0..folded.len() {
        if folded[seed] {
            let [across, down, _] = grid.size;
            let own =
                take_connected(&mut folded, grid.size, [seed % across, seed / across % down, seed / across / down]);
            let side = |axis: usize, cell: Option<usize>| region.min()[axis] + cell.unwrap_or(0) as f64 * step[axis];
            let low = (0..dimension).map(|axis| side(axis, own.iter().map(|cell| cell[axis]).min()));
            let high = (0..dimension).map(|axis| side(axis, own.iter().map(|cell| cell[axis] + 1).max()));
            folds.push(Bounds::new(Vec::from_iter(low), Vec::from_iter(high))?);
        }
    }
    let size = |own: &Bounds| (0..dimension).map(|axis| own.extent(axis)).product::<f64>();
    folds.sort_by(|a, b| size(b).total_cmp(&size(a)));
    Ok(folds)
}

fn number([x, y, z]: [usize; 3], [width, height, _]: [usize; 3]) -> usize {
    x + width * (y + height * z)
}

/// Clears and returns the marked cells that `seed` reaches.
fn take_connected(marks: &mut [bool], size: [usize; 3], seed: [usize; 3]) -> Vec<[usize; 3]> {
    let (mut cells, mut next) = (vec![seed], 0);
    while let Some(&own) = cells.get(next) {
        let around = |axis: usize| own[axis].saturating_sub(1)..size[axis].min(own[axis] + 2);
        let near = around(2).flat_map(|z| around(1).flat_map(move |y| around(0).map(move |x| [x, y, z])));
        cells.extend(near.filter(|&cell| std::mem::take(&mut marks[number(cell, size)])));
        next += 1;
    }
    cells
}
