//! The second level of a dense grid: the host side of `shaders/make_tiles.wgsl`.
//!
//! Tiles are a power of two wide in the local frame, so they nest in the cells without a look at the tree.

use std::sync::PoisonError;

use wgpu::BindingResource;

use super::resident::Resident;
use super::twin::twin;
use super::wide::{Axis, Line, exponent, wide};
use super::{Gpu, Shader, Step, WORKGROUP};
use crate::error::Result;
use crate::frame::power_of_two_above;
use crate::grid::Grid;
use crate::plan::UsualCell;

/// The texels of one tile. The scratch texture is as wide as the plan's, and at most as tall as it is wide.
const TEXELS: [usize; 2] = [8, 4];
/// A tile is at least this many samples a side where cells allow, and less than twice that. Benchmark: `evaluate`.
const SIDE: f64 = 16.0;
/// With fewer samples than this a side, making a tile costs more than it saves.
const LEAST_SIDE: f64 = 7.0;
/// And likewise with fewer samples than this for each of the cell's near sites.
const SAMPLES_A_SITE: f64 = 12.0;

twin! {
    struct TileParameters {
        centres: [Axis; 2],
        samples: [Axis; 2],
        size: [f32; 2],
        counts: [u32; 2],
        column: u32,
        spare: [u32; 3],
    }
}

/// The invocations for a window.
pub(super) struct Cover {
    /// The columns and rows before the window, in its first block or tile.
    pub before: [usize; 2],
    /// The columns, blocks and layers; or else the sharers of a tile, and the tiles along each axis.
    pub counts: [usize; 3],
    pub tiles: Option<wgpu::TextureView>,
}

/// The tiles of one grid and one value column. Lengths are in the local frame.
pub(super) struct Tiling {
    size: [f64; 2],
    step: [f64; 2],
    shells: usize,
    /// The tiles that the scratch texture can hold.
    capacity: usize,
}

impl Tiling {
    /// Gives `None` unless tiles pay. That does not depend on the window.
    pub fn new(gpu: &Gpu, step: [f64; 2], usual: UsualCell, shells: usize) -> Option<Self> {
        // A tile of a crowded cell must be much smaller, to take in most of its sites.
        let widest = if usual.near > 12.0 { usual.side / 4.0 } else { usual.side };
        let size = step.map(|step| power_of_two_above(SIDE * step.abs()).min(widest));
        let is_worth_making = size[0] * size[1] >= SAMPLES_A_SITE * usual.near * (step[0] * step[1]).abs();
        // The second condition keeps the tiles' numbers within 64 bits.
        let pays =
            |axis: usize| size[axis] >= LEAST_SIDE * step[axis].abs() && exponent(size[axis]) > shells as i32 - 60;
        // Up to 16 invocations share a tile.
        let capacity = (gpu.layer()[0].pow(2) / (TEXELS[0] * TEXELS[1])).min(gpu.invocations() / 16);
        (is_worth_making && pays(0) && pays(1) && capacity >= 128).then_some(Self { size, step, shells, capacity })
    }

    /// The most columns and rows of a window whose tiles fit the scratch texture together.
    pub fn most_samples(&self, window: &Grid) -> [usize; 2] {
        /// `first_sample` in the shader needs f32 to count samples to a tenth.
        const MOST_ALONG: usize = 4096;
        let side = |axis: usize| self.size[axis] / self.step[axis].abs();
        // A window can reach into one more tile at each end.
        let across = ((window.size[0] as f64 / side(0)) as usize + 3).min(MOST_ALONG).min(self.capacity / 4);
        let down = (self.capacity / across).min(MOST_ALONG);
        [(across - 2) as f64 * side(0), (down - 2) as f64 * side(1)].map(|samples| samples as usize)
    }

    /// Makes the tiles that a window meets. `first` is the whole grid's first sample.
    pub fn make(
        &self,
        own: &Resident,
        (column, gradient): (usize, bool),
        first: [f64; 3],
        window: &Grid,
    ) -> Result<(Step, Cover)> {
        let [x, y] = [0, 1].map(|axis| {
            let (power, sign) = (exponent(self.size[axis]), self.step[axis].signum());
            let line = Line::new(sign * first[axis], self.step[axis].abs(), 64 - power, window.start[axis] as isize);
            let (tile, within) = (line.first as i128 >> 64, u128::from(line.first as u64));
            let half = wide(sign, power + 95 - self.shells as i32);
            let centres = Line { first: half.wrapping_mul((2 * tile + 1) as u128), step: half.wrapping_mul(2) };
            let tiles = (Line { first: within, ..line }.at(window.size[axis] as isize - 1) >> 64) as usize + 1;
            (centres.axis(), Line { first: within % line.step, ..line }.axis(), tiles, (within / line.step) as usize)
        });
        let parameters = TileParameters {
            centres: [x.0, y.0],
            samples: [x.1, y.1],
            size: [0, 1].map(|axis| self.size[axis].copysign(self.step[axis]) as f32),
            counts: [x.2 as u32, y.2 as u32],
            column: column as u32,
            spare: [0; 3],
        };
        let (groups, tiles) = ([(x.2 * y.2).div_ceil(WORKGROUP), 1], own.gpu.scratch(x.2 * y.2));
        let resources = [own.binding()?, BindingResource::TextureView(&tiles)];
        let step = own.gpu.step(Shader::Tiles { gradient }, &parameters, &resources, groups)?;
        let columns = (1u128 << 64).div_ceil(wide(self.step[0].abs(), 64 - exponent(self.size[0]))) as usize;
        let sharers = columns.div_ceil(2);
        Ok((own.gpu.after_readers(step), Cover { before: [x.3, y.3], counts: [sharers, x.2, y.2], tiles: Some(tiles) }))
    }
}

impl Gpu {
    /// A texture with room for so many tiles. It grows as it must, and work that was bound earlier keeps the old one.
    fn scratch(&self, tiles: usize) -> wgpu::TextureView {
        let width = self.layer()[0];
        let height = TEXELS[1] * tiles.div_ceil(width / TEXELS[0]);
        let mut kept = self.tiles.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|own| (own.texture().height() as usize) < height);
        let (size, usage) = ([width, height.next_power_of_two(), 1], wgpu::TextureUsages::STORAGE_BINDING);
        kept.get_or_insert_with(|| self.words_texture(size, wgpu::TextureViewDimension::D2, usage)).clone()
    }
}
