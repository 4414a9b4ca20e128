//! What planning may cost, in time and in memory. Neither can be told beforehand, so both are watched.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};
use crate::memory;

/// The memory at hand is checked each time that the cells grow by so many bytes.
const STEP: usize = 4 << 20;

pub(super) struct Allowance {
    /// The cubes that may be examined, before summing directly would have been quicker.
    most: usize,
    /// Whether the plan serves one job only, so that quicker samples would not repay more cells.
    pub is_for_one_job: bool,
    spent: AtomicUsize,
    refusal: OnceLock<Error>,
}

impl Allowance {
    pub fn of(cubes: usize) -> Self {
        Self { most: cubes, is_for_one_job: true, spent: AtomicUsize::new(0), refusal: OnceLock::new() }
    }

    pub fn unlimited() -> Self {
        Self { is_for_one_job: false, ..Self::of(usize::MAX) }
    }

    pub fn is_spent(&self) -> bool {
        self.spent.load(Ordering::Relaxed) >= self.most || self.refusal.get().is_some()
    }

    /// Takes one more cube, if there is one left.
    pub fn spend(&self) -> Option<()> {
        (self.spent.fetch_add(1, Ordering::Relaxed) < self.most && self.refusal.get().is_none()).then_some(())
    }

    /// Notes that the cells have grown from `before` to `after` bytes. In the end they are copied into one array.
    pub fn hold(&self, [before, after]: [usize; 2]) {
        if before / STEP < after / STEP
            && let Err(error) = memory::require((after + 2 * STEP) as f64, "the rest of the plan")
        {
            self.refusal.get_or_init(|| error.advise("ask for a looser tolerance"));
        }
    }

    /// Fails if memory ran short.
    pub fn check_memory(&self) -> Result<()> {
        self.refusal.get().cloned().map_or(Ok(()), Err)
    }
}
