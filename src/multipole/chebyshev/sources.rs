//! The sums of the modes in a tree's nodes, for one set of coefficients.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::grade::{Grade, RECIPES};
use crate::kernel::Kernel;
use crate::multipole::{ErrorBound, Tree};
use crate::simd::*;

pub(crate) struct Sources<'a> {
    pub tree: &'a Tree,
    /// Of the kernel's shape, in the tree's order.
    pub coefficients: Vec<f64>,
    /// What one crossing may lose.
    pub(super) allowed: ErrorBound,
    /// `None` if no node is worth a crossing.
    pub(super) grade: Option<&'static Grade>,
    summaries: Vec<OnceLock<Summary>>,
}

pub(super) struct Summary {
    pub sums: Vec<f64>,
    /// The largest of those, times the kernel's growth with the node's size. It sees the coefficients cancel.
    pub weight: f64,
}

impl<'a> Sources<'a> {
    /// Sums up at the coarsest grade that loses at most `allowed` in a crossing. Each grade may have its own `tree`.
    ///
    /// Returns which grade that is, too.
    pub fn new(
        kernel: Kernel,
        coefficients: &[f64],
        allowed: ErrorBound,
        tree: impl Fn(usize) -> &'a Tree,
    ) -> (Self, usize) {
        /// A root's children all touch, so crossings begin here.
        const FIRST_LEVEL: usize = 2;
        let mut recipe = 0;
        loop {
            let tree = tree(recipe);
            let mut sources =
                Self { tree, coefficients: tree.sorted(coefficients), allowed, grade: None, summaries: Vec::new() };
            let Some(&[first, end]) = tree.levels.get(FIRST_LEVEL..FIRST_LEVEL + 2) else { return (sources, recipe) };
            let grade = Grade::of(kernel, tree.axes.len(), recipe);
            sources.summaries.resize_with(tree.nodes.len(), OnceLock::new);
            (first..end).into_par_iter().for_each(|node| drop(sources.sum_up(grade, node)));
            let demand = |node: usize| sources.summary(node).weight / allowed.value_in(tree.nodes[node].cube);
            let most = (first..tree.nodes.len()).map(demand).fold(0.0, f64::max);
            // Only the heaviest few nodes lose more than is allowed.
            let is_enough = |recipe: &usize| RECIPES[*recipe].tolerance * most <= 2.0;
            match (recipe..RECIPES.len()).find(is_enough).unwrap_or(RECIPES.len() - 1) {
                finer if finer > recipe => recipe = finer,
                _ => return (Self { grade: Some(grade), ..sources }, recipe),
            }
        }
    }

    /// Summarises a node and all below it, and returns its Chebyshev moments.
    fn sum_up(&self, grade: &Grade, index: usize) -> Vec<f64> {
        let (nodes, node, mut moments) = (&self.tree.nodes, &self.tree.nodes[index], grade.series.zeros());
        if node.children.is_empty() {
            grade.series.add_sites(self.tree, &self.coefficients, node.cube, node.sites.clone(), &mut moments);
        }
        let children: Vec<_> = node.children.clone().into_par_iter().map(|child| self.sum_up(grade, child)).collect();
        for (own, child) in children.into_iter().zip(&nodes[node.children.clone()]) {
            grade.series.add_child(own, node.cube.corner_of(child.cube), &mut moments);
        }
        let sums = grade.modes.project(&moments);
        let weight = largest(&sums) * node.cube.half.powi(grade.kernel.power());
        self.summaries[index].get_or_init(|| Summary { sums, weight });
        moments
    }

    pub(super) fn summary(&self, node: usize) -> &Summary {
        self.summaries[node].get().expect("crossings begin two levels below the root")
    }
}
