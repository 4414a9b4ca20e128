//! What an approximation may lose, or has lost.

use super::tree::Cube;

/// The slope of the Chebyshev polynomial of degree 8 at its ends, for errors that are known only by their values.
const STEEPNESS: f64 = 64.0;

/// Bounds on the error of a value and of a gradient, in the local frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorBound {
    pub value: f64,
    pub slope: f64,
}

impl ErrorBound {
    /// For an error in the values of a polynomial on a cube.
    #[inline(always)]
    pub fn of_value_in(cube: Cube, value: f64) -> Self {
        Self { value, slope: value * STEEPNESS / cube.half }
    }

    /// The largest such error that is within this bound.
    #[inline(always)]
    pub fn value_in(self, cube: Cube) -> f64 {
        self.value.min(self.slope * cube.half / STEEPNESS)
    }

    #[inline(always)]
    pub fn within(self, allowed: Self) -> bool {
        self.value <= allowed.value && self.slope <= allowed.slope
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor }
    }
}

impl std::ops::AddAssign for ErrorBound {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.slope += other.slope;
    }
}

impl std::ops::Sub for ErrorBound {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}
