//! A lattice's equations, and each value column's way through them.

use glam::DVec2;
use nalgebra::{Matrix2, Vector2};

use super::broken::Broken;
use super::membrane;
use super::rows::Rows;
use crate::error::{Result, Warning, WarningKind};
use crate::fit::gaps::{self, Ways};
use crate::fit::multigrid::{Multigrid, Observation, Plate};
use crate::fit::part::Part;
use crate::frame::Frame;
use crate::memory;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Lattice, LatticeColumn, Report, bordered, middle_and_range, waypoints};

/// The stiffness that is used when no smoothing is asked for, where a site's weight is 1. Without any, nodes that no
/// site touches would have no value. Less meets the sites more closely, in more iterations.
const LEAST_STIFFNESS: f64 = 0.05;
/// What each site in a grid's usual cell adds to that, from the third on. Sites that crowd a cell disagree with its
/// bilinear piece, and would otherwise lever a node at the edge of a gap far beyond the data.
const CROWD_STIFFNESS: f64 = 0.3;
/// Without smoothing, a site on a grid's node weighs so many times more.
pub(super) const BOOST: f32 = 1e7;

enum Solver<'a> {
    Whole(Box<Multigrid>),
    Broken(Box<Broken<'a>>),
}

pub(super) struct System<'a> {
    rows: Rows<'a>,
    part: Option<&'a Part>,
    solver: Solver<'a>,
}

/// The mean number of sites in a cell that has any.
fn crowding(rows: &Rows) -> f64 {
    let cells = rows.lattice.cells;
    let (mut is_taken, mut sites, mut taken) = (vec![false; cells[0] * cells[1]], 0usize, 0usize);
    for at in rows.data() {
        let [x, y] = [0, 1].map(|axis| (at[axis] as usize).min(cells[axis] - 1));
        (sites, taken) = (sites + 1, taken + usize::from(!std::mem::replace(&mut is_taken[y * cells[0] + x], true)));
    }
    sites as f64 / taken.max(1) as f64
}

/// The sites' spacing is in the user's units.
pub(super) fn plate(lattice: &Lattice, frame: &Frame, spacing: f64) -> Plate {
    let Lattice { cells, step, tension, .. } = *lattice;
    Plate { cells, step, is_cubic: lattice.is_cubic && tension < 1.0, tension, length: spacing / 4.0 / frame.scale }
}

/// What stands in for no smoothing on a grid.
pub(super) fn least_smoothing(plate: &Plate, crowding: f64) -> f64 {
    (LEAST_STIFFNESS + CROWD_STIFFNESS * (crowding - 2.0).max(0.0)) / plate.stiffness()
}

impl<'a> System<'a> {
    /// The smoothing and the sites' spacing are in the user's units.
    pub fn new(rows: &Rows<'a>, part: Option<&'a Part>, smoothing: f64, spacing: f64) -> Result<Self> {
        let (lattice, scale, plate) = (rows.lattice, rows.frame.scale, plate(rows.lattice, rows.frame, spacing));
        memory::require(64.0 * plate.cells.iter().map(|&cells| cells as f64 + 3.0).product::<f64>(), "the lattice")?;
        // Here the surface is a plane to 1e-8 of the range. With more, the energy's rounding would drown the data.
        let most = 1e6 * part.map_or_else(|| rows.all().count(), |part| part.whole.sites) as f64;
        let (smoothing, boost) = match (smoothing / rows.mean_weight / scale.powi(2)).min(most) {
            0.0 if plate.is_cubic => (least_smoothing(&plate, 0.0), 1.0),
            0.0 if lattice.tension == 1.0 => (least_smoothing(&plate, 0.0), BOOST),
            0.0 => (least_smoothing(&plate, part.map_or_else(|| crowding(rows), |part| part.whole.crowding)), BOOST),
            given => (given, 1.0),
        };
        let in_gaps = |reach: f64| {
            let breaklines = lattice.cuts.iter().flat_map(|cuts| &cuts.segments).filter(|[start, _]| !start.z.is_nan());
            let on_lines = breaklines.copied().flat_map(waypoints).map(|at| at.truncate());
            let mut ways =
                part.and_then(|part| part.ways.clone()).map_or_else(|| Ways::new(&plate, reach / scale, 0), Ok)?;
            rows.data().map(DVec2::from).chain(on_lines).for_each(|site| ways.add(site));
            Ok(gaps::tension(&plate, reach / scale, smoothing, ways))
        };
        let (gaps, sites) = (lattice.reach.map(in_gaps).transpose()?, rows.all().map(|row| rows.observe(row)));
        let summed = part.and_then(|part| part.stencil.clone());
        let solver = match &lattice.cuts {
            None => Solver::Whole(Multigrid::new(&plate, (smoothing, boost), gaps, sites, summed)?.into()),
            Some(cuts) => {
                Solver::Broken(Broken::new(&plate, cuts, (smoothing, boost), gaps, sites, summed.as_deref())?.into())
            }
        };
        Ok(Self { rows: *rows, part, solver })
    }

    /// Tells of any areas that faults cut off from the data.
    pub fn warning(&self) -> Option<Warning> {
        let Solver::Broken(broken) = &self.solver else { return None };
        let (areas, Rows { lattice, frame, .. }) = (broken.bare_areas(), self.rows);
        let which = if areas.len() > 1 { format!("{} areas", areas.len()) } else { "an area".into() };
        let text = format!(
            "faults cut off {which} with no data, around {{positions}}; the ground there is made level, at the mean \
             height across the faults"
        );
        let places: Vec<Vec<f64>> = areas.iter().take(3).map(|&at| lattice.in_units(frame, at)).collect();
        (!places.is_empty()).then(|| Warning::of(WarningKind::Contradiction, text).lying_at(places))
    }

    /// Also gives its energy. `start` is a fit of nearly the same sites on the same nodes.
    pub fn solve(
        &mut self,
        values: &Points,
        column: usize,
        start: Option<&Lattice>,
        report: &mut Report,
        monitor: &Monitor,
    ) -> Result<(LatticeColumn, f64)> {
        let (rows, lattice, is_membrane) = (self.rows, self.rows.lattice, self.rows.lattice.tension == 1.0);
        let (part, heights) =
            (self.part, rows.all().map(|row| values.row(row)[column]).chain(lattice.heights_on_lines()));
        let (middle, range) =
            part.map_or_else(|| middle_and_range(heights), |part| (part.whole.level, part.whole.range));
        let scaled = rows.all().map(|row| (rows.observe(row), (values.row(row)[column] - middle) / range));
        let tilts = lattice.tension == 0.0 && lattice.reach.is_none() && lattice.cuts.is_none();
        let (centre, height, rise) = if part.is_some() { Default::default() } else { plane(scaled.clone(), tilts) };
        let above = |at: [f64; 2]| height + rise.dot(&(Vector2::from(at) - centre));
        let relief = scaled.map(|(site, value)| (site, value - above(site.at)));
        let unknown = |at, coefficient: f64| (coefficient - middle) / range - above(at);
        let start = start.filter(|earlier| !is_membrane && earlier.cells == lattice.cells);
        let start = start.map(|earlier| unknowns_of(earlier, column, unknown)).or_else(|| {
            let heights = &part.filter(|part| !part.start.is_empty())?.start;
            Some(memory::tabulate(heights.len(), |node| (heights[node] - middle) / range))
        });
        let (load, target) = (part.map_or(&[][..], |part| &part.load), report.target);
        let solution = match &mut self.solver {
            Solver::Whole(own) => own.solve(relief.clone(), load, start, target, monitor),
            Solver::Broken(own) => {
                own.solve(relief.clone(), load, [middle + range * height, range], start, target, monitor)
            }
        }?;
        (report.iterations, report.residual) =
            (report.iterations.max(solution.iterations), report.residual.max(solution.error));
        let trend =
            [middle + range * above(lattice.cells.map(|cells| cells as f64 / 2.0)), range * rise.x, range * rise.y];
        let mut coefficients = if is_membrane {
            let widen = |[low, high]: [f64; 2], (_, value): (_, f64)| [low.min(value), high.max(value)];
            membrane::coefficients(&solution.unknowns, lattice.cells, relief.fold([f64::MAX, f64::MIN], widen))?
        } else if lattice.is_cubic {
            solution.unknowns
        } else {
            bordered(&solution.unknowns, lattice.cells)?
        };
        coefficients.iter_mut().for_each(|coefficient| *coefficient *= range);
        Ok((LatticeColumn { trend, coefficients }, solution.energy * (range / rows.frame.scale).powi(2)))
    }
}

/// The least-squares plane, or level, as the sites' centre, its height there and its slope.
///
/// It costs no energy, and taking it out first makes it exact.
fn plane(values: impl Iterator<Item = (Observation, f64)> + Clone, tilts: bool) -> (Vector2<f64>, f64, Vector2<f64>) {
    let (mut total, mut centre, mut height) = (0.0, Vector2::zeros(), 0.0);
    for (Observation { at, weight }, value) in values.clone() {
        (total, centre, height) = (total + weight, centre + Vector2::from(at) * weight, height + value * weight);
    }
    (centre, height) = (centre / total, height / total);
    let (mut spread, mut moment) = (Matrix2::zeros(), Vector2::zeros());
    for (Observation { at, weight }, value) in values.filter(|_| tilts) {
        let offset = Vector2::from(at) - centre;
        spread += offset * offset.transpose() * weight;
        moment += offset * (value - height) * weight;
    }
    (centre, height, spread.cholesky().map_or(Vector2::zeros(), |spread| spread.solve(&moment)))
}

/// A column as the solver's unknowns. `unknown` is given a node's position, and its coefficient with the trend added.
fn unknowns_of(lattice: &Lattice, column: usize, unknown: impl Fn([f64; 2], f64) -> f64) -> Vec<f64> {
    let LatticeColumn { trend, coefficients } = &lattice.columns[column];
    let [width, height] = lattice.cells.map(|cells| cells + 3);
    // A grid's outer ring follows from the rest.
    let ring = usize::from(!lattice.is_cubic);
    let nodes = (ring..height - ring).flat_map(|y| (ring..width - ring).map(move |x| [x, y]));
    let of_node = |[x, y]: [usize; 2]| {
        let at = [x as f64 - 1.0, y as f64 - 1.0];
        let rise = |axis: usize| trend[1 + axis] * (at[axis] - lattice.cells[axis] as f64 / 2.0);
        unknown(at, coefficients[y * width + x] + trend[0] + rise(0) + rise(1))
    };
    nodes.map(of_node).collect()
}
