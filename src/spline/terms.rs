//! A spline's weights, polynomial and energy, in the user's units.

use std::collections::HashMap;

use super::polynomial::MAX_DEGREE;
use super::{Form, Radial, Spline, middle_and_range, polynomial};
use crate::kernel::Kernel;
use crate::output::Output;
use crate::simd::exact_sum;

impl Spline {
    /// The `w` of `f(x) = Σ w G(|x − site|) + polynomial(x)`: one for each row, in one column.
    ///
    /// A repeated site's weight is on its first row. A lattice has none, nor has a column that is not
    /// there, or a spline that limits have added sites to.
    pub fn kernel_weights(&self, column: usize) -> Option<Vec<f64>> {
        if let Some(own) = self.embedded() {
            return own.inner.kernel_weights(column);
        }
        let kernel = self.kernel().filter(|_| column < self.columns() && self.model.active_set.is_empty())?;
        let unit = self.model.frame.scale.powi(kernel.power());
        let mut weights = vec![0.0; self.sites().len()];
        match &self.model.form {
            Form::Radial(radial) => {
                for (&row, coefficient) in radial.rows.iter().zip(&radial.columns[column].coefficients) {
                    weights[row as usize] = coefficient / kernel.factor() / unit;
                }
            }
            Form::Lattice(_) | Form::Embedded(_) => return None,
            Form::Pieces(pieces) => {
                for (knot, &row) in pieces.rows.iter().enumerate() {
                    weights[row as usize] = pieces.jump(column, knot) / unit;
                }
            }
        }
        Some(weights)
    }

    /// The polynomial that goes with [`kernel_weights`](Self::kernel_weights).
    ///
    /// Its coefficients are of 1, of each coordinate, then of `xx, xy, yy`, of `xxx, xxy` and so on.
    /// A spline with clamped ends has degree 2, and equals the sum between its ends only. None is given on the
    /// sphere or with an anisotropy.
    pub fn polynomial(&self, column: usize) -> Option<Vec<f64>> {
        self.kernel().filter(|_| column < self.columns())?;
        let frame = &self.model.frame;
        let local = match &self.model.form {
            Form::Lattice(_) | Form::Embedded(_) => return None,
            Form::Radial(radial) => without_scale_logarithm(radial, column, frame.scale),
            Form::Pieces(pieces) => {
                let x = pieces.knots[0];
                let [mut value, mut slope, ..] = pieces.derivatives(column, 1, x);
                for (knot, position) in pieces.knots.iter().enumerate() {
                    let (weight, r) = (pieces.jump(column, knot), position - x);
                    value -= weight * r.powi(3) / 12.0;
                    slope += weight * r * r / 4.0;
                }
                let bends = &pieces.columns[column].bends;
                let square = (bends[0] + bends[bends.len() - 1]) / 4.0;
                let all = [value - slope * x + square * x * x, slope - 2.0 * square * x, square];
                all[..if square == 0.0 { 2 } else { 3 }].to_vec()
            }
        };
        let zero: Vec<f64> = (0..self.dimension()).map(|axis| frame.local(axis, 0.0)).collect();
        let mut user = HashMap::<_, f64>::new();
        polynomial::expand(&local, &zero, frame.scale.recip(), |monomial, term| {
            *user.entry(monomial).or_default() += term
        });
        Some(polynomial::monomials(zero.len(), MAX_DEGREE).map_while(|monomial| user.get(&monomial).copied()).collect())
    }

    /// The [degree](crate::Builder::degree) that it was fitted with. A lattice has none.
    pub fn degree(&self) -> Option<usize> {
        match &self.model.form {
            Form::Radial(radial) => polynomial::degree(self.dimension(), radial.columns[0].polynomial.len()),
            Form::Pieces(_) => Some(1),
            Form::Lattice(_) => None,
            Form::Embedded(own) => own.inner.degree(),
        }
    }

    /// The energy `J` that the spline minimises, summed over the columns: `wᵀ M w`.
    ///
    /// With the dimension's own kernel, up to 3-D, this is the integral of the squared second derivatives.
    /// On a lattice it is that integral over the lattice, blended with the membrane's under tension.
    pub fn bending_energy(&self) -> f64 {
        let surface = self.without_covariates();
        (0..self.columns()).map(|column| surface.energy(column)).sum()
    }

    /// That of one column, for a spline without covariates.
    pub(crate) fn energy(&self, column: usize) -> f64 {
        let model = &self.model;
        match &model.form {
            Form::Embedded(own) => own.inner.energy(column),
            Form::Lattice(lattice) => lattice.energy / self.columns() as f64,
            Form::Pieces(pieces) => pieces.energy(column) / model.frame.scale.powi(3),
            Form::Radial(radial) => {
                // The weights annihilate the polynomial, so M w may be replaced by the fitted values.
                let fitted = model.fitted.iter().skip(column).step_by(self.columns());
                let middle = middle_and_range(fitted.clone().copied()).0;
                let value = |site: usize| {
                    model.fitted.get(radial.rows[site] as usize * self.columns() + column).copied().unwrap_or_else(
                        || {
                            let mut jet = [0.0];
                            radial.jet(
                                column,
                                &Vec::from_iter(radial.axes.iter().map(|axis| axis[site])),
                                Output::Value,
                                &mut jet,
                            );
                            jet[0]
                        },
                    )
                };
                let terms = (0..radial.rows.len())
                    .map(|site| radial.columns[column].coefficients[site] * (value(site) - middle));
                (exact_sum(terms) / radial.kernel.factor() / model.frame.scale.powi(radial.kernel.power())).max(0.0)
            }
        }
    }

    /// The minimised functional `F = Σ p (f − y)² + λ J`, summed over the columns.
    pub fn functional(&self) -> f64 {
        (0..self.columns()).map(|column| self.misfit(column)).sum::<f64>() + self.smoothing() * self.bending_energy()
    }

    /// One column's `Σ p (f − y)²`.
    pub(crate) fn misfit(&self, column: usize) -> f64 {
        let is_fitted =
            |row: usize| self.lattice().is_none_or(|lattice| lattice.reaches(&self.model.frame, self.sites().row(row)));
        let weight = |row: usize| if is_fitted(row) { *self.model.weights.get(row).unwrap_or(&1.0) } else { 0.0 };
        let rows = self.model.values.chunks(self.columns()).zip(self.model.fitted.chunks(self.columns()));
        rows.enumerate().map(|(row, (values, fitted))| weight(row) * (values[column] - fitted[column]).powi(2)).sum()
    }
}

/// Scaling a logarithmic kernel's argument adds `log2(scale²) Σ c qᵏ`, which is a polynomial.
fn without_scale_logarithm(radial: &Radial, column: usize, scale: f64) -> Vec<f64> {
    let column = &radial.columns[column];
    let mut polynomial = column.polynomial.clone();
    let logarithm = 2.0 * scale.log2();
    for (site, coefficient) in column.coefficients.iter().enumerate() {
        let square: f64 = radial.axes.iter().map(|axis| axis[site] * axis[site]).sum();
        if radial.kernel == Kernel::ThinPlate {
            polynomial[0] -= logarithm * coefficient * square;
        } else if radial.kernel == Kernel::Quartic {
            polynomial[0] += logarithm * coefficient * square * square;
            for (linear, axis) in polynomial[1..].iter_mut().zip(&radial.axes) {
                *linear -= 4.0 * logarithm * coefficient * square * axis[site];
            }
        }
    }
    polynomial
}
