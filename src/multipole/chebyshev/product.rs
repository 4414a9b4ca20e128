//! The kernel sum at the sites themselves.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::accuracy::{RECIPES, pays};
use super::series::Series;
use super::sources::Sources;
use crate::kernel::Kernel;
use crate::memory;
use crate::multipole::ErrorBound;
use crate::multipole::layout::Layout;

pub(crate) struct Product {
    kernel: Kernel,
    is_staged: bool,
    /// For each accuracy level, and then one without series.
    layouts: [OnceLock<Layout>; RECIPES.len() + 1],
}

impl Product {
    pub fn new(kernel: Kernel, is_staged: bool) -> Self {
        Self { kernel, is_staged, layouts: Default::default() }
    }

    /// The `axes` must be the same each time. Each M2L may be wrong by `allowed`, in about so many `repeats`.
    pub fn multiply(&self, axes: &[Vec<f64>], coefficients: &[f64], allowed: f64, repeats: usize) -> Vec<f64> {
        let layout = |recipe: usize| {
            let recipe = Some(recipe).filter(|&recipe| pays(recipe, axes.len(), coefficients.len(), repeats));
            let worth = recipe.map(|recipe| RECIPES[recipe].pairs[usize::from(axes.len() == 3)]);
            self.layouts[recipe.unwrap_or(RECIPES.len())].get_or_init(|| Layout::new(axes, coefficients.len(), worth))
        };
        // A finer level takes as long to make as ten products, and a solve in stages mends what its iterations lose.
        let excess = if repeats > 1 && self.is_staged { 20.0 } else { 2.0 };
        let allowed = ErrorBound { value: allowed, slope: f64::INFINITY };
        let (sources, recipe) =
            Sources::new(self.kernel, coefficients, (allowed, excess), |recipe| &layout(recipe).tree);
        let (layout, mut sums) = (layout(recipe), memory::scratch(coefficients.len()));
        if let Some(accuracy) = sources.accuracy {
            layout.descend(&sources, &accuracy.series, 0, Vec::new(), &mut sums);
        }
        layout.near.add_sums(self.kernel, &layout.tree.axes, &sources.coefficients, &mut sums);
        layout.tree.unsorted(&sums)
    }
}

impl Layout {
    fn descend(&self, sources: &Sources, series: &Series, index: usize, field: Vec<f64>, mut sums: &mut [f64]) {
        let (tree, node) = (&self.tree, &self.tree.nodes[index]);
        if node.children.is_empty() {
            return series.l2p(&field, tree, node.cube, node.sites.start, sums);
        }
        let corners = tree.nodes[node.children.clone()].iter().map(|child| node.cube.corner_of(child.cube));
        let mut fields: Vec<Vec<f64>> = corners.map(|corner| series.l2l(&field, corner)).collect();
        sources.m2l(&self.interactions[index], node.cube.child(0), &mut fields);
        let shares = node.children.clone().filter_map(|child| sums.split_off_mut(..tree.nodes[child].sites.len()));
        let children: Vec<_> = node.children.clone().zip(fields).zip(shares).collect();
        children.into_par_iter().for_each(|((child, field), sums)| self.descend(sources, series, child, field, sums));
    }
}
