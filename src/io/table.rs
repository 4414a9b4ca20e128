//! Point tables, as people save them.

use std::path::Path;

use super::columns::{Choice, are_degrees, default_names};
use super::dialect::Layout;
use super::rows::Rows;
use super::text::{decode, shown};
use super::{extension, lidar, malformed, read_bytes};
use crate::error::{Error, ErrorKind, Note, Result, Warning, numbered};
use crate::fit::MAX_SITES;
use crate::grid::Bounds;
use crate::memory;
use crate::points::Points;

/// The options for reading a [`Table`], from [`Table::reader`].
///
/// Columns are given by name, or by number from 1. Those not given are found by their usual names.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TableReader {
    pub(super) coordinates: Vec<String>,
    pub(super) values: Vec<String>,
    pub(super) weight: Option<String>,
    pub(super) nodata: Option<f64>,
    pub(super) classes: Vec<u8>,
    pub(super) query_dimension: Option<usize>,
    /// Coordinate names to try before the usual ones.
    pub(crate) preferred: Vec<String>,
}

/// Sites and values from a text table or a LAS or LAZ file.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) dimension: usize,
    pub(crate) sites: Vec<f64>,
    pub(crate) values: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// The coordinates' names, then the values'.
    pub(crate) names: Vec<String>,
    /// Each kept row's number in the file and its line, from 1. Lidar has no lines, and 0 there.
    pub(crate) places: Vec<[u32; 2]>,
    /// The same for each row that was skipped for a missing value.
    pub(crate) skipped: Vec<[u32; 2]>,
    pub(crate) taken: String,
    pub(crate) warnings: Vec<Warning>,
}

fn strings(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().trim().to_owned()).collect()
}

impl TableReader {
    /// The columns of the coordinates. Their number is the dimension, which is otherwise 2.
    pub fn coordinates(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { coordinates: strings(columns), ..self }
    }

    /// The columns of the values.
    pub fn values(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { values: strings(columns), ..self }
    }

    /// The column of the weights.
    pub fn weights(self, column: &str) -> Self {
        Self { weight: Some(column.to_owned()), ..self }
    }

    /// A value, or NaN, that marks a row to skip.
    pub fn nodata(self, value: f64) -> Self {
        Self { nodata: Some(value), ..self }
    }

    /// The lidar classes to keep. The default is ground, or everything in an unclassified file.
    pub fn classes(self, classes: &[u8]) -> Self {
        Self { classes: classes.to_vec(), ..self }
    }

    /// Reads coordinates alone, in this many dimensions.
    pub fn queries(self, dimension: usize) -> Self {
        Self { query_dimension: Some(dimension.max(1)), ..self }
    }

    /// Reads a file, or standard input for `-`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table> {
        self.parse_file(read_bytes(path.as_ref())?, path.as_ref())
    }

    /// Reads a file's contents.
    pub fn parse(&self, bytes: &[u8]) -> Result<Table> {
        self.parse_bytes(bytes.to_vec(), false)
    }

    pub(crate) fn parse_file(&self, bytes: Vec<u8>, path: &Path) -> Result<Table> {
        let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        self.parse_bytes(bytes, extension(path) == "xyz").map_err(|error| error.context(name))
    }

    fn parse_bytes(&self, bytes: Vec<u8>, is_xyz: bool) -> Result<Table> {
        let mut table = if bytes.starts_with(b"LASF") {
            lidar::read(self, bytes)?
        } else {
            self.parse_text(&decode(bytes)?, is_xyz)?
        };
        if !table.skipped.is_empty() {
            let lines = numbered("line", table.skipped.iter().map(|place| place[1] as usize));
            let (count, verb) =
                (table.skipped.len(), if self.query_dimension.is_some() { "no answer for" } else { "skipped" });
            let text = format!("{verb} {count} row{} with a missing value: {lines}", if count == 1 { "" } else { "s" });
            table.warnings.push(Warning::new(text, []));
        }
        if self.query_dimension.is_none() {
            if table.sites.is_empty() {
                let text = format!(
                    "too few sites: there are no rows of numbers, and {} with missing values",
                    table.skipped.len()
                );
                return Err(Error::new(ErrorKind::Degenerate, text));
            }
            table.warn_of_degrees();
        }
        Ok(table)
    }

    fn parse_text(&self, text: &str, is_xyz: bool) -> Result<Table> {
        let layout = Layout::sniff(text, |fields| self.names_columns(fields))?;
        if layout.start.0 == text.len() && layout.header.is_none() {
            if self.query_dimension.is_none() || !text.trim().is_empty() {
                return Err(malformed("there are no rows of numbers"));
            }
            let dimension = self.query_dimension.unwrap_or(1);
            return Ok(Table { dimension, names: default_names(dimension, 0), ..Table::default() });
        }
        let Choice { coordinates, values, weight } = self.choose(&layout, is_xyz)?;
        let columns: Vec<usize> = [&coordinates[..], &values, weight.as_slice()].concat();
        let dimension = coordinates.len();
        let defaults = default_names(dimension, values.len());
        let mut table = Table { dimension, ..Table::default() };
        table.names = columns.iter().zip(&defaults).map(|(&column, default)| layout.name(column, default)).collect();
        let label = |column: usize| shown(&layout.name(column, &format!("column {}", column + 1)));
        let labels = |columns: &[usize]| columns.iter().map(|&column| label(column)).collect::<Vec<_>>().join(", ");
        let roles = [("coordinates", &coordinates[..]), ("values", &values), ("weights", weight.as_slice())];
        let roles = roles
            .iter()
            .filter(|role| !role.1.is_empty())
            .map(|(role, columns)| format!("{role}: {}", labels(columns)));
        table.taken = roles.collect::<Vec<_>>().join("; ");

        Rows { layout: &layout, columns: &columns, nodata: self.nodata, mark: None }.read(text, &mut table)?;
        Ok(table)
    }
}

impl Table {
    /// Reads 2-D sites and one value column, with the default options.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().read(path)
    }

    /// Starts a read with options.
    pub fn reader() -> TableReader {
        TableReader::default()
    }

    /// The coordinates of the rows that were kept.
    pub fn sites(&self) -> Points<'_> {
        Points::from_flat(&self.sites, self.dimension)
    }

    /// Their values.
    pub fn values(&self) -> Points<'_> {
        Points::from_flat(&self.values, self.names.len() - self.dimension)
    }

    /// Their weights, which are none unless a column was named.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The names of the coordinates, then of the values.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Skipped rows, and coordinates that are in degrees.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Makes an error from a fit of this table name the file's own rows and lines.
    pub fn locate(&self, mut error: Error) -> Error {
        self.locate_note(&mut error.note);
        error
    }

    /// The same for a warning.
    #[cfg(feature = "cli")]
    pub(crate) fn located(&self, warning: &Warning) -> Warning {
        let mut warning = warning.clone();
        self.locate_note(&mut warning.note);
        warning
    }

    fn locate_note(&self, note: &mut Note) {
        let Some(places) = note.rows.iter().map(|&row| self.places.get(row)).collect::<Option<Vec<_>>>() else {
            return;
        };
        let part = |noun: &str, which: usize| numbered(noun, places.iter().map(|place| place[which] as usize));
        let has_lines = places.iter().all(|place| place[1] > 0);
        note.place =
            Some(if has_lines { format!("{} ({})", part("row", 0), part("line", 1)) } else { part("point", 0) });
    }

    /// The place of a row on this line, if it came next.
    pub(super) fn next_place(&self, line: usize) -> [u32; 2] {
        [(self.places.len() + self.skipped.len() + 1) as u32, line as u32]
    }

    /// Makes room for so many rows, if there is any.
    pub(super) fn reserve(&mut self, rows: usize) {
        memory::reserve(&mut self.sites, rows * self.dimension);
        memory::reserve(&mut self.values, rows * (self.names.len() - self.dimension));
        memory::reserve(&mut self.places, rows);
    }

    /// Adds coordinates, `columns` values and any weight.
    #[inline]
    pub(super) fn push(&mut self, numbers: &[f64], columns: usize, place: [u32; 2]) -> Result<()> {
        if self.places.len() == MAX_SITES {
            return Err(Error::new(ErrorKind::TooLarge, format!("it has more than the limit of {MAX_SITES} rows")));
        }
        let (site, rest) = numbers.split_at(self.dimension);
        // Rows are too short for a call to copy them.
        site.iter().for_each(|&number| self.sites.push(number));
        rest[..columns].iter().for_each(|&number| self.values.push(number));
        rest[columns..].iter().for_each(|&number| self.weights.push(number));
        self.places.push(place);
        Ok(())
    }

    fn warn_of_degrees(&mut self) {
        let in_degrees = are_degrees(&self.names[..self.dimension]).then(|| Bounds::around(self.sites()));
        let Some(Ok(bounds)) = in_degrees else { return };
        let latitude = bounds.min()[1].midpoint(bounds.max()[1]);
        let squash = latitude.to_radians().cos();
        if latitude.abs() <= 90.0 && squash < 0.9 {
            let text = format!(
                "the coordinates are longitude and latitude, and at latitude {latitude:.0}° a degree east is only \
                 {squash:.2} of a degree north, which distorts the surface; project the points first"
            );
            self.warnings.push(Warning::new(text, []));
        }
        if bounds.extent(0) > 180.0 && self.sites().rows().all(|site| site[0].abs() > 90.0) {
            let text = "the longitudes straddle 180°, so neighbours across it are taken to be far apart; add 360 to the negative ones";
            self.warnings.push(Warning::new(text, []));
        }
    }
}
