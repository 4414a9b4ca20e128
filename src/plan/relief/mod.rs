//! A quadtree of bounds on a 2-D plan's heights, for ranges, rays and meshes.
//!
//! Each leaf encloses the surface between two quadratics. Where that is not close enough, a query encloses a smaller
//! rectangle for itself, and the gap falls with the cube of the size. docs/error-bounds.md has the remainders.

mod enclosure;
mod of_cells;
mod of_lattice;
mod surface;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) use enclosure::{Enclosure, Rect};
use glam::{DVec2, Vec2};
use rayon::prelude::*;
use surface::Division;
pub(crate) use surface::{Pieces, Surface};

use crate::memory::prefetch;
use crate::multipole::Cube;

#[derive(Default)]
pub(crate) enum Node {
    /// It has not been built, or it lies outside the plan's region.
    #[default]
    Absent,
    Leaf(Box<Enclosure>),
    Split(Box<Split>),
}

#[repr(C, align(64))]
pub(crate) struct Split {
    /// Each child's lowest and highest bound. They are NaN if it is out of date.
    pub ranges: [[f64; 2]; 4],
    pub middle: DVec2,
    /// A plane over each child, which on a hillside is far closer than its highest bound.
    roofs: [Roof; 4],
    pub children: [Node; 4],
}

/// A plane that the ground is nowhere above. Its height is at its node's middle, from its child's highest bound.
#[derive(Clone, Copy, Default)]
struct Roof {
    height: f32,
    slope: [f32; 2],
}

impl Split {
    fn new(middle: DVec2) -> Self {
        Self { middle, ranges: [[f64::NAN; 2]; 4], roofs: Default::default(), children: Default::default() }
    }

    /// The height of a child's roof over a place.
    #[inline(always)]
    pub fn roof(&self, corner: usize, place: DVec2) -> f64 {
        let Roof { height, slope } = self.roofs[corner];
        self.ranges[corner][1] + f64::from(height) + Vec2::from(slope).as_dvec2().dot(place - self.middle)
    }

    /// Takes note of a child that is complete.
    fn measure(&mut self, corner: usize, rect: Rect) {
        let (range, slope) = match &self.children[corner] {
            Node::Absent => ([f64::INFINITY, f64::NEG_INFINITY], Vec2::ZERO),
            Node::Leaf(own) => (own.range(rect), own.slope.as_vec2()),
            Node::Split(own) => {
                let range = own.ranges.into_iter().reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
                (range.unwrap_or_default(), own.roofs.iter().map(|roof| Vec2::from(roof.slope) / 4.0).sum())
            }
        };
        let tilt = |place: DVec2| slope.as_dvec2().dot(place - self.middle);
        let height = match &self.children[corner] {
            Node::Absent => 0.0,
            Node::Leaf(own) => {
                Enclosure { value: own.value - tilt(own.centre), slope: own.slope - slope.as_dvec2(), ..**own }
                    .range(rect)[1]
            }
            Node::Split(own) => {
                let places =
                    (0..4).flat_map(|part| rect.quarter(own.middle, part).corners().map(|place| (part, place)));
                places.map(|(part, place)| own.roof(part, place) - tilt(place)).fold(f64::MIN, f64::max)
            }
        };
        // Numbers beyond f32 leave a roof that is level.
        let roof = Some(Roof { height: ((height - range[1]) as f32).next_up(), slope: slope.into() });
        self.roofs[corner] = roof.filter(|own| slope.is_finite() && own.height.abs() < f32::MAX).unwrap_or_default();
        self.ranges[corner] = range;
    }
}

/// The tree is built when it is first needed, and after an edit only what that has changed. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Relief(Arc<Trees>);

#[derive(Default)]
struct Trees {
    current: OnceLock<(Node, Rect)>,
    outdated: Mutex<Option<(Node, Rect)>>,
}

impl Relief {
    pub fn tree(&self, surface: &Surface) -> &Node {
        if let Some((tree, _)) = self.0.current.get() {
            return tree;
        }
        // It is built before the cell is locked: rayon's work stealing could re-enter here and deadlock.
        let outdated = self.0.outdated.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut tree = outdated.map(|own| own.0).unwrap_or_default();
        tree.complete(surface, surface.root);
        &self.0.current.get_or_init(|| (tree, surface.root)).0
    }

    /// Drops the bounds within some cubes.
    pub(super) fn forget(&mut self, cubes: impl Iterator<Item = Cube>) {
        let Some(Trees { current, outdated }) = Arc::get_mut(&mut self.0) else { return *self = Self::default() };
        let outdated = outdated.get_mut().unwrap_or_else(PoisonError::into_inner);
        *outdated = current.take().or(outdated.take());
        if let Some((tree, root)) = outdated {
            cubes.for_each(|cube| tree.forget(root.half().x, cube));
        }
    }
}

impl Node {
    /// Asks for its cache lines. A ray spends much of its time waiting for those.
    #[inline(always)]
    pub fn prefetch(&self) {
        match self {
            Self::Absent => {}
            Self::Leaf(own) => prefetch(std::slice::from_ref(&**own), 0),
            Self::Split(own) => [0, 4, 8].into_iter().for_each(|line| prefetch(&own.ranges, line)),
        }
    }

    /// `half` is the node's own half-width.
    fn forget(&mut self, half: f64, cube: Cube) {
        match self {
            Self::Split(split) if half > cube.half => {
                let corner = DVec2::from_slice(&cube.centre).cmpgt(split.middle).bitmask() as usize;
                split.ranges[corner] = [f64::NAN; 2];
                split.children[corner].forget(half / 2.0, cube);
            }
            _ => *self = Self::Absent,
        }
    }

    /// Builds what is missing or out of date.
    fn complete(&mut self, surface: &Surface, rect: Rect) {
        if let Self::Absent = self {
            *self = match surface.divide(rect) {
                Division::Absent => Self::Absent,
                Division::Whole => Self::Leaf(Box::new(surface.enclose(rect))),
                Division::At(middle) => Self::Split(Box::new(Split::new(middle))),
            };
        }
        let Self::Split(split) = self else { return };
        let (middle, is_outdated) = (split.middle, split.ranges.map(|range| range[0].is_nan()));
        let renew = |(corner, child): (usize, &mut Self)| {
            if is_outdated[corner] {
                child.complete(surface, rect.quarter(middle, corner));
            }
        };
        // Leaves are too quick to be worth sharing out.
        match surface.divide(rect.quarter(middle, 0)) {
            Division::Whole => split.children.iter_mut().enumerate().for_each(renew),
            _ => split.children.par_iter_mut().enumerate().for_each(renew),
        }
        (0..4)
            .filter(|&corner| is_outdated[corner])
            .for_each(|corner| split.measure(corner, rect.quarter(middle, corner)));
    }
}
