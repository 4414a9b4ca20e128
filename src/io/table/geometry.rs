//! A column of WKT points, whose coordinates become further columns at the end of each row.

/// What the further columns are called. A file's own x, y and z come before them.
pub(super) const NAMES: [&str; 3] = ["point_x", "point_y", "point_z"];

#[derive(Clone, Copy)]
pub(super) struct Geometry {
    pub column: usize,
    pub axes: usize,
    /// The file's own columns.
    pub width: usize,
}

/// The coordinates in the likes of `POINT (1 2)` and `SRID=4326;POINT Z (1 2 3)`. An empty point has none.
fn coordinates(field: &str) -> Option<Vec<&str>> {
    let text = field.trim().trim_matches('"').rsplit(';').next()?;
    let (kind, numbers) = text.split_once('(').unwrap_or((text, ""));
    let kind = kind.replace(' ', "").to_uppercase();
    let kind = kind.trim_start_matches("MULTI").strip_prefix("POINT")?;
    let most = match kind {
        _ if kind.ends_with("EMPTY") => return Some(Vec::new()),
        "" | "Z" | "ZM" => 3,
        "M" => 2,
        _ => return None,
    };
    let numbers: Vec<&str> = numbers.trim_matches(['(', ')', ' ']).split_whitespace().collect();
    (numbers.len() > 1 && !text.contains(',')).then(|| numbers.into_iter().take(most).collect())
}

impl Geometry {
    /// The first column that holds points in most of these rows.
    pub fn find(rows: &[Vec<String>]) -> Option<Self> {
        let first_in = |row: &Vec<String>| {
            let found = row.iter().enumerate().find_map(|(column, field)| Some((column, coordinates(field)?.len())));
            found.filter(|found| found.1 > 0).map(|(column, axes)| Self { column, axes, width: row.len() })
        };
        let found: Vec<Self> = rows.iter().filter_map(first_in).collect();
        found.first().copied().filter(|_| 3 * found.len() >= rows.len())
    }

    /// The further fields of a row with this in its column. What is not a point fills them all.
    pub fn fields(self, field: &str) -> impl Iterator<Item = &str> {
        let own = coordinates(field);
        (0..self.axes).map(move |axis| own.as_ref().map_or(field, |own| own.get(axis).copied().unwrap_or_default()))
    }

    /// Extends one of the first lines, which may be the header.
    pub fn extend(self, mut fields: Vec<String>) -> Vec<String> {
        if fields.len() == self.width {
            let own = fields[self.column].clone();
            let is_name = !own.is_empty() && !own.contains('(') && coordinates(&own).is_none();
            fields.extend(
                self.fields(&own).zip(NAMES).map(|(field, name)| if is_name { name } else { field }.to_owned()),
            );
        }
        fields
    }
}
