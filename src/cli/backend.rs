//! The choice between the GPU and the CPU.

use std::path::Path;
use std::thread::JoinHandle;

use clap::{Args, ValueEnum};

use super::console::say;
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::{Gpu, GpuPlan, adapters};
use crate::grid::Grid;
use crate::output::Output;
use crate::plan::Plan;
use crate::points::Points;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(super) enum Backend {
    /// A hardware GPU if there is one and it can meet the tolerance, else the CPU
    #[default]
    Auto,
    /// wgpu, on a software adapter if that is all there is
    Gpu,
    /// Threads and SIMD
    Cpu,
}

#[derive(Args)]
#[command(next_help_heading = "Evaluation")]
pub(super) struct Evaluation {
    /// Where to evaluate
    #[arg(long, value_enum, default_value_t)]
    pub backend: Backend,
    /// The largest error, as a fraction of the value range, down to 1e-9
    #[arg(long, value_name = "T", default_value = "1e-5", value_parser = tolerance, allow_hyphen_values = true)]
    pub tolerance: f64,
}

pub(super) fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|tolerance| *tolerance > 0.0 && *tolerance <= 1.0)
        .ok_or("it must be a number above 0 and at most 1")
}

/// A device being opened, while the input is read and fitted.
pub(super) struct Opening(Backend, Option<JoinHandle<Result<Option<Gpu>>>>);

/// On Linux a GPU has a device file. Without one, loading the drivers would only waste time.
fn may_have_hardware() -> bool {
    !cfg!(target_os = "linux")
        || ["dri", "nvidiactl", "dxg", "mali0", "kgsl-3d0"].iter().any(|name| Path::new("/dev").join(name).exists())
}

impl Backend {
    pub fn open(self) -> Opening {
        let hardware =
            || Ok(adapters().iter().find(|adapter| adapter.is_hardware()).and_then(|adapter| adapter.open().ok()));
        let thread = match self {
            Self::Gpu => Some(std::thread::spawn(|| Gpu::new().map(Some))),
            Self::Auto if may_have_hardware() => Some(std::thread::spawn(hardware)),
            _ => None,
        };
        Opening(self, thread)
    }
}

impl Opening {
    /// Runs `upload` on the device, if there is one, and says which back end results.
    pub fn settle<T>(mut self, cpu_detail: &str, upload: impl FnOnce(&Gpu) -> Result<T>) -> Result<Option<T>> {
        let crashed = |_| Error::new(ErrorKind::Gpu, "the GPU driver failed while opening a device");
        if let Some(gpu) = self.1.take().map_or(Ok(None), |thread| thread.join().map_err(crashed)?)? {
            match upload(&gpu) {
                Ok(uploaded) => {
                    say(format_args!("backend: gpu, {}", gpu.name()));
                    return Ok(Some(uploaded));
                }
                Err(error) if self.0 == Backend::Gpu => return Err(error),
                Err(error) => say(format_args!("not using the GPU: {error}")),
            }
        }
        say(format_args!("backend: cpu, {} threads{cpu_detail}", rayon::current_num_threads()));
        Ok(None)
    }

    pub fn evaluator(self, plan: Plan) -> Result<Evaluator> {
        let (is_planned, is_forced) = (plan.spline().dimension() <= 3, self.0 == Backend::Gpu);
        let detail = match (plan.is_single_precision(), is_planned) {
            (true, _) => "",
            (false, true) => ", in f64 because f32 cannot meet the tolerance",
            (false, false) => ", by the direct sum in f64",
        };
        let uploaded = self.settle(detail, |gpu| {
            if is_planned || is_forced { gpu.upload(&plan) } else { Err(plan.beyond_single_precision()) }
        })?;
        Ok(Evaluator { plan, uploaded })
    }
}

impl Drop for Opening {
    /// Exiting while a driver is still loading can crash.
    fn drop(&mut self) {
        drop(self.1.take().map(JoinHandle::join));
    }
}

pub(super) struct Evaluator {
    pub plan: Plan,
    uploaded: Option<GpuPlan>,
}

impl Evaluator {
    pub fn grid_into(&self, grid: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        match &self.uploaded {
            Some(uploaded) => uploaded.grid_into(grid, output, samples),
            None => self.plan.grid_into(grid, output, samples),
        }
    }

    pub fn points(&self, queries: &Points, output: Output) -> Result<Vec<f64>> {
        match &self.uploaded {
            Some(uploaded) => uploaded.points(queries, output),
            None => self.plan.points(queries, output),
        }
    }
}
