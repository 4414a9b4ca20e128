//! The first column of a 2-D plan, as something that can be enclosed wherever it is one smooth piece.

use glam::{DMat2, DVec2};

use super::enclosure::{Enclosure, Rect};
use super::{of_cells, of_lattice};
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::plan::field::{Field, REACH};
use crate::plan::{Cells, Plan};
use crate::spline::Lattice;

/// A cell is enclosed in so many parts along each axis. More make rays quicker and edits slower.
const PARTS: f64 = 4.0;
/// In cells. A lattice's ground ends this far out.
const FARTHEST: f64 = (1u64 << 30) as f64;

#[derive(Clone, Copy)]
pub(crate) enum Pieces<'a> {
    Single(&'a Field<f32>, Kernel),
    Double(&'a Field<f64>, Kernel),
    Lattice(&'a Lattice),
}

/// Its coordinates are those of the frame, or else count a lattice's cells, so that the pieces' borders are exact.
#[derive(Clone, Copy)]
pub(crate) struct Surface<'a> {
    pub pieces: Pieces<'a>,
    /// An anisotropy's matrix and origin, which take a user's place to the plan's.
    pub stretch: Option<(DMat2, DVec2)>,
    /// Its own coordinates are then `(place − origin) · factor − first`.
    origin: DVec2,
    factor: DVec2,
    first: DVec2,
    pub root: Rect,
    /// The part of the root that has pieces.
    pub extent: Rect,
}

/// What a rectangle of the tree becomes.
pub(super) enum Division {
    Absent,
    Whole,
    At(DVec2),
}

impl<'a> Surface<'a> {
    pub fn of(plan: &'a Plan) -> Result<Self> {
        let (spline, frame) = (&plan.spline, &plan.spline.model.frame);
        if spline.dimension() != 2 {
            return Err(Error::invalid(format!("a heightfield needs sites in 2-D, not {}-D", spline.dimension())));
        }
        let reach = |shells: usize| (1u64 << shells) as f64 / 2.0;
        let (pieces, reach, first, step) = match (&*plan.cells, spline.lattice()) {
            (_, Some(own)) => (Pieces::Lattice(own), FARTHEST, own.first, own.step),
            (Cells::Single(own), _) => {
                (Pieces::Single(&own[0], plan.kernel()), reach(own[0].shells), [0.0; 2], [1.0; 2])
            }
            (Cells::Double(own), _) => {
                (Pieces::Double(&own[0], plan.kernel()), reach(own[0].shells), [0.0; 2], [1.0; 2])
            }
            _ => return Err(Error::invalid("a heightfield needs cells, and this plan sums over all sites")),
        };
        let (root, step) = (Rect { low: DVec2::splat(-reach), high: DVec2::splat(reach) }, DVec2::from(step));
        let (origin, factor, first) =
            (DVec2::from_slice(&frame.origin), (frame.scale * step).recip(), DVec2::from(first) / step);
        let mut surface = Self {
            pieces,
            stretch: None,
            origin,
            factor,
            first,
            root,
            extent: Rect { high: root.high * (1.0 - 1e-9), ..root },
        };
        if let Some(region) = &plan.region {
            let beyond = || Error::invalid("the plan's region lies beyond the reach of its cells");
            // A border that was worked out in another way may be off by its rounding.
            let Rect { low, high } = surface.rect(region);
            surface.extent = Rect { low: low - 1e-7, high: high + 1e-7 }.within(surface.extent).ok_or_else(beyond)?;
        }
        Ok(surface)
    }

    #[inline]
    pub fn embed(&self, place: DVec2) -> DVec2 {
        self.stretch.map_or(place, |(matrix, origin)| matrix * (place - origin))
    }

    #[inline]
    pub fn own(&self, place: DVec2) -> DVec2 {
        (self.embed(place) - self.origin) * self.factor - self.first
    }

    /// What a step of the user's comes to.
    #[inline]
    pub fn own_step(&self, step: DVec2) -> DVec2 {
        self.stretch.map_or(step, |(matrix, _)| matrix * step) * self.factor
    }

    pub fn user(&self, own: DVec2) -> DVec2 {
        let place = (own + self.first) / self.factor + self.origin;
        self.stretch.map_or(place, |(matrix, origin)| matrix.inverse() * place + origin)
    }

    pub fn corners(&self, bounds: &Bounds) -> [DVec2; 4] {
        let [low, high] = [bounds.min(), bounds.max()].map(DVec2::from_slice);
        Rect { low, high }.corners().map(|corner| self.own(corner))
    }

    /// Under a rotated anisotropy it is the rectangle around them.
    pub fn rect(&self, bounds: &Bounds) -> Rect {
        Rect::around(&self.corners(bounds))
    }

    /// The rectangle must lie within a leaf of the tree, and its centre within the extent or the same cell.
    #[inline]
    pub fn enclose(&self, rect: Rect) -> Enclosure {
        let own = match self.pieces {
            Pieces::Single(field, kernel) => of_cells::enclose(field, kernel, rect),
            Pieces::Double(field, kernel) => of_cells::enclose(field, kernel, rect),
            Pieces::Lattice(lattice) => Some(of_lattice::enclose(lattice, rect)),
        };
        own.expect("cells cover the extent")
    }

    /// Where to cut a rectangle within a leaf, if it is not one smooth piece. Only those are enclosed ever more closely.
    #[inline]
    pub fn seam(&self, rect: Rect) -> Option<DVec2> {
        if let Pieces::Lattice(lattice) = self.pieces { of_lattice::seam(lattice, rect) } else { None }
    }

    pub(super) fn divide(&self, rect: Rect) -> Division {
        let centre = rect.centre().to_array();
        let cell = match self.pieces {
            _ if rect.within(self.extent).is_none() || rect.half().min_element() == 0.0 => return Division::Absent,
            Pieces::Single(field, _) => field.locate(&[0.0; 2], 1.0, &centre),
            Pieces::Double(field, _) => field.locate(&[0.0; 2], 1.0, &centre),
            Pieces::Lattice(own) if of_lattice::is_enclosable(own, rect) => return Division::Whole,
            Pieces::Lattice(own) => return of_lattice::seam(own, rect).map_or(Division::Whole, Division::At),
        };
        if cell.is_some_and(|cell| PARTS * rect.half().x <= REACH * cell.unit) {
            Division::Whole
        } else {
            Division::At(centre.into())
        }
    }
}
