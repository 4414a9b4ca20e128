//! A hill in a window: `cargo run`, in this folder.

use bevy::prelude::*;
use bevy_terrain::{Ground, Terrains};
use thinplate::Spline;

fn setup(mut commands: Commands, mut terrains: Terrains) -> Result {
    let sites = [[-50.0, -40.0], [50.0, -40.0], [-50.0, 40.0], [50.0, 40.0], [-15.0, -5.0], [20.0, 5.0]];
    let plan = Spline::fit(&sites, &[2.0, 5.0, 1.0, 9.0, 21.0, 0.0])?.plan(1e-4)?;
    commands.spawn(terrains.add(&plan)?);
    let eye = Transform::from_xyz(30.0, 70.0, 130.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((Camera3d::default(), bevy::core_pipeline::tonemapping::Tonemapping::None, eye));
    Ok(())
}

fn main() -> AppExit {
    App::new().add_plugins((DefaultPlugins, MaterialPlugin::<Ground>::default())).add_systems(Startup, setup).run()
}
