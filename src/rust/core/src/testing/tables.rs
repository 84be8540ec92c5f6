//! Seeded tables of counts, and their probabilities by the textbook formulas.

use crate::counts::law::{draw_binomial, risks};
use crate::counts::{Arm, Table};
use crate::random::{normal, stream};
use rand::Rng;
use statrs::function::factorial::{ln_binomial, ln_factorial};

pub fn table(a: f64, n1: f64, c: f64, n2: f64) -> Table {
    [(a, n1), (c, n2)].map(|(events, size)| Arm { events, size })
}

/// Trials of between a fifth and all of `largest` people a group, with about this control `risk`.
pub fn trials(seed: u64, k: usize, largest: f64, risk: f64, tau: f64) -> Vec<Table> {
    let stream = &mut stream(seed, 0);
    let trial = |_| {
        let size = (largest * 0.2_f64.powf(stream.random())).ceil();
        let baseline = (risk / (1.0 - risk)).ln() + 0.5 * normal(stream);
        let effect = -0.4 + tau * normal(stream);
        let mut draw = |size, logit| draw_binomial(size, risks(logit).0, stream);
        table(
            draw(size, baseline + effect),
            size,
            draw(size + 3.0, baseline),
            size + 3.0,
        )
    };
    (0..k).map(trial).collect()
}

pub fn binomial(count: f64, size: f64, risk: f64) -> f64 {
    let power = |base: f64, times: f64| if times == 0.0 { 0.0 } else { times * base.ln() };
    let choose = ln_binomial(size as u64, count as u64);
    (choose + power(risk, count) + power(1.0 - risk, size - count)).exp()
}

pub fn poisson(count: f64, mean: f64) -> f64 {
    let power = if count == 0.0 { 0.0 } else { count * mean.ln() };
    (power - mean - ln_factorial(count as u64)).exp()
}

/// The probability of each count from 0 up in the first group, given the table's margins.
pub fn hypergeometric([first, second]: Table, theta: f64) -> Vec<f64> {
    let total = (first.events + second.events) as u64;
    let ways =
        |u: u64| ln_binomial(first.size as u64, u) + ln_binomial(second.size as u64, total - u);
    let logs: Vec<f64> = (0..=total).map(|u| ways(u) + u as f64 * theta).collect();
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    let sum: f64 = logs.iter().map(|log| (log - top).exp()).sum();
    logs.iter().map(|log| (log - top).exp() / sum).collect()
}

/// The mean of `function` over a standard normal variable, by a fine trapezoid rule.
pub fn normal_mean(steps: i32, function: impl Fn(f64) -> f64) -> f64 {
    let width = 12.0 / f64::from(steps);
    let term = |z: f64| function(z) * (-z * z / 2.0).exp();
    let sum: f64 = (-steps..=steps).map(|i| term(f64::from(i) * width)).sum();
    sum * width / std::f64::consts::TAU.sqrt()
}
