//! Photographs and drawings: PNG, JPEG and TIFF files, at their own depth.

use std::io::{BufWriter, Cursor, Write};
use std::path::Path;

use image::codecs::{jpeg::JpegEncoder, png, tiff::TiffEncoder};
use image::{ColorType, DynamicImage, ImageDecoder, ImageEncoder, ImageFormat, ImageReader};

use crate::error::{Error, ErrorKind, Result};
use crate::io::{Staged, malformed, read_bytes};
use crate::{memory, warp};

const MOST_PIXELS: u64 = 1 << 30;

pub(crate) struct Picture {
    pub pixels: DynamicImage,
    /// The colour profile, which says what the numbers mean.
    pub profile: Option<Vec<u8>>,
}

pub(crate) fn picture_format(path: &Path) -> Option<ImageFormat> {
    ImageFormat::from_path(path).ok().filter(ImageFormat::writing_enabled)
}

pub(crate) fn check_picture_size(size: [usize; 2]) -> Result<()> {
    warp::check_size(size)?;
    if size[0] as u64 * size[1] as u64 > MOST_PIXELS {
        let text = format!("an image of {} x {} pixels is too large: the limit is 2^30 in all", size[0], size[1]);
        return Err(Error::new(ErrorKind::TooLarge, text));
    }
    Ok(())
}

/// The JPEG decoder pads a truncated file with grey, so look for the marker that ends the scans.
fn is_whole_jpeg(mut bytes: &[u8]) -> bool {
    loop {
        bytes = match *bytes {
            [0xff, 0xda, ..] => return memchr::memmem::find(bytes, &[0xff, 0xd9]).is_some(),
            [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] => {
                bytes.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default()
            }
            [_, ref rest @ ..] => rest,
            [] => return false,
        };
    }
}

impl Picture {
    /// Reads a file, and turns it upright as its EXIF orientation says.
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(&read_bytes(path)?).map_err(|error| error.context(path.display()))
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let undecodable = |cause: image::ImageError| malformed(format!("cannot decode the image: {cause}"));
        let format = image::guess_format(bytes).ok().filter(ImageFormat::reading_enabled);
        let format = format.ok_or_else(|| malformed("cannot decode the image: it is not a PNG, JPEG or TIFF file"))?;
        if format == ImageFormat::Jpeg && !is_whole_jpeg(bytes) {
            return Err(malformed("cannot decode the image: the JPEG file is truncated"));
        }
        let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
        let mut limits = image::Limits::default();
        limits.max_alloc = Some(32 * MOST_PIXELS);
        reader.limits(limits);
        let mut decoder = reader.into_decoder().map_err(undecodable)?;
        check_picture_size(<[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize))?;
        memory::require(2.0 * decoder.total_bytes() as f64, "decoding the image")?;
        let orientation = decoder.orientation().map_err(undecodable)?;
        // CMYK is converted as it is read, so its profile no longer applies.
        let profile = decoder.icc_profile().ok().flatten().filter(|profile| profile.get(16..20) != Some(b"CMYK"));
        let mut pixels = DynamicImage::from_decoder(decoder).map_err(undecodable)?;
        pixels.apply_orientation(orientation);
        Ok(Self { pixels, profile })
    }

    /// Adds an alpha channel, or colour, if the picture lacks it.
    pub fn extend(&mut self, alpha: bool, colour: bool) {
        let (own, pixels) = (self.pixels.color(), &self.pixels);
        if (own.has_alpha() || !alpha) && (own.has_color() || !colour) {
            return;
        }
        self.profile.take_if(|_| colour && !own.has_color());
        let depth = own.bytes_per_pixel() / own.channel_count();
        self.pixels = match (depth, colour || own.has_color(), alpha || own.has_alpha()) {
            (1, false, _) => pixels.to_luma_alpha8().into(),
            (1, true, false) => pixels.to_rgb8().into(),
            (1, true, true) => pixels.to_rgba8().into(),
            (2, false, _) => pixels.to_luma_alpha16().into(),
            (2, true, false) => pixels.to_rgb16().into(),
            (2, true, true) => pixels.to_rgba16().into(),
            _ => pixels.to_rgba32f().into(),
        };
    }

    /// Makes the picture one that `format` holds, or says what would be lost.
    pub fn adapt(&mut self, format: ImageFormat) -> Result<()> {
        match (format, self.pixels.color()) {
            (ImageFormat::Jpeg, ColorType::L8 | ColorType::Rgb8) => {}
            (ImageFormat::Jpeg, _) => return Err(Error::invalid("JPEG holds 8 bits and no alpha; write .png or .tif")),
            (ImageFormat::Png, ColorType::Rgb32F | ColorType::Rgba32F) => {
                return Err(Error::invalid("PNG cannot hold floats; write .tif"));
            }
            // The TIFF encoder has no grey with alpha.
            (ImageFormat::Tiff, own) => self.extend(false, own.has_alpha()),
            _ => {}
        }
        Ok(())
    }

    /// Writes the picture, ready to commit.
    pub fn stage(&self, path: &Path, format: ImageFormat) -> Result<Staged> {
        let staged = Staged::new(path)?;
        let mut file = BufWriter::with_capacity(1 << 16, staged.file());
        let encoded = match format {
            ImageFormat::Jpeg => self.encode(JpegEncoder::new_with_quality(&mut file, 95)),
            ImageFormat::Tiff => self.encode(TiffEncoder::new(&mut file)),
            _ => self.encode(png::PngEncoder::new(&mut file)),
        };
        encoded.and_then(|()| Ok(file.flush()?)).map_err(|cause| staged.failed(cause))?;
        drop(file);
        Ok(staged)
    }

    fn encode(&self, mut encoder: impl ImageEncoder) -> image::ImageResult<()> {
        if let Some(profile) = &self.profile {
            encoder.set_icc_profile(profile.clone()).map_err(image::ImageError::Unsupported)?;
        }
        self.pixels.write_with_encoder(encoder)
    }
}
