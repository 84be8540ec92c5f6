use crate::diagonal::Settings;
use crate::groups::Groups;
use crate::model::Refit;
use crate::testing::examples::{example, settings};
use crate::testing::matrix::Matrix;
use crate::testing::plain::take;
use crate::testing::{assert_alike, assert_relative, by_group, by_row};
use crate::verbs::residuals::{standardized, whitened};

const K: usize = 9;

#[test]
fn standardized_residuals_and_hat_matrices_follow_the_weights() {
    let (data, groups) = (
        example(1, K, 2, 1.0, 0.8),
        Groups::new(&[0, 1, 2].repeat(3)),
    );
    let weights = [1.0, 2.0, 4.0, 3.0, 1.0, 1.0, 2.0, 5.0, 1.0];
    let cases = [
        (None, data.fit()),
        (Some(&weights[..]), data.regress_with(&weights, data.tau2())),
    ];
    for (weights, fit) in cases {
        by_group(
            &data.model(Settings {
                weights,
                ..settings("DL")
            }),
            &groups,
            |analysis| {
                let (out, covariance) = (
                    standardized(analysis).unwrap(),
                    fit.residual_map().around(&fit.sigma),
                );
                for row in 0..K {
                    assert_relative(out.residual.get(row), fit.residuals[row], 1e-9);
                    assert_relative(out.se.get(row), covariance[(row, row)].sqrt(), 1e-9);
                }
                for (group, rows) in groups.iter().enumerate() {
                    let expected = covariance
                        .block(rows)
                        .inverse()
                        .form(&take(&fit.residuals, rows));
                    assert_relative(out.multivariate.chi_square.get(group), expected, 1e-9);
                }
                let (projection, mut matrix) = (analysis.hat_matrix().unwrap(), vec![0.0; K * K]);
                projection.write_hat_matrix(&mut matrix);
                assert_alike(&matrix, &fit.hat().t().entries, 1e-9);
                projection.write_weight_matrix(&mut matrix).unwrap();
                assert_alike(&matrix, &fit.weights.entries, 1e-9);
            },
        );
    }
}

#[test]
fn a_dominant_study_keeps_the_digits_of_its_residual() {
    let mut data = example(2, K, 1, 1.0, 0.8);
    data.v[0] = 1e-13;
    let out = by_row(&data.model(settings("EE")), standardized).unwrap();
    let rest = data.without(&[0]).regress(0.0);
    let z = (data.y[0] - rest.beta[0]) / (data.v[0] + rest.covariance[(0, 0)]).sqrt();
    assert_relative(out.residual.get(0) / out.se.get(0), z, 1e-9);
}

#[test]
fn whitened_independent_residuals_are_pearson_residuals() {
    let (data, groups) = (
        example(3, K, 2, 1.0, 0.8),
        Groups::new(&[0, 1, 2].repeat(3)),
    );
    let (out, fit) = (
        by_group(&data.model(settings("DL")), &groups, whitened).unwrap(),
        data.fit(),
    );
    for row in 0..K {
        assert_relative(
            out[row],
            fit.residuals[row] / fit.sigma[(row, row)].sqrt(),
            1e-9,
        );
    }
}

/// At a fixed τ² the chi-square of a set of rows is the fall in `Q` when they go.
#[test]
fn rows_that_determine_a_coefficient_lose_one_degree_of_freedom() {
    let (mut data, rows) = (example(4, K, 2, 1.0, 0.8), [0, 1, 2]);
    data.x[K + 3..].fill(0.0);
    let mut rest = data.without(&rows);
    rest.x = Matrix::new(K - 3, 1, |_, _| 1.0).entries;
    let fall = data.regress(0.0).q() - rest.regress(0.0).q();
    by_row(&data.model(settings("EE")), |analysis| {
        let (mut deleter, mut residuals) =
            (analysis.deleter(), analysis.fitted.deleted_residuals());
        let fit = deleter.refit(Refit {
            partial: true,
            ..Refit::without(&rows)
        });
        let quick = residuals.chi_square_without_refit(&rows, analysis.full());
        for found in [residuals.chi_square(&rows, fit), quick.unwrap()] {
            assert_eq!(found.df, 2);
            assert_relative(found.value, fall, 1e-9);
        }
    });
}
