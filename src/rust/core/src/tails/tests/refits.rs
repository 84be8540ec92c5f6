use super::*;
use crate::control::Control;
use crate::diagonal::estimator::Estimator;
use crate::diagonal::{Diagonal, Settings};
use crate::model::{Fit, Model, Refit, Status};
use crate::testing::{assert_close, assert_relative, by_row, control, replicates};

impl Example {
    fn rows(&self, rows: &[usize]) -> Self {
        let take = |column: &[f64]| Vec::from_iter(rows.iter().map(|&row| column[row]));
        Self {
            x: self.x.chunks_exact(self.y.len()).flat_map(take).collect(),
            y: take(&self.y),
            v: take(&self.v),
        }
    }
}

/// The last coefficient and its standard error.
fn last(model: &dyn Model, fit: &Fit) -> (f64, f64) {
    let (basis, p) = (model.basis(), fit.beta.len());
    let variance = basis.original_covariance(&fit.covariance)[p * p - 1];
    (
        basis.estimate(basis.coefficient(p - 1), &fit.beta),
        variance.sqrt(),
    )
}

#[track_caller]
fn assert_same((estimate, se): (f64, f64), expected: (f64, f64)) {
    assert_close(estimate, expected.0, expected.1, 1e-6);
    assert_relative(se, expected.1, 1e-5);
}

fn each_example(count: usize, check: impl Fn(&'static dyn Law, Example) + Sync) {
    let example = |seed: usize| example(seed, 9 + seed % 4, 1 + seed / 3 % 3);
    control().each(
        0..count,
        || (),
        |(), seed| check(LAWS[seed % 3], example(seed)),
    );
}

#[test]
fn a_deletion_equals_the_fit_of_the_other_studies() {
    each_example(90, |law, data| {
        let model = data.model(law);
        by_row(&model, |analysis| {
            let mut deleter = analysis.deleter();
            for row in 0..data.y.len() {
                let others = data.rows(&Vec::from_iter((0..data.y.len()).filter(|&i| i != row)));
                let (fresh, fit) = (others.model(law), deleter.refit(Refit::without(&[row])));
                assert_same(last(&model, fit), last(&fresh, fresh.fit().full()));
            }
        });
    });
}

#[test]
fn neither_the_order_of_the_rows_nor_the_unit_matters() {
    each_example(180, |law, data| {
        let (model, unit) = (data.model(law), 1e-7);
        let mut other = data.rows(&Vec::from_iter((0..data.y.len()).rev()));
        other.y.iter_mut().for_each(|y| *y *= -unit);
        other.v.iter_mut().for_each(|v| *v *= unit * unit);
        let other = other.model(law);
        let (estimate, se) = last(&other, other.fit().full());
        assert_same(
            (-estimate / unit, se / unit),
            last(&model, model.fit().full()),
        );
    });
}

#[test]
fn the_normal_fit_is_that_of_the_diagonal_model() {
    each_example(300, |law, data| {
        let settings = Settings::new(Estimator::from_name("ML").unwrap());
        let diagonal = Diagonal::new(&data.x, &data.y, &data.v, settings, None, control());
        let (model, expected) = (data.model(law), diagonal.fit().full().clone());
        let summary = model.solve().unwrap().summary();
        let (normal, log_likelihood) = summary.normal.unwrap();
        assert_same(last(&model, &normal), last(&diagonal, &expected));
        assert_close(
            log_likelihood,
            diagonal.log_likelihoods(&expected).unwrap()[0],
            1.0,
            1e-8,
        );
        assert_eq!(
            summary.is_normal,
            summary.log_likelihood - log_likelihood < 1e-7
        );
    });
}

#[test]
fn held_components_give_the_same_coefficients_back() {
    each_example(90, |law, data| {
        let model = data.model(law);
        by_row(&model, |analysis| {
            let (full, mut deleter) = (analysis.full(), analysis.deleter());
            let held = deleter.refit(Refit {
                hold: Some(&full.theta),
                ..Refit::default()
            });
            let (estimate, se) = last(&model, full);
            assert_close(last(&model, held).0, estimate, se, 1e-6);
            assert_close(held.deviance, full.deviance, 1.0, 1e-7);
        });
    });
}

#[test]
fn a_shifted_study_fits_as_well_as_with_a_moderator_of_its_own() {
    each_example(45, |law, data| {
        let mut own = data.clone();
        own.x
            .extend((0..data.y.len()).map(|row| f64::from(row == 1)));
        let request = Refit {
            shifted: true,
            ..Refit::without(&[1])
        };
        let shifted = by_row(&data.model(law), |all| {
            all.deleter().refit(request).deviance
        });
        assert_close(shifted, own.model(law).fit().full().deviance, 1.0, 1e-6);
    });
}

#[test]
fn a_fit_needs_more_studies_than_parameters() {
    for law in LAWS {
        let status = |k| example(2, k, 2).model(law).fit().full().status;
        assert_eq!(status(2 + law.order()), Status::TooFewRows);
        assert_eq!(status(3 + law.order()), Status::Ok);
    }
}

#[test]
fn equal_effects_and_an_enormous_outlier_have_fits() {
    for law in LAWS {
        let mut data = example(0, 8, 1);
        data.y.fill(0.3);
        let model = data.model(law);
        assert!(model.solve().unwrap().summary().is_normal);
        assert_relative(last(&model, model.fit().full()).0, 0.3, 1e-14);
        data.y[0] = 1e6;
        let model = data.model(law);
        let estimate = last(&model, model.fit().full()).0;
        assert_eq!((estimate - 0.3).abs() < 1e-6, law.has_heavy_tails());
    }
}

#[test]
fn the_test_against_the_normal_model_tells_an_outlier_from_none() {
    let mut data = example(0, 12, 1);
    let share = |data: &Example| {
        let model = data.model(&MixtureLaw);
        let (ratio, simulated) = model
            .solve()
            .unwrap()
            .test(&replicates(200), control())
            .unwrap();
        let simulated = simulated.into_vec();
        assert!(simulated.iter().all(|&other| other >= 0.0));
        simulated.iter().filter(|&&other| other >= ratio).count()
    };
    assert!(share(&data) > 20);
    data.y[0] += 30.0;
    assert_eq!(share(&data), 0);
}

#[test]
fn the_test_draws_from_the_restricted_estimate() {
    // With equal variances that is the sample variance less the sampling variance.
    let data = Example {
        x: vec![1.0; 6],
        y: vec![-3.0, -1.0, 0.0, 0.0, 1.0, 3.0],
        v: vec![0.25; 6],
    };
    for law in LAWS {
        let model = data.model(law);
        let null = model.solve().unwrap().null_model(control()).unwrap();
        assert_relative(null.theta[0], 20.0 / 5.0 - 0.25, 1e-8);
        assert!(model.distribution(&null.theta).is_normal);
    }
}

#[test]
fn a_fit_gives_up_once_the_work_is_stopped() {
    let (data, stopped) = (example(2, 100, 2), Control::new(1, &|_| false));
    while !stopped.stopped() {}
    for law in LAWS {
        let mut model = data.model(law);
        assert!(model.fit().full().is_ok());
        model.control = &stopped;
        assert_eq!(model.fit().full().status, Status::NotConverged);
    }
}
