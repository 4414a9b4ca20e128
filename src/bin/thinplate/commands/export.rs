//! `thinplate export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;
use thinplate::io::Staged;
use thinplate::{Bounds, Error, Language, Packed};

use crate::announce::warn_of_overshoot;
use crate::console::{say, warn_that};
use crate::options::fitting::Fitting;
use crate::options::geometry::{self, Geometry};
use crate::outcome::Outcome;
use crate::outputs::commit;

#[derive(Clone, Copy, Default, ValueEnum)]
enum LanguageName {
    /// WebGPU, wgpu and Bevy
    #[default]
    Wgsl,
    /// ES 3.00, for WebGL2, three.js and OpenGL. It reads a texture
    Glsl,
    /// Direct3D, Unity and Unreal
    Hlsl,
    /// Metal
    Msl,
}

/// Write a packed plan and the shader code that reads it, for any renderer
#[derive(Args)]
#[command(after_help = "Examples:\n  thinplate export survey.tps --group 1 -o assets/terrain\n  \
                        thinplate export survey.csv --language glsl -o public/terrain")]
pub struct Export {
    /// A model file, or points to fit
    #[arg(value_name = "POINTS|MODEL")]
    input: PathBuf,
    /// The folder for plan.bin, plan.json and thinplate.wgsl, .glsl, .hlsl or .metal
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The shading language
    #[arg(long, value_enum, default_value_t)]
    language: LanguageName,
    /// Read the plan from an RGBA32UI texture instead of a buffer
    #[arg(long)]
    texture: bool,
    /// Read it from an RGBA8 texture, which an engine's materials can hold. That is also written as plan.png
    #[arg(long)]
    rgba8: bool,
    /// Make the texture each function's last argument, as a Custom node of Unreal needs
    #[arg(long, conflicts_with_all = ["group", "binding"])]
    argument: bool,
    /// Begin every name with this, so that two splines can share a shader
    #[arg(long, value_name = "NAME", default_value = "thinplate")]
    prefix: String,
    /// Only this part. Chunks of one model and tolerance agree along their borders
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = geometry::bounds, allow_hyphen_values = true)]
    region: Option<Bounds>,
    /// A plain sum over up to some hundreds of sites, if its rounding meets the tolerance in the region or the sites' box
    #[arg(long)]
    plain_sum: bool,
    /// The plan's bind group, or its space in HLSL
    #[arg(long, default_value_t = 0)]
    group: u32,
    /// Its binding, or its register in HLSL
    #[arg(long, default_value_t = 0)]
    binding: u32,
    /// The largest error, as a fraction of the value range
    #[arg(long, value_name = "T", default_value = "1e-5", value_parser = crate::options::backend::tolerance)]
    tolerance: f64,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten, next_help_heading = "The lattice of --method grid")]
    geometry: Geometry,
}

impl Export {
    pub fn run(self) -> Outcome {
        // The folder is made only when there is something to put in it, so the nearest that exists is tried.
        let nearest = self.output.ancestors().find(|own| own.exists()).unwrap_or(".".as_ref());
        drop(Staged::new(nearest.join("plan.bin")).map_err(|error| Error::of_file("write in", &self.output, error))?);
        let inputs = self.fitting.inputs([&self.input], &self.geometry)?;
        self.fitting.check_paths(inputs.paths(), &self.geometry, None::<PathBuf>)?;
        let spline = self.fitting.load(&inputs, &self.geometry)?;
        let packed = match &self.region {
            region if self.plain_sum => {
                spline.plain_sum(region.as_ref().unwrap_or(spline.bounds()), self.tolerance)?.pack()
            }
            Some(region) => spline.plan_within(region, self.tolerance)?.pack_within(region),
            None => spline.plan(self.tolerance)?.pack(),
        }?;
        warn_of_overshoot(&spline);
        let of_values = Bounds::around(spline.values())?;
        let range = |column: usize| [of_values.min()[column] as f32, of_values.max()[column] as f32];
        let (language, name) = match self.language {
            LanguageName::Wgsl => (Language::Wgsl, "thinplate.wgsl"),
            LanguageName::Glsl => (Language::Glsl, "thinplate.glsl"),
            LanguageName::Hlsl => (Language::Hlsl, "thinplate.hlsl"),
            LanguageName::Msl => (Language::Msl, "thinplate.metal"),
        };
        let export = thinplate::Export::new(language).binding(self.group, self.binding);
        let export = if self.texture { export.texture() } else { export };
        let export = if self.rgba8 { export.rgba8() } else { export };
        let export = if self.argument { export.argument() } else { export };
        let (texels, size) = (
            export.is_texture().then(|| packed.texels()),
            if self.rgba8 { packed.rgba8_size() } else { packed.texture_size() },
        );
        if let (Some(_), [_, rows @ (2049..)]) = (&texels, size) {
            warn_that(format_args!(
                "the texture has {rows} rows, and WebGL2 promises only 2048; a looser --tolerance makes it smaller"
            ));
        }
        let description = json!({
            "layout_version": Packed::LAYOUT_VERSION,
            "dimension": spline.dimension(),
            "columns": spline.names()[spline.dimension()..],
            "tolerance": self.tolerance,
            "origin": packed.origin(),
            "bounds": ([spline.bounds().min(), spline.bounds().max()].concat()),
            "value_ranges": (0..spline.columns()).map(range).collect::<Vec<_>>(),
            "limits": spline.limits().map(|limit| limit.is_finite().then_some(limit)),
            "group": self.group,
            "binding": self.binding,
            "texture_size": texels.as_ref().map(|_| size),
            "texture_format": texels.as_ref().map(|_| if self.rgba8 { "rgba8" } else { "rgba32ui" }),
            "region": self.region.as_ref().map(|own| [own.min(), own.max()].concat()),
            "prefix": self.prefix,
        });
        let (description, shader) = (format!("{description:#}\n"), packed.shader_with_prefix(export, &self.prefix)?);
        let plan = texels.as_deref().unwrap_or(packed.bytes());
        let files = [("plan.bin", plan), ("plan.json", description.as_bytes()), (name, shader.as_bytes())];
        let picture = self
            .rgba8
            .then(|| as_png(plan, size))
            .transpose()
            .map_err(|cause| Error::of_file("write", &self.output, cause))?;
        let files = files.into_iter().chain(picture.as_deref().map(|bytes| ("plan.png", bytes)));
        let files: Vec<_> = files.map(|(name, bytes)| (self.output.join(name), bytes)).collect();
        std::fs::create_dir_all(&self.output).map_err(|cause| Error::of_file("create", &self.output, cause))?;
        self.fitting.check_paths(inputs.paths(), &self.geometry, files.iter().map(|file| &file.0))?;
        commit(files.iter().map(|(path, bytes)| Staged::with(path, bytes)).collect::<Result<_, _>>()?)?;
        let also = if self.rgba8 { ", plan.png" } else { "" };
        say(format_args!("wrote plan.bin, plan.json{also} and {name} in {}", self.output.display()));
        Ok(())
    }
}

fn as_png(pixels: &[u8], [width, height]: [u32; 2]) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish().map(|()| bytes)
}
