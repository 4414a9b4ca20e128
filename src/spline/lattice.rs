//! A surface as a plane plus coefficients on a lattice, and its reference evaluation.

use std::fmt;

use crate::frame::Frame;

/// How far the lattice's own pieces go on beyond its edge, in cells. This covers cell registration.
pub(crate) const MARGIN: f64 = 0.625;
/// The most coefficients in a lattice.
pub(crate) const MOST_NODES: usize = 1 << 30;

/// A way to minimise the energy. The docs' page on methods helps to choose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Exactly, as a sum of kernels over the sites.
    #[default]
    Spline,
    /// By finite differences on the nodes of a 2-D grid, and bilinear between them.
    Grid,
    /// Among uniform bicubic B-spline surfaces.
    BSpline,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Spline => "spline",
            Self::Grid => "grid",
            Self::BSpline => "bspline",
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lattice {
    pub is_cubic: bool,
    pub cells: [usize; 2],
    /// So many of the cells on each side were added after the fit.
    pub rim: usize,
    /// The lowest node and the positive spacing, in the local frame.
    pub first: [f64; 2],
    pub step: [f64; 2],
    pub tension: f64,
    /// In the user's units, summed over the columns.
    pub energy: f64,
    pub columns: Vec<LatticeColumn>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LatticeColumn {
    /// The plane's value at the lattice's middle, and its rise in a cell along each axis.
    pub trend: [f64; 3],
    /// Row after row from the lowest y, with one more beyond each edge.
    pub coefficients: Vec<f64>,
}

/// What one coordinate contributes to a sample.
#[derive(Clone, Copy)]
pub(crate) struct Taps {
    /// The first of four coefficients.
    pub cell: usize,
    /// In cells.
    pub from_middle: f64,
    /// For the value and two derivatives, in the local frame.
    pub weights: [[f64; 4]; 3],
}

/// The four uniform cubic B-splines of a cell, at `t` from 0 to 1.
#[inline(always)]
pub(crate) fn cubic_weights(t: f64) -> [f64; 4] {
    let (s, inner) = (1.0 - t, |t: f64| 2.0 / 3.0 + t * t * (0.5 * t - 1.0));
    [s * s * s * (1.0 / 6.0), inner(t), inner(s), t * t * t * (1.0 / 6.0)]
}

impl Lattice {
    pub fn width(&self) -> usize {
        self.cells[0] + 3
    }

    /// A local coordinate, in cells from the lowest node.
    #[inline(always)]
    pub fn position(&self, axis: usize, local: f64) -> f64 {
        (local - self.first[axis]) / self.step[axis]
    }

    /// Whether a site, in the user's units, is near enough to take part in the fit.
    #[inline(always)]
    pub fn reaches(&self, frame: &Frame, site: &[f64]) -> bool {
        let position = |axis: usize| self.position(axis, frame.local(axis, site[axis]));
        let beyond = MARGIN - self.rim as f64;
        (0..2).all(|axis| (-beyond..=self.cells[axis] as f64 + beyond).contains(&position(axis)))
    }

    /// The nearest cell, and the position from its low side.
    #[inline(always)]
    pub fn locate(&self, axis: usize, local: f64) -> (usize, f64) {
        let position = self.position(axis, local);
        let cell = (position as usize).min(self.cells[axis] - 1);
        (cell, position - cell as f64)
    }

    /// The twin of `thinplate_taps` in `shaders/lattice.wgsl`.
    #[inline(always)]
    pub fn taps(&self, axis: usize, local: f64) -> Taps {
        let (cell, wanted) = self.locate(axis, local);
        let t = wanted.clamp(-MARGIN, 1.0 + MARGIN);
        let s = 1.0 - t;
        // Between samples, derivatives are central differences, interpolated like the values.
        let (value, slope) = match self.is_cubic {
            true => (cubic_weights(t), [-0.5 * s * s, t * (1.5 * t - 2.0), s * (2.0 - 1.5 * s), 0.5 * t * t]),
            false => ([0.0, s, t, 0.0], [-0.5 * s, -0.5 * t, 0.5 * s, 0.5 * t]),
        };
        let unit = if t == wanted { self.step[axis].recip() } else { 0.0 };
        let bend = [s, t - 2.0 * s, s - 2.0 * t, t].map(|weight| weight * unit * unit);
        let from_middle = wanted + (cell as f64 - self.cells[axis] as f64 / 2.0);
        Taps { cell, from_middle, weights: [value, slope.map(|weight| weight * unit), bend] }
    }

    /// Writes one column's value, and as many derivatives as `jet` has room for.
    #[inline(always)]
    pub fn jet(&self, column: usize, across: &Taps, down: &Taps, jet: &mut [f64]) {
        let LatticeColumn { trend, coefficients } = &self.columns[column];
        let plane = [
            trend[0] + trend[1] * across.from_middle + trend[2] * down.from_middle,
            trend[1] / self.step[0],
            trend[2] / self.step[1],
        ];
        for (slot, (number, [x, y])) in jet.iter_mut().zip([[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]).enumerate()
        {
            let mut sums = [0.0; 4];
            for (row, weight) in (down.cell..).zip(down.weights[y]) {
                let run = &coefficients[row * self.width() + across.cell..][..4];
                sums.iter_mut().zip(run).for_each(|(sum, coefficient)| *sum += weight * coefficient);
            }
            *number = crate::simd::dot(&sums, &across.weights[x]) + plane.get(slot).unwrap_or(&0.0);
        }
    }
}
