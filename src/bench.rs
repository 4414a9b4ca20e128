//! The benchmark command's door to the stopwatch and the baselines. It is no part of the API.

use rayon::prelude::*;

use crate::error::Result;
use crate::gpu::Gpu;
use crate::memory;

/// The same device with no pipelines yet, and a stopwatch.
pub fn timed(gpu: &Gpu) -> Gpu {
    gpu.timed()
}

/// Since the last call: the seconds in shaders, if the device can tell, and in copying results out.
pub fn lap(gpu: &Gpu) -> Result<(Option<f64>, f64)> {
    gpu.lap()
}

/// Waits for all work, queued writes included.
pub fn finish(gpu: &Gpu) -> Result<()> {
    gpu.finish()
}

/// Merely writes so many samples, on a device or else on the CPU.
pub fn store_only(gpu: Option<&Gpu>, count: usize) -> Result<Vec<f32>> {
    if let Some(gpu) = gpu {
        return gpu.store_only(count);
    }
    let mut samples: Vec<f32> = memory::zeros(count, 1, "the grid")?;
    samples.par_chunks_mut(1 << 19).for_each(|band| band.fill(1.0));
    Ok(std::hint::black_box(samples))
}

/// The name and the WGSL of every kind of pipeline.
pub fn pipelines() -> Vec<(String, String)> {
    crate::gpu::catalogue::pipelines()
}
