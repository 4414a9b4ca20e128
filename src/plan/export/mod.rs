//! The text that lets a shader of any language call a packed plan.

mod rewrite;
#[cfg(feature = "languages")]
mod translate;

use super::packed::{Layout, Packed, storage};
use crate::error::{Error, Result};

/// Every WebGL2 device takes a texture this wide.
const TEXTURE_WIDTH: u32 = 2048;

/// A shading language. All but WGSL need the `languages` feature, and are translated from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// For WebGPU, wgpu and Bevy.
    #[default]
    Wgsl,
    /// GLSL ES 3.00 without a `#version` line, for WebGL2 and OpenGL. It always reads a texture.
    #[cfg(feature = "languages")]
    Glsl,
    /// Shader model 5, for Direct3D, Unity and Unreal.
    #[cfg(feature = "languages")]
    Hlsl,
    /// Metal's language. Having no globals, its functions take the plan as their last argument.
    #[cfg(feature = "languages")]
    Msl,
}

/// How a shader is to read a plan: see [`Packed::shader`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Export {
    language: Language,
    is_texture: bool,
    is_rgba8: bool,
    is_argument: bool,
    group: u32,
    binding: u32,
}

impl Export {
    /// From a buffer where the language has them, at group 0 and binding 0.
    pub fn new(language: Language) -> Self {
        #[cfg(feature = "languages")]
        let is_texture = language == Language::Glsl;
        #[cfg(not(feature = "languages"))]
        let is_texture = false;
        Self { language, is_texture, is_rgba8: false, is_argument: false, group: 0, binding: 0 }
    }

    /// From an integer texture, which every stage of every device can read.
    pub fn texture(self) -> Self {
        Self { is_texture: true, ..self }
    }

    /// From an RGBA8 texture, which an engine's materials can hold: see [`Packed::rgba8_size`].
    ///
    /// It must be linear and uncompressed, and a sample takes four times as many loads.
    pub fn rgba8(self) -> Self {
        Self { is_texture: true, is_rgba8: true, ..self }
    }

    /// From a texture that each function takes as its last argument, as a Custom node of Unreal needs.
    pub fn argument(self) -> Self {
        Self { is_texture: true, is_argument: true, ..self }
    }

    /// WGSL's group and binding, or HLSL's space and register. GLSL and Metal leave that to the host.
    ///
    /// HLSL has spaces from shader model 5.1 on. Compiled for an older one, it takes the register alone.
    pub fn binding(self, group: u32, binding: u32) -> Self {
        Self { group, binding, ..self }
    }

    /// Whether the shader reads [`Packed::texels`], and not [`Packed::bytes`].
    pub fn is_texture(self) -> bool {
        self.is_texture
    }

    /// WGSL that defines `thinplate_fetch`.
    fn source(self) -> String {
        let Self { group, binding, .. } = self;
        if !self.is_texture {
            return storage(group, binding);
        }
        let load = |texel: &str| {
            let (mask, shift) = (TEXTURE_WIDTH - 1, TEXTURE_WIDTH.ilog2());
            format!("textureLoad(thinplate_plan, vec2<u32>({texel} & {mask}u, {texel} >> {shift}u), 0)")
        };
        let (word, fetch) = match self.is_rgba8 {
            false => (String::new(), load("offset")),
            true => (
                format!(
                    "fn thinplate_word(texel: u32) -> u32 {{\n    \
                         let bytes = vec4<u32>({} * 255.0 + 0.5);\n    \
                         return bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u);\n\
                     }}\n",
                    load("texel")
                ),
                format!(
                    "vec4<u32>({})",
                    [0, 1, 2, 3].map(|word| format!("thinplate_word(4u * offset + {word}u)")).join(", ")
                ),
            ),
        };
        let global = format!("@group({group}) @binding({binding}) var thinplate_plan: {};\n", self.texture_type());
        let global = if self.is_argument { "" } else { &global };
        format!("{global}{word}fn thinplate_fetch(offset: u32) -> vec4<u32> {{\n    return {fetch};\n}}\n")
    }

    fn texture_type(self) -> &'static str {
        if self.is_rgba8 { "texture_2d<f32>" } else { "texture_2d<u32>" }
    }

    /// The whole WGSL, where `source` defines `thinplate_fetch`.
    fn wgsl(self, layout: Layout, source: &str) -> String {
        let text = layout.snippet(source);
        if self.is_argument { rewrite::with_argument(&text, self.texture_type()) } else { text }
    }
}

impl Packed {
    /// Like [`wgsl`](Self::wgsl), in any language and from a buffer or a texture. The functions keep their names.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the language cannot have that binding.
    pub fn shader(&self, export: Export) -> Result<String> {
        #[cfg(feature = "languages")]
        if export.language != Language::Wgsl {
            return translate::translate(self.layout, export);
        }
        Ok(export.wgsl(self.layout, &export.source()))
    }

    /// The same with `prefix` in place of `thinplate` in every name, so that two splines can share a shader.
    ///
    /// With `rock`, the shader has `rock_value` and `RockSample`, and reads `rock_plan`. Give each its own binding.
    ///
    /// # Errors
    ///
    /// Those of [`shader`](Self::shader), and `InvalidInput` unless the prefix is a lower-case letter, and then letters
    /// and digits with single underscores between them.
    pub fn shader_with_prefix(&self, export: Export, prefix: &str) -> Result<String> {
        let is_word = |word: &str| !word.is_empty() && word.chars().all(|own| own.is_ascii_alphanumeric());
        // GLSL keeps names that begin with gl_ or have two underscores for itself.
        if !prefix.starts_with(|own: char| own.is_ascii_lowercase())
            || !prefix.split('_').all(is_word)
            || prefix.split('_').next() == Some("gl")
        {
            return Err(Error::invalid(format!(
                "the prefix {prefix:?} must be a lower-case letter, and then letters and digits with single underscores \
                 between them; and gl is reserved"
            )));
        }
        let capital = prefix[..1].to_uppercase() + &prefix[1..];
        Ok(self.shader(export)?.replace("thinplate_", &format!("{prefix}_")).replace("Thinplate", &capital))
    }

    /// The width and height of the texture for [`Export::rgba8`], which holds [`texels`](Self::texels) at four bytes a
    /// pixel. The width is always 2048.
    pub fn rgba8_size(&self) -> [u32; 2] {
        [TEXTURE_WIDTH, 4 * self.texture_size()[1]]
    }

    /// The width and height of the texture that holds [`texels`](Self::texels). The width is always 2048.
    pub fn texture_size(&self) -> [u32; 2] {
        [TEXTURE_WIDTH, self.bytes().len().div_ceil(16 * TEXTURE_WIDTH as usize) as u32]
    }

    /// The [`bytes`](Self::bytes), with zeros up to a whole row: the pixels of an RGBA32UI texture, or of an
    /// RGBA8 one.
    pub fn texels(&self) -> Vec<u8> {
        let mut bytes = self.bytes().to_vec();
        bytes.resize(bytes.len().next_multiple_of(16 * TEXTURE_WIDTH as usize), 0);
        bytes
    }
}
