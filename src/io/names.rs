//! What the names of columns mean.

const LONGITUDE: &[&str] = &["lon", "long", "lng", "longitude"];
const LATITUDE: &[&str] = &["lat", "latitude"];
pub(super) const AXES: [&[&str]; 3] = [
    &["x", "easting", "eastings", "east", "e", "lon", "long", "lng", "longitude", "xcoord", "pointx", "utmx", "utme"],
    &["y", "northing", "northings", "north", "n", "lat", "latitude", "ycoord", "pointy", "utmy", "utmn"],
    &[
        "z",
        "elevation",
        "elev",
        "ele",
        "height",
        "h",
        "altitude",
        "alt",
        "depth",
        "level",
        "rl",
        "zcoord",
        "pointz",
        "höhe",
    ],
];
pub(super) const VALUE: &[&str] = &["value", "val", "f", "v"];

/// A name without case, punctuation or a unit.
pub(super) fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase();
    let bare = ["_m", "_ft", "_deg", " m", " ft"].iter().find_map(|unit| name.strip_suffix(unit)).unwrap_or(&name);
    bare.chars().filter(|c| c.is_alphanumeric()).collect()
}

pub(super) fn are_degrees(names: &[String]) -> bool {
    matches!(names, [x, y] if LONGITUDE.contains(&plain(x).as_str()) && LATITUDE.contains(&plain(y).as_str()))
}

/// What to call columns that have no header.
pub(crate) fn default_names(dimension: usize, columns: usize) -> Vec<String> {
    let coordinate = |axis: usize| if dimension <= 3 { AXES[axis][0].to_owned() } else { format!("x{}", axis + 1) };
    let value = |column: usize| match (dimension, columns) {
        (1 | 2, 1) => AXES[dimension][0].to_owned(),
        (_, 1) => "value".to_owned(),
        _ => format!("value{}", column + 1),
    };
    (0..dimension).map(coordinate).chain((0..columns).map(value)).collect()
}
