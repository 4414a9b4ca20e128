//! Which nodes of a tree meet through series, and which site by site. The coefficients do not change that.

use super::pairs::{Group, Pairs};
use super::tree::{Cube, Tree};

/// One entry of an interaction list: a source node, and where it lies from its target.
#[derive(Clone, Copy)]
pub(super) struct Interaction {
    pub source: u32,
    /// Which of several fields it adds to.
    pub target: u8,
    /// The widths between the cubes, two bits an axis.
    pub offset: u8,
    /// The axes along which the source lies higher.
    pub mirrored: u8,
}

impl Interaction {
    /// `None` if the cubes touch. Their parents must.
    #[inline(always)]
    pub fn new(dimension: usize, (source, from): (usize, Cube), (target, to): (usize, Cube)) -> Option<Self> {
        let (mut offset, mut mirrored, inverse_width) = (0, 0, 0.5 / to.half);
        for axis in 0..dimension {
            let widths = ((to.centre[axis] - from.centre[axis]) * inverse_width) as i8;
            offset |= widths.unsigned_abs() << (2 * axis);
            mirrored |= u8::from(widths < 0) << axis;
        }
        is_apart(offset).then_some(Self { source: source as u32, target: target as u8, offset, mirrored })
    }

    fn renumbered(self, number: impl Fn(usize) -> usize) -> Self {
        Self { source: number(self.source as usize) as u32, ..self }
    }
}

/// An offset has two bits an axis, for up to three widths. Other signs are mirror images.
#[inline(always)]
pub(super) fn is_apart(offset: u8) -> bool {
    offset & 0b101010 != 0
}

pub(super) struct Layout {
    pub tree: Tree,
    /// For each node, the M2Ls to its children, sorted by offset.
    pub interactions: Vec<Vec<Interaction>>,
    pub near: Pairs,
}

impl Layout {
    /// An M2L each way is `worth` so many pairs of sites. Without that, every pair is direct.
    pub fn new(axes: &[Vec<f64>], count: usize, worth: Option<usize>) -> Self {
        /// Small enough that the pairs decide how deep series go.
        const LEAF_SIZE: usize = 32;
        let mut tree = Tree::new(axes, count, 1.0, if worth.is_some() { LEAF_SIZE } else { count });
        let (dimension, worth) = (axes.len(), worth.unwrap_or(0));
        let (mut interactions, mut groups) = (vec![Vec::new(); tree.nodes.len()], Vec::new());
        let mut waiting = vec![(0, vec![0])];
        // Each node comes with those of its level that it has yet to meet.
        while let Some((index, others)) = waiting.pop() {
            let (node, mut group) = (&tree.nodes[index], Group::new(tree.nodes[index].sites.clone()));
            let mut inner = vec![Vec::new(); node.children.len()];
            for other in others.into_iter().map(|other| &tree.nodes[other]) {
                let is_small = node.sites.len() * other.sites.len() <= worth << (2 * dimension);
                if is_small || node.children.is_empty() || other.children.is_empty() {
                    group.meet(other.sites.clone());
                    continue;
                }
                for (target, child) in tree.nodes[node.children.clone()].iter().enumerate() {
                    for (source, from) in other.children.clone().map(|source| (source, &tree.nodes[source])) {
                        match Interaction::new(dimension, (source, from.cube), (target, child.cube)) {
                            Some(interaction) if child.sites.len() * from.sites.len() > worth => {
                                interactions[index].push(interaction);
                            }
                            // A pair that is too small for an M2L is too small to open.
                            _ => inner[target].push(source),
                        }
                    }
                }
            }
            interactions[index].sort_by_key(|interaction| interaction.offset);
            groups.push(group);
            waiting.extend(node.children.clone().zip(inner).rev().filter(|(_, others)| !others.is_empty()));
        }
        let mut is_needed: Vec<bool> = interactions.iter().map(|own| !own.is_empty()).collect();
        for index in (0..tree.nodes.len()).rev() {
            is_needed[index] |= is_needed[tree.nodes[index].children.clone()].contains(&true);
        }
        let kept = tree.prune(&is_needed);
        let renumbered = |old: usize| kept.partition_point(|&other| other < old);
        let interactions =
            kept.iter().map(|&old| interactions[old].iter().map(|own| own.renumbered(renumbered)).collect());
        Self { interactions: interactions.collect(), near: Pairs::new(groups), tree }
    }
}
