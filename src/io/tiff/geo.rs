//! GeoTIFF's tags, which place an image on the ground.

use tiff::tags::Tag;

use super::decode::Tiff;
use super::directory::{TagValue, Tags};
use crate::error::Result;
use crate::grid::Grid;
use crate::io::crs::KeyTags;
use crate::io::{Crs, malformed};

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

/// The grid of cells from this corner, such that writing it gives the corner's own bits again.
pub(crate) fn from_corner(size: [usize; 2], corner: [f64; 2], step: [f64; 2]) -> Result<Grid> {
    let centre = |axis: usize| {
        let near = corner[axis] + step[axis] / 2.0;
        [near, near.next_up(), near.next_down()]
            .into_iter()
            .find(|own| own - step[axis] / 2.0 == corner[axis])
            .unwrap_or(near)
    };
    let mut grid = Grid::from_steps(size, [centre(0), centre(1)], step)?;
    grid.is_of_cells = true;
    Ok(grid)
}

/// An image that is not placed has its pixels for coordinates, with y negative.
pub(crate) fn read(tiff: &mut Tiff) -> Result<(Grid, Option<Crs>)> {
    let keys = KeyTags {
        directory: tiff.shorts(Tag::GeoKeyDirectoryTag),
        numbers: tiff.doubles(Tag::GeoDoubleParamsTag),
        text: tiff.text(Tag::GeoAsciiParamsTag).unwrap_or_default(),
    };
    let [scale, tie, matrix] =
        [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag].map(|tag| tiff.doubles(tag));
    let (corner, step) = match (&scale[..], &tie[..], &matrix[..]) {
        (&[dx, dy, ..], &[i, j, _, x, y, ..], _) => ([x - i * dx, y + j * dy], [dx, -dy]),
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => ([x, y], [dx, dy]),
        (_, [], []) => ([0.0; 2], [1.0, -1.0]),
        _ => return Err(malformed("it is rotated, or placed by control points; gdalwarp makes it north-up")),
    };
    let are_points = keys.directory.as_chunks().0.contains(&[1025, 0, 1, 2]);
    let corner = [0, 1].map(|axis| corner[axis] - if are_points { step[axis] / 2.0 } else { 0.0 });
    Ok((from_corner(tiff.size, corner, step)?, Crs::from_key_tags(&keys)))
}
