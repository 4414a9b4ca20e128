//! Further files of lines and polygons on the command line, each with its own layer and field.

use std::path::{Path, PathBuf};

use clap::Args;
use thinplate::io::{Crs, Feature, Table, TableReader};
use thinplate::{Polygon, Warning, WarningKind};

use crate::console::{say, warn};
use crate::outcome::Outcome;

/// `FILE`, `FILE:FIELD` or `FILE:LAYER:FIELD`.
#[derive(Clone, PartialEq)]
pub struct LinesFile {
    pub path: PathBuf,
    layer: String,
    field: String,
}

impl From<std::ffi::OsString> for LinesFile {
    /// A file's own name may have colons, so the longest part that exists is taken for it.
    fn from(text: std::ffi::OsString) -> Self {
        let parts = |own: &str| Some(own.rsplit_once(':')?).map(|(rest, last)| (rest.to_owned(), last.to_owned()));
        let split = text.to_str().filter(|_| !Path::new(&text).exists()).and_then(parts).and_then(|(rest, field)| {
            let (path, layer) = if Path::new(&rest).exists() { (rest, String::new()) } else { parts(&rest)? };
            Path::new(&path).exists().then(|| Self { path: path.into(), layer, field })
        });
        split.unwrap_or(Self { path: text.into(), layer: String::new(), field: String::new() })
    }
}

impl LinesFile {
    fn options(&self) -> TableReader {
        let reader = Table::reader().values(Some(&self.field).filter(|field| !field.is_empty()));
        if self.layer.is_empty() { reader } else { reader.layer(&self.layer) }
    }
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "What else is known of the ground (each may be repeated)")]
pub struct Known {
    /// Further lines with heights, such as ridges, for the surface to follow smoothly
    #[arg(long, value_name = "FILE[:[LAYER:]FIELD]")]
    lines: Vec<LinesFile>,
    /// Lines with heights, such as a wall's top and foot, at which the slope may break
    #[arg(long, value_name = "FILE[:[LAYER:]FIELD]")]
    breaklines: Vec<LinesFile>,
    /// Lines or polygons across which the surface may jump
    #[arg(long, value_name = "FILE[:LAYER:]")]
    faults: Vec<LinesFile>,
    /// Polygons that are level: at their own height if they have one, or else at their shore's
    #[arg(long, value_name = "FILE[:[LAYER:]FIELD]")]
    lakes: Vec<LinesFile>,
    /// Lines along which the ground never climbs, whichever way they were drawn
    #[arg(long, value_name = "FILE[:LAYER:]")]
    streams: Vec<LinesFile>,
}

impl Known {
    fn features(&self) -> impl Iterator<Item = (Feature, &LinesFile)> {
        use Feature::{Breaklines, Faults, Lakes, Streams};
        let all =
            [(Breaklines, &self.breaklines), (Faults, &self.faults), (Lakes, &self.lakes), (Streams, &self.streams)];
        all.into_iter().flat_map(|(kind, files)| files.iter().map(move |file| (kind, file)))
    }

    pub fn has_features(&self) -> bool {
        self.features().next().is_some()
    }

    /// Smoothing would cure the overshoot at a wall only by erasing the wall.
    pub fn advise_on(&self, warnings: &[Warning]) {
        if !self.lines.is_empty() && warnings.iter().any(|own| own.kind() == WarningKind::Overshoot) {
            say("note: if the lines are walls or kerbs, give them as --breaklines instead");
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.lines.iter().chain(self.features().map(|own| own.1)).map(|file| &file.path)
    }

    pub fn add_to(&self, reader: TableReader) -> TableReader {
        let reader = self.lines.iter().fold(reader, |reader, file| reader.lines_with(&file.path, file.options()));
        self.features().fold(reader, |reader, (kind, file)| reader.features(kind, &file.path, file.options()))
    }
}

impl LinesFile {
    /// Its polygons, in the coordinate system of an input.
    pub fn polygons(&self, crs: Option<Crs>) -> Outcome<Vec<Polygon>> {
        let table = crs.into_iter().fold(self.options().outlines(), TableReader::matching).read(&self.path)?;
        let polygons = table
            .polygons()
            .map_err(|error| thinplate::Error::new(error.kind(), format!("{}: {error}", self.path.display())))?;
        say(format_args!("clipping to {} ({})", self.path.display(), table.description()));
        table.warnings().iter().for_each(warn);
        Ok(polygons)
    }
}
