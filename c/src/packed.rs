//! The packed plan, and the shader text that reads it.

use std::ffi::{CStr, c_char, c_int, c_void};

use thinplate::{Export, Language, Packed};

use crate::bytes::thinplate_bytes;
use crate::options::{Flag, choice, with_flags};
use crate::plan::thinplate_plan;
use crate::pointers::{answer, bounds, create, free, one};
use crate::status::invalid;
use crate::threads::in_pool;

/// For WebGPU.
pub const THINPLATE_LANGUAGE_WGSL: u32 = 1;
/// GLSL ES 3.00 without a `#version` line. It always reads a texture.
pub const THINPLATE_LANGUAGE_GLSL: u32 = 2;
/// Shader model 5, for Direct3D, Unity and Unreal.
pub const THINPLATE_LANGUAGE_HLSL: u32 = 3;
/// For Metal.
pub const THINPLATE_LANGUAGE_MSL: u32 = 4;

/// Reads the plan from an RGBA32UI texture, instead of a buffer.
pub const THINPLATE_SHADER_TEXTURE: u32 = 1;
/// Reads it from a linear RGBA8 texture, which a material can hold. That is as wide, and four times as high.
pub const THINPLATE_SHADER_RGBA8: u32 = 2;
/// Each function takes the texture as its last argument, as a Custom node of Unreal needs.
pub const THINPLATE_SHADER_ARGUMENT: u32 = 4;

/// A plan as bytes for the GPU.
pub struct thinplate_packed {
    packed: Packed,
    texels: Vec<u8>,
}

/// What `thinplate_packed_view` lends.
#[repr(C)]
pub struct thinplate_packed_data {
    /// The contents of a buffer, which are also exactly the pixels of the texture.
    pub data: *const c_void,
    /// In bytes.
    pub size: usize,
    /// Of the RGBA32UI texture. It is always 2048.
    pub width: u32,
    /// Of that texture.
    pub height: u32,
    /// Subtract this from a position, in doubles, before a shader gets it. Entries beyond the dimension are 0.
    pub origin: [f64; 3],
}

/// Packs a plan for shaders. With a box as `region` it packs only that chunk, which a change's writes do not fit.
/// With NULL it packs the whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_pack(
    plan: *const thinplate_plan,
    region: *const f64,
    out: *mut *mut thinplate_packed,
) -> c_int {
    unsafe {
        create(out, || {
            let plan = one(plan, "plan")?.get();
            let region =
                (!region.is_null()).then(|| bounds(region, plan.spline().dimension(), "region")).transpose()?;
            let packed = in_pool(|| region.map_or_else(|| plan.pack(), |own| plan.pack_within(&own)))?;
            Ok(thinplate_packed { texels: packed.texels(), packed })
        })
    }
}

/// Lends the bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_packed_view(
    packed: *const thinplate_packed,
    out: *mut thinplate_packed_data,
) -> c_int {
    let view = |thinplate_packed { packed, texels }: &thinplate_packed| {
        let [width, height] = packed.texture_size();
        let origin = [0, 1, 2].map(|axis| packed.origin().get(axis).copied().unwrap_or(0.0));
        thinplate_packed_data { data: texels.as_ptr().cast(), size: texels.len(), width, height, origin }
    };
    unsafe { answer(out, || one(packed, "packed").map(view)) }
}

/// The text to put before your own shader, which can then call `thinplate_sample(position)`.
///
/// `language` is a `THINPLATE_LANGUAGE_` constant, and `flags` are any `THINPLATE_SHADER_` ones. `group` and `binding`
/// are WGSL's, or HLSL's space and register. A `prefix` replaces "thinplate" in every name, and may be NULL. One text
/// serves all plans of the same method, dimension and kernel, from this version of the library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_packed_shader(
    packed: *const thinplate_packed,
    language: u32,
    flags: u32,
    group: u32,
    binding: u32,
    prefix: *const c_char,
    out: *mut *mut thinplate_bytes,
) -> c_int {
    const LANGUAGES: [(u32, Language); 4] = [
        (THINPLATE_LANGUAGE_WGSL, Language::Wgsl),
        (THINPLATE_LANGUAGE_GLSL, Language::Glsl),
        (THINPLATE_LANGUAGE_HLSL, Language::Hlsl),
        (THINPLATE_LANGUAGE_MSL, Language::Msl),
    ];
    const FLAGS: [Flag<Export>; 3] = [
        (THINPLATE_SHADER_TEXTURE, Export::texture),
        (THINPLATE_SHADER_RGBA8, Export::rgba8),
        (THINPLATE_SHADER_ARGUMENT, Export::argument),
    ];
    unsafe {
        create(out, || {
            let language = choice(language, &LANGUAGES, "language")?.ok_or_else(|| invalid("name a language"))?;
            let export = with_flags(Export::new(language).binding(group, binding), flags, &FLAGS)?;
            let prefix = if prefix.is_null() { "thinplate".into() } else { CStr::from_ptr(prefix).to_string_lossy() };
            one(packed, "packed")?.packed.shader_with_prefix(export, &prefix).map(thinplate_bytes::new)
        })
    }
}

/// Frees a packed plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_packed_free(packed: *mut thinplate_packed) {
    unsafe { free(packed) }
}
