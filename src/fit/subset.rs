//! The thin-plate spline on some of a fit's sites, in that fit's frame.

use glam::DVec2;

use super::sites::Sites;
use super::solvers::{Column, Geometry, Strategy, System};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{RadialColumn, extremes};

/// A coefficient for each of the distinct `positions`, in their order, with the polynomial; and the residual.
///
/// The `smoothing` is in the local frame. A residual of `aim` will do, and the caller must check it.
pub(crate) fn fit_subset(
    positions: &[DVec2],
    weights: &[f64],
    smoothing: f64,
    values: &[f64],
    aim: f64,
) -> Option<(RadialColumn, f64)> {
    /// Lower than for whole fits, as the aim is easier. Benchmark: `thinplate bench`.
    const CROSSOVER: usize = 700;
    let given = Points::from_flat(bytemuck::cast_slice(positions), 2);
    let frame = Frame { origin: vec![0.0; 2], scale: 1.0 };
    let sites = Sites::in_frame(Kernel::ThinPlate, 1, &given, weights, frame, Bounds::around(&given).ok()?).ok()?;
    let strategy =
        if sites.len() <= CROSSOVER { Strategy::Dense } else { Strategy::Iterative(Geometry::new(&sites).ok()?) };
    let system = System::new(&sites, strategy, smoothing).ok()?.aiming_at(aim);
    let sorted: Vec<f64> = sites.rows.iter().map(|&row| values[row as usize]).collect();
    let solution = system.solve(&sites, &sorted, [0.0; 2], None, &Monitor::default()).ok()?;
    let Column::Radial(column) = solution.column else { return None };
    let [low, high] = extremes(sorted.into_iter());
    let coefficients = sites.site_of_row.iter().map(|&site| column.coefficients[site as usize]).collect();
    Some((RadialColumn { coefficients, ..column }, solution.residual * (high - low)))
}
