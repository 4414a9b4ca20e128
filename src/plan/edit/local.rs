//! Edits of a 2-D thin-plate spline that touch only what they change.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use glam::DVec2;

use super::correction::{Account, Demand, Entries};
use super::mirror::Mirror;
use super::room::{Room, Written};
use super::rows::Revision;
use super::tracker::{Moves, Tracker, key, radial};
use crate::grid::Bounds;
use crate::multipole::{Cube, ErrorBound};
use crate::output::Output;
use crate::plan::allowance::Allowance;
use crate::plan::build::{Budget, Subtree, rebuild, values_at};
use crate::plan::from_series::FromSeries;
use crate::plan::{Accuracy, Cells, Field, Plan, compile, packed, single};
use crate::spline::{Form, Spline, middle_and_range};

/// The cells' share of the tolerance. docs/accuracy.md says where the rest goes.
const FOR_CELLS: f64 = 0.5;
/// The share that each sum in an [`Account`] may reach.
const FOR_EACH_SUM: f64 = 0.01;
/// Within these multiples of the range that a column was planned for, a relative tolerance's shares hold.
const RANGES: std::ops::RangeInclusive<f64> = 0.85..=3.0;
/// About the most that the sums add to a site's residual, as a share of the tolerance.
pub(super) const FOR_RESIDUALS: f64 = 5.0 * FOR_EACH_SUM;

#[derive(Clone)]
pub(in crate::plan) struct Editing {
    sites: Tracker,
    columns: Vec<Column>,
}

#[derive(Clone)]
struct Column {
    range: f64,
    budget: Budget,
    account: Account,
    room: Room,
    mirror: Mirror,
}

/// All that some edits write over. Applying one gives another, which takes it back.
pub(super) struct Patch {
    revision: Revision,
    columns: Vec<ColumnPatch>,
}

struct ColumnPatch {
    coefficients: Vec<(DVec2, f64)>,
    polynomial: Vec<f64>,
    entries: Entries,
    cells: Vec<(Cube, Subtree<f32>)>,
}

/// A plan whose edits are local, if the spline can have one. Only a map has a `region`.
pub(super) fn plan(spline: &Spline, accuracy: Accuracy, region: Option<&Bounds>) -> Option<Plan> {
    let (count, for_cells) = (radial(&spline.model)?.rows.len(), accuracy.scaled(FOR_CELLS));
    for_cells.check_floor(spline).ok().filter(|()| spline.degree() == Some(1))?;
    let Cells::Single(mut fields) = single(spline, for_cells, region, &Allowance::unlimited())? else { return None };
    let column = |(column, field): (usize, &mut Field<f32>)| {
        let budget = compile::budget::<f32>(spline, column, for_cells, region, true);
        let allowed = ErrorBound { value: FOR_EACH_SUM * accuracy.error(spline, column), slope: budget.total.slope };
        // A flat map has hardly any cells yet, so it is given room for those of rough ground.
        let expected = region.map(|_| 1024 + 20 * count / budget.near_sites);
        let (mirror, room) = (Mirror::new(field, expected), Room::new(field, 0.25, [expected.unwrap_or(0), 0]));
        Column { range: spline.range(column), budget, account: Account::new(allowed), room, mirror }
    };
    let editing =
        Editing { sites: Tracker::new(spline)?, columns: fields.iter_mut().enumerate().map(column).collect() };
    let plan = Plan::of_cells(spline, accuracy, region.cloned(), Cells::Single(fields));
    Some(Plan { editing: Some(Arc::new(editing)), ..plan })
}

impl Plan {
    /// Gives the patch that takes the edits back; or `None`, with the spline and the cells as they were, if they need a
    /// fresh fit.
    pub(super) fn edit_locally(&mut self, revision: &Revision, is_draft: bool) -> Option<Patch> {
        let moves = self.moves(revision)?;
        let keeps_range = |(own, [low, high]): (&Column, [f64; 2])| {
            RANGES.contains(&(middle_and_range([low, high].into_iter()).1 / own.range))
        };
        let extremes = self.extremes_after(revision);
        if let Accuracy::Relative(_) = self.accuracy {
            self.editing.as_ref()?.columns.iter().zip(extremes.iter().copied()).all(keeps_range).then_some(())?;
        }
        let (editing, Cells::Single(fields)) = (Arc::make_mut(self.editing.as_mut()?), &*self.cells) else {
            return None;
        };
        let (spare, columns) = editing.solve((&self.spline, fields), (revision, &moves), is_draft)?;
        self.commit(&Patch { revision: revision.clone(), columns }, &moves, spare, extremes)
    }

    /// Applies a patch that was made for the plan as it is now, and gives the one that takes it back.
    pub(super) fn apply(&mut self, patch: &Patch) -> Option<Patch> {
        let moves = self.moves(&patch.revision)?;
        let sites = &mut Arc::make_mut(self.editing.as_mut()?).sites;
        let spare = sites.advance(radial(&self.spline.model)?, &moves)?;
        for (column, own) in patch.columns.iter().enumerate() {
            for &(at, coefficient) in &own.coefficients {
                sites.tree.set(column, sites.tree.find(at)?, coefficient);
            }
            sites.tree.sums[column].balance();
        }
        self.commit(patch, &moves, spare, self.extremes_after(&patch.revision))
    }

    fn moves(&mut self, revision: &Revision) -> Option<Moves> {
        let sites = &mut Arc::make_mut(self.editing.as_mut()?).sites;
        sites.catch_up(radial(&self.spline.model)?)?;
        sites.moves(&self.spline, revision)
    }

    fn extremes_after(&self, revision: &Revision) -> Vec<[f64; 2]> {
        let (values, columns) = (&self.spline.model.values, self.extremes.len());
        let after = |(column, &before): (usize, &[f64; 2])| {
            revision.extremes(&self.spline, before, |row| values[row * columns + column], |row| row.values[column])
        };
        self.extremes.iter().enumerate().map(after).collect()
    }

    /// Brings the model and the cells up to the sites' tree, which has the patch already.
    fn commit(&mut self, patch: &Patch, moves: &Moves, spare: Vec<usize>, extremes: Vec<[f64; 2]>) -> Option<Patch> {
        let (Patch { revision, columns }, (bounds, mut back)) = (patch, self.foresee(patch, moves)?);
        let (editing, Cells::Single(fields)) = (Arc::make_mut(self.editing.as_mut()?), Arc::make_mut(&mut self.cells))
        else {
            return None;
        };
        let model = Arc::make_mut(&mut self.spline.model);
        revision.apply(model);
        let changed: Vec<DVec2> = columns.iter().flat_map(|own| &own.coefficients).map(|own| own.0).collect();
        editing.sites.commit(model, moves, spare, &changed);
        (model.bounds, self.extremes) = (bounds, extremes);
        let Form::Radial(radial) = &mut model.form else { return None };
        for (index, (own, column)) in columns.iter().zip(&mut editing.columns).enumerate() {
            let (back, field) = (&mut back.columns[index], &mut fields[index]);
            back.polynomial = std::mem::replace(&mut radial.columns[index].polynomial, own.polynomial.clone());
            back.entries = column.account.book(&own.entries);
            // The host uploads only the mirror, so what is written in the CPU's own cells is of no interest.
            let (cubes, unread) = (Vec::from_iter(own.cells.iter().map(|own| own.0)), &mut Written::default());
            back.cells = own
                .cells
                .iter()
                .map(|(cube, cells)| (*cube, column.room.replace(field, *cube, cells, unread)))
                .collect();
            let is_relaid = column.mirror.follow(field, &cubes);
            self.history.note(cubes, is_relaid);
        }
        self.relief.forget(columns[0].cells.iter().map(|own| own.0));
        let (report, range) = (&mut model.report, middle_and_range(self.extremes[0].into_iter()).1);
        report.warnings.clear();
        report.effective_dof = (model.smoothing == 0.0).then_some(radial.rows.len() as f64);
        report.residual = report.residual.max(FOR_RESIDUALS * self.accuracy.of_range(range) / range);
        report.target = report.target.max(report.residual);
        Some(back)
    }

    /// The sites' box after a patch, and the rows and coefficients that it will write over.
    fn foresee(&self, patch: &Patch, moves: &Moves) -> Option<(Bounds, Patch)> {
        let (spline, sites) = (&self.spline, &self.editing.as_ref()?.sites);
        let (model, radial, revision) = (&spline.model, radial(&spline.model)?, patch.revision.inverse(spline));
        let along = |axis: usize| {
            let before = [model.bounds.min()[axis], model.bounds.max()[axis]];
            patch.revision.extremes(spline, before, |row| model.sites[2 * row + axis], |row| row.site[axis])
        };
        let [[west, east], [south, north]] = [0, 1].map(along);
        let is_new: HashSet<_> = moves.added.iter().map(|own| key(own.0)).collect();
        let column = |(column, own): (usize, &ColumnPatch)| {
            let kept = own.coefficients.iter().map(|own| own.0).filter(|&at| !is_new.contains(&key(at)));
            let numbered = kept.filter_map(|at| Some((at, sites.site_at(at)?))).chain(moves.removed.iter().copied());
            let coefficients = numbered.map(|(at, site)| (at, radial.columns[column].coefficients[site])).collect();
            ColumnPatch { coefficients, polynomial: Vec::new(), entries: Entries::default(), cells: Vec::new() }
        };
        let columns = patch.columns.iter().enumerate().map(column).collect();
        Some((Bounds::new([west, south], [east, north]).ok()?, Patch { revision, columns }))
    }

    /// The words that edits have written since the last call, each run with its place in the packed plan.
    pub(super) fn take_written(&mut self) -> Vec<(usize, Vec<u32>)> {
        let is_written = |editing: &&mut Arc<Editing>| editing.columns.iter().any(|own| !own.mirror.is_clean());
        let Some(editing) = self.editing.as_mut().filter(is_written) else { return Vec::new() };
        let starts = packed::starts(&editing.narrowed());
        let parts = Arc::make_mut(editing).columns.iter_mut().zip(starts);
        parts.flat_map(|(column, starts)| column.mirror.take_written(starts)).collect()
    }
}

impl Editing {
    /// The fields as shaders read them, with room to grow.
    pub(in crate::plan) fn narrowed(&self) -> Vec<&Field<u32>> {
        self.columns.iter().map(|own| &own.mirror.field).collect()
    }

    /// Makes the edits in the sites' tree. Gives the sites' numbers that are now spare, and what the plan will need.
    fn solve(
        &mut self,
        (spline, fields): (&Spline, &[Field<f32>]),
        (revision, moves): (&Revision, &Moves),
        is_draft: bool,
    ) -> Option<(Vec<usize>, Vec<ColumnPatch>)> {
        let (model, radial) = (&*spline.model, radial(&spline.model)?);
        let before =
            (0..fields.len()).map(|column| self.at_new_sites(spline, column, moves)).collect::<Option<Vec<_>>>()?;
        let (sites, given) = (&mut self.sites, |row: usize| &revision.rows[&row]);
        let spare = sites.advance(radial, moves)?;
        let new_weights: HashMap<_, _> = moves.added.iter().map(|&(at, row)| (key(at), given(row).weight)).collect();
        let solve = |(column, Column { budget, account, range, .. }): (usize, &mut Column)| {
            let weight_in_slot = &|slot: usize| {
                let of_rows = || {
                    let rows = sites.rows_of(radial, sites.tree.tree.order[slot] as usize).into_iter();
                    rows.map(|row| model.weights.get(row).unwrap_or(&1.0)).sum()
                };
                new_weights.get(&key(sites.tree.position(slot))).copied().unwrap_or_else(of_rows)
            };
            let added =
                moves.added.iter().zip(&before[column]).map(|(&(at, row), old)| (at, given(row).values[column] - old));
            // What earlier corrections have left at such a site is made up for too.
            let revalued = (moves.revalued.iter())
                .map(|(at, row, old)| (*at, given(*row).values[column] - old[column] - account.left_at(*at)));
            let rises = added.chain(revalued).map(|(at, rise)| Some((sites.tree.find(at)?, rise)));
            let demand = Demand {
                removed: moves
                    .removed
                    .iter()
                    .map(|&(at, site)| (at, radial.columns[column].coefficients[site]))
                    .collect(),
                rises: rises.collect::<Option<BTreeMap<_, _>>>()?,
                smoothing: model.smoothing / model.frame.scale.powi(2),
                weight_in_slot,
                map: budget.region.as_ref().map(|corners| corners.each_ref().map(|own| DVec2::from_slice(own))),
                is_draft,
            };
            let (mut correction, tree) = (account.correct(&sites.tree, &demand)?, &mut sites.tree);
            let mut coefficients = Vec::new();
            for (&slot, &change) in correction.slots.iter().zip(&correction.terms.coefficients) {
                coefficients.push((tree.position(slot), tree.sums[column].coefficients[slot] + change));
                tree.set(column, slot, tree.sums[column].coefficients[slot] + change);
            }
            tree.sums[column].balance();
            let terms = correction.terms.polynomial.iter().zip(&radial.columns[column].polynomial);
            let polynomial: Vec<f64> = terms.map(|(change, old)| change + old).collect();
            if correction.reaches_outside {
                let roots = (1..budget.shells).flat_map(|shell| (0..16).map(move |root| (shell, root)));
                let outer = roots.filter(|&(shell, root)| !Cube::is_inner(shell, root, 2));
                correction.stale.extend(outer.map(|(shell, root)| Cube::root(shell, root)));
            }
            let far =
                FromSeries::new(tree.sums[column].on(&tree.tree), &polynomial, budget, budget.total.value / *range);
            let cells = rebuild(&far, &fields[column], budget, &correction.stale)?;
            Some(ColumnPatch { coefficients, polynomial, entries: correction.entries, cells })
        };
        Some((spare, self.columns.iter_mut().enumerate().map(solve).collect::<Option<_>>()?))
    }

    /// One column's values before the edits, where they add sites.
    fn at_new_sites(&self, spline: &Spline, column: usize, moves: &Moves) -> Option<Vec<f64>> {
        /// Up to so many terms, direct sums are quicker than a descent through the series.
        const DIRECT: usize = 500_000;
        let (radial, points) = (radial(&spline.model)?, Vec::from_iter(moves.added.iter().map(|own| own.0)));
        if points.len() <= 2 || points.len() * radial.rows.len() <= DIRECT {
            let sum = |at: DVec2| {
                let mut value = [0.0];
                radial.jet(column, &at.to_array(), Output::Value, &mut value);
                value[0]
            };
            return Some(points.into_iter().map(sum).collect());
        }
        let (Column { budget, account, range, .. }, tree) = (&self.columns[column], &self.sites.tree);
        let total = ErrorBound { value: 0.1 * account.allowed.value, slope: f64::INFINITY };
        let budget = &Budget { total, near_sites: 200, ..budget.clone() };
        let polynomial = &radial.columns[column].polynomial;
        values_at(
            &FromSeries::new(tree.sums[column].on(&tree.tree), polynomial, budget, total.value / range),
            budget,
            &points,
        )
    }
}
