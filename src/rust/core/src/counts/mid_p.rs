//! The residual of a table: its mid-p, `P(Y < y) + P(Y = y) / 2`, as a normal deviate. Each
//! function sums the smaller tail, on the log scale, so that a far outlier keeps its digits.

use super::constrained::Constrained;
use super::law::Law;
use super::walk::{Ratios, Way};
use super::{Arm, Measure, Table};
use crate::normal_tail::{deviate, ln_below, ln_density};

/// Terms below this share of a tail are left out.
const NEGLIGIBLE: f64 = 1e-10;

/// The deviate of a count whose tail on the side `way` has the log probability `ln_tail`.
fn signed_deviate(way: Way, ln_tail: f64) -> f64 {
    0.0 - way.sign() * deviate(ln_tail)
}

/// For a distribution that is known by its ratios alone.
pub fn of_ratios(ratios: &Ratios<impl Fn(f64) -> (f64, f64)>, count: f64) -> f64 {
    let [lower, upper] = ratios.ln_tails(count);
    let way = if lower < upper { Way::Down } else { Way::Up };
    let gap = (lower - upper).abs();
    signed_deviate(way, -gap - (-gap).exp().ln_1p())
}

/// One tail of a count, as a function of the parameter of its law.
struct Tail<'a> {
    law: &'a Law,
    count: f64,
    constant: f64,
    way: Way,
}

impl Tail<'_> {
    /// The log of the mid-p at `theta`, or of the size of its `derivative` there.
    fn ln_at(&self, theta: f64, derivative: bool) -> f64 {
        let [likelihood, excess, _] = self.law.likelihood(self.count, theta);
        // The sum runs away from the mean. Both tails have derivatives of one size.
        let way = if excess < 0.0 { Way::Down } else { Way::Up };
        let (mut sum, mut moment) = (0.5, 0.5 * excess);
        let add = |count: f64, weight: f64| {
            sum += weight;
            moment += weight * (count - self.count + excess);
        };
        let ratios = self.law.ratios(theta);
        ratios.descend(self.count, way, NEGLIGIBLE, add);
        let ln_probability = self.constant + likelihood;
        match (derivative, way == self.way) {
            (true, _) => ln_probability + moment.abs().ln(),
            (false, true) => ln_probability + sum.ln(),
            (false, false) => (1.0 - ln_probability.exp() * sum).ln(),
        }
    }
}

/// The most likely effect given the count and a normal prior, and the information there.
fn posterior_mode(law: &Law, count: f64, mean: f64, variance: f64) -> (f64, f64) {
    let (mut theta, mut information) = (mean, 0.0);
    for _ in 0..500 {
        let [expected, own] = law.moments(theta);
        let step = (count - expected - (theta - mean) / variance) / (own + 1.0 / variance);
        (theta, information) = (theta + step.abs().ln_1p().copysign(step), own);
        if step * step * (own + 1.0 / variance).max(1.0) < 1e-2 {
            break;
        }
    }
    (theta, information)
}

/// The log of the integral of a peak near `centre`, by the trapezoid rule.
fn ln_integral(ln_integrand: impl Fn(f64) -> f64, centre: f64, step: f64) -> f64 {
    let (top, mut sum) = (ln_integrand(centre), 1.0);
    for way in [-1.0, 1.0] {
        for node in 1..1000 {
            let term = (ln_integrand(centre + way * step * f64::from(node)) - top).exp();
            if term.is_nan() || term < NEGLIGIBLE * sum {
                break;
            }
            sum += term;
        }
    }
    top + (sum * step).ln()
}

/// For a count from `law`, whose parameter is normal with this mean and variance.
///
/// The tail falls from 1 to 0 over about one standard error of the study. If the normal is wider
/// than that, integration by parts gives a narrow peak in place of that step.
pub fn of_law(law: &Law, count: f64, mean: f64, variance: f64) -> f64 {
    if !law.is_informative() {
        return 0.0;
    }
    let [expected, own] = law.moments(mean);
    let (lowest, _) = law.range();
    let below = count < expected || count == lowest;
    let way = if below { Way::Down } else { Way::Up };
    let tail = Tail {
        law,
        count,
        constant: law.constant(count),
        way,
    };
    if variance * own.max(1.0) < 1e-14 {
        return signed_deviate(way, tail.ln_at(mean, false));
    }
    let (mode, information) = posterior_mode(law, count, mean, variance);
    let (sd, by_parts) = (variance.sqrt(), variance * information > 1.0);
    let ln_integrand = |theta: f64| {
        let z = (theta - mean) / sd;
        let normal = match by_parts {
            true => ln_below(-way.sign() * z),
            false => ln_density(z) - sd.ln(),
        };
        tail.ln_at(theta, by_parts) + normal
    };
    // The rule's error is near 1e-8 at one posterior SD, and at 0.5 for the skew of a small count.
    let step = 1.0 / (information + 1.0 / variance + 4.0).sqrt();
    signed_deviate(way, ln_integral(ln_integrand, mode, step))
}

/// The probabilities of a group's counts above `floor`, in rising order of `sign × count`, and the
/// position of the observed count among them.
fn window(measure: Measure, arm: Arm, rate: f64, sign: f64, floor: f64) -> (Vec<f64>, f64) {
    let theta = match measure.is_of_rates() {
        true => rate.ln(),
        false => (rate / (1.0 - rate)).ln(),
    };
    let (law, mode) = (measure.law_of_arm(arm), (arm.size * rate).round());
    let (ratios, mut weights) = (law.ratios(theta), vec![1.0]);
    let ways = if sign > 0.0 {
        [Way::Down, Way::Up]
    } else {
        [Way::Up, Way::Down]
    };
    ratios.descend(mode, ways[0], floor, |_, weight| weights.push(weight));
    weights.reverse();
    let observed = (weights.len() - 1) as f64 + sign * (arm.events - mode);
    ratios.descend(mode, ways[1], floor, |_, weight| weights.push(weight));
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    (weights, observed)
}

/// For a risk ratio or a difference, where the total does not remove the control risk. The groups
/// get the risks that fit best at the predicted effect, and tables are ordered by `p₁ - R p₂`, with
/// `R` the predicted ratio or 1. The `variance` of the prediction then shrinks the deviate.
pub fn of_arms(measure: Measure, table: Table, mean: f64, variance: f64) -> f64 {
    // Beyond this the probabilities underflow, and the root of the deviance is right to 0.1.
    const LARGEST_DEVIANCE: f64 = 1200.0;
    const TIE: f64 = 1e-7;
    let ([first, second], fitted) = (table, Constrained::new(measure, table, mean));
    let ratio = if measure.is_difference() {
        1.0
    } else {
        mean.exp()
    };
    let slope = ratio * first.size / second.size;
    let expected = fitted.expected();
    let excess = first.events - expected[0].events - slope * (second.events - expected[1].events);
    let way = if excess < 0.0 { Way::Down } else { Way::Up };
    let (deviance, shrinkage) = (fitted.deviance(), 1.0 + variance / fitted.variance());
    if deviance > LARGEST_DEVIANCE {
        return way.sign() * (deviance / shrinkage).sqrt();
    }
    let floor = 1e-3 * NEGLIGIBLE * (-deviance / 2.0).exp();
    let [(own, seen), (other, other_seen)] =
        [0, 1].map(|j| window(measure, table[j], fitted.rates[j], -way.sign(), floor));
    let (mut tail, mut below, mut next) = (0.0, 0.0, 0);
    for (at, weight) in other.iter().enumerate() {
        let limit = seen + slope * (at as f64 - other_seen);
        while next < own.len() && (next as f64) < limit - TIE {
            (below, next) = (below + own[next], next + 1);
        }
        let tied = own.get(next).filter(|_| next as f64 <= limit + TIE);
        tail += weight * (below + tied.map_or(0.0, |weight| weight / 2.0));
    }
    // A table that is certain has no variance, and no residual.
    match (tail - 0.5).abs() < 1e-12 {
        true => 0.0,
        false => signed_deviate(way, tail.ln()) / shrinkage.sqrt(),
    }
}
