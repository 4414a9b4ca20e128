//! `thinplate devices`.

use clap::Args;
use thinplate::gpu::{Adapter, adapters};

use crate::outcome::Outcome;
use crate::outputs::print;

/// List the GPU adapters, best first. WGPU_BACKEND and WGPU_ADAPTER_NAME narrow the list
#[derive(Args)]
#[command(after_help = "Example:\n  WGPU_BACKEND=vulkan thinplate devices")]
pub struct Devices {}

impl Devices {
    pub fn run(self) -> Outcome {
        let adapters = adapters();
        let describe = |adapter: &Adapter| {
            format!("gpu: {adapter}, driver {} {}", adapter.info().driver, adapter.info().driver_info)
        };
        let mut lines: Vec<String> = adapters.iter().map(describe).collect();
        if lines.is_empty() {
            lines.push("gpu: no adapter was found".into());
        }
        lines.push(format!("cpu: {} threads", rayon::current_num_threads()));
        let choice = if adapters.iter().any(Adapter::is_hardware) { "gpu for long jobs" } else { "cpu" };
        lines.push(format!("auto takes the {choice}"));
        print(lines.join("\n"))
    }
}
