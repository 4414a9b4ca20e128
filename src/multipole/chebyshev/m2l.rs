//! M2L: from the moments of some nodes to the local expansions of cubes of their size.

use super::basis::LowRankBasis;
use super::matrix::{Cut, Matrix};
use super::sources::Sources;
use crate::multipole::Cube;
use crate::multipole::layout::Interaction;
use crate::simd::*;

/// M2Ls that share one pass over a matrix. Their sums fill half the registers of AVX2.
const TOGETHER: usize = 4;

impl Sources<'_> {
    /// Adds M2Ls, sorted by offset, to the fields of cubes as large as `cube`. Returns what they lose in all.
    ///
    /// An empty field is zero.
    pub(super) fn m2l(&self, interactions: &[Interaction], cube: Cube, fields: &mut [Vec<f64>]) -> f64 {
        let Some(accuracy) = self.accuracy else { return 0.0 };
        let (scale, allowed, mut squares) = (cube.half.powi(accuracy.kernel.power()), self.allowed.value_in(cube), 0.0);
        let mut batch = Batch {
            sources: self,
            basis: &accuracy.basis,
            inputs: Vec::new(),
            multiples: vec![Vec::new(); fields.len()],
        };
        for group in interactions.chunk_by(|a, b| a.offset == b.offset).flat_map(|alike| alike.chunks(TOGETHER)) {
            let weights = group.iter().map(|interaction| self.summary(interaction.source as usize).weight);
            let matrix = &accuracy.matrices[usize::from(group[0].offset)];
            let cut = matrix.within(allowed / weights.clone().fold(0.0, f64::max));
            squares += weights.map(|weight| (cut.lost * weight).powi(2)).sum::<f64>();
            batch.add(group, matrix, cut, scale);
            if let Some(matrix) = accuracy.of_scale.get(usize::from(group[0].offset)) {
                batch.add(group, matrix, matrix.within(0.0), scale * cube.half.log2());
            }
        }
        for (field, multiples) in fields.iter_mut().zip(batch.multiples).filter(|pair| !pair.1.is_empty()) {
            if field.is_empty() {
                *field = accuracy.series.zeros();
            }
            accuracy.basis.add_to(&multiples, field);
        }
        // Their errors are unrelated. The worst in a cube is about the root of their squares, and this is twice that.
        2.0 * squares.sqrt()
    }
}

struct Batch<'a> {
    sources: &'a Sources<'a>,
    basis: &'a LowRankBasis,
    /// Room for a group's sums, mirrored.
    inputs: Vec<f64>,
    /// Each target's field so far, in the low-rank basis.
    multiples: Vec<Vec<f64>>,
}

impl Batch<'_> {
    fn add(&mut self, group: &[Interaction], matrix: &Matrix, cut: &Cut, factor: f64) {
        vectorised!(simd => match group.len() {
            1 | 2 => self.multiply::<_, 2>(simd, group, matrix, cut, factor),
            _ => self.multiply::<_, TOGETHER>(simd, group, matrix, cut, factor),
        });
    }

    #[inline(always)]
    fn multiply<S: Simd, const COUNT: usize>(
        &mut self,
        simd: S,
        group: &[Interaction],
        matrix: &Matrix,
        cut: &Cut,
        factor: f64,
    ) {
        let (length, room) = (cut.widest, &mut self.inputs);
        room.resize(room.len().max(COUNT * length), 0.0);
        for (lane, interaction) in group.iter().enumerate() {
            let sums = &self.sources.summary(interaction.source as usize).sums;
            let signs = &self.basis.signs[interaction.mirrored as usize];
            for ((input, sum), sign) in room[lane * length..][..length].iter_mut().zip(sums).zip(signs) {
                *input = sum * sign * factor;
            }
            let multiples = &mut self.multiples[interaction.target as usize];
            multiples.resize(multiples.len().max(8 * cut.widths.len()), 0.0);
        }
        for (block, (columns, &width)) in matrix.blocks.iter().zip(&cut.widths).enumerate() {
            let width = usize::from(width);
            let (mut sums, mut inputs) = ([f64x8::splat(simd, 0.0); COUNT], [&room[..width]; COUNT]);
            for lane in 1..COUNT {
                inputs[lane] = &room[lane * length..][..width];
            }
            for (index, column) in columns[..width].iter().enumerate() {
                let column = f64x8::from_slice(simd, column);
                for lane in 0..COUNT {
                    sums[lane] = column.mul_add(inputs[lane][index], sums[lane]);
                }
            }
            for (sum, interaction) in sums.into_iter().zip(group) {
                let signs: f64x8<S> = load(simd, &self.basis.signs[interaction.mirrored as usize], 8 * block);
                let out = &mut self.multiples[interaction.target as usize][8 * block..][..8];
                sum.mul_add(signs, f64x8::from_slice(simd, out)).store_slice(out);
            }
        }
    }
}
