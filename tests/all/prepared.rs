//! Grids that are bound once and recorded often, and reading back beside a host's own work.

use thinplate::ErrorKind::InvalidInput;
use thinplate::gpu::wgpu;
use thinplate::{Grid, Output, Spline};

use crate::support::*;

#[test]
fn a_window_moves_and_earlier_recordings_keep_theirs() {
    let (gpu, plan) = (gpu_with(wgpu::Limits::downlevel_defaults()), terrain().plan(1e-5).unwrap());
    let (uploaded, whole) = (gpu.upload(&plan).unwrap(), Grid::new([4096; 2], terrain().bounds()).unwrap());
    let windows = [[0, 0], [1001, 77], [4032, 4046]].map(|start| whole.window(start, [64, 50]).unwrap());
    let (target, copies) = (buffer(&gpu, 3200), buffer(&gpu, 3 * 3200));
    let mut prepared = uploaded.prepare_grid(&windows[2], Output::Value, &target).unwrap();
    submit(&gpu, |encoder| {
        for (index, window) in (0..).zip(&windows) {
            prepared.move_to(window).unwrap();
            prepared.record(encoder).unwrap();
            encoder.copy_buffer_to_buffer(&target, 0, &copies, index * target.size(), None);
        }
    });
    for (found, window) in download::<f32>(&gpu, &copies).chunks(3200).zip(&windows) {
        assert_meets(&plan, Output::Value, found, &terrain().points(window.points(), Output::Value).unwrap(), "moved");
    }
    refused(prepared.move_to(&whole), InvalidInput, "size");
    refused(prepared.move_to(&Grid::from_steps([64, 50], [1e12; 2], [1.0; 2]).unwrap()), InvalidInput, "too far");
    assert_eq!(prepared.grid().bounds(), windows[2].bounds());
}

#[test]
fn thousands_of_grids_share_one_pass() {
    let (gpu, plan) = (gpu_with(wgpu::Limits::downlevel_defaults()), terrain().plan(1e-5).unwrap());
    let (uploaded, whole) = (gpu.upload(&plan).unwrap(), Grid::new([2, 2500], terrain().bounds()).unwrap());
    let target = buffer(&gpu, whole.samples());
    submit(&gpu, |encoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for row in 0..2500 {
            let (window, range) = (whole.window([0, row], [2, 1]).unwrap(), target.slice(8 * row as u64..));
            uploaded.prepare_grid(&window, Output::Value, range).unwrap().record_in(&mut pass).unwrap();
        }
    });
    let expected = terrain().points(whole.points(), Output::Value).unwrap();
    assert_meets(&plan, Output::Value, &download::<f32>(&gpu, &target), &expected, "rows");
}

#[test]
fn a_prepared_grid_follows_updates() {
    let plan = |sites: &[[f64; 2]]| Spline::fit(sites, &hills(sites)).unwrap().plan(1e-5).unwrap();
    let (sites, mut uploaded) = (scattered::<2>(900, 1), gpu().upload(&terrain().plan(1e-2).unwrap()).unwrap());
    uploaded.update(&plan(&sites[..20])).unwrap();
    let (grid, target) = (Grid::from_steps([90, 70], [0.4; 2], [1e-3; 2]).unwrap(), buffer(gpu(), 6300));
    let mut prepared = uploaded.prepare_grid(&grid, Output::Value, &target).unwrap();
    for count in [21, 900, 50] {
        uploaded.update(&plan(&sites[..count])).unwrap();
        submit(gpu(), |encoder| prepared.record(encoder).unwrap());
        let expected = uploaded.plan().spline().points(grid.points(), Output::Value).unwrap();
        assert_meets(uploaded.plan(), Output::Value, &download::<f32>(gpu(), &target), &expected, "updated");
    }
    uploaded.update(&Spline::fit(&sites, &sites).unwrap().plan(1e-5).unwrap()).unwrap();
    submit(gpu(), |encoder| drop(refused(prepared.record(encoder), InvalidInput, "prepare the grid again")));
}
