//! A small spline as a plain f32 sum over its sites: the bound on its rounding, and its packed words.

use super::compile::power_of_ten_above;
use super::{Accuracy, Cells, Plan};
use crate::error::{Error, ErrorKind, Result, brief};
use crate::frame::power_of_two_above;
use crate::grid::Bounds;
use crate::output::{Output, axis_pairs};
use crate::spline::{Form, Radial, Spline, polynomial};

/// Each sample is a loop over all sites, and a driver resets a shader that runs for long.
const MOST_SITES: usize = 4096;
/// So many groups of four sites are added up by themselves, as in `shaders/sum.wgsl`.
const RUN: usize = 8;

impl Spline {
    /// A plan that shaders evaluate as a plain sum over the sites, so that making it takes next to no time.
    ///
    /// It suits up to some hundreds of handles that all move in each frame. It can be [packed](Plan::pack), or uploaded
    /// to evaluate points, but has no grids on a GPU. The `tolerance` holds within the `region`, by a bound on the worst
    /// that rounding can do; the usual error is a hundred times less.
    ///
    /// ```
    /// use thinplate::{Bounds, Spline};
    ///
    /// let from = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 1.0, 1.0]];
    /// let to = from.map(|[x, y, z]| [x + 0.2 * y * z, y, z]);
    /// let packed = Spline::fit(&from, &to)?.plain_sum(&Bounds::new([0.0; 3], [1.0; 3])?, 1e-4)?.pack()?;
    /// assert!(packed.bytes().len() < 1000);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Tolerance` if the bound does not meet it. `InvalidInput` for a region of another dimension, or unless the spline
    /// is a sum of kernels over at most 4,096 sites in 1-D to 3-D, with a polynomial of degree 2 at most.
    pub fn plain_sum(&self, region: &Bounds, tolerance: f64) -> Result<Plan> {
        let accuracy = Accuracy::relative(tolerance)?;
        self.check_region(region).and(self.require_no_covariates())?;
        let radial = match &self.model.form {
            Form::Radial(own) if own.rows.len() <= MOST_SITES && self.dimension() <= 3 && self.degree() <= Some(2) => {
                own
            }
            _ => {
                return Err(Error::invalid(format!(
                    "a plain sum needs kernels at up to {MOST_SITES} sites in 1-D to 3-D, and a polynomial of degree 2 \
                     at most, without the sphere or an anisotropy; plan this spline"
                )));
            }
        };
        let (corners, groups) = (self.model.frame.corners(region), radial.rows.len().div_ceil(4));
        let bound = |column: usize| {
            let kernels = kernel_rounding(radial, column, &corners, groups.min(RUN) + groups.div_ceil(RUN) + 4);
            let sizes: Vec<f64> = radial.columns[column].polynomial.iter().map(|own| own.abs()).collect();
            let (farthest, mut size) =
                (Vec::from_iter(corners[0].iter().zip(&corners[1]).map(|(a, b)| a.abs().max(b.abs()))), [0.0]);
            polynomial::add_jet(&sizes, &farthest, &mut size);
            // The constant is added last, as a round part and a rest, so it costs only the output's own rounding.
            let is_in_range = (1e-25..1e25).contains(&(self.range(column) / self.model.frame.scale));
            if is_in_range {
                (kernels + 14.0 * f64::from(f32::EPSILON) * (size[0] - sizes[0])) / self.range(column)
            } else {
                f64::INFINITY
            }
        };
        match (0..self.columns()).map(bound).fold(0.0, f64::max) {
            bound if bound <= tolerance => Ok(Plan::of_cells(self, accuracy, Some(region.clone()), Cells::Sum)),
            bound => Err(beyond_sum(tolerance, bound).advise("plan it instead")),
        }
    }
}

pub(crate) fn beyond_sum(tolerance: f64, bound: f64) -> Error {
    let (asked, offer) = (brief(tolerance, 15), brief(power_of_ten_above(bound), 1));
    let text =
        format!("the direct sum in f32 cannot meet a tolerance of {asked} on this spline; it could meet {offer}");
    Error::new(ErrorKind::Tolerance, text)
}

/// The worst rounding of the kernel sum in a local box, by the rules in docs/error-bounds.md, if no term goes through
/// more than so many `additions`.
pub(crate) fn kernel_rounding(radial: &Radial, column: usize, [low, high]: &[Vec<f64>; 2], additions: usize) -> f64 {
    let (dimension, power) = (radial.axes.len(), radial.kernel.power());
    let units = radial.columns[column].coefficients.iter().enumerate().map(|(site, coefficient)| {
        let farthest =
            |axis: usize| (radial.axes[axis][site] - low[axis]).max(high[axis] - radial.axes[axis][site]).powi(2);
        let square = (0..dimension).map(farthest).sum::<f64>().max(1.0);
        let logarithm = if radial.kernel.has_logarithm() { square.log2() + 1.0 } else { 1.0 };
        let operations =
            10.0 + f64::from(power) * (3.0 + dimension as f64 / 2.0 + 2.0 * (dimension as f64 / square).sqrt());
        coefficient.abs() * square.sqrt().powi(power) * logarithm * (additions as f64 + operations)
    });
    // Each operation may round to either neighbour, which is a whole ULP.
    units.sum::<f64>() * f64::from(f32::EPSILON)
}

/// Appends what follows the frame: see docs/layouts.md.
pub(super) fn pack(spline: &Spline, radial: &Radial, words: &mut Vec<u32>) {
    let (dimension, groups, bits) =
        (spline.dimension(), radial.rows.len().div_ceil(4), |number: f64| (number as f32).to_bits());
    let scales: Vec<f64> = (0..spline.columns()).map(|column| power_of_two_above(spline.range(column))).collect();
    let sites = 2 + scales.len();
    for (column, &scale) in scales.iter().enumerate() {
        let own = sites + groups * dimension + column * (4 + groups);
        words.extend([sites as u32, own as u32, groups as u32, bits(scale)]);
    }
    let four =
        |numbers: &[f64], group: usize, scale: f64| [0, 1, 2, 3].map(|lane| bits(numbers[4 * group + lane] / scale));
    words.extend((0..groups).flat_map(|group| radial.axes.iter().flat_map(move |axis| four(axis, group, 1.0))));
    for (column, scale) in radial.columns.iter().zip(scales) {
        let (mut jet, mut terms) = (vec![0.0; Output::Hessian.width(dimension, 1)], [[0.0; 4]; 4]);
        polynomial::add_jet(&column.polynomial, &vec![0.0; dimension], &mut jet);
        terms[0][..dimension].copy_from_slice(&jet[1..=dimension]);
        terms[0][3] = f64::from((jet[0] / scale) as f32) * scale;
        terms[1][3] = jet[0] - terms[0][3];
        for ((a, b), &bend) in axis_pairs(dimension).zip(&jet[1 + dimension..]) {
            (terms[1 + a][b], terms[1 + b][a]) = (bend, bend);
        }
        words.extend(terms.as_flattened().iter().map(|term| bits(term / scale)));
        words.extend((0..groups).flat_map(|group| four(&column.coefficients, group, scale)));
    }
}
