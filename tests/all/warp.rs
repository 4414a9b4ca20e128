//! Landmark maps, and images warped on both back ends.

use glam::DVec2;
use thinplate::ErrorKind::{Degenerate, Duplicate, InvalidInput, TooLarge};
use thinplate::gpu::wgpu::{self, TextureFormat, TextureUsages};
use thinplate::warp::{Channel, Edge, Filter, Image, Sampling, Warp, WarpPlan};
use thinplate::{Grid, Spline};

use crate::support::*;

const FILTERS: [Filter; 3] = [Filter::Nearest, Filter::Bilinear, Filter::Bicubic];

pub fn sample_pairs(scale: f64) -> [Vec<[f64; 2]>; 2] {
    ["source", "target"].map(|side| {
        let [x, y] = ["x", "y"].map(|axis| column("data/warp_pairs_200.csv", &format!("{side}_{axis}")));
        x.iter().zip(y).map(|(x, y)| [x * scale, y * scale]).collect()
    })
}

fn sample_warp(scale: f64) -> Warp {
    let [source, target] = sample_pairs(scale);
    Warp::fit(&source, &target).unwrap()
}

/// The warp whose landmarks, within `reach` pixels, follow `map` from source to target.
fn following(reach: f64, map: impl Fn([f64; 2]) -> [f64; 2]) -> Warp {
    let source: Vec<[f64; 2]> = scattered::<2>(9, 3).iter().map(|point| point.map(|x| (x - 0.3) * reach)).collect();
    Warp::fit(&source, &source.iter().copied().map(map).collect::<Vec<_>>()).unwrap()
}

fn on_both<T: Channel>(plan: &WarpPlan, image: Image<T>, sampling: Sampling) -> [Vec<T>; 2] {
    [plan.image(image, sampling).unwrap(), gpu().upload_warp(plan).unwrap().image(image, sampling).unwrap()]
}

pub fn noise(count: usize) -> Vec<u16> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..count).map(|_| if random.u8(..) < 40 { 0 } else { random.u16(..) }).collect()
}

#[test]
fn maps_from_pixel_to_pixel_copy_exactly() {
    type Map = fn([f64; 2]) -> [f64; 2];
    let cases: [(Map, [usize; 2]); 3] =
        [(|point| point, [37, 23]), (|[x, y]| [x + 5.0, y - 3.0], [37, 23]), (|[x, y]| [23.0 - y, x], [23, 37])];
    for ((map, size), reach) in cases.into_iter().flat_map(|case| [(case, 30.0), (case, 9000.0)]) {
        let plan = following(reach, map).plan(size).unwrap();
        for (channels, filter) in (1..=4).flat_map(|channels| FILTERS.map(|filter| (channels, filter))) {
            let (deep, mut expected) = (noise(37 * 23 * channels), vec![0; 37 * 23 * channels]);
            for (index, pixel) in deep.chunks(channels).enumerate() {
                let [x, y] = map([(index % 37) as f64 + 0.5, (index / 37) as f64 + 0.5]);
                if x < size[0] as f64 && y > 0.0 {
                    expected[(y as usize * size[0] + x as usize) * channels..][..channels].copy_from_slice(pixel);
                }
            }
            let (sampling, case) = (Sampling::default().filter(filter), (size, reach, channels, filter));
            let bytes = |numbers: &[u16]| numbers.iter().map(|&number| number as u8).collect::<Vec<_>>();
            for found in on_both(&plan, Image::new(&deep, [37, 23], channels).unwrap(), sampling) {
                assert_close(&found, &expected, 0.0, case);
            }
            for found in on_both(&plan, Image::new(&bytes(&deep), [37, 23], channels).unwrap(), sampling) {
                assert_close(&found, &bytes(&expected), 0.0, case);
            }
        }
    }
}

#[test]
fn a_dot_at_a_source_landmark_appears_at_its_target() {
    let corners = [[0.0, 0.0], [90.0, 0.0], [0.0, 60.0], [90.0, 60.0]];
    let warp = Warp::fit(&[&corners[..], &[[30.5, 20.5]]].concat(), &[&corners[..], &[[41.5, 27.5]]].concat()).unwrap();
    let mut dot = vec![0u8; 90 * 60];
    dot[20 * 90 + 30] = 255;
    for found in on_both(&warp.plan([90, 60]).unwrap(), Image::new(&dot, [90, 60], 1).unwrap(), Sampling::default()) {
        assert_eq!((0..found.len()).filter(|&index| found[index] > 127).collect::<Vec<_>>(), [27 * 90 + 41]);
        assert_eq!(found[27 * 90 + 41], 255);
    }
    assert_close(&warp.to_target(&[[30.5, 20.5]]).unwrap()[0].unwrap(), &[41.5, 27.5], 1e-6, "the point");
}

#[test]
fn source_positions_hold_to_a_hundredth_of_a_pixel_in_a_very_wide_image() {
    const SIZE: [usize; 2] = [16384, 24];
    let [source, target] = sample_pairs(8.0);
    // Mirrored, so that displacements are as large as the image, and moved to lie around the strip.
    let source: Vec<[f64; 2]> = source.iter().map(|[x, y]| [16384.0 - x, (y - 8000.0) / 16.0 + 40.0]).collect();
    let warp = Warp::fit(&source, &target.iter().map(|[x, y]| [*x, y - 8000.0]).collect::<Vec<_>>()).unwrap();
    let centres = |size| Grid::from_steps(size, [0.5; 2], [1.0; 2]).unwrap().points();
    // Bilinear sampling of a ramp gives the position. Its sawtooth keeps f32 fine enough to show it.
    let ramp: Vec<f32> = centres([16384, 80])
        .as_flat()
        .chunks(2)
        .flat_map(|at| [at[0] % 64.0, at[1], at[0]].map(|x| x as f32))
        .collect();
    let expected = warp.to_source(centres(SIZE)).unwrap();
    for found in on_both(&warp.plan(SIZE).unwrap(), Image::new(&ramp, [16384, 80], 3).unwrap(), Sampling::default()) {
        let is_plain = |[x, y]: [f64; 2]| {
            (1.0..16383.0).contains(&x) && (1.0..63.0).contains(&(x % 64.0)) && (1.0..79.0).contains(&y)
        };
        let plain: Vec<_> = expected.iter().zip(found.chunks(3)).filter(|(at, _)| is_plain(**at)).collect();
        assert!(plain.len() > 300_000);
        for ([x, y], pixel) in plain {
            let miss = DVec2::new(x % 64.0, *y).distance(DVec2::new(pixel[0].into(), pixel[1].into()));
            assert!(miss < 0.01 && (f64::from(pixel[2]) - x).abs() < 0.02, "{x}, {y}: {pixel:?}");
        }
    }
}

#[test]
fn points_round_trip_through_exact_and_smoothed_warps() {
    let [source, target] = sample_pairs(1.0);
    let points: Vec<[f64; 2]> = scattered::<2>(2000, 1).iter().map(|point| point.map(|x| 3000.0 * x - 500.0)).collect();
    for warp in [sample_warp(1.0), Spline::builder().smoothing(500.0).warp(&source, &target).unwrap()] {
        let there: Vec<[f64; 2]> = warp.to_target(&points).unwrap().into_iter().flatten().collect();
        assert_close(warp.to_source(&there).unwrap().as_flattened(), points.as_flattened(), 1e-6, "there and back");
        let back: Vec<[f64; 2]> =
            warp.to_target(&warp.to_source(&points).unwrap()).unwrap().into_iter().flatten().collect();
        assert_close(back.as_flattened(), points.as_flattened(), 1e-6, "back and there");
    }
}

#[test]
fn a_point_that_appears_nowhere_is_reported() {
    // The map's affine part is flat along x, so it never reaches far to either side.
    let target = [[-50.0, -50.0], [50.0, -50.0], [-50.0, 50.0], [50.0, 50.0]];
    let warp = Warp::fit(&[[50.0, -50.0], [-50.0, -50.0], [-50.0, 50.0], [50.0, 50.0]], &target).unwrap();
    let places = warp.to_target(&[[50.0, 50.0], [5000.0, 0.0]]).unwrap();
    assert!(places[0].is_some() && places[1].is_none(), "{places:?}");
}

#[test]
fn filters_and_edges_give_their_textbook_values() {
    let plan = following(10.0, |[x, y]| [x + 1.25, y]).plan([7, 1]).unwrap();
    let image = Image::new(&[1.0f32, 4.0, 9.0, 16.0, 25.0], [5, 1], 1).unwrap();
    let cases = [
        (Filter::Nearest, Edge::Transparent, 0, &[0.0, 1.0, 4.0, 9.0, 16.0, 25.0, 0.0][..]),
        (Filter::Bilinear, Edge::Clamp, 0, &[1.0, 1.0, 3.25, 7.75, 14.25, 22.75, 25.0]),
        (Filter::Bilinear, Edge::Constant([0.5; 4]), 0, &[0.5, 0.875, 3.25, 7.75, 14.25, 22.75, 6.625]),
        // Catmull–Rom reproduces a parabola.
        (Filter::Bicubic, Edge::Clamp, 3, &[2.75 * 2.75, 3.75 * 3.75]),
    ];
    for (filter, edge, first, expected) in cases {
        for found in on_both(&plan, image, Sampling::default().filter(filter).edge(edge)) {
            assert_close(&found[first..][..expected.len()], expected, 1e-4, (filter, edge));
        }
    }
}

#[test]
fn alpha_leaves_no_dark_fringe() {
    let pixels: Vec<u8> =
        (0..32 * 32).flat_map(|index| if index % 32 / 8 % 2 == 0 { [250, 200, 10, 255] } else { [0; 4] }).collect();
    let plan = following(40.0, |[x, y]| [0.9 * x + 0.3 * y, 0.9 * y - 0.2 * x + 4.0]).plan([40, 40]).unwrap();
    for filter in [Filter::Bilinear, Filter::Bicubic] {
        for found in on_both(&plan, Image::new(&pixels, [32, 32], 4).unwrap(), Sampling::default().filter(filter)) {
            assert!(found.chunks(4).filter(|pixel| (20..235).contains(&pixel[3])).count() > 50);
            assert!(found.chunks(4).all(|pixel| pixel[3] == 0 || pixel[..3] == [250, 200, 10]), "{filter:?}");
        }
    }
}

#[test]
fn an_image_beyond_the_texture_limit_matches_the_cpu() {
    let small = gpu_with(wgpu::Limits { max_texture_dimension_2d: 64, ..cramped() });
    let (pixels, plan) = (noise(300 * 170 * 3), sample_warp(0.1).plan([211, 190]).unwrap());
    let image = Image::new(&pixels, [300, 170], 3).unwrap();
    for edge in [Edge::Clamp, Edge::Constant([0.2, 0.4, 0.6, 1.0])] {
        let sampling = Sampling::default().filter(Filter::Bicubic).edge(edge);
        let found = small.upload_warp(&plan).unwrap().image(image, sampling).unwrap();
        // One back end may snap by 0.003 px where the other does not.
        assert_close(&found, &plan.image(image, sampling).unwrap(), 0.005 * 65535.0, edge);
    }
}

#[test]
fn a_warp_is_recorded_from_texture_to_texture() {
    let gpu = gpu_with(wgpu::Limits { max_compute_workgroups_per_dimension: 20, ..wgpu::Limits::downlevel_defaults() });
    let pixels: Vec<u8> = noise(70 * 50 * 4)
        .iter()
        .enumerate()
        .map(|(index, &level)| level as u8 | if index % 4 == 3 { 128 } else { 0 })
        .collect();
    let source = texture(&gpu, [70, 50], TextureFormat::Rgba8Unorm, TextureUsages::TEXTURE_BINDING);
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(280), ..Default::default() };
    gpu.queue().write_texture(source.as_image_copy(), &pixels, layout, source.size());
    let target = texture(&gpu, [64, 45], TextureFormat::Rgba8Unorm, TextureUsages::STORAGE_BINDING);
    let (plan, sampling) = (sample_warp(0.03).plan([64, 45]).unwrap(), Sampling::default().edge(Edge::Clamp));
    let mut uploaded = gpu.upload_warp(&following(9.0, |point| point).plan([8, 8]).unwrap()).unwrap();
    uploaded.update(&plan).unwrap();
    let integers = texture(&gpu, [8, 8], TextureFormat::Rgba8Uint, TextureUsages::TEXTURE_BINDING);
    let small = texture(&gpu, [8, 8], TextureFormat::Rgba8Unorm, TextureUsages::STORAGE_BINDING);
    submit(&gpu, |encoder| {
        refused(uploaded.record(encoder, &integers, &target, sampling), InvalidInput, "Rgba8Uint");
        refused(uploaded.record(encoder, &source, &small, sampling), InvalidInput, "size");
        refused(uploaded.record(encoder, &target, &source, sampling), InvalidInput, "source texture lacks");
        uploaded.record(encoder, &source, &target, sampling).unwrap();
    });
    let expected = plan.image(Image::new(&pixels, [70, 50], 4).unwrap(), sampling).unwrap();
    assert_close(&download_texture::<u8>(&gpu, &target), &expected, 2.0, "texels");
}

#[test]
fn folds_are_found_where_landmarks_cross_and_not_in_a_mirror() {
    assert_eq!(sample_warp(1.0).plan([2048; 2]).unwrap().folds().unwrap(), []);
    assert_eq!(following(100.0, |[x, y]| [64.0 - x, y]).plan([64; 2]).unwrap().folds().unwrap(), []);
    let [mut source, mut target] = sample_pairs(1.0);
    source.extend([[700.0, 900.0], [704.0, 900.0]]);
    let crossed = sample_warp(1.0).to_target(&[[704.0, 900.0], [700.0, 900.0]]).unwrap();
    target.extend(crossed.iter().flatten());
    let folds = Warp::fit(&source, &target).unwrap().plan([2048; 2]).unwrap().folds().unwrap();
    let (fold, at) = (&folds[0], target[200]);
    assert!(
        (0..2).all(|axis| (fold.min()[axis]..fold.max()[axis]).contains(&at[axis])
            && fold.max()[axis] - fold.min()[axis] < 300.0),
        "{folds:?}"
    );
}

#[test]
fn bad_landmarks_and_images_are_refused_with_their_rows() {
    let (good, line) =
        ([[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [7.0, 8.0]], [[0.0, 0.0], [1.0, 2.0], [2.0, 4.0], [5.0, 10.0]]);
    let repeated = [good[0], good[1], good[2], good[1]];
    assert_eq!(refused(Warp::fit(&line, &good), Degenerate, "source landmarks in rows 1, 2, 3 and 4").rows().len(), 4);
    refused(Warp::fit(&good, &line), Degenerate, "target landmarks");
    assert_eq!(refused(Warp::fit(&repeated, &good), Duplicate, "one source landmark").rows(), [1, 3]);
    refused(Warp::fit(&good, &repeated), Duplicate, "rows 2 and 4 repeat one target");
    refused(Warp::fit(&good[..2], &good[..2]), Degenerate, "too few");
    refused(Warp::fit(&good[..3], &good), InvalidInput, "3 sources");
    let away = following(10.0, |[x, y]| [x + 500.0, y]);
    refused(away.plan([70_000, 1]), TooLarge, "65536");
    refused(
        away.plan([8, 8]).unwrap().image(Image::new(&[9u8; 64], [8, 8], 1).unwrap(), Sampling::default()),
        InvalidInput,
        "blank",
    );
    refused(Image::new(&[0u8; 63], [8, 8], 1), InvalidInput, "63 numbers");
}
