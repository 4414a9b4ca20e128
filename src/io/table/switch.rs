//! A column that turns rows on and off.

use super::dialect::Layout;
use crate::io::names::{lists, plain};

#[derive(Clone, Copy)]
pub(super) struct Switch {
    pub column: usize,
    /// What it holds in a row that counts.
    pub on: bool,
}

impl Layout {
    /// Tools for landmarks have many names for it, or none. Beside sites those could be data.
    pub fn switch(&self, for_landmarks: bool) -> Option<Switch> {
        let [on, off] = match for_landmarks {
            true => [
                "enable enabled active isactive use used include included valid on",
                "disable disabled inactive ignore exclude excluded skip",
            ],
            false => ["enable enabled", "disable disabled"],
        };
        (0..self.numeric.len()).filter(|&column| self.boolean[column]).find_map(|column| {
            let name = plain(&self.name(column, ""));
            let is_unnamed = for_landmarks && self.header.is_none() && !self.numeric[column];
            (is_unnamed || lists(on, &name) || lists(off, &name)).then(|| Switch { column, on: !lists(off, &name) })
        })
    }
}
