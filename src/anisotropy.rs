//! Distances that differ by direction.

use glam::{DQuat, DVec3};
use nalgebra::DMatrix;

use crate::error::{Error, Result};

/// A matrix `A`, by which the distance between two places is `|A (x − y)|`: see [`Builder::anisotropy`](crate::Builder::anisotropy).
///
/// ```
/// use thinplate::{Anisotropy, Output, Spline};
///
/// // Ridges run towards the north-east, and the ground changes four times as fast across them.
/// let ridges = Anisotropy::rotated(&[45.0], &[0.25])?;
/// let sites = [[50.0, -50.0], [150.0, 50.0], [50.0, 150.0], [-50.0, 50.0], [50.0, 50.0]];
/// let spline = Spline::builder().anisotropy(ridges).fit(&sites, &[0.0, 0.0, 0.0, 0.0, 10.0])?;
/// let [along, across] = spline.points(&[[70.0, 70.0], [70.0, 30.0]], Output::Value)?[..] else { unreachable!() };
/// assert!(along > across + 1.0);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Anisotropy {
    matrix: Vec<f64>,
    dimension: usize,
}

impl Anisotropy {
    /// Multiplies each coordinate by its scale. The surface then changes faster along an axis with a larger one.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless the scales are positive and finite.
    pub fn scales(scales: &[f64]) -> Result<Self> {
        check_positive(scales, "scales")?;
        Self::from_matrix(DMatrix::from_diagonal(&scales.to_vec().into()).as_slice())
    }

    /// From the direction in which values stay alike for longest, and how far they do so across it, as a ratio of that.
    ///
    /// In 2-D there is one angle and one ratio. The angle is the direction's azimuth, in degrees clockwise from north.
    /// In 3-D it is followed by its plunge below the horizontal, and by a roll about it that lowers its right side.
    /// The first ratio is then for that side, and the second for the third axis. Angles that are left out are 0.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for other counts, an angle that is not finite, or a ratio that is not positive.
    pub fn rotated(angles: &[f64], ratios: &[f64]) -> Result<Self> {
        check_positive(ratios, "ratios")?;
        if !matches!((angles.len(), ratios.len()), (1, 1) | (1..=3, 2)) {
            return Err(Error::invalid(
                "a rotation has one angle and one ratio in 2-D, or up to three angles and two ratios in 3-D",
            ));
        }
        let [azimuth, plunge, roll] = [0, 1, 2].map(|index| angles.get(index).unwrap_or(&0.0).to_radians());
        let turn = DQuat::from_rotation_z(-azimuth) * DQuat::from_rotation_x(-plunge) * DQuat::from_rotation_y(roll);
        let rows = [DVec3::Y, DVec3::X, DVec3::Z].into_iter().zip([1.0].iter().chain(ratios));
        let row = |(axis, ratio): (DVec3, &f64)| (turn * axis / ratio).to_array().into_iter().take(1 + ratios.len());
        Self::from_matrix(&Vec::from_iter(rows.flat_map(row)))
    }

    /// From the matrix itself, row after row.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless it is square and finite, and has an inverse.
    pub fn from_matrix(matrix: &[f64]) -> Result<Self> {
        let dimension = matrix.len().isqrt();
        if matrix.is_empty() || dimension * dimension != matrix.len() || !matrix.iter().all(|own| own.abs() <= 1e50) {
            return Err(Error::invalid("an anisotropy must be a square matrix of finite numbers, up to 1e50"));
        }
        // Units and ratios only scale columns and rows, and must not count as being singular.
        let mut balanced = DMatrix::from_row_slice(dimension, dimension, matrix);
        balanced.column_iter_mut().for_each(|mut own| _ = own.normalize_mut());
        balanced.row_iter_mut().for_each(|mut own| _ = own.normalize_mut());
        match balanced.determinant().abs() > 1e-12 {
            true => Ok(Self { matrix: matrix.to_vec(), dimension }),
            false => Err(Error::invalid(
                "the anisotropy's matrix is singular, so it would put different places at no distance",
            )),
        }
    }

    /// The matrix, row after row.
    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}

fn check_positive(numbers: &[f64], noun: &str) -> Result<()> {
    match numbers.iter().all(|own| *own > 0.0 && own.is_finite()) {
        true => Ok(()),
        false => Err(Error::invalid(format!("an anisotropy's {noun} must be positive and finite, not {numbers:?}"))),
    }
}
