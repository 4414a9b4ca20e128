//! A cube's local expansion and interaction list, handed down from parent to child.

use std::sync::OnceLock;

use super::accuracy::pays;
use super::sources::Sources;
use crate::kernel::Kernel;
use crate::multipole::layout::Interaction;
use crate::multipole::{Cube, ErrorBound, Tree};

/// The sites in a tree, or in one leaf where series would not pay. Each is made when a column first needs it.
pub(crate) struct Trees<'a> {
    axes: &'a [Vec<f64>],
    count: usize,
    reach: f64,
    whole_and_split: [OnceLock<Tree>; 2],
}

impl<'a> Trees<'a> {
    /// For the first `count` sites, and cubes within `reach` of the origin, a power of two.
    pub fn new(axes: &'a [Vec<f64>], count: usize, reach: f64) -> Self {
        Self { axes, count, reach, whole_and_split: Default::default() }
    }

    /// Each M2L may lose `allowed`.
    pub fn sources(&self, kernel: Kernel, coefficients: &[f64], allowed: ErrorBound) -> Sources<'_> {
        /// Larger leaves mean more sites to sample and fewer M2Ls. Benchmark: `volume`.
        const LEAF_SIZE: usize = 32;
        /// What sampling the far sites of a plan costs, where the choice is close.
        const PRODUCTS: usize = 10;
        let tree = |recipe: usize| {
            let is_split = pays(recipe, self.axes.len(), self.count, PRODUCTS);
            let leaf_size = if is_split { LEAF_SIZE } else { self.count };
            self.whole_and_split[usize::from(is_split)]
                .get_or_init(|| Tree::new(self.axes, self.count, self.reach, leaf_size))
        };
        Sources::new(kernel, coefficients, (allowed, 2.0), tree).0
    }
}

/// Every site is in `field`, in one of `nodes`, or has been handed to the caller.
#[derive(Default)]
pub(crate) struct LocalExpansion {
    field: Vec<f64>,
    /// The interaction list. They are as large as the cube, touch it, and have children.
    nodes: Vec<u32>,
}

impl LocalExpansion {
    /// For one of the four cubes a side that lie around the origin, and hold all sites between them.
    ///
    /// Like [`child`](Self::child), it appends the sites that it gives up to `sites`, and returns what it loses.
    pub fn root(sources: &Sources, cube: Cube, sites: &mut Vec<u32>) -> (Self, ErrorBound) {
        let (nodes, mut waiting, mut level) = (&sources.tree.nodes, vec![0], Vec::new());
        while let Some(index) = waiting.pop() {
            match &nodes[index] {
                node if node.cube.half == cube.half => level.push(index),
                node if node.children.is_empty() => sites.extend(node.sites.clone().map(|site| site as u32)),
                node => waiting.extend(node.children.clone()),
            }
        }
        Self::default().meet(sources, cube, level.into_iter(), sites)
    }

    pub fn child(&self, sources: &Sources, cube: Cube, corner: usize, sites: &mut Vec<u32>) -> (Self, ErrorBound) {
        let field = sources.accuracy.map_or(Vec::new(), |accuracy| accuracy.series.l2l(&self.field, corner));
        let level = self.nodes.iter().flat_map(|&node| sources.tree.nodes[node as usize].children.clone());
        Self { field, nodes: Vec::new() }.meet(sources, cube, level, sites)
    }

    fn meet(
        mut self,
        sources: &Sources,
        cube: Cube,
        level: impl Iterator<Item = usize>,
        sites: &mut Vec<u32>,
    ) -> (Self, ErrorBound) {
        let mut interactions = Vec::new();
        for index in level {
            let node = &sources.tree.nodes[index];
            match Interaction::new(sources.tree.axes.len(), (index, node.cube), (0, cube)) {
                Some(interaction) => interactions.push(interaction),
                None if node.children.is_empty() => sites.extend(node.sites.clone().map(|site| site as u32)),
                None => self.nodes.push(index as u32),
            }
        }
        interactions.sort_by_key(|interaction| interaction.offset);
        let lost = sources.m2l(&interactions, cube, std::slice::from_mut(&mut self.field));
        (self, ErrorBound::of_value_in(cube, lost))
    }

    pub fn is_empty(&self) -> bool {
        self.field.is_empty() && self.nodes.is_empty()
    }

    /// Gives up the field as a tensor of `order` Chebyshev coefficients a side, with x fastest, and what that loses.
    ///
    /// It does so once the field is complete, and the loss at most `allowed`.
    pub fn settle(&mut self, sources: &Sources, order: usize, allowed: f64) -> Option<(Vec<f64>, f64)> {
        if self.field.is_empty() || !self.nodes.is_empty() {
            return None;
        }
        let series = &sources.accuracy?.series;
        let (mut tensor, mut lost) = (vec![0.0; order.pow(series.dimension as u32)], 0.0);
        for (line, own) in self.field.chunks(series.order).enumerate() {
            let (y, z) = (line % series.order, line / series.order);
            let (kept, rest) = own.split_at(if y.max(z) < order { order } else { 0 });
            if !kept.is_empty() {
                tensor[order * (y + order * z)..][..order].copy_from_slice(kept);
            }
            lost += rest.iter().map(|coefficient| coefficient.abs()).sum::<f64>();
        }
        (lost <= allowed).then(|| {
            self.field = Vec::new();
            (tensor, lost)
        })
    }
}
