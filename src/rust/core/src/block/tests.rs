use super::term::Structure;
use super::*;
use crate::linalg::dense::invert;
use crate::linalg::{bilinear, product};
use crate::model::{Fit, Refit};
use crate::random::stream;
use crate::testing::assert_close;
use crate::testing::examples::example;

const K: usize = 24;

fn term(structure: Structure, outer: impl Fn(usize) -> usize, components: usize) -> Term<'static> {
    Term {
        structure,
        outer: (0..K).map(outer).collect(),
        inner: (0..K).map(|row| row % 3).collect(),
        levels: if structure == Structure::Intercept {
            1
        } else {
            3
        },
        loadings: None,
        correlation: None,
        fixed: vec![f64::NAN; components],
    }
}

/// Runs `check` on nested, crossed and multivariate models whose `V` has blocks of four rows.
fn for_each_model(check: impl Fn(&Block, &[f64])) {
    let (data, control) = (example(3, K, 2, 1.0, 0.7), Control::new(1, &|_| true));
    let block = |start: usize| {
        let entry = |i: usize| {
            (data.v[start + i / 4] * data.v[start + i % 4]).sqrt()
                * if i % 5 == 0 { 1.0 } else { 0.6 }
        };
        (0..16).map(entry).collect::<Vec<f64>>()
    };
    let matrices: Vec<_> = (0..K).step_by(4).map(block).collect();
    let intercept = |outer: fn(usize) -> usize| term(Structure::Intercept, outer, 1);
    let cases = [
        (
            vec![intercept(|r| r / 8), intercept(|r| r / 4), intercept(|r| r)],
            vec![0.2, 0.1, 0.3],
        ),
        (
            vec![intercept(|r| r / 4), intercept(|r| r % 5)],
            vec![0.2, 0.1],
        ),
        (
            vec![term(Structure::CompoundSymmetric, |r| r / 4, 2)],
            vec![0.3, -0.2],
        ),
        (
            vec![
                term(Structure::Unstructured, |r| r / 4, 6),
                intercept(|r| r / 12),
            ],
            vec![0.3, 0.1, 0.2, 0.5, -0.2, 0.1, 0.1],
        ),
    ];
    for (terms, theta) in cases {
        let known = |(b, matrix): (usize, &'_ Vec<f64>)| {
            ((4 * b..4 * b + 4).collect::<Vec<_>>(), matrix.clone())
        };
        let known: Vec<_> = matrices.iter().enumerate().map(known).collect();
        let covariance = Covariance {
            blocks: known
                .iter()
                .map(|(rows, matrix)| KnownBlock {
                    rows: rows.clone(),
                    matrix,
                })
                .collect(),
            terms,
            restricted: true,
            most_dense_rows: K,
        };
        check(
            &Block::new(&data.x, &data.y, &data.v, &covariance, None, &control).unwrap(),
            &theta,
        );
    }
}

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
        let fitted = BlockFit::new(model, model.design.y.clone());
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
        let (simulator, mut draws) = (model.errors(theta).unwrap(), vec![0.0; DRAWS * K]);
        for (replicate, y) in draws.chunks_exact_mut(K).enumerate() {
            simulator(&mut stream(1, replicate), y);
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

#[test]
fn a_refit_from_the_previous_estimates_reaches_the_same_peak() {
    const ROWS: usize = 90;
    let (data, control) = (example(5, ROWS, 2, 1.0, 0.7), Control::new(1, &|_| true));
    let intercept = |size: usize| Term {
        outer: (0..ROWS).map(|row| row / size).collect(),
        inner: vec![0; ROWS],
        ..term(Structure::Intercept, |_| 0, 1)
    };
    let covariance = Covariance {
        blocks: Vec::new(),
        terms: vec![intercept(3), intercept(1)],
        restricted: true,
        most_dense_rows: ROWS,
    };
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, &control).unwrap();
    let fitted = model.fit();
    let mut rows = Vec::from_iter(0..ROWS);
    rows.sort_by(|&a, &b| model.design.y[b].abs().total_cmp(&model.design.y[a].abs()));
    let (mut quick, mut full) = (fitted.full().clone(), fitted.full().clone());
    for count in 1..=18 {
        let (previous, request) = (quick.theta.clone(), Refit::without(&rows[..count]));
        let near = Some(&previous[..]);
        fitted
            .refitter()
            .refit(Refit { near, ..request }, &mut quick);
        fitted.refitter().refit(request, &mut full);
        assert!(quick.is_ok() && quick.theta != previous);
        for (&quick, &full) in quick.theta.iter().zip(&full.theta) {
            assert_close(quick, full, 1.0, 1e-6);
        }
    }
}
