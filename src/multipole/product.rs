//! The kernel sum at the sites themselves, by the quickest way that the kernel and the dimension have.

use super::pairs::Pairs;
use super::{chebyshev, complex};
use crate::kernel::Kernel;

pub(crate) struct Product {
    kernel: Kernel,
    way: Way,
    solves_in_stages: bool,
}

enum Way {
    /// A third quicker where it applies.
    Complex(Box<complex::Product>),
    Chebyshev(Box<chebyshev::Product>),
    /// Beyond three dimensions, series have too many terms to pay.
    Direct(Pairs),
}

impl Product {
    /// For the first `count` sites of `axes`, in the local frame.
    pub fn new(kernel: Kernel, axes: &[Vec<f64>], count: usize) -> Self {
        let solves_in_stages = axes.len() == 3 && kernel.power() <= 2 && chebyshev::pays(0, 3, count, 4);
        let way = match (axes.len(), kernel) {
            (2, Kernel::ThinPlate) => Way::Complex(Box::new(complex::Product::new(axes, count))),
            (..=3, _) => Way::Chebyshev(Box::new(chebyshev::Product::new(kernel, solves_in_stages))),
            _ => Way::Direct(Pairs::all(count)),
        };
        Self { kernel, way, solves_in_stages }
    }

    /// Whether to solve with low-accuracy products first. This pays in 3-D, where cost rises steeply with accuracy.
    ///
    /// The higher kernels are too ill-conditioned for it.
    pub fn solves_in_stages(&self) -> bool {
        self.solves_in_stages
    }

    /// The sums on the same `axes`, with an error well below `goal`.
    ///
    /// `repeats` is about how many calls will ask for this accuracy, which decides whether setting up series pays.
    pub fn multiply(&self, axes: &[Vec<f64>], coefficients: &[f64], goal: f64, repeats: usize) -> Vec<f64> {
        match &self.way {
            // A site has hundreds of interactions, but their bounds ignore all cancellation.
            Way::Complex(product) => product.multiply(coefficients, 0.2 * goal),
            // The worst site is wrong by about ten times what one M2L is.
            Way::Chebyshev(product) => product.multiply(axes, coefficients, 0.04 * goal, repeats),
            Way::Direct(pairs) => {
                let mut sums = vec![0.0; coefficients.len()];
                pairs.add_sums(self.kernel, axes, coefficients, &mut sums);
                sums
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{exact_sum, largest, padded};

    /// A cluster in a thin cloud, a third of them on a coarse lattice whose planes are the tree's.
    fn sites(dimension: usize, count: usize) -> Vec<Vec<f64>> {
        let mut random = fastrand::Rng::with_seed(7);
        let mut coordinate = |site: usize| match site % 3 {
            0 => 1.98 * random.f64() - 0.99,
            1 => 0.3 + 0.01 * random.f64(),
            _ => f64::from(random.i32(-31..32)) / 32.0,
        };
        (0..dimension).map(|_| padded((0..count).map(&mut coordinate).collect())).collect()
    }

    #[test]
    fn every_kernel_meets_a_rough_goal_and_a_fine_one() {
        const COUNT: usize = 6000;
        let mut random = fastrand::Rng::with_seed(3);
        let coefficients: Vec<f64> = (0..COUNT).map(|_| random.f64() - 0.5).collect();
        for (dimension, kernel) in (1..=4).flat_map(|dimension| Kernel::ALL.map(|kernel| (dimension, kernel))) {
            let axes = sites(dimension, COUNT);
            let square = |a: usize, b: usize| axes.iter().map(|along| (along[a] - along[b]).powi(2)).sum();
            let direct = |site: usize| {
                exact_sum((0..COUNT).map(|other| coefficients[other] * kernel.shape_at(square(site, other))))
            };
            let expected: Vec<f64> = (0..COUNT).step_by(19).map(direct).collect();
            let product = Product::new(kernel, &axes, COUNT);
            let goals: &[f64] = if dimension == 3 { &[1e-3, 1e-6] } else { &[1e-3, 1e-6, 1e-8, 1e-10] };
            for &goal in goals {
                // So many repeats make series worth their making.
                let found = product.multiply(&axes, &coefficients, goal, 1_000_000);
                let errors: Vec<f64> = expected.iter().zip(found.iter().step_by(19)).map(|(a, b)| a - b).collect();
                let error = largest(&errors);
                assert!(error <= goal, "{kernel} in {dimension}-D is {error:e} off, for {goal:e}");
                assert!(dimension > 3 || goal < 1e-3 || error > 1e-9, "{kernel} in {dimension}-D used no series");
            }
        }
    }
}
