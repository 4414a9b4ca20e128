//! The model file. Every version that was ever released must keep opening: see docs/layouts.md.

mod arrays;
mod geostatistics;
mod warnings;

use std::sync::Arc;

pub(crate) use arrays::{Reader, Writer};
use glam::DVec3;

use crate::error::{Error, Result, malformed};
use crate::fit::check_sites;
use crate::frame::{Frame, power_of_two_above};
use crate::kernel::Kernel;
use crate::points::Points;
use crate::simd::{largest, padded};
use crate::spline::{
    Cuts, Embedded, Form, Lattice, LatticeColumn, MOST_NODES, Model, Pieces, PiecesColumn, Radial, RadialColumn,
    Report, Solver, Spline, UNLIMITED, polynomial,
};

const MAGIC: [u8; 8] = *b"\x89TPS\r\n\x1a\n";
const VERSION: u32 = 4;
/// The magic, the version and the file's length.
const HEADER: usize = 20;
/// A solver is saved as its place here.
const SOLVERS: [Solver; 4] = [Solver::Dense, Solver::Iterative, Solver::Banded, Solver::Multigrid];

pub(crate) fn is_model(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..4])
}

impl Spline {
    /// The contents of a model file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (model, report) = (&*self.model, self.report());
        let mut out = Writer([&MAGIC[..], &VERSION.to_le_bytes(), &[0; 8]].concat());
        out.integers(&[self.dimension() as u32, self.columns() as u32, model.names.len() as u32]);
        model.names.iter().for_each(|name| out.text(name));
        for numbers in [&model.sites, &model.values, &model.weights, &model.fitted, &model.frame.origin] {
            out.numbers(numbers);
        }
        out.numbers(&[model.frame.scale, model.smoothing, report.residual, report.target]);
        out.numbers(report.effective_dof.as_slice());
        out.numbers(report.noise.as_slice());
        let solver = SOLVERS.iter().position(|&solver| solver == report.solver).unwrap_or(0);
        out.integers(&[solver as u32, report.iterations as u32]);
        out.numbers(&model.active_set);
        out.numbers(&model.limits);
        out.numbers(report.expected_error.as_slice());
        match &model.form {
            Form::Embedded(own) => {
                out.integers(&[3, 0]);
                out.space(&own.space);
                out.array(&own.inner.to_bytes(), |&byte| [byte]);
            }
            Form::Radial(radial) => {
                out.integers(&[0, radial.kernel.power() as u32]);
                out.integers(&radial.rows);
                for column in &radial.columns {
                    out.numbers(&column.coefficients[..radial.rows.len()]);
                    out.numbers(&column.polynomial);
                }
            }
            Form::Lattice(lattice) => {
                out.integers(&[2, if lattice.is_cubic { 3 } else { 1 }]);
                out.integers(&lattice.cells.map(|cells| cells as u32));
                out.integers(&[lattice.rim as u32]);
                out.numbers(&[lattice.first, lattice.step, [lattice.tension, lattice.energy]].concat());
                out.numbers(lattice.reach.as_slice());
                let ends = lattice.cuts.iter().flat_map(|cuts| cuts.segments.as_flattened());
                out.numbers(&Vec::from_iter(ends.flat_map(DVec3::to_array)));
                for column in &lattice.columns {
                    out.numbers(&column.trend);
                    out.numbers(&column.coefficients);
                }
            }
            Form::Pieces(pieces) => {
                out.integers(&[1, Kernel::Cubic.power() as u32]);
                out.integers(&pieces.rows);
                for column in &pieces.columns {
                    out.numbers(&column.heights);
                    out.numbers(&column.bends);
                }
            }
        }
        out.text(&model.crs);
        out.warnings(&report.warnings);
        out.covariates(self.covariates());
        let mut bytes = out.0;
        let length = bytes.len() as u64 + 4;
        bytes[12..HEADER].copy_from_slice(&length.to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The spline in a model file's contents, exactly as it was saved.
    ///
    /// # Errors
    ///
    /// `Format` if they are not a model file, or are truncated, corrupt or of a later version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::decode(bytes, false)
    }

    /// An inner spline may not have another within it.
    fn decode(bytes: &[u8], is_inner: bool) -> Result<Self> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(8)]) {
            return Err(malformed(if is_model(bytes) {
                "the model file was damaged by a copy in text mode"
            } else {
                "this is not a thinplate model file"
            }));
        }
        let mut header = Reader(bytes.get(8..).unwrap_or_default());
        let (Some(version), Some(length)) =
            (header.take().map(u32::from_le_bytes), header.take().map(u64::from_le_bytes))
        else {
            return Err(malformed("the model file is truncated within its header"));
        };
        if version > VERSION {
            return Err(malformed(format!(
                "the model file has version {version}, newer than the {VERSION} that this thinplate reads; upgrade it"
            )));
        }
        if (bytes.len() as u64) < length {
            return Err(malformed(format!("the model file is truncated: it has {} of {length} bytes", bytes.len())));
        }
        let whole = bytes
            .split_last_chunk()
            .filter(|(content, sum)| content.len() >= HEADER && crc32fast::hash(content) == u32::from_le_bytes(**sum));
        let (content, _) = whole.ok_or_else(|| malformed("the model file is corrupt: its checksum does not match"))?;
        let mut reader = Reader(&content[HEADER..]);
        reader
            .model(version, is_inner)
            .filter(|_| reader.0.is_empty() && version > 0)
            .map(Spline::new)
            .ok_or_else(inconsistent)
    }
}

fn inconsistent() -> Error {
    malformed("the model file is corrupt: its parts do not fit together")
}

impl Reader<'_> {
    fn model(&mut self, version: u32, is_inner: bool) -> Option<Model> {
        let [dimension, columns, names] = self.integers()?;
        (columns > 0 && (names == 0 || names == dimension + columns)).then_some(())?;
        let names = (0..names).map(|_| self.text()).collect::<Option<_>>()?;
        let sites = self.numbers()?;
        let points = Points::from_flat(&sites, dimension);
        let count = points.len().checked_mul(columns)?;
        let (values, weights, fitted) = (self.exactly(count)?, self.numbers()?, self.exactly(count)?);
        let positive: Vec<f64> = weights.iter().map(|&weight| if weight == 0.0 { 1.0 } else { weight }).collect();
        let (bounds, origin) = (check_sites(&points, &positive).ok()?, self.exactly(dimension)?);
        let [scale, smoothing, residual, target] = self.array(f64::from_le_bytes)?.try_into().ok()?;
        let frame = Frame { origin, scale };
        let is_sound =
            (1e-60..1e60).contains(&scale) && scale == power_of_two_above(scale) && largest(&frame.origin) <= 1e100;
        (is_sound && smoothing >= 0.0 && (smoothing + residual + target).is_finite()).then_some(())?;
        let (effective_dof, noise) = (self.numbers()?.pop(), self.numbers()?.pop());
        let [solver, iterations] = self.integers()?;
        let (active_set, limits, expected_error) = match version {
            1 => (Vec::new(), UNLIMITED, None),
            _ => (self.numbers()?, self.array(f64::from_le_bytes)?.try_into().ok()?, self.numbers()?.pop()),
        };
        (limits[0] <= limits[1] && active_set.len().is_multiple_of(dimension)).then_some(())?;
        let mut report = Report {
            iterations,
            residual,
            target,
            effective_dof,
            noise,
            expected_error,
            ..Report::new(*SOLVERS.get(solver)?)
        };
        let form = match self.integers()? {
            [3, 0] if version > 3 && !is_inner => self.embedded(&points, columns)?,
            kind => self.form(
                kind,
                &frame,
                &Points::owned([&sites[..], &active_set].concat(), dimension),
                columns,
                version,
            )?,
        };
        let crs = if version > 1 { self.text()? } else { String::new() };
        report.warnings = if version > 2 { self.warnings(dimension)? } else { Vec::new() };
        let covariates = if version > 3 { self.covariates(points.len(), columns)? } else { None };
        Some(Model {
            covariates,
            frame,
            bounds,
            sites,
            values,
            fitted,
            weights,
            smoothing,
            form,
            report,
            names,
            crs,
            active_set,
            limits,
        })
    }

    fn lattice(&mut self, is_cubic: bool, columns: usize, version: u32) -> Option<Lattice> {
        let cells: [usize; 2] = self.integers()?;
        let [rim] = if version > 1 { self.integers()? } else { [0] };
        let nodes =
            cells[0].checked_add(3)?.checked_mul(cells[1].checked_add(3)?).filter(|&nodes| nodes <= MOST_NODES)?;
        let [x, y, across, down, tension, energy] = self.numbers()?.try_into().ok()?;
        (cells[0].min(cells[1]) > rim.saturating_mul(2) && across.min(down) > 1e-100 && (0.0..=1.0).contains(&tension))
            .then_some(())?;
        let (reach, cuts) = match version {
            ..3 => (None, None),
            _ => (self.numbers()?.pop(), self.cuts(cells)?),
        };
        (reach.is_none_or(|reach| reach > 0.0) && (cuts.is_none() || !is_cubic && rim == 0)).then_some(())?;
        let column =
            |_| Some(LatticeColumn { trend: self.numbers()?.try_into().ok()?, coefficients: self.exactly(nodes)? });
        let columns = (0..columns).map(column).collect::<Option<_>>()?;
        Some(Lattice {
            is_cubic,
            cells,
            rim,
            first: [x, y],
            step: [across, down],
            tension,
            reach,
            cuts,
            energy,
            columns,
        })
    }

    fn cuts(&mut self, cells: [usize; 2]) -> Option<Option<Arc<Cuts>>> {
        let numbers = self.array(f64::from_le_bytes)?;
        let (ends, []) = numbers.as_chunks::<6>() else { return None };
        let segments: Vec<_> = ends.iter().map(|own| [0, 3].map(|first| DVec3::from_slice(&own[first..]))).collect();
        segments.iter().all(|&segment| Cuts::could_have(cells, segment)).then_some(())?;
        (!segments.is_empty()).then(|| Cuts::new(cells, segments).map(Arc::new)).transpose().ok()
    }

    fn embedded(&mut self, sites: &Points, columns: usize) -> Option<Form> {
        let (space, inner) = (self.space()?, Spline::decode(&self.array(|[byte]| byte)?, true).ok()?);
        let fits = space.dimensions() == [sites.dimension(), inner.dimension()]
            && (inner.sites().len(), inner.columns()) == (sites.len(), columns);
        (fits && inner.kernel().is_some() && inner.covariates().is_none())
            .then_some(Form::Embedded(Embedded { space, inner }))
    }

    fn form(
        &mut self,
        [form, power]: [usize; 2],
        frame: &Frame,
        sites: &Points,
        columns: usize,
        version: u32,
    ) -> Option<Form> {
        if let (2, 1 | 3, 2) = (form, power, sites.dimension()) {
            return self.lattice(power == 3, columns, version).map(Form::Lattice);
        }
        let kernel = *Kernel::ALL.get(power.checked_sub(1)?)?;
        let rows = self.array(u32::from_le_bytes)?;
        (!rows.is_empty() && rows.iter().all(|&row| (row as usize) < sites.len())).then_some(())?;
        let (count, axes) = (rows.len(), frame.axes(sites, rows.iter().map(|&row| row as usize)));
        axes.iter().all(|axis| axis[..count].iter().all(|x| x.abs() < 1.0)).then_some(())?;
        match (form, &axes[..]) {
            (0, _) => {
                let column =
                    |_| Some(RadialColumn { coefficients: padded(self.exactly(count)?), polynomial: self.numbers()? });
                let columns: Vec<RadialColumn> = (0..columns).map(column).collect::<Option<_>>()?;
                let terms = columns[0].polynomial.len();
                let is_sound = polynomial::degree(axes.len(), terms)? >= kernel.least_degree()
                    && columns.iter().all(|column| column.polynomial.len() == terms);
                is_sound.then_some(Form::Radial(Radial { kernel, columns, rows, axes }))
            }
            (1, [knots]) if count > 1 && knots[..count].is_sorted_by(|a, b| a < b) => {
                let column = |_| Some(PiecesColumn { heights: self.exactly(count)?, bends: self.exactly(count)? });
                Some(Form::Pieces(Pieces {
                    columns: (0..columns).map(column).collect::<Option<_>>()?,
                    knots: knots[..count].to_vec(),
                    rows,
                }))
            }
            _ => None,
        }
    }
}
