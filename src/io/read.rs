//! From a file to points: picks the reader, and checks what it gives.

use std::path::Path;

use super::names::are_degrees;
use super::{Table, TableReader, extension, lidar, read_bytes, table};
use crate::error::{Error, ErrorKind, Result, Warning, numbered};
use crate::grid::Bounds;

impl TableReader {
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
        let mut table =
            if bytes.starts_with(b"LASF") { lidar::read(self, bytes)? } else { table::read(self, bytes, is_xyz)? };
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
