//! Finds a point's cell. The twin of `shaders/tree.wgsl`.

use super::field::{ABSENT, Field, LEAF, MAX_DEPTH, REACH};
use super::shortcuts::BITS;

/// A point's cell, and its coordinates there.
#[derive(Clone, Copy)]
pub(crate) struct Location<const D: usize> {
    pub cell: u32,
    pub at: [f64; D],
    /// The cell's `Cube::unit`.
    pub unit: f64,
}

impl<R> Field<R> {
    /// Takes a point in the user's units, and gives `None` where the tree does not reach.
    #[inline(always)]
    pub fn locate<const D: usize>(
        &self,
        origin: &[f64; D],
        inverse_scale: f64,
        point: &[f64; D],
    ) -> Option<Location<D>> {
        let power_of_two = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
        let local: [f64; D] = std::array::from_fn(|axis| (point[axis] - origin[axis]) * inverse_scale);
        let mut shell = 0;
        if !local.iter().fold(true, |all, x| all & (x.abs() < 1.0)) {
            // A shell holds its low side and not its high one, so a negative number counts as a little less.
            let size = |x: &f64| x.abs().to_bits().saturating_sub(x.to_bits() >> 63);
            shell = ((local.iter().map(size).fold(0, u64::max) >> 52) as usize).saturating_sub(1022);
            if shell >= self.shells {
                return None;
            }
        }
        let fine = local.map(|x| x * power_of_two(29 - shell as i64));
        // Adding 2⁵² leaves a whole number in the low bits, more cheaply than a cast.
        let units = fine.map(|x| (x.floor() + (power_of_two(52) + power_of_two(29))).to_bits() as u32);
        let raster = |level: u32| (0..D).rev().fold(0, |slot, axis| slot << level | units[axis] >> (BITS - level));
        let (mut entry, mut bit) = if shell == 0 {
            let cube = raster(self.shortcuts.level) as usize;
            (self.shortcuts.entries[cube], u32::from(self.shortcuts.bits[cube]))
        } else {
            (self.index[raster(2) as usize + (shell << (2 * D))], MAX_DEPTH as u32)
        };
        while entry < LEAF {
            bit -= 1;
            entry = self.index[(0..D).fold(entry, |slot, axis| slot + ((units[axis] >> bit & 1) << axis)) as usize];
        }
        let at = std::array::from_fn(|axis| {
            let low = (units[axis] >> bit << bit) as i32 - (1 << 29);
            (fine[axis] - f64::from(low)) * (REACH * power_of_two(1 - i64::from(bit))) - REACH
        });
        let unit = power_of_two(shell as i64 + i64::from(bit) - 30) / REACH;
        (entry != ABSENT).then_some(Location { cell: entry - LEAF, at, unit })
    }
}
