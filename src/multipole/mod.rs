//! Sums of the 2-D thin-plate kernel in linear time, in f64.

mod frontier;
mod series;
mod tree;

use rayon::prelude::*;

pub(crate) use frontier::{ErrorBound, Frontier, Opening, terms_for};
pub(crate) use series::{MAX_TERMS, Series};
pub(crate) use tree::{Quadtree, Sources, Square, partition};

use crate::kernel::Kernel;
use crate::simd::*;

/// Writes the kernel sum at every site. Each interaction may be wrong by `allowed`.
pub(crate) fn multiply(tree: &Quadtree, coefficients: &[f64], allowed: f64, out: &mut [f64]) {
    let sources = Sources::new(tree, coefficients);
    let mut sums = vec![0.0; tree.order.len()];
    let allowed = ErrorBound { value: allowed, slope: f64::INFINITY };
    descend(&sources, 0, Frontier::new(tree.nodes[0].square, 0.0), allowed, &mut sums);
    for (&index, sum) in tree.order.iter().zip(sums) {
        out[index as usize] = sum;
    }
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
