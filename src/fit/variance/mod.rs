//! The kriging variance `−vᵀ A⁻¹ v`, which times σ² is the square of the standard error.
//!
//! Few sites have one dense system. For many, the queries are cut into blocks, and each block gets a small system of
//! its own: the sites near it, and a sketch of the rest. docs/statistics.md has the accuracy.

mod kriging;
mod moments;
mod sketch;

use std::sync::OnceLock;

use glam::DVec3;
use kriging::Kriging;
use sketch::{Block, Tree};

use super::rows::Rows;
use super::sites::Sites;
use crate::error::Result;
use crate::frame::{Frame, power_of_two_above};
use crate::multipole::partition;
use crate::once::cached;
use crate::points::Points;

/// Up to so many sites, the exact variance costs no more than a sketch's.
const ALWAYS_EXACT: usize = 500;
/// Up to so many, it takes about a second for so many queries.
const EXACT_IF_FEW: [usize; 2] = [3000, 10_000];

pub(crate) struct Variance {
    rows: Rows,
    exact: OnceLock<Kriging>,
    tree: OnceLock<Tree>,
}

/// A query in the local frame, and where its answer goes.
type Query<'a> = (DVec3, &'a mut f64);

impl Variance {
    pub fn new(rows: Rows) -> Self {
        Self { rows, exact: OnceLock::new(), tree: OnceLock::new() }
    }

    /// In the user's units. A grid's samples are not `scattered`, so that all its bands are treated alike.
    pub fn at(&self, queries: &Points, are_scattered: bool) -> Result<Vec<f64>> {
        let (sites, dimension) = (&self.rows.sites, queries.dimension());
        let local =
            Vec::from_iter((0..dimension).cycle().zip(queries.as_flat()).map(|(axis, &x)| sites.frame.local(axis, x)));
        let is_few = are_scattered && sites.len() <= EXACT_IF_FEW[0] && queries.len() <= EXACT_IF_FEW[1];
        let mut variances = vec![0.0; queries.len()];
        if sites.len() <= ALWAYS_EXACT || is_few || dimension > 3 {
            variances =
                cached(&self.exact, || Kriging::new(sites, &sites.nugget(self.rows.smoothing)))?.at(sites, &local);
        } else {
            let padded = |own: &[f64]| DVec3::from_array(std::array::from_fn(|axis| *own.get(axis).unwrap_or(&0.0)));
            let mut queries: Vec<Query> = local.chunks(dimension).map(padded).zip(&mut variances).collect();
            // Blocks are halves of halves of a few fixed cubes, so no answer depends on the other queries.
            let reach = |query: &Query| power_of_two_above(query.0.abs().max_element().max(2.0));
            queries.sort_by(|a, b| reach(a).total_cmp(&reach(b)));
            for shell in queries.chunk_by_mut(|a, b| reach(a) == reach(b)) {
                let high = padded(&[reach(&shell[0]); 3][..dimension]);
                self.fill(Block { low: -high, high }, shell)?;
            }
        }
        Ok(variances.into_iter().map(|own| own.max(0.0) * sites.smoothing_unit()).collect())
    }

    fn fill(&self, block: Block, queries: &mut [Query]) -> Result<()> {
        if queries.is_empty() {
            return Ok(());
        }
        let (all, dimension) = (&self.rows.sites, self.rows.places.dimension());
        let smoothing = self.rows.smoothing / all.smoothing_unit();
        let Some(sketch) = self.tree.get_or_init(|| Tree::new(all, smoothing)).sketch(block) else {
            let (axis, middle, [below, above]) = block.halves();
            let count = partition(queries, |query| query.0[axis] < middle);
            let (lower, upper) = queries.split_at_mut(count);
            let (first, second) = rayon::join(|| self.fill(below, lower), || self.fill(above, upper));
            return first.and(second);
        };
        let flat = |places: &mut dyn Iterator<Item = DVec3>| {
            Vec::from_iter(places.flat_map(|own| own.to_array().into_iter().take(dimension)))
        };
        let places = Points::owned(flat(&mut sketch.iter().map(|own| own.position)), dimension);
        let frame = Frame { origin: vec![0.0; dimension], scale: 1.0 };
        let sites = Sites::in_frame(all.kernel, all.degree, &places, &[], frame, all.bounds.clone())?;
        let kriging = Kriging::new(&sites, &Vec::from_iter(sites.rows.iter().map(|&row| sketch[row as usize].nugget)))?;
        let variances = kriging.at(&sites, &flat(&mut queries.iter().map(|own| own.0)));
        queries.iter_mut().zip(variances).for_each(|(query, own)| *query.1 = own);
        Ok(())
    }
}
