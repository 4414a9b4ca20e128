//! The data's matrix `Sᵀ P S`. Sparse sites are applied one by one, and dense ones as a stencil.

use std::sync::Arc;

use rayon::prelude::*;

use super::axis::Axis;
use super::stencil::{OpenStencil, Stencil};
use crate::error::Result;
use crate::simd::*;
use crate::spline::cubic_weights;

/// In cells. A site this near to a node is on it.
const ON_NODE: f64 = 1e-6;
/// From so many sites for each node on, a grid's sites become a stencil. Sparser ones take half the iterations as
/// single sites, which the coarse levels can weigh less. Benchmark: `lattice`.
pub(crate) const DENSE: f64 = 0.3;
/// The same for a coarse level, where that has then been done.
const DENSE_WHEN_COARSE: f64 = 2.0;

/// A site's position in cells, and its weight.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub at: [f64; 2],
    pub weight: f64,
}

impl Observation {
    pub fn is_on_node(&self) -> bool {
        self.at.iter().all(|x| (x - x.round()).abs() < ON_NODE)
    }
}

/// An observation within its row of cells, in 16 bytes.
#[derive(Clone, Copy, Default)]
struct Site {
    column: u32,
    within: [f32; 2],
    weight: f32,
}

impl Site {
    /// Also gives its row of cells. A site on a node has its weight multiplied by `boost`.
    #[inline(always)]
    fn new(cells: [usize; 2], boost: f32, Observation { at, weight }: Observation) -> (usize, Self) {
        let cell = [0, 1].map(|axis| (at[axis] as usize).min(cells[axis] - 1));
        let snapped = |t: f64| {
            if t.abs() < ON_NODE {
                0.0
            } else if (t - 1.0).abs() < ON_NODE {
                1.0
            } else {
                t as f32
            }
        };
        let site = Self {
            column: cell[0] as u32,
            within: [0, 1].map(|axis| snapped(at[axis] - cell[axis] as f64)),
            weight: weight as f32,
        };
        (cell[1], Self { weight: site.weight * if site.is_on_node() { boost } else { 1.0 }, ..site })
    }

    fn is_on_node(&self) -> bool {
        self.within.iter().all(|&t| t == 0.0 || t == 1.0)
    }

    /// Calls `visit` with each node that it touches, and its weight there.
    #[inline(always)]
    fn for_each_node(&self, axes: &[Axis; 2], row: usize, mut visit: impl FnMut([usize; 2], f64)) {
        let [across, down] = [0, 1].map(|axis| weights(axes[axis].is_cubic, self.within[axis]));
        for (y, down) in (row..).zip(&down[..taps(&axes[1])]) {
            for (x, across) in (self.column as usize..).zip(&across[..taps(&axes[0])]) {
                visit([x, y], across * down);
            }
        }
    }
}

fn cells_of(axes: &[Axis; 2]) -> [usize; 2] {
    [axes[0].cells, axes[1].cells]
}

/// A stencil's nodes are a B-spline's knots, which have one more coefficient beyond each edge.
fn ring(axes: &[Axis; 2]) -> [usize; 2] {
    [usize::from(axes[0].is_cubic), usize::from(axes[1].is_cubic)]
}

fn taps(axis: &Axis) -> usize {
    if axis.is_cubic { 4 } else { 2 }
}

#[inline(always)]
fn weights(is_cubic: bool, t: f32) -> [f64; 4] {
    if is_cubic { cubic_weights(t.into()) } else { [1.0 - f64::from(t), t.into(), 0.0, 0.0] }
}

/// Adds `Sᵀ P y` to `nodes`.
pub(super) fn scatter(
    axes: &[Axis; 2],
    boost: f32,
    values: impl Iterator<Item = (Observation, f64)>,
    nodes: &mut [f64],
) {
    for (observation, value) in values {
        let (row, site) = Site::new(cells_of(axes), boost, observation);
        site.for_each_node(axes, row, |[x, y], weight| {
            nodes[y * axes[0].len() + x] += weight * f64::from(site.weight) * value
        });
    }
}

/// Adds an observation into a grid's stencil, and its value into the load `Sᵀ P y`.
#[cfg(feature = "raster")]
#[inline(always)]
pub(crate) fn sum(stencil: &mut OpenStencil, load: &mut [f64], boost: f32, observation: Observation, value: f64) {
    let (row, site) = Site::new(stencil.cells(), boost, observation);
    let ([x, y], weight, width) = (site.within.map(f64::from), f64::from(site.weight), stencil.cells()[0] + 1);
    stencil.add([site.column as usize, row], [x, y], weight);
    for (row, share) in [(row, 1.0 - y), (row + 1, y)] {
        let pair = &mut load[row * width + site.column as usize..][..2];
        pair[0] += (1.0 - x) * share * weight * value;
        pair[1] += x * share * weight * value;
    }
}

/// The sum of both parts.
#[derive(Default)]
pub(super) struct Data {
    /// The sites in each row of cells.
    rows: Vec<Box<[Site]>>,
    pub stencil: Option<Arc<Stencil>>,
}

impl Data {
    /// `summed` has any further observations.
    pub fn new(
        axes: &[Axis; 2],
        boost: f32,
        observations: impl Iterator<Item = Observation> + Clone,
        summed: Option<Arc<Stencil>>,
    ) -> Result<Self> {
        let sites = observations.map(|observation| Site::new(cells_of(axes), boost, observation));
        let mut counts = vec![0; axes[1].cells];
        sites.clone().for_each(|(row, _)| counts[row] += 1);
        let is_dense = counts.iter().sum::<usize>() as f64 > DENSE * (axes[0].len() * axes[1].len()) as f64;
        if is_dense && summed.is_none() && !axes[0].is_cubic {
            return Self::summed(axes, sites);
        }
        let mut rows: Vec<Vec<Site>> = counts.into_iter().map(Vec::with_capacity).collect();
        sites.for_each(|(row, site)| rows[row].push(site));
        Ok(Self { stencil: summed, ..Self::arranged(rows) })
    }

    fn summed(axes: &[Axis; 2], sites: impl Iterator<Item = (usize, Site)>) -> Result<Self> {
        let mut stencil = OpenStencil::new(cells_of(axes))?;
        for (row, site) in sites {
            stencil.add([site.column as usize, row], site.within.map(f64::from), site.weight.into());
        }
        Ok(Self { rows: Vec::new(), stencil: Some(Arc::new(stencil.close())) })
    }

    /// For a coarse level, which need not be exact: dense sites sample its coefficients as if they were a grid's nodes.
    pub fn summed_if_dense(self, axes: &[Axis; 2]) -> Result<Self> {
        let is_dense = self.len() as f64 > DENSE_WHEN_COARSE * (axes[0].len() * axes[1].len()) as f64;
        if !is_dense || self.stencil.is_some() {
            return Ok(self);
        }
        Self::summed(axes, self.sites().map(|(row, site)| (row, *site)))
    }

    /// The sites are ordered so that successive ones share all of their nodes or none. A load that only partly
    /// overlaps a recent store would stall the processor.
    fn arranged(rows: impl IntoParallelIterator<Item = Vec<Site>>) -> Self {
        let arrange = |mut row: Vec<Site>| {
            row.sort_unstable_by_key(|site| site.column.rotate_right(2));
            row.into_boxed_slice()
        };
        Self { rows: rows.into_par_iter().map(arrange).collect(), stencil: None }
    }

    /// Of the sites that are applied one by one.
    pub fn len(&self) -> usize {
        self.rows.iter().map(|row| row.len()).sum()
    }

    fn sites(&self) -> impl Iterator<Item = (usize, &Site)> {
        self.rows.iter().enumerate().flat_map(|(row, sites)| sites.iter().map(move |site| (row, site)))
    }

    /// A grid's nodes that have a site on them, of more than this weight: among the single sites, and in the stencil.
    pub fn pinned(&self, axes: &[Axis; 2], weight: f64) -> [Vec<usize>; 2] {
        if axes[0].is_cubic || axes[1].is_cubic {
            return Default::default();
        }
        let heavy = self.sites().filter(|(_, site)| site.is_on_node() && f64::from(site.weight) > weight);
        let node = |(row, site): (usize, &Site)| {
            (row + site.within[1] as usize) * axes[0].len() + (site.column + site.within[0] as u32) as usize
        };
        [heavy.map(node).collect(), self.stencil.iter().flat_map(|stencil| stencil.pinned(weight)).collect()]
    }

    /// Nearly the same single sites, on cells `ratios` times as wide: those in one quarter of a cell become one.
    ///
    /// `weigh` gives each its weight, from their sum and whether it was alone.
    pub fn merged(&self, cells: usize, ratios: [usize; 2], weigh: impl Fn(f64, bool) -> f64 + Sync) -> Self {
        // A few sites cost nothing, and merging them could leave too few to hold a plane.
        const FEWEST: usize = 256;
        let moved = |offset: usize, site: &Site| Site {
            column: site.column / ratios[0] as u32,
            within: [(site.column as usize % ratios[0], 0), (offset, 1)]
                .map(|(whole, axis)| (whole as f32 + site.within[axis]) / ratios[axis] as f32),
            weight: site.weight,
        };
        let rows = || {
            self.rows.par_chunks(ratios[1]).map(|rows| {
                rows.iter().enumerate().flat_map(move |(offset, row)| row.iter().map(move |site| moved(offset, site)))
            })
        };
        let merge = |sites: &mut dyn Iterator<Item = Site>| {
            let mut bins = vec![([0.0; 3], 0); 4 * cells];
            for Site { column, within: [x, y], weight } in sites {
                let (sums, count) = &mut bins[4 * column as usize + usize::from(x >= 0.5) + 2 * usize::from(y >= 0.5)];
                sums.iter_mut().zip([x, y, 1.0]).for_each(|(sum, term)| *sum += f64::from(weight) * f64::from(term));
                *count += 1;
            }
            let site = |(bin, ([x, y, sum], count)): (u32, ([f64; 3], _))| {
                let within = [(x / sum) as f32, (y / sum) as f32];
                (sum > 0.0).then(|| Site { column: bin / 4, within, weight: weigh(sum, count == 1) as f32 })
            };
            (0..).zip(bins).filter_map(site).collect()
        };
        let merged = Self::arranged(rows().map(|mut sites| merge(&mut sites)));
        if merged.len() >= FEWEST {
            return merged;
        }
        let are_alone = 4 * merged.len() > 3 * self.len();
        let weighed = |site: Site| Site { weight: weigh(site.weight.into(), are_alone) as f32, ..site };
        Self::arranged(rows().map(|sites| sites.map(weighed).collect()))
    }

    /// Calls `visit` with each term of each entry of the matrix.
    pub fn for_each_entry(&self, axes: &[Axis; 2], mut visit: impl FnMut([usize; 2], [usize; 2], f64)) {
        if let Some(stencil) = &self.stencil {
            let unknown = |node: [usize; 2]| [0, 1].map(|axis| node[axis] + ring(axes)[axis]);
            stencil.for_each_pair(|a, b, entry| {
                visit(unknown(a), unknown(b), entry);
                if a != b {
                    visit(unknown(b), unknown(a), entry);
                }
            });
        }
        for (row, site) in self.sites() {
            let weight = f64::from(site.weight);
            site.for_each_node(axes, row, |a, left| {
                site.for_each_node(axes, row, |b, right| visit(a, b, weight * left * right))
            });
        }
    }

    /// Adds this matrix's part to [`Energy::diagonal`](super::Energy::diagonal).
    pub fn add_diagonal(&self, axes: &[Axis; 2], diagonal: &mut [f64]) {
        if let Some(stencil) = &self.stencil {
            let (width, [left, bottom]) = (axes[0].len(), ring(axes));
            let rows = diagonal.par_chunks_mut(width).skip(bottom).take(axes[1].cells + 1).enumerate();
            rows.with_min_len(16).for_each(|(y, row)| stencil.add_magnitudes(y, &mut row[left..]));
        }
        let norms = axes.each_ref().map(Axis::norms);
        for (row, site) in self.sites() {
            let mut sum = 0.0;
            site.for_each_node(axes, row, |[x, y], weight| sum += weight.abs() / (norms[0][x] * norms[1][y]));
            sum *= f64::from(site.weight);
            site.for_each_node(axes, row, |[x, y], weight| {
                diagonal[y * axes[0].len() + x] += sum * weight.abs() * norms[0][x] * norms[1][y]
            });
        }
    }
}

/// One site's part of a product: `across[i] · down[j]` at each node from its cell's corner on.
#[derive(Clone, Copy)]
struct Push<R> {
    column: usize,
    across: [R; 4],
    down: [R; 4],
}

/// The data's product, a row of nodes at a time. It keeps the pushes of the last few rows of cells.
#[derive(Default)]
pub(super) struct Pushes<R> {
    rows: [Vec<Push<R>>; 4],
    /// The first row of cells that has not been seen.
    next: usize,
}

impl<R: Real> Pushes<R> {
    /// Adds row `y` of the product to `out`, given the input's rows from `y − 3` on. Rows must come in rising order.
    #[inline(always)]
    pub fn add_row<S: Simd>(
        &mut self,
        simd: S,
        data: &Data,
        axes: &[Axis; 2],
        y: usize,
        input: &[&[R]; 7],
        out: &mut [R],
    ) {
        let [left, bottom] = ring(axes);
        if let Some((stencil, y)) = data.stencil.as_ref().zip(y.checked_sub(bottom).filter(|&y| y <= axes[1].cells)) {
            stencil.add_row(simd, y, [&input[2][left..], &input[3][left..], &input[4][left..]], &mut out[left..]);
        }
        match (axes[0].is_cubic, axes[1].is_cubic) {
            (false, false) => self.add_with::<S, 2, 2>(simd, data, y, input, out),
            (false, true) => self.add_with::<S, 2, 4>(simd, data, y, input, out),
            (true, false) => self.add_with::<S, 4, 2>(simd, data, y, input, out),
            (true, true) => self.add_with::<S, 4, 4>(simd, data, y, input, out),
        }
    }

    #[inline(always)]
    fn add_with<S: Simd, const ACROSS: usize, const DOWN: usize>(
        &mut self,
        simd: S,
        data: &Data,
        y: usize,
        input: &[&[R]; 7],
        out: &mut [R],
    ) {
        for row in y.saturating_sub(DOWN - 1)..data.rows.len().min(y + 1) {
            let pushes = &mut self.rows[row % 4];
            if row >= self.next {
                let input: [&[R]; DOWN] = std::array::from_fn(|j| &input[3 + row + j - y][..out.len()]);
                pushes.resize(
                    data.rows[row].len(),
                    Push { column: 0, across: [R::default(); 4], down: [R::default(); 4] },
                );
                for (push, site) in pushes.iter_mut().zip(&data.rows[row]) {
                    *push = site.push::<S, R, ACROSS, DOWN>(simd, &input);
                }
            }
            for push in &*pushes {
                let (run, down) = (&mut out[push.column..][..ACROSS], push.down[(y - row) % 4]);
                if ACROSS == 4 {
                    let across = R::Four::<S>::from_slice(simd, &push.across);
                    across.mul_add(down, R::Four::<S>::from_slice(simd, run)).store_slice(run);
                } else {
                    run.iter_mut().zip(push.across).for_each(|(node, across)| *node += across * down);
                }
            }
        }
        self.next = y + 1;
    }
}

impl Site {
    #[inline(always)]
    fn push<S: Simd, R: Real, const ACROSS: usize, const DOWN: usize>(&self, simd: S, input: &[&[R]; DOWN]) -> Push<R> {
        let (across, down) = (
            weights_in_lanes::<S, R>(simd, ACROSS, self.within[0]),
            weights_in_lanes::<S, R>(simd, DOWN, self.within[1]),
        );
        let (column, mut push) = (
            self.column as usize,
            Push { column: self.column as usize, across: [R::default(); 4], down: [R::default(); 4] },
        );
        down.store_slice(&mut push.down);
        let mut sums = R::Four::<S>::splat(simd, R::default());
        for (row, &down) in input.iter().zip(&push.down) {
            let run = &row[column..][..ACROSS];
            sums = R::Four::<S>::from_fn(simd, |i| if i < ACROSS { run[i] } else { R::default() }).mul_add(down, sums);
        }
        (across * ((sums * across).reduce_sum() * R::rounded(self.weight.into()))).store_slice(&mut push.across);
        push
    }
}

/// The twin of [`weights`].
#[inline(always)]
fn weights_in_lanes<S: Simd, R: Real>(simd: S, taps: usize, t: f32) -> R::Four<S> {
    let lanes = |numbers: [f64; 4]| R::Four::<S>::from_slice(simd, &numbers.map(R::rounded));
    let t = R::rounded(t.into());
    if taps == 2 {
        return lanes([-1.0, 1.0, 0.0, 0.0]).mul_add(t, lanes([1.0, 0.0, 0.0, 0.0]));
    }
    let t = lanes([-1.0, 1.0, -1.0, 1.0]).mul_add(t, lanes([1.0, 0.0, 1.0, 0.0]));
    let bend = t.mul_add(lanes([1.0 / 6.0, 0.5, 0.5, 1.0 / 6.0]), lanes([0.0, -1.0, -1.0, 0.0]));
    bend.mul_add(t * t, lanes([0.0, 2.0 / 3.0, 2.0 / 3.0, 0.0]))
}
