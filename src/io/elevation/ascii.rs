//! Elevation models as Esri ASCII grids.

use std::collections::HashMap;
use std::path::Path;

use super::model::Dem;
use crate::error::Result;
use crate::io::tiff::{Sample, geo};
use crate::io::{Crs, malformed, shown};

pub(super) fn is_ascii_grid(bytes: &[u8]) -> bool {
    bytes.get(..6).is_some_and(|start| start[..5].eq_ignore_ascii_case(b"ncols") && start[5].is_ascii_whitespace())
}

pub(super) fn read(bytes: &[u8], path: Option<&Path>) -> Result<Dem> {
    let text = String::from_utf8_lossy(bytes);
    let number = |word: &str| word.parse::<f64>().or_else(|_| word.replace(',', ".").parse()).ok();
    let (mut words, mut header) = (text.split_ascii_whitespace().peekable(), HashMap::new());
    while let Some(name) = words.next_if(|word| word.starts_with(char::is_alphabetic) && number(word).is_none()) {
        let value = words
            .next()
            .and_then(number)
            .ok_or_else(|| malformed(format!("its header has no number for {}", shown(name))))?;
        header.insert(name.to_lowercase(), value);
    }
    let field = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| header.get(*name).copied())
            .ok_or_else(|| malformed(format!("its header lacks {}", names[0])))
    };
    let (size, step) = (
        [field(&["ncols"])? as usize, field(&["nrows"])? as usize],
        [field(&["cellsize", "dx"])?, field(&["cellsize", "dy"])?],
    );
    let low = |axis: usize, [corner, centre]: [&str; 2]| {
        field(&[corner]).or_else(|error| field(&[centre]).map(|x| x - step[axis] / 2.0).map_err(|_| error))
    };
    let corner = [low(0, ["xllcorner", "xllcenter"])?, low(1, ["yllcorner", "yllcenter"])? + size[1] as f64 * step[1]];
    let grid = geo::from_corner(size, corner, [step[0], -step[1]])?;
    let sample = |(index, word): (usize, &str)| {
        number(word).ok_or_else(|| {
            malformed(format!(
                "row {}, column {}: {:?} is not a number",
                index / size[0] + 1,
                index % size[0] + 1,
                shown(word)
            ))
        })
    };
    let samples: Vec<f64> = words.enumerate().map(sample).collect::<Result<_>>()?;
    if samples.len() != grid.samples() {
        return Err(malformed(format!(
            "it has {} samples, and its header says {} x {}",
            samples.len(),
            size[0],
            size[1]
        )));
    }
    let (crs, nodata) = (path.map(Crs::beside).transpose()?.flatten(), header.get("nodata_value").copied());
    let (bytes, sample, tags) =
        (bytemuck::cast_slice(&samples).to_vec(), Sample { bytes: 8, ..Sample::F32 }, geo::tags(&grid, crs.as_ref()));
    Ok(Dem { grid, crs, bytes, sample, bands: 1, nodata, scaling: [1.0, 0.0], tags, warnings: Vec::new() })
}
