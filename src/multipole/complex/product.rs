//! The kernel sum at the sites themselves.

use std::sync::Mutex;

use rayon::prelude::*;

use super::local::{SEPARATION, terms_for};
use super::series::{MAX_TERMS, Series, Workspace};
use super::sources::{Moments, Sources, Square, Sums};
use crate::kernel::Kernel;
use crate::memory;
use crate::multipole::ErrorBound;
use crate::multipole::layout::Layout;
use crate::simd::*;

pub(crate) struct Product {
    layout: Layout,
    /// Kept from one call to the next for their memory.
    spare: Mutex<Moments>,
}

impl Product {
    pub fn new(axes: &[Vec<f64>], count: usize) -> Self {
        /// So many pairs of sites cost what an M2L each way does. Benchmark: `fit`.
        const WORTH: usize = 600;
        Self { layout: Layout::new(axes, count, Some(WORTH)), spare: Mutex::default() }
    }

    /// Each M2L may be wrong by `allowed`.
    pub fn multiply(&self, coefficients: &[f64], allowed: f64) -> Vec<f64> {
        let (Layout { tree, near, .. }, allowed) = (&self.layout, ErrorBound { value: allowed, slope: f64::INFINITY });
        let terms = |weight: f64, reach: f64| {
            terms_for::<8>(weight, reach / SEPARATION, SEPARATION, allowed).map_or(MAX_TERMS, |(terms, _)| terms)
        };
        let spare = self.spare.lock().map(|mut own| std::mem::take(&mut *own)).unwrap_or_default();
        let (summed, mut sums) = (Sums::new(tree, coefficients, &terms, spare), memory::scratch(tree.order.len()));
        self.descend(&summed.on(tree), 0, &Series::ZERO, allowed, &mut sums);
        near.add_sums(Kernel::ThinPlate, &tree.axes, &summed.coefficients, &mut sums);
        if let Ok(mut spare) = self.spare.lock() {
            *spare = summed.moments;
        }
        tree.unsorted(&sums)
    }

    fn descend(&self, sources: &Sources, index: usize, series: &Series, allowed: ErrorBound, mut sums: &mut [f64]) {
        let (nodes, node) = (&sources.tree.nodes, &sources.tree.nodes[index]);
        let square = Square::of(node.cube);
        if node.children.is_empty() {
            return vectorised!(simd => l2p(simd, sources, series, square, node.sites.start, sums));
        }
        let children = &nodes[node.children.clone()];
        let shares: Vec<_> = children.iter().filter_map(|child| sums.split_off_mut(..child.sites.len())).collect();
        let least = if node.sites.len() < 2000 { 4 } else { 1 };
        shares.into_par_iter().enumerate().with_min_len(least).for_each(|(target, sums)| {
            let inner = Square::of(children[target].cube);
            let listed = self.layout.interactions[index].iter().filter(|own| usize::from(own.target) == target);
            let series = vectorised!(simd => {
                let mut series = series.l2l(simd, square.offset_of(inner));
                let mut room = Workspace::new(inner.radius());
                while series.drop_last_block(simd, allowed.value).is_some() {}
                for source in listed.map(|own| own.source as usize) {
                    let ((moments, weight), from) = (&sources.moments[source], Square::of(nodes[source].cube));
                    let gap = inner.centre - from.centre;
                    let ratio = (children[target].reach + nodes[source].reach) / gap.length();
                    let terms = terms_for::<4>(*weight, gap.length(), ratio, allowed).map_or(MAX_TERMS, |own| own.0);
                    series.m2l(simd, (moments, from.radius()), gap, terms, &mut room);
                }
                series
            });
            self.descend(sources, node.children.start + target, &series, allowed, sums);
        });
    }
}

/// L2P: a square's field at the sites from `first` on.
#[inline(always)]
fn l2p<S: Simd>(simd: S, sources: &Sources, series: &Series, square: Square, first: usize, sums: &mut [f64]) {
    let inverse_radius = square.radius().recip();
    for (block, out) in sums.chunks_mut(8).enumerate() {
        let x: f64x8<S> = load(simd, &sources.tree.axes[0], first + 8 * block);
        let y: f64x8<S> = load(simd, &sources.tree.axes[1], first + 8 * block);
        let field = series.l2p(simd, (x - square.centre.x) * inverse_radius, (y - square.centre.y) * inverse_radius);
        out.copy_from_slice(&field.as_slice()[..out.len()]);
    }
}
