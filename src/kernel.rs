//! Radial kernels and their constants: the polyharmonic splines of Duchon (1977).

use std::f64::consts::{LN_2, LOG2_E, PI};
use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::simd::*;

/// The radial function `G(r)` of a spline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// `−r / 8π`, which minimises the bending energy in 3-D.
    Linear,
    /// `r² ln r / 8π`, which minimises the bending energy in 2-D.
    ThinPlate,
    /// `r³ / 12`, which minimises the bending energy in 1-D.
    Cubic,
    /// `−r⁴ ln r / 128π`, with a quadratic polynomial.
    Quartic,
    /// `−r⁵ / 240`, with a quadratic polynomial.
    Quintic,
}

impl Kernel {
    /// Indexed by `power() - 1`.
    pub(crate) const ALL: [Self; 5] = [Self::Linear, Self::ThinPlate, Self::Cubic, Self::Quartic, Self::Quintic];

    /// The kernel that minimises the bending energy. From 4-D on none does, and this is `ThinPlate`.
    pub fn for_dimension(dimension: usize) -> Self {
        match dimension {
            1 => Self::Cubic,
            3 => Self::Linear,
            _ => Self::ThinPlate,
        }
    }

    /// `G(r)`.
    pub fn at(self, r: f64) -> f64 {
        self.factor() * self.shape_at(r * r)
    }

    /// The power of `r`. Shaders and files name kernels by it.
    pub(crate) fn power(self) -> i32 {
        self as i32 + 1
    }

    pub(crate) fn has_logarithm(self) -> bool {
        self.power() % 2 == 0
    }

    /// The least degree of the polynomial that makes the system definite.
    pub(crate) fn least_degree(self) -> usize {
        self.power() as usize / 2
    }

    /// The usual degree, which always holds planes.
    pub(crate) fn degree(self) -> usize {
        self.least_degree().max(1)
    }

    /// `G(r) = factor · shape(r²)`.
    pub(crate) fn factor(self) -> f64 {
        match self {
            Self::Linear => 1.0 / (8.0 * PI),
            Self::ThinPlate => LN_2 / (16.0 * PI),
            Self::Cubic => 1.0 / 12.0,
            Self::Quartic => LN_2 / (256.0 * PI),
            Self::Quintic => 1.0 / 240.0,
        }
    }

    /// The kernel as a function of `q = r²`, with its sign and without its constant.
    #[inline(always)]
    pub(crate) fn shape<S: Simd, V: Lanes<S>>(self, q: V) -> V {
        match self {
            Self::Linear => -q.sqrt(),
            Self::ThinPlate => q * q.log2(),
            Self::Cubic => q * q.sqrt(),
            Self::Quartic => -(q * q * q.log2()),
            Self::Quintic => -(q * q * q.sqrt()),
        }
    }

    /// The same for four vectors, by [`four_logarithms`] or [`quick_roots`].
    #[inline(always)]
    pub(crate) fn quick_shapes<S: Simd>(self, q: [f64x8<S>; 4]) -> [f64x8<S>; 4] {
        let mut shapes = if self.has_logarithm() { four_logarithms(q) } else { quick_roots(q) };
        for (shape, q) in shapes.iter_mut().zip(q) {
            *shape = match self {
                Self::Linear => -*shape,
                Self::ThinPlate | Self::Cubic => q * *shape,
                Self::Quartic | Self::Quintic => -(q * q * *shape),
            };
        }
        shapes
    }

    pub(crate) fn shape_at(self, q: f64) -> f64 {
        match self {
            _ if q == 0.0 => 0.0,
            Self::Linear => -q.sqrt(),
            Self::ThinPlate => q * q.log2(),
            Self::Cubic => q * q.sqrt(),
            Self::Quartic => -q * q * q.log2(),
            Self::Quintic => -q * q * q.sqrt(),
        }
    }

    /// The shape's gradient is `slope(q) · d`, where `d` leads from the site to the point.
    #[inline(always)]
    pub(crate) fn slope<S: Simd, V: Lanes<S>>(self, q: V) -> V {
        match self {
            Self::Linear => q.constant(-1.0) / q.max(q.constant(1e-30)).sqrt(),
            Self::ThinPlate => q.log2().mul_add(q.constant(2.0), q.constant(2.0 * LOG2_E)),
            Self::Cubic => q.constant(3.0) * q.sqrt(),
            Self::Quartic => q * q.log2().mul_add(q.constant(-4.0), q.constant(-2.0 * LOG2_E)),
            Self::Quintic => q.constant(-5.0) * q * q.sqrt(),
        }
    }

    /// The shape's Hessian is `slope(q) · I + bend(q) · d dᵀ`. `q` must be positive.
    #[inline(always)]
    pub(crate) fn bend<S: Simd, V: Lanes<S>>(self, q: V) -> V {
        match self {
            Self::Linear => q.constant(1.0) / (q * q.sqrt()),
            Self::ThinPlate => q.constant(4.0 * LOG2_E) / q,
            Self::Cubic => q.constant(3.0) / q.sqrt(),
            Self::Quartic => q.log2().mul_add(q.constant(-8.0), q.constant(-12.0 * LOG2_E)),
            Self::Quintic => q.constant(-15.0) * q.sqrt(),
        }
    }

    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Linear => ["linear", "r"],
            Self::ThinPlate => ["thin-plate", "r2logr"],
            Self::Cubic => ["cubic", "r3"],
            Self::Quartic => ["quartic", "r4logr"],
            Self::Quintic => ["quintic", "r5"],
        }
    }
}

/// Second derivatives closer to a site than the root of this, in the local frame, are taken there.
pub(crate) const HESSIAN_FLOOR: f64 = 1.0 / (1u64 << 60) as f64;

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

impl FromStr for Kernel {
    type Err = Error;

    /// Takes the displayed name, SciPy's, or the formula, such as `r3` or `r2logr`.
    fn from_str(name: &str) -> Result<Self, Error> {
        let plain = name.to_lowercase().replace('_', "-").replace("-spline", "").replace("ln", "log");
        Self::ALL.into_iter().find(|kernel| kernel.names().contains(&plain.as_str())).ok_or_else(|| {
            let known = Self::ALL.map(|kernel| kernel.names().join(" or ")).join(", ");
            Error::invalid(format!("there is no kernel {name:?}; choose from {known}"))
        })
    }
}
