//! The search for outliers, and the unusual groups that share its replicates.

use crate::groups::Groups;
use crate::model::ChiSquare;
use crate::testing::examples::{example, settings, Example};
use crate::testing::plain::{others, quantile};
use crate::testing::{assert_relative, by_group, by_row, replicates};
use crate::verbs::outliers::{deviate, judge, search, simulate_paths};
use crate::verbs::unusual;

/// Removes the largest standardized residual, and records its deleted residual.
fn path(data: &Example, steps: usize) -> Vec<(usize, f64)> {
    let mut removed = Vec::new();
    let step = |_| {
        let (left, fit) = (others(data.y.len(), &removed), data.without(&removed).fit());
        let variances = fit.residual_map().around(&fit.sigma);
        let size = |at: usize| fit.residuals[at].powi(2) / variances[(at, at)];
        let row = left[(0..left.len())
            .max_by(|&a, &b| size(a).total_cmp(&size(b)))
            .unwrap()];
        removed.push(row);
        let (residual, variance) = data.predict(&[row], &removed);
        (row, residual[0].abs() / variance[(0, 0)].sqrt())
    };
    (0..steps).map(step).collect()
}

#[test]
fn each_path_is_that_of_plain_refits() {
    let data = example(1, 10, 2, 1.0, 0.6);
    by_row(&data.model(settings("DL")), |analysis| {
        let (found, expected) = (search(analysis, 3), path(&data, 3));
        let simulated = simulate_paths(analysis, 3, &replicates(15), 0)
            .unwrap()
            .paths;
        for step in 0..3 {
            assert_eq!(found[step].0, expected[step].0);
            assert_relative(found[step].1, expected[step].1, 1e-8);
            for b in 0..15 {
                assert_relative(
                    simulated[3 * b + step],
                    path(&data.replicate(b, &[]), 3)[step].1,
                    1e-8,
                );
            }
        }
    });
}

#[test]
fn two_outliers_that_mask_each_other_get_westfall_and_youngs_p_value() {
    let mut data = example(2, 16, 1, 0.5, 0.0);
    (data.y[3], data.y[9]) = (9.0, 9.5);
    by_row(&data.model(settings("DL")), |analysis| {
        let found = search(analysis, 4);
        let simulated = simulate_paths(analysis, 4, &replicates(199), 0)
            .unwrap()
            .paths;
        let verdict = judge(analysis, &found, &simulated, 0.05);
        let observed: Vec<f64> = found.iter().map(|step| step.1).collect();
        let paths: Vec<&[f64]> = simulated.chunks(4).chain([&observed[..]]).collect();
        let rank = |path: &[f64], step: usize| {
            (1 + usize::from(step > 0))
                * paths
                    .iter()
                    .filter(|other| other[step] >= path[step])
                    .count()
        };
        let best: Vec<usize> = paths
            .iter()
            .map(|path| (0..4).map(|step| rank(path, step)).min().unwrap())
            .collect();
        for step in 0..4 {
            let as_extreme = best.iter().filter(|&&best| best <= rank(&observed, step));
            assert_eq!(
                verdict.step_p_values[step],
                as_extreme.count() as f64 / 200.0
            );
            assert_eq!(
                observed[step] > verdict.envelope[step],
                verdict.step_p_values[step] <= 0.05
            );
        }
        assert_eq!(verdict.is_outlier, [true, true, false, false]);
        let (residual, variance) = data.predict(&[found[0].0], &[3, 9]);
        assert_relative(
            verdict.final_sizes[0],
            residual[0] / variance[(0, 0)].sqrt(),
            1e-8,
        );
    });
}

#[test]
fn chi_squares_with_one_tail_probability_have_nearly_one_deviate() {
    // The 95% points.
    for (df, value) in [
        (1, 3.841459),
        (2, 5.991465),
        (5, 11.070498),
        (30, 43.772972),
    ] {
        assert_relative(deviate(ChiSquare { value, df }), 1.959964, 0.015);
    }
    assert!(deviate(ChiSquare::NONE).is_nan());
}

#[test]
fn a_row_has_two_limits_and_a_cluster_has_one() {
    let (data, groups) = (
        example(3, 8, 1, 1.0, 2.0),
        Groups::new(&[0, 1, 1, 1, 2, 3, 4, 5]),
    );
    let (simulated, out) = by_group(&data.model(settings("DL")), &groups, |analysis| {
        let simulated = simulate_paths(analysis, 1, &replicates(50), 40)
            .unwrap()
            .statistics;
        let out = unusual::judge(analysis, &simulated, 0.1);
        (simulated, out)
    });
    let limit = |probability, statistic: &dyn Fn(&Example) -> f64| {
        quantile(
            &Vec::from_iter((0..40).map(|b| statistic(&data.replicate(b, &[])))),
            probability,
        )
    };
    let misfit = |data: &Example| {
        let (residuals, covariance) = data.predict(&[1, 2, 3], &[1, 2, 3]);
        deviate(ChiSquare {
            value: covariance.inverse().form(&residuals),
            df: 3,
        })
    };
    assert_relative(out.limits[0].lower, limit(0.05, &|d| d.rstudent(0)), 1e-8);
    assert_relative(out.limits[0].upper, limit(0.95, &|d| d.rstudent(0)), 1e-8);
    assert_relative(out.limits[1].upper, limit(0.9, &misfit), 1e-8);
    assert_relative(
        out.limits[7].lower,
        limit(0.1, &|d| d.covratio(&[1, 2, 3])),
        1e-8,
    );
    assert!(out.limits[1].lower.is_nan() && out.limits[7].upper.is_nan());
    let outside = |values: &[f64], at: usize| {
        values[at] < out.limits[at].lower || values[at] > out.limits[at].upper
    };
    let flagged = |values| {
        (0..6)
            .filter(|&g| outside(values, g) || outside(values, 6 + g))
            .count()
    };
    assert_eq!(
        out.by_chance,
        simulated.chunks(12).map(flagged).sum::<usize>() as f64 / 40.0
    );
}
