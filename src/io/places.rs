//! Where a table's rows lie in their files, for messages and lists.

use std::path::Path;

use super::points::Table;
use crate::error::{Error, Note, Warning, numbered};

impl Table {
    /// For each row that was kept, its number among the file's rows, and its line if it has one. Both count from 1.
    ///
    /// A row from a further file of [lines](super::TableReader::lines) has the number 0.
    pub fn places(&self) -> impl ExactSizeIterator<Item = (usize, Option<usize>)> {
        self.places.iter().map(|&[row, line]| (self.in_file(row).1, (line > 0).then_some(line as usize)))
    }

    /// For each row that was kept, its file, if the table is of several.
    pub fn files(&self) -> impl ExactSizeIterator<Item = Option<&Path>> {
        self.places.iter().map(|place| self.in_file(place[0]).0)
    }

    /// Which of several files a row's number belongs to, and its number there.
    fn in_file(&self, row: u32) -> (Option<&Path>, usize) {
        let file = self.files[..self.files.partition_point(|file| file.0 < row)].last();
        (file.map(|file| &*file.1), (row - file.map_or(0, |file| file.0)) as usize)
    }

    /// Makes an error from a fit of this table name the file's own rows and lines.
    pub fn locate(&self, mut error: Error) -> Error {
        self.locate_note(&mut error.note);
        error
    }

    /// The same for a warning.
    pub fn locate_warning(&self, warning: &Warning) -> Warning {
        let mut warning = warning.clone();
        self.locate_note(&mut warning.note);
        warning
    }

    fn locate_note(&self, note: &mut Note) {
        let Some(mut places) = note.rows.iter().map(|&row| self.places.get(row)).collect::<Option<Vec<_>>>() else {
            return;
        };
        places.dedup();
        if !self.files.is_empty() {
            note.place = Some(self.among_files(&places));
            return;
        }
        if places.iter().any(|place| place[0] == 0) {
            places.retain(|place| place[0] > 0);
            let own = numbered("row", places.iter().map(|place| place[0] as usize));
            note.place =
                Some(if places.is_empty() { "the added lines".into() } else { format!("the added lines and {own}") });
            return;
        }
        let part = |noun: &str, which: usize| numbered(noun, places.iter().map(|place| place[which] as usize));
        let has_lines = places.iter().all(|place| place[1] > 0);
        note.place = Some(if has_lines {
            format!("{} ({})", part("row", 0), part("line", 1))
        } else {
            part(self.noun.unwrap_or("point"), 0)
        });
    }

    /// Names the rows of the first two files that have any of them.
    fn among_files(&self, places: &[&[u32; 2]]) -> String {
        let mut files = places.chunk_by(|a, b| self.in_file(a[0]).0 == self.in_file(b[0]).0);
        let describe = |own: &[&[u32; 2]]| {
            let Some(path) = self.in_file(own[0][0]).0 else { return "the added lines".to_owned() };
            let noun = if own[0][1] > 0 { "row" } else { "point" };
            format!("{} of {}", numbered(noun, own.iter().map(|place| self.in_file(place[0]).1)), path.display())
        };
        let first: Vec<String> = files.by_ref().take(2).map(describe).collect();
        first.join(" and ") + if files.next().is_some() { ", and more in other files" } else { "" }
    }
}
