//! A lattice on a grid or at the host's queries: the host side of `shaders/lattice_samples.wgsl`.

use rayon::prelude::*;

use super::grid::{Sink, Target};
use super::plan::{Placement, wants_gradient};
use super::points::CHUNK;
use super::twin::twin;
use super::{GpuPlan, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::Grid;
use crate::memory;
use crate::output::{Output, check_finite};
use crate::points::Points;
use crate::spline::{Lattice, Sampler};

/// In cells. Farther out the plane could overflow f32.
const FARTHEST: f32 = 1e9;

twin! {
    struct Place {
        cell: u32,
        t: f32,
    }
}

twin! {
    struct LatticeParameters {
        placement: Placement,
        corner: [u32; 2],
        count: u32,
        are_points: u32,
    }
}

impl GpuPlan {
    fn place(&self, lattice: &Lattice, axis: usize, coordinate: f64) -> Place {
        let (cell, t) = lattice.locate(axis, self.plan.spline.model.frame.local(axis, coordinate));
        Place { cell: cell as u32, t: (t as f32).clamp(-FARTHEST, FARTHEST) }
    }

    /// Returns whether the band is near enough. If not, nothing is recorded.
    pub(super) fn record_lattice_band(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        lattice: &Lattice,
        band: &Grid,
        output: Output,
        target: &Target,
    ) -> Result<bool> {
        let along = |axis: usize| {
            (0..band.size[axis]).map(move |index| self.place(lattice, axis, band.coordinate(axis, index)))
        };
        let places: Vec<Place> = along(0).chain(along(1)).collect();
        let is_near = places.iter().all(|place| place.t.abs() < FARTHEST);
        if is_near {
            self.record_places(encoder, &places, band.size[0], Some(band.size[1]), output, target)?;
        }
        Ok(is_near)
    }

    /// Without `rows`, the places are those of points.
    fn record_places(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        places: &[Place],
        row_length: usize,
        rows: Option<usize>,
        output: Output,
        target: &Target,
    ) -> Result<()> {
        let (places, count) = (self.gpu.storage(places)?, row_length * rows.unwrap_or(1));
        let shader = Shader::Lattice { gradient: wants_gradient(output)?, texture: target.texture };
        let resources = [self.buffer()?.as_entire_binding(), places.as_entire_binding(), target.resource.clone()];
        (0..target.columns).try_for_each(|column| {
            let parameters = LatticeParameters {
                corner: target.corner.map(|start| start as u32),
                count: count as u32,
                placement: Placement::new(&self.plan, output, column, row_length, target.offset),
                are_points: rows.is_none().into(),
            };
            self.gpu.dispatch(encoder, shader, &parameters, &resources, [count.div_ceil(WORKGROUP), 1])
        })
    }

    pub(super) async fn read_lattice_points(
        &self,
        lattice: &Lattice,
        queries: &Points<'_>,
        output: Output,
    ) -> Result<Vec<f64>> {
        queries.check_queries(2)?;
        let width = self.plan.width(output);
        let mut samples = memory::zeros(queries.len(), width, "the result")?;
        let size = self.gpu.batch((4 * width).max(2 * size_of::<Place>())).min(CHUNK).min(queries.len()).max(1);
        let record = |encoder: &mut wgpu::CommandEncoder, chunk: (_, _), scratch: &wgpu::Buffer| {
            let queries: &[f64] = chunk.0;
            let along = |axis: usize| queries.par_chunks(2).map(move |query| self.place(lattice, axis, query[axis]));
            let (places, count): (Vec<Place>, _) = (along(0).chain(along(1)).collect(), queries.len() / 2);
            let target = self.target(Sink::Buffer(scratch.into(), 0), count * width);
            self.record_places(encoder, &places, count, None, output, &target)?;
            Ok((count * width, (chunk, places)))
        };
        let mut sampler = Sampler::new(&self.plan.spline, output);
        let receive = |((queries, samples), places): ((&[f64], &mut [f64]), Vec<Place>), results: &[f32]| {
            for (index, (sample, result)) in samples.chunks_mut(width).zip(results.chunks(width)).enumerate() {
                sample.iter_mut().zip(result).for_each(|(number, &result)| *number = result.into());
                sample
                    .iter_mut()
                    .zip(&lattice.columns)
                    .for_each(|(value, column)| *value += f64::from(column.trend[0] as f32));
                if places[index].t.abs().max(places[index + places.len() / 2].t.abs()) >= FARTHEST {
                    sampler.sample(&queries[2 * index..][..2], sample);
                }
            }
            Ok(())
        };
        let chunks = queries.as_flat().chunks(2 * size).zip(samples.chunks_mut(size * width));
        self.gpu.stream(chunks, size * width, record, receive).await?;
        check_finite(&samples, width)?;
        Ok(samples)
    }
}
