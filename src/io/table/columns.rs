//! Which columns of a table to take.

use super::dialect::Layout;
use crate::error::{Error, Result};
use crate::io::names::{AXES, VALUE, plain};
use crate::io::{TableReader, shown};

/// Column numbers, from 0.
pub(super) struct Choice {
    pub coordinates: Vec<usize>,
    pub values: Vec<usize>,
    pub weight: Option<usize>,
}

impl TableReader {
    /// Whether these fields look like the header.
    pub(super) fn names_columns(&self, fields: &[String]) -> bool {
        let asked = || self.coordinates.iter().chain(&self.values).chain(&self.preferred);
        let is_known = |field: &&String| {
            let name = plain(field);
            AXES.iter().any(|names| names.contains(&name.as_str()))
                || asked().any(|asked| asked.parse::<usize>().is_err() && plain(asked) == name)
        };
        fields.iter().filter(is_known).count() >= fields.len().min(2)
    }

    pub(super) fn choose(&self, layout: &Layout, is_xyz: bool) -> Result<Choice> {
        let find_all = |names: &[String]| names.iter().map(|name| layout.find(name)).collect::<Result<Vec<_>>>();
        let (mut coordinates, mut values) = (find_all(&self.coordinates)?, find_all(&self.values)?);
        let weight = self.weight.as_ref().map(|name| layout.find(name)).transpose()?;
        let dimension = self.query_dimension.unwrap_or(2);
        if coordinates.is_empty() && !self.preferred.is_empty() && layout.header.is_some() {
            coordinates = find_all(&self.preferred).unwrap_or_default();
        }
        let mut taken: Vec<usize> = [&coordinates[..], &values, weight.as_slice()].concat();
        let is_elsewhere = |(axis, name): (usize, &String)| layout.find(name).is_ok_and(|column| column != axis);
        let mut partly_named = self.preferred.iter().enumerate().any(is_elsewhere);
        if coordinates.is_empty() && dimension <= 3 {
            let named = AXES[..dimension]
                .iter()
                .map(|names| layout.known(names, &taken, "--coords"))
                .collect::<Result<Vec<_>>>()?;
            partly_named |= named.iter().enumerate().any(|(axis, column)| column.is_some_and(|column| column != axis));
            coordinates = named.into_iter().collect::<Option<_>>().unwrap_or_default();
            taken.extend(&coordinates);
        }
        let needs_value = |values: &[usize]| values.is_empty() && self.query_dimension.is_none();
        for names in [AXES[2], VALUE, if coordinates.len() == 1 { AXES[1] } else { &[] }] {
            if needs_value(&values) {
                values.extend(layout.known(names, &taken, "--values")?);
                taken.extend(&values);
            }
        }

        // What has no name is taken by position, if that leaves no doubt.
        let wanted = if coordinates.is_empty() { dimension } else { 0 };
        let needed = wanted + usize::from(needs_value(&values));
        let free: Vec<usize> =
            (0..layout.numeric.len()).filter(|column| layout.numeric[*column] && !taken.contains(column)).collect();
        let by_convention = is_xyz && layout.header.is_none()
            || self.query_dimension.is_some()
                && dimension <= 3
                && layout.header.is_none()
                && free.len() == dimension + 1;
        let (advice, example) = match self.query_dimension {
            None => (
                "Choose them with --coords and --values, by name or by number from 1".into(),
                ", such as --coords 1 --values 2 for a 1-D spline",
            ),
            Some(_) if self.preferred.is_empty() => ("Choose the coordinates by name or by number from 1".into(), ""),
            Some(_) => (format!("Give it a header with the names {}", shown(&self.preferred.join(", "))), ""),
        };
        if needed > 0 && free.len() < needed {
            return Err(Error::invalid(format!(
                "too few columns of numbers: it has {}. {advice}{example}",
                layout.listing()
            )));
        }
        if needed > 0 && (free.len() > needed && !by_convention || wanted > 0 && partly_named) {
            return Err(Error::invalid(format!(
                "it is ambiguous which columns to take: it has {}. {advice}",
                layout.listing()
            )));
        }
        coordinates.extend(&free[..wanted]);
        values.extend(&free[wanted..needed]);
        if self.query_dimension.is_some_and(|dimension| dimension != coordinates.len()) {
            return Err(Error::invalid(format!(
                "mixed dimensions: {} coordinates were named, and the sites have {dimension}",
                coordinates.len()
            )));
        }
        if let Some(twice) = (1..coordinates.len()).find(|&axis| coordinates[..axis].contains(&coordinates[axis])) {
            return Err(Error::invalid(format!("column {} is named for two axes", coordinates[twice] + 1)));
        }
        Ok(Choice { coordinates, values, weight })
    }
}

impl Layout {
    fn matching(&self, matches: impl Fn(usize, &str) -> bool) -> Vec<usize> {
        self.header
            .iter()
            .flatten()
            .enumerate()
            .filter(|(column, name)| matches(*column, name))
            .map(|(column, _)| column)
            .collect()
    }

    /// The column that the user asked for by name, or by number from 1.
    fn find(&self, asked: &str) -> Result<usize> {
        let by_number = asked.parse::<usize>().ok().filter(|number| (1..=self.numeric.len()).contains(number));
        let attempts = [
            self.matching(|_, name| name == asked),
            by_number.iter().map(|number| number - 1).collect(),
            self.matching(|_, name| name.to_lowercase() == asked.to_lowercase()),
            self.matching(|_, name| plain(name) == plain(asked)),
        ];
        match attempts.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => Ok(column),
            Some(_) => Err(Error::invalid(format!("several columns are called {asked:?}; choose one by number"))),
            None => Err(Error::invalid(format!("there is no column {asked:?}: it has {}", self.listing()))),
        }
    }

    /// The one column with any of these usual names. A full name beats an initial.
    fn known(&self, names: &[&str], taken: &[usize], option: &str) -> Result<Option<usize>> {
        let mut columns =
            self.matching(|column, name| !taken.contains(&column) && names.contains(&plain(name).as_str()));
        let is_initial = |column: &usize| ["e", "n", "h"].contains(&plain(&self.name(*column, "")).as_str());
        if !columns.iter().all(is_initial) {
            columns.retain(|column| !is_initial(column));
        }
        match columns[..] {
            [a, b, ..] => {
                let (a, b) = (shown(&self.name(a, "")), shown(&self.name(b, "")));
                Err(Error::invalid(format!(
                    "it is ambiguous whether to take the column {a:?} or {b:?}; choose with {option}"
                )))
            }
            _ => Ok(columns.first().copied()),
        }
    }

    pub fn name(&self, column: usize, default: &str) -> String {
        self.header
            .as_ref()
            .map(|names| names[column].clone())
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| default.into())
    }

    fn listing(&self) -> String {
        match &self.header {
            Some(names) => {
                format!("the columns {}", names.iter().take(20).map(|name| shown(name)).collect::<Vec<_>>().join(", "))
            }
            None => {
                format!("no header, and {} columns of numbers", self.numeric.iter().filter(|&&numeric| numeric).count())
            }
        }
    }
}
