//! Making buffers, and checking and binding the caller's.

use wgpu::BufferUsages;

use super::{Gpu, LABEL, failure};
use crate::error::{Error, Result};

/// Part of a buffer. Both `&wgpu::Buffer` and `wgpu::BufferSlice` convert to it.
///
/// The buffer needs the `STORAGE` usage, and the part must begin at a multiple of 4 bytes.
#[derive(Clone, Copy, Debug)]
pub struct BufferRange<'a> {
    pub(super) buffer: &'a wgpu::Buffer,
    pub(super) offset: u64,
    size: u64,
    stride: Option<usize>,
}

impl<'a> From<&'a wgpu::Buffer> for BufferRange<'a> {
    fn from(buffer: &'a wgpu::Buffer) -> Self {
        Self { buffer, offset: 0, size: buffer.size(), stride: None }
    }
}

impl<'a> From<wgpu::BufferSlice<'a>> for BufferRange<'a> {
    fn from(slice: wgpu::BufferSlice<'a>) -> Self {
        Self { buffer: slice.buffer(), offset: slice.offset(), size: slice.size(), stride: None }
    }
}

impl<'a> BufferRange<'a> {
    /// As the target of a grid or of points: the bytes from one sample to the next, a multiple of 4.
    ///
    /// What lies between the samples stays as it is, so they can go straight into a vertex buffer.
    #[must_use]
    pub fn stride(self, bytes: usize) -> Self {
        Self { stride: Some(bytes), ..self }
    }

    /// Requires room for so many samples of `width` floats, and returns the floats from one to the next.
    pub(super) fn check_samples(&self, count: usize, width: usize) -> Result<usize> {
        /// The most that WebGPU lets a vertex have.
        const LONGEST: usize = 2048;
        let (bytes, least) = (self.stride.unwrap_or(4 * width), 4 * width);
        if !(least..=LONGEST.max(least)).contains(&bytes) || !bytes.is_multiple_of(4) {
            let text =
                format!("the target stride is {bytes} bytes; it must be a multiple of 4, from {least} to {LONGEST}");
            return Err(Error::invalid(text));
        }
        let floats = count.checked_sub(1).map_or(0, |gaps| gaps.saturating_mul(bytes / 4).saturating_add(width));
        Self { stride: None, ..*self }.check("target", floats).map(|()| bytes / 4)
    }

    /// Requires room for so many floats. `role` names the buffer in the error.
    pub(super) fn check(&self, role: &str, floats: usize) -> Result<()> {
        let fault = if !self.buffer.usage().contains(BufferUsages::STORAGE) {
            format!("lacks the STORAGE usage; it has {:?}", self.buffer.usage())
        } else if !self.offset.is_multiple_of(4) {
            format!("begins at byte {}, which is not a multiple of 4", self.offset)
        } else if self.stride.is_some() {
            "has a stride, which only the targets of grids and points may have".into()
        } else if self.size / 4 < floats as u64 {
            format!("is too small: it has {} bytes and needs {}", self.size, 4 * floats as u128)
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("the {role} buffer {fault}")))
    }

    /// A binding that covers these floats, and how many floats in it come before them.
    pub(super) fn bind(&self, gpu: &Gpu, first: usize, floats: usize) -> (wgpu::BindingResource<'a>, u32) {
        let start = self.offset + 4 * first as u64;
        let lead = start % u64::from(gpu.limits.min_storage_buffer_offset_alignment);
        let size = wgpu::BufferSize::new(lead + 4 * floats as u64);
        let binding = wgpu::BufferBinding { buffer: self.buffer, offset: start - lead, size };
        (wgpu::BindingResource::Buffer(binding), lead as u32 / 4)
    }
}

/// The usage of a buffer that shaders write, and that is then read back.
pub(super) const RESULTS: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

impl Gpu {
    pub(crate) fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: LABEL,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A buffer that shaders write and the host reads back.
    pub(crate) fn result_buffer(&self, floats: usize) -> wgpu::Buffer {
        self.buffer(4 * floats, RESULTS)
    }

    /// A new buffer with these contents. Being new, it cannot disturb work recorded earlier.
    pub(crate) fn filled(&self, bytes: &[u8], usage: BufferUsages) -> Result<wgpu::Buffer> {
        let descriptor =
            wgpu::BufferDescriptor { label: LABEL, size: bytes.len() as u64, usage, mapped_at_creation: true };
        let buffer = self.device.create_buffer(&descriptor);
        buffer.get_mapped_range_mut(..).map_err(|cause| failure("filling a buffer", cause))?.copy_from_slice(bytes);
        buffer.unmap();
        Ok(buffer)
    }

    pub(crate) fn storage<T: bytemuck::Pod>(&self, items: &[T]) -> Result<wgpu::Buffer> {
        self.filled(bytemuck::cast_slice(items), BufferUsages::STORAGE)
    }
}
