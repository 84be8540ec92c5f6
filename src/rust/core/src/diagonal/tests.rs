use super::*;
use crate::testing::assert_close;
use crate::testing::examples::example;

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
