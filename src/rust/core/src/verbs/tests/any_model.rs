//! The verbs on a model that offers only what [`crate::model`] requires.

use super::{assert_tally, DETAILED};
use crate::groups::Groups;
use crate::model::Status;
use crate::random::stream;
use crate::testing::counts::PooledRate;
use crate::testing::plain::{all_sets, others, quantile, take};
use crate::testing::{assert_relative, by_group, by_row, replicates};
use crate::verbs::bootstrap::{from_deleted_fits, from_full_fit};
use crate::verbs::envelope::{envelope, Quantity};
use crate::verbs::gosh::{fit_subsets, Subsets};
use crate::verbs::inference::{Correction, Test};
use crate::verbs::influence::influence;
use crate::verbs::leave_one_out::leave_one_out;
use crate::verbs::tipping::{tipping_set, Criterion, Question};
use crate::verbs::{outliers, residuals, shift, unusual, Refusal};
use rand::Rng;
use rand_distr::Poisson;

const K: usize = 8;
/// Study 2 has three times the rate of the others, and study 5 is most of the evidence.
const EVENTS: [f64; K] = [11.0, 19.0, 47.0, 26.0, 7.0, 205.0, 16.0, 33.0];
const TIMES: [f64; K] = [101.3, 212.9, 149.1, 243.7, 88.3, 2011.9, 171.1, 297.7];

fn model() -> PooledRate {
    PooledRate::new(&EVENTS, &TIMES)
}

/// The log rate and its variance.
fn pool(events: &[f64], without: &[usize]) -> (f64, f64) {
    let sum = |values| take(values, &others(K, without)).iter().sum::<f64>();
    ((sum(events) / sum(&TIMES)).ln(), 1.0 / sum(events))
}

fn z(events: &[f64], row: usize, without: &[usize]) -> f64 {
    let (log_rate, variance) = pool(events, without);
    let mean = TIMES[row] * log_rate.exp();
    (events[row].sqrt() - mean.sqrt()) / (0.25 + 0.25 * mean * variance).sqrt()
}

fn covratio(events: &[f64], row: usize) -> f64 {
    pool(events, &[row]).1 / pool(events, &[]).1
}

/// A statistic of each replicate of the fit without these rows.
fn simulated(count: usize, without: &[usize], statistic: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let rate = pool(&EVENTS, without).0.exp();
    let replicate = |number| {
        let mut stream = stream(replicates(count).seed, number);
        statistic(&TIMES.map(|time| stream.sample(Poisson::new(time * rate).unwrap())))
    };
    (0..count).map(replicate).collect()
}

fn path(events: &[f64], steps: usize) -> Vec<(usize, f64)> {
    let mut removed: Vec<usize> = Vec::new();
    let step = |_| {
        let size = |row| (row, z(events, row, &[&removed[..], &[row]].concat()).abs());
        let sizes = others(K, &removed).into_iter().map(size);
        let worst = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        removed.push(worst.0);
        worst
    };
    (0..steps).map(step).collect()
}

#[test]
fn influence_gives_all_but_the_linear_measures() {
    let out = by_row(&model(), |a| influence(a, DETAILED, 0..K)).unwrap();
    let (full, variance) = pool(&EVENTS, &[]);
    for row in 0..K {
        let (change, z) = (full - pool(&EVENTS, &[row]).0, z(&EVENTS, row, &[row]));
        assert_eq!(out.status.get(row), 0.0);
        assert_relative(out.rstudent.get(row), z, 1e-10);
        assert_relative(out.residual.get(row) / out.residual_se.get(row), z, 1e-10);
        assert_relative(out.multivariate.chi_square.get(row), z * z, 1e-10);
        assert_relative(
            out.cooks_distance.get(row),
            change * change / variance,
            1e-10,
        );
        assert_relative(out.dfbetas[0].get(row), change / variance.sqrt(), 1e-10);
        assert_relative(out.covariance_ratio.get(row), covratio(&EVENTS, row), 1e-10);
        for absent in [
            &out.hat,
            &out.weight,
            &out.dffits,
            &out.baujat_x,
            &out.baujat_y,
        ] {
            assert!(absent.get(row).is_nan());
        }
    }
    // Cook's distance and DFBETAS.
    assert_eq!((out.rules.get(2), out.rules.get(0)), (10.0, 0.0));
}

#[test]
fn a_deletion_without_a_fit_keeps_its_status() {
    let model = PooledRate::new(&[0.0, 4.0, 0.0], &[1.0, 2.0, 3.0]);
    let out = by_row(&model, |a| influence(a, DETAILED, 0..3)).unwrap();
    assert_eq!(
        out.status.into_vec(),
        [0.0, Status::Degenerate as u8 as f64, 0.0]
    );
    assert!(out.cooks_distance.get(1).is_nan());
}

#[test]
fn leave_one_out_pools_the_other_groups() {
    let groups = Groups::new(&[0, 1, 2, 3, 0, 1, 2, 3]);
    let out = by_group(&model(), &groups, |a| {
        leave_one_out(a, &Test::Z, (&[1.0], &[]), true, 0..4)
    })
    .unwrap();
    for (group, rows) in groups.iter().enumerate() {
        let (log_rate, variance) = pool(&EVENTS, rows);
        assert_relative(out.estimate[0].get(group), log_rate, 1e-12);
        assert_relative(out.se[0].get(group), variance.sqrt(), 1e-12);
    }
}

#[test]
fn gosh_pools_every_subset() {
    let mut columns = vec![vec![0.0; 255]; 5];
    let out = columns.iter_mut().map(Vec::as_mut_slice).collect();
    by_row(&model(), |a| {
        fit_subsets(a, &Subsets::all(K, 1), 0, -1.0, out)
    });
    for (at, kept) in all_sets(K).iter().enumerate() {
        assert_eq!((columns[0][at], columns[1][at]), (kept.len() as f64, -1.0));
        assert_relative(columns[4][at], pool(&EVENTS, &others(K, kept)).0, 1e-12);
    }
}

#[test]
fn the_bootstrap_draws_counts() {
    let full = by_row(&model(), |a| from_full_fit(a, &replicates(60), DETAILED));
    let deleted = by_row(&model(), |a| {
        from_deleted_fits(a, &replicates(60), DETAILED)
    });
    for row in 0..K {
        let (z, ratio) = (|e: &[f64]| z(e, row, &[row]), |e: &[f64]| covratio(e, row));
        assert_tally(&full[row], z(&EVENTS), &simulated(60, &[], z));
        assert_tally(&deleted[row], z(&EVENTS), &simulated(60, &[row], z));
        assert_relative(
            full[K + row].lower_quantile(0.1),
            quantile(&simulated(60, &[], ratio), 0.1),
            1e-10,
        );
        assert_eq!(full[2 * K + row].replicates(), 0);
    }
}

#[test]
fn the_envelope_ranks_deleted_residuals() {
    let tallies = by_row(&model(), |a| {
        envelope(a, Quantity::Deleted, K, &replicates(60))
    })
    .unwrap();
    let largest = |e: &[f64]| (0..K).map(|row| z(e, row, &[row])).fold(f64::MIN, f64::max);
    assert_tally(
        &tallies[K - 1],
        largest(&EVENTS),
        &simulated(60, &[], largest),
    );
}

#[test]
fn the_search_for_outliers_deletes_each_candidate() {
    by_row(&model(), |analysis| {
        let found = outliers::search(analysis, 3);
        for (found, expected) in found.iter().zip(path(&EVENTS, 3)) {
            assert_eq!(found.0, expected.0);
            assert_relative(found.1, expected.1, 1e-10);
        }
        let paths = outliers::simulate_paths(analysis, 3, &replicates(199), 0)
            .unwrap()
            .paths;
        for (at, size) in simulated(199, &[], |e| path(e, 3)[2].1)
            .into_iter()
            .enumerate()
        {
            assert_relative(paths[3 * at + 2], size, 1e-10);
        }
        let verdict = outliers::judge(analysis, &found, &paths, 0.05);
        assert_eq!(
            (found[0].0, verdict.is_outlier),
            (2, vec![true, false, false])
        );
    });
}

#[test]
fn a_model_that_cannot_be_simulated_has_no_paths_to_compare_with() {
    let model = PooledRate::new(&[3.0, 4.0, 0.0], &[1.0, 2.0, 0.0]);
    let refusal = by_row(&model, |a| {
        outliers::simulate_paths(a, 1, &replicates(9), 0).err()
    });
    assert_eq!(refusal, Some(Refusal::Unfitted(Status::Degenerate)));
}

#[test]
fn unusual_studies_have_limits_of_their_own() {
    let out = by_row(&model(), |analysis| {
        let simulated = outliers::simulate_paths(analysis, 1, &replicates(80), 80).unwrap();
        unusual::judge(analysis, &simulated.statistics, 0.1)
    });
    for row in 0..K {
        let residuals = simulated(80, &[], |e| z(e, row, &[row]));
        assert_relative(out.limits[row].lower, quantile(&residuals, 0.05), 1e-10);
        assert_relative(out.limits[row].upper, quantile(&residuals, 0.95), 1e-10);
        let ratios = simulated(80, &[], |e| covratio(e, row));
        assert_relative(out.limits[K + row].lower, quantile(&ratios, 0.1), 1e-10);
    }
    assert!(out.limits[2].exclude(out.limits[2].observed));
}

fn question(test: &Test) -> Question<'_> {
    Question {
        test,
        contrast: &[1.0],
        criterion: Criterion::Side,
        threshold: 0.0995_f64.ln(),
        moving_threshold: None,
        largest: 4,
        budget: 1000,
    }
}

#[test]
fn the_tipping_set_is_the_smallest() {
    let question = question(&Test::Z);
    let answer = by_row(&model(), |a| tipping_set(a, &question)).unwrap();
    let mut tipping = all_sets(K);
    tipping.retain(|set| pool(&EVENTS, set).0 < question.threshold);
    assert!(tipping[0].len() > 1);
    assert!(tipping.contains(&answer.set) && answer.set.len() == tipping[0].len());
}

#[test]
fn a_verb_that_needs_a_capability_says_so() {
    let (robust, few) = (
        Test::Robust(Correction::Cr1, Groups::single_rows(K)),
        replicates(5),
    );
    let refusals = by_row(&model(), |a| {
        [
            a.projection().err(),
            a.blups().err(),
            residuals::standardized(a).err(),
            residuals::whitened(a).err(),
            shift::mean_shift_df(a).err(),
            shift::mean_shift(a, &few).err(),
            shift::variance_shift(a, &few).err(),
            shift::variance_shift_estimates(a).err(),
            envelope(a, Quantity::Standardized, K, &few).err(),
            envelope(a, Quantity::RandomEffects, K, &few).err(),
            leave_one_out(a, &robust, (&[1.0], &[]), true, 0..K).err(),
            tipping_set(a, &question(&robust)).err(),
        ]
    });
    for refusal in refusals {
        assert!(matches!(refusal, Some(Refusal::Unsupported(_))));
    }
}
