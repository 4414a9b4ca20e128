//! Text tables, as people save them.

mod columns;
mod decimals;
mod dialect;
mod field;
mod fields;
mod geoeas;
mod geometry;
mod header;
mod landmarks;
mod plain;
mod position;
mod rows;
mod summary;
mod switch;
mod text;
mod volume;

use super::points::Pixels;
use super::{Table, TableReader, malformed};
use crate::error::{Hint, Result};
use crate::spline::default_names;
use columns::Choice;
use dialect::Layout;
pub use fields::Fields;
use rows::Rows;

fn laid_out(request: &TableReader, bytes: Vec<u8>) -> Result<(String, Layout)> {
    let text = text::decode(bytes)?;
    let text = geoeas::with_header(&text).unwrap_or(text);
    let layout = Layout::sniff(&text, &|fields, is_as_wide| columns::is_header(request, fields, is_as_wide))?;
    Ok((text, layout))
}

pub(super) fn fields(request: &TableReader, bytes: Vec<u8>) -> Result<Fields> {
    laid_out(request, bytes).and_then(|(text, layout)| Fields::read(&text, layout))
}

pub(super) fn read(request: &TableReader, bytes: Vec<u8>, is_xyz: bool) -> Result<Table> {
    let (ref text, layout) = laid_out(request, bytes)?;
    if layout.start.0 == text.len() && (layout.header.is_none() || request.query_dimension.is_some()) {
        return Err(malformed("there are no rows of numbers"));
    }
    let choice = if request.is_landmarks {
        landmarks::choose(request, &layout)
    } else if let Some(choice) =
        request.covariates.is_empty().then(|| volume::choose(request, &layout)).transpose()?.flatten()
    {
        Ok(choice)
    } else {
        columns::choose(request, &layout, is_xyz)
    }?;
    let columns: Vec<usize> = [&choice.coordinates[..], &choice.values, choice.weight.as_slice()].concat();
    let dimension = choice.coordinates.len();
    let defaults = default_names(dimension, choice.values.len());
    let mut table = Table {
        dimension,
        is_oriented: choice.is_oriented,
        source_columns: columns.clone(),
        covariates: request.covariates.len(),
        taken: describe(&choice, &layout, request),
        ..Table::default()
    };
    table.names = columns.iter().zip(&defaults).map(|(&column, default)| layout.name(column, default)).collect();
    table.warnings.extend(choice.ambiguity.clone());
    let switch = layout.switch(request.is_landmarks).filter(|switch| !columns.contains(&switch.column));
    let mut rows = Rows {
        layout: &layout,
        columns: &columns,
        nodata: request.nodata,
        switch,
        decimals: Default::default(),
        labelled: Vec::new(),
    };
    rows.read(text, &mut table)?;
    rows.decimals.settle(&mut table, request.decimal, layout.separator.0)?;
    if !request.keeps_all {
        summary::skip(&mut table, &rows.labelled);
    }
    if request.is_landmarks && landmarks::is_from_qgis(&layout, &choice) {
        table.sites.iter_mut().skip(1).step_by(dimension).for_each(|y| *y = 0.0 - *y);
        table.taken += "; the source's y negated, as QGIS writes it";
        table.pixels = Pixels::Negated;
    } else if request.is_landmarks && landmarks::is_from_bigwarp(&layout) {
        table.pixels = Pixels::Centred;
    }
    if request.is_landmarks && landmarks::is_on_map(&layout, &choice) {
        table.is_on_map = true;
        let named = text
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("#CRS:"))
            .filter(|name| !name.trim().is_empty() && request.crs.is_none());
        table.crs = named
            .map(|name| name.parse().map_err(|_| malformed("its coordinate system is not known").advise(Hint::GiveCrs)))
            .transpose()?;
    }
    Ok(table)
}

fn describe(choice: &Choice, layout: &Layout, request: &TableReader) -> String {
    let labels = |columns: &[usize]| columns.iter().map(|&column| layout.label(column)).collect::<Vec<_>>().join(", ");
    let values = if choice.is_oriented { "normals" } else { "values" };
    let [first, second] = if request.is_landmarks { ["source", "target"] } else { ["coordinates", values] };
    let (own, covariates) = choice.values.split_at(choice.values.len().saturating_sub(request.covariates.len()));
    let roles = [
        (first, &choice.coordinates[..]),
        (second, own),
        ("covariates", covariates),
        ("weights", choice.weight.as_slice()),
    ];
    let roles = roles.iter().filter(|role| !role.1.is_empty());
    roles.map(|(role, columns)| format!("{role}: {}", labels(columns))).collect::<Vec<_>>().join("; ")
}
