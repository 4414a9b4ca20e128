//! A sparse approximate inverse `L Lᵀ` of the spline system.
//!
//! Column `i` of `L` holds the weights of the cardinal spline on site `i`, its nearest earlier
//! sites and the anchors, scaled to unit energy. The anchors are eliminated beforehand, so each
//! column is one small Cholesky solve, and eight of those share a vector's lanes.

use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::ordering::{NO_SITE, Ordering};
use crate::fit::sites::Sites;
use crate::memory;
use crate::simd::*;

/// More save iterations, and cost their cube to set up and 12 bytes a site each. Benchmark: `fit`.
pub(super) const NEIGHBOURS: usize = 30;
/// A column's entries: the neighbours, then the site itself.
const ENTRIES: usize = NEIGHBOURS + 1;

/// Which entries of `L` are not zero. Smoothing does not change it.
pub(super) struct Pattern {
    pub ordering: Ordering,
    neighbours: Vec<u32>,
}

impl Pattern {
    pub fn new(sites: &Sites) -> Self {
        let ordering = Ordering::new(sites, &sites.anchors.sites);
        Self { neighbours: ordering.earlier_neighbours(NEIGHBOURS), ordering }
    }
}

pub(super) struct Preconditioner {
    pattern: Arc<Pattern>,
    entries: Vec<f64>,
}

/// With the anchors eliminated the kernel is `K(x, y) − l(x)·e(y) − e(x)·l(y)`.
///
/// `l` holds the anchors' cardinal polynomials, and `e = K(anchors, ·) − K(anchors, anchors) l / 2`.
struct Reduced<'a> {
    sites: &'a Sites,
    nugget: &'a [f64],
    pattern: &'a Pattern,
    /// For each place, its coordinates, `l` and `e`.
    features: Vec<f64>,
}

impl Preconditioner {
    pub fn new(sites: &Sites, pattern: Arc<Pattern>, nugget: &[f64]) -> Self {
        let reduced = Reduced::new(sites, &pattern, nugget);
        let mut entries = memory::scratch(sites.len() * ENTRIES);
        entries.par_chunks_mut(256 * ENTRIES).enumerate().for_each(|(batch, entries)| {
            vectorised!(simd => match (sites.axes.len(), sites.anchors.sites.len()) {
                (2, 3) => reduced.columns(simd, 2, 3, 256 * batch, entries),
                (dimension, terms) => reduced.columns(simd, dimension, terms, 256 * batch, entries),
            });
        });
        Self { pattern, entries }
    }

    /// `L Lᵀ residual`. The anchors' coefficients are left for the caller to balance.
    pub fn apply(&self, residual: &[f64]) -> Vec<f64> {
        let sites = &self.pattern.ordering.sites;
        // A spare last place takes the entries of missing neighbours, which are zero.
        let input =
            memory::tabulate(sites.len() + 1, |place| sites.get(place).map_or(0.0, |&site| residual[site as usize]));
        let at = |place: u32| (place as usize).min(sites.len());
        // The split is fixed, so that the number of threads cannot change the order of the sums.
        let half = |places: std::ops::Range<usize>| {
            let mut sums = memory::scratch::<f64>(input.len());
            for place in places {
                let neighbours = &self.pattern.neighbours[place * NEIGHBOURS..][..NEIGHBOURS];
                let column = &self.entries[place * ENTRIES..][..ENTRIES];
                let mut parts = [column[NEIGHBOURS] * input[place], 0.0, 0.0];
                for entry in 0..NEIGHBOURS {
                    parts[entry % 3] += column[entry] * input[at(neighbours[entry])];
                }
                let along: f64 = parts.iter().sum();
                sums[place] += along * column[NEIGHBOURS];
                for (&other, entry) in neighbours.iter().zip(column) {
                    sums[at(other)] += along * entry;
                }
            }
            sums
        };
        let (first, second) = rayon::join(|| half(0..sites.len() / 2), || half(sites.len() / 2..sites.len()));
        let places = &self.pattern.ordering.places;
        memory::tabulate(sites.len(), |site| first[places[site] as usize] + second[places[site] as usize])
    }
}

impl<'a> Reduced<'a> {
    fn new(sites: &'a Sites, pattern: &'a Pattern, nugget: &'a [f64]) -> Self {
        let anchors = &sites.anchors.sites;
        let (dimension, terms) = (sites.axes.len(), anchors.len());
        let kernel = |a: usize, b: usize| sites.kernel.shape_at(sites.squared_distance(a, b));
        let among = |a: usize, b: usize| if a == b { nugget[anchors[a]] } else { kernel(anchors[a], anchors[b]) };
        let (among, cardinals) = (DMatrix::from_fn(terms, terms, among), sites.anchors.cardinals());
        let mut features = memory::scratch(sites.len() * (dimension + 2 * terms));
        features.par_chunks_mut(dimension + 2 * terms).enumerate().with_min_len(1024).for_each(|(place, row)| {
            let site = pattern.ordering.sites[place] as usize;
            let cardinal = &cardinals.as_slice()[site * terms..][..terms];
            row[..dimension].copy_from_slice(&pattern.ordering.coordinates[place * dimension..][..dimension]);
            row[dimension..][..terms].copy_from_slice(cardinal);
            for (anchor, e) in row[dimension + terms..].iter_mut().enumerate() {
                *e = kernel(anchors[anchor], site) - 0.5 * dot(&among.as_slice()[anchor * terms..][..terms], cardinal);
            }
        });
        Self { sites, nugget, pattern, features }
    }

    #[inline(always)]
    fn columns<S: Simd>(&self, simd: S, dimension: usize, terms: usize, first: usize, entries: &mut [f64]) {
        let (width, zero) = (dimension + 2 * terms, f64x8::splat(simd, 0.0));
        let mut features = vec![zero; ENTRIES * width];
        let mut matrix = [[zero; ENTRIES]; ENTRIES];
        for (block, entries) in entries.chunks_mut(8 * ENTRIES).enumerate() {
            // A missing site keeps zeros here, which makes its row the identity's and its entry zero.
            let (mut present, mut nuggets) = ([zero; ENTRIES], [zero; ENTRIES]);
            for lane in 0..entries.len() / ENTRIES {
                let place = first + 8 * block + lane;
                let neighbours = &self.pattern.neighbours[place * NEIGHBOURS..][..NEIGHBOURS];
                let is_anchor = self.sites.anchors.sites.contains(&(self.pattern.ordering.sites[place] as usize));
                let own = if is_anchor { NO_SITE } else { place as u32 };
                for (entry, &other) in neighbours.iter().chain([&own]).enumerate().filter(|pair| *pair.1 != NO_SITE) {
                    present[entry][lane] = 1.0;
                    nuggets[entry][lane] = self.nugget[self.pattern.ordering.sites[other as usize] as usize];
                    let row = &self.features[other as usize * width..][..width];
                    for (feature, &number) in features[entry * width..][..width].iter_mut().zip(row) {
                        feature[lane] = number;
                    }
                }
            }
            let mut least_pivots = [zero; ENTRIES];
            for row in 0..ENTRIES {
                let own = &features[row * width..][..width];
                for column in 0..=row {
                    let other = &features[column * width..][..width];
                    let mut q = zero;
                    for axis in 0..dimension {
                        q = (own[axis] - other[axis]).mul_add(own[axis] - other[axis], q);
                    }
                    let mut reduction = zero;
                    for l in dimension..dimension + terms {
                        reduction = own[l].mul_add(other[l + terms], own[l + terms].mul_add(other[l], reduction));
                    }
                    matrix[row][column] = (self.sites.kernel.shape(q) - reduction) * present[row] * present[column];
                }
                // Enough to outweigh the entries' rounding, which sites that nearly coincide expose.
                least_pivots[row] = (matrix[row][row].abs() + 1.0) * 1e-14;
                matrix[row][row] += nuggets[row] + least_pivots[row] - (present[row] - 1.0);
            }
            let column = last_inverse_column(&mut matrix, &least_pivots, present[NEIGHBOURS]);
            for (lane, entries) in entries.chunks_mut(ENTRIES).enumerate() {
                entries.iter_mut().zip(&column).for_each(|(entry, vector)| *entry = vector[lane]);
            }
        }
    }
}

/// Factorises `matrix = C Cᵀ` in place, and solves `Cᵀ x = [0, …, 0, last]`.
#[inline(always)]
fn last_inverse_column<S: Simd>(
    matrix: &mut [[f64x8<S>; ENTRIES]; ENTRIES],
    least_pivots: &[f64x8<S>; ENTRIES],
    last: f64x8<S>,
) -> [f64x8<S>; ENTRIES] {
    let mut inverse_pivots = [last; ENTRIES];
    for column in 0..ENTRIES {
        let (upper, lower) = matrix.split_at_mut(column + 1);
        let done = &upper[column][..column];
        let mut pivot = upper[column][column];
        for &entry in done {
            pivot = (-entry).mul_add(entry, pivot);
        }
        inverse_pivots[column] = last.constant(1.0) / pivot.max(least_pivots[column]).sqrt();
        for row in lower {
            let mut sum = row[column];
            for (&own, &other) in row.iter().zip(done) {
                sum = (-own).mul_add(other, sum);
            }
            row[column] = sum * inverse_pivots[column];
        }
    }
    let mut solution = [last.constant(0.0); ENTRIES];
    solution[NEIGHBOURS] = last;
    for row in (0..ENTRIES).rev() {
        let known = solution[row] * inverse_pivots[row];
        solution[row] = known;
        for (unknown, &entry) in solution[..row].iter_mut().zip(&matrix[row]) {
            *unknown = (-entry).mul_add(known, *unknown);
        }
    }
    solution
}
