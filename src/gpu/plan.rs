//! A plan on the device.

use std::fmt;

use wgpu::BufferUsages;

use super::Gpu;
use super::twin::twin;
use crate::error::{Error, ErrorKind, Result};
use crate::output::Output;
use crate::plan::{Cells, Layout, Plan};

/// No cell is longer, in bytes. Pages overlap by this much, so that each cell lies whole in one.
const LONGEST_CELL: usize = 4096;

/// A [`Plan`] uploaded to a device. Upload once and evaluate often.
pub struct GpuPlan {
    pub(super) gpu: Gpu,
    pub(super) plan: Plan,
    pub(super) layout: Layout,
    /// Where each column's cells begin, in vec4s.
    pub(super) cell_starts: Vec<u32>,
    /// One buffer, unless the plan is larger than a binding.
    pub(super) pages: Vec<wgpu::Buffer>,
    /// In vec4s, without the overlap.
    pub(super) page_size: u32,
}

impl Gpu {
    /// Uploads a plan. If f32 cannot meet its tolerance, the error names one that it could.
    ///
    /// From 4-D on there are no cells, and [`GpuPlan::points`] is [`Gpu::direct_sum`].
    pub fn upload(&self, plan: &Plan) -> Result<GpuPlan> {
        let (layout, gpu, page_size) = (plan.layout(), self.clone(), 0);
        let mut uploaded =
            GpuPlan { gpu, plan: plan.clone(), layout, cell_starts: Vec::new(), pages: Vec::new(), page_size };
        uploaded.update(plan)?;
        Ok(uploaded)
    }

    fn beyond_binding(&self) -> Error {
        let text = format!(
            "the plan is larger than the device's storage binding of {} MiB, so it cannot be bound whole; \
             raise that limit, make the plan smaller, or use the CPU back end",
            self.binding_size() >> 20
        );
        Error::new(ErrorKind::TooLarge, text)
    }
}

impl GpuPlan {
    /// Replaces the plan, in the same buffer if it fits, and returns whether the buffer is new.
    ///
    /// If it is, take [`buffer`](Self::buffer), [`wgsl`](Self::wgsl) and [`Plan::origin`] anew. A plan
    /// that changes the text or the origin always gets a new buffer, so a bind group that you keep
    /// goes on showing the old plan rightly. The write goes through the queue, so all work in the
    /// next submission sees the new plan: update before you record.
    pub fn update(&mut self, plan: &Plan) -> Result<bool> {
        if plan.spline.dimension() > 3 {
            (self.plan, self.layout, self.pages) = (plan.clone(), plan.layout(), Vec::new());
            return Ok(true);
        }
        let (gpu, packed) = (&self.gpu, plan.pack()?);
        let (bytes, binding) = (packed.bytes(), gpu.binding_size() / 16 * 16);
        if bytes.len() > binding && plan.spline.lattice().is_some() {
            return Err(gpu.beyond_binding());
        }
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let stride = if bytes.len() <= binding { binding } else { binding.saturating_sub(LONGEST_CELL).max(16) };
        let reads_alike = packed.layout == self.layout && packed.origin() == self.plan.origin();
        let reused = reads_alike && matches!(&self.pages[..], [page] if page.size() >= bytes.len() as u64);
        let pages = gpu.guarded("uploading a plan", || {
            if bytes.len() > binding {
                let page = |start: usize| gpu.filled(&bytes[start..bytes.len().min(start + binding)], usage);
                return (0..bytes.len()).step_by(stride).map(page).collect();
            }
            // A plan that is being edited changes its size a little each time.
            let roomy = (bytes.len() + (bytes.len() / 2).min(1 << 20)).next_multiple_of(16).min(binding);
            let page = if reused { self.pages[0].clone() } else { gpu.buffer(roomy, usage) };
            gpu.queue.write_buffer(&page, 0, bytes);
            Ok(vec![page])
        })?;
        (self.plan, self.layout, self.cell_starts) = (plan.clone(), packed.layout, packed.cell_starts);
        (self.pages, self.page_size) = (pages, (stride / 16) as u32);
        Ok(!reused)
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The buffer to bind, as read-only storage, for [`wgsl`](Self::wgsl).
    ///
    /// This fails if the plan is larger than one storage binding of the device.
    pub fn buffer(&self) -> Result<&wgpu::Buffer> {
        self.require_cells()?;
        match &self.pages[..] {
            [page] => Ok(page),
            _ => Err(self.gpu.beyond_binding()),
        }
    }

    /// WGSL for your own shaders: see [`Packed::wgsl`](crate::Packed::wgsl).
    pub fn wgsl(&self, group: u32, binding: u32) -> String {
        self.layout.snippet(group, binding)
    }

    pub(super) fn require_cells(&self) -> Result<()> {
        if matches!(*self.plan.cells, Cells::Direct) { Err(self.plan.beyond_single_precision()) } else { Ok(()) }
    }

    /// Each page, and where it begins.
    pub(super) fn pages(&self) -> impl Iterator<Item = (&wgpu::Buffer, u32)> {
        self.pages.iter().enumerate().map(|(number, page)| (page, number as u32 * self.page_size))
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
}

impl fmt::Debug for GpuPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GpuPlan").field("gpu", &self.gpu).field("plan", &self.plan).finish_non_exhaustive()
    }
}
