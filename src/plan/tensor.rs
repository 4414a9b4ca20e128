//! Polynomials of degree 7 along each axis, as `8^d` coefficients with x fastest.

use std::sync::LazyLock;

use crate::kernel::Kernel;
use crate::simd::*;
use crate::spline::polynomial;

/// Coefficients along one axis: more would make fewer, slower cells. The packed layout depends on it.
pub(crate) const ORDER: usize = 8;

/// A linear map along one axis, indexed by input, then output.
pub(super) type Map = [[f64; ORDER]; ORDER];

/// From Chebyshev coefficients to monomial ones.
pub(super) static TO_MONOMIALS: LazyLock<Map> = LazyLock::new(|| {
    let mut map = [[0.0; ORDER]; ORDER];
    (map[0][0], map[1][1]) = (1.0, 1.0);
    for k in 2..ORDER {
        map[k] =
            std::array::from_fn(|power| power.checked_sub(1).map_or(0.0, |p| 2.0 * map[k - 1][p]) - map[k - 2][power]);
    }
    map
});

/// The way back.
pub(super) static TO_CHEBYSHEV: LazyLock<Map> = LazyLock::new(|| {
    let mut map = [[0.0; ORDER]; ORDER];
    map[0][0] = 1.0;
    for (power, k) in (1..ORDER).flat_map(|power| (0..power).map(move |k| (power, k))) {
        let half = 0.5 * map[power - 1][k];
        map[power][k + 1] += half;
        map[power][k.abs_diff(1)] += half;
    }
    map
});

/// Applies one map along every axis.
#[inline(always)]
pub(super) fn transform_all<S: Simd>(simd: S, tensor: &mut [f64], map: &Map) {
    for axis in 0..tensor.len().ilog(ORDER) {
        transform(simd, tensor, axis as usize, map);
    }
}

#[inline(always)]
pub(super) fn transform<S: Simd>(simd: S, tensor: &mut [f64], axis: usize, map: &Map) {
    if axis == 0 {
        for row in tensor.chunks_exact_mut(ORDER) {
            let mut sum = f64x8::splat(simd, 0.0);
            for (image, &input) in map.iter().zip(&*row) {
                sum = f64x8::from_slice(simd, image).mul_add(input, sum);
            }
            sum.store_slice(row);
        }
        return;
    }
    let stride = ORDER.pow(axis as u32);
    for block in tensor.chunks_exact_mut(ORDER * stride) {
        for start in (0..stride).step_by(ORDER) {
            let mut sums = [f64x8::splat(simd, 0.0); ORDER];
            for (input, image) in map.iter().enumerate() {
                let row: f64x8<S> = load(simd, block, start + input * stride);
                for (sum, &factor) in sums.iter_mut().zip(image) {
                    *sum = row.mul_add(factor, *sum);
                }
            }
            for (output, sum) in sums.into_iter().enumerate() {
                sum.store_slice(&mut block[start + output * stride..][..ORDER]);
            }
        }
    }
}

pub(super) fn evaluate(tensor: &[f64], point: &[f64]) -> f64 {
    match point.split_last() {
        Some((x, rest)) => {
            tensor.chunks(tensor.len() / ORDER).rev().fold(0.0, |sum, part| sum * x + evaluate(part, rest))
        }
        None => tensor[0],
    }
}

/// The total degree of the coefficient at `index`.
#[inline(always)]
pub(super) fn degree(index: usize) -> usize {
    index % ORDER + index / ORDER % ORDER + index / (ORDER * ORDER)
}

fn stride(axis: usize) -> usize {
    ORDER.pow(axis as u32)
}

/// Adds the spline's polynomial, written about `centre` in units of `half`.
pub(super) fn add_polynomial(tensor: &mut [f64], coefficients: &[f64], centre: &[f64], half: f64) {
    polynomial::expand(coefficients, centre, half, |monomial, term| {
        tensor[monomial.axes().map(stride).sum::<usize>()] += term
    });
}

/// Adds the part of a logarithmic kernel that a change of scale splits off: `± weight · |u − site|^power`.
pub(super) fn add_scale_term(tensor: &mut [f64], kernel: Kernel, site: &[f64], weight: f64) {
    let terms = || {
        site.iter().enumerate().flat_map(|(axis, t)| [(0, t * t), (stride(axis), -2.0 * t), (2 * stride(axis), 1.0)])
    };
    for (index, factor) in terms() {
        if kernel == Kernel::ThinPlate {
            tensor[index] += weight * factor;
        } else {
            terms().for_each(|(other, second)| tensor[index + other] -= weight * factor * second);
        }
    }
}
