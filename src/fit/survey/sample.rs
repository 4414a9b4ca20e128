//! Rows of a survey, and the search for a place's neighbours among them.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::error::Result;
use crate::fit::builder::Builder;
use crate::grid::Bounds;
use crate::points::Points;
use crate::spline::Spline;

#[derive(Clone)]
pub(super) struct Sample {
    pub sites: Vec<f64>,
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    pub dimension: usize,
    pub columns: usize,
    /// The rows before this one are measurements. The others are lines, which are trusted.
    pub measured: usize,
}

impl Sample {
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn sites(&self) -> Points<'_> {
        Points::from_flat(&self.sites, self.dimension)
    }

    pub fn values(&self) -> Points<'_> {
        Points::from_flat(&self.values, self.columns)
    }

    /// These rows, which are in rising order.
    pub fn select(&self, rows: &[usize]) -> Self {
        let pick = |numbers: &[f64], width: usize| {
            rows.iter().flat_map(|row| &numbers[row * width..][..width]).copied().collect()
        };
        Self {
            sites: pick(&self.sites, self.dimension),
            values: pick(&self.values, self.columns),
            weights: pick(&self.weights, 1),
            measured: rows.partition_point(|&row| row < self.measured),
            ..*self
        }
    }

    /// The side of the square or cube that each site has to itself, in their box.
    pub fn spacing(&self, bounds: &Bounds) -> f64 {
        let root = (self.dimension as f64).recip();
        (0..self.dimension).map(|axis| bounds.extent(axis).powf(root)).product::<f64>() / (self.len() as f64).powf(root)
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights[..self.measured.max(1)].iter().sum::<f64>() / self.measured.max(1) as f64
    }

    pub fn fit(&self, options: &Builder) -> Result<Spline> {
        options.clone().weights(&self.weights).fit_plainly(self.sites(), self.values())
    }
}

/// A site of up to three dimensions.
pub(super) fn padded(site: &[f64]) -> [f64; 3] {
    std::array::from_fn(|axis| site.get(axis).copied().unwrap_or(0.0))
}

pub(in crate::fit) enum Neighbours {
    /// A tree whose points all share a coordinate is split badly.
    Flat(RTree<GeomWithData<[f64; 2], usize>>),
    Solid(RTree<GeomWithData<[f64; 3], usize>>),
}

impl Neighbours {
    pub fn new(sites: &Points) -> Self {
        let rows = sites.rows().map(padded).zip(0..);
        match sites.dimension() {
            3 => Self::Solid(RTree::bulk_load(rows.map(|(site, row)| GeomWithData::new(site, row)).collect())),
            _ => Self::Flat(RTree::bulk_load(rows.map(|([x, y, _], row)| GeomWithData::new([x, y], row)).collect())),
        }
    }

    /// The rows from the nearest on.
    pub fn of(&self, place: &[f64]) -> Box<dyn Iterator<Item = usize> + '_> {
        let [x, y, z] = padded(place);
        match self {
            Self::Flat(tree) => Box::new(tree.nearest_neighbor_iter([x, y]).map(|site| site.data)),
            Self::Solid(tree) => Box::new(tree.nearest_neighbor_iter([x, y, z]).map(|site| site.data)),
        }
    }
}

pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// Zero if there are none.
pub(super) fn median(mut numbers: Vec<f64>) -> f64 {
    let middle = numbers.len() / 2;
    if numbers.is_empty() { 0.0 } else { *numbers.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
