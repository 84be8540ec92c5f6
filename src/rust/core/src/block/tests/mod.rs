//! The models that the tests of the block model share.

mod passes;
mod searches;
mod shared_work;
mod small_problems;
mod structures;

use super::decay::Decay;
use super::likelihood::Terms;
use super::roles::Role;
use super::term::Structure;
use super::*;
use crate::groups::Groups;
use crate::linalg::dense::invert;
use crate::linalg::{bilinear, dot, product};
use crate::model::{Fit, Refit, Status};
use crate::random::stream;
use crate::testing::examples::example;
use crate::testing::matrix::Matrix;
use crate::testing::plain::{others, take, Regression};
use crate::testing::{assert_alike, assert_close, assert_relative, by_group, by_row, control};
use crate::verbs::influence::{influence, Options};
use crate::verbs::residuals::whitened;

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
        places: None,
        fixed: vec![f64::NAN; components],
    }
}

/// A term whose three inner levels lie at 0, 1 and 2.5, in time or in space.
fn decaying(decay: Decay, outer: impl Fn(usize) -> usize) -> Term<'static> {
    let places: &[f64] = if decay == Decay::Time {
        &[0.0, 1.0, 2.5]
    } else {
        &[0.0, 1.0, 2.5, 1.0, 0.0, 1.5, 2.5, 1.5, 0.0]
    };
    Term {
        places: (decay != Decay::Lag).then_some(places),
        ..term(Structure::Decaying(decay), outer, 2)
    }
}

/// Correlations that fall off with the lag.
fn relatedness(n: usize) -> Vec<f64> {
    let entry = |i: usize| 0.7_f64.powi((i / n).abs_diff(i % n) as i32);
    (0..n * n).map(entry).collect()
}

/// Runs `check` on nested, crossed, multivariate, serial and spatial models whose `V` has blocks of
/// four rows, and again with a diagonal `V`.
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
    let related = [relatedness(5), relatedness(14)];
    let phylogeny = |which: usize, outer: fn(usize) -> usize| Term {
        correlation: Some(&related[which]),
        ..intercept(outer)
    };
    let cases = [
        (
            vec![
                intercept(|r| r / 12),
                intercept(|r| r / 4),
                intercept(|r| r % 3),
                intercept(|r| r % 2),
            ],
            vec![0.1, 0.2, 0.3, 0.15],
        ),
        (
            vec![
                intercept(|r| r / 4),
                intercept(|r| r),
                intercept(|r| r % 5),
                phylogeny(0, |r| r % 5),
            ],
            vec![0.1, 0.2, 0.05, 0.3],
        ),
        (
            vec![phylogeny(1, |r| r * 14 / K), intercept(|r| r % 2)],
            vec![0.3, 0.1],
        ),
        (
            vec![intercept(|r| r / 2), phylogeny(1, |r| r * 14 / K)],
            vec![0.1, 0.3],
        ),
        (
            vec![
                term(Structure::Diagonal, |r| r / 4, 3),
                phylogeny(0, |r| r % 5),
            ],
            vec![0.3, 0.1, 0.2, 0.25],
        ),
        (
            vec![
                term(Structure::HeteroscedasticCompoundSymmetric, |r| r / 4, 4),
                term(Structure::HeteroscedasticAutoregressive, |r| r / 8, 4),
            ],
            vec![0.3, 0.1, 0.2, 0.4, 0.1, 0.2, 0.05, -0.5],
        ),
        (
            vec![Term {
                fixed: [f64::NAN; 5].into_iter().chain([0.1]).collect(),
                ..term(Structure::Unstructured, |r| r / 4, 6)
            }],
            vec![0.3, 0.1, 0.2, 0.5, -0.2, 0.1],
        ),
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
        (
            vec![intercept(|r| r / 8), decaying(Decay::Lag, |r| r / 4)],
            vec![0.1, 0.3, -0.4],
        ),
        (
            vec![
                decaying(Decay::Time, |r| r / 4),
                decaying(Decay::Spherical, |r| r / 8),
            ],
            vec![0.3, 0.6, 0.2, 2.0],
        ),
        (vec![decaying(Decay::Gaussian, |r| r / 4)], vec![0.3, 1.2]),
        (vec![decaying(Decay::Rational, |_| 0)], vec![0.3, 1.2]),
    ];
    for ((terms, theta), blocks) in cases.iter().flat_map(|case| [(case, K / 4), (case, 0)]) {
        let known = |(b, matrix): (usize, &'_ Vec<f64>)| {
            ((4 * b..4 * b + 4).collect::<Vec<_>>(), matrix.clone())
        };
        let known: Vec<_> = matrices[..blocks].iter().enumerate().map(known).collect();
        let covariance = Covariance {
            blocks: known
                .iter()
                .map(|(rows, matrix)| KnownBlock {
                    rows: rows.clone(),
                    matrix,
                })
                .collect(),
            terms: terms.clone(),
            restricted: true,
            // Below the number of rows, crossed effects must take the way by their levels.
            most_dense_rows: if terms.iter().any(|t| t.correlation.is_some()) {
                K - 1
            } else {
                K
            },
        };
        check(
            &Block::new(&data.x, &data.y, &data.v, &covariance, None, &control).unwrap(),
            theta,
        );
    }
}

fn only(terms: Vec<Term<'static>>) -> Covariance<'static> {
    Covariance {
        blocks: Vec::new(),
        terms,
        restricted: true,
        most_dense_rows: K,
    }
}

fn sigma(model: &Block, theta: &[f64]) -> Matrix {
    let mut entries = vec![0.0; K * K];
    model.covariance(theta, &Vec::from_iter(0..K), &mut entries);
    Matrix::from_rows(&entries, K)
}

/// The plain fit of the working effects.
fn regress(model: &Block, theta: &[f64], without: &[usize]) -> Regression {
    let (kept, x) = (
        others(K, without),
        Matrix::from_rows(&model.design.rows, model.design.p),
    );
    Regression::new(
        &x.take_rows(&kept),
        &take(&model.design.y, &kept),
        &sigma(model, theta).block(&kept),
    )
}
