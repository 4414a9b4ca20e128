//! What an evaluation writes for each sample.

use crate::error::{Error, Result};

/// The numbers written for each sample.
///
/// A sample holds the value of every column, then each column's gradient, then each column's
/// Hessian, as far as was asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Output {
    /// Values alone.
    #[default]
    Value,
    /// Values and gradients.
    Gradient,
    /// Values, gradients and the upper triangles of the Hessians, row by row: `xx, xy, yy` in 2-D.
    ///
    /// Where second derivatives are unbounded at a site, they are taken at about 1e-9 of the
    /// sites' extent from it, averaged over all directions. CPU only.
    Hessian,
}

impl Output {
    /// The numbers in one sample.
    pub fn width(self, dimension: usize, columns: usize) -> usize {
        columns
            * match self {
                Self::Value => 1,
                Self::Gradient => 1 + dimension,
                Self::Hessian => 1 + dimension + dimension * (dimension + 1) / 2,
            }
    }

    /// Copies one column's value and derivatives into a sample, dividing out the frame's `scale`.
    #[inline(always)]
    pub(crate) fn place(self, jet: &[f64], dimension: usize, column: usize, scale: f64, sample: &mut [f64]) {
        sample[column] = jet[0];
        if self == Self::Value {
            return;
        }
        let columns = sample.len() / jet.len();
        let (gradient, hessian) = jet[1..].split_at(dimension);
        for (out, slope) in sample[columns + column * dimension..].iter_mut().zip(gradient) {
            *out = slope / scale;
        }
        for (out, bend) in sample[columns * (1 + dimension) + column * hessian.len()..].iter_mut().zip(hessian) {
            *out = bend / scale / scale;
        }
    }
}

/// The pairs of axes in a Hessian's upper triangle, in storage order.
#[inline(always)]
pub(crate) fn axis_pairs(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(move |first| (first..dimension).map(move |second| (first, second)))
}

pub(crate) fn check_length(found: usize, samples: usize, width: usize) -> Result<()> {
    if samples.checked_mul(width) == Some(found) {
        return Ok(());
    }
    Err(Error::invalid(format!("the output slice holds {found} numbers, not {samples} samples of {width}")))
}

/// Requires that nothing overflowed, as far queries of a fast-growing kernel can.
pub(crate) fn check_finite(samples: &[f64], width: usize) -> Result<()> {
    if samples.iter().fold(true, |all, number| all & number.is_finite()) {
        return Ok(());
    }
    let row = samples.iter().position(|number| !number.is_finite()).unwrap_or(0) / width;
    Err(Error::invalid("the query in {rows} is so far from the sites that the result overflows").at([row]))
}
