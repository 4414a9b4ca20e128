//! Several files, or folders of them, as one survey.

mod inventory;
mod listing;
mod stream;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub(super) use inventory::{Entry, Inventory};
use rayon::prelude::*;
#[cfg(feature = "raster")]
pub(super) use {
    inventory::as_lidar,
    listing::identity,
    stream::{Batch, Tally},
};

use super::{Table, TableReader, plausibility};
use crate::error::{Error, ErrorKind, Hint, Result, Warning};
use crate::fit::MAX_SITES;
use crate::grid::Bounds;
use crate::grid_spec::GridSpec;
use crate::memory;

/// Points up to so many cells, or spacings, beyond a grid's bounds are read, so that its edges agree with a wider one's.
const NEAR: f64 = 64.0;

/// The files of one survey, from [`TableReader::inputs`].
///
/// They may have any mix of formats. All are brought into the coordinate system and the heights' unit that most of
/// their points have, and a file that names no system is taken to be in that one. Their order makes no difference.
pub struct Inputs {
    pub(super) reader: TableReader,
    pub(super) paths: Vec<PathBuf>,
    warnings: Vec<Warning>,
    pub(super) inventory: OnceLock<Inventory>,
}

impl std::fmt::Debug for Inputs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inputs").field("reader", &self.reader).field("paths", &self.paths).finish()
    }
}

impl TableReader {
    /// Lists the files of a survey. A folder stands for the files of points in it, or else for its rasters.
    ///
    /// # Errors
    ///
    /// `Io` if a folder cannot be read, and `InvalidInput` if it has no such files.
    pub fn inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Inputs> {
        self.inputs_but(paths, None)
    }

    /// Where a folder does not stand for one `other` file, just as it does not for those of lines and features.
    #[doc(hidden)]
    pub fn inputs_but(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        other: Option<&Path>,
    ) -> Result<Inputs> {
        let given: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let others: Vec<&Path> = self.lines.iter().map(|own| &*own.0).chain(other).collect();
        let (paths, warnings) = listing::list(&given, &others)?;
        Ok(Inputs { reader: self.clone(), paths, warnings, inventory: OnceLock::new() })
    }
}

impl Inputs {
    /// The files, each once.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Reads all points into memory. A `Project` grids a survey that is too large for that.
    ///
    /// # Errors
    ///
    /// Those of [`TableReader::read`], with the file's name. `InvalidInput` if the files have different numbers of
    /// columns, or heights that count from different levels.
    pub fn read(&self) -> Result<Table> {
        self.read_within(None)
    }

    /// Like [`read`](Self::read), but of several files only what lies in or near the bounds of a grid.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn read_for(&self, grid: &GridSpec) -> Result<Table> {
        self.read_within(self.reach(grid)?.as_ref())
    }

    /// Like [`read_for`](Self::read_for), where a single file may also be a model.
    #[doc(hidden)]
    pub fn read_any(&self, grid: Option<&GridSpec>) -> Result<super::Input> {
        let table = match (&self.paths[..], self.inventory.get()) {
            ([path], None) if self.warnings.is_empty() => return self.reader.read_any(path),
            _ => grid.map_or_else(|| self.read(), |grid| self.read_for(grid))?,
        };
        Ok(super::Input::Points(Box::new(table)))
    }

    pub(super) fn is_several(&self) -> bool {
        self.paths.len() > 1
    }

    pub(super) fn inventory(&self) -> Result<&Inventory> {
        crate::once::cached(&self.inventory, || Inventory::take(&self.reader, &self.paths))
    }

    /// What must be read for a grid, if that is less than everything.
    pub(super) fn reach(&self, grid: &GridSpec) -> Result<Option<Bounds>> {
        if !self.is_several() || !grid.is_bounded() || self.inventory()?.blank.dimension != 2 {
            return Ok(None);
        }
        let grid = grid.over(&self.inventory()?.extent()?)?;
        let unit = grid.step().iter().fold(self.inventory()?.spacing(), |most, step| most.max(step.abs()));
        Ok(Some(grid.bounds().widened(NEAR * unit)))
    }

    /// The places in the inventory of the files that lie `within` any bounds.
    pub(super) fn needed(&self, within: Option<&Bounds>) -> Result<Vec<usize>> {
        let entries = &self.inventory()?.entries;
        Ok((0..entries.len())
            .filter(|&own| within.is_none_or(|bounds| bounds.gap(&entries[own].extent) <= 0.0))
            .collect())
    }

    fn read_within(&self, within: Option<&Bounds>) -> Result<Table> {
        // A pipe that the inventory has read cannot be read again.
        if !self.is_several() && (self.paths[0].is_file() || self.inventory.get().is_none()) {
            let mut table = self.reader.read(&self.paths[0])?;
            table.warnings.splice(..0, self.warnings.iter().cloned());
            return Ok(table);
        }
        let (entries, held) = (&self.inventory()?.entries, std::sync::atomic::AtomicUsize::new(0));
        let needed: Vec<&Entry> = self.needed(within)?.into_iter().map(|file| &entries[file]).collect();
        let read = |entry: &&Entry| {
            let mut own = self.inventory()?.blank.blank();
            let tally = self.stream(entry, within, &mut |batch| {
                let count = batch.table.places.len();
                let count = count + held.fetch_add(count, std::sync::atomic::Ordering::Relaxed);
                if count > MAX_SITES {
                    return Err(Error::new(
                        ErrorKind::TooLarge,
                        format!("the files have more than {MAX_SITES} points"),
                    ));
                }
                // As much again is needed to join the files, and far more to fit them.
                memory::require(40.0 * count as f64, "holding all points")?;
                if batch.starts_anew {
                    own.clear();
                }
                own.extend(batch.table, 0);
                own.noun = batch.table.noun;
                Ok(())
            });
            let advised =
                |error: Error| if error.kind() == ErrorKind::TooLarge { error.advise(Hint::UseTiles) } else { error };
            Ok((own, tally.map_err(advised)?))
        };
        let files = needed.par_iter().map(read).collect::<Vec<Result<_>>>().into_iter().collect::<Result<Vec<_>>>()?;
        let (mut table, are_used) =
            self.account(&Vec::from_iter(needed.iter().copied().zip(files.iter().map(|own| own.1))))?;
        for (((own, _), entry), _) in files.into_iter().zip(needed).zip(are_used).filter(|own| own.1) {
            let before = table.places.last().map_or(0, |place| place[0]);
            table.files.push((before, self.paths[entry.path].clone()));
            table.extend(&own, before);
            table.noun = table.noun.or(own.noun);
        }
        plausibility::check(&mut table, &self.reader);
        let (fallback, points) = (table.crs.clone(), table.places.len());
        self.reader.add_all_lines(&mut table, fallback, points)?;
        Ok(table)
    }
}
