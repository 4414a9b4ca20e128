//! The engine's errors and warnings, in Python's terms.

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use thinplate::{Error, ErrorKind, Warning};

pyo3::import_exception!(numpy.linalg, LinAlgError);
pyo3::create_exception!(thinplate._engine, DegenerateError, LinAlgError, "The sites are too few, or too flat.");

/// The command's options, and what a user of Python would write instead.
const OPTIONS: [(&str, &str); 8] = [
    (" (--smoothing)", ""),
    (" (--kernel linear)", ""),
    ("--duplicates mean", "Spline's duplicates='mean'"),
    ("--residuals lists", "Spline.weights has"),
    ("--auto", "auto=True"),
    ("--cell", "a Grid's cell"),
    (" --", " "),
    ("(--", "("),
];

fn reworded(message: &str, rows: &[usize]) -> String {
    // The engine counts rows from 1.
    let counted = Warning::new("{rows}", rows).to_string();
    let mut indices = rows.iter().take(5);
    let index = |word: &str| match word.trim_end_matches(',').parse::<usize>().ok().and_then(|_| indices.next()) {
        Some(row) => format!("{row}{}", if word.ends_with(',') { "," } else { "" }),
        None => word.to_owned(),
    };
    let indexed = counted.split(' ').map(index).collect::<Vec<_>>().join(" ");
    OPTIONS.iter().fold(message.replacen(&counted, &indexed, 1), |text, (option, own)| text.replace(option, own))
}

pub fn exception(error: Error) -> PyErr {
    let mut text = reworded(&error.to_string(), error.rows());
    // That is all of them, counted from 1.
    if let Some((before, after)) = text.split_once(" in rows 1 to ") {
        text = format!("{before}{}", after.trim_start_matches(char::is_numeric));
    }
    match error.kind() {
        ErrorKind::Degenerate => DegenerateError::new_err(text),
        ErrorKind::Duplicate | ErrorKind::NotConverged => LinAlgError::new_err(text),
        ErrorKind::InvalidInput | ErrorKind::Tolerance | ErrorKind::Format => PyValueError::new_err(text),
        ErrorKind::TooLarge => PyMemoryError::new_err(text),
        ErrorKind::Io => PyOSError::new_err(text),
        _ => PyRuntimeError::new_err(text),
    }
}

pub fn texts(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(|warning| reworded(&warning.to_string(), warning.rows())).collect()
}

/// The choice that a name stands for.
pub fn named<T: Copy>(option: &str, name: &str, choices: &[(&str, T)]) -> thinplate::Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let known: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        Error::new(ErrorKind::InvalidInput, format!("`{option}` must be one of {known:?}, not {name:?}"))
    })
}
