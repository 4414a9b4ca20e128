//! Formats that are not read as points, known by how they begin, so that an error can name them.

use super::malformed;
use crate::error::Error;

const UNPACK: &str = "unpack it first";
const SAVE: &str = "save it as CSV";
const VECTOR: &str = "ogr2ogr -f CSV -lco GEOMETRY=AS_XYZ makes a table of it";
const RASTER: &str = "gdal_translate -of XYZ makes a table of it";

type Known = (&'static [u8], &'static str, &'static str);

const SURE: &[Known] = &[
    (b"CDF\x01", "a netCDF file", RASTER),
    (b"CDF\x02", "a netCDF file", RASTER),
    (b"CDF\x05", "a netCDF file", RASTER),
    (b"\x89HDF", "a netCDF-4 or HDF5 file", RASTER),
    (b"\x0e\x03\x13\x01", "an HDF4 file", RASTER),
    (b"GRIB\0", "a GRIB file", RASTER),
    (b"II*\0", "a TIFF file", RASTER),
    (b"II+\0", "a TIFF file", RASTER),
    (b"MM\0*", "a TIFF file", RASTER),
    (b"MM\0+", "a TIFF file", RASTER),
    (b"\x89PNG", "a PNG image", RASTER),
    (b"\xff\xd8\xff", "a JPEG image", RASTER),
    (b"DSAA", "a Surfer grid", RASTER),
    (b"DSBB", "a Surfer grid", RASTER),
    (b"DSRB", "a Surfer grid", RASTER),
    (b"ncols ", "an Esri ASCII grid", RASTER),
    (b"ncols\t", "an Esri ASCII grid", RASTER),
    (b"NCOLS ", "an Esri ASCII grid", RASTER),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook or another Office file", SAVE),
    (b"PK\x03\x04", "a zip archive", UNPACK),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"BZh", "a bzip2 archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"SQLite format 3", "a GeoPackage or another SQLite database", VECTOR),
    (b"\0\0\x27\x0a", "a shapefile", VECTOR),
    (b"fgb\x03", "a FlatGeobuf file", VECTOR),
    (b"AC10", "a DWG drawing", SAVE),
    (b"PAR1\x15", "a Parquet file", SAVE),
    (b"ARROW1", "an Arrow file", SAVE),
    (b"\x93NUMPY", "a NumPy array", SAVE),
    (b"MATLAB ", "a MATLAB file", SAVE),
    (b"ASTM-E57", "an E57 scan", "convert it to LAS"),
    (b"%PDF", "a PDF document", SAVE),
    (b"\x89TPS", "a thinplate model file", "give the points that it was fitted to"),
    (b"LASF", "a lidar file", SAVE),
];

/// Text that is named only once it has failed as a table.
const LIKELY: &[Known] = &[
    (b"{", "JSON or GeoJSON", VECTOR),
    (b"[", "JSON", SAVE),
    (b"<", "XML, such as KML or GPX", VECTOR),
    (b"ply", "a PLY file", SAVE),
    (b"0\nSECTION", "a DXF drawing", VECTOR),
    (b"0\r\nSECTION", "a DXF drawing", VECTOR),
];

fn refusal(name: &str, advice: &str) -> Error {
    malformed(format!("this is {name}, which is not read as points; {advice}"))
}

/// The error for a file that surely has another format.
pub(super) fn sure(bytes: &[u8]) -> Option<Error> {
    let has = |text: &str| memchr::memmem::find(bytes, text.as_bytes()).is_some();
    if bytes.starts_with(b"PK\x03\x04") && (has("xl/workbook") || has("opendocument.spreadsheet")) {
        return Some(refusal("a spreadsheet workbook", SAVE));
    }
    if bytes.get(257..262) == Some(b"ustar") && bytes[99] == 0 {
        return Some(refusal("a tar archive", UNPACK));
    }
    // A table's first word may begin like a short signature, but then goes on as text.
    let is_binary = bytes.iter().take(64).any(|byte| !(9..=126).contains(byte));
    let fits = |magic: &[u8]| bytes.starts_with(magic) && (is_binary || !matches!(magic, b"AC10" | b"BZh" | b"LASF"));
    SURE.iter().find(|known| fits(known.0)).map(|known| refusal(known.1, known.2))
}

/// A better error for a file that then fails as a table.
pub(super) fn likely(bytes: &[u8]) -> Option<Error> {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    LIKELY.iter().find(|known| text.starts_with(known.0)).map(|known| refusal(known.1, known.2))
}
