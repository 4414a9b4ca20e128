//! A plan's bytes, and the shader text that reads them.

use pyo3::prelude::*;
use thinplate::{Export, Language};

use crate::jobs::here;
use crate::messages::named;

#[pyclass(frozen, module = "thinplate._engine")]
pub struct Packed(pub thinplate::Packed);

#[pymethods]
impl Packed {
    fn buffer(&self) -> &[u8] {
        self.0.bytes()
    }

    fn texels(&self) -> (Vec<u8>, [u32; 2]) {
        (self.0.texels(), self.0.texture_size())
    }

    fn origin(&self) -> Vec<f64> {
        self.0.origin().to_vec()
    }

    fn shader(&self, language: &str, texture: bool, binding: [u32; 2], prefix: &str) -> PyResult<String> {
        let languages =
            [("wgsl", Language::Wgsl), ("glsl", Language::Glsl), ("hlsl", Language::Hlsl), ("msl", Language::Msl)];
        here(|| {
            let export = Export::new(named("language", language, &languages)?).binding(binding[0], binding[1]);
            self.0.shader_with_prefix(if texture { export.texture() } else { export }, prefix)
        })
    }
}
