//! Tables of queries in, and their answers out.

use std::path::Path;

use thinplate::io::{Table, TableReader};

use crate::console::{say, warn};
use crate::outcome::Outcome;
use crate::outputs::write_table;

pub fn read_queries(path: &Path, reader: TableReader) -> Outcome<Table> {
    let queries = reader.read(path)?;
    say(format_args!("read {} queries ({})", queries.sites().len(), queries.description()));
    queries.warnings().iter().for_each(warn);
    Ok(queries)
}

/// Writes a row for each row of the queries' file: the query and its `answer`, or nothing if it was skipped.
pub fn write_answers(
    path: Option<&Path>,
    header: &[String],
    queries: &Table,
    answer: impl Fn(usize, &mut Vec<f64>),
) -> Outcome {
    let mut kept = queries.places().enumerate().peekable();
    write_table(path, header, queries.sites().len() + queries.skipped(), |row, numbers| {
        if let Some((query, _)) = kept.next_if(|(_, place)| place.0 == row + 1) {
            numbers.extend(queries.sites().row(query));
            answer(query, numbers);
        }
    })
}
