//! Many edits at once, undoing, drafts and maps, held to fresh fits.

use fastrand::Rng;
use thinplate::ErrorKind::{Duplicate, InvalidInput};
use thinplate::{Bounds, Change, Duplicates, Edit, Output, Plan, Spline};

use crate::support::*;

fn rough(count: usize, seed: u64) -> Spline {
    let sites = scattered::<2>(count, seed);
    Spline::fit(&sites, &hills(&sites)).unwrap()
}

fn samples(plan: &Plan) -> Vec<f64> {
    plan.points(&scattered::<2>(3000, 5), Output::Value).unwrap()
}

/// The rows and the samples, which undoing must give back to the bit.
fn state(plan: &Plan) -> Vec<f64> {
    let spline = plan.spline();
    [spline.sites().as_flat(), spline.values().as_flat(), spline.weights(), spline.bounds().max(), &samples(plan)]
        .concat()
}

#[track_caller]
fn assert_fresh(plan: &Plan, allowed: f64, case: &str) {
    let edited = plan.spline();
    let mut options = Spline::builder().smoothing(edited.smoothing()).duplicates(Duplicates::Mean);
    options = if edited.weights().is_empty() { options } else { options.weights(edited.weights()) };
    let fresh = options.fit(edited.sites(), edited.values()).unwrap();
    assert_close(&samples(plan), &fresh.points(&scattered::<2>(3000, 5), Output::Value).unwrap(), allowed, case);
    assert_close(&edited.residuals(), &fresh.residuals(), allowed, case);
    assert_eq!(edited.bounds(), fresh.bounds(), "{case}");
}

/// Raises the sites within a radius.
fn brush(plan: &mut Plan, [x, y]: [f64; 2], radius: f64, rise: f64) -> Change {
    let spline = plan.spline();
    let raised = |(row, site): (usize, &[f64])| {
        let share = 1.0 - ((site[0] - x).hypot(site[1] - y) / radius).powi(2);
        (share > 0.0).then(|| (row, [spline.values().row(row)[0] + rise * share * share]))
    };
    let raised: Vec<_> = spline.sites().rows().enumerate().filter_map(raised).collect();
    plan.edit_all(&Vec::from_iter(raised.iter().map(|(row, height)| Edit::Revalue(*row, height)))).unwrap()
}

/// A host's copy of the packed plan, which follows each change.
struct Mirror(Vec<u8>);

impl Mirror {
    #[track_caller]
    fn follow(&mut self, plan: &Plan, change: Change) -> Change {
        let packed = plan.pack().unwrap();
        change.writes().for_each(|(offset, new)| self.0[offset..][..new.len()].copy_from_slice(new));
        assert!(change.is_whole() || self.0 == packed.bytes());
        self.0 = packed.bytes().to_vec();
        change
    }
}

#[test]
fn a_thousand_strokes_and_undos_stay_within_the_tolerance() {
    let (mut plan, mut random) = (rough(4000, 1).plan_for_edits(1e-4).unwrap(), Rng::with_seed(2));
    let (mut done, mut undone, mut wholes) = (Vec::<Change>::new(), Vec::<Change>::new(), 0);
    for _ in 0..1000 {
        match (random.u8(..10), done.is_empty(), undone.is_empty()) {
            (0..3, false, _) => undone.push(plan.undo(&done.pop().unwrap()).unwrap()),
            (3, _, false) => done.push(plan.undo(&undone.pop().unwrap()).unwrap()),
            _ => {
                let [x, y, radius, rise] = [(); 4].map(|()| random.f64());
                done.push(brush(&mut plan, [x, y], 0.02 + 0.08 * radius, 30.0 * (rise - 0.5)));
                wholes += usize::from(done.last().unwrap().is_whole());
                undone.clear();
            }
        }
    }
    assert!(wholes <= 20, "{wholes} strokes were not local");
    assert_fresh(&plan, 1e-4 * range(plan.spline()), "at the end");
}

#[test]
fn a_mix_of_edits_gives_the_rows_of_one_after_another_and_is_undone_to_the_bit() {
    let sites = [scattered::<2>(2500, 3), scattered(100, 3)].concat();
    let weights = Vec::from_iter((0..2600).map(|row| 1.0 + f64::from(row % 3)));
    let smoothed = Spline::builder().smoothing(1e-6).weights(&weights).fit(&sites, &hills(&sites)).unwrap();
    for (seed, spline) in (0..).zip([rough(2600, 4), smoothed]) {
        let (mut plan, mut random) = (spline.plan_for_edits(1e-4).unwrap(), Rng::with_seed(seed));
        let mut rows: Vec<([f64; 2], [f64; 1])> = spline
            .sites()
            .rows()
            .zip(spline.values().rows())
            .map(|(site, value)| ([site[0], site[1]], [value[0]]))
            .collect();
        let (mut mirror, mut history) = (Mirror(plan.pack().unwrap().bytes().to_vec()), Vec::new());
        for count in [2, 7, 30, 3, 300] {
            let mut wanted = Vec::new();
            for _ in 0..count {
                let near = |row: &usize| rows[*row].0.iter().all(|x| (0.3..0.7).contains(x));
                let repeats = |row: &usize| sites[..100].contains(&rows[*row].0);
                let row = std::iter::repeat_with(|| random.usize(..rows.len()))
                    .find(|row| near(row) && !repeats(row))
                    .unwrap();
                let (kind, own) =
                    (random.u8(..4), (rows[row].0.map(|x| x + 0.01 * random.f64()), [rows[row].1[0] + 3.0]));
                match kind {
                    0 => rows.push(own),
                    1 => _ = rows.swap_remove(row),
                    2 => rows[row].1 = own.1,
                    _ => rows[row] = own,
                }
                wanted.push((kind, row, own));
            }
            let edits = wanted.iter().map(|(kind, row, (site, value))| {
                [
                    Edit::Add(site, value),
                    Edit::Remove(*row),
                    Edit::Revalue(*row, value),
                    Edit::Replace(*row, site, value),
                ][usize::from(*kind)]
            });
            let (before, change) = (state(&plan), plan.edit_all(&Vec::from_iter(edits)).unwrap());
            assert!(count > 30 || !change.is_whole());
            history.push((before, mirror.follow(&plan, change)));
            assert_eq!(plan.spline().sites().as_flat(), Vec::from_iter(rows.iter().flat_map(|own| own.0)));
            assert_eq!(plan.spline().values().as_flat(), Vec::from_iter(rows.iter().flat_map(|own| own.1)));
            assert_fresh(&plan, 1e-4 * range(&spline), "edited");
        }
        refused(plan.undo(&history[0].1), InvalidInput, "newest change");
        refused(spline.plan_for_edits(1e-4).unwrap().undo(&history[4].1), InvalidInput, "newest change");
        // Undoing all of it, and then the undoing.
        for _ in 0..2 {
            let back = |(before, change): (Vec<f64>, Change)| {
                let (after, back) = (state(&plan), plan.undo(&change).unwrap());
                assert!(state(&plan) == before);
                (after, mirror.follow(&plan, back))
            };
            history = history.into_iter().rev().map(back).collect();
            assert_fresh(&plan, 1e-4 * range(&spline), "undone");
        }
    }
}

#[test]
fn edits_are_made_all_or_none_and_only_their_end_counts() {
    let mut plan = rough(1500, 6).plan_for_edits(1e-4).unwrap();
    let (before, [a, b]) = (state(&plan), [0, 1].map(|row| plan.spline().sites().row(row).to_vec()));
    refused(plan.edit_all(&[Edit::Remove(3), Edit::Revalue(1499, &[0.0])]), InvalidInput, "no row with index 1499");
    let twice = [Edit::Move(5, &[0.5, 0.5]), Edit::Add(&[0.5, 0.5], &[1.0])];
    assert_eq!(refused(plan.edit_all(&twice), Duplicate, "one site").rows(), [5, 1500]);
    assert!(plan.edit_all(&vec![Edit::Remove(0); 1500]).is_err() && state(&plan) == before);
    for nothing in [&[][..], &[Edit::Add(&a, &[1.0]), Edit::Remove(1500)]] {
        let change = plan.edit_all(nothing).unwrap();
        assert!(!change.is_whole() && change.writes().count() == 0 && plan.undo(&change).is_ok());
    }
    plan.edit_all(&[Edit::Move(0, &b), Edit::Move(1, &a)]).unwrap();
    assert_fresh(&plan, 1e-4 * range(plan.spline()), "swapped");
}

#[test]
fn many_sites_move_at_once_among_many() {
    let mut plan = rough(12_000, 7).plan_for_edits(1e-5).unwrap();
    let moved = |(row, site): (usize, &[f64])| {
        ((site[0] - 0.5).hypot(site[1] - 0.4) < 0.06).then(|| (row, [site[0] + 1e-4, site[1]]))
    };
    let moved: Vec<_> = plan.spline().sites().rows().enumerate().filter_map(moved).collect();
    let change = plan.edit_all(&Vec::from_iter(moved.iter().map(|(row, site)| Edit::Move(*row, site)))).unwrap();
    assert!(moved.len() > 100 && !change.is_whole());
    assert_fresh(&plan, 1e-5 * range(plan.spline()), "smeared");
}

#[test]
fn a_fresh_fit_is_undone_too_and_the_device_follows() {
    let mut ground = gpu().upload(&rough(1500, 8).plan_for_edits(1e-4).unwrap()).unwrap();
    let mut history = Vec::new();
    for (edit, is_whole) in [(Edit::Remove(7), false), (Edit::Move(0, &[9.0, 9.0]), true), (Edit::Remove(9), false)] {
        history.push((state(ground.plan()), ground.edit_all(&[edit]).unwrap()));
        assert_eq!(history.last().unwrap().1.is_whole(), is_whole);
    }
    for (before, change) in history.into_iter().rev() {
        ground.undo(&change).unwrap();
        assert!(state(ground.plan()) == before);
        let found = ground.points(&scattered::<2>(3000, 5), Output::Value).unwrap();
        assert!(found == gpu().upload(ground.plan()).unwrap().points(&scattered::<2>(3000, 5), Output::Value).unwrap());
        // Shaders read a narrower copy of the cells, within the cells' half of the tolerance.
        assert_close(&found, &samples(ground.plan()), 0.5e-4 * range(ground.plan().spline()), "the device");
    }
}

#[test]
fn a_flat_map_is_raised_without_a_refit_and_no_region_leaves_it() {
    let sites: Vec<[f64; 2]> = (0..3600).map(|at| [at % 60, at / 60].map(|step| f64::from(step) / 59.0)).collect();
    let map = Bounds::new([-1.5, 0.0], [1.0, 1.0]).unwrap();
    let mut plan = Spline::fit(&sites, &[0.0; 3600]).unwrap().plan_for_map(&map, 0.01).unwrap();
    let mut mirror = Mirror(plan.pack().unwrap().bytes().to_vec());
    for frame in 0..60 {
        let change = match frame {
            59 => plan.edit(Edit::Move(1800, &[-1.4, 0.5])).unwrap(),
            _ => brush(&mut plan, [0.4 + 0.01 * f64::from(frame), 0.5], 0.1, 25.0),
        };
        assert!(!change.is_whole() && change.region().union(&map).unwrap() == map, "frame {frame}: {change:?}");
        mirror.follow(&plan, change);
    }
    assert!(range(plan.spline()) > 200.0);
    assert_fresh(&plan, 0.01, "raised");
    assert_eq!(plan.edit(Edit::Move(0, &[-90.0, 0.0])).unwrap().region(), &map);
    refused(plan.spline().plan_for_map(&map, 0.0), InvalidInput, "positive");
    refused(plan.spline().plan_for_map(&Bounds::new([0.0], [1.0]).unwrap(), 1.0), InvalidInput, "2-D");
}

#[test]
fn a_map_that_is_wider_than_its_sites_keeps_their_spline() {
    let (spline, map) = (rough(300, 9), Bounds::new([-7.0, -1.0], [3.0, 2.0]).unwrap());
    let (plan, queries) = (spline.plan_for_map(&map, 0.01).unwrap(), probes(&spline, 500, 1.0));
    let queries = queries.as_chunks::<2>().0;
    let expected = spline.points(queries, Output::Value).unwrap();
    assert_close(&plan.spline().points(queries, Output::Value).unwrap(), &expected, 1e-5, "the model");
    assert_close(&plan.points(queries, Output::Value).unwrap(), &expected, 0.01, "the plan");
}

#[test]
fn a_draft_is_seen_replaced_settled_and_undone() {
    let (spline, map) = (rough(5000, 10), Bounds::new([-0.3; 2], [1.3; 2]).unwrap());
    let row = (0..5000).min_by_key(|&row| spline.sites().row(row)[0].to_bits()).unwrap();
    let (height, y) = (spline.values().row(row)[0], spline.sites().row(row)[1]);
    for mut plan in [spline.plan_for_map(&map, 0.05).unwrap(), spline.plan_for_edits(5e-5).unwrap()] {
        let (before, mut mirror) = (state(&plan), Mirror(plan.pack().unwrap().bytes().to_vec()));
        for step in 1..6 {
            let to = [-0.03 * f64::from(step), y];
            let change = plan.draft(&[Edit::Move(row, &to)]).unwrap();
            let change = mirror.follow(&plan, change);
            assert!(plan.is_draft());
            assert_close(&[plan.heightfield().unwrap().height(to)], &[height], 0.05, "the handle");
            let drafted = state(&plan);
            refused(plan.edit(Edit::Remove(0)), InvalidInput, "settle it");
            refused(plan.draft(&[Edit::Move(row, spline.sites().row(0))]), Duplicate, "one site");
            let dropped = plan.undo(&change).unwrap();
            let dropped = mirror.follow(&plan, dropped);
            assert!(!plan.is_draft() && state(&plan) == before);
            let again = plan.undo(&dropped).unwrap();
            mirror.follow(&plan, again);
            assert!(plan.is_draft() && state(&plan) == drafted);
        }
        let settled = plan.settle().unwrap();
        let settled = mirror.follow(&plan, settled);
        assert!(!plan.is_draft() && plan.spline().sites().row(row)[0] == -0.15);
        assert_fresh(&plan, 0.05, "settled");
        plan.undo(&settled).unwrap();
        assert!(state(&plan) == before);
    }
}
