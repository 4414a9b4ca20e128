//! The smoothing by generalised cross-validation (Craven and Wahba, 1979).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag::{tridiag_in_place, tridiag_in_place_scratch};
use faer::linalg::householder;
use faer::{Conj, Mat, Par};
use nalgebra::DMatrix;

use super::sites::{Duplicates, Sites};
use super::solvers::{Projected, Strategy, System};
use crate::error::{Error, ErrorKind, Result};
use crate::points::Points;
use crate::progress::Monitor;
use crate::simd::dot;
use crate::spline::{Report, middle_and_range};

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

/// The smoothing with the least generalised cross-validation score, `n · RSS / (n − dof)²`; or the trial of `only` one.
///
/// So many of the last value columns are `covariates`.
pub(super) fn choose_smoothing(
    sites: &Sites,
    strategy: &Strategy,
    (values, covariates): (&Points, usize),
    only: Option<f64>,
    monitor: &Monitor,
) -> Result<Trial> {
    let (rows, terms) = (values.len() as f64, sites.unisolvent.sites.len() + covariates);
    if only.is_none() && sites.len() < terms + 2 {
        let text = format!("too few sites: choosing the smoothing needs at least {} distinct ones", terms + 2);
        return Err(Error::new(ErrorKind::Degenerate, text));
    }
    let merged = |column: usize| sites.merge(values, column, Duplicates::Mean);
    let mut columns = (0..values.dimension()).map(merged).collect::<Result<Vec<_>>>()?;
    let scatter = Products::new(columns.len(), covariates, |a, b| {
        let repeats = values.rows().zip(&sites.site_of_row).zip(&sites.row_weights);
        repeats
            .map(|((row, &site), p)| p * (row[a] - columns[a][site as usize]) * (row[b] - columns[b][site as usize]))
            .sum()
    });
    for column in &mut columns {
        let middle = middle_and_range(column.iter().copied()).0;
        column.iter_mut().for_each(|own| *own -= middle);
    }
    let mean_weight = sites.weights.iter().sum::<f64>() / sites.len() as f64;
    let smoothing = |exponent: f64| 10f64.powf(exponent) * mean_weight * sites.smoothing_unit();
    let only = only.map(|own| (own / mean_weight / sites.smoothing_unit()).log10());
    // `spare` is the number of distinct sites less the degrees of freedom, for a fit without the covariates.
    let trial = |exponent: f64, (misfit, used): (f64, f64), spare: f64| {
        let free = rows - sites.len() as f64 + spare - used;
        let noise = (misfit / free / (columns.len() - covariates) as f64).sqrt();
        let score = rows * misfit / (free * free);
        Trial { exponent, smoothing: smoothing(exponent), effective_dof: rows - free, noise, score }
    };
    monitor.report(STAGE, 0.0)?;
    if sites.len() <= DENSE_SITES {
        let spectrum = Tridiagonal::new(sites, &columns, mean_weight)?;
        let at = |exponent: f64| {
            let (residuals, spare) = spectrum.residuals_and_spare(10f64.powf(exponent));
            Ok(trial(exponent, scatter.partial(&spectrum.values, &residuals, |a, b| mean_weight * dot(a, b)), spare))
        };
        if let Some(exponent) = only {
            return at(exponent);
        }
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
        let residuals =
            columns.iter().map(|own| system.misfit(sites, own, 1e-5, report)).collect::<Result<Vec<_>>>()?;
        let mut spare = 0.0;
        for probe in &probes {
            spare += weighted(probe, &system.misfit(sites, probe, 1e-3, report)?) / probes.len() as f64;
        }
        done.set(done.get() + 1.0);
        Ok(trial(exponent, scatter.partial(&columns, &residuals, weighted), spare))
    };
    if let Some(exponent) = only {
        return at(exponent);
    }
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

/// Weighted products of value columns: each with itself, and each covariate with every column.
struct Products {
    squares: Vec<f64>,
    by_covariates: DMatrix<f64>,
}

impl Products {
    fn new(columns: usize, covariates: usize, product: impl Fn(usize, usize) -> f64) -> Self {
        let first = columns - covariates;
        let squares = (0..first).map(|column| product(column, column)).collect();
        Self {
            squares,
            by_covariates: DMatrix::from_fn(covariates, columns, |own, column| product(first + own, column)),
        }
    }

    /// The misfit once the covariates have had their effect, and the degrees of freedom that they use.
    ///
    /// `residuals` are those of each column's plain fit to the sites' means. `self` is the rows' scatter about those.
    fn partial(
        &self,
        columns: &[Vec<f64>],
        residuals: &[Vec<f64>],
        product: impl Fn(&[f64], &[f64]) -> f64,
    ) -> (f64, f64) {
        let (first, count) = (self.squares.len(), self.by_covariates.nrows());
        let left = Self::new(columns.len(), count, |a, b| product(&residuals[a], &residuals[b]));
        let misfit = left.squares.iter().chain(&self.squares).sum();
        if count == 0 {
            return (misfit, 0.0);
        }
        let normal =
            DMatrix::from_fn(count, columns.len(), |own, column| product(&columns[first + own], &residuals[column]));
        let (normal, left) = (normal + &self.by_covariates, left.by_covariates + &self.by_covariates);
        let Some(inverse) = normal.columns(first, count).into_owned().try_inverse() else { return (f64::NAN, 0.0) };
        let (coefficients, among) = (&inverse * normal.columns(0, first), left.columns(first, count));
        let change = coefficients.dot(&(among * &coefficients - 2.0 * left.columns(0, first)));
        ((misfit + change).max(0.0), (inverse * among).trace())
    }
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
    values: Vec<Vec<f64>>,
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
        let values = values.col_iter().map(|column| column.iter().copied().collect()).collect();
        Ok(Self { norm: diagonal.iter().sum(), diagonal, beside, values, terms: sites.unisolvent.sites.len(), shift })
    }

    /// `λ (T + λ)⁻¹ y` for each column, and the trace of `λ (T + λ)⁻¹` without the polynomial's part.
    fn residuals_and_spare(&self, smoothing: f64) -> (Vec<Vec<f64>>, f64) {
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
        let mut residuals = Vec::new();
        for column in &self.values {
            let mut solution = vec![0.0; size + 2];
            for i in 0..size {
                solution[i + 1] = (column[i] - self.beside[i] * solution[i]) / forward[i + 1];
            }
            for i in (0..size).rev() {
                solution[i + 1] -= self.beside[i + 1] / forward[i + 1] * solution[i + 2];
            }
            residuals.push(solution[1..=size].iter().map(|own| smoothing * own).collect());
        }
        (residuals, smoothing * (trace - self.terms as f64 / (self.shift + smoothing)))
    }
}
