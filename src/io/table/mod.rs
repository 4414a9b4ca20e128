//! Text tables, as people save them.

mod columns;
mod dialect;
mod plain;
mod rows;
mod text;

use super::names::default_names;
use super::{Table, TableReader, malformed, shown};
use crate::error::Result;
use columns::Choice;
use dialect::Layout;
use rows::Rows;

pub(super) fn read(request: &TableReader, bytes: Vec<u8>, is_xyz: bool) -> Result<Table> {
    let text = &text::decode(bytes)?;
    let layout = Layout::sniff(text, |fields| request.names_columns(fields))?;
    if layout.start.0 == text.len() && layout.header.is_none() {
        if request.query_dimension.is_none() || !text.trim().is_empty() {
            return Err(malformed("there are no rows of numbers"));
        }
        let dimension = request.query_dimension.unwrap_or(1);
        return Ok(Table { dimension, names: default_names(dimension, 0), ..Table::default() });
    }
    let Choice { coordinates, values, weight } = request.choose(&layout, is_xyz)?;
    let columns: Vec<usize> = [&coordinates[..], &values, weight.as_slice()].concat();
    let dimension = coordinates.len();
    let defaults = default_names(dimension, values.len());
    let mut table = Table { dimension, ..Table::default() };
    table.names = columns.iter().zip(&defaults).map(|(&column, default)| layout.name(column, default)).collect();
    let label = |column: usize| shown(&layout.name(column, &format!("column {}", column + 1)));
    let labels = |columns: &[usize]| columns.iter().map(|&column| label(column)).collect::<Vec<_>>().join(", ");
    let roles = [("coordinates", &coordinates[..]), ("values", &values), ("weights", weight.as_slice())];
    let roles =
        roles.iter().filter(|role| !role.1.is_empty()).map(|(role, columns)| format!("{role}: {}", labels(columns)));
    table.taken = roles.collect::<Vec<_>>().join("; ");

    Rows { layout: &layout, columns: &columns, nodata: request.nodata, mark: None }.read(text, &mut table)?;
    Ok(table)
}
