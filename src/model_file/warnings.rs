//! A fit's warnings in a model file.

use super::arrays::{Reader, Writer};
use crate::error::{Advice, Hint, Note, Warning, WarningKind};

/// A kind is saved as its place here, so new ones go at the end.
const KINDS: [WarningKind; 11] = [
    WarningKind::Other,
    WarningKind::Overshoot,
    WarningKind::Blunders,
    WarningKind::Inexact,
    WarningKind::SkippedRows,
    WarningKind::MergedRows,
    WarningKind::SuspectRows,
    WarningKind::CoordinateSystem,
    WarningKind::Untried,
    WarningKind::Contradiction,
    WarningKind::MixedScales,
];

/// The hints that a fit can give, saved as their place here counted from 1. Any other advice is 0, and its text.
const HINTS: [Hint; 5] =
    [Hint::AddSmoothing, Hint::RefuseDuplicates, Hint::ListBlunders, Hint::UseSphere, Hint::SmoothEachColumn];

impl Writer {
    pub fn warnings(&mut self, warnings: &[Warning]) {
        self.integers(&[warnings.len() as u32]);
        for warning in warnings {
            let Note { text, rows, place, positions, advice } = &*warning.note;
            let kind = KINDS.iter().position(|&kind| kind == warning.kind()).unwrap_or(0);
            self.integers(&[kind, advice.len()].map(|number| number as u32));
            self.text(text);
            self.array(rows, |&row| (row as u32).to_le_bytes());
            self.text(place.as_deref().unwrap_or_default());
            self.numbers(&positions.concat());
            for advice in advice {
                let (number, text) = match advice {
                    Advice::Plain(text) => (0, text.clone()),
                    Advice::Hint(hint) => {
                        (HINTS.iter().position(|own| own == hint).map_or(0, |place| place + 1), hint.to_string())
                    }
                };
                self.integers(&[number as u32]);
                self.text(&text);
            }
        }
    }
}

impl Reader<'_> {
    pub fn warnings(&mut self, dimension: usize) -> Option<Vec<Warning>> {
        let [count] = self.integers()?;
        (0..count).map(|_| self.warning(dimension)).collect()
    }

    fn warning(&mut self, dimension: usize) -> Option<Warning> {
        let [kind, advice] = self.integers()?;
        let text = self.sentence()?;
        let rows = self.array(|bytes| u32::from_le_bytes(bytes) as usize)?;
        let place = Some(self.sentence()?).filter(|place| !place.is_empty());
        let positions = self.numbers().filter(|numbers| numbers.len().is_multiple_of(dimension))?;
        let positions = positions.chunks(dimension).map(Vec::from).collect();
        let advice = (0..advice).map(|_| self.advice()).collect::<Option<_>>()?;
        Some(Warning::from_note(*KINDS.get(kind)?, Note { text, rows, place, positions, advice }))
    }

    fn advice(&mut self) -> Option<Advice> {
        Some(match (self.integers()?, self.sentence()?) {
            ([0], text) => Advice::Plain(text),
            ([number], _) => Advice::Hint(HINTS.get(number - 1)?.clone()),
        })
    }

    /// Text that is safe to print: a control character in it could command a terminal.
    pub fn sentence(&mut self) -> Option<String> {
        self.text().filter(|text| !text.contains(char::is_control))
    }
}
