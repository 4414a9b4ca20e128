//! Each pipeline's WGSL, put together from the files in `shaders/`.

use wgpu::TextureFormat;

use super::textures::Texels;
use crate::cpu::SERIES;
use crate::cpu::SNAP;
use crate::image::Filter;
use crate::kernel::Kernel;
use crate::plan::{Layout, ORDER};

macro_rules! wgsl {
    ($name:literal) => {
        include_str!(concat!("../../shaders/", $name, ".wgsl"))
    };
}

pub(super) const LATTICE: Layout = Layout::new(2, None);
pub(super) const PLATE: Layout = Layout::new(2, Some(Kernel::ThinPlate));

/// Which of a grid's samples a dispatch writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pass {
    /// All, from whole cells.
    Cells,
    /// Those in tiles that have room for their sites.
    Tiles,
    /// Those in the other tiles, from whole cells.
    CrowdedTiles,
}

/// Everything that a pipeline's text depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shader {
    /// Writes to a texture of this format, or else to a buffer.
    Grid {
        layout: Layout,
        gradient: bool,
        texture: Option<Texels>,
        pass: Pass,
    },
    Tiles {
        gradient: bool,
    },
    Points {
        layout: Layout,
        gradient: bool,
    },
    Vertices {
        layout: Layout,
        gradient: bool,
        in_place: bool,
    },
    Direct {
        layout: Layout,
        gradient: bool,
    },
    Warp {
        filter: Filter,
        texture: Option<TextureFormat>,
    },
    LatticePoints {
        gradient: bool,
    },
    LatticeGrid {
        gradient: bool,
        texture: Option<Texels>,
    },
    Matrix(Layout),
    Border,
    Basis,
    #[cfg(feature = "cli")]
    Store,
}

impl Shader {
    /// `layer` is the size of one in the plan's texture.
    pub fn source(self, layer: [usize; 2]) -> String {
        let plan = &format!("const layer_size = vec2<u32>({}, {});\n{}", layer[0], layer[1], wgsl!("plan_texture"));
        let wants = |gradient: bool| format!("const wants_gradient = {gradient};\n");
        let sink = |texture: Option<Texels>| {
            texture.map_or(wgsl!("to_buffer").into(), |texels| target(texels) + wgsl!("to_texture"))
                + wgsl!("placement")
        };
        let over = |layout: Layout, gradient: bool| layout.prelude(plan) + &wants(gradient);
        let find = concat!(wgsl!("wide"), wgsl!("find"));
        match self {
            Self::Grid { layout, gradient, texture, pass } => {
                let main = match pass {
                    Pass::Cells => concat!(wgsl!("walk"), wgsl!("grid")),
                    Pass::Tiles => concat!(wgsl!("tile"), wgsl!("read_tile"), wgsl!("expand_tiles")),
                    Pass::CrowdedTiles => {
                        concat!(wgsl!("tile"), wgsl!("read_tile"), wgsl!("walk"), wgsl!("crowded_tiles"))
                    }
                };
                [&over(layout, gradient), find, wgsl!("column"), main, &sink(texture)].concat()
            }
            Self::Tiles { gradient } => {
                [&over(PLATE, gradient), find, &series_terms(), wgsl!("tile"), wgsl!("make_tiles")].concat()
            }
            Self::Points { layout, gradient } => [&over(layout, gradient), find, wgsl!("points"), &sink(None)].concat(),
            Self::LatticeGrid { gradient, texture } => {
                [&over(LATTICE, gradient), wgsl!("wide"), wgsl!("lattice_grid"), &sink(texture)].concat()
            }
            Self::LatticePoints { gradient } => {
                [&over(LATTICE, gradient), wgsl!("lattice_points"), &sink(None)].concat()
            }
            Self::Vertices { layout, gradient, in_place } => {
                let source = match in_place {
                    true => "fn source(at: u32) -> f32 { return samples[at]; }\n",
                    false => {
                        "@group(0) @binding(2) var<storage, read> vertices: array<f32>;\n\
                              fn source(at: u32) -> f32 { return vertices[at]; }\n"
                    }
                };
                [&layout.snippet(plan), &wants(gradient), source, wgsl!("vertices"), &sink(None)].concat()
            }
            Self::Direct { layout, gradient } => [&layout.kernel_prelude(), &wants(gradient), wgsl!("direct")].concat(),
            Self::Warp { filter, texture } => {
                let taps = match filter {
                    Filter::Nearest => 1,
                    Filter::Bilinear => 2,
                    Filter::Bicubic => 4,
                };
                let sink = texture.map_or(wgsl!("warp_to_buffer").into(), |format| {
                    target(Texels { format, is_array: false }) + wgsl!("warp_to_texture")
                });
                format!("const taps = {taps};\nconst snap = {SNAP};\n{}{sink}", wgsl!("warp"))
            }
            Self::Matrix(layout) => layout.kernel_prelude() + wgsl!("matrix"),
            #[cfg(feature = "cli")]
            Self::Store => wgsl!("store").into(),
            Self::Border => wgsl!("border").into(),
            Self::Basis => ["const thinplate_power = 2u;\n", wgsl!("kernel"), wgsl!("fence"), wgsl!("basis")].concat(),
        }
    }
}

/// What a tile's moments add to its polynomial: for the low and the high powers of x, a vec4 for each power of y.
fn series_terms() -> String {
    let term = |x: usize, y: usize| match SERIES.get(x + y) {
        Some([plain, squared]) => {
            format!("dot(m[{}].{}, vec2<f32>({:e}, {:e}))", x + y, ["xz", "yw"][y % 2], plain[y], squared[y])
        }
        None => "0.0".into(),
    };
    let four = |low: usize, y: usize| format!("vec4<f32>({})", [0, 1, 2, 3].map(|x| term(low + x, y)).join(", "));
    let function = |(name, low): (&str, usize)| {
        let lines = Vec::from_iter((0..ORDER).map(|y| four(low, y))).join(", ");
        format!("fn {name}_terms(m: Lines) -> Lines {{ return Lines({lines}); }}\n")
    };
    [("low", 0), ("high", 4)].map(function).concat()
}

/// Declares the type of a storage texture, and how to write it.
fn target(Texels { format, is_array }: Texels) -> String {
    let name = format!("{format:?}").to_lowercase();
    let (kind, layer) = if is_array { ("2d_array", " layer,") } else { ("2d", "") };
    format!(
        "alias Target = texture_storage_{kind}<{name}, write>;\nconst is_unsigned = {};\nconst is_half = {};\n\
         fn store(at: vec2<u32>, layer: u32, texel: vec4<f32>) {{ textureStore(texels, at,{layer} texel); }}\n",
        name.ends_with("unorm"),
        name.ends_with("16float")
    )
}

#[cfg(test)]
mod tests {
    use naga::back::{hlsl, msl};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;
    use crate::gpu::catalogue::every_shader;
    use crate::gpu::resident::LAYER;

    fn compile(source: &str) -> (naga::Module, naga::valid::ModuleInfo) {
        let module = naga::front::wgsl::parse_str(source).unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
        let validated = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        (module, validated.unwrap_or_else(|e| panic!("{}", e.emit_to_string(source))))
    }

    /// Whether it points into a vector at a computed index, which only a store or a load from a variable does.
    fn indexes_a_vector_variable(source: &str) -> bool {
        let (module, info) = compile(source);
        let functions = module.functions.iter().map(|(handle, function)| (function, &info[handle]));
        functions.chain([(&module.entry_points[0].function, info.get_entry_point(0))]).any(|(function, info)| {
            function.expressions.iter().any(|(handle, expression)| {
                let pointer = info[handle].ty.inner_with(&module.types);
                matches!(expression, naga::Expression::Access { .. })
                    && matches!(pointer, naga::TypeInner::ValuePointer { space: naga::AddressSpace::Function, .. })
            })
        })
    }

    /// Direct3D's older compiler rejects such a store unless it can unroll the loop.
    #[test]
    fn no_shader_stores_to_a_computed_component() {
        let body = "var v = vec3f(); for (var i = 0u; i < 3u; i++) { v[i] = 1.0; }";
        assert!(indexes_a_vector_variable(&format!("@compute @workgroup_size(1) fn main() {{ {body} }}")));
        for shader in every_shader().into_iter().map(|own| own.1) {
            assert!(!indexes_a_vector_variable(&shader.source(LAYER)), "{shader:?}");
        }
    }

    #[test]
    fn shared_structs_have_the_layouts_of_their_twins() {
        use crate::gpu::*;
        let (layout, gradient, texture) = (PLATE, true, None);
        let (on_grid, at_points) =
            (Shader::Grid { layout, gradient, texture, pass: Pass::Tiles }, Shader::Points { layout, gradient });
        let on_lattice = Shader::LatticeGrid { gradient, texture };
        for (shader, name, (size, fields)) in [
            (on_grid, "Placement", plan::Placement::LAYOUT),
            (on_grid, "Axis", wide::Axis::LAYOUT),
            (on_grid, "Parameters", grid::GridParameters::LAYOUT),
            (Shader::Tiles { gradient }, "Parameters", tiles::TileParameters::LAYOUT),
            (at_points, "Parameters", points::PointParameters::LAYOUT),
            (Shader::LatticePoints { gradient }, "Place", lattice_samples::Place::LAYOUT),
            (on_lattice, "Parameters", lattice_samples::LatticeParameters::LAYOUT),
            (Shader::Vertices { layout, gradient, in_place: false }, "Parameters", record::VertexParameters::LAYOUT),
            (Shader::Direct { layout, gradient }, "Parameters", direct::DirectParameters::LAYOUT),
            (Shader::Basis, "Parameters", basis::BasisParameters::LAYOUT),
            (Shader::Matrix(layout), "Parameters", matrix::MatrixParameters::LAYOUT),
            (Shader::Matrix(layout), "Fixed", matrix::Fixed::LAYOUT),
            (Shader::Border, "Parameters", matrix::BorderParameters::LAYOUT),
            (Shader::Warp { filter: Filter::Nearest, texture: None }, "Parameters", warp::WarpParameters::LAYOUT),
        ] {
            let (module, _) = compile(&shader.source(LAYER));
            let found = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap();
            let naga::TypeInner::Struct { members, span } = &found.1.inner else { panic!("{name} is no struct") };
            let theirs = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
            let is_used = |field: &(&str, usize)| field.0 != "spare";
            let [ours, theirs] =
                [fields.to_vec(), theirs.collect()].map(|all| Vec::from_iter(all.into_iter().filter(is_used)));
            // GL rounds a uniform up to 16 bytes.
            let span = (*span as usize).next_multiple_of(if name == "Parameters" { 16 } else { 1 });
            assert_eq!((size, ours), (span, theirs), "{name} of {shader:?}");
        }
    }

    #[test]
    fn every_shader_translates_to_msl_and_hlsl() {
        for shader in every_shader().into_iter().map(|own| own.1) {
            let (module, info) = compile(&shader.source(LAYER));
            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (metal, _) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(metal.contains("kernel void"), "{shader:?}");
            let mut direct3d = String::new();
            hlsl::Writer::new(&mut direct3d, &Default::default(), &Default::default())
                .write(&module, &info, None)
                .unwrap();
            assert!(direct3d.contains("numthreads"), "{shader:?}");
        }
    }
}
