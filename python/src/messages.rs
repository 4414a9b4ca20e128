//! The engine's errors and warnings, in Python's terms.

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use thinplate::{Error, ErrorKind, Hint, Warning, Wording};

pyo3::import_exception!(numpy.linalg, LinAlgError);
pyo3::create_exception!(thinplate._engine, DegenerateError, LinAlgError, "The sites are too few, or too flat.");

/// Hints name keyword arguments, and rows count from 0.
const PYTHON: Wording = Wording::new(as_argument).rows_from_zero();

fn as_argument(hint: &Hint) -> Option<String> {
    Some(match hint {
        Hint::AverageDuplicates => "take their mean (Spline's duplicates='mean')".into(),
        Hint::ListBlunders => "find them all in Spline.weights, where they are 0".into(),
        Hint::FitAutomatically => "try auto=True".into(),
        Hint::SetLimits => "set `limits`".into(),
        Hint::UseLinearKernel => "use kernel='linear'".into(),
        Hint::UseLattice => "choose method='grid' or method='bspline'".into(),
        Hint::GiveGrid => "give the `grid`".into(),
        Hint::GiveCell => "make the Grid from its `cell`".into(),
        Hint::GiveCrs => "give it as `crs`".into(),
        Hint::ChooseClasses => "choose with `classes`".into(),
        Hint::UseTiles => "choose method='grid' or auto=True".into(),
        Hint::RaiseBudget => "raise `memory`".into(),
        Hint::GiveCovariates => "give `covariates`, or take without_covariates()".into(),
        Hint::UseSphere => "pass sphere=True".into(),
        Hint::ScaleAxes(scales) => format!("pass anisotropy={scales:?}"),
        Hint::SmoothEachColumn => "pass smoothing='each'".into(),
        // Only the readers of files can merge rows unasked, and grid_files has no option against that.
        Hint::RefuseDuplicates => return None,
        _ => hint.to_string(),
    })
}

pub fn exception(error: Error) -> PyErr {
    let text = error.worded(&PYTHON);
    if let Some(cause) = std::error::Error::source(&error).and_then(|cause| cause.downcast_ref::<std::io::Error>()) {
        // PyO3 picks the subclass of OSError, such as FileNotFoundError.
        return std::io::Error::new(cause.kind(), text).into();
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
    warnings.iter().map(|warning| warning.worded(&PYTHON)).collect()
}

/// The choice that a name stands for.
pub fn named<T: Copy>(option: &str, name: &str, choices: &[(&str, T)]) -> thinplate::Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let known: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        Error::new(ErrorKind::InvalidInput, format!("`{option}` must be one of {known:?}, not {name:?}"))
    })
}
