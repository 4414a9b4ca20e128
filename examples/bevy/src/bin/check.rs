//! Renders a frame without a window, saves it, and holds its pixels to the f64 reference.

use bevy::app::ScheduleRunnerPlugin;
use bevy::camera::{RenderTarget, ScalingMode};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::window::ExitCondition;
use bevy_terrain::{Ground, Terrains};
use thinplate::{Bounds, Grid, Output, Spline};

const SIDE: u32 = 768;
const METRES_ACROSS: f32 = 120.0;
/// Assets take a few frames to reach the device.
const FRAMES: u32 = 10;

#[derive(Resource)]
struct Target(Handle<Image>);

/// Gentle enough that no hill hides another from the eye, and at map-sized coordinates.
fn spline() -> Result<Spline> {
    let sites = Grid::new([9, 9], &Bounds::new([500_000.0, 4e6], [500_100.0, 4e6 + 80.0])?)?.points();
    let heights: Vec<f64> = (0..81).map(|site| 15.0 + 3.0 * f64::from(site * site).sin()).collect();
    Ok(Spline::fit(&sites, &heights)?)
}

fn from_middle(spline: &Spline, site: &[f64], height: f64) -> Vec3 {
    let offset = |axis: usize| site[axis] - spline.bounds().min()[axis] - spline.bounds().extent(axis) / 2.0;
    Vec3::new(offset(0) as f32, height as f32, -offset(1) as f32)
}

fn eye() -> Transform {
    Transform::from_xyz(0.0, 180.0, 100.0).looking_at(Vec3::new(0.0, 15.0, 0.0), Vec3::Y)
}

fn setup(mut commands: Commands, mut terrains: Terrains, mut images: ResMut<Assets<Image>>) -> Result {
    let plan = spline()?.plan(1e-4)?;
    let place = Transform::from_translation(from_middle(plan.spline(), &plan.origin(), 0.0));
    commands.spawn((terrains.add(&plan)?, place));
    let target = images.add(Image::new_target_texture(SIDE, SIDE, TextureFormat::Rgba8UnormSrgb, None));
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: METRES_ACROSS };
    let projection = Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() });
    commands.spawn((Camera3d::default(), RenderTarget::from(target.clone()), projection, Tonemapping::None, eye()));
    commands.insert_resource(Target(target));
    Ok(())
}

fn capture(mut commands: Commands, target: Res<Target>, mut frame: Local<u32>) {
    *frame += 1;
    if *frame == FRAMES {
        commands.spawn(Screenshot::image(target.0.clone())).observe(check);
    }
}

/// Where each probe should appear, the pixel must have the light that its slope gives.
fn check(frame: On<ScreenshotCaptured>, mut exit: MessageWriter<AppExit>) -> Result {
    frame.image.clone().try_into_dynamic()?.save(std::env::args().nth(1).ok_or("name a PNG file to write")?)?;
    let spline = spline()?;
    let (probes, mut largest) = (Grid::cells([30, 30], spline.bounds())?.points(), 0.0f32);
    for (probe, sample) in probes.as_flat().chunks(2).zip(spline.points(&probes, Output::Gradient)?.chunks(3)) {
        let seen = eye().compute_affine().inverse().transform_point3(from_middle(&spline, probe, sample[0]));
        let pixel = ((seen.xy() * Vec2::new(1.0, -1.0) / METRES_ACROSS + 0.5) * SIDE as f32).as_uvec2();
        let light = Vec3::new(-sample[1] as f32, -sample[2] as f32, 1.0).normalize().dot(Vec3::new(-0.8, 0.0, 0.6));
        let found = frame.image.get_color_at(pixel.x, pixel.y)?.to_linear().green / 0.5;
        largest = largest.max((found - light.max(0.0)).abs());
    }
    println!("At 900 probes the light is off by at most {largest:.3}.");
    // Half a pixel of the steepest change in the light, and 8-bit colour.
    exit.write(if largest <= 0.04 { AppExit::Success } else { AppExit::error() });
    Ok(())
}

fn main() -> AppExit {
    let plugins = DefaultPlugins
        .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
        .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
        .disable::<bevy::winit::WinitPlugin>();
    App::new()
        .add_plugins((plugins, ScheduleRunnerPlugin::default(), MaterialPlugin::<Ground>::default()))
        .add_systems(Startup, setup)
        .add_systems(Update, capture)
        .run()
}
