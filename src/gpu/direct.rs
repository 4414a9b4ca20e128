//! The plain f32 sum: the host side of `shaders/direct.wgsl`.

use super::plan::wants_gradient;
use super::twin::twin;
use super::waiting::block_on;
use super::{Gpu, Shader, WORKGROUP};
use crate::error::{Error, ErrorKind, Result};
use crate::frame::power_of_two_above;
use crate::memory;
use crate::output::Output;
use crate::plan::{Layout, beyond_sum, kernel_rounding};
use crate::points::Points;
use crate::spline::{Form, Spline, extremes, polynomial};

/// Loop passes in one invocation. Lavapipe ends a shader's loops, silently, after 65,535.
const PASSES: usize = 8192;
/// Queries in one dispatch, which with `PASSES` keeps it far from a driver's watchdog.
const CHUNK: usize = 1 << 16;
/// Each invocation holds its query and its gradient, and private memory is scarce.
const MOST_AXES: usize = 256;

twin! {
    struct DirectParameters {
        count: u32,
        first_group: u32,
        end_group: u32,
        spare: u32,
    }
}

impl Gpu {
    /// Evaluates by summing over all sites in f32, in up to 256 dimensions, with no plan.
    ///
    /// This is slow and, for more than a handful of sites, inaccurate. It refuses unless the bound
    /// on its values' rounding meets `tolerance`; pass infinity to take whatever comes.
    ///
    /// # Errors
    ///
    /// `Tolerance` if the bound does not meet it, `InvalidInput` for unusable queries or a spline that is no sum of
    /// kernels, and `Gpu` if the device fails.
    pub fn direct_sum<'a>(
        &self,
        spline: &Spline,
        queries: impl Into<Points<'a>>,
        output: Output,
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        block_on(self.read_direct_sum(spline, &queries.into(), output, tolerance))
    }

    pub(super) async fn read_direct_sum(
        &self,
        spline: &Spline,
        queries: &Points<'_>,
        output: Output,
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let Form::Radial(radial) = &spline.model.form else {
            return Err(Error::invalid("only a spline that is a sum over its sites has a direct sum; plan this one"));
        };
        spline.require_no_covariates()?;
        let (frame, dimension) = (&spline.model.frame, spline.dimension());
        queries.check_queries(dimension)?;
        if dimension > MOST_AXES {
            let text = format!("the GPU takes {MOST_AXES} dimensions at most, not {dimension}; use the CPU back end");
            return Err(Error::new(ErrorKind::TooLarge, text));
        }
        let local: Vec<f64> =
            queries.as_flat().iter().enumerate().map(|(index, &x)| frame.local(index % dimension, x)).collect();
        let ends = |axis: usize| extremes(local.iter().skip(axis).step_by(dimension).copied());
        let corners = [0, 1]
            .map(|end| Vec::from_iter((0..dimension).map(|axis| if local.is_empty() { 0.0 } else { ends(axis)[end] })));
        let groups = radial.axes[0].len() / 4;
        let bound = |run: usize| {
            let additions = groups.min(run) + groups.div_ceil(run) + 3;
            let own = |column| kernel_rounding(radial, column, &corners, additions) / spline.range(column);
            (run, (0..spline.columns()).map(own).fold(0.0, f64::max))
        };
        // Short runs round less, as in a plain sum's own shader, and take more dispatches.
        let long = bound(PASSES / (2 * dimension + 1));
        let (run, bound) = if long.1 > tolerance && groups <= PASSES / 8 { bound(8) } else { long };
        if bound > 1e20 || tolerance.is_nan() || bound > tolerance {
            return Err(beyond_sum(tolerance, bound).advise("the CPU back end can, in f64"));
        }

        let shader =
            Shader::Direct { layout: Layout::new(dimension, Some(radial.kernel)), gradient: wants_gradient(output)? };
        let (own, width) = (output.width(dimension, 1), output.width(dimension, spline.columns()));
        let mut samples = memory::zeros(queries.len(), width, "the result")?;
        let size = self.batch(4 * (dimension + 1)).min(CHUNK).min(queries.len()).max(1);
        for (column, terms) in radial.columns.iter().enumerate() {
            let scale = power_of_two_above(spline.range(column));
            let weights: Vec<f64> = terms.coefficients.iter().map(|coefficient| coefficient / scale).collect();
            let groups = weights.len() / 4;
            let group =
                |group: usize| radial.axes.iter().chain([&weights]).flat_map(move |numbers| &numbers[4 * group..][..4]);
            let packed: Vec<f32> = (0..groups).flat_map(group).map(|&number| number as f32).collect();
            let parts = packed.chunks(4 * (dimension + 1) * self.batch(16 * (dimension + 1)));
            let parts: Vec<wgpu::Buffer> =
                self.guarded("uploading sites", || parts.map(|part| self.storage(part)).collect())?;
            let record = |encoder: &mut wgpu::CommandEncoder, chunk: (_, _), scratch: &wgpu::Buffer| {
                let points: &[f64] = chunk.0;
                let count = points.len() / dimension;
                let points = self.storage(&points.iter().map(|&x| x as f32).collect::<Vec<_>>())?;
                encoder.clear_buffer(scratch, 0, None);
                let mut steps = Vec::new();
                for sites in &parts {
                    let groups = sites.size() as u32 / (16 * (dimension as u32 + 1));
                    for first_group in (0..groups).step_by(run) {
                        let end_group = groups.min(first_group + run as u32);
                        let parameters = DirectParameters { count: count as u32, first_group, end_group, spare: 0 };
                        let resources = [sites, &points, scratch].map(wgpu::Buffer::as_entire_binding);
                        steps.push(self.step(shader, &parameters, &resources, [count.div_ceil(WORKGROUP), 1])?);
                    }
                }
                self.run(encoder, &steps);
                Ok((count * own, chunk))
            };
            let receive = |(points, samples): (&[f64], &mut [f64]), results: &[f32]| {
                let mut jet = vec![0.0; own];
                for ((point, sample), result) in
                    points.chunks(dimension).zip(samples.chunks_mut(width)).zip(results.chunks(own))
                {
                    jet.iter_mut().zip(result).for_each(|(number, &sum)| *number = f64::from(sum) * scale);
                    polynomial::add_jet(&terms.polynomial, point, &mut jet);
                    output.place(&jet, dimension, column, frame.scale, sample);
                }
                Ok(())
            };
            let chunks = local.chunks(size * dimension).zip(samples.chunks_mut(size * width));
            self.stream(chunks, size * own, record, receive).await?;
        }
        Ok(samples)
    }
}
