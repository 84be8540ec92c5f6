//! The sampling distribution of one study's effect size (Viechtbauer 2021, section 11.4).

use crate::control::Control;
use crate::network::arms::{hedges_correction, Binary};
use crate::random::{normal, stream, Stream};
use rand::Rng;
use rand_distr::ChiSquared;
use statrs::distribution::{Binomial, ContinuousCDF, Discrete, Normal};

/// Counts less likely than this are left out of an enumeration.
const NEGLIGIBLE: f64 = 1e-16;
/// Simulated draws come in batches of this size, each from a stream of its own.
const BATCH: usize = 4096;
/// The random effect is integrated over this many steps of a quarter SD on either side.
const STEPS: i32 = 20;

#[derive(Clone, Copy)]
pub enum Study {
    Binary {
        measure: Binary,
        n: [f64; 2],
        control_risk: f64,
        add: f64,
    },
    StandardizedMeanDifference {
        n: [f64; 2],
    },
    Correlation {
        n: f64,
        fisher: bool,
    },
}

type Sampler = Box<dyn Fn(&mut Stream) -> f64 + Sync>;

/// An estimate, its estimated variance and its probability.
pub type Outcome = [f64; 3];

#[derive(Clone, Copy)]
pub struct Simulation<'a> {
    pub draws: usize,
    pub seed: u64,
    pub control: &'a Control<'a>,
}

pub struct Summary {
    pub mean: f64,
    pub variance: f64,
    pub skewness: f64,
    pub excess_kurtosis: f64,
    /// The largest gap between the distribution function and the normal one with the same moments.
    pub normal_distance: f64,
    pub mean_estimated_variance: f64,
    pub correlation_with_variance: f64,
    /// How often the 95% Wald interval holds the true effect.
    pub coverage: f64,
}

pub struct RandomEffects {
    /// For each value of the random effect: that value, and the mean and SD of the error.
    pub errors: Vec<[f64; 3]>,
    pub correlation: f64,
    /// The share of random effects that would put the true effect out of its range.
    pub out_of_range: f64,
}

fn arm_outcomes(measure: Binary, n: f64, risk: f64, add: f64) -> Vec<Outcome> {
    let Ok(binomial) = Binomial::new(risk, n as u64) else {
        return Vec::new();
    };
    let counts = (0..=n as u64).map(|events| (events, binomial.pmf(events)));
    let outcome = |(events, probability)| {
        let (effect, variance) = measure.arm(events as f64, n, add);
        [effect, variance, probability]
    };
    counts
        .filter(|count| count.1 > NEGLIGIBLE)
        .map(outcome)
        .collect()
}

fn expectation(outcomes: &[Outcome], function: impl Fn(f64, f64) -> f64) -> f64 {
    outcomes
        .iter()
        .map(|[y, v, probability]| probability * function(*y, *v))
        .sum()
}

impl Study {
    fn treated_risk(measure: Binary, control_risk: f64, effect: f64) -> f64 {
        measure.risk(measure.link(control_risk) + effect)
    }

    fn allows(self, effect: f64) -> bool {
        match self {
            Self::Binary {
                measure,
                control_risk,
                ..
            } => {
                let risk = Self::treated_risk(measure, control_risk, effect);
                risk > 0.0 && risk < 1.0
            }
            Self::Correlation { fisher: false, .. } => effect.abs() < 1.0,
            Self::Correlation { fisher: true, .. } | Self::StandardizedMeanDifference { .. } => {
                true
            }
        }
    }

    /// The large-sample variance at this effect. At an estimate it is the estimated variance.
    pub fn variance_formula(self, effect: f64) -> f64 {
        match self {
            Self::Binary {
                measure,
                n,
                control_risk,
                ..
            } => {
                let risks = [
                    Self::treated_risk(measure, control_risk, effect),
                    control_risk,
                ];
                (0..2)
                    .map(|arm| measure.arm(n[arm] * risks[arm], n[arm], 0.0).1)
                    .sum()
            }
            Self::StandardizedMeanDifference { n } => {
                1.0 / n[0] + 1.0 / n[1] + effect * effect / (2.0 * (n[0] + n[1]))
            }
            Self::Correlation { n, fisher: true } => 1.0 / (n - 3.0),
            Self::Correlation { n, fisher: false } => (1.0 - effect * effect).powi(2) / (n - 1.0),
        }
    }

    /// Draws one estimate from its exact distribution, without drawing the participants.
    fn sampler(self, effect: f64) -> Option<Sampler> {
        match self {
            Self::Binary { .. } => None,
            Self::StandardizedMeanDifference { n } => {
                let (df, se) = (n[0] + n[1] - 2.0, (1.0 / n[0] + 1.0 / n[1]).sqrt());
                let (squares, correction) = (ChiSquared::new(df).ok()?, hedges_correction(df));
                Some(Box::new(move |stream| {
                    correction * (effect + se * normal(stream))
                        / (stream.sample(squares) / df).sqrt()
                }))
            }
            Self::Correlation { n, fisher } => {
                // Bartlett's decomposition gives r / sqrt(1 - r²), which is the sinh of Fisher's z.
                let slope = if fisher { effect } else { effect.atanh() }.sinh();
                let (first, rest) = (
                    ChiSquared::new(n - 1.0).ok()?,
                    ChiSquared::new(n - 2.0).ok()?,
                );
                Some(Box::new(move |stream| {
                    let along = slope * stream.sample(first).sqrt() + normal(stream);
                    let z = (along / stream.sample(rest).sqrt()).asinh();
                    if fisher {
                        z
                    } else {
                        z.tanh()
                    }
                }))
            }
        }
    }

    /// Every outcome if they are discrete, and else a simulated sample.
    pub fn outcomes(self, effect: f64, simulation: Simulation) -> Vec<Outcome> {
        if let Self::Binary {
            measure,
            n,
            control_risk,
            add,
        } = self
        {
            let treated = arm_outcomes(
                measure,
                n[0],
                Self::treated_risk(measure, control_risk, effect),
                add,
            );
            let controls = arm_outcomes(measure, n[1], control_risk, add);
            let pair = |t: &Outcome, c: &Outcome| [t[0] - c[0], t[1] + c[1], t[2] * c[2]];
            let pairs = treated
                .iter()
                .flat_map(|t| controls.iter().map(move |c| pair(t, c)));
            return pairs.filter(|outcome| outcome[2] > NEGLIGIBLE).collect();
        }
        let (Some(sampler), draws) = (self.sampler(effect), simulation.draws) else {
            return Vec::new();
        };
        let draw_batch = |batches: &mut Vec<(usize, Vec<Outcome>)>, batch| {
            let mut stream = stream(simulation.seed, batch);
            let estimates =
                (batch * BATCH..draws.min((batch + 1) * BATCH)).map(|_| sampler(&mut stream));
            let outcome = |y| [y, self.variance_formula(y), 1.0 / draws as f64];
            batches.push((batch, estimates.map(outcome).collect()));
        };
        let mut batches = simulation
            .control
            .each(0..draws.div_ceil(BATCH), Vec::new, draw_batch)
            .concat();
        batches.sort_unstable_by_key(|batch| batch.0);
        batches.into_iter().flat_map(|batch| batch.1).collect()
    }

    /// Section 11.4.4: the sampling error as the true effect varies with variance `tau2`.
    pub fn random_effects(self, effect: f64, tau2: f64, simulation: Simulation) -> RandomEffects {
        let simulation = Simulation {
            draws: simulation.draws.div_ceil(10),
            ..simulation
        };
        let (mut errors, mut weights, mut total) = (Vec::new(), Vec::new(), 0.0);
        for step in (-STEPS..=STEPS).take_while(|_| !simulation.control.stopped()) {
            let z = f64::from(step) / 4.0;
            let (u, weight) = (z * tau2.sqrt(), (-z * z / 2.0).exp());
            total += weight;
            if self.allows(effect + u) {
                let outcomes = self.outcomes(effect + u, simulation);
                let mean = expectation(&outcomes, |y, _| y);
                let sd = expectation(&outcomes, |y, _| (y - mean).powi(2)).sqrt();
                errors.push([u, mean - effect - u, sd]);
                weights.push(weight);
            }
        }
        let inside: f64 = weights.iter().sum();
        let mean = |f: &dyn Fn(&[f64; 3]) -> f64| {
            errors
                .iter()
                .zip(&weights)
                .map(|(e, w)| w * f(e))
                .sum::<f64>()
                / inside
        };
        let (u, e) = (mean(&|row| row[0]), mean(&|row| row[1]));
        let variances =
            mean(&|row| (row[0] - u).powi(2)) * mean(&|row| (row[1] - e).powi(2) + row[2].powi(2));
        RandomEffects {
            correlation: mean(&|row| (row[0] - u) * (row[1] - e)) / variances.sqrt(),
            out_of_range: 1.0 - inside / total,
            errors,
        }
    }
}

/// Sorts the outcomes by their estimate, and describes them.
pub fn summarize(outcomes: &mut [Outcome], effect: f64) -> Summary {
    outcomes.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let (mean, mean_v) = (
        expectation(outcomes, |y, _| y),
        expectation(outcomes, |_, v| v),
    );
    let moment = |power| expectation(outcomes, |y, _| (y - mean).powi(power));
    let (variance, sd) = (moment(2), moment(2).sqrt());
    let sd_v = expectation(outcomes, |_, v| (v - mean_v).powi(2)).sqrt();
    let covariance = expectation(outcomes, |y, v| (y - mean) * (v - mean_v));
    let (mut below, mut normal_distance) = (0.0, 0.0_f64);
    for [y, _, probability] in &*outcomes {
        let expected = Normal::standard().cdf((y - mean) / sd);
        normal_distance = normal_distance
            .max(expected - below)
            .max(below + probability - expected);
        below += probability;
    }
    let critical = crate::quantile::critical_value(0.05, f64::INFINITY);
    Summary {
        mean,
        variance,
        skewness: moment(3) / sd.powi(3),
        excess_kurtosis: moment(4) / variance.powi(2) - 3.0,
        normal_distance,
        mean_estimated_variance: mean_v,
        correlation_with_variance: if sd_v > 1e-8 * mean_v {
            covariance / (sd * sd_v)
        } else {
            0.0
        },
        coverage: expectation(outcomes, |y, v| {
            f64::from((y - effect).abs() <= critical * v.sqrt())
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_relative, control};

    fn simulation(draws: usize) -> Simulation<'static> {
        Simulation {
            draws,
            seed: 1,
            control: control(),
        }
    }

    #[test]
    fn a_risk_difference_has_the_moments_of_two_binomials() {
        let study = Study::Binary {
            measure: Binary::RiskDifference,
            n: [12.0, 20.0],
            control_risk: 0.1,
            add: 0.0,
        };
        let summary = summarize(&mut study.outcomes(0.2, simulation(0)), 0.2);
        let variance = 0.21 / 12.0 + 0.09 / 20.0;
        assert_relative(summary.mean, 0.2, 1e-10);
        assert_relative(summary.variance, variance, 1e-10);
        assert_relative(study.variance_formula(0.2), variance, 1e-12);
        let third = 0.21 * 0.4 / 144.0 - 0.09 * 0.8 / 400.0;
        assert_relative(summary.skewness, third / variance.powf(1.5), 1e-9);
        assert_relative(
            summary.mean_estimated_variance,
            0.21 * 11.0 / 144.0 + 0.09 * 19.0 / 400.0,
            1e-10,
        );
        // The estimate is unbiased at every true effect, and those below -0.1 give no risk.
        let random = study.random_effects(0.2, 0.04, simulation(0));
        assert_close(random.correlation, 0.0, 1.0, 1e-9);
        assert!((0.04..0.1).contains(&random.out_of_range));
    }

    /// One estimate from simulated participants.
    fn from_participants(study: Study, effect: f64, stream: &mut Stream) -> f64 {
        let (a, b): (Vec<f64>, Vec<f64>) = (0..6).map(|_| (normal(stream), normal(stream))).unzip();
        let mean = |x: &[f64]| x.iter().sum::<f64>() / 6.0;
        let products = |x: &[f64], y: &[f64]| crate::linalg::dot(x, y) - 6.0 * mean(x) * mean(y);
        let Study::Correlation { fisher, .. } = study else {
            let sd = ((products(&a, &a) + products(&b, &b)) / 10.0).sqrt();
            return (1.0 - 3.0 / 39.0) * (effect + mean(&a) - mean(&b)) / sd;
        };
        let rho = if fisher { effect.tanh() } else { effect };
        let c: Vec<f64> = (0..6)
            .map(|i| rho * a[i] + (1.0 - rho * rho).sqrt() * b[i])
            .collect();
        let r = products(&a, &c) / (products(&a, &a) * products(&c, &c)).sqrt();
        if fisher {
            r.atanh()
        } else {
            r
        }
    }

    #[test]
    fn drawn_estimates_are_distributed_as_those_of_participants() {
        const DRAWS: usize = 20_000;
        let correlation = |fisher| Study::Correlation { n: 6.0, fisher };
        for study in [
            Study::StandardizedMeanDifference { n: [6.0; 2] },
            correlation(true),
            correlation(false),
        ] {
            let (drawn, mut stream) = (study.outcomes(0.6, simulation(DRAWS)), stream(2, 0));
            let plain: Vec<f64> = (0..DRAWS)
                .map(|_| from_participants(study, 0.6, &mut stream))
                .collect();
            for share in [0.1, 0.5, 0.9] {
                let limit = crate::testing::plain::quantile(&plain, share);
                let error = (2.0 * share * (1.0 - share) / DRAWS as f64).sqrt();
                assert_close(
                    expectation(&drawn, |y, _| f64::from(y < limit)),
                    share,
                    error,
                    4.0,
                );
            }
        }
    }
}
