//! The subcommands, a file each.

mod bench;
mod demo;
mod devices;
mod eval;
mod export;
mod fill;
mod fit;
mod grid;
mod info;
mod mesh;
mod warp;

use clap::Subcommand;

use crate::outcome::Outcome;

#[derive(Subcommand)]
pub enum Command {
    Demo(demo::Demo),
    Fit(fit::Fit),
    Grid(grid::GridCommand),
    Mesh(mesh::MeshCommand),
    Fill(fill::Fill),
    Eval(eval::Eval),
    Info(info::Info),
    Warp(warp::WarpCommand),
    Export(export::Export),
    Bench(bench::Bench),
    Devices(devices::Devices),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Demo(command) => command.run(),
            Self::Fit(command) => command.run(),
            Self::Grid(command) => command.run(),
            Self::Mesh(command) => command.run(),
            Self::Fill(command) => command.run(),
            Self::Eval(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Warp(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Devices(command) => command.run(),
        }
    }
}
