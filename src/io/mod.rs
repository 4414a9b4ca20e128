//! Point tables and lidar in, and the model file both ways. `docs/files.md` describes the formats.

mod columns;
mod dialect;
mod lidar;
mod model;
#[cfg(feature = "cli")]
mod picture;
mod plain;
mod rows;
mod staged;
#[cfg(feature = "cli")]
pub(crate) mod strips;
mod table;
mod text;

use std::fmt::Display;
use std::path::Path;

#[cfg(feature = "cli")]
pub use picture::Picture;
pub(crate) use staged::Staged;
#[cfg(feature = "cli")]
pub(crate) use staged::remove_unfinished;
pub use table::{Table, TableReader};
#[cfg(feature = "cli")]
pub(crate) use {columns::default_names, model::is_model, text::shown};

use crate::error::{Error, ErrorKind, Result};
use crate::memory;

pub(crate) fn io_error(action: &str, path: &Path, cause: impl Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()))
}

pub(crate) fn malformed(text: impl Into<String>) -> Error {
    Error::new(ErrorKind::Format, text)
}

/// Runs another crate's decoder, which may panic on a file that it does not expect.
pub(crate) fn contained<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(malformed(format!("it is damaged, or of a kind that the decoder cannot read: {}", cause.unwrap_or("?"))))
    })
}

/// A whole file, or standard input for `-`.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    use std::io::Read;
    /// The size of a pipe is unknown, so it gets a limit instead of a check of the free memory.
    const LONGEST_STREAM: u64 = 8 << 30;
    let failed = |cause| io_error("read", path, cause);
    let mut source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        let metadata = std::fs::metadata(path).map_err(failed)?;
        if metadata.is_file() {
            memory::require(2.0 * metadata.len() as f64, &format!("reading {}", path.display()))?;
            let mut bytes = Vec::new();
            // One more, for a missing last line end.
            memory::reserve(&mut bytes, metadata.len() as usize + 1);
            return std::fs::File::open(path)
                .and_then(|mut file| file.read_to_end(&mut bytes))
                .map(|_| bytes)
                .map_err(failed);
        }
        Box::new(std::fs::File::open(path).map_err(failed)?)
    };
    let mut bytes = Vec::new();
    source.by_ref().take(1 << 21).read_to_end(&mut bytes).map_err(failed)?;
    // An endless stream without line ends is refused by the limit on a line, without reading on.
    if memchr::memchr2(b'\n', b'\r', &bytes).is_some() {
        source.take(LONGEST_STREAM).read_to_end(&mut bytes).map_err(failed)?;
    }
    if bytes.len() as u64 > LONGEST_STREAM {
        return Err(Error::new(ErrorKind::TooLarge, "a piped input is limited to 8 GiB; save it to a file"));
    }
    Ok(bytes)
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
