//! The heights at a fitted grid's nodes, open to change.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use crate::error::{Result, rounded};
use crate::lines::Line;
use crate::points::Points;
use crate::spline::{Blend, Form, Lattice, Spline, bordered};

pub(in crate::survey) struct Ground {
    pub spline: Spline,
    /// The first column's, row after row from the lowest y.
    pub heights: Vec<f64>,
}

impl Ground {
    pub fn of(spline: Spline) -> Self {
        let mut ground = Self { spline, heights: Vec::new() };
        let [width, height] = ground.size();
        ground.heights = (0..width * height).map(|node| ground.lattice().height(0, node)).collect();
        ground
    }

    pub fn lattice(&self) -> &Lattice {
        self.spline.lattice().expect("features are fitted on a grid")
    }

    pub fn size(&self) -> [usize; 2] {
        self.lattice().cells.map(|cells| cells + 1)
    }

    pub fn in_cells(&self, place: &[f64]) -> DVec2 {
        self.lattice().in_cells(&self.spline.model.frame, place)
    }

    pub fn in_units(&self, at: DVec2) -> Vec<f64> {
        self.lattice().in_units(&self.spline.model.frame, at)
    }

    /// The same for a message, which has no use for a rounding error's digits.
    pub fn named(&self, at: DVec2) -> Vec<f64> {
        self.in_units(at).into_iter().map(|x| rounded(x, 8)).collect()
    }

    /// A line with its x and y in cells.
    pub fn placed(&self, line: &[DVec3]) -> Line {
        line.iter().map(|vertex| self.in_cells(&vertex.to_array()).extend(vertex.z)).collect()
    }

    /// How the height at a place follows from the nodes.
    pub fn blend(&self, at: DVec2) -> Blend {
        let lattice = self.lattice();
        lattice.cuts.as_ref().and_then(|cuts| cuts.value(at)).unwrap_or_else(|| Blend::bilinear(lattice.cells, at))
    }

    pub fn height(&self, at: DVec2) -> f64 {
        self.blend(at).of(|node| self.heights[node])
    }

    pub fn into_spline(mut self) -> Result<Spline> {
        let (width, model) = (self.size()[0], Arc::make_mut(&mut self.spline.model));
        if let Form::Lattice(lattice) = &mut model.form {
            for (node, height) in self.heights.iter_mut().enumerate() {
                *height -= lattice.plane(0, [node % width, node / width]);
            }
            lattice.columns[0].coefficients = bordered(&self.heights, lattice.cells)?;
            model.fitted = lattice.fitted(&model.frame, &Points::from_flat(&model.sites, 2))?;
        }
        Ok(self.spline)
    }
}
