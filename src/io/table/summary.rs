//! Rows that sum up the others, such as "Total" and "Mean".

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::io::Table;
use crate::io::points::Reason;

/// An underscore stands for a space.
const SURE: &str = "total totals subtotal grand_total sum mean average averages avg median summe gesamt \
    gesamtergebnis mittel mittelwert durchschnitt somme moyenne total_général suma promedio \
    total_general soma média somma totale totaal gemiddelde summa razem średnia toplam ortalama \
    итого всего сумма среднее 合计 总计 合計 平均 平均值 합계 평균";
/// These could be a point's name, so they count only with other signs.
const POSSIBLE: &str = "min max minimum maximum count std stdev stddev std_dev standard_deviation sd variance range \
    media anzahl 25% 50% 75%";

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
pub(super) enum Label {
    Possible,
    Sure,
}

impl Label {
    pub fn of(field: &[u8]) -> Option<Self> {
        let is_trim = |c: char| c.is_ascii_whitespace() || "\":.*=".contains(c);
        // Numbers, and most names of points, end in a digit.
        (field.len() <= 32 && !field.last()?.is_ascii_digit()).then_some(())?;
        let text = str::from_utf8(field).ok()?.trim_matches(is_trim);
        static LABELS: LazyLock<HashMap<String, Label>> = LazyLock::new(|| {
            let listed = |words: &'static str, label| words.split(' ').map(move |word| (word.replace('_', " "), label));
            listed(SURE, Label::Sure).chain(listed(POSSIBLE, Label::Possible)).collect()
        });
        LABELS.get(&text.to_lowercase()).copied()
    }
}

/// Whether each number of a row is what `combine` makes of the first `count` rows.
fn combines(table: &Table, row: usize, count: usize, combine: fn(f64, f64) -> f64) -> bool {
    (0..table.names.len()).all(|slot| {
        let own = table.number(row, slot);
        table.column(slot).take(count).reduce(combine).is_some_and(|all| (own - all).abs() <= 1e-5 * all.abs())
    })
}

/// Skips those of the `labelled` rows that are summaries, and a last row of sums without a label.
pub(super) fn skip(table: &mut Table, labelled: &[(usize, Label)]) {
    let count = table.places.len();
    let tail = labelled.iter().rev().zip((0..count).rev()).take_while(|((own, _), row)| own == row).count();
    let (before, last) = labelled.split_at(labelled.len() - tail);
    // A word that labels most rows is their kind, or the name of a statistic that was measured.
    if tail == count || 2 * before.len() > count - tail {
        return;
    }
    let is_extreme = |row: usize| [f64::min, f64::max].into_iter().any(|pick| combines(table, row, count - tail, pick));
    let is_summed_up = last.iter().take(20).any(|&(row, label)| label == Label::Sure || is_extreme(row));
    let sure = before.iter().filter(|row| row.1 == Label::Sure);
    let mut rows: Vec<usize> = sure.chain(last.iter().filter(|_| is_summed_up)).map(|row| row.0).collect();
    let is_far_out =
        |slot: usize| table.column(slot).take(count - 1).all(|x| x.abs() < table.number(count - 1, slot).abs() / 2.0);
    if tail == 0
        && count > 4
        && (0..table.dimension).all(is_far_out)
        && combines(table, count - 1, count - 1, |a, b| a + b)
    {
        rows.push(count - 1);
    }
    table.skip(&rows, Reason::Summary);
}
