//! Interleaved pixels of any depth, and the rearrangements that files and warps need.

use crate::warp::Channel;

#[derive(Clone)]
pub(super) enum Samples {
    Bytes(Vec<u8>),
    Shorts(Vec<u16>),
    Floats(Vec<f32>),
}

/// Runs `$work` on the numbers, whatever their type.
macro_rules! with_numbers {
    ($samples:expr, $numbers:ident => $work:expr) => {
        match $samples {
            Samples::Bytes($numbers) => $work,
            Samples::Shorts($numbers) => $work,
            Samples::Floats($numbers) => $work,
        }
    };
}
pub(super) use with_numbers;

macro_rules! conversions {
    ($($kind:ty, $variant:ident;)*) => {$(
        impl From<Vec<$kind>> for Samples {
            fn from(numbers: Vec<$kind>) -> Self {
                Self::$variant(numbers)
            }
        }
    )*};
}

conversions! { u8, Bytes; u16, Shorts; f32, Floats; }

#[derive(Clone)]
pub(super) struct Pixels {
    pub samples: Samples,
    pub channels: usize,
}

impl Pixels {
    pub fn new(numbers: impl Into<Samples>, channels: usize) -> Self {
        Self { samples: numbers.into(), channels }
    }

    pub fn bytes(&self) -> &[u8] {
        with_numbers!(&self.samples, numbers => bytemuck::cast_slice(numbers))
    }

    pub fn sample_bytes(&self) -> usize {
        with_numbers!(&self.samples, numbers => size_of_val(&numbers[0]))
    }

    /// The level of white, or of opaque.
    pub fn full(&self) -> f32 {
        fn full<T: Channel>(_: &[T]) -> f32 {
            T::FULL
        }
        with_numbers!(&self.samples, numbers => full(numbers))
    }

    /// New pixels of the same depth. `convert` gets each old pixel's levels, and fills the new one's.
    pub fn map(&self, channels: usize, convert: &dyn Fn(&[f32], &mut [f32])) -> Self {
        fn map<T: Channel>(numbers: &[T], [from, to]: [usize; 2], convert: &dyn Fn(&[f32], &mut [f32])) -> Vec<T> {
            let (mut old, mut new, mut out) =
                (vec![0.0; from], vec![0.0; to], Vec::with_capacity(numbers.len() / from * to));
            for pixel in numbers.chunks_exact(from) {
                old.iter_mut().zip(pixel).for_each(|(level, &number)| *level = number.into());
                convert(&old, &mut new);
                out.extend(new.iter().map(|&level| T::quantised(level)));
            }
            out
        }
        with_numbers!(&self.samples, numbers => Self::new(map(numbers, [self.channels, channels], convert), channels))
    }

    /// Some of the channels, in any order.
    pub fn select(&self, channels: &[usize]) -> Self {
        self.map(channels.len(), &|old, new| new.iter_mut().zip(channels).for_each(|(level, &from)| *level = old[from]))
    }

    /// Adds alpha, which is 0 wherever every channel is `nodata`, and where any is NaN.
    pub fn with_alpha(&self, nodata: Option<f32>) -> Self {
        let full = self.full();
        self.map(self.channels + 1, &|old, new| {
            if old.iter().any(|level| level.is_nan()) || old.iter().all(|&level| Some(level) == nodata) {
                return new.fill(0.0);
            }
            new[..old.len()].copy_from_slice(old);
            new[old.len()] = full;
        })
    }

    /// The inverse of [`with_alpha`](Self::with_alpha).
    pub fn without_alpha(&self, nodata: f32) -> Self {
        let half = self.full() / 2.0;
        self.map(self.channels - 1, &|old, new| match old.split_last() {
            Some((&alpha, colour)) if alpha >= half => new.copy_from_slice(colour),
            _ => new.fill(nodata),
        })
    }

    /// Multiplies the colours by a function of the last channel's opacity, from 0 to 1.
    pub fn scaled_by_alpha(&self, factor: fn(f32) -> f32) -> Self {
        let (full, last) = (self.full(), self.channels - 1);
        self.map(self.channels, &|old, new| {
            let factor = factor(old[last] / full);
            new.iter_mut().zip(old).for_each(|(new, old)| *new = old * factor);
            new[last] = old[last];
        })
    }

    /// Turned upright, from an EXIF orientation of 1 to 8.
    pub fn upright(&self, [width, height]: [usize; 2], orientation: u8) -> Self {
        let (flips_x, flips_y) = (matches!(orientation, 2 | 3 | 7 | 8), matches!(orientation, 3 | 4 | 6 | 7));
        let source = |index: usize| {
            let (x, y) =
                if orientation > 4 { (index / height, index % height) } else { (index % width, index / width) };
            let (x, y) = (if flips_x { width - 1 - x } else { x }, if flips_y { height - 1 - y } else { y });
            (y * width + x) * self.channels
        };
        with_numbers!(&self.samples, numbers => {
            let pixels = (0..width * height).flat_map(|index| &numbers[source(index)..][..self.channels]);
            Self::new(pixels.copied().collect::<Vec<_>>(), self.channels)
        })
    }
}
