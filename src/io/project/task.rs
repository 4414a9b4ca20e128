//! The tasks of a project, and their names.

use std::fmt;

/// Files, tiles and rounds count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Task {
    /// Decodes a file, and sorts its points into buckets.
    Sort(usize),
    Choose,
    Summarise(usize),
    /// Finds a tile's samples that are near enough to the data.
    Mask(usize),
    /// Solves the coarse lattice, before a round of tiles.
    Coarse(usize),
    /// Solves a tile without the lakes that have no level yet, for the heights of their shores.
    Shores(usize),
    Solve {
        tile: usize,
        round: usize,
    },
}

/// It is also the name of the file that the task writes last.
impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sort(file) => write!(f, "sort-{file}"),
            Self::Choose => write!(f, "choose-0"),
            Self::Summarise(tile) => write!(f, "summarise-{tile}"),
            Self::Mask(tile) => write!(f, "mask-{tile}"),
            Self::Coarse(round) => write!(f, "coarse-{round}"),
            Self::Shores(tile) => write!(f, "shores-{tile}"),
            Self::Solve { tile, round } => write!(f, "solve-{tile}-{round}"),
        }
    }
}

impl Task {
    pub fn named(name: &str) -> Option<Self> {
        let mut numbers = name.split('-').skip(1).map(|own| own.parse().ok());
        let (first, round) = (numbers.next()??, numbers.next().unwrap_or(Some(0))?);
        let all = [Self::Sort, |_| Self::Choose, Self::Summarise, Self::Mask, Self::Coarse, Self::Shores]
            .map(|own| own(first));
        all.into_iter().chain([Self::Solve { tile: first, round }]).find(|own| own.to_string() == name)
    }

    /// The name of the large array that it writes first, if it has one.
    pub fn bulk(self) -> String {
        format!("{self}.bulk")
    }

    /// What is being done, for display.
    pub fn stage(self) -> &'static str {
        match self {
            Self::Sort(_) => "reading the files",
            Self::Choose => "choosing the options",
            Self::Summarise(_) | Self::Mask(_) => "checking the points",
            Self::Coarse(0) => "solving coarsely",
            Self::Shores(_) => "levelling lakes",
            Self::Solve { round: 0, .. } => "solving tiles",
            Self::Coarse(_) | Self::Solve { .. } => "closing the seams",
        }
    }
}
