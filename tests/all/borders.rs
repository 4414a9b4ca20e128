//! One sweep for every evaluator, over the places that random points never hit.

use thinplate::warp::{Filter, Image, Sampling, Warp};
use thinplate::{Builder, Grid, Kernel, Method, Output, Plan, Points, Spline};

use crate::embedding::at_vertices;
use crate::support::*;

/// Where a packed plan's cells lie, read from its bytes as docs/layouts.md describes them.
struct Shells {
    /// Relative to the plan's origin.
    centre: Vec<f64>,
    scale: f64,
    count: u32,
}

impl Shells {
    fn of(plan: &Plan) -> Self {
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(plan.pack().unwrap().bytes());
        let scale = f64::from(f32::from_bits(words[7])).recip();
        let centre = words[4..][..words[1] as usize].iter().map(|&shift| -f64::from(f32::from_bits(shift)) * scale);
        Self { centre: centre.collect(), scale, count: words[18] & 255 }
    }

    /// The borders along one axis that cut a shell into so many parts.
    fn borders(&self, axis: usize, shell: u32, parts: i32) -> Vec<f64> {
        let half = self.scale * f64::from(1 << shell);
        (0..=parts).map(|part| self.centre[axis] + half * f64::from(2 * part - parts) / f64::from(parts)).collect()
    }
}

/// Each coordinate, and its neighbours in f32 and in f64.
fn with_neighbours(coordinates: &[f64]) -> Vec<f64> {
    let around = |&x: &f64| [x, x.next_up(), x.next_down(), (x as f32).next_up().into(), (x as f32).next_down().into()];
    coordinates.iter().flat_map(around).collect()
}

/// Every coordinate of each axis, with partners from the other axes' lists.
fn combine(axes: &[Vec<f64>], origin: &[f64]) -> Vec<f64> {
    let (mut random, mut points) = (fastrand::Rng::with_seed(1), Vec::new());
    for (own, coordinates) in axes.iter().enumerate() {
        for &x in coordinates.iter().cycle().take(coordinates.len() * axes.len() * 2) {
            let pick = |(axis, others): (usize, &Vec<f64>)| {
                let relative = if axis == own { x } else { others[random.usize(..others.len())] };
                // Adding a zero would lose the sign of −0.
                if origin[axis] == 0.0 { relative } else { relative + origin[axis] }
            };
            points.extend(axes.iter().enumerate().map(pick));
        }
    }
    points
}

/// Holds the CPU, the points shader and the snippet to the reference.
#[track_caller]
fn sweep(plan: &Plan, queries: &[f64], output: Output, case: &str) {
    assert!(plan.is_single_precision(), "{case}");
    check_points(plan, queries, output, case);
    let (rounded, found) = at_vertices(gpu(), plan, queries, output);
    let expected = plan.spline().points(Points::from_flat(&rounded, plan.spline().dimension()), output).unwrap();
    assert_meets(plan, output, &found, &expected, &format!("{case}, snippet"));
}

fn sweep_cells(spline: &Spline, case: &str) {
    let (plan, dimension) = (spline.plan(1e-5).unwrap(), spline.dimension());
    let (shells, origin) = (Shells::of(&plan), plan.origin());
    // The linear kernel has no gradient at a site.
    let output = if spline.kernel() == Some(Kernel::Linear) { Output::Value } else { Output::Gradient };
    let on_sites = (0..spline.sites().as_flat().len()).map(|index| spline.sites().as_flat()[index]);
    let sites: Vec<f64> =
        on_sites.clone().chain(on_sites.clone().map(f64::next_up)).chain(on_sites.map(f64::next_down)).collect();
    sweep(&plan, &sites, output, &format!("{case}, sites"));

    for shell in 0..shells.count {
        let (case, parts) = (format!("{case}, shell {shell}"), if shell == 0 { 64 } else { 8 });
        let along = |axis: usize| {
            let mut coordinates = shells.borders(axis, shell, parts);
            coordinates.extend(if origin[axis] == 0.0 && shell == 0 { &[0.0, -0.0, 1e-30, -1e-30][..] } else { &[] });
            with_neighbours(&coordinates)
        };
        let axes: Vec<Vec<f64>> = (0..dimension).map(along).collect();
        // The outermost borders are the edge of the reach, where the snippet's plane begins.
        sweep(&plan, &combine(&axes, &origin), output, &case);
        let first: Vec<f64> = (0..dimension).map(|axis| axes[axis][0] + origin[axis]).collect();
        let step = vec![shells.scale * f64::from(1 << shell) / 8.0; dimension];
        check_grid(&plan, &Grid::from_steps(vec![17; dimension], first, step).unwrap(), output, &case);
    }

    let beyond: Vec<Vec<f64>> = (0..dimension).map(|axis| shells.borders(axis, shells.count + 1, 8)).collect();
    let queries = combine(&beyond, &origin);
    check_points(&plan, &queries, output, &format!("{case}, beyond"));
    assert!(at_vertices(gpu(), &plan, &queries, output).1.iter().all(|number| number.is_finite()), "{case}");
}

/// Sites on whole numbers, from `low` to `low + 100`.
fn whole_sites<const D: usize>(count: usize, low: f64) -> (Vec<[f64; D]>, Vec<f64>) {
    let mut unit: Vec<[f64; D]> =
        scattered::<D>(count, 3).iter().map(|site| site.map(|x| (50.0 * x).round() / 50.0)).collect();
    unit.extend([[0.0; D], [1.0; D]]);
    (unit.iter().map(|site| site.map(|x| low + (100.0 * x).round())).collect(), hills(&unit))
}

fn sweep_dimension<const D: usize>(count: usize, kernels: &[Kernel]) {
    for (&kernel, low) in kernels.iter().zip([0.0, -50.0, 4_100_000.0, -357.0].into_iter().cycle()) {
        let (sites, values) = whole_sites::<D>(count, low);
        let spline = Spline::builder().kernel(kernel).fit(&sites, &values).unwrap();
        sweep_cells(&spline, &format!("{D}-D {kernel} from {low}"));
    }
}

#[test]
fn cells_are_right_on_sites_and_borders() {
    use Kernel::*;
    sweep_dimension::<1>(12, &[Cubic, Cubic, Cubic, Linear, ThinPlate]);
    sweep_dimension::<2>(60, &[ThinPlate, ThinPlate, ThinPlate, ThinPlate, Cubic, Linear]);
    sweep_dimension::<3>(20, &[Linear, Cubic, Linear]);
}

#[test]
fn the_snippet_is_right_on_a_mesh_of_whole_numbers() {
    let plan = Spline::fit(&FIVE_SITES, &FIVE_HEIGHTS).unwrap().plan(1e-5).unwrap();
    // SciPy's value, where the local x is exactly −1.
    assert_close(&at_vertices(gpu(), &plan, &[-14.0, 40.0], Output::Value).1, &[11.23854], 2e-4, "five sites");
    let mesh = Grid::from_steps([281, 281], [-90.0, -100.0], [1.0; 2]).unwrap().points();
    sweep(&plan, mesh.as_flat(), Output::Gradient, "mesh");
}

#[test]
fn lattices_are_right_on_nodes_and_edges() {
    let cases =
        [(Method::Grid, [26, 21], 0.0), (Method::BSpline, [34, 11], -50.0), (Method::Grid, [3001, 30], 4_100_000.0)];
    for (method, size, low) in cases {
        let (sites, values) = whole_sites::<2>(60, low);
        let nodes = Grid::new(size, &thinplate::Bounds::around(&sites).unwrap()).unwrap();
        let builder: Builder = Spline::builder().method(method).lattice(&nodes).smoothing(1.0);
        let plan = builder.fit(&sites, &values).unwrap().plan(1e-5).unwrap();
        let along = |axis: usize, places: &[f64]| {
            let coordinate = |cell: &f64| low - plan.origin()[axis] + cell * nodes.step()[axis].abs();
            with_neighbours(&places.iter().map(coordinate).collect::<Vec<_>>())
        };
        let on_nodes = [0, 1].map(|axis| along(axis, &(0..size[axis]).map(|node| node as f64).collect::<Vec<_>>()));
        sweep(&plan, &combine(&on_nodes, &plan.origin()), Output::Gradient, &format!("{method}, nodes"));
        check_grid(&plan, &nodes, Output::Gradient, &format!("{method}, nodes"));
        // The pieces end in a crease, where the gradient has two values.
        let outside = [0, 1].map(|axis| {
            let last = size[axis] as f64 - 1.0;
            along(axis, &[-1e4, -1.0, -0.625, 0.0, 1.0, last, last + 0.625, last + 1.0, last + 1e4])
        });
        sweep(&plan, &combine(&outside, &plan.origin()), Output::Value, &format!("{method}, outside"));
    }
}

#[test]
fn warps_are_right_where_pixel_centres_lie_on_borders() {
    // The landmarks' middle is a pixel's centre and their scale is 32 px, so every border runs through centres.
    let target = [[100.5, 100.5], [160.5, 100.5], [100.5, 160.5], [160.5, 160.5], [130.5, 130.5], [114.5, 146.5]];
    let source = target.map(|[x, y]| [x + 3.0 * (y / 19.0f64).sin(), y + 2.0 * (x / 13.0f64).cos()]);
    let (warp, side) = (Warp::fit(&source, &target).unwrap(), 260);
    let centres = Grid::from_steps([side; 2], [0.5; 2], [1.0; 2]).unwrap().points();
    let expected = warp.to_source(&centres).unwrap().into_iter().flatten().map(|x| x.clamp(0.5, side as f64 - 0.5));
    let expected: Vec<f64> = expected.collect();

    // Each pixel holds its own position, so the warped image shows where each came from.
    let pixels: Vec<f32> =
        centres.as_flat().chunks(2).flat_map(|centre| [centre[0] as f32, centre[1] as f32, 0.0]).collect();
    let (image, plan) = (Image::new(&pixels, [side; 2], 3).unwrap(), warp.plan([side; 2]).unwrap());
    let sampling = Sampling::default().filter(Filter::Bilinear).edge(thinplate::warp::Edge::Clamp);
    for warped in [plan.image(image, sampling), gpu().upload_warp(&plan).unwrap().image(image, sampling)] {
        let found: Vec<f32> = warped.unwrap().chunks(3).flat_map(|pixel| [pixel[0], pixel[1]]).collect();
        assert_close(&found, &expected, 0.01, "source positions");
    }
}
