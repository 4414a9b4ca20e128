//! A grid as people ask for one, before the sites' extent is known.

use crate::error::{Error, ErrorKind, Result};
use crate::grid::{Bounds, Grid};

/// Well above real use: the largest raster is 256 GiB of f32.
const LONGEST_SIDE: usize = 1 << 20;
const MOST_SAMPLES: f64 = (1u64 << 36) as f64;

#[derive(Clone, Debug)]
enum Spacing {
    Cell(f64),
    Size(Vec<usize>),
    Given(Grid),
}

/// The spacing or the size of a [`Grid`] that is to cover some sites.
///
/// ```
/// use thinplate::{Bounds, GridSpec};
///
/// let grid = GridSpec::cell(10.0).aligned().over(&Bounds::new([3.0, 3.0], [38.0, 17.0])?)?;
/// assert_eq!((grid.size(), grid.bounds().min()), (&[4, 2][..], &[5.0, 5.0][..]));
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GridSpec {
    spacing: Spacing,
    bounds: Option<Bounds>,
    is_of_cells: Option<bool>,
    is_aligned: bool,
}

impl From<Grid> for GridSpec {
    /// This very grid, wherever the sites lie.
    fn from(grid: Grid) -> Self {
        Self::new(Spacing::Given(grid))
    }
}

impl GridSpec {
    fn new(spacing: Spacing) -> Self {
        Self { spacing, bounds: None, is_of_cells: None, is_aligned: false }
    }

    /// Samples this far apart. The grid grows towards the highest corner to cover its bounds.
    pub fn cell(cell: f64) -> Self {
        Self::new(Spacing::Cell(cell))
    }

    /// So many samples along each axis. A single count serves every axis.
    pub fn size(size: &[usize]) -> Self {
        Self::new(Spacing::Size(size.to_vec()))
    }

    /// What to cover, in place of the sites' box.
    pub fn bounds(self, bounds: Bounds) -> Self {
        Self { bounds: Some(bounds), ..self }
    }

    /// Whether the bounds are the outer edges of the cells, or the outermost samples' own positions. The default is
    /// the second, unless the grid is aligned.
    pub fn of_cells(self, is_of_cells: bool) -> Self {
        Self { is_of_cells: Some(is_of_cells), ..self }
    }

    /// Widens the bounds to whole multiples of the [`cell`](Self::cell), as GDAL's `-tap` does.
    pub fn aligned(self) -> Self {
        Self { is_aligned: true, ..self }
    }

    /// Whether it lies where it does whatever the sites.
    #[cfg(feature = "io")]
    pub(crate) fn is_bounded(&self) -> bool {
        self.bounds.is_some() || matches!(self.spacing, Spacing::Given(_))
    }

    /// The grid for sites within this box.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the options do not suit one another or the sites' dimension, and `TooLarge` beyond 2²⁰
    /// samples a side or 2³⁶ in all.
    pub fn over(&self, of_sites: &Bounds) -> Result<Grid> {
        let (mut bounds, dimension) = (self.bounds.as_ref().unwrap_or(of_sites).clone(), of_sites.min().len());
        let is_of_cells = self.is_of_cells.unwrap_or(self.is_aligned);
        let size = match &self.spacing {
            Spacing::Given(grid) if self.bounds.is_none() && self.is_of_cells.is_none() && !self.is_aligned => {
                return Ok(*grid);
            }
            Spacing::Given(_) => return Err(Error::invalid("a grid that is given has its own bounds")),
            _ if bounds.min().len() != dimension || dimension > 3 => {
                return Err(Error::invalid(format!(
                    "mixed dimensions: a grid has 1 to 3 axes, the bounds have {} and the sites have {dimension}",
                    bounds.min().len()
                )));
            }
            Spacing::Size(_) if self.is_aligned => return Err(Error::invalid("an aligned grid is given by its cell")),
            Spacing::Size(size) if size.len() == 1 => vec![size[0]; dimension],
            Spacing::Size(size) if size.len() == dimension => size.clone(),
            Spacing::Size(size) => {
                let text = format!("mixed dimensions: the size has {} axes and the sites have {dimension}", size.len());
                return Err(Error::invalid(text));
            }
            &Spacing::Cell(cell) => {
                if !(cell > 0.0 && cell.is_finite()) {
                    return Err(Error::invalid(format!("the cell must be a positive number, not {cell}")));
                }
                if self.is_aligned {
                    bounds = bounds.aligned(cell)?;
                }
                let cells: Vec<f64> =
                    (0..dimension).map(|axis| (bounds.extent(axis) / cell - 1e-6).ceil().max(1.0)).collect();
                let highest: Vec<f64> =
                    bounds.min().iter().zip(&cells).map(|(low, count)| low + count * cell).collect();
                bounds = Bounds::new(bounds.min(), highest)?;
                cells.iter().map(|&count| (count as usize).saturating_add(usize::from(!is_of_cells))).collect()
            }
        };
        if (dimension > 1 && size.iter().any(|&side| side > LONGEST_SIDE))
            || size.iter().map(|&side| side as f64).product::<f64>() > MOST_SAMPLES
        {
            let text =
                format!("a raster of {size:?} samples is beyond the limits of {LONGEST_SIDE} a side and 2^36 in all");
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        if is_of_cells { Grid::cells(size, &bounds) } else { Grid::new(size, &bounds) }
    }
}
