//! Full tension, whose surface stays within the range of the data.
//!
//! Sites between nodes would set a slope, which carries the nodes beyond them. So each goes to its nearest node.
//! Every node is then a mean of its neighbours and its sites, and any B-spline of the nodes is a mean of them.

use crate::error::Result;
use crate::fit::multigrid::Observation;
use crate::memory;
use crate::spline::Lattice;

/// Level cells around the nodes, since the outermost pieces go on beyond a lattice's edge.
const RIM: usize = 2;

pub(super) fn on_nearest_node(site: Observation, cells: [usize; 2]) -> Observation {
    Observation { at: [0, 1].map(|axis| site.at[axis].round().clamp(0.0, cells[axis] as f64)), ..site }
}

/// The coefficients of a lattice with a rim. Holding them to `limits` only removes the solver's error.
pub(super) fn coefficients(nodes: &[f64], cells: [usize; 2], limits: [f64; 2]) -> Result<Vec<f64>> {
    let [width, height] = cells.map(|cells| cells + 3 + 2 * RIM);
    let mut coefficients: Vec<f64> = memory::zeros(height, width, "the lattice")?;
    let node = |axis: usize, index: usize| index.saturating_sub(RIM + 1).min(cells[axis]);
    for (y, row) in coefficients.chunks_mut(width).enumerate() {
        let nodes = &nodes[node(1, y) * (cells[0] + 1)..];
        row.iter_mut().enumerate().for_each(|(x, own)| *own = nodes[node(0, x)].clamp(limits[0], limits[1]));
    }
    Ok(coefficients)
}

pub(super) fn add_rim(lattice: &mut Lattice) {
    for axis in 0..2 {
        lattice.cells[axis] += 2 * RIM;
        lattice.first[axis] -= RIM as f64 * lattice.step[axis];
    }
    lattice.rim = RIM;
}
