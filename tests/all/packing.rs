//! The packed plan, read by nothing but docs/layouts.md, and the snippet at every width of its numbers.

use thinplate::{Kernel, Output, Plan, Points, Spline};

use crate::embedding::check_vertices;
use crate::support::*;

/// A 2-D thin-plate spline's first column.
struct Reader(Vec<u32>);

struct Sample {
    value: f64,
    /// The vec4s of its cell, and whether its lines and its sites were wide.
    loads: usize,
    are_wide: [bool; 2],
}

fn float(word: u32) -> f64 {
    f32::from_bits(word).into()
}

impl Reader {
    fn of(plan: &Plan) -> Self {
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(plan.pack().unwrap().bytes());
        assert_eq!(words[..4], [3, 2, 2, 1]);
        Self(words)
    }

    /// For a position in the first shell.
    fn sample(&self, position: [f64; 2]) -> Sample {
        let words = &self.0;
        let (table, cells, level) = (4 * words[16] as usize, 4 * words[17] as usize, words[18] >> 8);
        let shares = [0, 1].map(|axis| (position[axis] * float(words[7]) + float(words[4 + axis]) + 1.0) / 2.0);
        let cube = |level: u32| shares.map(|share| (share * f64::from(1 << level)) as usize);
        let (index, mut deepest) = (table + (1 << (2 * level)), level);
        let mut entry = words[table + cube(level)[0] + (cube(level)[1] << level)];
        while entry >> 31 == 0 {
            deepest += 1;
            entry = words[index + entry as usize + cube(deepest)[0] % 2 + 2 * (cube(deepest)[1] % 2)];
        }
        let cell = &words[cells + 4 * (entry & 0x7fff_ffff) as usize..];
        let [site_loads, rows, depth, wide_lines, wide_sites] =
            [(0, 255), (8, 15), (16, 31), (24, 1), (25, 1)].map(|(bit, mask)| (cell[0] >> bit & mask) as usize);
        let u = shares.map(|share| ((share * f64::from(4 << depth)).fract() - 0.5) / 2.0);
        let (lines, sites) = cell[4..].split_at((4 * rows) << wide_lines);
        let mut value = float(cell[1]);
        for (number, line) in lines.chunks(4).enumerate() {
            let step = float(cell[2] & 0xffff_0000) / if number < rows { 1.0 } else { 65_536.0 };
            for power in 0..8 {
                let coefficient = step * f64::from((line[power % 4] >> (16 * (power / 4))) as i16);
                value += coefficient * (2.0 * u[0]).powi(power as i32) * (2.0 * u[1]).powi((number % rows) as i32);
            }
        }
        for site in sites[..4 * site_loads].chunks(2 << wide_sites) {
            let [x, y, weight] = match *site {
                [x, y, _, weight] => [x, y, weight].map(float),
                _ => {
                    let [x, y] = [0, 1].map(|axis| f64::from(site[axis] as i32 >> 10) / f64::from(1 << 20));
                    [x, y, f64::from((site[0] << 22 | (site[1] & 1023) << 12) as i32 >> 12) * float(cell[2] << 16)]
                }
            };
            let q = (u[0] - x).powi(2) + (u[1] - y).powi(2);
            value += weight * q * q.max(1e-300).log2();
        }
        let loads = 1 + lines.len() / 4 + site_loads;
        Sample { value: value * float(words[19]), loads, are_wide: [wide_lines == 1, wide_sites == 1] }
    }
}

/// Checks the values at scattered places among the sites.
fn read(plan: &Plan) -> Vec<Sample> {
    let (reader, origin, queries) = (Reader::of(plan), plan.origin(), probes(plan.spline(), 3000, 0.0));
    let bounds = plan.spline().bounds();
    let is_inside =
        |query: &&[f64]| (0..2).all(|axis| (bounds.min()[axis]..=bounds.max()[axis]).contains(&query[axis]));
    let queries: Vec<f64> = queries.chunks(2).filter(is_inside).flatten().copied().collect();
    let samples: Vec<Sample> =
        queries.chunks(2).map(|at| reader.sample([at[0] - origin[0], at[1] - origin[1]])).collect();
    let expected = plan.spline().points(Points::from_flat(&queries, 2), Output::Value).unwrap();
    assert_meets(plan, Output::Value, &Vec::from_iter(samples.iter().map(|own| own.value)), &expected, "the reader");
    samples
}

#[test]
fn a_looser_tolerance_buys_fewer_loads() {
    for (tolerance, most) in [(1e-2, 7.0), (1e-3, 8.5), (1e-4, 13.0), (1e-5, 15.0)] {
        let samples = read(&terrain().plan(tolerance).unwrap());
        let loads = samples.iter().map(|own| own.loads as f64).sum::<f64>() / samples.len() as f64;
        assert!(loads < most, "{loads} loads at {tolerance}");
    }
}

#[test]
fn a_tight_tolerance_mixes_narrow_and_wide_numbers() {
    let samples = read(&terrain().plan(3e-6).unwrap());
    for (part, is_wide) in [(0, false), (0, true), (1, false), (1, true)] {
        assert!(samples.iter().any(|own| own.are_wide[part] == is_wide), "{part} {is_wide}");
    }
}

#[test]
fn the_snippet_meets_every_tolerance_on_every_layout() {
    for (_, sites) in layouts(400) {
        // Far from zero, the base's own steps are coarser than the polynomial's.
        let values: Vec<f64> = hills(&sites).iter().map(|height| height - 30_000.0).collect();
        let spline = Spline::fit(&sites, &values).unwrap();
        for tolerance in [0.3, 1e-2, 1e-3, 1e-4, 1e-5] {
            check_vertices(gpu(), &spline.plan(tolerance).unwrap(), &probes(&spline, 1500, 0.1));
        }
    }
}

#[test]
fn the_snippet_meets_loose_tolerances_in_every_dimension() {
    fn check<const D: usize>(count: usize, kernel: Kernel) {
        let sites = scattered::<D>(count, 4);
        let spline = Spline::builder().kernel(kernel).fit(&sites, &hills(&sites)).unwrap();
        for tolerance in [1e-2, 1e-4] {
            check_vertices(gpu(), &spline.plan(tolerance).unwrap(), &probes(&spline, 1500, 0.1));
        }
    }
    check::<1>(30, Kernel::Cubic);
    check::<2>(200, Kernel::Quartic);
    check::<3>(150, Kernel::Cubic);
}

#[test]
fn a_tight_cluster_does_not_split_cells_without_end() {
    let mut sites = scattered::<2>(300, 6);
    sites.extend(scattered::<2>(12, 7).iter().map(|site| site.map(|x| 0.5 + 1e-7 * x)));
    let plan = Spline::builder().smoothing(1e-6).fit(&sites, &hills(&sites)).unwrap().plan(1e-3).unwrap();
    assert!(plan.pack().unwrap().bytes().len() < 200_000);
    read(&plan);
}
