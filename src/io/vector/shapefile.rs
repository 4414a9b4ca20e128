//! Shapefiles, with the .dbf and .prj beside them.

use std::io::Cursor;
use std::path::Path;

use shapefile::dbase::{self, FieldValue};
use shapefile::{Point, PointM, PointZ, Shape, ShapeReader};

use super::features::{Features, Vertex, number_in};
use crate::error::Result;
use crate::io::file::beside;
use crate::io::{Crs, TableReader, malformed, read_bytes};

fn number(value: Option<&FieldValue>) -> f64 {
    match value {
        Some(&(FieldValue::Numeric(Some(number)) | FieldValue::Double(number) | FieldValue::Currency(number))) => {
            number
        }
        Some(&FieldValue::Float(Some(number))) => number.into(),
        Some(&FieldValue::Integer(number)) => number.into(),
        Some(FieldValue::Character(Some(text))) => number_in(text),
        _ => f64::NAN,
    }
}

fn add(features: &mut Features, shape: Shape) -> Result<()> {
    let flat = |point: &Point| [point.x, point.y, f64::NAN];
    let measured = |point: &PointM| [point.x, point.y, f64::NAN];
    let solid = |point: &PointZ| -> Vertex { [point.x, point.y, point.z] };
    match shape {
        Shape::NullShape => {}
        Shape::Point(point) => features.add([flat(&point)], false),
        Shape::PointM(point) => features.add([measured(&point)], false),
        Shape::PointZ(point) => features.add([solid(&point)], false),
        Shape::Multipoint(all) => features.add(all.points().iter().map(flat), false),
        Shape::MultipointM(all) => features.add(all.points().iter().map(measured), false),
        Shape::MultipointZ(all) => features.add(all.points().iter().map(solid), false),
        Shape::Polyline(all) => all.parts().iter().for_each(|line| features.add(line.iter().map(flat), true)),
        Shape::PolylineM(all) => all.parts().iter().for_each(|line| features.add(line.iter().map(measured), true)),
        Shape::PolylineZ(all) => all.parts().iter().for_each(|line| features.add(line.iter().map(solid), true)),
        Shape::Polygon(all) => all.rings().iter().for_each(|ring| features.add(ring.points().iter().map(flat), true)),
        Shape::PolygonM(all) => {
            all.rings().iter().for_each(|ring| features.add(ring.points().iter().map(measured), true))
        }
        Shape::PolygonZ(all) => all.rings().iter().for_each(|ring| features.add(ring.points().iter().map(solid), true)),
        Shape::Multipatch(_) => return Err(malformed("multipatches are not read; convert them to points or lines")),
    }
    Ok(())
}

pub(super) fn read(request: &TableReader, bytes: &[u8], path: Option<&Path>) -> Result<Features> {
    let path = path.ok_or_else(|| malformed("a shapefile is read by its name, since its .dbf lies beside it"))?;
    let missing = || malformed(format!("its table of fields, {}, is missing", path.with_extension("dbf").display()));
    let table = read_bytes(&beside(path, "dbf").ok_or_else(missing)?)?;
    let in_table = |cause: dbase::Error| malformed(format!("its .dbf is damaged or cut short: {cause}"));
    let reader = dbase::ReaderBuilder::new().with_encoding(dbase::UnicodeLossy).build(Cursor::new(&table));
    let mut reader = reader.map_err(in_table)?;
    let mut features = Features::default();
    features.fields = reader.fields().iter().map(|field| field.name().to_owned()).collect();
    let (count, mut records) = (reader.header().num_records as usize, reader.iter_records());
    let (first, length) = (
        usize::from(u16::from_le_bytes([table[8], table[9]])),
        usize::from(u16::from_le_bytes([table[10], table[11]])),
    );
    let damaged =
        |place: String, cause: shapefile::Error| malformed(format!("{place} is damaged or cut short: {cause}"));
    let mut shapes = ShapeReader::new(Cursor::new(bytes)).map_err(|cause| damaged("its header".into(), cause))?;
    for (index, shape) in shapes.iter_shapes().enumerate() {
        let shape = shape.map_err(|cause| damaged(format!("feature {}", index + 1), cause))?;
        // The crate passes over a deleted record, whose shape is still there.
        if table.get(first + index * length) == Some(&b'*') {
            features.records.push(Vec::new());
            continue;
        }
        let record =
            records.next().ok_or_else(|| malformed(format!("its .dbf has no record for feature {}", index + 1)))?;
        let record = record.map_err(in_table)?;
        features.records.push(features.fields.iter().map(|name| number(record.get(name))).collect());
        add(&mut features, shape)?;
    }
    if features.records.len() != count {
        return Err(malformed(format!("it has {} shapes, and its .dbf {count} records", features.records.len())));
    }
    features.crs = if request.crs.is_some() { None } else { Crs::beside(path)? };
    Ok(features)
}
