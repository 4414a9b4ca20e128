//! What some edits do to a model's rows.

use std::collections::{BTreeMap, HashMap};

use crate::error::{Error, ErrorKind, Result};
use crate::fit::{Duplicates, KernelProblem, Smoothing};
use crate::points::Points;
use crate::progress::Monitor;
use crate::spline::{Form, Model, Spline, UNLIMITED, extremes};

/// One change to the rows that a spline was fitted to, for [`Plan::edit`](crate::Plan::edit). Rows count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Edit<'a> {
    /// Adds a last row, of weight 1: its site, and its values.
    Add(&'a [f64], &'a [f64]),
    /// Removes a row. The last row takes its number, as in [`Vec::swap_remove`].
    Remove(usize),
    /// Gives a row another site.
    Move(usize, &'a [f64]),
    /// Gives a row other values.
    Revalue(usize, &'a [f64]),
    /// Gives a row another site, and other values.
    Replace(usize, &'a [f64], &'a [f64]),
}

#[derive(Clone, PartialEq)]
pub(super) struct Row {
    pub site: Vec<f64>,
    pub values: Vec<f64>,
    pub weight: f64,
}

impl Row {
    pub fn of(spline: &Spline, row: usize) -> Self {
        let weight = *spline.weights().get(row).unwrap_or(&1.0);
        Self { site: spline.sites().row(row).to_vec(), values: spline.values().row(row).to_vec(), weight }
    }
}

/// The net effect of some edits that have been checked.
#[derive(Clone)]
pub(super) struct Revision {
    /// The number of rows afterwards.
    pub count: usize,
    /// Those that are new, or other than they were, by their numbers.
    pub rows: BTreeMap<usize, Row>,
}

impl Revision {
    /// Each edit numbers the rows as those before it have left them.
    pub fn new(spline: &Spline, edits: &[Edit]) -> Result<Self> {
        check_editable(spline)?;
        let mut revision = Self { count: spline.sites().len(), rows: BTreeMap::new() };
        edits.iter().try_for_each(|&edit| revision.add(spline, edit))?;
        revision.rows.retain(|&row, own| row >= spline.sites().len() || *own != Row::of(spline, row));
        Ok(revision)
    }

    fn add(&mut self, spline: &Spline, edit: Edit) -> Result<()> {
        let (row, site, values) = match edit {
            Edit::Add(site, values) => (None, Some(site), Some(values)),
            Edit::Remove(row) => (Some(row), None, None),
            Edit::Move(row, site) => (Some(row), Some(site), None),
            Edit::Revalue(row, values) => (Some(row), None, Some(values)),
            Edit::Replace(row, site, values) => (Some(row), Some(site), Some(values)),
        };
        if let Some(row) = row.filter(|&row| row >= self.count) {
            return Err(Error::invalid(format!("there is no row with index {row} to edit, among {}", self.count)));
        }
        let mut take = |row: usize| self.rows.remove(&row).unwrap_or_else(|| Row::of(spline, row));
        if let Edit::Remove(row) = edit {
            self.count -= 1;
            let last = take(self.count);
            self.rows.extend((row < self.count).then_some((row, last)));
            return Ok(());
        }
        let mut own = row.map_or(Row { site: Vec::new(), values: Vec::new(), weight: 1.0 }, take);
        let row = row.unwrap_or(self.count);
        let parts =
            [(site, &mut own.site, spline.dimension(), "site"), (values, &mut own.values, spline.columns(), "value")];
        for (given, numbers, wanted, noun) in parts {
            let Some(given) = given else { continue };
            if given.len() != wanted {
                let found = given.len();
                let text =
                    format!("mixed dimensions: the {noun} for {{rows}} has {found} numbers, and others {wanted}");
                return Err(Error::invalid(text).at([row]));
            }
            Points::from_flat(given, wanted).check(noun).map_err(|error| error.at([row]))?;
            *numbers = given.to_vec();
        }
        self.count = self.count.max(row + 1);
        self.rows.insert(row, own);
        Ok(())
    }

    pub fn is_empty(&self, spline: &Spline) -> bool {
        self.rows.is_empty() && self.count == spline.sites().len()
    }

    /// The numbers of the spline's rows that are overwritten or cut off.
    pub fn leaving(&self, spline: &Spline) -> impl Iterator<Item = usize> {
        let before = spline.sites().len();
        self.rows.range(..before).map(|own| *own.0).chain(self.count..before)
    }

    /// The revision that would take this one back, once it has been applied to the spline.
    pub fn inverse(&self, spline: &Spline) -> Self {
        Self {
            count: spline.sites().len(),
            rows: self.leaving(spline).map(|row| (row, Row::of(spline, row))).collect(),
        }
    }

    /// The lowest and highest of one number in each row, afterwards. `old` gives it for the spline's rows.
    ///
    /// This looks at the other rows only if one that leaves had either.
    pub fn extremes(
        &self,
        spline: &Spline,
        mut before: [f64; 2],
        old: impl Fn(usize) -> f64,
        new: impl Fn(&Row) -> f64,
    ) -> [f64; 2] {
        if self.leaving(spline).any(|row| before.contains(&old(row))) {
            let kept = self.count.min(spline.sites().len());
            let edited = || self.rows.range(..kept).map(|own| *own.0);
            let runs = [0].into_iter().chain(edited().map(|row| row + 1)).zip(edited().chain([kept]));
            before = extremes(runs.flat_map(|(start, end)| start..end).map(old));
        }
        let [low, high] = extremes(self.rows.values().map(new));
        [before[0].min(low), before[1].max(high)]
    }

    /// Changes the sites, values and weights, and leaves the rows' fitted values equal to their given ones.
    pub fn apply(&self, model: &mut Model) {
        let dimension = model.frame.dimension();
        let columns = model.values.len() / (model.sites.len() / dimension);
        self.apply_to(&mut model.sites, dimension, |row| &row.site);
        self.apply_to(&mut model.values, columns, |row| &row.values);
        self.apply_to(&mut model.fitted, columns, |row| &row.values);
        if !model.weights.is_empty() {
            self.apply_to(&mut model.weights, 1, |row| std::slice::from_ref(&row.weight));
        }
    }

    fn apply_to(&self, numbers: &mut Vec<f64>, width: usize, part: fn(&Row) -> &[f64]) {
        numbers.resize(self.count * width, 0.0);
        self.rows.iter().for_each(|(row, own)| numbers[row * width..][..width].copy_from_slice(part(own)));
    }

    /// The edited spline, fitted afresh.
    pub fn refit(&self, spline: &Spline) -> Result<Spline> {
        check_complete(spline)?;
        if self.count == 0 {
            return Err(Error::new(ErrorKind::Degenerate, "too few sites: the edits would remove every row"));
        }
        let mut model = Model::clone(&spline.model);
        self.apply(&mut model);
        let edited = Spline::new(model);
        self.check_apart(spline, &edited)?;
        refit(edited)
    }

    /// Requires that no site has gained a second row. Those that had several may keep them.
    fn check_apart(&self, before: &Spline, after: &Spline) -> Result<()> {
        let key = |site: &[f64]| Vec::from_iter(site.iter().map(|x| (x + 0.0).to_bits()));
        let mut gains = HashMap::<Vec<u64>, isize>::new();
        self.rows.values().for_each(|row| *gains.entry(key(&row.site)).or_default() += 1);
        self.leaving(before).for_each(|row| *gains.entry(key(before.sites().row(row))).or_default() -= 1);
        let mut firsts = HashMap::new();
        for (row, site) in after.sites().rows().enumerate().filter(|own| gains.get(&key(own.1)) > Some(&0)) {
            if let Some(first) = firsts.insert(key(site), row) {
                let text = "the edit would put {rows} on one site, at {positions}; edit the row that is there instead";
                return Err(Error::new(ErrorKind::Duplicate, text).at([first, row]).lying_at(vec![site.to_vec()]));
            }
        }
        Ok(())
    }
}

/// Requires a spline that was fitted to all of its rows.
pub(super) fn check_complete(spline: &Spline) -> Result<()> {
    let text = "a robust fit that left out {rows} cannot be edited; fit the other rows alone, and edit that";
    let left_out = spline.weights().iter().position(|&weight| weight == 0.0);
    left_out.map_or(Ok(()), |row| Err(Error::invalid(text).at([row])))
}

pub(super) fn refit(old: Spline) -> Result<Spline> {
    let dimension = old.innermost().dimension();
    let usual = KernelProblem::usual(dimension);
    let own = KernelProblem::new(dimension, old.kernel().unwrap_or(usual.kernel), old.degree().unwrap_or(usual.degree));
    let problem = KernelProblem { smoothing: Smoothing::Given(old.smoothing()), duplicates: Duplicates::Mean, ..own };
    let solve = |sites: Points| problem.solve(sites, &old.values(), old.weights(), &Monitor::default());
    let mut new = match old.embedded() {
        Some(own) => solve(own.embed(&old.sites())?)?.embedded_in(own.space.clone(), old.sites())?,
        None => solve(old.sites())?,
    };
    let model = std::sync::Arc::make_mut(&mut new.model);
    (model.names, model.crs) = (old.model.names.clone(), old.model.crs.clone());
    Ok(new)
}

/// Requires a spline that keeps all that it takes to fit it again. Each edit asks, so this looks at no row.
pub(super) fn check_editable(spline: &Spline) -> Result<()> {
    let kind = match &spline.model.form {
        _ if spline.covariates().is_some() => "a spline with covariates",
        Form::Lattice(_) => "a grid or B-spline",
        _ if spline.limits() != UNLIMITED => "a spline with limits",
        Form::Pieces(pieces) if pieces.is_clamped() => "a spline with end slopes",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("{kind} cannot be edited; change its sites and fit it again")))
}
