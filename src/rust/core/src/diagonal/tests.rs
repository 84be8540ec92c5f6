use super::evaluate::Evaluate;
use super::*;
use crate::linalg::real::LANES;
use crate::quantile::chi_square_median;
use crate::testing::examples::{example, settings, Example};
use crate::testing::plain::{root, Regression};
use crate::testing::{assert_close, assert_relative};

const ESTIMATORS: [&str; 11] = [
    "EE", "DL", "HE", "HS", "HSk", "SJ", "GENQ", "ML", "REML", "PM", "PMM",
];

#[test]
fn subtraction_gives_the_direct_refit() {
    let control = Control::new(1, &|_| true);
    let (mut subtracted, mut tried) = (0, 0);
    for seed in 0..66 {
        let (k, p) = (8 + seed as usize % 9, 1 + seed as usize % 6);
        let data = example(
            seed,
            k,
            p,
            [1.0, 4.0, 12.0][seed as usize % 3],
            [0.0, 0.5][seed as usize / 33],
        );
        let weights: Vec<f64> = (0..k).map(|i| 1.0 + (i % 3) as f64).collect();
        let settings = Settings {
            weights: (seed % 4 == 0).then_some(&weights),
            ..Settings::new(Estimator::from_name(ESTIMATORS[seed as usize % 11]).unwrap())
        };
        let model = Diagonal::new(&data.x, &data.y, &data.v, settings, None, &control);
        let totals = Totals::new(&model, model.design.y.clone());
        let mut refitter = DiagonalRefitter::new(&totals);
        for row in 0..k {
            let without = [row];
            let request = Refit {
                heterogeneity: true,
                ..Refit::without(&without)
            };
            let mut fast = Fit::empty(p, 1);
            fast.k = k - 1;
            let mut plain = fast.clone();
            let mut direct = Direct::new(&model, &totals.y, request, &[]);
            assert_eq!(
                Solver::default().fit(&mut direct, &settings, request, &mut plain),
                Some(Ok(()))
            );
            tried += 1;
            if refitter.try_subtraction(request, &[], &mut fast).is_some() {
                subtracted += 1;
                let least = data.v.iter().copied().fold(1.0, f64::min);
                assert_close(fast.theta[0], plain.theta[0], plain.theta[0] + least, 1e-7);
                assert_close(fast.qe, plain.qe, plain.qe, 1e-8);
                for j in 0..p {
                    let variance = plain.covariance[j * p + j];
                    assert_close(fast.beta[j], plain.beta[j], variance.sqrt(), 1e-7);
                    assert_close(fast.covariance[j * p + j], variance, variance, 1e-7);
                }
            }
        }
    }
    assert!(
        subtracted * 10 > tried * 7,
        "only {subtracted} of {tried} refits were subtractions"
    );
}

#[test]
fn the_likelihood_estimators_find_the_highest_peak() {
    let control = Control::new(1, &|_| true);
    for seed in 0..300 {
        let mut data = example(seed, 4 + seed as usize % 3, 1, 3.0, 0.03);
        (data.y[0], data.v[0]) = (-2.0, 0.5);
        for (which, estimator) in [Estimator::MaximumLikelihood, Estimator::Restricted]
            .into_iter()
            .enumerate()
        {
            let build = |estimator| {
                Diagonal::new(
                    &data.x,
                    &data.y,
                    &data.v,
                    Settings::new(estimator),
                    None,
                    &control,
                )
            };
            let height =
                |model: Diagonal| model.log_likelihoods(model.fit().full()).unwrap()[which];
            let found = height(build(estimator));
            for step in 0..60 {
                let tau2 = 1e-4 * (1.22_f64.powi(step) - 1.0);
                assert!(found >= height(build(Estimator::Fixed(tau2))) - 1e-9);
            }
        }
    }
}

#[test]
fn a_dominant_study_leaves_the_other_deletions_to_subtraction() {
    let (mut data, control) = (example(1, 200, 2, 1.0, 0.5), Control::new(1, &|_| true));
    data.v[0] = 1e-14;
    for estimator in [
        Estimator::Moment(estimator::Moment::DerSimonianLaird),
        Estimator::Restricted,
    ] {
        let model = Diagonal::new(
            &data.x,
            &data.y,
            &data.v,
            Settings::new(estimator),
            None,
            &control,
        );
        let (totals, mut fit) = (
            Totals::new(&model, model.design.y.clone()),
            Fit::empty(2, 1),
        );
        fit.k = 199;
        for row in 1..200 {
            let without = [row];
            let request = Refit {
                heterogeneity: true,
                ..Refit::without(&without)
            };
            assert_eq!(
                DiagonalRefitter::new(&totals).try_subtraction(request, &[], &mut fit),
                Some(Ok(()))
            );
        }
    }
}

const USER_WEIGHTS: [f64; 9] = [1.0, 2.0, 4.0, 3.0, 1.0, 1.0, 2.0, 5.0, 1.0];

/// τ² as Viechtbauer et al. (2015) define each estimator, for data with clear heterogeneity.
fn plain_tau2(data: &Example, method: &str) -> f64 {
    let (k, df, common) = (data.y.len(), data.df(), data.regress(0.0));
    let moment = |fit: Regression| (fit.q() - (&fit.p() * &fit.sigma).trace()) / fit.p().trace();
    let solve = |equation: &dyn Fn(Regression) -> f64| root(|t| equation(data.regress(t)), 50.0);
    let ypp = |fit: &Regression| (&fit.p() * &fit.p()).form(&data.y);
    match method {
        "DL" => moment(common),
        "HE" => moment(data.regress_with(&vec![1.0; k], 0.0)),
        "GENQ" => moment(data.regress_with(&USER_WEIGHTS[..k], 0.0)),
        "HS" => (common.q() - k as f64) / common.weights.trace(),
        "HSk" => (common.q() * k as f64 / df - k as f64) / common.weights.trace(),
        "SJ" => {
            let mean = data.y.iter().sum::<f64>() / k as f64;
            let first = data.y.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / k as f64;
            first * data.regress(first).q() / df
        }
        "ML" => solve(&|fit| ypp(&fit) - fit.weights.trace()),
        "REML" => solve(&|fit| ypp(&fit) - fit.p().trace()),
        "PM" => solve(&|fit| fit.q() - df),
        "PMM" => solve(&|fit| fit.q() - chi_square_median(df as usize)),
        other => panic!("no plain version of {other}"),
    }
}

#[test]
fn each_estimator_solves_its_own_equation() {
    let data = example(11, 9, 2, 1.5, 2.0);
    for method in &ESTIMATORS[1..] {
        let weights = (*method == "GENQ").then_some(&USER_WEIGHTS[..]);
        let model = data.model(Settings {
            weights,
            ..settings(method)
        });
        let (fitted, mut deleted) = (model.fit(), Fit::empty(2, 1));
        assert_relative(fitted.full().theta[0], plain_tau2(&data, method), 1e-9);
        fitted
            .refitter()
            .refit(Refit::without(&[7, 8]), &mut deleted);
        assert_relative(
            deleted.theta[0],
            plain_tau2(&data.without(&[7, 8]), method),
            1e-9,
        );
    }
}

#[test]
fn the_totals_less_some_rows_give_the_plain_curve() {
    // With five coefficients the kernels take the path whose size is not a constant.
    for p in [1, 5] {
        let (data, without) = (example(12, 11, p, 2.0, 0.5), [2, 6]);
        let (model, mut scratch) = (data.model(settings("REML")), Scratch::new(p));
        let (totals, request) = (
            Totals::new(&model, model.design.y.clone()),
            Refit::without(&without),
        );
        let curves = [
            Subtraction::new(&totals, &mut scratch, request, &[], p)
                .curve(1)
                .unwrap(),
            Direct::new(&model, &totals.y, request, &[])
                .curve(1)
                .unwrap(),
        ];
        for (curve, lane) in curves
            .iter()
            .flat_map(|c| [0, 7, LANES - 1].map(|lane| (c, lane)))
        {
            let (rest, tau2) = (data.without(&without), model.grid.nodes(1).0[lane]);
            let fit = rest.regress(tau2);
            assert_relative(curve.q.0[lane], fit.q(), 1e-10);
            assert_relative(
                curve.ypp.0[lane],
                (&fit.p() * &fit.p()).form(&rest.y),
                1e-10,
            );
            assert_relative(curve.trace_p.0[lane], fit.p().trace(), 1e-10);
            assert_relative(curve.trace_w.0[lane], fit.weights.trace(), 1e-10);
        }
    }
}

#[test]
fn the_totals_of_many_rows_miss_none() {
    let data = example(13, 1300, 1, 2.0, 0.5);
    let (model, nodes) = (
        data.model(settings("REML")),
        Grid::new(&data.v, 1.0).nodes(2),
    );
    let totals = Totals::new(&model, model.design.y.clone());
    for lane in [0, LANES - 1] {
        let variances = || data.v.iter().map(|v| v + nodes.0[lane]);
        assert_relative(
            totals.panel(2).unwrap().values[0].0[lane],
            variances().map(f64::recip).sum(),
            1e-12,
        );
        assert_relative(
            totals.log_determinant(2).unwrap().0[lane],
            variances().map(f64::ln).sum(),
            1e-12,
        );
    }
}

#[test]
fn the_summary_has_its_plain_values() {
    let data = example(14, 9, 2, 1.5, 2.0);
    let (model, fit) = (data.model(settings("DL")), data.fit());
    let [full, restricted] = model.log_likelihoods(model.fit().full()).unwrap();
    let (constant, cross) = (
        std::f64::consts::TAU.ln(),
        (&fit.x.t() * &fit.x).determinant().ln(),
    );
    assert_relative(-2.0 * full, 9.0 * constant + fit.deviance(false), 1e-11);
    assert_relative(
        -2.0 * restricted,
        7.0 * constant - cross + fit.deviance(true),
        1e-11,
    );
    let common = data.regress(0.0).p();
    assert_relative(
        model.typical_variance().unwrap(),
        7.0 / common.trace(),
        1e-11,
    );
    let se = |method| {
        model
            .tau2_standard_error(settings(method).estimator, data.tau2())
            .unwrap()
    };
    let scaled = &common * &fit.sigma;
    assert_relative(
        se("DL"),
        (2.0 * (&scaled * &scaled).trace()).sqrt() / common.trace(),
        1e-10,
    );
    assert_relative(
        se("REML"),
        (2.0 / (&fit.p() * &fit.p()).trace()).sqrt(),
        1e-10,
    );
    assert_relative(
        data.regress(model.q_profile_limit(2.5).unwrap()).q(),
        2.5,
        1e-10,
    );
}

#[test]
fn r_squared_is_the_share_of_tau2_that_the_moderators_explain() {
    let mut data = example(15, 9, 2, 1.5, 2.0);
    (0..9).for_each(|row| data.y[row] += 10.0 * data.x[9 + row]);
    let (model, bare) = (
        data.model(settings("DL")),
        Example {
            x: vec![1.0; 9],
            ..data.clone()
        },
    );
    let found = model.r_squared(settings("DL").estimator, &data.y, model.fit().full());
    assert_relative(
        found.unwrap(),
        100.0 * (1.0 - data.tau2() / bare.tau2()),
        1e-10,
    );
}

#[test]
fn blups_are_conditional_means_with_their_prediction_errors() {
    let data = example(16, 9, 2, 1.5, 2.0);
    let (blups, fit, tau2) = (
        data.model(settings("DL")).fit().blups().unwrap(),
        data.fit(),
        data.tau2(),
    );
    let p = fit.p();
    for (row, effect) in p.times(tau2).apply(&data.y).into_iter().enumerate() {
        let error = |variance: f64| (variance - variance * variance * p[(row, row)]).sqrt();
        assert_relative(blups.random_effect[row], effect, 1e-10);
        assert_relative(blups.random_effect_se[row], error(tau2), 1e-10);
        assert_relative(
            blups.true_effect[row],
            data.y[row] - fit.residuals[row] + effect,
            1e-10,
        );
        assert_relative(blups.true_effect_se[row], error(data.v[row]), 1e-10);
    }
}

#[test]
fn the_median_of_equally_weighted_equal_studies_is_that_of_a_chi_square() {
    for (k, p) in [(2, 1), (5, 3), (30, 2), (2000, 4)] {
        let data = example(7, k, p, 0.0, 50.0);
        let weights = vec![3.0; k];
        let tau2 = |method| {
            let weights = Some(&weights[..]);
            let model = data.model(Settings {
                weights,
                ..settings(method)
            });
            let tau2 = model.fit().full().theta[0];
            tau2
        };
        assert!(tau2("PMM") > 0.0);
        assert_relative(tau2("GENQM"), tau2("PMM"), 1e-8);
    }
}

#[test]
fn tabled_rows_give_the_refit_without_many_rows() {
    for p in 1..=4 {
        let (data, without) = (example(3, 15, p, 1.0, 0.9), [0, 2, 3, 7, 8, 11, 14]);
        let (model, rest) = (data.model(settings("DL")), data.without(&without));
        let totals = Totals::new(&model, model.design.y.clone());
        let mut fit = Fit::empty(p, 1);
        fit.k = 8;
        let request = Refit::without(&without);
        let outcome = DiagonalRefitter::new(&totals).try_subtraction(request, &[], &mut fit);
        assert_eq!(outcome, Some(Ok(())));
        let fresh = rest.model(settings("DL"));
        let tau2 = fresh.fit().full().theta[0];
        assert!(tau2 > 0.0);
        assert_relative(fit.theta[0], tau2, 1e-10);
    }
}
