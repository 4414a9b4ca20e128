//! A survey's points, sorted into the square buckets of a fixed grid and kept outside memory.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, I64Vec2};

use crate::error::Result;
use crate::frame::power_of_two_above;
use crate::survey::sample::Sample;

/// A bucket's side, in the units of a record.
const UNITS: f64 = 4_294_967_296.0;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Point {
    pub at: DVec2,
    pub height: f64,
    pub weight: f64,
}

impl Sample {
    pub(super) fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let none = Vec::new;
        let mut sample = Self { sites: none(), values: none(), weights: none(), dimension: 2, columns: 1, measured: 0 };
        points.into_iter().for_each(|point| sample.push(point));
        sample
    }

    pub(super) fn push(&mut self, point: Point) {
        self.sites.extend(point.at.to_array());
        self.values.push(point.height);
        self.weights.push(point.weight);
        self.measured += 1;
    }
}

/// A point within its bucket.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    at: [u32; 2],
    /// Above its run's level.
    height: f32,
    weight: f32,
}

/// The records of one batch of a file that lie in one bucket.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Run {
    /// The bucket's row, and then its column.
    pub key: [i64; 2],
    /// A bit for each of the bucket's 8 by 8 squares that has points.
    squares: u64,
    level: f64,
    /// The number of records before it in its file.
    pub first: u64,
    pub count: u32,
    pub file: u32,
}

/// The side of the buckets for points and cells so far apart. It is a power of two, which keeps round positions exact.
pub(crate) fn bucket_side(spacing: f64, cell: f64) -> f64 {
    // A bucket has about 16,000 points. One that spanned far more cells would be read for tiles that need little of it.
    power_of_two_above((90.0 * spacing).min((90.0 * cell).max(24.0 * spacing)).max(cell))
}

/// Sorts a batch of points into runs, whose `first` counts from the batch's start. Each keeps its points' order.
pub(crate) fn sort(side: f64, points: impl Iterator<Item = Point> + Clone, records: &mut Vec<Record>) -> Vec<Run> {
    let (mut runs, mut known, mut last) = (Vec::<Run>::new(), HashMap::new(), 0);
    let mut run_of = |point: Point| {
        let key = [point.at.y, point.at.x].map(|x| (x / side).floor() as i64);
        if runs.get(last).is_none_or(|run| run.key != key) {
            last = *known.entry(key).or_insert_with(|| {
                runs.push(Run { key, level: point.height, ..Run::zeroed() });
                runs.len() - 1
            });
        }
        runs[last].count += 1;
        last as u32
    };
    let owners: Vec<u32> = points.clone().map(&mut run_of).collect();
    let mut next = 0;
    runs.iter_mut().for_each(|run| (run.first, next, run.count) = (next, next + u64::from(run.count), 0));
    records.resize(owners.len(), Record::zeroed());
    for (point, owner) in points.zip(owners) {
        let run = &mut runs[owner as usize];
        let at = ((point.at / side - run.corner()) * UNITS + 0.5).as_uvec2().to_array();
        let record = Record { at, height: (point.height - run.level) as f32, weight: point.weight as f32 };
        records[run.first as usize + run.count as usize] = record;
        (run.count, run.squares) = (run.count + 1, run.squares | 1 << (at[1] >> 29 << 3 | at[0] >> 29));
    }
    runs
}

impl Run {
    /// As one of this file's runs, after so many records of earlier batches.
    pub fn in_file(self, file: usize, before: u64) -> Self {
        Self { file: file as u32, first: self.first + before, ..self }
    }

    /// In buckets.
    fn corner(&self) -> DVec2 {
        I64Vec2::new(self.key[1], self.key[0]).as_dvec2()
    }
}

type Fetch = Box<dyn Fn(&Run) -> Result<Vec<Record>> + Send + Sync>;

pub(crate) struct Cloud {
    side: f64,
    runs: Vec<Run>,
    fetch: Fetch,
}

/// The runs of one bucket.
pub(crate) type Bucket<'a> = &'a [Run];

impl Cloud {
    /// The runs of a bucket stay in the order that they are given in.
    pub fn new(side: f64, mut runs: Vec<Run>, fetch: Fetch) -> Self {
        runs.sort_by_key(|run| run.key);
        Self { side, runs, fetch }
    }

    pub fn buckets(&self) -> impl Iterator<Item = Bucket<'_>> {
        self.runs.chunk_by(|a, b| a.key == b.key)
    }

    /// Those that reach between two corners.
    pub fn between(&self, corners: [DVec2; 2]) -> impl Iterator<Item = Bucket<'_>> + Clone {
        let [low, high] = corners.map(|corner| (corner / self.side).floor().as_i64vec2());
        let rows =
            self.runs.partition_point(|run| run.key[0] < low.y)..self.runs.partition_point(|run| run.key[0] <= high.y);
        self.runs[rows].chunk_by(|a, b| a.key == b.key).filter(move |own| (low.x..=high.x).contains(&own[0].key[1]))
    }

    pub fn count(bucket: Bucket) -> usize {
        bucket.iter().map(|run| run.count as usize).sum()
    }

    /// The corners of each of a bucket's squares that has points.
    pub fn squares(&self, bucket: Bucket) -> impl Iterator<Item = [DVec2; 2]> + use<> {
        let (all, side) = (bucket.iter().fold(0, |all, run| all | run.squares), self.side / 8.0);
        let corner = bucket[0].corner() * self.side;
        let low = move |bit: u32| corner + DVec2::new((bit % 8).into(), (bit / 8).into()) * side;
        (0..64).filter(move |bit| all >> bit & 1 == 1).map(move |bit| [low(bit), low(bit) + side])
    }

    /// About how far apart a bucket's points are, where it has any.
    pub fn spacing(&self, bucket: Bucket) -> f64 {
        self.side / 8.0 * (self.squares(bucket).count() as f64 / Self::count(bucket) as f64).sqrt()
    }

    pub fn points(&self, bucket: Bucket) -> Result<Vec<Point>> {
        let mut points = Vec::with_capacity(Self::count(bucket));
        for run in bucket {
            let (corner, unit) = (run.corner() * self.side, self.side / UNITS);
            points.extend((self.fetch)(run)?.iter().map(|record| Point {
                at: corner + DVec2::from(record.at.map(f64::from)) * unit,
                height: run.level + f64::from(record.height),
                weight: record.weight.into(),
            }));
        }
        Ok(points)
    }
}
