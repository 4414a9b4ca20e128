//! `thinplate export`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use thinplate::io::Staged;
use thinplate::{Bounds, Packed};

use crate::announce::warn_of_overshoot;
use crate::console::say;
use crate::options::fitting::Fitting;
use crate::options::geometry::Geometry;
use crate::outcome::Outcome;
use crate::outputs::{commit, io_error};

/// Write a packed plan and the WGSL that reads it, for any renderer
#[derive(Args)]
#[command(after_help = "Example:\n  thinplate export survey.tps --group 1 -o assets/terrain")]
pub struct Export {
    /// A model file, or points to fit
    #[arg(value_name = "POINTS|MODEL")]
    input: PathBuf,
    /// The folder for plan.bin, plan.json and thinplate.wgsl
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The bind group of the plan's buffer
    #[arg(long, default_value_t = 0)]
    group: u32,
    /// Its binding
    #[arg(long, default_value_t = 0)]
    binding: u32,
    /// The largest error, as a fraction of the value range
    #[arg(long, value_name = "T", default_value = "1e-5", value_parser = crate::options::backend::tolerance)]
    tolerance: f64,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
}

impl Export {
    pub fn run(self) -> Outcome {
        self.fitting.check_paths(&self.input, &self.geometry, None::<PathBuf>)?;
        let spline = self.fitting.load(&self.input, &self.geometry)?;
        let packed = spline.plan(self.tolerance)?.pack()?;
        warn_of_overshoot(&spline);
        let of_values = Bounds::around(spline.values())?;
        let range = |column: usize| [of_values.min()[column] as f32, of_values.max()[column] as f32];
        let description = json!({
            "layout_version": Packed::LAYOUT_VERSION,
            "dimension": spline.dimension(),
            "columns": spline.names()[spline.dimension()..],
            "tolerance": self.tolerance,
            "origin": packed.origin(),
            "bounds": ([spline.bounds().min(), spline.bounds().max()].concat()),
            "value_ranges": (0..spline.columns()).map(range).collect::<Vec<_>>(),
            "group": self.group,
            "binding": self.binding,
        });
        let (description, wgsl) = (format!("{description:#}\n"), packed.wgsl(self.group, self.binding));
        let files =
            [("plan.bin", packed.bytes()), ("plan.json", description.as_bytes()), ("thinplate.wgsl", wgsl.as_bytes())];
        let files = files.map(|(name, bytes)| (self.output.join(name), bytes));
        std::fs::create_dir_all(&self.output).map_err(|cause| io_error("create", &self.output, cause))?;
        self.fitting.check_paths(&self.input, &self.geometry, files.iter().map(|file| &file.0))?;
        commit(files.iter().map(|(path, bytes)| Staged::with(path, bytes)).collect::<Result<_, _>>()?)?;
        say(format_args!("wrote plan.bin, plan.json and thinplate.wgsl in {}", self.output.display()));
        Ok(())
    }
}
