//! Writing an uncompressed TIFF in strips, for rasters and pictures alike.

use std::fs::File;
use std::io::{BufWriter, Write};

use tiff::encoder::{Rational, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::{SampleFormat, Tag, Type};

/// What a format's library reports. The caller adds the file's name.
pub(crate) type Written = Result<(), Box<dyn std::error::Error + Send + Sync>>;
/// Hands a file's samples, piece by piece, to the function that writes them.
pub(crate) type Pieces<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[u8]) -> Written) -> Written;

pub(crate) enum TagValue {
    Shorts(Vec<u16>),
    Doubles(Vec<f64>),
    Ratio(f64),
    Text(String),
    Bytes(Vec<u8>),
}

/// Interleaved channels in the machine's byte order. Samples of four bytes are floats.
pub(crate) struct Strips {
    pub size: [usize; 2],
    pub sample_bytes: usize,
    /// 1 for grey or 3 for RGB.
    pub colours: usize,
    /// TIFF's code for each further channel: 0 for data, 1 for premultiplied alpha and 2 for straight.
    pub extras: Vec<u16>,
    pub tags: Vec<(Tag, TagValue)>,
}

impl Strips {
    fn row_bytes(&self) -> u64 {
        (self.sample_bytes * (self.colours + self.extras.len())) as u64 * self.size[0] as u64
    }

    pub fn write(&self, file: &File, samples: Pieces) -> Written {
        // Classic TIFF's offsets end at 4 GiB, and the directory comes after the samples.
        if (self.row_bytes() + 8) * self.size[1] as u64 + (1 << 24) > u64::from(u32::MAX) {
            self.write_as::<TiffKindBig>(file, samples)
        } else {
            self.write_as::<TiffKindStandard>(file, samples)
        }
    }

    fn write_as<K: TiffKind>(&self, file: &File, samples: Pieces) -> Written {
        let ([width, height], channels, row_bytes) = (self.size, self.colours + self.extras.len(), self.row_bytes());
        let mut file = BufWriter::new(file);
        let mut encoder = TiffEncoder::<_, K>::new_generic(&mut file)?;
        let mut directory = encoder.image_directory()?;
        let first = directory.write_data(&[][..] as &[u8])?;
        samples(&mut |bytes| Ok(directory.write_data(bytes).map(drop)?))?;
        // TIFF wants what follows to begin on an even byte.
        directory.write_data(&[0u8][..(row_bytes * height as u64 % 2) as usize])?;
        // Strips are only an index into the samples, so they need not be the pieces.
        let strip_rows = ((1 << 16) / row_bytes).max(1) as usize;
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for row in (0..height).step_by(strip_rows) {
            offsets.push(K::convert_offset(first + row as u64 * row_bytes)?);
            lengths.push(K::convert_offset(strip_rows.min(height - row) as u64 * row_bytes)?);
        }
        directory.write_tag(Tag::ImageWidth, width as u32)?;
        directory.write_tag(Tag::ImageLength, height as u32)?;
        directory.write_tag(Tag::RowsPerStrip, strip_rows as u32)?;
        directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
        directory.write_tag(Tag::SamplesPerPixel, channels as u16)?;
        directory.write_tag(Tag::BitsPerSample, &vec![8 * self.sample_bytes as u16; channels][..])?;
        let format = if self.sample_bytes == 4 { SampleFormat::IEEEFP } else { SampleFormat::Uint };
        directory.write_tag(Tag::SampleFormat, &vec![format.to_u16(); channels][..])?;
        if !self.extras.is_empty() {
            directory.write_tag(Tag::ExtraSamples, &self.extras[..])?;
        }
        directory.write_tag(Tag::PhotometricInterpretation, if self.colours == 3 { 2u16 } else { 1 })?;
        // Uncompressed, and interleaved.
        for tag in [Tag::Compression, Tag::PlanarConfiguration] {
            directory.write_tag(tag, 1u16)?;
        }
        for (tag, value) in &self.tags {
            match value {
                TagValue::Shorts(numbers) => directory.write_tag(*tag, &numbers[..])?,
                TagValue::Doubles(numbers) => directory.write_tag(*tag, &numbers[..])?,
                TagValue::Text(text) => directory.write_tag(*tag, text.as_str())?,
                TagValue::Ratio(number) => {
                    let d = 10u32.pow((9.0 - number.log10().ceil()).clamp(0.0, 9.0) as u32);
                    directory.write_tag(*tag, Rational { n: (number * f64::from(d)).round() as u32, d })?;
                }
                TagValue::Bytes(bytes) => {
                    let entry = directory.write_entry_bytes(Type::UNDEFINED, bytes)?;
                    directory.extend_from(&tiff::Directory::from_iter([(*tag, entry)]));
                }
            }
        }
        directory.finish()?;
        Ok(file.flush()?)
    }
}
