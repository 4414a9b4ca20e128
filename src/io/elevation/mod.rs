//! Elevation rasters: as points, as a grid to match, and with their voids filled.

mod ascii;
mod fill;
mod geotiff;
mod model;
mod resample;

use std::path::Path;

pub use model::Dem;
pub(super) use resample::Resampler;

use super::names::unit_called;
use super::nodata::is_same;
use super::points::Reason;
use super::side::{self, Auxiliary};
use super::tiff::notes::Notes;
use super::tiff::{Tiff, geo, is_tiff};
use super::{Crs, Table, TableReader, contained, foreign, malformed, read_bytes, shown};
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::grid::Grid;

/// Where a raster comes from, and whether its own coordinate system is wanted.
#[derive(Clone, Copy)]
struct Reading<'a> {
    path: Option<&'a Path>,
    needs_system: bool,
}

impl Reading<'_> {
    /// A system that cannot be read stops nothing if another is given in its place.
    fn tolerate(self, system: Result<Option<Crs>>) -> Result<Option<Crs>> {
        system.or_else(|error| if self.needs_system { Err(error) } else { Ok(None) })
    }
}

fn system_in(auxiliary: &Auxiliary, reading: Reading) -> Result<Option<Crs>> {
    let unknown = |_| malformed("the coordinate system in its .aux.xml is not known").advise(Hint::GiveCrs);
    reading.tolerate(auxiliary.system.as_ref().map(|text| text.parse().map_err(unknown)).transpose())
}

pub(super) fn is_raster(bytes: &[u8]) -> bool {
    is_tiff(bytes) || ascii::is_ascii_grid(bytes)
}

/// `crs` with a band's unit. A unit that is no length is told of.
fn with_band_unit(crs: Option<Crs>, notes: &Notes) -> (Option<Crs>, Option<Warning>) {
    let name = notes.unit.as_deref().filter(|name| !["", "unknown", "none"].contains(&name.to_lowercase().as_str()));
    let unit = name.and_then(unit_called);
    let text = name
        .filter(|_| unit.is_none())
        .map(|name| format!("the band's unit, {:?}, is not known as a length", shown(name)));
    (Crs::with_height_unit(crs, unit), text.map(|text| Warning::of(WarningKind::Dropped, text)))
}

fn decode(bytes: Vec<u8>, reading: Reading) -> Result<Dem> {
    let auxiliary = Auxiliary::beside(reading.path)?;
    let mut dem = match is_raster(&bytes) {
        true if is_tiff(&bytes) => contained(|| geotiff::read(bytes, &auxiliary, reading)),
        true => ascii::read(&bytes, &auxiliary, reading),
        false => Err(malformed("it is not a GeoTIFF or an Esri ASCII grid").advise(&*foreign::translation(""))),
    }?;
    if let Some(path) = reading.path {
        dem.hide(contained(|| side::mask(path, [dem.grid.size[0], dem.grid.size[1]]))?);
    }
    if dem.notes.contradicts(&auxiliary.notes) {
        let text =
            "its .aux.xml gives another scale, offset or unit than the file itself, whose own are taken, as in GDAL";
        dem.warnings.push(Warning::of(WarningKind::Ambiguity, text));
    }
    let mut notes = dem.notes.or(auxiliary.notes);
    let (crs, warning) = with_band_unit(dem.crs, &notes);
    notes.unit = notes.unit.or(crs.as_ref().and_then(Crs::unstated_height_unit));
    dem.warnings.extend(auxiliary.warning.into_iter().chain(warning));
    Ok(Dem { crs, notes, path: reading.path.map(Path::to_owned), ..dem })
}

fn all_void() -> Error {
    Error::new(ErrorKind::Degenerate, "the raster is all void: no cell has data")
}

/// The centres of the cells that have data.
pub(super) fn read_points(request: &TableReader, bytes: Vec<u8>, path: Option<&Path>) -> Result<Table> {
    if !(request.coordinates.is_empty() && request.values.is_empty() && request.weight.is_none()) {
        return Err(Error::invalid("a raster has no columns to choose"));
    }
    let dem =
        Dem { keeps_all: request.keeps_all, ..decode(bytes, Reading { path, needs_system: request.crs.is_none() })? };
    let (width, scale, offset) = (dem.grid.size[0], dem.notes.scale.unwrap_or(1.0), dem.notes.offset.unwrap_or(0.0));
    let mut table =
        Table { dimension: 2, names: ["x", "y", "z"].map(String::from).into(), noun: Some("cell"), ..Table::default() };
    // A mark is a stored number, which any scale and offset would disguise.
    let mut suspects = dem.suspects().into_iter().peekable();
    for (index, stored) in (0..dem.grid.samples()).map(|index| (index, dem.at(index))).filter(|cell| !cell.1.is_nan()) {
        let (place, suspect) = ([index as u32 + 1, 0], suspects.next_if(|cell| cell.0 == index));
        if request.nodata.is_some_and(|mark| is_same(stored, mark)) {
            table.skipped.push((place, Reason::Missing));
        } else if let Some((_, mark)) = suspect {
            table.skipped.push((place, Reason::Mark(mark)));
        } else {
            let [x, y] = [dem.grid.coordinate(0, index % width), dem.grid.coordinate(1, index / width)];
            table.push(&[x, y, stored * scale + offset], 1, place)?;
        }
    }
    if table.places.is_empty() {
        return Err(all_void());
    }
    let taken = format!("the cells with data, of {width} x {}", dem.grid.size[1]);
    let is_settled =
        |warning: &Warning| request.nodata.is_some() && warning.hints().any(|hint| matches!(hint, Hint::MarkNoData(_)));
    let warnings = dem.warnings.into_iter().filter(|warning| !is_settled(warning)).collect();
    Ok(Table { taken, crs: dem.crs, warnings, ..table })
}

/// The same cells, in rows that run east and from north to south.
fn north_up(grid: Grid) -> Result<Grid> {
    let (size, step) = ([grid.size[0], grid.size[1]], [grid.step[0].abs(), -grid.step[1].abs()]);
    let corner = |axis: usize| {
        let edge = grid.coordinate(axis, 0) - grid.step[axis] / 2.0;
        if step[axis] == grid.step[axis] { edge } else { edge + size[axis] as f64 * grid.step[axis] }
    };
    if step == grid.step[..2] { Ok(grid) } else { geo::from_corner(size, [0, 1].map(corner), step) }
}

impl Dem {
    /// Reads a file's first band, or standard input for `-`, with any world file, `.aux.xml`, `.msk` and `.prj`.
    ///
    /// # Errors
    ///
    /// `Io` if the file cannot be read, `Format` if it is damaged or of a kind that is not read, and `TooLarge` if
    /// memory is short.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let reading = Reading { path: Some(path.as_ref()), needs_system: true };
        decode(read_bytes(path.as_ref())?, reading).map_err(|error| error.in_file(path.as_ref()).without_options())
    }

    /// The centres of any such raster's cells from the north-west, and its coordinate system, without decoding it.
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read).
    pub fn placement(path: impl AsRef<Path>) -> Result<(Grid, Option<Crs>)> {
        let (path, mut bytes) = (path.as_ref(), read_bytes(path.as_ref())?);
        let reading = Reading { path: Some(path), needs_system: true };
        let placed = match is_tiff(&bytes) {
            true => contained(|| {
                let (tiff, auxiliary) = (&mut Tiff::open(&mut bytes)?, Auxiliary::beside(Some(path))?);
                let own = geotiff::Placement::read(tiff, &auxiliary, reading)?;
                Ok((own.grid, with_band_unit(own.crs, &Notes::read(tiff).or(auxiliary.notes)).0))
            }),
            false => decode(bytes, reading).map(|dem| (dem.grid, dem.crs)),
        };
        placed.and_then(|(grid, crs)| Ok((north_up(grid)?, crs))).map_err(|error| error.in_file(path).without_options())
    }
}
