//! A fragment shader that fills a square frame, on a bare wgpu device as a renderer has it.

use thinplate::bench::finish;
use thinplate::gpu::Gpu;
use thinplate::{Error, ErrorKind, Result};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

const FORMAT: TextureFormat = TextureFormat::Rgba32Float;

pub struct Frame {
    gpu: Gpu,
    target: wgpu::Texture,
    pipeline: wgpu::RenderPipeline,
    bind_group: wgpu::BindGroup,
}

fn descriptor(size: [u32; 2], format: TextureFormat, usage: TextureUsages) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: size[0], height: size[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

/// A texture for shaders to read.
pub fn texture(gpu: &Gpu, size: [u32; 2], format: TextureFormat, texels: &[u8]) -> wgpu::TextureView {
    let descriptor = &descriptor(size, format, TextureUsages::TEXTURE_BINDING);
    gpu.device()
        .create_texture_with_data(gpu.queue(), descriptor, Default::default(), texels)
        .create_view(&Default::default())
}

impl Frame {
    /// `wgsl` has what `frame.wgsl` needs, and reads `resource` at binding 0.
    pub fn new(gpu: &Gpu, side: u32, wgsl: &str, resource: wgpu::BindingResource) -> Self {
        let (device, source) =
            (gpu.device(), wgpu::ShaderSource::Wgsl([wgsl, include_str!("frame.wgsl")].concat().into()));
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(FORMAT.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        let (layout, entries) = (&pipeline.get_bind_group_layout(0), &[wgpu::BindGroupEntry { binding: 0, resource }]);
        let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
        Self {
            gpu: gpu.clone(),
            target: device.create_texture(&descriptor([side; 2], FORMAT, usage)),
            pipeline,
            bind_group,
        }
    }

    /// Draws it so many times, and waits. Each has a pass of its own, or a GPU could skip what is drawn over.
    pub fn draw(&self, times: usize) -> Result<()> {
        let (mut encoder, view) = (
            self.gpu.device().create_command_encoder(&Default::default()),
            &self.target.create_view(&Default::default()),
        );
        for _ in 0..times {
            let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
            let target = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(target)],
                ..Default::default()
            });
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &self.bind_group, &[]);
            pass.draw(0..3, 0..1);
        }
        self.gpu.queue().submit([encoder.finish()]);
        finish(&self.gpu)
    }

    /// The pixels, row after row. A row must be a multiple of 16 of them.
    pub fn read(&self) -> Result<Vec<[f32; 4]>> {
        let (device, side) = (self.gpu.device(), self.target.width());
        let (size, usage) = (16 * u64::from(side).pow(2), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let buffer =
            &device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(16 * side), rows_per_image: None };
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            self.target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            self.target.size(),
        );
        self.gpu.queue().submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        finish(&self.gpu)?;
        let unread = |cause| Error::new(ErrorKind::Gpu, format!("cannot read a frame back: {cause}"));
        Ok(bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..).map_err(unread)?))
    }
}
