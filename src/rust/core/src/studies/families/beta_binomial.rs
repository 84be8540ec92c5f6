//! Binomial counts whose risks follow a beta distribution. Two groups are independent, and share
//! its correlation `ρ = 1 / (1 + α + β)` (Kuss 2015, Statistics in Medicine 34, 1097–1116).
//!
//! The linear predictor is the logit of the mean risk `μ`. With `θ = 1 / (α + β)`, which is the
//! square of [`SPREAD`], `α = μ / θ` and `β = (1 - μ) / θ`.

use super::glmm::{Baselines, Glmm};
use super::rising::ln_rising;
use super::{arms, guess, has_mixed_arm};
use crate::counts::law::{draw_binomial, ln_choose, risks};
use crate::counts::walk::Ratios;
use crate::counts::{mid_p, total_events, Arm, Counts};
use crate::random::Stream;
use crate::studies::family::{
    Baseline, Family, Guess, Memo, Point, Posterior, Shape, Term, BASELINE, EFFECT, SPREAD,
};
use crate::studies::jet::Jet;
use rand::Rng;
use rand_distr::Beta;

pub struct BetaBinomial(pub Counts);

/// The beta distribution of one group's risk.
#[derive(Clone, Copy)]
struct Risk {
    mean: f64,
    complement: f64,
    theta: f64,
}

fn correlation(theta: f64) -> f64 {
    theta / (1.0 + theta)
}

fn theta_of(correlation: f64) -> f64 {
    correlation / (1.0 - correlation)
}

/// `ψ'(x)`, by its recurrence and its asymptotic series (Abramowitz and Stegun 6.4.12).
fn trigamma(x: f64) -> f64 {
    const STEPS: i32 = 12;
    let t = 1.0 / (x + f64::from(STEPS));
    let series = [-1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 1.0 / 6.0].iter();
    let far = t + t * t * (0.5 + t * series.fold(0.0, |sum, term| sum * t * t + term));
    (0..STEPS).fold(far, |sum, j| sum + (x + f64::from(j)).powi(-2))
}

impl Risk {
    /// The variance of the logit.
    fn logit_variance(self) -> f64 {
        trigamma(self.mean / self.theta) + trigamma(self.complement / self.theta)
    }

    /// The beta whose variance also holds an `uncertainty` about the logit of its mean.
    fn widened(self, uncertainty: f64) -> Self {
        let theta = self.theta + (1.0 + self.theta) * self.mean * self.complement * uncertainty;
        Self { theta, ..self }
    }

    /// The risk given a group's counts.
    fn given(self, arm: Arm) -> Self {
        let scale = 1.0 + arm.size * self.theta;
        Self {
            mean: (self.mean + arm.events * self.theta) / scale,
            complement: (self.complement + arm.others() * self.theta) / scale,
            theta: self.theta / scale,
        }
    }

    /// `P(u + 1) / P(u)` in a group of this size.
    #[inline(always)]
    fn ratio(self, size: f64, u: f64) -> (f64, f64) {
        let above = (size - u) * (self.mean + u * self.theta);
        (
            above,
            (u + 1.0) * (self.complement + (size - u - 1.0) * self.theta),
        )
    }

    fn draw(self, size: f64, stream: &mut Stream) -> f64 {
        let beta = (self.theta > 0.0)
            .then(|| Beta::new(self.mean / self.theta, self.complement / self.theta));
        let risk = beta
            .and_then(Result::ok)
            .map_or(self.mean, |beta| stream.sample(beta));
        draw_binomial(size, risk, stream)
    }
}

fn of_arm<const N: usize>(arm: Arm, logit: Jet<N>, theta: Jet<N>) -> Jet<N> {
    let (mean, complement, _) = risks(logit.value);
    let (first, second) = (mean * complement, mean * complement * (complement - mean));
    let with = ln_rising(logit.through([mean, first, second]), theta, arm.events);
    let without = ln_rising(
        logit.through([complement, -first, -second]),
        theta,
        arm.others(),
    );
    with + without - ln_rising(Jet::constant(1.0), theta, arm.size)
}

impl BetaBinomial {
    fn has_two_groups(&self) -> bool {
        self.0.measure.has_two_groups()
    }

    fn risks(&self, point: &Point) -> [Risk; 2] {
        [point[BASELINE] + point[EFFECT], point[BASELINE]].map(|logit| {
            let ((mean, complement, _), theta) = (risks(logit), point[SPREAD].powi(2));
            Risk {
                mean,
                complement,
                theta,
            }
        })
    }

    /// Each group with its risk, and the sign with which it enters the effect.
    fn groups(&self, study: usize, point: &Point) -> impl Iterator<Item = ((Arm, Risk), f64)> + '_ {
        let arms = arms(self.0.measure, &self.0.tables[study]).iter().copied();
        arms.zip(self.risks(point)).zip([1.0, -1.0])
    }

    /// The distribution of the first group's events: for two groups, given the total.
    fn ratios(&self, study: usize, risks: [Risk; 2]) -> Ratios<impl Fn(f64) -> (f64, f64)> {
        let (table, two) = (self.0.tables[study], self.has_two_groups());
        let ((lowest, highest), total) = (self.0.law(study).range(), total_events(table));
        let ratio = move |u: f64| {
            let own = risks[0].ratio(table[0].size, u);
            let other = if two {
                risks[1].ratio(table[1].size, total - u - 1.0)
            } else {
                (1.0, 1.0)
            };
            (own.0 * other.1, own.1 * other.0)
        };
        Ratios {
            lowest,
            highest,
            ratio,
        }
    }
}

impl Family for BetaBinomial {
    fn shape(&self) -> Shape {
        Shape {
            baseline: if self.has_two_groups() {
                Baseline::Moderated
            } else {
                Baseline::Unshared
            },
            scales: &[SPREAD],
        }
    }

    fn components(&self, point: &Point, theta: &mut [f64]) {
        theta[0] = correlation(point[SPREAD].powi(2));
    }

    fn set_scales(&self, theta: &[f64], point: &mut Point) {
        point[SPREAD] = theta_of(theta[0]).sqrt();
    }

    fn is_informative(&self, _: usize) -> bool {
        true
    }

    fn bounds_spread(&self, study: usize) -> bool {
        has_mixed_arm(&self.0, study)
    }

    fn guess(&self, study: usize) -> Guess {
        let [first, second] = self.0.tables[study];
        Guess {
            resolution: first.size.max(second.size).sqrt().recip(),
            ..guess(&self.0, study)
        }
    }

    fn term(&self, study: usize, point: &Point, _: &mut Memo) -> Term {
        let [first, second] = self.0.tables[study];
        if !self.has_two_groups() {
            let [effect, spread] = [EFFECT, SPREAD].map(|v| Jet::<2>::variable(point, v));
            return of_arm(first, effect, spread.square()).into();
        }
        let [effect, spread, baseline] =
            [EFFECT, SPREAD, BASELINE].map(|v| Jet::<3>::variable(point, v));
        let theta = spread.square();
        (of_arm(first, baseline + effect, theta) + of_arm(second, baseline, theta)).into()
    }

    fn constant(&self, study: usize) -> f64 {
        let constant = |arm: Arm| ln_choose(arm.size, arm.events);
        self.0.tables[study].map(constant).iter().sum()
    }

    /// With a baseline for each study, so that the tests are of the effects alone.
    fn common(&self) -> Box<dyn Family> {
        let baselines = if self.has_two_groups() {
            Baselines::Fixed
        } else {
            Baselines::Absent
        };
        Box::new(Glmm::new(self.0.clone(), baselines, 0.5, 1))
    }

    fn draw(&self, point: &dyn Fn(usize) -> Point, stream: &mut Stream) -> Box<dyn Family> {
        Box::new(Self(self.0.with_events(|study| {
            let (risks, first) = (self.risks(&point(study)), self.0.tables[study][0]);
            match self.has_two_groups() {
                true => self.ratios(study, risks).draw(first.events, stream),
                false => risks[0].draw(first.size, stream),
            }
        })))
    }

    /// Two groups each take half of the uncertainty.
    fn deviate(&self, study: usize, point: &Point, uncertainty: f64) -> f64 {
        let share = if self.has_two_groups() { 0.5 } else { 1.0 };
        let risks = self
            .risks(point)
            .map(|risk| risk.widened(share * uncertainty));
        mid_p::of_ratios(&self.ratios(study, risks), self.0.tables[study][0].events)
    }

    /// That of the quasi-likelihood, since the observed information can be negative.
    fn information(&self, study: usize, point: &Point, _: Memo) -> f64 {
        let variance = |((arm, risk), _): ((Arm, Risk), f64)| {
            let inflation = 1.0 + (arm.size - 1.0) * correlation(risk.theta);
            inflation / (arm.size * risk.mean * risk.complement)
        };
        1.0 / self.groups(study, point).map(variance).sum::<f64>()
    }

    fn heterogeneity(&self, point: &Point) -> f64 {
        let variance = |((_, risk), _): ((Arm, Risk), f64)| risk.logit_variance();
        self.groups(0, point).map(variance).sum()
    }

    /// The effect is that of the groups' posterior mean risks, as the coefficients are that of their
    /// prior ones.
    fn posterior(&self, study: usize, point: &Point, _: Memo) -> Posterior {
        let (mut mean, mut variance, mut shrinkage) = (0.0, 0.0, 0.0);
        for ((arm, prior), sign) in self.groups(study, point) {
            let given = prior.given(arm);
            mean += sign * (given.mean / prior.mean * prior.complement / given.complement).ln();
            variance += given.logit_variance();
            if sign > 0.0 {
                let kept = prior.mean * prior.complement / (given.mean * given.complement);
                shrinkage = 1.0 - kept / (1.0 + arm.size * prior.theta);
            }
        }
        Posterior {
            mean,
            variance,
            shrinkage,
        }
    }
}
