//! The data's matrix `Sᵀ P S` for bilinear sampling, added up once. Its products cost the same for any number of sites.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::error::Result;
use crate::memory;
use crate::simd::*;

/// What joins a node to itself, to the next along x, to the next along y, and across the cell between those.
///
/// The matrix is symmetric and a cell's two diagonals are equal, so these four give all nine points of the stencil.
const PLANES: usize = 4;

/// A stencil while sites are added to it. A node's entries lie together, so a site touches little memory.
#[derive(Clone)]
pub(crate) struct OpenStencil {
    size: [usize; 2],
    entries: Vec<[f64; PLANES]>,
}

impl OpenStencil {
    pub fn new(cells: [usize; 2]) -> Result<Self> {
        let size = cells.map(|cells| cells + 1);
        Ok(Self { size, entries: memory::zeros(size[1], size[0], "the lattice")? })
    }

    #[cfg(feature = "raster")]
    pub(super) fn cells(&self) -> [usize; 2] {
        self.size.map(|nodes| nodes - 1)
    }

    /// `within` is the site's place in its cell, from 0 to 1.
    #[inline(always)]
    pub(super) fn add(&mut self, cell: [usize; 2], within: [f64; 2], weight: f64) {
        let [x, y] = within.map(|t| [(1.0 - t) * (1.0 - t), (1.0 - t) * t, t * t]);
        let (y, node) = (y.map(|own| own * weight), cell[1] * self.size[0] + cell[0]);
        let (low, high) = self.entries[node..].split_at_mut(self.size[0]);
        low[0].iter_mut().zip([x[0] * y[0], x[1] * y[0], x[0] * y[1], x[1] * y[1]]).for_each(|(sum, own)| *sum += own);
        low[1][0] += x[2] * y[0];
        low[1][2] += x[2] * y[1];
        high[0][0] += x[0] * y[2];
        high[0][1] += x[1] * y[2];
        high[1][0] += x[2] * y[2];
    }

    pub fn close(self) -> Stencil {
        let (width, mut entries) = (self.size[0], self.entries.into_flattened());
        entries.par_chunks_mut(PLANES * width).with_min_len(16).for_each_init(Vec::new, |copy, row| {
            row.clone_into(copy);
            for (plane, entries) in row.chunks_mut(width).enumerate() {
                entries.iter_mut().zip(copy.as_chunks::<PLANES>().0).for_each(|(entry, node)| *entry = node[plane]);
            }
        });
        Stencil { size: self.size, entries, rounded: OnceLock::new() }
    }
}

pub(crate) struct Stencil {
    size: [usize; 2],
    /// For each row of nodes, one plane after another, so that products run in vectors.
    entries: Vec<f64>,
    rounded: OnceLock<Vec<f32>>,
}

/// Linear interpolation from nodes twice as far apart, as it acts on a stencil along one axis.
///
/// The entries along an axis alternate between nodes and edges. This gives the fine ones that make up a coarse one.
fn children(entry: usize, ratio: usize) -> (isize, &'static [f64]) {
    match (ratio, entry % 2) {
        (1, _) => (entry as isize, &[1.0]),
        (_, 0) => (2 * entry as isize - 2, &[0.25, 1.0, 1.0, 1.0, 0.25]),
        _ => (2 * entry as isize - 1, &[0.5, 0.25, 0.5]),
    }
}

fn planes<R>(entries: &[R], width: usize, y: usize) -> [&[R]; PLANES] {
    std::array::from_fn(|plane| &entries[(PLANES * y + plane) * width..][..width])
}

impl Stencil {
    fn entries<R: Real>(&self) -> &[R] {
        if size_of::<R>() == size_of::<f64>() {
            return bytemuck::cast_slice(&self.entries);
        }
        // Not in parallel: rayon's work stealing could re-enter here and deadlock.
        bytemuck::cast_slice(self.rounded.get_or_init(|| {
            let mut rounded: Vec<f32> = memory::scratch(self.entries.len());
            rounded.iter_mut().zip(&self.entries).for_each(|(own, &entry)| *own = entry as f32);
            rounded
        }))
    }

    /// Calls `visit` with the two nodes of each entry that is not zero. A pair comes once, in one of its two orders.
    pub fn for_each_pair(&self, mut visit: impl FnMut([usize; 2], [usize; 2], f64)) {
        for y in 0..self.size[1] {
            let [own, east, north, cell] = planes(&self.entries, self.size[0], y);
            for x in 0..self.size[0] {
                let pairs = [
                    ([x, y], [x, y], own[x]),
                    ([x, y], [x + 1, y], east[x]),
                    ([x, y], [x, y + 1], north[x]),
                    ([x, y], [x + 1, y + 1], cell[x]),
                    ([x + 1, y], [x, y + 1], cell[x]),
                ];
                pairs.into_iter().filter(|pair| pair.2 != 0.0).for_each(|(a, b, entry)| visit(a, b, entry));
            }
        }
    }

    /// Adds row `y`'s sums of magnitudes to `sums`.
    pub(super) fn add_magnitudes(&self, y: usize, sums: &mut [f64]) {
        let (width, [own, east, north, cell]) = (self.size[0], planes(&self.entries, self.size[0], y));
        let mut add = |nodes: &[f64], edges: &[f64]| {
            sums.iter_mut()
                .zip(nodes.iter().zip(edges))
                .for_each(|(sum, (node, edge))| *sum += node.abs() + edge.abs());
            sums[1..width].iter_mut().zip(edges).for_each(|(sum, edge)| *sum += edge.abs());
        };
        add(own, east);
        add(north, cell);
        if let Some(below) = y.checked_sub(1) {
            let [_, _, south, cell] = planes(&self.entries, width, below);
            add(south, cell);
        }
    }

    /// The nodes that sites lie on, with more than this weight and far more than the sites around them have.
    pub(super) fn pinned(&self, weight: f64) -> Vec<usize> {
        let (width, mut pinned, mut sums) = (self.size[0], Vec::new(), Vec::new());
        for y in 0..self.size[1] {
            let own = planes(&self.entries, width, y)[0];
            if own.iter().any(|&own| own > weight) {
                sums.clear();
                sums.resize(width, 0.0);
                self.add_magnitudes(y, &mut sums);
                pinned.extend((0..width).filter(|&x| own[x] > weight.max(0.999 * sums[x])).map(|x| y * width + x));
            }
        }
        pinned
    }

    /// The same sites on cells `ratios` times as wide. No node of the `pinned` counts for more than `limit`.
    pub(super) fn coarser(&self, ratios: [usize; 2], pinned: &[usize], limit: f64) -> Self {
        let ([width, height], size) = (self.size, [0, 1].map(|axis| (self.size[axis] - 1).div_ceil(ratios[axis]) + 1));
        let mut entries: Vec<f64> = memory::scratch(PLANES * size[0] * size[1]);
        // Half a row of planes belongs to a row of nodes, and the other half to the edges above it.
        let halves = entries.par_chunks_mut(2 * size[0]).enumerate().with_min_len(16);
        halves.for_each_init(Vec::<f64>::new, |sums, (half, out)| {
            sums.clear();
            sums.resize(2 * width + 8, 0.0);
            let (first, weights) = children(half, ratios[1]);
            for (fine, &weight) in (first..).zip(weights).filter(|own| (0..2 * height as isize).contains(&own.0)) {
                let (nodes, edges) = self.entries[2 * width * fine as usize..][..2 * width].split_at(width);
                let (row, pairs) = (fine as usize / 2 * width, sums[2..].as_chunks_mut::<2>().0);
                for (pair, (node, edge)) in pairs.iter_mut().zip(nodes.iter().zip(edges)) {
                    *pair = [pair[0] + weight * node, pair[1] + weight * edge];
                }
                let own = pinned[pinned.partition_point(|&node| node < row)..].iter().map(|node| node - row);
                for x in own.take_while(|&x| x < width && fine % 2 == 0) {
                    pairs[x][0] -= weight * (nodes[x] - limit);
                }
            }
            let (nodes, edges) = out.split_at_mut(size[0]);
            for (x, pair) in nodes.iter_mut().zip(edges).enumerate() {
                let sum = |entry: usize| {
                    let (first, weights) = children(entry, ratios[0]);
                    dot(weights, &sums[(first + 2) as usize..])
                };
                (*pair.0, *pair.1) = (sum(2 * x), sum(2 * x + 1));
            }
        });
        Self { size, entries, rounded: OnceLock::new() }
    }

    /// Adds row `y` of the product to `out`, given the input's rows below, at and above it.
    #[inline(always)]
    pub(super) fn add_row<R: Real, S: Simd>(&self, simd: S, y: usize, input: [&[R]; 3], out: &mut [R]) {
        let (width, entries) = (self.size[0], self.entries::<R>());
        let ([below, here, above], out) = (input.map(|row| &row[..width]), &mut out[..width]);
        let [own, east, north, cell] = planes(entries, width, y);
        // The top row's entries towards the next are zero, so they stand in for those below the first.
        let [_, _, south, lower] = planes(entries, width, y.checked_sub(1).unwrap_or(self.size[1] - 1));
        let (rows, lanes) = ([(south, lower, below), (own, east, here), (north, cell, above)], R::Wide::<S>::LEN);
        let end = 1 + (width - 2) / lanes * lanes;
        for x in (1..end).step_by(lanes) {
            let mut sum: R::Wide<S> = load(simd, out, x);
            for (nodes, edges, input) in rows {
                let (edges, input) = (&edges[x - 1..x + lanes], &input[x - 1..x + lanes + 1]);
                let wide = |numbers, start| load::<S, R::Wide<S>>(simd, numbers, start);
                let sides = wide(edges, 0).mul_add(wide(input, 0), wide(edges, 1) * wide(input, 2));
                sum += wide(nodes, x).mul_add(wide(input, 1), sides);
            }
            sum.store_slice(&mut out[x..x + lanes]);
        }
        for x in [0].into_iter().chain(end..width) {
            for (nodes, edges, input) in rows {
                let west = if x > 0 { edges[x - 1] * input[x - 1] } else { R::default() };
                out[x] += nodes[x] * input[x] + west + edges[x] * input[(x + 1).min(width - 1)];
            }
        }
    }
}
