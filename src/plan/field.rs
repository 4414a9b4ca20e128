//! One value column as a tree of cells. docs/embedding.md describes the same layout for shaders.

use super::tensor::ORDER;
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

/// A cube in the local frame. Axes beyond the dimension are unused.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cube {
    pub centre: [f64; 3],
    pub half: f64,
}

impl Cube {
    /// Shell `s` is `[−2ˢ, 2ˢ]` cut in four along each axis. Two bits an axis number its roots.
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
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    pub cell: u32,
    pub at: [f64; 3],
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

    /// Finds a local point's cell, if the tree reaches that far.
    #[inline(always)]
    pub fn locate(&self, point: &[f64]) -> Option<Location> {
        let power_of_two = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
        let farthest = point.iter().fold(0, |most, x| x.abs().to_bits().max(most));
        let shell = ((farthest >> 52) as usize).saturating_sub(1022);
        if shell >= self.shells {
            return None;
        }
        let (mut scaled, mut units, mut slot) = ([0.0; 3], [0u32; 3], shell << (2 * point.len()));
        for (axis, x) in point.iter().enumerate() {
            scaled[axis] = x * power_of_two(29 - shell as i64);
            units[axis] = (scaled[axis].floor() as i32 + (1 << 29)) as u32;
            slot += (units[axis] as usize >> MAX_DEPTH) << (2 * axis);
        }
        let (mut entry, mut bit) = (self.index[slot], MAX_DEPTH);
        while entry < LEAF {
            bit -= 1;
            let corner: u32 = (0..point.len()).map(|axis| (units[axis] >> bit & 1) << axis).sum();
            entry = self.index[(entry + corner) as usize];
        }
        let mut at = [0.0; 3];
        for axis in 0..point.len() {
            let low = (units[axis] >> bit << bit) as i32 - (1 << 29);
            at[axis] = (scaled[axis] - f64::from(low)) * power_of_two(1 - bit as i64) - 1.0;
        }
        (entry != ABSENT).then_some(Location { cell: entry - LEAF, at })
    }
}
