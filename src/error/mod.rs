//! Errors and warnings. They say what happened and where, and leave the names of options to each interface.

mod hint;
mod note;
mod warning;
mod wording;

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use hint::{Hint, Role};
pub(crate) use note::{Advice, Note};
pub use warning::{Warning, WarningKind};
#[cfg(feature = "io")]
pub(crate) use wording::numbered;
pub use wording::{Wording, brief};
pub(crate) use wording::{position, rounded};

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

pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// A failure, with the rows of input that it concerns, their positions, and hints at what to change.
///
/// ```
/// use thinplate::{ErrorKind, Hint, Spline};
///
/// let sites = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0], [4.0, 0.0]];
/// let error = Spline::fit(&sites, &[1.0, 2.0, 3.0, 5.0]).unwrap_err();
/// assert_eq!((error.kind(), error.rows()), (ErrorKind::Duplicate, &[1, 3][..]));
/// assert_eq!(error.positions(), [[4.0, 0.0]]);
/// assert!(error.hints().any(|hint| *hint == Hint::AverageDuplicates));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) note: Box<Note>,
    path: Option<PathBuf>,
    /// It is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Cause>>>,
}

note::shared_methods!(Error);

impl Error {
    /// An error of your own, for an [`Evaluate`](crate::Evaluate) of your own.
    pub fn new(kind: ErrorKind, text: impl Into<String>) -> Self {
        Self { kind, note: Box::new(Note::new(text.into())), path: None, source: None }
    }

    pub(crate) fn invalid(text: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, text)
    }

    /// The failure to read, write or create a file. `action` is the verb.
    #[doc(hidden)]
    pub fn of_file(action: &str, path: &Path, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        let error = Self::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()));
        Self { path: Some(path.to_owned()), source: Some(Arc::new(AssertUnwindSafe(cause))), ..error }
    }

    /// Puts the step that failed before the message.
    pub(crate) fn context(mut self, step: impl fmt::Display) -> Self {
        self.note.text = format!("{step}: {}", self.note.text);
        self
    }

    /// See [`Note::renumber`].
    pub(crate) fn renumbered(mut self, whole: &[usize]) -> Self {
        self.note.renumber(whole);
        self
    }

    /// Names the file whose content is at fault.
    #[cfg(feature = "io")]
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        for advice in &mut self.note.advice {
            if let Advice::Plain(text) = advice {
                *text = text.replace(Self::FILE, &quoted(path));
            }
        }
        self.context(path.display())
    }

    /// Stands for the file at fault in a command that is advised, until [`in_file`](Self::in_file) names it.
    #[cfg(feature = "io")]
    pub(crate) const FILE: &str = "FILE";

    /// For a caller that has none of the options that the hints would advise.
    #[cfg(feature = "raster")]
    pub(crate) fn without_options(mut self) -> Self {
        self.note.advice.retain(|advice| matches!(advice, Advice::Plain(_)));
        self
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file that could not be read or written, or whose content is at fault.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

pub(crate) fn malformed(text: impl Into<String>) -> Error {
    Error::new(ErrorKind::Format, text)
}

/// A path as a shell takes it.
#[cfg(feature = "io")]
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "./_-".contains(letter));
    if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

impl std::error::Error for Error {
    /// The system's own error, such as a [`std::io::Error`], where a file could not be read or written.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|cause| &*cause.0 as _)
    }
}
