//! One file's points, in batches and in the survey's system, and the account of them.

use std::path::Path;

use super::Inputs;
use super::inventory::{Entry, Inventory, as_lidar};
use super::listing::named;
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::grid::Bounds;
use crate::io::lidar::Census;
use crate::io::{Table, malformed, read_bytes};

/// What became of a file's points.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(in crate::io) struct Tally {
    pub kept: u64,
    /// Lidar's points with a mark of no data.
    marked: u64,
    /// The batches that reached beyond the extent in the header.
    overruns: u64,
    /// Empty unless the file is lidar.
    census: Census,
}

pub(in crate::io) struct Batch<'a> {
    pub table: &'a mut Table,
    /// Whether the batches before it are void.
    pub starts_anew: bool,
    /// The share of the file that has been read.
    #[cfg_attr(not(feature = "raster"), expect(dead_code))]
    pub progress: f64,
}

/// Whether points reach beyond what their header claims. A LAZ file has no checksum, so damage shows as wild points.
fn overruns(table: &Table, claimed: &Bounds) -> Result<bool> {
    const WILD: f64 = 20.0;
    let (found, width) = (Bounds::around(table.sites())?, claimed.extent(0).max(claimed.extent(1)));
    if found.extent(0).max(found.extent(1)) > WILD * width {
        return Err(malformed("the lidar data is damaged: its points lie far beyond the extent in its header"));
    }
    Ok((0..2).any(|axis| {
        (claimed.min()[axis] - found.min()[axis]).max(found.max()[axis] - claimed.max()[axis]) > 0.01 * width
    }))
}

impl Inputs {
    /// Hands over the points of a file that lie `within` any bounds.
    pub(in crate::io) fn stream(
        &self,
        entry: &Entry,
        within: Option<&Bounds>,
        take: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<Tally> {
        let (reader, path, survey) = (&self.reader, &self.paths[entry.path], &self.inventory()?.blank);
        let mut tally = Tally { kept: 0, marked: 0, overruns: 0, census: Census::EMPTY };
        let settle = |table: &mut Table| {
            if !table.places.is_empty() {
                reader.reconcile(table)?;
                table.conform(survey, reader.has_heights(table))?;
                within.into_iter().for_each(|bounds| table.keep_within(bounds));
            }
            Ok(table.places.len() as u64)
        };
        let in_file = |error: Error| error.in_file(path);
        let Some(mut lidar) = as_lidar(reader, path)? else {
            let read = || reader.decode_file(read_bytes(path)?, path);
            let mut table = entry.table.clone().map_or_else(read, Ok)?;
            tally.kept = settle(&mut table).map_err(in_file)?;
            return take(Batch { table: &mut table, starts_anew: false, progress: 1.0 }).map(|()| tally);
        };
        let (mut table, claimed) =
            (lidar.blank(), lidar.extent().filter(|own| own.min().len() > 1 && self.is_several()));
        let (crs, names) = (reader.system_of(&table), table.names.clone());
        while !lidar.is_done() {
            table.clear();
            (table.crs, table.names) = (crs.clone(), names.clone());
            let starts_anew = lidar.add_batch(&mut table).map_err(in_file)?;
            if let Some(claimed) = claimed.as_ref().filter(|_| !table.places.is_empty()) {
                tally.overruns += u64::from(overruns(&table, claimed).map_err(in_file)?);
            }
            reader.skip_marks(&mut table);
            let (marked, kept) = (table.skipped.len() as u64, settle(&mut table).map_err(in_file)?);
            (tally.marked, tally.kept) =
                if starts_anew { (marked, kept) } else { (tally.marked + marked, tally.kept + kept) };
            take(Batch { table: &mut table, starts_anew, progress: lidar.passed as f64 / lidar.total() as f64 })?;
        }
        Ok(Tally { census: lidar.census, ..tally })
    }

    /// A blank table that describes the files that were read, and whether each one's points are to be used.
    pub(in crate::io) fn account(&self, read: &[(&Entry, Tally)]) -> Result<(Table, Vec<bool>)> {
        let (Inventory { blank, entries }, reader) = (self.inventory()?, &self.reader);
        let (mut table, mut census) = (blank.clone(), Census::EMPTY);
        read.iter().for_each(|(_, own)| census.0.iter_mut().zip(own.census.0).for_each(|(all, own)| *all += own));
        // As in one file, unclassified returns may be trees and roofs where others are known to be the ground.
        let is_raw = |own: &Tally| {
            census.takes_ground(reader)
                && census.refusal(reader).is_none()
                && own.census.0[..2] != [0; 2]
                && !own.census.is_classified()
        };
        let are_used: Vec<bool> = read.iter().map(|own| !is_raw(&own.1)).collect();
        let kept: u64 = read.iter().filter(|own| !is_raw(&own.1)).map(|own| own.1.kept).sum();
        let files = |test: &dyn Fn(&Tally) -> bool| {
            let paths: Vec<&Path> =
                read.iter().filter(|own| test(&own.1)).map(|own| &*self.paths[own.0.path]).collect();
            (!paths.is_empty()).then(|| named(&paths))
        };
        if kept == 0 {
            let none = Error::new(ErrorKind::Degenerate, "too few sites: the files have no points in or near the grid");
            return Err(census.refusal(reader).map_or(none, |own| own.context(files(&|_| true).unwrap_or_default())));
        }
        let (taken, marked) = (census.taken(reader), read.iter().map(|own| own.1.marked).sum::<u64>());
        let told = [
            (
                files(&is_raw),
                "left out, being unclassified among classified files".to_owned(),
                Some(Hint::ChooseClasses),
            ),
            (files(&|own| own.census.refusal(reader).is_some()), format!("there are no {taken}"), None),
            (
                files(&|own| own.marked > 0),
                format!("skipped {marked} points with a mark of no data"),
                Some(Hint::KeepAllRows),
            ),
        ];
        table.warnings.splice(..0, self.warnings.iter().cloned());
        for (files, text, hint) in told {
            let warning = files.map(|files| Warning::of(WarningKind::SkippedRows, format!("{files}: {text}")));
            table.warnings.extend(warning.map(|own| hint.into_iter().fold(own, Warning::advise)));
        }
        table.warnings.extend(files(&|own| own.overruns > 0).map(|files| {
            let text = format!("{files}: points lie beyond the extent in the header, which decides what bounds need");
            Warning::of(WarningKind::SuspectRows, text)
        }));
        let total: u64 = read.iter().map(|own| own.0.count).sum();
        let classes = if census.0 == [0; 256] { String::new() } else { format!("; {taken}, {kept} of {total} points") };
        let files = match (read.len(), entries.len()) {
            (_, 1) => String::new(),
            (read, all) if read == all => format!("; {all} files"),
            (read, all) => format!("; the {read} of {all} files that lie in or near the grid"),
        };
        table.taken = format!("{}{classes}{files}{}", table.names.join(", "), blank.taken);
        Ok((table, are_used))
    }
}
