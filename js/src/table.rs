//! Points from a file's contents.

use js_sys::{Array, Float64Array};
use thinplate::io::{Decimal, Table};
use wasm_bindgen::prelude::*;

use crate::messages::{Result, named, object, warnings};

fn strings(texts: &[String]) -> JsValue {
    Array::from_iter(texts.iter().map(JsValue::from)).into()
}

fn indices(indices: impl Iterator<Item = usize>) -> JsValue {
    Array::from_iter(indices.map(JsValue::from)).into()
}

#[wasm_bindgen]
pub fn read_table(
    bytes: &[u8],
    coordinates: Vec<String>,
    values: Vec<String>,
    decimal: Option<String>,
    keeps_all: bool,
) -> Result<JsValue> {
    let mut reader = Table::reader().coordinates(coordinates).values(values);
    if let Some(mark) = decimal {
        reader = reader.decimal(named("decimal", &mark, &[(".", Decimal::Point), (",", Decimal::Comma)])?);
    }
    let table = if keeps_all { reader.keep_all() } else { reader }.parse(bytes)?;
    Ok(object([
        ("dimension", table.sites().dimension().into()),
        ("columns", table.values().dimension().into()),
        ("sites", Float64Array::from(table.sites().as_flat()).into()),
        ("values", Float64Array::from(table.values().as_flat()).into()),
        ("names", strings(table.names())),
        ("sourceRows", indices(table.source_rows())),
        ("sourceColumns", indices(table.source_columns().iter().copied())),
        ("warnings", Array::from_iter(warnings(table.warnings())).into()),
    ]))
}

#[wasm_bindgen]
pub fn read_fields(bytes: &[u8]) -> Result<JsValue> {
    Ok(Table::reader().fields(bytes)?.map_or(JsValue::NULL, |fields| {
        let rows = Array::from_iter(fields.rows().iter().map(|row| strings(row)));
        object([("header", fields.header().map_or(JsValue::NULL, strings)), ("rows", rows.into())])
    }))
}
