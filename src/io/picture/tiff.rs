//! TIFF files as pictures.

use std::fs::File;
use std::io::Cursor;

use tiff::decoder::ifd::Value;
use tiff::decoder::{BufferLayoutPreference, DecodingResult, Limits};
use tiff::tags::Tag;

use super::contents::{Picture, check_size};
use super::pixels::{Pixels, Samples, with_numbers};
use crate::error::{Error, Result};
use crate::io::malformed;
use crate::io::strips::{Strips, TagValue, Written};
use crate::memory;

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

// Photometric interpretations.
const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const PALETTE: u16 = 3;
const CMYK: u16 = 5;
const YCBCR: u16 = 6;
// Kinds of extra sample.
const PREMULTIPLIED: u16 = 1;
const STRAIGHT: u16 = 2;

fn undecodable(cause: impl std::fmt::Display) -> Error {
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

fn shorts(decoder: &mut Decoder, tag: Tag) -> Vec<u16> {
    decoder.find_tag_unsigned_vec(tag).ok().flatten().unwrap_or_default()
}

/// Unpacks rows of 1, 2 or 4 bits a sample.
fn unpack(packed: &[u8], layout: &BufferLayoutPreference, bits: usize, row_samples: usize) -> Vec<u8> {
    let stride = layout.row_stride.map_or(packed.len(), usize::from);
    let sample = |row: &[u8], index: usize| row[index * bits / 8] >> (8 - bits - index * bits % 8) & ((1 << bits) - 1);
    packed.chunks_exact(stride).flat_map(|row| (0..row_samples).map(move |index| sample(row, index))).collect()
}

/// Every band, interleaved, and the name of their type if it had to become f32.
fn bands(
    decoder: &mut Decoder,
    size: [usize; 2],
    tiling: Tiling,
    bits: usize,
) -> Result<(Pixels, Option<&'static str>)> {
    let channels = usize::from(shorts(decoder, Tag::SamplesPerPixel).first().copied().unwrap_or(1));
    let count = size[0] * size[1];
    memory::require(count as f64 * channels as f64 * (bits as f64 / 8.0 + 8.0), "decoding the image")?;
    let mut stored = DecodingResult::U8(Vec::new());
    let layout = decoder.read_image_to_buffer(&mut stored).map_err(undecodable)?;
    macro_rules! floats {
        ($numbers:expr, $name:literal) => {
            ($numbers.into_iter().map(|number| number as f32).collect::<Vec<_>>().into(), Some($name))
        };
    }
    let (samples, converted): (Samples, _) = match (stored, bits) {
        (DecodingResult::U8(packed), 1 | 2 | 4) => {
            (unpack(&packed, &layout, bits, size[0] * channels / layout.planes).into(), None)
        }
        (DecodingResult::U8(numbers), 8) => (numbers.into(), None),
        (DecodingResult::U16(numbers), 16) => (numbers.into(), None),
        (DecodingResult::F32(numbers), 32) => (numbers.into(), None),
        (DecodingResult::F16(numbers), 16) => (numbers.into_iter().map(f32::from).collect::<Vec<_>>().into(), None),
        (DecodingResult::I8(numbers), 8) => floats!(numbers, "signed 8-bit"),
        (DecodingResult::I16(numbers), 16) => floats!(numbers, "signed 16-bit"),
        (DecodingResult::I32(numbers), 32) => floats!(numbers, "signed 32-bit"),
        (DecodingResult::U32(numbers), 32) => floats!(numbers, "32-bit"),
        (DecodingResult::F64(numbers), 64) => floats!(numbers, "f64"),
        _ => return Err(undecodable(format_args!("TIFF samples of {bits} bits are not read"))),
    };
    if with_numbers!(&samples, numbers => numbers.len()) != count * channels {
        return Err(undecodable("its samples do not fill it"));
    }
    let samples = if layout.planes == 1 && tiling.size == size {
        samples
    } else {
        let [to_pixel, to_band] = if layout.planes == 1 { [channels, 1] } else { [1, count] };
        let places = tiling.places().flat_map(|pixel| (0..channels).map(move |band| pixel * to_pixel + band * to_band));
        with_numbers!(samples, stored => places.map(|place| stored[place]).collect::<Vec<_>>().into())
    };
    Ok((Pixels { samples, channels }, converted))
}

/// Looks up the first channel, and keeps any second as alpha. The depth is 8 bits where that loses nothing.
fn apply_palette(indexed: &Pixels, palette: &[u16], nodata: Option<f32>) -> Result<Pixels> {
    let (entries, full) = (palette.len() / 3, indexed.full());
    let channels = if indexed.channels == 2 || nodata.is_some() { 4 } else { 3 };
    let mut colours: Vec<u16> = Vec::new();
    with_numbers!(&indexed.samples, numbers => for pixel in numbers.chunks_exact(indexed.channels) {
        let level = |channel: usize| pixel.get(channel).map_or(full, |&number| Into::<f32>::into(number));
        let index = level(0) as usize;
        if index >= entries {
            return Err(undecodable("its palette is too short"));
        }
        let alpha = if Some(level(0)) == nodata { 0 } else { (level(1) / full * 65535.0).round() as u16 };
        colours.extend(&[palette[index], palette[entries + index], palette[2 * entries + index], alpha][..channels]);
    });
    // Writers widen 8 bits by 257 or by 256, and old ones not at all.
    let shift = if palette.iter().all(|&level| level < 256) { 0 } else { 8 };
    if indexed.sample_bytes() == 1 && (shift == 0 || palette.iter().all(|level| level % 257 == 0 || level % 256 == 0)) {
        let narrow = |(index, level): (usize, &u16)| (level >> if index % channels == 3 { 8 } else { shift }) as u8;
        return Ok(Pixels::new(colours.iter().enumerate().map(narrow).collect::<Vec<_>>(), channels));
    }
    Ok(Pixels::new(colours, channels))
}

/// Grey or RGB from the stored colours, with any alpha after them. `top` is the highest stored level.
fn to_colours(stored: Pixels, photometric: u16, top: f32) -> Pixels {
    let (full, channels) = (stored.full(), stored.channels);
    let stored = if top == full {
        stored
    } else {
        stored.map(channels, &|old, new| new.iter_mut().zip(old).for_each(|(new, old)| *new = old * full / top))
    };
    match photometric {
        WHITE_IS_ZERO => stored.map(channels, &|old, new| {
            new.copy_from_slice(old);
            new[0] = full - old[0];
        }),
        CMYK => stored.map(channels - 1, &|old, new| {
            (0..3).for_each(|ink| new[ink] = (full - old[ink]) * (full - old[3]) / full);
            new[3..].copy_from_slice(&old[4..]);
        }),
        YCBCR => stored.map(channels, &|old, new| {
            let [blue, red] = [old[1], old[2]].map(|level| level - (full + 1.0) / 2.0);
            new.copy_from_slice(old);
            new[..3]
                .copy_from_slice(&[1.402 * red, -0.344136 * blue - 0.714136 * red, 1.772 * blue].map(|x| old[0] + x));
        }),
        _ => stored,
    }
}

fn resolution(decoder: &mut Decoder) -> Option<[f64; 2]> {
    let to_inches = match shorts(decoder, Tag::ResolutionUnit)[..] {
        [] | [2] => 1.0,
        [3] => 2.54,
        _ => return None,
    };
    let mut along = |tag: Tag| match decoder.find_tag(tag) {
        Ok(Some(Value::Rational(n @ 1.., d @ 1..))) => Some(to_inches * f64::from(n) / f64::from(d)),
        _ => None,
    };
    Some([along(Tag::XResolution)?, along(Tag::YResolution)?])
}

fn warn_of_other_pages(decoder: &mut Decoder, picture: &mut Picture) {
    let (mut pages, mut has_mask) = (1, false);
    while decoder.more_images() {
        if decoder.next_image().is_err() {
            pages += 1;
            break;
        }
        // A reduced copy holds nothing of its own.
        match shorts(decoder, Tag::NewSubfileType).first().map_or(0, |kind| kind & 5) {
            0 => pages += 1,
            4 => has_mask = true,
            _ => {}
        }
    }
    if pages > 1 {
        picture.warn(format!("the image has {pages} pages, and only the first is kept"));
    }
    if has_mask {
        picture.warn("the image's separate mask is dropped");
    }
}

pub(super) fn read(mut bytes: Vec<u8>) -> Result<Picture> {
    let mut directory = Directory(&mut bytes);
    let (photometric, tiling) = (directory.disguise_as_grey(), directory.stack_tiles());
    let colours = match photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => 1,
        RGB | YCBCR => 3,
        CMYK => 4,
        _ => return Err(undecodable(format_args!("TIFF colour space {photometric} is not read; convert it to RGB"))),
    };
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (usize::MAX, usize::MAX);
    limits.ifd_value_size = 1 << 26;
    let decoder = &mut Decoder::new(Cursor::new(&bytes)).map_err(undecodable)?.with_limits(limits);
    let stacked = <[u32; 2]>::from(decoder.dimensions().map_err(undecodable)?).map(|side| side as usize);
    let tiling @ Tiling { size, .. } = tiling.unwrap_or(Tiling { size: stacked, tile: stacked });
    check_size(size)?;
    let bits = usize::from(shorts(decoder, Tag::BitsPerSample).first().copied().unwrap_or(1));
    let (stored, converted) = bands(decoder, stacked, tiling, bits)?;
    let further = stored.channels.checked_sub(colours).ok_or_else(|| undecodable("it has too few bands"))?;
    let mut kinds = shorts(decoder, Tag::ExtraSamples);
    // Many writers leave the tag out of RGBA.
    kinds.resize(further, if (photometric, further) == (RGB, 1) { STRAIGHT } else { 0 });
    let own = colours + usize::from(matches!(kinds[..], [PREMULTIPLIED | STRAIGHT, ..]));
    let extras: Vec<_> = (own..stored.channels).map(|band| (stored.select(&[band]), kinds[band - colours])).collect();
    let stored = if extras.is_empty() { stored } else { stored.select(&Vec::from_iter(0..own)) };

    let mut nodata = decoder.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse().ok());
    let top = if bits < 8 { ((1 << bits) - 1) as f32 } else { stored.full() };
    let pixels = match photometric {
        PALETTE => apply_palette(&stored, &shorts(decoder, Tag::ColorMap), nodata.take())?,
        _ => to_colours(stored, photometric, top),
    };
    let mut picture = Picture { nodata, resolution: resolution(decoder), ..Picture::new(size, pixels) };
    if extras.first().is_some_and(|extra| extra.0.sample_bytes() != picture.pixels.sample_bytes()) {
        picture.warn("the bands beside the image's palette are dropped");
    } else {
        picture.extras = extras;
    }
    if kinds.first() == Some(&PREMULTIPLIED) {
        picture.pixels = picture.pixels.scaled_by_alpha(|alpha| if alpha > 0.0 { alpha.recip() } else { 0.0 });
        picture.is_premultiplied = true;
    }
    if photometric == CMYK {
        picture.warn("the image is CMYK, and is converted to RGB without any colour profile");
    } else {
        picture.profile = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
    }
    if let Some(name) = converted {
        picture.warn(format!("the image's {name} samples become f32"));
    }
    let places = [Tag::ModelTiepointTag, Tag::ModelTransformationTag, Tag::GeoKeyDirectoryTag];
    if places.into_iter().any(|tag| decoder.image_ifd().find_entry(tag).is_some()) {
        picture.warn_of_georeferencing();
    }
    picture.turn_upright(shorts(decoder, Tag::Orientation).first().map_or(1, |&orientation| orientation as u8));
    warn_of_other_pages(decoder, &mut picture);
    Ok(picture)
}

pub(super) fn write(picture: &Picture, file: &File) -> Written {
    let alpha = picture.has_alpha().then_some(if picture.is_premultiplied { PREMULTIPLIED } else { STRAIGHT });
    let mut tags = Vec::new();
    tags.extend(picture.profile.clone().map(|profile| (Tag::IccProfile, TagValue::Bytes(profile))));
    tags.extend(
        picture.nodata.map(|level| (Tag::GdalNodata, TagValue::Text(f64::from(level).to_string().to_lowercase()))),
    );
    if let Some([x, y]) = picture.resolution {
        tags.extend([(Tag::XResolution, TagValue::Ratio(x)), (Tag::YResolution, TagValue::Ratio(y))]);
        tags.push((Tag::ResolutionUnit, TagValue::Shorts(vec![2])));
    }
    let premultiplied = picture.is_premultiplied.then(|| picture.pixels.scaled_by_alpha(|alpha| alpha));
    let (pixels, sample_bytes) = (premultiplied.as_ref().unwrap_or(&picture.pixels), picture.pixels.sample_bytes());
    let extras = alpha.into_iter().chain(picture.extras.iter().map(|extra| extra.1)).collect();
    Strips { size: picture.size, sample_bytes, colours: picture.colours(), extras, tags }.write(file, &mut |write| {
        if picture.extras.is_empty() {
            return write(pixels.bytes());
        }
        let mut all = Vec::new();
        for (index, pixel) in pixels.bytes().chunks_exact(pixels.channels * sample_bytes).enumerate() {
            all.extend(pixel);
            picture
                .extras
                .iter()
                .for_each(|(band, _)| all.extend(&band.bytes()[index * sample_bytes..][..sample_bytes]));
        }
        write(&all)
    })
}
