//! Level water. Its shore is a breakline, and the nodes inside it are at its level.

use glam::DVec3;

use super::ground::Ground;
use crate::error::{Warning, WarningKind, brief};
use crate::lines::{Line, segments};
use crate::polygon::Polygon;
use crate::spline::{waypoints, within};
use crate::survey::sample::{Sample, median};

/// A site is far from its lake's level if it is off by this share of the survey's range.
pub(in crate::survey) const FAR: f64 = 0.05;

#[derive(Clone, Debug)]
pub(crate) struct Lake {
    pub outline: Polygon,
    pub level: Option<f64>,
}

impl Lake {
    /// Its rings, at its level if it has one.
    pub fn shores(&self) -> impl Iterator<Item = Line> {
        let level = self.level.unwrap_or(f64::NAN);
        self.outline.rings.iter().map(move |ring| ring.iter().map(|vertex| vertex.extend(level)).collect())
    }

    /// The ground's heights along its shore, each after its position in cells.
    pub(in crate::survey) fn shore_on(&self, ground: &Ground) -> Vec<DVec3> {
        let shores: Vec<Line> = self.shores().map(|shore| ground.placed(&shore)).collect();
        let pieces = segments(&shores).filter_map(|own| within(ground.lattice().cells, 0.0, own));
        pieces.flat_map(waypoints).map(|at| at.with_z(ground.height(at.truncate()))).collect()
    }

    /// With its own level, or else the median of the heights along its shore. `None` if it has neither.
    pub(in crate::survey) fn levelled(&self, shore: impl FnOnce() -> Vec<f64>) -> Option<Self> {
        let of_shore = || Some(shore()).filter(|heights| !heights.is_empty()).map(median);
        Some(Self { level: Some(self.level.or_else(of_shore)?), ..self.clone() })
    }
}

/// The level of the lake that a place is in, which is NaN if that has none yet. Of lakes that overlap, the last counts.
pub(in crate::survey) fn level_at(lakes: &[Lake], place: &[f64]) -> Option<f64> {
    lakes.iter().rfind(|lake| lake.outline.contains([place[0], place[1]])).map(|lake| lake.level.unwrap_or(f64::NAN))
}

pub(super) fn dry_rows(lakes: &[Lake], sample: &Sample) -> Vec<usize> {
    (0..sample.len()).filter(|&row| level_at(lakes, sample.sites().row(row)).is_none()).collect()
}

/// Tells of the sites in lakes that lie far from their level.
pub(in crate::survey) fn strays(lakes: &[Lake], sample: &Sample, range: f64) -> Option<Warning> {
    let miss = |row: usize| Some((row, sample.values[row] - level_at(lakes, sample.sites().row(row))?));
    let far: Vec<(usize, f64)> = (0..sample.len()).filter_map(miss).filter(|own| own.1.abs() > FAR * range).collect();
    let &(worst, miss) = far.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let text = format!(
        "the sites in {{rows}} lie in a lake but far from its level, which is kept; the furthest, at {{positions}}, has \
         {} where the lake has {}",
        brief(sample.values[worst], 6),
        brief(sample.values[worst] - miss, 6)
    );
    let rows: Vec<usize> = far.iter().map(|own| own.0).collect();
    Some(Warning::of(WarningKind::Contradiction, text).at(rows).lying_at(sample.sites().positions(&[worst])))
}

/// Puts each node in a lake at its level, and gives whether it is in one.
pub(in crate::survey) fn flood(lakes: &[Lake], ground: &mut Ground) -> Vec<bool> {
    let ([width, height], mut is_wet) = (ground.size(), vec![false; ground.heights.len()]);
    for (outline, level) in lakes.iter().filter_map(|lake| Some((&lake.outline, lake.level?))) {
        let [low, high] = [outline.bounds.min(), outline.bounds.max()].map(|corner| ground.in_cells(corner).y);
        for row in low as usize..height.min((high + 1.0) as usize) {
            let y = ground.in_units([0.0, row as f64].into())[1];
            for span in outline.spans(y, 0.0) {
                let [start, end] = span.map(|x| row * width + width.min(ground.in_cells(&[x, y]).x.ceil() as usize));
                ground.heights[start..end].fill(level);
                is_wet[start..end].fill(true);
            }
        }
    }
    is_wet
}
