//! `thinplate warp`.

mod solid;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use thinplate::gpu::GpuWarp;
use thinplate::internal::{Uploaded, Work};
use thinplate::io::{Crs, Input, Picture, Table};
use thinplate::warp::{Edge, Filter, Sampling, Warp, WarpPlan};
use thinplate::{Bounds, Builder, Error, ErrorKind, Grid, Notice, Result, Spline, Warning};

use crate::announce::announce;
use crate::console::{say, warn, warn_that};
use crate::options::backend::Backend;
use crate::options::fitting::{Smoothing, smoothing};
use crate::options::geometry::{self, Size};
use crate::options::reading::Reading;
use crate::outcome::{Outcome, usage};
use crate::outputs::{check_paths, commit, extension};
use crate::queries::{read_queries, write_answers};

const MOST_PIXELS: usize = 1 << 30;

#[derive(Clone, Copy, ValueEnum)]
enum FilterName {
    Nearest,
    Bilinear,
    Bicubic,
}

fn edge(text: &str) -> Result<Edge, &'static str> {
    let level = |part: &str| part.trim().parse().ok().filter(|level| (0.0..=255.0).contains(level));
    let levels: Option<Vec<f32>> = text.split(',').map(level).collect();
    let colour = match (text, levels.as_deref()) {
        ("transparent", _) => return Ok(Edge::Transparent),
        ("clamp", _) => return Ok(Edge::Clamp),
        (_, Some(&[grey])) => [grey, grey, grey, 255.0],
        (_, Some(&[red, green, blue])) => [red, green, blue, 255.0],
        (_, Some(&[red, green, blue, alpha])) => [red, green, blue, alpha],
        _ => return Err("it must be transparent, clamp, or a colour from 0 to 255: GREY, R,G,B or R,G,B,A"),
    };
    Ok(Edge::Constant(colour.map(|level| level / 255.0)))
}

/// Warp an image, a table of points, or in 3-D a mesh or a volume, so that source landmarks land on their targets
#[derive(Args)]
#[command(after_help = "Examples:\n  thinplate warp scan.png --pairs pairs.csv --filter bicubic -o straight.png\n  \
                        thinplate warp map.jpg --pairs map.points -o placed.tif\n  \
                        thinplate warp --pairs pairs.csv --points marks.csv -o moved.csv\n  \
                        thinplate warp skull.ply --pairs pairs_3d.csv -o reshaped.ply")]
pub struct WarpCommand {
    /// A PNG, JPEG or TIFF file. With 3-D pairs, a .ply mesh or a .npy volume
    #[arg(required_unless_present_any = ["points", "displacement", "residuals", "model"], requires = "output")]
    image: Option<PathBuf>,
    /// A table of source_x, source_y, target_x and target_y, in pixels from the top-left corner,
    /// or a BigWarp or QGIS file. With source_z and target_z the warp is 3-D, and may also be a saved --model
    #[arg(long)]
    pairs: PathBuf,
    /// Those four or six columns, by name or by number from 1
    #[arg(long, value_name = "SX,SY,TX,TY", value_delimiter = ',')]
    coords: Vec<String>,
    /// The warped image: .png, .jpg or .tif. Without IMAGE, the mapped points
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The output's size [default: the image's]
    #[arg(long, value_name = "WxH[xD]", value_parser = geometry::size)]
    size: Option<Size>,
    /// The weight λ of the bending energy, or auto for cross-validation
    #[arg(long, value_name = "L|auto", value_parser = smoothing, default_value = "0", allow_hyphen_values = true)]
    smoothing: Smoothing,
    /// How to sample between pixels
    #[arg(long, value_enum, default_value = "bilinear")]
    filter: FilterName,
    /// Beyond the image: transparent, clamp, or a colour as GREY or R,G,B[,A] from 0 to 255
    /// [default: transparent if the image has alpha or goes on a map, else black]
    #[arg(long, value_parser = edge)]
    edge: Option<Edge>,
    /// Draw the source's grid lines, this many pixels apart, over the result
    #[arg(long, value_name = "N", value_parser = geometry::positive, requires = "image")]
    grid: Option<f64>,
    /// Also write each output pixel's way to its source, as two channels: .tif, .npy or .r32
    #[arg(long, value_name = "FILE")]
    displacement: Option<PathBuf>,
    /// Map this table of points from the input to the output, as the image moves
    #[arg(long, value_name = "TABLE")]
    points: Option<PathBuf>,
    /// The points' coordinate columns
    #[arg(long, value_name = "X,Y", value_delimiter = ',', requires = "points")]
    at_coords: Vec<String>,
    /// Map the points from the output back to the input instead
    #[arg(long, requires = "points")]
    inverse: bool,
    /// The mapped points [default: standard output]
    #[arg(long, value_name = "FILE.csv", requires = "points")]
    points_output: Option<PathBuf>,
    /// Write each pair's residual and leave-one-out error, in the source's pixels
    #[arg(long, value_name = "FILE.csv")]
    residuals: Option<PathBuf>,
    /// Also save a 3-D warp, which --pairs then takes in place of a table
    #[arg(long, value_name = "FILE.tps")]
    model: Option<PathBuf>,
    /// The targets are on a map in this system, and the output is a GeoTIFF [default: that of a QGIS file]
    #[arg(long, value_name = "EPSG:N", conflicts_with = "size")]
    crs: Option<Crs>,
    /// The targets are on a map, and the output's pixels are this large [default: about as the image's]
    #[arg(long, value_name = "S", value_parser = geometry::positive, conflicts_with = "size", requires = "image")]
    cell: Option<f64>,
    /// The part of the map to write [default: the whole image]
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = geometry::bounds, allow_hyphen_values = true, conflicts_with = "size", requires = "image")]
    bounds: Option<Bounds>,
    /// Where to warp the image
    #[arg(long, value_enum, default_value_t)]
    backend: Backend,
    #[command(flatten)]
    reading: Reading,
}

impl WarpCommand {
    pub fn run(self) -> Outcome {
        self.check()?;
        let given = self.reading.reader().landmarks().coordinates(&self.coords);
        let given = self.crs.iter().cloned().fold(given, |reader, crs| reader.crs(crs)).read_any(&self.pairs)?;
        let given = match given {
            Input::Points(table) if table.sites().dimension() == 2 => *table,
            solid => return self.run_solid(solid),
        };
        if self.is_for_solid() || self.model.is_some() {
            return usage("a mesh, a volume and --model need 3-D pairs, with source_z and target_z");
        }
        let mut opening = if self.image.is_some() { self.backend } else { Backend::Cpu }.open();
        let is_on_map = given.is_on_map() || self.cell.is_some() || self.bounds.is_some();
        let paths = self.image.as_ref().zip(self.output.as_ref());
        let picture = paths.map(|(path, output)| self.read(path, output, is_on_map)).transpose()?;
        let has_pixels = picture.is_some() || self.size.is_some();
        let pairs = if has_pixels { given.clone().in_pixels(picture.as_ref()) } else { given.clone() };
        let warp = self.fit(&pairs)?;
        let mapped = self.points.as_ref().map(|path| self.map_points(&warp, &given, &pairs, path)).transpose()?;
        let (mut staged, mut written) = (Vec::new(), Vec::new());
        if let Some((plan, on_map)) = self.plan(&warp, &pairs, picture.as_ref(), is_on_map)? {
            let size = plan.size();
            opening.expect(Work::warp(size));
            warn_of_folds(&plan.folds()?);
            if let Some((picture, path)) = picture.zip(self.output.as_ref()) {
                let uploaded = opening.device.upload(Work::warp(size), Notice::Cpu, |gpu| gpu.upload_warp(&plan))?;
                let mut warped = self.warp(&picture, &plan, &uploaded, is_on_map)?;
                on_map.iter().try_for_each(|grid| warped.place(grid, pairs.crs()))?;
                staged.push(warped.stage(path)?);
                written.push(format!("wrote {} ({} x {})", path.display(), size[0], size[1]));
            }
            if let Some(path) = &self.displacement {
                staged.push(plan.stage_displacements(path)?);
                written.push(format!("wrote {}", path.display()));
            }
        }
        commit(staged)?;
        written.iter().for_each(say);
        mapped.map_or(Ok(()), |(queries, places)| self.write_places(&queries, &places))
    }

    /// The names of the queries' coordinates, and then of their answers'.
    fn header<const D: usize>(&self) -> Vec<String> {
        let sides = if self.inverse { ["target", "source"] } else { ["source", "target"] };
        sides.iter().flat_map(|side| ["x", "y", "z"].iter().take(D).map(move |axis| format!("{side}_{axis}"))).collect()
    }

    fn write_places<const D: usize>(&self, queries: &Table, places: &[Option<[f64; D]>]) -> Outcome {
        let lost: Vec<usize> = (0..places.len()).filter(|&row| places[row].is_none()).collect();
        if !lost.is_empty() {
            let text = "Newton's method did not converge for {rows}, left without an answer";
            warn(&queries.locate_warning(&Warning::new(text, lost)));
        }
        write_answers(self.table_path(), &self.header::<D>(), queries, |row, numbers| {
            numbers.extend(places[row].iter().flatten())
        })
    }

    /// The plan, if there are pixels to warp, and their place on any map.
    fn plan(
        &self,
        warp: &Warp,
        pairs: &Table,
        picture: Option<&Picture>,
        is_on_map: bool,
    ) -> Outcome<Option<(WarpPlan, Option<Grid>)>> {
        if let Some(picture) = picture.filter(|_| is_on_map) {
            let (plan, grid) = warp.plan_on_map(picture.size(), self.cell, self.bounds.as_ref())?;
            return Ok(Some((plan, Some(grid))));
        }
        let own = picture.map(|picture| picture.size().to_vec());
        let Some(size) = self.size.as_ref().map(|size| size.along(2)).transpose()?.or(own) else { return Ok(None) };
        if size[0].saturating_mul(size[1]) > MOST_PIXELS {
            let text = format!("an image of {} x {} pixels is too large: the limit is 2^30 in all", size[0], size[1]);
            return Err(Error::new(ErrorKind::TooLarge, text).into());
        }
        warn_of_fractions(pairs, size[0].max(size[1]))?;
        Ok(Some((warp.plan([size[0], size[1]])?, None)))
    }

    fn table_path(&self) -> Option<&Path> {
        self.points_output.as_deref().or(self.output.as_deref().filter(|_| self.image.is_none()))
    }

    fn check(&self) -> Outcome {
        let is_picture =
            |path: &Path| ["png", "jpg", "jpeg", "jfif", "tif", "tiff"].contains(&extension(path).as_str());
        let field_format = self
            .displacement
            .as_deref()
            .map(extension)
            .filter(|own| ["tif", "tiff", "npy", "r32"].contains(&own.as_str()));
        if self.image.is_some() && !self.is_for_solid() && !self.output.as_deref().is_some_and(is_picture) {
            return usage("the warped image is a .png, .jpg or .tif file");
        }
        if self.image.is_none() && self.output.is_some() && (self.points.is_none() || self.points_output.is_some()) {
            return usage("there is nothing to write to OUT; give an IMAGE");
        }
        if self.displacement.is_some() && (field_format.is_none() || (self.image.is_none() && self.size.is_none())) {
            return usage("the displacements are a .tif, .npy or .r32 file, and need an IMAGE or a --size");
        }
        let inputs: Vec<&Path> =
            self.image.iter().chain([&self.pairs]).chain(&self.points).map(AsRef::as_ref).collect();
        if inputs.iter().filter(|path| **path == Path::new("-")).count() > 1 {
            return usage("only one input can come from standard input");
        }
        let sidecar = self
            .displacement
            .as_deref()
            .filter(|_| field_format.is_some_and(|own| !own.starts_with("tif")))
            .map(|path| path.with_added_extension("json"));
        check_paths(
            &inputs,
            [&self.output, &self.displacement, &self.points_output, &self.residuals, &self.model, &sidecar]
                .into_iter()
                .flatten(),
        )
    }

    /// Fits a 2-D or a 3-D warp with `fit`, and tells what was read and how the fit went.
    fn fit_pairs<W>(
        &self,
        pairs: &Table,
        fit: impl FnOnce(Builder) -> thinplate::Result<W>,
        displacement: fn(&W) -> &Spline,
    ) -> Outcome<W> {
        say(format_args!("read {} pairs ({})", pairs.sites().len(), pairs.description()));
        pairs.warnings().iter().for_each(warn);
        let warp = fit(self.smoothing.apply(Spline::builder())).map_err(|error| pairs.locate(error))?;
        announce(displacement(&warp));
        displacement(&warp).report().warnings().iter().for_each(|warning| warn(&pairs.locate_warning(warning)));
        Ok(warp)
    }

    fn fit(&self, pairs: &Table) -> Outcome<Warp> {
        let warp = self.fit_pairs(pairs, |options| options.warp(pairs.sites(), pairs.values()), Warp::displacement)?;
        crate::residuals::report_pairs(warp.displacement(), pairs, self.residuals.as_deref())?;
        Ok(warp)
    }

    fn read(&self, path: &Path, output: &Path, is_on_map: bool) -> Outcome<Picture> {
        if is_on_map && (self.size.is_some() || !extension(output).starts_with("tif")) {
            return usage("control points on a map give a .tif file, whose size follows from --cell and --bounds");
        }
        let mut picture = Picture::read(path)?;
        if is_on_map && self.edge.is_none()
            || matches!(self.edge, Some(Edge::Transparent | Edge::Constant([.., ..1.0])))
        {
            picture.add_alpha();
        }
        if matches!(self.edge, Some(Edge::Constant([red, green, blue, _])) if red != green || red != blue) {
            picture.add_colour();
        }
        picture.warnings().iter().chain(&picture.losses(output)?).for_each(warn);
        Ok(picture)
    }

    /// Points count as the `pairs` do in their file, which may not be as the warp's own `pixels` do.
    fn map_points(
        &self,
        warp: &Warp,
        pairs: &Table,
        pixels: &Table,
        path: &Path,
    ) -> Outcome<(Table, Vec<Option<[f64; 2]>>)> {
        let refit = || self.smoothing.apply(Spline::builder()).warp(pairs.sites(), pairs.values());
        let own = (pairs.sites().as_flat() != pixels.sites().as_flat()).then(refit).transpose()?;
        let warp = own.as_ref().unwrap_or(warp);
        let landmarks = if self.inverse { pairs.values() } else { pairs.sites() };
        let reader = self.reading.reader().queries_near(&Bounds::around(landmarks)?, &self.header::<2>()[..2]);
        let queries = read_queries(path, reader.coordinates(&self.at_coords))?;
        let places = match self.inverse {
            true => warp.to_source(queries.sites()).map(|places| places.into_iter().map(Some).collect()),
            false => warp.to_target(queries.sites()),
        };
        let places = places.map_err(|error| queries.locate(error))?;
        Ok((queries, places))
    }

    fn sampling(&self) -> Sampling {
        let filter = match self.filter {
            FilterName::Nearest => Filter::Nearest,
            FilterName::Bilinear => Filter::Bilinear,
            FilterName::Bicubic => Filter::Bicubic,
        };
        Sampling::default().filter(filter).edge(self.edge.unwrap_or_default())
    }

    fn warp(&self, picture: &Picture, plan: &WarpPlan, gpu: &Uploaded<GpuWarp>, is_on_map: bool) -> Result<Picture> {
        let sampling = self.sampling();
        let on_gpu = gpu.attempt(|gpu| picture.warp_on(gpu, sampling));
        let mut warped = on_gpu.unwrap_or_else(|| picture.warp(plan, sampling))?;
        if is_on_map {
            warped.erase_ghosts(plan, picture.size(), sampling)?;
        }
        self.grid.into_iter().try_for_each(|spacing| warped.draw_lines(plan, spacing))?;
        Ok(warped)
    }
}

fn warn_of_fractions(pairs: &Table, longest_side: usize) -> Outcome {
    for (side, landmarks) in [("source", pairs.sites()), ("target", pairs.values())] {
        let bounds = Bounds::around(landmarks)?;
        if longest_side > 4 && bounds.min().iter().chain(bounds.max()).all(|x| x.abs() <= 1.5) {
            warn_that(format_args!(
                "the {side} landmarks all lie within a pixel or so of the corner, as fractions of the image would; \
                 they are taken as pixels, so multiply them by its width and height"
            ));
        }
    }
    Ok(())
}

fn warn_of_folds(folds: &[Bounds]) {
    const SHOWN: usize = 3;
    let place = |fold: &Bounds| {
        // Pixels are whole, and 3-D landmarks may be in any unit.
        let shown = |x: f64| if fold.min().len() == 2 { format!("{x:.0}") } else { thinplate::internal::brief(x, 4) };
        let spans = ["x", "y", "z"].iter().zip(fold.min()).zip(fold.max());
        Vec::from_iter(spans.map(|((axis, &low), &high)| format!("{axis} {} to {}", shown(low), shown(high))))
            .join(", ")
    };
    let mut places: Vec<String> = folds.iter().take(SHOWN).map(place).collect();
    places.extend((folds.len() > SHOWN).then(|| format!("and {} smaller places", folds.len() - SHOWN)));
    if !places.is_empty() {
        warn_that(format_args!(
            "the map folds over in the output at {}. Look for crossed landmarks there, or add smoothing (--smoothing)",
            places.join("; ")
        ));
    }
}
