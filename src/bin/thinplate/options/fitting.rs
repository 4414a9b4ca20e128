//! From POINTS or MODEL on the command line to a spline.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use thinplate::io::{Crs, Input, Table, TableReader};
use thinplate::{Bounds, Builder, Duplicates, Grid, Kernel, Method, Solver, Spline};

use crate::console::{brief, progress_bar, say, warn};
use crate::options::geometry::{self, Geometry, Size};
use crate::options::reading::Reading;
use crate::outcome::{Outcome, usage};

#[derive(Clone, Copy, PartialEq)]
pub enum Smoothing {
    Given(f64),
    Auto,
}

impl Smoothing {
    pub fn apply(self, builder: Builder) -> Builder {
        match self {
            Self::Given(smoothing) => builder.smoothing(smoothing),
            Self::Auto => builder.auto_smoothing(),
        }
    }
}

pub fn smoothing(text: &str) -> Result<Smoothing, &'static str> {
    let given = text.parse().ok().filter(|number: &f64| *number >= 0.0 && number.is_finite()).map(Smoothing::Given);
    given.or((text == "auto").then_some(Smoothing::Auto)).ok_or("it must be a number from 0 up, or auto")
}

fn tension(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|tension| (0.0..=1.0).contains(tension)).ok_or("it must be a number from 0 to 1")
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Repeats {
    Error,
    Mean,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MethodName {
    /// The exact thin-plate spline
    Spline,
    /// Finite differences on the grid of --size or --cell
    Grid,
    /// A bicubic B-spline surface
    Bspline,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Fitting POINTS")]
pub struct Fitting {
    /// The weight λ of the bending energy, in the data's units, or auto for cross-validation [default: 0]
    #[arg(long, value_name = "L|auto", value_parser = smoothing, allow_hyphen_values = true)]
    smoothing: Option<Smoothing>,
    /// How to minimise the energy [default: spline]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// The knots of a bspline along each axis [default: four to the sites' mean spacing]
    #[arg(long, value_name = "W[xH]", value_parser = geometry::size)]
    knots: Option<Size>,
    /// From 0, a stiff plate, to 1, a membrane that does not overshoot. For grid and bspline [default: 0]
    #[arg(long, value_name = "T", value_parser = tension, allow_hyphen_values = true)]
    tension: Option<f64>,
    /// The coordinate columns, by name or by number from 1. Their count is the dimension
    #[arg(long, value_name = "X,Y", value_delimiter = ',')]
    coords: Vec<String>,
    /// The value columns
    #[arg(long, value_name = "Z", value_delimiter = ',')]
    values: Vec<String>,
    /// A column of positive weights, which matter under smoothing
    #[arg(long, value_name = "COLUMN")]
    weights: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// The sites' coordinate system, which models and rasters record: EPSG:N, EPSG:N+M or WKT [default: the file's]
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    /// Project the sites to this system first. Bounds, cells and queries are then in it
    #[arg(long, value_name = "CRS")]
    to_crs: Option<Crs>,
    /// Further lines with heights, such as shores and ridges, for the surface to follow. May be repeated
    #[arg(long, value_name = "FILE")]
    pub lines: Vec<PathBuf>,
    /// The layer of a GeoPackage
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The lidar classes to take [default: ground, if classified]
    #[arg(long, value_name = "N,N", value_delimiter = ',')]
    classes: Vec<u8>,
    /// linear (r), thin-plate (r2logr), cubic (r3), quartic (r4logr) or quintic (r5) [default: by dimension]
    #[arg(long, value_name = "NAME")]
    kernel: Option<Kernel>,
    /// What to do about a site with two values [default: error, or mean for lidar]
    #[arg(long, value_enum)]
    duplicates: Option<Repeats>,
    /// Clamp a 1-D spline: the slopes at its two ends, for each value column
    #[arg(long, value_name = "LEFT,RIGHT", value_delimiter = ',', allow_hyphen_values = true)]
    end_slopes: Vec<f64>,
}

fn announced(table: Table) -> Input {
    say(format_args!("read {} points ({})", table.sites().len(), table.description()));
    table.warnings().iter().for_each(warn);
    Input::Points(Box::new(table))
}

impl Fitting {
    fn reader(&self) -> TableReader {
        let mut reader = self.reading.reader().coordinates(&self.coords).values(&self.values).classes(&self.classes);
        reader = self.weights.iter().fold(reader, |reader, column| reader.weights(column));
        reader = self.layer.iter().fold(reader, |reader, name| reader.layer(name));
        reader = self.lines.iter().fold(reader, TableReader::lines);
        reader = self.to_crs.iter().cloned().fold(reader, TableReader::to_crs);
        self.crs.iter().cloned().fold(reader, TableReader::crs)
    }

    pub fn read(&self, path: &Path) -> Outcome<Input> {
        let spline = match self.reader().read_any(path)? {
            Input::Points(table) => return Ok(announced(*table)),
            Input::Model(spline) => self.crs.iter().fold(spline, Spline::with_crs),
        };
        // The options for reading may be meant for queries.
        if *self != (Self { reading: self.reading, crs: self.crs.clone(), ..Self::default() }) {
            return usage(format!("{} is already fitted, so options for fitting do not apply to it", path.display()));
        }
        spline.report().warnings().iter().for_each(warn);
        Ok(Input::Model(spline))
    }

    pub fn parse(&self, bytes: &[u8]) -> Outcome<Input> {
        Ok(announced(self.reader().parse(bytes)?))
    }

    pub fn load(&self, path: &Path, geometry: &Geometry) -> Outcome<Spline> {
        self.fit(self.read_for(path, geometry)?, geometry)
    }

    /// Reads for a command whose only use of `geometry` is to place a lattice.
    pub fn read_for(&self, path: &Path, geometry: &Geometry) -> Outcome<Input> {
        let is_sized = geometry.size.is_some() || geometry.cell.is_some();
        match self.method {
            Some(MethodName::Grid) => {}
            Some(MethodName::Bspline) if !is_sized => {}
            _ if is_sized || geometry.bounds.is_some() => {
                return usage("here --size, --cell and --bounds are for --method grid");
            }
            _ => {}
        }
        self.read(path)
    }

    /// Adds the method and its lattice. A B-spline's covers the sites and any grid or bounds.
    fn with_method<'a>(&self, builder: Builder<'a>, table: &Table, geometry: &Geometry) -> Outcome<Builder<'a>> {
        let method = match (self.method, &self.knots) {
            (Some(MethodName::Bspline), _) => Method::BSpline,
            (_, Some(_)) => return usage("--knots is for --method bspline"),
            (Some(MethodName::Grid), _) => Method::Grid,
            _ if self.tension.is_some_and(|tension| tension > 0.0) => {
                return usage("--tension needs --method grid or --method bspline");
            }
            _ => return Ok(builder),
        };
        let (builder, of_sites) =
            (builder.method(method).tension(self.tension.unwrap_or(0.0)), Bounds::around(table.sites())?);
        // The fit explains what is wrong with such sites.
        if table.sites().dimension() != 2 || of_sites.extent(0).min(of_sites.extent(1)) == 0.0 {
            return Ok(builder.lattice(&Grid::from_steps([2; 2], [0.0; 2], [1.0; 2])?));
        }
        if method == Method::Grid {
            return Ok(builder.lattice(&geometry.grid(&of_sites)?));
        }
        let wanted =
            if geometry.cell.is_some() { Some(geometry.grid(&of_sites)?.bounds()) } else { geometry.bounds.clone() };
        let region = wanted.map_or(Ok(of_sites.clone()), |wanted| of_sites.union(&wanted))?;
        Ok(match &self.knots {
            Some(knots) => builder.lattice(&Grid::new(knots.along(2)?, &region)?),
            None => builder.cover(&region),
        })
    }

    pub fn fit(&self, input: Input, geometry: &Geometry) -> Outcome<Spline> {
        let table = match input {
            Input::Model(spline) => return Ok(spline),
            Input::Points(table) => table,
        };
        let (slopes, []) = self.end_slopes.as_chunks() else {
            return usage("--end-slopes takes two numbers for each value column");
        };
        let mut builder = Spline::builder().end_slopes(slopes).progress(progress_bar());
        builder = self.smoothing.unwrap_or(Smoothing::Given(0.0)).apply(builder);
        builder = self.kernel.into_iter().fold(builder, |builder, kernel| builder.kernel(kernel));
        builder = self.duplicates.into_iter().fold(builder, |builder, repeats| {
            builder.duplicates(if repeats == Repeats::Mean { Duplicates::Mean } else { Duplicates::Error })
        });
        let spline = self.with_method(builder, &table, geometry)?.fit_table(*table)?;
        announce(&spline);
        spline.report().warnings().iter().for_each(warn);
        Ok(spline)
    }
}

pub fn announce(spline: &Spline) {
    let report = spline.report();
    let iterations = match report.solver() {
        Solver::Iterative | Solver::Multigrid => format!(", {} iterations", report.iterations()),
        _ => String::new(),
    };
    say(format_args!(
        "fit: {} solver{iterations}, largest residual {:.1e} of the value range",
        report.solver(),
        report.residual()
    ));
    if let (Some(dof), Some(noise)) = (report.effective_dof(), report.noise()) {
        let (smoothing, noise) = (brief(spline.smoothing()), brief(noise));
        say(format_args!("smoothing: λ = {smoothing}, {dof:.2} effective degrees of freedom, estimated noise {noise}"));
    }
    if spline.dimension() > 3 {
        say("note: from 4-D on no kernel minimises the bending energy, so this spline does not");
    }
}

/// For a command that hands the whole surface on. The search is advice, so its failure stops nothing.
pub fn warn_of_overshoot(spline: &Spline) {
    spline.overshoot().iter().flatten().for_each(warn);
}
