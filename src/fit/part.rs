//! What a grid's fit has beside its rows, when it is one part of a larger survey.

use std::fmt;
use std::sync::Arc;

use super::gaps::Ways;
use super::multigrid::Stencil;

/// What a fit otherwise takes from all its rows, beside its `Scales`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Whole {
    /// The middle and the width of the values.
    pub level: f64,
    pub range: f64,
    pub sites: usize,
    /// The mean number of sites in a cell that has any.
    pub crowding: f64,
}

/// Points that have been added into the equations.
pub(crate) struct Part {
    pub(super) whole: Whole,
    pub(super) stencil: Option<Arc<Stencil>>,
    /// That of the stencil's points, for heights less the level and over the range.
    pub(super) load: Vec<f64>,
    pub(super) ways: Option<Ways>,
    /// The height of each node to start from, or none.
    pub(super) start: Vec<f64>,
}

impl fmt::Debug for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Part").field("whole", &self.whole).finish_non_exhaustive()
    }
}
