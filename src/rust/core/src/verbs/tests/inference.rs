use crate::diagonal::Settings;
use crate::groups::Groups;
use crate::testing::examples::{example, settings};
use crate::testing::matrix::Matrix;
use crate::testing::plain::Regression;
use crate::testing::{assert_alike, assert_relative, by_group, by_row};
use crate::verbs::inference::{Correction, DfRule, Test, Variant};
use crate::verbs::leave_one_out::leave_one_out;

const CODES: [usize; 15] = [0, 0, 1, 1, 1, 2, 3, 3, 4, 4, 4, 4, 5, 6, 6];

/// For each cluster, the matrix that turns all effects into its adjusted score.
fn score_maps(fit: &Regression, clusters: &Groups, adjusted: bool) -> Vec<Matrix> {
    let residual_covariance = fit.residual_map().around(&fit.sigma);
    let map = |rows: &[usize]| {
        let root = fit.sigma.block(rows).root();
        let adjustment = match adjusted {
            true => root.around(
                &root
                    .around(&residual_covariance.block(rows))
                    .root()
                    .inverse(),
            ),
            false => Matrix::identity(rows.len()),
        };
        &(&fit.map.t().take_rows(rows).t() * &adjustment) * &fit.residual_map().take_rows(rows)
    };
    clusters.iter().map(map).collect()
}

fn total(matrices: impl Iterator<Item = Matrix>) -> Matrix {
    matrices.reduce(|a, b| &a + &b).unwrap()
}

fn sandwich(maps: &[Matrix], y: &[f64]) -> Matrix {
    total(
        maps.iter()
            .map(|map| Matrix::column(&map.apply(y)).around(&Matrix::identity(1))),
    )
}

/// Pustejovsky and Tipton's η: the Wishart df that matches the total variance of the sandwich.
fn hotelling_df(maps: &[Matrix], sigma: &Matrix, contrasts: &Matrix) -> f64 {
    let expected = total(maps.iter().map(|map| (contrasts * map).around(sigma)));
    let whitened = &expected.root().inverse() * contrasts;
    let mut variance = 0.0;
    for (a, b) in maps.iter().flat_map(|a| maps.iter().map(move |b| (a, b))) {
        let cross = &(&(&whitened * a) * sigma) * &(&whitened * b).t();
        variance += (&cross * &cross).trace() + cross.trace().powi(2);
    }
    (contrasts.rows * (contrasts.rows + 1)) as f64 / variance
}

#[test]
fn each_sandwich_and_its_tests_follow_their_definitions() {
    let (data, weights) = (example(1, 15, 3, 1.0, 0.8), [1.0, 2.0, 4.0].repeat(5));
    let contrasts = Matrix::from_rows(&[0.0, 1.0, 0.5, 1.0, 0.0, -1.0], 3);
    let fits = [
        (None, data.fit()),
        (Some(&weights[..]), data.regress_with(&weights, data.tau2())),
    ];
    let corrections = [
        (Correction::Cr0, 1.0),
        (Correction::Cr1, 7.0 / 4.0),
        (Correction::Cr2, 1.0),
    ];
    for ((weights, fit), (correction, factor)) in
        fits.iter().flat_map(|fit| corrections.map(|c| (fit, c)))
    {
        let is_cr2 = correction == Correction::Cr2;
        let maps = score_maps(fit, &Groups::new(&CODES), is_cr2);
        let (covariance, estimates) = (
            sandwich(&maps, &data.y).times(factor),
            contrasts.apply(&fit.beta),
        );
        let wald = contrasts.around(&covariance).inverse().form(&estimates);
        let df = |c: &Matrix| {
            if is_cr2 {
                hotelling_df(&maps, &fit.sigma, c)
            } else {
                4.0
            }
        };
        let denominator = df(&contrasts) - f64::from(is_cr2);
        by_row(
            &data.model(Settings {
                weights: *weights,
                ..settings("DL")
            }),
            |analysis| {
                let (test, basis) = (
                    Test::Robust(correction, Groups::new(&CODES)),
                    analysis.model.basis(),
                );
                let found = test.uncertainty(analysis, analysis.full(), &[]).unwrap();
                let working = basis.working_contrasts(&contrasts.entries);
                assert_alike(
                    &basis.original_covariance(&found.covariance),
                    &covariance.entries,
                    1e-8,
                );
                assert_relative(
                    found.df(&working[..3]),
                    df(&contrasts.take_rows(&[0])),
                    1e-8,
                );
                let (f, found_df) = found.f_test(&working, &estimates);
                assert_relative(found_df, denominator, 1e-8);
                assert_relative(f, wald / 2.0 * denominator / df(&contrasts), 1e-8);
            },
        );
    }
}

#[test]
fn leave_one_out_is_the_fit_of_the_other_rows() {
    let (data, contrast) = (example(2, 10, 2, 1.0, 0.9), [1.0, -2.0]);
    let model = data.model(Settings {
        knapp_hartung: true,
        ..settings("DL")
    });
    let out = by_row(&model, |a| {
        leave_one_out(
            a,
            &Test::T(Variant::Plain, DfRule::Residual),
            (&contrast, &[]),
            true,
            0..10,
        )
    })
    .unwrap();
    for row in 0..10 {
        let rest = data.without(&[row]);
        let (fit, typical) = (rest.fit(), 7.0 / rest.regress(0.0).p().trace());
        let expected = [
            (&out.estimate[0], fit.beta[0] - 2.0 * fit.beta[1]),
            (
                &out.se[0],
                (fit.covariance.form(&contrast) * fit.q() / 7.0).sqrt(),
            ),
            (&out.df[0], 7.0),
            (&out.qe, rest.regress(0.0).q()),
            (&out.theta[0], rest.tau2()),
            (&out.i2, 100.0 * rest.tau2() / (rest.tau2() + typical)),
            (&out.h2, 1.0 + rest.tau2() / typical),
        ];
        for (column, value) in expected {
            assert_relative(column.get(row), value, 1e-8);
        }
    }
}

#[test]
fn a_robust_leave_one_out_drops_the_cluster_from_the_sandwich() {
    let (data, groups) = (example(3, 15, 1, 1.0, 0.9), Groups::new(&CODES));
    let test = Test::Robust(Correction::Cr2, Groups::new(&CODES));
    let out = by_group(&data.model(settings("DL")), &groups, |a| {
        leave_one_out(a, &test, (&[1.0], &[]), true, 6..7)
    })
    .unwrap();
    let rest = data.without(groups.rows(6));
    let maps = score_maps(&rest.fit(), &Groups::new(&CODES[..13]), true);
    assert_relative(
        out.se[0].get(6),
        sandwich(&maps, &rest.y)[(0, 0)].sqrt(),
        1e-8,
    );
    assert_relative(
        out.df[0].get(6),
        hotelling_df(&maps, &rest.fit().sigma, &Matrix::identity(1)),
        1e-8,
    );
}
