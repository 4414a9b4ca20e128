//! Points that have been read, whatever from.

use std::path::PathBuf;

use super::crs::Crs;
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::fit::MAX_SITES;
use crate::grid::Bounds;
use crate::memory;
use crate::points::Points;
use crate::survey::Features;

/// Why a row was left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    Missing,
    Disabled,
    Summary,
    /// It has this no-data mark, or another in the same column.
    Mark(f64),
}

/// How a file of landmarks counts an image's pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pixels {
    /// From the top-left corner, as warps do.
    #[default]
    FromCorner,
    /// The same, after the sources' y was negated on reading.
    Negated,
    /// With each pixel's centre at its index.
    Centred,
}

/// Sites and values from a text table, lidar, PLY, a GIS file or a raster.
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
    /// A text table's columns that were taken, from 0.
    pub(crate) source_columns: Vec<usize>,
    /// The place of each row that was left out.
    pub(crate) skipped: Vec<([u32; 2], Reason)>,
    /// Of several files, each one and what has been added to the numbers of its rows, so that they keep rising.
    pub(crate) files: Vec<(u32, PathBuf)>,
    pub(crate) crs: Option<Crs>,
    /// What a row is called, in a file that is no text.
    pub(crate) noun: Option<&'static str>,
    /// For each row, the number of the line that it is a vertex of, or 0. Empty if there are no lines.
    pub(crate) lines: Vec<u32>,
    pub(crate) is_on_map: bool,
    pub(crate) pixels: Pixels,
    /// So many of the last value columns are covariates.
    pub(crate) covariates: usize,
    /// Whether the values are normals.
    pub(crate) is_oriented: bool,
    /// So many of the last rows come from a further file of lines.
    pub(crate) trusted: usize,
    /// From further files.
    pub(crate) features: Features,
    pub(crate) taken: String,
    pub(crate) warnings: Vec<Warning>,
}

impl Table {
    /// The coordinates of the rows that were kept.
    pub fn sites(&self) -> Points<'_> {
        Points::from_flat(&self.sites, self.dimension)
    }

    /// Their values, followed by any covariates.
    pub fn values(&self) -> Points<'_> {
        Points::from_flat(&self.values, self.names.len() - self.dimension)
    }

    /// How many of the last value columns are [covariates](super::TableReader::covariates).
    pub fn covariates(&self) -> usize {
        self.covariates
    }

    /// Their weights, which are none unless a column was named.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The names of the coordinates, then of the values.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The coordinate system that the file or its reader gave.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// Whether these are landmarks whose targets are on a map: those of a QGIS file, or any with a coordinate system.
    #[doc(hidden)]
    pub fn is_on_map(&self) -> bool {
        self.is_on_map
    }

    /// Whether the values are normals, of which [`fit_table`](crate::Builder::fit_table) makes a surface.
    #[doc(hidden)]
    pub fn has_normals(&self) -> bool {
        self.is_oriented
    }

    /// Skipped rows, and whatever was ambiguous or implausible.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Which columns and rows were taken, for showing to people.
    pub fn description(&self) -> &str {
        &self.taken
    }

    /// How many of the file's rows were skipped.
    pub fn skipped(&self) -> usize {
        self.skipped.len()
    }

    /// Where each row is among a single file's own, from 0. Those of a text table are its [`Fields`](super::Fields).
    pub fn source_rows(&self) -> impl Iterator<Item = usize> {
        self.places.iter().map(|place| (place[0] as usize).saturating_sub(1))
    }

    /// Which of a text table's columns are the coordinates, the values and any weight, from 0. Other files have none.
    pub fn source_columns(&self) -> &[usize] {
        &self.source_columns
    }

    /// One of a row's coordinates, values and weight, counted in that order.
    pub(super) fn number(&self, row: usize, slot: usize) -> f64 {
        let (part, index) = self.find(row, slot);
        [&self.sites, &self.values, &self.weights][part][index]
    }

    /// A coordinate or a value of every row.
    pub(super) fn column(&self, slot: usize) -> impl Iterator<Item = f64> {
        let (numbers, first, stride) = match slot.checked_sub(self.dimension) {
            None => (&self.sites, slot, self.dimension),
            Some(column) => (&self.values, column, self.names.len() - self.dimension),
        };
        numbers.chunks_exact(stride).map(move |row| row[first])
    }

    /// Leaves out these rows, which are in rising order.
    pub(super) fn skip(&mut self, rows: &[usize], reason: Reason) {
        if rows.is_empty() {
            return;
        }
        let mut are_kept = vec![true; self.places.len()];
        rows.iter().for_each(|&row| are_kept[row] = false);
        self.skipped.extend(rows.iter().map(|&row| (self.places[row], reason)));
        self.retain(&are_kept);
    }

    pub(super) fn set_number(&mut self, row: usize, slot: usize, number: f64) {
        let (part, index) = self.find(row, slot);
        [&mut self.sites, &mut self.values, &mut self.weights][part][index] = number;
    }

    fn find(&self, row: usize, slot: usize) -> (usize, usize) {
        match slot.checked_sub(self.dimension) {
            None => (0, row * self.dimension + slot),
            Some(column) if slot < self.names.len() => (1, row * (self.names.len() - self.dimension) + column),
            Some(_) => (2, row),
        }
    }

    /// The place of a row on this line, if it came next.
    pub(super) fn next_place(&self, line: usize) -> [u32; 2] {
        [(self.places.len() + self.skipped.len() + 1) as u32, line as u32]
    }

    /// A table of the same kind, with the same warnings and no rows.
    pub(super) fn blank(&self) -> Self {
        let Self { dimension, noun, is_oriented, covariates, .. } = *self;
        let (names, crs, warnings) = (self.names.clone(), self.crs.clone(), self.warnings.clone());
        Self { dimension, names, crs, noun, is_oriented, covariates, warnings, ..Self::default() }
    }

    /// Adds the rows of a table of the same kind, with `before` added to their numbers.
    pub(super) fn extend(&mut self, other: &Self, before: u32) {
        if !self.lines.is_empty() || !other.lines.is_empty() {
            let last = self.lines.iter().copied().max().unwrap_or(0);
            self.lines.resize(self.places.len(), 0);
            self.lines.extend(other.lines.iter().map(|&line| if line > 0 { last + line } else { 0 }));
            self.lines.resize(self.places.len() + other.places.len(), 0);
        }
        self.places.extend(other.places.iter().map(|&[row, line]| [row.saturating_add(before), line]));
        self.sites.extend(&other.sites);
        self.values.extend(&other.values);
        self.weights.extend(&other.weights);
    }

    /// Drops the points beyond some bounds. Lines stay whole.
    pub(super) fn keep_within(&mut self, bounds: &Bounds) {
        let is_within =
            |site: &[f64]| (0..site.len()).all(|axis| (bounds.min()[axis]..=bounds.max()[axis]).contains(&site[axis]));
        let is_on_line = |row: usize| self.lines.get(row).is_some_and(|&line| line > 0);
        let are_kept: Vec<bool> =
            self.sites().rows().enumerate().map(|(row, site)| is_within(site) || is_on_line(row)).collect();
        self.retain(&are_kept);
    }

    fn retain(&mut self, are_kept: &[bool]) {
        fn retain<T>(items: &mut Vec<T>, are_kept: &[bool]) {
            let width = items.len() / are_kept.len().max(1);
            let mut verdicts = are_kept.iter().flat_map(|&own| std::iter::repeat_n(own, width));
            items.retain(|_| verdicts.next() == Some(true));
        }
        [&mut self.sites, &mut self.values, &mut self.weights].into_iter().for_each(|own| retain(own, are_kept));
        retain(&mut self.places, are_kept);
        retain(&mut self.lines, are_kept);
    }

    /// Removes all rows.
    pub(super) fn clear(&mut self) {
        [&mut self.sites, &mut self.values, &mut self.weights].into_iter().for_each(Vec::clear);
        self.places.clear();
        self.skipped.clear();
        self.lines.clear();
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
}
