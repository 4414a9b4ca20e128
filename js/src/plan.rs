//! Samples, rays, meshes and packed bytes.

use thinplate::{Output, Points, Tin};
use wasm_bindgen::prelude::*;

use crate::messages::Result;
use crate::spline::{Spline, bounds};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "object")]
    pub type Grid;
    #[wasm_bindgen(method, getter)]
    fn size(this: &Grid) -> Vec<usize>;
    #[wasm_bindgen(method, getter)]
    fn first(this: &Grid) -> Vec<f64>;
    #[wasm_bindgen(method, getter)]
    fn step(this: &Grid) -> Vec<f64>;
}

impl Grid {
    pub fn get(&self) -> Result<thinplate::Grid> {
        Ok(thinplate::Grid::from_steps(self.size(), self.first(), self.step())?)
    }
}

fn output(with_gradients: bool) -> Output {
    if with_gradients { Output::Gradient } else { Output::Value }
}

#[wasm_bindgen]
pub struct Plan(pub(crate) thinplate::Plan);

#[wasm_bindgen]
impl Plan {
    pub fn spline(&self) -> Spline {
        Spline(self.0.spline().clone())
    }

    pub fn points(&self, queries: &[f64], with_gradients: bool) -> Result<Vec<f64>> {
        Ok(self.0.points(Points::from_flat(queries, self.0.spline().dimension()), output(with_gradients))?)
    }

    pub fn grid(&self, grid: &Grid, with_gradients: bool) -> Result<Vec<f32>> {
        Ok(self.0.grid(&grid.get()?, output(with_gradients))?)
    }

    pub fn height(&self, x: f64, y: f64) -> Result<f64> {
        Ok(self.0.heightfield()?.height([x, y]))
    }

    pub fn normal(&self, x: f64, y: f64) -> Result<Vec<f64>> {
        Ok(self.0.heightfield()?.height_and_normal([x, y]).1.into())
    }

    pub fn range(&self, region: &[f64]) -> Result<Vec<f64>> {
        Ok(self.0.heightfield()?.range(&bounds(region)?).into())
    }

    /// The distance, the position and the normal.
    pub fn raycast(&self, origin: &[f64], direction: &[f64], farthest: f64) -> Result<Option<Vec<f64>>> {
        let [origin, direction] = [origin, direction].map(|own| own.try_into().unwrap_or([f64::NAN; 3]));
        let hit = self.0.heightfield()?.raycast(origin, direction, farthest);
        Ok(hit.map(|own| [&[own.distance()][..], &own.position(), &own.normal()].concat()))
    }

    pub fn mesh(&self, region: &[f64], max_error: f64) -> Result<Mesh> {
        Ok(Mesh(Tin::new(max_error).mesh(&self.0, &bounds(region)?)?))
    }

    pub fn level_surface(&self, grid: &Grid, level: f64) -> Result<Mesh> {
        Ok(Mesh(self.0.level_surface(&grid.get()?, level)?))
    }

    pub fn pack(&self, region: Option<Vec<f64>>) -> Result<Packed> {
        Ok(Packed(match region {
            Some(region) => self.0.pack_within(&bounds(&region)?)?,
            None => self.0.pack()?,
        }))
    }
}

#[wasm_bindgen]
pub struct Mesh(thinplate::Mesh);

#[wasm_bindgen]
impl Mesh {
    pub fn positions(&self) -> Vec<f64> {
        self.0.positions().as_flattened().to_vec()
    }

    pub fn normals(&self) -> Vec<f32> {
        self.0.normals().as_flattened().to_vec()
    }

    pub fn triangles(&self) -> Vec<u32> {
        self.0.triangles().as_flattened().to_vec()
    }
}

#[wasm_bindgen]
pub struct Packed(thinplate::Packed);

#[wasm_bindgen]
impl Packed {
    pub fn texels(&self) -> Vec<u8> {
        self.0.texels()
    }

    pub fn texture_size(&self) -> Vec<u32> {
        self.0.texture_size().into()
    }

    pub fn origin(&self) -> Vec<f64> {
        self.0.origin().into()
    }

    pub fn wgsl(&self, group: u32, binding: u32) -> String {
        self.0.wgsl(group, binding)
    }

    pub fn layout(&self) -> String {
        layout(&self.0)
    }
}

/// The first three words of a packed plan say which shader text reads it.
pub fn layout(packed: &thinplate::Packed) -> String {
    format!("{:?}", &packed.bytes()[..12])
}
