//! Changes to the rows of a planned spline.
//!
//! Moving a site changes the surface only nearby, so the change is solved for on its neighbours, and only the
//! cells that it reaches are built again. Whatever cannot be done that way is a fresh fit and plan.

mod blocks;
mod correction;
mod history;
mod local;
mod mirror;
mod room;
mod rows;
mod tracker;

use std::sync::Arc;

pub use history::Change;
pub(super) use history::History;
use history::{Action, Step};
pub(super) use local::Editing;
pub use rows::Edit;
use rows::Revision;

use super::{Accuracy, Cells, Plan};
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::spline::Spline;

impl Spline {
    /// Like [`plan`](Self::plan), with what it takes to make the first [edit](Plan::edit) as quick as the others.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), and `InvalidInput` for a lattice, a spline with limits or end slopes, or a robust
    /// fit that left rows out.
    pub fn plan_for_edits(&self, tolerance: f64) -> Result<Plan> {
        self.plan_to_edit(Accuracy::relative(tolerance)?, None)
    }

    /// A plan for editing a game's `map`, that is within `error` of the spline in the values' own units.
    ///
    /// Its cells cover only the map, and no [change's region](Change::region) reaches beyond that. Its edits stay local
    /// however far the ground is raised, and wherever on the map a site goes. Gradients are within ten times the
    /// error over the sites' mean spacing.
    ///
    /// ```
    /// use thinplate::{Bounds, Edit, Spline};
    ///
    /// let sites: Vec<[f64; 2]> = (0..441).map(|at| [at % 21, at / 21].map(|step| 50.0 * f64::from(step))).collect();
    /// let map = Bounds::new([0.0, 0.0], [1000.0, 1000.0])?;
    /// let mut plan = Spline::fit(&sites, &[0.0; 441])?.plan_for_map(&map, 0.01)?;
    /// let stroke = plan.edit_all(&[Edit::Revalue(220, &[30.0]), Edit::Revalue(221, &[25.0])])?;
    /// assert!((plan.heightfield()?.height([500.0, 500.0]) - 30.0).abs() < 0.01);
    /// plan.undo(&stroke)?;
    /// assert_eq!(plan.heightfield()?.height([500.0, 500.0]), 0.0);
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`plan_for_edits`](Self::plan_for_edits), and `InvalidInput` unless the spline and the map are 2-D, the
    /// map has an area and the error is positive.
    pub fn plan_for_map(&self, map: &Bounds, error: f64) -> Result<Plan> {
        if (self.dimension(), map.min().len()) != (2, 2) || map.extent(0).min(map.extent(1)) == 0.0 {
            return Err(Error::invalid("a map needs 2-D sites, and 2-D bounds that have an area"));
        }
        if !(error > 0.0 && error.is_finite()) {
            return Err(Error::invalid(format!("the error that a map allows must be positive, not {error}")));
        }
        self.plan_to_edit(Accuracy::Ground(error), Some(map.clone()))
    }

    fn plan_to_edit(&self, accuracy: Accuracy, map: Option<Bounds>) -> Result<Plan> {
        rows::check_editable(self).and(rows::check_complete(self))?;
        // Earlier edits have used up some of the tolerance, and their account is gone.
        let is_worn = self.report().residual() >= local::FOR_RESIDUALS * accuracy.error(self, 0) / self.range(0);
        Plan::for_edits(&if is_worn { rows::refit(self.clone())? } else { self.clone() }, accuracy, map)
    }
}

impl Plan {
    /// Changes one row of the spline. The plan stays within its tolerance of a fresh fit to the new rows.
    ///
    /// For a 2-D thin-plate spline from [`Spline::plan_for_edits`], this takes milliseconds however many sites there
    /// are; `docs/games.md` has the exceptions. A clone of the plan or its spline keeps the old rows, and makes
    /// the next edit copy them. An edit that cannot be made is an error, and changes nothing.
    ///
    /// ```
    /// use thinplate::{Edit, Output, Spline};
    ///
    /// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
    /// let mut plan = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?.plan_for_edits(1e-5)?;
    /// plan.edit(Edit::Move(4, &[60.0, 50.0]))?;
    /// assert!((plan.points(&[[60.0, 50.0]], Output::Value)?[0] - 31.0).abs() < 1e-3);
    /// assert!(plan.edit(Edit::Add(&[0.0, 0.0], &[5.0])).is_err());
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` for a row that does not exist, numbers that do not suit it, or a spline that cannot be edited.
    /// `Duplicate` if another row has that site, and those of [`Builder::fit`](crate::Builder::fit) for the edited
    /// rows.
    pub fn edit(&mut self, edit: Edit) -> Result<Change> {
        self.edit_all(&[edit])
    }

    /// Makes any mix of edits with one solve, such as a brush's in one frame: all of them, or none.
    ///
    /// Each numbers the rows as those before it have left them. Only the last state counts, so two rows may swap sites.
    ///
    /// # Errors
    ///
    /// Those of [`edit`](Self::edit), and `InvalidInput` while there is a [draft](Self::draft).
    pub fn edit_all(&mut self, edits: &[Edit]) -> Result<Change> {
        if self.is_draft() {
            return Err(Error::invalid("the plan has a draft; settle it, or undo it, before other edits"));
        }
        let back = self.revise(Arc::new(Revision::new(&self.spline, edits)?), false)?;
        Ok(self.change(back))
    }

    /// Takes back the newest change that has not been undone, to the bit. Undo the change that this gives to redo it.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for any other change, or one of another plan.
    pub fn undo(&mut self, change: &Change) -> Result<Change> {
        let back = self.take(&change.back)?;
        Ok(self.change(back))
    }

    /// Shows some edits quickly, even at the edge of the data, where they would otherwise take many times as long.
    ///
    /// The surface goes through the edited rows and their neighbours, but further off it may be outside the tolerance
    /// until you [settle](Self::settle) it. A draft replaces the one before it, so give the whole of a drag each time,
    /// with rows numbered as before the first. [Undoing](Self::undo) its change drops it.
    ///
    /// # Errors
    ///
    /// Those of [`edit`](Self::edit), which leave the earlier draft.
    pub fn draft(&mut self, edits: &[Edit]) -> Result<Change> {
        self.instead_of_draft(|plan| plan.revise(Arc::new(Revision::new(&plan.spline, edits)?), true))
    }

    /// Whether there is a [draft](Self::draft) to settle.
    pub fn is_draft(&self) -> bool {
        self.history.draft.is_some()
    }

    /// Makes the edits of any [draft](Self::draft) within the tolerance. Undoing this change takes back the whole drag.
    ///
    /// # Errors
    ///
    /// Those of [`edit`](Self::edit), which leave the draft.
    pub fn settle(&mut self) -> Result<Change> {
        match self.history.draft.clone() {
            Some((revision, _)) => self.instead_of_draft(|plan| plan.revise(revision, false)),
            None => self.edit_all(&[]),
        }
    }

    fn instead_of_draft(&mut self, work: impl FnOnce(&mut Self) -> Result<Arc<Step>>) -> Result<Change> {
        let redo = self.history.draft.clone().map(|(_, back)| self.take(&back)).transpose()?;
        match work(self) {
            Ok(back) => Ok(self.change(back)),
            Err(error) => redo.map(|step| self.take(&step)).transpose().and(Err(error)),
        }
    }

    fn revise(&mut self, revision: Arc<Revision>, is_draft: bool) -> Result<Arc<Step>> {
        let back = if revision.is_empty(&self.spline) {
            Action::Nothing
        } else if let Some(patch) = self.edit_locally(&revision, is_draft) {
            Action::Apply(patch)
        } else {
            let spline = revision.refit(&self.spline)?;
            self.replace(match (&*self.cells, &self.region) {
                (Cells::Sum, Some(region)) => spline.plain_sum(region, self.tolerance())?,
                _ => Self::for_edits(&spline, self.accuracy, self.region.clone())?,
            })
        };
        Ok(self.advance(back, is_draft.then_some(revision)))
    }

    fn is_map(&self) -> bool {
        matches!(self.accuracy, Accuracy::Ground(_))
    }

    fn for_edits(spline: &Spline, accuracy: Accuracy, region: Option<Bounds>) -> Result<Self> {
        let local = match (accuracy, &region) {
            (Accuracy::Relative(_), None) => local::plan(spline, accuracy, None),
            (Accuracy::Ground(_), Some(map)) => {
                tracker::framing(spline, map).and_then(|own| local::plan(&own, accuracy, Some(map)))
            }
            _ => None,
        };
        local.map_or_else(|| Self::new(spline, accuracy, region), Ok)
    }
}
