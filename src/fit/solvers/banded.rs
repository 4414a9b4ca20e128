//! The 1-D cubic spline in linear time.
//!
//! Heights `f` and second derivatives `g` are solved for together, in 2 × 2 blocks. Eliminating
//! `f` first, as is usual, squares the condition number and fails for many knots.

use nalgebra::{Matrix2, Vector2};

use crate::fit::sites::Sites;
use crate::simd::largest;
use crate::spline::PiecesColumn;

/// At each knot `f + nugget · (jump of g′) = y`, and `f′` is continuous or as given.
pub(super) struct Banded {
    knots: Vec<f64>,
    nugget: Vec<f64>,
    clamped: bool,
    /// The inverses of the diagonal blocks after forward elimination.
    pivots: Vec<Matrix2<f64>>,
}

impl Banded {
    pub fn new(sites: &Sites, nugget: &[f64], clamped: bool) -> Self {
        let nugget = nugget.iter().map(|nugget| nugget * sites.kernel.factor()).collect();
        let mut system = Self { knots: sites.axes[0][..sites.len()].to_vec(), nugget, clamped, pivots: Vec::new() };
        for knot in 0..sites.len() {
            let mut block = system.diagonal(knot);
            if let Some(before) = knot.checked_sub(1) {
                block -= system.coupling(knot, before) * system.pivots[before] * system.coupling(before, knot);
            }
            // A singular block surfaces as a residual that is not finite.
            system.pivots.push(block.try_inverse().unwrap_or(Matrix2::repeat(f64::NAN)));
        }
        system
    }

    fn is_free_end(&self, knot: usize) -> bool {
        !self.clamped && (knot == 0 || knot == self.knots.len() - 1)
    }

    fn neighbours(&self, knot: usize) -> impl Iterator<Item = usize> {
        knot.checked_sub(1).into_iter().chain((knot + 1 < self.knots.len()).then_some(knot + 1))
    }

    fn coupling(&self, knot: usize, other: usize) -> Matrix2<f64> {
        let width = (self.knots[knot] - self.knots[other]).abs();
        let smooth = if self.is_free_end(knot) { 0.0 } else { 1.0 };
        Matrix2::new(0.0, self.nugget[knot] / width, smooth / width, -smooth * width / 6.0)
    }

    fn diagonal(&self, knot: usize) -> Matrix2<f64> {
        let sum: Matrix2<f64> = self.neighbours(knot).map(|other| self.coupling(knot, other)).sum();
        Matrix2::new(1.0, -sum.m12, -sum.m21, if self.is_free_end(knot) { 1.0 } else { 2.0 * sum.m22 })
    }

    /// The spline through `values` with local end `slopes`, and how far the last refinement moved it.
    pub fn solve(&self, values: &[f64], slopes: [f64; 2]) -> (PiecesColumn, f64) {
        let count = values.len();
        let mut solution = vec![Vector2::zeros(); count];
        let mut moved = f64::INFINITY;
        for _ in 0..6 {
            let mut change: Vec<Vector2<f64>> = (0..count).map(|knot| self.residual(&solution, values, knot)).collect();
            change[0].y += slopes[0];
            change[count - 1].y -= slopes[1];
            for knot in 1..count {
                let carried = self.coupling(knot, knot - 1) * (self.pivots[knot - 1] * change[knot - 1]);
                change[knot] -= carried;
            }
            for knot in (0..count).rev() {
                let next = change.get(knot + 1).map_or(Vector2::zeros(), |next| self.coupling(knot, knot + 1) * next);
                change[knot] = self.pivots[knot] * (change[knot] - next);
                solution[knot] += change[knot];
            }
            moved = largest(&change.iter().map(|step| step.x + 0.0 * step.y).collect::<Vec<_>>());
            if moved <= 1e-12 * largest(values) && solution.iter().zip(&change).any(|(whole, step)| whole != step) {
                break;
            }
        }
        let (heights, bends) = solution.iter().map(|pair| (pair.x, pair.y)).unzip();
        (PiecesColumn { heights, bends }, moved)
    }

    /// Takes differences before dividing by widths, which keeps close knots from adding noise.
    fn residual(&self, solution: &[Vector2<f64>], values: &[f64], knot: usize) -> Vector2<f64> {
        let own = solution[knot];
        let mut residual = Vector2::new(values[knot] - own.x, if self.is_free_end(knot) { -own.y } else { 0.0 });
        for other in self.neighbours(knot) {
            let coupling = self.coupling(knot, other);
            residual -= coupling * (solution[other] - own) + Vector2::new(0.0, 3.0 * coupling.m22 * own.y);
        }
        residual
    }
}
