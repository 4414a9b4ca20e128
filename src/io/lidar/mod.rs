//! LAS and LAZ point clouds.

mod classes;
mod header;
mod records;
mod system;

use std::io::Cursor;

pub(super) use classes::Census;
use header::Source;
use records::Records;

use super::{Table, TableReader, contained};
use crate::error::{Error, Result};
use crate::grid::Bounds;

pub(super) const SIGNATURE: &[u8] = b"LASF";
const COLUMNS: [&str; 4] = ["x", "y", "z", "intensity"];

/// A file whose points are read a batch at a time.
pub(super) struct Lidar<'a> {
    options: &'a TableReader,
    header: las::Header,
    records: Records,
    /// Those of the coordinates, of the values and of any weight.
    columns: [Vec<usize>; 3],
    pub census: Census,
    /// The points so far, whether they were taken or not.
    pub passed: u64,
}

pub(super) fn read(options: &TableReader, bytes: Vec<u8>) -> Result<Table> {
    let mut lidar = Lidar::open(options, Cursor::new(bytes))?;
    let mut table = lidar.blank();
    while !lidar.is_done() {
        lidar.add_batch(&mut table)?;
    }
    let (names, which) = (table.names.join(", "), lidar.census.taken(options));
    table.taken = format!("{names}; {which}, {} of {} points", table.places.len(), lidar.total());
    lidar.census.refusal(options).map_or(Ok(table), Err)
}

fn columns(options: &TableReader) -> Result<[Vec<usize>; 3]> {
    let find = |name: &String| {
        let column =
            (0..4).find(|&column| COLUMNS[column].eq_ignore_ascii_case(name) || name.parse() == Ok(column + 1));
        column.ok_or_else(|| Error::invalid(format!("there is no column {name:?}: lidar has {}", COLUMNS.join(", "))))
    };
    let or_default = |names: &[String], default: Vec<usize>| {
        if names.is_empty() { Ok(default) } else { names.iter().map(find).collect() }
    };
    Ok([
        or_default(&options.coordinates, (0..options.query_dimension.unwrap_or(2).min(3)).collect())?,
        or_default(&options.values, if options.query_dimension.is_some() { Vec::new() } else { vec![2] })?,
        or_default(options.weight.as_slice(), Vec::new())?,
    ])
}

impl<'a> Lidar<'a> {
    pub fn open(options: &'a TableReader, mut source: impl Source + 'static) -> Result<Self> {
        contained(|| {
            let ((header, length), columns) = (header::read(&mut source)?, columns(options)?);
            let records = Records::new(Box::new(source), &header, length, columns.concat().contains(&3))?;
            Ok(Self { options, header, records, columns, census: Census::EMPTY, passed: 0 })
        })
    }

    /// The number of points of all classes.
    pub fn total(&self) -> u64 {
        self.header.number_of_points()
    }

    /// The box that the header gives the coordinates, unless that is empty or has no such column.
    pub fn extent(&self) -> Option<Bounds> {
        let las::Bounds { min, max } = self.header.bounds();
        let corner =
            |all: [f64; 3]| self.columns[0].iter().map(|&own| all.get(own).copied()).collect::<Option<Vec<_>>>();
        let extent = Bounds::new(corner([min.x, min.y, min.z])?, corner([max.x, max.y, max.z])?).ok()?;
        (min.x < max.x && min.y < max.y).then_some(extent)
    }

    /// A table for its points, with their names and their system.
    pub fn blank(&self) -> Table {
        let [coordinates, values, _] = &self.columns;
        let names = coordinates.iter().chain(values).map(|&column| COLUMNS[column].to_owned()).collect();
        let mut table = Table { dimension: coordinates.len(), names, noun: Some("point"), ..Table::default() };
        if coordinates.starts_with(&[0, 1]) {
            match system::read(&self.header) {
                Ok(crs) => table.crs = crs,
                Err(warning) => table.warnings.extend(self.options.crs.is_none().then_some(warning)),
            }
        }
        table
    }

    pub fn is_done(&self) -> bool {
        self.records.is_done()
    }

    /// Adds the next points that are taken. Gives whether all earlier ones are void, which are then removed: that is
    /// so once, if a file that had seemed to be unclassified proves not to be.
    pub fn add_batch(&mut self, table: &mut Table) -> Result<bool> {
        let Self { options, header, records, columns, census, passed } = self;
        let batch: Vec<&[u8]> = contained(|| Ok(records.next()?.collect()))?;
        let (is_extended, keeps_withheld) = (header.point_format().is_extended, options.query_dimension.is_some());
        let class = |record: &[u8]| {
            let (class, is_withheld) =
                if is_extended { (record[16], record[15] & 4 > 0) } else { (record[15] & 31, record[15] >= 128) };
            (keeps_withheld || !is_withheld).then_some(usize::from(class))
        };
        let took_ground = census.takes_ground(options);
        batch.iter().filter_map(|record| class(record)).for_each(|class| census.0[class] += 1);
        let starts_anew = census.takes_ground(options) && !took_ground;
        if starts_anew {
            table.clear();
        }
        let (wanted, order, scales) = (census.wanted(options), columns.concat(), header.transforms());
        let mut numbers = vec![0.0; order.len()];
        for (place, record) in (*passed + 1..).zip(&batch).filter(|own| class(own.1).is_some_and(|own| wanted[own])) {
            let whole = |axis: usize| i32::from_le_bytes(record.as_chunks().0[axis]);
            let intensity = f64::from(u16::from_le_bytes([record[12], record[13]]));
            let all = [scales.x.direct(whole(0)), scales.y.direct(whole(1)), scales.z.direct(whole(2)), intensity];
            numbers.iter_mut().zip(&order).for_each(|(number, &column)| *number = all[column]);
            table.push(&numbers, columns[1].len(), [place as u32, 0])?;
        }
        *passed += batch.len() as u64;
        Ok(starts_anew)
    }
}
