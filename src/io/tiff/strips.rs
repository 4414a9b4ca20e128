//! Writing an uncompressed TIFF in strips.

use std::fs::File;
use std::io::Write;

use tiff::tags::Tag;

use super::directory::{Shape, TagValue, Written, head};

/// Hands a file's samples, piece by piece, to the function that writes them.
type Pieces<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[u8]) -> Written) -> Written;

impl Shape {
    pub fn write_strips(&self, mut file: &File, samples: Pieces) -> Written {
        let (height, row_bytes) =
            (self.size[1] as u64, (self.sample.bytes * self.channels()) as u64 * self.size[0] as u64);
        // Strips are only an index into the samples, so they need not be the pieces.
        let strip_rows = ((1 << 16) / row_bytes).max(1);
        let rows = || (0..height).step_by(strip_rows as usize);
        let page = |start: u64| {
            let layout = vec![
                (Tag::Compression, TagValue::Shorts(vec![1])),
                (Tag::RowsPerStrip, TagValue::Long(strip_rows as u32)),
                (Tag::StripOffsets, TagValue::Offsets(rows().map(|row| start + row * row_bytes).collect())),
                (
                    Tag::StripByteCounts,
                    TagValue::Offsets(rows().map(|row| strip_rows.min(height - row) * row_bytes).collect()),
                ),
            ];
            vec![[self.all_tags(), layout].concat()]
        };
        file.write_all(&head("", row_bytes * height, &page))?;
        samples(&mut |bytes| Ok(file.write_all(bytes)?))
    }
}
