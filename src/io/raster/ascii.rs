//! Esri's ASCII grid.

use std::fs::File;
use std::io::Write;

use rayon::prelude::*;

use super::band::Band;
use crate::grid::Grid;
use crate::io::tiff::Written;

const NO_DATA: &str = "-99999";

/// The shortest number that, as the side of square cells, puts every sample within 1e-5 of a cell of its place.
pub(super) fn cell_size(grid: &Grid) -> Option<f64> {
    let longest = usize::from(grid.size[1] > grid.size[0]);
    let fits =
        |cell: &f64| (0..2).all(|axis| (grid.step[axis].abs() - cell).abs() * grid.size[axis] as f64 <= 1e-5 * cell);
    let rounded = |digits: usize| format!("{:.digits$e}", grid.step[longest].abs()).parse().ok();
    // Rounding a step that was never round would only move the samples.
    (0..4).chain([17]).filter_map(rounded).find(fits)
}

pub(super) fn write(grid: &Grid, mut file: &File, bands: impl Iterator<Item = Band>) -> Written {
    let (size, bounds, [dx, dy]) = (grid.size(), grid.bounds(), [0, 1].map(|axis| grid.step()[axis].abs()));
    let (west, south) = (bounds.min()[0] - dx / 2.0, bounds.min()[1] - dy / 2.0);
    let cell = cell_size(grid).map_or_else(|| format!("dx {dx}\ndy {dy}"), |side| format!("cellsize {side}"));
    let header = format!(
        "ncols {}\nnrows {}\nxllcorner {west}\nyllcorner {south}\n{cell}\nNODATA_value {NO_DATA}\n",
        size[0], size[1]
    );
    file.write_all(header.as_bytes())?;
    for band in bands {
        let line = |row: &[f32]| {
            let (mut line, mut digits) = (String::with_capacity(11 * row.len()), zmij::Buffer::new());
            for &sample in row {
                line.push_str(if sample.is_nan() { NO_DATA } else { digits.format(sample) });
                line.push(' ');
            }
            line.pop();
            line + "\n"
        };
        file.write_all(band.par_chunks(size[0]).map(line).collect::<Vec<_>>().concat().as_bytes())?;
    }
    Ok(())
}
