//! What did not stop a job, but should be heard of.

use super::note::{Note, shared_methods};

/// What a [`Warning`] is about, for programs that filter or count them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The surface goes far beyond the range of the data.
    Overshoot,
    /// A robust fit left rows out.
    Blunders,
    /// The fit is less exact than usual: rounding limits its residual, or it still crosses its limits.
    Inexact,
    /// Rows took no part: they are incomplete, marked as no data, or outside the lattice.
    SkippedRows,
    /// Rows that share a position were merged.
    MergedRows,
    /// Some rows look like mistakes, and were used all the same: stray sites, or flipped normals.
    SuspectRows,
    /// The input could be read in more than one way, and the likeliest was taken.
    Ambiguity,
    /// The coordinates do not suit their coordinate system, or a flat map.
    CoordinateSystem,
    /// Part of a file was not read, or cannot be kept in the output's format.
    Dropped,
    /// The program that the output is meant for may refuse it or misread it.
    Compatibility,
    /// An automatic fit could not try one of its candidates.
    Untried,
    /// One from [`Warning::new`].
    Other,
    /// Lines, lakes or streams disagree with the data or with one another, or faults leave an area without data.
    Contradiction,
    /// Value columns of very different sizes share one chosen smoothing.
    MixedScales,
}

/// Something that did not stop the job, but that its user should hear of.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    kind: WarningKind,
    pub(crate) note: Box<Note>,
}

shared_methods!(Warning);

impl Warning {
    /// A warning of your own. `{rows}` in the text stands for these rows.
    pub fn new(text: impl Into<String>, rows: impl Into<Vec<usize>>) -> Self {
        Self::of(WarningKind::Other, text).at(rows)
    }

    pub(crate) fn of(kind: WarningKind, text: impl Into<String>) -> Self {
        Self::from_note(kind, Note::new(text.into()))
    }

    pub(crate) fn from_note(kind: WarningKind, note: Note) -> Self {
        Self { kind, note: Box::new(note) }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}
