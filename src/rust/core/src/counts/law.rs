//! The distribution of a count `y` whose only parameter `θ` is an effect, a logit or a log rate:
//! `ln P(y) = c(y) + yθ - K(θ)`. The derivatives of `K` are its cumulants.

use super::hypergeometric::Hypergeometric;
use super::walk::Ratios;
use super::{total_events, Table};
use crate::random::Stream;
use rand::Rng;
use rand_distr::{Binomial, Poisson};
use statrs::function::gamma::ln_gamma;

/// Beyond this size of `θ` every law is certain of its count, and `exp(θ)` is still finite.
const CERTAIN: f64 = 300.0;

pub enum Law {
    /// With the logit `θ + offset`.
    Binomial { size: f64, offset: f64 },
    /// With the mean `exp(θ + offset)`.
    Poisson { offset: f64 },
    /// Fisher's noncentral one, with the log odds ratio `θ`.
    Hypergeometric(Box<Hypergeometric>),
}

pub fn ln_choose(n: f64, count: f64) -> f64 {
    match count == 0.0 || count == n {
        true => 0.0,
        false => ln_gamma(n + 1.0) - ln_gamma(count + 1.0) - ln_gamma(n - count + 1.0),
    }
}

/// The risk for a logit and its complement, neither by subtraction, and `exp(-|logit|)`.
#[inline(always)]
pub fn risks(logit: f64) -> (f64, f64, f64) {
    let odds = (-logit.abs()).exp();
    let larger = 1.0 / (1.0 + odds);
    match logit > 0.0 {
        true => (larger, odds * larger, odds),
        false => (odds * larger, larger, odds),
    }
}

pub fn draw_binomial(size: f64, risk: f64, stream: &mut Stream) -> f64 {
    Binomial::new(size as u64, risk.clamp(0.0, 1.0)).map_or(0.0, |law| stream.sample(law) as f64)
}

pub fn draw_poisson(mean: f64, stream: &mut Stream) -> f64 {
    // A count beyond this would take long to sum over, and says no more.
    const LARGEST_MEAN: f64 = 1e12;
    Poisson::new(mean.min(LARGEST_MEAN)).map_or(0.0, |law| stream.sample(law))
}

impl Law {
    pub fn binomial(size: f64, offset: f64) -> Self {
        Self::Binomial { size, offset }
    }

    pub fn poisson(time: f64) -> Self {
        Self::Poisson { offset: time.ln() }
    }

    /// Of the first group's events, given the total of two Poisson counts.
    pub fn share_of_events(table: Table) -> Self {
        Self::binomial(total_events(table), (table[0].size / table[1].size).ln())
    }

    /// Of the first group's events, given the total of two binomial counts.
    pub fn hypergeometric(table: Table) -> Self {
        Self::Hypergeometric(Box::new(Hypergeometric::new(table)))
    }

    /// The lowest and the highest count.
    pub fn range(&self) -> (f64, f64) {
        match self {
            Self::Binomial { size, .. } => (0.0, *size),
            Self::Poisson { .. } => (0.0, f64::INFINITY),
            Self::Hypergeometric(law) => law.range(),
        }
    }

    /// Whether more than one count is possible.
    pub fn is_informative(&self) -> bool {
        let (lowest, highest) = self.range();
        lowest < highest
    }

    /// Whether a finite `θ` fits this count best.
    pub fn is_inside(&self, count: f64) -> bool {
        let (lowest, highest) = self.range();
        lowest < count && count < highest
    }

    /// What [`Self::likelihood`] leaves out of the log probability.
    pub fn constant(&self, count: f64) -> f64 {
        match self {
            Self::Binomial { size, .. } => ln_choose(*size, count),
            Self::Poisson { .. } => -ln_gamma(count + 1.0),
            Self::Hypergeometric(law) => law.constant(count),
        }
    }

    /// The log-likelihood of `θ`, with its first and second derivative.
    #[inline(always)]
    pub fn likelihood(&self, count: f64, theta: f64) -> [f64; 3] {
        match self {
            Self::Binomial { size, offset } => {
                let logit = theta + offset;
                let (risk, rest, odds) = risks(logit);
                // This is `ln_1p(odds)`, at half the cost.
                let sum = 1.0 + odds;
                let log = sum.ln() + (odds - (sum - 1.0)) * risk.max(rest);
                let beyond = if logit > 0.0 { count - size } else { count };
                let score = count * rest - (size - count) * risk;
                [beyond * logit - size * log, score, -size * risk * rest]
            }
            Self::Poisson { offset } => {
                let mean = (theta + offset).exp();
                [count * (theta + offset) - mean, count - mean, -mean]
            }
            Self::Hypergeometric(law) => {
                let [generator, mean, variance] = law.cumulants(theta);
                [count * theta - generator, count - mean, -variance]
            }
        }
    }

    /// The mean and the variance.
    #[inline(always)]
    pub fn moments(&self, theta: f64) -> [f64; 2] {
        let [mean, variance, ..] = self.cumulants(theta);
        [mean, variance]
    }

    /// The mean, the variance, and the third and fourth cumulant.
    #[inline(always)]
    pub fn cumulants(&self, theta: f64) -> [f64; 4] {
        match self {
            Self::Binomial { size, offset } => {
                let (risk, rest, _) = risks(theta + offset);
                let variance = size * risk * rest;
                let fourth = variance * (1.0 - 6.0 * risk * rest);
                [size * risk, variance, variance * (rest - risk), fourth]
            }
            Self::Poisson { offset } => [(theta + offset).exp(); 4],
            Self::Hypergeometric(law) => {
                let [_, cumulants @ ..] = law.cumulants::<5>(theta);
                cumulants
            }
        }
    }

    #[inline(always)]
    pub fn ratios(&self, theta: f64) -> Ratios<impl Fn(f64) -> (f64, f64)> {
        let (offset, factors) = match self {
            Self::Binomial { size, offset } => (*offset, [(*size, -1.0), (1.0, 0.0), (1.0, 0.0)]),
            Self::Poisson { offset } => (*offset, [(1.0, 0.0); 3]),
            Self::Hypergeometric(law) => (0.0, law.factors()),
        };
        ratios(self.range(), factors, theta + offset)
    }

    pub fn draw(&self, theta: f64, stream: &mut Stream) -> f64 {
        match self {
            Self::Binomial { size, offset } => {
                draw_binomial(*size, risks(theta + offset).0, stream)
            }
            Self::Poisson { offset } => draw_poisson((theta + offset).exp(), stream),
            Self::Hypergeometric(law) => self.ratios(theta).draw(law.near_mode(theta), stream),
        }
    }
}

/// In each law `P(u + 1) / P(u)` is `exp(θ) f(u) g(u) / ((u + 1) h(u))`. The three `factors` are
/// lines in `u`, each an intercept and a slope.
#[inline(always)]
pub(super) fn ratios(
    (lowest, highest): (f64, f64),
    factors: [(f64, f64); 3],
    theta: f64,
) -> Ratios<impl Fn(f64) -> (f64, f64)> {
    let odds = theta.clamp(-CERTAIN, CERTAIN).exp();
    let ratio = move |count: f64| {
        let [f, g, h] = factors.map(|(intercept, slope)| intercept + slope * count);
        (odds * f * g, (count + 1.0) * h)
    };
    Ratios {
        lowest,
        highest,
        ratio,
    }
}
