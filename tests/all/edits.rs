//! Edits of a plan, held to fresh fits of rows that the tests keep for themselves.

use fastrand::Rng;
use thinplate::ErrorKind::{Duplicate, InvalidInput};
use thinplate::gpu::wgpu;
use thinplate::{Builder, Change, Duplicates, Edit, Grid, Kernel, Method, Output, Plan, Points, Spline};

use crate::support::*;

/// A table of rows that is edited beside a plan.
struct Survey {
    sites: Vec<[f64; 2]>,
    values: Vec<Vec<f64>>,
    weights: Vec<f64>,
    options: Builder<'static>,
    random: Rng,
}

impl Survey {
    fn new(sites: Vec<[f64; 2]>) -> Self {
        let (values, weights) =
            (hills(&sites).into_iter().map(|height| vec![height]).collect(), vec![1.0; sites.len()]);
        Self { sites, values, weights, options: Spline::builder(), random: Rng::with_seed(41) }
    }

    fn fit(&self) -> Spline {
        let (values, options) = (self.values.concat(), self.options.clone().weights(&self.weights));
        options.fit(&self.sites, Points::from_flat(&values, self.values[0].len())).unwrap()
    }

    /// Makes a random edit of a row, which may take its site up to `reach` away.
    fn edit(&mut self, row: usize, reach: f64, make: impl FnOnce(Edit) -> thinplate::Result<Change>) -> Change {
        let site = self.sites[row].map(|x| x + reach * (2.0 * self.random.f64() - 1.0));
        let values: Vec<f64> = self.values[row].iter().map(|value| value + 20.0 * (self.random.f64() - 0.5)).collect();
        let edits = [
            Edit::Add(&site, &values),
            Edit::Remove(row),
            Edit::Move(row, &site),
            Edit::Revalue(row, &values),
            Edit::Replace(row, &site, &values),
        ];
        let edit = edits[self.random.usize(..edits.len())];
        match edit {
            Edit::Add(..) => _ = (self.sites.push(site), self.values.push(values.clone()), self.weights.push(1.0)),
            Edit::Remove(_) => {
                _ = (self.sites.swap_remove(row), self.values.swap_remove(row), self.weights.swap_remove(row));
            }
            Edit::Move(..) => self.sites[row] = site,
            Edit::Revalue(..) => self.values[row].clone_from(&values),
            _ => (self.sites[row], self.values[row]) = (site, values.clone()),
        }
        make(edit).unwrap()
    }

    fn edit_any(&mut self, make: impl FnOnce(Edit) -> thinplate::Result<Change>) -> Change {
        let row = self.random.usize(..self.sites.len());
        self.edit(row, (self.sites.len() as f64).sqrt().recip(), make)
    }

    #[track_caller]
    fn check(&self, plan: &Plan, case: &str) {
        let (fresh, edited) = (self.fit(), plan.spline());
        assert_eq!(edited.sites().as_flat(), self.sites.as_flattened(), "{case}");
        assert_eq!(edited.values().as_flat(), self.values.concat(), "{case}");
        assert_eq!(edited.bounds(), fresh.bounds(), "{case}");
        for queries in [self.sites.concat(), probes(&fresh, 4000, 0.0), probes(&fresh, 2000, 0.1)] {
            let queries = Points::from_flat(&queries, 2);
            let expected = fresh.points(&queries, Output::Gradient).unwrap();
            assert_meets(plan, Output::Gradient, &plan.points(&queries, Output::Gradient).unwrap(), &expected, case);
        }
        check_points(plan, &probes(&fresh, 500, 1.0), Output::Value, case);
    }
}

#[test]
fn a_thousand_edits_stay_within_the_tolerance_of_a_fresh_fit() {
    let mut survey = Survey::new(scattered(6000, 11));
    let mut plan = survey.fit().plan_for_edits(1e-5).unwrap();
    let mut wholes = 0;
    for step in 1..=1000 {
        let change = if step % 10 == 0 {
            // The outermost site in some direction, which may leave the data by a few spacings.
            let (y, x) = f64::from(step).sin_cos();
            let along = |row: &usize| survey.sites[*row][0] * x + survey.sites[*row][1] * y;
            let row = (0..survey.sites.len()).max_by(|a, b| along(a).total_cmp(&along(b))).unwrap();
            survey.edit(row, 0.03, |edit| plan.edit(edit))
        } else {
            survey.edit_any(|edit| plan.edit(edit))
        };
        wholes += usize::from(change.is_whole());
        if step % 250 == 0 {
            survey.check(&plan, &format!("after {step} edits"));
        }
    }
    assert!(wholes <= 20, "{wholes} edits were not local");
    // The ground is rougher than at first, so a fresh plan has grown too.
    let [edited, fresh] =
        [plan, survey.fit().plan_for_edits(1e-5).unwrap()].map(|plan| plan.pack().unwrap().bytes().len());
    assert!(edited <= fresh * 5 / 4, "{edited} bytes, and a fresh plan has {fresh}");
}

#[test]
fn edits_suit_every_layout_of_sites() {
    for (name, sites) in layouts(1500) {
        let mut survey = Survey::new(sites);
        let mut plan = survey.fit().plan_for_edits(1e-4).unwrap();
        (0..25).for_each(|_| _ = survey.edit_any(|edit| plan.edit(edit)));
        survey.check(&plan, name);
    }
}

#[test]
fn edits_keep_smoothing_weights_repeats_and_columns() {
    let mut survey = Survey::new([scattered(3000, 12), scattered(300, 12)].concat());
    survey.options = Spline::builder().smoothing(1e-6).duplicates(Duplicates::Mean);
    for (row, (values, weight)) in survey.values.iter_mut().zip(&mut survey.weights).enumerate() {
        values.push(0.5 * values[0] + (row % 7) as f64);
        *weight = 1.0 + (row % 3) as f64;
    }
    let mut plan = survey.fit().plan_for_edits(1e-5).unwrap();
    let locals = (0..60).filter(|_| !survey.edit_any(|edit| plan.edit(edit)).is_whole()).count();
    assert!(locals >= 40, "only {locals} edits were local");
    survey.check(&plan, "smoothed");
    let saved = Spline::from_bytes(&plan.spline().to_bytes()).unwrap();
    assert_close(&saved.residuals(), &survey.fit().residuals(), 1e-5 * range(&saved), "residuals");
    survey.check(&saved.plan_for_edits(1e-6).unwrap(), "saved, and planned more tightly");
}

#[test]
fn a_change_names_its_bytes_and_its_region() {
    let mut survey = Survey::new(scattered(8000, 13));
    let mut plan = survey.fit().plan_for_edits(1e-4).unwrap();
    let (mut bytes, queries) = (plan.pack().unwrap().bytes().to_vec(), scattered::<2>(5000, 14));
    let inner = |site: &[f64; 2]| site.iter().all(|x| (0.3..0.7).contains(x));
    for skipped in 0..20 {
        let (before, row) = (plan.clone(), (skipped..).find(|&row| inner(&survey.sites[row])).unwrap());
        let change = survey.edit(row, 0.01, |edit| plan.edit(edit));
        change.writes().for_each(|(offset, new)| bytes[offset..][..new.len()].copy_from_slice(new));
        assert!(!change.is_whole() && bytes == plan.pack().unwrap().bytes());
        assert!(change.writes().map(|write| write.1.len()).sum::<usize>() < bytes.len() / 5);
        let (min, max) = (change.region().min(), change.region().max());
        let is_outside = |at: &&[f64; 2]| (0..2).any(|axis| at[axis] < min[axis] || at[axis] > max[axis]);
        let outside: Vec<[f64; 2]> = queries.iter().filter(is_outside).copied().collect();
        assert!(outside.len() > queries.len() / 2, "{change:?}");
        assert_eq!(plan.points(&outside, Output::Value).unwrap(), before.points(&outside, Output::Value).unwrap());
    }
}

#[test]
fn the_device_follows_edits() {
    let mut survey = Survey::new(scattered(3000, 15));
    // Small textures, so that writes cross rows and layers.
    let gpu = gpu_with(wgpu::Limits { max_texture_dimension_2d: 128, ..wgpu::Limits::downlevel_defaults() });
    let mut ground = gpu.upload(&survey.fit().plan_for_edits(1e-5).unwrap()).unwrap();
    let grid = Grid::new([90, 70], ground.plan().spline().bounds()).unwrap();
    let target = buffer(&gpu, grid.samples());
    let mut prepared = ground.prepare_grid(&grid, Output::Value, &target).unwrap();
    for reach in [0.01, 5.0] {
        (0..15).for_each(|_| _ = survey.edit_any(|edit| ground.edit(edit)));
        (0..3).for_each(|row| _ = survey.edit(row, reach, |edit| ground.edit(edit)));
        refused(ground.edit(Edit::Move(0, &survey.sites[1])), Duplicate, "one site");
        submit(&gpu, |encoder| prepared.record(encoder).unwrap());
        let expected = survey.fit().points(grid.points(), Output::Value).unwrap();
        assert_meets(ground.plan(), Output::Value, &download::<f32>(&gpu, &target), &expected, "prepared");
    }
}

#[test]
fn a_plan_that_outgrows_the_device_is_never_shown_stale() {
    let sites = scattered::<2>(400, 17);
    let plan = Spline::fit(&sites, &hills(&sites)).unwrap().plan_for_edits(1e-4).unwrap();
    // An upload leaves room for half as much again, and a layer of this size holds 16 KiB.
    let layers = (plan.pack().unwrap().bytes().len() * 3 / 2).div_ceil(16 << 10) as u32 + 1;
    let limits = wgpu::Limits::downlevel_defaults();
    let gpu = gpu_with(wgpu::Limits { max_texture_dimension_2d: 32, max_texture_array_layers: layers, ..limits });
    let mut ground = gpu.upload(&plan).unwrap();
    let grid = Grid::new([9, 7], plan.spline().bounds()).unwrap();
    let mut prepared = ground.prepare_grid(&grid, Output::Value, &buffer(&gpu, grid.samples())).unwrap();

    let mut more = scattered::<2>(9000, 18).into_iter().map(|site| site.map(|x| 0.3 + 0.4 * x));
    let is_ahead = |site: [f64; 2]| {
        let added = ground.edit(Edit::Add(&site, &hills(&[site])));
        added.is_err() && ground.plan().spline().sites().rows().last() == Some(&site[..])
    };
    assert!(more.any(is_ahead));
    let too_large = thinplate::ErrorKind::TooLarge;
    refused(ground.edit(Edit::Move(400, &[0.5, 0.5])), too_large, "can hold");
    refused(ground.grid(&grid, Output::Value), too_large, "can hold");
    refused(ground.buffer(), too_large, "can hold");
    submit(&gpu, |encoder| _ = refused(prepared.record(encoder), too_large, "can hold"));

    assert!(ground.update(&plan).unwrap());
    let expected = plan.spline().points(grid.points(), Output::Value).unwrap();
    assert_meets(&plan, Output::Value, &ground.grid(&grid, Output::Value).unwrap(), &expected, "updated");
}

#[test]
fn a_hosts_shader_follows_edits() {
    let mut survey = Survey::new(scattered(3000, 16));
    let mut ground = gpu().upload(&survey.fit().plan_for_edits(1e-5).unwrap()).unwrap();
    let bound = ground.buffer().unwrap().clone();
    assert!((0..10).all(|_| !survey.edit_any(|edit| ground.edit(edit)).is_whole()));
    crate::embedding::check_host_shader(&ground, &bound, 1, &survey.fit());
}

#[test]
fn an_edit_that_cannot_be_made_changes_nothing() {
    let spline = Spline::fit(&FIVE_SITES, &FIVE_HEIGHTS).unwrap();
    for mut plan in [spline.plan_for_edits(1e-5).unwrap(), spline.plan(1e-5).unwrap()] {
        let state = |plan: &Plan| (plan.spline().to_bytes(), plan.pack().unwrap().bytes().to_vec());
        let before = state(&plan);
        assert_eq!(refused(plan.edit(Edit::Move(4, &[100.0, 0.0])), Duplicate, "one site").rows(), [1, 4]);
        assert_eq!(refused(plan.edit(Edit::Add(&[-0.0, 0.0], &[12.0])), Duplicate, "one site").rows(), [0, 5]);
        refused(plan.edit(Edit::Remove(5)), InvalidInput, "no row");
        refused(plan.edit(Edit::Move(1, &[1.0])), InvalidInput, "mixed dimensions");
        refused(plan.edit(Edit::Revalue(1, &[])), InvalidInput, "mixed dimensions");
        for edit in [Edit::Move(2, &[f64::NAN, 0.0]), Edit::Revalue(2, &[f64::INFINITY])] {
            assert_eq!(plan.edit(edit).unwrap_err().rows(), [2]);
        }
        assert!(plan.edit(Edit::Add(&[1e-13, 0.0], &[15.0])).is_err() && state(&plan) == before);

        (0..2).for_each(|_| _ = plan.edit(Edit::Remove(3)).unwrap());
        let before = state(&plan);
        assert!(plan.edit(Edit::Remove(0)).is_err() && plan.edit(Edit::Move(2, &[50.0, 0.0])).is_err());
        assert!(state(&plan) == before);
        plan.edit(Edit::Revalue(0, &[13.0])).unwrap();
        assert_close(&plan.points(&[[50.0, 0.0]], Output::Value).unwrap(), &[14.0], 4e-5, "a plane");
    }
}

#[test]
fn edits_stay_local_after_one_is_refused() {
    let mut survey = Survey::new(scattered(3000, 16));
    let mut plan = survey.fit().plan_for_edits(1e-4).unwrap();
    for row in [5, 900] {
        // Neither a local solve nor a fresh fit can take two heights so close together.
        let (beside, height) = ([survey.sites[row][0] + 1e-13, survey.sites[row][1]], survey.values[row][0] + 30.0);
        for edit in [Edit::Add(&beside, &[height]), Edit::Replace(7, &beside, &[height])] {
            refused(plan.edit(edit), thinplate::ErrorKind::NotConverged, "ill-conditioned");
        }
        assert!((0..10).all(|_| !survey.edit_any(|edit| plan.edit(edit)).is_whole()));
    }
    survey.check(&plan, "after refusals");
}

#[test]
fn other_splines_are_fitted_afresh_or_refused() {
    let mut survey = Survey::new(scattered(200, 17));
    survey.options = Spline::builder().kernel(Kernel::Cubic);
    let mut plan = survey.fit().plan_for_edits(1e-4).unwrap();
    assert!((0..5).all(|_| survey.edit_any(|edit| plan.edit(edit)).is_whole()));
    survey.check(&plan, "cubic");

    let mut curve = Spline::fit(&[0.0, 1.0, 2.0], &[0.0, 1.0, 0.0]).unwrap().plan(1e-5).unwrap();
    curve.edit(Edit::Revalue(1, &[2.0])).unwrap();
    assert_close(&curve.points(&[0.5], Output::Value).unwrap(), &[1.375], 2e-5, "a natural cubic");

    let (sites, mut heights) = (scattered::<2>(400, 18), hills(&scattered::<2>(400, 18)));
    heights[9] += 5000.0;
    for (options, words) in [
        (Spline::builder().method(Method::BSpline), "B-spline"),
        (Spline::builder().limits(-1e4, 1e4), "limits"),
        (Spline::builder().robust(), "robust"),
    ] {
        let spline = options.fit(&sites, &heights).unwrap();
        refused(spline.plan_for_edits(1e-4), InvalidInput, words);
        refused(spline.plan(1e-4).unwrap().edit(Edit::Remove(0)), InvalidInput, words);
    }
}
