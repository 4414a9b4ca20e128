//! Repeated runs of one job, as a row of results.

use std::time::Instant;

use clap::ValueEnum;
use thinplate::gpu::Gpu;
use thinplate::{Grid, Output::Value, Plan, Result};

use super::{Bench, Job};
use crate::console::Bar;
use crate::options::backend::Backend;

/// What a row is about. `samples` counts the things that the job makes.
#[derive(Clone, Copy)]
pub struct Case {
    pub job: Job,
    pub is_gpu: bool,
    pub sites: usize,
    pub samples: usize,
}

/// Times are in seconds, and all but `seconds` are medians.
pub struct Row {
    pub case: Case,
    /// The least, the median and the most.
    pub seconds: [f64; 3],
    /// What 99 runs in 100 take at most.
    pub percentile: f64,
    pub compile: Option<f64>,
    pub device: Option<f64>,
    pub readback: Option<f64>,
    /// The host's time to record the job again, once it is prepared.
    pub record: Option<f64>,
    /// The whole time and the device's, merely to write as many samples.
    pub limit: Option<(f64, Option<f64>)>,
    /// The same frame from a baked texture.
    pub lookup: Option<f64>,
    /// The size of what a frame reads.
    pub bytes: Option<usize>,
    pub error: Option<f64>,
    pub tolerance: Option<f64>,
}

impl Case {
    pub fn names(&self) -> [String; 2] {
        let job = self.job.to_possible_value().map(|value| value.get_name().to_owned());
        [job.unwrap_or_default(), if self.is_gpu { "gpu" } else { "cpu" }.to_owned()]
    }
}

impl Row {
    /// From the seconds of at least one run.
    pub fn of(case: Case, mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        Self {
            case,
            percentile: times[(99 * times.len()).div_ceil(100) - 1],
            seconds: spread(times.into_iter()).unwrap_or_default(),
            compile: None,
            device: None,
            readback: None,
            record: None,
            limit: None,
            lookup: None,
            bytes: None,
            error: None,
            tolerance: None,
        }
    }

    pub fn passes(&self) -> bool {
        self.tolerance.is_none_or(|tolerance| self.error.is_some_and(|error| error <= tolerance))
    }

    pub fn throughput(&self) -> f64 {
        self.case.samples as f64 / self.seconds[1]
    }

    pub fn label(&self) -> String {
        format!("{}, {} sites, {} samples", self.case.names().join(" on the "), self.case.sites, self.case.samples)
    }
}

pub struct Session<'a> {
    pub options: &'a Bench,
    pub gpu: Option<Gpu>,
    pub rows: Vec<Row>,
    pub bar: Bar,
    pub done: f64,
}

fn spread(times: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
    let mut times: Vec<f64> = times.collect();
    times.sort_by(f64::total_cmp);
    let middle = times.get(times.len() / 2)?.midpoint(times[(times.len() - 1) / 2]);
    Some([times[0], middle, times[times.len() - 1]])
}

pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let made = work()?;
    Ok((start.elapsed().as_secs_f64(), made))
}

impl Session<'_> {
    pub fn wants(&self, job: Job) -> bool {
        let Bench { jobs, sites, .. } = self.options;
        // Unasked, a run on few sites stays quick.
        let is_for_games = [Job::Brush, Job::Drag, Job::Ray, Job::Range, Job::Mesh, Job::Deform].contains(&job);
        let is_usual = match self.options.input {
            Some(_) => !is_for_games && !Job::IN_3D.contains(&job),
            None => !is_for_games || sites.iter().any(|&count| count >= 10_000),
        };
        jobs.is_empty() && is_usual || jobs.iter().any(|own| own.leader() == job)
    }

    /// The back ends to time a job on, with `None` for the CPU.
    pub fn backends(&self, job: Job) -> Vec<Option<Gpu>> {
        let cpu = (self.options.evaluation.backend != Backend::Gpu).then_some(None);
        cpu.into_iter().chain(self.gpu.clone().map(Some)).filter(|_| self.wants(job)).collect()
    }

    /// Times `work`, and also returns what it made.
    pub fn time<T>(&self, case: Case, work: impl FnMut() -> Result<T>) -> Result<(Row, T)> {
        self.time_often(case, self.options.repeats, work)
    }

    pub fn time_often<T>(&self, case: Case, repeats: usize, mut work: impl FnMut() -> Result<T>) -> Result<(Row, T)> {
        self.bar.set("timing", self.done);
        let lap = || self.gpu.as_ref().filter(|_| case.is_gpu).map_or(Ok((None, 0.0)), thinplate::bench::lap);
        let (mut made, mut runs) = (work()?, Vec::new());
        lap()?;
        for _ in 0..repeats {
            drop(made);
            let whole;
            (whole, made) = seconds(&mut work)?;
            runs.push((whole, lap()?));
        }
        // The shaders cannot have taken longer than the whole call.
        let in_shaders = runs.iter().filter_map(|&(whole, (device, _))| device.filter(|&own| own <= whole));
        let row = Row {
            device: spread(in_shaders).map(|times| times[1]),
            readback: spread(runs.iter().map(|run| run.1.1).filter(|_| case.is_gpu)).map(|times| times[1]),
            ..Row::of(case, runs.iter().map(|run| run.0).collect())
        };
        Ok((row, made))
    }

    /// The host's time for one recording of a prepared grid, if one buffer holds it. Nothing is submitted.
    pub fn record_time(gpu: &Gpu, plan: &Plan, grid: &Grid) -> Result<Option<f64>> {
        let (device, size) = (gpu.device(), 4 * grid.samples() as u64);
        if size > device.limits().max_buffer_size.min(1 << 28) {
            return Ok(None);
        }
        let usage = wgpu::BufferUsages::STORAGE;
        let target =
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        // A handle without the stopwatch, whose timestamps a host would not pay for.
        let mut prepared = Gpu::from_device(device, gpu.queue()).upload(plan)?.prepare_grid(grid, Value, &target)?;
        let once = |_| {
            // wgpu does most of its work in `finish`.
            let mut encoder = device.create_command_encoder(&Default::default());
            seconds(|| prepared.record(&mut encoder).map(|()| encoder.finish())).map(|timed| timed.0)
        };
        Ok(spread((0..101).map(once).collect::<Result<Vec<_>>>()?.into_iter()).map(|times| times[1]))
    }

    /// What a tiny job takes the first time, beyond the second. Some drivers compile only at the first dispatch.
    pub fn compile_time<T>(gpu: Option<&Gpu>, tiny: impl Fn(&Gpu) -> Result<T>) -> Result<Option<f64>> {
        let Some(fresh) = gpu.map(thinplate::bench::timed) else { return Ok(None) };
        Ok(Some((seconds(|| tiny(&fresh))?.0 - seconds(|| tiny(&fresh))?.0).max(0.0)))
    }
}
