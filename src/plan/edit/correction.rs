//! The spline that some edits add to one column, and the account of the error that this leaves.
//!
//! It is fitted on few sites, and measured everywhere else. Where it shows, more sites are held and it is fitted again.

use std::collections::{BTreeMap, HashMap};

use glam::{DMat3, DVec2};

use super::blocks::Blocks;
use super::tracker::{Key, key};
use crate::fit::fit_subset;
use crate::kernel::Kernel;
use crate::multipole::complex::{Movable, Square};
use crate::multipole::{Cube, ErrorBound, Product};
use crate::simd::{largest, padded};
use crate::spline::{DirectSum, RadialColumn};

/// Where a block is sampled along each axis, in half-widths. Round places could all be sites, where nothing shows.
const SAMPLES: [f64; 3] = [-0.83, 0.21, 0.79];
/// So many neighbours take over a removed site's coefficient.
const HEIRS: usize = 24;
/// The cube whose samples stand for all that lies outside the frame.
const OUTSIDE: Square = Square { centre: DVec2::ZERO, half: 2.5 };

/// What corrections have added up to, with their signs, where they were taken for zero.
#[derive(Clone)]
pub(super) struct Account {
    /// The most that any one of the sums may reach. They count in units of it.
    pub allowed: ErrorBound,
    at_sites: HashMap<Place, f32>,
    /// At each node's samples, since its cells were last built.
    at_samples: HashMap<usize, [f32; 9]>,
    totals: Totals,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    outside: [f32; 9],
    /// The sum of the squares of errors whose signs are not known.
    variance: f64,
}

/// The new sums that one correction gives an [`Account`]. They are booked only once the whole edit has succeeded.
#[derive(Default)]
pub(super) struct Entries {
    at_sites: Vec<(Place, f32)>,
    at_samples: Vec<(usize, [f32; 9])>,
    totals: Totals,
}

/// Where the sum at a watched site is kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Site(Key),
    /// A node, and which of the sites that stand for it.
    Node(usize, usize),
}

impl Place {
    fn of(sites: &Movable, node: usize, index: usize, slot: usize) -> Self {
        if sites.tree.nodes[node].children.is_empty() {
            Self::Site(key(sites.position(slot)))
        } else {
            Self::Node(node, index)
        }
    }
}

/// What one column must make up for.
pub(super) struct Demand<'a> {
    /// The sites that have gone, and their coefficients.
    pub removed: Vec<(DVec2, f64)>,
    /// The slot of each site that has come or has another value, and by how much the spline falls short there.
    pub rises: BTreeMap<usize, f64>,
    /// In the local frame.
    pub smoothing: f64,
    pub weight_in_slot: &'a dyn Fn(usize) -> f64,
    /// The corners of a map, outside which nobody looks.
    pub map: Option<[DVec2; 2]>,
    /// Whether the first trial will do, however it shows further off.
    pub is_draft: bool,
}

impl Demand<'_> {
    /// Where a block is sampled, unless it is off the map.
    fn samples(&self, square: Square) -> Option<[DVec2; 9]> {
        let own = [square.centre - square.half, square.centre + square.half];
        let [low, high] = self.map.map_or(own, |[low, high]| [low.max(own[0]), high.min(own[1])]);
        let at =
            |index: usize| low.midpoint(high) + (high - low) / 2.0 * DVec2::new(SAMPLES[index % 3], SAMPLES[index / 3]);
        low.cmple(high).all().then(|| std::array::from_fn(at))
    }
}

pub(super) struct Correction {
    pub slots: Vec<usize>,
    /// With a coefficient for each of the slots.
    pub terms: RadialColumn,
    /// The cubes whose cells must be built anew.
    pub stale: Vec<Cube>,
    /// Whether the cells outside the frame must be built anew too.
    pub reaches_outside: bool,
    pub entries: Entries,
}

/// A correction's values in one block, over the allowed error.
struct Seen {
    node: usize,
    at_samples: [f64; 9],
    at_sites: Vec<(usize, f64)>,
}

fn axes(positions: &[DVec2]) -> [Vec<f64>; 2] {
    [0, 1].map(|axis| padded(positions.iter().map(|position| position[axis]).collect()))
}

fn direct_sum(positions: &[DVec2], coefficients: &[f64]) -> impl Fn(DVec2) -> f64 + use<> {
    let (axes, coefficients) = (axes(positions), padded(coefficients.to_vec()));
    move |at| DirectSum { kernel: Kernel::ThinPlate, axes: &axes, coefficients: &coefficients }.value(&at.to_array())
}

/// Adds a correction's samples to their sums. If one would pass the `limit`, it clears them and says so.
fn overflows(sums: &mut [f32; 9], samples: [f64; 9], limit: f64) -> bool {
    let added: [f64; 9] = std::array::from_fn(|index| f64::from(sums[index]) + samples[index]);
    let overflows = largest(&added) > limit;
    *sums = added.map(|sum| if overflows { 0.0 } else { sum as f32 });
    overflows
}

impl Account {
    pub fn new(allowed: ErrorBound) -> Self {
        Self { allowed, at_sites: HashMap::new(), at_samples: HashMap::new(), totals: Totals::default() }
    }

    /// Gives `None` if a fresh fit would be quicker, or is due.
    pub fn correct(&self, sites: &Movable, demand: &Demand) -> Option<Correction> {
        const MOST_ROUNDS: usize = 10;
        /// The root of the variance at which a fresh fit is due, in units of the allowed error.
        const MOST_DEVIATION: f64 = 20.0;
        let risen = demand.rises.keys().map(|&slot| sites.position(slot));
        let foci: Vec<DVec2> = demand.removed.iter().map(|own| own.0).chain(risen).collect();
        let (mut blocks, mut work) = (Blocks::around(sites, &foci), 0);
        demand.rises.keys().for_each(|&slot| blocks.hold(slot));
        demand.removed.iter().flat_map(|own| sites.nearest(0, own.0).take(HEIRS)).for_each(|slot| blocks.hold(slot));
        // A site whose sum is nearly full would most likely call for a second round.
        let near = blocks.nodes.iter().filter(|&&node| blocks.is_leaf(node)).flat_map(|&node| blocks.watched(node));
        let full = near.filter(|&slot| self.sum_at(Place::Site(key(sites.position(slot)))).abs() > 0.3);
        Vec::from_iter(full).into_iter().for_each(|slot| blocks.hold(slot));
        for _ in 0..MOST_ROUNDS {
            work += blocks.held.len();
            (work <= 2000 + sites.tree.nodes[0].sites.len()).then_some(())?;
            let trial = Trial::fit(sites, &blocks.held, demand, 0.05 * self.allowed.value)?;
            let seen = trial.watch(sites, &blocks, demand, self.allowed.value);
            if demand.is_draft || !self.refine(sites, &mut blocks, &seen) {
                let correction = self.accept((sites, demand), blocks, &seen, trial, &foci);
                let is_sound = demand.is_draft || correction.entries.totals.variance <= MOST_DEVIATION.powi(2);
                return is_sound.then_some(correction);
            }
        }
        None
    }

    fn sum_at(&self, place: Place) -> f32 {
        self.at_sites.get(&place).copied().unwrap_or(0.0)
    }

    /// By how much corrections have raised the spline at a site.
    pub fn left_at(&self, position: DVec2) -> f64 {
        self.allowed.value * f64::from(self.sum_at(Place::Site(key(position))))
    }

    /// Records a correction that has been made, and gives the entries that would take it back.
    pub fn book(&mut self, entries: &Entries) -> Entries {
        let site = |&(place, sum): &(Place, f32)| (place, self.at_sites.insert(place, sum).unwrap_or_default());
        let node = |&(node, sums): &(usize, [f32; 9])| (node, self.at_samples.insert(node, sums).unwrap_or_default());
        let mut at_sites: Vec<_> = entries.at_sites.iter().map(site).collect();
        // A site that is removed and added again comes twice.
        at_sites.reverse();
        let at_samples = entries.at_samples.iter().map(node).collect();
        Entries { at_sites, at_samples, totals: std::mem::replace(&mut self.totals, entries.totals) }
    }

    /// Holds more sites where the correction shows, and returns whether there were any.
    fn refine(&self, sites: &Movable, blocks: &mut Blocks, seen: &[Seen]) -> bool {
        let (mut leaks, before) = (Vec::new(), (blocks.held.len(), blocks.nodes.len()));
        for Seen { node, at_sites, .. } in seen {
            for (index, &(slot, value)) in at_sites.iter().enumerate().filter(|(_, own)| !blocks.holds(own.0)) {
                if (f64::from(self.sum_at(Place::of(sites, *node, index, slot))) + value).abs() > 1.0 {
                    leaks.push((*node, slot, value.abs()));
                }
            }
        }
        // Most of the lesser leaks are caused by the worst, and go with them.
        let least = leaks.iter().fold(0.0, |worst: f64, leak| worst.max(leak.2)) / 1000.0;
        leaks.retain(|leak| leak.2 >= least);
        blocks.nodes.clear();
        let mut leaks = leaks.into_iter().peekable();
        for Seen { node, at_samples, .. } in seen {
            let mut opens = false;
            while let Some((_, slot, _)) = leaks.next_if(|leak| leak.0 == *node) {
                opens = true;
                blocks.hold(slot);
            }
            blocks.refine(*node, opens, if blocks.is_leaf(*node) { 0.0 } else { largest(at_samples) });
        }
        (blocks.held.len(), blocks.nodes.len()) != before
    }

    /// Finds the cells that a good enough trial makes stale, and what it leaves in the others.
    fn accept(
        &self,
        (sites, demand): (&Movable, &Demand),
        blocks: Blocks,
        seen: &[Seen],
        trial: Trial,
        foci: &[DVec2],
    ) -> Correction {
        /// A draft's cells are left alone up to this many times the allowed error, which is the whole tolerance.
        const FOR_DRAFTS: f64 = 100.0;
        /// They are also left alone in a block of more sites than this, which is far from the edit.
        const CROWDED: usize = 100;
        // The edited sites were held, so they start from nothing.
        let at_sites = foci.iter().map(|&focus| (Place::Site(key(focus)), 0.0)).collect();
        let mut entries = Entries { at_sites, at_samples: Vec::new(), totals: self.totals };
        let (mut stale, mut unsigned) = (Vec::new(), trial.miss / self.allowed.value);
        let leeway = if demand.is_draft { FOR_DRAFTS } else { 1.0 };
        for &Seen { node, at_samples, ref at_sites } in seen {
            for (index, &(slot, value)) in at_sites.iter().enumerate().filter(|(_, own)| !blocks.holds(own.0)) {
                let place = Place::of(sites, node, index, slot);
                entries.at_sites.push((place, self.sum_at(place) + value as f32));
            }
            let (cube, size) = (sites.tree.nodes[node].cube, largest(&at_samples));
            let mut sums = self.at_samples.get(&node).copied().unwrap_or_default();
            let is_edited =
                foci.iter().any(|&focus| (focus - blocks.square(node).centre).abs().max_element() <= cube.half);
            let limit = if is_edited { -1.0 } else { leeway * self.allowed.value_in(cube) / self.allowed.value };
            let is_skipped = demand.is_draft && !is_edited && sites.tree.nodes[node].sites.len() > CROWDED;
            if overflows(&mut sums, at_samples, limit) && !is_skipped {
                stale.push(cube);
            }
            entries.at_samples.push((node, sums));
            if size > unsigned && !blocks.is_leaf(node) && blocks.is_on_a_shore(node) {
                unsigned = size;
            }
        }
        entries.totals.variance += unsigned * unsigned;
        let sum = direct_sum(&trial.positions, &trial.terms.coefficients);
        let beyond = demand.samples(OUTSIDE).filter(|_| demand.map.is_none());
        let outside = beyond.map(|all| all.map(|at| (sum(at) + trial.plane(at)) / self.allowed.value));
        let reaches_outside = overflows(&mut entries.totals.outside, outside.unwrap_or_default(), 4.0 * leeway);
        Correction { slots: blocks.held, terms: trial.terms, stale, reaches_outside, entries }
    }
}

/// A correction that is right at the held sites. They come first, and then the removed ones.
struct Trial {
    positions: Vec<DVec2>,
    terms: RadialColumn,
    miss: f64,
}

impl Trial {
    fn fit(sites: &Movable, held: &[usize], demand: &Demand, aim: f64) -> Option<Self> {
        let mut positions: Vec<DVec2> = held.iter().map(|&slot| sites.position(slot)).collect();
        let weights: Vec<f64> = held.iter().map(|&slot| (demand.weight_in_slot)(slot)).collect();
        let mut values: Vec<f64> = held.iter().map(|slot| demand.rises.get(slot).copied().unwrap_or(0.0)).collect();
        // A removed site's coefficient is known. Its neighbours take it over, and the fit undoes what that does.
        let mut known = Self::handed_over(sites, held, &demand.removed)?;
        positions.extend(demand.removed.iter().map(|own| own.0));
        known.extend(demand.removed.iter().map(|own| -own.1));
        if !demand.removed.is_empty() {
            let (places, terms): (Vec<DVec2>, Vec<f64>) =
                positions.iter().zip(&known).filter(|own| *own.1 != 0.0).unzip();
            let (sum, nugget) = (direct_sum(&places, &terms), demand.smoothing / Kernel::ThinPlate.factor());
            for (index, value) in values.iter_mut().enumerate() {
                *value -= sum(positions[index]) + nugget * known[index] / weights[index];
            }
        }
        let (terms, miss) = fit_subset(&positions[..held.len()], &weights, demand.smoothing, &values, aim)?;
        known.iter_mut().zip(terms.coefficients).for_each(|(known, own)| *known += own);
        Some(Self { positions, terms: RadialColumn { coefficients: known, ..terms }, miss })
    }

    /// Each held site's share of the coefficients of the removed ones.
    fn handed_over(sites: &Movable, held: &[usize], removed: &[(DVec2, f64)]) -> Option<Vec<f64>> {
        let mut shares = BTreeMap::<usize, f64>::new();
        for &(at, coefficient) in removed {
            let among = |heirs: Vec<usize>| {
                let positions: Vec<DVec2> = heirs.iter().map(|&slot| sites.position(slot)).collect();
                Some(heirs.into_iter().zip(spread(&positions, at, coefficient)?))
            };
            let own = among(sites.nearest(0, at).take(HEIRS).collect()).or_else(|| among(held.to_vec()))?;
            own.for_each(|(slot, share)| *shares.entry(slot).or_default() += share);
        }
        Some(held.iter().map(|slot| shares.get(slot).copied().unwrap_or(0.0)).collect())
    }

    fn plane(&self, at: DVec2) -> f64 {
        self.terms.polynomial[0] + at.dot(DVec2::from_slice(&self.terms.polynomial[1..]))
    }

    fn watch(&self, sites: &Movable, blocks: &Blocks, demand: &Demand, allowed: f64) -> Vec<Seen> {
        let watched = |&node: &usize| (node, demand.samples(blocks.square(node)), blocks.watched(node));
        let (watched, mut points): (Vec<_>, _) = (blocks.nodes.iter().map(watched).collect(), self.positions.clone());
        for (_, samples, slots) in &watched {
            points.extend(samples.iter().flatten());
            points.extend(slots.iter().filter(|&&slot| !blocks.holds(slot)).map(|&slot| sites.position(slot)));
        }
        let (axes, mut coefficients) = (axes(&points), self.terms.coefficients.clone());
        coefficients.resize(points.len(), 0.0);
        let sums =
            Product::new(Kernel::ThinPlate, &axes, points.len()).multiply(&axes, &coefficients, 0.05 * allowed, 1);
        let mut values = sums.iter().zip(&points).skip(self.positions.len());
        let mut next = || values.next().map_or(0.0, |(sum, &at)| (sum + self.plane(at)) / allowed);
        let see = |(node, samples, slots): (usize, Option<[DVec2; 9]>, Vec<usize>)| Seen {
            node,
            at_samples: samples.map(|all| all.map(|_| next())).unwrap_or_default(),
            at_sites: slots.into_iter().map(|slot| (slot, if blocks.holds(slot) { 0.0 } else { next() })).collect(),
        };
        watched.into_iter().map(see).collect()
    }
}

/// The least coefficients at `positions` that do to affine functions what one at `centre` does.
fn spread(positions: &[DVec2], centre: DVec2, coefficient: f64) -> Option<Vec<f64>> {
    let reach = positions.iter().map(|position| position.distance(centre)).fold(0.0, f64::max);
    let rows = || positions.iter().map(|position| ((position - centre) / reach).extend(1.0));
    let gram: DMat3 = rows().map(|row| DMat3::from_cols(row * row.x, row * row.y, row * row.z)).sum();
    let is_spread = gram.determinant() > 1e-6 * (positions.len() as f64).powi(3);
    is_spread.then(|| gram.inverse().z_axis * coefficient).map(|dual| rows().map(|row| row.dot(dual)).collect())
}
