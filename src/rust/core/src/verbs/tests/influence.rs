use super::DETAILED;
use crate::diagonal::Settings;
use crate::groups::Groups;
use crate::linear::residuals::LARGEST_GROUP;
use crate::model::Status;
use crate::testing::examples::{example, settings};
use crate::testing::matrix::Matrix;
use crate::testing::plain::difference;
use crate::testing::{assert_alike, assert_relative, by_group, by_row};
use crate::verbs::influence::{influence, Options};

const K: usize = 12;

#[test]
fn each_measure_is_its_formula() {
    let data = example(1, K, 3, 1.5, 0.9);
    let out = by_row(&data.model(settings("DL")), |a| {
        influence(a, DETAILED, 0..K)
    })
    .unwrap();
    let (full, x) = (data.fit(), data.design());
    for i in 0..K {
        let rest = data.without(&[i]);
        let (fit, tau2, hat) = (rest.fit(), rest.tau2(), full.hat()[(i, i)]);
        let change = difference(&full.beta, &fit.beta);
        let shift = x.apply(&change)[i];
        let expected = [
            (&out.rstudent, data.rstudent(i)),
            (&out.dffits, shift / (hat * (data.v[i] + tau2)).sqrt()),
            (&out.cooks_distance, full.covariance.inverse().form(&change)),
            (&out.covariance_ratio, data.covratio(&[i])),
            (&out.psi_ratio, tau2 / data.tau2()),
            (&out.theta[0], tau2),
            (&out.qe, rest.regress(0.0).q()),
            (&out.hat, hat),
            (
                &out.weight,
                100.0 * full.weights[(i, i)] / full.weights.trace(),
            ),
            (
                &out.baujat_x,
                full.residuals[i].powi(2) / full.sigma[(i, i)],
            ),
            (
                &out.baujat_y,
                shift * shift / x.around(&fit.covariance)[(i, i)],
            ),
        ];
        for (column, value) in expected {
            assert_relative(column.get(i), value, 1e-8);
        }
        for j in 0..3 {
            let se = data.regress(tau2).covariance[(j, j)].sqrt();
            assert_relative(out.dfbetas[j].get(i), change[j] / se, 1e-8);
        }
    }
}

#[test]
fn knapp_and_hartung_scale_every_variance() {
    let data = example(2, K, 2, 1.0, 0.8);
    let adjusted = Settings {
        knapp_hartung: true,
        ..settings("DL")
    };
    let [plain, out] = [settings("DL"), adjusted]
        .map(|s| by_row(&data.model(s), |a| influence(a, DETAILED, 0..K)).unwrap());
    let full = data.fit().q() / data.df();
    for i in 0..K {
        let scale = data.without(&[i]).fit().q() / (data.df() - 1.0);
        let factors = [
            (&out.rstudent, &plain.rstudent, 1.0 / scale.sqrt()),
            (&out.dffits, &plain.dffits, 1.0 / scale.sqrt()),
            (&out.dfbetas[1], &plain.dfbetas[1], 1.0 / scale.sqrt()),
            (&out.cooks_distance, &plain.cooks_distance, 1.0 / full),
            (
                &out.covariance_ratio,
                &plain.covariance_ratio,
                (scale / full).powi(2),
            ),
        ];
        for (adjusted, plain, factor) in factors {
            assert_relative(adjusted.get(i), factor * plain.get(i), 1e-9);
        }
    }
}

#[test]
fn other_weights_give_dffits_the_variance_of_the_fitted_value() {
    let (data, weights) = (example(3, K, 2, 1.0, 0.8), [1.0, 2.0, 4.0].repeat(4));
    let model = data.model(Settings {
        weights: Some(&weights),
        ..settings("DL")
    });
    let out = by_row(&model, |a| influence(a, DETAILED, 0..K)).unwrap();
    for i in 0..K {
        let (mut left, tau2) = (weights.clone(), data.without(&[i]).tau2());
        left[i] = 0.0;
        let all = data.regress_with(&weights, tau2);
        let shift = data.regress_with(&left, tau2).residuals[i] - all.residuals[i];
        let variance = all.x.around(&all.covariance)[(i, i)];
        assert_relative(out.dffits.get(i), shift / variance.sqrt(), 1e-8);
        assert_relative(out.hat.get(i), all.hat()[(i, i)], 1e-10);
    }
}

#[test]
fn a_cluster_has_a_chi_square_and_its_most_extreme_residual() {
    let (data, groups) = (
        example(4, K, 2, 1.0, 0.8),
        Groups::new(&[0, 1, 2, 3].repeat(3)),
    );
    let out = by_group(&data.model(settings("DL")), &groups, |a| {
        influence(a, DETAILED, 0..4)
    })
    .unwrap();
    for (group, rows) in groups.iter().enumerate() {
        let (residuals, covariance) = data.predict(rows, rows);
        let z = (0..3).map(|a| residuals[a] / covariance[(a, a)].sqrt());
        let extreme = z.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
        assert_relative(out.rstudent.get(group), extreme, 1e-8);
        let chi_square = covariance.inverse().form(&residuals);
        assert_relative(out.multivariate.chi_square.get(group), chi_square, 1e-8);
        assert_relative(
            out.hat.get(group),
            data.fit().hat().block(rows).trace(),
            1e-8,
        );
    }
}

#[test]
fn a_trial_reports_its_comparisons() {
    let data = example(5, K, 2, 1.0, 0.8);
    let weights = Matrix::from_rows(&[1.0, 0.0, 0.5, 0.8, -0.5, 0.8], 2);
    let comparisons = weights
        .entries
        .chunks(2)
        .map(Vec::from)
        .cycle()
        .take(18)
        .collect();
    let owners: Vec<usize> = (0..18).map(|slot| slot / 3).collect();
    let groups = Groups::new(&Vec::from_iter((0..K).map(|row| row / 2)))
        .with_comparisons(&owners, comparisons);
    let out = by_group(&data.model(settings("DL")), &groups, |a| {
        influence(a, DETAILED, 0..6)
    })
    .unwrap();
    for (trial, rows) in groups.iter().enumerate() {
        let ((residuals, covariance), rest) = (data.predict(rows, rows), data.without(rows));
        for a in 0..3 {
            assert_relative(
                out.residual.get(3 * trial + a),
                weights.apply(&residuals)[a],
                1e-8,
            );
            let se = weights.around(&covariance)[(a, a)].sqrt();
            assert_relative(out.residual_se.get(3 * trial + a), se, 1e-8);
        }
        let vector = [0, 1].map(|a| out.multivariate.vector.get(rows[a]));
        assert_alike(
            &vector,
            &covariance.root().inverse().apply(&residuals),
            1e-8,
        );
        let (change, all) = (
            difference(&data.fit().beta, &rest.fit().beta),
            data.regress(rest.tau2()),
        );
        let size = |c: [f64; 2]| {
            (c[0] * change[0] + c[1] * change[1]).abs() / all.covariance.form(&c).sqrt()
        };
        let sizes = [[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]].map(size);
        assert_relative(
            out.comparison_dfbetas.get(trial),
            sizes.into_iter().fold(0.0, f64::max),
            1e-8,
        );
    }
}

#[test]
fn the_variance_components_can_be_held() {
    let (data, options) = (
        example(6, K, 2, 1.0, 0.8),
        Options {
            reestimate: false,
            ..DETAILED
        },
    );
    let out = by_row(&data.model(settings("DL")), |a| influence(a, options, 0..K)).unwrap();
    let full = data.fit();
    for i in 0..K {
        let standardized =
            full.residuals[i] / full.residual_map().around(&full.sigma)[(i, i)].sqrt();
        assert_relative(out.rstudent.get(i), standardized, 1e-8);
    }
}

#[test]
fn the_only_row_of_a_moderator_has_a_status_and_a_hat_value() {
    let mut data = example(7, K, 2, 1.0, 0.8);
    data.x[K + 1..].fill(0.0);
    let out = by_row(&data.model(settings("DL")), |a| {
        influence(a, DETAILED, 0..1)
    })
    .unwrap();
    assert_eq!(out.status.get(0), Status::Inestimable as u8 as f64);
    assert_relative(out.hat.get(0), 1.0, 1e-12);
    assert!(out.cooks_distance.get(0).is_nan() && out.rules.get(0) == 4.0);
}

#[test]
fn a_huge_cluster_lacks_only_its_chi_square() {
    let k = LARGEST_GROUP + 11;
    let groups = Groups::new(&Vec::from_iter((0..k).map(|row| usize::from(row >= 10))));
    let data = example(8, k, 1, 1.0, 0.8);
    let out = by_group(&data.model(settings("DL")), &groups, |a| {
        influence(a, DETAILED, 0..2)
    })
    .unwrap();
    assert!(
        out.multivariate.chi_square.get(0) > 0.0 && out.multivariate.chi_square.get(1).is_nan()
    );
    assert!(out.status.get(1) == 0.0 && out.cooks_distance.get(1) > 0.0);
}
