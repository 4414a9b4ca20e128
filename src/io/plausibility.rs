//! What looks wrong with points that were read without fault.

use super::names::are_degrees;
use super::{Table, TableReader};
use crate::error::{Hint, Role, Warning, WarningKind};
use crate::grid::Bounds;
use crate::points::Points;

/// Adds the warnings about a table, which must have rows.
pub(super) fn check(table: &mut Table, request: &TableReader) {
    let Ok(bounds) = Bounds::around(table.sites()) else { return };
    let (coordinates, values) = table.names.split_at(table.dimension);
    let mut found = Vec::new();
    if request.outlines.is_some() {
        return;
    }
    if let Some(sites) = &request.near {
        found.extend(swapped(&bounds, sites, table).or_else(|| elsewhere(&bounds, sites)));
    } else if request.likely_value.is_some() {
        found.extend(strays(table, &bounds).map(|warning| table.locate_warning(&warning)));
    } else if request.query_dimension.is_none() {
        found.extend(strays(table, &bounds).map(|warning| table.locate_warning(&warning)));
        let on_map = if table.is_on_map { Bounds::around(table.values()).ok() } else { None };
        let misfit = table.crs.as_ref().and_then(|crs| crs.misfit(on_map.as_ref().unwrap_or(&bounds)));
        let by_crs = table
            .crs
            .as_ref()
            .and_then(|crs| crs.unit)
            .map(|unit| unit.is_angle && table.dimension > 1 && !table.is_on_map);
        if let Some(misfit) = misfit {
            found.push(misfit);
        } else if by_crs.unwrap_or_else(|| are_degrees(coordinates)) {
            found.extend(squashed(&bounds).into_iter().chain(straddling(&table.sites())));
        }
        if request.is_landmarks && are_degrees(values) {
            found.extend(straddling(&table.values()));
        }
    }
    if request.is_landmarks {
        found.iter_mut().for_each(|own| own.note.advice.retain(|advice| *advice != Hint::UseSphere.into()));
    }
    found.dedup();
    table.warnings.extend(found);
}

fn squashed(bounds: &Bounds) -> Option<Warning> {
    let latitude = bounds.min()[1].midpoint(bounds.max()[1]);
    let squash = latitude.to_radians().cos();
    let text = format!(
        "the coordinates are longitude and latitude, and at latitude {latitude:.0}° a degree east is only \
         {squash:.2} of a degree north, which distorts the surface"
    );
    (latitude.abs() <= 90.0 && squash < 0.9)
        .then(|| Warning::of(WarningKind::CoordinateSystem, text).advise(Hint::Project).advise(Hint::UseSphere))
}

/// Longitudes straddle their seam if they leave one wide gap, and it is not the one across the seam.
pub(super) fn straddling(sites: &Points) -> Option<Warning> {
    let mut is_met = [false; 541];
    for site in sites.rows() {
        *is_met.get_mut(usize::try_from((site[0] + 180.0).floor() as i64).ok()?)? = true;
    }
    let met: Vec<usize> = (0..is_met.len()).filter(|&degree| is_met[degree]).collect();
    let mut gaps: Vec<usize> = met.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    let (widest, across) = (gaps.pop()?, 360usize.saturating_sub(met[met.len() - 1] - met[0]));
    let text = if met[met.len() - 1] > 360 {
        "the longitudes straddle 0°, so neighbours across it are taken to be far apart; subtract 360 from those above 180"
    } else {
        "the longitudes straddle 180°, so neighbours across it are taken to be far apart; add 360 to the negative ones"
    };
    (widest >= 60 && widest > 2 * across.max(gaps.pop().unwrap_or(0)))
        .then(|| Warning::of(WarningKind::CoordinateSystem, text).advise(Hint::UseSphere))
}

/// A few sites that are very far from all the others, as a dropped digit or a lost fix leaves them.
fn strays(table: &Table, bounds: &Bounds) -> Option<Warning> {
    const FAR: f64 = 50.0;
    let (count, sites) = (table.places.len(), table.sites());
    let middle_part = |axis: usize| {
        let mut sample: Vec<f64> = sites.rows().step_by(count.div_ceil(1000)).map(|site| site[axis]).collect();
        sample.sort_by(f64::total_cmp);
        let cut = sample.len().div_ceil(20);
        [sample[cut], sample[sample.len() - 1 - cut]]
    };
    let parts: Vec<[f64; 2]> =
        (0..table.dimension).filter(|_| count > 5 && table.dimension > 1).map(middle_part).collect();
    let reach = FAR * parts.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let is_far = |site: &[f64]| site.iter().zip(&parts).any(|(x, [low, high])| (low - x).max(x - high) > reach);
    (reach > 0.0 && (is_far(bounds.min()) || is_far(bounds.max()))).then_some(())?;
    let rows: Vec<usize> = (0..count).filter(|&row| is_far(sites.row(row))).collect();
    let text = format!(
        "the sites in {{rows}} lie more than {FAR} times as far away as the others are wide, the first at \
         {{positions}}; remove them if they are mistakes"
    );
    let first = sites.positions(rows.get(..1)?);
    (rows.len() <= count.div_ceil(100)).then(|| Warning::of(WarningKind::SuspectRows, text).at(rows).lying_at(first))
}

/// Queries that are far from the sites, and would be among them with x and y exchanged.
fn swapped(queries: &Bounds, sites: &Bounds, table: &Table) -> Option<Warning> {
    (table.dimension == 2).then_some(())?;
    let margin = sites.extent(0).max(sites.extent(1));
    let gap =
        |own: usize, axis: usize| (sites.min()[axis] - queries.max()[own]).max(queries.min()[own] - sites.max()[axis]);
    let is_within = |own: usize, axis: usize| gap(own, axis) <= 0.0 && queries.extent(own) <= 2.0 * margin;
    let text = "the queries lie far from the sites, and would lie among them with x and y swapped";
    let warning = Warning::of(WarningKind::Ambiguity, text).advise(Hint::ChooseColumns(Role::Queries));
    (gap(0, 0).max(gap(1, 1)) > margin && is_within(0, 1) && is_within(1, 0)).then_some(warning)
}

/// Queries that are all so far from the sites that they are likely to be in another coordinate system.
fn elsewhere(queries: &Bounds, sites: &Bounds) -> Option<Warning> {
    const FAR: f64 = 100.0;
    let axes = 0..sites.min().len().min(queries.min().len());
    let width = axes.map(|axis| sites.extent(axis)).fold(0.0, f64::max);
    let text = format!(
        "the queries lie more than {FAR} times as far from the sites as those are wide; are they in the same coordinate system?"
    );
    (sites.gap(queries) > FAR * width).then(|| Warning::of(WarningKind::CoordinateSystem, text))
}
