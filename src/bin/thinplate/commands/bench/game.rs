//! What a game asks of its ground: brushes, undo, drags, rays, ranges, meshes and a deformation.

use glam::{DVec2, DVec3};
use thinplate::gpu::{Gpu, Vertices};
use thinplate::{Bounds, Edit, Grid, Heightfield, Output, Plan, Points, Result, Spline, Tin};

use super::Job;
use super::inputs::{error, largest, range, scattered, site, terrain};
use super::timing::{Case, Row, Session};
use crate::options::backend::Backend;

/// Frames for each repeat, since they differ in their cost.
const FRAMES: usize = 16;

fn on_cpu(job: Job, spline: &Spline, samples: usize) -> Case {
    Case { job, is_gpu: false, sites: spline.sites().len(), samples }
}

/// A place in the sites' box, by its shares of the sides.
fn inside(spline: &Spline, shares: DVec2) -> DVec2 {
    let [low, high] = [spline.bounds().min(), spline.bounds().max()].map(DVec2::from_slice);
    low + shares * (high - low)
}

fn nearest(spline: &Spline, place: DVec2, count: usize) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..spline.sites().len()).collect();
    rows.select_nth_unstable_by_key(count - 1, |&row| place.distance_squared(site(spline, row).into()).to_bits());
    rows.truncate(count);
    rows
}

/// Gives a row its error against a fresh fit of the plan's rows, around a place and all over.
fn held_to_fresh_fit(row: Row, plan: &Plan, around: DVec2) -> Result<Row> {
    let (edited, reach) = (plan.spline(), plan.spline().bounds().extent(0) / 20.0);
    let [low, high] = [edited.bounds().min(), edited.bounds().max()].map(DVec2::from_slice);
    let near = Bounds::around(&[around - reach, around + reach].map(|own| own.clamp(low, high)))?;
    let probes = [scattered(500, &near, 8), scattered(500, edited.bounds(), 9)].concat();
    let (found, fresh) = (plan.points(&probes, Output::Value)?, Spline::fit(edited.sites(), edited.values())?);
    let error = error(&fresh, probes.len(), |index| (probes[index], found[index]))?;
    Ok(Row { error, tolerance: Some(plan.tolerance()), ..row })
}

impl Session<'_> {
    pub fn game(&mut self, spline: &Spline) -> Result<()> {
        let is_wanted = [Job::Brush, Job::Drag, Job::Ray, Job::Range].into_iter().any(|job| self.wants(job));
        if !is_wanted || spline.columns() > 1 || self.options.evaluation.backend == Backend::Gpu {
            return Ok(());
        }
        // The map leaves room to drag a site outwards by 20 spacings.
        let spacing = spline.bounds().extent(0) / (spline.sites().len() as f64).sqrt();
        let map = Bounds::around(&[
            inside(spline, DVec2::ZERO) - 20.0 * spacing,
            inside(spline, DVec2::ONE) + 20.0 * spacing,
        ])?;
        let plan = spline.plan_for_map(&map, self.options.evaluation.tolerance * range(spline.values().as_flat()))?;
        if self.wants(Job::Brush) {
            let mut counts = [1, 200, 500].into_iter().filter(|&count| count < spline.sites().len());
            counts.try_for_each(|count| self.brush(plan.clone(), count, spacing))?;
        }
        if self.wants(Job::Drag) {
            self.drags(plan.clone(), spacing)?;
        }
        if self.wants(Job::Ray) {
            self.rays(&plan)?;
        }
        if self.wants(Job::Range) { self.ranges(&plan) } else { Ok(()) }
    }

    /// It moves half a spacing in a frame, and raises its sites by up to a hundredth of the range. Then all is undone.
    fn brush(&mut self, mut plan: Plan, count: usize, spacing: f64) -> Result<()> {
        let (spline, frames) = (plan.spline().clone(), FRAMES * self.options.repeats);
        let (middle, mut heights) = (inside(&spline, DVec2::splat(0.5)), spline.values().as_flat().to_vec());
        let (rise, mut changes) = (0.01 * range(&heights), Vec::new());
        let stroke = |frame: usize| {
            let centre = middle + 6.0 * spacing * DVec2::from_angle(frame as f64 / 12.0);
            let rows = nearest(&spline, centre, count);
            let away = |row: usize| centre.distance_squared(site(&spline, row).into());
            let widest = 1.1 * rows.iter().map(|&row| away(row)).fold(spacing * spacing, f64::max);
            let mut raised = |row: usize| {
                heights[row] += rise * (1.0 - away(row) / widest).powi(2);
                (row, [heights[row]])
            };
            Vec::from_iter(rows.into_iter().map(&mut raised))
        };
        let mut strokes = Vec::from_iter((0..=frames).map(stroke)).into_iter();
        let paint = || {
            let stroke = strokes.next().unwrap_or_default();
            let edits: Vec<Edit> = stroke.iter().map(|(row, height)| Edit::Revalue(*row, height)).collect();
            plan.edit_all(&edits).map(|change| changes.push(change))
        };
        let row = self.time_often(on_cpu(Job::Brush, &spline, count), frames, paint)?.0;
        self.rows.push(held_to_fresh_fit(row, &plan, middle)?);
        let undo = || changes.pop().map(|change| plan.undo(&change)).transpose();
        let row = self.time_often(on_cpu(Job::Undo, &spline, count), frames, undo)?.0;
        self.rows.push(held_to_fresh_fit(row, &plan, middle)?);
        Ok(())
    }

    /// A site moves a third of a spacing in a frame: exactly in the middle, and as a draft at the edge.
    fn drags(&mut self, mut plan: Plan, spacing: f64) -> Result<()> {
        let (spline, frames) = (plan.spline().clone(), FRAMES * self.options.repeats);
        let drags = [(Job::Drag, 0.5, DVec2::X), (Job::DragAlong, 0.0, DVec2::X), (Job::DragOut, 1.0, DVec2::Y)];
        for (job, north, way) in drags {
            let row = nearest(&spline, inside(&spline, DVec2::new(0.5, north)), 1)[0];
            let start = DVec2::from(site(&spline, row));
            // It goes to and fro over 15 spacings.
            let mut steps = (1..).map(|frame: i32| f64::from(45 - (frame % 90 - 45).abs()) / 3.0 + 0.01);
            let frame = || {
                let to = (start + way * spacing * steps.next().unwrap_or_default()).to_array();
                if job == Job::Drag { plan.edit(Edit::Move(row, &to)) } else { plan.draft(&[Edit::Move(row, &to)]) }
            };
            let timed = self.time_often(on_cpu(job, &spline, 1), frames, frame)?.0;
            plan.settle()?;
            self.rows.push(held_to_fresh_fit(timed, &plan, start)?);
        }
        Ok(())
    }

    /// Each is a fifth of the map long, starts 2 m up on a map of 30 km, and just clears or clips the highest ground.
    fn rays(&mut self, plan: &Plan) -> Result<()> {
        const STEPS: usize = 4000;
        const HEIGHTS: usize = 100_000;
        let (spline, ground, count) = (plan.spline(), plan.heightfield()?, 300 * self.options.repeats);
        let (length, relief) = (spline.bounds().extent(0) / 5.0, range(spline.values().as_flat()));
        let places = scattered(HEIGHTS * (self.options.repeats + 1), spline.bounds(), 10);
        let mut batches = places.chunks(HEIGHTS);
        let heights = || Ok(batches.next().into_iter().flatten().map(|&place| ground.height(place)).sum::<f64>());
        let row = self.time(on_cpu(Job::Height, spline, HEIGHTS), heights)?.0;
        let worst = error(spline, places.len(), |index| (places[index], ground.height(places[index])))?;
        self.rows.push(Row { error: worst, tolerance: Some(plan.tolerance()), ..row });

        let mut random = fastrand::Rng::with_seed(11);
        let marched = |steps: usize| (1..=steps).map(|step| step as f64 * length / STEPS as f64);
        let aim = |_| {
            let start = inside(spline, 0.2 + 0.6 * DVec2::new(random.f64(), random.f64()));
            let (way, eye) = (DVec2::from_angle(7.0 * random.f64()), ground.height(start.into()) + length / 3000.0);
            let rises = marched(STEPS).map(|run| (ground.height((start + run * way).into()) - eye) / run);
            [start.extend(eye), way.extend(rises.fold(f64::MIN, f64::max) + 2e-4 * (random.f64() - 0.5)).normalize()]
        };
        let (rays, mut hits): (Vec<[DVec3; 2]>, _) = ((0..=count).map(aim).collect(), Vec::with_capacity(count + 1));
        // Aiming has filled the caches with cells alone. Like the heights, the rays are timed as they run in a game.
        for &[origin, direction] in &rays {
            std::hint::black_box(ground.raycast(origin.into(), (-direction).with_z(direction.z).into(), length));
        }
        let cast = || {
            let [origin, direction] = rays[hits.len()];
            hits.push(ground.raycast(origin.into(), direction.into(), length));
            Ok(())
        };
        let row = self.time_often(on_cpu(Job::Ray, spline, 1), count, cast)?.0;
        let wrong = |(&[origin, direction], hit): (&[DVec3; 2], Option<thinplate::Hit>)| {
            let depth = |at: DVec3| ground.height([at.x, at.y]) - at.z;
            let passed = marched(STEPS).filter(|&run| hit.is_none_or(|hit| run < hit.distance()));
            let off = hit.map_or(0.0, |hit| depth(hit.position().into()).abs());
            passed.map(|run| depth(origin + run * direction)).fold(off, f64::max) / relief
        };
        let error = Some(largest(&Vec::from_iter(rays.iter().zip(hits).map(wrong))));
        self.rows.push(Row { error, tolerance: Some(plan.tolerance() / 8.0), ..row });
        Ok(())
    }

    /// Patches of a 16th to a 256th of the map's side. The error is the median excess of the width over the truth's.
    fn ranges(&mut self, plan: &Plan) -> Result<()> {
        let (spline, ground, mut random) = (plan.spline(), plan.heightfield()?, fastrand::Rng::with_seed(12));
        let patch = |index: usize| {
            let corner = 0.9 * DVec2::new(random.f64(), random.f64());
            Bounds::around(&[corner, corner + 0.5f64.powi(4 + index as i32 % 5)].map(|own| inside(spline, own)))
        };
        let count = 30 * self.options.repeats;
        let (patches, mut found) = ((0..=count).map(patch).collect::<Result<Vec<_>>>()?, Vec::with_capacity(count + 1));
        let ask = || {
            found.push(ground.range(&patches[found.len()]));
            Ok(())
        };
        let row = self.time_often(on_cpu(Job::Range, spline, 1), count, ask)?.0;
        let excess = |(patch, [low, high]): (&Bounds, [f64; 2])| {
            let truth = Bounds::around(&plan.grid_f64(&Grid::new([128; 2], patch)?, Output::Value)?)?;
            Ok(if low <= truth.min()[0] && truth.max()[0] <= high {
                (high - low) / truth.extent(0) - 1.0
            } else {
                f64::INFINITY
            })
        };
        let mut all = patches.iter().zip(found).map(excess).collect::<Result<Vec<_>>>()?;
        all.sort_by(f64::total_cmp);
        let error = Some(if all[count].is_finite() { all[count / 2] } else { f64::INFINITY });
        // A loose tolerance widens each range by itself.
        self.rows.push(Row { error, tolerance: Some(0.25 + 1e4 * plan.tolerance()), ..row });
        Ok(())
    }

    /// From a model of 3,000 sites, within 2 m. The samples are its triangles, and the error is in metres.
    pub fn mesh(&mut self) -> Result<()> {
        let (sites, heights) = terrain(3000)?;
        let spline = Spline::fit(&sites, &heights)?;
        let make = || spline.plan(1e-5).and_then(|plan| Ok((Tin::new(2.0).mesh(&plan, spline.bounds())?, plan)));
        let (row, (mesh, plan)) = self.time(on_cpu(Job::Mesh, &spline, 1), make)?;
        let (ground, mut random): (Heightfield, _) = (plan.heightfield()?, fastrand::Rng::with_seed(13));
        let miss = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|own| DVec3::from(mesh.positions()[own as usize]));
            let at = a.lerp(b, random.f64()).lerp(c, 0.6 * random.f64());
            ground.height([at.x, at.y]) - at.z
        };
        let error = Some(largest(&Vec::from_iter(mesh.triangles().iter().map(miss))));
        self.rows.push(Row {
            case: Case { samples: mesh.triangles().len(), ..row.case },
            error,
            tolerance: Some(2.0),
            ..row
        });
        Ok(())
    }

    /// The host's time for a frame in which 300 handles move: the fit, the upload, and recording 100,000 vertices with
    /// their gradients. The row before it is the fit alone.
    pub fn deform(&mut self, gpu: &Gpu) -> Result<()> {
        const TOLERANCE: f64 = 1e-3;
        let (mut random, region) = (fastrand::Rng::with_seed(14), Bounds::new([0.0; 3], [1.0; 3])?);
        let mut cloud = |count: usize| Vec::from_iter((0..count).map(|_| [(); 3].map(|()| random.f32())));
        let (rest, vertices, frames, mut time) = (cloud(300), cloud(100_000), FRAMES * self.options.repeats, 0.0);
        let mut fit = || {
            time += 0.02;
            let bent = |own: &[f32; 3]| {
                let at = glam::Vec3::from(*own).as_dvec3();
                (at + 0.01 * f64::sin(time), at + 0.1 * (5.0 * DVec3::new(at.y, at.z, at.x) + time).map(f64::sin))
            };
            let (from, to): (Vec<DVec3>, Vec<DVec3>) = rest.iter().map(bent).unzip();
            Spline::fit(&from, &to)
        };
        let case = Case { job: Job::Handles, is_gpu: false, sites: rest.len(), samples: rest.len() };
        let (row, spline) = self.time_often(case, frames, &mut fit)?;
        self.rows.push(Row {
            error: Some(spline.report().residual()),
            tolerance: Some(spline.report().target()),
            ..row
        });
        let (device, usage) = (gpu.device(), wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_DST);
        let [source, target] = [12, 48].map(|bytes| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: bytes * vertices.len() as u64,
                usage,
                mapped_at_creation: false,
            })
        });
        // A handle without the stopwatch, whose timestamps a host would not pay for.
        let mut bending = Gpu::from_device(device, gpu.queue()).upload(&spline.plain_sum(&region, TOLERANCE)?)?;
        let frame = || {
            bending.update(&fit()?.plain_sum(&region, TOLERANCE)?)?;
            let mut encoder = device.create_command_encoder(&Default::default());
            bending.record_points(&mut encoder, Vertices::new(&source, vertices.len()), Output::Gradient, &target)?;
            Ok(encoder.finish())
        };
        let case = Case { job: Job::Deform, is_gpu: true, samples: vertices.len(), ..case };
        let (row, probes) = (self.time_often(case, frames, frame)?.0, Points::from(&vertices[..1000]));
        let (found, expected) =
            (bending.points(&probes, Output::Value)?, bending.plan().spline().points(&probes, Output::Value)?);
        let error = Some(largest(&Vec::from_iter(found.iter().zip(expected).map(|(own, exact)| own - exact))));
        self.rows.push(Row { device: None, readback: None, error, tolerance: Some(TOLERANCE), ..row });
        Ok(())
    }
}
