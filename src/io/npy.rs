//! NumPy's .npy format, for arrays of plain numbers.

use std::borrow::Cow;

use super::{malformed, shown};
use crate::error::Result;

const MAGIC: &[u8] = b"\x93NUMPY";

/// What comes before the numbers. `kind` is NumPy's name for their type, such as `<f4`.
pub(super) fn header(kind: &str, shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|side| format!("{side}, ")).collect();
    let text = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The numbers begin at a multiple of 64 bytes.
    let length = (text.len() + 11).next_multiple_of(64) - 10;
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), format!("{text:width$}\n", width = length - 1).as_bytes()].concat()
}

/// An array in C order, of little-endian numbers, whatever its file had.
pub(super) struct Array<'a> {
    pub kind: String,
    /// The bytes of one number.
    pub item: usize,
    pub shape: Vec<usize>,
    pub data: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        const KINDS: [&str; 11] = ["|b1", "|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"];
        let parts = match *bytes.strip_prefix(MAGIC).unwrap_or_default() {
            [1, _, a, b, ref rest @ ..] => rest.split_at_checked(u16::from_le_bytes([a, b]).into()),
            [2 | 3, _, a, b, c, d, ref rest @ ..] => rest.split_at_checked(u32::from_le_bytes([a, b, c, d]) as usize),
            _ => None,
        };
        let damaged = || malformed("it is not a .npy file, or its header is damaged");
        let (text, data) = parts.ok_or_else(damaged)?;
        let text = String::from_utf8_lossy(text).replace(' ', "");
        let field = |start: &str, end: char| Some(text.split_once(start)?.1.split_once(end)?.0);
        let (kind, sides) = field("'descr':'", '\'').zip(field("'shape':(", ')')).ok_or_else(damaged)?;
        let (is_big_endian, kind) = (kind.starts_with('>'), kind.replace('>', "<"));
        if !KINDS.contains(&&*kind) {
            let text = format!("only arrays of plain numbers are read, and its type is {}", shown(&kind));
            return Err(malformed(text).advise("save array.astype(np.float32) instead"));
        }
        let shape: Vec<usize> =
            sides.split_terminator(',').map(|side| side.parse().map_err(|_| damaged())).collect::<Result<_>>()?;
        let item = usize::from(kind.as_bytes()[2] - b'0');
        if shape.iter().try_fold(item, |bytes, &side| bytes.checked_mul(side)) != Some(data.len()) {
            return Err(malformed(format!(
                "its {} bytes are not the {shape:?} numbers that its header names",
                data.len()
            )));
        }
        let mut data = match ["False", "True"].map(|own| text.contains(&format!("'fortran_order':{own}"))) {
            [true, false] => Cow::Borrowed(data),
            [false, true] => Cow::Owned(in_c_order(data, item, &shape)),
            _ => return Err(damaged()),
        };
        if is_big_endian {
            data.to_mut().chunks_mut(item).for_each(<[u8]>::reverse);
        }
        Ok(Self { kind, item, shape, data })
    }
}

/// From Fortran's order, in which the first axis is the fastest.
fn in_c_order(data: &[u8], item: usize, shape: &[usize]) -> Vec<u8> {
    let number = |index: usize| {
        let (_, place) =
            shape.iter().rfold((index, 0), |(rest, place), side| (rest / side, place * side + rest % side));
        &data[place * item..][..item]
    };
    (0..data.len() / item).flat_map(number).copied().collect()
}
