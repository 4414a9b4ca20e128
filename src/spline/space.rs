//! Where a spline measures its distances, if that is not in its user's coordinates.
//!
//! Such a spline is an ordinary one over *embedded* sites. Queries are embedded in the same way, and the chain rule
//! brings derivatives back.

use glam::DVec3;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::anisotropy::Anisotropy;
use crate::error::{Error, Note, Result};
use crate::frame::power_of_two_above;
use crate::grid::{Bounds, Grid};
use crate::output::{Output, axis_pairs};
use crate::points::Points;

const DEGREE: f64 = std::f64::consts::PI / 180.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Space {
    /// A place is embedded at `A (place − origin)`.
    Stretched { by: Anisotropy, origin: Vec<f64> },
    /// Longitude and latitude, in degrees, are embedded as a unit vector.
    Sphere,
}

/// The sine and cosine, exactly at right angles, so that a pole is one point whatever its longitude.
fn sin_cos(degrees: f64) -> (f64, f64) {
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = ((degrees - 90.0 * quarters) * DEGREE).sin_cos();
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][quarters.rem_euclid(4.0) as usize % 4]
}

impl Space {
    /// The origin also serves shaders, so it is round, and zero along an axis where the sites are near zero.
    pub fn stretched(by: &Anisotropy, sites: &Bounds) -> Self {
        let origin = |axis: usize| {
            let (unit, middle) =
                (power_of_two_above(sites.extent(axis)), sites.min()[axis].midpoint(sites.max()[axis]));
            if middle.abs() <= 4.0 * unit { 0.0 } else { (middle / unit).round() * unit }
        };
        Self::Stretched { by: by.clone(), origin: (0..by.dimension()).map(origin).collect() }
    }

    /// The axes of the user's places, and of embedded ones.
    pub fn dimensions(&self) -> [usize; 2] {
        match self {
            Self::Stretched { by, .. } => [by.dimension(); 2],
            Self::Sphere => [2, 3],
        }
    }

    /// Refuses a latitude beyond a pole. `noun` names one row.
    pub fn check(&self, places: &Points, noun: &str) -> Result<()> {
        let is_beyond = |place: &[f64]| place[1].abs() > 90.0 + 1e-9;
        let Some(row) = (*self == Self::Sphere).then(|| places.rows().position(is_beyond)).flatten() else {
            return Ok(());
        };
        let text = format!("the {noun} in {{rows}} has a latitude of {}", places.row(row)[1]);
        Err(Error::invalid(text).at([row]).advise("on the sphere, give longitude and then latitude, in degrees"))
    }

    pub fn embed_one(&self, place: &[f64], embedded: &mut [f64]) {
        match self {
            Self::Stretched { by, origin } => {
                for (own, row) in embedded.iter_mut().zip(by.matrix().chunks_exact(origin.len())) {
                    *own = row.iter().zip(place).zip(origin).map(|((factor, x), origin)| factor * (x - origin)).sum();
                }
            }
            Self::Sphere => {
                let [(sin, cos), (up, out)] = [place[0], place[1]].map(sin_cos);
                embedded.copy_from_slice(&[out * cos, out * sin, up]);
            }
        }
    }

    /// Of whole rows.
    pub fn embed(&self, places: &[f64]) -> Points<'static> {
        let [own, inner] = self.dimensions();
        let mut embedded = vec![0.0; places.len() / own * inner];
        let pairs = places.par_chunks_exact(own).zip(embedded.par_chunks_exact_mut(inner)).with_min_len(8192);
        pairs.for_each(|(place, embedded)| self.embed_one(place, embedded));
        Points::owned(embedded, inner)
    }

    /// Brings the positions that a message names back to the user's coordinates.
    pub fn restore(&self, note: &mut Note) {
        for position in note.positions.iter_mut().filter(|own| own.len() == self.dimensions()[1]) {
            *position = match self {
                Self::Stretched { by, origin } => {
                    let matrix = DMatrix::from_row_slice(origin.len(), origin.len(), by.matrix());
                    let solved = matrix.lu().solve(&DVector::from_column_slice(position));
                    solved.iter().flatten().zip(origin).map(|(x, origin)| x + origin).collect()
                }
                Self::Sphere => {
                    let own = DVec3::from_slice(position);
                    vec![own.y.atan2(own.x) / DEGREE, own.z.atan2(own.truncate().length()) / DEGREE]
                }
            };
        }
    }

    /// A box around all of a region, once that is embedded.
    pub fn region(&self, region: &Bounds) -> Result<Bounds> {
        let ends = |axis: usize| [region.min()[axis], region.max()[axis]];
        let Self::Stretched { by, origin } = self else {
            // Each embedded coordinate is extreme where both angles are at an end or at a right angle.
            let stops = |[low, high]: [f64; 2]| {
                let right_angles = (0..4).map(move |step| 90.0 * ((low / 90.0).ceil() + f64::from(step)));
                right_angles.filter(move |&angle| angle < high).chain([low, high])
            };
            let places = stops(ends(0)).flat_map(|x| stops(ends(1)).flat_map(move |y| [x, y]));
            return Bounds::around(self.embed(&Vec::from_iter(places))).map(|own| own.widened(1e-12));
        };
        let corner = |pick: fn(f64, f64) -> f64| {
            let term = |(axis, factor): (usize, &f64)| {
                let [low, high] = ends(axis).map(|x| factor * (x - origin[axis]));
                pick(low, high)
            };
            Vec::from_iter(by.matrix().chunks(origin.len()).map(|row| row.iter().enumerate().map(term).sum::<f64>()))
        };
        Bounds::new(corner(f64::min), corner(f64::max))
    }

    /// The embedded samples of a grid, if they make a grid too.
    pub fn grid(&self, grid: &Grid) -> Option<Grid> {
        let Self::Stretched { by, origin } = self else { return None };
        let mut embedded = *grid;
        for (axis, row) in by.matrix().chunks(origin.len()).enumerate() {
            row.iter().enumerate().all(|(other, &factor)| other == axis || factor == 0.0).then_some(())?;
            embedded.first[axis] = row[axis] * (grid.first[axis] - origin[axis]);
            embedded.step[axis] *= row[axis];
        }
        Some(embedded)
    }

    /// From samples at embedded places to those at the user's own, for so many value columns.
    pub fn pull_back(&self, places: &[f64], output: Output, columns: usize, samples: Vec<f64>) -> Vec<f64> {
        if output == Output::Value {
            return samples;
        }
        let [own, inner] = self.dimensions();
        let [width, inner_width] = [own, inner].map(|dimension| output.width(dimension, columns));
        let mut pulled = vec![0.0; places.len() / own * width];
        let rows = places.par_chunks(own).zip(samples.par_chunks(inner_width)).zip(pulled.par_chunks_mut(width));
        rows.with_min_len(8192)
            .for_each(|((place, sample), pulled)| self.pull_back_one(place, columns, sample, pulled));
        pulled
    }

    fn pull_back_one(&self, place: &[f64], columns: usize, sample: &[f64], pulled: &mut [f64]) {
        let [own, inner] = self.dimensions();
        let (mut on_sphere, mut bends) = ([0.0; 6], [DVec3::ZERO; 3]);
        let jacobian = match self {
            Self::Stretched { by, .. } => by.matrix(),
            Self::Sphere => {
                let [(sin, cos), (up, out)] = [place[0], place[1]].map(sin_cos);
                let (radial, east) = (DVec3::new(cos, sin, 0.0), DVec3::new(-sin, cos, 0.0));
                let along = [out * east, out * DVec3::Z - up * radial];
                on_sphere.iter_mut().enumerate().for_each(|(slot, own)| *own = DEGREE * along[slot % 2][slot / 2]);
                bends = [-out * radial, -up * east, -out * radial - up * DVec3::Z].map(|own| DEGREE * DEGREE * own);
                &on_sphere
            }
        };
        let ((values, rest), (gradients, hessians)) =
            (pulled.split_at_mut(columns), sample[columns..].split_at(columns * inner));
        values.copy_from_slice(&sample[..columns]);
        let (slopes, curves) = rest.split_at_mut(columns * own);
        for (slopes, gradient) in slopes.chunks_mut(own).zip(gradients.chunks(inner)) {
            for (a, slope) in slopes.iter_mut().enumerate() {
                *slope = gradient.iter().enumerate().map(|(i, own_slope)| own_slope * jacobian[i * own + a]).sum();
            }
        }
        let hessians = hessians.chunks(inner * (inner + 1) / 2).zip(gradients.chunks(inner));
        for (curves, (hessian, gradient)) in curves.chunks_mut(own * (own + 1) / 2).zip(hessians) {
            for (slot, (curve, (a, b))) in curves.iter_mut().zip(axis_pairs(own)).enumerate() {
                let product = |i: usize, j: usize| jacobian[i * own + a] * jacobian[j * own + b];
                let term =
                    |(bend, (i, j)): (&f64, _)| bend * (product(i, j) + if i == j { 0.0 } else { product(j, i) });
                *curve = hessian.iter().zip(axis_pairs(inner)).map(term).sum();
                if *self == Self::Sphere {
                    *curve += bends[slot].dot(DVec3::from_slice(gradient));
                }
            }
        }
    }
}
