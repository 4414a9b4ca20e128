//! A TIFF's header and directories, in the machine's byte order.
//!
//! The `tiff` crate puts a directory after its samples, where a cloud-optimised file must not have it.

use tiff::tags::Tag;

/// What a format's library reports. The caller adds the file's name.
pub(crate) type Written = Result<(), Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Debug)]
pub(crate) enum TagValue {
    Shorts(Vec<u16>),
    Long(u32),
    /// As wide as the file's offsets.
    Offsets(Vec<u64>),
    Doubles(Vec<f64>),
    Ratio(f64),
    Text(String),
    Bytes(Vec<u8>),
}

pub(crate) type Tags = Vec<(Tag, TagValue)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    pub bytes: usize,
    /// TIFF's code.
    pub format: u16,
}

impl Sample {
    pub const UNSIGNED: u16 = 1;
    pub const F32: Self = Self { bytes: 4, format: 3 };
}

/// An image of interleaved channels.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub size: [usize; 2],
    pub sample: Sample,
    /// 1 for grey or 3 for RGB.
    pub colours: usize,
    /// TIFF's code for each further channel: 0 for data, 1 for premultiplied alpha and 2 for straight.
    pub extras: Vec<u16>,
    pub tags: Tags,
}

impl Shape {
    pub(super) fn channels(&self) -> usize {
        self.colours + self.extras.len()
    }

    /// All tags but those of the layout and the compression.
    pub(super) fn all_tags(&self) -> Tags {
        let short = |number: usize| TagValue::Shorts(vec![number as u16]);
        let mut tags = vec![
            (Tag::ImageWidth, TagValue::Long(self.size[0] as u32)),
            (Tag::ImageLength, TagValue::Long(self.size[1] as u32)),
            (Tag::SamplesPerPixel, short(self.channels())),
            (Tag::BitsPerSample, TagValue::Shorts(vec![8 * self.sample.bytes as u16; self.channels()])),
            (Tag::SampleFormat, TagValue::Shorts(vec![self.sample.format; self.channels()])),
            (Tag::PhotometricInterpretation, short(if self.colours == 3 { 2 } else { 1 })),
            (Tag::PlanarConfiguration, short(1)),
        ];
        tags.extend((!self.extras.is_empty()).then(|| (Tag::ExtraSamples, TagValue::Shorts(self.extras.clone()))));
        [tags, self.tags.clone()].concat()
    }
}

fn word(number: u64, is_big: bool) -> Vec<u8> {
    if is_big { number.to_ne_bytes().into() } else { (number as u32).to_ne_bytes().into() }
}

impl TagValue {
    /// The code of its type, its count and its bytes.
    fn encode(&self, is_big: bool) -> (u16, usize, Vec<u8>) {
        match self {
            Self::Shorts(numbers) => (3, numbers.len(), bytemuck::cast_slice(numbers).into()),
            Self::Long(number) => (4, 1, number.to_ne_bytes().into()),
            Self::Offsets(numbers) => {
                (if is_big { 16 } else { 4 }, numbers.len(), numbers.iter().flat_map(|&x| word(x, is_big)).collect())
            }
            Self::Doubles(numbers) => (12, numbers.len(), bytemuck::cast_slice(numbers).into()),
            Self::Ratio(number) => {
                let under = 10u32.pow((9.0 - number.log10().ceil()).clamp(0.0, 9.0) as u32);
                (5, 1, bytemuck::cast_slice(&[(number * f64::from(under)).round() as u32, under]).into())
            }
            Self::Text(text) => (2, text.len() + 1, [text.as_bytes(), &[0]].concat()),
            Self::Bytes(bytes) => (7, bytes.len(), bytes.clone()),
        }
    }
}

/// Everything before the samples, of which there are `length` bytes. `pages` gets the place where they begin.
pub(super) fn head(preamble: &str, length: u64, pages: &dyn Fn(u64) -> Vec<Tags>) -> Vec<u8> {
    let measure = |is_big: bool| encode(preamble, pages(0), is_big).len() as u64;
    let is_big = measure(false) + length > u64::from(u32::MAX);
    encode(preamble, pages(measure(is_big)), is_big)
}

fn encode(preamble: &str, pages: Vec<Tags>, is_big: bool) -> Vec<u8> {
    let order = if cfg!(target_endian = "little") { 0x4949 } else { 0x4d4d };
    let mut out: Vec<u8> =
        bytemuck::cast_slice::<u16, u8>(&if is_big { vec![order, 43, 8, 0] } else { vec![order, 42] }).into();
    let (size, mut link) = (if is_big { 8 } else { 4 }, out.len());
    out.extend(word(0, is_big).into_iter().chain(preamble.bytes()));
    for mut tags in pages {
        tags.sort_by_key(|(tag, _)| tag.to_u16());
        out.resize(out.len().next_multiple_of(2), 0);
        let start = word(out.len() as u64, is_big);
        out[link..link + size].copy_from_slice(&start);
        out.extend(if is_big { word(tags.len() as u64, true) } else { (tags.len() as u16).to_ne_bytes().into() });
        link = out.len() + tags.len() * (4 + 2 * size);
        let mut long_values = Vec::new();
        for (tag, value) in tags {
            let (kind, count, mut bytes) = value.encode(is_big);
            bytes.resize(bytes.len().next_multiple_of(2).max(size), 0);
            if bytes.len() > size {
                let place = word((link + size + long_values.len()) as u64, is_big);
                long_values.append(&mut std::mem::replace(&mut bytes, place));
            }
            out.extend(
                [&tag.to_u16().to_ne_bytes()[..], &kind.to_ne_bytes(), &word(count as u64, is_big), &bytes].concat(),
            );
        }
        out.extend(word(0, is_big).into_iter().chain(long_values));
    }
    out.resize(out.len().next_multiple_of(8), 0);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_beyond_four_gibibytes_make_a_big_tiff() {
        let shape = Shape { size: [40_000; 2], sample: Sample::F32, colours: 1, extras: Vec::new(), tags: Vec::new() };
        let strips =
            |start: u64| [(Tag::StripOffsets, vec![start, start + (5 << 30)]), (Tag::StripByteCounts, vec![1; 2])];
        let bytes = head("", 6_400_000_000, &|start| {
            let own = strips(start).map(|(tag, numbers)| (tag, TagValue::Offsets(numbers)));
            vec![[&shape.all_tags()[..], &own, &[(Tag::RowsPerStrip, TagValue::Long(20_000))]].concat()]
        });
        let mut decoder = tiff::decoder::Decoder::new(std::io::Cursor::new(&bytes)).unwrap();
        assert_eq!(decoder.get_tag_u64_vec(Tag::StripOffsets).unwrap(), strips(bytes.len() as u64)[0].1);
    }
}
