//! From a file's bytes to UTF-8 lines.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, ErrorKind, Result};
use crate::io::malformed;

const LONGEST_LINE: usize = 1 << 20;

/// The text, with every line ended by `\n`.
pub(super) fn decode(mut bytes: Vec<u8>) -> Result<String> {
    let zeros = |parity: usize| bytes.iter().take(512).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let most = bytes.len().min(512) / 4;
    let (encoding, mark) = match Encoding::for_bom(&bytes) {
        Some(marked) => marked,
        None if zeros(1) > most && zeros(0) < most => (UTF_16LE, 0),
        None if zeros(0) > most && zeros(1) < most => (UTF_16BE, 0),
        None => (UTF_8, 0),
    };
    bytes.drain(..mark);
    let mut text = if encoding == UTF_8 {
        String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned())
    } else {
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
        decoded.ok_or_else(|| malformed("its UTF-16 text is cut short or damaged"))?.into_owned()
    };
    // DOS tools end a file with this.
    text.truncate(text.trim_end_matches('\x1a').len());
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.ends_with('\n') {
        text.push('\n');
    }
    let line_at = |position: usize| 1 + lines_in(&text.as_bytes()[..position]);
    if let Some(line) = memchr::memchr(0, text.as_bytes()).map(line_at) {
        return Err(malformed(format!(
            "line {line} has a zero byte, so this is not a table in UTF-8, UTF-16 or Windows-1252"
        )));
    }
    let mut start = 0;
    // Leaping to the last line end within the limit spares looking at every line.
    while let Some(window) = text.as_bytes().get(start..=start + LONGEST_LINE) {
        let Some(end) = memchr::memrchr(b'\n', window) else {
            let text = format!("line {} is longer than the limit of 1 MiB", line_at(start));
            return Err(Error::new(ErrorKind::TooLarge, text));
        };
        start += end + 1;
    }
    Ok(text)
}

pub(super) fn lines_in(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}
