//! The equations of a grid that breaklines and faults cut.

use glam::DVec2;

use super::energy::{Difference, Energy, Next};
use crate::error::Result;
use crate::fit::multigrid::{GapTension, Observation, Plate, Solution, Stencil};
use crate::fit::sparse::{Sites, Sparse, Squares};
use crate::progress::Monitor;
use crate::sets::Sets;
use crate::spline::{Blend, Cuts, Nearness};

/// A site that weighs less holds nothing.
const WEIGHTLESS: f64 = 1e-15;

/// The normal equations, ready for any values.
pub(super) struct Broken<'a> {
    energy: Energy<'a>,
    smoothing: f64,
    /// What an observation on a node is multiplied by.
    boost: f64,
    solver: Sparse,
    /// The nodes of each area that faults cut off from all data.
    bare: Vec<Vec<usize>>,
}

/// A site's weight and its blend. `None` if faults hide every node from it.
fn sampled(cuts: &Cuts, boost: f64, site: Observation) -> Option<(f64, Blend)> {
    let blend = cuts.value(site.at.into())?;
    let is_on_node = blend.nodes.iter().any(|own| (own.1 - 1.0).abs() < 1e-6) && site.is_on_node();
    // Next to a breakline, the line has the say. A site that disagreed with it would lever the nodes far away.
    let share = blend.nodes.iter().map(|own| own.1).sum::<f64>().clamp(0.0, 1.0);
    Some((site.weight * share * share * if is_on_node { boost } else { 1.0 }, blend))
}

impl<'a> Broken<'a> {
    /// Like `Multigrid::new`.
    pub fn new(
        plate: &Plate,
        cuts: &'a Cuts,
        (smoothing, boost): (f64, f32),
        gaps: Option<GapTension>,
        observations: impl Iterator<Item = Observation> + Clone,
        summed: Option<&Stencil>,
    ) -> Result<Self> {
        let (energy, boost) = (Energy { cuts, terms: plate.terms(smoothing), gaps }, f64::from(boost));
        let count = energy.size()[0] * energy.size()[1];
        let (mut squares, mut areas, mut is_held) = (Squares::new(count, 13)?, Sets::new(count), vec![false; count]);
        let (mut sites, are_lone) = (Sites::default(), Sites::are_lone(observations.clone().count(), count));
        for (weight, blend) in observations.filter_map(|site| sampled(cuts, boost, site)) {
            if are_lone {
                sites.push(weight, &blend.nodes);
            } else {
                squares.add(weight, &blend.nodes);
            }
            blend.nodes.iter().for_each(|&(node, share)| is_held[node] |= share.abs() > 0.01 && weight > WEIGHTLESS);
        }
        summed.into_iter().for_each(|stencil| {
            stencil.for_each_pair(|a, b, entry| {
                let [a, b] = [a, b].map(|[x, y]| y * energy.size()[0] + x);
                squares.add_entry(a, b, entry);
                if a == b { is_held[a] = true } else { squares.add_entry(b, a, entry) }
            })
        });
        for (node, is_held) in is_held.iter_mut().enumerate() {
            for next in [(0, -1), (0, 1), (1, -1), (1, 1)].map(|(axis, way)| energy.next(node, axis, way)) {
                match next {
                    Some(Next::Node(other)) => _ = areas.join(node, other),
                    Some(Next::Line { .. }) => *is_held = true,
                    None => {}
                }
            }
        }
        let (areas, number) = areas.numbered();
        let (mut bare, mut has_data) = (vec![Vec::new(); number], vec![false; number]);
        areas.iter().zip(is_held).for_each(|(&area, is_held)| has_data[area as usize] |= is_held);
        for (node, area) in areas.into_iter().enumerate() {
            if has_data[area as usize] {
                energy.for_each_term(node, |weight, difference| squares.add(weight, &difference.nodes));
            } else {
                squares.add(1.0, &[(node, 1.0)]);
                bare[area as usize].push(node);
            }
        }
        bare.retain(|nodes| !nodes.is_empty());
        let places: Vec<[u32; 2]> = (0..count).map(|node| energy.place(node).map(|index| index as u32)).collect();
        Ok(Self { solver: Sparse::new(squares, &sites, &places, plate.step), energy, smoothing, boost, bare })
    }

    /// A node near the middle of each area that has no data, from the largest on. Slivers are left out.
    pub fn bare_areas(&self) -> Vec<DVec2> {
        let mut areas: Vec<&Vec<usize>> = self.bare.iter().filter(|nodes| nodes.len() >= 4).collect();
        areas.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
        let middle = |nodes: &Vec<usize>| {
            let places = || nodes.iter().map(|&node| self.energy.position(node));
            let mean = places().sum::<DVec2>() / nodes.len() as f64;
            places().min_by(|a, b| a.distance(mean).total_cmp(&b.distance(mean)))
        };
        areas.into_iter().filter_map(middle).collect()
    }

    /// Like `Multigrid::solve`. The values are heights less `level` and over `range`, and so must the breaklines' be.
    pub fn solve(
        &self,
        values: impl Iterator<Item = (Observation, f64)>,
        summed: &[f64],
        [level, range]: [f64; 2],
        start: Option<Vec<f64>>,
        target: f64,
        monitor: &Monitor,
    ) -> Result<Solution> {
        let (energy, count) = (&self.energy, self.energy.size()[0] * self.energy.size()[1]);
        // The factors of a blend add up to 1, and those of a difference to 0, so the nodes' tell the lines'.
        let scaled = |constant: f64, total: f64, nodes: &[(usize, f64)]| {
            (constant - level * (total - nodes.iter().map(|own| own.1).sum::<f64>())) / range
        };
        let mut load = summed.to_vec();
        load.resize(count, 0.0);
        let mut pull = |force: f64, nodes: &[(usize, f64)]| nodes.iter().for_each(|own| load[own.0] += force * own.1);
        for (site, value) in values {
            let Some((weight, Blend { nodes, constant })) = sampled(energy.cuts, self.boost, site) else { continue };
            pull(weight * (value - scaled(constant, 1.0, &nodes)), &nodes);
        }
        for node in (0..count).filter(|&node| energy.cuts.nearness(energy.position(node)) != Nearness::Far) {
            energy.for_each_term(node, |weight, Difference { nodes, constant }| {
                pull(-weight * scaled(constant, 0.0, &nodes), &nodes)
            });
        }
        let mut solution = self.solver.solve(load, start, target, monitor)?;
        self.level_bare_areas(&mut solution.unknowns);
        for node in 0..count {
            energy.for_each_term(node, |weight, Difference { nodes, constant }| {
                let sum: f64 = nodes.iter().map(|own| own.1 * solution.unknowns[own.0]).sum();
                solution.energy += weight * (sum + scaled(constant, 0.0, &nodes)).powi(2) / self.smoothing;
            });
        }
        Ok(solution)
    }

    /// Gives each the mean height of the ground just across its faults. One that lies within another waits for that.
    fn level_bare_areas(&self, heights: &mut [f64]) {
        self.bare.iter().flatten().for_each(|&node| heights[node] = f64::NAN);
        let (mut waiting, mut before): (Vec<&Vec<usize>>, _) = (self.bare.iter().collect(), usize::MAX);
        while waiting.len() < std::mem::replace(&mut before, waiting.len()) {
            waiting.retain(|nodes| {
                let around = |&node: &usize| {
                    [(0, -1), (0, 1), (1, -1), (1, 1)].map(|own| self.energy.beside(node, own.0, own.1))
                };
                let known = nodes.iter().flat_map(around).flatten().map(|node| heights[node]).filter(|z| !z.is_nan());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), z| (sum + z, count + 1.0));
                nodes.iter().for_each(|&node| heights[node] = sum / count);
                count == 0.0
            });
        }
        waiting.into_iter().flatten().for_each(|&node| heights[node] = 0.0);
    }
}
