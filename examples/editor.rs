//! A window on terrain of 50,000 sites, to sculpt.
//!
//! Drag a red handle, or raise the ground with the left button and lower it with the right. Z undoes, Y redoes, and
//! the arrow keys move the window.
//!
//! `cargo run --release --example editor`

mod scene;

use std::error::Error;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec2, Vec3, Vec3Swizzles};
use scene::{Scene, View};
use thinplate::gpu::wgpu::{self, CurrentSurfaceTexture};
use thinplate::{Bounds, Change, Edit, Plan, Spline};
use winit::event::{MouseButton, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

const SITES: usize = 50_000;
/// The sides of the terrain and of the part that is in sight, and the heights that the camera frames, in metres.
const SIDE: f32 = 30_000.0;
const IN_SIGHT: f32 = 2000.0;
const HEIGHTS: [f64; 2] = [-110.0, 110.0];
/// The brush's radius, and what it raises its middle by in a frame.
const BRUSH: [f64; 2] = [400.0, 1.5];

/// What the button that is down does.
#[derive(Clone, Copy)]
enum Tool {
    /// Drags a row, at this depth on the screen.
    Drag(usize, f32),
    /// Raises the ground, or with −1 lowers it.
    Brush(f64),
}

struct Editor {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    scene: Scene,
    /// The south-west corner of the part that is in sight.
    corner: Vec2,
    cursor: Vec2,
    tool: Option<Tool>,
    /// The strokes that can be undone, and those that can be redone. Each has a change for each of its frames.
    strokes: [Vec<Vec<Change>>; 2],
}

fn hills() -> Vec<Vec3> {
    let mut random = fastrand::Rng::with_seed(1);
    let wave = |site: Vec2, turn: f32| (Vec2::from_angle(2.4 * turn).dot(site) * turn / 700.0).sin() * 50.0 / turn;
    let sites = (0..SITES).map(|_| Vec2::new(random.f32(), random.f32()) * SIDE);
    sites.map(|site| site.extend((1..9).map(|turn| wave(site, turn as f32)).sum())).collect()
}

fn plan(handles: &[Vec3]) -> thinplate::Result<Plan> {
    let (sites, heights): (Vec<Vec2>, Vec<f32>) = handles.iter().map(|handle| (handle.xy(), handle.z)).unzip();
    Spline::fit(&sites, &heights)?.plan_for_map(&Bounds::new([0.0; 2], [SIDE.into(); 2])?, 0.02)
}

impl Editor {
    fn new(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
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
        let scene = Scene::new(&adapter, &plan(&hills())?, configuration.format)?;
        let corner = Vec2::splat(SIDE / 2.0);
        Ok(Self {
            window,
            surface,
            configuration,
            scene,
            corner,
            cursor: Vec2::ZERO,
            tool: None,
            strokes: Default::default(),
        })
    }

    /// The rows that are in sight, and their points.
    fn handles(&self) -> impl Iterator<Item = (usize, Vec3)> {
        let spline = self.scene.ground.plan().spline();
        let point =
            |row: usize| DVec2::from_slice(spline.sites().row(row)).extend(spline.values().row(row)[0]).as_vec3();
        let is_in_sight = |own: &(usize, Vec3)| own.1.xy().clamp(self.corner, self.corner + IN_SIGHT) == own.1.xy();
        (0..spline.sites().len()).map(move |row| (row, point(row))).filter(is_in_sight)
    }

    /// Where the ray under the cursor meets the ground that is in sight.
    fn pick(&self, view: &View) -> thinplate::Result<Option<Vec3>> {
        let [near, far] = [0.0, 1.0].map(|depth| view.camera.inverse().project_point3(self.cursor.extend(depth)));
        // The ground between the camera and the part in sight is not drawn, so the ray starts where it enters that.
        let [a, b] = [self.corner, self.corner + IN_SIGHT].map(|side| (side - near.xy()) / (far - near).xy());
        let [start, end] =
            [a.min(b).max_element(), a.max(b).min_element()].map(|share| near.lerp(far, share).as_dvec3());
        let (ground, direction) = (self.scene.ground.plan().heightfield()?, (far - near).as_dvec3());
        let hit = ground.raycast(start.into(), direction.into(), (end - start).dot(direction.normalize()));
        Ok(hit.map(|hit| DVec3::from(hit.position()).as_vec3()))
    }

    /// One change for each frame, however many times the cursor has moved.
    fn sculpt(&mut self, view: &View, tool: Tool) -> thinplate::Result<()> {
        match (tool, self.pick(view)?) {
            (Tool::Drag(row, depth), _) => {
                let to = view.camera.inverse().project_point3(self.cursor.extend(depth)).as_dvec3();
                let site = to.xy().clamp(DVec2::ZERO, DVec2::splat(SIDE.into()));
                self.scene.ground.draft(&[Edit::Replace(row, &site.to_array(), &[to.z])])?;
            }
            (Tool::Brush(sign), Some(centre)) => {
                let raised = |(row, handle): (usize, Vec3)| {
                    let share = 1.0 - (f64::from(handle.xy().distance(centre.xy())) / BRUSH[0]).powi(2);
                    (share > 0.0).then_some((row, [f64::from(handle.z) + sign * BRUSH[1] * share * share]))
                };
                let raised: Vec<_> = self.handles().filter_map(raised).collect();
                let edits: Vec<Edit> = raised.iter().map(|(row, height)| Edit::Revalue(*row, height)).collect();
                let change = self.scene.ground.edit_all(&edits)?;
                self.strokes[0].last_mut().into_iter().for_each(|stroke| stroke.push(change.clone()));
                self.window.request_redraw();
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes back the newest stroke of one list, and puts the way forward again in the other.
    fn undo(&mut self, from: usize) -> thinplate::Result<()> {
        if let Some(stroke) = self.strokes[from].pop_if(|_| self.tool.is_none()) {
            let back = stroke.iter().rev().map(|change| self.scene.ground.undo(change));
            self.strokes[1 - from].push(back.collect::<thinplate::Result<_>>()?);
        }
        Ok(())
    }

    fn respond(&mut self, event: WindowEvent) -> thinplate::Result<()> {
        let size = Vec2::from(<[f32; 2]>::from(self.window.inner_size())).max(Vec2::ONE);
        let area = Bounds::around(&[self.corner, self.corner + IN_SIGHT])?;
        let view = View::over(self.scene.ground.plan(), &area, &Bounds::around(&HEIGHTS)?, size.x / size.y, 160);
        match event {
            WindowEvent::MouseInput { state, button, .. } if state.is_pressed() && self.tool.is_none() => {
                let mut on_screen = self.handles().map(|(row, handle)| (row, view.camera.project_point3(handle)));
                let held = on_screen.find(|own| ((own.1.xy() - self.cursor) * size / 2.0).length() < 8.0);
                drop(on_screen);
                let brush = Tool::Brush(if button == MouseButton::Left { 1.0 } else { -1.0 });
                self.tool = Some(held.map_or(brush, |(row, at)| Tool::Drag(row, at.z)));
                self.strokes[0].push(Vec::new());
                self.strokes[1].clear();
                self.window.request_redraw();
            }
            WindowEvent::MouseInput { .. } if self.tool.is_some() => {
                self.tool = None;
                let change = self.scene.ground.settle()?;
                self.strokes[0].last_mut().into_iter().for_each(|stroke| stroke.push(change.clone()));
                self.window.request_redraw();
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.cursor = (Vec2::from(<[f32; 2]>::from(position)) / size - 0.5) * Vec2::new(2.0, -2.0);
                self.window.request_redraw();
            }
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                if let Some(list) = ["z", "y"].iter().position(|&own| event.logical_key.to_text() == Some(own)) {
                    self.undo(list)?;
                }
                let step = match event.logical_key {
                    Key::Named(NamedKey::ArrowLeft) => -Vec2::X,
                    Key::Named(NamedKey::ArrowRight) => Vec2::X,
                    Key::Named(NamedKey::ArrowDown) => -Vec2::Y,
                    Key::Named(NamedKey::ArrowUp) => Vec2::Y,
                    _ => Vec2::ZERO,
                };
                self.corner = (self.corner + step * IN_SIGHT / 8.0).clamp(Vec2::ZERO, Vec2::splat(SIDE - IN_SIGHT));
                self.window.request_redraw();
            }
            WindowEvent::RedrawRequested => {
                if let Some(tool) = self.tool {
                    self.sculpt(&view, tool)?;
                }
                if [self.configuration.width, self.configuration.height] != size.as_uvec2().to_array() {
                    [self.configuration.width, self.configuration.height] = size.as_uvec2().to_array();
                    self.surface.configure(&self.scene.device, &self.configuration);
                }
                match self.surface.get_current_texture() {
                    CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => {
                        let shown: Vec<Vec3> = self.handles().map(|own| own.1).chain(self.pick(&view)?).collect();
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
