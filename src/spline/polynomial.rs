//! The polynomial part's basis: 1, each coordinate, then for degree 2 each product of two.

use crate::output::axis_pairs;

/// A basis function, as the axes whose coordinates it multiplies.
pub(crate) type Monomial = [Option<usize>; 2];

pub(crate) fn monomials(dimension: usize, degree: usize) -> impl Iterator<Item = Monomial> {
    let linear = (0..dimension).map(|axis| [Some(axis), None]);
    let quadratic = axis_pairs(if degree > 1 { dimension } else { 0 }).map(|(a, b)| [Some(a), Some(b)]);
    std::iter::once([None, None]).chain(linear).chain(quadratic)
}

pub(crate) fn value(monomial: Monomial, coordinate: impl Fn(usize) -> f64) -> f64 {
    monomial.into_iter().flatten().map(coordinate).product()
}

/// Adds the polynomial to a value and to as many of its derivatives as `jet` has room for.
pub(crate) fn add_jet(coefficients: &[f64], point: &[f64], jet: &mut [f64]) {
    let dimension = point.len();
    let (gradient, hessian) = (jet.len() > 1, jet.len() > 1 + dimension);
    for (index, (monomial, &coefficient)) in monomials(dimension, 2).zip(coefficients).enumerate() {
        jet[0] += coefficient * value(monomial, |axis| point[axis]);
        match monomial {
            [Some(axis), None] if gradient => jet[1 + axis] += coefficient,
            [Some(a), Some(b)] if gradient => {
                jet[1 + a] += coefficient * point[b];
                jet[1 + b] += coefficient * point[a];
                if hessian {
                    jet[index] += if a == b { 2.0 * coefficient } else { coefficient };
                }
            }
            _ => {}
        }
    }
}
