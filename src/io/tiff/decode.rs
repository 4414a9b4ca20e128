//! The samples of a TIFF's first page, as they are stored.

use std::io::Cursor;

use tiff::decoder::{BufferLayoutPreference, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use crate::error::{Error, Result};
use crate::io::malformed;
use crate::memory;

// Photometric interpretations.
const BLACK_IS_ZERO: u16 = 1;
pub(crate) const YCBCR: u16 = 6;

pub(crate) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub(crate) fn undecodable(cause: impl std::fmt::Display) -> Error {
    malformed(format!("cannot decode the image: {cause}"))
}

/// The first page's single numbers, where they lie in the file, to steer the decoder around its gaps.
struct Directory<'a>(&'a mut [u8]);

impl Directory<'_> {
    /// The place of each byte of a number, from the least significant.
    fn places(&self, start: usize, size: usize) -> impl Iterator<Item = usize> + use<> {
        let is_little = self.0[0] == b'I';
        (0..size).map(move |index| start.saturating_add(if is_little { index } else { size - 1 - index }))
    }

    fn integer(&self, start: usize, size: usize) -> Option<usize> {
        let bytes =
            self.places(start, size).zip(0..).map(|(place, index)| Some(u64::from(*self.0.get(place)?) << (8 * index)));
        bytes.sum::<Option<u64>>()?.try_into().ok()
    }

    /// Where a tag's value begins, and its size.
    fn find(&self, tag: Tag) -> Option<(usize, usize)> {
        let (word, counter) = if self.integer(2, 2)? == 43 { (8, 8) } else { (4, 2) };
        let first = self.integer(word, word)?;
        let mut entries =
            (0..self.integer(first, counter)?.min(1 << 16)).map(|entry| first + counter + entry * (4 + 2 * word));
        let entry = entries.find(|&entry| self.integer(entry, 2) == Some(tag.to_u16().into()))?;
        Some((entry + 4 + word, if self.integer(entry + 2, 2)? == 3 { 2 } else { 4 }))
    }

    fn get(&self, tag: Tag) -> Option<usize> {
        self.find(tag).and_then(|(start, size)| self.integer(start, size))
    }

    /// Gives what it was.
    fn replace(&mut self, tag: Tag, value: usize) -> Option<usize> {
        const LONG: usize = 4;
        let (old, (start, _)) = (self.get(tag)?, self.find(tag)?);
        let kind = start - 2 - if self.integer(2, 2)? == 43 { 8 } else { 4 };
        self.0.get(start + 3)?;
        for (start, size, number) in [(kind, 2, LONG), (start, 4, value)] {
            self.places(start, size).zip(number.to_le_bytes()).for_each(|(place, byte)| self.0[place] = byte);
        }
        Some(old)
    }

    /// Gives the real interpretation. Of grey, the decoder hands over every band as it is stored.
    ///
    /// Otherwise it refuses palettes and drops further bands. YCbCr stays, so that it checks the subsampling.
    fn disguise_as_grey(&mut self) -> u16 {
        match self.get(Tag::PhotometricInterpretation).map(|own| own as u16) {
            Some(YCBCR) => YCBCR,
            _ => self
                .replace(Tag::PhotometricInterpretation, BLACK_IS_ZERO.into())
                .map_or(BLACK_IS_ZERO, |own| own as u16),
        }
    }

    /// Describes any tiles as one column of whole ones.
    ///
    /// Where an edge cuts a tile, the decoder overruns planes, and reads LZW in pieces that it may fail on.
    fn stack_tiles(&mut self) -> Option<Tiling> {
        let size = [self.get(Tag::ImageWidth)?, self.get(Tag::ImageLength)?];
        let tile = [self.get(Tag::TileWidth)?, self.get(Tag::TileLength)?];
        (!tile.contains(&0)).then_some(())?;
        let rows = size[0].div_ceil(tile[0]).checked_mul(size[1].checked_next_multiple_of(tile[1])?)?;
        self.replace(Tag::ImageLength, u32::try_from(rows).ok()? as usize)?;
        self.replace(Tag::ImageWidth, tile[0])?;
        Some(Tiling { size, tile })
    }
}

#[derive(Clone, Copy)]
struct Tiling {
    size: [usize; 2],
    tile: [usize; 2],
}

impl Tiling {
    /// Where each pixel lies among the stacked tiles.
    fn places(self) -> impl Iterator<Item = usize> {
        let Self { size: [width, height], tile: [across, down] } = self;
        (0..height).flat_map(move |y| {
            let first = (y / down * width.div_ceil(across) * down + y % down) * across;
            (0..width).map(move |x| first + x / across * across * down + x % across)
        })
    }
}

pub(crate) struct Tiff<'a> {
    pub decoder: Decoder<Cursor<&'a [u8]>>,
    pub photometric: u16,
    pub size: [usize; 2],
    pub channels: usize,
    pub bits: usize,
    /// The size that the decoder sees.
    pub stacked: [usize; 2],
    tiling: Tiling,
}

impl<'a> Tiff<'a> {
    pub fn open(bytes: &'a mut [u8]) -> Result<Self> {
        let mut directory = Directory(bytes);
        let (photometric, tiling) = (directory.disguise_as_grey(), directory.stack_tiles());
        let mut limits = Limits::default();
        (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (usize::MAX, usize::MAX);
        limits.ifd_value_size = 1 << 26;
        let mut decoder = Decoder::new(Cursor::new(&*bytes)).map_err(undecodable)?.with_limits(limits);
        let stacked = <[u32; 2]>::from(decoder.dimensions().map_err(undecodable)?).map(|side| side as usize);
        let tiling = tiling.unwrap_or(Tiling { size: stacked, tile: stacked });
        let mut tiff = Self { decoder, photometric, size: tiling.size, channels: 1, bits: 1, stacked, tiling };
        let mut first = |tag: Tag| usize::from(tiff.shorts(tag).first().copied().unwrap_or(1));
        (tiff.channels, tiff.bits) = (first(Tag::SamplesPerPixel), first(Tag::BitsPerSample));
        Ok(tiff)
    }

    pub fn shorts(&mut self, tag: Tag) -> Vec<u16> {
        self.decoder.find_tag_unsigned_vec(tag).ok().flatten().unwrap_or_default()
    }

    pub fn doubles(&mut self, tag: Tag) -> Vec<f64> {
        self.decoder.get_tag_f64_vec(tag).unwrap_or_default()
    }

    pub fn text(&mut self, tag: Tag) -> Option<String> {
        self.decoder.get_tag_ascii_string(tag).ok()
    }

    /// How many further pages there are, other than reduced copies, and whether there is a mask.
    pub fn others(&mut self) -> (usize, bool) {
        let (mut pages, mut has_mask) = (0, false);
        while self.decoder.more_images() {
            if self.decoder.next_image().is_err() {
                return (pages + 1, has_mask);
            }
            match self.shorts(Tag::NewSubfileType).first().map_or(0, |kind| kind & 5) {
                0 => pages += 1,
                4 => has_mask = true,
                _ => {}
            }
        }
        (pages, has_mask)
    }

    pub fn decode(&mut self) -> Result<(DecodingResult, BufferLayoutPreference)> {
        let samples = self.stacked[0] as f64 * self.stacked[1] as f64 * self.channels as f64;
        memory::require(samples * (self.bits as f64 / 8.0 + 8.0), "decoding the image")?;
        let mut stored = DecodingResult::U8(Vec::new());
        let layout = self.decoder.read_image_to_buffer(&mut stored).map_err(undecodable)?;
        Ok((stored, layout))
    }

    /// Puts decoded samples row after row, with the bands interleaved.
    pub fn arrange<T: Copy>(&self, stored: Vec<T>, planes: usize) -> Result<Vec<T>> {
        let (count, channels) = (self.stacked[0] * self.stacked[1], self.channels);
        if stored.len() != count * channels {
            return Err(undecodable("its samples do not fill it"));
        }
        if planes == 1 && self.size == self.stacked {
            return Ok(stored);
        }
        let [to_pixel, to_band] = if planes == 1 { [channels, 1] } else { [1, count] };
        let places =
            self.tiling.places().flat_map(|pixel| (0..channels).map(move |band| pixel * to_pixel + band * to_band));
        let mut arranged = Vec::with_capacity(self.size[0] * self.size[1] * channels);
        places.for_each(|place| arranged.push(stored[place]));
        Ok(arranged)
    }
}
