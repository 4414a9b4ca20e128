//! What is to be solved for. Each kind of problem holds only the options that apply to it.

use std::sync::Arc;

use super::part::Part;
use super::sites::Duplicates;
use crate::grid::{Bounds, Grid};
use crate::kernel::Kernel;
use crate::lines::Line;
use crate::spline::{Method, Spline};

#[derive(Clone, Debug)]
pub(crate) enum Problem {
    Kernel(KernelProblem),
    Lattice(LatticeProblem),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Smoothing {
    Given(f64),
    /// By generalised cross-validation.
    CrossValidated,
}

/// The exact spline: a sum of kernels, and a polynomial.
#[derive(Clone, Debug)]
pub(crate) struct KernelProblem {
    pub kernel: Kernel,
    pub degree: usize,
    pub solver: KernelSolver,
    pub smoothing: Smoothing,
    /// For an exact fit. Under smoothing a site may have any number of values.
    pub duplicates: Duplicates,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum KernelSolver {
    /// Dense for few sites and iterative for many, with the dense solver to fall back on.
    BySize,
    Dense,
    Iterative,
    /// For the cubic spline in 1-D. Without end slopes its ends are free.
    Banded {
        end_slopes: Vec<[f64; 2]>,
    },
}

/// A surface over 2-D sites, as coefficients on regular nodes.
#[derive(Clone, Debug)]
pub(crate) struct LatticeProblem {
    pub nodes: Nodes,
    pub energy: Energy,
    /// The distance from the data beyond which tension grows steeply.
    pub reach: Option<f64>,
    /// Breaklines and faults, for a grid whose tension is under 1.
    pub cuts: Arc<[Line]>,
    pub scales: Option<Scales>,
    /// The solver's error at which to stop, as a fraction of the value range.
    pub target: f64,
    /// A fit of nearly the same sites on the same nodes, from which the solver has less far to go.
    pub start: Option<Spline>,
    /// For a grid that is fitted to more than its rows.
    pub part: Option<Arc<Part>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Nodes {
    /// Finite differences on a grid's samples.
    Grid(Grid),
    /// A B-spline with these knots.
    Knots(Grid),
    /// A B-spline whose knots follow from the sites' spacing, and cover them and any further bounds.
    DefaultKnots(Option<Bounds>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Energy {
    Given {
        smoothing: f64,
        tension: f64,
    },
    /// Cross-validation scores the exact spline, which has no tension.
    CrossValidated,
}

/// What a lattice otherwise takes from its sites, for fits that must mean the same with other sites.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub spacing: f64,
    pub weight: f64,
    /// The rows from this one on are constraints, which neither fill a gap nor crowd a cell.
    pub rows: usize,
}

impl KernelProblem {
    /// Interpolation with this kernel and degree, by the solver that suits them.
    pub fn new(dimension: usize, kernel: Kernel, degree: usize) -> Self {
        let solver = match (dimension, kernel, degree) {
            (1, Kernel::Cubic, 1) => KernelSolver::Banded { end_slopes: Vec::new() },
            _ => KernelSolver::BySize,
        };
        Self { kernel, degree, solver, smoothing: Smoothing::Given(0.0), duplicates: Duplicates::Error }
    }

    /// Interpolation with the kernel that bends least in this dimension.
    pub fn usual(dimension: usize) -> Self {
        let kernel = Kernel::for_dimension(dimension);
        Self::new(dimension, kernel, kernel.degree())
    }

    pub fn with_smoothing(&self, smoothing: Smoothing) -> Self {
        Self { smoothing, ..self.clone() }
    }

    pub fn duplicates_in_effect(&self) -> Duplicates {
        if self.smoothing == Smoothing::Given(0.0) { self.duplicates } else { Duplicates::Mean }
    }
}

impl LatticeProblem {
    /// The target of a fit that is the result.
    pub const TARGET: f64 = 1e-6;
    /// The target of a trial, which only guides the next fit.
    pub const TRIAL_TARGET: f64 = 3e-4;

    pub fn new(nodes: Nodes, energy: Energy) -> Self {
        Self {
            nodes,
            energy,
            reach: None,
            cuts: Arc::default(),
            scales: None,
            target: Self::TARGET,
            start: None,
            part: None,
        }
    }
}

impl Nodes {
    pub fn method(&self) -> Method {
        if matches!(self, Self::Grid(_)) { Method::Grid } else { Method::BSpline }
    }
}

impl Energy {
    pub fn tension(self) -> f64 {
        if let Self::Given { tension, .. } = self { tension } else { 0.0 }
    }
}

impl Problem {
    pub fn tension(&self) -> f64 {
        if let Self::Lattice(lattice) = self { lattice.energy.tension() } else { 0.0 }
    }
}
