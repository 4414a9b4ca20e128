//! The units of a surface, and its shape in metres.

use std::fmt;

use super::names::{are_degrees, unit_in};
use super::ruler::{Distortion, Ruler};
use super::unit::Unit;
use crate::error::{Error, Hint, Result, Warning, WarningKind};
use crate::spline::Spline;
use crate::surface::Curvature;

/// The units of a surface's coordinates and heights, which its slope and curvature depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    horizontal: Unit,
    vertical: Unit,
    may_be_degrees: bool,
    /// Of a projection that stretches the ground by too much to pass over.
    distortion: Option<Distortion>,
    /// The x that goes with a y that is given alone.
    middle: f64,
}

impl Units {
    /// Those given, or else those of the spline's coordinate system, or else those in its columns' names.
    ///
    /// Where only one is known and it is feet, so is the other. What is still unknown is metres. Unless the
    /// `horizontal` unit is given, a projection's scale is applied if it is more than 0.2% from 1 among the sites.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the sites are 2-D, the heights are lengths, and any latitudes lie within ±90°.
    pub fn of(spline: &Spline, horizontal: Option<Unit>, vertical: Option<Unit>) -> Result<Self> {
        spline.require_surface()?;
        Self::of_any(spline, horizontal, vertical)
    }

    /// Like [`of`](Self::of), where the heights may also be the third coordinate of 3-D sites.
    #[doc(hidden)]
    pub fn of_any(spline: &Spline, horizontal: Option<Unit>, vertical: Option<Unit>) -> Result<Self> {
        let (&[west, _, ..], &[east, _, ..]) = (spline.bounds().min(), spline.bounds().max()) else {
            return Err(Error::invalid("units are those of sites with an x and a y"));
        };
        let (crs, names) = (spline.crs(), &spline.model.names);
        let distortion =
            crs.as_ref().filter(|_| horizontal.is_none()).and_then(|crs| Distortion::over(crs, spline.bounds()));
        let named = |column: usize| unit_in(names.get(column)?);
        let horizontal = horizontal
            .or(crs.as_ref().and_then(|crs| crs.unit))
            .or((spline.is_on_sphere() || names.get(..2).is_some_and(are_degrees)).then_some(Unit::DEGREE))
            .or(named(0).filter(|_| named(0) == named(1)));
        let vertical = vertical.or(crs.and_then(|crs| crs.height_unit)).or(named(2).filter(|unit| !unit.is_angle));
        let beside = |other: Option<Unit>| other.filter(|unit| unit.is_a_foot()).unwrap_or(Unit::METRE);
        let units = Self {
            horizontal: horizontal.unwrap_or(beside(vertical)),
            vertical: vertical.unwrap_or(beside(horizontal)),
            may_be_degrees: horizontal.is_none() && spline.dimension() == 2 && may_be_degrees(spline),
            distortion,
            middle: west.midpoint(east),
        };
        let furthest = spline.bounds().min()[1].abs().max(spline.bounds().max()[1].abs());
        if units.vertical.is_angle {
            return Err(Error::invalid("the heights' unit must be a length"));
        }
        if units.horizontal.is_angle && furthest * units.horizontal.size > 90.0 {
            return Err(
                Error::invalid(format!("y is taken as latitude, but it reaches {furthest}")).advise(Hint::GiveUnit)
            );
        }
        Ok(units)
    }

    /// Tells if the coordinates' unit is only assumed, and they look like degrees.
    pub fn warning(&self) -> Option<Warning> {
        let text = format!("x and y are taken as {}, but look like degrees beside such heights", self.horizontal);
        self.may_be_degrees.then(|| Warning::of(WarningKind::Ambiguity, text).advise(Hint::GiveUnit))
    }

    /// Whether both are metres.
    #[doc(hidden)]
    pub fn are_metres(&self) -> bool {
        [self.horizontal, self.vertical] == [Unit::METRE; 2] && self.distortion.is_none()
    }

    /// Whether x and y are longitude and latitude, or look like them.
    #[doc(hidden)]
    pub fn may_be_angles(&self) -> bool {
        self.horizontal.is_angle || self.may_be_degrees
    }

    /// For measuring at many places.
    #[doc(hidden)]
    pub fn ruler(&self) -> Ruler {
        Ruler::new([self.horizontal, self.vertical], self.distortion)
    }

    /// What to multiply a mesh's x, y and z by, for metres at this y or else for heights in the unit of x and y.
    pub(super) fn for_mesh(&self, y: f64, in_metres: bool) -> [f64; 3] {
        match in_metres {
            true => self.metres(y),
            false => [1.0, 1.0, if self.horizontal.is_angle { 1.0 } else { self.vertical.size / self.horizontal.size }],
        }
    }

    /// The metres on the ground in one unit of x, of y and of height, at this y and the middle of the sites' x.
    ///
    /// Angles are on the WGS 84 ellipsoid.
    pub fn metres(&self, y: f64) -> [f64; 3] {
        self.ruler().metres([self.middle, y])
    }

    /// The curvature in metres there, from a gradient and a Hessian as for [`Curvature::new`].
    pub fn curvature(&self, y: f64, gradient: [f64; 2], hessian: [f64; 3]) -> Curvature {
        Ruler::curvature(self.metres(y), gradient, hessian)
    }
}

impl Default for Units {
    /// Metres.
    fn default() -> Self {
        Self { horizontal: Unit::METRE, vertical: Unit::METRE, may_be_degrees: false, distortion: None, middle: 0.0 }
    }
}

impl fmt::Display for Units {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "x and y in {}", self.horizontal)?;
        if let Some(distortion) = self.distortion {
            write!(f, " at the projection's scale of about {}", crate::error::brief(distortion.usual, 4))?;
        }
        write!(f, ", heights in {}", self.vertical)
    }
}

/// No ground is so much higher than it is wide.
fn may_be_degrees(spline: &Spline) -> bool {
    let bounds = spline.bounds();
    let is_on_globe =
        [bounds.min(), bounds.max()].iter().all(|corner| corner[0].abs() <= 360.0 && corner[1].abs() <= 90.0);
    is_on_globe && spline.range(0) > 100.0 * bounds.extent(0).max(bounds.extent(1))
}
