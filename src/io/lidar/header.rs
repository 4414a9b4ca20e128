//! What must be done to a LAS header before the `las` crate may see it.

fn integer(bytes: &[u8], start: u64, size: usize) -> Option<u64> {
    let field = bytes.get(usize::try_from(start).ok()?..)?.get(..size)?;
    Some(field.iter().rev().fold(0, |sum: u64, &byte| sum << 8 | u64::from(byte)))
}

/// Where the compressor's description begins.
fn compressor(bytes: &[u8]) -> Option<u64> {
    let mut start = integer(bytes, 94, 2)?;
    for _ in 0..integer(bytes, 100, 4)? {
        if bytes.get(start as usize + 2..)?.starts_with(b"laszip encoded") {
            return Some(start + 54);
        }
        start += 54 + integer(bytes, start + 20, 2)?;
    }
    None
}

/// The crate allocates what a header asks for, so this holds the header's sizes against the file's.
pub(super) fn prepare(bytes: &mut [u8]) -> Option<()> {
    const UNCHUNKED: u64 = 1;
    let length = bytes.len() as u64;
    let at = |start: u64, size: usize| integer(bytes, start, size);
    let (header, points, records) = (at(94, 2)?, at(96, 4)?, at(100, 4)?);
    (header >= 227 && header + 54 * records <= points && points <= length).then_some(())?;
    if (bytes[24], bytes[25]) >= (1, 4) {
        let mut start = at(235, 8)?;
        for _ in 0..at(243, 4)? {
            start = start.checked_add(60)?.checked_add(at(start + 20, 8)?).filter(|&end| end <= length)?;
        }
    }
    let Some(compressor) = compressor(bytes).filter(|_| bytes[104] & 0xc0 != 0) else { return Some(()) };
    if at(compressor, 2)? == UNCHUNKED {
        // Such files give their chunks the size that later came to mean "look in the table", and have no table.
        bytes.get_mut(compressor as usize + 12..)?.get_mut(..4)?.copy_from_slice(&(u32::MAX - 1).to_le_bytes());
    } else if let Some(chunks) = at(points, 8).and_then(|table| at(table.checked_add(4)?, 4)) {
        (chunks <= length).then_some(())?;
    }
    Some(())
}
