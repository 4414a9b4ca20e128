//! Enclosures within a 2-D cell. The twin of `shaders/cell_stretch.wgsl`.

use std::f64::consts::LOG2_E;
use std::sync::LazyLock;

use glam::DVec2;

use super::enclosure::{Enclosure, Rect};
use crate::kernel::Kernel;
use crate::plan::field::{Cell, Field, GROUP};
use crate::plan::tensor::ORDER;
use crate::simd::*;

/// `None` where there is no cell. The rectangle must lie within one.
pub(super) fn enclose<R: Real>(field: &Field<R>, kernel: Kernel, rect: Rect) -> Option<Enclosure> {
    vectorised!(simd => match kernel {
        Kernel::ThinPlate => enclose_with(simd, field, Kernel::ThinPlate, rect),
        _ => enclose_with(simd, field, kernel, rect),
    })
}

#[inline(always)]
fn enclose_with<S: Simd, R: Real>(simd: S, field: &Field<R>, kernel: Kernel, rect: Rect) -> Option<Enclosure> {
    let found = field.locate(&[0.0; 2], 1.0, &rect.centre().to_array())?;
    field.prefetch(found.cell);
    let (cell, at, half) = (field.cell(2, found.cell), DVec2::from(found.at), rect.half() / found.unit);
    let [value, east, north, xx, xy, yy, remainder] = expand(simd, kernel, &cell, at, half);
    let (scale, inverse) = (field.scale, found.unit.recip());
    Some(Enclosure {
        centre: rect.centre(),
        value: scale * (value + cell.base.into()),
        slope: scale * inverse * DVec2::new(east, north),
        bend: [xx, xy, yy].map(|own| own * scale * inverse * inverse),
        remainder: scale * remainder,
    })
}

/// An [`Enclosure`]'s numbers in their order, in cell coordinates.
#[inline(always)]
fn expand<S: Simd, R: Real>(simd: S, kernel: Kernel, cell: &Cell<R>, at: DVec2, half: DVec2) -> [f64; 7] {
    let mut terms = taylor(simd, cell.polynomial, at, half);
    let zero = R::Eight::<S>::splat(simd, R::rounded(0.0));
    let (mut sums, square) = ([zero; 11], half.length_squared().max(1e-14));
    for group in cell.groups.chunks_exact(3 * GROUP) {
        let x = zero.constant(at.x) - load::<S, R::Eight<S>>(simd, group, 0);
        let y = zero.constant(at.y) - load::<S, R::Eight<S>>(simd, group, GROUP);
        let (weights, q): (R::Eight<S>, _) = (load(simd, group, 2 * GROUP), x.mul_add(x, y * y));
        // A kernel has no Taylor series at its site, so one that is close is taken to be further away.
        let floored = q.max(zero.constant(square / 2.0));
        let (slope, bend) = (kernel.slope(floored) * weights, kernel.bend(floored) * weights);
        // The bend's gradient is this times the offset, as the slope's is the bend times it.
        let twist = match kernel {
            Kernel::Quartic => zero.constant(-16.0 * LOG2_E) * weights,
            _ => zero.constant(f64::from(kernel.power() - 4)) * bend,
        } / floored;
        let (along_x, along_y) = (twist * x * x, twist * y * y);
        let own = [
            kernel.shape(q) * weights,
            slope * x,
            slope * y,
            (bend * x).mul_add(x, slope),
            bend * x * y,
            (bend * y).mul_add(y, slope),
            x * bend.mul_add(zero.constant(3.0), along_x),
            y * (bend + along_x),
            x * (bend + along_y),
            y * bend.mul_add(zero.constant(3.0), along_y),
            roughness(kernel, floored) * weights.abs(),
        ];
        sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
    }
    let factors = [1.0, 1.0, 1.0, 0.5, 1.0, 0.5, 1.0 / 6.0, 0.5, 0.5, 1.0 / 6.0, square * square];
    for ((term, sum), factor) in terms.iter_mut().zip(sums).zip(factors) {
        *term += factor * sum.reduce_sum().into();
    }
    // The cubic terms are added up before their size is taken, since the sites' mostly cancel.
    let [value, east, north, xx, xy, yy, xxx, xxy, xyy, yyy, rest] = terms;
    let cubic = half.x * half.x * (xxx.abs() * half.x + xxy.abs() * half.y)
        + half.y * half.y * (xyy.abs() * half.x + yyy.abs() * half.y);
    [value, east, north, xx, xy, yy, cubic + rest]
}

/// The kernel's cubic misses it by at most this times the radius to the fourth. The test below checks the constants.
#[inline(always)]
fn roughness<S: Simd, V: Lanes<S>>(kernel: Kernel, floored: V) -> V {
    match kernel {
        Kernel::Linear => floored.constant(0.22) / (floored * floored.sqrt()),
        Kernel::ThinPlate => floored.constant(0.73) / floored,
        Kernel::Cubic => floored.constant(0.38) / floored.sqrt(),
        Kernel::Quartic => floored.log2().abs().mul_add(floored.constant(0.92), floored.constant(7.36)),
        Kernel::Quintic => floored.sqrt() * floored.constant(6.6),
    }
}

/// The polynomial's Taylor coefficients about a point up to the cubic ones, and a bound on the rest.
#[inline(always)]
fn taylor<S: Simd, R: Real>(simd: S, polynomial: &[R], at: DVec2, half: DVec2) -> [f64; 11] {
    /// Pascal's triangle.
    static BINOMIALS: LazyLock<[[f64; ORDER]; ORDER]> = LazyLock::new(|| {
        let choose =
            |n: usize, k: usize| (0..k).fold(1.0, |own, step| own * (n as f64 - step as f64) / (step + 1) as f64);
        std::array::from_fn(|n| std::array::from_fn(|k| choose(n, k)))
    });
    let powers = |x: f64| {
        let (square, fourth) = (x * x, (x * x) * (x * x));
        [1.0, x, square, square * x, fourth, fourth * x, fourth * square, fourth * (square * x)]
    };
    let (polynomial, binomials, of_x) = (&polynomial[..ORDER * ORDER], &*BINOMIALS, powers(at.x));
    let mut rows = [f64x8::splat(simd, 0.0); ORDER];
    for power in 0..ORDER {
        let shifted =
            f64x8::from_fn(simd, |lane| of_x[power.saturating_sub(lane)]) * f64x8::from_slice(simd, &binomials[power]);
        for (row, line) in rows.iter_mut().zip(polynomial.chunks_exact(ORDER)) {
            *row = shifted.mul_add(line[power].into(), *row);
        }
    }
    for done in 0..ORDER - 1 {
        for power in (done..ORDER - 1).rev() {
            rows[power] = rows[power + 1].mul_add(at.y, rows[power]);
        }
    }
    let mut tail = f64x8::splat(simd, 0.0);
    for (power, row) in rows.iter().enumerate().rev() {
        tail = tail.mul_add(half.y, row.abs() * f64x8::from_fn(simd, |lane| if lane + power > 3 { 1.0 } else { 0.0 }));
    }
    let remainder = (tail * f64x8::from_slice(simd, &powers(half.x))).reduce_sum();
    let [a, b, c, d, ..] = rows;
    [a[0], a[1], b[0], a[2], b[1], c[0], a[3], b[2], c[1], d[0], remainder]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_keeps_within_its_remainder_and_comes_close_to_it() {
        for kernel in Kernel::ALL {
            let mut closest = 0.0f64;
            // But for the quartic's logarithm, only the site's distance over the radius matters.
            for (radius, step) in
                [1e-6, 1e-3, 0.05, 0.2, 0.35].into_iter().flat_map(|own| (0..110).map(move |step| (own, step)))
            {
                let site = radius * if step <= 100 { f64::from(step) / 40.0 } else { 2.5 * 1.25f64.powi(step - 100) };
                let mut groups = [0.0; 3 * GROUP];
                (groups[0], groups[2 * GROUP]) = (site, 1.0);
                let cell =
                    Cell { near: 1, base: 0.0, slack: [0.0; 2], polynomial: &[0.0; ORDER * ORDER], groups: &groups };
                for way in (0..=36).map(|turn| radius * DVec2::from_angle(f64::from(5 * turn).to_radians())) {
                    let [value, x, y, xx, xy, yy, remainder] =
                        vectorised!(simd => expand(simd, kernel, &cell, DVec2::ZERO, way.abs()));
                    let own = Enclosure {
                        centre: DVec2::ZERO,
                        value,
                        slope: DVec2::new(x, y),
                        bend: [xx, xy, yy],
                        remainder,
                    };
                    for at in (1..=20).map(|length| way * f64::from(length) / 20.0) {
                        let exact = kernel.shape_at(at.distance_squared(DVec2::new(site, 0.0)));
                        closest = closest.max((exact - own.at(at)).abs() / remainder);
                    }
                }
            }
            assert!((0.9..=1.0).contains(&closest), "{kernel}: {closest}");
        }
    }
}
