//! The GLSL of every layout. `translate.js` runs this at build time, as the translator is half the engine's size.

use js_sys::Map;
use thinplate::{Anisotropy, Builder, Export, Kernel, Language, Method, Points};
use wasm_bindgen::prelude::*;

use crate::messages::Result;
use crate::plan::layout;

#[wasm_bindgen]
pub fn glsl_by_layout() -> Result<Map> {
    const KERNELS: [Kernel; 5] = [Kernel::Linear, Kernel::ThinPlate, Kernel::Cubic, Kernel::Quartic, Kernel::Quintic];
    let mut splines = vec![(2, Builder::default().method(Method::BSpline))];
    for (dimension, kernel) in (1..=3).flat_map(|dimension| KERNELS.map(|kernel| (dimension, kernel))) {
        let builder = Builder::default().kernel(kernel);
        splines.push((dimension, builder.clone()));
        // A model file may hold an anisotropy.
        splines.push((dimension, builder.anisotropy(Anisotropy::scales(&[3.0, 2.0, 1.0][..dimension])?)));
    }
    let texts = Map::new();
    for (dimension, builder) in splines {
        // Any scattered sites will do.
        let sites = Vec::from_iter((0..20 * dimension).map(|index| ((index * index) as f64).sin()));
        let packed = builder.fit(Points::from_flat(&sites, dimension), &[0.0; 20])?.plan(0.1)?.pack()?;
        texts.set(&layout(&packed).into(), &packed.shader(Export::new(Language::Glsl))?.into());
    }
    Ok(texts)
}
