//! What a project has to say: a sketch of its survey, and its warnings.

use std::sync::Arc;

use super::stock::Stock;
use super::task::Task;
use super::work::Work;
use crate::error::{Hint, Result, Warning, WarningKind, brief, rounded};
use crate::grid::{Bounds, Grid};
use crate::memory::amount;
use crate::spline::{Form, Method, Spline};

impl Work<'_> {
    /// A rough fit of the sample. It has the survey's extent, range, names and system, and the options in effect, so it
    /// stands in for the project's model wherever only those are needed.
    pub fn sketch(&self) -> Result<Spline> {
        let (sample, options) = (&self.stock()?.sample, self.options()?);
        let nodes = Grid::new([4; 2], &Bounds::around(sample.sites())?)?;
        let mut sketch = Spline::builder().method(Method::Grid).lattice(&nodes).fit(sample.sites(), sample.values())?;
        let model = Arc::make_mut(&mut sketch.model);
        (model.names, model.crs) = (sample.names.clone(), sample.crs.iter().map(|crs| &*crs.definition).collect());
        (model.smoothing, model.limits) = (options.smoothing, self.unlevelled()?.limits);
        if let Form::Lattice(lattice) = &mut model.form {
            (lattice.tension, lattice.reach) = (options.tension, options.reach());
        }
        (model.report.expected_error, model.report.warnings) = (options.expected_error(), self.first_warnings()?);
        Ok(sketch)
    }

    /// Those that are known before any tile is solved.
    fn first_warnings(&self) -> Result<Vec<Warning>> {
        let (Stock { sample, count, sites, layout, .. }, (counts, blunders)) = (self.stock()?, self.counts()?);
        let (mut warnings, mut choice) = (sample.warnings.clone(), self.unpack(Task::Choose)?);
        choice.array::<u8>()?;
        warnings.extend(choice.warnings()?);
        if let Some(outside) = (count - sites.len() as u64).checked_sub(counts.points).filter(|&own| own > 0) {
            let text = format!("{outside} sites lie outside the lattice, and were left out");
            warnings.push(Warning::of(WarningKind::SkippedRows, text));
        }
        if !blunders.is_empty() {
            let first = if blunders.len() > 3 { "some " } else { "" };
            let text = format!("rejected {} of {count} sites as blunders, {first}at {{positions}}", blunders.len());
            // A bucket keeps fewer digits of a position than its file may have.
            let digits = |x: f64| (x.abs() / layout.fine.step.min_element()).log10().clamp(0.0, 10.0) as usize + 5;
            let places = blunders.iter().take(3).map(|own| own.at.to_array().map(|x| rounded(x, digits(x))).into());
            warnings.push(Warning::of(WarningKind::Blunders, text).lying_at(places.collect()));
        }
        if self.setup.budget().is_some_and(|budget| layout.bytes > 1.1 * budget) {
            let text = format!(
                "the smallest tiles of this grid take about {}, which is over the budget",
                amount(layout.bytes)
            );
            warnings.push(Warning::of(WarningKind::Other, text).advise(Hint::RaiseBudget));
        }
        Ok(warnings)
    }

    /// Those of the tasks that `solved` the tiles last. Of several that are alike, one speaks for all.
    pub fn last_warnings(&self, solved: &[Task]) -> Result<Vec<Warning>> {
        let mut all: Vec<(Warning, usize)> = Vec::new();
        for &task in solved {
            let mut file = self.unpack(task)?;
            file.array::<f64>()?;
            for warning in file.warnings()? {
                let opening = |own: &Warning| (own.kind(), own.note.text.split(' ').take(3).collect::<String>());
                match all.iter_mut().find(|own| opening(&own.0) == opening(&warning)) {
                    Some(own) => own.1 += 1,
                    None => all.push((warning, 1)),
                }
            }
        }
        let counted = |(mut warning, count): (Warning, usize)| {
            warning.note.text.extend((count > 1).then(|| format!(" (and likewise in {} more tiles)", count - 1)));
            warning
        };
        let mut warnings: Vec<Warning> = all.into_iter().map(counted).collect();
        let errors = if self.stock()?.layout.is_whole() { Vec::new() } else { self.errors(self.rounds())? };
        let worst = errors.into_iter().fold(0.0, f64::max);
        if worst > 3.0 * self.terrain()?.tolerance() {
            let text =
                format!("in wide gaps the tiles are still up to about {} from the fit of the whole", brief(worst, 2));
            warnings.push(Warning::of(WarningKind::Inexact, text).advise(Hint::RaiseBudget));
        }
        Ok(warnings)
    }
}
