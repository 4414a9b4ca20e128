//! The raster formats that need little more than their samples.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

use exr::block::writer::ChunksWriter;
use exr::meta::attribute::{ChannelDescription, LineOrder, SampleType};

use super::band::Band;
use super::engine::Engine;
use super::file::RasterFile;
use super::format::Format;
use crate::io::npy;
use crate::io::tiff::Written;

type Bands<'a> = &'a mut dyn Iterator<Item = Band>;

pub(super) fn floats(raster: &RasterFile, mut file: &File, bands: Bands) -> Written {
    if raster.format == Format::Npy {
        let channels = (raster.channels > 1).then_some(&raster.channels);
        let shape = Vec::from_iter(raster.grid.size().iter().rev().chain(channels).copied());
        file.write_all(&npy::header("<f4", &shape))?;
    }
    for band in bands {
        if cfg!(target_endian = "little") {
            file.write_all(bytemuck::cast_slice(&band))?;
        } else {
            file.write_all(&band.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

/// NaN becomes 0.
fn quantiser(raster: &RasterFile) -> impl Fn(&f32) -> u16 + Copy {
    let [low, high] = raster.levels();
    let (factor, least) = (65535.0 / (high - low), u16::from(raster.is_masked));
    move |&sample| if sample.is_nan() { 0 } else { (((f64::from(sample) - low) * factor + 0.5) as u16).max(least) }
}

pub(super) fn r16(raster: &RasterFile, mut file: &File, bands: Bands) -> Written {
    let (level, mut left) = (quantiser(raster), raster.grid.samples());
    for band in bands {
        let mut rows: Vec<&[f32]> = band.chunks(raster.grid.size()[0]).collect();
        left -= band.len();
        if raster.engine == Some(Engine::Unity) {
            rows.reverse();
            file.seek(SeekFrom::Start(2 * left as u64))?;
        }
        let mut levels: Vec<[u8; 2]> = Vec::with_capacity(band.len());
        rows.iter().for_each(|row| levels.extend(row.iter().map(|sample| level(sample).to_le_bytes())));
        file.write_all(levels.as_flattened())?;
    }
    Ok(())
}

/// One channel is 16-bit grey, and three are 8-bit colour.
pub(super) fn png(raster: &RasterFile, file: &File, bands: Bands) -> Written {
    let (size, level, is_colour) = (raster.grid.size(), quantiser(raster), raster.channels == 3);
    let mut file = BufWriter::new(file);
    let mut encoder = png::Encoder::new(&mut file, size[0] as u32, size[1] as u32);
    encoder.set_color(if is_colour { png::ColorType::Rgb } else { png::ColorType::Grayscale });
    encoder.set_depth(if is_colour { png::BitDepth::Eight } else { png::BitDepth::Sixteen });
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 20)?;
    for band in bands {
        if is_colour {
            stream.write_all(
                &band.iter().map(|sample| ((u32::from(level(sample)) + 128) / 257) as u8).collect::<Vec<_>>(),
            )?;
        } else {
            stream
                .write_all(band.iter().map(|sample| level(sample).to_be_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
    }
    stream.finish()?;
    writer.finish()?;
    Ok(file.flush()?)
}

pub(super) fn exr(raster: &RasterFile, file: &File, bands: Bands) -> Written {
    let size = raster.grid.size();
    // Godot reads heights from the red channel of a colour image.
    let names: &[&str] = if raster.engine == Some(Engine::Godot) { &["B", "G", "R"] } else { &["Y"] };
    let channels = names.iter().map(|&name| ChannelDescription::new(name, SampleType::F32, true)).collect();
    let mut header = exr::meta::header::Header::new("height".into(), (size[0], size[1]), channels).with_encoding(
        exr::compression::Compression::Uncompressed,
        exr::meta::BlockDescription::ScanLines,
        LineOrder::Increasing,
    );
    header.own_attributes.layer_name = None;
    let mut rows = bands.flat_map(|band| (0..band.len() / size[0]).map(move |row| (band.clone(), row)));
    let mut file = BufWriter::new(file);
    exr::block::write(&mut file, vec![header].into(), true, |meta, writer| {
        let mut compressor = writer.sequential_blocks_compressor(&meta);
        // An uncompressed block is one row of each channel.
        for ((number, index), (band, row)) in meta.enumerate_ordered_header_block_indices().zip(&mut rows) {
            let data = bytemuck::cast_slice::<f32, u8>(&band[row * size[0]..][..size[0]]).repeat(names.len());
            compressor.compress_block(number, exr::block::UncompressedBlock { index, data })?;
        }
        Ok(())
    })?;
    Ok(file.flush()?)
}
