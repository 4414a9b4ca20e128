//! How long a job would keep the CPU, which `--backend auto` goes by.

/// Starting a device takes 0.4 s or more, and its results must then be copied back.
const WORTH_A_DEVICE: f64 = 1.0;

/// Seconds of evaluation on one core. The rates are those of `thinplate bench`, rounded.
#[derive(Clone, Copy)]
pub struct Work(f64);

impl Work {
    /// `numbers` counts each column of each sample, and each part of a gradient.
    pub fn grid(dimension: usize, numbers: f64) -> Self {
        Self(numbers * if dimension < 3 { 3e-9 } else { 20e-9 })
    }

    /// Shaders have no cells beyond 3-D.
    pub fn points(dimension: usize, numbers: usize) -> Self {
        Self(numbers as f64 * [0.0, 30e-9, 50e-9, 300e-9].get(dimension).unwrap_or(&0.0))
    }

    pub fn warp([width, height]: [usize; 2]) -> Self {
        Self(width as f64 * height as f64 * 30e-9)
    }

    pub fn repays_a_device(self, threads: usize) -> bool {
        self.0 > WORTH_A_DEVICE * threads as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_long_jobs_start_a_device() {
        let short = [Work::grid(2, 4096.0 * 4096.0), Work::points(2, 1_000_000), Work::warp([4096; 2])];
        let long = [Work::grid(2, 65536.0 * 65536.0), Work::points(3, 50_000_000), Work::warp([20_000; 2])];
        assert!(short.iter().all(|work| !work.repays_a_device(1)));
        assert!(long.iter().all(|work| work.repays_a_device(4) && !work.repays_a_device(64)));
        assert!(!Work::points(4, usize::MAX).repays_a_device(1));
    }
}
