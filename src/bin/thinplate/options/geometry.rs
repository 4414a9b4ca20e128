//! The options that say where a grid's samples lie.

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::{Args, ValueEnum};
use thinplate::io::{Crs, Dem, Units};
use thinplate::{Bounds, Error, ErrorKind, Grid, GridSpec, Spline};

use crate::console::warn_that;
use crate::outcome::{Outcome, usage};

/// One to three counts, written `W`, `WxH` or `WxHxD`.
#[derive(Clone, PartialEq)]
pub struct Size(pub Vec<usize>);

pub fn size(text: &str) -> Result<Size, &'static str> {
    let sides: Option<Vec<usize>> =
        text.split(['x', 'X', '×']).map(|side| side.trim().parse().ok().filter(|&side| side > 0)).collect();
    sides.filter(|sides| sides.len() <= 3).map(Size).ok_or("it must be whole numbers from 1 up, such as 512 or 640x480")
}

impl Size {
    /// A single count serves every axis.
    pub fn along(&self, dimension: usize) -> Outcome<Vec<usize>> {
        match self.0[..] {
            [side] => Ok(vec![side; dimension]),
            _ if self.0.len() == dimension => Ok(self.0.clone()),
            _ => Err(Error::new(
                ErrorKind::InvalidInput,
                format!("mixed dimensions: the size has {} axes and the sites have {dimension}", self.0.len()),
            )
            .into()),
        }
    }
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite()).ok_or("it must be a positive number")
}

pub fn bounds(text: &str) -> Result<Bounds, String> {
    let numbers: Vec<f64> = text
        .split(',')
        .map(|number| number.trim().parse())
        .collect::<Result<_, _>>()
        .map_err(|_| "it must be numbers and commas")?;
    let (min, max) = numbers.split_at(numbers.len() / 2);
    Bounds::new(min, max).map_err(|error| error.to_string())
}

/// Sites along one axis make an empty box, which the fit explains better than a grid can.
pub fn is_flat(of_sites: &Bounds) -> bool {
    (0..of_sites.min().len()).any(|axis| of_sites.extent(axis) == 0.0)
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Registration {
    /// The bounds are the outermost samples' own positions
    Node,
    /// The bounds are the outer edges of the cells
    Cell,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MaskKind {
    /// Outside the sites' convex hull
    Hull,
}

#[derive(Args, Default)]
pub struct Geometry {
    /// Samples along each axis; one number makes a square or a cube
    #[arg(long, value_name = "W[xH[xD]]", value_parser = size, conflicts_with = "cell")]
    pub size: Option<Size>,
    /// The spacing of the samples. The grid grows east and north to cover the bounds
    #[arg(long, value_name = "S", value_parser = positive, allow_hyphen_values = true)]
    pub cell: Option<f64>,
    /// The lowest corner, then the highest [default: the sites' bounding box]
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = bounds, allow_hyphen_values = true)]
    pub bounds: Option<Bounds>,
    /// Take the size, placement and coordinate system from this GeoTIFF or ASCII grid
    #[arg(long, value_name = "RASTER", conflicts_with_all = ["size", "cell", "bounds", "registration"])]
    pub like: Option<PathBuf>,
    #[arg(skip)]
    placement: OnceLock<(Grid, Option<Crs>)>,
    /// What the bounds mean [default: node, or cell with --align]
    #[arg(long, value_enum)]
    registration: Option<Registration>,
    /// Widen the bounds to whole multiples of --cell, as GDAL's -tap does
    #[arg(long, requires = "cell", conflicts_with_all = ["size", "like"])]
    align: bool,
}

impl Geometry {
    pub fn is_sized(&self) -> bool {
        self.size.is_some() || self.cell.is_some() || self.like.is_some()
    }

    /// That of the raster to match.
    pub fn placement(&self) -> Outcome<Option<&(Grid, Option<Crs>)>> {
        if let (Some(path), None) = (&self.like, self.placement.get()) {
            let placement = Dem::placement(path)?;
            self.placement.get_or_init(|| placement);
        }
        Ok(self.placement.get())
    }

    /// That of any raster to match.
    pub fn crs(&self) -> Outcome<Option<&Crs>> {
        Ok(self.placement()?.and_then(|(_, crs)| crs.as_ref()))
    }

    /// A cell that was meant in metres, on a map in degrees, leaves hardly a raster.
    pub fn warn_of_degrees(&self, grid: &Grid, spline: &Spline) {
        let are_degrees =
            || !spline.is_on_sphere() && Units::of(spline, None, None).is_ok_and(|units| units.may_be_angles());
        if let Some(cell) = self.cell.filter(|_| grid.size().iter().all(|&side| side <= 10) && are_degrees()) {
            warn_that(format_args!(
                "--cell {cell} is in degrees, as the sites are, and gives only {} x {} samples; for a cell in metres, \
                 project the points first (--to-crs)",
                grid.size()[0],
                grid.size()[1]
            ));
        }
    }

    /// What the samples cover, if it may be more than the sites' box.
    pub fn covered(&self, of_sites: &Bounds) -> Outcome<Option<Bounds>> {
        Ok(if self.cell.is_some() || self.like.is_some() {
            Some(self.grid(of_sites)?.bounds())
        } else {
            self.bounds.clone()
        })
    }

    pub fn spec(&self) -> Outcome<GridSpec> {
        let spec = match (self.placement()?, &self.size, self.cell) {
            (Some(&(grid, _)), ..) => return Ok(grid.into()),
            (_, Some(size), _) => GridSpec::size(&size.0),
            (.., Some(cell)) => GridSpec::cell(cell),
            _ => return usage("give the grid's --size or its --cell"),
        };
        let spec = self.registration.into_iter().fold(spec, |spec, own| spec.of_cells(own == Registration::Cell));
        Ok(self.bounds.iter().cloned().fold(if self.align { spec.aligned() } else { spec }, GridSpec::bounds))
    }

    pub fn grid(&self, of_sites: &Bounds) -> Outcome<Grid> {
        Ok(self.spec()?.over(of_sites)?)
    }
}
