//! A plan in the texture that the crate's own shaders read: the host side of `shaders/plan_texture.wgsl`.

use wgpu::{BindingResource, TextureUsages};

use super::{Gpu, LABEL};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Bounds;
use crate::plan::{Cells, Plan, UsualCell};

/// Texels in a row, and rows in a layer. The downlevel limits allow these, and 256 layers.
pub(super) const LAYER: [usize; 2] = [2048, 256];

#[derive(Clone)]
pub(super) struct Resident {
    pub gpu: Gpu,
    pub plan: Plan,
    /// How many updates came before this plan.
    pub updates: u64,
    /// One for each column.
    pub usual_cells: Vec<UsualCell>,
    /// From 4-D on there is none, nor after an edit that could not be uploaded.
    pub texture: Result<wgpu::TextureView>,
}

impl Resident {
    pub fn new(gpu: &Gpu, plan: &Plan, updates: u64, texture: Result<wgpu::TextureView>) -> Self {
        let (frame, bounds) = (&plan.spline.model.frame, plan.spline.bounds());
        let usual_cells = match &*plan.cells {
            Cells::Single(fields) => fields.iter().map(|field| field.usual_cell(frame, bounds)).collect(),
            _ => Vec::new(),
        };
        Self { gpu: gpu.clone(), plan: plan.clone(), updates, usual_cells, texture }
    }

    pub fn binding(&self) -> Result<BindingResource<'_>> {
        self.texture.as_ref().map(BindingResource::TextureView).map_err(Error::clone)
    }
}

impl Plan {
    /// Whether shaders may be asked about this local coordinate.
    #[inline]
    pub(super) fn shaders_reach(&self, axis: usize, local: f64) -> bool {
        /// In cells. Farther out a lattice's plane could overflow f32.
        const FARTHEST: f64 = 1e9;
        let is_wanted = |region: &Bounds| {
            let [low, high] =
                [region.min(), region.max()].map(|corner| self.spline.model.frame.local(axis, corner[axis]));
            // Less than the margin that the smallest cell has.
            (low - 1e-14..=high + 1e-14).contains(&local)
        };
        match (&*self.cells, self.spline.lattice()) {
            (_, Some(lattice)) => lattice.position(axis, local).abs() < FARTHEST,
            (Cells::Single(fields), _) => {
                local.abs() < 0.499_999_999 * (1u64 << fields[0].shells) as f64
                    && self.region.as_ref().is_none_or(is_wanted)
            }
            _ => false,
        }
    }
}

impl Gpu {
    /// [`LAYER`], unless the device was given lower limits.
    pub(super) fn layer(&self) -> [usize; 2] {
        LAYER.map(|side| side.min(1 << self.limits.max_texture_dimension_2d.max(1).ilog2()))
    }

    pub(super) fn plan_texture(&self, bytes: usize) -> Result<wgpu::TextureView> {
        let [columns, lines] = self.layer();
        let rows = bytes.div_ceil(16 * columns);
        let (layers, most) = (rows.div_ceil(lines), self.limits.max_texture_array_layers as usize);
        if layers > most {
            let room = (most * lines * columns * 16) >> 20;
            let text = format!("the plan is larger than the {room} MiB that the device can hold; use the CPU back end");
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        Ok(self.words_texture(
            [columns, rows.min(lines), layers],
            wgpu::TextureViewDimension::D2Array,
            TextureUsages::COPY_DST,
        ))
    }

    /// A texture with four words in a texel, that shaders can read.
    pub(super) fn words_texture(
        &self,
        size: [usize; 3],
        dimension: wgpu::TextureViewDimension,
        usage: TextureUsages,
    ) -> wgpu::TextureView {
        let [width, height, depth_or_array_layers] = size.map(|side| side as u32);
        let texture = self.device.create_texture(&wgpu::TextureDescriptor {
            label: LABEL,
            size: wgpu::Extent3d { width, height, depth_or_array_layers },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba32Uint,
            usage: usage | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: Some(dimension),
        });
        texture.create_view(&wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() })
    }

    /// Writes whole texels of a packed plan, from a byte `offset` on.
    pub(super) fn write_plan(&self, view: &wgpu::TextureView, offset: usize, mut bytes: &[u8]) {
        let [columns, lines] = self.layer();
        // Each write passes through a buffer, and must stay within one layer.
        let (most_rows, mut texel) = ((self.binding_size() / (16 * columns)).max(1), offset / 16);
        while !bytes.is_empty() {
            let (x, y, z) = (texel % columns, texel / columns % lines, texel / columns / lines);
            let width = (bytes.len() / 16).min(columns - x);
            let height = if width < columns { 1 } else { (bytes.len() / (16 * columns)).min(most_rows).min(lines - y) };
            let (part, rest) = bytes.split_at(16 * width * height);
            (texel, bytes) = (texel + width * height, rest);
            let [x, y, z, width, height] = [x, y, z, width, height].map(|count| count as u32);
            self.queue.write_texture(
                wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z }, ..view.texture().as_image_copy() },
                part,
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(16 * width), rows_per_image: None },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
        }
    }
}
