//! What a game asks of its ground: heights, ranges and rays.

mod range;
mod ray;

use std::fmt;

use glam::{DMat2, DVec2, DVec3};
pub use ray::Hit;

use crate::cpu::sample;
use crate::error::Result;
use crate::grid::Bounds;
use crate::output::Output;
use crate::plan::{Node, Pieces, Plan, Surface};
use crate::spline::{Space, middle_and_range};

/// The first column of a 2-D [`Plan`], as ground with z up. All numbers are in the sites' and the values' own units.
///
/// It is the surface that the plan's shaders draw. So it is not cut off at any limits, and it ramps across a breakline
/// or a fault within one cell. No query allocates, but for heights beyond the plan's cells.
///
/// ```
/// use thinplate::{Bounds, Spline};
///
/// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
/// let plan = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?.plan(1e-5)?;
/// let ground = plan.heightfield()?;
/// let hit = ground.raycast([40.0, 30.0, 100.0], [0.0, 0.0, -1.0], f64::INFINITY).expect("it points down");
/// assert!((hit.distance() - 69.0).abs() < 1e-3);
/// let [lowest, highest] = ground.range(&Bounds::new([30.0, 20.0], [50.0, 40.0])?);
/// assert!(lowest < ground.height([30.0, 20.0]) && 31.0 < highest);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Heightfield<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) surface: Surface<'a>,
    pub(crate) tree: &'a Node,
    /// The plan's tolerance, in the values' units.
    pub(crate) error: f64,
    /// The middle and the width of the given values.
    middle: f64,
    relief: f64,
}

impl Plan {
    /// The plan as ground, to ask for heights, ranges and rays.
    ///
    /// The first call bounds all cells, which takes about half as long as planning did. After an edit, the next bounds the
    /// cells that have changed. Any other call costs next to nothing.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the plan is 2-D and flat, and has cells or a lattice.
    pub fn heightfield(&self) -> Result<Heightfield<'_>> {
        if let Some((own, inner)) = self.embedded() {
            self.require_flat("a heightfield")?;
            let (mut ground, Space::Stretched { by, origin }) = (inner.heightfield()?, &own.space) else {
                unreachable!("it is flat")
            };
            ground.surface.stretch = Some((DMat2::from_cols_slice(by.matrix()).transpose(), DVec2::from_slice(origin)));
            return Ok(ground);
        }
        let (surface, (middle, relief)) = (Surface::of(self)?, middle_and_range(self.extremes[0].into_iter()));
        let (tree, error) = (self.relief.tree(&surface), self.accuracy.of_range(relief));
        Ok(Heightfield { plan: self, surface, tree, error, middle, relief })
    }
}

impl Heightfield<'_> {
    /// The height at one place, which is what [`Plan::points`] gives. It is NaN for a place that is not finite.
    ///
    /// For many, [`Plan::points_into`] and [`Plan::grid_into`] are quicker.
    #[inline]
    pub fn height(&self, place: [f64; 2]) -> f64 {
        self.jet::<1>(place)[0]
    }

    /// The same, with the unit normal, which points up.
    pub fn height_and_normal(&self, place: [f64; 2]) -> (f64, [f64; 3]) {
        let [height, east, north] = self.jet(place);
        (height, DVec3::new(-east, -north, 1.0).normalize().into())
    }

    /// Whether bounds are 2-D, and have cells all over.
    pub(crate) fn covers(&self, bounds: &Bounds) -> bool {
        let (own, extent) = ((bounds.min().len() == 2).then(|| self.surface.rect(bounds)), self.surface.extent);
        own.is_some_and(|own| own.low.cmpge(extent.low).all() && own.high.cmple(extent.high).all())
    }

    /// The value, and if there is room the gradient.
    fn jet<const JET: usize>(&self, place: [f64; 2]) -> [f64; JET] {
        let mut jet: [f64; JET] = self.jet_of_cells(self.surface.embed(place.into()).into());
        if let (Some((matrix, _)), [_, east, north]) = (self.surface.stretch, &mut jet[..]) {
            [*east, *north] = (matrix.transpose() * DVec2::new(*east, *north)).into();
        }
        jet
    }

    fn jet_of_cells<const JET: usize>(&self, place: [f64; 2]) -> [f64; JET] {
        let (frame, mut jet) = (&self.plan.spline.model.frame, [f64::NAN; JET]);
        let found = match self.surface.pieces {
            _ if !DVec2::from(place).is_finite() => Some(jet),
            Pieces::Single(field, kernel) => sample(field, kernel, frame, place),
            Pieces::Double(field, kernel) => sample(field, kernel, frame, place),
            Pieces::Lattice(_) => None,
        };
        found.unwrap_or_else(|| {
            let output = if JET == 1 { Output::Value } else { Output::Gradient };
            self.plan.spline.jet(0, &[0, 1].map(|axis| frame.local(axis, place[axis])), output, &mut jet);
            jet[1..].iter_mut().for_each(|slope| *slope /= frame.scale);
            jet
        })
    }
}

impl fmt::Debug for Heightfield<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Heightfield").field(self.plan).finish()
    }
}
