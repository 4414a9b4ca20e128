//! Kernel matrices: the host side of `shaders/matrix.wgsl` and `shaders/border.wgsl`.

use std::ops::Range;

use nalgebra::DMatrix;

use super::twin::twin;
use super::waiting::block_on;
use super::{BufferRange, Gpu, LABEL, Shader, WORKGROUP};
use crate::error::{Error, ErrorKind, Result};
use crate::frame::Frame;
use crate::grid::Bounds;
use crate::kernel::Kernel;
use crate::memory;
use crate::plan::Layout;
use crate::points::Points;
use crate::spline::polynomial;

/// The rows and columns of a workgroup.
const BLOCK: [usize; 2] = [512, 64];
/// Fixed-point units in the local frame's 1. Differences must fit an i32.
const UNITS: f64 = (1 << 29) as f64;

twin! {
    struct Fixed {
        whole: [i32; 4],
        fraction: [f32; 4],
    }
}

twin! {
    struct MatrixParameters {
        rows: u32,
        offset: u32,
        stride: u32,
        columns: u32,
        first_row_point: u32,
        first_column_point: u32,
        unit: f32,
        factor: f32,
    }
}

twin! {
    struct BorderParameters {
        sites: u32,
        terms: u32,
        first_column: u32,
        columns: u32,
        offset: u32,
        smoothing: f32,
        spare: [u32; 2],
    }
}

/// A matrix of `G(|a − b|)` to assemble on the GPU, in f32 and the user's units, for 1-D to 3-D points.
///
/// Entries are stored column after column. `docs/error-bounds.md` bounds the error of each.
#[derive(Clone, Debug)]
#[must_use]
pub struct KernelMatrix<'a> {
    queries: Option<Points<'a>>,
    sites: Points<'a>,
    smoothing: Option<f64>,
    kernel: Kernel,
}

impl<'a> KernelMatrix<'a> {
    /// `M`, between the sites.
    pub fn square(sites: impl Into<Points<'a>>) -> Self {
        let sites = sites.into();
        Self { queries: None, kernel: Kernel::for_dimension(sites.dimension()), sites, smoothing: None }
    }

    /// The spline's whole system, `[M + λI, N; Nᵀ, 0]`. A row of `N` is 1, the site's coordinates,
    /// and for kernels of degree 2 their products.
    pub fn augmented(sites: impl Into<Points<'a>>, smoothing: f64) -> Self {
        Self { smoothing: Some(smoothing), ..Self::square(sites) }
    }

    /// A row for each query and a column for each site.
    pub fn rectangular(queries: impl Into<Points<'a>>, sites: impl Into<Points<'a>>) -> Self {
        Self { queries: Some(queries.into()), ..Self::square(sites) }
    }

    /// The radial kernel. The default is [`Kernel::for_dimension`].
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        let terms = self.monomials().count();
        (self.queries.as_ref().unwrap_or(&self.sites).len() + terms, self.sites.len() + terms)
    }

    fn monomials(&self) -> impl Iterator<Item = polynomial::Monomial> + use<> {
        let all = polynomial::monomials(self.sites.dimension(), self.kernel.degree());
        all.take(if self.smoothing.is_some() { usize::MAX } else { 0 })
    }

    /// The sites, then any queries, in fixed point, and the unit.
    fn fixed_points(&self) -> Result<(Vec<Fixed>, f64)> {
        let dimension = self.sites.dimension();
        self.sites.check("site")?;
        self.queries.iter().try_for_each(|queries| queries.check_queries(dimension))?;
        if dimension > 3 || self.sites.is_empty() || self.queries.as_ref().is_some_and(Points::is_empty) {
            return Err(Error::invalid(
                "a kernel matrix needs at least one row and one column, of points in 1-D to 3-D",
            ));
        }
        if self.smoothing.is_some_and(|smoothing| !(0.0..1e38).contains(&smoothing)) {
            return Err(Error::invalid("the smoothing must be 0 or more, and within the range of f32"));
        }
        let all = [self.sites.as_flat(), self.queries.as_ref().map_or(&[], Points::as_flat)].concat();
        let frame = Frame::around(&Bounds::around(Points::from_flat(&all, dimension))?);
        let farthest = self.kernel.shape_at((4.0 * frame.scale).powi(2)).abs().max((4.0 * frame.scale).powi(2));
        let monomial = crate::simd::largest(&all).powi(self.kernel.degree() as i32);
        if farthest.max(monomial) > 1e37 || frame.scale.powi(self.kernel.power().max(2)) < 1e-18 {
            return Err(Error::invalid("the kernel matrix's entries are beyond the range of f32; rescale the points"));
        }
        let fixed = |point: &[f64]| {
            let units = std::array::from_fn(|axis| point.get(axis).map_or(0.0, |&x| frame.local(axis, x) * UNITS));
            Fixed { whole: units.map(|x| x.round() as i32), fraction: units.map(|x| (x - x.round()) as f32) }
        };
        Ok((all.chunks(dimension).map(fixed).collect(), frame.scale / UNITS))
    }
}

/// A kernel matrix on the device.
#[derive(Debug)]
pub struct GpuMatrix {
    gpu: Gpu,
    shape: (usize, usize),
    tiles: Vec<(Range<usize>, wgpu::Buffer)>,
}

impl Gpu {
    /// Assembles a matrix in new buffers. The work is submitted, and not waited for.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for unusable points, `TooLarge` if the matrix does not fit the device, and `Gpu` if the device
    /// fails.
    pub fn assemble(&self, matrix: &KernelMatrix) -> Result<GpuMatrix> {
        let (points, (rows, columns)) = (matrix.fixed_points()?, matrix.shape());
        if self.device.adapter_info().device_type == wgpu::DeviceType::Cpu {
            memory::require(4.0 * rows as f64 * columns as f64, "the kernel matrix")?;
        }
        let tile = (self.limits.max_buffer_size.min(1 << 30) as usize / (4 * rows)).max(1);
        self.guarded("assembling a matrix", || {
            let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
            let mut tiles = Vec::new();
            for first in (0..columns).step_by(tile) {
                let own = first..columns.min(first + tile);
                let buffer = self.result_buffer(rows * own.len());
                self.record_columns(&mut encoder, matrix, &points, own.clone(), (&buffer).into())?;
                tiles.push((own, buffer));
            }
            self.queue.submit([encoder.finish()]);
            Ok(GpuMatrix { gpu: self.clone(), shape: (rows, columns), tiles })
        })
    }

    /// Records the assembly of a matrix into your buffer.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for unusable points, or a target of the wrong size or usage.
    pub fn record_matrix<'a>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        matrix: &KernelMatrix,
        target: impl Into<BufferRange<'a>>,
    ) -> Result<()> {
        let (points, (rows, columns), target) = (matrix.fixed_points()?, matrix.shape(), target.into());
        target.check("target", rows.saturating_mul(columns))?;
        self.guarded("recording a matrix", || self.record_columns(encoder, matrix, &points, 0..columns, target))
    }

    fn record_columns(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        matrix: &KernelMatrix,
        (points, unit): &(Vec<Fixed>, f64),
        columns: Range<usize>,
        target: BufferRange,
    ) -> Result<()> {
        let (sites, stride, terms) = (matrix.sites.len(), matrix.shape().0, matrix.monomials().count());
        if points.len() > self.batch(size_of::<Fixed>().max(4 * terms)) {
            let most = self.batch(size_of::<Fixed>().max(4 * terms));
            return Err(Error::new(
                ErrorKind::TooLarge,
                format!("a kernel matrix on this device takes at most {most} points"),
            ));
        }
        let points = self.storage(points)?;
        let row = |site| matrix.monomials().map(move |term| term.value(|axis| matrix.sites.row(site)[axis]) as f32);
        let basis = (terms > 0).then(|| self.storage(&(0..sites).flat_map(row).collect::<Vec<_>>())).transpose()?;
        let batch = self.batch(4 * stride);
        let mut steps = Vec::new();
        for first in columns.clone().step_by(batch) {
            let count = batch.min(columns.end - first);
            let (entries, offset) = target.bind(self, (first - columns.start) * stride, count * stride);
            let (rows, of_sites) = (stride - terms, count.min(sites.saturating_sub(first)));
            let parameters = MatrixParameters {
                rows: rows as u32,
                offset,
                stride: stride as u32,
                columns: of_sites as u32,
                first_row_point: if matrix.queries.is_some() { sites as u32 } else { 0 },
                first_column_point: first as u32,
                unit: *unit as f32,
                factor: matrix.kernel.factor() as f32,
            };
            let shader = Shader::Matrix(Layout::new(matrix.sites.dimension(), Some(matrix.kernel)));
            let groups = [rows.div_ceil(BLOCK[0]), of_sites.div_ceil(BLOCK[1])];
            steps.push(self.step(shader, &parameters, &[points.as_entire_binding(), entries.clone()], groups)?);
            if let (Some(basis), Some(smoothing)) = (&basis, matrix.smoothing) {
                let [sites, terms, first_column, columns] = [sites, terms, first, count].map(|number| number as u32);
                let parameters = BorderParameters {
                    sites,
                    terms,
                    first_column,
                    columns,
                    offset,
                    smoothing: smoothing as f32,
                    spare: [0; 2],
                };
                steps.push(self.step(
                    Shader::Border,
                    &parameters,
                    &[basis.as_entire_binding(), entries],
                    [stride.div_ceil(WORKGROUP), 1],
                )?);
            }
        }
        self.run(encoder, &steps);
        Ok(())
    }
}

impl GpuMatrix {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Each run of whole columns and its buffer. There is one unless the device's largest buffer is too small.
    pub fn tiles(&self) -> impl Iterator<Item = (Range<usize>, &wgpu::Buffer)> {
        self.tiles.iter().map(|(columns, buffer)| (columns.clone(), buffer))
    }

    /// Reads the matrix back.
    ///
    /// # Errors
    ///
    /// `TooLarge` if memory is short, and `Gpu` if the device fails, or in a browser.
    pub fn read(&self) -> Result<DMatrix<f32>> {
        block_on(self.read_async())
    }

    /// Like [`read`](Self::read), without blocking.
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read), but it works in a browser.
    pub async fn read_async(&self) -> Result<DMatrix<f32>> {
        let (rows, columns) = self.shape;
        let mut entries: Vec<f32> = memory::zeros(columns, rows, "the kernel matrix")?;
        let size = self.gpu.batch(4).min(1 << 20).min(entries.len());
        let pieces = self.tiles().flat_map(|(columns, buffer)| {
            let floats = columns.len() * rows;
            (0..floats)
                .step_by(size)
                .map(move |first| (buffer, first, size.min(floats - first), columns.start * rows + first))
        });
        let record = |encoder: &mut wgpu::CommandEncoder,
                      (buffer, first, count, place): (_, usize, usize, usize),
                      scratch: &wgpu::Buffer| {
            encoder.copy_buffer_to_buffer(buffer, 4 * first as u64, scratch, 0, 4 * count as u64);
            Ok((count, place))
        };
        let receive = |place: usize, results: &[f32]| {
            entries[place..][..results.len()].copy_from_slice(results);
            Ok(())
        };
        self.gpu.stream(pieces, size, record, receive).await?;
        Ok(DMatrix::from_vec(rows, columns, entries))
    }
}
