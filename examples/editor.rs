//! A window on terrain of 50,000 sites. Drag a red handle, and the ground follows. The arrow keys move the window.
//!
//! `cargo run --release --example editor`

mod scene;

use std::error::Error;
use std::sync::Arc;

use glam::{Vec2, Vec3, Vec3Swizzles};
use scene::{Scene, View};
use thinplate::gpu::wgpu::{self, CurrentSurfaceTexture};
use thinplate::{Bounds, Edit, Plan, Spline};
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

const SITES: usize = 50_000;
/// The sides of the terrain and of the part that is in sight, and the heights that the camera frames, in metres.
const SIDE: f32 = 30_000.0;
const IN_SIGHT: f32 = 2000.0;
const HEIGHTS: [f64; 2] = [-110.0, 110.0];

struct Editor {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    scene: Scene,
    /// The south-west corner of the part that is in sight.
    corner: Vec2,
    handles: Vec<Vec3>,
    held: Option<usize>,
    /// A row, and where it is to go.
    dragged: Option<(usize, Vec3)>,
    cursor: Vec2,
}

fn hills() -> Vec<Vec3> {
    let mut random = fastrand::Rng::with_seed(1);
    let wave = |site: Vec2, turn: f32| (Vec2::from_angle(2.4 * turn).dot(site) * turn / 700.0).sin() * 50.0 / turn;
    let sites = (0..SITES).map(|_| Vec2::new(random.f32(), random.f32()) * SIDE);
    sites.map(|site| site.extend((1..9).map(|turn| wave(site, turn as f32)).sum())).collect()
}

fn plan(handles: &[Vec3]) -> thinplate::Result<Plan> {
    let (sites, heights): (Vec<Vec2>, Vec<f32>) = handles.iter().map(|handle| (handle.xy(), handle.z)).unzip();
    Spline::fit(&sites, &heights)?.plan_for_edits(1e-4)
}

impl Editor {
    fn new(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
        let handles = hills();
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
        let scene = Scene::new(&adapter, &plan(&handles)?, configuration.format)?;
        let corner = Vec2::splat(SIDE / 2.0);
        Ok(Self {
            window,
            surface,
            configuration,
            scene,
            corner,
            handles,
            held: None,
            dragged: None,
            cursor: Vec2::ZERO,
        })
    }

    fn respond(&mut self, event: WindowEvent) -> thinplate::Result<()> {
        let size = Vec2::from(<[f32; 2]>::from(self.window.inner_size())).max(Vec2::ONE);
        let [low, high] = [self.corner, self.corner + IN_SIGHT];
        let area = Bounds::around(&[low, high])?;
        let view = View::over(self.scene.ground.plan(), &area, &Bounds::around(&HEIGHTS)?, size.x / size.y, 160);
        let is_in_sight = |handle: &Vec3| handle.xy().clamp(low, high) == handle.xy();
        let on_screen = |handle: Vec3| view.camera.project_point3(handle);
        match event {
            WindowEvent::MouseInput { state, .. } => {
                let is_under_cursor = |handle: &Vec3| {
                    is_in_sight(handle) && ((on_screen(*handle).xy() - self.cursor) * size / 2.0).length() < 8.0
                };
                self.held = self.handles.iter().position(is_under_cursor).filter(|_| state.is_pressed());
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.cursor = (Vec2::from(<[f32; 2]>::from(position)) / size - 0.5) * Vec2::new(2.0, -2.0);
                if let Some(held) = self.held {
                    let depth = on_screen(self.handles[held]).z;
                    self.dragged = Some((held, view.camera.inverse().project_point3(self.cursor.extend(depth))));
                    self.window.request_redraw();
                }
            }
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                let step = match event.logical_key {
                    Key::Named(NamedKey::ArrowLeft) => -Vec2::X,
                    Key::Named(NamedKey::ArrowRight) => Vec2::X,
                    Key::Named(NamedKey::ArrowDown) => -Vec2::Y,
                    Key::Named(NamedKey::ArrowUp) => Vec2::Y,
                    _ => Vec2::ZERO,
                };
                self.corner += step * IN_SIGHT / 8.0;
                self.window.request_redraw();
            }
            WindowEvent::RedrawRequested => {
                // One edit for each frame, however many times the cursor has moved.
                if let Some((row, to)) = self.dragged.take() {
                    let [x, y, z] = to.as_dvec3().to_array();
                    self.scene.ground.edit(Edit::Replace(row, &[x, y], &[z]))?;
                    self.handles[row] = to;
                }
                if [self.configuration.width, self.configuration.height] != size.as_uvec2().to_array() {
                    [self.configuration.width, self.configuration.height] = size.as_uvec2().to_array();
                    self.surface.configure(&self.scene.device, &self.configuration);
                }
                match self.surface.get_current_texture() {
                    CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => {
                        let shown: Vec<Vec3> = self.handles.iter().copied().filter(is_in_sight).collect();
                        self.scene.draw(&view, &shown, &frame.texture)?;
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
