//! Brings one input into the coordinate system and the heights' unit of another.
//!
//! Sites, lines, queries, a raster to match and a model all meet here. What can be converted is converted, and the
//! table's description says so. The rest is refused.

use rayon::prelude::*;

use super::crs::{Crs, Heights};
use super::names::{are_degrees, unit_in};
use super::points::Table;
use super::projection::Projection;
use super::unit::Unit;
use crate::error::{Error, Hint, Result, Warning, WarningKind};
use crate::grid::Bounds;
use crate::spline::Spline;

/// What heights count: what their system says, or else their column's name, or else feet beside x and y in feet.
fn heights_of(crs: Option<&Crs>, name: Option<&String>) -> Heights {
    let stated = crs.map(Crs::heights).unwrap_or_default();
    let named = name.and_then(|name| unit_in(name)).filter(|unit| !unit.is_angle);
    Heights { unit: stated.unit.or(named).or(crs.and_then(|crs| crs.unit).filter(|unit| unit.is_a_foot())), ..stated }
}

/// `crs` with these heights, which are stated only where its own would suggest others.
fn labelled(crs: Option<&Crs>, heights: Heights, name: Option<&String>) -> Option<Crs> {
    let horizontal = crs.and_then(Crs::horizontal);
    let size = |heights: Heights| heights.unit.unwrap_or(Unit::METRE);
    if heights.code.is_none() && size(heights_of(horizontal.as_ref(), name)) == size(heights) {
        return horizontal;
    }
    Crs::compound(crs, Heights { unit: heights.unit.or(heights.code.is_none().then_some(Unit::METRE)), ..heights })
}

fn contradiction(own: Heights, other: Heights) -> Option<String> {
    let [from, to] = [own, other].map(|heights| heights.code.unwrap_or(0));
    own.contradicts(other).then(|| format!("heights cannot be converted from EPSG:{from} to EPSG:{to}"))
}

impl Table {
    pub(super) fn heights(&self) -> Heights {
        heights_of(self.crs.as_ref(), self.names.get(2))
    }

    /// Whether a file or an option states the heights' unit, which is otherwise only likely.
    pub(super) fn states_height_unit(&self) -> bool {
        let named = self.names.get(2).and_then(|name| unit_in(name));
        self.crs.as_ref().and_then(|crs| crs.height_unit).or(named).is_some()
    }

    /// Gives columns that are named as longitude and latitude the usual system, if they must meet a projected one.
    pub(super) fn assume_system(&mut self, other: &Crs) -> Result<()> {
        let has_none = self.crs.as_ref().and_then(Crs::horizontal).is_none();
        let is_on_globe = || self.sites().rows().all(|site| site[0].abs() <= 360.0 && site[1].abs() <= 90.0);
        if has_none
            && self.dimension >= 2
            && are_degrees(&self.names[..2])
            && other.meaning().is_some()
            && is_on_globe()
        {
            let text = "longitude and latitude are taken as WGS 84, since their system is not given";
            let warning = Warning::of(WarningKind::Ambiguity, text);
            self.warnings.push(if self.names.len() > self.dimension { warning.advise(Hint::GiveCrs) } else { warning });
            self.crs =
                Crs::compound(Some(&"EPSG:4326".parse()?), self.crs.as_ref().map(Crs::heights).unwrap_or_default());
        }
        Ok(())
    }

    /// Projects the sites to `to`, and converts the heights to any unit that it states.
    pub(super) fn project(&mut self, to: &Crs, has_heights: bool) -> Result<()> {
        if self.dimension < 2 {
            return Err(Error::invalid("projecting needs sites with an x and a y"));
        }
        if self.crs.as_ref().and_then(Crs::horizontal).is_none() {
            return Err(Error::invalid("the sites have no coordinate system to project from").advise(Hint::GiveCrs));
        }
        if let Some(text) = contradiction(self.heights(), to.heights()) {
            return Err(Error::invalid(text).advise("project to a horizontal system alone"));
        }
        self.join(to, has_heights)
    }

    /// Brings the table into the system of another input. One that has no system is taken to be in it already.
    ///
    /// Heights that count from another level than the other input's keep their own, with a warning.
    pub(super) fn join(&mut self, to: &Crs, has_heights: bool) -> Result<()> {
        let (own, wanted) = (self.heights(), to.heights());
        self.move_to(to)?;
        let heights = match contradiction(own, wanted) {
            _ if !has_heights || wanted == Heights::default() => own,
            Some(text) => {
                self.warnings.push(Warning::of(WarningKind::CoordinateSystem, text + ", and are left as they are"));
                own
            }
            None => {
                own.unit.zip(wanted.unit).into_iter().for_each(|(from, to)| self.convert_heights(from, to));
                Heights { code: wanted.code.or(own.code), unit: wanted.unit.or(own.unit) }
            }
        };
        let horizontal = to.horizontal().or(self.crs.take());
        self.crs = match heights == wanted && wanted != Heights::default() && to.horizontal().is_some() {
            true => Some(to.clone()),
            false => labelled(horizontal.as_ref(), heights, self.names.get(2)),
        };
        Ok(())
    }

    /// Makes one file's table a part of a `survey` of several. One that says nothing of itself is taken as it is.
    pub(super) fn conform(&mut self, survey: &Self, has_heights: bool) -> Result<()> {
        let shape = |table: &Self| (table.dimension, table.names.len() - table.dimension, table.is_oriented);
        if shape(self) != shape(survey) {
            let [own, theirs] = [&*self, survey].map(|table| table.names.join(", "));
            return Err(Error::invalid(format!("mixed dimensions: it has {own}, where other files have {theirs}")));
        }
        let own = self.heights().unit.or(self.crs.is_some().then_some(Unit::METRE));
        if let Some(crs) = &survey.crs {
            if crs.unit.is_some_and(|unit| !unit.is_angle) {
                self.assume_system(crs)?;
            }
            self.move_to(crs)?;
        }
        if has_heights {
            self.check_level(survey)?;
            own.into_iter().for_each(|own| self.convert_heights(own, survey.heights().unit.unwrap_or(Unit::METRE)));
        }
        Ok(())
    }

    /// Refuses heights that count from another level than those of `other`.
    pub(super) fn check_level(&self, other: &Self) -> Result<()> {
        contradiction(self.heights(), other.heights()).map_or(Ok(()), |text| Err(Error::invalid(text)))
    }

    /// Heights are the third coordinate of 3-D sites, or else the first value.
    pub(super) fn convert_heights(&mut self, from: Unit, to: Unit) {
        if from == to || self.names.len() < 3 {
            return;
        }
        (0..self.places.len()).for_each(|row| self.set_number(row, 2, self.number(row, 2) * from.size / to.size));
        self.taken += &format!("; heights converted from {from} to {to}");
        if unit_in(&self.names[2]).is_some() {
            self.names[2] = "z".into();
        }
    }

    /// Moves x and y, and leaves the table's system for the caller to name.
    pub(super) fn move_to(&mut self, to: &Crs) -> Result<()> {
        let systems = self.crs.as_ref().and_then(Crs::horizontal).zip(to.horizontal());
        let Some((from, to)) = systems.filter(|_| self.dimension >= 2) else { return Ok(()) };
        if from.is_like(&to) {
            return Ok(());
        }
        let misfit = from.misfit(&Bounds::around(self.sites())?);
        if let Some(misfit) = misfit.filter(|_| from.unit.is_some_and(|unit| unit.is_angle)) {
            return Err(Error::invalid(misfit.to_string()));
        }
        let middle = self.places.len() / 2;
        let projection = Projection::new(&from, &to, [0, 1].map(|axis| self.number(middle, axis)))?;
        let lost = self.sites.par_chunks_mut(self.dimension).position_first(|site| {
            projection.apply([site[0], site[1]]).map(|moved| site[..2].copy_from_slice(&moved)).is_none()
        });
        if let Some(row) = lost {
            let text = format!("the site in {{rows}}, at {{positions}}, has no place in {}", to.name());
            return Err(self.locate(Error::invalid(text).at([row]).lying_at(self.sites().positions(&[row]))));
        }
        (self.names[0], self.names[1]) = ("x".into(), "y".into());
        self.taken += &format!("; projected from {} to {}", from.name(), to.name());
        self.taken.extend(projection.accuracy.map(|accuracy| format!(", by a datum shift good to {accuracy} m")));
        Ok(())
    }
}

impl Spline {
    /// Gives the spline the coordinate system of another input, such as a raster whose cells it is to fill.
    ///
    /// A fitted spline cannot be converted. So heights in another unit or from another level keep their own system,
    /// with a warning in the report.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if its sites would have other coordinates in that system.
    pub fn matching(self, other: &Crs) -> Result<Self> {
        let (crs, name) = (self.crs(), self.model.names.get(2).cloned());
        if let Some((own, other)) = crs.as_ref().and_then(Crs::horizontal).zip(other.horizontal())
            && !own.is_like(&other)
            && !coincide(&own, &other, self.bounds())
        {
            let text =
                format!("mixed coordinate systems: the spline is in {}, and not in {}", own.name(), other.name());
            return Err(Error::invalid(text).advise(Hint::Project));
        }
        let (own, wanted) = (heights_of(crs.as_ref(), name.as_ref()), other.heights());
        let units = own.unit.zip(wanted.unit).filter(|(own, wanted)| own != wanted);
        let fault = contradiction(own, wanted)
            .or(units
                .map(|(own, wanted)| format!("a fitted spline's heights cannot be converted from {own} to {wanted}")));
        let matched = match (other.horizontal(), &fault) {
            (Some(_), None) if wanted.code.is_some() || own == Heights::default() => Some(other.clone()),
            (horizontal, _) => labelled(horizontal.or(crs).as_ref(), own, name.as_ref()),
        };
        let mut spline = matched.iter().fold(self, Self::with_crs);
        let warning = fault.map(|text| Warning::of(WarningKind::CoordinateSystem, text + ", and are left as they are"));
        std::sync::Arc::make_mut(&mut spline.model).report.warnings.extend(warning);
        Ok(spline)
    }
}

/// Whether two systems give the corners of a region the same coordinates, as WGS 84 and NAD83 may.
fn coincide(own: &Crs, other: &Crs, region: &Bounds) -> bool {
    let (&[west, south, ..], &[east, north, ..], Some(unit)) = (region.min(), region.max(), own.unit) else {
        return false;
    };
    let millimetre = if unit.is_angle { 1e-8 } else { 1e-3 } / unit.size;
    let stays = |projection: &Projection, [x, y]: [f64; 2]| {
        projection.apply([x, y]).is_some_and(|moved| (moved[0] - x).hypot(moved[1] - y) < millimetre)
    };
    let corners = [[west, south], [east, south], [west, north], [east, north]];
    Projection::new(own, other, corners[0]).is_ok_and(|own| corners.into_iter().all(|corner| stays(&own, corner)))
}
