//! Cells of the 2-D thin-plate spline, from multipole series. Their error bound is rigorous.

use super::build::{Budget, FarField};
use super::draft::Draft;
use super::economise::economise;
use super::field::Cube;
use super::tensor;
use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::multipole::complex::{LocalExpansion, Opening, Sources, Square, terms_for};
use crate::simd::*;

pub(super) const LEAF_SIZE: usize = 24;

pub(super) struct FromSeries<'a> {
    sources: Sources<'a>,
    polynomial: &'a [f64],
    budget: &'a Budget,
    /// What one node or site may lose. A cell's path has some hundreds.
    step: ErrorBound,
    clearance: f64,
}

impl<'a> FromSeries<'a> {
    pub fn new(sources: Sources<'a>, polynomial: &'a [f64], budget: &'a Budget, tolerance: f64) -> Self {
        // A site's error falls like the sixth power of its distance, so tighter plans look further.
        let clearance = 2.5 * (1e-5 / tolerance).powf(0.13).max(1.0);
        Self { sources, polynomial, budget, step: budget.total.scaled(1.0 / 512.0), clearance }
    }

    #[inline(always)]
    fn absorb<S: Simd>(&self, simd: S, mut expansion: LocalExpansion) -> LocalExpansion {
        expansion.absorb(simd, &self.sources, Opening::Larger, self.step);
        let nodes = expansion.nodes.iter().map(|&node| self.sources.tree.nodes[node as usize].sites.len());
        if !expansion.nodes.is_empty() && nodes.sum::<usize>() + expansion.sites.len() <= 12 * self.budget.near_sites {
            expansion.absorb(simd, &self.sources, Opening::All, self.step);
        }
        expansion
    }

    #[inline(always)]
    fn draft_with<S: Simd>(&self, simd: S, expansion: &LocalExpansion, cube: Cube, most: usize) -> Option<Draft> {
        let (square, sources) = (expansion.square, &self.sources);
        let allowed = self.budget.truncation();
        let threshold = (0.15 * allowed.value).min(allowed.slope * cube.half / 64.0) / (cube.half * cube.half);
        let (mut near, mut far) = (Vec::with_capacity(most), Vec::with_capacity(expansion.sites.len()));
        for site in expansion.sites.iter().map(|&site| site as usize) {
            let (offset, weight) = (sources.site(site) - square.centre, sources.weight(site));
            // An estimate, fitted to measurements, of what the site would add to the polynomial's error.
            let excess = offset.length_squared() / (cube.half * cube.half) - 1.2;
            let series = if excess > 1.4 && weight.abs() * 2e-3 <= threshold * excess.powi(3) {
                let distance = offset.length();
                terms_for::<8>(weight.abs(), distance, square.radius() / distance, allowed.scaled(1.0 / 32.0))
            } else {
                None
            };
            match series {
                Some((terms, error)) => far.push((offset, weight, terms, error)),
                None if weight == 0.0 => {}
                None if near.len() == most => return None,
                None => near.push(site),
            }
        }
        let (mut series, mut error) = (expansion.series.clone(), expansion.error);
        for (offset, weight, terms, lost) in far {
            series.p2l(simd, offset, square.radius(), weight, terms);
            error += lost;
        }
        let (mut polynomial, lost) = economise(simd, &series, cube.half);
        error += lost;
        tensor::add_polynomial(&mut polynomial, self.polynomial, &cube.centre[..2], cube.half);
        let mut draft = Draft::new(Kernel::ThinPlate, 2, cube, polynomial, error);
        draft.add_sites(near.iter().map(|&site| (sources.site(site).extend(0.0).into(), sources.coefficients[site])));
        Some(draft)
    }
}

impl FarField for FromSeries<'_> {
    type State = LocalExpansion;

    fn root(&self, cube: Cube) -> LocalExpansion {
        vectorised!(simd => self.absorb(simd, LocalExpansion::new(Square::of(cube), self.clearance)))
    }

    fn child(&self, parent: &LocalExpansion, cube: Cube, _: usize) -> LocalExpansion {
        vectorised!(simd => self.absorb(simd, parent.child(simd, Square::of(cube), self.step)))
    }

    fn draft(&self, expansion: &LocalExpansion, cube: Cube, most: usize) -> Option<Draft> {
        if expansion.nodes.is_empty() {
            vectorised!(simd => self.draft_with(simd, expansion, cube, most))
        } else {
            None
        }
    }
}
