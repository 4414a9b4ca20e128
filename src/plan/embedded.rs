//! The plan of a spline on the sphere or with an anisotropy, which is that of its inner spline.

use super::{Cells, Plan};
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::spline::{Embedded, Space};

/// The word of a packed plan's header that has the offset of the anisotropy.
const STRETCH_WORD: usize = 14;

impl Plan {
    /// The spline's embedding, and the plan of its inner spline.
    pub(crate) fn embedded(&self) -> Option<(&Embedded, &Plan)> {
        let Cells::Embedded(inner) = &*self.cells else { return None };
        self.spline.embedded().map(|own| (own, &**inner))
    }

    /// The plan that has the cells: itself, or its inner one.
    pub(crate) fn innermost(&self) -> &Self {
        self.embedded().map_or(self, |own| own.1)
    }

    /// Fails on the sphere, for a `job` that needs a plane.
    pub(crate) fn require_flat(&self, job: &str) -> Result<()> {
        let text =
            format!("{job} needs a flat spline, and this one is on the sphere; fit the unit vectors in 3-D instead");
        if self.spline.is_on_sphere() { Err(Error::invalid(text)) } else { Ok(()) }
    }

    /// The words of the inner plan, and after them what `shaders/stretched.wgsl` reads.
    pub(super) fn stretched_words(&self, space: &Space, part: Option<&Bounds>) -> Result<Vec<u32>> {
        self.require_flat("a shader of your own")?;
        let (inner, matrix) = (self.innermost(), self.spline.anisotropy().map_or(&[][..], |own| own.matrix()));
        let (mut words, dimension) =
            (inner.words(part.map(|own| space.region(own)).transpose()?.as_ref())?, self.spline.dimension());
        if matrix.iter().any(|own| *own != 0.0 && !(1e-25..1e25).contains(&own.abs())) {
            return Err(Error::invalid("the anisotropy's matrix is beyond the range of f32, in which shaders compute"));
        }
        (words[2], words[STRETCH_WORD]) = (self.layout().form(), (words.len() / 4) as u32);
        let mut rows = [[0.0; 4]; 3];
        for ((row, factors), origin) in rows.iter_mut().zip(matrix.chunks(dimension)).zip(inner.origin()) {
            row[..dimension].copy_from_slice(factors);
            row[3] = -origin;
        }
        words.extend(rows.as_flattened().iter().map(|&own| (own as f32).to_bits()));
        Ok(words)
    }
}
