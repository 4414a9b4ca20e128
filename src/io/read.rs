//! From a file to points: picks the reader, and checks what it gives.

use std::path::Path;

use super::crs::{Crs, Heights};
use super::file::gunzip;
use super::names::{are_degrees, height_rank, unit_in};
use super::nodata::mark_in_words;
use super::points::Reason;
use super::request::Outlines;
use super::{
    Feature, Fields, Table, TableReader, added, extension, foreign, lidar, outlines, plausibility, ply, read_bytes,
    table,
};
use crate::error::{Error, ErrorKind, Hint, Result, Role, Warning, WarningKind, numbered};
use crate::model_file::is_model;
use crate::points::Points;
use crate::spline::Spline;

const GZIP: &[u8] = b"\x1f\x8b";

/// What a file turned out to hold.
#[derive(Clone, Debug)]
pub enum Input {
    /// A fitted spline.
    Model(Spline),
    /// Points to fit.
    Points(Box<Table>),
}

impl TableReader {
    /// Reads a file, or standard input for `-`.
    ///
    /// # Errors
    ///
    /// `Io` if the file cannot be read, and those of [`parse`](Self::parse).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table> {
        self.parse_file(read_bytes(path.as_ref())?, path.as_ref())
    }

    /// Like [`read`](Self::read), where the file may also be a model.
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read) and of [`Spline::from_bytes`].
    pub fn read_any(&self, path: impl AsRef<Path>) -> Result<Input> {
        let (path, bytes) = (path.as_ref(), read_bytes(path.as_ref())?);
        if is_model(&bytes) || extension(path) == "tps" {
            return Spline::from_file(&bytes, path).map(Input::Model);
        }
        self.parse_file(bytes, path).map(|table| Input::Points(Box::new(table)))
    }

    /// Reads a file's contents.
    ///
    /// ```
    /// use thinplate::io::Table;
    ///
    /// let table = Table::reader().values(["depth"]).parse(b"id,east,north,depth\na,0,0,-4.5\nb,10,0,-6\n")?;
    /// assert_eq!((table.sites().row(1), table.values().row(1)), (&[10.0, 0.0][..], &[-6.0][..]));
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Format` if they are malformed, `InvalidInput` if the columns are missing or ambiguous or the sites cannot be
    /// projected, and `Degenerate` if no row is left. The error's [hints](Error::hints) name the options that would
    /// help.
    pub fn parse(&self, bytes: &[u8]) -> Result<Table> {
        self.complete(self.decode(bytes.to_vec(), None)?, None)
    }

    /// Every field of a text table as it was written, or `None` for a file of another kind.
    ///
    /// It works where [`parse`](Self::parse) cannot tell which columns to take, so a user can be shown them. With
    /// [`Table::source_rows`] it lets an editor write a table back with all its other columns.
    ///
    /// ```
    /// use thinplate::io::Table;
    ///
    /// let file = b"name;x;y;z\nwell;0;0;\nhut;10;0;6,5\n";
    /// let (table, fields) = (Table::reader().parse(file)?, Table::reader().fields(file)?.expect("it is text"));
    /// // The well has no height, and was skipped.
    /// let first = table.source_rows().next().expect("the hut is left");
    /// assert_eq!(fields.rows()[first], ["hut", "10", "0", "6,5"]);
    /// assert_eq!(table.source_columns(), [1, 2, 3]);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Format` if the text is malformed.
    pub fn fields(&self, bytes: &[u8]) -> Result<Option<Fields>> {
        let bytes = if bytes.starts_with(GZIP) { gunzip(bytes)? } else { bytes.to_vec() };
        let is_other = bytes.starts_with(lidar::SIGNATURE) || ply::is_ply(&bytes) || foreign::refusal(&bytes).is_some();
        #[cfg(feature = "vector")]
        let is_other = is_other || super::vector::read(self, &bytes, None).is_some();
        #[cfg(feature = "raster")]
        let is_other = is_other || super::elevation::is_raster(&bytes);
        (!is_other).then(|| table::fields(self, bytes)).transpose()
    }

    fn parse_file(&self, bytes: Vec<u8>, path: &Path) -> Result<Table> {
        self.complete(self.decode_file(bytes, path)?, Some(path).filter(|path| *path != Path::new("-")))
    }

    pub(super) fn decode_file(&self, bytes: Vec<u8>, path: &Path) -> Result<Table> {
        let own = (path != Path::new("-")).then_some(path);
        self.decode(bytes, own).map_err(|error| match own {
            Some(path) => error.in_file(path),
            None => error.context("standard input"),
        })
    }

    /// Brings the table into any other system, and adds any further lines and the sites along all lines.
    fn complete(&self, mut table: Table, path: Option<&Path>) -> Result<Table> {
        let own = self.reconcile(&mut table).map_err(|error| path.into_iter().fold(error, Error::in_file))?;
        plausibility::check(&mut table, self);
        let points = table.places.len();
        self.add_all_lines(&mut table, own, points)?;
        Ok(table)
    }

    /// Lines that name no system are in the `fallback`. The table may be a sample of a survey with more `rows`.
    pub(super) fn add_all_lines(&self, table: &mut Table, fallback: Option<Crs>, rows: usize) -> Result<()> {
        let unseen = rows.saturating_sub(table.places.len());
        for (path, options, kind) in &self.lines {
            let (decimal, nodata) = (options.decimal.or(self.decimal), options.nodata.or(self.nodata));
            let (fallback, likely_value) = (fallback.clone(), table.names.get(2).cloned());
            let outlines = match kind {
                None | Some(Feature::Breaklines) => None,
                Some(Feature::Lakes) => Some(Outlines::WithAnyHeights),
                Some(Feature::Faults | Feature::Streams) => Some(Outlines::Bare),
            };
            let reader = Self { decimal, nodata, fallback, likely_value, outlines, ..options.clone() };
            let mut add = || {
                let mut lines = reader.decode(read_bytes(path)?, Some(path)).map_err(|mut error| {
                    added::readvise(&mut error.note);
                    error
                })?;
                plausibility::check(&mut lines, &reader);
                if lines.noun.is_none() {
                    lines.join_rows();
                }
                table.add_lines(lines, path, *kind)
            };
            add().map_err(|error| if error.path().is_some() { error } else { error.in_file(path) })?;
        }
        if self.outlines.is_none() {
            table.follow_lines(unseen)?;
        } else if table.noun.is_none() {
            table.join_rows();
        }
        Ok(())
    }

    /// A column such as the intensity has no unit of length.
    pub(super) fn has_heights(&self, table: &Table) -> bool {
        table.dimension > 2 || self.values.is_empty() || height_rank(&table.names[table.dimension]).is_some()
    }

    /// Brings the table into any system that was asked for, and gives the one that it came in.
    pub(super) fn reconcile(&self, table: &mut Table) -> Result<Option<Crs>> {
        let is_projected = |crs: &&Crs| crs.unit.is_some_and(|unit| !unit.is_angle);
        self.target
            .iter()
            .chain(self.other.iter().filter(is_projected))
            .try_for_each(|crs| table.assume_system(crs))?;
        let has_heights = self.has_heights(table);
        let own = Crs::with_height_unit(table.crs.clone(), table.heights().unit.filter(|_| table.states_height_unit()));
        match (&self.target, &self.other) {
            (Some(crs), _) => table.project(crs, has_heights)?,
            (None, Some(crs)) => table.join(crs, has_heights)?,
            (None, None) => {}
        }
        Ok(own)
    }

    /// A system that is given goes before the file's. The two may each state only the horizontal part, or the heights.
    pub(super) fn system_of(&self, table: &Table) -> Option<Crs> {
        let is_bare = table.crs.is_none() && table.names.get(2).and_then(|name| unit_in(name)).is_none();
        let stated = || self.crs.iter().chain(&table.crs);
        let is_in_degrees = table.names.get(..2).is_some_and(are_degrees);
        let fallback = self.fallback.as_ref().filter(|crs| !is_in_degrees || crs.unit.is_none_or(|unit| unit.is_angle));
        let horizontal = stated().chain(fallback).find(|crs| crs.horizontal().is_some());
        let mut heights = stated().chain(fallback.filter(|_| is_bare)).map(Crs::heights);
        Crs::compound(horizontal, heights.find(|own| *own != Heights::default()).unwrap_or_default())
    }

    fn by_format(&self, mut bytes: Vec<u8>, mut path: Option<&Path>) -> Result<Table> {
        if bytes.starts_with(GZIP) {
            (bytes, path) = (gunzip(&bytes)?, path.and_then(Path::file_stem).map(Path::new));
        }
        // Only in a text table can the values be guessed beside covariates. To other readers those are more values.
        let request = &Self { values: [&self.values[..], &self.covariates].concat(), ..self.clone() };
        let with_covariates = |table: Result<Table>| match self.covariates.len() {
            1.. if self.values.is_empty() && self.query_dimension.is_none() => {
                Err(Error::invalid("beside covariates, this file's values must be named")
                    .advise(Hint::ChooseColumns(Role::Values)))
            }
            covariates => Ok(Table { covariates, ..table? }),
        };
        if bytes.starts_with(lidar::SIGNATURE) && !self.is_landmarks {
            return with_covariates(lidar::read(request, bytes));
        }
        if ply::is_ply(&bytes) && !self.is_landmarks {
            return with_covariates(ply::read(request, &bytes));
        }
        #[cfg(feature = "vector")]
        if !self.is_landmarks
            && let Some(table) = super::vector::read(request, &bytes, path)
        {
            return with_covariates(table);
        }
        #[cfg(feature = "raster")]
        if !self.is_landmarks && self.query_dimension.is_none() && super::elevation::is_raster(&bytes) {
            return super::elevation::read_points(request, bytes, path);
        }
        if let Some(error) = foreign::refusal(&bytes) {
            return Err(error);
        }
        if let Some(outlines) = self.outlines {
            return outlines::from_text(self, bytes, outlines == Outlines::WithAnyHeights);
        }
        table::read(self, bytes, path.is_some_and(|path| extension(path) == "xyz"))
    }

    pub(super) fn skip_marks(&self, table: &mut Table) {
        self.nodata.into_iter().for_each(|mark| table.skip_nodata(mark));
        if !self.keeps_all && self.outlines.is_none() {
            table.skip_marks();
        }
    }

    fn decode(&self, bytes: Vec<u8>, path: Option<&Path>) -> Result<Table> {
        if self.outlines == Some(Outlines::Bare) && !self.values.is_empty() {
            return Err(Error::invalid("these lines need no heights, so a field for them does not apply"));
        }
        let mut table = self.by_format(bytes, path)?;
        let has_normals = table.is_oriented && (table.dimension, table.names.len()) == (3, 6);
        if !self.covariates.is_empty() && (self.is_landmarks || self.outlines.is_some() || !self.lines.is_empty()) {
            return Err(Error::invalid("covariates do not go with landmarks, or with further files of lines"));
        }
        if !self.normals.is_empty() && !has_normals {
            return Err(Error::invalid("normals are three columns of a table or a PLY file, beside three coordinates"));
        }
        self.skip_marks(&mut table);
        table.account_for_skipped(self.query_dimension.is_some());
        if table.sites.is_empty() {
            let (fault, count) =
                (if self.query_dimension.is_some() { "no queries" } else { "too few sites" }, table.skipped.len());
            let text =
                format!("{fault}: there are no rows of numbers, and {count} that are disabled or have missing values");
            return Err(Error::new(ErrorKind::Degenerate, text));
        }
        table.crs = self.system_of(&table);
        table.is_on_map |= self.is_landmarks && table.crs.is_some();
        Ok(table)
    }
}

impl Input {
    /// The sites' coordinate system, if it is known.
    pub fn crs(&self) -> Option<Crs> {
        match self {
            Self::Model(spline) => spline.crs(),
            Self::Points(table) => table.crs.clone(),
        }
    }

    /// The sites.
    pub fn sites(&self) -> Points<'_> {
        match self {
            Self::Model(spline) => spline.sites(),
            Self::Points(table) => table.sites(),
        }
    }

    /// The values at the sites.
    pub fn values(&self) -> Points<'_> {
        match self {
            Self::Model(spline) => spline.values(),
            Self::Points(table) => table.values(),
        }
    }
}

impl Table {
    /// Reads 2-D sites and one value column, with the default options.
    ///
    /// # Errors
    ///
    /// Those of [`TableReader::read`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().read(path)
    }

    /// Starts a read with options.
    pub fn reader() -> TableReader {
        TableReader::default()
    }

    fn account_for_skipped(&mut self, are_queries: bool) {
        self.skipped.sort_by_key(|(place, _)| place[0]);
        let mut reasons: Vec<Reason> = Vec::new();
        for (_, reason) in &self.skipped {
            if !reasons.contains(reason) {
                reasons.push(*reason);
            }
        }
        for reason in reasons {
            let places: Vec<[u32; 2]> = self.skipped.iter().filter(|row| row.1 == reason).map(|row| row.0).collect();
            let which = usize::from(places.iter().all(|place| place[1] > 0));
            let lines = numbered(
                [self.noun.unwrap_or("point"), "line"][which],
                places.iter().map(|place| place[which] as usize),
            );
            let rows = format!("{} row{}", places.len(), if places.len() == 1 { "" } else { "s" });
            let verb = if are_queries { "no answer for" } else { "skipped" };
            let cause = match reason {
                Reason::Summary => "of totals or other statistics".to_owned(),
                Reason::Mark(mark) => format!("with the no-data mark {}", mark_in_words(mark)),
                Reason::Missing => "with a missing value".to_owned(),
                // The file asked for that, so it is no fault.
                Reason::Disabled => {
                    self.taken += &format!("; {rows} disabled");
                    continue;
                }
            };
            let warning = Warning::of(WarningKind::SkippedRows, format!("{verb} {rows} {cause}: {lines}"));
            self.warnings.push(if reason == Reason::Missing { warning } else { warning.advise(Hint::KeepAllRows) });
        }
    }
}
