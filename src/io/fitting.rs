//! From points that have been read to a spline that knows their names and their place.

use std::mem::take;
use std::sync::Arc;

use rayon::prelude::*;

use super::crs::Crs;
use super::points::Table;
use super::unit::Unit;
use crate::builder::Builder;
use crate::error::{Error, ErrorKind, Hint, Result, Warning, WarningKind};
use crate::fit::Duplicates;
use crate::points::Points;
use crate::spline::Spline;

/// Under smoothing, beside a site's weight. More would follow lines more closely, in more iterations.
pub(super) const LINE_WEIGHT: f64 = 100.0;

impl Builder<'_> {
    /// Fits a table with any weights and covariates that it has. Errors and warnings name the file's own rows.
    ///
    /// The spline keeps the columns' names and any coordinate system. Points of lidar and GIS files that share a
    /// position are merged, with a warning, unless [`duplicates`](Self::duplicates) says otherwise. Points with
    /// normals go to [`fit_surface`](Self::fit_surface). The table's [features](super::TableReader::features) are
    /// obeyed, and an [automatic](Self::auto) fit of contour lines keeps the ground [between](Self::contours) them.
    ///
    /// # Errors
    ///
    /// Those of [`fit`](Self::fit).
    pub fn fit_table(&self, mut table: Table) -> Result<Spline> {
        if let Some(crs) = table.crs.as_ref().filter(|crs| self.options.is_on_sphere && !crs.may_be_in_degrees()) {
            return Err(Error::invalid(format!(
                "a fit on the sphere needs longitude and latitude, and the sites are in {}",
                crs.name()
            )));
        }
        let (mut weights, (covariates, names)) = (take(&mut table.weights), table.take_covariates());
        let contours = || if table.is_of_contours() { table.level_lines() } else { Vec::new() };
        let mut options = self.clone().with_features(table.features.clone(), contours);
        if table.trusted > 0 {
            weights.resize(table.places.len(), 1.0);
            weights.iter_mut().rev().take(table.trusted).for_each(|weight| *weight *= LINE_WEIGHT);
            options.trusted = table.trusted;
        }
        if !names.is_empty() {
            options = options.covariates(&covariates, names);
        }
        if !weights.is_empty() {
            options = options.weights(&weights);
        }
        let merged = (!table.is_oriented
            && (table.noun.is_some() || !table.lines.is_empty())
            && options.refuses_repeats_by_default())
        .then(|| repeats(&table))
        .flatten();
        if merged.is_some() {
            options = options.duplicates(Duplicates::Mean);
        }
        // Handing the numbers over spares a copy of what may be most of the memory.
        let columns = table.values().dimension();
        let sites = Points::owned(take(&mut table.sites), table.dimension);
        let values = Points::owned(take(&mut table.values), columns);
        let fitted = if table.is_oriented {
            table.names.splice(table.dimension.., ["distance".into()]);
            options.fit_surface(sites, values)
        } else {
            options.fit(sites, values)
        };
        let is_cure =
            |error: &Error| error.kind() == ErrorKind::TooLarge && table.dimension == 2 && !table.files.is_empty();
        let advised = |error: Error| if is_cure(&error) { error.advise(Hint::UseTiles) } else { error };
        let mut spline = fitted.map_err(|error| table.locate(advised(error)))?;
        let model = Arc::make_mut(&mut spline.model);
        model.report.warnings =
            merged.iter().chain(&model.report.warnings).map(|own| table.locate_warning(own)).collect();
        model
            .report
            .warnings
            .retain(|own| !suggests_sphere(own) || table.crs.as_ref().is_none_or(Crs::may_be_in_degrees));
        (model.names, model.crs) = (table.names, table.crs.map(|crs| crs.definition).unwrap_or_default());
        Ok(spline)
    }
}

impl Spline {
    /// The sites' coordinate system, if it is known. Model files and rasters keep it.
    pub fn crs(&self) -> Option<Crs> {
        self.model.crs.parse().ok()
    }

    /// Says what system the sites are in, with a warning in the report if they cannot be. Nothing is projected.
    #[must_use]
    pub fn with_crs(mut self, crs: &Crs) -> Self {
        let is_on_sphere = self.is_on_sphere();
        let model = Arc::make_mut(&mut self.model);
        model.crs.clone_from(&crs.definition);
        model.report.warnings.retain(|own| {
            own.kind() != WarningKind::CoordinateSystem || suggests_sphere(own) && crs.may_be_in_degrees()
        });
        let text = format!("the spline is on the sphere, and {} is not in degrees", crs.name());
        model.report.warnings.extend(
            (is_on_sphere && !crs.may_be_in_degrees()).then(|| Warning::of(WarningKind::CoordinateSystem, text)),
        );
        model.report.warnings.extend(crs.misfit(&model.bounds));
        self
    }
}

impl Crs {
    fn may_be_in_degrees(&self) -> bool {
        self.unit.is_none_or(|unit| unit == Unit::DEGREE)
    }
}

fn suggests_sphere(warning: &Warning) -> bool {
    warning.hints().any(|hint| *hint == Hint::UseSphere)
}

impl Table {
    /// Takes the covariates out of the values, with their names.
    fn take_covariates(&mut self) -> (Vec<f64>, Vec<String>) {
        let (width, count) = (self.values().dimension(), take(&mut self.covariates));
        if count == 0 {
            return Default::default();
        }
        let part = |range: std::ops::Range<usize>| {
            Vec::from_iter(self.values.chunks(width).flat_map(|row| &row[range.clone()]).copied())
        };
        let (values, covariates) = (part(0..width - count), part(width - count..width));
        self.values = values;
        (covariates, self.names.split_off(self.names.len() - count))
    }
}

/// Tells of any sites that have different values.
fn repeats(table: &Table) -> Option<Warning> {
    let (sites, values) = (table.sites(), table.values());
    let mut order: Vec<u32> = (0..sites.len() as u32).collect();
    let site = |row: &u32| sites.row(*row as usize);
    let key = |row: &u32| site(row).iter().map(|x| (x + 0.0).to_bits());
    order.par_sort_by(|a, b| key(a).cmp(key(b)));
    let differ = |rows: &&[u32]| rows.iter().any(|&row| values.row(row as usize) != values.row(rows[0] as usize));
    let groups: Vec<&[u32]> = order.chunk_by(|a, b| site(a) == site(b)).filter(differ).collect();
    let mut rows: Vec<usize> = groups.concat().into_iter().map(|row| row as usize).collect();
    rows.sort_unstable();
    let text = format!(
        "merged {} points that repeat a position into {} at their mean height: {{rows}}, the first at \
         {{positions}}",
        rows.len(),
        groups.len()
    );
    let first = sites.positions(rows.get(..1)?);
    Some(Warning::of(WarningKind::MergedRows, text).at(rows).lying_at(first).advise(Hint::RefuseDuplicates))
}
