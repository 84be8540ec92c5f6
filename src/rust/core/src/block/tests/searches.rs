//! What the searches find.

use super::*;

#[test]
fn a_refit_from_the_previous_estimates_reaches_the_same_peak() {
    const ROWS: usize = 90;
    let (data, control) = (example(5, ROWS, 2, 1.0, 0.7), Control::new(1, &|_| true));
    let intercept = |size: usize| Term {
        outer: (0..ROWS).map(|row| row / size).collect(),
        inner: vec![0; ROWS],
        ..term(Structure::Intercept, |_| 0, 1)
    };
    let covariance = Covariance {
        blocks: Vec::new(),
        terms: vec![intercept(3), intercept(1)],
        restricted: true,
        most_dense_rows: ROWS,
    };
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, &control).unwrap();
    let fitted = model.fit();
    let mut rows = Vec::from_iter(0..ROWS);
    rows.sort_by(|&a, &b| model.design.y[b].abs().total_cmp(&model.design.y[a].abs()));
    let (mut quick, mut full) = (fitted.full().clone(), fitted.full().clone());
    for count in 1..=18 {
        let (previous, request) = (quick.theta.clone(), Refit::without(&rows[..count]));
        let near = Some(&previous[..]);
        fitted
            .refitter()
            .refit(Refit { near, ..request }, &mut quick);
        fitted.refitter().refit(request, &mut full);
        assert!(quick.is_ok() && quick.theta != previous);
        for (&quick, &full) in quick.theta.iter().zip(&full.theta) {
            assert_close(quick, full, 1.0, 1e-6);
        }
    }
}

#[test]
fn no_step_from_a_refit_lowers_the_plain_deviance() {
    for_each_model(|model, theta| {
        let (without, mut fit) = ([3, 17], Fit::empty(2, theta.len()));
        model
            .fit()
            .refitter()
            .refit(Refit::without(&without), &mut fit);
        let (lowest, x) = (
            regress(model, &fit.theta, &without).deviance(true),
            model.parameters.point_of(&fit.theta),
        );
        assert!(lowest < regress(model, theta, &without).deviance(true));
        for (i, step) in (0..x.len()).flat_map(|i| [(i, 1e-3), (i, -1e-3)]) {
            let (mut moved, (low, high)) = (x.clone(), model.parameters.free[i].bounds(&without));
            let mut theta = Vec::new();
            moved[i] = (x[i] + step).clamp(low.min(x[i]), high);
            model.parameters.theta_at(&moved, &mut theta);
            assert!(
                regress(model, &theta, &without).deviance(true) > lowest - 1e-10 * lowest.abs()
            );
        }
    });
}

#[test]
fn components_with_one_pattern_are_unidentified() {
    let data = example(2, K, 1, 1.0, 0.8);
    let covariance = only(
        [4, 1, 4]
            .map(|size| term(Structure::Intercept, |row| row / size, 1))
            .to_vec(),
    );
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
    let full = model.fit().full().clone();
    let (summary, plain) = (model.summary(&full), regress(&model, &full.theta, &[]));
    assert_eq!(summary.unidentified, [0, 2]);
    let deviance = plain.deviance(false) + K as f64 * std::f64::consts::TAU.ln();
    assert_relative(-2.0 * summary.log_likelihoods.unwrap()[0], deviance, 1e-10);
}
