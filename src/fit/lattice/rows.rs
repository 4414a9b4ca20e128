//! The rows of a fit that lie on its lattice, as the solvers take them.

use nalgebra::Vector2;

use super::membrane;
use crate::error::{Error, ErrorKind, Result, Warning, WarningKind};
use crate::fit::multigrid::Observation;
use crate::fit::problem::Scales;
use crate::fit::sites::Unisolvent;
use crate::frame::Frame;
use crate::points::Points;
use crate::spline::{Lattice, Nearness};

#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub lattice: &'a Lattice,
    pub frame: &'a Frame,
    sites: &'a Points<'a>,
    weights: &'a [f64],
    pub mean_weight: f64,
    /// The rows from this one on are constraints.
    data: usize,
    /// The usual case, which spares each pass over the rows a test.
    are_all_used: bool,
}

impl<'a> Rows<'a> {
    pub fn new(
        lattice: &'a Lattice,
        frame: &'a Frame,
        sites: &'a Points<'a>,
        weights: &'a [f64],
        scales: Option<Scales>,
    ) -> Self {
        let data = scales.map_or(usize::MAX, |scales| scales.rows);
        let rows = Self { lattice, frame, sites, weights, mean_weight: 1.0, data, are_all_used: false };
        let rows = Self { are_all_used: (0..sites.len()).all(|row| rows.is_used(row)), ..rows };
        let own = || rows.all().map(|row| rows.weight(row)).sum::<f64>() / rows.all().count() as f64;
        Self { mean_weight: scales.map_or_else(own, |scales| scales.weight), ..rows }
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights.get(row).copied().unwrap_or(1.0) / self.mean_weight
    }

    #[inline(always)]
    fn is_used(&self, row: usize) -> bool {
        if self.are_all_used {
            return true;
        }
        let (lattice, site) = (self.lattice, self.sites.row(row));
        lattice.reaches(self.frame, site)
            && lattice.cuts.as_ref().is_none_or(|cuts| {
                let at = lattice.in_cells(self.frame, site);
                cuts.nearness(at) != Nearness::Cut || cuts.value(at).is_some()
            })
    }

    pub fn all(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.sites.len()).filter(move |&row| self.is_used(row))
    }

    /// Where the measurements lie, in cells.
    pub fn data(self) -> impl Iterator<Item = [f64; 2]> {
        self.all().take_while(move |&row| row < self.data).map(move |row| self.observe(row).at)
    }

    #[inline(always)]
    pub fn observe(&self, row: usize) -> Observation {
        let at = self.lattice.in_cells(self.frame, self.sites.row(row)).into();
        let site = Observation { at, weight: self.weight(row) };
        if self.lattice.tension == 1.0 { membrane::on_nearest_node(site, self.lattice.cells) } else { site }
    }

    /// Tells of the rows that take no part, and fails if the rest are too few.
    pub fn left_out(&self) -> Result<Vec<Warning>> {
        let (hidden, outside): (Vec<usize>, Vec<usize>) = (0..self.sites.len())
            .filter(|&row| !self.is_used(row))
            .partition(|&row| self.lattice.reaches(self.frame, self.sites.row(row)));
        if hidden.len() + outside.len() > 0 {
            check_spread(self.sites, self.frame, self.all()).map_err(|_| {
                let count = self.all().count();
                let text = format!(
                    "only {count} sites lie on the lattice, and they are too few or on one line; widen its bounds"
                );
                Error::new(ErrorKind::Degenerate, text)
            })?;
        }
        let warning = |(rows, place): (Vec<usize>, &str)| {
            let first = self.sites.positions(rows.get(..1)?);
            let text = format!("the sites in {{rows}} lie {place}, and were left out, the first at {{positions}}");
            Some(Warning::of(WarningKind::SkippedRows, text).at(rows).lying_at(first))
        };
        let all = [(outside, "outside the lattice"), (hidden, "between faults that are less than a cell apart")];
        Ok(all.into_iter().filter_map(warning).collect())
    }
}

/// Requires rows that hold a plane. Those farthest from one another decide it, without sorting all.
pub(super) fn check_spread(given: &Points, frame: &Frame, rows: impl Iterator<Item = usize> + Clone) -> Result<()> {
    let site = |row: usize| Vector2::from_column_slice(given.row(row));
    let farthest = |distance: &dyn Fn(Vector2<f64>) -> f64| {
        rows.clone().map(|row| (distance(site(row)), row)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|far| far.1)
    };
    let mut corners: Vec<usize> = rows.clone().take(3).collect();
    if let [start, _, _] = corners[..] {
        let a = farthest(&|other| (other - site(start)).norm_squared()).unwrap_or(start);
        let b = farthest(&|other| (other - site(a)).norm_squared()).unwrap_or(start);
        corners = vec![a, b, farthest(&|other| (site(b) - site(a)).perp(&(other - site(a))).abs()).unwrap_or(start)];
    }
    Unisolvent::choose(1, &frame.axes(given, corners.iter().copied()), corners.len(), frame, given).map(drop)
}
