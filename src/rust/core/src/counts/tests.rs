use super::constrained::Constrained;
use super::*;
use crate::normal_tail::deviate;
use crate::random::stream;
use crate::testing::plain::minimum;
use crate::testing::tables::{binomial, hypergeometric, normal_mean, poisson, table};
use crate::testing::{assert_close, assert_relative};

fn hard_tables() -> [Table; 7] {
    [
        table(0.0, 120.0, 9.0, 118.0),
        table(1.0, 40.0, 0.0, 45.0),
        table(20.0, 20.0, 17.0, 22.0),
        table(3.0, 30.0, 4.0, 25.0),
        table(38.0, 584.0, 87.0, 588.0),
        table(60.0, 70.0, 2.0, 70.0),
        table(5.0, 5.0, 0.0, 6.0),
    ]
}

/// From the lower and the upper mid-p.
fn plain_deviate(tail: impl Fn(f64) -> f64) -> f64 {
    let (lower, upper) = (tail(-1.0), tail(1.0));
    deviate(lower.min(upper).ln()) * (upper - lower).signum()
}

/// 1 if `gap` lies on the side `sign`, and ½ for a tie.
fn beyond(gap: f64, sign: f64) -> f64 {
    match gap.abs() < 1e-9 {
        true => 0.5,
        false => f64::from(gap * sign > 0.0),
    }
}

#[test]
fn tabled_cumulants_equal_those_of_the_probabilities() {
    for table in hard_tables().into_iter().chain([table(3e4, 1e5, 2e4, 1e5)]) {
        let law = Law::hypergeometric(table);
        for theta in [-17.0, -3.0, -0.001, 0.53, 2.499, 9.1] {
            let probabilities = hypergeometric(table, theta);
            let terms = || probabilities.iter().zip((0..).map(f64::from));
            let moment =
                |centre: f64, power| terms().map(|(p, u)| p * (u - centre).powi(power)).sum();
            let (mean, cumulants): (f64, _) = (moment(0.0, 1), law.cumulants(theta));
            let variance = moment(mean, 2);
            assert_relative(cumulants[0], mean, 1e-9);
            assert_relative(cumulants[1], variance, 1e-8);
            assert_close(cumulants[2], moment(mean, 3), variance, 1e-6);
            assert_close(
                cumulants[3],
                moment(mean, 4) - 3.0 * variance * variance,
                variance,
                1e-4,
            );
            let ln_probability =
                law.constant(mean.round()) + law.likelihood(mean.round(), theta)[0];
            assert_relative(
                ln_probability.exp(),
                probabilities[mean.round() as usize],
                1e-8,
            );
        }
    }
}

#[test]
fn the_mid_p_equals_the_integral_of_the_summed_probabilities() {
    let measures = [
        Measure::OddsRatio,
        Measure::RateRatio,
        Measure::Logit,
        Measure::LogRate,
    ];
    for (table, measure) in hard_tables()
        .into_iter()
        .flat_map(|t| measures.map(|m| (t, m)))
    {
        let ([first, second], total) = (table, total_events(table));
        let probabilities = |theta: f64| -> Vec<f64> {
            let upto = |last: f64| (0..=last as i32).map(f64::from);
            let share = |odds: f64| odds / (1.0 + odds);
            if measure == Measure::OddsRatio {
                hypergeometric(table, theta)
            } else if measure == Measure::RateRatio {
                let risk = share(theta.exp() * first.size / second.size);
                upto(total).map(|u| binomial(u, total, risk)).collect()
            } else if measure == Measure::Logit {
                upto(first.size)
                    .map(|u| binomial(u, first.size, share(theta.exp())))
                    .collect()
            } else {
                // The last entry holds all higher counts.
                let mean = first.size * theta.exp();
                let mut all: Vec<f64> = upto(first.events + 150.0)
                    .map(|u| poisson(u, mean))
                    .collect();
                all.push(f64::from(mean > first.events) * (1.0 - all.iter().sum::<f64>()).max(0.0));
                all
            }
        };
        for (mean, sd) in [(0.3, 0.0), (-1.0, 0.05), (-0.5, 0.4), (-2.0, 2.5)] {
            let expected = plain_deviate(|sign| {
                normal_mean(if sd > 1.0 { 400 } else { 60 }, |z| {
                    let terms = probabilities(mean + sd * z)
                        .into_iter()
                        .zip((0..).map(f64::from));
                    terms.map(|(p, u)| p * beyond(u - first.events, sign)).sum()
                })
            });
            // The plain integral covers only 12 SDs, and plain probabilities underflow.
            if expected.abs() < if sd == 0.0 { 35.0 } else { 8.0 } {
                let actual = Counts::new(measure, vec![table]).deviate(0, mean, sd * sd);
                assert_close(actual, expected, 1.0, 1e-6);
            }
        }
    }
}

#[test]
fn a_far_outlier_among_large_counts_has_a_finite_residual() {
    // With 30,000 events the law is close to normal on the scale of the root of the deviance.
    let table = table(3e4, 1e5, 2e4, 1e5);
    for measure in [
        Measure::OddsRatio,
        Measure::RiskRatio,
        Measure::RiskDifference,
    ] {
        for effect in [-0.1, 0.09] {
            let root = Constrained::new(measure, table, effect).deviance().sqrt();
            assert_relative(
                Counts::new(measure, vec![table]).deviate(0, effect, 0.0),
                root,
                1e-3,
            );
        }
    }
}

fn probability(measure: Measure, arm: Arm, rate: f64) -> f64 {
    match measure.is_of_rates() {
        true => poisson(arm.events, arm.size * rate),
        false => binomial(arm.events, arm.size, rate),
    }
}

#[test]
fn constrained_rates_fit_best_among_those_with_the_effect() {
    type FirstRate = fn(f64, f64) -> f64;
    let first_rate: [(Measure, FirstRate); 5] = [
        (Measure::OddsRatio, |q, e| {
            q * e.exp() / (1.0 - q + q * e.exp())
        }),
        (Measure::RiskRatio, |q, e| q * e.exp()),
        (Measure::RiskDifference, |q, e| q + e),
        (Measure::RateRatio, |q, e| q * e.exp()),
        (Measure::RateDifference, |q, e| q + e),
    ];
    let tables = hard_tables()
        .into_iter()
        .chain([table(0.0, 50.0, 0.0, 60.0)]);
    for (table, (measure, first)) in tables.flat_map(|t| first_rate.map(|m| (t, m))) {
        for effect in [-0.2, 0.0, 0.03] {
            let cost = |q: f64| {
                let rates = [first(q, effect), q];
                let is_valid = rates
                    .iter()
                    .all(|&r| r >= 0.0 && (r <= 1.0 || measure.is_of_rates()));
                let both =
                    || probability(measure, table[0], rates[0]) * probability(measure, table[1], q);
                if is_valid {
                    -both().ln()
                } else {
                    f64::INFINITY
                }
            };
            let rates = Constrained::new(measure, table, effect).rates;
            assert_close(rates[0], first(rates[1], effect), 1.0, 1e-12);
            let own = -(probability(measure, table[0], rates[0])
                * probability(measure, table[1], rates[1]))
            .ln();
            assert_close(own, minimum(cost, 1.0).1, 1.0, 1e-5);
        }
    }
}

#[test]
fn the_mid_p_of_two_free_arms_equals_the_sum_over_all_tables() {
    let measures = [
        Measure::RiskRatio,
        Measure::RiskDifference,
        Measure::RateDifference,
    ];
    let tables = hard_tables()
        .into_iter()
        .chain([table(0.0, 50.0, 0.0, 50.0)]);
    for (table, measure) in tables.flat_map(|t| measures.map(|m| (t, m))) {
        for effect in [-0.1, 0.0, 0.05] {
            let rates = Constrained::new(measure, table, effect).rates;
            let ratio = if measure.is_difference() {
                1.0
            } else {
                f64::exp(effect)
            };
            let outcomes = |j: usize| -> Vec<(f64, f64)> {
                let size = table[j].size;
                let counts = 0..=if measure.is_of_rates() {
                    300
                } else {
                    size as i32
                };
                let outcome = |events| {
                    (
                        (events - table[j].events) / size,
                        probability(measure, Arm { events, size }, rates[j]),
                    )
                };
                counts.map(f64::from).map(outcome).collect()
            };
            let (first, second) = (outcomes(0), outcomes(1));
            let expected = plain_deviate(|sign| {
                let pairs = first
                    .iter()
                    .flat_map(|a| second.iter().map(move |c| (a, c)));
                pairs
                    .map(|(a, c)| a.1 * c.1 * beyond(a.0 - ratio * c.0, sign))
                    .sum()
            });
            assert_close(
                mid_p::of_arms(measure, table, effect, 0.0),
                expected,
                1.0,
                1e-7,
            );
        }
    }
}

#[test]
fn drawn_tables_keep_their_totals_and_follow_their_law() {
    const DRAWS: usize = 20_000;
    let table = table(3.0, 30.0, 4.0, 25.0);
    let counts = Counts::new(Measure::OddsRatio, vec![table; DRAWS]);
    let drawn = counts.draw(&mut stream(1, 0), |_, _| 0.8).tables;
    assert!(drawn.iter().all(|&table| total_events(table) == 7.0));
    for (count, probability) in hypergeometric(table, 0.8).into_iter().enumerate() {
        let seen = drawn
            .iter()
            .filter(|table| table[0].events == count as f64)
            .count();
        let expected = probability * DRAWS as f64;
        assert_close(seen as f64, expected, expected.sqrt(), 4.0);
    }
}

#[test]
fn leaps_over_a_wide_law_give_the_sum_of_its_single_steps() {
    for (alpha, beta) in [(0.3, 0.6), (1.001, 4.0), (30.0, 70.0), (3e4, 7e4)] {
        let ratios = walk::Ratios {
            lowest: 0.0,
            highest: 1e6,
            ratio: |u: f64| ((1e6 - u) * (alpha + u), (u + 1.0) * (beta + 1e6 - u - 1.0)),
        };
        let expected = [walk::Way::Down, walk::Way::Up].map(|way| {
            let mut sum = 0.5;
            ratios.descend(302_000.0, way, 1e-30, |_, weight| sum += weight);
            f64::ln(sum)
        });
        for (actual, expected) in ratios.ln_tails(302_000.0).into_iter().zip(expected) {
            assert_close(actual, expected, 1.0, 2e-7);
        }
        let stream = &mut stream(2, 0);
        let below = (0..2000)
            .filter(|_| ratios.draw(290_000.0, stream) < 302_000.0)
            .count();
        assert_close(
            below as f64 / 2000.0,
            1.0 / (1.0 + (expected[1] - expected[0]).exp()),
            1.0,
            0.04,
        );
    }
}
