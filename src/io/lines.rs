//! Lines, as sites close enough together for the surface to follow them.

use std::collections::{HashMap, HashSet};

use glam::DVec2;

use super::points::Table;
use crate::error::Result;
use crate::grid::Bounds;
use crate::lines::clashes;
use crate::spline::extremes;

/// The most sites that are added. More would follow very long lines more closely, in a slower fit.
const MOST_ADDED: f64 = 2e6;

impl Table {
    /// Takes rows that follow one another in a text to be a line.
    pub(super) fn join_rows(&mut self) {
        let mut line = 0;
        let number = |(row, place): (usize, &[u32; 2])| {
            line += u32::from(row == 0 || self.places[row - 1][1] + 1 != place[1]);
            line
        };
        self.lines = self.places.iter().enumerate().map(number).collect();
    }

    /// Its level lines, for [`Builder::contours`](crate::Builder::contours).
    pub fn level_lines(&self) -> Vec<Vec<[f64; 3]>> {
        let lines = if (self.dimension, self.names.len()) == (2, 3) { self.polylines(0) } else { Vec::new() };
        let level = lines.into_iter().filter(|(_, line)| line.iter().all(|vertex| vertex.z == line[0].z));
        level.map(|(_, line)| line.into_iter().map(Into::into).collect()).collect()
    }

    /// Whether it is a map of contours: most of its rows are on level lines, of three levels or more.
    #[doc(hidden)]
    pub fn is_of_contours(&self) -> bool {
        let lines = self.level_lines();
        let levels: HashSet<u64> = lines.iter().map(|line| line[0][2].to_bits()).collect();
        let of_breaklines: HashSet<u64> = self.features.breaklines.iter().map(|line| line[0].z.to_bits()).collect();
        levels.difference(&of_breaklines).count() >= 3
            && 2 * lines.iter().map(Vec::len).sum::<usize>() >= self.places.len()
    }

    /// Moves each vertex onto any earlier one within about `reach`.
    ///
    /// Contouring programs leave vertices a hair apart wherever a level equals a sample, which no exact fit survives.
    fn join_close_vertices(&mut self, reach: f64) {
        let mut earlier: HashMap<[i64; 2], [f64; 2]> = HashMap::new();
        let vertices =
            self.sites.as_chunks_mut::<2>().0.iter_mut().zip(&self.lines).filter(|(_, line)| **line > 0 && reach > 0.0);
        for (site, _) in vertices {
            let square = site.map(|x| (x / reach).floor() as i64);
            let mut around =
                (0..9).map(|index| [square[0].wrapping_add(index % 3 - 1), square[1].wrapping_add(index / 3 - 1)]);
            match around.find_map(|square| earlier.get(&square)) {
                Some(other) => *site = *other,
                None => drop(earlier.insert(square, *site)),
            }
        }
    }

    /// Resamples each line, at a third of the typical distance between neighbouring lines or points.
    ///
    /// For contours 90 m apart that is a site every 30 m. The survey has so many `unseen` points beside these.
    pub(super) fn follow_lines(&mut self, unseen: usize) -> Result<()> {
        if self.lines.is_empty() || self.dimension != 2 {
            return Ok(());
        }
        if self.names.len() == 3 {
            let [low, high] = extremes(self.column(2));
            self.warnings.extend(clashes(self.polylines(0).iter().map(|line| &line.1), high - low));
        }
        let (count, bounds, columns) = (self.places.len(), Bounds::around(self.sites())?, self.names.len() - 2);
        let site = |row: usize| DVec2::from_slice(&self.sites[2 * row..]);
        let length = |row: usize| {
            let is_joined = row > 0 && self.lines[row] > 0 && self.lines[row] == self.lines[row - 1];
            if is_joined { site(row).distance(site(row - 1)) } else { 0.0 }
        };
        let (total, area) = ((0..count).map(length).sum::<f64>(), bounds.extent(0) * bounds.extent(1));
        let points = (self.lines.iter().filter(|&&line| line == 0).count() + unseen).max(1) as f64;
        let spacing = (area / total).min((area / points).sqrt()).min(area.sqrt() / 50.0);
        let step = (spacing / 3.0).max(total / MOST_ADDED).max(bounds.extent(0).max(bounds.extent(1)) / 1e4);
        let width = self.names.len() + usize::from(!self.weights.is_empty());
        let mut dense = Self { dimension: 2, names: self.names.clone(), ..Self::default() };
        for row in 0..count {
            let pieces = ((length(row) / step).round() as usize).max(1);
            for piece in (0..pieces).rev() {
                let between = |slot: usize| match (self.number(row, slot), piece) {
                    (own, 0) => own,
                    (own, _) => own + (self.number(row - 1, slot) - own) * piece as f64 / pieces as f64,
                };
                dense.push(&(0..width).map(between).collect::<Vec<_>>(), columns, self.places[row])?;
                dense.lines.push(self.lines[row]);
            }
            dense.trusted += if row >= count - self.trusted { pieces } else { 0 };
        }
        dense.join_close_vertices(step / 100.0);
        self.taken += &format!("; {} added along the lines", dense.places.len() - count);
        (self.sites, self.values, self.weights) = (dense.sites, dense.values, dense.weights);
        (self.places, self.lines, self.trusted) = (dense.places, dense.lines, dense.trusted);
        Ok(())
    }
}
