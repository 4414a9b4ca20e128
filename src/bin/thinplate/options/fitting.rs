//! From POINTS or MODEL on the command line to a spline.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use thinplate::io::{Crs, Input, Inputs, Table, TableReader};
use thinplate::{Bounds, Builder, Duplicates, Error, ErrorKind, Grid, GridSpec, Hint, Kernel, Method, Spline, Warning};

use crate::announce::{announce, announce_choice};
use crate::console::{progress_bar, say, warn, warn_that};
use crate::options::geometry::{self, Geometry, Size};
use crate::options::lines::Known;
use crate::options::reading::Reading;
use crate::options::stations::Stations;
use crate::outcome::{Outcome, as_usage, usage};
use crate::outputs::{check_paths, extension};
use crate::residuals;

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

#[derive(Clone, Copy, PartialEq)]
enum Limits {
    Given(f64, f64),
    OfData,
}

fn limits(text: &str) -> Result<Limits, &'static str> {
    let side = |text: &str, open: f64| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
    let given =
        text.split_once(',').and_then(|(low, high)| side(low, f64::NEG_INFINITY).zip(side(high, f64::INFINITY)));
    let given = given.filter(|(low, high)| low <= high).map(|(low, high)| Limits::Given(low, high));
    given
        .or((text == "data").then_some(Limits::OfData))
        .ok_or("it must be the lowest value, a comma and the highest; or data")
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
    /// Choose the method, smoothing and tension by holding out some sites, and resist blunders
    #[arg(long)]
    pub auto: bool,
    /// Leave out blunders, and list them
    #[arg(long)]
    robust: bool,
    /// Write each site's row, residual, fitted value and final weight and, up to 10,000 sites, its leave-one-out error
    #[arg(long, value_name = "FILE.csv")]
    pub residuals: Option<PathBuf>,
    /// Bounds that the fit keeps to. Either side may be empty
    #[arg(long, value_name = "LO,HI|data", value_parser = limits, allow_hyphen_values = true)]
    limits: Option<Limits>,
    /// The weight λ of the bending energy, in the data's units, or auto for cross-validation [default: 0]
    #[arg(long, value_name = "L|auto", value_parser = smoothing, allow_hyphen_values = true)]
    smoothing: Option<Smoothing>,
    /// How to minimise the energy [default: spline]
    #[arg(long, value_enum)]
    method: Option<MethodName>,
    /// The knots of a bspline along each axis [default: four to the sites' mean spacing], or a grid's own nodes
    #[arg(long, value_name = "W[xH]", value_parser = geometry::size)]
    knots: Option<Size>,
    /// From 0, a stiff plate, to 1, a membrane that does not overshoot. For grid and bspline [default: 0]
    #[arg(long, value_name = "T", value_parser = tension, allow_hyphen_values = true)]
    tension: Option<f64>,
    /// How far a slope carries into a gap: further from the data, tension grows steeply. For grid and bspline
    #[arg(long, value_name = "D", value_parser = geometry::positive, allow_hyphen_values = true)]
    reach: Option<f64>,
    /// Keep the ground between the contour lines on either side of it, as --auto does. For grid
    #[arg(long)]
    between_contours: bool,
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
    /// The sites' coordinate system, which models and rasters record: EPSG:N, EPSG:N+M, WKT or local [default: the file's]
    #[arg(long, value_name = "EPSG:N")]
    crs: Option<Crs>,
    /// Project the sites to this system first. Bounds, cells and queries are then in it
    #[arg(long, value_name = "CRS")]
    to_crs: Option<Crs>,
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
    #[command(flatten)]
    pub known: Known,
    #[command(flatten)]
    pub stations: Stations,
}

impl Fitting {
    fn announced(&self, table: Table) -> Input {
        say(format_args!("read {} points ({})", table.sites().len(), table.description()));
        let is_cured = |warning: &Warning| self.stations.sphere && warning.hints().any(|hint| *hint == Hint::UseSphere);
        table.warnings().iter().filter(|own| !is_cured(own)).for_each(warn);
        Input::Points(Box::new(table))
    }

    fn reader(&self) -> TableReader {
        let mut reader = self.reading.reader().coordinates(&self.coords).values(&self.values).classes(&self.classes);
        reader = self.weights.iter().fold(reader, |reader, column| reader.weights(column));
        reader = self.layer.iter().fold(reader, |reader, name| reader.layer(name));
        reader = self.known.add_to(reader.covariates(self.stations.columns()));
        reader = self.to_crs.iter().cloned().fold(reader, TableReader::to_crs);
        self.crs.iter().cloned().fold(reader, TableReader::crs)
    }

    /// The reader, for a grid that may have to match a raster.
    pub fn reader_for(&self, geometry: &Geometry) -> Outcome<TableReader> {
        if self.to_crs.as_ref().zip(geometry.crs()?).is_some_and(|(own, other)| !own.is_like(other)) {
            let text = "mixed coordinate systems: --to-crs is not that of the raster to match; leave it out";
            return Err(Error::new(ErrorKind::InvalidInput, text).into());
        }
        Ok(geometry.crs()?.cloned().into_iter().fold(self.reader(), TableReader::matching))
    }

    pub fn inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>, geometry: &Geometry) -> Outcome<Inputs> {
        Ok(self.reader_for(geometry)?.inputs(paths)?)
    }

    /// Of several files, only what any `wanted` grid needs.
    pub fn read(&self, inputs: &Inputs, geometry: &Geometry, wanted: Option<&GridSpec>) -> Outcome<Input> {
        let (path, spline) = match inputs.read_any(wanted)? {
            Input::Points(table) => return Ok(self.announced(*table)),
            Input::Model(spline) => (&inputs.paths()[0], self.crs.iter().fold(spline, Spline::with_crs)),
        };
        // The options for reading may be meant for queries.
        if *self
            != (Self {
                reading: self.reading,
                crs: self.crs.clone(),
                residuals: self.residuals.clone(),
                stations: self.stations.for_model(),
                ..Self::default()
            })
        {
            return usage(format!("{} is already fitted, so options for fitting do not apply to it", path.display()));
        }
        let spline = geometry.crs()?.into_iter().try_fold(spline, Spline::matching)?;
        spline.report().warnings().iter().for_each(warn);
        Ok(Input::Model(spline))
    }

    pub fn parse(&self, bytes: &[u8]) -> Outcome<Input> {
        Ok(self.announced(self.reader().parse(bytes)?))
    }

    pub fn load(&self, inputs: &Inputs, geometry: &Geometry) -> Outcome<Spline> {
        self.fit(self.read_for(inputs, geometry)?, geometry)
    }

    /// Reads for a command whose only use of `geometry` is to place a lattice.
    pub fn read_for(&self, inputs: &Inputs, geometry: &Geometry) -> Outcome<Input> {
        let builder = self.builder()?;
        let is_idle =
            geometry.is_sized() && !builder.may_use_grid() || geometry.bounds.is_some() && !builder.may_use_cover();
        if is_idle && !self.known.has_features() && !self.between_contours {
            return usage("here --size, --cell and --bounds are for --method grid");
        }
        if self.stations.rasters().next().is_some() {
            return usage("only `grid` takes a covariate's raster; here, name the column alone");
        }
        self.read(inputs, geometry, None)
    }

    /// The flags as they were given. The library says which go together.
    pub fn builder(&self) -> Outcome<Builder<'static>> {
        let (slopes, []) = self.end_slopes.as_chunks() else {
            return usage("--end-slopes takes two numbers for each value column");
        };
        if self.knots.is_some() && self.method.is_none_or(|name| name == MethodName::Spline) {
            return usage("--knots is for --method bspline or grid");
        }
        let mut builder = Spline::builder().end_slopes(slopes);
        builder = self.method.into_iter().fold(builder, |builder, name| {
            builder.method(match name {
                MethodName::Spline => Method::Spline,
                MethodName::Grid => Method::Grid,
                MethodName::Bspline => Method::BSpline,
            })
        });
        builder = self.smoothing.into_iter().fold(builder, |builder, smoothing| smoothing.apply(builder));
        builder = self.tension.into_iter().fold(builder, Builder::tension);
        builder = self.reach.into_iter().fold(builder, Builder::reach);
        builder = if self.auto { builder.auto() } else { builder };
        builder = if self.robust { builder.robust() } else { builder };
        builder = self.limits.into_iter().fold(builder, |builder, limits| match limits {
            Limits::Given(low, high) => builder.limits(low, high),
            Limits::OfData => builder.limits_of_data(),
        });
        builder = self.kernel.into_iter().fold(builder, |builder, kernel| builder.kernel(kernel));
        builder = self.duplicates.into_iter().fold(builder, |builder, repeats| {
            builder.duplicates(if repeats == Repeats::Mean { Duplicates::Mean } else { Duplicates::Error })
        });
        Ok(builder)
    }

    /// A flag that needs all points in memory, of those that the library does not hear of.
    pub fn against_tiles(&self) -> Option<&'static str> {
        let all = [
            (self.residuals.is_some(), "--residuals"),
            (self.knots.is_some(), "--knots"),
            (self.between_contours, "--between-contours"),
        ];
        all.into_iter().find(|own| own.0).map(|own| own.1).or(self.stations.against_tiles())
    }

    /// Adds the grid and any knots. Knots and limits cover the sites and any grid or bounds.
    fn with_geometry<'a>(&self, mut builder: Builder<'a>, table: &Table, geometry: &Geometry) -> Outcome<Builder<'a>> {
        let (of_sites, dimension) = (Bounds::around(table.sites())?, table.sites().dimension());
        // No grid can be laid over such sites. Any will do, as the fit explains what is wrong with them.
        if geometry::is_flat(&of_sites) {
            let any = Grid::from_steps([2; 2], [0.0; 2], [1.0; 2])?;
            return Ok(if dimension == 2 { builder.for_grid(&any) } else { builder });
        }
        let region = geometry.covered(&of_sites)?.map_or(Ok(of_sites.clone()), |wanted| of_sites.union(&wanted))?;
        if geometry.is_sized() && dimension == 2 {
            builder = builder.for_grid(&geometry.grid(&of_sites)?);
        }
        if let Some(knots) = self.knots.as_ref().filter(|_| dimension == 2) {
            builder = builder.lattice(&Grid::new(knots.along(2)?, &region)?);
        }
        Ok(builder.cover(&region))
    }

    /// Refuses outputs, with any residuals, that would overwrite what the fit reads.
    pub fn check_paths(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        geometry: &Geometry,
        outputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Outcome {
        let others = self.known.paths().chain(&geometry.like).chain(self.stations.rasters()).cloned();
        let mut inputs: Vec<PathBuf> = inputs.into_iter().map(|path| path.as_ref().to_owned()).chain(others).collect();
        for path in inputs.clone().iter().filter(|path| ["shp", "asc"].contains(&extension(path).as_str())) {
            inputs.extend(
                ["prj", "dbf", "shx"].map(|own| path.with_extension(own)).into_iter().filter(|own| own.exists()),
            );
        }
        let outputs = outputs.into_iter().map(|path| path.as_ref().to_owned()).chain(self.residuals.clone());
        check_paths(&inputs.iter().map(AsRef::as_ref).collect::<Vec<_>>(), outputs)
    }

    pub fn fit(&self, input: Input, geometry: &Geometry) -> Outcome<Spline> {
        let asked = self.residuals.as_ref().map(|path| (path, residuals::places(&input)));
        let spline = self.spline(input, geometry)?;
        if let Some((path, places)) = asked {
            residuals::write(path, &spline, &places, residuals::leave_one_out(&spline, true).as_ref())?;
        }
        self.stations.finish(spline)
    }

    /// Like `fit`, for a command that writes the residuals itself.
    pub fn spline(&self, input: Input, geometry: &Geometry) -> Outcome<Spline> {
        let table = match input {
            Input::Model(spline) => return warn_if_apart(spline.bounds(), geometry).map(|()| spline),
            Input::Points(table) => table,
        };
        let mut builder = self.with_geometry(self.builder()?.progress(progress_bar()), &table, geometry)?;
        builder = self.stations.add_to(builder, table.sites().dimension())?;
        if self.between_contours {
            let contours = table.level_lines();
            if contours.is_empty() {
                return usage("--between-contours needs level lines, as in a GIS file of contours, and there are none");
            }
            builder = builder.contours(contours);
        }
        let of_sites = Bounds::around(table.sites())?;
        let wanted = geometry.grid(&of_sites).ok().filter(|_| self.knots.is_none());
        let takes_contours = self.smoothing != Some(Smoothing::Auto) && self.tension != Some(1.0);
        let is_between = self.between_contours || self.auto && takes_contours && table.is_of_contours();
        let spline = builder.fit_table(*table).map_err(|error| {
            let lacks_a_flag = error.hints().any(|hint| [Hint::UseLattice, Hint::GiveGrid].contains(hint));
            if lacks_a_flag { as_usage(error) } else { error.into() }
        })?;
        warn_if_apart(spline.bounds(), geometry)?;
        announce(&spline);
        if self.auto {
            let is_wanted = |size: &[usize; 2]| {
                spline.method() == Method::Grid
                    && wanted.is_some_and(|own| own.size().iter().map(|&side| side.max(2)).eq(*size))
            };
            announce_choice(&spline, spline.lattice_size().filter(|size| !is_wanted(size)), is_between);
        }
        spline.report().warnings().iter().for_each(warn);
        Ok(spline)
    }
}

fn warn_if_apart(sites: &Bounds, geometry: &Geometry) -> Outcome {
    let Some(other) = geometry.placement()?.map(|(grid, _)| grid.bounds()) else { return Ok(()) };
    let is_apart = |axis: usize| sites.min()[axis] > other.max()[axis] || sites.max()[axis] < other.min()[axis];
    if (0..sites.min().len().min(2)).any(is_apart) {
        warn_that("no site lies on the raster to match; are they in its coordinate system?");
    }
    Ok(())
}
