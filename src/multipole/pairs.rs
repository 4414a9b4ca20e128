//! P2P: sums between runs of sites, pair by pair. Each pair's kernel is evaluated once, and serves both.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::kernel::Kernel;
use crate::memory::PIECE;
use crate::simd::*;

/// Fixed, so that the number of threads cannot change the order of the sums.
const SHARES: usize = 32;

/// A run of sites, and the runs that it meets.
pub(super) struct Group {
    own: Range<usize>,
    meets_itself: bool,
    later: Vec<Range<usize>>,
}

impl Group {
    pub fn new(own: Range<usize>) -> Self {
        Self { own, meets_itself: false, later: Vec::new() }
    }

    /// Call this on both runs of a pair. Only the earlier one records the other, and sums for both.
    pub fn meet(&mut self, other: Range<usize>) {
        match self.later.last_mut() {
            _ if other.start <= self.own.start => self.meets_itself |= other == self.own,
            Some(last) if last.end == other.start => last.end = other.end,
            _ => self.later.push(other),
        }
    }

    /// The same pairs in groups that are short enough to share out.
    fn pieces(self) -> impl Iterator<Item = Self> {
        const LONGEST: usize = 512;
        self.own.clone().step_by(LONGEST).map(move |first| {
            let end = self.own.end.min(first + LONGEST);
            let rest = (self.meets_itself && end < self.own.end).then_some(end..self.own.end);
            Self { own: first..end, later: rest.into_iter().chain(self.later.clone()).collect(), ..self }
        })
    }

    fn others(&self) -> usize {
        self.later.iter().map(|run| run.len()).sum()
    }

    fn pairs(&self) -> usize {
        self.own.len() * (self.others() + usize::from(self.meets_itself) * self.own.len().div_ceil(2))
    }
}

pub(crate) struct Pairs {
    /// Of about equal work.
    shares: Vec<Share>,
}

/// One task. It keeps sums of its own, for just the sites that it touches.
struct Share {
    groups: Vec<Group>,
    /// Those sites in rising runs, each with the place of its first sum.
    touched: Vec<(Range<usize>, usize)>,
}

impl Share {
    fn new(groups: Vec<Group>) -> Self {
        let mut runs: Vec<&Range<usize>> = groups.iter().flat_map(|own| own.later.iter().chain([&own.own])).collect();
        runs.sort_unstable_by_key(|run| run.start);
        let mut touched: Vec<(Range<usize>, usize)> = Vec::new();
        for run in runs {
            match touched.last_mut() {
                Some((last, _)) if run.start <= last.end => last.end = last.end.max(run.end),
                last => {
                    let place = last.map_or(0, |(last, place)| *place + last.len());
                    touched.push((run.clone(), place));
                }
            }
        }
        Self { groups, touched }
    }

    #[inline(always)]
    fn place_of(&self, site: usize) -> usize {
        let (run, place) = &self.touched[self.touched.partition_point(|(run, _)| run.end <= site)];
        place + site - run.start
    }

    fn sums(&self, kernel: Kernel, axes: &[Vec<f64>], coefficients: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.touched.last().map_or(0, |(run, place)| place + run.len())];
        let mut room = Vec::new();
        for group in &self.groups {
            let blocks = group.gather(axes, coefficients, &mut room);
            vectorised!(simd => match (axes.len(), kernel) {
                (2, Kernel::ThinPlate) => group.sum(simd, Kernel::ThinPlate, 2, &mut room),
                (3, Kernel::Linear) => group.sum(simd, Kernel::Linear, 3, &mut room),
                (3, _) => group.sum(simd, kernel, 3, &mut room),
                (2, _) => group.sum(simd, kernel, 2, &mut room),
                (dimension, _) => group.sum(simd, kernel, dimension, &mut room),
            });
            let found: &[f64] = bytemuck::cast_slice(&room[room.len() - blocks..]);
            for (run, slot) in group.slots() {
                let place = self.place_of(run.start);
                sums[place..][..run.len()].iter_mut().zip(&found[slot..]).for_each(|(sum, part)| *sum += part);
            }
        }
        sums
    }
}

impl Pairs {
    pub(super) fn new(groups: Vec<Group>) -> Self {
        let groups: Vec<Group> = groups.into_iter().flat_map(Group::pieces).collect();
        let total: usize = groups.iter().map(Group::pairs).sum();
        let (mut shares, mut done) = (Vec::from_iter((0..SHARES).map(|_| Vec::new())), 0);
        for group in groups.into_iter().filter(|group| group.pairs() > 0) {
            let share = done / total.div_ceil(SHARES);
            done += group.pairs();
            shares[share].push(group);
        }
        shares.retain(|groups| !groups.is_empty());
        Self { shares: shares.into_par_iter().map(Share::new).collect() }
    }

    /// Every pair of so many sites.
    pub fn all(count: usize) -> Self {
        Self::new(vec![Group { meets_itself: true, ..Group::new(0..count) }])
    }

    /// The sums are not compensated. They stay in f64, as rounding that differs between two close sites stalls
    /// conjugate gradients, however small it is.
    pub fn add_sums(&self, kernel: Kernel, axes: &[Vec<f64>], coefficients: &[f64], sums: &mut [f64]) {
        let shares = self.shares.par_iter().with_max_len(1);
        let parts: Vec<Vec<f64>> = shares.map(|share| share.sums(kernel, axes, coefficients)).collect();
        sums.par_chunks_mut(PIECE).enumerate().for_each(|(piece, sums)| {
            let (first, end) = (piece * PIECE, piece * PIECE + sums.len());
            for (Share { touched, .. }, part) in self.shares.iter().zip(&parts) {
                let runs = &touched[touched.partition_point(|(run, _)| run.end <= first)..];
                for (run, place) in runs.iter().take_while(|(run, _)| run.start < end) {
                    let start = run.start.max(first);
                    let sums = sums[start - first..run.end.min(end) - first].iter_mut();
                    sums.zip(&part[place + start - run.start..]).for_each(|(sum, part)| *sum += part);
                }
            }
        });
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Block([f64; 8]);

impl Group {
    /// Each run, and the slot where [`gather`](Self::gather) puts its first site. The others begin a new block.
    fn slots(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let others = self.later.iter().scan(self.own.len().next_multiple_of(8), |slot, run| {
            Some((run.clone(), std::mem::replace(slot, *slot + run.len())))
        });
        [(self.own.clone(), 0)].into_iter().chain(others)
    }

    /// Lays out each coordinate, the coefficients and room for the sums, and returns the blocks of each.
    ///
    /// Spare slots weigh nothing.
    fn gather(&self, axes: &[Vec<f64>], coefficients: &[f64], room: &mut Vec<Block>) -> usize {
        let blocks = self.own.len().div_ceil(8) + self.others().div_ceil(8);
        room.clear();
        room.resize(blocks * (axes.len() + 2), Block::zeroed());
        for (numbers, blocks) in axes.iter().map(Vec::as_slice).chain([coefficients]).zip(room.chunks_mut(blocks)) {
            let slots: &mut [f64] = bytemuck::cast_slice_mut(blocks);
            self.slots().for_each(|(run, slot)| slots[slot..][..run.len()].copy_from_slice(&numbers[run]));
        }
        blocks
    }

    /// Four of its own sites at a time meet each block, which keeps the multipliers busy.
    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, kernel: Kernel, dimension: usize, room: &mut [Block]) {
        let (blocks, zero) = (room.len() / (dimension + 2), f64x8::splat(simd, 0.0));
        let (axes, rest) = room.split_at_mut(dimension * blocks);
        let (coefficients, sums) = rest.split_at_mut(blocks);
        for first in (0..self.own.len()).step_by(4) {
            let (home, lanes, mut own) = (first / 8, first % 8..first % 8 + 4, [zero; 4]);
            let weights = &coefficients[home].0[lanes.clone()];
            for block in if self.meets_itself { home } else { self.own.len().div_ceil(8) }..blocks {
                let mut squares = [zero; 4];
                for axis in 0..dimension {
                    let others = f64x8::from_slice(simd, &axes[axis * blocks + block].0);
                    for (square, &x) in squares.iter_mut().zip(&axes[axis * blocks + home].0[lanes.clone()]) {
                        *square = if axis == 0 {
                            (others - x) * (others - x)
                        } else {
                            (others - x).mul_add(others - x, *square)
                        };
                    }
                }
                let (shapes, theirs) = (kernel.quick_shapes(squares), f64x8::from_slice(simd, &coefficients[block].0));
                let mut back = f64x8::from_slice(simd, &sums[block].0);
                for lane in 0..4 {
                    (own[lane], back) =
                        (shapes[lane].mul_add(theirs, own[lane]), shapes[lane].mul_add(weights[lane], back));
                }
                // Their own block is summed one way, as each of its sites comes here in turn.
                if block != home {
                    back.store_slice(&mut sums[block].0);
                }
            }
            for (sum, own) in sums[home].0[lanes].iter_mut().zip(own) {
                *sum += own.reduce_sum();
            }
        }
    }
}
