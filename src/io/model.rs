//! Model files on disk.

use std::path::Path;

use super::{Crs, Staged, malformed, read_bytes};
use crate::error::Result;
use crate::spline::Spline;

impl Spline {
    /// Writes a model file. Whatever happens, `path` holds the old file or the whole new one.
    ///
    /// # Errors
    ///
    /// `Io` if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let staged = Staged::with(path.as_ref(), &self.to_bytes())?;
        staged.file().sync_all().map_err(|cause| staged.failed(cause))?;
        staged.commit()
    }

    /// Reads a model file of this or any earlier version.
    ///
    /// # Errors
    ///
    /// `Io` if the file cannot be read, and those of [`from_bytes`](Self::from_bytes).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_file(&read_bytes(path.as_ref())?, path.as_ref())
    }

    /// To the model file a coordinate system is only text. What is made from the file needs to understand it.
    pub(super) fn from_file(bytes: &[u8], path: &Path) -> Result<Self> {
        let spline = Self::from_bytes(bytes).map_err(|error| error.in_file(path))?;
        if !spline.model.crs.is_empty() && spline.model.crs.parse::<Crs>().is_err() {
            return Err(malformed("the model's coordinate system is not one that this version knows").in_file(path));
        }
        Ok(spline)
    }
}
