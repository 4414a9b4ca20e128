//! A table as it was written, whatever its columns mean.

use super::dialect::Layout;
use crate::error::Result;

/// Every field of a text table, from [`TableReader::fields`](crate::io::TableReader::fields).
///
/// Comments and any lines before the header are left out. A column of WKT points is given as further columns at the
/// end, and is itself left empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Fields {
    header: Option<Vec<String>>,
    rows: Vec<Vec<String>>,
}

impl Fields {
    pub(super) fn read(text: &str, layout: Layout) -> Result<Self> {
        let (mut rows, (start, line)) = (Vec::new(), layout.start);
        layout.separator.records(&text[start..], line, true, |_, record| {
            let mut row = Vec::from_iter(record.iter().map(|field| unquoted(&String::from_utf8_lossy(field))));
            if let Some(own) = layout.geometry.filter(|own| row.len() <= own.width) {
                row.resize(own.width, String::new());
                let point = std::mem::take(&mut row[own.column]);
                row.extend(own.fields(&point).map(String::from));
            }
            rows.push(row);
            Ok(())
        })?;
        Ok(Self { header: layout.header, rows })
    }

    /// The columns' names, if the table has any.
    pub fn header(&self) -> Option<&[String]> {
        self.header.as_deref()
    }

    /// Every row, be it one that a fit would skip. They may differ in length.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }
}

/// Quotes that merely wrap a field are still on it.
fn unquoted(field: &str) -> String {
    let inner = field.strip_prefix('"').and_then(|own| own.strip_suffix('"'));
    inner.filter(|own| !own.contains('"')).unwrap_or(field).to_owned()
}
