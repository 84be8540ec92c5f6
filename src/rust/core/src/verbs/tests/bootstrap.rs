//! The bootstrap and the verbs that tally with it.

use super::{assert_tally, DETAILED};
use crate::diagonal::estimator::Estimator;
use crate::diagonal::Settings;
use crate::groups::Groups;
use crate::testing::examples::{example, settings, Example};
use crate::testing::matrix::Matrix;
use crate::testing::plain::minimum;
use crate::testing::{assert_close, assert_relative, by_group, by_row, replicates};
use crate::verbs::bootstrap::{from_deleted_fits, from_full_fit, Replicates};
use crate::verbs::envelope::{envelope, Quantity};
use crate::verbs::shift::{mean_shift, mean_shift_df, variance_shift, variance_shift_estimates};
use crate::verbs::tally::{merge_all, Tally};

const K: usize = 7;
const B: usize = 30;

/// Checks the tally of `statistic` over replicates of the fit without these rows.
#[track_caller]
fn check(tally: &Tally, data: &Example, without: &[usize], statistic: impl Fn(&Example) -> f64) {
    let values: Vec<f64> = (0..B)
        .map(|b| statistic(&data.replicate(b, without)))
        .collect();
    assert_tally(tally, statistic(data), &values);
}

#[test]
fn replicates_come_from_the_full_fit_or_from_each_deleted_fit() {
    let data = example(1, K, 2, 1.0, 4.0);
    let model = data.model(settings("DL"));
    let full = by_row(&model, |a| from_full_fit(a, &replicates(B), DETAILED));
    let deleted = by_row(&model, |a| from_deleted_fits(a, &replicates(B), DETAILED));
    for row in [0, 4] {
        for (tallies, without) in [(&full, &[][..]), (&deleted, &[row])] {
            check(&tallies[row], &data, without, |d| d.rstudent(row));
            check(&tallies[K + row], &data, without, |d| d.covratio(&[row]));
            check(&tallies[2 * K + row], &data, without, |d| {
                d.without(&[row]).tau2() / d.tau2()
            });
        }
    }
}

#[test]
fn parts_of_the_replicates_merge_into_the_whole() {
    let data = example(2, K, 1, 1.0, 0.8);
    let encoded = |tallies: Vec<Tally>| Vec::from_iter(tallies.iter().map(Tally::encode));
    by_row(&data.model(settings("REML")), |analysis| {
        let part = |own| {
            from_full_fit(
                analysis,
                &Replicates {
                    own,
                    ..replicates(B)
                },
                DETAILED,
            )
        };
        assert_eq!(
            encoded(merge_all([part(11..B), part(0..11)])),
            encoded(part(0..B))
        );
    });
}

#[test]
fn an_envelope_tallies_the_order_statistics_of_refitted_replicates() {
    let data = example(3, K, 2, 1.0, 4.0);
    let value = |quantity, data: &Example, i: usize| {
        let fit = data.fit();
        match quantity {
            Quantity::Standardized => {
                fit.residuals[i] / fit.residual_map().around(&fit.sigma)[(i, i)].sqrt()
            }
            Quantity::Deleted => data.rstudent(i),
            Quantity::RandomEffects => fit.residuals[i] * data.tau2() / fit.sigma[(i, i)],
        }
    };
    for quantity in [
        Quantity::Standardized,
        Quantity::Deleted,
        Quantity::RandomEffects,
    ] {
        let tallies = by_row(&data.model(settings("DL")), |a| {
            envelope(a, quantity, K, &replicates(B))
        });
        check(&tallies.unwrap()[1], &data, &[], |data| {
            let mut values: Vec<f64> = (0..K).map(|i| value(quantity, data, i)).collect();
            values.sort_by(f64::total_cmp);
            values[1]
        });
    }
}

fn with_dummies(data: &Example, rows: &[usize]) -> Example {
    let dummies = Matrix::identity(K).take_rows(rows).entries;
    Example {
        x: [&data.x[..], &dummies].concat(),
        ..data.clone()
    }
}

#[test]
fn the_mean_shift_is_the_likelihood_ratio_of_dummy_moderators() {
    let (data, groups) = (
        example(4, K, 1, 1.0, 0.9),
        Groups::new(&[0, 1, 1, 2, 2, 2, 3]),
    );
    let deviance = |data: &Example| minimum(|tau2| data.regress(tau2).deviance(false), 8.0).1;
    by_group(&data.model(settings("ML")), &groups, |analysis| {
        let tallies = mean_shift(analysis, &replicates(2)).unwrap();
        for (tally, rows) in tallies.iter().zip(groups.iter()) {
            assert_relative(
                tally.observed(),
                deviance(&data) - deviance(&with_dummies(&data, rows)),
                1e-7,
            );
        }
        assert_eq!(mean_shift_df(analysis).unwrap().0, [1.0, 2.0, 3.0, 1.0]);
    });
}

#[test]
fn the_mean_shift_is_referred_to_replicates_without_a_shift() {
    let data = example(5, K, 1, 1.0, 0.9);
    let (tau2, model) = (
        data.tau2(),
        data.model(Settings::new(Estimator::Fixed(data.tau2()))),
    );
    let tallies = by_row(&model, |a| mean_shift(a, &replicates(B))).unwrap();
    check(&tallies[2], &data, &[], |d| {
        d.regress(tau2).q() - with_dummies(d, &[2]).regress(tau2).q()
    });
}

#[test]
fn the_variance_shift_is_the_best_extra_variance_at_the_best_tau2() {
    let mut data = example(6, K, 1, 1.0, 0.9);
    data.y[3] += 6.0;
    let best = |row: usize, extra: f64| {
        let mut wider = data.clone();
        wider.v[row] += extra;
        minimum(|tau2| wider.regress(tau2).deviance(true), 12.0)
    };
    let (extra, lowest) = minimum(|extra| best(3, extra).1, 100.0);
    by_row(&data.model(settings("REML")), |analysis| {
        let tallies = variance_shift(analysis, &replicates(B)).unwrap();
        let (tau2, extras) = variance_shift_estimates(analysis).unwrap();
        assert_relative(tallies[3].observed(), best(3, 0.0).1 - lowest, 1e-8);
        assert_relative(extras[3], extra, 1e-5);
        assert_close(tau2[3], best(3, extra).0, tau2[3] + data.v[3], 1e-5);
        assert_eq!(
            (tallies[3].replicates(), tallies[0].observed(), extras[0]),
            (B, 0.0, 0.0)
        );
    });
}
