//! Evaluation through wgpu, on a device of its own or inside yours.
//!
//! Methods named `record_…` only add one pass to your command encoder. They never submit or wait,
//! and they compile each pipeline once. The others submit and read the result back.
//!
//! In a browser this runs on WebGPU. Nothing can block there, so a call that would is an error: use those that end
//! in `_async`. A fault of the device is returned by a later call, and always before a result is.
//!
//! wgpu's types appear in this module alone. Use the re-export [`wgpu`] to be sure of the version.

// In a browser, wgpu's types stay on one thread.
#![cfg_attr(target_family = "wasm", allow(clippy::arc_with_non_send_sync))]

mod adapter;
mod basis;
mod buffers;
#[cfg(any(test, feature = "cli"))]
pub(crate) mod catalogue;
mod compile;
mod direct;
mod faults;
mod grid;
mod lattice_samples;
mod matrix;
mod plan;
mod points;
#[cfg(not(target_family = "wasm"))]
mod poller;
mod prepared;
mod readback;
mod record;
mod resident;
mod shaders;
mod sink;
mod steps;
#[cfg(feature = "cli")]
mod stopwatch;
mod textures;
mod tiles;
mod twin;
mod waiting;
mod warp;
mod warp_image;
mod wide;

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};

pub use adapter::{Adapter, adapters};
pub use basis::Basis;
pub use buffers::BufferRange;
pub use matrix::{GpuMatrix, KernelMatrix};
pub use plan::GpuPlan;
pub use prepared::PreparedGrid;
pub use record::Vertices;
pub use textures::TextureRegion;
pub use warp::GpuWarp;
pub use wgpu;

use crate::error::Result;
use faults::{Faults, failure};
use shaders::{Pass, Shader};
use steps::Step;

/// Invocations in a workgroup of every one-dimensional shader.
const WORKGROUP: usize = 64;

/// A device, with the pipelines compiled on it so far. Clones share both.
#[derive(Clone)]
pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    limits: Arc<wgpu::Limits>,
    faults: Faults,
    pipelines: Arc<Mutex<HashMap<Shader, wgpu::ComputePipeline>>>,
    /// Where tiles wait between two dispatches. The queue runs those in order, so all grids can share it.
    tiles: Arc<Mutex<Option<wgpu::TextureView>>>,
    /// The buffers of the last read-back, if it was no larger than a band.
    spare: Arc<Mutex<Vec<wgpu::Buffer>>>,
    #[cfg(feature = "cli")]
    stopwatch: Option<Arc<stopwatch::Stopwatch>>,
}

impl Gpu {
    /// Opens the first of [`adapters`], which may be a software one.
    ///
    /// # Errors
    ///
    /// `Gpu` if there is no adapter or it cannot be opened, and in a browser.
    pub fn new() -> Result<Self> {
        waiting::block_on(Self::new_async())
    }

    /// Like [`new`](Self::new), without blocking.
    ///
    /// # Errors
    ///
    /// `Gpu` if there is no adapter, or it cannot be opened.
    pub async fn new_async() -> Result<Self> {
        adapter::best().await?.open_async().await
    }

    /// Works on your device. It needs no features and no more than the downlevel default limits.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self {
            device: device.clone(),
            queue: queue.clone(),
            limits: Arc::new(device.limits()),
            faults: Faults::default(),
            pipelines: Arc::default(),
            tiles: Arc::default(),
            spare: Arc::default(),
            #[cfg(feature = "cli")]
            stopwatch: None,
        }
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// The device's queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// The adapter's name and API, for showing to people.
    pub fn name(&self) -> String {
        adapter::describe(&self.device.adapter_info())
    }

    /// The most bytes that one storage binding may span.
    pub(crate) fn binding_size(&self) -> usize {
        self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size).min(1 << 30) as usize
    }

    /// The most items of `bytes` each that a binding at any offset holds.
    pub(crate) fn items_in_binding(&self, bytes: usize) -> usize {
        let room = self.binding_size().saturating_sub(self.limits.min_storage_buffer_offset_alignment as usize);
        (room / bytes.max(1)).max(1)
    }

    /// The most invocations in one dispatch.
    pub(crate) fn invocations(&self) -> usize {
        (self.limits.max_compute_workgroups_per_dimension as usize * WORKGROUP).max(1)
    }

    /// The most items of `bytes` each that a binding holds and a dispatch covers.
    pub(crate) fn batch(&self, bytes: usize) -> usize {
        self.items_in_binding(bytes).min(self.invocations())
    }

    /// The samples of a grid that are read back together. A software driver wants them in the processor's cache, and
    /// hardware wants wide dispatches. Benchmark: `evaluate`.
    pub(crate) fn band(&self) -> usize {
        if self.device.adapter_info().device_type == wgpu::DeviceType::Cpu { 1 << 20 } else { 1 << 22 }
    }

    /// Runs `work`, and turns what wgpu would report to its error handler into an error value.
    pub(crate) fn guarded<T>(&self, step: &'static str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let scopes = Faults::watch(&self.device);
        let outcome = work();
        self.faults.first(step, scopes).and(outcome)
    }
}

const LABEL: Option<&str> = Some("thinplate");

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gpu").field(&self.name()).finish()
    }
}
