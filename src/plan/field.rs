//! One value column as a tree of cells.

pub(super) use super::shortcuts::LEAF;
use super::shortcuts::{BITS, Shortcuts};
use super::tensor::ORDER;
use crate::memory::prefetch;
pub(super) use crate::multipole::Cube;
use crate::simd::Real;

/// The entry of a cube that has no cell.
pub(crate) const ABSENT: u32 = u32::MAX;
/// A shell is 2³⁰ units wide, and a root a quarter of that.
pub(crate) const MAX_DEPTH: usize = BITS as usize - 2;
/// Cell coordinates run this far from the centre. Near sites are then about 1 away, where logarithms are
/// small, and so is their rounding.
pub(crate) const REACH: f64 = 0.25;
/// The count of near sites, the base value, and the slack in values and in slopes.
pub(crate) const HEADER: usize = 4;
/// Near sites are stored in groups: eight of each coordinate, then eight weights.
pub(crate) const GROUP: usize = 8;
/// No cell has more near sites.
pub(crate) const MOST_NEAR: usize = 48;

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

    pub fn shell(self, dimension: usize) -> usize {
        let along = |x: &f64| (x.abs() as u64).checked_ilog2().map_or(0, |own| own as usize + 1);
        self.centre[..dimension].iter().map(along).max().unwrap_or(0)
    }

    /// How many levels it lies below its root.
    pub fn depth(self, dimension: usize) -> usize {
        ((Self::root(self.shell(dimension), 0).half / self.half) as u64).ilog2() as usize
    }

    /// The length that is 1 in cell coordinates.
    pub fn unit(self) -> f64 {
        self.half / REACH
    }
}

#[derive(Clone)]
pub(crate) struct Field<R> {
    pub dimension: usize,
    pub shells: usize,
    /// The roots of each shell, then the children.
    pub index: Vec<u32>,
    pub cells: Vec<R>,
    pub shortcuts: Shortcuts,
    /// A power of two that multiplies every value, so that f32 has range to spare.
    pub scale: f64,
}

/// `f = scale · (base + polynomial(u) + Σ weight · shape(|u − site|²))`.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a, R> {
    pub near: usize,
    pub base: R,
    /// What is left of the tolerance, for values and for gradients in cell coordinates.
    pub slack: [R; 2],
    pub polynomial: &'a [R],
    pub groups: &'a [R],
}

impl<'a, R: Real> Cell<'a, R> {
    /// The cell that `numbers` begin with.
    #[inline(always)]
    pub fn new(numbers: &'a [R], dimension: usize) -> Self {
        let (header, rest) = numbers.split_at(HEADER);
        let near = header[0].into() as u32 as usize;
        let (polynomial, rest) = rest.split_at(ORDER.pow(dimension as u32));
        let groups = &rest[..near.next_multiple_of(GROUP) * (dimension + 1)];
        Self { near, base: header[1], slack: [header[2], header[3]], polynomial, groups }
    }

    /// A near site's coordinates and weight.
    #[inline(always)]
    pub fn site(&self, dimension: usize, site: usize) -> ([R; 3], R) {
        let numbers = &self.groups[site / GROUP * GROUP * (dimension + 1) + site % GROUP..][..=GROUP * dimension];
        let coordinate = |axis: usize| if axis < dimension { numbers[GROUP * axis] } else { R::rounded(0.0) };
        ([coordinate(0), coordinate(1), coordinate(2)], numbers[GROUP * dimension])
    }
}

/// What a field's cells are made of: floats for the CPU, or the words of `narrow/` for shaders.
pub(crate) trait Stored: Copy + Default + Send + Sync {
    /// The length of the cell that `numbers` begin with.
    fn cell_length(numbers: &[Self], dimension: usize) -> usize;
}

impl<R: Real> Stored for R {
    fn cell_length(numbers: &[Self], dimension: usize) -> usize {
        let cell = Cell::new(numbers, dimension);
        HEADER + cell.polynomial.len() + cell.groups.len()
    }
}

impl<R: Real> Field<R> {
    /// `dimension` is the field's own, passed so that callers can make it a constant.
    #[inline(always)]
    pub fn cell(&self, dimension: usize, offset: u32) -> Cell<'_, R> {
        Cell::new(&self.cells[4 * offset as usize..], dimension)
    }

    /// Asks for the cache lines of a cell's polynomial and first sites.
    #[inline(always)]
    pub fn prefetch(&self, offset: u32) {
        (0..8).for_each(|line| prefetch(&self.cells, 4 * offset as usize + line * 64 / size_of::<R>()));
    }
}

impl<R: Stored> Field<R> {
    /// All the numbers of a cell.
    pub fn numbers(&self, offset: u32) -> &[R] {
        let rest = &self.cells[4 * offset as usize..];
        &rest[..R::cell_length(rest, self.dimension)]
    }

    /// The slot of a cube that the index has.
    pub fn slot_of(&self, cube: Cube) -> usize {
        let (shell, axes) = (cube.shell(self.dimension), || cube.centre[..self.dimension].iter().enumerate());
        let root = axes().map(|(axis, x)| ((2.0 * x / (1u64 << shell) as f64 + 2.0) as usize) << (2 * axis)).sum();
        let (mut slot, mut own) = ((shell << (2 * self.dimension)) + root, Cube::root(shell, root));
        while own.half > cube.half {
            let corner = axes().map(|(axis, &x)| usize::from(x > own.centre[axis]) << axis).sum();
            (slot, own) = (self.index[slot] as usize + corner, own.child(corner));
        }
        slot
    }
}
