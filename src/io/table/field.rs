//! From a field to a number, however it is punctuated.

use crate::io::names::lists;

/// What a number's punctuation shows about its file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marking {
    None,
    /// This is the decimal mark.
    Decimal(u8),
    /// The same, and thousands are separated.
    Grouped(u8),
    /// It is like `1.029`, where this mark may be either. It was read as the decimal one.
    Either(u8),
}

impl Marking {
    /// Of a number that was read with `mark` as its decimal mark.
    #[inline]
    pub fn of(number: &[u8], mark: u8) -> Self {
        let Some(place) = number.iter().position(|&byte| byte == mark) else { return Self::None };
        let whole = &number[usize::from(matches!(number[0], b'-' | b'+'))..place];
        let could_group = matches!(whole, [b'1'..=b'9', ..]) && whole.len() <= 3 && number.len() == place + 4;
        if could_group && number[place + 1..].iter().all(u8::is_ascii_digit) {
            Self::Either(mark)
        } else {
            Self::Decimal(mark)
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Number(f64, Marking),
    Missing,
    Text,
}

/// Reads `1,029.8`, `1.029,8`, `4 100 007`, `1'029.8` or India's `41,00,007`.
fn ungroup(text: &str) -> Option<Field> {
    let digits = text.trim_start_matches(['-', '+']);
    let separator =
        digits.chars().find(|c| !c.is_ascii_digit()).filter(|&c| ",.' ’\u{a0}\u{2009}\u{202f}".contains(c))?;
    let (whole, fraction) =
        digits.split_at(digits.find(|c: char| !c.is_ascii_digit() && c != separator).unwrap_or(digits.len()));
    let lengths: Vec<usize> = whole.split(separator).map(str::len).collect();
    let [first @ 1..=3, ref middle @ .., 3] = lengths[..] else { return None };
    let is_regular = middle.iter().all(|&length| length == 3) || first < 3 && middle.iter().all(|&length| length == 2);
    let marking = match (fraction.as_bytes(), separator) {
        ([mark @ (b'.' | b','), rest @ ..], _) if rest.iter().all(u8::is_ascii_digit) => Marking::Grouped(*mark),
        ([], ',') => Marking::Grouped(b'.'),
        ([], '.') => Marking::Grouped(b','),
        ([], _) => Marking::None,
        _ => return None,
    };
    let number = fast_float2::parse(text.replace(separator, "").replace(',', ".")).ok()?;
    (is_regular && !whole.starts_with('0')).then_some(Field::Number(number, marking))
}

impl Field {
    pub fn parse(field: &[u8]) -> Self {
        if let Ok(number) = fast_float2::parse(field.trim_ascii()) {
            return Self::Number(number, Marking::of(field.trim_ascii(), b'.'));
        }
        let text = String::from_utf8_lossy(field);
        let text = text.trim().trim_matches('"').trim().replace('\u{2212}', "-");
        if ["", "na", "n/a", "#n/a", "null", "none"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
            return Self::Missing;
        }
        let mark = if text.contains(',') { b',' } else { b'.' };
        match fast_float2::parse(text.replacen(',', ".", 1)) {
            Ok(number) if !text.starts_with(',') && !text.ends_with(',') => {
                Self::Number(number, Marking::of(text.as_bytes(), mark))
            }
            _ => ungroup(&text).unwrap_or(Self::Text),
        }
    }

    pub fn number(field: &str) -> Option<f64> {
        if let Self::Number(number, _) = Self::parse(field.as_bytes()) { Some(number) } else { None }
    }
}

pub(super) fn truth(field: &str) -> Option<bool> {
    let word = field.trim().trim_matches('"').to_lowercase();
    [(true, "1 1.0 true t yes y on wahr vrai"), (false, "0 0.0 false f no n off falsch faux")]
        .into_iter()
        .find_map(|(truth, words)| lists(words, &word).then_some(truth))
}
