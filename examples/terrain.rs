//! Renders lit terrain off screen, with the spline evaluated in the renderer's own shaders.
//!
//! `cargo run --release --example terrain -- terrain.png`

mod scene;

use scene::{Scene, View};
use thinplate::gpu::wgpu;
use thinplate::io::Table;
use thinplate::{Bounds, Plan, Spline};

const SIZE: wgpu::Extent3d = wgpu::Extent3d { width: 1280, height: 640, depth_or_array_layers: 1 };
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8UnormSrgb;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let table = Table::reader().parse(include_bytes!("../data/terrain_5000.csv"))?;
    let plan = Spline::fit(table.sites(), table.values())?.plan(Plan::DEFAULT_TOLERANCE)?;

    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let scene = Scene::new(&pollster::block_on(instance.request_adapter(&Default::default()))?, &plan, FORMAT)?;
    let target = scene.texture(SIZE, FORMAT, wgpu::TextureUsages::COPY_SRC);
    scene.draw(
        &View::over(&plan, plan.spline().bounds(), &Bounds::around(plan.spline().values())?, 2.0, 512),
        &[],
        &target,
    )?;

    let (usage, size) =
        (wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST, (4 * SIZE.width * SIZE.height).into());
    let buffer =
        &scene.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * SIZE.width), ..Default::default() };
    let mut encoder = scene.device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(target.as_image_copy(), wgpu::TexelCopyBufferInfo { buffer, layout }, SIZE);
    scene.queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    scene.device.poll(wgpu::PollType::wait_indefinitely())?;

    let path = std::env::args().nth(1).unwrap_or("terrain.png".into());
    image::save_buffer(&path, &buffer.get_mapped_range(..)?, SIZE.width, SIZE.height, image::ColorType::Rgba8)?;
    println!("wrote {path}");
    Ok(())
}
