//! What a renderer pays for `thinplate_sample` in a fragment shader, beside a lookup in a baked texture.

use glam::DVec2;
use thinplate::gpu::Gpu;
use thinplate::{Export, Grid, Language, Output::Value, Plan, Result};
use wgpu::BindingResource::TextureView;
use wgpu::TextureFormat;

use super::Job;
use super::frame::{Frame, texture};
use super::inputs::{error, output_rounding};
use super::timing::{Case, Row, Session, seconds};

/// Frames are drawn together until they take so many seconds, as on hardware one takes less than submitting it does.
const LONG_ENOUGH: f64 = 0.02;
/// Metal holds only about 2,000 passes that are not yet submitted.
const MOST_FRAMES: usize = 512;

/// One way to get the samples, and the bytes that it reads them from.
struct Way {
    job: Job,
    frame: Frame,
    bytes: usize,
}

/// The frame's pixels in a shader's coordinates. They cover the sites' box, or in 3-D a slice through its middle.
struct View {
    side: u32,
    first: DVec2,
    pace: DVec2,
    height: f32,
}

impl View {
    fn of(plan: &Plan, side: usize) -> Self {
        let (bounds, origin) = (plan.spline().bounds(), plan.origin());
        let [low, high] = [bounds.min(), bounds.max()].map(|own| DVec2::from_slice(own) - DVec2::from_slice(&origin));
        let height = origin.get(2).map_or(0.0, |z| bounds.min()[2].midpoint(bounds.max()[2]) - z) as f32;
        Self { side: side as u32, first: low.as_vec2().as_dvec2(), pace: (high - low) / side as f64, height }
    }

    fn constants(&self) -> String {
        let [first, pace] = [self.first, self.pace].map(|own| format!("vec2<f32>({:e}, {:e})", own.x, own.y));
        format!("const first = {first};\nconst pace = {pace};\n")
    }

    /// The plan in a buffer and in a texture, as far as the device can hold it.
    fn snippets(&self, gpu: &Gpu, plan: &Plan) -> Result<Vec<Way>> {
        let (packed, uploaded, is_flat) = (plan.pack()?, gpu.upload(plan)?, plan.spline().dimension() == 2);
        let position = if is_flat { "at".into() } else { format!("vec3<f32>(at, {:e})", self.height) };
        let caller = self.constants()
            + &format!(
                "fn sample(at: vec2<f32>) -> vec2<f32> {{
                    let own = thinplate_sample({position});
                    return vec2<f32>(own.value, dot(own.gradient, ThinplatePosition(1.0)));
                }}"
            );
        let way = |job: Job, export: Export, resource: wgpu::BindingResource| {
            let frame = Frame::new(gpu, self.side, &(packed.shader(export)? + &caller), resource);
            Ok(Way { job, frame, bytes: packed.bytes().len() })
        };
        let (export, job) = (Export::new(Language::Wgsl), if is_flat { Job::Snippet } else { Job::Snippet3d });
        let mut ways = Vec::from_iter(uploaded.buffer().map(|own| way(job, export, own.as_entire_binding())));
        if is_flat && packed.texture_size()[1] <= gpu.device().limits().max_texture_dimension_2d {
            let view = texture(gpu, packed.texture_size(), TextureFormat::Rgba32Uint, &packed.texels());
            ways.push(way(Job::SnippetTexture, export.texture(), TextureView(&view)));
        }
        ways.into_iter().collect()
    }

    /// A heightmap with a texel for each pixel.
    fn lookup(&self, gpu: &Gpu, plan: &Plan) -> Result<Way> {
        let (side, first) = (self.side + 3, self.first - self.pace + DVec2::from_slice(&plan.origin()));
        let heights =
            plan.grid(&Grid::from_steps([side as usize; 2], first.to_array(), self.pace.to_array())?, Value)?;
        let heights: Vec<f32> = heights.into_iter().step_by(plan.spline().columns()).collect();
        let view = texture(gpu, [side; 2], TextureFormat::R32Float, bytemuck::cast_slice(&heights));
        let frame = Frame::new(gpu, self.side, &(self.constants() + include_str!("lookup.wgsl")), TextureView(&view));
        Ok(Way { job: Job::Lookup, frame, bytes: 4 * heights.len() })
    }
}

impl Way {
    /// How many frames to draw together.
    fn batch(&self) -> Result<usize> {
        let mut frames = 1;
        self.frame.draw(1)?;
        while frames < MOST_FRAMES && seconds(|| self.frame.draw(frames))?.0 < LONG_ENOUGH {
            frames *= 2;
        }
        Ok(frames)
    }
}

impl Session<'_> {
    /// The ways take turns, so that a slow spell costs each alike.
    pub fn snippet(&mut self, gpu: &Gpu, plan: &Plan) -> Result<()> {
        let (spline, origin) = (plan.spline(), plan.origin());
        let side = self.options.sizes.iter().fold(2032, |least, &side| side.next_multiple_of(16).min(least));
        let view = View::of(plan, side);
        let mut ways = view.snippets(gpu, plan)?;
        ways.extend((spline.dimension() == 2).then(|| view.lookup(gpu, plan)).transpose()?);
        let (batches, mut times) =
            (ways.iter().map(Way::batch).collect::<Result<Vec<_>>>()?, vec![Vec::new(); ways.len()]);
        for _ in 0..self.options.repeats {
            for ((way, &frames), times) in ways.iter().zip(&batches).zip(&mut times) {
                times.push(seconds(|| way.frame.draw(frames))?.0 / frames as f64);
            }
        }
        let mut lookup = None;
        for (Way { job, frame, bytes }, times) in ways.into_iter().zip(times).rev() {
            let (case, pixels) =
                (Case { job, is_gpu: true, sites: spline.sites().len(), samples: side * side }, frame.read()?);
            let sample = |index: usize| {
                let [x, y, value, _] = pixels[index];
                (
                    Vec::from_iter(origin.iter().zip([x, y, view.height]).map(|(own, x)| own + f64::from(x))),
                    value.into(),
                )
            };
            let tolerance = (job != Job::Lookup).then(|| plan.tolerance() + output_rounding(spline));
            let row = Row { error: error(spline, case.samples, sample)?, tolerance, lookup, ..Row::of(case, times) };
            lookup = lookup.or(Some(row.seconds[1]));
            self.rows.push(Row { bytes: Some(bytes), ..row });
        }
        Ok(())
    }
}
