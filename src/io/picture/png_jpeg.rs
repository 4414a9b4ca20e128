//! PNG and JPEG files.

use std::fs::File;
use std::io::{BufWriter, Cursor, Write};

use image::codecs::jpeg::{JpegEncoder, PixelDensity, PixelDensityUnit};
use image::{ImageDecoder, ImageEncoder, ImageFormat, ImageReader};

use super::contents::{MOST_PIXELS, Picture, check_size};
use super::pixels::{Pixels, Samples};
use crate::error::Result;
use crate::io::malformed;
use crate::io::tiff::Written;
use crate::memory;

/// In metres.
const INCH: f64 = 0.0254;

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

fn jpeg_resolution(bytes: &[u8]) -> Option<[f64; 2]> {
    let &[b'J', b'F', b'I', b'F', 0, _, _, unit @ (1 | 2), a, b, c, d, ..] = bytes.get(6..)? else { return None };
    Some([[a, b], [c, d]].map(|dots| f64::from(u16::from_be_bytes(dots)) * if unit == 2 { 100.0 * INCH } else { 1.0 }))
}

pub(super) fn read(bytes: &[u8], format: ImageFormat) -> Result<Picture> {
    let undecodable = |cause: image::ImageError| malformed(format!("cannot decode the image: {cause}"));
    if format == ImageFormat::Jpeg && !is_whole_jpeg(bytes) {
        return Err(malformed("cannot decode the image: the JPEG file is truncated"));
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(32 * MOST_PIXELS);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(undecodable)?;
    let (size, colour) = (<[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize), decoder.color_type());
    check_size(size)?;
    memory::require(2.0 * decoder.total_bytes() as f64, "decoding the image")?;
    let (orientation, profile) = (decoder.orientation().map_err(undecodable)?, decoder.icc_profile().ok().flatten());
    let (channels, count) = (usize::from(colour.channel_count()), size[0] * size[1]);
    let pixels = if colour.bytes_per_pixel() == colour.channel_count() {
        let mut numbers: Vec<u8> = memory::zeros(count, channels, "the image")?;
        decoder.read_image(&mut numbers).map(|()| Pixels::new(numbers, channels))
    } else {
        let mut numbers: Vec<u16> = memory::zeros(count, channels, "the image")?;
        decoder.read_image(bytemuck::cast_slice_mut(&mut numbers)).map(|()| Pixels::new(numbers, channels))
    };
    let mut picture = Picture { profile, ..Picture::new(size, pixels.map_err(undecodable)?) };
    if picture.profile.take_if(|profile| profile.get(16..20) == Some(b"CMYK")).is_some() {
        picture.warn("the image is CMYK, and is converted to RGB without its colour profile");
    }
    if format == ImageFormat::Jpeg {
        picture.resolution = jpeg_resolution(bytes);
    } else if let Ok(reader) = png::Decoder::new(Cursor::new(bytes)).read_info() {
        let dots = reader.info().pixel_dims.filter(|dots| dots.unit == png::Unit::Meter);
        picture.resolution = dots.map(|dots| [dots.xppu, dots.yppu].map(|dots| f64::from(dots) * INCH));
        if reader.info().animation_control.is_some_and(|animation| animation.num_frames > 1) {
            picture.warn("the image is animated, and only its first frame is kept");
        }
    }
    picture.turn_upright(orientation.to_exif());
    Ok(picture)
}

pub(super) fn write_png(picture: &Picture, file: &File) -> Written {
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
    let mut info = png::Info::with_size(picture.size[0] as u32, picture.size[1] as u32);
    info.color_type = [Grayscale, GrayscaleAlpha, Rgb, Rgba][picture.pixels.channels - 1];
    info.bit_depth = if picture.pixels.sample_bytes() == 1 { png::BitDepth::Eight } else { png::BitDepth::Sixteen };
    info.icc_profile = picture.profile.as_deref().map(Into::into);
    info.pixel_dims = picture.resolution.map(|resolution| {
        let [xppu, yppu] = resolution.map(|dots| (dots / INCH).round() as u32);
        png::PixelDimensions { xppu, yppu, unit: png::Unit::Meter }
    });
    let mut file = BufWriter::with_capacity(1 << 16, file);
    let mut encoder = png::Encoder::with_info(&mut file, info)?;
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Adaptive);
    let mut writer = encoder.write_header()?;
    match &picture.pixels.samples {
        Samples::Shorts(numbers) => writer
            .write_image_data(numbers.iter().map(|level| level.to_be_bytes()).collect::<Vec<_>>().as_flattened())?,
        _ => writer.write_image_data(picture.pixels.bytes())?,
    }
    writer.finish()?;
    Ok(file.flush()?)
}

pub(super) fn write_jpeg(picture: &Picture, file: &File) -> Written {
    let mut file = BufWriter::with_capacity(1 << 16, file);
    let mut encoder = JpegEncoder::new_with_quality(&mut file, 95);
    if let Some(resolution) = picture.resolution {
        let density = resolution.map(|dots| dots.round() as u16).into();
        encoder.set_pixel_density(PixelDensity { density, unit: PixelDensityUnit::Inches });
    }
    picture.profile.iter().try_for_each(|profile| encoder.set_icc_profile(profile.clone()))?;
    let colour = if picture.colours() == 1 { image::ExtendedColorType::L8 } else { image::ExtendedColorType::Rgb8 };
    encoder.write_image(picture.pixels.bytes(), picture.size[0] as u32, picture.size[1] as u32, colour)?;
    Ok(file.flush()?)
}
