//! The geometry of boxes and rasters.

use crate::error::{Error, ErrorKind, Result};
use crate::points::Points;

/// An axis-aligned box.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    min: Vec<f64>,
    max: Vec<f64>,
}

impl Bounds {
    /// The box between two finite corners, with `min <= max` on every axis.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the corners are not so, or have different dimensions.
    pub fn new(min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Self> {
        let (min, max) = (min.as_ref().to_vec(), max.as_ref().to_vec());
        let ordered = min.iter().zip(&max).all(|(low, high)| low <= high && (high - low).is_finite());
        if min.is_empty() || min.len() != max.len() || !ordered {
            return Err(Error::invalid(format!(
                "bounds need a finite minimum and maximum, in that order, on each axis; got {min:?} to {max:?}"
            )));
        }
        Ok(Self { min, max })
    }

    /// The smallest box around some points, which must be finite and at least one.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if they are not.
    pub fn around<'a>(points: impl Into<Points<'a>>) -> Result<Self> {
        let points = points.into();
        points.check("point")?;
        // Several rows at a time, so that the comparisons run in vectors.
        let (dimension, lanes) = (points.dimension(), 8 * points.dimension());
        let (mut min, mut max) = (vec![f64::INFINITY; lanes], vec![f64::NEG_INFINITY; lanes]);
        for rows in points.as_flat().chunks(lanes) {
            for ((low, high), &x) in min.iter_mut().zip(&mut max).zip(rows) {
                (*low, *high) = (if x < *low { x } else { *low }, if x > *high { x } else { *high });
            }
        }
        for lane in dimension..lanes {
            let axis = lane % dimension;
            (min[axis], max[axis]) = (min[axis].min(min[lane]), max[axis].max(max[lane]));
        }
        Self::new(&min[..dimension], &max[..dimension])
    }

    /// As far as coordinates may go.
    pub(crate) fn everywhere(dimension: usize) -> Self {
        Self { min: vec![-1e100; dimension], max: vec![1e100; dimension] }
    }

    /// The smallest box around this and another of the same dimension.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the dimensions differ.
    pub fn union(&self, other: &Self) -> Result<Self> {
        if self.min.len() != other.min.len() {
            return Err(Error::invalid(format!(
                "mixed dimensions: the bounds have {} axes and {}",
                self.min.len(),
                other.min.len()
            )));
        }
        Self::around(Points::from_flat(&[self.min(), self.max(), other.min(), other.max()].concat(), self.min.len()))
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        (0..self.min.len()).all(|axis| self.min[axis] <= other.min[axis] && other.max[axis] <= self.max[axis])
    }

    /// With a margin on each side, which is this share of the extent along that axis.
    pub(crate) fn grown(&self, share: f64) -> Self {
        let moved =
            |corner: &[f64], by: f64| corner.iter().enumerate().map(|(axis, x)| x + by * self.extent(axis)).collect();
        Self { min: moved(&self.min, -share), max: moved(&self.max, share) }
    }

    /// The smallest box around this whose sides lie on whole multiples of `cell`, as GDAL's `-tap` makes them.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless `cell` is positive, and large enough to count the coordinates in.
    pub fn aligned(&self, cell: f64) -> Result<Self> {
        if !(cell > 0.0 && self.min.iter().chain(&self.max).all(|x| (x / cell).abs() < 1e14)) {
            return Err(Error::invalid(format!("bounds cannot be aligned to a cell of {cell:e}")));
        }
        // A side that is a multiple but for rounding stays where it is.
        let low = |axis: usize| (self.min[axis] / cell + 1e-6).floor();
        let high = |axis: usize| (self.max[axis] / cell - 1e-6).ceil().max(low(axis) + 1.0);
        let (min, max): (Vec<f64>, Vec<f64>) =
            (0..self.min.len()).map(|own| (low(own) * cell, high(own) * cell)).unzip();
        Self::new(min, max)
    }

    /// With this margin on each side.
    pub(crate) fn widened(&self, margin: f64) -> Self {
        Self { min: self.min.iter().map(|x| x - margin).collect(), max: self.max.iter().map(|x| x + margin).collect() }
    }

    /// The widest distance between the two along any axis. It is not positive if they meet.
    #[cfg(feature = "io")]
    pub(crate) fn gap(&self, other: &Self) -> f64 {
        let along = |axis: usize| (self.min[axis] - other.max[axis]).max(other.min[axis] - self.max[axis]);
        (0..self.min.len().min(other.min.len())).map(along).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The lowest corner.
    pub fn min(&self) -> &[f64] {
        &self.min
    }

    /// The highest corner.
    pub fn max(&self) -> &[f64] {
        &self.max
    }

    /// The length along an axis. It panics if there is no such axis.
    pub fn extent(&self, axis: usize) -> f64 {
        self.max[axis] - self.min[axis]
    }
}

/// Regularly spaced samples in one to three dimensions.
///
/// Samples are stored with x fastest, then y, then z. Rows run north to south: y falls.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    dimension: usize,
    pub(crate) size: [usize; 3],
    /// A window keeps its parent's `first` and `step`, so that both compute the same bits.
    pub(crate) start: [usize; 3],
    pub(crate) first: [f64; 3],
    pub(crate) step: [f64; 3],
    /// Whether it was made to fill its bounds with cells. Only raster files care.
    #[cfg_attr(not(feature = "raster"), expect(dead_code))]
    pub(crate) is_of_cells: bool,
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        let samples = |grid: &Self| (grid.dimension, grid.size, grid.start, grid.first, grid.step);
        samples(self) == samples(other)
    }
}

impl Grid {
    /// The most samples along one axis.
    const MAX_SIDE: usize = 1 << 30;
    const MAX_SAMPLES: u128 = 1 << 40;

    /// A grid whose outermost samples lie on `bounds`. An axis of one sample takes the middle.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the size and the bounds have the same 1 to 3 axes, each with samples and an extent, and
    /// `TooLarge` if the samples cannot be counted.
    pub fn new(size: impl AsRef<[usize]>, bounds: &Bounds) -> Result<Self> {
        Self::spanning(size.as_ref(), bounds, false)
    }

    /// A grid whose cells fill `bounds`, with a sample at the centre of each.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn cells(size: impl AsRef<[usize]>, bounds: &Bounds) -> Result<Self> {
        Self::spanning(size.as_ref(), bounds, true)
    }

    /// A grid from its first sample and the signed step along each axis.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new). Each step must be finite and not 0.
    pub fn from_steps(size: impl AsRef<[usize]>, first: impl AsRef<[f64]>, step: impl AsRef<[f64]>) -> Result<Self> {
        let (size, first, step) = (size.as_ref(), first.as_ref(), step.as_ref());
        let dimension = size.len();
        if !(1..=3).contains(&dimension) || first.len() != dimension || step.len() != dimension {
            return Err(Error::invalid("a grid has one to three axes, each with a size, a position and a step"));
        }
        if size.contains(&0) {
            return Err(Error::invalid("a grid needs at least one sample along each axis"));
        }
        if size.iter().any(|&side| side > Self::MAX_SIDE)
            || size.iter().map(|&side| side as u128).product::<u128>() > Self::MAX_SAMPLES.min(usize::MAX as u128)
        {
            let text = format!("a grid of {size:?} samples is beyond the limits of 2^30 a side and 2^40 in all");
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        let mut grid =
            Self { dimension, size: [1; 3], start: [0; 3], first: [0.0; 3], step: [1.0; 3], is_of_cells: false };
        for axis in 0..dimension {
            let reach = first[axis].abs() + step[axis].abs() * size[axis] as f64;
            if step[axis] == 0.0 || reach.is_nan() || reach > 1e100 {
                let name = ["x", "y", "z"][axis];
                return Err(Error::invalid(format!("the grid's extent along {name} is zero or beyond ±1e100")));
            }
            (grid.size[axis], grid.first[axis], grid.step[axis]) = (size[axis], first[axis], step[axis]);
        }
        Ok(grid)
    }

    fn spanning(size: &[usize], bounds: &Bounds, cells: bool) -> Result<Self> {
        if size.len() != bounds.min.len() {
            let text =
                format!("mixed dimensions: the size has {} axes and the bounds {}", size.len(), bounds.min.len());
            return Err(Error::invalid(text));
        }
        let (mut first, mut step) = (Vec::new(), Vec::new());
        for (axis, &count) in size.iter().enumerate() {
            let centred = cells || count <= 1;
            let spacing = bounds.extent(axis) / if centred { count } else { count - 1 } as f64;
            let inset = if centred { spacing / 2.0 } else { 0.0 };
            let spacing = if count == 1 && spacing == 0.0 { 1.0 } else { spacing };
            first.push(if axis == 1 { bounds.max[1] - inset } else { bounds.min[axis] + inset });
            step.push(if axis == 1 { -spacing } else { spacing });
        }
        Ok(Self { is_of_cells: cells, ..Self::from_steps(size, first, step)? })
    }

    /// The part of this grid that begins at index `start`.
    ///
    /// One plan on one back end gives a window the same bits as it gives the whole.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the window is empty, or does not lie within the grid.
    pub fn window(&self, start: impl AsRef<[usize]>, size: impl AsRef<[usize]>) -> Result<Self> {
        let (start, size) = (start.as_ref(), size.as_ref());
        let inside = |axis: usize| size[axis] > 0 && start[axis].saturating_add(size[axis]) <= self.size[axis];
        if start.len() != self.dimension || size.len() != self.dimension || !(0..self.dimension).all(inside) {
            let text = format!("a window of {size:?} at {start:?} does not lie in a grid of {:?}", self.size());
            return Err(Error::invalid(text));
        }
        Ok((0..self.dimension).fold(*self, |grid, axis| grid.slab(axis, start[axis], size[axis])))
    }

    /// Windows of at most `samples` samples that cover the grid in storage order.
    ///
    /// They are whole rows wherever a row fits.
    pub fn bands(&self, samples: usize) -> impl Iterator<Item = Grid> + use<> {
        let grid = *self;
        let [width, height, _] = self.size;
        let samples = samples.max(1);
        let extents = [samples, (samples / width).max(1), (samples / (width * height)).max(1)];
        let slabs = move |grid: Grid, axis: usize| grid.slabs(axis, extents[axis]);
        slabs(grid, 2).flat_map(move |layers| slabs(layers, 1)).flat_map(move |rows| slabs(rows, 0))
    }

    /// Cuts the grid along one axis into windows of at most `extent`.
    pub(crate) fn slabs(self, axis: usize, extent: usize) -> impl Iterator<Item = Grid> {
        let side = self.size[axis];
        (0..side).step_by(extent).map(move |start| self.slab(axis, start, extent.min(side - start)))
    }

    pub(crate) fn slab(mut self, axis: usize, start: usize, size: usize) -> Self {
        self.start[axis] += start;
        self.size[axis] = size;
        self
    }

    /// The number of samples along each axis.
    pub fn size(&self) -> &[usize] {
        &self.size[..self.dimension]
    }

    /// The signed distance between samples along each axis.
    pub fn step(&self) -> &[f64] {
        &self.step[..self.dimension]
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        self.size.iter().product()
    }

    /// The position of every sample, in storage order.
    pub fn points(&self) -> Points<'static> {
        let mut numbers = Vec::with_capacity(self.samples() * self.dimension);
        for z in 0..self.size[2] {
            for y in 0..self.size[1] {
                for x in 0..self.size[0] {
                    let point = [self.coordinate(0, x), self.coordinate(1, y), self.coordinate(2, z)];
                    numbers.extend_from_slice(&point[..self.dimension]);
                }
            }
        }
        Points::owned(numbers, self.dimension)
    }

    /// The box through the outermost samples.
    pub fn bounds(&self) -> Bounds {
        let ends = |axis: usize| (self.coordinate(axis, 0), self.coordinate(axis, self.size[axis] - 1));
        let (min, max) = (0..self.dimension).map(ends).map(|(a, b)| (a.min(b), a.max(b))).unzip();
        Bounds { min, max }
    }

    /// Whether a box lies within about half a step of the samples.
    pub(crate) fn covers(&self, other: &Bounds) -> bool {
        let (own, margin) = (self.bounds(), |axis: usize| 0.51 * self.step[axis].abs());
        (0..self.dimension).all(|axis| {
            own.min[axis] - margin(axis) <= other.min[axis] && other.max[axis] <= own.max[axis] + margin(axis)
        })
    }

    pub(crate) fn coordinate(&self, axis: usize, index: usize) -> f64 {
        self.first[axis] + (self.start[axis] + index) as f64 * self.step[axis]
    }

    pub(crate) fn check_dimension(&self, dimension: usize) -> Result<()> {
        if self.dimension == dimension {
            return Ok(());
        }
        let axes = self.dimension;
        Err(Error::invalid(format!("mixed dimensions: the grid has {axes} axes and the sites have {dimension}")))
    }
}
