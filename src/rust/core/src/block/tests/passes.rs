//! One evaluation of the likelihood, against dense matrices.

use super::*;

#[test]
fn a_deletion_equals_dense_generalized_least_squares() {
    for_each_model(|model, theta| {
        let without = [1, 2, 9, 20, 21, 22, 23];
        let rows: Vec<usize> = (0..K).filter(|row| !without.contains(row)).collect();
        let mut weights = vec![0.0; rows.len().pow(2)];
        model.covariance(theta, &rows, &mut weights);
        let log_determinant = invert(&mut weights, rows.len()).unwrap();
        let request = Refit {
            hold: Some(theta),
            ..Refit::without(&without)
        };
        let mut fit = Fit::empty(2, theta.len());
        model.fit().refitter().refit(request, &mut fit);
        let fitted = product(&model.design.rows, &fit.beta, 1);
        let all: Vec<f64> = (0..K)
            .map(|row| model.design.y[row] - fitted[row])
            .collect();
        let residuals: Vec<f64> = rows.iter().map(|&row| all[row]).collect();
        assert_close(
            fit.deviance,
            log_determinant + bilinear(&residuals, &weights, &residuals),
            1.0,
            1e-10,
        );
        let solved = model.weigh(theta, &without, &all, 1).unwrap().product;
        for (&row, expected) in rows.iter().zip(product(&weights, &residuals, 1)) {
            assert_close(solved[row], expected, 1.0, 1e-10);
        }
        for score in product(&solved, &model.design.rows, 2) {
            assert_close(score, 0.0, 1.0, 1e-10);
        }
    });
}

#[test]
fn the_gradient_is_the_slope_of_the_deviance() {
    for_each_model(|model, theta| {
        let fitted = BlockFit::unfitted(model, model.design.y.clone());
        let (mut likelihood, x) = (fitted.likelihood(), model.parameters.point_of(theta));
        likelihood.select(&[5, 6, 13], &[], false);
        let (mut gradient, mut ignored) = (x.clone(), x.clone());
        likelihood.deviance(&x, &mut gradient).unwrap();
        for i in 0..x.len() {
            let mut at = |step: f64| {
                let mut moved = x.clone();
                moved[i] += step;
                likelihood.deviance(&moved, &mut ignored).unwrap()
            };
            assert_close(gradient[i], (at(1e-5) - at(-1e-5)) / 2e-5, 1.0, 1e-7);
        }
    });
}

#[test]
fn simulated_effects_have_the_model_covariance() {
    const DRAWS: usize = 20_000;
    for_each_model(|model, theta| {
        let (simulator, mut draws) = (Errors::new(model, theta).unwrap(), vec![0.0; DRAWS * K]);
        for (replicate, y) in draws.chunks_exact_mut(K).enumerate() {
            simulator.add(&mut stream(1, replicate), y);
        }
        let mut expected = vec![0.0; K * K];
        model.covariance(theta, &Vec::from_iter(0..K), &mut expected);
        for (i, sum) in crate::linalg::cross_product(&draws, &draws, K)
            .iter()
            .enumerate()
        {
            let scale = (expected[i / K * (K + 1)] * expected[i % K * (K + 1)]).sqrt();
            assert_close(sum / DRAWS as f64, expected[i], scale, 0.04);
        }
    });
}

fn slopes(likelihood: &mut likelihood::Likelihood, x: &[f64], on: [u8; 3]) -> Vec<f64> {
    let [determinant, information, residuals] = on.map(|on| on == 1);
    let terms = Terms {
        determinant,
        information,
        residuals,
    };
    likelihood.slopes_at(x, terms).unwrap().to_vec()
}

#[test]
fn entries_of_the_inverse_equal_those_of_the_dense_one() {
    for_each_model(|model, theta| {
        let (tree, without) = (&model.tree, [1, 2, 9, 20, 21, 22, 23]);
        let (kept, point) = (others(K, &without), point::Point::of_theta(model, theta));
        let diagonal = model.weigh(theta, &without, &[0.0; K], 1).unwrap().diagonal;
        let weights = regress(model, theta, &without).weights;
        (0..kept.len()).for_each(|a| assert_relative(diagonal[kept[a]], weights[(a, a)], 1e-10));
        let mut entries = entries::Entries::new(tree, &point, &[1.0; K]).unwrap();
        if let Some(crossed) = &tree.crossed {
            entries.pass.mixed.complete(crossed);
        }
        let mut found = Vec::new();
        entries.among(&without.map(|row| tree.position[row]), &mut found);
        let expected = regress(model, theta, &[]).weights.block(&without);
        assert_alike(&found, &expected.entries, 1e-10);
    });
}

#[test]
fn a_pass_gives_the_plain_fit_and_the_traces_of_each_slope() {
    for_each_model(|model, theta| {
        let (without, fitted) = (
            [1, 2, 9, 20, 21, 22, 23],
            BlockFit::unfitted(model, model.design.y.clone()),
        );
        let (mut likelihood, fit, kept) = (
            fitted.likelihood(),
            regress(model, theta, &without),
            others(K, &without),
        );
        likelihood.select(&without, &[], false);
        let found = likelihood.at_theta(theta).unwrap();
        assert_alike(&found.beta, &fit.beta, 1e-10);
        assert_alike(&found.covariance, &fit.covariance.entries, 1e-10);
        assert_relative(
            found.log_determinant + found.q + found.log_information,
            fit.deviance(true),
            1e-10,
        );
        let x = model.parameters.point_of(theta);
        let [trace_w, trace_p, squares] =
            [[1, 0, 0], [1, 1, 0], [0, 0, 1]].map(|on| slopes(&mut likelihood, &x, on));
        for (at, pattern) in model.patterns.iter().enumerate() {
            let slope = model.tree.slope_of_pattern[at];
            // The gradient's test covers the slope of a rate.
            if matches!(pattern, Pattern::Rate) {
                continue;
            }
            let unit = [
                1.0,
                model.multipliers(theta).get(at + 1).copied().unwrap_or(0.0),
            ];
            let g = Matrix::new(K, K, |i, j| pattern.covariance(&unit, i, j)).block(&kept);
            assert_relative(trace_w[slope], (&fit.weights * &g).trace(), 1e-9);
            assert_relative(trace_p[slope], (&fit.p() * &g).trace(), 1e-9);
            assert_relative(
                -squares[slope],
                g.form(&fit.weights.apply(&fit.residuals)),
                1e-9,
            );
        }
    });
}

#[test]
fn a_pass_keeps_its_digits_when_the_sampling_variances_are_tiny() {
    // Each study repeats one effect, so only the study's mean matters.
    let y: Vec<f64> = (0..K).map(|row| ((row / 4) as f64).powi(2)).collect();
    let (v, covariance) = (
        [1e-12; K],
        only(vec![term(Structure::Intercept, |row| row / 4, 1)]),
    );
    let model = Block::new(&[1.0; K], &y, &v, &covariance, None, control()).unwrap();
    let fitted = BlockFit::unfitted(&model, model.design.y.clone());
    let found = fitted.likelihood().at_theta(&[2.0]).unwrap().clone();
    let squares = 979.0 - 55.0 * 55.0 / 6.0;
    assert_relative(found.q, squares / 2.0, 1e-10);
    let x = model.parameters.point_of(&[2.0]);
    let slope = |on| slopes(&mut fitted.likelihood(), &x, on)[1];
    assert_relative(slope([1, 1, 0]), 5.0 / 2.0, 1e-10);
    assert_relative(slope([0, 0, 1]), -squares / 4.0, 1e-10);
}

#[test]
fn correlated_rows_have_plain_influence_and_whitened_residuals() {
    let (groups, options) = (
        Groups::new(&[0; K]),
        Options {
            reestimate: false,
            partial: false,
            detailed: true,
        },
    );
    for_each_model(|model, _| {
        let theta = model.fit().full().theta.clone();
        let (full, deleted) = (regress(model, &theta, &[]), regress(model, &theta, &[5]));
        let out = by_row(model, |a| influence(a, options, 5..6)).unwrap();
        let x = model.design.row(5);
        let residual = model.design.y[5] - dot(x, &deleted.beta);
        let variance = full.sigma[(5, 5)] + deleted.covariance.form(x);
        assert_relative(out.rstudent.get(5), residual / variance.sqrt(), 1e-7);
        let dffits = (residual - full.residuals[5]) / full.covariance.form(x).sqrt();
        assert_relative(out.dffits.get(5), dffits, 1e-7);
        assert_relative(out.hat.get(5), full.hat()[(5, 5)], 1e-7);
        assert_relative(
            out.weight.get(5),
            100.0 * full.weights[(5, 5)] / full.weights.trace(),
            1e-7,
        );
        let white = by_group(model, &groups, whitened).unwrap();
        assert_relative(dot(&white, &white), full.q(), 1e-7);
        let last = full.residuals[K - 1] / full.sigma[(K - 1, K - 1)].sqrt();
        assert_relative(white[K - 1], last, 1e-7);
    });
}

#[test]
fn multiplying_by_the_covariance_equals_the_dense_product() {
    for_each_model(|model, theta| {
        let x = Matrix::from_rows(&model.design.rows, 2);
        let expected = &sigma(model, theta) * &x;
        assert_alike(
            &model.covary(theta, &x.entries, 2),
            &expected.entries,
            1e-12,
        );
    });
}
