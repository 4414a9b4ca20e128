//! A further file of lines or features, joined to a survey.

use std::path::Path;

use super::crs::Crs;
use super::points::Table;
use super::unit::Unit;
use super::{Feature, shown};
use crate::error::{Advice, Error, Hint, Note, Result, Role, Warning, WarningKind, brief};
use crate::grid::Bounds;
use crate::spline::extremes;
use crate::survey::Lake;

/// How the heights of lines compare with those of the sites around them. Each is the median over some vertices.
struct Misfit {
    /// How far a vertex lies above the highest of its neighbours, or below the lowest.
    beyond: f64,
    /// How much those neighbours differ.
    spread: f64,
}

impl Misfit {
    /// With the lines' heights multiplied by `factor`. Of a large survey it looks at a sample.
    fn of(lines: &Table, survey: &Table, factor: f64) -> Self {
        const NEIGHBOURS: usize = 8;
        let some = |count: usize, most: usize| (0..count).step_by(count.div_ceil(most));
        let (sites, vertices) = (survey.sites(), lines.sites());
        let compare = |vertex: usize| {
            let at = vertices.row(vertex);
            let square = |row: usize| (sites.row(row)[0] - at[0]).powi(2) + (sites.row(row)[1] - at[1]).powi(2);
            let mut near: Vec<(f64, usize)> = some(sites.len(), 50_000).map(|row| (square(row), row)).collect();
            let count = NEIGHBOURS.min(near.len());
            near.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
            let [low, high] = extremes(near[..count].iter().map(|own| survey.values[own.1]));
            let height = lines.values[vertex] * factor;
            [(low - height).max(height - high).max(0.0), high - low]
        };
        let known: Vec<usize> = (0..vertices.len()).filter(|&vertex| !lines.values[vertex].is_nan()).collect();
        let compared: Vec<[f64; 2]> = some(known.len(), 99).map(|index| compare(known[index])).collect();
        let [beyond, spread] = [0, 1].map(|part| {
            let mut numbers: Vec<f64> = compared.iter().map(|own| own[part]).collect();
            *numbers.select_nth_unstable_by(compared.len() / 2, f64::total_cmp).1
        });
        Self { beyond, spread }
    }
}

/// The options that a reader advises are the survey's. A file of lines has its own.
pub(super) fn readvise(note: &mut Note) {
    let own = |advice: Advice| match advice {
        Advice::Hint(Hint::ChooseColumns(Role::Values) | Hint::ChangeColumns(Role::Values, _)) => {
            Some(Hint::ChooseLineField.into())
        }
        Advice::Hint(Hint::ChooseLayer(names)) => Some(Hint::ChooseLineLayer(names).into()),
        Advice::Hint(Hint::MarkNoData(_) | Hint::DecimalPoint | Hint::DecimalComma) | Advice::Plain(_) => Some(advice),
        Advice::Hint(_) => None,
    };
    note.advice = std::mem::take(&mut note.advice).into_iter().filter_map(own).collect();
}

impl Table {
    /// Adds a file of lines or of features, after bringing it into the survey's system and unit.
    ///
    /// Plain lines and breaklines also become rows, so that they count as data for bounds, masks and limits.
    pub(super) fn add_lines(&mut self, mut lines: Self, path: &Path, kind: Option<Feature>) -> Result<()> {
        let columns = if kind == Some(Feature::Faults) { 1 } else { self.names.len() - self.dimension };
        if (self.dimension, columns, lines.dimension, lines.names.len()) != (2, 1, 2, 3) {
            return Err(Error::invalid("lines need 2-D sites with one value column"));
        }
        if kind.is_some() {
            lines.require_lines()?;
        }
        match (self.crs.as_ref().and_then(Crs::horizontal), &lines.crs) {
            (Some(own), _) => lines.assume_system(&own).and_then(|()| lines.move_to(&own))?,
            (None, theirs) => {
                self.crs = Crs::compound(theirs.as_ref(), self.crs.as_ref().map(Crs::heights).unwrap_or_default());
            }
        }
        if lines.has_heights() {
            self.match_heights(&mut lines)?;
        }
        let name = shown(&path.file_name().unwrap_or_default().to_string_lossy());
        self.warnings.extend(self.doubt_of(&lines, &name)?);
        let noun = kind.map_or("lines".into(), |kind| format!("{kind:?}").to_lowercase());
        self.taken += &format!("; {noun} from {name}: {}", lines.taken);
        let polylines = || lines.polylines(0).into_iter().map(|line| line.1);
        let bare = || polylines().map(|line| line.iter().map(|vertex| vertex.with_z(f64::NAN)).collect());
        match kind {
            None => {}
            Some(Feature::Breaklines) => self.features.breaklines.extend(polylines()),
            Some(Feature::Faults) => self.features.faults.extend(bare()),
            Some(Feature::Streams) => self.features.streams.extend(bare()),
            Some(Feature::Lakes) => self.add_lakes(&mut lines)?,
        }
        for mut warning in std::mem::take(&mut lines.warnings) {
            warning.note.text.insert_str(0, &format!("{name}: "));
            readvise(&mut warning.note);
            self.warnings.push(warning);
        }
        if matches!(kind, None | Some(Feature::Breaklines)) {
            self.append(lines);
        }
        Ok(())
    }

    fn has_heights(&self) -> bool {
        self.values.iter().any(|height| !height.is_nan())
    }

    fn match_heights(&self, lines: &mut Self) -> Result<()> {
        lines.check_level(self)?;
        let [from, to] = [&*lines, self].map(|table| table.heights().unit.unwrap_or(Unit::METRE));
        // Where a unit is only likely, the heights themselves must bear it out.
        let is_sure = lines.states_height_unit() && self.states_height_unit();
        let misfit = |factor: f64| Misfit::of(lines, self, factor).beyond;
        if from != to && (is_sure || misfit(from.size / to.size) < misfit(1.0)) {
            lines.convert_heights(from, to);
        }
        Ok(())
    }

    fn add_lakes(&mut self, lakes: &mut Self) -> Result<()> {
        let [lowest, highest] = extremes(self.column(2));
        for (outline, [low, high]) in lakes.areas()? {
            if high - low > 1e-3 * (highest - lowest) {
                let (low, high) = (brief(low, 6), brief(high, 6));
                let text = format!("the lake at {{positions}} has heights from {low} to {high}, and is put midway");
                let place = outline.rings[0][0].to_array().to_vec();
                lakes.warnings.push(Warning::of(WarningKind::Contradiction, text).lying_at(vec![place]));
            }
            self.features.lakes.push(Lake { outline, level: (low <= high).then(|| low.midpoint(high)) });
        }
        Ok(())
    }

    /// Tells if lines lie far from the survey, across the map or in height.
    fn doubt_of(&self, lines: &Self, file: &str) -> Result<Option<Warning>> {
        let (own, theirs) = (Bounds::around(self.sites())?, Bounds::around(lines.sites())?);
        if own.gap(&theirs) > 2.0 * own.extent(0).max(own.extent(1)) {
            let text = format!("the lines in {file} lie far from the survey; are they in its coordinate system?");
            return Ok(Some(Warning::of(WarningKind::CoordinateSystem, text)));
        }
        if !lines.has_heights() {
            return Ok(None);
        }
        let (Misfit { beyond, spread }, [low, high]) = (Misfit::of(lines, self, 1.0), extremes(self.column(2)));
        let (field, column) = (shown(&lines.names[2]), shown(&self.names[2]));
        let text = format!(
            "the lines' {field} in {file} is typically {} from the survey's {column} around them, which runs from {} to \
             {}; they may count from another level, or in another unit",
            brief(beyond, 3),
            brief(low, 6),
            brief(high, 6)
        );
        let is_far = beyond > 2.0 * spread.max(0.02 * (high - low));
        Ok(is_far.then(|| Warning::of(WarningKind::SuspectRows, text).advise(Hint::ChooseLineField)))
    }

    fn append(&mut self, mut lines: Self) {
        let mean = self.weights.iter().sum::<f64>() / self.weights.len() as f64;
        lines.weights = vec![mean; if self.weights.is_empty() { 0 } else { lines.places.len() }];
        // They have no rows in this file.
        lines.places.fill([0; 2]);
        lines.lines.resize(lines.places.len(), 0);
        self.trusted += lines.places.len();
        self.extend(&lines, 0);
    }
}
