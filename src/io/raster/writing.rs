//! From bands to a staged file, in any format.

use super::band::{Band, EMPTY_RANGE, widen};
use super::file::RasterFile;
use super::format::Format;
use super::{ascii, geotiff, plain};
use crate::error::{Error, Hint, Result, Warning, WarningKind};
use crate::grid::{Bounds, Grid};
use crate::io::Staged;
use crate::warp::WarpPlan;

impl RasterFile {
    /// Writes the raster and any sidecar, ready to commit.
    pub fn write(&self, bands: impl Iterator<Item = Band>) -> Result<Staged> {
        let staged = Staged::new(&self.path)?;
        let mut seen = EMPTY_RANGE;
        let tracks = self.format.has_sidecar() && self.range.is_none();
        let mut bands = bands.inspect(|band| seen = if tracks { widen(seen, band) } else { seen });
        let file = staged.file();
        #[cfg(target_os = "linux")]
        self.reserve(file);
        let written = match self.format {
            Format::GeoTiff => geotiff::write(self, file, &mut bands),
            Format::Ascii => ascii::write(&self.grid, file, &mut bands),
            Format::R32 | Format::Npy => plain::floats(self, file, &mut bands),
            Format::R16 => plain::r16(self, file, &mut bands),
            Format::Png => plain::png(self, file, &mut bands),
            Format::Exr => plain::exr(self, file, &mut bands),
        };
        written.map_err(|cause| staged.failed(cause))?;
        let companion = self
            .companion()
            .map(|path| Staged::with(&path, self.prj().unwrap_or_else(|| self.sidecar(seen)).as_bytes()));
        Ok(companion.transpose()?.into_iter().fold(staged, Staged::and))
    }

    /// Has the file system set aside the samples' room at once, which makes writing them a third quicker on ext4.
    #[cfg(target_os = "linux")]
    fn reserve(&self, file: &std::fs::File) {
        let bytes = match self.format {
            Format::GeoTiff if !self.is_for_cloud => 4,
            Format::R32 | Format::Npy | Format::Exr => 4,
            Format::R16 => 2,
            _ => return,
        };
        let length = (self.grid.samples() as u64).saturating_mul(bytes * self.channels as u64);
        // Not every file system can. If the disk is full, writing will say so.
        _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, length);
    }

    /// What its readers may stumble over.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if self.format != Format::Ascii {
            return warnings;
        }
        if ascii::cell_size(&self.grid).is_none() {
            let text = "the cells are not square, which Esri's readers of .asc refuse";
            warnings.push(Warning::of(WarningKind::Compatibility, text).advise(Hint::GiveCell));
        }
        if self.crs.is_some() && self.prj().is_none() {
            let text = "the coordinate system has no WKT for a .prj, and is dropped";
            warnings.push(Warning::of(WarningKind::Dropped, text).advise("write .tif").advise(Hint::GiveCrs));
        }
        if self.prj().is_none() && self.path.with_extension("prj").exists() {
            let text = "an older .prj beside the .asc will be taken as its coordinate system";
            warnings.push(Warning::of(WarningKind::Compatibility, text));
        }
        warnings
    }
}

impl WarpPlan {
    /// Writes the [`displacements`](Self::displacements) as two channels of a .tif, .npy or .r32 file, ready to commit.
    ///
    /// The last two get a sidecar, with `.json` after the file's name.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for another extension, and `Io` if the file cannot be written.
    pub fn stage_displacements(&self, path: impl AsRef<std::path::Path>) -> Result<Staged> {
        let format = Format::of(path.as_ref()).filter(|format| format.holds(2, 2));
        let format = format.ok_or_else(|| Error::invalid("the displacements are a .tif, .npy or .r32 file"))?;
        // A raster's y runs north, so the image's rows lie at negative y, as a GIS shows any plain image.
        let [width, height] = self.size().map(|side| side as f64);
        let grid = Grid::cells(self.size(), &Bounds::new([0.0, -height], [width, 0.0])?)?;
        let path = path.as_ref().to_owned();
        let file = RasterFile {
            path,
            format,
            grid,
            channels: 2,
            range: None,
            is_masked: false,
            is_for_cloud: false,
            crs: None,
            engine: None,
        };
        file.write(std::iter::once(self.displacements()?.into_flattened().into()))
    }
}
