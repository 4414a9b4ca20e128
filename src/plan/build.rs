//! Splits cubes until each one's cell is short and accurate enough.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec2;
use rayon::prelude::*;

use super::allowance::Allowance;
use super::draft::Draft;
use super::field::{ABSENT, Cube, Field, LEAF, MAX_DEPTH};
use super::shortcuts::Shortcuts;
use crate::multipole::ErrorBound;
use crate::simd::Real;

/// A way to sum up, for ever smaller cubes, the sites that are far from them.
pub(super) trait FarField: Sync {
    type State: Send + Sync;
    fn root(&self, cube: Cube) -> Self::State;
    fn child(&self, parent: &Self::State, cube: Cube, corner: usize) -> Self::State;
    /// The cube's cell, unless more than `most` sites are near.
    fn draft(&self, state: &Self::State, cube: Cube, most: usize) -> Option<Draft>;
}

/// What one column's cells must achieve.
#[derive(Clone)]
pub(super) struct Budget {
    /// The whole error that a cell may have.
    pub total: ErrorBound,
    /// A cell's rounding may instead reach this share of the spline's own range over it.
    pub of_own_range: f64,
    pub near_sites: usize,
    /// A cell with more near sites than this is split all the same, if its half-width is over that.
    pub few_sites: Option<(usize, f64)>,
    pub shells: usize,
    /// Cubes that do not meet this local box get no cells.
    pub region: Option<[Vec<f64>; 2]>,
    /// Beyond this many numbers, splitting is not the cure.
    pub most_numbers: usize,
    pub scale: f64,
}

impl Budget {
    /// The share by which a region is widened, as samples on its border may round outwards.
    pub const MARGIN: f64 = 1e-4;

    /// Whether a cube lies outside a local box, even as shaders round that to f32.
    pub fn misses([min, max]: &[Vec<f64>; 2], cube: Cube) -> bool {
        let outside = |axis: usize| (min[axis] - cube.centre[axis]).max(cube.centre[axis] - max[axis]);
        (0..min.len()).any(|axis| outside(axis) > cube.half * (1.0 + Self::MARGIN) + 1e-6)
    }

    /// The share that leaving far sites to a polynomial may use up.
    pub fn truncation(&self) -> ErrorBound {
        self.total.scaled(0.75)
    }

    /// What a cell leaves of the budget, if it meets it.
    fn slack<R: Real>(&self, draft: &Draft) -> Option<ErrorBound> {
        if !draft.error.within(self.truncation()) {
            return None;
        }
        let rounding = draft.rounding::<R>(self.scale);
        let fits = |own: f64| {
            let slope = (0.25 * self.total.slope * draft.cube.half).max(25.0 * own);
            draft.error.value + rounding <= self.total.value.max(own) && rounding <= slope
        };
        // A budget for slopes may be infinite, which shaders cannot read.
        let slope = self.total.slope.min(1e6 * self.total.value / draft.cube.half);
        (fits(0.0) || fits(self.of_own_range * draft.variation())).then(|| ErrorBound {
            value: (self.total.value - draft.error.value - rounding).max(0.0),
            slope: (slope - draft.error.slope - rounding / draft.cube.half).max(0.0),
        })
    }
}

pub(super) enum Subtree<R> {
    Absent,
    Leaf(Vec<R>),
    Split(Vec<Subtree<R>>),
}

struct Build<'a, F> {
    allowance: &'a Allowance,
    far: &'a F,
    budget: &'a Budget,
    dimension: usize,
    numbers: AtomicUsize,
}

/// Gives `None` if no tree of a sensible size meets the budget in this precision.
pub(super) fn build<R: Real>(
    far: &impl FarField,
    dimension: usize,
    budget: &Budget,
    allowance: &Allowance,
) -> Option<Field<R>> {
    let build = Build { allowance, far, budget, dimension, numbers: AtomicUsize::new(0) };
    let roots = 1 << (2 * dimension);
    let subtrees = (0..budget.shells * roots).into_par_iter().with_max_len(1).map(|slot| {
        let (shell, root) = (slot / roots, slot % roots);
        let cube = Cube::root(shell, root);
        if Cube::is_inner(shell, root, dimension) {
            Some(Subtree::Absent)
        } else {
            build.grow(cube, 0, || far.root(cube))
        }
    });
    let subtrees: Vec<Subtree<R>> = subtrees.collect::<Option<_>>()?;
    Some(assemble(subtrees, dimension, budget.scale, build.numbers.into_inner()))
}

/// A field from the roots of its shells. It will have about so many `numbers`.
pub(super) fn assemble<R>(roots: Vec<Subtree<R>>, dimension: usize, scale: f64, numbers: usize) -> Field<R> {
    let (shells, cells) = (roots.len() >> (2 * dimension), Vec::with_capacity(numbers));
    let mut field = Field { dimension, shells, index: Vec::new(), cells, shortcuts: Shortcuts::default(), scale };
    append(&mut field, roots);
    field.shortcuts = Shortcuts::new(&field.index, dimension);
    field
}

/// The values at some 2-D points of the frame, in f64 and within the budget.
pub(super) fn values_at(far: &impl FarField, budget: &Budget, points: &[DVec2]) -> Option<Vec<f64>> {
    type Numbered = Vec<(usize, DVec2)>;
    fn descend<F: FarField>(
        far: &F,
        budget: &Budget,
        own: (&F::State, Cube),
        points: Numbered,
    ) -> Option<Vec<(usize, f64)>> {
        let ((state, cube), centre) = (own, DVec2::from_slice(&own.1.centre));
        if let Some(draft) = far.draft(state, cube, budget.near_sites).filter(|draft| draft.error.within(budget.total))
        {
            return Some(
                points.iter().map(|&(row, at)| (row, draft.value(&((at - centre) / cube.half).to_array()))).collect(),
            );
        }
        let quarter = |corner: usize| {
            let own: Numbered =
                points.iter().copied().filter(|own| own.1.cmpge(centre).bitmask() as usize == corner).collect();
            let child = cube.child(corner);
            if own.is_empty() {
                Some(Vec::new())
            } else {
                descend(far, budget, (&far.child(state, child, corner), child), own)
            }
        };
        (cube.half > 0.5f64.powi(MAX_DEPTH as i32)).then_some(())?;
        Some((0..4).into_par_iter().map(quarter).collect::<Option<Vec<_>>>()?.concat())
    }
    let frame = Cube { centre: [0.0; 3], half: 1.0 };
    let mut values = descend(far, budget, (&far.root(frame), frame), points.iter().copied().enumerate().collect())?;
    values.sort_unstable_by_key(|own| own.0);
    Some(values.into_iter().map(|own| own.1).collect())
}

/// New cells for the cubes of the index that meet any of the `stale` cubes.
pub(super) fn rebuild(
    far: &impl FarField,
    field: &Field<f32>,
    budget: &Budget,
    stale: &[Cube],
) -> Option<Vec<(Cube, Subtree<f32>)>> {
    let allowance = &Allowance::unlimited();
    let build = Build { allowance, far, budget, dimension: field.dimension, numbers: AtomicUsize::new(0) };
    let roots = 1 << (2 * field.dimension);
    let cubes = (0..field.shells * roots).map(|slot| (slot, Cube::root(slot / roots, slot % roots)));
    let present = cubes.filter(|&(slot, _)| field.index[slot] != ABSENT).collect();
    build.regrow(field, present, 0, stale, &|cube, _| far.root(cube))
}

impl<F: FarField> Build<'_, F> {
    fn regrow(
        &self,
        field: &Field<f32>,
        siblings: Vec<(usize, Cube)>,
        depth: usize,
        stale: &[Cube],
        state: &(dyn Fn(Cube, usize) -> F::State + Sync),
    ) -> Option<Vec<(Cube, Subtree<f32>)>> {
        let reached = siblings.into_iter().enumerate().filter_map(|(corner, (slot, cube))| {
            let meets = |other: &&Cube| {
                (0..self.dimension).all(|axis| (other.centre[axis] - cube.centre[axis]).abs() < other.half + cube.half)
            };
            let stale: Vec<Cube> = stale.iter().filter(meets).copied().collect();
            (!stale.is_empty()).then_some((corner, slot, cube, stale))
        });
        let regrown = reached.collect::<Vec<_>>().into_par_iter().map(|(corner, slot, cube, stale)| {
            if field.index[slot] >= LEAF || stale.iter().any(|other| other.half >= cube.half) {
                return Some(vec![(cube, self.grow(cube, depth, || state(cube, corner))?)]);
            }
            let (own, first) = (state(cube, corner), field.index[slot] as usize);
            let children = (0..1 << self.dimension).map(|corner| (first + corner, cube.child(corner))).collect();
            self.regrow(field, children, depth + 1, &stale, &|child, corner| self.far.child(&own, child, corner))
        });
        Some(regrown.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn grow<R: Real>(&self, cube: Cube, depth: usize, state: impl FnOnce() -> F::State) -> Option<Subtree<R>> {
        if self.budget.region.as_ref().is_some_and(|region| Budget::misses(region, cube)) {
            return Some(Subtree::Absent);
        }
        if self.numbers.load(Ordering::Relaxed) > self.budget.most_numbers {
            return None;
        }
        self.allowance.spend()?;
        let state = state();
        let most = match self.budget.few_sites {
            Some((few, half)) if cube.half > half && depth < MAX_DEPTH => few,
            _ => self.budget.near_sites,
        };
        if let Some(draft) = self.far.draft(&state, cube, most)
            && let Some(slack) = self.budget.slack::<R>(&draft)
        {
            let cell = draft.pack(self.budget.scale, slack);
            let numbers = self.numbers.fetch_add(cell.len(), Ordering::Relaxed) + cell.len();
            self.allowance.hold([numbers - cell.len(), numbers].map(|count| count * size_of::<R>()));
            return (numbers <= self.budget.most_numbers).then_some(Subtree::Leaf(cell));
        }
        if depth == MAX_DEPTH {
            self.numbers.fetch_add(self.budget.most_numbers + 1, Ordering::Relaxed);
            return None;
        }
        self.split(&state, cube, depth)
    }

    fn split<R: Real>(&self, state: &F::State, cube: Cube, depth: usize) -> Option<Subtree<R>> {
        let children = (0..1usize << self.dimension).into_par_iter().map(|corner| {
            let child = cube.child(corner);
            self.grow(child, depth + 1, || self.far.child(state, child, corner))
        });
        let children: Vec<Option<Subtree<R>>> = children.collect();
        children.into_iter().collect::<Option<_>>().map(Subtree::Split)
    }
}

/// Appends siblings to the index, and returns where they begin.
fn append<R>(field: &mut Field<R>, siblings: Vec<Subtree<R>>) -> u32 {
    let first = field.index.len();
    field.index.resize(first + siblings.len(), ABSENT);
    for (slot, subtree) in (first..).zip(siblings) {
        field.index[slot] = match subtree {
            Subtree::Absent => ABSENT,
            Subtree::Split(children) => append(field, children),
            Subtree::Leaf(cell) => {
                let offset = (field.cells.len() / 4) as u32;
                field.cells.extend(cell);
                LEAF + offset
            }
        };
    }
    first as u32
}
