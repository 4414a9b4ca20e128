//! Filling an elevation raster's voids, and writing it again.

use std::borrow::Cow;
use std::path::Path;

use rayon::prelude::*;
use tiff::tags::Tag;

use super::all_void;
use super::model::Dem;
use crate::error::{Error, Hint, Result, Warning, WarningKind};
use crate::io::nodata::{Marks, mark_in_words};
use crate::io::tiff::{Sample, Shape, TagValue};
use crate::io::{Staged, extension, foreign, side};
use crate::survey::Voids;

impl Dem {
    /// Fills each void from the cells around it, and gives how many cells each had. No other cell changes.
    ///
    /// A usual mark such as −9999 is a void too, with a warning, if it stands apart from the other cells.
    ///
    /// # Errors
    ///
    /// If no cell has data, or the fit around a void fails. The error then says which void.
    pub fn fill(&mut self) -> Result<Vec<usize>> {
        self.fill_voids(true)
    }

    /// Like [`fill`](Self::fill), but leaves the voids that reach the raster's edge, which may lie outside the survey.
    ///
    /// # Errors
    ///
    /// Those of [`fill`](Self::fill).
    pub fn fill_enclosed(&mut self) -> Result<Vec<usize>> {
        self.fill_voids(false)
    }

    /// How many cells [`fill`](Self::fill) would fill, and [`fill_enclosed`](Self::fill_enclosed) would not.
    #[doc(hidden)]
    pub fn open_cells(&self) -> usize {
        let voids =
            Voids { size: [self.grid.size[0], self.grid.size[1]], aspect: 1.0, height: &|index| self.at(index) };
        voids.find().iter().filter(|void| voids.is_open(void)).map(Vec::len).sum()
    }

    /// The cells with a mark of no data that the file does not declare.
    pub(super) fn suspects(&self) -> Vec<(usize, f64)> {
        let cells = (0..self.grid.samples()).map(|index| (index, self.at(index))).filter(|cell| !cell.1.is_nan());
        if self.keeps_all { Vec::new() } else { Marks::among(cells, true).apart }
    }

    /// With such cells as voids, and a warning.
    pub(in crate::io) fn without_marks(mut self) -> Self {
        self.distrust_marks();
        self
    }

    fn distrust_marks(&mut self) {
        let mut suspects = self.suspects();
        suspects.sort_by(|a, b| a.1.total_cmp(&b.1));
        for cells in suspects.chunk_by(|a, b| a.1 == b.1) {
            let ((first, mark), width) = (cells[0], self.grid.size[0]);
            let text = format!(
                "the no-data mark {} is taken for a void in {} of the cells, the first at row {}, column {}",
                mark_in_words(mark),
                cells.len(),
                first / width + 1,
                first % width + 1
            );
            self.warnings.push(Warning::of(WarningKind::SkippedRows, text).advise(Hint::KeepAllRows));
            self.marks.push(mark);
        }
    }

    fn fill_voids(&mut self, fills_open: bool) -> Result<Vec<usize>> {
        self.distrust_marks();
        let unit = self.crs.as_ref().and_then(|crs| crs.unit).filter(|unit| unit.is_angle);
        let squash = unit
            .map_or(1.0, |unit| (self.grid.coordinate(1, self.grid.size[1] / 2) * unit.size).to_radians().cos().abs());
        let aspect = (self.grid.step[1] / self.grid.step[0] / squash).abs().clamp(0.05, 20.0);
        let voids = Voids { size: [self.grid.size[0], self.grid.size[1]], aspect, height: &|index| self.at(index) };
        let mut all = voids.find();
        if all.first().is_some_and(|void| void.len() == self.grid.samples()) {
            return Err(all_void());
        }
        all.retain(|void| fills_open || !voids.is_open(void));
        let fill = |void: &Vec<usize>| {
            let place =
                || format!("the void at row {}, column {}", void[0] / voids.size[0] + 1, void[0] % voids.size[0] + 1);
            voids.fill(void).map_err(|error| error.context(place()))
        };
        let heights: Vec<Vec<f64>> = all.par_iter().map(fill).collect::<Result<_>>()?;
        all.iter().flatten().zip(heights.into_iter().flatten()).for_each(|(&index, height)| self.set(index, height));
        Ok(all.iter().map(Vec::len).collect())
    }

    /// The same raster with a declared mark in each void that only a mask or an undeclared mark shows.
    fn with_voids_marked(&self) -> Result<Cow<'_, Self>> {
        let cells = || 0..self.grid.samples();
        let is_unmarked =
            |index: &usize| self.hidden.get(*index) == Some(&true) || self.marks.contains(&self.stored(*index));
        if !cells().any(|index| is_unmarked(&index)) {
            return Ok(Cow::Borrowed(self));
        }
        let is_free = |mark: &f64| cells().all(|index| self.at(index) != *mark);
        let usual = (self.sample.format == Sample::F32.format)
            .then_some(f64::NAN)
            .or(self.extremes_of_type().into_iter().find(is_free));
        let fault =
            || Error::invalid("its heights use the whole range of their type, which leaves no mark for the voids");
        let mark = self.nodata.or(self.marks.first().copied()).or(usual).ok_or_else(fault)?;
        let mut marked = self.clone().nodata(mark);
        cells().filter(is_unmarked).for_each(|index| marked.store(index, mark));
        Ok(Cow::Owned(marked))
    }

    /// Fails if [`save`](Self::save) would refuse this raster. Otherwise tells of older files that would spoil it.
    #[doc(hidden)]
    pub fn check_saving(&self, path: impl AsRef<Path>) -> Result<Option<Warning>> {
        if !["tif", "tiff"].contains(&extension(path.as_ref()).as_str()) {
            return Err(Error::invalid("an elevation model is saved as a .tif file"));
        }
        if self.bands > 1 {
            let text = format!("the raster has {} bands, and all but one would be lost", self.bands);
            return Err(self
                .path
                .iter()
                .fold(Error::invalid(text).advise(&*foreign::translation("-b 1 ")), |error, path| {
                    error.in_file(path)
                }));
        }
        Ok(side::stale(path.as_ref()))
    }

    /// Writes a GeoTIFF with the same type of sample, compression, placement and mark of no data.
    ///
    /// What files beside the raster said of it goes into the GeoTIFF itself. Any mask becomes a mark of no data.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for another extension or a raster of several bands, and `Io` if the file cannot be written. Any
    /// older file is then left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.check_saving(&path)?;
        let (staged, own, mut tags) = (Staged::new(path)?, self.with_voids_marked()?, self.tags.clone());
        tags.extend(own.nodata.map(|mark| (Tag::GdalNodata, TagValue::Text(mark.to_string().to_lowercase()))));
        tags.extend(self.notes.tag());
        let shape = Shape {
            size: [self.grid.size[0], self.grid.size[1]],
            sample: self.sample,
            colours: 1,
            extras: Vec::new(),
            tags,
        };
        shape.write_compressed(staged.file(), &own.bytes, self.compression).map_err(|cause| staged.failed(cause))?;
        staged.commit()
    }
}
