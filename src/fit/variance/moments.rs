//! Where a cluster of weighted sites lies, and which way it is thinnest.

use glam::DVec3;
use nalgebra::{Matrix3, Vector3};

pub(super) struct Moments {
    pub count: usize,
    pub weight: f64,
    pub centroid: DVec3,
    covariance: Matrix3<f64>,
    /// The unit vector along which the sites scatter least. In 1-D it is zero.
    pub across: DVec3,
    /// Whether they are under about a third as wide that way as they are long.
    pub is_thin: bool,
}

impl Moments {
    pub fn of(sites: &[(DVec3, f64)], dimension: usize) -> Self {
        let weight = sites.iter().map(|own| own.1).sum();
        let centroid: DVec3 = sites.iter().map(|own| own.0 * (own.1 / weight)).sum();
        let term = |own: &(DVec3, f64)| {
            let offset = Vector3::from((own.0 - centroid).to_array());
            offset * offset.transpose() * (own.1 / weight)
        };
        let covariance: Matrix3<f64> = sites.iter().map(term).sum();
        let (mut across, mut is_thin) = (DVec3::ZERO, false);
        if dimension > 1 && sites.len() > 1 && covariance.trace() > 0.0 {
            let mut shares = covariance / covariance.trace();
            // An axis that the sites do not have must not come out as the thinnest.
            shares.m33 += if dimension == 2 { 2.0 } else { 0.0 };
            let eigen = shares.symmetric_eigen();
            let (least, share) = eigen.eigenvalues.argmin();
            (across, is_thin) = (DVec3::from_slice(eigen.eigenvectors.column(least).as_slice()), share < 0.08);
        }
        Self { count: sites.len(), weight, centroid, covariance, across, is_thin }
    }

    /// From the centroid to where the sites typically lie that are one standard deviation along `direction`.
    ///
    /// Sites on one line give a place on that line, and two sites of equal weight give one of themselves.
    pub fn deviation(&self, direction: DVec3) -> DVec3 {
        let image = DVec3::from_slice((self.covariance * Vector3::from(direction.to_array())).as_slice());
        let variance = image.dot(direction);
        // Below this the direction of the image is rounding.
        if variance > 1e-12 * self.covariance.trace() { image / variance.sqrt() } else { DVec3::ZERO }
    }
}
