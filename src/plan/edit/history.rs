//! What edits have changed, and the steps that lead from one state of a plan back to another.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::local::Patch;
use super::rows::Revision;
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::multipole::Cube;
use crate::plan::Plan;
use crate::points::Points;

/// What some edits have changed in a plan. Keep it to [undo](Plan::undo) them.
///
/// It holds the rows and the cells that they replaced, or after a fresh fit the whole plan from before.
#[derive(Clone)]
pub struct Change {
    region: Bounds,
    /// Runs of words, each with its place among the packed plan's.
    writes: Option<Vec<(usize, Vec<u32>)>>,
    pub(super) back: Arc<Step>,
}

impl Change {
    /// A box, in the sites' units, outside which the plan gives the same samples as before. It can be vast, unless the
    /// plan is [for a map](crate::Spline::plan_for_map): then it lies on the map, and speaks only of that.
    pub fn region(&self) -> &Bounds {
        &self.region
    }

    /// Whether the plan was laid out anew. Then [pack](Plan::pack) it, and take its [origin](Plan::origin), again.
    pub fn is_whole(&self) -> bool {
        self.writes.is_none()
    }

    /// Unless it is whole, the bytes to write over the packed plan, each run with its offset.
    ///
    /// Offsets and lengths are multiples of 16, which is one texel.
    pub fn writes(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.writes.iter().flatten().map(|(word, words)| (4 * word, bytemuck::cast_slice(words)))
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn into_whole(self) -> Self {
        Self { writes: None, ..self }
    }
}

impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Change").field("region", &self.region).field("whole", &self.is_whole()).finish_non_exhaustive()
    }
}

/// The way from one state of a plan to another.
pub(super) struct Step {
    from: u64,
    to: u64,
    action: Action,
    /// The draft that the plan then has.
    draft: Option<Arc<Revision>>,
}

pub(super) enum Action {
    Nothing,
    Apply(Patch),
    Become(Box<Plan>),
}

#[derive(Clone)]
pub(in crate::plan) struct History {
    /// No two states have the same number, even in different plans. Clones share it until they are edited.
    state: u64,
    /// The edits that are only drafted, and the step that takes them back.
    pub(super) draft: Option<(Arc<Revision>, Arc<Step>)>,
    /// What the host has not yet been told: the cubes that have new cells, and whether the layout is new.
    rebuilt: Vec<Cube>,
    is_relaid: bool,
}

fn new_state() -> u64 {
    static STATES: AtomicU64 = AtomicU64::new(0);
    STATES.fetch_add(1, Ordering::Relaxed)
}

impl History {
    pub fn new() -> Self {
        Self { state: new_state(), draft: None, rebuilt: Vec::new(), is_relaid: false }
    }

    pub(super) fn note(&mut self, rebuilt: Vec<Cube>, is_relaid: bool) {
        self.rebuilt.extend(rebuilt);
        self.is_relaid |= is_relaid;
    }
}

impl Plan {
    /// Becomes another plan, and gives the action that takes that back.
    pub(super) fn replace(&mut self, other: Self) -> Action {
        let mut old = std::mem::replace(self, other);
        std::mem::swap(&mut self.history, &mut old.history);
        self.history.is_relaid = true;
        Action::Become(Box::new(old))
    }

    /// Notes that edits have led to a new state. `back` takes them back, and they may be only a `draft`.
    pub(super) fn advance(&mut self, back: Action, draft: Option<Arc<Revision>>) -> Arc<Step> {
        let is_same = matches!(back, Action::Nothing) && draft.is_none();
        self.arrive(if is_same { self.history.state } else { new_state() }, back, draft)
    }

    fn arrive(&mut self, state: u64, back: Action, draft: Option<Arc<Revision>>) -> Arc<Step> {
        let (left, to) = (self.history.draft.take(), std::mem::replace(&mut self.history.state, state));
        let back = Arc::new(Step { from: state, to, action: back, draft: left.map(|own| own.0) });
        self.history.draft = draft.map(|own| (own, back.clone()));
        back
    }

    /// Takes a step, and gives the one that leads back.
    pub(super) fn take(&mut self, step: &Step) -> Result<Arc<Step>> {
        let refusal = || Error::invalid("only the newest change of this plan that has not been undone can be undone");
        let back = match &step.action {
            _ if step.from != self.history.state => return Err(refusal()),
            Action::Nothing => Action::Nothing,
            Action::Apply(patch) => Action::Apply(self.apply(patch).ok_or_else(refusal)?),
            Action::Become(plan) => self.replace(Self::clone(plan)),
        };
        Ok(self.arrive(step.to, back, step.draft.clone()))
    }

    /// All that has changed since the last call.
    pub(super) fn change(&mut self, back: Arc<Step>) -> Change {
        let (written, cubes) = (self.take_written(), std::mem::take(&mut self.history.rebuilt));
        let everywhere = self
            .region
            .clone()
            .filter(|_| self.is_map())
            .unwrap_or_else(|| Bounds::everywhere(self.spline.dimension()));
        if std::mem::take(&mut self.history.is_relaid) {
            return Change { region: everywhere, writes: None, back };
        }
        let on_map = |corner: Vec<f64>| {
            corner.into_iter().enumerate().map(|(axis, x)| x.clamp(everywhere.min()[axis], everywhere.max()[axis]))
        };
        let corner = |cube: &Cube, side: f64| self.spline.model.frame.user(&cube.centre.map(|x| x + side * cube.half));
        let corners = cubes.iter().flat_map(|cube| [corner(cube, -1.0), corner(cube, 1.0)]);
        let mut corners: Vec<f64> = corners.flat_map(on_map).collect();
        // Where nothing has changed, any one point will do.
        if corners.is_empty() {
            corners.extend(on_map(self.spline.bounds().min().to_vec()));
        }
        let region = Bounds::around(Points::from_flat(&corners, self.spline.dimension()));
        Change { region: region.unwrap_or(everywhere), writes: Some(written), back }
    }
}
