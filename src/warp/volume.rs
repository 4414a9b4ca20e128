//! A volume through a 3-D warp.

use rayon::prelude::*;

use super::solid::Warp3;
use crate::error::{Error, Result};
use crate::grid::{Bounds, Grid};
use crate::image::{Channel, Filter, Sampling, check_size};
use crate::memory;
use crate::output::Output;
use crate::plan::{Accuracy, Plan};

/// In voxels, along each axis.
const ERROR: f64 = 0.004;

/// Borrowed voxels, with x fastest, then y, then z. The first covers `[0, 1)` along each axis.
#[derive(Clone, Copy, Debug)]
pub struct Volume<'a, T> {
    numbers: &'a [T],
    size: [usize; 3],
    bands: usize,
}

impl<'a, T: Channel> Volume<'a, T> {
    /// A volume with so many plain `bands` in each voxel. None of them is an alpha.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the numbers are not that many or there is no voxel, and `TooLarge` beyond 65,536 a side.
    pub fn new(numbers: &'a [T], size: [usize; 3], bands: usize) -> Result<Self> {
        size.iter().try_for_each(|&side| check_size([side, 1]))?;
        if bands == 0 || size.iter().try_fold(bands, |count, &side| count.checked_mul(side)) != Some(numbers.len()) {
            return Err(Error::invalid(format!("{} numbers are not {size:?} voxels of {bands} bands", numbers.len())));
        }
        Ok(Self { numbers, size, bands })
    }

    /// Along one axis: where the voxels that a filter reads begin among the numbers, and their weights. Without a
    /// border to `clamp` to, those outside weigh nothing.
    #[inline(always)]
    fn taps<const N: usize>(&self, axis: usize, place: f32, clamps: bool) -> [(usize, f32); N] {
        let (stride, last) = (self.bands * self.size[..axis].iter().product::<usize>(), self.size[axis] as i32 - 1);
        let centred = place.clamp(-4.0, last as f32 + 5.0) - if N == 1 { 0.0 } else { 0.5 };
        // Adding first makes the cast round down.
        let whole = (centred + 8.0) as i32 - 8;
        let t = centred - whole as f32;
        let weights = match N {
            1 => [1.0; 4],
            2 => [1.0 - t, t, 0.0, 0.0],
            // Catmull–Rom.
            _ => [
                ((2.0 - t) * t - 1.0) * t,
                (3.0 * t - 5.0) * t * t + 2.0,
                ((4.0 - 3.0 * t) * t + 1.0) * t,
                (t - 1.0) * t * t,
            ]
            .map(|own| 0.5 * own),
        };
        std::array::from_fn(|tap| {
            let index = whole + tap as i32 - i32::from(N == 4);
            (
                index.clamp(0, last) as usize * stride,
                if clamps || (0..=last).contains(&index) { weights[tap] } else { 0.0 },
            )
        })
    }

    /// One row of the output, whose voxels begin at `corner`, with `N` taps along each axis.
    fn fill<const N: usize>(&self, corner: [usize; 3], moves: &[[f32; 3]], outside: Option<f32>, row: &mut [T]) {
        for (x, (by, voxel)) in moves.iter().zip(row.chunks_exact_mut(self.bands)).enumerate() {
            let place = |axis: usize| (corner[axis] + if axis == 0 { x } else { 0 }) as f32 + 0.5 + by[axis];
            let taps = [0, 1, 2].map(|axis| self.taps::<N>(axis, place(axis), outside.is_none()));
            let inside: f32 = taps.iter().map(|own| own.iter().map(|tap| tap.1).sum::<f32>()).product();
            // Copying keeps labels exact, whatever their bits.
            if N == 1 && inside > 0.0 {
                voxel.copy_from_slice(&self.numbers[taps[0][0].0 + taps[1][0].0 + taps[2][0].0..][..self.bands]);
                continue;
            }
            for (band, number) in voxel.iter_mut().enumerate() {
                let line =
                    |start: usize| taps[0].iter().map(|(x, own)| own * self.numbers[start + x].into()).sum::<f32>();
                let plane = |start: usize| taps[1].iter().map(|(y, own)| own * line(start + y)).sum::<f32>();
                let within =
                    if inside == 0.0 { 0.0 } else { taps[2].iter().map(|(z, own)| own * plane(band + z)).sum() };
                *number = T::quantised(within + outside.unwrap_or(0.0) * (1.0 - inside));
            }
        }
    }
}

impl Warp3 {
    /// Warps a volume into one of this `size`. The landmarks are in voxels, and each voxel's source is good to 0.01.
    ///
    /// The bilinear and bicubic filters work along all three axes. Beyond the volume there is 0, or the red of a
    /// constant edge. With the nearest filter, voxels are copied exactly.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for an empty size, and `TooLarge` beyond 65,536 a side or if memory is short.
    pub fn volume<T: Channel>(&self, volume: Volume<'_, T>, size: [usize; 3], sampling: Sampling) -> Result<Vec<T>> {
        size.iter().try_for_each(|&side| check_size([side, 1]))?;
        let (grid, outside) =
            (Grid::from_steps(size, [0.5; 3], [1.0; 3])?, sampling.outside(false)?.map(|own| own.x * T::FULL));
        let mut warped = memory::zeros(grid.samples(), volume.bands, "the warped volume")?;
        let region = Bounds::new([0.0; 3], size.map(|side| side as f64))?;
        let plan = Plan::new(&self.displacement, Accuracy::Absolute(ERROR), Some(region))?;
        let (mut rest, mut moves) = (&mut warped[..], Vec::new());
        for band in grid.bands(1 << 21) {
            moves.resize(band.samples(), [0.0; 3]);
            plan.grid_into(&band, Output::Value, moves.as_flattened_mut())?;
            let (voxels, [width, height, _]) =
                (rest.split_off_mut(..band.samples() * volume.bands).unwrap_or_default(), band.size);
            voxels.par_chunks_mut(width * volume.bands).zip(moves.par_chunks(width)).enumerate().for_each(
                |(index, (row, moves))| {
                    let corner = [band.start[0], band.start[1] + index % height, band.start[2] + index / height];
                    match sampling.filter {
                        Filter::Nearest => volume.fill::<1>(corner, moves, outside, row),
                        Filter::Bilinear => volume.fill::<2>(corner, moves, outside, row),
                        Filter::Bicubic => volume.fill::<4>(corner, moves, outside, row),
                    }
                },
            );
        }
        Ok(warped)
    }
}
