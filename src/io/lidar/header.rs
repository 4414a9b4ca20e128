//! A LAS file's header, and the checks that must come before the `las` crate may see it.

use std::io::{Read, Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::io::malformed;

/// An open file, or its contents.
pub(in crate::io) trait Source: Read + Seek + Send + Sync {}

impl<T: Read + Seek + Send + Sync> Source for T {}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    malformed(format!("the lidar data is damaged or cut short: {cause}"))
}

pub(super) fn integer(source: &mut dyn Source, start: u64, size: usize) -> Option<u64> {
    let mut bytes = [0; 8];
    source.seek(SeekFrom::Start(start)).and_then(|_| source.read_exact(&mut bytes[..size])).ok()?;
    Some(u64::from_le_bytes(bytes))
}

/// The crate allocates what a header asks for, so this holds the header's sizes against the file's.
fn check(source: &mut dyn Source, length: u64) -> Option<()> {
    let mut at = |start: u64, size: usize| integer(source, start, size);
    let (header, points, records) = (at(94, 2)?, at(96, 4)?, at(100, 4)?);
    (header >= 227 && header + 54 * records <= points && points <= length).then_some(())?;
    if (at(24, 1)?, at(25, 1)?) >= (1, 4) {
        let mut start = at(235, 8)?;
        for _ in 0..at(243, 4)? {
            start = start.checked_add(60)?.checked_add(at(start + 20, 8)?).filter(|&end| end <= length)?;
        }
    }
    Some(())
}

/// Also gives the file's length, and leaves the source at the first point.
pub(super) fn read(source: &mut dyn Source) -> Result<(las::Header, u64)> {
    let length = source.seek(SeekFrom::End(0)).map_err(damaged)?;
    check(source, length)
        .ok_or_else(|| malformed("its LAS header is cut short, or describes more than the file holds"))?;
    source.rewind().map_err(damaged)?;
    Ok((las::Header::new(source).map_err(damaged)?, length))
}
