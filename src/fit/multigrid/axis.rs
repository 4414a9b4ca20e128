//! One axis of a lattice: its basis functions, and the integrals of their products.

use std::ops::Range;

/// A row of a symmetric matrix, from three before the diagonal to three after.
pub(super) type Row = [f64; 7];

/// For derivatives 0, 1 and 2: the integrals over one cell of the products of its four cubic B-splines.
const CUBIC_CELL: [[[i16; 4]; 4]; 3] = [
    [[20, 129, 60, 1], [129, 1188, 933, 60], [60, 933, 1188, 129], [1, 60, 129, 20]],
    [[6, 7, -12, -1], [7, 34, -29, -12], [-12, -29, 34, 7], [-1, -12, 7, 6]],
    [[2, -3, 0, 1], [-3, 6, -3, 0], [0, -3, 6, -3], [1, 0, -3, 2]],
];
/// Kept apart, because in whole numbers the rows of a derivative add up to exactly zero.
pub(super) const CUBIC_DIVISORS: [f64; 3] = [5040.0, 120.0, 6.0];
const DIFFERENCES: [&[f64]; 3] = [&[1.0], &[-1.0, 1.0], &[1.0, -2.0, 1.0]];

#[derive(Clone)]
pub(super) struct Axis {
    pub cells: usize,
    /// B-splines, with one beyond each end. Otherwise samples, with finite differences.
    pub is_cubic: bool,
    /// For each unknown, its rows for derivatives 0, 1 and 2.
    pub rows: Vec<[Row; 3]>,
    /// The unknowns whose rows are the middle one's.
    pub regular: Range<usize>,
}

impl Axis {
    pub fn new(cells: usize, is_cubic: bool) -> Self {
        let mut rows = vec![[[0.0; 7]; 3]; cells + if is_cubic { 3 } else { 1 }];
        for (order, difference) in DIFFERENCES.iter().enumerate() {
            let width = if is_cubic { 4 } else { difference.len() };
            for first in 0..(rows.len() + 1).saturating_sub(width) {
                for (a, b) in (0..width).flat_map(|a| (0..width).map(move |b| (a, b))) {
                    rows[first + a][order][3 + b - a] +=
                        if is_cubic { CUBIC_CELL[order][a][b].into() } else { difference[a] * difference[b] };
                }
            }
        }
        Self::with_rows(cells, is_cubic, rows)
    }

    fn with_rows(cells: usize, is_cubic: bool, rows: Vec<[Row; 3]>) -> Self {
        let middle = rows.len() / 2;
        let is_regular = |row: &&[Row; 3]| **row == rows[middle];
        let regular = middle - rows[..middle].iter().rev().take_while(is_regular).count()
            ..middle + rows[middle..].iter().take_while(is_regular).count();
        Self { cells, is_cubic, rows, regular }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The unknowns that an unknown's row reaches, each with its place in the row.
    pub fn neighbours(&self, unknown: usize) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        (unknown.saturating_sub(3)..self.len().min(unknown + 4)).map(move |other| (other, other + 3 - unknown))
    }

    /// The first of the coarser B-splines that make up an unknown, and their weights.
    ///
    /// B-splines subdivide exactly, and samples are treated like their coefficients.
    pub fn parents(&self, unknown: usize) -> (usize, &'static [f64]) {
        match (self.is_cubic, unknown.is_multiple_of(2)) {
            (true, true) => (unknown / 2, &[0.5, 0.5]),
            (true, false) | (false, true) => (unknown / 2, &[0.125, 0.75, 0.125]),
            // Otherwise the last B-spline would touch no sample.
            (false, false) if unknown == self.cells => (unknown / 2, &[0.015625, 0.484375, 0.484375, 0.015625]),
            (false, false) => (unknown / 2 + 1, &[0.5, 0.5]),
        }
    }

    /// B-splines on cells twice as wide, with the same integrals.
    pub fn coarser(&self) -> Self {
        let cells = self.cells.div_ceil(2);
        let mut rows = vec![[[0.0; 7]; 3]; cells + 3];
        let parents = |unknown: usize| (self.parents(unknown).0..).zip(self.parents(unknown).1);
        for (unknown, own) in self.rows.iter().enumerate() {
            for (other, place) in self.neighbours(unknown) {
                for ((a, left), (b, right)) in parents(unknown).flat_map(|a| parents(other).map(move |b| (a, b))) {
                    for order in (0..3).filter(|&order| own[order][place] != 0.0) {
                        rows[a][order][3 + b - a] += left * own[order][place] * right;
                    }
                }
            }
        }
        Self::with_rows(cells, true, rows)
    }

    /// The size of each basis function, which is small for those beyond the ends.
    pub fn norms(&self) -> Vec<f64> {
        self.rows.iter().map(|rows| rows[0][3].sqrt()).collect()
    }
}
