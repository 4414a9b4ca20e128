//! `thinplate fit`.

use std::path::PathBuf;

use clap::Args;

use crate::announce::warn_of_overshoot;
use crate::console::say;
use crate::options::fitting::Fitting;
use crate::options::geometry::Geometry;
use crate::outcome::Outcome;

/// Fit a spline to points, and save it as a model file
#[derive(Args)]
#[command(after_help = "Example:\n  thinplate fit survey.csv --smoothing auto -o survey.tps")]
pub struct Fit {
    /// Tables, lidar, GIS files of points or contours, rasters, or folders of them, as one survey; or - for standard input
    #[arg(value_name = "POINTS", required = true)]
    inputs: Vec<PathBuf>,
    /// The model file
    #[arg(short, long, value_name = "MODEL.tps")]
    output: PathBuf,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
}

impl Fit {
    pub fn run(self) -> Outcome {
        let inputs = self.fitting.inputs(&self.inputs, &self.geometry)?;
        self.fitting.check_paths(inputs.paths(), &self.geometry, [&self.output])?;
        let spline = self.fitting.load(&inputs, &self.geometry)?;
        spline.save(&self.output)?;
        warn_of_overshoot(&spline);
        say(format_args!("wrote {}", self.output.display()));
        Ok(())
    }
}
