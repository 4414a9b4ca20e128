//! A plan on the device.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::BufferUsages;

use super::Gpu;
use super::resident::Resident;
use super::twin::twin;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Output;
use crate::plan::{Change, Edit, Layout, Packed, Plan, storage};

/// A [`Plan`] uploaded to a device. Upload once and evaluate often.
pub struct GpuPlan {
    pub(super) own: Resident,
    /// The same, for prepared grids to follow. An edit empties it, under the lock, or it would have to copy the plan.
    pub(super) latest: Arc<Mutex<Option<Resident>>>,
    /// The bytes that the texture and the buffer have room for.
    room: usize,
    /// What a shader that reads them has taken for granted: the text, and the origin.
    reading: (Layout, Vec<f64>),
    /// Only other people's shaders read it, so it is made when they ask.
    buffer: OnceLock<wgpu::Buffer>,
}

impl Gpu {
    /// Uploads a plan. If f32 cannot meet its tolerance, the error names one that it could.
    ///
    /// From 4-D on there are no cells, and [`GpuPlan::points`] is [`Gpu::direct_sum`].
    ///
    /// ```
    /// use thinplate::{Gpu, Output, Spline};
    ///
    /// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
    /// let spline = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?;
    /// let ground = Gpu::new()?.upload(&spline.plan(1e-5)?)?;
    /// assert!((ground.points(&[[40.0, 30.0]], Output::Value)?[0] - 31.0).abs() < 1e-3);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Tolerance` if the plan is not single precision, `TooLarge` if the device cannot hold it, and `Gpu` if the
    /// device fails.
    pub fn upload(&self, plan: &Plan) -> Result<GpuPlan> {
        let texture = Err(Error::invalid("the plan is not uploaded yet"));
        let own = Resident { gpu: self.clone(), plan: plan.clone(), updates: 0, usual_cells: Vec::new(), texture };
        let reading = (plan.layout(), plan.origin());
        let mut uploaded = GpuPlan { latest: Arc::default(), own, room: 0, reading, buffer: OnceLock::new() };
        uploaded.update(plan)?;
        Ok(uploaded)
    }
}

impl GpuPlan {
    /// Replaces the plan, in the same buffer if it fits, and returns whether the buffer is new.
    ///
    /// If it is, take [`buffer`](Self::buffer), [`wgsl`](Self::wgsl) and [`Plan::origin`] anew. A plan
    /// that changes the text or the origin always gets a new buffer, so a bind group that you keep
    /// goes on showing the old plan rightly. The write goes through the queue, so all work in the
    /// next submission sees the new plan: update before you record.
    ///
    /// # Errors
    ///
    /// Those of [`Gpu::upload`].
    pub fn update(&mut self, plan: &Plan) -> Result<bool> {
        let Resident { gpu, updates, texture, .. } = &self.own;
        // Only our own shaders read the plan of a sphere, at points that the host has embedded.
        let own = if plan.spline.is_on_sphere() { plan.innermost() } else { plan };
        let packed = (plan.spline.dimension() <= 3).then(|| own.pack()).transpose()?;
        let (bytes, binding) = (packed.as_ref().map_or(&[][..], Packed::bytes), gpu.binding_size() / 16 * 16);
        let reading = (plan.layout(), plan.origin());
        let reads_alike = reading == self.reading;
        let kept = texture.clone().ok().filter(|_| reads_alike && bytes.len() <= self.room && self.room <= binding);
        // A plan that is being edited changes its size a little each time.
        let roomy = (bytes.len() + (bytes.len() / 2).min(1 << 20)).next_multiple_of(16).min(binding).max(bytes.len());
        let is_new = kept.is_none();
        let texture = gpu.guarded("uploading a plan", || {
            if bytes.is_empty() {
                return Ok(None);
            }
            // Making a texture says nothing of a lost device, and mapping a buffer does.
            gpu.storage(&[0u32])?;
            let texture = kept.map_or_else(|| gpu.plan_texture(roomy), Ok)?;
            gpu.write_plan(&texture, 0, bytes);
            if let Some(buffer) = self.buffer.get().filter(|_| !is_new) {
                gpu.queue.write_buffer(buffer, 0, bytes);
            }
            Ok(Some(texture))
        })?;
        self.own = Resident::new(gpu, plan, updates + 1, texture.ok_or_else(|| plan.beyond_single_precision()));
        self.publish();
        if is_new {
            (self.room, self.reading, self.buffer) = (roomy, reading, OnceLock::new());
        }
        Ok(is_new)
    }

    /// Makes an [edit](Plan::edit), and uploads only the bytes that it changes. Prepared grids follow.
    ///
    /// If the change [is whole](Change::is_whole), take the buffer and the origin anew. As with
    /// [`update`](Self::update), edit before you record.
    ///
    /// If the upload fails, [`plan`](Self::plan) may have the edit all the same. Then evaluating gives that error too,
    /// until an edit or an update succeeds.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::edit`], which change nothing, and those of [`Gpu::upload`].
    pub fn edit(&mut self, edit: Edit) -> Result<Change> {
        self.change(|plan| plan.edit(edit))
    }

    /// The same for [`Plan::edit_all`].
    ///
    /// # Errors
    ///
    /// Those of [`Plan::edit_all`], and of [`Gpu::upload`].
    pub fn edit_all(&mut self, edits: &[Edit]) -> Result<Change> {
        self.change(|plan| plan.edit_all(edits))
    }

    /// The same for [`Plan::undo`].
    ///
    /// # Errors
    ///
    /// Those of [`Plan::undo`], and of [`Gpu::upload`].
    pub fn undo(&mut self, change: &Change) -> Result<Change> {
        self.change(|plan| plan.undo(change))
    }

    /// The same for [`Plan::draft`].
    ///
    /// # Errors
    ///
    /// Those of [`Plan::draft`], and of [`Gpu::upload`].
    pub fn draft(&mut self, edits: &[Edit]) -> Result<Change> {
        self.change(|plan| plan.draft(edits))
    }

    /// The same for [`Plan::settle`].
    ///
    /// # Errors
    ///
    /// Those of [`Plan::settle`], and of [`Gpu::upload`].
    pub fn settle(&mut self) -> Result<Change> {
        self.change(Plan::settle)
    }

    fn change(&mut self, make: impl FnOnce(&mut Plan) -> Result<Change>) -> Result<Change> {
        let change = {
            let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
            *latest = None;
            let change = make(&mut self.own.plan);
            self.own.updates += u64::from(change.is_ok());
            *latest = Some(self.own.clone());
            change?
        };
        let uploaded = if change.is_whole() || self.own.texture.is_err() {
            self.update(&self.own.plan.clone()).map(|_| change.into_whole())
        } else {
            self.write(&change).map(|()| change)
        };
        uploaded.inspect_err(|error| {
            // The device is behind the plan, so later writes would land in the wrong places.
            self.own.texture = Err(error.clone());
            self.publish();
        })
    }

    fn publish(&self) {
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(self.own.clone());
    }

    fn write(&self, change: &Change) -> Result<()> {
        let Resident { gpu, texture, .. } = &self.own;
        gpu.guarded("uploading an edit", || {
            for (offset, bytes) in change.writes() {
                texture.iter().for_each(|texture| gpu.write_plan(texture, offset, bytes));
                self.buffer.get().into_iter().for_each(|buffer| gpu.queue.write_buffer(buffer, offset as u64, bytes));
            }
            Ok(())
        })
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.own.plan
    }

    /// The buffer to bind, as read-only storage, for [`wgsl`](Self::wgsl).
    ///
    /// This fails if the plan is larger than one storage binding of the device.
    ///
    /// # Errors
    ///
    /// `TooLarge` in that case, and that of an earlier upload that failed.
    pub fn buffer(&self) -> Result<&wgpu::Buffer> {
        self.own.binding()?;
        if let Some(buffer) = self.buffer.get() {
            return Ok(buffer);
        }
        let gpu = &self.own.gpu;
        if self.room > gpu.binding_size() {
            let text = format!(
                "the plan is larger than the device's storage binding of {} MiB, so it cannot be bound whole; \
                 raise that limit, make the plan smaller, or use the CPU back end",
                gpu.binding_size() >> 20
            );
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        let packed = self.own.plan.pack()?;
        let buffer = gpu.guarded("uploading a plan", || {
            let buffer = gpu.buffer(self.room, BufferUsages::STORAGE | BufferUsages::COPY_DST);
            gpu.queue.write_buffer(&buffer, 0, packed.bytes());
            Ok(buffer)
        })?;
        Ok(self.buffer.get_or_init(|| buffer))
    }

    /// WGSL for your own shaders: see [`Packed::wgsl`].
    pub fn wgsl(&self, group: u32, binding: u32) -> String {
        self.own.plan.layout().snippet(&storage(group, binding))
    }
}

/// Whether `output` has gradients. Shaders compute nothing higher.
pub(super) fn wants_gradient(output: Output) -> Result<bool> {
    if output > Output::Gradient {
        return Err(Error::invalid("second derivatives are evaluated on the CPU only"));
    }
    Ok(output == Output::Gradient)
}

twin! {
    /// Where a shader writes one column's results.
    struct Placement {
        row_length: u32,
        offset: u32,
        width: u32,
        value_slot: u32,
        gradient_slot: u32,
        spare: [u32; 3],
    }
}

impl Placement {
    pub fn new(plan: &Plan, output: Output, column: usize, row_length: usize, offset: u32) -> Self {
        let gradient_slot = (plan.spline.columns() + column * plan.spline.dimension()) as u32;
        Self {
            row_length: row_length as u32,
            offset,
            width: plan.width(output) as u32,
            value_slot: column as u32,
            gradient_slot,
            spare: [0; 3],
        }
    }

    /// The same with more floats after each sample.
    pub fn widened(self, floats: usize) -> Self {
        Self { width: self.width + floats as u32, ..self }
    }
}

impl fmt::Debug for GpuPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GpuPlan").field("gpu", &self.own.gpu).field("plan", self.plan()).finish_non_exhaustive()
    }
}
