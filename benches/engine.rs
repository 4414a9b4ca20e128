//! Criterion benchmarks. Read them as ratios within a group: `cargo bench -- fit` runs one.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use thinplate::gpu::{KernelMatrix, wgpu};
use thinplate::io::Table;
use thinplate::warp::{Filter, Image, Sampling, Warp};
use thinplate::{Bounds, Gpu, Grid, Method, Output, Plan, Solver, Spline};

const TOLERANCE: f64 = Plan::DEFAULT_TOLERANCE;

fn scattered<const D: usize>(count: usize, seed: u64) -> Vec<[f64; D]> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| [(); D].map(|()| random.f64())).take(count).collect()
}

/// Real terrain, resampled at `count` sites, with a metre of noise.
fn terrain(count: usize) -> (Vec<[f64; 2]>, Vec<f64>) {
    let table = Table::reader().parse(include_bytes!("../data/terrain_5000.csv")).unwrap();
    let plan = Spline::fit(table.sites(), table.values()).unwrap().plan(TOLERANCE).unwrap();
    let sites = within(plan.spline().bounds(), count, 1);
    let heights = plan.points(&sites, Output::Value).unwrap();
    (sites, heights.iter().zip(scattered::<1>(count, 2)).map(|(height, [noise])| height + noise).collect())
}

fn within(bounds: &Bounds, count: usize, seed: u64) -> Vec<[f64; 2]> {
    let (low, high) = (bounds.min(), bounds.max());
    scattered::<2>(count, seed)
        .iter()
        .map(|unit| [0, 1].map(|axis| low[axis] + unit[axis] * (high[axis] - low[axis])))
        .collect()
}

fn gpu() -> Gpu {
    let gpu = Gpu::new().unwrap();
    eprintln!("gpu: {}", gpu.name());
    gpu
}

/// The solvers around their crossovers, then alone.
fn fit(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fit");
    for count in [500, 1000, 2000, 5000, 100_000] {
        let ((sites, heights), volume) = (terrain(count), scattered::<3>(count, 3));
        for solver in [Solver::Dense, Solver::Iterative].into_iter().skip(usize::from(count > 5000)) {
            let builder = Spline::builder().solver(solver);
            group.bench_function(BenchmarkId::new(format!("2-D {solver}"), count), |run| {
                run.iter(|| builder.fit(&sites, &heights).unwrap())
            });
            if count <= 5000 {
                group.bench_function(BenchmarkId::new(format!("3-D {solver}"), count), |run| {
                    run.iter(|| builder.fit(&volume, &heights).unwrap())
                });
            }
        }
    }
}

/// A volume's fit and plan, across the sizes at which each grade of series begins to pay. Grades are made only once.
fn volume(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("volume");
    for count in [5000, 12_000, 40_000] {
        let (sites, id) = (scattered::<3>(count, 3), |name: &str| BenchmarkId::new(name, count));
        let values: Vec<f64> = sites.iter().map(|site| site.iter().map(|x| (9.0 * x).sin()).product()).collect();
        let spline = Spline::fit(&sites, &values).unwrap();
        let (plan, grid) =
            (|| spline.plan_within(spline.bounds(), TOLERANCE).unwrap(), Grid::new([256; 3], spline.bounds()).unwrap());
        group.bench_function(id("fit"), |run| run.iter(|| Spline::fit(&sites, &values).unwrap()));
        group.bench_function(id("plan"), |run| run.iter(plan));
        let plan = plan();
        group.bench_function(id("level surface"), |run| run.iter(|| plan.level_surface(&grid, 0.7).unwrap()));
    }
}

/// Ten times the sites should cost at most twice as much a sample.
fn evaluate(criterion: &mut Criterion) {
    let (mut group, gpu) = (criterion.benchmark_group("evaluate"), gpu());
    for count in [500, 5000, 50_000] {
        let ((sites, heights), id) = (terrain(count), |name: &str| BenchmarkId::new(name, count));
        let spline = Spline::fit(&sites, &heights).unwrap();
        let (plan, grid) = (spline.plan(TOLERANCE).unwrap(), Grid::new([4096; 2], spline.bounds()).unwrap());
        let (uploaded, queries) = (gpu.upload(&plan).unwrap(), within(spline.bounds(), 1_000_000, 4));
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(id("plan"), |run| run.iter(|| spline.plan(TOLERANCE).unwrap()));
        group.throughput(Throughput::Elements(grid.samples() as u64));
        group.bench_function(id("cpu grid"), |run| run.iter(|| plan.grid(&grid, Output::Value).unwrap()));
        group.bench_function(id("cpu grid, small pages"), |run| {
            run.iter(|| plan.grid_into(&grid, Output::Value, black_box(&mut vec![0.0; grid.samples()])).unwrap())
        });
        group.bench_function(id("gpu grid"), |run| run.iter(|| uploaded.grid(&grid, Output::Value).unwrap()));
        // Across these sizes each back end goes from whole cells to tiles.
        for (side, output) in
            [256, 1024, 2048].into_iter().flat_map(|side| [(side, Output::Value), (side, Output::Gradient)])
        {
            let (grid, case) = (Grid::new([side; 2], spline.bounds()).unwrap(), format!("{output:?} at {side}"));
            group.throughput(Throughput::Elements(grid.samples() as u64));
            group.bench_function(id(&format!("cpu {case}")), |run| run.iter(|| plan.grid(&grid, output).unwrap()));
            group.bench_function(id(&format!("gpu {case}")), |run| run.iter(|| uploaded.grid(&grid, output).unwrap()));
        }
        group.throughput(Throughput::Elements(queries.len() as u64));
        group.bench_function(id("cpu points"), |run| run.iter(|| plan.points(&queries, Output::Value).unwrap()));
        group.bench_function(id("gpu points"), |run| run.iter(|| uploaded.points(&queries, Output::Value).unwrap()));
    }
}

fn wait(gpu: &Gpu) {
    gpu.queue().submit([]);
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
}

/// What a renderer does in a frame.
fn embed(criterion: &mut Criterion) {
    let (mut group, gpu, (mut sites, heights)) = (criterion.benchmark_group("embed"), gpu(), terrain(256));
    let prepared = Spline::builder().prepare(&sites).unwrap();
    let mut uploaded = gpu.upload(&prepared.fit(&heights).unwrap().plan(TOLERANCE).unwrap()).unwrap();
    let mut show = |spline: Spline| uploaded.update(&spline.plan(TOLERANCE).unwrap()).map(|_| wait(&gpu)).unwrap();
    group.bench_function("new values at 256 sites", |run| run.iter(|| show(prepared.fit(&heights).unwrap())));
    group.bench_function("move one of 256 sites", |run| {
        run.iter(|| {
            sites[7][0] += 0.25;
            show(Spline::fit(&sites, &heights).unwrap());
        })
    });
    let sites = terrain(4096).0;
    group.bench_function("matrix of 4096 sites", |run| {
        run.iter(|| gpu.assemble(&KernelMatrix::square(&sites)).map(|_| wait(&gpu)).unwrap())
    });
}

/// Four times the nodes should cost at most five times as much.
fn lattice(criterion: &mut Criterion) {
    let (mut group, (sites, heights)) = (criterion.benchmark_group("lattice"), terrain(100_000));
    for (method, side) in [Method::Grid, Method::BSpline].into_iter().flat_map(|method| [(method, 513), (method, 1025)])
    {
        let builder =
            Spline::builder().method(method).lattice(&Grid::new([side; 2], &Bounds::around(&sites).unwrap()).unwrap());
        group.bench_function(BenchmarkId::new(method.to_string(), side), |run| {
            run.iter(|| builder.fit(&sites, &heights).unwrap())
        });
    }
}

fn warp(criterion: &mut Criterion) {
    let (mut group, gpu) = (criterion.benchmark_group("warp"), gpu());
    let pairs = Table::reader().coordinates(["target_x", "target_y"]).values(["source_x", "source_y"]);
    let pairs = pairs.parse(include_bytes!("../data/warp_pairs_200.csv")).unwrap();
    let (plan, pixels) =
        (Warp::fit(pairs.values(), pairs.sites()).unwrap().plan([2048; 2]).unwrap(), vec![99u8; 3 << 22]);
    let (image, uploaded) = (Image::new(&pixels, [2048; 2], 3).unwrap(), gpu.upload_warp(&plan).unwrap());
    for filter in [Filter::Nearest, Filter::Bilinear, Filter::Bicubic] {
        let sampling = Sampling::default().filter(filter);
        group.bench_function(format!("cpu {filter:?}"), |run| run.iter(|| plan.image(image, sampling).unwrap()));
        group.bench_function(format!("gpu {filter:?}"), |run| run.iter(|| uploaded.image(image, sampling).unwrap()));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = fit, volume, evaluate, embed, lattice, warp
}
criterion_main!(benches);
