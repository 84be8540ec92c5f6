//! GOSH and the tipping set.

use crate::testing::examples::{example, settings, Example};
use crate::testing::plain::{all_sets, others};
use crate::testing::{assert_relative, by_row, control};
use crate::verbs::gosh::{fill_membership, fit_subsets, split, Subsets};
use crate::verbs::inference::Test;
use crate::verbs::tipping::{tipping_set, Answer, Criterion, Question};

/// The groups that each subset holds.
fn members(subsets: &Subsets, groups: usize) -> Vec<Vec<usize>> {
    let mut columns = vec![vec![0; subsets.count()]; groups];
    fill_membership(
        subsets,
        columns.iter_mut().map(Vec::as_mut_slice).collect(),
        control(),
    );
    let held = |at: usize| (0..groups).filter(|&g| columns[g][at] == 1).collect();
    (0..subsets.count()).map(held).collect()
}

#[test]
fn gosh_fits_the_subsets_that_it_lists() {
    let data = example(1, 7, 2, 1.0, 0.9);
    for subsets in [Subsets::all(7, 3), Subsets::sample(7, 3, 60, 1)] {
        // The first five belong to another node of a cluster.
        let mut columns = vec![vec![0.0; subsets.count() - 5]; 7];
        let out = columns.iter_mut().map(Vec::as_mut_slice).collect();
        by_row(&data.model(settings("DL")), |a| {
            fit_subsets(a, &subsets, 5, f64::NAN, out)
        });
        for (at, kept) in members(&subsets, 7)[5..].iter().enumerate() {
            let rest = data.without(&others(7, kept));
            let expected = [
                (0, kept.len() as f64),
                (1, rest.regress(0.0).q()),
                (4, rest.tau2()),
                (6, rest.fit().beta[1]),
            ];
            for (column, value) in expected {
                assert_relative(columns[column][at], value, 1e-7);
            }
        }
    }
}

#[test]
fn gosh_lists_every_subset_once_or_draws_them_evenly() {
    let mut sets = all_sets(5);
    sets.retain(|set| set.len() >= 2);
    assert_eq!(members(&Subsets::all(5, 2), 5), sets);
    let drawn = members(&Subsets::sample(5, 2, 400 * sets.len(), 1), 5);
    for set in &sets {
        // Four standard errors.
        assert_relative(
            drawn.iter().filter(|&other| other == set).count() as f64,
            400.0,
            0.2,
        );
    }
}

#[test]
fn a_split_is_a_standardized_difference_of_means() {
    let values = [1.0, 3.0, f64::NAN, 6.0, 8.0, 10.0].map(|value| 1e9 + value);
    let [without, with, size] = split(&values, &[0, 0, 0, 1, 1, 1]);
    assert_eq!((without, with), (1e9 + 2.0, 1e9 + 8.0));
    assert_relative(size, 6.0 / 2.0_f64.sqrt(), 1e-12);
}

/// -1, 0 or 1, by the z test at 5%.
fn verdict(data: &Example, threshold: f64) -> f64 {
    let fit = data.fit();
    let z = (fit.beta[0] - threshold) / fit.covariance[(0, 0)].sqrt();
    z.signum() * f64::from(z.abs() >= 1.959963984540054)
}

fn tip(data: &Example, threshold: f64, budget: usize) -> Answer {
    let question = Question {
        test: &Test::Z,
        contrast: &[1.0],
        criterion: Criterion::Significance { alpha: 0.05 },
        threshold,
        moving_threshold: None,
        largest: 4,
        budget,
    };
    by_row(&data.model(settings("DL")), |a| tipping_set(a, &question)).unwrap()
}

#[test]
fn the_tipping_set_is_that_of_a_search_of_all_sets() {
    let mut sizes = Vec::new();
    for (seed, threshold) in (0..4).flat_map(|seed| [(seed, -0.3), (seed, 0.4)]) {
        let (data, mut sets) = (example(seed, 8, 1, 1.0, 0.4), all_sets(8));
        let all = verdict(&data, threshold);
        sets.retain(|set| set.len() <= 4 && verdict(&data.without(set), threshold) != all);
        let (answer, size) = (
            tip(&data, threshold, 1000),
            sets.first().map_or(0, Vec::len),
        );
        sets.retain(|set| set.len() == size);
        assert_eq!(answer.alternatives.unwrap_or(0), sets.len());
        assert!(sets.contains(&answer.set) || (size == 0 && answer.set.is_empty()));
        sizes.push(size);
    }
    assert!(sizes.iter().any(|&size| size > 1));
}

#[test]
fn a_set_found_without_enumeration_tips_and_has_nothing_to_spare() {
    let data = example(5, 20, 1, 1.0, 0.2);
    let fit = data.fit();
    let threshold = fit.beta[0] - 2.9 * fit.covariance[(0, 0)].sqrt();
    let answer = tip(&data, threshold, 0);
    assert!(answer.set.len() > 1 && answer.alternatives.is_none());
    assert_eq!(verdict(&data.without(&answer.set), threshold), 0.0);
    for at in 0..answer.set.len() {
        let fewer = [&answer.set[..at], &answer.set[at + 1..]].concat();
        assert_eq!(verdict(&data.without(&fewer), threshold), 1.0);
    }
}
