//! The records of a LAS or LAZ file's points, a batch at a time.

use std::collections::VecDeque;
use std::io::{Read, Seek, SeekFrom};

use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::{DecompressionSelection, LasZipDecompressor, LazVlr};

use super::header::{Source, damaged, integer};
use crate::error::Result;

/// Points in a batch. LAZ usually has 50,000 in a chunk, and a batch's chunks are decoded in parallel.
const BATCH: u64 = 400_000;

enum Decoder {
    Plain(Box<dyn Source>),
    Chunks(Box<dyn Source>, LazVlr, VecDeque<ChunkTableEntry>),
    /// For a file without a table of chunks, or whose chunks are too large for a batch.
    Stream(LasZipDecompressor<'static, Box<dyn Source>>),
}

pub(super) struct Records {
    decoder: Decoder,
    fields: DecompressionSelection,
    size: usize,
    left: u64,
    batch: Vec<u8>,
}

/// Also gives whether the file has chunks.
fn compressor(header: &las::Header) -> Result<(LazVlr, bool)> {
    let record = header.vlrs().iter().find(|record| las::laz::is_laszip_vlr(record));
    let mut bytes = record.ok_or_else(|| damaged("its compressor is not described"))?.data.clone();
    let has_chunks = !bytes.starts_with(&[1, 0]);
    if let Some(size) = bytes.get_mut(12..16).filter(|_| !has_chunks) {
        // Such files give their chunks the size that later came to mean "look in the table", and have no table.
        size.copy_from_slice(&(u32::MAX - 1).to_le_bytes());
    }
    Ok((LazVlr::from_buffer(bytes).map_err(damaged)?, has_chunks))
}

/// The chunks, if their table is sound and each fits a batch. The last has only the points that are left for it.
fn chunks(source: &mut dyn Source, laz: &LazVlr, points: u64, length: u64) -> Option<VecDeque<ChunkTableEntry>> {
    let (table, mut left) = (ChunkTable::read_from(source, laz).ok()?, points);
    let shortened = |chunk: &ChunkTableEntry| {
        let point_count = chunk.point_count.min(left);
        left -= point_count;
        ChunkTableEntry { point_count, ..*chunk }
    };
    let chunks: VecDeque<_> = table.as_ref().iter().map(shortened).filter(|own| own.point_count > 0).collect();
    let bytes = chunks.iter().fold(0u64, |sum, chunk| sum.saturating_add(chunk.byte_count));
    (left == 0 && bytes <= length && chunks.iter().all(|chunk| chunk.point_count <= 2 * BATCH)).then_some(chunks)
}

impl Records {
    /// The source is at the first point. In point formats from 6 on, the fields that are not needed stay undecoded.
    pub fn new(mut source: Box<dyn Source>, header: &las::Header, length: u64, needs_intensity: bool) -> Result<Self> {
        let (left, size) = (header.number_of_points(), usize::from(header.point_format().len()));
        let fields = DecompressionSelection::base().decompress_z().decompress_classification().decompress_flags();
        let fields = if needs_intensity { fields.decompress_intensity() } else { fields };
        if !header.point_format().is_compressed || left == 0 {
            return Ok(Self { decoder: Decoder::Plain(source), fields, size, left, batch: Vec::new() });
        }
        let ((laz, has_chunks), start) = (compressor(header)?, source.stream_position().map_err(damaged)?);
        // The crate allocates what the table asks for. A writer that could not seek puts the table's place at the end.
        let place = integer(&mut source, start, 8).filter(|&place| place as i64 > start as i64);
        let place = place.or_else(|| integer(&mut source, length - 8, 8));
        let count = place.and_then(|place| integer(&mut source, place.checked_add(4)?, 4));
        if laz.items_size() != size as u64 || has_chunks && count.is_some_and(|count| count > length) {
            return Err(damaged("its compressor's description does not suit its points"));
        }
        source.seek(SeekFrom::Start(start)).map_err(damaged)?;
        let decoder = match has_chunks.then(|| chunks(&mut source, &laz, left, length)).flatten() {
            Some(chunks) => Decoder::Chunks(source, laz, chunks),
            None => {
                source.seek(SeekFrom::Start(start)).map_err(damaged)?;
                Decoder::Stream(LasZipDecompressor::selective(source, laz, fields).map_err(damaged)?)
            }
        };
        Ok(Self { decoder, fields, size, left, batch: Vec::new() })
    }

    pub fn is_done(&self) -> bool {
        self.left == 0
    }

    /// The next batch, which does not depend on the number of threads.
    pub fn next(&mut self) -> Result<impl ExactSizeIterator<Item = &[u8]>> {
        // Records are seldom longer, but a damaged header may say that they are vast.
        let most = self.left.min(BATCH * 80 / self.size.max(80) as u64);
        let (size, batch) = (self.size, &mut self.batch);
        batch.resize(most as usize * size, 0);
        match &mut self.decoder {
            Decoder::Plain(source) => source.read_exact(batch).map_err(damaged)?,
            Decoder::Stream(stream) => stream.decompress_many(batch).map_err(damaged)?,
            Decoder::Chunks(source, laz, chunks) => {
                let (mut own, mut points) = (Vec::new(), 0);
                while let Some(chunk) = chunks.pop_front_if(|_| points < most) {
                    points += chunk.point_count;
                    own.push(chunk);
                }
                let mut compressed = vec![0; own.iter().map(|chunk| chunk.byte_count as usize).sum()];
                source.read_exact(&mut compressed).map_err(damaged)?;
                batch.resize(points as usize * size, 0);
                laz::par_decompress_selective(&compressed, batch, laz, &own, self.fields).map_err(damaged)?;
            }
        }
        self.left -= (batch.len() / size) as u64;
        Ok(batch.chunks_exact(size))
    }
}
