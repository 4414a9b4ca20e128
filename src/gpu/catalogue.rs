//! Every kind of pipeline, for the tests and the benchmark that compile them all.

use wgpu::TextureFormat;

use super::shaders::{LATTICE, PLATE, Pass, Shader};
use super::textures::Texels;
use crate::image::Filter;
use crate::kernel::Kernel;
use crate::plan::Layout;

/// Each with a name for people.
pub(super) fn every_shader() -> Vec<(String, Shader)> {
    let mut all = vec![("border".to_owned(), Shader::Border), ("basis".into(), Shader::Basis)];
    #[cfg(feature = "cli")]
    all.push(("store".into(), Shader::Store));
    for filter in [Filter::Nearest, Filter::Bilinear, Filter::Bicubic] {
        for (sink, texture) in [("", None), (", texture", Some(TextureFormat::Rgba16Float))] {
            all.push((format!("warp: {filter:?}{sink}").to_lowercase(), Shader::Warp { filter, texture }));
        }
    }
    let kernels = (1..=3).flat_map(|dimension| Kernel::ALL.map(|kernel| (dimension, kernel)));
    let of_kernels =
        kernels.map(|(dimension, kernel)| (format!("{dimension}-D {kernel}"), Layout::new(dimension, Some(kernel))));
    for (form, layout) in of_kernels.chain([("lattice".into(), LATTICE)]) {
        all.extend(layout.kernel.map(|_| (format!("matrix: {form}"), Shader::Matrix(layout))));
        for (output, gradient) in [("values", false), ("gradients", true)] {
            let named = |(job, shader): (String, Shader)| (format!("{job}: {form}, {output}"), shader);
            all.extend(of_plan(layout, gradient).into_iter().map(named));
        }
    }
    all
}

fn of_plan(layout: Layout, gradient: bool) -> Vec<(String, Shader)> {
    let format = if gradient { TextureFormat::Rgba8Unorm } else { TextureFormat::R32Float };
    let sinks = [("", None), (" to a texture", Some(Texels { format, is_array: !gradient }))];
    let mut all = vec![("vertices".to_owned(), Shader::Vertices { layout, gradient, in_place: gradient })];
    if layout == LATTICE {
        all.push(("points".into(), Shader::LatticePoints { gradient }));
        all.extend(sinks.map(|(sink, texture)| (format!("grid{sink}"), Shader::LatticeGrid { gradient, texture })));
        return all;
    }
    all.extend([
        ("points".into(), Shader::Points { layout, gradient }),
        (
            "anisotropic".into(),
            Shader::Vertices { layout: Layout { is_stretched: true, ..layout }, gradient, in_place: false },
        ),
        ("plain sum".into(), Shader::Vertices { layout: Layout { is_sum: true, ..layout }, gradient, in_place: false }),
        (
            "direct sum in twice the dimensions".into(),
            Shader::Direct { layout: Layout::new(2 * layout.dimension, layout.kernel), gradient },
        ),
    ]);
    let passes = [("grid", Pass::Cells), ("expand_tiles", Pass::Tiles), ("crowded_tiles", Pass::CrowdedTiles)];
    for (job, pass) in passes.into_iter().take(if layout == PLATE { 3 } else { 1 }) {
        all.extend(
            sinks.map(|(sink, texture)| (format!("{job}{sink}"), Shader::Grid { layout, gradient, texture, pass })),
        );
    }
    all.extend((layout == PLATE).then(|| ("make_tiles".into(), Shader::Tiles { gradient })));
    all
}

/// The name and the WGSL of each.
#[cfg(feature = "cli")]
pub(crate) fn pipelines() -> Vec<(String, String)> {
    every_shader().into_iter().map(|(name, shader)| (name, shader.source(super::resident::LAYER))).collect()
}
