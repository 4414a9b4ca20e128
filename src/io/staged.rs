//! Files that appear whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use super::io_error;
use crate::error::{Error, Result};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every temporary file, and blocks new ones while the guard lives. For a signal handler.
#[cfg(feature = "cli")]
pub(crate) fn remove_unfinished() -> impl Drop {
    let paths = unfinished();
    paths.iter().for_each(|path| drop(std::fs::remove_file(path)));
    paths
}

struct Registration(PathBuf);

impl Drop for Registration {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

/// A temporary file beside its destination. Dropping it uncommitted deletes it.
pub(crate) struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
    _registration: Registration,
}

impl Staged {
    pub fn new(path: &Path) -> Result<Self> {
        // Writing through a link keeps the link.
        let destination = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = std::fs::metadata(&destination).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Err(io_error("write", path, "it is not a regular file"));
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(io_error("write", path, "it is read-only"));
        }
        let folder = destination.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut registered = unfinished();
        // Opened here so that it gets ordinary permissions, not a temporary file's private ones.
        let made = tempfile::Builder::new()
            .prefix(".thinplate-")
            .suffix(".part")
            .make_in(folder, |path| File::create_new(path));
        let file = made.map_err(|cause| io_error("write", path, cause))?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions()).map_err(|cause| io_error("write", path, cause))?;
        }
        registered.push(file.path().to_owned());
        Ok(Self { _registration: Registration(file.path().to_owned()), file, destination })
    }

    /// A staged file with these contents.
    pub fn with(path: &Path, bytes: &[u8]) -> Result<Self> {
        let staged = Self::new(path)?;
        staged.file().write_all(bytes).map_err(|cause| staged.failed(cause))?;
        Ok(staged)
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn failed(&self, cause: impl std::fmt::Display) -> Error {
        io_error("write", &self.destination, cause)
    }

    pub fn commit(self) -> Result<()> {
        self.file
            .persist(&self.destination)
            .map(drop)
            .map_err(|cause| io_error("write", &self.destination, cause.error))
    }
}
