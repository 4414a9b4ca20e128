//! The smoothing by generalised cross-validation (Craven and Wahba, 1979), and leave-one-out errors.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag::{tridiag_in_place, tridiag_in_place_scratch};
use faer::linalg::householder;
use faer::{Conj, Mat, Par};

use super::sites::{Duplicates, Sites};
use super::solvers::{Dense, Projected, Strategy, System, diagnosis};
use crate::error::{Error, ErrorKind, Result};
use crate::points::Points;
use crate::progress::Monitor;
use crate::simd::dot;
use crate::spline::{Form, Report, Spline, middle_and_range};

const STAGE: &str = "choosing the smoothing";
/// Up to here the trace is exact.
const DENSE_SITES: usize = 3000;

/// The fit at one smoothing.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// The decimal logarithm of the smoothing, in the local frame.
    exponent: f64,
    pub smoothing: f64,
    pub effective_dof: f64,
    pub noise: f64,
    score: f64,
}

impl Trial {
    pub fn report(&self, report: &mut Report) {
        (report.effective_dof, report.noise) = (Some(self.effective_dof), Some(self.noise));
    }
}

/// The smoothing with the least generalised cross-validation score, `n · RSS / (n − dof)²`.
pub(super) fn choose_smoothing(
    sites: &Sites,
    strategy: &Strategy,
    values: &Points,
    monitor: &Monitor,
) -> Result<Trial> {
    let (rows, terms) = (values.len() as f64, sites.unisolvent.sites.len());
    if sites.len() < terms + 2 {
        let text = format!("too few sites: choosing the smoothing needs at least {} distinct ones", terms + 2);
        return Err(Error::new(ErrorKind::Degenerate, text));
    }
    let (mut columns, mut scatter) = (Vec::new(), 0.0);
    for column in 0..values.dimension() {
        let means = sites.merge(values, column, Duplicates::Mean)?;
        let repeats = values.rows().zip(&sites.site_of_row).zip(&sites.row_weights);
        scatter += repeats.map(|((row, &site), p)| p * (row[column] - means[site as usize]).powi(2)).sum::<f64>();
        let middle = middle_and_range(means.iter().copied()).0;
        columns.push(means.iter().map(|mean| mean - middle).collect::<Vec<f64>>());
    }
    let mean_weight = sites.weights.iter().sum::<f64>() / sites.len() as f64;
    let smoothing = |exponent: f64| 10f64.powf(exponent) * mean_weight * sites.smoothing_unit();
    // `spare` is the number of distinct sites less the degrees of freedom.
    let trial = |exponent: f64, misfit: f64, spare: f64| {
        let (misfit, free) = (misfit + scatter, rows - sites.len() as f64 + spare);
        let noise = (misfit / free / columns.len() as f64).sqrt();
        let score = rows * misfit / (free * free);
        Trial { exponent, smoothing: smoothing(exponent), effective_dof: rows - free, noise, score }
    };
    monitor.report(STAGE, 0.0)?;
    if sites.len() <= DENSE_SITES {
        let spectrum = Tridiagonal::new(sites, &columns, mean_weight)?;
        let at = |exponent: f64| {
            let (misfit, spare) = spectrum.misfit_and_spare(10f64.powf(exponent));
            Ok(trial(exponent, misfit * mean_weight, spare))
        };
        // The score can have several minima, so scan before refining.
        let mut trials: Vec<Trial> = Vec::new();
        for step in 0..=160 {
            trials.push(at(spectrum.norm.log10() + 3.0 - 0.1 * f64::from(step))?);
            if trials[trials.len() - 1].effective_dof > sites.len() as f64 - 0.01 {
                break;
            }
        }
        return refine(trials, 12, at);
    }

    let mut random = fastrand::Rng::with_seed(0x7468_696e);
    let mut probe = || sites.weights.iter().map(|p| if random.bool() { 1.0 } else { -1.0 } / p.sqrt()).collect();
    let probes: Vec<Vec<f64>> = (0..60_000usize.div_ceil(sites.len()).min(8)).map(|_| probe()).collect();
    let weighted = |a: &[f64], b: &[f64]| a.iter().zip(b).zip(&sites.weights).map(|((a, b), p)| a * b * p).sum::<f64>();
    let done = std::cell::Cell::new(0.0);
    let at = |exponent: f64| -> Result<Trial> {
        let report = || monitor.report(STAGE, done.get() / (done.get() + 4.0));
        let system = System::new(sites, strategy.clone(), smoothing(exponent))?;
        let (mut misfit, mut spare) = (0.0, 0.0);
        for column in &columns {
            let residuals = system.misfit(sites, column, 1e-5, report)?;
            misfit += weighted(&residuals, &residuals);
        }
        for probe in &probes {
            spare += weighted(probe, &system.misfit(sites, probe, 1e-3, report)?) / probes.len() as f64;
        }
        done.set(done.get() + 1.0);
        Ok(trial(exponent, misfit, spare))
    };
    // Start where the smoothing acts over about one spacing of the sites, and walk downhill.
    let start = 1.0 - f64::from(sites.kernel.power()) * (sites.len() as f64).log10() / sites.axes.len() as f64;
    let mut trials = vec![at(start)?, at(start + 1.0)?];
    if trials[1].score > trials[0].score {
        trials.swap(0, 1);
    }
    while let [.., before, last] = trials[..] {
        let at_an_end = last.effective_dof > 0.99 * sites.len() as f64 || last.score > before.score * (1.0 - 1e-7);
        if at_an_end || trials.len() > 24 {
            break;
        }
        trials.push(at(2.0 * last.exponent - before.exponent)?);
    }
    refine(trials, 2, at)
}

/// Tries the lowest point of the parabola through the best trial and its neighbours, `rounds` times.
fn refine(mut trials: Vec<Trial>, rounds: usize, at: impl Fn(f64) -> Result<Trial>) -> Result<Trial> {
    trials.retain(|trial| trial.score.is_finite());
    for round in 0.. {
        trials.sort_by(|a, b| b.exponent.total_cmp(&a.exponent));
        let Some(best) = (0..trials.len()).min_by(|&a, &b| trials[a].score.total_cmp(&trials[b].score)) else { break };
        let Some(&[high, middle, low]) = trials.get(best.wrapping_sub(1)..best + 2) else { return Ok(trials[best]) };
        let (up, down) = (high.exponent - middle.exponent, low.exponent - middle.exponent);
        let (rise_up, rise_down) = (high.score - middle.score, low.score - middle.score);
        let step = 0.5 * (rise_up * down * down - rise_down * up * up) / (rise_up * down - rise_down * up);
        if round == rounds || !step.is_finite() || step.abs() < 1e-5 {
            return Ok(middle);
        }
        trials.push(at(middle.exponent + step)?);
    }
    Err(Error::new(ErrorKind::NotConverged, "cross-validation has no finite score; give the smoothing as a number"))
}

/// The projected kernel matrix and the values, in a basis where each smoothing costs linear time.
struct Tridiagonal {
    diagonal: Vec<f64>,
    /// `beside[i]` joins `i − 1` and `i`, and both ends are zero.
    beside: Vec<f64>,
    values: Mat<f64>,
    terms: usize,
    shift: f64,
    norm: f64,
}

impl Tridiagonal {
    fn new(sites: &Sites, columns: &[Vec<f64>], mean_weight: f64) -> Result<Self> {
        /// Reflections applied together: more suit the matrix kernels, and do redundant work.
        const BLOCK: usize = 16;
        let size = sites.len();
        let scaling: Vec<f64> = sites.weights.iter().map(|weight| (weight / mean_weight).sqrt()).collect();
        let mut projected = Projected::new(sites, &scaling, &vec![0.0; size])?;
        let mut values = Mat::from_fn(size, columns.len(), |site, column| scaling[site] * columns[column][site]);
        projected.project(values.as_mut());
        let (shift, mut matrix) = (projected.shift, projected.matrix_mut());
        let mut reflectors = Mat::zeros(BLOCK, size - 1);
        let applying = householder::apply_block_householder_sequence_transpose_on_the_left_in_place_scratch::<f64>;
        let scratch = tridiag_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(scratch.or(applying(size - 1, BLOCK, columns.len())));
        let stack = MemStack::new(&mut scratch);
        tridiag_in_place(matrix.as_mut(), reflectors.as_mut(), Par::Seq, stack, Default::default());
        householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj(
            matrix.as_ref().submatrix(1, 0, size - 1, size - 1),
            reflectors.as_ref(),
            Conj::No,
            values.as_mut().subrows_mut(1, size - 1),
            Par::Seq,
            stack,
        );
        let diagonal: Vec<f64> = (0..size).map(|i| matrix[(i, i)]).collect();
        let beside = (0..=size).map(|i| if i % size == 0 { 0.0 } else { matrix[(i, i - 1)] }).collect();
        Ok(Self { norm: diagonal.iter().sum(), diagonal, beside, values, terms: sites.unisolvent.sites.len(), shift })
    }

    /// `|λ (T + λ)⁻¹ y|²`, and the trace of `λ (T + λ)⁻¹` without the polynomial's part.
    fn misfit_and_spare(&self, smoothing: f64) -> (f64, f64) {
        let size = self.diagonal.len();
        let mut forward = vec![1.0; size + 1];
        for i in 0..size {
            forward[i + 1] = self.diagonal[i] + smoothing - self.beside[i].powi(2) / forward[i];
        }
        let (mut backward, mut trace) = (1.0, 0.0);
        for i in (0..size).rev() {
            let taken = self.beside[i + 1].powi(2) / backward;
            trace += 1.0 / (forward[i + 1] - taken);
            backward = self.diagonal[i] + smoothing - taken;
        }
        let mut misfit = 0.0;
        for column in self.values.col_iter() {
            let mut solution = vec![0.0; size + 2];
            for i in 0..size {
                solution[i + 1] = (column[i] - self.beside[i] * solution[i]) / forward[i + 1];
            }
            for i in (0..size).rev() {
                solution[i + 1] -= self.beside[i + 1] / forward[i + 1] * solution[i + 2];
            }
            misfit += smoothing * smoothing * dot(&solution, &solution);
        }
        (misfit, smoothing * (trace - self.terms as f64 / (self.shift + smoothing)))
    }
}

/// What leaving out each row in turn shows about a fit.
#[derive(Clone, Debug)]
pub struct LeaveOneOut {
    errors: Vec<Option<f64>>,
    effective_dof: f64,
}

impl LeaveOneOut {
    /// Each value minus what the other rows predict there, row after row.
    ///
    /// It is `None` where the other rows do not determine a spline.
    pub fn errors(&self) -> &[Option<f64>] {
        &self.errors
    }

    /// The trace of the map from values to fitted values.
    pub fn effective_dof(&self) -> f64 {
        self.effective_dof
    }
}

impl Spline {
    /// Every leave-one-out error, in closed form. It costs about two dense fits.
    ///
    /// Lattices, and splines with clamped ends or held at limits, are refused. A blunder's error is its residual.
    ///
    /// # Errors
    ///
    /// `InvalidInput` for such a spline, `TooLarge` if the dense matrix does not fit in memory, and `NotConverged` if
    /// it is singular.
    pub fn leave_one_out(&self) -> Result<LeaveOneOut> {
        let clamped = matches!(&self.model.form, Form::Pieces(pieces) if pieces.columns.iter().any(|column| {
            column.bends[0] != 0.0 || column.bends[column.bends.len() - 1] != 0.0
        }));
        let Some((kernel, degree)) =
            self.kernel().zip(self.degree()).filter(|_| !clamped && self.model.active_set.is_empty())
        else {
            return Err(Error::invalid("leave-one-out errors need a kernel spline with free ends"));
        };
        let kept: Vec<usize> = (0..self.sites().len()).filter(|&row| self.weights().get(row) != Some(&0.0)).collect();
        let pick =
            |all: Points| Points::owned(kept.iter().flat_map(|&row| all.row(row)).copied().collect(), all.dimension());
        let weights: Vec<f64> = self.weights().iter().copied().filter(|&weight| weight > 0.0).collect();
        let (sites, values) = (Sites::new(kernel, degree, &pick(self.sites()), &weights)?, pick(self.values()));
        let nugget = sites.nugget(self.smoothing());
        let singular = || diagnosis::ill_conditioned(&sites, "its matrix is singular in f64");
        let dense = Dense::new(&sites, &nugget)?.ok_or_else(singular)?;
        let diagonal = dense.inverse_diagonal();
        let (residuals, columns) = (self.residuals(), self.columns());
        let mut errors = residuals.iter().copied().map(Some).collect::<Vec<_>>();
        for column in 0..columns {
            let mut coefficients = sites.merge(&values, column, Duplicates::Mean)?;
            sites.unisolvent.remove_polynomial(&mut coefficients);
            dense.solve(&mut coefficients);
            for (row, &site) in sites.site_of_row.iter().enumerate() {
                let (site, index) = (site as usize, kept[row] * columns + column);
                let share = sites.row_weights[row] / sites.weights[site];
                errors[index] = if share < 1.0 {
                    Some(residuals[index] / (1.0 - share * (1.0 - nugget[site] * diagonal[site])))
                } else {
                    (diagonal[site] > 0.0).then(|| coefficients[site] / diagonal[site])
                };
            }
        }
        Ok(LeaveOneOut { errors, effective_dof: sites.len() as f64 - dot(&nugget, &diagonal) })
    }
}
