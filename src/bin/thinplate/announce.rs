//! What is said of a fit.

use thinplate::{Method, Solver, Spline};

use crate::console::{brief, say, warn};

/// `knots` are those of a lattice that the other options do not describe.
pub fn announce_choice(spline: &Spline, knots: Option<[usize; 2]>, is_between_contours: bool) {
    let mut options = format!("--method {}", spline.method());
    let is_grid = spline.method() == Method::Grid;
    if let Some([width, height]) = knots {
        options += &format!(" --knots {width}x{height}");
    }
    options.extend(spline.tension().map(|tension| format!(" --tension {tension}")));
    options.extend(spline.reach().map(|reach| format!(" --reach {reach}")));
    options.extend((is_grid && is_between_contours).then_some(" --between-contours"));
    options += &format!(" --smoothing {} --robust", spline.smoothing());
    let [low, high] = spline.limits().map(|limit| if limit.is_finite() { limit.to_string() } else { String::new() });
    options.extend((low.len() + high.len() > 0).then(|| format!(" --limits={low},{high}")));
    say(format_args!("auto chose: {options}"));
    match spline.report().expected_error() {
        Some(error) => say(format_args!(
            "expected error: about {} rms, in the units of the values",
            thinplate::internal::brief(error, 3)
        )),
        None => say("expected error: unknown, as there are too few sites to hold any out"),
    }
}

pub fn announce(spline: &Spline) {
    let report = spline.report();
    let iterations = match report.solver() {
        Solver::Iterative | Solver::Multigrid => format!(", {} iterations", report.iterations()),
        _ => String::new(),
    };
    say(format_args!(
        "fit: {} solver{iterations}, largest residual {} of the value range",
        report.solver(),
        thinplate::internal::brief(report.residual(), 2)
    ));
    if let (Some(dof), Some(noise)) = (report.effective_dof(), report.noise()) {
        let (smoothing, noise) = (brief(spline.smoothing()), brief(noise));
        say(format_args!("smoothing: λ = {smoothing}, {dof:.2} effective degrees of freedom, estimated noise {noise}"));
    }
    if let Some(own) = spline.covariates() {
        for (value, coefficients) in spline.names()[spline.dimension()..].iter().zip(own.coefficients().rows()) {
            let effects = own
                .names()
                .iter()
                .zip(coefficients)
                .map(|(name, &slope)| format!("{} for each unit of {name}", brief(slope)));
            say(format_args!("covariates: {value} changes by {}", Vec::from_iter(effects).join(", and ")));
        }
    }
    if spline.dimension() > 3 {
        say("note: from 4-D on no kernel minimises the bending energy, so this spline does not");
    }
}

/// For a command that hands the whole surface on. The search is advice, so its failure stops nothing.
pub fn warn_of_overshoot(spline: &Spline) {
    spline.overshoot().iter().flatten().for_each(warn);
}
