//! What a model file is made of: little-endian arrays, each after its length.

use crate::simd::largest;

pub(crate) struct Writer(pub Vec<u8>);

impl Writer {
    pub fn array<T, const N: usize>(&mut self, items: &[T], encode: impl Fn(&T) -> [u8; N]) {
        self.0.extend((items.len() as u64).to_le_bytes());
        self.0.extend(items.iter().flat_map(encode));
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        self.array(numbers, |number| number.to_le_bytes());
    }

    pub fn text(&mut self, text: &str) {
        self.array(text.as_bytes(), |&byte| [byte]);
    }

    pub fn integers(&mut self, integers: &[u32]) {
        self.array(integers, |integer| integer.to_le_bytes());
    }
}

pub(crate) struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    pub fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    /// The count is held against the bytes that are left before anything is allocated.
    pub fn array<T, const N: usize>(&mut self, decode: impl Fn([u8; N]) -> T) -> Option<Vec<T>> {
        let count = usize::try_from(u64::from_le_bytes(self.take()?)).ok()?;
        Some(self.0.split_off(..count.checked_mul(N)?)?.as_chunks().0.iter().copied().map(decode).collect())
    }

    pub fn numbers(&mut self) -> Option<Vec<f64>> {
        self.array(f64::from_le_bytes).filter(|numbers| largest(numbers) < 1e250)
    }

    pub fn text(&mut self) -> Option<String> {
        String::from_utf8(self.array(|[byte]| byte)?).ok()
    }

    pub fn exactly(&mut self, count: usize) -> Option<Vec<f64>> {
        self.numbers().filter(|numbers| numbers.len() == count)
    }

    pub fn integers<const N: usize>(&mut self) -> Option<[usize; N]> {
        self.array(|bytes| u32::from_le_bytes(bytes) as usize)?.try_into().ok()
    }
}
