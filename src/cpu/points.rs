//! A plan's cells at scattered points, a vector of terms at a time. The twin of `shaders/points.wgsl`.

use crate::frame::Frame;
use crate::kernel::{HESSIAN_FLOOR, Kernel};
use crate::output::{Output, axis_pairs};
use crate::plan::{Cell, Field, GROUP, Location, ORDER, Plan};
use crate::simd::*;
use crate::spline::{Sampler, add_derivatives};

/// Points that are located together: more hide cache misses, until they leave the cache. Benchmark: `evaluate`.
const BATCH: usize = 32;

/// Fills `out` for rows of `queries`. Those beyond the cells get the reference's answer.
pub(super) fn fill<R: Real>(plan: &Plan, fields: &[Field<R>], queries: &[f64], output: Output, out: &mut [f64]) {
    let (dimension, kernel) = (plan.spline.dimension(), plan.kernel());
    vectorised!(simd => match (dimension, kernel, output) {
        (2, Kernel::ThinPlate, Output::Value) => fill_with::<_, R, 2>(simd, plan, fields, Kernel::ThinPlate, queries, Output::Value, out),
        (2, Kernel::ThinPlate, Output::Gradient) => fill_with::<_, R, 2>(simd, plan, fields, Kernel::ThinPlate, queries, Output::Gradient, out),
        (1, ..) => fill_with::<_, R, 1>(simd, plan, fields, kernel, queries, output, out),
        (2, ..) => fill_with::<_, R, 2>(simd, plan, fields, kernel, queries, output, out),
        _ => fill_with::<_, R, 3>(simd, plan, fields, kernel, queries, output, out),
    });
}

/// A 2-D field's value at one place, and its gradient if there is room. `None` beyond the cells.
pub(crate) fn sample<R: Real, const JET: usize>(
    field: &Field<R>,
    kernel: Kernel,
    frame: &Frame,
    place: [f64; 2],
) -> Option<[f64; JET]> {
    vectorised!(simd => {
        let location = field.locate(&[frame.origin[0], frame.origin[1]], frame.scale.recip(), &place)?;
        field.prefetch(location.cell);
        let (cell, mut jet) = (&field.cell(2, location.cell), [0.0; JET]);
        match kernel {
            Kernel::ThinPlate => evaluate::<_, R, 2>(simd, Kernel::ThinPlate, cell, &location, &mut jet),
            _ => evaluate::<_, R, 2>(simd, kernel, cell, &location, &mut jet),
        }
        jet[0] += cell.base.into();
        jet.iter_mut().for_each(|number| *number *= field.scale);
        jet[1..].iter_mut().for_each(|slope| *slope /= frame.scale * location.unit);
        Some(jet)
    })
}

#[inline(always)]
fn fill_with<S: Simd, R: Real, const D: usize>(
    simd: S,
    plan: &Plan,
    fields: &[Field<R>],
    kernel: Kernel,
    queries: &[f64],
    output: Output,
    out: &mut [f64],
) {
    let frame = &plan.spline.model.frame;
    let (origin, inverse_scale) = (std::array::from_fn(|axis| frame.origin[axis]), frame.scale.recip());
    let width = output.width(D, fields.len());
    let mut sampler = Sampler::new(&plan.spline, output);
    let mut locations = [None; BATCH];
    for (queries, out) in queries.as_chunks::<D>().0.chunks(BATCH).zip(out.chunks_mut(BATCH * width)) {
        for (column, field) in fields.iter().enumerate() {
            for (location, query) in locations.iter_mut().zip(queries) {
                *location = field.locate(&origin, inverse_scale, query).inspect(|found| field.prefetch(found.cell));
            }
            for ((location, query), sample) in locations.iter().zip(queries).zip(out.chunks_exact_mut(width)) {
                let Some(location) = location else {
                    sampler.sample(query, sample);
                    continue;
                };
                let (cell, mut jet) = (&field.cell(D, location.cell), [0.0; 10]);
                let jet = &mut jet[..output.width(D, 1)];
                evaluate::<S, R, D>(simd, kernel, cell, location, jet);
                jet[0] += cell.base.into();
                jet.iter_mut().for_each(|number| *number *= field.scale);
                output.place(jet, D, column, frame.scale * location.unit, sample);
            }
        }
    }
}

/// The value without the base, and as many derivatives in cell coordinates as `jet` has room for.
#[inline(always)]
fn evaluate<S: Simd, R: Real, const D: usize>(
    simd: S,
    kernel: Kernel,
    cell: &Cell<R>,
    location: &Location<D>,
    jet: &mut [f64],
) {
    let zero = R::Eight::<S>::splat(simd, R::rounded(0.0));
    let at = std::array::from_fn(|axis| R::rounded(location.at[axis.min(D - 1)]));
    let mut value = polynomial::<S, R, D>(simd, cell.polynomial, at, [0; 3]);
    let mut derivatives = [zero; 9];
    let derivatives = &mut derivatives[..jet.len() - 1];
    let orders = (0..D).map(|axis| (axis, 3)).chain(axis_pairs(D));
    for (derivative, (a, b)) in derivatives.iter_mut().zip(orders) {
        let order = [0, 1, 2].map(|axis| usize::from(a == axis) + usize::from(b == axis));
        *derivative = polynomial::<S, R, D>(simd, cell.polynomial, at, order);
    }
    for group in cell.groups.chunks_exact(GROUP * (D + 1)) {
        let (mut differences, mut q) = ([zero; D], zero);
        for axis in 0..D {
            differences[axis] =
                R::Eight::<S>::splat(simd, at[axis]) - load::<S, R::Eight<S>>(simd, group, GROUP * axis);
            q = differences[axis].mul_add(differences[axis], q);
        }
        let weights: R::Eight<S> = load(simd, group, GROUP * D);
        value = kernel.shape(q).mul_add(weights, value);
        if !derivatives.is_empty() {
            add_derivatives(kernel, weights, &differences, HESSIAN_FLOOR / location.unit.powi(2), derivatives);
        }
    }
    jet[0] = value.reduce_sum().into();
    for (out, derivative) in jet[1..].iter_mut().zip(derivatives) {
        *out = derivative.reduce_sum().into();
    }
}

/// Lanes that add up to a derivative of the polynomial, of these `orders` along the axes.
#[inline(always)]
fn polynomial<S: Simd, R: Real, const D: usize>(
    simd: S,
    coefficients: &[R],
    at: [R; 3],
    orders: [usize; 3],
) -> R::Eight<S> {
    let falling = |power: usize, order: usize| R::rounded((0..order).map(|step| power as f64 - step as f64).product());
    let zero = R::Eight::<S>::splat(simd, R::rounded(0.0));
    let mut sum = zero;
    for layer in (orders[2]..if D > 2 { ORDER } else { 1 }).rev() {
        let mut plane = zero;
        for row in (orders[1]..if D > 1 { ORDER } else { 1 }).rev() {
            let line: R::Eight<S> = load(simd, coefficients, ORDER * (row + ORDER * layer));
            plane = plane.mul_add(at[1], line * falling(row, orders[1]));
        }
        sum = if D > 2 { sum.mul_add(at[2], plane * falling(layer, orders[2])) } else { plane };
    }
    // Each lane's power of x, built from the bits of its exponent.
    let (mut square, one) = (R::Eight::<S>::splat(simd, at[0]), zero.constant(1.0));
    let mut powers = R::Eight::<S>::from_fn(simd, |lane| falling(lane, orders[0]));
    for bit in 0..3 {
        let is_set =
            R::Eight::<S>::from_fn(simd, |lane| R::rounded((lane.saturating_sub(orders[0]) >> bit & 1) as f64));
        powers *= square.mul_add(is_set, one - is_set);
        square *= square;
    }
    sum * powers
}
