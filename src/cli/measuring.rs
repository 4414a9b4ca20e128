//! The options that say what the coordinates and the heights count.

use clap::Args;

use super::console::{say, warn};
use crate::error::Result;
use crate::io::{Unit, Units};
use crate::spline::Spline;

#[derive(Args)]
pub(super) struct Measuring {
    /// The unit of x and y, for slopes and curvature: m, km, ft, us-ft, deg... [default: the CRS's or the header's, or m]
    #[arg(long, value_name = "UNIT")]
    xy_unit: Option<Unit>,
    /// The unit of the heights [default: the CRS's or the header's; feet beside feet; or m]
    #[arg(long, value_name = "UNIT")]
    z_unit: Option<Unit>,
}

impl Measuring {
    pub fn units(&self, spline: &Spline) -> Result<Units> {
        let units = Units::of(spline, self.xy_unit, self.z_unit)?;
        if !units.are_metres() {
            say(format_args!("units: {units}; --xy-unit and --z-unit set others"));
        } else if self.xy_unit.is_none() && spline.crs().is_none() && may_be_degrees(spline) {
            warn(
                "x and y are taken as metres, but look like degrees beside such heights; settle it with --xy-unit or --crs",
            );
        }
        Ok(units)
    }
}

/// No ground is so much higher than it is wide.
fn may_be_degrees(spline: &Spline) -> bool {
    let bounds = spline.bounds();
    let is_on_globe =
        [bounds.min(), bounds.max()].iter().all(|corner| corner[0].abs() <= 360.0 && corner[1].abs() <= 90.0);
    is_on_globe && spline.range(0) > 100.0 * bounds.extent(0).max(bounds.extent(1))
}
