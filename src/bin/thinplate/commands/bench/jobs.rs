//! What is timed, and how each result is checked.

use glam::DVec2;
use thinplate::bench::{finish, store_only};
use thinplate::gpu::{Gpu, KernelMatrix};
use thinplate::io::Table;
use thinplate::warp::{Edge, Image, Sampling, Warp};
use thinplate::{Bounds, Edit, Grid, Kernel, Output::Value, Plan, Points, Result, Spline};

use super::inputs::{CHECKED, checked, error, largest, output_rounding, range, scattered, site, terrain, volume};
use super::timing::{Case, Row, Session};
use super::{Bench, Job};

/// Gives a row the error of what `evaluate` finds at scattered places.
fn held(row: Row, plan: &Plan, evaluate: impl Fn(Points) -> Result<Vec<f64>>) -> Result<Row> {
    let (spline, mut random) = (plan.spline(), fastrand::Rng::with_seed(2));
    let (bounds, axes) = (spline.bounds(), (0..spline.dimension()).cycle().take(CHECKED * spline.dimension()));
    let probes: Vec<f64> = axes.map(|axis| bounds.min()[axis] + random.f64() * bounds.extent(axis)).collect();
    let probes = Points::from_flat(&probes, spline.dimension());
    let found = evaluate(probes.clone())?;
    let error = error(spline, CHECKED, |index| (probes.row(index), found[index * spline.columns()]))?;
    Ok(Row { error, tolerance: Some(plan.tolerance()), ..row })
}

impl Session<'_> {
    pub fn run_all(&mut self) -> Result<()> {
        let options = self.options;
        if let Some(path) = &options.input {
            let table = Table::read(path)?;
            if self.wants(Job::Read) {
                let case =
                    Case { job: Job::Read, is_gpu: false, sites: table.sites().len(), samples: table.sites().len() };
                self.rows.push(self.time(case, || Table::read(path))?.0);
            }
            self.splines(&table.sites(), &table.values()).map_err(|error| table.locate(error))?;
        }
        for &count in options.sites.iter().filter(|_| options.input.is_none()) {
            let (sites, heights) = terrain(count)?;
            self.splines(&(&sites).into(), &(&heights).into())?;
            self.done += 0.8 / options.sites.len() as f64;
        }
        if Job::IN_3D.into_iter().any(|job| self.wants(job)) {
            self.volume()?;
        }
        self.backends(Job::Mesh).iter().filter(|gpu| gpu.is_none()).try_for_each(|_| self.mesh())?;
        self.backends(Job::Deform).into_iter().flatten().try_for_each(|gpu| self.deform(&gpu))?;
        options.sizes.iter().filter(|&&side| side <= 4096).try_for_each(|&side| self.matrices(side))?;
        options.sizes.iter().try_for_each(|&side| self.warps(side / 2))
    }

    fn splines(&mut self, sites: &Points, values: &Points) -> Result<()> {
        let others = [Job::Read, Job::Matrix, Job::Warp, Job::Mesh, Job::Handles, Job::Deform];
        if !self.options.jobs.is_empty()
            && self.options.jobs.iter().all(|job| others.contains(job) || Job::IN_3D.contains(job))
        {
            return Ok(());
        }
        let (options, count) = (self.options, sites.len());
        let plan = self.fit_and_plan([Job::Fit, Job::Plan], sites, values)?;
        let (spline, case) = (plan.spline(), Case { job: Job::Upload, is_gpu: true, sites: count, samples: count });
        for gpu in self.backends(Job::Upload).into_iter().flatten() {
            let (row, uploaded) = self.time(case, || gpu.upload(&plan).and_then(|own| finish(&gpu).map(|()| own)))?;
            self.rows.push(held(row, &plan, |queries| uploaded.points(queries, Value))?);
        }
        self.backends(Job::Edit).into_iter().try_for_each(|gpu| self.edit(spline, gpu.as_ref()))?;
        if options.input.is_some() || options.sites.iter().all(|&other| other <= count) {
            self.game(spline)?;
        }
        for gpu in self.backends(Job::Grid) {
            options.sizes.iter().try_for_each(|&side| self.grid(Job::Grid, &plan, gpu.as_ref(), side))?;
        }
        for gpu in self.backends(Job::Points) {
            options.queries.iter().try_for_each(|&queries| self.points(&plan, gpu.as_ref(), queries))?;
        }
        self.backends(Job::Snippet).into_iter().flatten().try_for_each(|gpu| self.snippet(&gpu, &plan))?;
        self.backends(Job::Direct).into_iter().try_for_each(|gpu| self.direct(spline, gpu.as_ref()))
    }

    /// Times those two `jobs` if they are wanted, and gives the plan for the others.
    fn fit_and_plan(&mut self, jobs: [Job; 2], sites: &Points, values: &Points) -> Result<Plan> {
        let [fit, planning] = jobs.map(|job| Case { job, is_gpu: false, sites: sites.len(), samples: sites.len() });
        let (spline, tolerance) = (Spline::fit(sites, values)?, self.options.evaluation.tolerance);
        if self.wants(fit.job) {
            let (row, fitted) = self.time(fit, || Spline::fit(sites, values))?;
            let error = error(&fitted, sites.len(), |row| (sites.row(row), values.row(row)[0]))?;
            self.rows.push(Row { error, tolerance: Some(fitted.report().target()), ..row });
        }
        if self.wants(planning.job) {
            let (row, plan) = self.time(planning, || spline.plan(tolerance))?;
            self.rows.push(held(row, &plan, |queries| plan.points(queries, Value))?);
        }
        spline.plan(tolerance)
    }

    /// A 3-D spline, on a cube with as many samples as the smallest grid.
    fn volume(&mut self) -> Result<()> {
        let Bench { sites, sizes, jobs, .. } = self.options;
        // Unasked, it stays quick.
        let most = if jobs.is_empty() { 5000 } else { usize::MAX };
        let (sites, values) = volume(sites.iter().fold(8, |count, &own| own.min(most).max(count)));
        let plan = self.fit_and_plan([Job::Fit3d, Job::Plan3d], &(&sites).into(), &(&values).into())?;
        let side = sizes.iter().min().map_or(1, |&side| (side as f64).powi(2).cbrt().round() as usize);
        // A tolerance that f32 meets in 2-D can be too tight for it here. That fails only a job that was asked for.
        let runs = |gpu: &Option<Gpu>| gpu.is_none() || plan.is_single_precision() || !jobs.is_empty();
        for gpu in self.backends(Job::Grid3d).into_iter().filter(runs) {
            self.grid(Job::Grid3d, &plan, gpu.as_ref(), side)?;
        }
        self.backends(Job::Snippet3d).into_iter().filter(runs).flatten().try_for_each(|gpu| self.snippet(&gpu, &plan))
    }

    /// One site is moved, and raised by a hundredth of the range. The error is against a fresh fit.
    fn edit(&mut self, spline: &Spline, gpu: Option<&Gpu>) -> Result<()> {
        /// Edits differ in their cost, so there are so many for each repeat.
        const EDITS: usize = 16;
        let (sites, bounds, mut random) = (spline.sites().len(), spline.bounds(), fastrand::Rng::with_seed(6));
        let (spacing, rise) = (bounds.extent(0) / (sites as f64).sqrt(), 0.01 * range(spline.values().as_flat()));
        let mut plan = spline.plan_for_edits(self.options.evaluation.tolerance)?;
        let (mut uploaded, mut probes) = (gpu.map(|gpu| gpu.upload(&plan)).transpose()?, Vec::new());
        let once = || {
            let row = random.usize(..sites);
            let to = site(spline, row).map(|x| x + spacing * (random.f64() - 0.5));
            let values: Vec<f64> = spline.values().row(row).iter().map(|value| value + rise).collect();
            let edit = Edit::Replace(row, &to, &values);
            probes.extend([to, site(spline, row)]);
            uploaded.as_mut().map_or_else(|| plan.edit(edit), |own| own.edit(edit))?;
            gpu.map_or(Ok(()), finish)
        };
        let case = Case { job: Job::Edit, is_gpu: gpu.is_some(), sites, samples: 1 };
        let row = self.time_often(case, EDITS * self.options.repeats, once)?.0;
        probes.extend(scattered(CHECKED, bounds, 7));
        let found = uploaded.as_ref().map_or_else(|| plan.points(&probes, Value), |own| own.points(&probes, Value))?;
        let edited = uploaded.as_ref().map_or(&plan, |own| own.plan()).spline();
        let fresh = Spline::fit(edited.sites(), edited.values())?;
        self.rows.push(Row {
            device: None,
            readback: None,
            error: error(&fresh, probes.len(), |index| (probes[index], found[index * spline.columns()]))?,
            tolerance: Some(plan.tolerance()),
            ..row
        });
        Ok(())
    }

    fn grid(&mut self, job: Job, plan: &Plan, gpu: Option<&Gpu>, side: usize) -> Result<()> {
        let (spline, uploaded) = (plan.spline(), gpu.map(|gpu| gpu.upload(plan)).transpose()?);
        let [grid, tiny] = [side, 1].map(|side| Grid::new(vec![side; spline.dimension()], spline.bounds()));
        let (grid, tiny) = (grid?, tiny?);
        let case = Case { job, is_gpu: gpu.is_some(), sites: spline.sites().len(), samples: grid.samples() };
        let compile = Self::compile_time(gpu, |gpu| gpu.upload(plan)?.grid(&tiny, Value))?;
        let (first, step) = (grid.window(vec![0; spline.dimension()], tiny.size())?.points(), grid.step());
        let at = |index: usize| {
            let along =
                |(axis, first): (usize, &f64)| first + (index / side.pow(axis as u32) % side) as f64 * step[axis];
            Vec::from_iter(first.as_flat().iter().enumerate().map(along))
        };
        let (row, found) = self
            .time(case, || uploaded.as_ref().map_or_else(|| plan.grid(&grid, Value), |own| own.grid(&grid, Value)))?;
        let error = error(spline, grid.samples(), move |index| (at(index), found[index * spline.columns()].into()))?;
        let limit = self.time(case, || store_only(gpu, grid.samples()))?.0;
        let limit = Some((limit.seconds[1], limit.device));
        let record = gpu.map_or(Ok(None), |gpu| Self::record_time(gpu, plan, &grid))?;
        self.rows.push(Row {
            compile,
            record,
            limit,
            error,
            tolerance: Some(plan.tolerance() + output_rounding(spline)),
            ..row
        });
        Ok(())
    }

    fn points(&mut self, plan: &Plan, gpu: Option<&Gpu>, count: usize) -> Result<()> {
        let (spline, uploaded) = (plan.spline(), gpu.map(|gpu| gpu.upload(plan)).transpose()?);
        let queries = scattered(count, spline.bounds(), 3);
        let case = Case { job: Job::Points, is_gpu: gpu.is_some(), sites: spline.sites().len(), samples: count };
        let compile = Self::compile_time(gpu, |gpu| gpu.upload(plan)?.points(&queries[..1], Value))?;
        let (row, found) = self.time(case, || {
            uploaded.as_ref().map_or_else(|| plan.points(&queries, Value), |own| own.points(&queries, Value))
        })?;
        let error = error(spline, count, |index| (queries[index], found[index * spline.columns()]))?;
        self.rows.push(Row { compile, error, tolerance: Some(plan.tolerance()), ..row });
        Ok(())
    }

    /// The baselines: the reference itself, and the f32 sum, which promises nothing.
    fn direct(&mut self, spline: &Spline, gpu: Option<&Gpu>) -> Result<()> {
        let sites = spline.sites().len();
        let queries = scattered((8_000_000 / sites).clamp(256, 1 << 16), spline.bounds(), 4);
        let sum = |gpu: &Gpu, queries: &[[f64; 2]]| gpu.direct_sum(spline, queries, Value, f64::INFINITY);
        let case = Case { job: Job::Direct, is_gpu: gpu.is_some(), sites, samples: queries.len() };
        let compile = Self::compile_time(gpu, |gpu| sum(gpu, &queries[..1]))?;
        let (row, found) =
            self.time(case, || gpu.map_or_else(|| spline.points(&queries, Value), |gpu| sum(gpu, &queries)))?;
        self.rows.push(Row {
            compile,
            error: error(spline, queries.len(), |index| (queries[index], found[index * spline.columns()]))?,
            ..row
        });
        Ok(())
    }

    /// Into a buffer that stays on the device. The error is a fraction of the largest entry.
    fn matrices(&mut self, side: usize) -> Result<()> {
        let (sites, case) =
            (terrain(side)?.0, Case { job: Job::Matrix, is_gpu: true, sites: side, samples: side * side });
        let matrix = KernelMatrix::square(&sites);
        for gpu in self.backends(Job::Matrix).into_iter().flatten() {
            let compile =
                Self::compile_time(Some(&gpu), |gpu| gpu.assemble(&KernelMatrix::square(&sites[..2]))?.read())?;
            let kept = gpu.assemble(&matrix)?;
            let assemble = || {
                let mut encoder = gpu.device().create_command_encoder(&Default::default());
                for (columns, buffer) in kept.tiles() {
                    gpu.record_matrix(&mut encoder, &KernelMatrix::rectangular(&sites, &sites[columns]), buffer)?;
                }
                gpu.queue().submit([encoder.finish()]);
                finish(&gpu)
            };
            let (row, found) = (self.time(case, assemble)?.0, kept.read()?);
            let entry = |index: usize| {
                Kernel::ThinPlate.at(DVec2::from(sites[index % side]).distance(sites[index / side].into()))
            };
            let (expected, gaps): (Vec<_>, Vec<_>) =
                checked(case.samples).map(|index| (entry(index), entry(index) - f64::from(found[index]))).unzip();
            self.rows.push(Row {
                compile,
                readback: None,
                error: Some(largest(&gaps) / largest(&expected)),
                tolerance: Some(2e-6),
                ..row
            });
        }
        Ok(())
    }

    /// An RGB image from memory to memory. The error is in pixels.
    fn warps(&mut self, side: usize) -> Result<()> {
        const LANDMARKS: usize = 200;
        let size = side as f64;
        let target = scattered(LANDMARKS, &Bounds::new([0.0; 2], [size; 2])?, 5);
        let moved =
            |&[x, y]: &[f64; 2]| [x + 0.02 * size * (9.0 * y / size).sin(), y + 0.02 * size * (7.0 * x / size).cos()];
        let warp = Warp::fit(&target.iter().map(moved).collect::<Vec<_>>(), &target)?;
        let (plan, sampling) = (warp.plan([side; 2])?, Sampling::default().edge(Edge::Clamp));
        for gpu in self.backends(Job::Warp) {
            // Bilinear sampling of a ramp gives each pixel's source position.
            let ramp: Vec<[u16; 3]> =
                (0..side * side).map(|index| [index % side, index / side, 0].map(|level| level as u16)).collect();
            let (bytes, floats): (Vec<u8>, Vec<f32>) =
                ramp.as_flattened().iter().map(|&level| (level as u8, f32::from(level))).unzip();
            let (image, uploaded) =
                (Image::new(&bytes, [side; 2], 3)?, gpu.as_ref().map(|gpu| gpu.upload_warp(&plan)).transpose()?);
            let (still, dot) = (Warp::fit(&target[..3], &target[..3])?.plan([1; 2])?, Image::new(&[0u8], [1; 2], 1)?);
            let compile = Self::compile_time(gpu.as_ref(), |gpu| gpu.upload_warp(&still)?.image(dot, sampling))?;
            let case = Case { job: Job::Warp, is_gpu: gpu.is_some(), sites: LANDMARKS, samples: side * side };
            let row = self
                .time(case, || {
                    uploaded.as_ref().map_or_else(|| plan.image(image, sampling), |own| own.image(image, sampling))
                })?
                .0;
            let image = Image::new(&floats, [side; 2], 3)?;
            let found = uploaded.map_or_else(|| plan.image(image, sampling), |own| own.image(image, sampling))?;
            let centres: Vec<[f64; 2]> =
                checked(case.samples).map(|index| [index % side, index / side].map(|x| x as f64 + 0.5)).collect();
            let miss = |(index, source): (usize, [f64; 2])| {
                let expected = (DVec2::from(source) - 0.5).clamp(DVec2::ZERO, DVec2::splat(size - 1.0));
                expected.distance(DVec2::new(found[3 * index].into(), found[3 * index + 1].into()))
            };
            let error =
                Some(largest(&checked(case.samples).zip(warp.to_source(&centres)?).map(miss).collect::<Vec<_>>()));
            self.rows.push(Row { compile, error, tolerance: Some(0.01), ..row });
        }
        Ok(())
    }
}
