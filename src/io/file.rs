//! What every reader and writer needs: a file's bytes, and errors about it.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result, malformed};
use crate::memory;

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
    let failed = |cause| Error::of_file("read", path, cause);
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

/// Text from a file, made short and safe to show in a terminal.
pub(crate) fn shown(text: &str) -> String {
    let mut short: String = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().count() > 60 {
        short.push('…');
    }
    short
}

/// The file of the same name with this extension, in either case.
#[cfg(any(feature = "raster", feature = "vector"))]
pub(super) fn beside(path: &Path, extension: &str) -> Option<std::path::PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .into_iter()
        .map(|own| path.with_extension(own))
        .find(|own| own.is_file())
}

pub(super) fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    use std::io::Read;
    let (mut decoder, mut plain) = (flate2::read::MultiGzDecoder::new(bytes), Vec::new());
    let damaged = |cause| malformed(format!("the gzip archive is damaged or cut short: {cause}"));
    // Tables shrink to a tenth at best. An archive that was made to exhaust the memory grows a thousandfold.
    let most = bytes.len().saturating_mul(100).max(256 << 20);
    while decoder.by_ref().take(1 << 24).read_to_end(&mut plain).map_err(damaged)? > 0 {
        if plain.len() > most {
            let text = "the gzip archive inflates beyond the limit of 100 times its size, or 256 MiB if that is more";
            return Err(Error::new(ErrorKind::TooLarge, text).advise("unpack it first"));
        }
        memory::require(2.0 * plain.len() as f64, "unpacking")?;
    }
    Ok(plain)
}
