//! A plan as bytes and WGSL text, for any graphics API.

use std::fmt;

use super::{Cells, Field, Plan, lattice, sum};
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::spline::{Form, Space};

/// A plan as the contents of one storage buffer, with the WGSL that reads it.
///
/// Neither needs wgpu. `docs/embedding.md` describes the shader functions, and `docs/layouts.md` the bytes.
#[derive(Clone)]
pub struct Packed {
    words: Vec<u32>,
    pub(super) layout: Layout,
    origin: Vec<f64>,
}

/// What the shader text depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Layout {
    pub dimension: usize,
    /// A lattice has none.
    pub kernel: Option<Kernel>,
    /// Whether the kernels are summed plainly, without cells.
    pub is_sum: bool,
    /// Whether positions go through an anisotropy's matrix first.
    pub is_stretched: bool,
}

impl Plan {
    /// The point that shader positions are measured from, in the sites' units.
    ///
    /// It is zero along any axis where the sites are within a few times their extent of zero.
    /// Map coordinates are too large for f32, and get a round origin near the sites.
    pub fn origin(&self) -> Vec<f64> {
        match self.spline.embedded().map(|own| &own.space) {
            Some(Space::Stretched { origin, .. }) => origin.clone(),
            _ => self.spline.model.frame.shader_origin(),
        }
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout {
            is_sum: matches!(*self.cells, Cells::Sum),
            is_stretched: self.spline.anisotropy().is_some(),
            ..Layout::new(self.spline.dimension(), self.spline.kernel())
        }
    }

    /// Packs the plan for shaders. It must be [single precision](Self::is_single_precision).
    ///
    /// ```
    /// use thinplate::Spline;
    ///
    /// let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
    /// let spline = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?;
    /// let packed = spline.plan(1e-4)?.pack()?;
    /// // Bind `packed.bytes()` as a storage buffer at group 1, binding 0.
    /// let shader = packed.wgsl(1, 0) + "fn ground(at: vec2f) -> f32 { return thinplate_value(at); }";
    /// assert!(shader.contains("@group(1)"));
    /// # Ok::<(), thinplate::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Tolerance` if it is not, and `InvalidInput` on the [sphere](crate::Builder::sphere).
    pub fn pack(&self) -> Result<Packed> {
        self.packed(None)
    }

    /// Packs only what one region needs, so that a world can be streamed in chunks.
    ///
    /// All chunks of a plan have one [origin](Self::origin) and one text, and give the same bits where they meet.
    /// Beyond its region, a chunk's shader goes on outside the tolerance, and its rays find no ground.
    ///
    /// # Errors
    ///
    /// Those of [`pack`](Self::pack), and `InvalidInput` if the region has another dimension, or reaches beyond the
    /// plan's own.
    pub fn pack_within(&self, region: &Bounds) -> Result<Packed> {
        self.spline.check_region(region)?;
        if self.region.as_ref().is_some_and(|own| !own.grown(1e-9).contains(region)) {
            return Err(Error::invalid("the region to pack reaches beyond the one that the plan was made for"));
        }
        self.packed(Some(region))
    }

    fn packed(&self, part: Option<&Bounds>) -> Result<Packed> {
        Ok(Packed { words: self.words(part)?, layout: self.layout(), origin: self.origin() })
    }

    pub(super) fn words(&self, part: Option<&Bounds>) -> Result<Vec<u32>> {
        let (frame, origin, layout) = (&self.spline.model.frame, self.origin(), self.layout());
        let mut words =
            vec![Packed::LAYOUT_VERSION, layout.dimension as u32, layout.form(), self.spline.columns() as u32];
        let shift = |axis: usize| origin.get(axis).map_or(0.0, |&own| frame.local(axis, own));
        let placement = [shift(0), shift(1), shift(2), frame.scale.recip()].map(bits);
        match (&*self.cells, &self.spline.model.form) {
            (Cells::Single(fields), _) => {
                let corners = part.or(self.region.as_ref()).map(|own| frame.corners(own));
                let kept = self.editing.as_ref().filter(|_| part.is_none()).map(|own| own.narrowed());
                let narrowed = |field: &Field<f32>| field.narrowed(self.kernel(), part.and(corners.as_ref()));
                let fresh = if kept.is_some() { Vec::new() } else { fields.iter().map(narrowed).collect() };
                words.extend(placement);
                words.extend(self.covered(fields[0].shells, corners.as_ref()));
                pack_fields(&kept.unwrap_or_else(|| fresh.iter().collect()), &mut words);
            }
            (Cells::Lattice { is_single: true }, Form::Lattice(own)) => lattice::pack(own, frame, part, &mut words),
            (Cells::Sum, Form::Radial(radial)) => {
                words.extend(placement);
                sum::pack(&self.spline, radial, &mut words);
            }
            (Cells::Embedded(_), Form::Embedded(own)) => return self.stretched_words(&own.space, part),
            _ => return Err(self.beyond_single_precision()),
        }
        Ok(words)
    }

    /// The box within which the snippet finds cells, as `position · factor`. Any `region` is in the local frame.
    fn covered(&self, shells: usize, region: Option<&[Vec<f64>; 2]>) -> [u32; 8] {
        let (frame, origin) = (&self.spline.model.frame, self.origin());
        // Twenty shells keep the snippet's whole numbers within 32 bits.
        let reach = 0.999_999 * f64::from(1 << (shells.min(20) - 1));
        let end = |side: usize, axis: usize| {
            let Some(&origin) = origin.get(axis) else { return 0 };
            let local = region.map_or([-reach, reach][side], |corners| corners[side][axis].clamp(-reach, reach));
            bits(local - frame.local(axis, origin))
        };
        [end(0, 0), end(0, 1), end(1, 0), end(1, 1), end(0, 2), end(1, 2), 0, 0]
    }
}

fn bits(number: f64) -> u32 {
    (number as f32).to_bits()
}

fn pack_fields(fields: &[&Field<u32>], words: &mut Vec<u32>) {
    let starts = starts(fields);
    words.reserve(starts.iter().zip(fields).map(|(own, field)| 4 + own[2] - own[0] + field.cells.len()).sum());
    for (field, [table, _, cells]) in fields.iter().zip(&starts) {
        let counts = field.shells as u32 | field.shortcuts.level << 8;
        words.extend([(table / 4) as u32, (cells / 4) as u32, counts, bits(field.scale)]);
    }
    for (field, [.., cells]) in fields.iter().zip(starts) {
        words.extend(&field.shortcuts.entries);
        words.extend(&field.index);
        words.resize(cells, 0);
        words.extend(&field.cells);
    }
}

/// The words at which each field's table, index and cells begin.
pub(super) fn starts(fields: &[&Field<u32>]) -> Vec<[usize; 3]> {
    let mut next = 16 + 4 * fields.len();
    let place = |field: &&Field<u32>| {
        let index = next + field.shortcuts.entries.len();
        let starts = [next, index, index + field.index.len().next_multiple_of(4)];
        next = starts[2] + field.cells.len();
        starts
    };
    fields.iter().map(place).collect()
}

impl Packed {
    /// The version of the byte layout, which is also the first word.
    pub const LAYOUT_VERSION: u32 = 3;

    /// The contents of the storage buffer.
    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words)
    }

    /// The point to subtract from positions before they go to the shader: [`Plan::origin`].
    pub fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// WGSL to put before your own shader, reading the buffer at this bind group and binding.
    ///
    /// It defines `thinplate_value(position)` and `thinplate_sample(position)`, whose result has
    /// `.value` and `.gradient`, and `thinplate_sample_column(position, column)`. In 2-D it also has
    /// `thinplate_raycast(origin, direction, farthest)`, like [`Heightfield::raycast`](crate::Heightfield::raycast).
    /// Every name in it
    /// begins with `thinplate_` or `Thinplate`. It serves any plan of the same method, dimension and kernel,
    /// and answers NaN for any other.
    pub fn wgsl(&self, group: u32, binding: u32) -> String {
        self.layout.snippet(&storage(group, binding))
    }
}

/// WGSL that reads a plan from a storage buffer.
pub(crate) fn storage(group: u32, binding: u32) -> String {
    format!(
        "@group({group}) @binding({binding}) var<storage, read> thinplate_plan: array<vec4<u32>>;\n\
         fn thinplate_fetch(offset: u32) -> vec4<u32> {{ return thinplate_plan[offset]; }}\n"
    )
}

impl Layout {
    pub const fn new(dimension: usize, kernel: Option<Kernel>) -> Self {
        Self { dimension, kernel, is_sum: false, is_stretched: false }
    }

    /// The header's word for the method and the kernel.
    pub(super) fn form(self) -> u32 {
        self.power() + 8 * u32::from(self.is_sum) + 16 * u32::from(self.is_stretched)
    }

    /// Whether the snippet casts rays.
    pub fn has_rays(self) -> bool {
        self.dimension == 2 && !self.is_sum && !self.is_stretched
    }

    fn power(self) -> u32 {
        self.kernel.map_or(0, |kernel| kernel.power() as u32)
    }

    /// The constants and functions that need no plan.
    pub fn kernel_prelude(self) -> String {
        let constants =
            format!("const thinplate_dimension = {}u;\nconst thinplate_power = {}u;\n", self.dimension, self.power());
        let kernel = if self.kernel.is_some() { include_str!("../../shaders/kernel.wgsl") } else { "" };
        [&constants, kernel, include_str!("../../shaders/fence.wgsl")].join("\n")
    }

    /// What every shader over a plan begins with. `source` defines `thinplate_fetch`.
    pub fn prelude(self, source: &str) -> String {
        let pieces = if self.is_sum {
            include_str!("../../shaders/sum.wgsl")
        } else if self.kernel.is_some() {
            concat!(include_str!("../../shaders/cell.wgsl"), "\n", include_str!("../../shaders/tree.wgsl"))
        } else {
            include_str!("../../shaders/lattice.wgsl")
        };
        [source, &self.kernel_prelude(), pieces].join("\n")
    }

    pub fn snippet(self, source: &str) -> String {
        let (position, widened, narrowed) = match self.dimension {
            1 => ("f32", "vec3<f32>(p, 0.0, 0.0)", "v.x"),
            2 => ("vec2<f32>", "vec3<f32>(p, 0.0)", "v.xy"),
            _ => ("vec3<f32>", "p", "v"),
        };
        let (version, form) = (Packed::LAYOUT_VERSION, self.form());
        let types = format!(
            "// thinplate, packed layout {version}. Positions are relative to the plan's origin.\n\n\
             const thinplate_layout = {version}u;\n\
             const thinplate_form = {form}u;\n\
             alias ThinplatePosition = {position};\n\
             fn thinplate_widen(p: ThinplatePosition) -> vec3<f32> {{ return {widened}; }}\n\
             fn thinplate_narrow(v: vec3<f32>) -> ThinplatePosition {{ return {narrowed}; }}\n"
        );
        let (prelude, has_cells) = (self.prelude(source), self.kernel.is_some() && !self.is_sum);
        let mut locate = include_str!("../../shaders/locate.wgsl").to_owned();
        if self.is_stretched {
            locate = locate.replace("thinplate_evaluate", "thinplate_isotropic")
                + "\n"
                + include_str!("../../shaders/stretched.wgsl");
        }
        let mut parts = vec![&*types, &prelude];
        parts.extend(has_cells.then_some(&*locate));
        parts.push(include_str!("../../shaders/sample.wgsl"));
        if self.has_rays() {
            let stretch = match has_cells {
                true => include_str!("../../shaders/cell_stretch.wgsl"),
                false => include_str!("../../shaders/lattice_stretch.wgsl"),
            };
            parts.extend([include_str!("../../shaders/stretch.wgsl"), stretch, include_str!("../../shaders/ray.wgsl")]);
        }
        parts.join("\n")
    }
}

impl fmt::Debug for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Packed")
            .field("bytes", &self.bytes().len())
            .field("origin", &self.origin)
            .finish_non_exhaustive()
    }
}
