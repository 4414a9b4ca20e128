//! Which columns of a table are the coordinates, the values and the weight.

use super::dialect::Layout;
use super::header::axis_pairs;
use crate::error::{Error, Hint, Result, Role, Warning, WarningKind};
use crate::io::names::{AxisName, height_rank, is_value, plain};
use crate::io::{TableReader, shown};

/// Column numbers, from 0.
#[derive(Default)]
pub(super) struct Choice {
    pub coordinates: Vec<usize>,
    pub values: Vec<usize>,
    pub weight: Option<usize>,
    /// Whether the values are normals.
    pub is_oriented: bool,
    /// Why the choice may be wrong, and how to settle it.
    pub ambiguity: Option<Warning>,
}

/// Whether these fields look like the header. A line that `is_as_wide` as the rows needs less to show for it.
pub(super) fn is_header(request: &TableReader, fields: &[String], is_as_wide: bool) -> bool {
    let fields = &fields[..fields.len().min(200)];
    let asked = || {
        request
            .coordinates
            .iter()
            .chain(&request.values)
            .chain(&request.covariates)
            .chain(&request.normals)
            .chain(&request.preferred)
    };
    let axes: Vec<_> =
        fields.iter().enumerate().filter_map(|(column, name)| Some((column, AxisName::of(name)?))).collect();
    let is_known = |(column, field): &(usize, &String)| {
        axes.iter().any(|(own, name)| own == column && name.rank < 2)
            || height_rank(field).is_some()
            || asked().any(|asked| asked.parse::<usize>().is_err() && plain(asked) == plain(field))
    };
    fields.iter().enumerate().filter(is_known).count() >= fields.len().min(2)
        || is_as_wide && !axis_pairs(&axes).is_empty()
}

fn rank_as(axis: usize) -> impl Fn(&str) -> Option<u8> {
    move |name| AxisName::of(name).filter(|own| own.axis == axis && own.rank < 2).map(|own| own.rank)
}

/// The coordinates, if the header names them all.
fn named_coordinates(request: &TableReader, layout: &Layout, taken: &[usize]) -> Result<Option<Vec<usize>>> {
    if !request.preferred.is_empty()
        && layout.header.is_some()
        && let Ok(columns) = layout.find_all(&request.preferred)
    {
        return Ok(Some(columns));
    }
    let role = request.role();
    Ok(match request.query_dimension.unwrap_or(2) {
        1 => layout.best(&rank_as(0), taken, role)?.map(|x| vec![x]),
        2 => layout.named_pair(taken, role)?.map(Vec::from),
        3 => layout
            .named_pair(taken, role)?
            .zip(layout.best(&height_rank, taken, role)?)
            .map(|([x, y], z)| vec![x, y, z]),
        _ => None,
    })
}

/// Whether a name says that its column is another axis than its place among `free` would make it.
fn contradicts_position(request: &TableReader, layout: &Layout, free: &[usize]) -> bool {
    let dimension = request.query_dimension.unwrap_or(2);
    let is_misplaced = |axis: usize, column: usize| axis < dimension && free[axis] != column;
    let by_preference =
        request.preferred.iter().enumerate().filter_map(|(axis, name)| Some((axis, layout.find(name).ok()?)));
    let is_telling = |(column, name): &(usize, AxisName)| {
        !name.is_derived()
            && (name.rank == 0 || free[..dimension].contains(column))
            && !name.others.iter().any(|word| word.parse::<u32>().is_ok())
    };
    let by_axis = layout.axis_names(&[]).into_iter().filter(is_telling).map(|(column, name)| (name.axis, column));
    let by_height = layout.names().filter(|(_, name)| height_rank(name) == Some(0)).map(|(column, _)| (2, column));
    by_preference
        .chain(by_axis.chain(by_height).filter(|_| dimension <= 3))
        .any(|(axis, column)| is_misplaced(axis, column))
}

/// Tells if any of the `others` is named as a height or a value too, and holds other numbers than the one `taken`.
fn rivals(layout: &Layout, taken: usize, others: &[usize]) -> Option<Warning> {
    let is_rival = |column: &usize| {
        let name = layout.name(*column, "");
        (height_rank(&name).is_some() || is_value(&name)) && layout.sampled(*column).ne(layout.sampled(taken))
    };
    let rival = others.iter().copied().find(is_rival)?;
    let text = format!(
        "several columns could be the values: {} is taken, and not {}",
        layout.label(taken),
        layout.label(rival)
    );
    let warning = Warning::of(WarningKind::Ambiguity, text).advise(Hint::ChangeColumns(Role::Values, vec![rival + 1]));
    Some(warning.advise(Hint::ConfirmColumns(Role::Values, vec![taken + 1])))
}

pub(super) fn choose(request: &TableReader, layout: &Layout, is_xyz: bool) -> Result<Choice> {
    let (mut coordinates, mut values) = (layout.find_all(&request.coordinates)?, layout.find_all(&request.values)?);
    let weight = request.weight.as_ref().map(|name| layout.find(name)).transpose()?;
    let (dimension, are_queries) = (request.query_dimension.unwrap_or(2), request.query_dimension.is_some());
    let covariates = layout.find_all(&request.covariates)?;
    let mut taken: Vec<usize> = [&coordinates[..], &values, &covariates, weight.as_slice()].concat();
    if coordinates.is_empty() {
        coordinates = named_coordinates(request, layout, &taken)?.unwrap_or_default();
        taken.extend(&coordinates);
    }
    let likely = request
        .likely_value
        .iter()
        .filter(|_| values.is_empty())
        .find_map(|name| layout.names().find(|own| plain(own.1) == plain(name)));
    values.extend(likely.map(|own| own.0).filter(|column| !taken.contains(column)));
    let is_guessed = values.is_empty() && !are_queries;
    taken.extend(&values);
    let as_y = |name: &str| rank_as(1)(name).filter(|_| coordinates.len() == 1);
    for rank in [&height_rank as &dyn Fn(&str) -> Option<u8>, &|name| is_value(name).then_some(0), &as_y] {
        if values.is_empty() && !are_queries {
            values.extend(layout.best(rank, &taken, Role::Values)?);
            taken.extend(&values);
        }
    }

    // What has no name is taken by position, if only one reading is possible.
    let wanted = if coordinates.is_empty() { dimension } else { 0 };
    let (needed, mut free) = (wanted + usize::from(values.is_empty() && !are_queries), layout.free(&taken));
    let refusal = |fault: &str| {
        let mut error = Error::invalid(format!("{fault}: it has {}", layout.listing()));
        if !request.preferred.is_empty() {
            error = error.advise(&*format!("give it a header with the names {}", shown(&request.preferred.join(", "))));
        }
        error = error.advise(Hint::ChooseColumns(request.role()));
        if are_queries { error } else { error.advise(Hint::ChooseColumns(Role::Values)) }
    };
    if free.len() < needed {
        let error = refusal("too few columns of numbers");
        return Err(if are_queries { error } else { error.advise("name a single coordinate for a 1-D spline") });
    }
    let has_values_too = are_queries && wanted > 0 && dimension <= 3 && free.len() == dimension + 1;
    let by_convention =
        layout.header.is_none() && (has_values_too || is_xyz && needed > 0 && !layout.counts_rows(free[0], 3));
    if needed > 0 && free.len() > needed && !by_convention || wanted > 0 && contradicts_position(request, layout, &free)
    {
        return Err(refusal("it is ambiguous which columns to take"));
    }
    if has_values_too && layout.begins_with_labels(&free, request) {
        free.remove(0);
    }
    let ambiguity = if wanted > 0 { layout.ambiguity(&free, request) } else { None };
    coordinates.extend(&free[..wanted]);
    values.extend(&free[wanted..needed]);
    let ambiguity = ambiguity.or_else(|| rivals(layout, *values.first().filter(|_| is_guessed)?, &free[needed..]));
    if are_queries && dimension != coordinates.len() {
        let count = coordinates.len();
        return Err(Error::invalid(format!(
            "mixed dimensions: {count} coordinates were named, and the sites have {dimension}"
        )));
    }
    if let Some(twice) = (1..coordinates.len()).find(|&axis| coordinates[..axis].contains(&coordinates[axis])) {
        return Err(Error::invalid(format!("column {} is named for two axes", coordinates[twice] + 1)));
    }
    if let Some(&both) = covariates.iter().find(|own| values.contains(own)) {
        return Err(Error::invalid(format!("{} is named as both the values and a covariate", layout.label(both))));
    }
    values.extend(covariates);
    Ok(Choice { coordinates, values, weight, ambiguity, is_oriented: false })
}
