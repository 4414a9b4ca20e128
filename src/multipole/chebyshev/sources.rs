//! The upward pass: the moments of a tree's nodes in the low-rank basis, for one set of coefficients.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::accuracy::{AccuracyLevel, RECIPES};
use crate::kernel::Kernel;
use crate::multipole::{ErrorBound, Tree};
use crate::simd::*;

pub(crate) struct Sources<'a> {
    pub tree: &'a Tree,
    /// Of the kernel's shape, in the tree's order.
    pub coefficients: Vec<f64>,
    /// What one M2L may lose.
    pub(super) allowed: ErrorBound,
    /// `None` if no node is worth an M2L.
    pub(super) accuracy: Option<&'static AccuracyLevel>,
    summaries: Vec<OnceLock<Summary>>,
}

pub(super) struct Summary {
    pub sums: Vec<f64>,
    /// The largest of those, times the kernel's growth with the node's size. Unlike a sum of magnitudes, it is
    /// small where the coefficients cancel.
    pub weight: f64,
}

impl<'a> Sources<'a> {
    /// Sums up at the coarsest accuracy level that loses at most `allowed` in an M2L. Each may have its own `tree`.
    ///
    /// The heaviest few nodes may lose `excess` times as much. Returns which accuracy level that is, too.
    pub fn new(
        kernel: Kernel,
        coefficients: &[f64],
        (allowed, excess): (ErrorBound, f64),
        tree: impl Fn(usize) -> &'a Tree,
    ) -> (Self, usize) {
        /// A root's children all touch, so M2Ls begin here.
        const FIRST_LEVEL: usize = 2;
        let mut recipe = 0;
        loop {
            let tree = tree(recipe);
            let mut sources =
                Self { tree, coefficients: tree.sorted(coefficients), allowed, accuracy: None, summaries: Vec::new() };
            let Some(&[first, end]) = tree.levels.get(FIRST_LEVEL..FIRST_LEVEL + 2) else { return (sources, recipe) };
            let accuracy = AccuracyLevel::of(kernel, tree.axes.len(), recipe);
            sources.summaries.resize_with(tree.nodes.len(), OnceLock::new);
            (first..end).into_par_iter().for_each(|node| drop(sources.sum_up(accuracy, node)));
            let demand = |node: usize| sources.summary(node).weight / allowed.value_in(tree.nodes[node].cube);
            let most = (first..tree.nodes.len()).map(demand).fold(0.0, f64::max);
            let is_enough = |recipe: &usize| RECIPES[*recipe].tolerance * most <= excess;
            match (recipe..RECIPES.len()).find(is_enough).unwrap_or(RECIPES.len() - 1) {
                finer if finer > recipe => recipe = finer,
                _ => return (Self { accuracy: Some(accuracy), ..sources }, recipe),
            }
        }
    }

    /// Summarises a node and all below it, and returns its Chebyshev moments.
    fn sum_up(&self, accuracy: &AccuracyLevel, index: usize) -> Vec<f64> {
        let (nodes, node, mut moments) = (&self.tree.nodes, &self.tree.nodes[index], accuracy.series.zeros());
        if node.children.is_empty() {
            accuracy.series.p2m(self.tree, &self.coefficients, node.cube, node.sites.clone(), &mut moments);
        }
        let children: Vec<_> =
            node.children.clone().into_par_iter().map(|child| self.sum_up(accuracy, child)).collect();
        for (own, child) in children.into_iter().zip(&nodes[node.children.clone()]) {
            accuracy.series.m2m(own, node.cube.corner_of(child.cube), &mut moments);
        }
        let sums = accuracy.basis.project(&moments);
        let weight = largest(&sums) * node.cube.half.powi(accuracy.kernel.power());
        self.summaries[index].get_or_init(|| Summary { sums, weight });
        moments
    }

    pub(super) fn summary(&self, node: usize) -> &Summary {
        self.summaries[node].get().expect("M2Ls begin two levels below the root")
    }
}
