//! Edits, drafts and undo.

use js_sys::{Array, Uint8Array};
use thinplate::Edit;
use wasm_bindgen::prelude::*;

use crate::messages::{Result, invalid};
use crate::plan::Plan;
use crate::spline::corners;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "object")]
    pub type Request;
    #[wasm_bindgen(method, getter)]
    fn kind(this: &Request) -> String;
    #[wasm_bindgen(method, getter)]
    fn row(this: &Request) -> Option<usize>;
    #[wasm_bindgen(method, getter)]
    fn site(this: &Request) -> Option<Vec<f64>>;
    #[wasm_bindgen(method, getter)]
    fn values(this: &Request) -> Option<Vec<f64>>;
}

#[wasm_bindgen]
impl Plan {
    pub fn edit(&mut self, requests: Vec<Request>, is_draft: bool) -> Result<Change> {
        let parts = Vec::from_iter(requests.iter().map(|own| (own.kind(), own.row(), own.site(), own.values())));
        let edits = parts.iter().enumerate().map(|(index, (kind, row, site, values))| match (&**kind, *row, site, values) {
            ("add", None, Some(site), Some(values)) => Ok(Edit::Add(site, values)),
            ("set", Some(row), Some(site), Some(values)) => Ok(Edit::Replace(row, site, values)),
            ("set", Some(row), Some(site), None) => Ok(Edit::Move(row, site)),
            ("set", Some(row), None, Some(values)) => Ok(Edit::Revalue(row, values)),
            ("remove", Some(row), None, None) => Ok(Edit::Remove(row)),
            _ => Err(invalid(format!(
                "edit {index} must be an \"add\" with a site and values, a \"set\" with a row and either or both, or a \
                 \"remove\" with a row alone"
            ))),
        });
        let edits = edits.collect::<Result<Vec<_>>>()?;
        Ok(Change(if is_draft { self.0.draft(&edits) } else { self.0.edit_all(&edits) }?))
    }

    pub fn settle(&mut self) -> Result<Change> {
        Ok(Change(self.0.settle()?))
    }

    pub fn undo(&mut self, change: &Change) -> Result<Change> {
        Ok(Change(self.0.undo(&change.0)?))
    }
}

#[wasm_bindgen]
pub struct Change(thinplate::Change);

#[wasm_bindgen]
impl Change {
    pub fn is_whole(&self) -> bool {
        self.0.is_whole()
    }

    pub fn region(&self) -> Vec<f64> {
        corners(self.0.region())
    }

    /// Pairs of an offset and bytes.
    pub fn writes(&self) -> Vec<Array> {
        self.0.writes().map(|(offset, bytes)| Array::of2(&offset.into(), &Uint8Array::from(bytes))).collect()
    }
}
