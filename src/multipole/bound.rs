//! What an approximation may lose, or has lost.

/// Bounds on the error of a value and of a gradient, in the local frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorBound {
    pub value: f64,
    pub slope: f64,
}

impl ErrorBound {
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
