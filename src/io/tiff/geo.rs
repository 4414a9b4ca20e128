//! GeoTIFF's tags, which place an image on the ground.

use tiff::tags::Tag;

use super::directory::{TagValue, Tags};
use crate::grid::Grid;
use crate::io::Crs;

/// For an image whose pixels' centres are the samples of a grid that runs east and south.
pub(crate) fn tags(grid: &Grid, crs: Option<&Crs>) -> Tags {
    let corner = [0, 1].map(|axis| grid.coordinate(axis, 0) - grid.step[axis] / 2.0);
    let mut tags = vec![
        (Tag::ModelPixelScaleTag, TagValue::Doubles(vec![grid.step[0], -grid.step[1], 0.0])),
        (Tag::ModelTiepointTag, TagValue::Doubles(vec![0.0, 0.0, 0.0, corner[0], corner[1], 0.0])),
    ];
    if let Some(keys) = crs.map(Crs::key_tags) {
        tags.push((Tag::GeoKeyDirectoryTag, TagValue::Shorts(keys.directory)));
        tags.extend((!keys.numbers.is_empty()).then_some((Tag::GeoDoubleParamsTag, TagValue::Doubles(keys.numbers))));
        tags.extend((!keys.text.is_empty()).then_some((Tag::GeoAsciiParamsTag, TagValue::Text(keys.text))));
    }
    tags
}
