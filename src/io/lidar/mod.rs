//! LAS and LAZ point clouds.

use std::io::Cursor;

use super::{Table, TableReader, malformed};
use crate::error::{Error, Result};

const COLUMNS: [&str; 4] = ["x", "y", "z", "intensity"];
const GROUND: u8 = 2;

pub(super) fn read(options: &TableReader, bytes: Vec<u8>) -> Result<Table> {
    check_sizes(&bytes)
        .ok_or_else(|| malformed("its LAS header is cut short, or describes more than the file holds"))?;
    let find = |name: &String| {
        let column =
            (0..4).find(|&column| COLUMNS[column].eq_ignore_ascii_case(name) || name.parse() == Ok(column + 1));
        column.ok_or_else(|| Error::invalid(format!("there is no column {name:?}: lidar has {}", COLUMNS.join(", "))))
    };
    let or_default = |names: &[String], default: Vec<usize>| {
        if names.is_empty() { Ok(default) } else { names.iter().map(find).collect() }
    };
    let coordinates = or_default(&options.coordinates, (0..options.query_dimension.unwrap_or(2).min(3)).collect())?;
    let values = or_default(&options.values, if options.query_dimension.is_some() { Vec::new() } else { vec![2] })?;
    let weight = options.weight.as_ref().map(find).transpose()?;
    let columns = [&coordinates[..], &values, weight.as_slice()].concat();
    let names = coordinates.iter().chain(&values).map(|&column| COLUMNS[column].to_owned()).collect();
    let mut table = Table { dimension: coordinates.len(), names, ..Table::default() };

    let damaged = |cause: las::Error| malformed(format!("the lidar data is damaged or cut short: {cause}"));
    let mut reader = las::Reader::new(Cursor::new(bytes)).map_err(damaged)?;
    let (total, mut count) = (reader.header().number_of_points(), 0u64);
    let by_default = options.classes.is_empty() && options.query_dimension.is_none();
    let (mut has_ground, mut is_classified) = (false, false);
    while count < total {
        let batch = reader.read_points(1 << 14).map_err(damaged)?;
        if batch.is_empty() {
            return Err(malformed(format!("the lidar data is cut short after {count} of {total} points")));
        }
        for point in batch.points() {
            let point = point.map_err(damaged)?;
            let class = u8::from(point.classification);
            count += 1;
            is_classified |= class > 1;
            if by_default && class == GROUND && !has_ground {
                has_ground = true;
                table = Table { dimension: table.dimension, names: table.names, ..Table::default() };
            }
            let is_wanted = if has_ground {
                class == GROUND
            } else {
                options.classes.is_empty() || options.classes.contains(&class)
            };
            let all = [point.x, point.y, point.z, f64::from(point.intensity)];
            if options.query_dimension.is_some() || is_wanted && !point.is_withheld {
                table.push(
                    &columns.iter().map(|&column| all[column]).collect::<Vec<_>>(),
                    values.len(),
                    [count as u32, 0],
                )?;
            }
        }
    }
    if by_default && is_classified && !has_ground {
        return Err(Error::invalid("it is classified and has no ground returns; choose others with --classes"));
    }
    let which = match &options.classes[..] {
        _ if has_ground => "ground returns".to_owned(),
        [] => "all returns".to_owned(),
        classes => format!("classes {classes:?}"),
    };
    table.taken = format!("{}; {which}, {} of {total} points", table.names.join(", "), table.places.len());
    Ok(table)
}

/// The `las` crate allocates what a header asks for, so the header's sizes are held against the file's first.
fn check_sizes(bytes: &[u8]) -> Option<()> {
    let integer = |start: u64, size: usize| {
        let field = bytes.get(usize::try_from(start).ok()?..)?.get(..size)?;
        Some(field.iter().rev().fold(0, |sum: u64, &byte| sum << 8 | u64::from(byte)))
    };
    let length = bytes.len() as u64;
    let (header, points, records) = (integer(94, 2)?, integer(96, 4)?, integer(100, 4)?);
    (header >= 227 && header + 54 * records <= points && points <= length).then_some(())?;
    if (bytes[24], bytes[25]) >= (1, 4) {
        let mut start = integer(235, 8)?;
        for _ in 0..integer(243, 4)? {
            start = start.checked_add(60)?.checked_add(integer(start + 20, 8)?).filter(|&end| end <= length)?;
        }
    }
    let is_compressed = bytes[104] & 0xc0 != 0;
    if is_compressed && let Some(chunks) = integer(points, 8).and_then(|table| integer(table.checked_add(4)?, 4)) {
        (chunks <= length).then_some(())?;
    }
    Some(())
}
