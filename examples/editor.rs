//! Terrain in a window. Drag a red handle, and the ground follows.
//!
//! `cargo run --release --example editor`

mod scene;

use std::error::Error;
use std::sync::Arc;

use glam::{Vec2, Vec3, Vec3Swizzles};
use scene::{Scene, View};
use thinplate::gpu::wgpu::{self, CurrentSurfaceTexture};
use thinplate::io::Table;
use thinplate::{Plan, Spline};
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

struct Editor {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    scene: Scene,
    /// The camera frames the ground as it was at the start.
    original: Plan,
    handles: Vec<Vec3>,
    held: Option<usize>,
    cursor: Vec2,
}

fn plan(handles: &[Vec3]) -> thinplate::Result<Plan> {
    let (sites, heights): (Vec<Vec2>, Vec<f32>) = handles.iter().map(|handle| (handle.xy(), handle.z)).unzip();
    Spline::fit(&sites, &heights)?.plan(1e-4)
}

impl Editor {
    fn new(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
        let table = Table::reader().parse(include_bytes!("../data/topo.csv"))?;
        let (sites, heights) = (table.sites(), table.values());
        let rows = sites.as_flat().chunks(2).zip(heights.as_flat());
        let handles: Vec<Vec3> = rows.map(|(site, z)| Vec3::new(site[0] as f32, site[1] as f32, *z as f32)).collect();
        let size = winit::dpi::LogicalSize::new(1024, 576);
        let window =
            Arc::new(events.create_window(Window::default_attributes().with_title("thinplate").with_inner_size(size))?);
        let display = Box::new(events.owned_display_handle());
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(display));
        let surface = instance.create_surface(window.clone())?;
        let options = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&options))?;
        let configuration =
            surface.get_default_config(&adapter, 0, 0).ok_or("the adapter cannot draw to this window")?;
        let original = plan(&handles)?;
        let scene = Scene::new(&adapter, &original, configuration.format)?;
        Ok(Self { window, surface, configuration, scene, original, handles, held: None, cursor: Vec2::ZERO })
    }

    fn respond(&mut self, event: WindowEvent) -> thinplate::Result<()> {
        let size = Vec2::from(<[f32; 2]>::from(self.window.inner_size())).max(Vec2::ONE);
        let view = View::over(&self.original, size.x / size.y, 160)?;
        let on_screen = |handle: Vec3| view.camera.project_point3(handle);
        match event {
            WindowEvent::MouseInput { state, .. } => {
                let is_under_cursor =
                    |handle: &Vec3| ((on_screen(*handle).xy() - self.cursor) * size / 2.0).length() < 12.0;
                self.held = self.handles.iter().position(is_under_cursor).filter(|_| state.is_pressed());
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.cursor = (Vec2::from(<[f32; 2]>::from(position)) / size - 0.5) * Vec2::new(2.0, -2.0);
                if let Some(held) = self.held {
                    let depth = on_screen(self.handles[held]).z;
                    self.handles[held] = view.camera.inverse().project_point3(self.cursor.extend(depth));
                    self.window.request_redraw();
                }
            }
            WindowEvent::RedrawRequested => {
                // Refitting from scratch takes a small part of a frame.
                self.scene.ground.update(&plan(&self.handles)?)?;
                if [self.configuration.width, self.configuration.height] != size.as_uvec2().to_array() {
                    [self.configuration.width, self.configuration.height] = size.as_uvec2().to_array();
                    self.surface.configure(&self.scene.device, &self.configuration);
                }
                match self.surface.get_current_texture() {
                    CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => {
                        self.scene.draw(&view, &self.handles, &frame.texture)?;
                        self.scene.queue.present(frame);
                    }
                    // The next frame configures the surface anew.
                    _ => self.configuration.width = 0,
                }
            }
            _ => {}
        }
        Ok(())
    }
}

struct App(Option<Editor>);

impl winit::application::ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        match Editor::new(events) {
            Ok(editor) => self.0 = Some(editor),
            Err(error) => {
                eprintln!("{error}");
                events.exit();
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if event == WindowEvent::CloseRequested {
            events.exit();
        } else if let Some(Err(error)) = self.0.as_mut().map(|editor| editor.respond(event)) {
            eprintln!("{error}");
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    Ok(EventLoop::new()?.run_app(&mut App(None))?)
}
