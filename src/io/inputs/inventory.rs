//! What each file of a survey holds and where, and the coordinate system that they are all brought into.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::listing::named;
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::grid::Bounds;
use crate::io::lidar::{Lidar, SIGNATURE};
use crate::io::{Crs, Table, TableReader, read_bytes};

/// Files that are not lidar must be parsed to learn their extent. Up to so many bytes of them are kept for later.
const MOST_KEPT: u64 = 16 << 20;

pub(in crate::io) struct Entry {
    /// Its place among the paths.
    pub path: usize,
    /// Of lidar, the points of all classes.
    pub count: u64,
    /// How many of them are vertices of lines.
    #[cfg_attr(not(feature = "raster"), expect(dead_code))]
    pub on_lines: u64,
    /// In the survey's system.
    pub extent: Bounds,
    /// The file as it was read, if it is small or cannot be read again.
    pub table: Option<Table>,
}

pub(in crate::io) struct Inventory {
    /// A table without rows, which has the survey's names and system.
    pub blank: Table,
    /// In an order that follows from their contents, so that sums do not depend on the order that they were given in.
    pub entries: Vec<Entry>,
}

/// The file, if it is lidar that can be read in batches.
pub(in crate::io) fn as_lidar<'a>(reader: &'a TableReader, path: &Path) -> Result<Option<Lidar<'a>>> {
    if !path.is_file() {
        return Ok(None);
    }
    let (mut file, mut start) = (File::open(path).map_err(|cause| Error::of_file("read", path, cause))?, [0; 4]);
    let is_lidar = file.read_exact(&mut start).is_ok() && start == SIGNATURE;
    is_lidar.then(|| Lidar::open(reader, BufReader::new(file))).transpose().map_err(|error| error.in_file(path))
}

/// What is known of a file before the survey's system is.
struct Draft {
    entry: Entry,
    /// A lattice of points over its extent, which still spans that after a projection.
    outline: Table,
}

impl Draft {
    /// `None` for lidar without points.
    fn of(reader: &TableReader, paths: &[PathBuf], index: usize, keeps: bool) -> Result<Option<Self>> {
        let path = &paths[index];
        let lidar = as_lidar(reader, path)?;
        let (mut outline, mut entry) = match lidar.as_ref().map(|lidar| (lidar, lidar.total(), lidar.extent())) {
            Some((_, 0, _)) => return Ok(None),
            Some((lidar, count, Some(extent))) => {
                let mut blank = lidar.blank();
                blank.crs = reader.system_of(&blank);
                (blank, Entry { path: index, count, on_lines: 0, extent, table: None })
            }
            _ => {
                let table = reader.decode_file(read_bytes(path)?, path)?;
                let extent = Bounds::around(table.sites()).map_err(|error| table.locate(error).in_file(path))?;
                let on_lines = table.lines.iter().filter(|&&line| line > 0).count() as u64;
                let (blank, count) = (table.blank(), table.places.len() as u64);
                (
                    blank,
                    Entry { path: index, count, on_lines, extent, table: (keeps || !path.is_file()).then_some(table) },
                )
            }
        };
        entry.table.iter_mut().for_each(|table| table.warnings.clear());
        let (extent, columns) = (&entry.extent, outline.names.len() - outline.dimension);
        for step in 0..25u32 {
            let share = |axis: usize| f64::from(if axis == 1 { step / 5 } else { step % 5 }) / 4.0;
            let site = (0..outline.dimension).map(|axis| extent.min()[axis] + share(axis) * extent.extent(axis));
            outline.push(&Vec::from_iter(site.chain(vec![0.0; columns])), columns, [0; 2])?;
        }
        reader.reconcile(&mut outline).map_err(|error| error.in_file(path))?;
        Ok(Some(Self { entry, outline }))
    }

    /// The survey takes the system of the file for which this is greatest.
    fn rank(&self) -> impl Ord + use<> {
        let horizontal = self.outline.crs.as_ref().and_then(Crs::horizontal);
        let is_projected = horizontal.as_ref().is_some_and(|crs| crs.unit.is_none_or(|unit| !unit.is_angle));
        (is_projected, horizontal.is_some(), self.outline.crs.is_some() || self.outline.states_height_unit())
    }
}

/// The draft whose system has the most points, among those of the best kind.
fn leader(drafts: &[Draft]) -> Option<&Draft> {
    let mut systems: Vec<(&Draft, u64)> = Vec::new();
    for draft in drafts {
        let is_same = |other: &Table| other.crs == draft.outline.crs && other.heights() == draft.outline.heights();
        match systems.iter_mut().find(|own| is_same(&own.0.outline)) {
            Some(own) => own.1 += draft.entry.count,
            None => systems.push((draft, draft.entry.count)),
        }
    }
    systems.into_iter().max_by_key(|(draft, count)| (draft.rank(), *count)).map(|own| own.0)
}

impl Inventory {
    /// Reads the headers of lidar, and other files whole. The blank table gets what the files warn of.
    pub fn take(reader: &TableReader, paths: &[PathBuf]) -> Result<Self> {
        let is_lidar = |path: &&PathBuf| matches!(&*crate::io::extension(path), "las" | "laz");
        let sizes = paths.iter().filter(|path| !is_lidar(path)).filter_map(|path| Some(path.metadata().ok()?.len()));
        let keeps = sizes.sum::<u64>() <= MOST_KEPT;
        // Large files are parsed one at a time, as each takes all threads and its own size in memory.
        let all = (0..paths.len()).into_par_iter().with_min_len(if keeps { 1 } else { paths.len() });
        let drafts: Vec<_> = all.map(|index| Draft::of(reader, paths, index, keeps)).collect();
        let mut drafts: Vec<Draft> = drafts.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        drafts.sort_by_cached_key(|Draft { entry, .. }| {
            let corners: Vec<u64> = entry.extent.min().iter().chain(entry.extent.max()).map(|x| x.to_bits()).collect();
            (corners, entry.count, paths[entry.path].file_name(), &paths[entry.path])
        });
        let none = || Error::new(ErrorKind::Degenerate, "too few sites: the files have no points");
        let mut blank = Table { warnings: Vec::new(), ..leader(&drafts).ok_or_else(none)?.outline.blank() };
        let mut told: Vec<(Warning, Vec<&Path>)> = Vec::new();
        for Draft { entry, outline } in &mut drafts {
            let path = &paths[entry.path];
            outline.conform(&blank, reader.has_heights(outline)).map_err(|error| error.in_file(path))?;
            entry.extent = Bounds::around(outline.sites())?;
            for warning in outline.warnings.drain(..) {
                match told.iter_mut().find(|own| own.0 == warning) {
                    Some(own) => own.1.push(path),
                    None => told.push((warning, vec![path])),
                }
            }
        }
        for (mut warning, paths) in told {
            warning.note.text.insert_str(0, &format!("{}: ", named(&paths)));
            blank.warnings.push(warning);
        }
        blank.taken = conversions(&drafts);
        let entries: Vec<Entry> = drafts.into_iter().map(|draft| draft.entry).collect();
        blank.warnings.extend(far_apart(&entries, paths));
        Ok(Self { blank, entries })
    }

    /// The box around all files.
    pub fn extent(&self) -> Result<Bounds> {
        self.entries.iter().try_fold(self.entries[0].extent.clone(), |all, entry| all.union(&entry.extent))
    }

    /// The side of the square that a point typically has to itself, in its own file's box.
    pub fn spacing(&self) -> f64 {
        let own = |entry: &Entry| (entry.extent.extent(0) * entry.extent.extent(1) / entry.count as f64).sqrt();
        let mut all: Vec<(f64, u64)> = self.entries.iter().map(|entry| (own(entry), entry.count)).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = all.iter().map(|own| own.1 as f64).sum::<f64>() / 2.0;
        all.into_iter().find(|own| (left -= own.1 as f64, left <= 0.0).1).map_or(0.0, |own| own.0)
    }
}

/// What was done to how many files, to bring them into one system.
fn conversions(drafts: &[Draft]) -> String {
    let mut all: Vec<&str> = drafts.iter().flat_map(|draft| draft.outline.taken.split("; ").skip(1)).collect();
    all.sort_unstable();
    all.chunk_by(|a, b| a == b).map(|same| format!("; {} in {} of them", same[0], same.len())).collect()
}

/// Tells of files that lie far from the largest, as those in another system do if they name none.
fn far_apart(entries: &[Entry], paths: &[PathBuf]) -> Option<Warning> {
    const FAR: f64 = 50.0;
    let width = |own: &Bounds| (0..own.min().len()).map(|axis| own.extent(axis)).fold(0.0, f64::max);
    let (largest, all) = (entries.iter().max_by_key(|own| own.count)?, entries.iter().map(|own| width(&own.extent)));
    let reach = FAR * all.sum::<f64>();
    let far = entries.iter().filter(|own| own.extent.gap(&largest.extent) > reach);
    let far: Vec<&Path> = far.map(|own| &*paths[own.path]).collect();
    let text = format!(
        "the points of {} lie far from those of {}; are they in the same coordinate system?",
        named(&far),
        paths[largest.path].display()
    );
    (!far.is_empty()).then(|| Warning::of(WarningKind::CoordinateSystem, text).advise(Hint::GiveCrs))
}
