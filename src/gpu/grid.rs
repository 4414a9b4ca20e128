//! A plan on a grid: the host side of `shaders/grid.wgsl`.

use super::plan::{Placement, wants_gradient};
use super::readback::copy_out;
use super::resident::Resident;
use super::shaders::PLATE;
use super::sink::{Sink, Target};
use super::textures::Texels;
use super::tiles::{Cover, Tiling};
use super::twin::twin;
use super::waiting::block_on;
use super::wide::{Axis, Line};
use super::{BufferRange, GpuPlan, Pass, Shader, Step, WORKGROUP};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::memory;
use crate::output::{Output, check_length};
use crate::plan::Cells;

/// The most samples in one dispatch, which spares the driver's watchdog. Those of tiles cost a tenth as much, or less.
///
/// wgpu makes each dispatch wait for the one before, so a large GPU is kept busy only by few and wide ones.
const LONGEST: usize = 1 << 22;
const LONGEST_IN_TILES: usize = 1 << 25;
/// The most rows that one invocation walks down.
const TALLEST: usize = 64;

twin! {
    struct GridParameters {
        placement: Placement,
        axes: [Axis; 3],
        counts: [u32; 3],
        block: u32,
        start: [u32; 2],
        end: [u32; 2],
        corner: [u32; 2],
        step: [f32; 2],
        value_scale: f32,
        slope_scale: f32,
        spare: [u32; 2],
    }
}

impl GpuPlan {
    /// Evaluates a grid and reads it back. See [`Grid`] for the order of the samples.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for a grid of another dimension or second derivatives, `TooLarge` if memory is short, and `Gpu`
    /// if the device fails, or in a browser.
    pub fn grid(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        block_on(self.grid_async(grid, output))
    }

    /// Like [`grid`](Self::grid), into a slice of exactly the right length.
    ///
    /// # Errors
    ///
    /// Those of [`grid`](Self::grid), and `InvalidInput` for a slice of another length.
    pub fn grid_into(&self, grid: &Grid, output: Output, samples: &mut [f32]) -> Result<()> {
        block_on(self.own.read_grid(grid, output, samples))
    }

    /// Like [`grid`](Self::grid), without blocking. It needs no particular executor and no polling.
    ///
    /// # Errors
    ///
    /// Those of [`grid`](Self::grid), but it works in a browser.
    pub async fn grid_async(&self, grid: &Grid, output: Output) -> Result<Vec<f32>> {
        let mut samples = memory::zeros(grid.samples(), self.plan().width(output), "the grid")?;
        self.own.read_grid(grid, output, &mut samples).await?;
        Ok(samples)
    }
}

impl Resident {
    async fn read_grid(&self, grid: &Grid, output: Output, mut samples: &mut [f32]) -> Result<()> {
        grid.check_dimension(self.plan.spline.dimension())?;
        wants_gradient(output)?;
        let width = self.plan.width(output);
        check_length(samples.len(), grid.samples(), width)?;
        if let Some((own, _)) = self.plan.embedded() {
            for band in grid.bands(self.gpu.band()) {
                let (points, samples) =
                    (band.points(), samples.split_off_mut(..band.samples() * width).unwrap_or_default());
                // A grid's last row may lie beyond a pole, where queries may not.
                match own.space.check(&points, "sample") {
                    Ok(()) => crate::cpu::narrow(&self.read_points(&points, output).await?, samples)?,
                    Err(_) => self.plan.grid_into(&band, output, samples)?,
                }
            }
            return Ok(());
        }
        let size = band_size(grid, self.gpu.batch(4 * width).min(self.gpu.band()));
        let bands = grid.bands(size).filter_map(|band| Some((band, samples.split_off_mut(..band.samples() * width)?)));
        let receive = |(band, samples): (Grid, &mut [f32]), results: &[f32]| {
            if !self.covers(&band) {
                // Some of it is so far from the sites that only the direct sum reaches it.
                return self.plan.grid_into(&band, output, samples);
            }
            copy_out(results, samples);
            Ok(())
        };
        let record = |encoder: &mut wgpu::CommandEncoder, (band, samples): (Grid, _), scratch: &wgpu::Buffer| {
            if self.covers(&band) {
                let sink = &Sink::Buffer { buffer: scratch.clone(), start: 0, gap: 0 };
                self.gpu.record(encoder, "recording a grid", |steps| self.add_grid(steps, &band, output, sink))?;
            }
            Ok((band.samples() * width, (band, samples)))
        };
        self.gpu.stream(bands, size * width, record, receive).await
    }

    /// Whether shaders can reach all of a grid. Its corners tell.
    fn covers(&self, grid: &Grid) -> bool {
        let frame = &self.plan.spline.model.frame;
        (0..frame.dimension()).flat_map(|axis| [0, grid.size[axis] - 1].map(|index| (axis, index))).all(
            |(axis, index)| {
                let step = grid.step[axis] / frame.scale;
                self.plan.shaders_reach(
                    axis,
                    step.mul_add((grid.start[axis] + index) as f64, frame.local(axis, grid.first[axis])),
                )
            },
        )
    }

    /// Adds the steps that write a grid.
    pub fn add_grid(&self, steps: &mut Vec<Step>, grid: &Grid, output: Output, sink: &Sink) -> Result<()> {
        grid.check_dimension(self.plan.spline.dimension())?;
        let (gradient, width, mut written) = (wants_gradient(output)?, self.plan.width(output), 0);
        if self.plan.embedded().is_some() {
            return Err(Error::invalid(
                "the cells of a sphere or an anisotropy do not line up with a grid; read it back, or record its points",
            ));
        }
        if !self.covers(grid) {
            return Err(Error::invalid(
                "the grid reaches too far beyond the sites for the plan's cells; read it back instead",
            ));
        }
        let gap = match sink {
            Sink::Buffer { gap, .. } => *gap,
            Sink::Texture { view, .. } => self.check_range(view.texture().format(), output).map(|()| 0)?,
        };
        let most = match (0..self.plan.spline.columns()).all(|column| self.tiling(grid, column).is_some()) {
            true => self.gpu.items_in_binding(4 * (width + gap)).min(LONGEST_IN_TILES),
            false => self.gpu.batch(4 * (width + gap)).min(LONGEST),
        };
        for band in grid.bands(band_size(grid, most)) {
            let target = match sink {
                Sink::Buffer { buffer, start, .. } => {
                    let range = BufferRange::from(buffer.slice(start..));
                    let (resource, offset) = range.bind(&self.gpu, written, band.samples() * (width + gap) - gap);
                    Target { resource, offset, corner: [0; 2], texture: None, columns: self.plan.spline.columns() }
                }
                Sink::Texture { view, corner, layer } => Target {
                    resource: wgpu::BindingResource::TextureView(view),
                    offset: *layer,
                    corner: [0, 1].map(|axis| corner[axis] as usize + band.start[axis] - grid.start[axis]),
                    texture: Some(Texels::of(view.texture())),
                    columns: 1,
                },
            };
            for column in 0..target.columns {
                let placement = Placement::new(&self.plan, output, column, band.size[0], target.offset).widened(gap);
                match self.plan.spline.lattice() {
                    Some(lattice) => steps.push(self.lattice_step(lattice, &band, gradient, placement, &target)?),
                    None => self.add_cells(steps, &band, (column, gradient), placement, &target)?,
                }
            }
            written += band.samples() * (width + gap);
        }
        Ok(())
    }

    /// Requires that a texture of this format can hold the heights.
    fn check_range(&self, format: wgpu::TextureFormat, output: Output) -> Result<()> {
        const LARGEST_HALF: f64 = 65_504.0;
        let is_half = (format, output) == (wgpu::TextureFormat::Rgba16Float, Output::Value);
        if is_half && self.plan.extremes[0].iter().any(|value| value.abs() > LARGEST_HALF) {
            return Err(Error::invalid("the heights are beyond the ±65,504 of Rgba16Float; use R32Float"));
        }
        Ok(())
    }

    fn tiling(&self, grid: &Grid, column: usize) -> Option<Tiling> {
        let (Cells::Single(fields), PLATE) = (&*self.plan.cells, self.plan.layout()) else { return None };
        let step = [0, 1].map(|axis| grid.step[axis] / self.plan.spline.model.frame.scale);
        Tiling::new(&self.gpu, step, self.usual_cells[column], fields[column].shells)
    }

    fn add_cells(
        &self,
        steps: &mut Vec<Step>,
        band: &Grid,
        (column, gradient): (usize, bool),
        placement: Placement,
        target: &Target,
    ) -> Result<()> {
        let Cells::Single(fields) = &*self.plan.cells else { return Err(self.plan.beyond_single_precision()) };
        let (field, frame, layout) = (&fields[column], &self.plan.spline.model.frame, self.plan.layout());
        let local = |along: &dyn Fn(usize) -> f64| {
            [0, 1, 2].map(|axis| if axis < layout.dimension { along(axis) } else { 0.0 })
        };
        let first = local(&|axis| frame.local(axis, band.first[axis]));
        let step = local(&|axis| band.step[axis] / frame.scale);
        let tiling = self.tiling(band, column);
        let shader = |pass: Pass| Shader::Grid { layout, gradient, texture: target.texture, pass };
        let passes = if tiling.is_some() { &[Pass::Tiles, Pass::CrowdedTiles][..] } else { &[Pass::Cells] };
        if tiling.is_some() {
            self.gpu.compile_together(&[
                Shader::Tiles { gradient },
                shader(Pass::Tiles),
                shader(Pass::CrowdedTiles),
            ])?;
        }
        // Entering a piece costs many loads, so a block spans a few of them.
        let height = (2.0 * self.usual_cells[column].side / step[1].abs()) as usize;
        let block = if layout.dimension == 1 { 1 } else { height.clamp(1, TALLEST).next_power_of_two() };
        let most = tiling.as_ref().map_or([usize::MAX; 2], |tiling| tiling.most_samples(band));
        for part in band.slabs(1, most[1]).flat_map(|rows| rows.slabs(0, most[0])) {
            let Cover { before, counts, tiles } = if let Some(tiling) = &tiling {
                let (step, cover) = tiling.make(self, (column, gradient), first, &part)?;
                steps.push(step);
                cover
            } else {
                let above = part.start[1] % block;
                Cover {
                    before: [0, above],
                    counts: [part.size[0], (above + part.size[1]).div_ceil(block), part.size[2]],
                    tiles: None,
                }
            };
            let along = |axis: usize| {
                let start = part.start[axis] as isize - before.get(axis).map_or(0, |&before| before as isize);
                Line::new(first[axis], step[axis], 96 - field.shells as i32, start).axis()
            };
            let parameters = GridParameters {
                placement,
                axes: [0, 1, 2].map(along),
                // Each pass has its own.
                counts: [0; 3],
                block: block as u32,
                start: before.map(|before| before as u32),
                end: [0, 1].map(|axis| (before[axis] + part.size[axis]) as u32),
                corner: [0, 1].map(|axis| (target.corner[axis] + part.start[axis] - band.start[axis]) as u32),
                step: [0, 1].map(|axis| step[axis].clamp(-1e15, 1e15) as f32),
                value_scale: field.scale as f32,
                slope_scale: (field.scale / frame.scale) as f32,
                spare: [0; 2],
            };
            for &pass in passes {
                // Few tiles are crowded, so that pass has only three invocations for each.
                let counts = if pass == Pass::CrowdedTiles { [3, counts[1], counts[2]] } else { counts };
                let parameters = GridParameters { counts: counts.map(|count| count as u32), ..parameters };
                let groups = [counts.iter().product::<usize>().div_ceil(WORKGROUP), 1];
                let plan = (pass != Pass::Tiles).then(|| self.binding()).transpose()?;
                let resources =
                    [plan, tiles.as_ref().map(wgpu::BindingResource::TextureView), Some(target.resource.clone())];
                steps.push(self.gpu.step(shader(pass), &parameters, &resources, groups)?);
            }
        }
        Ok(())
    }
}

/// The samples in a band of at `most` so many.
fn band_size(grid: &Grid, most: usize) -> usize {
    // Rows above a band are walked again, unless it begins with a block.
    let blocks = most - most % (TALLEST * grid.size[0]);
    if most >= grid.samples() {
        grid.samples()
    } else if blocks > 0 && grid.size[2] == 1 {
        blocks
    } else {
        most
    }
}
