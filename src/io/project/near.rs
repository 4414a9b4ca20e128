//! Which of a tile's samples lie within a distance of any point.

use glam::DVec2;

use super::stock::Stock;
use crate::error::Result;
use crate::io::raster::Mask;
use crate::points::Points;
use crate::progress::Monitor;
use crate::survey::tiling::{Placement, Rect, Tile};

/// Points are gathered until they are so many, or as many as the samples if that is more.
const BATCH: usize = 1 << 18;

/// A byte for each node of the core, which is 1 if it is near.
///
/// The points are first thinned, with the same result. In a square whose diagonal is under the distance, any one point
/// reaches every sample. And a sample's nearest point cannot be in a square that lies two squares deep among full ones,
/// unless the sample's own square is full too. So those deep squares need only one point each.
pub(super) fn near(stock: &Stock, tile: &Tile, distance: f64, monitor: &Monitor) -> Result<Vec<u8>> {
    let (fine, cloud) = (&stock.layout.fine, &stock.cloud);
    let (corners @ [low, high], grid) = (fine.near(&tile.core, distance), fine.grid(&tile.core)?);
    let side = (distance / 1.5).min((distance / 8.0).max(4.0 * fine.step.max_element()));
    let size = ((high - low) / side + 2.0).as_usizevec2().to_array();
    // Squares that are much smaller than the cells would take much memory, and seldom be full.
    let thins = side >= 0.5 * fine.step.max_element();
    let squares = Placement { first: low, step: DVec2::splat(side), size: if thins { size } else { [1; 2] } };
    let (all, count) = (squares.all(), cloud.between(corners).count());
    let for_each = |pass: f64, visit: &mut dyn FnMut(DVec2)| {
        let mut visit = |at: DVec2| (at.cmpge(low).all() && at.cmple(high).all()).then(|| visit(at));
        stock.sites.iter().for_each(|site| _ = visit(site.at));
        cloud.between(corners).enumerate().try_for_each(|(index, bucket)| {
            cloud.points(bucket)?.iter().for_each(|point| _ = visit(point.at));
            monitor.report("masking", (pass + index as f64 / count as f64) / 2.0)
        })
    };
    let mut is_full = vec![false; all.count()];
    for_each(0.0, &mut |at| is_full[all.index(squares.node(at))] = true)?;
    let is_deep = |node: [usize; 2]| {
        let around = Rect { start: node, end: node.map(|index| index + 1) }.grown(2, all.end);
        around.count() == 25 && around.nodes().all(|other| is_full[all.index(other)])
    };
    let mut room: Vec<usize> = all.nodes().map(|node| if is_deep(node) { 1 } else { usize::MAX }).collect();
    let (mut are_near, mut kept) = (vec![0; grid.samples()], Vec::new());
    let mut flush = |kept: &mut Vec<f64>| {
        let mut samples = vec![0.0; grid.samples()];
        Mask::new(&Points::from_flat(kept, 2), false, Some(distance), &None).apply(&grid, &mut samples);
        // A grid's rows run from the north, and a tile's from the south.
        let samples = samples.chunks(grid.size[0]).rev().flatten();
        are_near.iter_mut().zip(samples).for_each(|(own, sample)| *own |= u8::from(!sample.is_nan()));
        kept.clear();
    };
    for_each(1.0, &mut |at| {
        let room = &mut room[all.index(squares.node(at))];
        if *room > 0 {
            *room -= 1;
            kept.extend(at.to_array());
        }
        if kept.len() > 2 * BATCH.max(grid.samples()) {
            flush(&mut kept);
        }
    })?;
    flush(&mut kept);
    Ok(are_near)
}
