//! Deletions that share their work, against refits that make their own searches.

use super::*;
use crate::control::Crew;
use crate::model::{Fitted, Status};
use crate::random::normal;

const ROWS: usize = 1200;

fn grouping(structure: Structure, outer: impl Fn(usize) -> usize, count: usize) -> Term<'static> {
    let levels = if structure == Structure::Intercept {
        1
    } else {
        2
    };
    Term {
        outer: (0..ROWS).map(outer).collect(),
        inner: (0..ROWS).map(|row| row % levels).collect(),
        levels,
        ..term(structure, |_| 0, count)
    }
}

fn intercept(outer: impl Fn(usize) -> usize) -> Term<'static> {
    grouping(Structure::Intercept, outer, 1)
}

/// Data with one moderator, which lack the heterogeneity of a study or a row if its `sd` is 0.
struct Data {
    x: Vec<f64>,
    y: Vec<f64>,
    v: Vec<f64>,
}

impl Data {
    fn new(study_sd: f64, row_sd: f64) -> Self {
        let (given, mut stream) = (example(8, ROWS, 2, 1.0, 0.0), stream(8, 1));
        let shared: Vec<f64> = (0..ROWS).map(|_| normal(&mut stream)).collect();
        let effect = |row: usize| {
            let own = (0.8 * given.v[row] + row_sd * row_sd).sqrt() * normal(&mut stream);
            own + study_sd * shared[row / 4] + 0.4 * shared[500 + row % 23] * study_sd
        };
        Self {
            y: (0..ROWS).map(effect).collect(),
            x: given.x,
            v: given.v,
        }
    }
}

fn crew() -> Crew<'static> {
    Crew {
        control: control(),
        alone: true,
    }
}

fn assert_same_fit(found: &Fit, expected: &Fit) {
    assert_eq!(
        (found.status, found.usable),
        (expected.status, expected.usable)
    );
    if !expected.usable {
        return;
    }
    let p = expected.beta.len();
    for (&found, &expected) in found.theta.iter().zip(&expected.theta) {
        assert_close(found, expected, 0.1, 1e-6);
    }
    for j in 0..p {
        let variance = expected.covariance[j * p + j];
        assert_close(found.beta[j], expected.beta[j], variance.sqrt(), 1e-6);
        assert_relative(found.covariance[j * p + j], variance, 1e-6);
    }
    assert_relative(found.qe, expected.qe, 1e-10);
}

/// Compares a sample of the deletions, and returns the share of all that some table answered.
fn compare(model: &Block, groups: &Groups) -> f64 {
    let [shared, plain] = [(); 2].map(|()| BlockFit::new(model, model.design.y.clone(), false));
    shared.expect_deletions(groups, true, crew());
    let (mut found, mut expected) = (plain.full.clone(), plain.full.clone());
    let (mut quick, mut own) = (shared.refitter(), plain.refitter());
    for rows in groups.iter().step_by(1 + groups.count() / 40) {
        let mut both = |without: &[usize], hold: Option<&[f64]>| {
            let request = Refit {
                hold,
                heterogeneity: true,
                ..Refit::without(without)
            };
            quick.refit(request, &mut found);
            own.refit(request, &mut expected);
            assert_same_fit(&found, &expected);
            expected.theta.clone()
        };
        let theta = both(rows, None);
        both(rows, Some(&plain.full.theta));
        both(&[], Some(&theta));
    }
    let work = shared.shared.get().unwrap();
    let answered = (0..groups.count()).filter(|&group| work.solution(0, group).is_some());
    answered.count() as f64 / groups.count() as f64
}

fn covariance(terms: Vec<Term<'_>>, restricted: bool) -> Covariance<'_> {
    Covariance {
        blocks: Vec::new(),
        terms,
        restricted,
        most_dense_rows: 100,
    }
}

fn groups_by(code: fn(usize) -> usize) -> Groups {
    Groups::new(&Vec::from_iter((0..ROWS).map(code)))
}

#[test]
fn tabled_deletions_equal_refits_in_nested_crossed_and_multivariate_models() {
    let (data, related) = (Data::new(0.6, 0.5), relatedness(23));
    let phylogeny = Term {
        correlation: Some(&related),
        ..intercept(|row| row % 23)
    };
    let models = [
        vec![intercept(|row| row / 4), intercept(|row| row)],
        vec![
            intercept(|row| row / 12),
            intercept(|row| row / 4),
            intercept(|row| row),
        ],
        vec![intercept(|row| row / 4), intercept(|row| row % 23)],
        vec![intercept(|row| row / 4), intercept(|row| row), phylogeny],
        vec![grouping(Structure::Unstructured, |row| row / 4, 3)],
    ];
    for (at, terms) in models.into_iter().enumerate() {
        let covariance = covariance(terms, at % 2 == 0);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        // Single rows, whole studies, and pairs of rows from two studies.
        for groups in [
            groups_by(|row| row),
            groups_by(|row| row / 4),
            groups_by(|row| row % 600),
        ] {
            let share = compare(&model, &groups);
            assert!(share > 0.8 || groups.count() < ROWS, "model {at}: {share}");
        }
    }
}

#[test]
fn tabled_deletions_equal_refits_with_blocks_of_v() {
    let data = Data::new(0.6, 0.5);
    let entry = |first: usize, i: usize| {
        (data.v[first + i / 4] * data.v[first + i % 4]).sqrt() * if i % 5 == 0 { 1.0 } else { 0.5 }
    };
    let matrices =
        Vec::from_iter((0..ROWS / 4).map(|b| Vec::from_iter((0..16).map(|i| entry(4 * b, i)))));
    for second in [intercept(|row| row), intercept(|row| row % 23)] {
        let mut covariance = covariance(vec![intercept(|row| row / 4), second], true);
        for (b, matrix) in matrices.iter().enumerate() {
            covariance.blocks.push(KnownBlock {
                rows: Vec::from_iter(4 * b..4 * b + 4),
                matrix,
            });
        }
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        for groups in [
            groups_by(|row| row),
            groups_by(|row| row / 4),
            groups_by(|row| row / 2),
        ] {
            assert!(compare(&model, &groups) > 0.8);
        }
    }
}

#[test]
fn tabled_deletions_equal_refits_on_and_near_a_boundary() {
    let covariance = covariance(vec![intercept(|row| row / 4), intercept(|row| row)], true);
    let is_zero = |row_sd: f64| {
        let data = Data::new(0.6, row_sd);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        let full = model.fit().full().clone();
        full.theta[1] == 0.0
    };
    // Between these lies the spread of the rows at which their variance leaves zero.
    let (mut low, mut high) = (0.0, 1.0);
    assert!(is_zero(low) && !is_zero(high));
    for _ in 0..14 {
        let middle = (low + high) / 2.0;
        *(if is_zero(middle) { &mut low } else { &mut high }) = middle;
    }
    for row_sd in [0.0, low, high] {
        let data = Data::new(0.6, row_sd);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        assert!(compare(&model, &groups_by(|row| row)) > 0.8);
    }
}

#[test]
fn a_gross_outlier_and_a_lost_coefficient_are_left_to_refits_of_their_own() {
    let mut data = Data::new(0.6, 0.5);
    data.y[0] = 1e3;
    data.x.extend((0..ROWS).map(|row| f64::from(row == 31)));
    let covariance = covariance(vec![intercept(|row| row / 4), intercept(|row| row)], true);
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
    // The sample of `compare` has rows 0 and 31.
    let share = compare(&model, &groups_by(|row| row));
    assert!(share > 0.8 && share < 1.0);
    let mut fit = model.fit().full().clone();
    model
        .fit()
        .refitter()
        .refit(Refit::without(&[31]), &mut fit);
    assert_eq!(fit.status, Status::Inestimable);
}

#[test]
fn deletions_move_to_the_other_of_two_peaks() {
    // Precise studies that agree and imprecise ones that do not give a peak at zero and one beyond.
    let v = Vec::from_iter((0..ROWS).map(|row| if row % 4 == 0 { 1.0 } else { 1e-3 }));
    let (covariance, x) = (
        covariance(vec![intercept(|row| row)], true),
        vec![1.0; ROWS],
    );
    let effects = |spread: f64| {
        let mut stream = stream(2, 0);
        let sd = |v: f64| if v == 1.0 { spread } else { 0.9 * v.sqrt() };
        Vec::from_iter(v.iter().map(|&v| sd(v) * normal(&mut stream)))
    };
    let is_zero = |spread: f64| {
        let model = Block::new(&x, &effects(spread), &v, &covariance, None, control()).unwrap();
        let full = model.fit().full().clone();
        full.theta[0] == 0.0
    };
    let (mut low, mut high) = (1.0, 20.0);
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        *(if is_zero(middle) { &mut low } else { &mut high }) = middle;
    }
    let model = Block::new(&x, &effects(low), &v, &covariance, None, control()).unwrap();
    let (fitted, groups) = (
        BlockFit::new(&model, model.design.y.clone(), false),
        groups_by(|row| row),
    );
    assert_eq!(fitted.peaks.len(), 2);
    assert!(compare(&model, &groups) > 0.8);
    fitted.expect_deletions(&groups, true, crew());
    let (mut fit, mut refitter) = (fitted.full.clone(), fitted.refitter());
    let mut beyond = |rows| {
        refitter.refit(Refit::without(rows), &mut fit);
        fit.theta[0] > 1.0
    };
    let count = groups.iter().filter(|rows| beyond(rows)).count();
    assert!(count > ROWS / 10 && count < ROWS - ROWS / 10, "{count}");
}

#[test]
fn deletions_that_follow_others_equal_refits() {
    let data = Data::new(0.6, 0.5);
    for second in [intercept(|row| row), intercept(|row| row % 23)] {
        let covariance = covariance(vec![intercept(|row| row / 4), second], true);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        for groups in [groups_by(|row| row), groups_by(|row| row / 2)] {
            let (fitted, mut gone) = (model.fit(), Vec::new());
            fitted.expect_deletions(&groups, true, crew());
            groups.rows_of(&[3, 4, 90, 17], &mut gone);
            let (mut found, mut expected) = (fitted.full().clone(), fitted.full().clone());
            fitted.refitter().refit(Refit::without(&gone), &mut found);
            let near = found.theta.clone();
            let further =
                (fitted.expect_further_deletions(&groups, (&gone, &near), crew())).unwrap();
            for group in [0, 2, 5, 16, 91, 500] {
                let rows = [&gone[..], groups.rows(group)].concat();
                let request = Refit {
                    heterogeneity: true,
                    ..Refit::without(&rows)
                };
                further.refitter().refit(
                    Refit {
                        near: Some(&near),
                        ..request
                    },
                    &mut found,
                );
                fitted.refitter().refit(request, &mut expected);
                assert_same_fit(&found, &expected);
            }
        }
    }
}

#[test]
fn a_tiny_variance_between_a_few_large_clusters_is_tabled_too() {
    // With no other heterogeneity, the deviance bends within a tiny range of that variance.
    let mut data = Data::new(0.0, 0.0);
    (0..ROWS).for_each(|row| data.y[row] += 0.03 * f64::from(row % 3 == 0));
    let covariance = covariance(vec![intercept(|row| row % 3)], true);
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
    assert!(compare(&model, &groups_by(|row| row)) > 0.95);
}
