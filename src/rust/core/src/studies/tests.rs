use super::climb::{Climber, Role, CONVERGED};
use super::families::beta_binomial::BetaBinomial;
use super::families::glmm::{Baselines, Glmm};
use super::family::{BASELINE, SPREAD};
use super::*;
use crate::counts::law::risks;
use crate::counts::{Arm, Counts, Measure, Table};
use crate::model::{Refit, Status};
use crate::testing::plain::{minimum, others};
use crate::testing::tables::{binomial, hypergeometric, normal_mean, poisson, table, trials};
use crate::testing::{assert_alike, assert_close, control};
use statrs::function::beta::ln_beta;
use statrs::function::factorial::ln_binomial;

/// `None` stands for the beta-binomial.
type Kind = (Measure, Option<Baselines>);

const KINDS: [Kind; 10] = [
    (Measure::Logit, Some(Baselines::Absent)),
    (Measure::LogRate, Some(Baselines::Absent)),
    (Measure::OddsRatio, Some(Baselines::Absent)),
    (Measure::OddsRatio, Some(Baselines::Fixed)),
    (Measure::RateRatio, Some(Baselines::Fixed)),
    (
        Measure::OddsRatio,
        Some(Baselines::Random { correlated: false }),
    ),
    (
        Measure::RateRatio,
        Some(Baselines::Random { correlated: false }),
    ),
    (
        Measure::OddsRatio,
        Some(Baselines::Random { correlated: true }),
    ),
    (Measure::Logit, None),
    (Measure::OddsRatio, None),
];

fn family((measure, baselines): Kind, tables: &[Table], points: usize) -> Box<dyn Family> {
    let own = |&[first, second]: &Table| {
        [
            first,
            if measure.has_two_groups() {
                second
            } else {
                Arm::default()
            },
        ]
    };
    let counts = Counts::new(measure, tables.iter().map(own).collect());
    match baselines {
        Some(baselines) => Box::new(Glmm::new(counts, baselines, 0.5, points)),
        None => Box::new(BetaBinomial(counts)),
    }
}

fn model<'a>(kind: Kind, tables: &[Table], x: &'a [f64]) -> Studies<'a> {
    let points = if matches!(kind.1, Some(Baselines::Random { .. })) {
        1
    } else {
        7
    };
    let settings = Settings {
        is_common: false,
        fixed: None,
        variances: None,
        h2_from_wald: false,
    };
    Studies::new(
        family(kind, tables, points),
        x,
        tables.len(),
        settings,
        control(),
    )
}

/// A point at which a family's variables are not zero, and the others are.
fn point_of(family: &dyn Family, spread: f64) -> Point {
    let (mut point, values) = (Point::default(), [-0.7, spread, -1.5, 0.8, 0.3]);
    let shape = family.shape();
    let baseline = (shape.baseline != family::Baseline::Unshared).then_some(&BASELINE);
    shape
        .scales
        .iter()
        .chain(baseline)
        .chain([&EFFECT])
        .for_each(|&v| point[v] = values[v]);
    point
}

/// Repeats the evaluation until the study's own parameters have settled.
fn settled(family: &dyn Family, point: &Point) -> jet::Jet<5> {
    let mut memo = first_memo(family, 0);
    (0..4)
        .map(|_| family.term(0, point, &mut memo).jet)
        .fold(jet::Jet::constant(0.0), |_, jet| jet)
}

fn plain_likelihood((measure, baselines): Kind, table: Table, point: Point) -> f64 {
    let [effect, tau, baseline, sigma, link] = point;
    let of_arm = |arm: Arm, theta: f64| match measure.is_of_rates() {
        true => poisson(arm.events, arm.size * theta.exp()),
        false => binomial(arm.events, arm.size, risks(theta).0),
    };
    let of_arms = |baseline: f64, u: f64| {
        of_arm(table[0], baseline + effect + u / 2.0) * of_arm(table[1], baseline - u / 2.0)
    };
    let of_beta = |arm: Arm, logit: f64| {
        let (alpha, beta) = (risks(logit).0 / (tau * tau), risks(logit).1 / (tau * tau));
        let choose = ln_binomial(arm.size as u64, arm.events as u64);
        choose + ln_beta(alpha + arm.events, beta + arm.others()) - ln_beta(alpha, beta)
    };
    match (baselines, measure.has_two_groups()) {
        (None, false) => of_beta(table[0], effect),
        (None, true) => of_beta(table[0], baseline + effect) + of_beta(table[1], baseline),
        (Some(Baselines::Absent), false) => {
            normal_mean(100, |z| of_arm(table[0], effect + tau * z)).ln()
        }
        (Some(Baselines::Absent), true) => normal_mean(100, |z| {
            hypergeometric(table, effect + tau * z)[table[0].events as usize]
        })
        .ln(),
        (Some(Baselines::Fixed), _) => {
            -minimum(
                |at| -normal_mean(100, |z| of_arms(at - 8.0, tau * z)).ln(),
                12.0,
            )
            .1
        }
        (Some(Baselines::Random { .. }), _) => {
            let given =
                |a: f64| normal_mean(100, |b| of_arms(baseline + sigma * a, link * a + tau * b));
            normal_mean(150, given).ln()
        }
    }
}

fn hard_tables() -> [Table; 3] {
    [
        table(0.0, 120.0, 9.0, 118.0),
        table(20.0, 20.0, 17.0, 22.0),
        table(3.0, 30.0, 4.0, 25.0),
    ]
}

#[test]
fn each_likelihood_equals_its_direct_integral() {
    for (kind, table) in KINDS
        .into_iter()
        .flat_map(|kind| hard_tables().map(|t| (kind, t)))
    {
        let family = family(kind, &[table], 31);
        let point = point_of(&*family, 0.9);
        let actual = settled(&*family, &point).value + family.constant(0);
        assert_close(actual, plain_likelihood(kind, table, point), 1.0, 1e-8);
    }
}

#[test]
fn derivatives_equal_differences_for_any_rule_and_at_zero() {
    const STEP: f64 = 1e-5;
    for (kind, table) in KINDS
        .into_iter()
        .flat_map(|kind| hard_tables().map(|t| (kind, t)))
    {
        for (points, spread) in [(1, 1.3), (3, 1.3), (7, 0.0), (7, 0.2)] {
            let family = family(kind, &[table], points);
            let (point, all) = (point_of(&*family, spread), point_of(&*family, 1.0));
            let jet = settled(&*family, &point);
            for i in (0..5).filter(|&i| all[i] != 0.0) {
                let [up, down] = [STEP, -STEP].map(|step| {
                    settled(
                        &*family,
                        &std::array::from_fn(|j| point[j] + step * f64::from(i == j)),
                    )
                });
                let check = |actual: f64, change: f64| {
                    assert_close(actual, change / (2.0 * STEP), 1.0 + actual.abs(), 1e-5)
                };
                check(jet.slope[i], up.value - down.value);
                (0..5).for_each(|j| check(jet.curvature(i, j), up.slope[j] - down.slope[j]));
            }
        }
    }
}

/// Few and sparse, or large and unlike: the data in which a search goes wrong.
fn hard_set(seed: u64) -> Vec<Table> {
    let pick = |values: &[f64], salt: u64| values[(seed / salt) as usize % values.len()];
    let (k, tau) = (
        pick(&[3.0, 6.0, 12.0], 1) as usize,
        pick(&[0.0, 0.3, 1.2], 3),
    );
    let mut tables = trials(
        seed,
        k,
        pick(&[60.0, 400.0], 9),
        pick(&[0.01, 0.1, 0.9], 18),
        tau,
    );
    if seed % 4 == 0 {
        tables.extend(trials(seed + 1, 2, 1e5, 0.05, 0.0));
    }
    tables
}

const SETS: u64 = 54;

/// An intercept, and in the larger sets a moderator, for these rows.
fn moderators(k: usize, rows: &[usize]) -> Vec<f64> {
    let column = |power: i32| rows.iter().map(move |&row| ((row % 3) as f64).powi(power));
    (0..=i32::from(k > 7)).flat_map(column).collect()
}

/// The status and the numbers of a refit, with the coefficients as they were given.
fn refitted(model: &Studies, fitted: &dyn Fitted, without: &[usize]) -> (Status, Vec<f64>) {
    let (mut fit, basis) = (fitted.full().clone(), model.basis());
    let request = Refit {
        heterogeneity: true,
        ..Refit::without(without)
    };
    fitted.refitter().refit(request, &mut fit);
    let mut numbers = vec![fit.deviance, fit.qe.max(-1.0), fit.theta[0]];
    numbers.extend((0..basis.p).map(|j| basis.estimate(basis.coefficient(j), &fit.beta)));
    numbers.extend(basis.original_covariance(&fit.covariance));
    (fit.status, if fit.usable { numbers } else { Vec::new() })
}

#[test]
fn a_refit_equals_the_fit_of_the_studies_that_are_kept() {
    let mut seen = Vec::new();
    for (seed, kind) in (0..SETS).flat_map(|seed| KINDS.map(|kind| (seed, kind))) {
        let tables = hard_set(seed);
        let (k, x) = (
            tables.len(),
            moderators(tables.len(), &others(tables.len(), &[])),
        );
        let whole = model(kind, &tables, &x);
        let fitted = whole.fit();
        seen.push(fitted.full().status);
        for without in [vec![k - 1], vec![0, 1]]
            .iter()
            .filter(|_| fitted.full().is_ok())
        {
            let kept = others(k, without);
            let x = moderators(k, &kept);
            let part = model(kind, &Vec::from_iter(kept.iter().map(|&i| tables[i])), &x);
            let (actual, expected) = (
                refitted(&whole, &*fitted, without),
                refitted(&part, &*part.fit(), &[]),
            );
            assert_eq!(actual.0, expected.0);
            seen.push(actual.0);
            for (j, (&actual, &expected)) in actual.1.iter().zip(&expected.1).enumerate() {
                assert_close(
                    actual,
                    expected,
                    if j == 0 { 1.0 } else { 1.0 + expected.abs() },
                    1e-6,
                );
            }
        }
    }
    assert!(seen.contains(&Status::Infinite) && !seen.contains(&Status::NotConverged));
}

#[test]
fn no_spread_on_a_fine_grid_beats_the_fit() {
    for (seed, kind) in (0..SETS).flat_map(|seed| KINDS.map(|kind| (seed, kind))) {
        let tables = hard_set(seed);
        let ones = vec![1.0; tables.len()];
        let model = model(kind, &tables, &ones);
        let fit = model.fit().full().clone();
        let mut climber = Climber::new(&*model.family, &model.layout, Role::Kept, control());
        if fit.is_ok() {
            climber.fit_without_scales().unwrap();
            *climber.held.last_mut().unwrap() = true;
            for step in 0..40 {
                climber.move_scales(&[0.002 * 1.22_f64.powi(step); 5]);
                let is_lower = climber.climb(CONVERGED).is_err()
                    || -2.0 * climber.sum.value > fit.deviance - 1e-6;
                assert!(is_lower, "set {seed} at {}", climber.scales()[SPREAD]);
            }
        }
    }
}

#[test]
fn counts_without_a_finite_fit_say_why() {
    let status = |kind: usize, events: [(f64, f64); 4], x: &[f64]| {
        let tables = events.map(|(a, c)| table(a, 20.0, c, 20.0));
        let model = model(KINDS[kind], &tables, x);
        let fitted = model.fit();
        fitted.full().status
    };
    let (ones, levels) = ([1.0; 4], [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0]);
    for kind in 0..KINDS.len() {
        let none = [(0.0, 3.0), (0.0, 1.0), (0.0, 7.0), (0.0, 2.0)];
        assert_eq!(status(kind, none, &ones), Status::Infinite);
        let none_in_a_level = [(4.0, 3.0), (2.0, 1.0), (0.0, 7.0), (0.0, 2.0)];
        assert_eq!(status(kind, none_in_a_level, &ones), Status::Ok);
        assert_eq!(status(kind, none_in_a_level, &levels), Status::Infinite);
        if !KINDS[kind].0.is_of_rates() {
            let all = [(20.0, 3.0), (20.0, 19.0), (20.0, 7.0), (20.0, 2.0)];
            assert_eq!(status(kind, all, &ones), Status::Infinite);
            let all_or_none = [(20.0, 0.0), (0.0, 20.0), (0.0, 20.0), (20.0, 0.0)];
            assert_eq!(status(kind, all_or_none, &ones), Status::Unbounded);
        }
    }
    assert_eq!(status(3, [(0.0, 0.0); 4], &ones), Status::Uninformative);
}

#[test]
fn a_predicted_effect_is_the_mean_of_its_posterior() {
    for table in hard_tables() {
        let family = family(KINDS[2], &[table], 31);
        let point = point_of(&*family, 0.9);
        let probability =
            |u: f64| hypergeometric(table, point[EFFECT] + u)[table[0].events as usize];
        let moment = |power| normal_mean(100, |z| (0.9 * z).powi(power) * probability(0.9 * z));
        let (mean, given) = (
            moment(1) / moment(0),
            family.posterior(0, &point, Memo::default()),
        );
        assert_alike(
            &[given.mean, given.variance],
            &[mean, moment(2) / moment(0) - mean * mean],
            1e-7,
        );
    }
}

#[test]
fn a_fit_gives_up_once_the_work_is_stopped() {
    let (tables, x) = ([table(9.0, 60.0, 14.0, 70.0); 100], [1.0; 100]);
    let (mut model, stopped) = (model(KINDS[3], &tables, &x), Control::new(1, &|_| false));
    assert!(model.fit().full().is_ok());
    while !stopped.stopped() {}
    model.control = &stopped;
    assert_eq!(model.fit().full().status, Status::NotConverged);
}
