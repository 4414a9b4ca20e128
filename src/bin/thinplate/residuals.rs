//! Tables of how a fit meets each row.

use std::path::Path;

use thinplate::io::{Input, Table};
use thinplate::{LeaveOneOut, Spline};

use crate::console::{brief, say, warn_that};
use crate::outcome::Outcome;
use crate::outputs::{write_labelled_table, write_table};

/// Each row's number in its file. Of several files, also each one's first row and its name.
pub struct Places {
    pub rows: Vec<(usize, Option<usize>)>,
    files: Vec<(usize, String)>,
}

pub fn places(input: &Input) -> Places {
    let Input::Points(table) = input else {
        return Places { rows: (1..=input.sites().len()).map(|row| (row, None)).collect(), files: Vec::new() };
    };
    let mut last = None;
    let firsts = table.files().enumerate().filter(|own| own.1 != std::mem::replace(&mut last, own.1));
    let files = firsts.filter_map(|(row, path)| Some((row, path?.display().to_string()))).collect();
    Places { rows: table.places().collect(), files }
}

/// They cost a dense fit, so a summary gets them for fewer sites than a table that was asked for.
pub fn leave_one_out(spline: &Spline, is_asked_for: bool) -> Option<LeaveOneOut> {
    (spline.sites().len() <= if is_asked_for { 10_000 } else { 2_000 }).then(|| spline.leave_one_out().ok()).flatten()
}

pub fn write(path: &Path, spline: &Spline, places: &Places, left_out: Option<&LeaveOneOut>) -> Outcome {
    let Places { rows: places, files } = places;
    let (columns, names, residuals) = (spline.columns(), spline.names(), spline.residuals());
    if left_out.is_none() {
        say("note: leave-one-out errors need a kernel spline with free ends and at most 10,000 sites");
    }
    let mut header = [&["row".to_owned()], &names[..]].concat();
    for kind in ["residual"].into_iter().chain(left_out.map(|_| "leave_one_out")).chain(["fitted"]) {
        header.extend(
            names[spline.dimension()..]
                .iter()
                .map(|name| if columns == 1 { kind.to_owned() } else { format!("{name}_{kind}") }),
        );
    }
    header.push("weight".into());
    let rows: Vec<usize> = (0..places.len()).filter(|&row| places[row].0 > 0).collect();
    let file = |index: usize| &*files[files.partition_point(|file| file.0 <= rows[index]) - 1].1;
    let labels = (!files.is_empty()).then_some(("file", &file as _));
    write_labelled_table(Some(path), (&header, labels), rows.len(), |index, numbers| {
        let (row, values) = (rows[index], spline.values());
        let residuals = &residuals[row * columns..][..columns];
        numbers.push(places[row].0 as f64);
        numbers.extend([spline.sites().row(row), values.row(row), residuals].concat());
        numbers.extend(
            left_out
                .iter()
                .flat_map(|all| &all.errors()[row * columns..][..columns])
                .map(|error| error.unwrap_or(f64::NAN)),
        );
        numbers.extend(values.row(row).iter().zip(residuals).map(|(value, residual)| value - residual));
        numbers.push(spline.weights().get(row).copied().unwrap_or(1.0));
    })
}

/// Tells how far the other pairs would put each pair's source from where it is, in pixels.
pub fn report_pairs(displacement: &Spline, pairs: &Table, path: Option<&Path>) -> Outcome {
    let (left_out, places) = (leave_one_out(displacement, path.is_some()), pairs.places().collect::<Vec<_>>());
    let error = |row: usize| {
        let errors = &left_out.as_ref()?.errors()[2 * row..];
        Some([errors[0]?, errors[1]?])
    };
    let size = |row: usize| error(row).map(|[x, y]| x.hypot(y));
    let mut sizes: Vec<(f64, usize)> = (0..places.len()).filter_map(|row| Some((size(row)?, row))).collect();
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(&(most, row)) = sizes.last().filter(|_| sizes.len() > 4) {
        let (median, row) = (sizes[sizes.len() / 2].0, places[row].0);
        let [most_shown, median_shown] = [most, median].map(|size| brief((size * 100.0).round() / 100.0));
        say(format_args!("leave-one-out errors: median {median_shown} px, largest {most_shown} px in row {row}"));
        // Pairs at the edge are predicted from one side, so the next but two sets the bar too.
        if most > 3.0 && most > 10.0 * median && most > 2.5 * sizes[sizes.len() - 4].0 {
            warn_that(format_args!(
                "the pair in row {row} stands out from the others, and may be misplaced; --residuals lists all"
            ));
        }
    }
    let header = "row source_x source_y target_x target_y residual leave_one_out leave_one_out_x leave_one_out_y";
    let (header, residuals): (Vec<String>, _) =
        (header.split(' ').map(String::from).collect(), displacement.residuals());
    let fill = |row: usize, numbers: &mut Vec<f64>| {
        numbers.extend([&[places[row].0 as f64], pairs.sites().row(row), pairs.values().row(row)].concat());
        numbers.push(residuals[2 * row].hypot(residuals[2 * row + 1]));
        numbers.extend(size(row).into_iter().chain(error(row).into_iter().flatten()));
    };
    path.map_or(Ok(()), |path| write_table(Some(path), &header, places.len(), fill))
}
