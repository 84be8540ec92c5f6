//! The forward search and its envelope.

use crate::groups::Groups;
use crate::testing::counts::PooledRate;
use crate::testing::examples::{example, settings, Example};
use crate::testing::plain::{difference, others};
use crate::testing::{assert_alike, assert_close, assert_relative, by_group, by_row, replicates};
use crate::verbs::forward::envelope::{judge, simulate};
use crate::verbs::forward::monitor::Options;
use crate::verbs::forward::{forward_search, Forward};
use crate::verbs::inference::Test;
use crate::verbs::Analysis;

fn search(analysis: &Analysis) -> Forward {
    let options = Options {
        all_residuals: true,
        ..Options::default()
    };
    forward_search(analysis, &Test::Z, options).unwrap()
}

fn search_rows(data: &Example, method: &str) -> Forward {
    by_row(&data.model(settings(method)), search)
}

fn last_sorted(found: &Forward, count: usize) -> Vec<usize> {
    let mut last = found.path.order[found.path.order.len() - count..].to_vec();
    last.sort_unstable();
    last
}

#[test]
fn each_step_adds_the_closest_row_and_equals_a_plain_fit() {
    let data = example(1, 14, 2, 1.0, 0.6);
    let Forward { path, trace, .. } = search_rows(&data, "DL");
    assert_eq!((path.start, others(14, &path.order).len()), (3, 0));
    for (step, held) in (path.start..14).enumerate() {
        let (outside, later) = (&path.order[held..], &path.order[held + 1..]);
        let (before, after) = (data.without(outside), data.without(later));
        let size = |row: usize| {
            let (residual, variance) = data.predict(&[row], outside);
            residual[0].abs() / variance[(0, 0)].sqrt()
        };
        assert_relative(path.sizes[held], size(outside[0]), 1e-8);
        for &row in later {
            assert!(size(row) > path.sizes[held]);
            assert_relative(trace.residuals[14 * step + row], size(row), 1e-8);
        }
        let (old, new) = (before.fit(), after.fit());
        assert_alike(&trace.estimates[2 * step + 2..][..2], &new.beta, 1e-9);
        assert_relative(trace.se[2 * step + 3].powi(2), new.covariance[(1, 1)], 1e-9);
        assert_close(trace.theta[step + 1], after.tau2(), 1.0, 1e-9);
        assert_relative(trace.qe[step + 1], after.regress(0.0).q(), 1e-8);
        let change = difference(&new.beta, &old.beta);
        let cook = crate::linalg::dot(&change, &new.covariance.inverse().apply(&change));
        assert_relative(trace.cooks_distance[step + 1], cook, 1e-7);
        let ratio = old.covariance.determinant() / new.covariance.determinant();
        assert_relative(trace.covariance_ratio[step + 1], ratio, 1e-8);
    }
}

#[test]
fn a_cluster_of_precise_outliers_enters_last() {
    for (seed, method) in (0..20).zip(["EE", "REML"].into_iter().cycle()) {
        let mut data = example(seed, 20, 1, 0.5, 0.0);
        (0..7).for_each(|row| (data.y[row], data.v[row]) = (8.0 + 0.01 * row as f64, 0.001));
        assert!(last_sorted(&search_rows(&data, method), 7)
            .into_iter()
            .eq(0..7));
    }
}

#[test]
fn outliers_of_high_leverage_enter_last() {
    for seed in 0..20 {
        let mut data = example(seed, 20, 2, 0.5, 0.0);
        (0..3).for_each(|row| (data.y[row], data.x[20 + row]) = (20.0, 8.0 + 0.1 * row as f64));
        assert_eq!(last_sorted(&search_rows(&data, "REML"), 3), [0, 1, 2]);
    }
}

#[test]
fn a_group_that_alone_determines_a_coefficient_is_in_the_start() {
    let mut data = example(3, 16, 1, 0.5, 0.2);
    data.x.extend((0..16).map(|row| f64::from(row == 5)));
    data.y[4] = 30.0;
    let groups = Groups::new(&Vec::from_iter((0..16).map(|row| row / 2)));
    let found = by_group(&data.model(settings("DL")), &groups, search);
    assert!(found.path.order[..found.path.start].contains(&2));
    // The others predict its first row, by a model without the lone coefficient.
    data.x.truncate(16);
    let (residual, variance) = data.predict(&[4], &[4, 5]);
    assert_eq!((found.essential.len(), found.essential[0].0), (1, 2));
    assert_relative(
        found.essential[0].1,
        residual[0] / variance[(0, 0)].sqrt(),
        1e-8,
    );
}

#[test]
fn ties_do_not_depend_on_the_unit() {
    // Each of two levels has two rows, whose residuals are equal in theory.
    let mut data = example(4, 12, 1, 0.5, 0.5);
    data.x
        .extend((0..24).map(|at| f64::from([0, 1, 14, 15].contains(&at))));
    let expected = search_rows(&data, "REML").path.order;
    for unit in [1e-7, 0.3, 7.0, 1e9] {
        let scaled = Example {
            y: data.y.iter().map(|y| y * unit).collect(),
            v: data.v.iter().map(|v| v * unit * unit).collect(),
            ..data.clone()
        };
        assert_eq!(search_rows(&scaled, "REML").path.order, expected);
    }
}

#[test]
fn a_model_without_capabilities_is_searched_from_a_start_that_has_a_fit() {
    let events = [0.0, 0.0, 0.0, 0.0, 40.0, 1.0, 0.0, 2.0, 0.0, 1.0];
    let found = by_row(&PooledRate::new(&events, &[10.0; 10]), search);
    assert_eq!(found.path.order[9], 4);
    assert!(found.trace.status.iter().all(|&status| status == 0.0));
    let rate = found.trace.estimates.last().unwrap().exp();
    assert_relative(rate, 0.44, 1e-12);
}

#[test]
fn each_simulated_path_is_the_search_of_that_replicate() {
    let data = example(5, 10, 2, 1.0, 0.6);
    let simulate = |analysis: &Analysis| simulate(analysis, &replicates(12)).unwrap();
    let simulated = by_row(&data.model(settings("DL")), simulate);
    for (number, path) in simulated.chunks(10).enumerate() {
        let sizes = search_rows(&data.replicate(number, &[]), "DL").path.sizes;
        let expected = Vec::from_iter(sizes.iter().map(|size| size.max(0.0)));
        assert_alike(path, &expected, 1e-8);
    }
}

#[test]
fn the_envelope_leaves_out_its_share_of_exchangeable_paths() {
    let data = example(6, 12, 1, 1.0, 0.6);
    let simulate = |analysis: &Analysis| simulate(analysis, &replicates(100)).unwrap();
    let all = by_row(&data.model(settings("DL")), simulate);
    let goes_beyond = |&number: &usize| {
        let observed = &all[12 * number..][..12];
        let rest = [&all[..12 * number], &all[12 * number + 12..]].concat();
        let out = judge(observed, &rest, 0.1);
        assert!(out.limit[..7].iter().all(|limit| limit.is_infinite()));
        for ((size, limit), &is_beyond) in observed.iter().zip(&out.limit).zip(&out.is_beyond) {
            assert_eq!(is_beyond, size - limit > 1e-12);
        }
        assert_eq!(out.is_beyond.contains(&true), out.p_value <= 0.1);
        out.p_value <= 0.1
    };
    assert_eq!((0..100).filter(goes_beyond).count(), 10);
}
