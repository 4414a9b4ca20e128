//! What one pass over a tile's points finds out, before anything is solved.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use rayon::prelude::*;

use super::cloud::{Bucket, Cloud, Point};
use super::layout::{Layout, Tile};
use super::options::Options;
use crate::error::Result;
use crate::lines::SegmentTree;
use crate::progress::Monitor;
use crate::spline::MARGIN;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Blunder {
    /// Its bucket, and its place among that one's points.
    pub key: [i64; 2],
    pub row: u64,
    pub at: DVec2,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Counts {
    /// The points on the lattice, and the cells that have any.
    pub points: u64,
    pub cells: u64,
    /// The lowest and the highest point that is no blunder.
    pub extremes: [Point; 2],
}

impl Counts {
    pub const NONE: Self = {
        let low = Point { at: DVec2::ZERO, height: f64::INFINITY, weight: 0.0 };
        Self { points: 0, cells: 0, extremes: [low, Point { height: f64::NEG_INFINITY, ..low }] }
    };

    pub fn note(&mut self, point: &Point) {
        let [low, high] = &mut self.extremes;
        if point.height < low.height {
            *low = *point;
        }
        if point.height > high.height {
            *high = *point;
        }
    }

    pub fn add(mut self, other: Self) -> Self {
        other.extremes.iter().filter(|own| own.height.is_finite()).for_each(|own| self.note(own));
        Self { points: self.points + other.points, cells: self.cells + other.cells, ..self }
    }
}

pub(crate) struct Summary {
    pub counts: Counts,
    pub blunders: Vec<Blunder>,
    /// The sound points in each quarter of a coarse cell, as one.
    pub merged: Vec<Point>,
}

fn merged(layout: &Layout, points: impl Iterator<Item = Point>) -> impl Iterator<Item = Point> {
    let (coarse, mut sums) = (layout.coarse(), BTreeMap::new());
    let quarter = |point: &Point| (2.0 * coarse.in_cells(point.at)).as_uvec2().to_array();
    let (mut points, mut run) = (points.peekable(), Point::default());
    // Points that follow one another mostly share a quarter.
    while let Some(point) = points.next() {
        run = Point {
            at: run.at + point.at * point.weight,
            height: run.height + point.height * point.weight,
            weight: run.weight + point.weight,
        };
        if points.peek().is_none_or(|next| quarter(next) != quarter(&point)) {
            let (sum, run): (&mut Point, _) = (sums.entry(quarter(&point)).or_default(), std::mem::take(&mut run));
            *sum = Point { at: sum.at + run.at, height: sum.height + run.height, weight: sum.weight + run.weight };
        }
    }
    sums.into_values().map(|sum| Point { at: sum.at / sum.weight, height: sum.height / sum.weight, ..sum })
}

impl Summary {
    /// Points are counted in the tile whose core they lie in. The rest is done by whole buckets, each in one tile, so
    /// that the blunders do not depend on how the tiles are cut.
    pub fn of(
        (layout, tile): (&Layout, &Tile),
        (cloud, barriers): (&Cloud, &SegmentTree),
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (fine, core) = (&layout.fine, tile.core);
        let last = DVec2::from(fine.size.map(|nodes| (nodes - 1) as f64));
        let is_on_lattice = |at: DVec2| at.min(last - at).min_element() >= -MARGIN;
        let [first, end] = fine.near(&fine.all(), 0.0);
        let of_bucket = |bucket: &Bucket| {
            let points = cloud.points(bucket)?;
            let cell = |at: DVec2| at.min(last - 1.0).as_usizevec2().to_array();
            let cells = points.iter().map(|own| fine.in_cells(own.at)).filter(|&at| is_on_lattice(at)).map(cell);
            let cells: Vec<usize> = cells.filter(|&cell| core.contains(cell)).map(|cell| core.index(cell)).collect();
            let mut own = Self {
                counts: Counts { points: cells.len() as u64, ..Counts::NONE },
                blunders: Vec::new(),
                merged: Vec::new(),
            };
            let square = cloud.squares(bucket).find(|[low, high]| low.cmple(end).all() && high.cmpge(first).all());
            if square.is_some_and(|[low, _]| core.contains(fine.node(low))) {
                let rows = options.blunders(&points, barriers)?;
                let is_sound = |(row, own): &(usize, &Point)| {
                    rows.binary_search(row).is_err() && is_on_lattice(fine.in_cells(own.at))
                };
                let sound = points.iter().enumerate().filter(is_sound).map(|own| *own.1);
                sound.clone().for_each(|point| own.counts.note(&point));
                own.merged.extend(merged(layout, sound.take(if layout.is_whole() { 0 } else { usize::MAX })));
                own.blunders.extend(rows.iter().map(|&row| Blunder {
                    key: bucket[0].key,
                    row: row as u64,
                    at: points[row].at,
                }));
            }
            Ok((own, cells))
        };
        let buckets: Vec<Bucket> = cloud.between(fine.near(&core, 0.0)).collect();
        let mut all = Self { counts: Counts::NONE, blunders: Vec::new(), merged: Vec::new() };
        let (mut is_taken, at_once) = (vec![false; core.count()], 4 * rayon::current_num_threads());
        for (index, some) in buckets.chunks(at_once).enumerate() {
            monitor.report("summarising", (index * at_once) as f64 / buckets.len() as f64)?;
            for (own, cells) in some.par_iter().map(of_bucket).collect::<Result<Vec<_>>>()? {
                cells.into_iter().for_each(|cell| is_taken[cell] = true);
                all.counts = all.counts.add(own.counts);
                all.blunders.extend(own.blunders);
                all.merged.extend(own.merged);
            }
        }
        all.counts.cells = is_taken.iter().filter(|&&own| own).count() as u64;
        Ok(all)
    }
}
