//! The kernel sum at the sites themselves.

use rayon::prelude::*;

use super::frontier::{ErrorBound, Frontier, Opening, SEPARATION, terms_for};
use super::series::MAX_TERMS;
use super::tree::{Moments, Quadtree, Sources};
use crate::kernel::Kernel;
use crate::memory;
use crate::simd::*;

/// The kernel sum at every site. Each interaction may be wrong by `allowed`.
///
/// `spare` carries memory from one call to the next, as clearing it anew costs a sixth of the product.
pub(crate) fn multiply(tree: &Quadtree, coefficients: &[f64], allowed: f64, spare: &mut Moments) -> Vec<f64> {
    let allowed = ErrorBound { value: allowed, slope: f64::INFINITY };
    let terms = |weight: f64, reach: f64| {
        terms_for::<8>(weight, reach / SEPARATION, SEPARATION, allowed).map_or(MAX_TERMS, |(terms, _)| terms)
    };
    let sources = Sources::new(tree, coefficients, &terms, std::mem::take(spare));
    let mut sums = memory::scratch(tree.order.len());
    descend(&sources, 0, Frontier::new(tree.nodes[0].square, 0.0), allowed, &mut sums);
    *spare = sources.moments;
    memory::tabulate(sums.len(), |site| sums[tree.places[site] as usize])
}

fn descend(sources: &Sources, index: usize, mut frontier: Frontier, allowed: ErrorBound, mut sums: &mut [f64]) {
    let nodes = &sources.tree.nodes;
    let node = &nodes[index];
    let opening = if node.children.is_empty() { Opening::All } else { Opening::Larger };
    vectorised!(simd => frontier.absorb(simd, sources, opening, allowed));
    if node.children.is_empty() {
        return vectorised!(simd => sum_leaf(simd, sources, &frontier, node.sites.start, sums));
    }
    let children =
        node.children.clone().filter_map(|child| Some((child, sums.split_off_mut(..nodes[child].sites.len())?)));
    children.collect::<Vec<_>>().into_par_iter().for_each(|(child, sums)| {
        let inner = vectorised!(simd => frontier.child(simd, nodes[child].square, allowed));
        descend(sources, child, inner, allowed, sums);
    });
}

/// This stays in f64. Rounding that differs between two close sites stalls conjugate gradients, however small.
#[inline(always)]
fn sum_leaf<S: Simd>(simd: S, sources: &Sources, frontier: &Frontier, first: usize, sums: &mut [f64]) {
    let (tree, square) = (sources.tree, frontier.square);
    let inverse_radius = square.radius().recip();
    for (block, out) in sums.chunks_mut(8).enumerate() {
        let x: f64x8<S> = load(simd, &tree.x, first + 8 * block);
        let y: f64x8<S> = load(simd, &tree.y, first + 8 * block);
        let mut sum = f64x8::splat(simd, 0.0);
        for &near in &frontier.nodes {
            let range = tree.nodes[near as usize].sites.clone();
            let sites = tree.x[range.clone()].iter().zip(&tree.y[range.clone()]).zip(&sources.coefficients[range]);
            for ((&site_x, &site_y), &coefficient) in sites {
                let (dx, dy) = (x - site_x, y - site_y);
                sum = Kernel::ThinPlate.shape(dx.mul_add(dx, dy * dy)).mul_add(coefficient, sum);
            }
        }
        let (u, v) = ((x - square.centre.x) * inverse_radius, (y - square.centre.y) * inverse_radius);
        sum += frontier.series.evaluate(simd, u, v);
        out.copy_from_slice(&sum.as_slice()[..out.len()]);
    }
}
