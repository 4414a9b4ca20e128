//! LAS and LAZ files.

use thinplate::ErrorKind::{Format, InvalidInput};
use thinplate::io::Table;

use crate::support::*;

const FIVE: [[f64; 3]; 5] = [[0.0, 0.0, 50.0], [1.5, 2.0, -3.25], [4.0, 5.5, 6.0], [3.0, 3.0, 70.0], [7.0, 8.0, 90.0]];

/// `records` are the numbers and contents of those that describe the coordinate system.
pub fn lidar_file(points: &[[f64; 3]], classes: &[u8], compressed: bool, records: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let mut header = las::Builder::from((1, 4));
    header.point_format.is_compressed = compressed;
    (header.transforms.x.offset, header.transforms.y.offset) = (points[0][0].floor(), points[0][1].floor());
    header.vlrs.extend(records.iter().cloned().map(|(record_id, data)| las::Vlr {
        user_id: "LASF_Projection".into(),
        record_id,
        description: String::new(),
        data,
    }));
    let mut writer = las::Writer::new(std::io::Cursor::new(Vec::new()), header.into_header().unwrap()).unwrap();
    for (&[x, y, z], &class) in points.iter().zip(classes.iter().cycle()) {
        let classification = las::point::Classification::new(class).unwrap_or_default();
        let point = las::Point { x, y, z, classification, is_overlap: class == 12, ..Default::default() };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

fn lidar(classes: [u8; 5], compressed: bool) -> Vec<u8> {
    lidar_file(&FIVE, &classes, compressed, &[])
}

#[track_caller]
fn heights(classes: &[u8], bytes: &[u8]) -> Vec<f64> {
    Table::reader().classes(classes).parse(bytes).unwrap().values().as_flat().to_vec()
}

#[test]
fn lidar_gives_its_ground_returns_or_the_classes_asked_for() {
    for compressed in [false, true] {
        let bytes = lidar([5, 2, 2, 12, 2], compressed);
        assert_eq!(Table::reader().parse(&bytes).unwrap().sites().as_flat(), [1.5, 2.0, 4.0, 5.5, 7.0, 8.0]);
        assert_eq!(heights(&[], &bytes), [-3.25, 6.0, 90.0]);
        assert_eq!(heights(&[5, 12], &bytes), [50.0, 70.0]);
        assert_eq!(heights(&[], &lidar([1; 5], compressed)).len(), 5);
        let listing = "2 (ground, 3 points), 5 (high vegetation, 1 points), 12 (overlap";
        refused(Table::reader().classes(&[1, 9]).parse(&bytes), InvalidInput, listing);
        refused(Table::reader().parse(&lidar([5; 5], compressed)), InvalidInput, "no ground returns; choose");
        refused(Table::reader().parse(&bytes[..bytes.len() - 30]), Format, "cut short");
    }
}

#[test]
fn the_compressor_without_chunks_is_read() {
    // One chunk is the same stream, after the place of the chunks' table.
    let mut bytes = lidar([2; 5], true);
    let description = bytes.windows(14).position(|name| name == b"laszip encoded").unwrap() + 52;
    bytes[description] = 1;
    bytes[description + 12..][..4].fill(0xff);
    let points = usize::from(u16::from_le_bytes([bytes[96], bytes[97]]));
    bytes.drain(points..points + 8);
    assert_eq!(heights(&[], &bytes), FIVE.map(|point| point[2]));
}

#[test]
fn mutated_lidar_never_panics() {
    let (mut random, mut rejected) = (fastrand::Rng::with_seed(1), 0);
    for round in 0..1500 {
        let mut bytes = lidar([5, 2, 2, 6, 2], round % 2 == 0);
        let index = random.usize(4..bytes.len());
        bytes[index] = [0, 0xff, random.u8(..)][random.usize(..3)];
        rejected += usize::from(Table::reader().parse(&bytes).is_err());
    }
    assert!(rejected > 30, "{rejected}");
}

#[test]
fn returns_at_one_position_are_merged_by_default() {
    let folder = Folder::new();
    folder.write("tile.laz", lidar_file(&[&FIVE[..], &[[3.0, 3.0, 72.0]]].concat(), &[2], true, &[]));
    let run = folder.succeeds("echo 3,3 | thinplate eval tile.laz --at -");
    assert_close(&numbers(&run.out), &[3.0, 3.0, 71.0], 1e-9, "mean");
    assert!(
        warnings(&run).contains("merged 2 points that repeat a position into 1 at their mean height: points 4 and 6")
    );
    folder.fails("thinplate info tile.laz --duplicates error", 1, "points 4 and 6 give one site two values");
    assert_eq!(warnings(&folder.succeeds("thinplate info tile.laz --smoothing 1")), "");
}
