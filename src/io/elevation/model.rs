//! An elevation raster in memory, with its samples as they were stored.

use crate::error::Warning;
use crate::grid::Grid;
use crate::io::Crs;
use crate::io::tiff::{Sample, Tags};

/// An elevation model, from a GeoTIFF or an Esri ASCII grid.
#[derive(Clone)]
pub struct Dem {
    pub(super) grid: Grid,
    pub(super) crs: Option<Crs>,
    /// The first band, in the machine's byte order.
    pub(super) bytes: Vec<u8>,
    pub(super) sample: Sample,
    pub(super) bands: usize,
    pub(super) nodata: Option<f64>,
    /// A height is a sample times the first, plus the second.
    pub(super) scaling: [f64; 2],
    /// Those that place and describe it, to write again.
    pub(super) tags: Tags,
    pub(super) warnings: Vec<Warning>,
}

/// Runs `$body` with `$kind` as the type of a sample.
macro_rules! with_kind {
    ($sample:expr, $kind:ident => $body:expr) => {
        with_kind!($sample, $kind => $body; (1, 1) u8, (1, 2) u16, (1, 4) u32, (2, 1) i8, (2, 2) i16, (2, 4) i32, (3, 8) f64)
    };
    ($sample:expr, $kind:ident => $body:expr; $($pattern:tt $own:ty),*) => {
        match ($sample.format, $sample.bytes) {
            $($pattern => { type $kind = $own; $body })*
            _ => { type $kind = f32; $body }
        }
    };
}

// One body serves every type, so for f64 its casts do nothing.
#[allow(clippy::unnecessary_cast)]
impl Dem {
    fn stored(&self, index: usize) -> f64 {
        let bytes = &self.bytes[index * self.sample.bytes..][..self.sample.bytes];
        with_kind!(self.sample, Kind => bytemuck::pod_read_unaligned::<Kind>(bytes) as f64)
    }

    /// A sample, or NaN where there is no data.
    pub(super) fn at(&self, index: usize) -> f64 {
        let number = self.stored(index);
        // The mark is text, and may have been printed with few digits.
        let is_mark = |mark: f64| {
            number == mark
                || self.sample == Sample::F32
                    && (number == f64::from(mark as f32) || mark.abs() > 1e38 && (number / mark - 1.0).abs() < 1e-5)
        };
        if !number.is_finite() || self.nodata.is_some_and(is_mark) { f64::NAN } else { number }
    }

    /// Stores the nearest sample that is not the mark of no data.
    pub(super) fn set(&mut self, index: usize, number: f64) {
        let (size, is_whole) = (self.sample.bytes, self.sample.format != Sample::F32.format);
        let (number, step) = if is_whole { (number.round(), 1.0) } else { (number, (number.abs() * 2e-7).max(1e-30)) };
        let mark = self.nodata.unwrap_or(number);
        for number in [number, mark + step, mark - step] {
            with_kind!(self.sample, Kind => self.bytes[index * size..][..size].copy_from_slice(&(number as Kind).to_ne_bytes()));
            if !self.at(index).is_nan() {
                return;
            }
        }
    }

    /// The centres of its cells.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Its coordinate system.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// What its file held that this does not.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Takes this as the mark of no data, instead of the file's.
    #[must_use]
    pub fn nodata(self, mark: f64) -> Self {
        Self { nodata: Some(mark), ..self }
    }
}

impl std::fmt::Debug for Dem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Dem").field("grid", &self.grid).field("crs", &self.crs).finish_non_exhaustive()
    }
}
