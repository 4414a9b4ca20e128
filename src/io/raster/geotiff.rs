//! Float GeoTIFF, in strips.

use std::fs::File;

use tiff::tags::Tag;

use super::band::Band;
use super::file::RasterFile;
use crate::io::Crs;
use crate::io::tiff::{Sample, Shape, TagValue, Written};

pub(super) fn write(raster: &RasterFile, file: &File, mut bands: impl Iterator<Item = Band>) -> Written {
    let (size, bounds, [dx, dy]) =
        (raster.grid.size(), raster.grid.bounds(), [0, 1].map(|axis| raster.grid.step()[axis].abs()));
    let corner = vec![0.0, 0.0, 0.0, bounds.min()[0] - dx / 2.0, bounds.max()[1] + dy / 2.0, 0.0];
    let mut tags = vec![
        (Tag::ModelPixelScaleTag, TagValue::Doubles(vec![dx, dy, 0.0])),
        (Tag::ModelTiepointTag, TagValue::Doubles(corner)),
    ];
    if let Some(keys) = raster.crs.as_ref().map(Crs::key_tags) {
        tags.push((Tag::GeoKeyDirectoryTag, TagValue::Shorts(keys.directory)));
        tags.extend((!keys.numbers.is_empty()).then_some((Tag::GeoDoubleParamsTag, TagValue::Doubles(keys.numbers))));
        tags.extend((!keys.text.is_empty()).then_some((Tag::GeoAsciiParamsTag, TagValue::Text(keys.text))));
    }
    tags.extend(raster.is_masked.then(|| (Tag::GdalNodata, TagValue::Text("nan".into()))));
    let strips =
        Shape { size: [size[0], size[1]], sample: Sample::F32, colours: 1, extras: vec![0; raster.channels - 1], tags };
    strips.write_strips(file, &mut |write| bands.try_for_each(|band| write(bytemuck::cast_slice(&band))))
}
