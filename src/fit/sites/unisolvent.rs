//! A unisolvent set: a few well-spread sites whose values determine the polynomial. And the test that one exists.

use nalgebra::{DMatrix, DVector, Dyn, LU};
use rayon::prelude::*;

use crate::error::{Error, ErrorKind, Hint, Result, brief, rounded};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::memory;
use crate::points::Points;
use crate::simd::*;
use crate::spline::{extremes, polynomial};

pub(crate) struct Unisolvent {
    /// One site for each term of the polynomial.
    pub sites: Vec<usize>,
    /// The polynomial's basis at every site, row after row.
    pub basis: Vec<f64>,
    at_points: LU<f64, Dyn, Dyn>,
    transposed: LU<f64, Dyn, Dyn>,
}

impl Unisolvent {
    /// Fails if the first `count` sites in `axes` do not determine a polynomial of this degree.
    pub fn choose(degree: usize, axes: &[Vec<f64>], count: usize, frame: &Frame, given: &Points) -> Result<Self> {
        let (dimension, terms) = (axes.len(), polynomial::terms(axes.len(), degree));
        if count < terms {
            let text = format!(
                "too few sites: a polynomial of degree {degree} in {dimension}-D needs at least {terms} distinct sites, \
                 and there are {count}"
            );
            return Err(Error::new(ErrorKind::Degenerate, text));
        }
        memory::require(count as f64 * (24 * terms + 48) as f64, "the fit")?;
        let (mut sites, thickness) = pivot_rows(basis_at(axes, count, degree.min(1)), terms.min(dimension + 1));
        if degree > 0 && is_flat(thickness, frame, given) {
            let shape = match dimension {
                1 => "at one point",
                2 => "on one line (they are collinear)",
                3 => "on one plane (they are coplanar)",
                _ => "on one hyperplane",
            };
            let text = format!(
                "the sites all lie {shape}, at least up to rounding, so {{rows}} do not determine a spline; add a site \
                 away from it, or fit in fewer dimensions"
            );
            let flat = || Error::new(ErrorKind::Degenerate, text);
            return Err(mixed_units(axes, count, given).unwrap_or_else(flat).at(Vec::from_iter(0..given.len())));
        }
        if degree > 1 {
            let remainder;
            (sites, remainder) = pivot_rows(basis_at(&stretched(axes, count), count, degree), terms);
            if remainder < 1e-9 * thickness {
                let shape = if degree == 2 {
                    "conic or quadric, such as a circle or two lines"
                } else {
                    "curve or surface of that degree"
                };
                let text = format!(
                    "a polynomial of degree {degree} is not determined, as the sites all lie on one {shape}; \
                     add sites, or choose a lower kernel or degree"
                );
                return Err(Error::new(ErrorKind::Degenerate, text));
            }
        }
        let basis = basis_at(axes, count, degree);
        let matrix = DMatrix::from_fn(terms, terms, |point, term| basis[sites[point] * terms + term]);
        Ok(Self { sites, basis, transposed: matrix.transpose().lu(), at_points: matrix.lu() })
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.basis.chunks_exact(self.sites.len())
    }

    /// Subtracts the polynomial that matches `values` at the unisolvent points, and returns it.
    pub fn remove_polynomial(&self, values: &mut [f64]) -> Vec<f64> {
        let mut polynomial = DVector::from_iterator(self.sites.len(), self.sites.iter().map(|&site| values[site]));
        self.at_points.solve_mut(&mut polynomial);
        let pieces = values.par_chunks_mut(memory::PIECE).zip(self.basis.par_chunks(memory::PIECE * self.sites.len()));
        // A length known at compile time unrolls the product.
        pieces.for_each(|(values, rows)| match *polynomial.as_slice() {
            [a, b, c] => subtract(values, rows, &[a, b, c]),
            [a, b, c, d] => subtract(values, rows, &[a, b, c, d]),
            ref terms => subtract(values, rows, terms),
        });
        polynomial.data.into()
    }

    /// Changes the unisolvent points' coefficients so that the coefficients annihilate every polynomial.
    pub fn balance(&self, coefficients: &mut [f64]) {
        let (width, (blocks, rest)) = (self.sites.len(), coefficients.as_chunks::<8>());
        let moment = |term: usize| {
            vectorised!(simd => {
                let [mut sum, mut lost] = [f64x8::splat(simd, 0.0); 2];
                for (rows, block) in self.basis.chunks_exact(8 * width).zip(blocks) {
                    let own = f64x8::from_fn(simd, |lane| rows[lane * width + term]);
                    add_exactly(&mut sum, &mut lost, own * f64x8::from_slice(simd, block));
                }
                let rest = self.rows().skip(8 * blocks.len()).zip(rest).map(|(row, own)| row[term] * own);
                exact_sum(sum.as_slice().iter().copied().chain(rest)) + lost.reduce_sum()
            })
        };
        let terms = (0..self.sites.len()).into_par_iter().with_min_len(20_000 / coefficients.len() + 1);
        let mut excess = DVector::from_vec(terms.map(moment).collect());
        self.transposed.solve_mut(&mut excess);
        for (&site, excess) in self.sites.iter().zip(&excess) {
            coefficients[site] -= excess;
        }
    }
}

#[inline(always)]
fn subtract(values: &mut [f64], rows: &[f64], polynomial: &[f64]) {
    values.iter_mut().zip(rows.chunks_exact(polynomial.len())).for_each(|(value, row)| *value -= dot(row, polynomial));
}

/// The error for sites that are flat only because one axis is far shorter than another.
fn mixed_units(axes: &[Vec<f64>], count: usize, given: &Points) -> Option<Error> {
    let bounds = Bounds::around(given).ok()?;
    let extents = Vec::from_iter((0..axes.len()).map(|axis| bounds.extent(axis)));
    // An axis that varies only by rounding is constant.
    (0..axes.len()).all(|axis| extents[axis] > 1e-9 * bounds.max()[axis].abs()).then_some(())?;
    let [least, most] = extremes(extents.iter().copied());
    (most > 1e4 * least && pivot_rows(basis_at(&stretched(axes, count), count, 1), axes.len() + 1).1 > 0.05)
        .then_some(())?;
    let text = format!(
        "the sites span {} along one axis and only {} along another, so {{rows}} count as {}, and do not determine a \
         spline; the axes may have different units",
        brief(most, 3),
        brief(least, 3),
        if axes.len() == 2 { "collinear" } else { "coplanar" }
    );
    let scales = extents.iter().map(|own| rounded(most / own, 2)).collect();
    Some(Error::new(ErrorKind::Degenerate, text).advise(Hint::ScaleAxes(scales)))
}

/// Each axis from −1 to 1, so that a short one does not vanish in its own powers.
fn stretched(axes: &[Vec<f64>], count: usize) -> Vec<Vec<f64>> {
    let stretch = |axis: &Vec<f64>| {
        let [low, high] = extremes(axis[..count].iter().copied());
        axis.iter().map(|x| (2.0 * x - low - high) / (high - low)).collect()
    };
    axes.iter().map(stretch).collect()
}

fn basis_at(axes: &[Vec<f64>], count: usize, degree: usize) -> Vec<f64> {
    let monomials: Vec<_> = polynomial::monomials(axes.len(), degree).collect();
    let row = |site: usize| monomials.iter().map(move |&monomial| monomial.value(|axis| axes[axis][site]));
    (0..count).flat_map(row).collect()
}

/// Picks, `width` times, the row farthest from the span of those before. Also returns the last distance.
fn pivot_rows(mut rows: Vec<f64>, width: usize) -> (Vec<usize>, f64) {
    let (mut chosen, mut distance) = (Vec::new(), 0.0);
    for _ in 0..width {
        let squares = rows.chunks_exact(width).map(|row| dot(row, row)).enumerate();
        let (pivot, square) = squares.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        distance = square.sqrt();
        chosen.push(pivot);
        if square == 0.0 {
            break;
        }
        let direction: Vec<f64> = rows[pivot * width..][..width].iter().map(|x| x / distance).collect();
        for row in rows.chunks_exact_mut(width) {
            let along = dot(row, &direction);
            row.iter_mut().zip(&direction).for_each(|(x, unit)| *x -= along * unit);
        }
    }
    (chosen, distance)
}

/// Whether a `thickness` in the local frame could be the rounding of sites that lie on a hyperplane.
fn is_flat(thickness: f64, frame: &Frame, given: &Points) -> bool {
    if thickness <= 1e-6 + 16.0 * f64::EPSILON * largest(&frame.origin) / frame.scale {
        return true;
    }
    if thickness > 4e-3 {
        return false;
    }
    // Text files round to a few decimals. A strip along an axis was not made thin by that.
    let is_whole = |x: f64| (x - x.round()).abs() <= 4.0 * f64::EPSILON * x.abs();
    let decimals = (0..10).find(|&decimals| given.as_flat().iter().all(|x| is_whole(x * 10f64.powi(decimals))));
    let Some(quantum) = decimals.filter(|&decimals| decimals > 0).map(|decimals| 10f64.powi(-decimals)) else {
        return false;
    };
    let varies = |axis: usize| given.rows().any(|row| (row[axis] - given.row(0)[axis]).abs() > 2.5 * quantum);
    thickness * frame.scale <= 1.5 * quantum && (0..given.dimension()).all(varies)
}
