//! A NumPy array through a warp.

use std::io::Write;
use std::path::Path;

use bytemuck::{cast_slice, pod_collect_to_vec, pod_read_unaligned};

use crate::error::{Error, Result, malformed};
use crate::image::{Channel, Edge, Filter, Sampling};
use crate::io::npy::{Array, header};
use crate::io::{Staged, read_bytes};
use crate::warp::{Volume, Warp3};

/// The numbers of an array that is not of a type that volumes have.
fn as_floats(array: &Array) -> Vec<f32> {
    macro_rules! convert {
        ($($name:literal $kind:ty),*) => {
            match &array.kind[1..] {
                $($name => array.data.chunks(array.item).map(|own| pod_read_unaligned::<$kind>(own) as f32).collect(),)*
                _ => array.data.iter().map(|&own| own.into()).collect(),
            }
        };
    }
    convert!("i1" i8, "i2" i16, "i4" i32, "i8" i64, "u4" u32, "u8" u64, "f8" f64)
}

impl Warp3 {
    /// Warps a .npy array, indexed `[z, y, x]` with any bands last, into a file that is ready to commit.
    ///
    /// Its `size` is the input's unless given. The nearest filter keeps any type of number. The others keep `u8`, `u16`
    /// and `f32`, and make `f32` of the rest.
    ///
    /// # Errors
    ///
    /// Those of [`volume`](Self::volume), and `Io` and `Format` if a file cannot be read or written.
    pub fn stage_volume(
        &self,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        size: Option<[usize; 3]>,
        sampling: Sampling,
    ) -> Result<Staged> {
        let (bytes, in_input) = (read_bytes(input.as_ref())?, |error: Error| error.in_file(input.as_ref()));
        let array = Array::parse(&bytes).map_err(in_input)?;
        let (&[depth, height, width] | &[depth, height, width, _]) = &array.shape[..] else {
            return Err(in_input(malformed(format!(
                "a volume has 3 axes and any bands, and its shape is {:?}",
                array.shape
            ))));
        };
        let job =
            Job { warp: self, own: [width, height, depth], size: size.unwrap_or([width, height, depth]), sampling };
        let (kind, warped) = match &array.kind[1..] {
            "u1" => (&*array.kind, job.run(&array.data)),
            "u2" => (&*array.kind, job.run(&pod_collect_to_vec::<_, u16>(&array.data))),
            "f4" => (&*array.kind, job.run(&pod_collect_to_vec::<_, f32>(&array.data))),
            // Copying each byte as a band of its own copies the numbers.
            _ if sampling.filter == Filter::Nearest && !matches!(sampling.edge, Edge::Constant(_)) => {
                (&*array.kind, job.run(&array.data))
            }
            _ => ("<f4", job.run(&as_floats(&array))),
        };
        let shape = Vec::from_iter(job.size.into_iter().rev().chain(array.shape.get(3).copied()));
        let (warped, staged) = (warped.map_err(in_input)?, Staged::with(output, &header(kind, &shape))?);
        staged.file().write_all(&warped).map_err(|cause| staged.failed(cause))?;
        Ok(staged)
    }
}

struct Job<'a> {
    warp: &'a Warp3,
    own: [usize; 3],
    size: [usize; 3],
    sampling: Sampling,
}

impl Job<'_> {
    fn run<T: Channel>(&self, numbers: &[T]) -> Result<Vec<u8>> {
        let volume = Volume::new(numbers, self.own, numbers.len() / self.own.iter().product::<usize>().max(1))?;
        self.warp.volume(volume, self.size, self.sampling).map(|own| cast_slice(&own).to_vec())
    }
}
