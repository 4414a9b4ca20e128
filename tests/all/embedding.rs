//! Recording into a renderer's own encoder, buffers and textures.

use glam::{DVec3, Vec2};
use thinplate::ErrorKind::InvalidInput;
use thinplate::gpu::{Vertices, wgpu};
use thinplate::{Gpu, Grid, Output, Plan, Points, Spline};
use wgpu::TextureFormat::{R32Float, Rgba8Unorm, Rgba32Float};
use wgpu::TextureUsages;

use crate::support::*;

fn renderer() -> Gpu {
    gpu_with(wgpu::Limits::downlevel_defaults())
}

#[test]
fn two_grids_in_one_submission_keep_their_own_parameters() {
    let (gpu, plan) = (renderer(), terrain().plan(1e-5).unwrap());
    let (uploaded, target) = (gpu.upload(&plan).unwrap(), buffer(&gpu, 4000));
    let (first, second) =
        (Grid::new([31, 17], terrain().bounds()).unwrap(), Grid::cells([20, 40], terrain().bounds()).unwrap());
    submit(&gpu, |encoder| {
        uploaded.record_grid(encoder, &first, Output::Value, &target).unwrap();
        uploaded.record_grid(encoder, &second, Output::Gradient, target.slice(4 * 527..)).unwrap();
    });
    let found: Vec<f32> = download(&gpu, &target);
    assert_meets(
        &plan,
        Output::Value,
        &found[..527],
        &terrain().points(first.points(), Output::Value).unwrap(),
        "first",
    );
    assert_meets(
        &plan,
        Output::Gradient,
        &found[527..2927],
        &terrain().points(second.points(), Output::Gradient).unwrap(),
        "second",
    );
    assert_close(&found[2927..], &[0.0; 1073], 0.0, "beyond both");
}

#[test]
fn heights_and_normals_go_to_textures() {
    let (gpu, plan) = (renderer(), terrain().plan(1e-5).unwrap());
    let (uploaded, grid) = (gpu.upload(&plan).unwrap(), Grid::new([64, 45], terrain().bounds()).unwrap());
    let [heights, coarse, fine] = [R32Float, Rgba8Unorm, Rgba32Float]
        .map(|format| texture(&gpu, [64, 45], format, TextureUsages::STORAGE_BINDING));
    submit(&gpu, |encoder| {
        uploaded.record_heights(encoder, &grid, &heights).unwrap();
        uploaded.record_normals(encoder, &grid, &coarse).unwrap();
        uploaded.record_normals(encoder, &grid, &fine).unwrap();
    });
    assert_meets(
        &plan,
        Output::Value,
        &download_texture::<f32>(&gpu, &heights),
        &terrain().points(grid.points(), Output::Value).unwrap(),
        "heights",
    );
    let exact = terrain().points(grid.points(), Output::Gradient).unwrap();
    let normals: Vec<f64> =
        exact.chunks(3).flat_map(|s| DVec3::new(-s[1], -s[2], 1.0).normalize().extend(1.0).to_array()).collect();
    assert_close(&download_texture::<f32>(&gpu, &fine), &normals, 1e-4, "float normals");
    assert_close(
        &download_texture::<u8>(&gpu, &coarse),
        &normals.iter().map(|n| 127.5 * (n + 1.0)).collect::<Vec<_>>(),
        0.52,
        "8-bit normals",
    );
}

#[test]
fn the_snippet_is_right_beside_idle_invocations() {
    let sites = scattered::<2>(500, 21);
    let ground = gpu().upload(&Spline::fit(&sites, &hills(&sites)).unwrap().plan(1e-5).unwrap()).unwrap();
    check_host_shader(&ground, ground.buffer().unwrap(), 2, ground.plan().spline());
}

/// Runs the snippet over the unit square in a shader of which one invocation in `every` calls it.
pub fn check_host_shader(ground: &thinplate::GpuPlan, bound: &wgpu::Buffer, every: u32, truth: &Spline) {
    let shader = format!(
        "@group(0) @binding(1) var<storage, read_write> heights: array<f32>;
        @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3<u32>) {{
            if id.x % {every}u == 0u {{
                heights[id.x / {every}u] = thinplate_value(vec2(f32(id.x % 64u), f32(id.x / 64u)) / 64.0);
            }}
        }}"
    );
    let queries: Vec<[f64; 2]> =
        (0..4096).step_by(every as usize).map(|id| [id % 64, id / 64].map(|x| f64::from(x) / 64.0)).collect();
    let target = buffer(gpu(), queries.len());
    dispatch(&(ground.wgsl(0, 0) + &shader), &[bound.as_entire_binding(), target.as_entire_binding()], 64);
    let expected = truth.points(&queries, Output::Value).unwrap();
    assert_meets(ground.plan(), Output::Value, &download::<f32>(gpu(), &target), &expected, "host");
}

/// Evaluates positions that lie in the middle of 28-byte vertices, through the exported snippet.
pub fn check_vertices(gpu: &Gpu, plan: &Plan, queries: &[f64]) {
    let (rounded, found) = at_vertices(gpu, plan, queries, Output::Gradient);
    let expected = plan.spline().points(Points::from_flat(&rounded, plan.spline().dimension()), Output::Gradient);
    assert_meets(plan, Output::Gradient, &found, &expected.unwrap(), "vertices");
}

/// The queries as f32 holds them, and the snippet's samples there.
pub fn at_vertices(gpu: &Gpu, plan: &Plan, queries: &[f64], output: Output) -> (Vec<f64>, Vec<f32>) {
    let (origin, dimension) = (plan.origin(), plan.spline().dimension());
    let (mut vertices, mut rounded) = (Vec::new(), Vec::new());
    for query in queries.chunks(dimension) {
        let mut vertex = [f32::NAN; 7];
        for axis in 0..dimension {
            vertex[2 + axis] = (query[axis] - origin[axis]) as f32;
            rounded.push(f64::from(vertex[2 + axis]) + origin[axis]);
        }
        vertices.push(vertex);
    }
    let floats = vertices.len() * output.width(dimension, plan.spline().columns());
    let (source, target, uploaded) = (buffer(gpu, 7 * vertices.len()), buffer(gpu, floats), gpu.upload(plan).unwrap());
    gpu.queue().write_buffer(&source, 0, bytemuck::cast_slice(&vertices));
    let positions = Vertices::new(source.slice(8..), vertices.len()).stride(28);
    submit(gpu, |encoder| uploaded.record_points(encoder, positions, output, &target).unwrap());
    (rounded, download(gpu, &target))
}

#[test]
fn queries_come_from_a_strided_buffer_in_any_dimension() {
    let gpu = gpu_with(wgpu::Limits { max_compute_workgroups_per_dimension: 20, ..wgpu::Limits::downlevel_defaults() });
    let (line, volume) = (scattered::<1>(40, 1), scattered::<3>(150, 1));
    let splines = [
        terrain().clone(),
        Spline::fit(&line, &hills(&line)).unwrap(),
        Spline::fit(&volume, &scattered::<2>(150, 2)).unwrap(),
    ];
    for spline in splines {
        let plan = spline.plan(1e-5).unwrap();
        check_vertices(&gpu, &plan, &probes(&spline, 3000, 0.1));
        check_vertices(&gpu, &plan, &probes(&spline, 300, 1.0));
    }
    // The cells reach 2,000 times the extent of the sites.
    check_vertices(&gpu, &terrain().plan(1e-5).unwrap(), &probes(terrain(), 300, 2000.0));
}

#[test]
fn the_snippet_keeps_to_its_own_names_and_its_bind_group() {
    let wgsl = terrain().plan(1e-3).unwrap().pack().unwrap().wgsl(2, 5);
    let module = naga::front::wgsl::parse_str(&wgsl).unwrap();
    let functions = module.functions.iter().map(|(_, function)| &function.name);
    let constants = module.constants.iter().map(|(_, constant)| &constant.name);
    let names: Vec<&String> =
        functions.chain(constants).chain(module.types.iter().map(|(_, kind)| &kind.name)).flatten().collect();
    assert!(
        names.len() > 10 && names.iter().all(|name| name.starts_with("thinplate_") || name.starts_with("Thinplate")),
        "{names:?}"
    );
    let bindings: Vec<_> = module.global_variables.iter().map(|(_, global)| global.binding).collect();
    assert_eq!(bindings, [Some(naga::ResourceBinding { group: 2, binding: 5 })]);
}

#[test]
fn an_update_reuses_the_buffer() {
    let mut sites: Vec<Vec2> = scattered::<2>(256, 1).iter().map(|&[x, y]| Vec2::new(x as f32, y as f32)).collect();
    let values = hills(&scattered::<2>(256, 1));
    let mut uploaded = gpu().upload(&Spline::fit(&sites, &values).unwrap().plan(1e-5).unwrap()).unwrap();
    let before = uploaded.buffer().unwrap().clone();
    sites[7] += 0.03;
    let plan = Spline::fit(&sites, &values).unwrap().plan(1e-5).unwrap();
    assert!(!uploaded.update(&plan).unwrap() && *uploaded.buffer().unwrap() == before && plan.origin() == [0.0; 2]);
    assert_meets(&plan, Output::Value, &uploaded.points(&sites, Output::Value).unwrap(), &values, "moved");
    assert!(uploaded.update(&terrain().plan(1e-5).unwrap()).unwrap());
}

/// A host's own shader, which calls the snippet at (40, 30).
fn call_snippet(snippet: &str, plan: &wgpu::Buffer) -> f32 {
    let own = "@group(0) @binding(1) var<storage, read_write> out: f32;
               @compute @workgroup_size(1) fn main() { out = thinplate_value(vec2f(40.0, 30.0)); }";
    let out = buffer(gpu(), 1);
    dispatch(&[snippet, own].concat(), &[plan.as_entire_binding(), out.as_entire_binding()], 1);
    download(gpu(), &out)[0]
}

#[test]
fn an_update_that_the_old_snippet_cannot_follow_leaves_the_old_buffer_alone() {
    let plan = |builder: thinplate::Builder, east: f64, tolerance: f64| {
        let sites = FIVE_SITES.map(|[x, y]| [x + east, y]);
        builder.fit(&sites, &FIVE_HEIGHTS).unwrap().plan(tolerance).unwrap()
    };
    let first = plan(Spline::builder(), 0.0, 1e-5);
    let nodes = Grid::new([6, 9], first.spline().bounds()).unwrap();
    let others = [
        (plan(Spline::builder().kernel(thinplate::Kernel::Cubic), 0.0, 0.1), true),
        (plan(Spline::builder().method(thinplate::Method::Grid).lattice(&nodes), 0.0, 0.1), true),
        (plan(Spline::builder(), 5e5, 0.1), false),
    ];
    for (other, needs_new_text) in others {
        let mut uploaded = gpu().upload(&first).unwrap();
        let (snippet, old) = (uploaded.wgsl(0, 0), uploaded.buffer().unwrap().clone());
        assert!(other.pack().unwrap().bytes().len() as u64 <= old.size() && uploaded.update(&other).unwrap());
        assert_close(&[call_snippet(&snippet, &old)], &[31.0], 1e-3, "the old plan");
        assert_eq!(call_snippet(&snippet, uploaded.buffer().unwrap()).is_nan(), needs_new_text);
    }
}

#[test]
fn read_back_can_be_awaited_on_another_thread() {
    let plan = terrain().plan(1e-5).unwrap();
    let (uploaded, grid) = (gpu().upload(&plan).unwrap(), Grid::new([40, 30], terrain().bounds()).unwrap());
    let task = async {
        (uploaded.grid_async(&grid, Output::Value).await, uploaded.points_async(grid.points(), Output::Value).await)
    };
    let (on_grid, at_points) = std::thread::scope(|scope| scope.spawn(|| pollster::block_on(task)).join().unwrap());
    let expected = terrain().points(grid.points(), Output::Value).unwrap();
    assert_meets(&plan, Output::Value, &on_grid.unwrap(), &expected, "grid");
    assert_meets(&plan, Output::Value, &at_points.unwrap(), &expected, "points");
}

#[test]
fn wrong_resources_are_named_and_leave_the_encoder_usable() {
    let (gpu, plan) = (renderer(), terrain().plan(1e-3).unwrap());
    let (uploaded, grid) = (gpu.upload(&plan).unwrap(), Grid::new([8, 8], terrain().bounds()).unwrap());
    let (small, good) = (buffer(&gpu, 63), buffer(&gpu, 64));
    let uniform = gpu.device().create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 256,
        usage: wgpu::BufferUsages::UNIFORM,
        mapped_at_creation: false,
    });
    let storage = TextureUsages::STORAGE_BINDING;
    submit(&gpu, |encoder| {
        refused(
            uploaded.record_grid(encoder, &grid, Output::Value, &small),
            InvalidInput,
            "target buffer is too small",
        );
        refused(uploaded.record_grid(encoder, &grid, Output::Value, &uniform), InvalidInput, "STORAGE");
        refused(
            uploaded.record_points(encoder, Vertices::new(&small, 32), Output::Value, &good),
            InvalidInput,
            "query buffer is too small",
        );
        refused(
            uploaded.record_points(encoder, Vertices::new(&small, 2).stride(6), Output::Value, &good),
            InvalidInput,
            "stride",
        );
        refused(
            uploaded.record_points(encoder, Vertices::new(&good, 2), Output::Value, &good),
            InvalidInput,
            "different buffers",
        );
        refused(
            uploaded.record_heights(encoder, &grid, &texture(&gpu, [8, 8], Rgba8Unorm, storage)),
            InvalidInput,
            "format Rgba8Unorm",
        );
        refused(
            uploaded.record_heights(encoder, &grid, &texture(&gpu, [8, 9], R32Float, storage)),
            InvalidInput,
            "size",
        );
        refused(
            uploaded.record_normals(encoder, &grid, &texture(&gpu, [8, 8], Rgba8Unorm, TextureUsages::empty())),
            InvalidInput,
            "STORAGE_BINDING",
        );
        uploaded.record_grid(encoder, &grid, Output::Value, &good).unwrap();
    });
    assert_meets(
        &plan,
        Output::Value,
        &download::<f32>(&gpu, &good),
        &terrain().points(grid.points(), Output::Value).unwrap(),
        "afterwards",
    );
}
