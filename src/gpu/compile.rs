//! Compiling ahead of the first frame.

use super::plan::wants_gradient;
use super::textures::Texels;
use super::textures::formats;
use super::{GpuPlan, Pass, Shader};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::output::Output;

impl GpuPlan {
    /// Compiles every pipeline that recording this `output` can need, so that no frame waits for one.
    ///
    /// Without a `texture` that is for grids and points into buffers. With one it is for heights in any like it, or
    /// for normals if the output has gradients. They serve all plans of this method, dimension and kernel.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for second derivatives or a format that cannot be written, and `Gpu` if a shader does not
    /// compile.
    pub fn compile(&self, output: Output, texture: Option<&wgpu::Texture>) -> Result<()> {
        let (layout, gradient, gpu) = (self.plan().layout(), wants_gradient(output)?, &self.own.gpu);
        self.own.binding()?;
        let texture = texture.map(Texels::of);
        if let Some(Texels { format, .. }) = texture.filter(|own| !formats(output).contains(&own.format)) {
            return Err(Error::invalid(format!("the format {format:?} is not one of {:?}", formats(output))));
        }
        let grid = |pass: Pass| Shader::Grid { layout, gradient, texture, pass };
        let mut shaders = match (layout.dimension, layout.kernel) {
            (_, None) => vec![Shader::LatticeGrid { gradient, texture }],
            (2, Some(Kernel::ThinPlate)) => {
                vec![grid(Pass::Cells), grid(Pass::Tiles), grid(Pass::CrowdedTiles), Shader::Tiles { gradient }]
            }
            _ => vec![grid(Pass::Cells)],
        };
        if texture.is_none() {
            shaders.extend([false, true].map(|in_place| Shader::Vertices { layout, gradient, in_place }));
        }
        gpu.compile_together(&shaders)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::Vertices;
    use crate::{Gpu, Grid, Method, Spline};

    #[test]
    fn recording_then_compiles_nothing() {
        let (gpu, sites) = (Gpu::new().unwrap(), [[0.0, 0.0], [9.0, 0.0], [0.0, 8.0], [9.0, 8.0], [4.0, 3.0]]);
        let (target, compiled) = (gpu.result_buffer(1 << 20), || gpu.pipelines().len());
        for method in [Method::Spline, Method::BSpline] {
            let spline = Spline::builder().method(method).fit(&sites, &[1.0, 5.0, 1.0, 9.0, 3.0]).unwrap();
            let uploaded = gpu.upload(&spline.plan(1e-5).unwrap()).unwrap();
            uploaded.compile(Output::Value, None).unwrap();
            let (before, mut encoder) = (compiled(), gpu.device.create_command_encoder(&Default::default()));
            for side in [4, 1024] {
                let grid = Grid::new([side; 2], spline.bounds()).unwrap();
                uploaded.record_grid(&mut encoder, &grid, Output::Value, &target).unwrap();
            }
            let queries = gpu.result_buffer(8);
            uploaded.record_points(&mut encoder, Vertices::new(&queries, 4), Output::Value, &target).unwrap();
            assert_eq!(compiled(), before, "{method}");
        }
    }
}
