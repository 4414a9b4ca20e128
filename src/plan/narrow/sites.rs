//! A cell's near sites: two to a vec4 for the 2-D thin plate, where that is accurate enough, and otherwise one.

use std::f64::consts::{E, LOG2_E};

use glam::DVec2;

use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::plan::field::{Cell, REACH};

/// A narrow coordinate has 22 bits and counts in this, so it reaches 2 from the cell's centre.
const PLACE_STEP: f64 = 1.0 / (1 << 20) as f64;
/// A narrow weight has 20 bits, one of them the sign.
const MOST_WEIGHT: f64 = ((1 << 19) - 1) as f64;

pub(super) struct Sites {
    pub words: Vec<u32>,
    /// Whether they are the cell's own floats. Otherwise the weights are whole numbers of `step`.
    pub is_wide: bool,
    pub step: f32,
    pub error: ErrorBound,
}

impl Sites {
    pub fn new(cell: &Cell<f32>, dimension: usize, kernel: Kernel, allowed: ErrorBound) -> Self {
        let pairs = ((dimension, kernel) == (2, Kernel::ThinPlate)).then(|| Self::in_pairs(cell)).flatten();
        pairs.filter(|own| own.error.within(allowed)).unwrap_or_else(|| {
            let sites = (0..cell.near).map(|site| cell.site(dimension, site));
            let words = sites.flat_map(|([x, y, z], weight)| [x, y, z, weight].map(f32::to_bits)).collect();
            Self { words, is_wide: true, step: 1.0, error: ErrorBound::default() }
        })
    }

    /// `None` if a site is too far away.
    fn in_pairs(cell: &Cell<f32>) -> Option<Self> {
        let sites = || (0..cell.near).map(|site| cell.site(2, site));
        let heaviest = sites().map(|(_, weight)| f64::from(weight.abs())).fold(1e-20, f64::max);
        // A power of two, so that shaders get each weight exactly.
        let step = f32::from_bits((((heaviest / MOST_WEIGHT) as f32).to_bits() | 0x007f_ffff) + 1);
        let (mut words, mut error) = (vec![0; 4 * cell.near.div_ceil(2)], ErrorBound::default());
        for (words, ([x, y, _], weight)) in words.chunks_mut(2).zip(sites()) {
            let (at, weight) = (DVec2::new(x.into(), y.into()), f64::from(weight));
            let (place, steps) = ((at / PLACE_STEP).round(), (weight / f64::from(step)).round());
            if place.abs().max_element() >= f64::from(1 << 21) {
                return None;
            }
            let [x, y, bits] = [place.x, place.y, steps].map(|own| own as i32 as u32);
            words.copy_from_slice(&[x << 10 | bits >> 10 & 1023, y << 10 | bits & 1023]);
            error += cost(at, weight, at.distance(place * PLACE_STEP), (weight - steps * f64::from(step)).abs());
        }
        Some(Self { words, is_wide: false, step, error })
    }
}

/// Bounds the change anywhere in the cell, when a site is `moved` by so much and its weight is `changed`.
fn cost(at: DVec2, weight: f64, moved: f64, changed: f64) -> ErrorBound {
    // Along a move that passes through the point, the logarithm is on average that of this share of the move.
    let nearest = ((at.abs() - REACH).max(DVec2::ZERO).length() - moved).max(moved / (2.0 * E)).max(1e-30);
    let farthest = (at.abs() + REACH).length() + moved;
    let [low, high] = [nearest, farthest].map(|distance| 2.0 * distance.log2());
    // Within a distance of 1, `q log2 q` and its slope are at most these.
    let size = f64::max(0.531, farthest * farthest * high);
    let slope = f64::max(1.289, 2.0 * farthest * (high + LOG2_E));
    let bend = 2.0 * (low.abs().max(high.abs()) + 3.0 * LOG2_E);
    let value = weight.abs() * moved * slope + changed * size;
    ErrorBound { value, slope: REACH * (weight.abs() * moved * bend + changed * slope) }
}
