//! One value column as a tree of cells. docs/embedding.md describes the same layout for shaders.

use super::tensor::ORDER;
use crate::frame::Frame;
use crate::simd::Real;

/// Marks an index entry as a cell's offset, in fours of numbers. Other entries lead to `2^d` children.
pub(crate) const LEAF: u32 = 1 << 31;
/// The entry of a cube that has no cell.
pub(crate) const ABSENT: u32 = u32::MAX;
/// A shell is 2³⁰ units wide, and a root a quarter of that.
pub(crate) const MAX_DEPTH: usize = 28;
/// The count of near sites, the base value, the inverse half-width, and a spare.
pub(crate) const HEADER: usize = 4;
/// Near sites are stored in groups: eight of each coordinate, then eight weights.
pub(crate) const GROUP: usize = 8;
/// Points that are located together: more hide cache misses, until they leave the cache. Benchmark: `evaluate`.
pub(crate) const BATCH: usize = 64;

/// A cube in the local frame. Axes beyond the dimension are unused.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cube {
    pub centre: [f64; 3],
    pub half: f64,
}

impl Cube {
    /// Shell `s` is `[−2ˢ, 2ˢ)` cut in four along each axis. Two bits an axis number its roots.
    pub fn root(shell: usize, root: usize) -> Self {
        let half = (1u64 << shell) as f64 / 4.0;
        Self { centre: std::array::from_fn(|axis| (2.0 * (root >> (2 * axis) & 3) as f64 - 3.0) * half), half }
    }

    /// Whether an earlier shell covers this root.
    pub fn is_inner(shell: usize, root: usize, dimension: usize) -> bool {
        shell > 0 && (0..dimension).all(|axis| matches!(root >> (2 * axis) & 3, 1 | 2))
    }

    /// Bit `a` of `corner` picks the upper half of axis `a`.
    pub fn child(self, corner: usize) -> Self {
        let centre = std::array::from_fn(|axis| self.centre[axis] + ((corner >> axis & 1) as f64 - 0.5) * self.half);
        Self { centre, half: self.half / 2.0 }
    }
}

#[derive(Clone)]
pub(crate) struct Field<R> {
    pub dimension: usize,
    pub shells: usize,
    /// The roots of each shell, then the children.
    pub index: Vec<u32>,
    pub cells: Vec<R>,
    /// A power of two that multiplies every value, so that f32 has range to spare.
    pub scale: f64,
}

/// A point's cell, and its coordinates there, in `[−1, 1]`.
#[derive(Clone, Copy)]
pub(crate) struct Location {
    cell: u32,
    pub at: [f64; 3],
}

impl Location {
    /// The cell's offset, if the tree reaches this far.
    #[inline(always)]
    pub fn cell(&self) -> Option<u32> {
        (self.cell != ABSENT).then_some(self.cell & !LEAF)
    }
}

/// `f = scale · (base + polynomial(u) + Σ weight · shape(|u − site|²))`.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a, R> {
    pub near: usize,
    pub base: R,
    pub inverse_half: f64,
    pub polynomial: &'a [R],
    pub groups: &'a [R],
}

impl<R: Real> Field<R> {
    /// `dimension` is the field's own, passed so that callers can make it a constant.
    #[inline(always)]
    pub fn cell(&self, dimension: usize, offset: u32) -> Cell<'_, R> {
        let (header, rest) = self.cells[4 * offset as usize..].split_at(HEADER);
        let near = header[0].into() as u32 as usize;
        let (polynomial, rest) = rest.split_at(ORDER.pow(dimension as u32));
        let groups = &rest[..near.next_multiple_of(GROUP) * (dimension + 1)];
        Cell { near, base: header[1], inverse_half: header[2].into(), polynomial, groups }
    }

    #[inline(always)]
    #[cfg(feature = "gpu")]
    pub fn base_and_inverse_half(&self, offset: u32) -> (f64, f64) {
        (self.cells[4 * offset as usize + 1].into(), self.cells[4 * offset as usize + 2].into())
    }

    /// Reads one number from each of a cell's first cache lines.
    #[inline(always)]
    pub fn touch(&self, location: &Location) -> f64 {
        let start = self.cells.get(4 * (location.cell & !LEAF) as usize..).and_then(<[R]>::first_chunk::<96>);
        start.map_or(0.0, |numbers| {
            (((numbers[0] + numbers[16]) + (numbers[32] + numbers[48])) + ((numbers[64] + numbers[80]) + numbers[95]))
                .into()
        })
    }

    /// Finds the cells of up to [`BATCH`] points in the user's units.
    ///
    /// All descend together, so that no branch depends on one point's depth and cache misses overlap.
    #[inline(always)]
    pub fn locate<const D: usize>(&self, frame: &Frame, points: &[[f64; D]]) -> [Location; BATCH] {
        let power_of_two = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
        let (origin, inverse_scale) = (&frame.origin[..D], frame.scale.recip());
        let mut locations = [Location { cell: ABSENT, at: [0.0; 3] }; BATCH];
        let (mut units, mut bits, mut entries) = ([[0u32; D]; BATCH], [MAX_DEPTH as u32; BATCH], [ABSENT; BATCH]);
        for (number, (point, location)) in points.iter().zip(&mut locations).enumerate() {
            let local: [f64; D] = std::array::from_fn(|axis| (point[axis] - origin[axis]) * inverse_scale);
            // A shell holds its low side and not its high one, so a negative number counts as a little less.
            let size = |x: &f64| x.abs().to_bits().saturating_sub(x.to_bits() >> 63);
            let farthest = local.iter().map(size).fold(0, u64::max);
            let shell = ((farthest >> 52) as usize).saturating_sub(1022);
            if shell >= self.shells {
                continue;
            }
            let mut slot = shell << (2 * D);
            for axis in 0..D {
                location.at[axis] = local[axis] * power_of_two(29 - shell as i64);
                // Adding 2⁵² leaves a whole number in the low bits, more cheaply than a cast.
                let whole = location.at[axis].floor() + (power_of_two(52) + power_of_two(29));
                units[number][axis] = whole.to_bits() as u32;
                slot += (units[number][axis] as usize >> MAX_DEPTH) << (2 * axis);
            }
            entries[number] = self.index[slot];
        }
        let last = self.index.len() as u32 - 1;
        for bit in (0..MAX_DEPTH as u32).rev() {
            if entries.iter().fold(LEAF, |all, entry| all & entry) != 0 {
                break;
            }
            let child = |number: usize| {
                (0..D).fold(entries[number], |slot, axis| slot.wrapping_add((units[number][axis] >> bit & 1) << axis))
            };
            let children = std::array::from_fn::<u32, BATCH, _>(child).map(|slot| self.index[slot.min(last) as usize]);
            for number in 0..BATCH {
                let descends = entries[number] < LEAF;
                bits[number] -= u32::from(descends);
                entries[number] = if descends { children[number] } else { entries[number] };
            }
        }
        locations.iter_mut().zip(entries).for_each(|(location, entry)| location.cell = entry);
        for ((location, units), bit) in locations.iter_mut().zip(units).zip(bits) {
            for (at, units) in location.at.iter_mut().zip(units) {
                let low = (units >> bit << bit) as i32 - (1 << 29);
                *at = (*at - f64::from(low)) * power_of_two(1 - i64::from(bit)) - 1.0;
            }
        }
        locations
    }
}
