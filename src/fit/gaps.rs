//! Tension that grows with the distance from the data. docs/methods.md has the formula.

use glam::{DVec2, Vec2};

use crate::error::Result;
use crate::fit::multigrid::{GapTension, Plate};
use crate::memory;

/// The tension grows as this power of the distance, so it leaves the ground near the data alone.
/// On contours, powers from 4 to 8 do about equally well.
const POWER: i32 = 6;
/// It stops growing at so many times its value at the reach. The surface is as good as level by then.
const MOST: f32 = 100.0;
/// That is within so many reaches.
pub(crate) const FURTHEST: f64 = 2.2;

/// The way from each node to the nearest site, in reaches.
#[derive(Clone)]
pub(super) struct Ways {
    size: [usize; 2],
    /// The further nodes beyond each edge.
    ring: usize,
    step: Vec2,
    ways: Vec<[f32; 2]>,
}

/// Beyond these it makes no difference, and f32 could overflow.
fn sensible(reach: f64, [across, up]: [f64; 2]) -> f64 {
    reach.clamp(0.01 * across.min(up), 1e8 * across.max(up))
}

impl Ways {
    /// Without any site yet. `reach` is in the local frame, and sites may lie about so many cells `beyond` the lattice.
    pub fn new(plate: &Plate, reach: f64, beyond: usize) -> Result<Self> {
        // A B-spline has one more coefficient beyond each edge.
        let ring =
            usize::from(plate.is_cubic) + beyond.min((FURTHEST * reach / plate.step[0].min(plate.step[1])) as usize);
        let size = plate.cells.map(|cells| cells + 1 + 2 * ring);
        let mut ways: Vec<[f32; 2]> = memory::zeros(size[1], size[0], "the lattice")?;
        ways.fill([1e15; 2]);
        Ok(Self { size, ring, step: (DVec2::from(plate.step) / sensible(reach, plate.step)).as_vec2(), ways })
    }

    fn offer(&mut self, [x, y]: [usize; 2], way: Vec2) {
        let own = &mut self.ways[y * self.size[0] + x];
        if way.length_squared() < Vec2::from(*own).length_squared() {
            *own = way.into();
        }
    }

    /// The site's position counts cells, and may lie beyond the lattice.
    pub fn add(&mut self, site: DVec2) {
        let site = site + self.ring as f64;
        let [x, y] = [0, 1].map(|axis| (site[axis] as usize).min(self.size[axis] - 2));
        for [x, y] in [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]] {
            self.offer([x, y], (site - DVec2::new(x as f64, y as f64)).as_vec2() * self.step);
        }
    }

    /// Each node takes the best of what its neighbours have found, in a pass up the rows and a pass down.
    fn spread(&mut self) {
        let [width, height] = self.size;
        for (y, from) in (1..height).map(|y| (y, y - 1)).chain((1..height).rev().map(|y| (y - 1, y))) {
            let mut learn = |x: usize, [u, v]: [usize; 2]| {
                let onwards = Vec2::new(u as f32 - x as f32, v as f32 - y as f32) * self.step;
                self.offer([x, y], Vec2::from(self.ways[v * width + u]) + onwards);
            };
            (0..width).for_each(|x| learn(x, [x, from]));
            (1..width).for_each(|x| learn(x, [x - 1, y]));
            (1..width).rev().for_each(|x| learn(x - 1, [x, y]));
        }
    }
}

/// `reach` is in the local frame. The result is multiplied by `smoothing`.
pub(super) fn tension(plate: &Plate, reach: f64, smoothing: f64, mut ways: Ways) -> GapTension {
    ways.spread();
    let (own, [across, up], reach) = (usize::from(plate.is_cubic), plate.step, sensible(reach, plate.step));
    let (size, beyond) = (plate.cells.map(|cells| cells + 1 + 2 * own), ways.ring - own);
    // Only so much of the outermost B-splines lies on the lattice.
    let share = |index: usize, axis: usize| match index.min(size[axis] - 1 - index) {
        0 if plate.is_cubic => 1.0 / 24.0,
        1 if plate.is_cubic => 0.5,
        _ => 1.0,
    };
    let field = memory::tabulate(size[0] * size[1], |node| {
        let [x, y] = [node % size[0], node / size[0]];
        let grown = Vec2::from(ways.ways[(y + beyond) * ways.size[0] + x + beyond])
            .length()
            .clamp(1e-3, 10.0)
            .powi(POWER)
            .min(MOST);
        grown * share(x, 0) * share(y, 1)
    });
    let factors = [up / across, across / up].map(|shape| 0.5 * smoothing * shape / reach.powi(2));
    GapTension { field, width: size[0], factors }
}
