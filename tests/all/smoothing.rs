//! Cross-validation.

use thinplate::{Output, Spline};

use crate::support::*;

#[test]
fn the_chosen_smoothing_matches_r_fields() {
    let topo = table("topo.csv");
    let spline = Spline::builder().auto_smoothing().fit(topo.sites(), topo.values()).unwrap();
    assert_close(&[spline.smoothing()], &[0.00185], 5e-6, "λ");
    assert_close(
        &[spline.report().effective_dof().unwrap(), spline.leave_one_out().unwrap().effective_dof()],
        &[48.07; 2],
        0.01,
        "dof",
    );
}

#[test]
fn known_noise_is_found_by_the_exact_and_the_stochastic_trace() {
    for count in [1000, 8000] {
        let sites = scattered::<2>(count, 1);
        let truth: Vec<f64> = sites.iter().map(|[x, y]| (6.0 * x).sin() * (4.0 * y).cos()).collect();
        // Uniform noise with a standard deviation of 0.1.
        let values: Vec<f64> =
            truth.iter().zip(scattered::<1>(count, 2)).map(|(z, [u])| z + 0.1 * 12f64.sqrt() * (u - 0.5)).collect();
        let fit = || Spline::builder().auto_smoothing().fit(&sites, &values).unwrap();
        let error = |spline: &Spline| {
            spline.points(&sites, Output::Value).unwrap().iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        let chosen = fit();
        assert_close(&[chosen.report().noise().unwrap()], &[0.1], 0.005, count);
        for factor in [0.1, 10.0] {
            assert!(
                error(&chosen)
                    < error(&Spline::builder().smoothing(factor * chosen.smoothing()).fit(&sites, &values).unwrap()),
                "{count} {factor}"
            );
        }
        assert!(fit() == chosen);
    }
}

#[test]
fn leave_one_out_errors_match_leaving_each_out() {
    let mut sites = scattered::<2>(40, 1);
    let (values, weights): (Vec<f64>, Vec<f64>) =
        (hills(&sites), (0..40).map(|row| 1.0 + f64::from(row % 3)).collect());
    for smoothing in [0.0, 1e-3] {
        if smoothing > 0.0 {
            sites[9] = sites[4];
        }
        let spline = Spline::builder().smoothing(smoothing).weights(&weights).fit(&sites, &values).unwrap();
        let really = |row: usize| {
            let (mut sites, mut values, mut weights) = (sites.clone(), values.clone(), weights.clone());
            let (site, value, _) = (sites.remove(row), values.remove(row), weights.remove(row));
            value
                - Spline::builder()
                    .smoothing(smoothing)
                    .weights(&weights)
                    .fit(&sites, &values)
                    .unwrap()
                    .points(&[site], Output::Value)
                    .unwrap()[0]
        };
        let closed_form: Vec<f64> =
            spline.leave_one_out().unwrap().errors().iter().map(|error| error.unwrap()).collect();
        assert_close(&closed_form, &(0..40).map(really).collect::<Vec<_>>(), 1e-7, smoothing);
    }
    let needed = Spline::fit(&[[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [1.0, 1.0]], &[1.0, 5.0, 2.0, 3.0]).unwrap();
    assert_eq!(
        needed.leave_one_out().unwrap().errors().iter().map(Option::is_some).collect::<Vec<_>>(),
        [true, true, true, false]
    );
}
