//! The snippet in other languages, by naga.

use naga::back::{glsl, hlsl, msl};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Module, ResourceBinding, ShaderStage};

use super::{Export, Language, TEXTURE_WIDTH};
use crate::error::{Error, Result};
use crate::plan::packed::{Layout, Packed};

/// With an array of no stated length, Metal's functions would also want a table of the buffers' sizes.
const METAL_BUFFER: &str = "struct ThinplatePlan { words: array<vec4<u32>, 1> }
    @group(0) @binding(0) var<storage, read> thinplate_plan: ThinplatePlan;
    fn thinplate_fetch(offset: u32) -> vec4<u32> { return thinplate_plan.words[offset]; }";

const BEFORE_SPACES: &str =
    "#if defined(__SHADER_TARGET_MAJOR) && __SHADER_TARGET_MAJOR * 10 + __SHADER_TARGET_MINOR < 51";

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the shader could not be translated: {cause}"))
}

/// GLSL is written for an entry point, which is then cut off. Only the functions that it calls are kept.
fn caller(layout: Layout, export: Export) -> String {
    let global = format!("@group(0) @binding(0) var thinplate_unused: {};", export.texture_type());
    let (global, last) = if export.is_argument { (&*global, ", thinplate_unused") } else { ("", "") };
    let ray = if layout.has_rays() {
        format!("_ = thinplate_raycast(vec3<f32>(), vec3<f32>(), 0.0{last});")
    } else {
        String::new()
    };
    format!("{global} @fragment fn main() {{ _ = thinplate_value(ThinplatePosition(){last}); {ray} }}")
}

pub(super) fn translate(layout: Layout, export: Export) -> Result<String> {
    let source =
        if export.language == Language::Msl && !export.is_texture { METAL_BUFFER.into() } else { export.source() };
    let wgsl = export.wgsl(layout, &source)
        + &if export.language == Language::Glsl { caller(layout, export) } else { String::new() };
    let module = &naga::front::wgsl::parse_str(&wgsl).map_err(failed)?;
    let info = &Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(module).map_err(failed)?;
    let (body, vector) = match export.language {
        Language::Glsl => (to_glsl(module, info, export)?, "vec"),
        Language::Hlsl => (to_hlsl(module, info, export)?, "float"),
        _ => (to_msl(module, info)?, "metal::float"),
    };
    // naga's own helpers must not meet those of another translated shader.
    let body = body.replace("naga_", "thinplate_naga_").replace("ZeroValue", "thinplate_zero_");
    let body = body.replace("Construct", "thinplate_make_").replace("Defaultthinplate_make_ible", "ThinplateZero");
    let body = body.replace(" type_", " thinplate_type_");
    Ok(format!("{}\n{}\n", head(layout, export, vector), body.trim()))
}

fn head(layout: Layout, export: Export, vector: &str) -> String {
    let position = if layout.dimension == 1 { "float".into() } else { format!("{vector}{}", layout.dimension) };
    let (format, texel) = if export.is_rgba8 { ("a linear RGBA8", "float") } else { ("an RGBA32UI", "uint") };
    let texture = format!("{format} texture, {TEXTURE_WIDTH} pixels wide");
    let (plan, last) = match (export.language, export.is_texture) {
        _ if export.is_argument => (format!("The plan is {texture}"), ", plan"),
        (Language::Glsl, _) => (format!("The sampler thinplate_plan reads it as {texture}, with NEAREST filters"), ""),
        (Language::Hlsl, true) => (format!("Bind it to thinplate_plan as {texture}"), ""),
        (Language::Hlsl, false) => ("Bind it to thinplate_plan as a raw buffer".into(), ""),
        (_, true) => (format!("The plan is a texture2d<{texel}, access::sample>: {texture}"), ", plan"),
        (_, false) => ("The plan is a `device ThinplatePlan const&` to its buffer".into(), ", plan"),
    };
    let ray = format!(
        "//   ThinplateHit    thinplate_raycast({vector}3 origin, {vector}3 direction, float farthest{last}),\n\
         //                   which has .is_hit, .travelled, .position and .normal\n"
    );
    let ray = if layout.has_rays() { &ray } else { "" };
    format!(
        "// thinplate, packed layout {}. Generated from WGSL: put it before your own code, and call from any stage\n\
         //\n\
         //   float           thinplate_value({position} position{last})\n\
         //   ThinplateSample thinplate_sample({position} position{last}), which has .value and .gradient\n\
         //   ThinplateSample thinplate_sample_column({position} position, uint column{last})\n\
         {ray}//\n\
         // Positions are relative to the plan's origin. A plan of another layout, dimension or kernel gives NaN.\n\
         // {plan}.\n",
        Packed::LAYOUT_VERSION
    )
}

fn to_glsl(module: &Module, info: &ModuleInfo, export: Export) -> Result<String> {
    let version = glsl::Version::Embedded { version: 300, is_webgl: true };
    let options = glsl::Options { version, ..Default::default() };
    let stage =
        glsl::PipelineOptions { shader_stage: ShaderStage::Fragment, entry_point: "main".into(), multiview: None };
    let mut text = String::new();
    let writer = glsl::Writer::new(&mut text, module, info, &options, &stage, Default::default());
    let reflection = writer.and_then(|mut writer| writer.write()).map_err(failed)?;
    let mut text = reflection.texture_mapping.keys().fold(text, |text, name| text.replace(name, "thinplate_plan"));
    if export.is_argument {
        text = text.split_inclusive('\n').filter(|line| !line.starts_with("uniform ")).collect();
    }
    let functions = text.split_once('\n').and_then(|(_version, rest)| rest.rsplit_once("void main()"));
    Ok(functions.ok_or_else(|| failed("it has no entry point"))?.0.into())
}

fn to_hlsl(module: &Module, info: &ModuleInfo, Export { group, binding, .. }: Export) -> Result<String> {
    let space =
        u8::try_from(group).map_err(|_| Error::invalid(format!("the group {group} is beyond HLSL's 255 here")))?;
    let mut options = hlsl::Options { restrict_indexing: false, force_loop_bounding: false, ..Default::default() };
    let target = hlsl::BindTarget { space, register: binding, ..Default::default() };
    options.binding_map.insert(ResourceBinding { group, binding }, target);
    let mut text = String::new();
    hlsl::Writer::new(&mut text, &options, &Default::default()).write(module, info, None).map_err(failed)?;
    // Register spaces came with shader model 5.1. Before that there is only the register.
    let space = format!(", space{space})");
    let guarded = |line: &str| match line.contains(&space) {
        true => format!("{BEFORE_SPACES}\n{}\n#else\n{line}\n#endif\n", line.replace(&space, ")")),
        false => format!("{line}\n"),
    };
    Ok(text.lines().map(guarded).collect())
}

fn to_msl(module: &Module, info: &ModuleInfo) -> Result<String> {
    let options = msl::Options { lang_version: (2, 1), force_loop_bounding: false, ..Default::default() };
    Ok(msl::write_string(module, info, &options, &Default::default()).map_err(failed)?.0)
}
