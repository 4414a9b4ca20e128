//! A coarse look at a grid, for the blocks of it that a level surface may pass through.

use glam::DVec3;

use crate::error::Result;
use crate::grid::Grid;
use crate::output::Output;
use crate::plan::Plan;
use crate::points::Points;

/// Smaller blocks keep closer to the surface, and repeat more samples on their faces.
const LEAST_BLOCK: usize = 8;
/// Blocks grow so that an axis has no more.
const MOST_BLOCKS: usize = 96;

/// The spline at the corners of the blocks.
pub(super) struct Survey<'a> {
    plan: &'a Plan,
    grid: &'a Grid,
    /// Cells along each side of a block. The last may be shorter.
    sides: [usize; 3],
    pub counts: [usize; 3],
    /// Values and gradients.
    corners: Vec<[f64; 4]>,
}

/// Every index below `counts`, with x fastest.
pub(super) fn indices([width, height, depth]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..depth).flat_map(move |z| (0..height).flat_map(move |y| (0..width).map(move |x| [x, y, z])))
}

/// The corner of a cube whose bits say along which axes it is high.
#[inline(always)]
pub(super) fn corner([x, y, z]: [usize; 3], bits: usize) -> [usize; 3] {
    [x + (bits & 1), y + (bits >> 1 & 1), z + (bits >> 2)]
}

impl<'a> Survey<'a> {
    pub fn new(plan: &'a Plan, grid: &'a Grid) -> Result<Self> {
        let sides = grid.size.map(|size| (size - 1).div_ceil(MOST_BLOCKS).max(LEAST_BLOCK));
        let counts = [0, 1, 2].map(|axis| (grid.size[axis] - 1).div_ceil(sides[axis]));
        let mut survey = Self { plan, grid, sides, counts, corners: Vec::new() };
        let positions: Vec<f64> = survey.nodes().flat_map(|node| survey.position(node).to_array()).collect();
        survey.corners = plan.points(Points::from_flat(&positions, 3), Output::Gradient)?.as_chunks().0.to_vec();
        Ok(survey)
    }

    fn nodes(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        indices(self.counts.map(|count| count + 1))
    }

    /// The grid's index of a block's first corner.
    pub fn start(&self, block: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| (block[axis] * self.sides[axis]).min(self.grid.size[axis] - 1))
    }

    fn position(&self, node: [usize; 3]) -> DVec3 {
        let start = self.start(node);
        [0, 1, 2].map(|axis| self.grid.coordinate(axis, start[axis])).into()
    }

    fn at(&self, [x, y, z]: [usize; 3]) -> [f64; 4] {
        self.corners[x + (self.counts[0] + 1) * (y + (self.counts[1] + 1) * z)]
    }

    /// The block and the fitted value of each site on the grid.
    fn sites(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        let model = &self.plan.spline().model;
        model.sites.as_chunks::<3>().0.iter().zip(&model.fitted).filter_map(|(site, &value)| {
            let index = [0, 1, 2].map(|axis| (site[axis] - self.grid.coordinate(axis, 0)) / self.grid.step[axis]);
            let is_within = (0..3).all(|axis| (-1e-6..self.grid.size[axis] as f64 - 0.999_999).contains(&index[axis]));
            is_within.then(|| {
                ([0, 1, 2].map(|axis| (index[axis] as usize / self.sides[axis]).min(self.counts[axis] - 1)), value)
            })
        })
    }

    /// The least and the greatest value that it has seen.
    pub fn range(&self) -> [f64; 2] {
        let values = self.corners.iter().map(|sample| sample[0]).chain(self.sites().map(|site| site.1));
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    }

    /// Blocks with corners or sites on both sides of the level, or with a corner whose slope leads there in the block.
    pub fn suspects(&self, level: f64) -> Vec<[usize; 3]> {
        let is_suspect = |&block: &[usize; 3]| {
            let (is_low, diagonal) =
                (self.at(block)[0] < level, self.position(corner(block, 7)) - self.position(block));
            (0..8).any(|bits| {
                let [value, slopes @ ..] = self.at(corner(block, bits));
                let rises = [0, 1, 2]
                    .map(|axis| slopes[axis] * diagonal[axis] * if bits >> axis & 1 == 0 { 1.0 } else { -1.0 });
                let towards: f64 = rises.iter().map(|&rise| if is_low { rise.max(0.0) } else { rise.min(0.0) }).sum();
                (value + towards < level) != is_low
            })
        };
        let by_sites = self.sites().filter(|&(block, value)| (value < level) != (self.at(block)[0] < level));
        indices(self.counts).filter(is_suspect).chain(by_sites.map(|site| site.0)).collect()
    }

    /// About how many edges of the grid cross the level.
    pub fn crossings(&self, level: f64) -> f64 {
        let along = |axis: usize| {
            let crosses = |&node: &[usize; 3]| {
                node[axis] < self.counts[axis]
                    && (self.at(node)[0] < level) != (self.at(corner(node, 1 << axis))[0] < level)
            };
            let across = |other: usize| self.grid.size[other % 3] as f64 / (self.counts[other % 3] + 1) as f64;
            self.nodes().filter(crosses).count() as f64 * across(axis + 1) * across(axis + 2)
        };
        (0..3).map(along).sum()
    }

    /// The share of the grid's border that is below the level.
    pub fn border_below(&self, level: f64) -> f64 {
        let border =
            || self.nodes().filter(|node| node.iter().zip(self.counts).any(|(&at, count)| at == 0 || at == count));
        border().filter(|&node| self.at(node)[0] < level).count() as f64 / border().count() as f64
    }
}
