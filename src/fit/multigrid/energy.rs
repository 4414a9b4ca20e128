//! The energy's matrix, as three Kronecker products, applied a row at a time.

use rayon::prelude::*;

use super::axis::{Axis, CUBIC_DIVISORS, Row};
use super::data::Data;
use crate::simd::*;

/// A lattice, and the energy on it.
pub(crate) struct Plate {
    pub cells: [usize; 2],
    pub step: [f64; 2],
    pub is_cubic: bool,
    pub tension: f64,
    /// The distance over which bending and stretching cost the same, at a tension of a half.
    pub length: f64,
}

/// The factor of each pair of derivatives: along x, then along y.
pub(super) type Terms = [[f64; 3]; 3];

impl Plate {
    pub(super) fn terms(&self, smoothing: f64) -> Terms {
        let (bend, stretch) = (1.0 - self.tension, self.tension / self.length.powi(2));
        let factors = [[0.0, stretch, bend], [stretch, 2.0 * bend, 0.0], [bend, 0.0, 0.0]];
        let unit = |axis: usize, order: usize| {
            self.step[axis].powi(1 - 2 * order as i32) / if self.is_cubic { CUBIC_DIVISORS[order] } else { 1.0 }
        };
        // Short mantissas multiply the whole-number rows exactly. Rounding there would act like a load on the plate.
        let shortened = |factor: f64| f64::from_bits(factor.to_bits() & !0xffff);
        [0, 1, 2].map(|x| [0, 1, 2].map(|y| shortened(smoothing * factors[x][y] * unit(0, x) * unit(1, y))))
    }
}

/// Takes a block's first node, its product and its part of the output.
type Finish<'a> = dyn Fn(usize, &[f64], &mut [f64]) -> f64 + Sync + 'a;

pub(super) struct Energy {
    pub axes: [Axis; 2],
    pub terms: Terms,
    /// For each row of nodes, what multiplies each derivative along x.
    down: Vec<[Row; 3]>,
}

impl Energy {
    pub fn new(axes: [Axis; 2], terms: Terms) -> Self {
        let combined = |rows: &[Row; 3]| {
            terms.map(|factors| std::array::from_fn(|place| (0..3).map(|y| factors[y] * rows[y][place]).sum()))
        };
        Self { down: axes[1].rows.iter().map(combined).collect(), axes, terms }
    }

    pub fn nodes(&self) -> usize {
        self.axes[0].len() * self.axes[1].len()
    }

    /// A node's row of the matrix: each neighbour, and the entry.
    pub fn entries(&self, x: usize, y: usize) -> impl Iterator<Item = ([usize; 2], f64)> {
        let (across, down) = (&self.axes[0].rows[x], &self.down[y]);
        self.axes[1].neighbours(y).flat_map(move |(row, j)| {
            let entry = move |(column, i)| ([column, row], (0..3).map(|order| across[order][i] * down[order][j]).sum());
            self.axes[0].neighbours(x).map(entry)
        })
    }

    /// The middle node's sum of magnitudes, which bounds what an oscillation costs.
    pub fn stiffness(&self) -> f64 {
        self.entries(self.axes[0].len() / 2, self.axes[1].len() / 2).map(|(_, entry)| entry.abs()).sum()
    }

    /// A diagonal that is at least the matrix: its rows' sums of magnitudes, for basis functions of one size.
    pub fn diagonal(&self) -> Vec<f64> {
        let ([across, down], norms) = (&self.axes, self.axes.each_ref().map(Axis::norms));
        let sum = |x: usize, y: usize| {
            let scaled =
                self.entries(x, y).map(|([column, row], entry)| entry.abs() / (norms[0][column] * norms[1][row]));
            scaled.sum::<f64>() * norms[0][x] * norms[1][y]
        };
        let repeats = |axis: &Axis, index: usize| index > axis.regular.start + 3 && index + 3 < axis.regular.end;
        let mut sums = Vec::with_capacity(self.nodes());
        for y in 0..down.len() {
            if repeats(down, y) {
                sums.extend_from_within(sums.len() - across.len()..);
            } else {
                (0..across.len())
                    .for_each(|x| sums.push(if repeats(across, x) { sums[sums.len() - 1] } else { sum(x, y) }));
            }
        }
        sums
    }

    /// Multiplies `input` by this matrix plus the data's, a block of rows at a time.
    ///
    /// The results of `finish` are summed.
    pub fn sweep(&self, data: &Data, input: &[f64], output: &mut [f64], finish: &Finish) -> f64 {
        let width = self.axes[0].len();
        let block = ((1 << 15) / width).max(8) * width;
        let scratch = || (vec![0.0; block], [(); 3].map(|()| vec![0.0; width + 6]));
        let blocks = output.par_chunks_mut(block).enumerate().map_init(scratch, |(product, lines), (index, output)| {
            let (top, product) = (index * block / width, &mut product[..output.len()]);
            let is_cubic = self.axes.iter().any(|axis| axis.is_cubic);
            for (y, out) in (top..).zip(product.chunks_mut(width)) {
                vectorised!(simd => match is_cubic {
                    _ if width < 8 => self.narrow_row(y, input, out),
                    true => self.row(simd, [[3; 3]; 2], y, input, lines, out),
                    false => self.row(simd, [[0, 1, 2], [2, 1, 0]], y, input, lines, out),
                });
            }
            data.add_product(&self.axes, input, top, product);
            finish(index * block, product, output)
        });
        blocks.collect::<Vec<f64>>().iter().sum()
    }

    fn narrow_row(&self, y: usize, input: &[f64], out: &mut [f64]) {
        let width = out.len();
        for (x, out) in out.iter_mut().enumerate() {
            *out = self.entries(x, y).map(|([column, row], entry)| entry * input[row * width + column]).sum();
        }
    }

    /// `reach` is how far each of the three products reaches along x, then along y.
    #[inline(always)]
    fn row<S: Simd>(
        &self,
        simd: S,
        reach: [[usize; 3]; 2],
        y: usize,
        input: &[f64],
        lines: &mut [Vec<f64>; 3],
        out: &mut [f64],
    ) {
        let (width, across, down) = (out.len(), &self.axes[0], self.down[y]);
        // Rows beyond the edge have zero factors, so any row may stand in for them.
        let rows: [&[f64]; 7] =
            std::array::from_fn(|j| &input[(y + j).saturating_sub(3).min(self.down.len() - 1) * width..][..width]);
        let lines = lines.each_mut().map(|line| &mut line[..width + 6]);
        // Stepping back at the end keeps the vectors whole.
        let starts = || (0..width).step_by(8).map(|x| x.min(width - 8));
        for x in starts() {
            for order in 0..3 {
                let mut sum = f64x8::splat(simd, 0.0);
                for j in 3 - reach[1][order]..4 + reach[1][order] {
                    sum = load::<S, f64x8<S>>(simd, rows[j], x).mul_add(down[order][j], sum);
                }
                sum.store_slice(&mut lines[order][3 + x..][..8]);
            }
        }
        let regular = across.rows[width / 2];
        for x in starts() {
            let mut sums = [f64x8::splat(simd, 0.0); 3];
            for order in 0..3 {
                let line = &lines[order][x..x + 14];
                let first = 3 - reach[0][order];
                for (i, &factor) in (first..).zip(&regular[order][first..7 - first]) {
                    sums[order] = load::<S, f64x8<S>>(simd, line, i).mul_add(factor, sums[order]);
                }
            }
            (sums[0] + sums[1] + sums[2]).store_slice(&mut out[x..x + 8]);
        }
        for x in (0..across.regular.start).chain(across.regular.end..width) {
            out[x] = (0..3).map(|order| dot(&across.rows[x][order], &lines[order][x..])).sum();
        }
    }
}
