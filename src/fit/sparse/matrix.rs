//! Sparse matrices by rows, and how one is added up from squares.

use rayon::prelude::*;

use crate::error::Result;
use crate::memory;

/// Compressed sparse rows.
pub(super) struct Matrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<f64>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), entries: Vec::new() }
    }
}

impl Matrix {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn push_row(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        for (column, entry) in row {
            self.columns.push(column as u32);
            self.entries.push(entry);
        }
        self.starts.push(self.columns.len());
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.starts[row]..self.starts[row + 1];
        self.columns[own.clone()].iter().zip(&self.entries[own]).map(|(&column, &entry)| (column as usize, entry))
    }

    #[inline(always)]
    pub fn dot(&self, row: usize, vector: &[f64]) -> f64 {
        self.row(row).map(|(column, entry)| entry * vector[column]).sum()
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.len()).map(|row| self.row(row).find(|own| own.0 == row).map_or(0.0, |own| own.1)).collect()
    }

    /// Hands `store` each number of `output`, with that row's part of the product.
    pub fn multiply(&self, vector: &[f64], output: &mut [f64], store: impl Fn(&mut f64, f64) + Sync) {
        let rows = output.par_iter_mut().enumerate().with_min_len(4096);
        rows.for_each(|(row, output)| store(output, self.dot(row, vector)));
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 2];
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut turned = Self { starts, columns: self.columns.clone(), entries: self.entries.clone() };
        for row in 0..self.len() {
            for (column, entry) in self.row(row) {
                let next = &mut turned.starts[column + 1];
                (turned.columns[*next], turned.entries[*next]) = (row as u32, entry);
                *next += 1;
            }
        }
        turned.starts.pop();
        turned
    }

    /// The Galerkin product `down · self · up`.
    pub fn between(&self, down: &Self, up: &Self) -> Self {
        let (mut product, mut fine, mut coarse) = (Self::default(), Sums::new(self.len()), Sums::new(down.len()));
        for row in 0..down.len() {
            for (child, weight) in down.row(row) {
                self.row(child).for_each(|(other, entry)| fine.add(other, weight * entry));
            }
            for (other, sum) in fine.drain() {
                up.row(other).for_each(|(parent, weight)| coarse.add(parent, weight * sum));
            }
            product.push_row(coarse.drain());
        }
        product
    }
}

/// One sparse row while it is added up.
pub(super) struct Sums {
    sums: Vec<f64>,
    is_used: Vec<bool>,
    used: Vec<usize>,
}

impl Sums {
    pub fn new(columns: usize) -> Self {
        Self { sums: vec![0.0; columns], is_used: vec![false; columns], used: Vec::new() }
    }

    #[inline(always)]
    pub fn add(&mut self, column: usize, term: f64) {
        if !std::mem::replace(&mut self.is_used[column], true) {
            self.used.push(column);
        }
        self.sums[column] += term;
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        self.used.drain(..).map(|column| {
            self.is_used[column] = false;
            (column, std::mem::take(&mut self.sums[column]))
        })
    }
}

/// The matrix of a sum of squares, each of a few unknowns.
pub(crate) struct Squares {
    /// Each row has room for so many entries, and any more go to `spilt`.
    room: usize,
    counts: Vec<u8>,
    columns: Vec<u32>,
    entries: Vec<f64>,
    spilt: Vec<(u32, u32, f64)>,
}

impl Squares {
    /// `room` is how many entries a usual row has.
    pub fn new(unknowns: usize, room: u8) -> Result<Self> {
        let room = usize::from(room);
        memory::require(unknowns as f64 * (30 * room + 300) as f64, "the lattice")?;
        let (columns, entries) = (vec![0; unknowns * room], vec![0.0; unknowns * room]);
        Ok(Self { room, counts: vec![0; unknowns], columns, entries, spilt: Vec::new() })
    }

    /// Adds `weight · (Σ factor · unknown)²`.
    #[inline]
    pub fn add(&mut self, weight: f64, terms: &[(usize, f64)]) {
        for &(row, left) in terms.iter().filter(|term| term.1 != 0.0) {
            for &(column, right) in terms.iter().filter(|term| term.1 != 0.0) {
                self.add_entry(row, column, weight * (left * right));
            }
        }
    }

    /// Adds to one entry alone. The caller must keep the matrix symmetric.
    #[inline(always)]
    pub fn add_entry(&mut self, row: usize, column: usize, entry: f64) {
        let (columns, entries) = (&mut self.columns[row * self.room..], &mut self.entries[row * self.room..]);
        let count = usize::from(self.counts[row]);
        match columns[..count].iter().position(|&own| own == column as u32) {
            Some(slot) => entries[slot] += entry,
            None if count == self.room => self.spilt.push((row as u32, column as u32, entry)),
            None => (columns[count], entries[count], self.counts[row]) = (column as u32, entry, count as u8 + 1),
        }
    }

    pub(super) fn into_matrix(mut self) -> Matrix {
        self.spilt.sort_by_key(|own| own.0);
        let (mut matrix, mut sums) = (Matrix::default(), Sums::new(self.counts.len()));
        matrix.columns.reserve(self.columns.len());
        matrix.entries.reserve(self.entries.len());
        let mut spilt = self.spilt.into_iter().peekable();
        for (row, &count) in self.counts.iter().enumerate() {
            while let Some((_, column, entry)) = spilt.next_if(|own| own.0 as usize == row) {
                sums.add(column as usize, entry);
            }
            let slots = row * self.room..row * self.room + usize::from(count);
            matrix.push_row(slots.map(|slot| (self.columns[slot] as usize, self.entries[slot])).chain(sums.drain()));
        }
        matrix
    }
}
