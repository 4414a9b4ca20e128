//! The polynomial part's basis: 1, each coordinate, each product of two as `xx, xy, yy`, and so on.

/// A plan's cells hold a polynomial of this degree exactly.
pub(crate) const MAX_DEGREE: usize = 7;

/// A basis function, as the axes whose coordinates it multiplies, in rising order.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Monomial {
    axes: [u16; MAX_DEGREE],
    degree: usize,
}

impl Monomial {
    pub fn axes(self) -> impl Iterator<Item = usize> {
        self.axes.into_iter().take(self.degree).map(usize::from)
    }

    pub fn value(self, coordinate: impl Fn(usize) -> f64) -> f64 {
        self.axes().map(coordinate).product()
    }

    /// The factors whose bits are set in `mask`.
    fn part(self, mask: usize) -> Self {
        let mut part = Self::default();
        for place in (0..self.degree).filter(|place| mask >> place & 1 == 1) {
            (part.axes[part.degree], part.degree) = (self.axes[place], part.degree + 1);
        }
        part
    }

    fn next(mut self, dimension: usize) -> Option<Self> {
        match (0..self.degree).rfind(|&place| usize::from(self.axes[place]) + 1 < dimension) {
            Some(place) => {
                let raised = self.axes[place] + 1;
                self.axes[place..self.degree].fill(raised);
                Some(self)
            }
            None => (self.degree < MAX_DEGREE).then(|| Self { degree: self.degree + 1, ..Self::default() }),
        }
    }
}

pub(crate) fn monomials(dimension: usize, degree: usize) -> impl Iterator<Item = Monomial> {
    std::iter::successors(Some(Monomial::default()), move |last| last.next(dimension))
        .take_while(move |monomial| monomial.degree <= degree)
}

/// The number of [`monomials`], which may be far too many to count one by one.
pub(crate) fn terms(dimension: usize, degree: usize) -> usize {
    (1..=degree).fold(1usize, |terms, power| terms.saturating_mul(dimension + power) / power)
}

/// The degree of a polynomial with so many coefficients.
pub(crate) fn degree(dimension: usize, coefficients: usize) -> Option<usize> {
    (0..=MAX_DEGREE).find(|&degree| terms(dimension, degree) == coefficients)
}

/// Hands `add` the terms in `u` of the polynomial at `centre + step · u`. A monomial may come several times.
pub(crate) fn expand(coefficients: &[f64], centre: &[f64], step: f64, mut add: impl FnMut(Monomial, f64)) {
    for (&coefficient, monomial) in coefficients.iter().zip(monomials(centre.len(), MAX_DEGREE)) {
        for mask in 0..1 << monomial.degree {
            let (varying, fixed) = (monomial.part(mask), monomial.part(!mask));
            add(varying, coefficient * fixed.value(|axis| centre[axis]) * varying.value(|_| step));
        }
    }
}

/// Adds the polynomial to a value and to as many of its derivatives as `jet` has room for.
pub(crate) fn add_jet(coefficients: &[f64], point: &[f64], jet: &mut [f64]) {
    let dimension = point.len();
    let (gradient, hessian) = (jet.len() > 1, jet.len() > 1 + dimension);
    for (&coefficient, monomial) in coefficients.iter().zip(monomials(dimension, MAX_DEGREE)) {
        let without = |mask: usize| coefficient * monomial.part(!mask).value(|axis| point[axis]);
        jet[0] += coefficient * monomial.value(|axis| point[axis]);
        for (first, a) in monomial.axes().enumerate().filter(|_| gradient) {
            jet[1 + a] += without(1 << first);
            for (second, b) in monomial.axes().enumerate().skip(first + 1).filter(|_| hessian) {
                let pair = a * dimension - a * (a + 1) / 2 + b;
                jet[1 + dimension + pair] += without(1 << first | 1 << second) * if a == b { 2.0 } else { 1.0 };
            }
        }
    }
}
