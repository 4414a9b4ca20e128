//! Fitting, saving and loading.

use thinplate::{Bounds, Builder, Duplicates, Method, Points};
use wasm_bindgen::prelude::*;

use crate::messages::{Result, named, warnings};
use crate::plan::{Grid, Plan};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "object")]
    pub type Options;
    #[wasm_bindgen(method, getter)]
    fn smoothing(this: &Options) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn weights(this: &Options) -> Option<Vec<f64>>;
    #[wasm_bindgen(method, getter)]
    fn kernel(this: &Options) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn method(this: &Options) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn grid(this: &Options) -> Option<Grid>;
    #[wasm_bindgen(method, getter)]
    fn tension(this: &Options) -> Option<f64>;
    #[wasm_bindgen(method, getter)]
    fn duplicates(this: &Options) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn auto(this: &Options) -> Option<bool>;
    #[wasm_bindgen(method, getter)]
    fn robust(this: &Options) -> Option<bool>;
}

impl Options {
    fn builder(&self) -> Result<Builder<'static>> {
        const METHODS: [(&str, Method); 3] =
            [("spline", Method::Spline), ("grid", Method::Grid), ("bspline", Method::BSpline)];
        const DUPLICATES: [(&str, Duplicates); 2] = [("error", Duplicates::Error), ("mean", Duplicates::Mean)];
        let mut builder = self.smoothing().as_f64().into_iter().fold(Builder::default(), Builder::smoothing);
        if let Some(word) = self.smoothing().as_string() {
            builder = named("smoothing", &word, &[("auto", ())]).map(|()| builder.auto_smoothing())?;
        }
        let method = self.method().map(|name| named("method", &name, &METHODS)).transpose()?;
        let duplicates = self.duplicates().map(|name| named("duplicates", &name, &DUPLICATES)).transpose()?;
        builder = method.into_iter().fold(builder, Builder::method);
        builder = duplicates.into_iter().fold(builder, Builder::duplicates);
        builder = self.kernel().map(|name| name.parse()).transpose()?.into_iter().fold(builder, Builder::kernel);
        builder = self.grid().map(|own| own.get()).transpose()?.iter().fold(builder, Builder::for_grid);
        builder = self.tension().into_iter().fold(builder, Builder::tension);
        builder = if self.auto() == Some(true) { builder.auto() } else { builder };
        Ok(if self.robust() == Some(true) { builder.robust() } else { builder })
    }
}

/// From the lowest corner and then the highest.
pub fn bounds(corners: &[f64]) -> Result<Bounds> {
    let (min, max) = corners.split_at(corners.len() / 2);
    Ok(Bounds::new(min, max)?)
}

pub fn corners(bounds: &Bounds) -> Vec<f64> {
    [bounds.min(), bounds.max()].concat()
}

#[wasm_bindgen]
pub struct Spline(pub(crate) thinplate::Spline);

#[wasm_bindgen]
impl Spline {
    pub fn fit(sites: &[f64], values: &[f64], dimension: usize, columns: usize, options: &Options) -> Result<Self> {
        let weights = options.weights().unwrap_or_default();
        let builder = options.builder()?.weights(&weights);
        let (sites, values) = (Points::from_flat(sites, dimension), Points::from_flat(values, columns));
        Ok(Self(if cfg!(feature = "full") { builder.fit(sites, values) } else { builder.fit_exact(sites, values) }?))
    }

    pub fn load(bytes: &[u8]) -> Result<Self> {
        Ok(Self(thinplate::Spline::from_bytes(bytes)?))
    }

    pub fn save(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    pub fn dimension(&self) -> usize {
        self.0.dimension()
    }

    pub fn columns(&self) -> usize {
        self.0.columns()
    }

    pub fn sites(&self) -> Vec<f64> {
        self.0.sites().as_flat().to_vec()
    }

    pub fn values(&self) -> Vec<f64> {
        self.0.values().as_flat().to_vec()
    }

    pub fn bounds(&self) -> Vec<f64> {
        corners(self.0.bounds())
    }

    pub fn smoothing(&self) -> f64 {
        self.0.smoothing()
    }

    pub fn warnings(&self) -> Vec<JsValue> {
        warnings(self.0.report().warnings())
    }

    pub fn plan(&self, tolerance: f64) -> Result<Plan> {
        Ok(Plan(self.0.plan(tolerance)?))
    }

    pub fn plan_for_map(&self, map: &[f64], error: f64) -> Result<Plan> {
        Ok(Plan(self.0.plan_for_map(&bounds(map)?, error)?))
    }
}
