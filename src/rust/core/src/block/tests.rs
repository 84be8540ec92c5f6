use super::decay::Decay;
use super::likelihood::Terms;
use super::roles::Role;
use super::term::Structure;
use super::*;
use crate::groups::Groups;
use crate::linalg::dense::invert;
use crate::linalg::{bilinear, dot, product};
use crate::model::{Fit, Refit};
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
        let fitted = BlockFit::unfitted(model, model.design.y.clone());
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
        let (simulator, mut draws) = (Errors::new(model, theta).unwrap(), vec![0.0; DRAWS * K]);
        for (replicate, y) in draws.chunks_exact_mut(K).enumerate() {
            simulator.add(&mut stream(1, replicate), y);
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

#[test]
fn each_structure_has_its_matrix_and_its_psiratio() {
    // Each structure's components, its variances, and its correlations 1–0, 2–0 and 2–1.
    let (variances, rhos) = ([0.3, 0.1, 0.2], [0.5, -0.2, 0.1]);
    let cases = [
        (Structure::Identity, vec![0.3], [0.3; 3], [0.0; 3]),
        (Structure::Diagonal, variances.to_vec(), variances, [0.0; 3]),
        (
            Structure::CompoundSymmetric,
            vec![0.3, -0.2],
            [0.3; 3],
            [-0.2; 3],
        ),
        (
            Structure::HeteroscedasticCompoundSymmetric,
            vec![0.3, 0.1, 0.2, 0.4],
            variances,
            [0.4; 3],
        ),
        (
            Structure::Unstructured,
            [variances, rhos].concat(),
            variances,
            rhos,
        ),
    ];
    let data = example(1, K, 1, 1.0, 0.5);
    for (structure, theta, variances, rhos) in cases {
        let rho = |a: usize, b: usize| if a == b { 1.0 } else { rhos[a + b - 1] };
        let psi = Matrix::new(3, 3, |a, b| {
            rho(a, b) * f64::sqrt(variances[a] * variances[b])
        });
        let covariance = only(vec![term(structure, |row| row / 4, theta.len())]);
        let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
        let random = Matrix::new(K, K, |i, j| f64::from(i / 4 == j / 4) * psi[(i % 3, j % 3)]);
        assert_alike(
            &sigma(&model, &theta).entries,
            &(&random + &data.sigma(0.0)).entries,
            1e-14,
        );
        let count = covariance.terms[0].variances();
        let identity: Vec<f64> = (0..theta.len()).map(|i| f64::from(i < count)).collect();
        assert_relative(model.psi_ratio(&theta, &identity), psi.determinant(), 1e-12);
    }
}

#[test]
fn components_survive_the_trip_through_coordinates() {
    for_each_model(|model, theta| {
        let mut back = Vec::new();
        model
            .parameters
            .theta_at(&model.parameters.point_of(theta), &mut back);
        assert_alike(&back, theta, 1e-12);
    });
}

#[test]
fn nested_intercepts_are_levels_and_crossed_ones_need_a_matrix_of_their_own() {
    let data = example(1, K, 1, 1.0, 0.5);
    let tree = |second: fn(usize) -> usize, limits| {
        let terms = [|row| row % 2, second].map(|outer| term(Structure::Intercept, outer, 1));
        let patterns: Vec<_> = terms.iter().flat_map(Term::patterns).collect();
        Tree::new(&Known::new(&data.v, &[]), &patterns, limits, control())
    };
    let nested = tree(|row| row % 6, (K, 0.0)).unwrap();
    assert_eq!((nested.levels.len(), nested.largest_dense), (1 + 2 + 6, 0));
    assert!((0..K).all(|row| nested.block_of_row[row] == row % 2));
    assert!(nested.blocks.is_empty());
    let leaves = (nested.levels[nested.finest..].iter())
        .map(|level| nested.order[level.run.clone()].to_vec());
    assert!(leaves.eq([0, 2, 4, 1, 3, 5].map(|first| Vec::from_iter((first..K).step_by(6)))));
    let sizes = |limits| tree(|row| row % 3, limits).map(|t| (t.crossed_levels(), t.largest_dense));
    assert_eq!(sizes((K, 0.0)).unwrap(), (2, 0));
    assert_eq!(sizes((K, f64::INFINITY)).unwrap(), (0, K));
    assert_eq!(sizes((K - 1, f64::INFINITY)).unwrap(), (2, 0));
    assert!(matches!(sizes((1, 0.0)), Err(TooLarge(2))));
}

#[test]
fn species_and_phylogeny_share_their_levels() {
    let (data, related) = (example(1, K, 1, 1.0, 0.5), relatedness(5));
    let terms = [
        term(Structure::Intercept, |row| row / 6, 1),
        term(Structure::Intercept, |row| row, 1),
        term(Structure::Intercept, |row| 4 - row % 5, 1),
        Term {
            correlation: Some(&related),
            ..term(Structure::Intercept, |row| row % 5, 1)
        },
    ];
    let patterns: Vec<_> = terms.iter().flat_map(Term::patterns).collect();
    let roles = Roles::new(&Known::new(&data.v, &[]), &patterns, Allowed::Crossed);
    let expected = [
        Role::Nested,
        Role::Identity,
        Role::Crossed(0),
        Role::Crossed(0),
    ];
    assert_eq!(
        (&roles.of_pattern[..], roles.crossed_levels()),
        (&expected[..], 5)
    );
}

fn slopes(likelihood: &mut likelihood::Likelihood, x: &[f64], on: [u8; 3]) -> Vec<f64> {
    let [determinant, information, residuals] = on.map(|on| on == 1);
    let terms = Terms {
        determinant,
        information,
        residuals,
    };
    likelihood.slopes_at(x, terms).unwrap().to_vec()
}

#[test]
fn entries_of_the_inverse_equal_those_of_the_dense_one() {
    for_each_model(|model, theta| {
        let (tree, without) = (&model.tree, [1, 2, 9, 20, 21, 22, 23]);
        let (kept, point) = (others(K, &without), point::Point::of_theta(model, theta));
        let diagonal = model.weigh(theta, &without, &[0.0; K], 1).unwrap().diagonal;
        let weights = regress(model, theta, &without).weights;
        (0..kept.len()).for_each(|a| assert_relative(diagonal[kept[a]], weights[(a, a)], 1e-10));
        let mut entries = entries::Entries::new(tree, &point, &[1.0; K]).unwrap();
        if let Some(crossed) = &tree.crossed {
            entries.pass.mixed.complete(crossed);
        }
        let mut found = Vec::new();
        entries.among(&without.map(|row| tree.position[row]), &mut found);
        let expected = regress(model, theta, &[]).weights.block(&without);
        assert_alike(&found, &expected.entries, 1e-10);
    });
}

#[test]
fn a_pass_gives_the_plain_fit_and_the_traces_of_each_slope() {
    for_each_model(|model, theta| {
        let (without, fitted) = (
            [1, 2, 9, 20, 21, 22, 23],
            BlockFit::unfitted(model, model.design.y.clone()),
        );
        let (mut likelihood, fit, kept) = (
            fitted.likelihood(),
            regress(model, theta, &without),
            others(K, &without),
        );
        likelihood.select(&without, &[], false);
        let found = likelihood.at_theta(theta).unwrap();
        assert_alike(&found.beta, &fit.beta, 1e-10);
        assert_alike(&found.covariance, &fit.covariance.entries, 1e-10);
        assert_relative(
            found.log_determinant + found.q + found.log_information,
            fit.deviance(true),
            1e-10,
        );
        let x = model.parameters.point_of(theta);
        let [trace_w, trace_p, squares] =
            [[1, 0, 0], [1, 1, 0], [0, 0, 1]].map(|on| slopes(&mut likelihood, &x, on));
        for (at, pattern) in model.patterns.iter().enumerate() {
            let slope = model.tree.slope_of_pattern[at];
            // The gradient's test covers the slope of a rate.
            if matches!(pattern, Pattern::Rate) {
                continue;
            }
            let unit = [
                1.0,
                model.multipliers(theta).get(at + 1).copied().unwrap_or(0.0),
            ];
            let g = Matrix::new(K, K, |i, j| pattern.covariance(&unit, i, j)).block(&kept);
            assert_relative(trace_w[slope], (&fit.weights * &g).trace(), 1e-9);
            assert_relative(trace_p[slope], (&fit.p() * &g).trace(), 1e-9);
            assert_relative(
                -squares[slope],
                g.form(&fit.weights.apply(&fit.residuals)),
                1e-9,
            );
        }
    });
}

#[test]
fn a_pass_keeps_its_digits_when_the_sampling_variances_are_tiny() {
    // Each study repeats one effect, so only the study's mean matters.
    let y: Vec<f64> = (0..K).map(|row| ((row / 4) as f64).powi(2)).collect();
    let (v, covariance) = (
        [1e-12; K],
        only(vec![term(Structure::Intercept, |row| row / 4, 1)]),
    );
    let model = Block::new(&[1.0; K], &y, &v, &covariance, None, control()).unwrap();
    let fitted = BlockFit::unfitted(&model, model.design.y.clone());
    let found = fitted.likelihood().at_theta(&[2.0]).unwrap().clone();
    let squares = 979.0 - 55.0 * 55.0 / 6.0;
    assert_relative(found.q, squares / 2.0, 1e-10);
    let x = model.parameters.point_of(&[2.0]);
    let slope = |on| slopes(&mut fitted.likelihood(), &x, on)[1];
    assert_relative(slope([1, 1, 0]), 5.0 / 2.0, 1e-10);
    assert_relative(slope([0, 0, 1]), -squares / 4.0, 1e-10);
}

#[test]
fn no_step_from_a_refit_lowers_the_plain_deviance() {
    for_each_model(|model, theta| {
        let (without, mut fit) = ([3, 17], Fit::empty(2, theta.len()));
        model
            .fit()
            .refitter()
            .refit(Refit::without(&without), &mut fit);
        let (lowest, x) = (
            regress(model, &fit.theta, &without).deviance(true),
            model.parameters.point_of(&fit.theta),
        );
        assert!(lowest < regress(model, theta, &without).deviance(true));
        for (i, step) in (0..x.len()).flat_map(|i| [(i, 1e-3), (i, -1e-3)]) {
            let (mut moved, (low, high)) = (x.clone(), model.parameters.free[i].valid_bounds());
            let mut theta = Vec::new();
            moved[i] = (x[i] + step).clamp(low.min(x[i]), high);
            model.parameters.theta_at(&moved, &mut theta);
            assert!(
                regress(model, &theta, &without).deviance(true) > lowest - 1e-10 * lowest.abs()
            );
        }
    });
}

#[test]
fn components_with_one_pattern_are_unidentified() {
    let data = example(2, K, 1, 1.0, 0.8);
    let covariance = only(
        [4, 1, 4]
            .map(|size| term(Structure::Intercept, |row| row / size, 1))
            .to_vec(),
    );
    let model = Block::new(&data.x, &data.y, &data.v, &covariance, None, control()).unwrap();
    let full = model.fit().full().clone();
    let (summary, plain) = (model.summary(&full), regress(&model, &full.theta, &[]));
    assert_eq!(summary.unidentified, [0, 2]);
    let deviance = plain.deviance(false) + K as f64 * std::f64::consts::TAU.ln();
    assert_relative(-2.0 * summary.log_likelihoods.unwrap()[0], deviance, 1e-10);
}

#[test]
fn correlated_rows_have_plain_influence_and_whitened_residuals() {
    let (groups, options) = (
        Groups::new(&[0; K]),
        Options {
            reestimate: false,
            partial: false,
            detailed: true,
        },
    );
    for_each_model(|model, _| {
        let theta = model.fit().full().theta.clone();
        let (full, deleted) = (regress(model, &theta, &[]), regress(model, &theta, &[5]));
        let out = by_row(model, |a| influence(a, options, 5..6)).unwrap();
        let x = model.design.row(5);
        let residual = model.design.y[5] - dot(x, &deleted.beta);
        let variance = full.sigma[(5, 5)] + deleted.covariance.form(x);
        assert_relative(out.rstudent.get(5), residual / variance.sqrt(), 1e-7);
        let dffits = (residual - full.residuals[5]) / full.covariance.form(x).sqrt();
        assert_relative(out.dffits.get(5), dffits, 1e-7);
        assert_relative(out.hat.get(5), full.hat()[(5, 5)], 1e-7);
        assert_relative(
            out.weight.get(5),
            100.0 * full.weights[(5, 5)] / full.weights.trace(),
            1e-7,
        );
        let white = by_group(model, &groups, whitened).unwrap();
        assert_relative(dot(&white, &white), full.q(), 1e-7);
        let last = full.residuals[K - 1] / full.sigma[(K - 1, K - 1)].sqrt();
        assert_relative(white[K - 1], last, 1e-7);
    });
}

#[test]
fn multiplying_by_the_covariance_equals_the_dense_product() {
    for_each_model(|model, theta| {
        let x = Matrix::from_rows(&model.design.rows, 2);
        let expected = &sigma(model, theta) * &x;
        assert_alike(
            &model.covary(theta, &x.entries, 2),
            &expected.entries,
            1e-12,
        );
    });
}
