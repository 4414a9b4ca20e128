//! The sites of a plan that is being edited, in a tree that follows its rows.

use std::collections::{BTreeMap, HashMap};

use glam::DVec2;

use super::rows::{Revision, Row};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::multipole::complex::Movable;
use crate::plan::from_series::LEAF_SIZE;
use crate::simd::exact_sum;
use crate::spline::{Form, Model, Radial, RadialColumn, Spline};

/// A site is known by its local position, since its slot and its number change.
pub(super) type Key = [u64; 2];

pub(super) fn key(position: DVec2) -> Key {
    (position + 0.0).to_array().map(f64::to_bits)
}

fn local(model: &Model, site: &[f64]) -> DVec2 {
    DVec2::new(model.frame.local(0, site[0]), model.frame.local(1, site[1]))
}

/// The form of a 2-D thin-plate spline.
pub(super) fn radial(model: &Model) -> Option<&Radial> {
    match &model.form {
        Form::Radial(radial) if (radial.kernel, radial.axes.len()) == (Kernel::ThinPlate, 2) => Some(radial),
        _ => None,
    }
}

/// The same spline in a frame that also holds a map, so that sites can go anywhere on that.
pub(super) fn framing(spline: &Spline, map: &Bounds) -> Option<Spline> {
    let (old, form) = (&spline.model.frame, radial(&spline.model).filter(|_| spline.degree() == Some(1))?);
    if old.corners(map).concat().iter().all(|x| x.abs() < 0.999) {
        return Some(spline.clone());
    }
    let frame = Frame::around(&spline.bounds().union(map).ok()?);
    let (axes, ratio) =
        (frame.axes(&spline.sites(), form.rows.iter().map(|&row| row as usize)), frame.scale / old.scale);
    let column = |own: &RadialColumn| {
        let coefficients: Vec<f64> = own.coefficients.iter().map(|own| own * ratio * ratio).collect();
        // A change of scale adds a multiple of q to each kernel, and the side conditions sum those to a constant.
        let squares =
            exact_sum(coefficients.iter().zip(&axes[0]).zip(&axes[1]).map(|((own, x), y)| own * (x * x + y * y)));
        let (slope, origin) = (DVec2::from_slice(&own.polynomial[1..]), local(&spline.model, &frame.origin));
        let height = own.polynomial[0] + slope.dot(origin) + 2.0 * ratio.log2() * squares;
        RadialColumn { coefficients, polynomial: vec![height, ratio * slope.x, ratio * slope.y] }
    };
    let columns = form.columns.iter().map(column).collect();
    let form = Form::Radial(Radial { kernel: form.kernel, rows: form.rows.clone(), axes, columns });
    Some(Spline::new(Model { frame, form, ..Model::clone(&spline.model) }))
}

fn position(radial: &Radial, site: usize) -> DVec2 {
    DVec2::new(radial.axes[0][site], radial.axes[1][site])
}

/// What a revision does to the sites. Rows are numbered as afterwards.
#[derive(Default)]
pub(super) struct Moves {
    /// Each with its number among the sites.
    pub removed: Vec<(DVec2, usize)>,
    pub added: Vec<(DVec2, usize)>,
    /// The sites that stay and get other values, each with its row and its values before.
    pub revalued: Vec<(DVec2, usize, Vec<f64>)>,
    /// The sites that stay and whose rows may have other numbers, each with all its rows.
    renumbered: Vec<(DVec2, Vec<usize>)>,
}

#[derive(Clone)]
pub(super) struct Tracker {
    pub tree: Movable,
    /// Whether the tree holds edits that the model does not.
    is_ahead: bool,
    /// The rows of each site that has several.
    repeats: HashMap<Key, Vec<usize>>,
}

impl Tracker {
    pub fn new(spline: &Spline) -> Option<Self> {
        let (radial, tree) = (radial(&spline.model)?, Movable::new(spline.columns(), LEAF_SIZE));
        let mut tracker = Self { tree, is_ahead: true, repeats: HashMap::new() };
        tracker.catch_up(radial)?;
        for (row, site) in spline.sites().rows().enumerate().filter(|_| radial.rows.len() < spline.sites().len()) {
            let at = local(&spline.model, site);
            let first = radial.rows[tracker.site_at(at)?] as usize;
            if row != first {
                tracker.repeats.entry(key(at)).or_insert(vec![first]).push(row);
            }
        }
        Some(tracker)
    }

    /// Drops what an edit that was given up has left in the tree. Its nodes stay, as accounts go by their numbers.
    pub fn catch_up(&mut self, radial: &Radial) -> Option<()> {
        if self.is_ahead {
            self.tree.clear();
            for site in 0..radial.rows.len() {
                let coefficients: Vec<f64> = radial.columns.iter().map(|column| column.coefficients[site]).collect();
                self.tree.insert(site as u32, position(radial, site), &coefficients)?;
            }
        }
        self.is_ahead = false;
        Some(())
    }

    /// The number of the site at a position.
    pub fn site_at(&self, position: DVec2) -> Option<usize> {
        self.tree.find(position).map(|slot| self.tree.tree.order[slot] as usize)
    }

    /// The rows of one of the model's sites.
    pub fn rows_of(&self, radial: &Radial, site: usize) -> Vec<usize> {
        self.repeats.get(&key(position(radial, site))).cloned().unwrap_or_else(|| vec![radial.rows[site] as usize])
    }

    /// `None` if a site would leave the frame or gain a second row, or if one that has several would change.
    pub fn moves(&self, spline: &Spline, revision: &Revision) -> Option<Moves> {
        let (model, mut moves) = (&*spline.model, Moves::default());
        let mut by_site = BTreeMap::<Key, [Vec<usize>; 2]>::new();
        let leaving = revision.leaving(spline).map(|row| (0, row, local(model, spline.sites().row(row))));
        for (side, row, at) in leaving.chain(revision.rows.iter().map(|(&row, own)| (1, row, local(model, &own.site))))
        {
            (at.abs().max_element() < 1.0).then(|| by_site.entry(key(at)).or_default()[side].push(row))?;
        }
        for (own, [left, come]) in by_site {
            let at = DVec2::from(own.map(f64::from_bits));
            if let Some(rows) = self.repeats.get(&own) {
                let is_same = |(&old, new): (&usize, &usize)| Row::of(spline, old) == revision.rows[new];
                (left.len() == come.len() && left.iter().zip(&come).all(is_same)).then_some(())?;
                let mut rows: Vec<usize> = rows.iter().copied().filter(|row| !left.contains(row)).chain(come).collect();
                rows.sort_unstable();
                moves.renumbered.push((at, rows));
                continue;
            }
            match (left.first().map(|&row| Row::of(spline, row)), &come[..]) {
                (Some(old), &[row]) if old.weight == revision.rows[&row].weight => {
                    moves.revalued.extend((old.values != revision.rows[&row].values).then_some((at, row, old.values)));
                    moves.renumbered.push((at, come));
                }
                (Some(_), [] | [_]) => {
                    moves.removed.push((at, self.site_at(at)?));
                    moves.added.extend(come.first().map(|&row| (at, row)));
                }
                (None, &[row]) if self.tree.find(at).is_none() => moves.added.push((at, row)),
                _ => return None,
            }
        }
        Some(moves)
    }

    /// Makes the moves in the tree, where new sites have no coefficients yet. Gives the numbers that are now spare.
    pub fn advance(&mut self, radial: &Radial, moves: &Moves) -> Option<Vec<usize>> {
        self.is_ahead = true;
        let mut spare = Vec::new();
        for &(at, site) in &moves.removed {
            spare.push(site);
            self.tree.remove(self.tree.find(at)?);
        }
        let (mut unused, zeros) = (radial.rows.len().., vec![0.0; radial.columns.len()]);
        for &(at, _) in &moves.added {
            self.tree.insert(spare.pop().or_else(|| unused.next())? as u32, at, &zeros)?;
        }
        Some(spare)
    }

    /// Makes the same moves in the model's form, and gives it the tree's coefficients at some positions.
    pub fn commit(&mut self, model: &mut Model, moves: &Moves, mut spare: Vec<usize>, changed: &[DVec2]) {
        let Form::Radial(radial) = &mut model.form else { return };
        radial.resize(radial.rows.len() + moves.added.len().saturating_sub(moves.removed.len()));
        let firsts = moves.renumbered.iter().map(|(at, rows)| (*at, rows[0]));
        for (at, row) in moves.added.iter().copied().chain(firsts) {
            let Some(site) = self.site_at(at) else { continue };
            (radial.rows[site], radial.axes[0][site], radial.axes[1][site]) = (row as u32, at.x, at.y);
        }
        let several = moves.renumbered.iter().filter(|own| own.1.len() > 1);
        self.repeats.extend(several.map(|(at, rows)| (key(*at), rows.clone())));
        spare.sort_unstable();
        for site in spare.into_iter().rev() {
            radial.swap_remove(site);
            if let Some(slot) = (site < radial.rows.len()).then(|| self.tree.find(position(radial, site))).flatten() {
                self.tree.tree.order[slot] = site as u32;
            }
        }
        let (nugget, columns) =
            (model.smoothing / model.frame.scale.powi(2) / Kernel::ThinPlate.factor(), radial.columns.len());
        for slot in changed.iter().chain(moves.renumbered.iter().map(|own| &own.0)).filter_map(|&at| self.tree.find(at))
        {
            let site = self.tree.tree.order[slot] as usize;
            let (rows, weight) = (self.rows_of(radial, site), |row: &usize| *model.weights.get(*row).unwrap_or(&1.0));
            for (column, own) in radial.columns.iter_mut().enumerate() {
                own.coefficients[site] = self.tree.sums[column].coefficients[slot];
                let given: f64 = rows.iter().map(|row| weight(row) * model.values[row * columns + column]).sum();
                let fitted = (given - nugget * own.coefficients[site]) / rows.iter().map(weight).sum::<f64>();
                rows.iter().for_each(|row| model.fitted[row * columns + column] = fitted);
            }
        }
        self.is_ahead = false;
    }
}
