//! What a real GPU's compiler makes of every pipeline: Mesa's Radeon driver, on its null device. Nothing is run.
//!
//! `cargo bench --bench radeon`, with any WGSL files of compute shaders after `--` to list those instead.
//! `RADV_FORCE_FAMILY` chooses the chip.

// wgpu cannot open the null device, so this calls Vulkan itself.
#![allow(unsafe_code)]

use std::error::Error;
use std::ffi::CStr;

use ash::khr::pipeline_executable_properties as executables;
use ash::vk;
use naga::valid::{Capabilities, ValidationFlags, Validator};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FAMILY: &str = "RADV_FORCE_FAMILY";
/// Each column's title, and the driver's name for it.
const COLUMNS: [(&str, &CStr); 5] = [
    ("Vector registers", c"VGPRs"),
    ("Spilled", c"Spilled VGPRs"),
    ("Scratch bytes", c"Scratch size"),
    ("Waves a SIMD", c"Subgroups per SIMD"),
    ("Instructions", c"Instructions"),
];

/// Its objects last until the process ends, so no handle can dangle.
struct Compiler {
    _library: ash::Entry,
    name: String,
    device: ash::Device,
    executables: executables::Device,
}

impl Compiler {
    fn open() -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let mut feature =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let (queues, extensions) =
            ([vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])], [executables::NAME.as_ptr()]);
        let wanted = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
        // SAFETY: each call gets structures that outlive it, and handles from the calls before it.
        unsafe {
            let library = ash::Entry::load()?;
            let instance =
                library.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let described = |own: vk::PhysicalDevice| (own, instance.get_physical_device_properties(own));
            let mut all = instance.enumerate_physical_devices()?.into_iter().map(described);
            let (radeon, properties) =
                all.find(|own| own.1.vendor_id == 0x1002).ok_or("Mesa's Radeon driver is not installed")?;
            let device = instance.create_device(radeon, &wanted.push_next(&mut feature), None)?;
            let name = properties.device_name_as_c_str()?.to_string_lossy().into_owned();
            Ok(Self { executables: executables::Device::new(&instance, &device), _library: library, name, device })
        }
    }

    /// The numbers of [`COLUMNS`], for a compute shader `main` whose resources are all in group 0.
    fn statistics(&self, wgsl: &str) -> Result<Vec<u64>> {
        let (code, bindings) = translate(wgsl)?;
        // SAFETY: as in `open`. The code has been validated, and the layout has each of its resources. The driver's
        // statistics of these names are all u64.
        unsafe {
            let group = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let groups = [self.device.create_descriptor_set_layout(&group, None)?];
            let layout = self
                .device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&groups), None)?;
            let module = self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let wanted =
                vk::ComputePipelineCreateInfo::default().flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let wanted = [wanted.stage(stage).layout(layout)];
            let made =
                self.device.create_compute_pipelines(vk::PipelineCache::null(), &wanted, None).map_err(|own| own.1)?;
            let all = self
                .executables
                .get_pipeline_executable_statistics(&vk::PipelineExecutableInfoKHR::default().pipeline(made[0]))?;
            let number = |&(_, name): &(&str, &CStr)| {
                let own = all.iter().find(|own| own.name_as_c_str() == Ok(name));
                Ok(own.ok_or(format!("the driver does not tell of {name:?}"))?.value.u64)
            };
            COLUMNS.iter().map(number).collect()
        }
    }
}

/// SPIR-V as wgpu makes it for a device with robust access, and the resources that it declares.
fn translate(wgsl: &str) -> Result<(Vec<u32>, Vec<vk::DescriptorSetLayoutBinding<'static>>)> {
    let module = naga::front::wgsl::parse_str(wgsl).map_err(|error| error.emit_to_string(wgsl))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .map_err(|error| error.emit_to_string(wgsl))?;
    let is_main = |own: &naga::EntryPoint| own.name == "main" && own.stage == naga::ShaderStage::Compute;
    let globals = || module.global_variables.iter().filter_map(|(_, own)| Some((own, own.binding?)));
    if !module.entry_points.iter().any(is_main) || globals().any(|(_, at)| at.group > 0) {
        return Err("it must have a compute shader called main, with all its resources in group 0".into());
    }
    let binding = |(global, at): (&naga::GlobalVariable, naga::ResourceBinding)| {
        let kind = match (global.space, &module.types[global.ty].inner) {
            (naga::AddressSpace::Uniform, _) => vk::DescriptorType::UNIFORM_BUFFER,
            (_, naga::TypeInner::Image { class: naga::ImageClass::Storage { .. }, .. }) => {
                vk::DescriptorType::STORAGE_IMAGE
            }
            (_, naga::TypeInner::Image { .. }) => vk::DescriptorType::SAMPLED_IMAGE,
            (_, naga::TypeInner::Sampler { .. }) => vk::DescriptorType::SAMPLER,
            _ => vk::DescriptorType::STORAGE_BUFFER,
        };
        let own = vk::DescriptorSetLayoutBinding::default().binding(at.binding).descriptor_type(kind);
        own.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
    };
    let mut options = naga::back::spv::Options { lang_version: (1, 3), ..Default::default() };
    options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
    Ok((naga::back::spv::write_vec(&module, &info, &options, None)?, globals().map(binding).collect()))
}

fn main() -> Result<()> {
    let family = std::env::var(FAMILY).unwrap_or("navi21".into());
    // SAFETY: no other thread has started.
    unsafe { std::env::set_var(FAMILY, &family) };
    let read = |path: String| std::fs::read_to_string(&path).map(|text| (path, text));
    let given =
        std::env::args().skip(1).filter(|own| own.ends_with(".wgsl")).map(read).collect::<std::io::Result<Vec<_>>>()?;
    let compiler = Compiler::open()?;
    println!("{}, as {family}. These are a compiler's figures, and not timings.\n", compiler.name);
    println!("| Pipeline | {} |\n|---|{}", COLUMNS.map(|own| own.0).join(" | "), "--:|".repeat(COLUMNS.len()));
    for (name, wgsl) in if given.is_empty() { thinplate::bench::pipelines() } else { given } {
        let numbers = compiler.statistics(&wgsl).map_err(|error| format!("{name}: {error}"))?;
        println!("| {name} | {} |", Vec::from_iter(numbers.iter().map(u64::to_string)).join(" | "));
    }
    Ok(())
}
