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
}

impl<'a> From<&'a wgpu::Buffer> for BufferRange<'a> {
    fn from(buffer: &'a wgpu::Buffer) -> Self {
        Self { buffer, offset: 0, size: buffer.size() }
    }
}

impl<'a> From<wgpu::BufferSlice<'a>> for BufferRange<'a> {
    fn from(slice: wgpu::BufferSlice<'a>) -> Self {
        Self { buffer: slice.buffer(), offset: slice.offset(), size: slice.size() }
    }
}

impl<'a> BufferRange<'a> {
    /// Requires room for so many floats. `role` names the buffer in the error.
    pub(super) fn check(&self, role: &str, floats: usize) -> Result<()> {
        let fault = if !self.buffer.usage().contains(BufferUsages::STORAGE) {
            format!("lacks the STORAGE usage; it has {:?}", self.buffer.usage())
        } else if !self.offset.is_multiple_of(4) {
            format!("begins at byte {}, which is not a multiple of 4", self.offset)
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
        self.buffer(4 * floats, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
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
