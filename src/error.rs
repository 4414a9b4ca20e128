//! The error type, and warnings that name rows the same way.

use std::fmt;

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs. People should read the [`Error`]'s message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or a number in the data cannot be used.
    InvalidInput,
    /// The sites are too few, or lie on one line or plane.
    Degenerate,
    /// One site has two values.
    Duplicate,
    /// The solver could not reach its residual.
    NotConverged,
    /// The tolerance cannot be met on this path.
    Tolerance,
    /// The job exceeds the memory at hand or a stated limit.
    TooLarge,
    /// The progress callback asked to stop.
    Cancelled,
    /// There is no adapter, or the device failed.
    Gpu,
    /// A file could not be read or written.
    Io,
    /// A file's content is malformed, or newer than this version.
    Format,
}

/// A failure, with its cause and the rows of input that it concerns.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) note: Note,
}

impl Error {
    /// An error of your own, for an [`Evaluate`](crate::Evaluate) of your own.
    pub fn new(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self { kind, note: Note::new(text.into(), Vec::new()) }
    }

    pub(crate) fn invalid(text: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, text)
    }

    /// Names the rows that stand for `{rows}` in the text.
    pub(crate) fn at(mut self, rows: impl Into<Vec<usize>>) -> Self {
        self.note.rows = rows.into();
        self
    }

    #[cfg(feature = "io")]
    pub(crate) fn context(mut self, step: impl fmt::Display) -> Self {
        self.note.text = format!("{step}: {}", self.note.text);
        self
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Indices of the input rows at fault, from 0. The message counts them from 1.
    pub fn rows(&self) -> &[usize] {
        &self.note.rows
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.note.fmt(f)
    }
}

impl std::error::Error for Error {}

/// Something that did not stop the job, but that its user should hear of.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub(crate) note: Note,
}

impl Warning {
    /// A warning of your own. `{rows}` in the text stands for these rows.
    pub fn new(text: impl Into<String>, rows: impl Into<Vec<usize>>) -> Self {
        Self { note: Note::new(text.into(), rows.into()) }
    }

    /// Indices of the input rows concerned, from 0. The message counts them from 1.
    pub fn rows(&self) -> &[usize] {
        &self.note.rows
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.note.fmt(f)
    }
}

/// A message whose rows are spelled out late, so that a reader can add a file's line numbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Note {
    pub text: String,
    pub rows: Vec<usize>,
    /// Replaces the plain row numbers.
    pub place: Option<String>,
}

impl Note {
    fn new(text: String, rows: Vec<usize>) -> Self {
        Self { text, rows, place: None }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rows.is_empty() {
            return f.write_str(&self.text);
        }
        let plain = || numbered("row", self.rows.iter().map(|row| row + 1));
        f.write_str(&self.text.replace("{rows}", &self.place.clone().unwrap_or_else(plain)))
    }
}

/// Writes "row 3", "rows 3 and 7" or "rows 1, 2, 3, 4, 5 and 9 more".
pub(crate) fn numbered(noun: &str, numbers: impl ExactSizeIterator<Item = usize>) -> String {
    const SHOWN: usize = 5;
    let count = numbers.len();
    let mut words: Vec<String> = numbers.take(SHOWN).map(|number| number.to_string()).collect();
    if count > SHOWN {
        words.push(format!("{} more", count - SHOWN));
    }
    match words.split_last() {
        Some((only, [])) => format!("{noun} {only}"),
        Some((last, others)) => format!("{noun}s {} and {last}", others.join(", ")),
        None => format!("no {noun}s"),
    }
}
